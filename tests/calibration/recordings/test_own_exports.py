"""An export, read back by `import` and `evaluate`."""

import pytest

from benchmarks.support.streams import Stream
from calibration.store.trials_file import read_trials_file
from paradigms import events, load_paradigm

PARADIGM = load_paradigm("jfpm4")
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


class Free(Stream):
    def events(self, *arguments):
        return (event for event in super().events(*arguments) if event.name != events.CUE)


def recorded(cli, stream, *how):
    return stream.record(cli.data / "sessions" / "2031-05-06_070809_run" / "recording.xdf", *how)


def exported(cli, kind, folder):
    cli("export", "latest", "--to", kind, "--out", out := folder / f"out.{kind}")
    return next(out.glob("**/*.vhdr")) if kind == "bids" else out


@pytest.fixture
def calibration(cli):
    return recorded(cli, Stream(PARADIGM, [2, 0, 3, 1, -1, -1]))


@pytest.mark.parametrize("kind", ["edf", "fif", "bids"])
def test_a_block_stays_one_block_of_simulated_eeg(cli, calibration, tmp_path, kind):
    path = exported(cli, kind, tmp_path)
    if kind == "bids":
        (row,) = cli("import", path)["imported"]
    else:
        assert cli.error("import", path).endswith("--paradigm NAME\n")
        (row,) = cli("import", path, "--paradigm", "jfpm4")["imported"]
    assert (row["blocks"], row["trials_by_target"], row["idle_trials"]) == (1, [1] * 4, 2)
    notes = read_trials_file(row["file"])[1]
    assert notes["simulated"] and not notes["spelled"]
    assert "free spelling" not in cli.warnings


@pytest.mark.parametrize("kind", ["npz", "edf", "fif", "bids"])
def test_evaluate_warns_of_free_spelling(cli, tmp_path, kind):
    recorded(cli, Free(PARADIGM, [3, 1, 2, 0]), "spell", "S01", "abcd")
    cli("evaluate", exported(cli, kind, tmp_path), "--paradigm", "jfpm4", "--decoder", "cca")
    assert "It is free spelling" in cli.warnings


@pytest.mark.parametrize("kind", ["edf", "fif", "bids"])
def test_imported_copy_spelling_is_known_to_hold_a_text(cli, tmp_path, kind):
    recorded(cli, Stream(PARADIGM, [3, 1, 2, 0]), "copy", "S01", "abcd")
    (row,) = cli("import", exported(cli, kind, tmp_path), "--paradigm", "jfpm4")["imported"]
    assert read_trials_file(row["file"])[1]["spelled"]
    assert "free spelling" not in cli.warnings


def test_a_bids_folder_names_a_recording_to_give(cli, calibration, tmp_path):
    header = exported(cli, "bids", tmp_path)
    assert str(header) in cli.error("evaluate", tmp_path / "out.bids", "--paradigm", "jfpm4")


def test_a_session_goes_by_its_name_or_as_latest(cli, calibration, tmp_path):
    by_path = cli("evaluate", calibration, "--decoder", "cca")
    for name in ("latest", calibration.parent.name):
        assert cli("evaluate", name, "--decoder", "cca") == by_path
    assert cli("evaluate", "latest", "--rest", "--paradigm", "jfpm4")["results"]
    written = cli("export", "latest", "--to", "csv", "--out", tmp_path / "out.csv")
    assert written["session"] == str(calibration.parent)
