"""How often each key is expected to be used. With few targets, heavier keys take fewer steps.

The tree is built once from these, so its keys never move.
"""

from collections.abc import Collection
from string import digits, punctuation

from app.writing.language import Language
from paradigms.keyboards import COMPLETIONS, HELP, PAGE, PHRASES, SAVED, USUAL_WEIGHT

TALK_PAGE = f"{PAGE}talk"
# These are weighed against each other on the talk page and below it.
TALK_WEIGHTS = {
    "yes": 0.2,
    "no": 0.2,
    "speak": 0.03,
    "pause": 0.03,
    "word_left": 0.02,
    "new_message": 0.02,
} | dict.fromkeys(SAVED, 0.001)
# With prediction, these are near the shares of selections in benchmarks/everyday.txt. The letters
# weigh more than there, for the sake of names and rare words.
COMPLETION_WEIGHTS = dict(zip(COMPLETIONS, (0.24, 0.12, 0.08, 0.05, 0.04, 0.03), strict=True))
LETTERS_WEIGHT = 0.7
LEAST_LETTER_WEIGHT = 0.003
SIGN_WEIGHTS = {" ": 0.04, ".": 0.04, ",": 0.01, "?": 0.004, "'": 0.004}
RARE_SIGN_WEIGHT = 0.0005
EDITING_WEIGHTS = {"shift": 0.012, "undo": 0.01}
# These must be near however seldom they are used. Each weighs this share of one target, which is
# as much as the letters can spare.
SHARES_OF_A_TARGET = {HELP: 0.4, TALK_PAGE: 0.4, "backspace": 0.24}


def tree_weights(
    language: Language | None, targets: int, phrases: int, without: Collection[str]
) -> dict[str, float]:
    """A key of weight 0 is left out, and one that is not listed has `USUAL_WEIGHT`."""
    if language is None:
        weights = dict.fromkeys(COMPLETIONS, 0.0) | {TALK_PAGE: USUAL_WEIGHT}
    else:
        weights = _with_prediction(language, targets)
    return weights | TALK_WEIGHTS | dict.fromkeys([*PHRASES[phrases:], *without], 0.0)


def _with_prediction(language: Language, targets: int) -> dict[str, float]:
    weights = dict.fromkeys(digits + punctuation, RARE_SIGN_WEIGHT)
    for letter, share in language.letter_shares().items():
        weights[letter] = LETTERS_WEIGHT * share + LEAST_LETTER_WEIGHT
    weights |= {name: share / targets for name, share in SHARES_OF_A_TARGET.items()}
    return weights | SIGN_WEIGHTS | EDITING_WEIGHTS | COMPLETION_WEIGHTS
