"""The engine under the wizard, on a controlled clock. All EEG is simulated."""

import numpy as np
import pytest

from app.engine import calibrating, messages
from app.processes import Gone
from app.report import page
from benchmarks.support.streams import FLICKER, START, Stream
from calibration.evaluation.assessment import Assessment
from calibration.store.folder import DataFolder
from calibration.store.people import Person
from calibration.training.setup import Setup
from paradigms import load_paradigm
from tests.support.service import Served

PARADIGM = load_paradigm("jfpm4")
TARGETS = [2, 0, 3, 1, -1] * 2


@pytest.fixture
def data(tmp_path):
    return DataFolder(tmp_path)


@pytest.fixture
def stream():
    return Stream(PARADIGM, TARGETS)


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """Drawing the report would take most of the time."""
    monkeypatch.setattr(page, "write_report", lambda session, path: path.touch())


def wizard(stream, trained_after=(-1,)):
    start = messages.StartCalibrating(Setup(PARADIGM, 60.0, 0.0, "me"), FLICKER)
    markers = [(event.time, event) for event in stream.events("calibrate", "me", "")]
    trainings = [(stream.onsets[n] + FLICKER + 0.35, messages.Train()) for n in trained_after]
    return [(START + 3, start), *markers, *trainings]


def faults(served):
    return [checked.fault for checked in served.said(messages.Checked)]


def stored(data):
    (run,) = Person.named(data, "me").runs()
    assert not any(data.person("me").glob("unfinished/*"))
    return run


def singular(*_):
    raise np.linalg.LinAlgError("Singular matrix")


def test_each_trial_is_checked_and_each_block_assessed_and_stored(data, stream, monkeypatch):
    served = Served(stream, monkeypatch).run(data, "calibrate", wizard(stream, (4, -1)))
    first, second = served.said(Assessment)
    assert faults(served) == [""] * 10 and stored(data).trials.target.tolist() == TARGETS
    assert (first.blocks, second.blocks, second.accuracy) == (1, 2, 1) and second.report.exists()
    traced = [status.scope is not None for status in served.said(messages.Status)]
    assert any(traced) and not traced[-1]


def test_a_spoiled_trial_is_given_its_cause(data, monkeypatch):
    stream = Stream(PARADIGM, [*TARGETS[:-1], 1])
    timetable = wizard(stream, ())
    # The last trial is announced as idle, and a key is watched all the same.
    [event for _, event in timetable[1:] if event.name == "cue"][-1].fields["target"] = -1
    jolt, lost = (np.abs(stream.times - stream.onsets[n] - 1) < 0.2 for n in (1, 2))
    stream.values[jolt] += np.random.default_rng(0).normal(0, 800, stream.values[jolt].shape)
    stream.values, stream.times = stream.values[~lost], stream.times[~lost]
    served = Served(stream, monkeypatch).run(data, "calibrate", timetable)
    assert faults(served)[:3] == ["", "a large artefact", messages.LOST_EEG]
    assert faults(served)[3:] == [""] * 6 + [messages.WATCHED]


def test_the_finished_trials_are_stored_when_the_display_dies(data, stream, monkeypatch):
    def die():
        raise Gone

    with pytest.raises(Gone):
        timetable = [*wizard(stream), (stream.onsets[3] + 1, die)]
        Served(stream, monkeypatch).run(data, "calibrate", timetable)
    assert stored(data).trials.target.tolist() == TARGETS[:3]


@pytest.mark.parametrize(
    ("module", "part", "notice"),
    [
        (calibrating, "was_watched", "kept unchecked"),
        (calibrating, "assess_profile", "not assessed"),
        (page, "write_report", "report was not written"),
    ],
)
def test_a_part_that_fails_costs_only_itself(data, stream, monkeypatch, module, part, notice):
    monkeypatch.setattr(module, part, singular)
    served = Served(stream, monkeypatch).run(data, "calibrate", wizard(stream))
    (assessment,) = served.said(Assessment)
    assert notice in served.notices and served.sent[-1] == messages.Stopped()
    assert faults(served) == [""] * 10 and len(stored(data).trials) == 10
    assert assessment.blocks == 2 and (assessment.accuracy is None) == (part == "assess_profile")


@pytest.mark.parametrize(("later", "locked"), [(singular, False), (None, True)])
def test_a_broken_phase_lock_stands_until_an_assessment_finds_it_whole(
    data, stream, monkeypatch, later, locked
):
    assess = calibrating.assess_profile
    turns = iter([lambda *given: (assess(*given)[0], False), later or assess])
    monkeypatch.setattr(calibrating, "assess_profile", lambda *given: next(turns)(*given))
    Served(stream, monkeypatch).run(data, "calibrate", wizard(stream, (4, -1)))
    assert stored(data).notes["locked"] is locked and len(stored(data).trials) == 10
