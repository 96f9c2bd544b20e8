import json
import os
import signal
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from app.participant.visual import CONDUCTION_SECONDS
from app.writing.keeping import last_text
from benchmarks.support.commands import (
    PATIENT,
    UNATTENDED,
    Running,
    error_of,
    markers_so_far,
    summary_of,
    wait_for,
)
from benchmarks.support.desktop import needs_x11, press
from benchmarks.support.recordings import recording
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder
from paradigms import load_paradigm

STRONG = ("--response", 12)


@pytest.mark.parametrize(("paradigm", "text"), [("mfsc160", "Hi"), ("dual40", "hi"), ("am6", "hi")])
def test_the_demo_types_from_the_pixels(paradigm, text):
    summary = summary_of("demo", "--paradigm", paradigm, "--text", text, *STRONG, *PATIENT)
    assert (summary["text"], summary["decoder"]) == (text, "pdcca+")
    assert summary["participant"] == "simulated"


def test_the_demo_types_in_russian_and_its_markers_keep_their_names():
    options = "--paradigm", "jfpm12", "--language", "ru", "--text", "да ф"
    summary = summary_of("demo", *options, *STRONG, *PATIENT)
    keys = {event.fields.get("key") for event in read_session(Path(summary["session"])).events}
    assert summary["text"] == "да ф" and {"shift", "ф"} <= keys


def test_the_demo_types_on_the_high_range_at_a_low_contrast():
    comfort = "--paradigm", "jfpm40-high", "--contrast", 0.5
    summary = summary_of("demo", *comfort, "--text", "hi", "--response", 24, *PATIENT)
    assert summary["text"] == "hi"
    assert read_session(Path(summary["session"])).settings["display"]["contrast"] == 0.5


def test_the_demo_types_from_a_real_recording():
    summary = summary_of(
        "demo", "--replay", recording("data/nakanishi/p4.npz"), "--text", "hi", *UNATTENDED
    )
    assert (summary["text"], summary["participant"]) == ("hi", "replayed")
    assert summary["adapted"]["evidence"]


def test_copy_spelling_is_right_and_its_session_is_aligned():
    with Running("simulate", *STRONG):
        summary = summary_of("spell", "--paradigm", "qwerty40", "--copy", "q 1", *PATIENT)
    assert (summary["text"], summary["accuracy"], summary["selections"]) == ("q 1", 1, 3)
    streams = {
        s["info"]["type"][0]: s for s in pyxdf.load_xdf(f"{summary['session']}/recording.xdf")[0]
    }
    markers = [json.loads(text) for (text,) in streams["Markers"]["time_series"]]
    trial = ["cue", "flicker_on", "flicker_off", "selection"]
    assert [marker["event"] for marker in markers] == ["block_start", *trial * 3, "block_end"]
    onsets, frames, eeg = (
        streams["Markers"]["time_stamps"][2::4][:3],
        streams["Frames"],
        streams["EEG"],
    )
    assert np.array_equal(onsets, frames["time_stamps"][frames["time_series"][:, 0] == 0])
    # The light as the frames say it was shown, late ones and all, against the EEG at Oz.
    cues = [marker["target"] for marker in markers[1:-1:4]]
    paradigm, flips = load_paradigm("qwerty40"), frames["time_stamps"]
    light = [
        paradigm.luminance(refresh / 60)[cues[np.sum(onsets <= flip) - 1], 0] - 0.5
        if refresh >= 0
        else 0
        for flip, (refresh,) in zip(flips, frames["time_series"], strict=True)
    ]
    oz, lags = eeg["time_series"][:, 7], np.arange(0.08, 0.17, 0.002)
    shown = [np.searchsorted(flips, eeg["time_stamps"] - lag).clip(min=1) - 1 for lag in lags]
    matches = np.array(light)[shown] @ (oz - oz.mean())
    assert lags[matches.argmax()] == pytest.approx(CONDUCTION_SECONDS + 0.003, abs=0.008)


def test_a_sentence_is_written_mended_spoken_and_paused_by_gaze_alone(data, tmp_path, cli):
    script = "--text", "oh 2", "--slip", 3, "--then", "pause", "speak"
    speech = tmp_path / "speech.wav"
    options = "--subject", "me", "--speech-to", speech, *PATIENT, "--longest", 1.5, "--json"
    with Running("simulate", *script, *STRONG), Running("spell", *options) as run:
        wait_for(lambda: speech.exists() or run.process.poll() is not None)
        assert last_text(DataFolder(data), "ME") == "oh 2"
        if sys.platform == "win32":
            press("Escape")
        else:
            run.process.send_signal(signal.SIGINT)
        summary = run.summary()
    keys = [
        event.fields.get("key") for event in read_session(DataFolder(data).sessions()[0]).events
    ]
    pressed = iter(keys)
    assert all(key in pressed for key in ["shift", "x", "backspace", "2", "pause", "wake", "speak"])
    assert (summary["text"], summary["accuracy"], summary["decoder"]) == ("oh 2", None, "transfer+")
    with wave.open(str(speech)) as sound:
        assert sound.getnframes() > 1000
    assert cli("redecode", "latest")["same"]


