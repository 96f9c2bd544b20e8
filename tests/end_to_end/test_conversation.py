"""Someone talks with no key pressed, and what they write arrives in another program."""

import wave
from pathlib import Path

import pytest

from app.writing.keeping import last_text, own_messages
from benchmarks.support.commands import UNATTENDED, Running, markers_so_far, wait_for
from benchmarks.support.desktop import needs_x11, other_window, press
from calibration.recordings.session import read_session
from calibration.store.folder import DataFolder

STEPS = (
    *("yes", "text: go", "mend:I=We", "speak_all", "save_message", "new_message", "text:A"),
    *("message1", "recalibrate", "pause", "help"),
)


def as_edited(keys):
    text = ""
    for key in keys:
        text = text[:-1] if key in "\b\x7f" else text + key
    return text


@needs_x11
@pytest.mark.takes(130)
def test_a_whole_conversation_by_gaze_alone(cli, tmp_path):
    typed = tmp_path / "typed.txt"
    speech = tmp_path / "speech.wav"
    options = "--subject", "me", "--send-keys", "--speech-to", speech, *UNATTENDED, "--json"
    with (
        other_window("sh", "-c", 'stty -icanon; cat > "$0"', str(typed)),
        Running("simulate", "--text", "I", "--then", *STEPS, "--response", 12),
        Running("spell", *options, "--confidence", 0.9999, "--gap", 0.3) as run,
    ):
        wait_for(lambda: markers_so_far(cli.data, "alarm") or run.process.poll() is not None)
        # Esc is heard although the focus is in the other program.
        press("Escape")
        summary = run.summary()
    data = DataFolder(cli.data)
    before, calibration, after = map(read_session, data.sessions())
    pressed = iter([event.fields.get("key") for each in (before, after) for event in each.events])
    assert all(key in pressed for key in STEPS if ":" not in key)
    assert summary["text"] == last_text(data, "ME") == "We go"
    assert as_edited(typed.read_text("utf-8").rstrip("\x1b")) == "We go A We go"
    assert own_messages(data, "me").saved == ("We go",)
    assert len({record.cue for record in calibration.records}) == 9
    assert "1 block" in summary["basis"] and summary["sessions"][-1] == summary["session"]
    assert [e.fields["reason"] for e in after.events if e.name == "alarm"] == ["help"]
    for sound in (speech, tmp_path / "speech-help.wav"):
        with wave.open(str(sound)) as file:
            assert file.getnframes() > 1000
    assert all(cli("redecode", Path(session))["same"] for session in summary["sessions"])
