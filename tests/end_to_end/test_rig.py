"""Boards, trigger boxes, and other programs' windows."""

import contextlib
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
import pyxdf

from benchmarks.support.commands import (
    PATIENT,
    UNATTENDED,
    WINDOW,
    Running,
    error_of,
    markers_so_far,
    summary_of,
    wait_for,
)
from benchmarks.support.desktop import GO, click, needs_x11, other_window, press, wait_for_page
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder

BOARD = "spell", "--board", "synthetic", "--paradigm", "jfpm4", "--longest", 1, *UNATTENDED


@contextlib.contextmanager
def pseudo_terminal():
    """Gives our end of it, and the name of the box's end."""
    if not hasattr(os, "openpty"):
        pytest.skip("it needs a pseudo-terminal")
    ours, theirs = os.openpty()
    try:
        yield ours, os.ttyname(theirs)
    finally:
        for end in (ours, theirs):
            with contextlib.suppress(OSError):
                os.close(end)


def test_a_board_is_recorded_under_its_true_labels_and_a_box_gets_every_code(cli):
    with pseudo_terminal() as (box, port):
        labels = "--labels", "O1", "Oz", "O2"
        summary = summary_of(*BOARD, *labels, "--copy", "e", "--trigger", f"serial:{port}")
        received = list(os.read(box, 1000))
    streams = pyxdf.load_xdf(Path(summary["session"], "recording.xdf"))[0]
    eeg, markers = (
        next(s for s in streams if s["info"]["type"] == [k]) for k in ("EEG", "Markers")
    )
    assert eeg["time_stamps"][0] < markers["time_stamps"][0] < eeg["time_stamps"][-1]
    codes = [json.loads(text)["code"] for (text,) in markers["time_series"]]
    assert received == [byte for code in codes for byte in (code, 0)]
    assert (codes[0], codes[2:4], codes[-1]) == (4, [1, 2], 5)
    assert cli("redecode", "latest")["same"]
    assert read_session(Path(summary["session"])).montage.names == ("O1", "Oz", "O2")
    assert "Oz" in (cli.data / "rig.json").read_text()


def test_a_box_that_is_missing_or_unplugged_gets_one_message(cli):
    assert "Plug the box in" in error_of(*BOARD, "--trigger", f"serial:{cli.data}/none")
    with pseudo_terminal() as (box, port), Running(*BOARD, "--trigger", f"serial:{port}") as run:
        wait_for(lambda: markers_so_far(cli.data, "selection"))
        assert "close any other program" in error_of(*BOARD, "--trigger", f"serial:{port}")
        os.close(box)
        assert run.finish() == 1
    assert run.errors.count("Plug it in again") == 1
    assert cli("sessions")["sessions"][0]["state"] == "whole"


def test_a_photodiode_times_the_trials_live_and_from_the_file(cli):
    with Running("simulate", "--lag", 0.02, "--wander", 0.03, "--response", 12):
        summary = summary_of("spell", "--copy", "abc", "--onsets", "photodiode", *PATIENT)
    session = read_session(Path(summary["session"]))
    assert any(session.timeline.anchor(record.onset).seen for record in session.records)
    assert summary["text"] == "abc" and cli("redecode", "latest")["same"]


@needs_x11
def test_with_no_key_listener_losing_the_focus_pauses(data):
    with Running(*BOARD, "--json", env=os.environ | {"XDG_SESSION_TYPE": "wayland"}) as run:
        wait_for(lambda: markers_so_far(data, "flicker_on"))
        with other_window():
            wait_for_page("Paused")
            subprocess.run(["xdotool", "search", "--name", "^Paused", "windowfocus"], check=True)
            wait_for_page("Keyboard")
        onsets = markers_so_far(data, "flicker_on")
        wait_for(lambda: markers_so_far(data, "flicker_on") > onsets + 1)
        press("Escape")
        run.summary()
    names = [event.name for event in read_session(DataFolder(data).sessions()[0]).events]
    assert names.count("flicker_on") == names.count("flicker_off")


@needs_x11
def test_a_foreign_letter_and_enter_arrive_in_an_xterm_and_ctrl_c_stops(data, tmp_path):
    typed = tmp_path / "typed.txt"
    with (
        other_window("sh", "-c", 'stty iutf8; cat > "$0"', str(typed)),
        Running("simulate", "--text", "Ü\n", "--slip", 1, "--response", 12),
        Running("spell", "--send-keys", "--language", "de", *PATIENT, "--json") as run,
    ):
        wait_for(lambda: (typed.exists() and typed.read_bytes()) or run.process.poll())
        run.process.send_signal(signal.SIGINT)
        summary = run.summary()
    assert typed.read_text("utf-8") == summary["text"] == "Ü\n"
    keys = {event.fields.get("key") for event in read_session(Path(summary["session"])).events}
    assert {"x", "backspace"} <= keys


@needs_x11
@pytest.mark.unhurried
def test_sending_keys_is_refused_where_esc_would_go_unheard():
    wayland = os.environ | {"XDG_SESSION_TYPE": "wayland"}
    assert "Wayland" in error_of("spell", "--send-keys", *UNATTENDED, env=wayland)
    assert "--screen 1" in error_of("spell", "--send-keys")


def test_a_large_cap_with_no_names_types_unattended_and_then_an_operator_is_asked(data):
    words = "spell", "--copy", "h", "--json"
    cap = "--channel-count", 64, "--labels", "none", "--response", 12
    with Running("simulate", *cap):
        unattended = summary_of(*words, *PATIENT)
        proposed = read_session(Path(unattended["session"])).montage.names
        with Running(*words, *WINDOW) as run:
            wait_for_page("Which electrodes")
            press("space")
            click("Which electrodes", *GO)
            wait_for_page("Flickering")
            press("Return")
            chosen = read_session(Path(run.summary()["session"])).montage.names
    assert unattended["text"] == "h" and {"ch7", "ch8", "ch9"} < set(proposed)
    assert set(chosen) ^ set(proposed) == {"ch1"}
