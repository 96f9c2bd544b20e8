"""How likely each target is before any EEG: by the language, and by what was just taken back."""

from collections import Counter

import numpy as np

from app.writing.editing import DELETING_KEYS, MOST_UNDOS
from app.writing.prediction import Predictor
from paradigms.arrays import Array
from paradigms.keyboards import BACK, Page

# The shares of selections that the language says nothing about.
USUAL_SHARES = {"backspace": 0.06, ".": 0.012, ",": 0.01, "shift": 0.012, BACK: 0.04}
# Every key gets this much more.
OTHER_SHARE = 0.003
# A page of rare keys is no likelier for having more than so many.
MOST_KEYS_COUNTED = 12
# Each letter's share in a word that the language does not know.
UNKNOWN_LETTER_SHARE = 0.03
# No key's prior falls below this share of an even one, so that any text stays within reach.
EVEN_SHARE = 0.4
MOST_TIMES_EVEN = 8
# A key that is taken back keeps this share of its prior in that place, down to a floor.
TAKEN_BACK_SHARE = 0.1
LEAST_TAKEN_BACK_SHARE = 0.01
# A completion is known by its word, since that may move to another key; any other by its targets.
Choice = str | tuple[int, ...]


def times_even(page: Page, predictor: Predictor, letters: str) -> Array:
    """(target,): how many times an even share the language gives each."""
    shares = Counter(USUAL_SHARES)
    shares.update(predictor.next_letters or dict.fromkeys(letters + " ", UNKNOWN_LETTER_SHARE))
    shares.update({name: share for name, (_, share) in predictor.completions.items()})
    mass = np.zeros(len(page))
    for target, key in enumerate(page):
        if key:
            names = list(key.leaves())
            mass[target] = sum(shares[name] for name in names)
            mass[target] += OTHER_SHARE * min(len(names), MOST_KEYS_COUNTED)
    return (EVEN_SHARE + (1 - EVEN_SHARE) * mass / mass.mean()).clip(max=MOST_TIMES_EVEN)


class TakenBack:
    """The choices that were deleted or left again. A place is the text that stood before one."""

    def __init__(self) -> None:
        self._last_added: dict[str, Choice] = {}
        self._counts: Counter[tuple[str, Choice]] = Counter()

    def shares(self, place: str, choices: list[Choice]) -> Array:
        """(choice,): the share of its prior that each keeps in this place."""
        counts = np.array([self._counts[place, choice] for choice in choices])
        return (TAKEN_BACK_SHARE**counts).clip(min=LEAST_TAKEN_BACK_SHARE)

    def count(self, place: str, choice: Choice) -> None:
        self._counts[place, choice] += 1

    def follow(self, before: str, after: str, name: str, choice: Choice) -> None:
        """The key of that name, which was this choice, has changed the text so."""
        if name in DELETING_KEYS:
            self._follow_deletion(before, after, name)
        elif after != before:
            self._last_added[before] = choice
            if len(self._last_added) > MOST_UNDOS:
                oldest = next(iter(self._last_added))
                del self._last_added[oldest]

    def _follow_deletion(self, before: str, after: str, name: str) -> None:
        # What was deleted only to get at an earlier mistake was no mistake itself.
        for place, choice in list(self._counts):
            if not after.startswith(place):
                del self._counts[place, choice]
        # Deleting a word says nothing against its first letter, unless that was all of it.
        is_one_key = name != "delete_word" or len(before) == len(after) + 1
        if is_one_key and after in self._last_added:
            self.count(after, self._last_added.pop(after))
