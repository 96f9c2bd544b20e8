"""Speaks its standard input. It runs as a script, and imports nothing of the speller."""

import contextlib
import locale
import sys
import time
from collections.abc import Callable
from typing import Any

NO_SUCH_VOICE = 3
# Windows' speech settings install voices here, where SAPI does not look by itself.
ADDED_VOICES = r"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Speech_OneCore\Voices"
SAPI_CREATE_FILE = 3
SAPI_PLAIN_TEXT = 16
LONGEST_SPEECH_SECONDS = 60
POLL_SECONDS = 0.05


def speak(text: str, language: str, to_file: str | None = None) -> bool:
    """Whether there was a voice for the language. With none, the system's own voice speaks."""
    if sys.platform == "win32":
        from win32com.client import Dispatch

        return speak_with_sapi(Dispatch, text, language, to_file)
    return speak_with_pyttsx3(text, language, to_file)


def speak_with_sapi(
    create: Callable[[str], Any], text: str, language: str, to_file: str | None
) -> bool:
    """pyttsx3 would miss the added voices, and fails on a voice that names two languages."""
    speaker = create("SAPI.SpVoice")
    # The person may have chosen among the voices of their language in the system's settings.
    voices = [speaker.Voice, *speaker.GetVoices(), *_added_voices(create)]
    suitable = [voice for voice in voices if language in _languages_of(voice)]
    if suitable:
        speaker.Voice = suitable[0]
    with contextlib.ExitStack() as stack:
        if to_file:
            stream = create("SAPI.SpFileStream")
            stream.Open(to_file, SAPI_CREATE_FILE)
            stack.callback(stream.Close)
            speaker.AudioOutputStream = stream
        speaker.Speak(text, SAPI_PLAIN_TEXT)
    return bool(suitable)


def _added_voices(create: Callable[[str], Any]) -> list[Any]:
    try:
        category = create("SAPI.SpObjectTokenCategory")
        category.SetId(ADDED_VOICES, False)
        return list(category.EnumerateTokens())
    except Exception:
        return []


def _languages_of(voice: Any) -> set[str]:
    """SAPI gives them as hexadecimal locale numbers: "409;9" is American English, or English."""
    try:
        numbers = [int(number, 16) for number in voice.GetAttribute("Language").split(";")]
    except Exception:
        return set()
    return {locale.windows_locale.get(number, "").partition("_")[0] for number in numbers}


def speak_with_pyttsx3(text: str, language: str, to_file: str | None) -> bool:
    import pyttsx3

    engine = pyttsx3.init()
    suitable = [
        voice.id
        for voice in engine.getProperty("voices")
        if any(str(spoken).lower().startswith(language) for spoken in voice.languages)
    ]
    # The person may have chosen among the voices of their language in the system's settings.
    if suitable and language != "en" and engine.getProperty("voice") not in suitable:
        engine.setProperty("voice", suitable[0])
    finished = []
    engine.connect("finished-utterance", lambda **_: finished.append(True))
    if to_file:
        engine.save_to_file(text, to_file)
    else:
        engine.say(text)
    engine.runAndWait()
    # With eSpeak, runAndWait can return while the sound is still being made.
    deadline = time.monotonic() + LONGEST_SPEECH_SECONDS
    while not finished and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
    return bool(suitable) or language == "en"


if __name__ == "__main__":
    has_voice = speak(sys.stdin.buffer.read().decode(), *sys.argv[1:])
    sys.exit(0 if has_voice else NO_SUCH_VOICE)
