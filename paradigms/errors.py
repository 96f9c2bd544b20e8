"""The one error type that is shown to users, and wording that messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class SpellerError(ValueError):
    """A fault that the user can mend. Its message names the cause and the remedy.

    >>> from paradigms import make_paradigm
    >>> make_paradigm([10])
    Traceback (most recent call last):
    paradigms.errors.SpellerError: Give from 2 to 1024 frequencies, not 1.
    """


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistaken word, or else all of them."""
    options = list(choices)
    nearest = get_close_matches(word.lower(), options, n=1)
    listed = f"Choose from: {', '.join(options)}."
    return f'Did you mean "{nearest[0]}"? {listed}' if nearest else listed


def counted(number: int, thing: str) -> str:
    """Such as "1 trial" or "3 trials"."""
    if number == 1:
        return f"1 {thing}"
    return f"{number} {thing}s"
