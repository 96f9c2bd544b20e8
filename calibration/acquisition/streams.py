"""Finding the EEG stream on the network."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import pylsl

from calibration.acquisition.devices import may_be_unicorn
from paradigms import SpellerError

# Once one stream has answered, the others get this long.
STRAGGLER_SECONDS = 0.7


@dataclass(frozen=True)
class Stream:
    name: str
    kind: str
    channels: int
    nominal_rate: float
    host: str
    source_id: str
    uid: str
    numeric: bool

    @classmethod
    def of(cls, info: pylsl.StreamInfo) -> "Stream":
        return cls(
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
            info.source_id(),
            info.uid(),
            info.channel_format() != pylsl.cf_string,
        )

    @property
    def is_eeg(self) -> bool:
        return self.numeric and self.kind.lower() in ("eeg", "exg")

    @property
    def is_ours(self) -> bool:
        return self.name.startswith("ssvep-speller-") and not self.is_eeg

    def answers_to(self, wanted: str | None) -> bool:
        if wanted is None:
            return self.is_eeg or (self.numeric and may_be_unicorn(self.kind, self.channels))
        return wanted in (self.name, self.source_id, self.uid)

    def __str__(self) -> str:
        return f'"{self.name}" ({self.kind}, {self.channels} channels, {self.nominal_rate:g} Hz)'


def look_for(
    wanted: Callable[[Stream], bool], wait_seconds: float
) -> dict[Stream, pylsl.StreamInfo]:
    """All streams in sight, as soon as one is `wanted` or the time is up."""
    resolver = pylsl.ContinuousResolver()
    deadline = time.monotonic() + wait_seconds
    while time.monotonic() < deadline:
        if any(wanted(Stream.of(info)) for info in resolver.results()):
            time.sleep(STRAGGLER_SECONDS)
            break
        time.sleep(0.05)
    found = {Stream.of(info): info for info in resolver.results()}
    return {s: found[s] for s in sorted(found, key=lambda s: (s.name, s.uid)) if not s.is_ours}


def choose(streams: list[Stream], wanted: str | None, waited_seconds: float) -> Stream:
    """The one stream with that name or id, or without `wanted` the only EEG stream."""
    matches = [stream for stream in streams if stream.answers_to(wanted)]
    matches = [stream for stream in matches if stream.is_eeg] or matches
    if len(matches) == 1:
        if not matches[0].numeric:
            raise SpellerError(f"{matches[0]} carries text, not EEG. Pass another --stream.")
        return matches[0]
    if matches:
        lines = [f'  --stream "{handle_of(s, matches)}"   for {s} on {s.host}' for s in matches]
        raise SpellerError("\n".join(["Several EEG streams were found. Pass one of:", *lines]))
    called = f' called "{wanted}"' if wanted else ""
    if not streams:
        raise SpellerError(
            f"No EEG stream{called} after {waited_seconds:g} s, and no other LSL stream either. "
            "Start the amplifier's LSL driver and let it through the firewall. "
            'With no amplifier, run "ssvep-speller simulate" in another terminal.'
        )
    raise SpellerError(
        f"No EEG stream{called} after {waited_seconds:g} s. "
        f"Found: {', '.join(map(str, streams))}. Pass --stream with the name of the right one."
    )


def handle_of(stream: Stream, among: list[Stream]) -> str:
    """The most readable way to name a stream that no other shares."""
    for handle in (stream.name, stream.source_id):
        if handle and sum(each.answers_to(handle) for each in among) == 1:
            return handle
    return stream.uid
