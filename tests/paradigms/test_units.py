"""A paradigm in another unit, or in another kind of file, is named as that."""

import numpy as np
import pytest

from paradigms import SpellerError, load_paradigm, make_paradigm


def written(folder, phases):
    targets = [
        f"[[targets]]\nfrequencies = [{9 + n}]\nphases = [{phase}]\n"
        for n, phase in enumerate(phases)
    ]
    (folder / "mine.toml").write_text("".join(targets))
    return folder / "mine.toml"


@pytest.mark.parametrize(
    ("phases", "unit"),
    [
        ([0, 90, 0, 90], "degrees"),
        ([0, 22.5, 45, 67.5], "degrees"),
        ([0, 1.5708, 3.1416, 4.7124], "radians"),
        ([0, 3.14], "radians"),
        ([0, 1.1, 2.199, 3.299], "radians"),
    ],
)
def test_phases_in_another_unit_get_a_notice(tmp_path, phases, unit):
    with pytest.warns(UserWarning, match=f"look like {unit}, but phases are in units of pi"):
        load_paradigm(written(tmp_path, phases))
    with pytest.warns(UserWarning, match=unit):
        make_paradigm(9 + np.arange(len(phases)), phases)


def test_degrees_past_the_range_are_refused_with_the_unit(tmp_path):
    with pytest.raises(SpellerError, match="in units of pi, is 180"):
        load_paradigm(written(tmp_path, [0, 90, 180, 270]))


@pytest.mark.parametrize("step", [0, 0.25, 1 / 3, 0.35, 0.5, 1])
@pytest.mark.filterwarnings("error")
def test_phases_that_are_not_wrapped_get_none(step):
    phases = np.round(step * np.arange(40), 3)
    assert make_paradigm(8 + 0.2 * np.arange(40), phases).phases[-1] == pytest.approx(
        np.pi * phases[-1]
    )


def test_a_table_is_not_called_faulty_toml(tmp_path):
    (tmp_path / "mine.csv").write_text("frequency,phase\n9,0\n11,0\n")
    with pytest.raises(SpellerError, match="is a table, and a paradigm is a TOML file"):
        load_paradigm(tmp_path / "mine.csv")
