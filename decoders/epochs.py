"""Where time 0 of an epoch lies, and which event labels it.

Every reader of a file with epochs asks here, and so does `Classifier`. An epoch is time-locked to
one event, at time 0. That event is the flicker's onset, and its name is the label. Samples before
it are a baseline, and other events inside the epoch, such as a button press, label nothing.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol

from paradigms.arrays import Array

# Programs round an event's time, and some count samples from 1, so it may be a sample off.
AT_ZERO_SAMPLES = 1.5


class MneEpochs(Protocol):
    """What is read of `mne.Epochs`. The last of the three columns of `events` is the code."""

    @property
    def times(self) -> Array: ...

    @property
    def events(self) -> Array: ...

    @property
    def event_id(self) -> Mapping[str, int]: ...


class EventInEpoch(NamedTuple):
    """`seconds` count from that epoch's time 0."""

    seconds: float
    name: str


def onset_sample(first_seconds: float, sample_rate: float) -> int:
    """The sample at time 0, given the time of the first. Negative if the epoch begins after it.

    >>> onset_sample(-0.5, 250), onset_sample(0.14, 250)
    (125, -35)
    """
    return round(-float(first_seconds) * sample_rate)


def event_codes(epochs: MneEpochs) -> list[int]:
    """The code of each epoch's event. A code only counts events, and is never a frequency."""
    return [int(code) for code in epochs.events[:, 2]]


def event_names(epochs: MneEpochs) -> list[str]:
    """The label of each epoch: its event's name, or the code as text if that has no name."""
    name_of_code = {int(code): str(name) for name, code in epochs.event_id.items()}
    return [name_of_code.get(code, str(code)) for code in event_codes(epochs)]


def has_named_events(epochs: MneEpochs) -> bool:
    """False if the names only repeat the codes, as MNE makes them when it is given none."""
    return event_names(epochs) != [str(code) for code in event_codes(epochs)]


def names_at_time_zero(events: Iterable[EventInEpoch], sample_rate: float) -> list[str]:
    """What can label an epoch that lists all the events inside it, as EEGLAB's do.

    >>> names_at_time_zero([EventInEpoch(0.0, "9.25Hz"), EventInEpoch(2.3, "button")], 256)
    ['9.25Hz']
    """
    return [event.name for event in events if abs(event.seconds) * sample_rate < AT_ZERO_SAMPLES]
