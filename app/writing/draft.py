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
    """A message, with its `head` before the cursor and its `tail` behind it.

    `spaced` means that a whole word was just entered: a space comes before the next one.
    `earlier` has the messages that this run has put aside.
    """

    head: str = ""
    spaced: bool = False
    shift: bool = False
    tail: str = ""
    earlier: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return self.head + self.tail

    @property
    def context(self) -> str:
        """What the next letter follows: the head, with the space that is still to come."""
        return self.head + " " if self.spaced else self.head

    @property
    def shown(self) -> str:
        """The text as the bar shows it."""
        return self.context + self.tail

    @property
    def cursor(self) -> int:
        """How many characters of `shown` stand before the cursor."""
        return len(self.context)

    @property
    def transcript(self) -> str:
        """All the messages of this run, one after another."""
        joined = ""
        for message in (*self.earlier, self.text):
            needs_space = joined[-1:].strip() and message[:1].strip()
            joined += " " + message if needs_space else message
        return joined

    @property
    def prefix(self) -> str:
        """The word under way."""
        return unfinished_word(self.context)

    @property
    def before_word(self) -> str:
        """The text before the word under way."""
        return self.context.removesuffix(self.prefix)

    @property
    def begins_sentence(self) -> bool:
        """Whether the next letter is the first of a sentence."""
        return bool(BEFORE_SENTENCE.search(self.context[-ENDING_CHARACTERS:]))

    def cased(self, word: str) -> str:
        """With a capital if shift is on. A letter whose capital is two letters stays as it is."""
        capital = word[:1].upper()
        return capital + word[1:] if self.shift and len(capital) == 1 else word

    def with_character(self, character: str) -> "Draft":
        before = self.head if character in CLOSING_SIGNS else self.context
        return self._with_head(before + self.cased(character))

    def with_completion(self, word: str) -> "Draft":
        """The word takes the place of the one under way, and keeps the capitals that were typed."""
        whole = _with_capitals_of(self.prefix, word) if self.prefix else self.cased(word)
        return self._with_whole_word(self.before_word + whole)

    def past_punctuation(self) -> "Draft":
        """With the space that a word needs after a clause or a sentence."""
        return replace(self, spaced=True) if self.head.endswith(tuple(".,?!:;")) else self

    def with_words(self, words: str) -> "Draft":
        gap = " " if self.context[-1:].strip() else ""
        return self._with_whole_word(self.context + gap + self.cased(words))

    def without_character(self) -> "Draft":
        return self._with_head(self.context[:-1])

    def without_word(self) -> "Draft":
        head = self.head.rstrip()
        last_word = re.split(r"\s", head)[-1]
        return self._with_head(head.removesuffix(last_word))

    def shifted(self) -> "Draft":
        return replace(self, shift=not self.shift)

    def with_cursor_at(self, position: int) -> "Draft":
        return Draft(self.text[:position], tail=self.text[position:], earlier=self.earlier)

    def followed_by(self, message: str) -> "Draft":
        """This one is put aside, and that one is the draft."""
        return Draft(message, earlier=(*self.earlier, self.text))

    def _with_head(self, head: str) -> "Draft":
        return replace(self, head=head, spaced=False, shift=False)

    def _with_whole_word(self, head: str) -> "Draft":
        """Its space waits for the next word, unless one follows already."""
        if self.tail[:1].isalnum():
            return self._with_head(head + " ")
        return replace(self._with_head(head), spaced=True)


def _with_capitals_of(typed: str, word: str) -> str:
    """Apostrophes do not count, since they may have been left out."""
    typed_letters = iter(typed.replace("'", ""))
    written = ""
    for character in word:
        is_capital = character != "'" and next(typed_letters, "").isupper()
        written += character.upper() if is_capital else character
    return written
