"""What a person tends to write: their words, the words before them, and their capitals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]*)?")
SENTENCE_END = re.compile(r"[.?!\n]")
# It stands before a sentence's first word, as in the trigram model.
START = "<s>"
# Only so much of a text's end is searched, however long it grows.
LONGEST_SENTENCE = 200
LONGEST_WORD = 64


@dataclass
class Habits:
    """`sequences` count two or three words in a row, with spaces between them.

    `capitals` has the words that were last written with a capital inside a sentence.
    """

    words: Counter[str] = field(default_factory=Counter)
    sequences: Counter[str] = field(default_factory=Counter)
    capitals: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, text: str) -> "Habits":
        """The habits that one text shows."""
        habits = cls()
        for sentence in SENTENCE_END.split(text):
            written = WORD.findall(sentence)
            words = [START, *(word.lower() for word in written)]
            habits.words.update(word for word in words[1:] if len(word) > 1)
            habits.sequences.update(_sequences(words))
            habits.capitals |= {word.lower(): word for word in written[1:]}
        return habits

    def __add__(self, later: "Habits") -> "Habits":
        return Habits(
            self.words + later.words,
            self.sequences + later.sequences,
            self.capitals | later.capitals,
        )

    def __sub__(self, earlier: "Habits") -> "Habits":
        return Habits(self.words - earlier.words, self.sequences - earlier.sequences, self.capitals)

    def following(self) -> dict[str, Counter[str]]:
        """For one word or two, the words that came next."""
        found: dict[str, Counter[str]] = {}
        for sequence, count in self.sequences.items():
            before, _, word = sequence.rpartition(" ")
            found.setdefault(before, Counter())[word] = count
        return found


def sentence_under_way(text: str) -> str:
    return SENTENCE_END.split(text[-LONGEST_SENTENCE:])[-1].strip()


def history(text: str) -> list[str]:
    """The last two words of the sentence under way, counting its start as one."""
    return [START, *WORD.findall(sentence_under_way(text).lower())][-2:]


def unfinished_word(text: str) -> str:
    """The word that a text ends in; empty if it ends in anything else."""
    ending = text[-LONGEST_WORD:]
    for word in WORD.finditer(ending):
        if word.end() == len(ending):
            return word[0]
    return ""


def bare(word: str) -> str:
    """As it is typed by someone who leaves out capitals and apostrophes."""
    return word.lower().replace("'", "")


def _sequences(words: list[str]) -> Iterator[str]:
    for length in (2, 3):
        yield from (" ".join(words[n : n + length]) for n in range(len(words) + 1 - length))
