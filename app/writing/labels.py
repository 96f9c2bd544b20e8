"""What is written on a key. In a label, a newline begins a line and a tab divides words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from string import ascii_lowercase

from app.texts import Texts
from app.writing.draft import Draft
from paradigms.keyboards import BACK, COMPLETIONS, PAGE, WORD, Key

SIGNS = {"\n": "↵", "backspace": "⌫", "shift": "⇧"}
NAMED = {
    " ": "key.space",
    "delete_word": "key.delete_word",
    "undo": "key.undo",
    "speak": "key.speak",
    "pause": "key.pause",
    BACK: "key.back",
    f"{PAGE}phrases": "key.phrases",
}
SPACE_IN_A_GROUP = "␣"
MOST_LETTERS_ON_A_PAGE_KEY = 7


@dataclass(frozen=True)
class Labeller:
    """`contents` has the words on the keys that hold some now, such as completions and phrases."""

    texts: Texts
    letters: str
    draft: Draft
    contents: Mapping[str, str]

    def label(self, key: Key) -> str:
        name = key.name
        if name in SIGNS:
            return SIGNS[name]
        if name in NAMED:
            return self.texts(NAMED[name])
        if name.startswith(PAGE):
            return self._page_label(key)
        if name.startswith(WORD):
            return name.removeprefix(WORD)
        if key.page:
            return self._group_label(key)
        if len(name) == 1:
            return self.draft.cased(name)
        return self.contents.get(name, "")

    def _page_label(self, key: Key) -> str:
        """Nobody would look for their language's further letters under "123", so it shows them."""
        held = set(key.leaves())
        further = "".join(c for c in self.letters[len(ascii_lowercase) :] if c in held)
        return f"{key.name.removeprefix(PAGE)} {further[:MOST_LETTERS_ON_A_PAGE_KEY]}".rstrip()

    def _group_label(self, group: Key) -> str:
        """Characters, completions and other keys each have lines of their own."""
        lines = []
        for kind, keys in groupby(_members(group), _kind):
            labels = [SPACE_IN_A_GROUP if key.name == " " else self.label(key) for key in keys]
            divider = " " if kind == "character" else "\t"
            lines.append(divider.join(label for label in labels if label))
        return "\n".join(line for line in lines if line)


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
