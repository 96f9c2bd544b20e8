"""The figures of one phrase or free run, from its markers. docs/results.md defines them."""

import re
from typing import Any

from calibration.evaluation.outcome import bits_per_minute
from calibration.recordings.copied_text import phrase_of
from calibration.recordings.records import TrialRecord
from calibration.recordings.session import RecordedRun
from decoders.trials import IDLE
from paradigms import events
from paradigms.keyboards import COMPLETIONS, PHRASES, WORD

# The keys that put another message in the place of the one under way.
OTHER_MESSAGE = re.compile(r"new_message|message\d+")


def figures_of_run(run: RecordedRun) -> dict[str, Any]:
    """A figure that the markers cannot give is None."""
    trials = [record for record in run.records if record.is_decided]
    phrase = phrase_of(run)
    text = _final_text(run)
    figures: dict[str, Any] = {
        "phrase": phrase,
        # What someone wrote of their own accord is private.
        "text": None if phrase is None else text,
        "trials": len(trials),
        "selections": sum(trial.chosen is not None for trial in trials),
        "seconds": None,
        "selection_seconds": None,
        "accuracy": None,
        "itr": None,
        "characters": None,
        "characters_per_minute": None,
        "decided_by": run.deciders,
    }
    began = next(event.time for event in run.events if event.name == events.BLOCK_START)
    seconds = max((trial.selected_at or began for trial in trials), default=began) - began
    if seconds <= 0:
        return figures
    selection_seconds = seconds / len(trials)
    figures |= {"seconds": seconds, "selection_seconds": selection_seconds}
    right = [trial.chosen == trial.meant for trial in trials if trial.meant not in (None, IDLE)]
    if right:
        accuracy = sum(right) / len(right)
        itr = bits_per_minute(len(run.paradigm.targets), accuracy, selection_seconds)
        figures |= {"accuracy": accuracy, "itr": itr}
    if text is not None:
        characters = _new_characters(text, trials) if phrase is None else _copied(phrase, text)
        figures |= {"characters": characters, "characters_per_minute": 60 * characters / seconds}
    return figures


def _final_text(run: RecordedRun) -> str | None:
    """None for a script, which writes no text. A run that was killed has no `block_end`."""
    for event in reversed(run.events):
        if event.name in (events.BLOCK_END, events.SELECTION) and "text" in event.fields:
            return event.fields["text"]
    return None


def _copied(phrase: str, text: str) -> int:
    """The phrase's characters, less one for each that is wrong, missing or too many."""
    return max(0, len(phrase) - _edit_distance(phrase, text))


def _edit_distance(one: str, other: str) -> int:
    """Levenshtein's: the fewest characters to change, add or drop."""
    above = list(range(len(other) + 1))
    for row, character in enumerate(one, 1):
        distances = [row]
        for column, other_character in enumerate(other, 1):
            changed = above[column - 1] + (character != other_character)
            distances.append(min(changed, above[column] + 1, distances[-1] + 1))
        above = distances
    return above[-1]


def _new_characters(text: str, trials: list[TrialRecord]) -> int:
    """Of a free run: with the messages that it put away, and without what it brought back."""
    selections = [trial.selection for trial in trials if trial.selection]
    written = [selection for selection in selections if "text" in selection]
    if not written:
        return len(text)
    count = 0
    before = _text_before(written[0])
    put_away = None
    for selection in written:
        key = selection.get("key") or ""
        after = selection["text"]
        if OTHER_MESSAGE.fullmatch(key):
            put_away = before
        elif not (key == "undo" and after == put_away):
            count += len(after) - len(before)
        before = after
    return max(0, count)


def _text_before(selection: dict[str, Any]) -> str:
    """As far as a selection's key and the text after it show."""
    key = selection.get("key") or ""
    text = selection["text"]
    if len(key) == 1 or key == "space":
        return text[:-1]
    if key in COMPLETIONS or key.startswith(WORD):
        return text.rpartition(" ")[0]
    # A stored phrase may be of any length, and is taken to be the whole text.
    return "" if key in PHRASES else text
