"""Another package's decoder, found by its entry point."""

import os
import pickle
import sys
from pathlib import Path

import pytest

from benchmarks.support.commands import UNATTENDED, Running, summary_of
from benchmarks.support.synthetic import simulated_blocks
from calibration.recordings.session import read_session
from calibration.store.models import read_selector, save_selector
from calibration.store.trials_file import write_trials_file
from decoders import Classifier, make_decoder
from decoders.stopping.rule import Rule
from decoders.stopping.selector import Selector
from paradigms import SpellerError, load_paradigm

PARADIGM = load_paradigm("jfpm4")
EXAMPLE = (Path(__file__).parents[2] / "examples/own_decoder.py").read_text(encoding="utf-8")


@pytest.fixture
def offer(tmp_path, monkeypatch):
    """Installs a package with one module, which offers a decoder."""

    def offer(name, source, attribute, package="their_package"):
        (info := tmp_path / package / f"{package}-1.0.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        points = f"[ssvep_speller.decoders]\n{name} = {package}:{attribute}\n"
        (info / "entry_points.txt").write_text(points)
        (info.parent / f"{package}.py").write_text(source, encoding="utf-8")
        monkeypatch.syspath_prepend(info.parent)
        monkeypatch.setenv("PYTHONPATH", str(info.parent), prepend=os.pathsep)

    yield offer
    sys.modules.pop("their_package", None)


def test_it_is_evaluated_by_name_in_a_window_and_under_dynamic_stopping(offer, cli, tmp_path):
    offer("power", EXAMPLE, "SpectralPower")
    write_trials_file(tmp_path / "p.npz", simulated_blocks(PARADIGM, 2, response=12), {})
    words = "--decoder", "power", "--window", 2, "dynamic"
    rows = cli("evaluate", tmp_path / "p.npz", *words)["results"]
    assert [(row["decoder"], row["accuracy"] > 0.8) for row in rows] == [("power", True)] * 2


@pytest.mark.usefixtures("screen")
def test_it_spells_and_its_session_is_decided_again(offer, cli, monkeypatch):
    offer("power", EXAMPLE, "SpectralPower")
    # Power alone needs keys that are far apart, and more EEG than dynamic stopping waits for.
    words = "--paradigm", "jfpm4", "--copy", "e", "--decoder", "power", "--alone", "--window", 3
    with Running("simulate", "--response", 24):
        summary = summary_of("spell", *words, "--data", cli.data, *UNATTENDED)
    assert (summary["text"], list(summary["adapted"]["evidence"])) == ("e", ["power"])
    assert read_session(Path(summary["session"])).events and cli("redecode", "latest")["same"]
    monkeypatch.setattr(sys, "path", sys.path[1:])
    assert 'No decoder called "power"' in cli.error("redecode", "latest")


def test_its_own_score_picks_the_key_under_dynamic_stopping(offer):
    source = "import decoders, numpy\nclass Last(decoders.Decoder):\n"
    offer("last", source + "    _score = lambda self, trial: numpy.arange(4)", "Last")
    trials = simulated_blocks(PARADIGM, 1, response=12)
    selector = Selector(make_decoder("last", PARADIGM, 250, onset=125), Rule(longest_seconds=2))
    assert [selector.decide(eeg).target for eeg in trials.eeg] == [3, 3, 3, 3]


def test_it_goes_by_its_entry_points_name_whatever_it_inherits(offer):
    source = "from decoders.published.cca import CCA\nclass Mine(CCA): pass"
    offer("mine", source, "Mine")
    trials = simulated_blocks(PARADIGM, 1, response=12)
    classifier = Classifier("mine", paradigm=PARADIGM, sample_rate=250, onset=trials.onset)
    classifier = pickle.loads(pickle.dumps(classifier.fit(trials.eeg, trials.target)))
    assert (classifier.decoder_.name, classifier.score(trials.eeg, trials.target)) == ("mine", 1)


LEARNER = """
import numpy as np
from decoders import Decoder

class Averages(Decoder):
    needs_calibration = True

    def _fit(self, eeg, targets):
        self.means_ = np.array([eeg[targets == target].mean(axis=0) for target in range(4)])

    def _score(self, trial):
        return -np.sum(np.diff(self.means_[..., : trial.shape[-1]] - trial) ** 2, axis=(1, 2))
"""


def test_what_it_learns_is_stored_with_a_session(offer, tmp_path):
    offer("averages", LEARNER, "Averages")
    trials = simulated_blocks(PARADIGM, 1, response=12)
    decoder = make_decoder("averages", PARADIGM, 250, onset=trials.onset)
    save_selector(tmp_path / "d.npz", Selector(decoder.fit(trials.eeg, trials.target), Rule(1.0)))
    selector = read_selector(tmp_path / "d.npz").restored()
    assert [selector.decide(eeg).target for eeg in trials.eeg] == [0, 1, 2, 3]


def test_ours_are_not_replaced_and_a_broken_package_does_not_harm_them(offer):
    offer("fbcca", "raise RuntimeError", "Mine")
    assert make_decoder("fbcca", PARADIGM, 250).name == "fbcca"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import no_such_library", "their_package 1.0.*cannot be loaded.*no_such_library"),
        ("raise SystemExit", "cannot be loaded"),
        ("class Mine: pass", "not a subclass"),
        ("import decoders\nclass Mine(decoders.Decoder): pass", "has no method"),
    ],
)
def test_a_broken_one_is_named_with_its_package(offer, source, words):
    offer("mine", source, "Mine")
    with pytest.raises(SpellerError, match=words):
        make_decoder("mine", PARADIGM, 250)


def test_a_mistyped_name_and_one_that_two_packages_offer_are_explained(offer):
    offer("power", EXAMPLE, "SpectralPower")
    with pytest.raises(SpellerError, match='mean "power"'):
        make_decoder("powr", PARADIGM, 250)
    offer("power", EXAMPLE, "SpectralPower", package="another")
    with pytest.raises(SpellerError, match=r"another 1\.0 and their_package 1\.0"):
        make_decoder("power", PARADIGM, 250)
