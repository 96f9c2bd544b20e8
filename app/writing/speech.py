"""Speaking aloud, in a process of its own, because speech engines block and sometimes crash."""

import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from app.texts import ENGLISH, texts_in
from app.writing import speak
from paradigms.extras import not_installed

NOT_INSTALLED = not_installed("Speech", "pyttsx3", "speech")
NO_VOICE = "Speech failed. Check the sound output; on Linux, install espeak-ng."
OTHER_VOICE = "This computer has no voice for this language. Add one in its speech settings."
NO_PLAYER = "Speech is played through aplay, which is missing. Install alsa-utils."
TRIAL_SECONDS = 20.0
WAV_HEADER_BYTES = 100
# Of a longer text only the end is spoken, since writing it to the process could block.
MOST_CHARACTERS = 2000


def last_sentence(text: str) -> str:
    sentences = re.split(r"(?<=[.?!])\s+|\n", text.strip())
    return sentences[-1]


def as_plain_words(text: str, language: str = ENGLISH) -> str:
    """Speech engines read angle brackets as XML and double square brackets as commands."""
    text = text.replace("&", f" {texts_in(language)('general.and')} ")
    return " ".join(re.sub(r"[<>\[\]\x00-\x1f]", " ", text).split())


class Voice:
    """With `to_file`, speech is saved there as a WAV file instead of played."""

    def __init__(self, language: str, to_file: Path | None = None) -> None:
        self._language = language
        self._arguments = [language]
        if to_file:
            self._arguments.append(str(to_file))
        self._process: subprocess.Popen[bytes] | None = None
        self._problem: str | None = None

    def say(self, text: str) -> None:
        """Begin to speak, in place of whatever is still being said."""
        self.stop(wait_seconds=0)
        if find_spec("pyttsx3") is None:
            self._problem = NOT_INSTALLED
            return
        words = as_plain_words(text, self._language)[-MOST_CHARACTERS:]
        if not words:
            return
        command = [sys.executable, "-P", speak.__file__, *self._arguments]
        quiet = subprocess.DEVNULL
        try:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
            )
            assert self._process.stdin
            with self._process.stdin as pipe:
                pipe.write(words.encode(errors="replace"))
        except OSError:
            self._problem = NO_VOICE

    def problem(self) -> str | None:
        """What went wrong since the last call, if anything."""
        status = self._process.poll() if self._process else None
        if status:
            self._process = None
            self._problem = OTHER_VOICE if status == speak.NO_SUCH_VOICE else NO_VOICE
        problem = self._problem
        self._problem = None
        return problem

    def wait(self, seconds: float) -> None:
        """Until the speech has ended, for at most that long."""
        if self._process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)

    def stop(self, wait_seconds: float) -> None:
        """Cut the speech off, if it has not ended by then."""
        if self._process:
            try:
                self._process.wait(wait_seconds)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None


def try_speaking(language: str) -> str | None:
    """What goes wrong as a word is spoken into a file, if anything."""
    with tempfile.TemporaryDirectory() as folder:
        sound = Path(folder, "speech.wav")
        voice = Voice(language, sound)
        voice.say(texts_in(language)("option.yes"))
        voice.wait(TRIAL_SECONDS)
        problem = voice.problem()
        voice.stop(wait_seconds=0)
        is_spoken = sound.exists() and sound.stat().st_size > WAV_HEADER_BYTES
    if problem:
        return problem
    if sys.platform == "linux" and not shutil.which("aplay"):
        return NO_PLAYER
    return None if is_spoken else NO_VOICE
