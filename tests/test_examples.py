"""The scripts of examples/, run as a reader would."""

import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

import calibration
import decoders
import paradigms
from benchmarks.support.commands import PATIENCE_SECONDS, UNATTENDED, summary_of
from benchmarks.support.synthetic import simulated_blocks
from calibration.recordings.readers.options import KEYWORDS
from calibration.recordings.session import read_session
from calibration.store.trials_file import write_trials_file
from paradigms import load_paradigm

EXAMPLES = Path(__file__).parents[1] / "examples"
PUBLIC = paradigms, decoders, calibration
pytestmark = pytest.mark.slow


def percentages(name, tmp_path, monkeypatch):
    for variable in ("MNE_DATA", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    done = subprocess.run([sys.executable, EXAMPLES / name], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [int(number) for number in re.findall(r"(\d+)%", done.stdout)]


def test_the_grid_search_and_the_transfer_decode(tmp_path, monkeypatch):
    within, across = percentages("grid_search.py", tmp_path, monkeypatch)
    assert within > 70 and across > 70


def test_moabbs_evaluations_put_the_classifier_above_cca(tmp_path, monkeypatch):
    scores = percentages("moabb_evaluation.py", tmp_path, monkeypatch)
    assert len(scores) == 4 and all(ours > cca > 40 for cca, ours in (scores[:2], scores[2:]))


def test_a_decoder_of_ones_own_is_well_above_chance(tmp_path, monkeypatch):
    own, ours = percentages("own_decoder.py", tmp_path, monkeypatch)
    assert ours > own > 25


@pytest.mark.usefixtures("screen")
def test_the_listener_follows_a_completion_on_the_high_range_at_a_low_contrast():
    comfort = "--paradigm", "jfpm40-high", "--contrast", 0.5, "--response", 24
    command = [sys.executable, EXAMPLES / "listener.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as listener:
        try:
            assert "Waiting" in listener.stdout.readline()
            summary = summary_of("demo", "--text", "Thank you", *comfort, *UNATTENDED)
            lines = listener.communicate(timeout=PATIENCE_SECONDS)[0].splitlines()
        finally:
            listener.kill()
    assert lines[-2].partition(": ")[2] == summary["text"] and "ended" in lines[-1]
    assert summary["text"] == "Thank you"
    assert read_session(Path(summary["session"])).settings["display"]["contrast"] == 0.5
    assert any(line.startswith("word") for line in lines)


def test_the_manuals_python_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number in (1, 2):
        trials = simulated_blocks(load_paradigm("jfpm12"), 3, seed=number, response=12)
        write_trials_file(Path(f"p{number}.npz"), trials)
    info = mne.create_info(list(trials.channels), trials.sample_rate, "eeg")
    raw = mne.io.RawArray(1e-6 * np.hstack(trials.eeg[:4])[:, :2500], info, verbose="error")
    raw.set_annotations(mne.Annotations([1, 5], 0, ["left", "right"]))
    raw.export("leds.edf", verbose="error")
    page, names = (EXAMPLES.parent / "docs/python.md").read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["leds"].target.tolist() == [0, 1]
    assert min(names["fixed"].accuracy, names["dynamic"].accuracy, names["scores"].mean()) > 0.8
    options = "paradigm", "frequencies", "markers", *KEYWORDS
    assert all(f"`{name}`" in page for home in PUBLIC for name in (*home.__all__, *options))
