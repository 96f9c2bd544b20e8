"""Which letters and words are likely next, from word frequencies and the person's own words."""

import re
import tomllib
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from paradigms import SpellerError
from paradigms.errors import suggestion

VOCABULARY = 40_000
# One use makes an own word as likely as the thousandth commonest word of the language.
OWN_WORD_FREQUENCY = 1e-4
WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]*)?")


def alphabet(code: str) -> str:
    languages = tomllib.loads(Path(__file__).with_name("languages.toml").read_text("utf-8"))
    if code not in languages:
        raise SpellerError(f'No language "{code}". {suggestion(code, languages)}')
    return languages[code]


def words_in(text: str) -> Counter[str]:
    return Counter(word.lower() for word in WORD.findall(text) if len(word) > 1)


def unfinished_word(text: str) -> str:
    last = [*WORD.finditer(text[-64:])][-1:]
    return last[0][0] if last and last[0].end() == len(text[-64:]) else ""


class Language:
    def __init__(self, code: str, own_words: Mapping[str, int] | None = None) -> None:
        from wordfreq import get_frequency_list

        self.letters = alphabet(code)
        self.own_words = Counter(own_words)
        allowed = set(self.letters + "'")
        frequencies: dict[str, float] = {}
        for centibels, words in enumerate(get_frequency_list(code, "small")):
            if len(frequencies) < VOCABULARY:
                frequencies |= {w: 10 ** (-centibels / 100) for w in words if set(w) <= allowed}
        self._words = sorted(frequencies)
        self._frequencies = np.array([frequencies[word] for word in self._words])
        self._before = np.concatenate([[0], np.cumsum(self._frequencies)])

    def letter_shares(self) -> dict[str, float]:
        """How often each letter, and the space, occurs in running text."""
        counts: Counter[str] = Counter()
        for index in np.argsort(-self._frequencies, kind="stable")[:3000]:
            for letter in self._words[index] + " ":
                counts[letter] += self._frequencies[index]
        return {letter: count / counts.total() for letter, count in counts.items()}

    def next_letters(self, prefix: str, recent: Counter[str]) -> dict[str, float]:
        """Probabilities of the next letter, or of a space; empty after an unknown beginning."""
        prefix = prefix.lower()
        mass = {c: self._mass(*self._span(prefix + c)) for c in self.letters + "'"}
        first, stop = self._span(prefix)
        if first < stop and self._words[first] == prefix:
            mass[" "] = self._frequencies[first]
        for word, frequency in self._own(prefix, recent).items():
            letter = word[len(prefix) :][:1] or " "
            mass[letter] = mass.get(letter, 0) + frequency
        total = sum(mass.values())
        return {letter: share / total for letter, share in mass.items() if share > 0}

    def completions(self, prefix: str, recent: Counter[str], count: int) -> list[tuple[str, float]]:
        """The likeliest words that begin so and are longer, with their probabilities."""
        prefix = prefix.lower()
        first, stop = self._span(prefix)
        frequencies = self._frequencies[first:stop]
        best = np.arange(stop - first)
        if len(best) > count + 1:
            best = np.argpartition(-frequencies, count)[: count + 1]
        own = self._own(prefix, recent)
        found = Counter({self._words[first + i]: frequencies[i] for i in best})
        found.update(own)
        found.pop(prefix, None)
        total = self._mass(first, stop) + sum(own.values())
        ranked = sorted(found, key=lambda word: (-found[word], word))
        return [(word, found[word] / total) for word in ranked[:count]]

    def _own(self, prefix: str, recent: Counter[str]) -> dict[str, float]:
        """`recent` are the words of the text at hand, which count before they are stored."""
        return {
            word: OWN_WORD_FREQUENCY * (self.own_words[word] + recent[word])
            for word in (*self.own_words, *recent)
            if word.startswith(prefix)
        }

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._words, prefix), bisect_left(self._words, prefix + "\U0010ffff")

    def _mass(self, first: int, stop: int) -> float:
        return float(self._before[stop] - self._before[first])
