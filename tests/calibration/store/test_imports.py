"""Importing a file again."""

import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration import read_trials
from calibration.store.trials_file import write_trials_file
from paradigms import load_paradigm

SWAPPED = "--markers", "0=1", "1=0", "2=3", "3=2"


@pytest.fixture
def file(cli, tmp_path):
    write_trials_file(tmp_path / "a.npz", simulated_blocks(load_paradigm("jfpm4"), 3))
    return tmp_path / "a.npz"


def stored(cli, pattern="*/trials"):
    return [path.read_bytes() for path in cli.data.glob(f"people/{pattern}/*.npz")]


@pytest.mark.parametrize(
    "wrong", [SWAPPED, ("--rate", 200), ("--rate", 231), ("--markers", "0=0", "1=1")]
)
def test_wrong_options_leave_the_good_import_in_use(cli, file, wrong):
    markers = "--markers", "0=0", "1=1", "2=2", "3=3"
    cli("import", file, *markers)
    good = stored(cli)
    (row,) = cli("import", file, *wrong)["imported"]
    assert stored(cli) == good and row["status"] not in ("added", "replaced")


@pytest.mark.parametrize("other", [(*SWAPPED, "--as-labelled"), ("--channels", "Oz", "O1")])
def test_an_import_that_is_replaced_is_kept_and_named(cli, file, other):
    cli("import", file)
    good = stored(cli)
    assert cli("import", file, *other)["imported"][0]["status"] == "replaced"
    assert stored(cli, "a/replaced") == good != stored(cli) and len(stored(cli)) == 1
    (kept,) = cli.data.glob("people/a/replaced/*")
    assert str(kept) in cli.warnings and len(read_trials(kept)) == 12


def test_it_says_when_trials_go_to_another_person(cli, file):
    cli("import", file, "--subject", "Ann")
    cli("import", file, "--subject", "Bea")
    assert "stored under Ann, and are moved to Bea" in cli.warnings


def test_it_says_when_trials_stay_with_another_person(cli, file, tmp_path):
    write_trials_file(tmp_path / "part.npz", read_trials(file).select(slice(8)))
    cli("import", file, "--subject", "Ann")
    cli("import", tmp_path / "part.npz", "--subject", "Bea")
    assert "stored under Ann already" in cli.warnings
