"""The text being written, and what each key does to it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.writing.habits import unfinished_word

CLOSING_SIGNS = ".,?!:;)'\n "
# An ellipsis ends no sentence. A quotation mark or a bracket may open one.
BEFORE_SENTENCE = re.compile(r'(\A|\n|[?!] |(?<!\.)\. )[ "(]*\Z')
# Only so much of a text's end is searched, however long it grows.
ENDING_CHARACTERS = 64


def agreement(one: Sequence[object], other: Sequence[object]) -> int:
    """For how many characters or tokens two texts are the same from the start."""
    for index, (ours, theirs) in enumerate(zip(one, other, strict=False)):
        if ours != theirs:
            return index
    return min(len(one), len(other))


@dataclass(frozen=True)
class Draft:
    """`spaced` means that a whole word was just entered: a space comes before the next one."""

    text: str = ""
    spaced: bool = False
    shift: bool = False

    @property
    def shown(self) -> str:
        """With the space that is still to come."""
        return self.text + " " if self.spaced else self.text

    @property
    def prefix(self) -> str:
        """The word under way."""
        return unfinished_word(self.shown)

    @property
    def before_word(self) -> str:
        """The text before the word under way."""
        return self.shown.removesuffix(self.prefix)

    @property
    def begins_sentence(self) -> bool:
        """Whether the next letter is the first of a sentence."""
        return bool(BEFORE_SENTENCE.search(self.shown[-ENDING_CHARACTERS:]))

    def cased(self, word: str) -> str:
        """With a capital if shift is on. A letter whose capital is two letters stays as it is."""
        capital = word[:1].upper()
        return capital + word[1:] if self.shift and len(capital) == 1 else word

    def with_character(self, character: str) -> "Draft":
        before = self.text if character in CLOSING_SIGNS else self.shown
        return Draft(before + self.cased(character))

    def with_completion(self, word: str) -> "Draft":
        """The word takes the place of the one under way, and keeps the capitals that were typed."""
        whole = _with_capitals_of(self.prefix, word) if self.prefix else self.cased(word)
        return Draft(self.before_word + whole, spaced=True)

    def past_punctuation(self) -> "Draft":
        """With the space that a word needs after a clause or a sentence."""
        return replace(self, spaced=True) if self.text.endswith(tuple(".,?!:;")) else self

    def with_words(self, words: str) -> "Draft":
        gap = " " if self.shown[-1:].strip() else ""
        return Draft(self.shown + gap + self.cased(words), spaced=True)

    def without_character(self) -> "Draft":
        return Draft(self.shown[:-1])

    def without_word(self) -> "Draft":
        text = self.text.rstrip()
        last_word = re.split(r"\s", text)[-1]
        return Draft(text.removesuffix(last_word))

    def shifted(self) -> "Draft":
        return replace(self, shift=not self.shift)


def _with_capitals_of(typed: str, word: str) -> str:
    """Apostrophes do not count, since they may have been left out."""
    typed_letters = iter(typed.replace("'", ""))
    written = ""
    for character in word:
        is_capital = character != "'" and next(typed_letters, "").isupper()
        written += character.upper() if is_capital else character
    return written
