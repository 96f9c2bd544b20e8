"""The choice among SAPI's voices, against stand-ins for its objects. Wine has no voices."""

from types import SimpleNamespace

import pytest

from app.writing.speak import ADDED_VOICES, speak_with_sapi


def voice(name, language):
    return SimpleNamespace(name=name, GetAttribute={"Language": language}.__getitem__)


class Sapi:
    def __init__(self):
        self.Voice = voice("Zira", "409")
        self.spoken = []

    def create(self, _program):
        return self

    def GetVoices(self):
        nameless = SimpleNamespace(GetAttribute={}.__getitem__)
        return [voice("Sam", "409;9"), nameless, voice("Hortense", "40C"), self.Voice]

    def SetId(self, path, _create):
        self._category = path

    def EnumerateTokens(self):
        return [voice("Katja", "407")] if self._category == ADDED_VOICES else []

    def Speak(self, text, _flags):
        self.spoken.append((self.Voice.name, text))


@pytest.mark.parametrize(
    ("language", "name", "is_suitable"),
    [("en", "Zira", True), ("fr", "Hortense", True), ("de", "Katja", True), ("fi", "Zira", False)],
)
def test_a_voice_of_the_language_speaks_wherever_it_is_installed(language, name, is_suitable):
    sapi = Sapi()
    assert speak_with_sapi(sapi.create, "hi", language, None) == is_suitable
    assert sapi.spoken == [(name, "hi")]
