"""The speller's state: targets go in, text and labels come out."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.texts import ENGLISH, Texts, texts_in
from app.writing.draft import Draft
from app.writing.habits import bare, sentence_under_way
from app.writing.labels import label
from app.writing.language import Forecast, Language
from paradigms import Paradigm
from paradigms.keyboards import (
    BACK,
    COMPLETIONS,
    PHRASES,
    WORD,
    Key,
    Page,
    load_keyboard,
    writes_sentences,
)

USUAL_SHARES = {"backspace": 0.06, ".": 0.012, ",": 0.01, "shift": 0.012, BACK: 0.04}
OTHER_SHARE = 0.003
COMPLETION_SHARE = 0.08
# A question has about five words, so this is the chance that it ends after any one of them.
QUESTION_END_SHARE = 0.2
# No key's prior falls below this share of an even one, so that any text stays within reach.
EVEN_SHARE = 0.4
MOST_TIMES_EVEN = 8
# A key that is taken back keeps this share of its prior in that place, down to a floor.
TAKEN_BACK_SHARE, LEAST_TAKEN_BACK_SHARE = 0.1, 0.01
ALPHA_HZ = 10.0
MOST_UNDOS = 200
NO_PREDICTION = "Word prediction failed ({!r}), so spelling goes on without it."
# A completion is known by its word, since that may move to another key; any other by its targets.
Choice = str | tuple[int, ...]


class Speller:
    """Without a `language` there are no completions, prior or unasked capitals; trees are even."""

    def __init__(
        self,
        paradigm: Paradigm,
        keyboard: str,
        letters: str,
        language: Language | None = None,
        phrases: Sequence[str] = (),
        text: str = "",
        with_enter: bool = False,
        texts: Texts | None = None,
    ) -> None:
        self.language, self.letters, self.texts = language, letters, texts or texts_in(ENGLISH)
        self.phrases = dict(zip(PHRASES, phrases, strict=False))
        words = self.texts("writing.words").split()
        self.home = load_keyboard(keyboard, paradigm, letters, self._weights(), with_enter, words)
        self.names = set(Key("", self.home).leaves())
        self._writes_sentences = language is not None and writes_sentences(keyboard, paradigm)
        self.draft = self._with_shift_set(Draft(text))
        self.path: list[int] = []
        self.paused = False
        self.wake_target = int(np.abs(paradigm.frequencies - ALPHA_HZ).min(axis=1).argmax())
        self.completions: dict[str, tuple[str, float]] = {}
        self._history: list[Draft] = []
        self._walked: list[int] = []
        self._standing: dict[int, int] = {}
        self._deleted: list[int] = []
        self._next_letters: dict[str, float] = {}
        self._passed_over: set[str] = set()
        # The choice that last added to each text, and how often each was taken back after it.
        self._added: dict[str, Choice] = {}
        self._taken_back: Counter[tuple[str, Choice]] = Counter()
        self._problem: str | None = None
        self._predicted = False
        self.predict()

    def copy(self) -> "Speller":
        """One that goes its own way, and shares the language and the keyboard."""
        return deepcopy(
            self, {id(shared): shared for shared in (self.language, self.texts, self.home)}
        )

    @property
    def page(self) -> Page:
        page = self.home
        for target in self.path:
            page = (page[target] or Key("")).page
        return page

    def take_deleted(self) -> list[int]:
        """The trials whose selections have been taken back since this was last asked."""
        deleted, self._deleted = self._deleted, []
        return deleted

    def take_problem(self) -> str | None:
        """What went wrong since this was last asked, if anything."""
        problem, self._problem = self._problem, None
        forecast = self.language.forecast if self.language else None
        return problem or (forecast.take_problem() if forecast else None)

    def consult(self, forecast: Forecast) -> None:
        """Predict with a pretrained model too, wherever its answer is ready."""
        if self.language:
            self.language.forecast, self._predicted = forecast, False
            self.predict()

    def select(self, target: int, trial: int = 0, predict: bool = True) -> str | None:
        """Act on a selection. Returns the name of the key pressed, if it was not just a group.

        Without `predict`, the completions and the prior wait for a call of that method.
        """
        if self.paused:
            self.paused = target != self.wake_target
            return None if self.paused else "wake"
        key = self.page[target]
        if key is None:
            return None
        if key.page:
            self.path.append(target)
            self._walked.append(trial)
            return None
        if key.name == BACK:
            self._taken_back[self.draft.shown, tuple(self.path)] += 1
            self.path.pop()
            self._deleted += self._walked[-1:]
            del self._walked[-1:]
            return BACK
        before, choice = self.draft.shown, self._choice(target)
        trials, self.path, self._walked = (*self._walked, trial), [], []
        self._press(key.name, trials)
        self._note_change(before, key.name, choice)
        if predict:
            self.predict()
        return key.name

    def predict(self) -> None:
        try:
            if self.language and not self._predicted:
                self._offer(self.language)
                if self.language.forecast:
                    self.language.forecast.expect(self._sentences_ahead())
        except Exception as error:
            self.language, self.completions = None, {}
            self._problem = NO_PREDICTION.format(error)
        self._predicted = True

    def after(self, name: str) -> Draft:
        """The draft as it would be after a key."""
        draft = self.draft
        if name == "undo":
            return self._history[-1] if self._history else draft
        if name == "shift":
            return draft.shifted()
        if name in self.completions:
            draft = self._completed(self.completions[name][0])
        elif name in self.phrases or name.startswith(WORD):
            draft = self._for_word.with_words(self.phrases.get(name, name.removeprefix(WORD)))
        elif name == "backspace":
            draft = draft.without_character()
        elif name == "delete_word":
            draft = draft.without_word()
        elif len(name) == 1:
            draft = draft.with_character(name)
        else:
            return draft
        return self._with_shift_set(draft)

    def labels(self) -> tuple[str, ...]:
        if self.paused:
            return tuple(
                self.texts("key.wake") * (t == self.wake_target) for t in range(len(self.home))
            )
        return tuple(label(key, self) if key else "" for key in self.page)

    def suggestions(self) -> tuple[int, ...]:
        """The targets that complete a word at once."""
        page = () if self.paused else self.page
        return tuple(t for t, key in enumerate(page) if key and key.name in self.completions)

    def prior(self) -> NDArray[np.float64] | None:
        """(target,) probabilities of the next selection."""
        if self.paused:
            return None
        choices = map(self._choice, range(len(self.page)))
        times = np.array([self._taken_back[self.draft.shown, choice] for choice in choices])
        if self.language is None and not times.any():
            return None
        weights = self._times_even(self.language) if self.language else np.ones(len(times))
        weights = weights * (TAKEN_BACK_SHARE**times).clip(min=LEAST_TAKEN_BACK_SHARE)
        return weights / weights.sum()

    def _times_even(self, language: Language) -> NDArray[np.float64]:
        """(target,): how many times an even share the language gives each."""
        shares = Counter(USUAL_SHARES)
        shares.update(self._next_letters or dict.fromkeys(language.letters + " ", 0.03))
        shares.update({name: share for name, (_, share) in self.completions.items()})
        mass = np.array(
            [sum(shares[n] + OTHER_SHARE for n in key.leaves()) if key else 0 for key in self.page]
        )
        return (EVEN_SHARE + (1 - EVEN_SHARE) * mass / mass.mean()).clip(max=MOST_TIMES_EVEN)

    def _choice(self, target: int) -> Choice:
        key = self.page[target]
        if key and key.name in self.completions:
            return self.completions[key.name][0]
        return (*self.path, target)

    def _note_change(self, before: str, name: str, choice: Choice) -> None:
        text = self.draft.shown
        if name not in ("undo", "backspace", "delete_word"):
            if text != before:
                self._added = dict([*self._added.items(), (before, choice)][-MOST_UNDOS:])
            return
        # What was deleted only to get at an earlier mistake was no mistake itself.
        for place in [place for place in self._taken_back if not text.startswith(place[0])]:
            del self._taken_back[place]
        # Deleting a word says nothing against its first letter, unless that was all of it.
        is_one_key = name != "delete_word" or len(before) == len(text) + 1
        if is_one_key and text in self._added:
            self._taken_back[text, self._added.pop(text)] += 1

    def _completed(self, word: str) -> Draft:
        draft = self._for_word
        if word == "?":
            return draft.with_character(word)
        if self._writes_sentences and (spaced := draft.past_punctuation()) != draft:
            draft = self._with_capital(spaced)
        return draft.with_completion(word)

    @property
    def _has_capital_keys(self) -> bool:
        return self.letters[0].upper() in self.names

    @property
    def _for_word(self) -> Draft:
        """The draft that a whole word joins. Capital keys leave the shift to words alone."""
        return self._with_capital(self.draft) if self._has_capital_keys else self.draft

    def _with_shift_set(self, draft: Draft) -> Draft:
        """Beside keys for the capitals, shift would only show each of them twice."""
        return draft if self._has_capital_keys else self._with_capital(draft)

    def _with_capital(self, draft: Draft) -> Draft:
        """A sentence gets its capital unasked, but only where a key can refuse it."""
        capital = self._writes_sentences and "shift" in self.names and draft.begins_sentence
        return replace(draft, shift=True) if capital else draft

    def _press(self, name: str, trials: tuple[int, ...]) -> None:
        self.paused = name == "pause"
        before, after = self.draft, self.after(name)
        if name == "undo":
            del self._history[-1:]
        elif after != before:
            self._history = [*self._history[-MOST_UNDOS:], before]
        self.draft = after
        if len(after.text) < len(before.text):
            self._deleted += [t for t, n in self._standing.items() if n > len(after.text)]
            self._standing = {t: n for t, n in self._standing.items() if n <= len(after.text)}
        elif len(after.text) > len(before.text):
            self._standing |= dict.fromkeys(trials, len(after.text))
        if not after.prefix or not after.text.startswith(before.text) or name == "undo":
            self._passed_over = set()
        elif after.text != before.text:
            self._passed_over |= {word for word, _ in self.completions.values()}
        self._predicted = False

    def _offer(self, language: Language) -> None:
        prefix = self.draft.prefix
        likely = language.likely_words(self.draft.shown.removesuffix(prefix), prefix)
        slots = [name for name in COMPLETIONS if name in self.names]
        typed = prefix.lower()
        # A word that lacks only its capital or apostrophe is offered even if it was passed over.
        shares = {
            word: share
            for word, share in likely.items()
            if word not in (prefix, typed)
            and (word not in self._passed_over or bare(word) == typed)
        }
        if self._question_mark_is_far() and language.is_question(self.draft.text):
            whole = sum(likely.get(word, 0) for word in {prefix, typed}) if prefix else 1
            shares["?"] = QUESTION_END_SHARE * whole
        best = heapq.nlargest(len(slots), shares, shares.__getitem__)
        # A word that stays keeps its key.
        placed = {name: word for name, (word, _) in self.completions.items() if word in best}
        new = [word for word in best if word not in placed.values()]
        placed |= zip([name for name in slots if name not in placed], new, strict=False)
        self.completions = {name: (placed[name], shares[placed[name]]) for name in sorted(placed)}
        self._next_letters = defaultdict(float)
        at, draft = len(bare(prefix)), self._for_word
        for word, share in likely.items():
            if word not in best:
                letter = bare(word)[at : at + 1] or " "
                capital = draft.cased(letter)
                self._next_letters[capital if capital in self.names else letter] += share

    def _sentences_ahead(self) -> list[str]:
        """What stands before the word under way, and may stand before the next."""
        draft, offers = self.draft, self.completions
        likeliest = sorted(offers, key=lambda name: -offers[name][1])
        texts = [draft.shown.removesuffix(draft.prefix), *(self.after(n).text for n in likeliest)]
        return [sentence_under_way(text) for text in (*texts, draft.text, f"{draft.text},", "")]

    def _question_mark_is_far(self) -> bool:
        return self._writes_sentences and "?" in self.names and Key("?") not in self.home

    def _weights(self) -> Mapping[str, float]:
        """The tree is built once from these, so its keys never move."""
        weights = {name: 0.0 for name in PHRASES if name not in self.phrases}
        if self.language is None:
            return weights | dict.fromkeys(COMPLETIONS, 0.0)
        letters = {c: share + OTHER_SHARE for c, share in self.language.letter_shares().items()}
        return weights | letters | USUAL_SHARES | dict.fromkeys(COMPLETIONS, COMPLETION_SHARE)
