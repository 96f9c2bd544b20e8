"""What is written on a key. In a label, a newline begins a line and a tab divides words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from string import ascii_lowercase

from app.texts import Texts
from app.writing.draft import Draft
from paradigms.keyboards import (
    BACK,
    CANCEL_HELP,
    COMPLETIONS,
    HELP,
    MESSAGES,
    PAGE,
    SAVED,
    WAKE,
    WORD,
    Key,
)

SIGNS = {"\n": "↵", "backspace": "⌫", "shift": "⇧"}
# The label of each of these is the text of that name in [key].
NAMED = (
    *("delete_word", "undo", "text_end", "yes", "no", "speak", "speak_all"),
    *("new_message", "save_message", "older_messages", "pause", "recalibrate", "quit"),
    *(HELP, CANCEL_HELP, WAKE, BACK),
)
NAMED_PAGES = ("talk", "phrases", "edit", "messages")
ARROWS = {
    "letter_left": ("← {}", "key.letter"),
    "letter_right": ("{} →", "key.letter"),
    "word_left": ("← {}", "key.word"),
    "word_right": ("{} →", "key.word"),
    "line_up": ("↑ {}", "key.line"),
    "line_down": ("↓ {}", "key.line"),
}
LETTERS_ON_THE_LETTERS_KEY = 3
# So many characters of a message are shown on its own key, and on a group's.
LONGEST_MESSAGE = 22
LONGEST_MESSAGE_IN_A_GROUP = 12
SPACE_IN_A_GROUP = "␣"
MOST_LETTERS_ON_A_PAGE_KEY = 7


@dataclass(frozen=True)
class Labeller:
    """`contents` has the words that keys hold just now, such as completions and phrases."""

    texts: Texts
    letters: str
    draft: Draft
    contents: Mapping[str, str]

    def label(self, key: Key) -> str:
        name = key.name
        if name in SIGNS:
            return SIGNS[name]
        if name in SAVED or name in MESSAGES:
            return _beginning_of(self.contents.get(name, ""), LONGEST_MESSAGE)
        if name in self.contents:
            return self.contents[name]
        if name in NAMED:
            return self.texts(f"key.{name}")
        if name in ARROWS:
            form, unit = ARROWS[name]
            return form.format(self.texts(unit))
        if name == " ":
            return self.texts("key.space")
        if name == "letters":
            return self.letters[:LETTERS_ON_THE_LETTERS_KEY]
        if name.startswith(PAGE):
            return self._page_label(key)
        if name.startswith(WORD):
            return name.removeprefix(WORD)
        if key.page:
            return self._group_label(key)
        if len(name) == 1:
            return self.draft.cased(name)
        return ""

    def _page_label(self, key: Key) -> str:
        name = key.name.removeprefix(PAGE)
        if name in NAMED_PAGES:
            return self.texts(f"key.{name}")
        # Nobody would look for their language's further letters under "123", so it shows them.
        held = set(key.leaves())
        further = "".join(c for c in self.letters[len(ascii_lowercase) :] if c in held)
        return f"{name} {further[:MOST_LETTERS_ON_A_PAGE_KEY]}".rstrip()

    def _group_label(self, group: Key) -> str:
        """Characters, completions and other keys each have lines of their own."""
        lines = []
        for kind, keys in groupby(_members(group), _kind):
            labels = [self._label_in_group(key) for key in keys]
            divider = " " if kind == "character" else "\t"
            lines.append(divider.join(label for label in labels if label))
        return "\n".join(line for line in lines if line)

    def _label_in_group(self, key: Key) -> str:
        if key.name == " ":
            return SPACE_IN_A_GROUP
        if key.name in SAVED or key.name in MESSAGES:
            return _beginning_of(self.label(key), LONGEST_MESSAGE_IN_A_GROUP)
        return self.label(key)


def _beginning_of(message: str, most_characters: int) -> str:
    words = " ".join(message.split())
    if len(words) <= most_characters:
        return words
    return words[: most_characters - 1].rstrip() + "…"


def _kind(key: Key) -> str:
    if len(key.name) == 1 or key.name == "backspace":
        return "character"
    if key.name in COMPLETIONS:
        return "completion"
    return "other"


def _members(group: Key) -> Iterator[Key]:
    """Its keys, and those of the nameless groups in it."""
    for key in group.page:
        if key is None or key.name == BACK:
            continue
        if key.name:
            yield key
        else:
            yield from _members(key)
