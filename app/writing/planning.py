"""Which target to look at next, for someone who wants to write a given text."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from app.writing import cursor
from app.writing.draft import CLOSING_SIGNS, agreement
from app.writing.speller import Speller
from paradigms import SpellerError
from paradigms.keyboards import BACK, CANCEL_HELP, HELP, WAKE, routes

SIGNS_AFTER_A_WORD = ".,?!"


@dataclass(frozen=True)
class KeyboardView:
    """What a person can tell from the screen. It also travels to a simulated participant.

    `tail` is the part of the `text` behind the cursor. `first_steps` gives the target that leads
    to each key that would do something; for those not ahead, that is the way back. `results`
    gives what each completion would leave before the cursor.
    """

    text: str
    spaced: bool
    shift: bool
    wake_target: int | None
    first_steps: Mapping[str, int]
    results: Mapping[str, str]
    tail: str = ""

    @classmethod
    def of(cls, speller: Speller) -> "KeyboardView":
        draft = speller.draft
        results = {name: speller.after(name).head for name in speller.completions}
        steps = _first_steps(speller)
        wake_target = steps.get(WAKE)
        return cls(draft.text, draft.spaced, draft.shift, wake_target, steps, results, draft.tail)

    @property
    def head(self) -> str:
        """The text before the cursor."""
        return self.text.removesuffix(self.tail)

    def to_table(self) -> dict[str, Any]:
        return asdict(self)

    def key_towards(self, goal: str, tail: str = "") -> str | None:
        """The key to press next, mending any mistake first.

        None once the `goal` stands before the cursor, and the `tail` behind it.
        """
        if self.tail != tail:
            if not self.text.endswith(tail):
                return "undo"
            return cursor.key_towards(self.text, len(self.head), len(self.text) - len(tail))
        if self.head == goal:
            return None
        if completion := self._completion_towards(goal):
            return completion
        if not goal.startswith(self.head):
            return self._key_that_mends(goal)
        return self._key_for_next_character(goal)

    def target_towards(self, goal: str) -> int | None:
        """The first target on the way to that key."""
        if self.wake_target is not None:
            return self.wake_target
        return self.first_steps.get(self.key_towards(goal) or "")

    def _completion_towards(self, goal: str) -> str | None:
        """The one that writes most of the goal, and ends where a word of it ends."""
        for name, result in sorted(self.results.items(), key=lambda pair: -len(pair[1])):
            following = goal[len(result) : len(result) + 1]
            ends_word = result.endswith("?") or following in ("", " ", *SIGNS_AFTER_A_WORD)
            if goal.startswith(result) and ends_word:
                return name
        return None

    def _key_that_mends(self, goal: str) -> str:
        wrong_characters = len(self.head) - agreement(goal, self.head)
        was_whole_word = self.spaced and wrong_characters > 1
        if was_whole_word and "undo" in self.first_steps:
            return "undo"
        return "backspace"

    def _key_for_next_character(self, goal: str) -> str:
        rest = goal.removeprefix(self.head)
        if self.spaced and rest[0] not in (" ", *SIGNS_AFTER_A_WORD):
            return "backspace"
        # The space after a completion comes by itself, once a word follows it.
        if self.spaced and rest[0] == " " and len(rest) > 1 and rest[1] not in CLOSING_SIGNS:
            return self._key_for(rest[1])
        return self._key_for(rest[0])

    def _key_for(self, character: str) -> str:
        """Its own key, or shift if that has to be changed first."""
        if character in self.first_steps:
            would_be_capital = self.shift and character != character.upper()
            return "shift" if would_be_capital else character
        needs_shift = character != character.lower() and not self.shift
        return "shift" if needs_shift else character.lower()


def _first_steps(speller: Speller) -> dict[str, int]:
    idle = speller.idle_keys()
    ahead = {name: way[0] for name, way in routes(speller.page).items() if name not in idle}
    # With two targets there is no way back, so any key is pressed, and then deleted.
    ways_out = [ahead[name] for name in (WAKE, BACK, *ahead) if name in ahead]
    if not ways_out:
        return {}
    steps = dict.fromkeys(sorted(speller.names - idle), ways_out[0]) | ahead
    if speller.is_calling and HELP in steps:
        steps.setdefault(CANCEL_HELP, steps.pop(HELP))
    return steps


def unwritable(speller: Speller, text: str) -> list[str]:
    """The characters of a text that this keyboard lacks."""
    capitals = {name.upper() for name in speller.names} if "shift" in speller.names else set()
    return sorted(set(text) - speller.names - capitals)


def plan(speller: Speller, text: str) -> list[int]:
    """The targets that write a text, with no mistakes made."""
    if missing := unwritable(speller, text):
        raise SpellerError(
            f"This keyboard cannot write {', '.join(map(repr, missing))}. "
            "Change the text, or pass another --keyboard or --language."
        )
    writer = speller.copy()
    targets: list[int] = []
    ways = routes(writer.home)
    while (name := KeyboardView.of(writer).key_towards(text)) is not None:
        for target in ways[name]:
            writer.select(target)
            targets.append(target)
    return targets
