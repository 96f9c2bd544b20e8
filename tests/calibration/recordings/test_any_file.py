"""`read_trials` reads what `import` reads, under the same options."""

import mne
import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from calibration import read_trials
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")
MARKERS = {"up": 0, "down": 1, "left": 2, "right": 3}


@pytest.fixture
def recording(tmp_path):
    trials = simulated_blocks(PARADIGM, 2, response=12)
    info = mne.create_info(list(trials.channels), 250, "eeg")
    raw = mne.io.RawArray(1e-6 * np.hstack(trials.eeg), info, verbose="error")
    onsets = (trials.onset + trials.eeg.shape[-1] * np.arange(len(trials))) / 250
    raw.set_annotations(mne.Annotations(onsets, 0, np.array([*MARKERS])[trials.target]))
    raw.save(tmp_path / "p_raw.fif.gz", verbose="error")
    return tmp_path / "p_raw.fif.gz"


def test_it_gives_the_trials_that_import_stores(recording, cli):
    pairs = [f"{text}={target}" for text, target in MARKERS.items()]
    words = "--paradigm", "jfpm4", "--markers", *pairs, "--window", 1, "--channels", "Oz", 1
    stored = read_trials(cli("import", recording, *words)["imported"][0]["file"])
    options = {"markers": MARKERS, "window_seconds": 1, "channels": ["Oz", 1]}
    read = read_trials(str(recording), paradigm="jfpm4", **options)
    assert np.allclose(read.eeg, stored.eeg) and np.array_equal(read.target, stored.target)
    assert (read.channels, read.definition) == (("Oz", "Pz"), PARADIGM)


def test_frequencies_stand_for_a_paradigm_and_remarks_are_warnings(recording):
    with pytest.warns(UserWarning, match="1 of 4 trials"):
        markers = {"up": "idle", "right": 1}
        read = read_trials(recording, frequencies=[9, 11], markers=markers, window_seconds=3)
    assert read.target.tolist() == [-1, 1, -1] and not read.definition.phase_locked


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "what flickered"),
        ({"rate": "fast"}, "rate cannot be"),
        ({"window": 2}, 'mean "window_seconds"'),
        ({"paradigm": "jfpm4", "frequencies": [9, 11]}, "Leave one out"),
    ],
)
def test_bad_options_are_named(recording, options, words):
    with pytest.raises(SpellerError, match=words):
        read_trials(recording, **options)
