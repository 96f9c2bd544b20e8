import pytest

from benchmarks.support.streams import Stream
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder
from calibration.store.people import CALIBRATED, Person
from calibration.training.recovery import recover_calibrations
from paradigms import load_paradigm


@pytest.fixture
def killed(tmp_path):
    data = DataFolder(tmp_path)
    person, session = Person.named(data, "me"), data.new_session("calibrate")
    recording = Stream(load_paradigm("jfpm4"), [0, 1, 2, 3]).record(session / "recording.xdf")
    (note := person.folder / "unfinished" / session.name).parent.mkdir(parents=True)
    note.touch()
    return data, person, recording, note


@pytest.mark.parametrize("meanwhile", [None, b"", b"XDF:"])
def test_the_note_stays_until_the_trials_are_stored(killed, meanwhile):
    data, person, recording, note = killed
    away = recording.replace(data.root / "away")
    if meanwhile is not None:
        recording.write_bytes(meanwhile)
    recover_calibrations(data, person, print)
    assert note.exists() and not person.runs()
    away.replace(recording)
    recover_calibrations(data, person, print)
    assert not note.exists() and len(person.runs()[0].trials) == 4


def test_a_broken_phase_lock_is_remembered(killed):
    data, person, recording, note = killed
    person.add(
        CALIBRATED, note.name, read_session(recording).trials().select(slice(2)), {"locked": False}
    )
    recover_calibrations(data, person, print)
    (run,) = person.runs()
    assert (len(run.trials), run.notes.get("locked")) == (4, False)


def test_a_recording_that_was_cut_short_takes_no_stored_trial_away(killed):
    data, person, recording, note = killed
    person.add(CALIBRATED, note.name, read_session(recording).trials(), {})
    recording.write_bytes(recording.read_bytes()[:-70_000])
    assert 0 < len(read_session(recording).trials()) < 4
    recover_calibrations(data, person, print)
    assert len(person.runs()[0].trials) == 4
