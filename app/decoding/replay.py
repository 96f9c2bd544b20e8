"""A stored spelling session, decided again from its EEG."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from app.decoding.listener import (
    ABSURD_MICROVOLTS,
    ERROR,
    Course,
    Listener,
    StoppingRule,
    TrialStart,
)
from calibration.recordings.session import RecordedSession
from calibration.store.models import model_path, read_selector
from decoders.earlier.loading import earlier_selector
from decoders.earlier.rule2 import Rule2
from decoders.stopping.rule import OLDEST_SERVED_VERSION, Decision
from decoders.stopping.selector import Selector
from paradigms import SpellerError, events
from paradigms.events import Event


def decode_again(session: RecordedSession) -> Iterator[tuple[Event, Decision | None]]:
    """For each selection: its marker, and the decision now; None for a trial with a fault."""
    course = Course()
    trial: TrialStart | None = None
    selector: StoppingRule | None = None
    model = -1
    deleted: set[int] = set()
    for event in session.events:
        trial = course.follow(event) or trial
        if event.name != events.SELECTION or trial is None:
            continue
        # A decoder that was replaced before its first trial still handed on what was tracked.
        while model < int(event.fields.get("model", model)):
            model += 1
            selector = _load(model_path(session.path.parent, model), selector)
        decision = None
        if selector and "model" in event.fields:
            if isinstance(selector, Rule2):
                selector.resume(trial.number, deleted)
            decision = _decide(session, selector, trial, event)
        deleted |= set(event.fields.get("deleted", ()))
        yield event, decision


def _decide(
    session: RecordedSession, selector: StoppingRule, trial: TrialStart, selection: Event
) -> Decision | None:
    """A trial that had a fault does to the selector what it did live."""
    fields = selection.fields
    if isinstance(selector, Selector) and fields.get("fault") == ERROR:
        selector.begin()
        selector.give_up()
        return None
    # Up to rule 3, every sample was believed.
    version = session.settings.get("rule", {}).get("version", 1)
    absurd = ABSURD_MICROVOLTS if version > OLDEST_SERVED_VERSION else math.inf
    listener = Listener(
        session.timeline, session.montage, selector, trial, session.lag_seconds, absurd
    )
    if "fault" not in fields:
        result = listener.advance()
        return result.decision if result else None
    if fields.get("begun", True):
        listener.break_off()
    return None


def _load(path: Path, before: StoppingRule | None) -> StoppingRule:
    """Under the version of the rule that it was stored with."""
    if not path.exists():
        raise SpellerError(f"{path} is missing. Give the session's whole folder.")
    try:
        stored = read_selector(path)
        if stored.rule.version < OLDEST_SERVED_VERSION:
            return earlier_selector(stored.settings, stored.rule, stored.arrays)
        selector = stored.restored()
        if stored.continues and isinstance(before, Selector):
            selector.restore(before.arrays(), selector.decoder.channels == before.decoder.channels)
        return selector
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise SpellerError(
            f"{path} is not a stored decoder ({error}). Use an intact copy."
        ) from error
