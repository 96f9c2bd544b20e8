"""The alarm's sounds, repeated in a thread until they are stopped."""

import shutil
import subprocess
import sys
import tempfile
import threading
import wave
from pathlib import Path

import numpy as np

from calibration.store.staging import staged
from paradigms import SpellerError

HELP = "help"
NO_SIGNAL = "no_signal"
# Each sound's notes, as (Hz, seconds); 0 Hz is a rest. The first that is wanted is played.
TUNES = {
    HELP: [(880, 0.15), (1109, 0.15), (1319, 0.15), (1760, 0.3), (0, 0.25)],
    NO_SIGNAL: [(587, 0.4), (0, 0.1), (440, 0.4), (0, 1.1)],
}
SAMPLE_RATE_HZ = 22_050
PEAK = 0.8 * 2**15
# A note swells and fades over this long, or it would click.
EDGE_SECONDS = 0.01
# A player that takes longer than this for one sound has hung.
PLAYING_SECONDS = 10.0
RETRY_SECONDS = 2.0
# A player that returns at once must not be started again without a pause.
REPEAT_SECONDS = 0.1
PLAYERS = {"darwin": ("afplay",), "linux": ("paplay", "pw-play", "aplay")}
NO_SOUND = "The alarm cannot be heard. Check the sound output; on Linux, install alsa-utils."


class Alarm:
    """No method but `close` waits. With `to_file`, each sound is saved beside it, not played."""

    def __init__(self, to_file: Path | None = None) -> None:
        self._to_file = to_file
        self._reasons: set[str] = set()
        self._is_closed = False
        self._problem: str | None = None
        self._has_failed = False
        self._change = threading.Condition()
        self._thread = threading.Thread(target=self._repeat, daemon=True)
        self._thread.start()

    @property
    def sounding(self) -> str | None:
        """The reason whose sound is due, whether or not it can be heard."""
        return next((reason for reason in TUNES if reason in self._reasons), None)

    def start(self, reason: str) -> None:
        with self._change:
            if reason not in self._reasons:
                self._reasons.add(reason)
                # Each alarm that cannot be heard is reported.
                self._has_failed = False
                self._change.notify()

    def stop(self, reason: str | None = None) -> None:
        """That reason's sound, or else both. What is being played runs to its end."""
        with self._change:
            if reason is None:
                self._reasons.clear()
            else:
                self._reasons.discard(reason)

    def problem(self) -> str | None:
        """What went wrong since the last call, if anything. Playing is tried again all the same."""
        with self._change:
            problem = self._problem
            self._problem = None
        return problem

    def close(self) -> None:
        with self._change:
            self._is_closed = True
            self._change.notify()
        self._thread.join(PLAYING_SECONDS)

    def _repeat(self) -> None:
        while reason := self._await_reason():
            is_heard = _sound_once(reason, self._to_file)
            with self._change:
                if not is_heard and not self._has_failed:
                    self._problem = NO_SOUND
                self._has_failed = not is_heard
                is_playing = is_heard and self._to_file is None
                if not self._is_closed and self.sounding == reason:
                    self._change.wait(REPEAT_SECONDS if is_playing else RETRY_SECONDS)

    def _await_reason(self) -> str | None:
        """None once the alarm is closed."""
        with self._change:
            self._change.wait_for(lambda: self._is_closed or self.sounding)
            return None if self._is_closed else self.sounding


def try_alarm(to_file: Path | None = None, *, aloud: bool = True) -> str | None:
    """Play the call for help once, and say what went wrong, if anything. This waits for it.

    Without `aloud`, as much silence is played. A speaker that is switched off shows only aloud.
    """
    return None if _sound_once(HELP, to_file, PEAK if aloud else 0) else NO_SOUND


def saved_as(to_file: Path, reason: str) -> Path:
    """Where a sound is saved: beside speech.wav, the call for help is speech-help.wav."""
    return to_file.with_name(f"{to_file.stem}-{reason}.wav")


def _sound_once(reason: str, to_file: Path | None, peak: float = PEAK) -> bool:
    """Whether it was played, or saved."""
    try:
        if to_file:
            with staged(saved_as(to_file, reason)) as path:
                _write_tune(path, reason, peak)
            return True
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "alarm.wav")
            _write_tune(path, reason, peak)
            return _play(path)
    except (OSError, SpellerError):
        return False


def _write_tune(path: Path, reason: str, peak: float) -> None:
    notes = []
    for hz, seconds in TUNES[reason]:
        time = np.arange(round(seconds * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
        envelope = (np.minimum(time, seconds - time) / EDGE_SECONDS).clip(max=1)
        notes.append(peak * envelope * np.sin(2 * np.pi * hz * time))
    with path.open("wb") as file, wave.open(file, "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(2)
        sound.setframerate(SAMPLE_RATE_HZ)
        sound.writeframes(np.concatenate(notes).astype(np.int16).tobytes())


def _play(path: Path) -> bool:
    if sys.platform == "win32":
        import winsound

        try:
            winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_NODEFAULT)
        except RuntimeError:
            return False
        return True
    players = [shutil.which(name) for name in PLAYERS.get(sys.platform, ())]
    return any(_play_with(player, path) for player in players if player)


def _play_with(player: str, path: Path) -> bool:
    try:
        played = subprocess.run(
            [player, path], stdin=subprocess.DEVNULL, capture_output=True, timeout=PLAYING_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return played.returncode == 0
