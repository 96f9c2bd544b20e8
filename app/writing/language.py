"""Which words are likely next: by frequency, by the words before, and by the person's habits."""

import contextlib
import re
import tomllib
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from app.writing.habits import WORD, Habits, bare, history, sentence_under_way
from paradigms import SpellerError
from paradigms.errors import suggestion

VOCABULARY = 40_000
# Of the words that begin alike, only the commonest are weighed, so that no frame is missed.
MOST_CANDIDATES = 2000
# The rest goes by frequency alone, which covers words that the trigram model lacks.
TRIGRAM_SHARE = 0.85
# The weight of a pretrained model in its geometric mean with the counted ones.
FORECAST_WEIGHT = 0.6
# One use makes an own word as likely as the thousandth commonest word of the language.
OWN_WORD_FREQUENCY = 1e-4
# After words that the person has written before, each different next word leaves this much room
# for one that is new, counted in uses (Witten and Bell's smoothing).
NOVELTY = 3.0
# The same for single words of everyday talk, whose few sentences lack most of the language.
WORD_NOVELTY = 20.0
# So much of the text at hand counts as the person's habits before it is stored.
RECENT_CHARACTERS = 2000
# The letters are counted in so many of the commonest words.
WORDS_FOR_LETTERS = 3000
# Most words are on offer after so many of their letters.
LETTERS_BEFORE_COMPLETION = 3
TRIGRAM_LOG_BASE = 1.0001
LAST_CHARACTER = "\U0010ffff"


def language_codes() -> list[str]:
    return list(_alphabets())


def alphabet(code: str) -> str:
    if code not in _alphabets():
        raise SpellerError(f'No language "{code}". {suggestion(code, _alphabets())}')
    return _alphabets()[code]


@cache
def _alphabets() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("languages.toml").read_text("utf-8"))


def _conventional(kind: str, code: str) -> list[str]:
    tables = tomllib.loads(Path(__file__).with_name("conventions.toml").read_text("utf-8"))
    return str(tables[kind].get(code, "")).split()


@cache
def _english_trigrams() -> Callable[[list[str]], int]:
    """Takes a word and then its history backwards, and gives a logarithm to `TRIGRAM_LOG_BASE`."""
    import pocketsphinx

    pocketsphinx.set_loglevel("FATAL")
    model = Path(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))
    if str(model).isascii():
        return pocketsphinx.NGramModel.readfile(str(model)).prob
    # It passes UTF-8 to fopen, which on Windows takes the ANSI code page.
    with contextlib.chdir(model.parent):
        return pocketsphinx.NGramModel.readfile(model.name).prob


@cache
def _conversation(code: str) -> dict[str, Counter[str]]:
    """For two words, one or none, the words that come next in everyday talk."""
    path = Path(__file__).with_name(f"conversation-{code}.txt")
    if not path.exists():
        return {}
    following = Habits.of(re.sub("#.*", "", path.read_text("utf-8"))).following()
    words = Counter[str]()
    for context, seen in following.items():
        if " " not in context:
            words.update(seen)
    return following | {"": words}


class Forecast(Protocol):
    """A pretrained model's view of what follows the beginning of a sentence."""

    def expect(self, sentences: Sequence[str]) -> None:
        """These may be asked for next, the likeliest first."""

    def next_words(self, sentence: str) -> NDArray[np.float32] | None:
        """The probabilities of `Language.words`, or None if they are not ready."""

    def take_problem(self) -> str | None: ...


@cache
def _vocabulary(code: str) -> tuple[list[str], NDArray[np.float64]]:
    """The commonest words that its letters can write, sorted as typed, and their frequencies."""
    from wordfreq import get_frequency_list

    letters = alphabet(code)
    is_writable = re.compile(f"[{letters}][{letters}']*").fullmatch
    frequencies: dict[str, float] = {}
    for centibels, words in enumerate(get_frequency_list(code, "small")):
        if len(frequencies) < VOCABULARY:
            frequencies |= dict.fromkeys(filter(is_writable, words), 10 ** (-centibels / 100))
    in_order = sorted(frequencies, key=lambda word: (bare(word), word))
    return in_order, np.array([frequencies[word] for word in in_order])