def test_closed_eyes_type_nothing_and_the_summary_says_that_no_response_was_found():
    closed = "--close-eyes", 0, 600, "--blink-every", 3, "--clench-every", 7
    summary = summary_of("demo", *closed, "--seconds", 20, "--longest", 1, *UNATTENDED)
    assert (summary["text"], summary["no_response"]) == ("", True)


def test_continuous_control():
    summary = summary_of(
        "demo", "--paradigm", "jfpm4", "--continuous", "--text", "no", *STRONG, *UNATTENDED
    )
    names = [event.name for event in read_session(Path(summary["session"])).events]
    assert (summary["text"], names.count("flicker_on")) == ("no", 1)


def test_a_rough_stream_that_dies_and_comes_back(cli):
    faults = "--clock", "unix", "--burst", 0.03, "--nan", "O1", "--extra-channels"
    faults += "--units", "V", "--hide-units"
    options = "--copy", "aaaaaa", *PATIENT, "--json"
    with Running("simulate", *STRONG, *faults) as first, Running("spell", *options) as run:
        wait_for(lambda: markers_so_far(cli.data, "flicker_on") >= 2)
        first.kill()
        with Running("simulate", *STRONG, *faults):
            summary = run.summary()
    last = [e for e in read_session(Path(summary["session"])).events if e.name == "selection"][-1]
    # The second participant may have missed a cue, and a trial of rest can select a key.
    assert last.fields["key"] == "a" and len(summary["text"].replace("a", "")) <= 1
    for words in ("another clock", "--units", "without O1", "has stopped", "is back"):
        assert words in run.errors
    assert cli("redecode", "latest")["same"]


def test_the_engine_does_not_outlive_the_display(cli):
    with Running("demo", *UNATTENDED) as run:
        wait_for(lambda: markers_so_far(cli.data, "selection"))
        run.process.kill()
        run.finish()
    assert cli("sessions")["sessions"][0]["state"] == "whole"


@needs_x11
def test_no_display_no_sync_no_screen_and_no_stream_each_get_one_message(data):
    headless = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    messages = {
        "no display": error_of("spell", env=headless),
        "no screen 3": error_of("spell", "--screen", 3),
        "--no-vsync": error_of("spell", "--size", "640x360"),
        "No EEG stream": error_of("spell", "--wait", 1, *UNATTENDED),
    }
    for cause, message in messages.items():
        assert cause in message and len(message.splitlines()) == 1
    assert not data.exists()


def test_check_recovers_the_lag_that_the_simulator_adds(data):
    with (
        Running("simulate", "--lag", 0.023),
        Running(
            "check", "--photodiode", "Photodiode", "--gamma", 2.2, *UNATTENDED, "--json"
        ) as run,
    ):
        run.finish()
    assert json.loads(run.output)["streams"][0]["measured_rate"] == pytest.approx(250, abs=0.1)
    stored = json.loads((data / "rig.json").read_text())["screen 0"]
    lags = {"window, ssvep-speller-participant": pytest.approx(0.023, abs=1 / 250)}
    assert (stored["lags"], stored["gamma"]) == (lags, 2.2)


def test_a_stream_that_stalls_types_nothing_wrong_and_is_recorded_with_true_stamps(cli):
    with Running("simulate", *STRONG, "--stall", 15, 6):
        summary = summary_of("spell", "--copy", "abcdefghijklmnop", *PATIENT)
    typed = [r for r in read_session(Path(summary["session"])).records if r.chosen is not None]
    assert "The EEG stream is back." in summary["notices"]
    assert len(typed) >= 14 and all(record.chosen == record.cue for record in typed)
    streams = pyxdf.load_xdf(Path(summary["session"], "recording.xdf"), dejitter_timestamps=False)
    (eeg,) = [each for each in streams[0] if each["info"]["type"] == ["EEG"]]
    assert np.diff(eeg["time_stamps"]) == pytest.approx(1 / 250, abs=1e-3)
    assert np.abs(eeg["clock_values"]).max() < 0.01 and cli("redecode", "latest")["same"]
