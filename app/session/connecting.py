"""From the options that name an amplifier to a recording of it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from app.argument_types import names
from app.engine import messages
from app.engine.link import Engine, no_answer
from app.extras import require_extra
from calibration.acquisition import streams
from calibration.acquisition.board import BoardOptions, board_id
from calibration.acquisition.streams import Stream
from calibration.acquisition.units import parse_units
from paradigms import SpellerError

Value = TypeVar("Value")
CONNECT_SECONDS = 60.0
SHORTEST_TIMED_GAP_SECONDS = 0.3
# With nobody to look at it, the proposal for a large cap rests on this much more EEG.
PROPOSING_SECONDS = 4.0


@dataclass(frozen=True)
class AmplifierOptions:
    """The flags that choose an amplifier, as they were given."""

    stream: str | None
    board: str | None
    address: str | None
    master_board: str | None
    labels: tuple[str, ...] | None
    channels: tuple[str, ...] | None
    units: str | None
    wait: float
    onsets: str | None = None
    gap: float | None = None


@dataclass(frozen=True)
class StreamOptions:
    """The same, checked."""

    name: str | None = None
    wait_seconds: float = 10.0
    channels: messages.ChannelOptions = field(default_factory=messages.ChannelOptions)
    board: BoardOptions | None = None

    @classmethod
    def of(cls, given: AmplifierOptions) -> "StreamOptions":
        if given.units:
            parse_units(given.units)
        if given.onsets and given.gap and given.gap < SHORTEST_TIMED_GAP_SECONDS:
            raise SpellerError(
                "So soon after the last trial, a channel cannot show the onset. "
                f"With --onsets, pass a --gap of {SHORTEST_TIMED_GAP_SECONDS} or more."
            )
        channels = messages.ChannelOptions(
            decoded=names(given.channels) or None,
            units=given.units,
            labels=names(given.labels) or None,
            onsets=given.onsets,
        )
        return cls(given.stream, given.wait, channels, _board(given))


class Attendant(Protocol):
    """Who sits out a session's waits and answers its questions: the window, or nobody."""

    def wait(self, doing: str, result: Callable[[], Value | None], limit_seconds: float) -> Value:
        """Until there is a `result`. `doing` is the name of a text that says what for."""

    def choose_stream(self, found: Sequence[Stream], options: StreamOptions) -> Stream: ...

    def choose_channels(self) -> messages.UseChannels: ...


class Nobody:
    """Waits in silence, and takes the only stream and the proposed channels."""

    def __init__(self, engine: Engine, keep_alive: Callable[[], None]) -> None:
        self._engine = engine
        self._keep_alive = keep_alive

    def wait(self, doing: str, result: Callable[[], Value | None], limit_seconds: float) -> Value:
        deadline = time.monotonic() + limit_seconds
        while True:
            self._engine.poll()
            found = result()
            if found:
                return found
            if time.monotonic() > deadline:
                raise no_answer(limit_seconds)
            self._keep_alive()
            time.sleep(0.01)

    def choose_stream(self, found: Sequence[Stream], options: StreamOptions) -> Stream:
        return streams.choose(list(found), options.name, options.wait_seconds)

    def choose_channels(self) -> messages.UseChannels:
        end = time.monotonic() + PROPOSING_SECONDS

        def settled_cap() -> messages.Cap | None:
            return self._engine.status.cap if time.monotonic() > end else None

        cap = self.wait("opening.listening", settled_cap, CONNECT_SECONDS)
        return messages.UseChannels(cap.proposed, confirmed=False)


class Connecting:
    """The engine works between these steps, so the caller can open or measure a window meanwhile.

    The constructor begins the search. `kind` ends the name of the session's folder. Once a
    stream is chosen, `options` name that one, for the next session.
    """

    def __init__(self, engine: Engine, options: StreamOptions, kind: str) -> None:
        self.options = options
        self._engine = engine
        self._kind = kind
        self._is_chosen = False
        if not options.board:
            engine.send(messages.Find(options.name, options.wait_seconds))

    def choose(self, attendant: Attendant) -> None:
        options = self.options
        amplifier: Stream | BoardOptions | None = options.board
        if amplifier is None:
            limit_seconds = options.wait_seconds + CONNECT_SECONDS
            in_sight = attendant.wait(
                "opening.looking", lambda: self._engine.take(messages.InSight), limit_seconds
            )
            amplifier = attendant.choose_stream(in_sight.streams, options)
            self.options = replace(options, name=streams.handle_of(amplifier, in_sight.streams))
        self._engine.send(messages.Connect(amplifier, self._kind, options.channels))
        self._is_chosen = True

    def finish(self, attendant: Attendant) -> messages.Connected:
        if not self._is_chosen:
            self.choose(attendant)
        while True:
            connection = attendant.wait(
                "opening.listening", lambda: self._engine.take(messages.Connected), CONNECT_SECONDS
            )
            if not connection.is_choosing:
                return connection
            self._engine.send(attendant.choose_channels())


def _board(given: AmplifierOptions) -> BoardOptions | None:
    if not given.board:
        if given.address or given.master_board:
            raise SpellerError("--address and --master-board are for a board. Pass --board too.")
        return None
    if given.stream:
        raise SpellerError("--board and --stream each name the amplifier. Give one of them.")
    require_extra("brainflow", "boards", "--board")
    board_id(given.board)
    return BoardOptions(given.board, given.address, given.master_board)
