"""What each key does to the draft, and the history that undo goes back through."""

from collections.abc import Collection
from dataclasses import replace

from app.writing.cursor import BACKWARD_KEYS, CURSOR_KEYS, FORWARD_KEYS, position_after
from app.writing.draft import Draft
from paradigms.keyboards import WORD

MOST_UNDOS = 200
DELETING_KEYS = ("undo", "backspace", "delete_word")


class Editor:
    """`names` are the keyboard's keys. With `helps`, sentences get capitals and spaces unasked."""

    def __init__(self, text: str, names: Collection[str], letters: str, helps: bool) -> None:
        self.helps = helps
        # A sentence gets its capital unasked only where a key can refuse it.
        self._sets_shift = helps and "shift" in names
        self._has_capital_keys = letters[0].upper() in names
        self._history: list[Draft] = []
        self.draft = self._ready_for_letter(Draft(text))

    @property
    def for_word(self) -> Draft:
        """The draft that a whole word joins. Capital keys leave the shift to words alone."""
        if self._has_capital_keys:
            return self._with_capital(self.draft)
        return self.draft

    def after_key(self, name: str) -> Draft:
        """The draft as it would be after any key but a completion or an old message."""
        draft = self.draft
        if name == "undo":
            return self._history[-1] if self._history else draft
        if name == "shift":
            return draft.shifted()
        if name == "backspace":
            return self._ready_for_letter(draft.without_character())
        if name == "delete_word":
            return self._ready_for_letter(draft.without_word())
        if name in CURSOR_KEYS:
            position = position_after(name, draft.text, len(draft.head))
            return self._ready_for_letter(draft.with_cursor_at(position))
        if name == "new_message":
            return self.after_message("")
        if name.startswith(WORD):
            return self._ready_for_letter(self.for_word.with_words(name.removeprefix(WORD)))
        if len(name) == 1:
            return self._ready_for_letter(draft.with_character(name))
        return draft

    def after_message(self, message: str) -> Draft:
        """With another message in place of this one."""
        return self._ready_for_letter(self.draft.followed_by(message))

    def after_completion(self, word: str) -> Draft:
        draft = self.for_word
        if word == "?":
            return self._ready_for_letter(draft.with_character(word))
        if self.helps and draft.past_punctuation() != draft:
            draft = self._with_capital(draft.past_punctuation())
        return self._ready_for_letter(draft.with_completion(word))

    def idle_keys(self) -> set[str]:
        """Those of its keys that would do nothing now."""
        idle: set[str] = set()
        if not self._history:
            idle.add("undo")
        if not self.draft.head:
            idle.update(("backspace", "delete_word", *BACKWARD_KEYS))
        if not self.draft.tail:
            idle.update(FORWARD_KEYS)
        return idle

    def press(self, name: str, after: Draft) -> None:
        """Go on with the draft that this key leaves. Undo passes over the cursor's moves."""
        if name == "undo":
            self._history.pop()
        elif after != self.draft and name not in CURSOR_KEYS:
            self._history = [*self._history[-MOST_UNDOS:], self.draft]
        self.draft = after

    def _ready_for_letter(self, draft: Draft) -> Draft:
        """Beside keys for the capitals, shift would only show each of them twice."""
        if self._has_capital_keys:
            return draft
        return self._with_capital(draft)

    def _with_capital(self, draft: Draft) -> Draft:
        if self._sets_shift and draft.begins_sentence:
            return replace(draft, shift=True)
        return draft
