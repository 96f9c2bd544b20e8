"""The engine's spelling job on a `Stream`, with no window or LSL, as fast as it can go."""

from concurrent.futures import wait
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np

from app.engine import messages
from app.engine.spelling import SpellingJob
from benchmarks.support import streams
from calibration.acquisition.inlet import Chunk
from calibration.acquisition.timeline import Timeline
from calibration.recordings.recorder import Recorder
from calibration.recordings.xdf.writer import info_xml
from calibration.training.setup import Setup
from decoders.stopping.rule import LISTENING_SECONDS, Rule
from paradigms import events
from paradigms.events import Event


class Sitting:
    """Stands in for the amplifier and the display. `usable` gives the channels at each trial."""

    def __init__(self, data, stream, subject="me", usable=None, learn=True):
        self.montage, self._stream, self._usable = stream.montage, stream, usable
        self.timeline = Timeline.live(self.montage.sample_rate, stream.values.shape[1], np.float32)
        self.input = SimpleNamespace(alive=True, participant="simulated")
        self.session, self.pulled_at = data.new_session("spell"), 0.0
        self.sent, self.chosen, self._pulled = [], [], 0
        header = info_xml(
            [row[:2] for row in stream.described],
            name=self.montage.stream,
            channel_count=stream.values.shape[1],
            nominal_srate=stream.declared,
            channel_format="float32",
        )
        self.recorder = Recorder(self.session / "recording.xdf", header, "float32")
        rule = Rule(longest_seconds=streams.FLICKER, cued=False)
        request = messages.StartSpelling(
            Setup(stream.paradigm, 60.0, 0.0, subject, rule=rule), learn
        )
        self._start = next(stream.events("spell", subject, ""))
        self._start.fields["rule"] = asdict(rule)
        self.job = SpellingJob(self, data, request, self.sent.append)

    @property
    def notices(self):
        return " ".join(each.text for each in self.sent if isinstance(each, messages.Notice))

    def usable_channels(self):
        return self._usable(len(self.chosen)) if self._usable else self.montage.names

    def run(self):
        try:
            self._pull(streams.START + LISTENING_SECONDS + 0.1)
            self._settle()
            self._mark(self._start)
            for onset in self._stream.onsets:
                self._trial(onset)
            self.job.finish()
        finally:
            self.recorder.close()
            self.job.worker.shutdown()
        return self

    def _trial(self, onset):
        self._mark(Event(onset, events.FLICKER_ON))
        self._pull(onset + streams.PERIOD - 0.1)
        self.job.step()
        decided = [each for each in self.sent if isinstance(each, messages.Decided)][-1]
        decision, end = decided.decision, onset + streams.FLICKER
        self.chosen.append(decision and decision.target)
        fields = {"target": self.chosen[-1], "model": decided.model, "deleted": []}
        if decision:
            fields |= {"window": decision.window_seconds, "probability": decision.probability}
        else:
            fields |= {"fault": decided.fault, "begun": decided.has_begun}
        self._mark(Event(end, events.FLICKER_OFF))
        self._mark(Event(end, events.SELECTION, fields))
        self.job.handle(messages.Wrote("secret" * len(self.chosen)))
        self._settle()

    def _pull(self, until):
        part = slice(self._pulled, np.searchsorted(self._stream.times, until))
        values, times = self._stream.values[part], self._stream.times[part]
        self.recorder.eeg(Chunk(values, times, times, None))
        self.recorder.flush()
        self.timeline.append(values, times)
        self._pulled = part.stop

    def _mark(self, event):
        self.recorder.event(event)
        self.job.handle(event)

    def _settle(self):
        wait([self.job.worker.submit(int)])
        self.job.step()
