"""An engine that answers each onset as a test tells it to."""

from collections import deque

from app.engine import messages
from benchmarks.support.clockwork import Clockwork
from decoders.stopping.rule import Decision
from paradigms import events

READY = messages.Ready("fbcca", "no calibration", 2.0)


class Scripted(Clockwork):
    """`answer` gives the (delay, message) replies to an onset. `keys` are pressed at those frames.

    A frame that is `halved` takes two refreshes.
    """

    def __init__(self, answer, keys=None, halved=lambda frame: False, paradigm="jfpm40"):
        super().__init__(paradigm=paradigm)
        self.inbox = deque()
        self._answer = answer
        self._keys = keys or {}
        self._halved = halved

    def frame_seconds(self):
        return (2 if self._halved(len(self.drawn)) else 1) / 60

    def take_keys(self, view):
        return self._keys.pop(len(self.drawn), [])

    def marker(self, event):
        super().marker(event)
        if event.name in (events.FLICKER_ON, events.LISTEN):
            self.inbox += [(self.time + delay, message) for delay, message in self._answer()]

    def receive(self):
        return self.inbox.popleft()[1] if self.inbox and self.inbox[0][0] <= self.time else None


def decided(target):
    return messages.Decided(Decision(target, 0.99, 0.3, "profile", responded=True), READY, 0, 0)


def decisions(*targets):
    remaining = iter(targets)
    return lambda: [(0.5, decided(next(remaining)))]
