"""A run on a controlled clock: the simulated brain behind a faulty amplifier, and its recording."""

import numpy as np

from app.participant.faults import Faults, FaultyAmplifier
from app.participant.visual import Light, Physiology, SimulatedBrain
from calibration.acquisition.inlet import Chunk
from calibration.acquisition.montage import make_montage
from calibration.acquisition.timing import measure_rate, working_rate
from calibration.recordings.recorder import Recorder
from calibration.recordings.xdf.writer import info_xml
from paradigms import events
from paradigms.events import Event

START = 5000.0
FIRST_ONSET, PERIOD, FLICKER = 6.0, 3.0, 2.0


class Stream:
    """All that an amplifier sends while someone watches each of `targets` in turn."""

    def __init__(self, paradigm, targets, sample_rate=250.0, mains_hz=50.0, **faults):
        self.paradigm, self.targets, faults = paradigm, list(targets), Faults(**faults)
        light, generator = Light(), np.random.default_rng(2)
        brain = SimulatedBrain(Physiology(mains_hz=mains_hz), sample_rate, light)
        amplifier = FaultyAmplifier(faults, brain.channels, sample_rate, photodiode=False)
        self.onsets = START + FIRST_ONSET + PERIOD * np.arange(len(self.targets)) + 0.0013
        times = (
            START
            + np.arange(round((FIRST_ONSET + PERIOD * len(self.targets)) * sample_rate))
            / sample_rate
        )
        pieces = np.split(times, np.searchsorted(times, self.onsets))
        eeg, frames = [brain.samples(pieces[0])], np.arange(FLICKER * 60) / 60
        for onset, target, piece in zip(self.onsets, self.targets, pieces[1:], strict=True):
            for seconds in frames:
                light.add(onset + seconds, paradigm.luminance(seconds).ravel())
            brain.gaze = None if target < 0 else target
            eeg.append(brain.samples(piece))
        values, stamps = amplifier.values(np.hstack(eeg), None), times
        if faults.burst_seconds:
            arrivals = START + np.cumsum(
                generator.uniform(0.7, 1.3, len(times)) * faults.burst_seconds
            )
            stamps = arrivals[np.searchsorted(arrivals, times)]
        arrives = amplifier.arrives(times)
        self.values, self.times, self.true_times = values[arrives], stamps[arrives], times[arrives]
        info = amplifier.info("amplifier of Dr X", "serial-123", "simulated")
        count = info.channel_count()
        self.described = [
            (label or "", unit or "", "")
            for label, unit in zip(
                info.get_channel_labels() or [""] * count,
                info.get_channel_units() or [""] * count,
                strict=True,
            )
        ]
        first = self.times < START + 4
        self.declared = info.nominal_srate()
        rate = working_rate(self.declared, measure_rate(self.times[first]))
        self.montage = make_montage(
            info.name(), rate, self.described, self.values[first].T.astype(float)
        )

    def record(self, path, mode="calibrate", subject="Zoë 01", keys=""):
        """Write it as a session. Outside calibration, every cue is followed by its selection."""
        kind = "int32" if self.values.dtype == np.int32 else "float32"
        header = info_xml(
            [row[:2] for row in self.described],
            name=self.montage.stream,
            type="EEG",
            channel_count=self.values.shape[1],
            nominal_srate=self.declared,
            channel_format=kind,
            hostname="lab-pc-7",
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        recorder = Recorder(path, header, kind)
        for event in self.events(mode, subject, keys):
            recorder.event(event)
        recorder.flips([(onset + n / 60, n) for onset in self.onsets for n in range(120)])
        for part in np.array_split(np.arange(len(self.times)), 50):
            times = self.times[part]
            recorder.eeg(Chunk(self.values[part], times - 100, times, (times[0] - 100, 100.0)))
            recorder.tick(times[-1])
        recorder.close()
        return path

    def events(self, mode, subject, keys):
        settings = {
            "version": 1,
            "started": "2031-05-06_070809",
            "mode": mode,
            "subject": subject,
            "participant": "simulated",
            "paradigm": self.paradigm.to_table(),
            "display": {"refresh_hz": 60.0, "size": [960, 540], "vsync": True},
            "eeg": self.montage.to_table(),
            "flicker_seconds": FLICKER,
        }
        each = len(set(self.targets)) if mode == "calibrate" else len(self.targets)
        for number, (onset, target) in enumerate(zip(self.onsets, self.targets, strict=True)):
            if number % each == 0:
                yield Event(onset - 0.6, events.BLOCK_START, settings | {"block": number // each})
            yield Event(onset - 0.5, events.CUE, {"target": target})
            yield Event(onset, events.FLICKER_ON)
            yield Event(onset + FLICKER, events.FLICKER_OFF, {"frames": 120, "late_frames": 0})
            if mode != "calibrate":
                fields = {"target": target, "key": keys[number], "text": keys[: number + 1]}
                yield Event(onset + FLICKER, events.SELECTION, fields)
        yield Event(onset + FLICKER + 0.1, events.BLOCK_END, {"text": keys})