class Language:
    """Word prediction in the language of that code, for someone with these habits."""

    def __init__(self, code: str, habits: Habits | None = None) -> None:
        self.letters = alphabet(code)
        self._habits = habits or Habits()
        self._capitals = {word.lower(): word for word in _conventional("capitals", code)}
        self._question_words = set(_conventional("questions", code))
        self.forecast: Forecast | None = None
        self._conversation = _conversation(code)
        self._following = self._habits.following()
        self._trigrams = _english_trigrams() if code == "en" else None
        self.words, self.frequencies = _vocabulary(code)
        self._commonest = lru_cache(maxsize=256)(self._find_commonest)
        self._rows = {word: row for row, word in enumerate(self.words)}

    def letter_shares(self) -> dict[str, float]:
        """How often each letter is typed by someone who takes completions."""
        counts: Counter[str] = Counter()
        for index in np.argsort(-self.frequencies, kind="stable")[:WORDS_FOR_LETTERS]:
            for letter in self.words[index][:LETTERS_BEFORE_COMPLETION]:
                counts[letter] += self.frequencies[index]
        return {letter: count / counts.total() for letter, count in counts.items()}

    def is_question(self, text: str) -> bool:
        """Whether the sentence under way, or a clause of it, begins as questions do."""
        clauses = sentence_under_way(text).lower().split(",")
        return any(self._question_words.intersection(WORD.findall(c)[:1]) for c in clauses)

    def likely_words(self, before: str, prefix: str) -> dict[str, float]:
        """The probabilities of the words that begin with `prefix`, after the text `before`.

        The prefix may lack its apostrophe. A word has its capital if the language or the person
        gives it one.
        """
        prefix = prefix.lower()
        words = history(before)
        recent = _recent(before[-RECENT_CHARACTERS:])
        # A clause begins much as a sentence does.
        words_of_clause = history(before.rpartition(",")[2])
        general = self._in_conversation(self._general(words, prefix), words_of_clause, prefix)
        found = Counter(self._with_forecast(general, before))
        for own in self._own_words(recent, words, prefix):
            found.update(own)
        total = found.total()
        capitals = self._habits.capitals | recent.capitals | self._capitals
        return {capitals.get(word, word): share / total for word, share in found.items()}

    def _own_words(
        self, recent: Habits, words: Sequence[str], prefix: str
    ) -> Iterator[dict[str, float]]:
        """What to add for the words that the person has used, and has used after these `words`."""
        for habits in (self._habits, recent):
            uses = habits.words.items()
            yield {w: OWN_WORD_FREQUENCY * count for w, count in uses if _begins(w, prefix)}
        lately = recent.following()
        for context in dict.fromkeys((words[-1], " ".join(words))):
            seen = self._following.get(context, Counter()) + lately.get(context, Counter())
            # The general words add up to 1, or did before the prefix narrowed them down.
            room = NOVELTY * len(seen)
            yield {word: count / room for word, count in seen.items() if _begins(word, prefix)}

    def _in_conversation(
        self, general: dict[str, float], words: Sequence[str], prefix: str
    ) -> dict[str, float]:
        """Witten and Bell's interpolation, from the longest context down to `general`."""
        # The probability that the longer contexts have left over.
        left = 1.0
        added = Counter[str]()
        for context in dict.fromkeys((" ".join(words), words[-1], "")):
            if seen := self._conversation.get(context):
                room = (NOVELTY if context else WORD_NOVELTY) * len(seen)
                each = left / (seen.total() + room)
                added.update({w: each * count for w, count in seen.items() if _begins(w, prefix)})
                left = each * room
        mixed = {word: left * share for word, share in general.items()}
        mixed |= {word: mixed.get(word, 0) + share for word, share in added.items()}
        return mixed

    def _with_forecast(self, shares: dict[str, float], before: str) -> dict[str, float]:
        """The weighted geometric mean with the pretrained model, if its answer is ready."""
        forecast = self.forecast.next_words(sentence_under_way(before)) if self.forecast else None
        if forecast is None:
            return shares
        words = [word for word in shares if word in self._rows]
        counted = np.array([shares[word] for word in words])
        modelled = forecast[[self._rows[word] for word in words]]
        mean = counted ** (1 - FORECAST_WEIGHT) * modelled**FORECAST_WEIGHT
        return shares | dict(zip(words, mean.tolist(), strict=True))

    def _find_commonest(self, prefix: str) -> tuple[list[str], NDArray[np.float64]]:
        """The words that begin with `prefix`, and their frequencies."""
        first = bisect_left(self.words, bare(prefix), key=bare)
        stop = bisect_left(self.words, bare(prefix) + LAST_CHARACTER, key=bare)
        rows = np.arange(first, stop)
        if "'" in prefix:
            rows = rows[[self.words[row].startswith(prefix) for row in rows]]
        rows = rows[np.argsort(-self.frequencies[rows], kind="stable")[:MOST_CANDIDATES]]
        return [self.words[row] for row in rows], self.frequencies[rows]

    def _general(self, words: Sequence[str], prefix: str) -> dict[str, float]:
        """The probabilities in the language at large, after these words."""
        candidates, shares = self._commonest(prefix)
        if self._trigrams:
            latest_first = words[::-1]
            logarithms = [self._trigrams([word, *latest_first]) for word in candidates]
            by_trigram = TRIGRAM_LOG_BASE ** np.array(logarithms, float)
            shares = shares + TRIGRAM_SHARE * (by_trigram - shares)
        return dict(zip(candidates, shares.tolist(), strict=True))


def _begins(word: str, prefix: str) -> bool:
    return word.startswith(prefix) or ("'" in word and bare(word).startswith(prefix))


@lru_cache(maxsize=2)
def _recent(text: str) -> Habits:
    """The text at hand counts before it is stored."""
    return Habits.of(text)
