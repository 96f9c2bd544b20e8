"""A stored spelling session, decided again from its EEG."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from app.decoding.listener import ABSURD_MICROVOLTS, ERROR, Course, Listener, StoppingRule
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
    course, selector, number, onset = Course(), None, -1, None
    deleted: set[int] = set()
    # Up to rule 3, every sample was believed.
    version = session.settings.get("rule", {}).get("version", 1)
    absurd = ABSURD_MICROVOLTS if version > OLDEST_SERVED_VERSION else math.inf
    for event in session.events:
        onset = course.follow(event) or onset
        if event.name != events.SELECTION or onset is None:
            continue
        # A decoder that was replaced before its first trial still handed on what was tracked.
        while number < int(event.fields.get("model", number)):
            number += 1
            selector = _load(model_path(session.path.parent, number), selector)
        result = None
        if isinstance(selector, Selector) and event.fields.get("fault") == ERROR:
            selector.begin()
            selector.give_up()
        elif selector and ("model" in event.fields):
            if isinstance(selector, Rule2):
                selector.resume(onset.number, deleted)
            lag = session.lag_seconds
            listener = Listener(session.timeline, session.montage, selector, onset, lag, absurd)
            if "fault" not in event.fields:
                result = listener.advance()
            elif event.fields.get("begun", True):
                listener.break_off()
        deleted |= set(event.fields.get("deleted", ()))
        yield event, result.decision if result else None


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
