import json
import os
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from app.participant.visual import CHANNELS, CONDUCTION_SECONDS
from benchmarks.support.commands import (
    PATIENT,
    UNATTENDED,
    Running,
    error_of,
    markers_so_far,
    summary_of,
    wait_for,
)
from benchmarks.support.desktop import needs_x11, wait_for_page
from benchmarks.support.recordings import recording
from calibration.recordings.session import read_session
from paradigms import load_paradigm

STRONG = ("--response", 12)


@pytest.mark.parametrize(
    ("paradigm", "text", "more"),
    [("mfsc160", "H", ()), ("dual40", "Ф", ("--language", "ru")), ("am6", "E", ())],
)
def test_the_demo_types_from_the_pixels(paradigm, text, more):
    words = "--paradigm", paradigm, "--text", text, *more
    summary = summary_of("demo", *words, *STRONG, *UNATTENDED)
    assert (summary["text"], summary["decoder"]) == (text, "pdcca+")
    keys = {event.fields.get("key") for event in read_session(Path(summary["session"])).events}
    assert summary["participant"] == "simulated" and keys & {text, text.lower()}


def test_the_demo_types_from_a_real_recording():
    summary = summary_of(
        "demo", "--replay", recording("data/nakanishi/p4.npz"), "--text", "E", *UNATTENDED
    )
    assert (summary["text"], summary["participant"]) == ("E", "replayed")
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


def test_closed_eyes_type_nothing_and_the_summary_says_that_no_response_was_found():
    closed = "--close-eyes", 0, 600, "--blink-every", 3, "--clench-every", 7
    summary = summary_of(
        "demo", *closed, "--seconds", 9, "--longest", 0.5, "--gap", 0.3, *UNATTENDED
    )
    assert (summary["text"], summary["no_response"]) == ("", True)


def test_a_rough_stream_that_dies_and_comes_back(cli):
    faults = "--clock", "unix", "--burst", 0.03, "--nan", "O1", "--extra-channels"
    faults += "--units", "V", "--hide-units"
    options = "--copy", "aaaaa", *PATIENT, "--json"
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
    with Running("spell", "--board", "synthetic", "--copy", "abc", *UNATTENDED) as run:
        wait_for(lambda: markers_so_far(cli.data, "flicker_on"))
        run.process.kill()
        run.finish()
    assert cli("sessions")["sessions"][0]["state"] == "whole"


@needs_x11
@pytest.mark.unhurried
def test_no_display_no_sync_no_screen_and_no_stream_each_get_one_message(data):
    headless = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    messages = {
        "no display": error_of("spell", env=headless),
        "no screen 3": error_of("spell", "--screen", 3),
        "--no-vsync": error_of("spell", "--size", "640x360", "--wait", 120),
        "No EEG stream": error_of("spell", "--wait", 1, *UNATTENDED),
    }
    for cause, message in messages.items():
        assert cause in message and len(message.splitlines()) == 1
    assert not data.exists()


def test_check_recovers_the_simulators_lag_and_calls_no_unplugged_cap_ready(data):
    with (
        Running("simulate", "--lag", 0.023, "--railed", *CHANNELS),
        Running(
            "check", "--photodiode", "Photodiode", "--gamma", 2.2, *UNATTENDED, "--json"
        ) as run,
    ):
        assert run.finish() == 1
    levels = {each["topic"]: each["level"] for each in json.loads(run.output)["findings"]}
    assert levels["Electrodes"] == "fault" and "Plug the cap in" in run.errors and "Alarm" in levels
    assert json.loads(run.output)["streams"][0]["measured_rate"] == pytest.approx(250, abs=0.1)
    stored = json.loads((data / "rig.json").read_text())["screen 0"]
    lags = {"window, ssvep-speller-participant": pytest.approx(0.023, abs=1 / 250)}
    assert (stored["lags"], stored["gamma"]) == (lags, 2.2)


def test_a_stream_that_stalls_types_nothing_wrong_and_is_recorded_with_true_stamps(cli):
    with Running("spell", "--copy", "abcdefgh", "--wait", 120, *PATIENT, "--json") as run:
        # The participant comes last, so that the stall falls into the run however slowly it starts.
        wait_for_page("Looking for")
        with Running("simulate", *STRONG, "--stall", 8, 3):
            summary = run.summary()
    typed = [r for r in read_session(Path(summary["session"])).records if r.chosen is not None]
    assert "The EEG stream is back." in summary["notices"]
    assert len(typed) >= 6 and all(record.chosen == record.cue for record in typed)
    streams = pyxdf.load_xdf(Path(summary["session"], "recording.xdf"), dejitter_timestamps=False)
    (eeg,) = [each for each in streams[0] if each["info"]["type"] == ["EEG"]]
    assert np.diff(eeg["time_stamps"]) == pytest.approx(1 / 250, abs=1e-3)
    assert np.abs(eeg["clock_values"]).max() < 0.01 and cli("redecode", "latest")["same"]
