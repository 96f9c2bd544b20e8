"""The order of a study's steps, and what is remembered of them."""

import json
import shutil
from collections import Counter
from itertools import pairwise

import pytest

from app.study.ledger import Ledger
from app.study.schedule import balanced_order, steps_of
from calibration.store.folder import DataFolder
from paradigms import SpellerError
from tests.support.studies import study_in

STUDY = """name = "Comfort"
phrases = ["a", "a"]
days = 2
calibration_blocks = 2
[conditions.low]
[conditions.sure]
confidence = 0.99
[conditions.few]
paradigm = "jfpm4"
"""


@pytest.mark.parametrize("conditions", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("day", [1, 2, 3])
def test_over_twelve_people_each_condition_comes_first_and_after_each_other_equally(
    conditions, day
):
    orders = [balanced_order(conditions, person, day) for person in range(1, 13)]
    assert all(sorted(order) == list(range(conditions)) for order in orders)
    assert Counter(order[0] for order in orders) == dict.fromkeys(
        range(conditions), 12 / conditions
    )
    neighbours = Counter(pair for order in orders for pair in pairwise(order))
    assert len(neighbours) == conditions * (conditions - 1) and len(set(neighbours.values())) <= 1


@pytest.mark.parametrize("conditions", [2, 3, 4, 5])
def test_nobody_begins_two_days_in_a_row_alike(conditions):
    for person in range(1, 13):
        assert balanced_order(conditions, person, 1)[0] != balanced_order(conditions, person, 2)[0]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "comfort.toml").write_text(STUDY)
    return study_in(tmp_path / "comfort.toml", tmp_path / "data")


def test_a_paradigm_is_calibrated_once_a_day_just_before_it_is_first_used(study):
    steps = [(step.condition.name, step.phrase_number) for step in steps_of(study, 1, 1)]
    assert steps == [
        *[("low", None), ("low", 0), ("low", 1), ("sure", 0), ("sure", 1)],
        *[("few", None), ("few", 0), ("few", 1)],
    ]


def note(data, study, *entries):
    """As if these sessions had been run, and then moved to an archive."""
    usual = {"person": "ann", "number": 1, "digest": study.digest, "day": 1}
    usual |= {"step": steps_of(study, 1, 1)[0].key, "finished": 1}
    sessions = {f"session{n}": usual | entry for n, entry in enumerate(entries)}
    shutil.rmtree(data / "studies", ignore_errors=True)
    (data / "studies").mkdir(parents=True)
    (data / "studies/comfort.json").write_text(json.dumps({"version": 1, "sessions": sessions}))
    return Ledger(DataFolder(data), study)


def test_only_what_was_finished_by_that_person_on_that_day_is_left_out(study, tmp_path):
    calibration, first, second, *_ = steps_of(study, 1, 1)
    broken_off = {"step": second.key, "finished": 0}
    others = {"step": second.key, "person": "bo", "number": 2}
    ledger = note(tmp_path, study, {}, {"step": first.key}, broken_off, others)
    assert [ledger.left_of("ANN ", step) for step in (calibration, first, second)] == [1, 0, 1]
    assert ledger.next_day("Ann", 1) == 1 and len(ledger.steps_left("Ann", 1, 2)) == 8


def test_the_next_day_comes_once_a_day_is_whole(study, tmp_path):
    day = [{"step": step.key, "finished": 2} for step in steps_of(study, 1, 1)]
    assert note(tmp_path, study, *day).next_day("Ann", 1) == 2
    assert note(tmp_path, study, *day, *(e | {"day": 2} for e in day)).next_day("Ann", 1) is None


def test_a_person_keeps_their_number_and_a_new_one_gets_the_first_free(study, tmp_path):
    ledger = note(tmp_path, study, {}, {"person": "bo", "number": 3})
    assert [ledger.number_of(name) for name in ("Bo", "Cy")] == [3, 2]
    assert ledger.number_of("Cy", 7) == 7
    with pytest.raises(SpellerError, match="number 3"):
        ledger.number_of("Bo", 2)


def test_someone_who_has_left_can_be_replaced(study, tmp_path, capsys):
    ledger = note(tmp_path, study, {}, {"person": "bo", "number": 3})
    assert ledger.number_of("Cy", 3) == 3
    assert "Cy shares number 3" in capsys.readouterr().err
    assert ledger.steps_left("Cy", 3, 1) == steps_of(study, 3, 1)


def test_a_changed_file_is_refused_with_the_ways_to_go_on(cli, study, tmp_path):
    assert not note(cli.data, study, {"digest": "earlier"}, {}).is_changed()
    note(cli.data, study, {"digest": "earlier"})
    assert "--accept-change" in cli.error("study", tmp_path / "comfort.toml", "--subject", "Bo")


def test_a_phrase_that_is_put_in_later_is_the_one_that_is_left(study, tmp_path):
    done = [{"step": step.key, "finished": 2} for step in steps_of(study, 1, 1)]
    (tmp_path / "comfort.toml").write_text(STUDY.replace('["a", "a"]', '["b", "a", "a"]'))
    changed = study_in(tmp_path / "comfort.toml", tmp_path / "data")
    left = note(tmp_path, changed, *done).steps_left("Ann", 1, 1)
    assert [step.phrase_number for step in left] == [0, 0, 0]


def test_everyone_is_calibrated_at_one_contrast_whichever_condition_comes_first(tmp_path):
    conditions = "[conditions.dim]\ncontrast = 0.3\n[conditions.bright]\ncontrast = 0.8\n"
    (tmp_path / "light.toml").write_text(f'name = "Light"\nphrases = ["a"]\n{conditions}')
    study = study_in(tmp_path / "light.toml", tmp_path / "data")
    contrasts = [[step.contrast for step in steps_of(study, person, 1)] for person in (1, 2)]
    assert contrasts == [[0.8, 0.3, 0.8], [0.8, 0.8, 0.3]]
