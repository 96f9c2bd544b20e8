"""A stored spelling session, decided again from its EEG."""

from collections.abc import Iterator

from calibration.decisions.listener import Course, Listener
from calibration.recordings.session import Session
from calibration.store.models import load_selector, model_path
from decoders.stopping.rule import Verdict
from paradigms import SpellerError, events
from paradigms.events import Event


def decode_again(session: Session) -> Iterator[tuple[Event, Verdict | None]]:
    """For each selection: its marker, and the verdict now; None if the EEG had a gap."""
    course, selector, number, onset = Course(), None, None, None
    for event in session.events:
        deleted = set(course.deleted)
        onset = course.follow(event) or onset
        if event.name != events.SELECTION or onset is None:
            continue
        if event.fields.get("model", number) != number:
            number = int(event.fields["model"])
            path = model_path(session.path.parent, number)
            if not path.exists():
                raise SpellerError(f"{path} is missing. Give the session's whole folder.")
            selector = load_selector(path)
        heard = None
        if selector and ("model" in event.fields):
            selector.doubt(deleted)
            lag = session.lag_seconds
            listener = Listener(session.timeline, session.montage, selector, onset, lag)
            if "fault" in event.fields:
                listener.break_off()
            else:
                heard = listener.advance()
        yield event, heard.verdict if heard else None
