import sys
import threading
import wave

import numpy as np
import pytest

from app.writing import alarm
from benchmarks.support.commands import wait_for


@pytest.fixture
def sounder():
    made = []

    def make(to_file=None):
        made.append(alarm.Alarm(to_file))
        return made[-1]

    yield make
    for each in made:
        each.close()


def loudest_hz(path):
    with wave.open(str(path)) as sound:
        samples = np.frombuffer(sound.readframes(sound.getnframes()), np.int16)
        hz = np.fft.rfftfreq(len(samples), 1 / sound.getframerate())
    return hz[np.abs(np.fft.rfft(samples)).argmax()]


def test_the_two_sounds_differ_by_an_octave_and_help_comes_first(sounder, tmp_path):
    bell = sounder(tmp_path / "speech.wav")
    for reason in ("no_signal", "help"):
        bell.start(reason)
        wait_for((tmp_path / f"speech-{reason}.wav").exists)
    assert loudest_hz(tmp_path / "speech-help.wav") > 2 * loudest_hz(
        tmp_path / "speech-no_signal.wav"
    )
    assert bell.sounding == "help"
    bell.stop("help")
    assert bell.sounding == "no_signal"
    bell.stop()
    assert (bell.sounding, bell.problem()) == (None, None)


def test_it_repeats_until_stopped_and_its_caller_never_waits_for_it(sounder, monkeypatch):
    began, may_end = threading.Semaphore(0), threading.Semaphore(0)

    def play(path):
        began.release()
        return may_end.acquire(timeout=60)

    monkeypatch.setattr(alarm, "_play", play)
    bell = sounder()
    bell.start("help")
    assert began.acquire(timeout=60)
    may_end.release()
    assert began.acquire(timeout=60)
    bell.stop()
    may_end.release()
    bell.close()
    assert not began.acquire(blocking=False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows plays with no other program")
def test_a_player_that_fails_gives_way_to_the_next_and_with_none_that_is_said(
    sounder, monkeypatch, tmp_path
):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(alarm, "PLAYERS", {sys.platform: ("broken", "sound")})

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}")
        (tmp_path / name).chmod(0o755)

    install("broken", "exit 1")
    assert alarm.try_alarm() == alarm.NO_SOUND
    bell = sounder()
    bell.start("help")
    wait_for(lambda: bell.problem() == alarm.NO_SOUND)
    assert bell.sounding == "help"
    install("sound", 'test -s "$1"')
    assert alarm.try_alarm(aloud=False) is None
