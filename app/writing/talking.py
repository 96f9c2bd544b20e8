"""The keys that speak, keep messages or call someone, and the requests that they make."""

from collections.abc import Sequence

from app.texts import Texts
from app.writing import requests
from app.writing.draft import Draft
from app.writing.shelf import Shelf
from app.writing.speech import last_sentence
from paradigms.keyboards import CANCEL_HELP, HELP, MESSAGES, PHRASES, SAVED


class Talker:
    """`is_calling` is true from a call for help until someone ends it."""

    def __init__(self, texts: Texts, phrases: Sequence[str], shelf: Shelf) -> None:
        self.shelf = shelf
        self.is_calling = False
        self._answers = {"yes": texts("key.yes"), "no": texts("key.no")}
        self._phrases = dict(zip(PHRASES, phrases, strict=False))
        # How many old messages are newer than those on the keys.
        self._messages_skipped = 0
        self._requests: list[requests.Request] = []

    @property
    def phrases(self) -> dict[str, str]:
        """The phrase or saved message on each key that has one."""
        return self._phrases | dict(zip(SAVED, self.shelf.saved, strict=False))

    @property
    def messages(self) -> dict[str, str]:
        """The old message on each key that has one."""
        return dict(zip(MESSAGES, self.shelf.old[self._messages_skipped :], strict=False))

    def idle_keys(self, draft: Draft) -> set[str]:
        """Those of its keys that would do nothing now."""
        message = draft.text.strip()
        idle = {*PHRASES, *SAVED} - self.phrases.keys()
        idle |= set(MESSAGES) - {name for name, old in self.messages.items() if old != message}
        if not message:
            idle |= {"speak", "speak_all", "new_message", "save_message"}
        if message in self.shelf.saved:
            idle.add("save_message")
        if len(self.shelf.old) <= len(MESSAGES):
            idle.add("older_messages")
        return idle

    def press(self, name: str, draft: Draft) -> None:
        """Act on a key that was pressed on this draft. Other keys than its own do nothing here."""
        message = draft.text.strip()
        if words := self._words_of(name, message):
            self.speak(words)
        elif name == "save_message":
            self._keep(self.shelf.with_saved(message))
        elif name == "new_message" or name in MESSAGES:
            self._keep(self.shelf.with_old(message))
        elif name == "older_messages":
            self._show_older_messages()
        elif name == HELP:
            self.is_calling = True
            self._requests.append(requests.CallForHelp())
        elif name == CANCEL_HELP:
            self.is_calling = False
            self._requests.append(requests.CancelCall())
        elif name == "recalibrate":
            self._requests.append(requests.Recalibrate())
        elif name == "quit":
            self._requests.append(requests.Quit())

    def speak(self, words: str) -> None:
        self._requests.append(requests.Speak(words))

    def take_requests(self) -> list[requests.Request]:
        taken = self._requests
        self._requests = []
        return taken

    def _words_of(self, name: str, message: str) -> str | None:
        """What a key says aloud."""
        if name == "speak":
            return last_sentence(message)
        if name == "speak_all":
            return message
        return self._answers.get(name) or self.phrases.get(name)

    def _keep(self, shelf: Shelf) -> None:
        self._messages_skipped = 0
        if shelf != self.shelf:
            self.shelf = shelf
            self._requests.append(requests.KeepMessages(shelf))

    def _show_older_messages(self) -> None:
        """After the oldest come the newest again."""
        self._messages_skipped += len(MESSAGES)
        if self._messages_skipped >= len(self.shelf.old):
            self._messages_skipped = 0
