"""A study's sessions with no window: simulated EEG, decided by `fbcca`, through the recorder."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from string import ascii_lowercase

import numpy as np

from app import VERSION
from app.participant.visual import Light, Physiology, SimulatedBrain
from calibration.acquisition.eeg_input import Chunk
from calibration.acquisition.montage import make_montage
from calibration.recordings.recorder import Recorder
from calibration.recordings.xdf.writer import info_xml
from calibration.store.folder import RECORDING, TIME_FORMAT
from decoders import make_decoder
from paradigms import events, load_paradigm
from paradigms.events import Event

RATE = 250
START = 5000.0
LEAD_SECONDS = 3.0
GAP_SECONDS = 0.8
# A key is shown as chosen this long after its window, which begins a visual latency after onset.
DECIDING_SECONDS = 0.2
FIRST_DAY = datetime(2031, 5, 6, 9)
KEYS = ascii_lowercase + " "


@dataclass(frozen=True)
class Run:
    """Target n is the nth of `KEYS`. The trials of `mistakes` get that target, or None.

    `settings`, `selection` and `ending` replace fields of those markers; a value of ... drops one.
    With an `ending` of None, the run was killed. `others` are further (name, fields) markers.
    """

    phrase: str
    subject: str | None = "S01"
    mode: str = "copy"
    paradigm: str = "jfpm4"
    window: float = 1.0
    study: str | None = "comfort"
    day: int = 1
    condition: str | None = "low"
    seed: int = 0
    response: float = 6.0
    mistakes: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    selection: dict = field(default_factory=dict)
    ending: dict | None = field(default_factory=dict)
    others: tuple = ()

    @property
    def targets(self):
        return [KEYS.index(character) for character in self.phrase]

    @property
    def onsets(self):
        period = self.window + DECIDING_SECONDS + GAP_SECONDS
        return START + LEAD_SECONDS + period * np.arange(len(self.phrase))

    def calibration(self, phrase="abcd"):
        return replace(self, phrase=phrase, mode="calibrate", condition=None)

    def as_released(self):
        """With none of the fields that came with studies."""
        settings = dict.fromkeys(("phrase", "writing", "software"), ...) | self.settings
        return replace(self, study=None, settings=settings, ending={"finished": ...})

    def record(self, data, alter=lambda values, described: (values, described)):
        """`alter` may change the (sample, channel) values, and the (label, unit) of each."""
        began = FIRST_DAY + timedelta(days=self.day - 1)
        folder = data.new_session(self.mode, began)
        paradigm = load_paradigm(self.paradigm)
        channels, times, eeg = self._eeg(paradigm)
        values, described = alter(eeg.T.astype(np.float32), [(name, "uV") for name in channels])
        rows = [(label, unit, "") for label, unit in described]
        montage = make_montage("amplifier", RATE, rows, values[: 2 * RATE].T.astype(float))
        header = info_xml(
            described,
            name="amplifier",
            type="EEG",
            channel_count=len(described),
            nominal_srate=RATE,
            channel_format="float32",
        )
        recorder = Recorder(folder / RECORDING, header, "float32")
        settings = self._settings(paradigm, montage, folder)
        for event in self._events(settings, self._chosen(paradigm, channels, times, eeg)):
            recorder.event(event)
        frames = range(round(60 * self.window))
        recorder.flips([(onset + n / 60, n) for onset in self.onsets for n in frames])
        recorder.eeg(Chunk(values, times, times, (times[0], 0.0)))
        recorder.tick(times[-1])
        recorder.close()
        return folder

    def _eeg(self, paradigm):
        light = Light()
        brain = SimulatedBrain(Physiology(self.response, seed=self.seed), RATE, light)
        times = np.arange(START, self.onsets[-1] + self.window + 1, 1 / RATE)
        before, *trials = np.split(times, np.searchsorted(times, self.onsets))
        frames = np.arange(0, self.window + DECIDING_SECONDS, 1 / 60)
        luminances = paradigm.luminance(frames).reshape(len(frames), -1)
        pieces = [brain.samples(before)]
        for onset, target, trial in zip(self.onsets, self.targets, trials, strict=True):
            for seconds, luminance in zip(frames, luminances, strict=True):
                light.add(onset + seconds, luminance)
            brain.gaze = target
            pieces.append(brain.samples(trial))
        return brain.channels, times, np.hstack(pieces)

    def _chosen(self, paradigm, channels, times, eeg):
        decoder = make_decoder("fbcca", paradigm, RATE, channels=channels)
        samples = decoder.samples(self.window)
        trials = [eeg[:, first : first + samples] for first in np.searchsorted(times, self.onsets)]
        predicted = decoder.predict(np.array(trials)).tolist()
        return [self.mistakes.get(number, target) for number, target in enumerate(predicted)]

    def _settings(self, paradigm, montage, folder):
        started = datetime.strptime(folder.name[:17], TIME_FORMAT)
        settings = {
            "version": 1,
            "software": VERSION,
            "block": 0,
            "run": f"{started.timestamp():.0f}",
            "started": folder.name[:17],
            "mode": self.mode,
            "subject": self.subject,
            "participant": "simulated",
            "paradigm": paradigm.to_table(),
            "display": {"refresh_hz": 60.0, "size": [960, 540], "vsync": True},
            "eeg": montage.to_table(),
        }
        if self.mode == "calibrate":
            settings["flicker_seconds"] = self.window
        else:
            settings |= {
                "phrase": self.phrase if self.mode in ("copy", "phrase") else None,
                "decoder": "fbcca",
                "rule": {"window_seconds": self.window, "alone": True},
                "writing": {"keyboard": "plain", "predict": False, "learn": False, "gap": 0.8},
            }
        if self.study:
            place = {"name": self.study, "day": self.day, "condition": self.condition, "step": 0}
            order = sorted({"low", "high", self.condition or "low"})
            settings["study"] = place | {"order": order, "digest": "0123abcd"}
        return _changed(settings, self.settings)

    def _events(self, settings, chosen):
        yield Event(self.onsets[0] - GAP_SECONDS, events.BLOCK_START, settings)
        text = ""
        for onset, meant, target in zip(self.onsets, self.targets, chosen, strict=True):
            end = onset + self.window + DECIDING_SECONDS
            if self.mode in ("copy", "calibrate"):
                yield Event(onset - GAP_SECONDS + 0.02, events.CUE, {"target": meant})
            yield Event(onset, events.FLICKER_ON)
            yield Event(end, events.FLICKER_OFF, {"frames": round(60 * (end - onset))})
            if self.mode == "calibrate":
                continue
            fields = {"target": target, "window": self.window, "decoder": "fbcca"}
            fields |= {"evidence": "fbcca", "probability": None}
            if target is not None and self.mode != "script":
                key = KEYS[target : target + 1]
                text += key
                fields |= {"key": "space" if key == " " else key, "text": text}
            if self.mode == "phrase":
                fields["meant"] = meant
            yield Event(end, events.SELECTION, _changed(fields, self.selection))
        for name, fields in self.others:
            yield Event(end + 0.1, name, fields)
        if self.ending is not None:
            fields = {"block": 0, "finished": True}
            if self.mode not in ("calibrate", "script"):
                fields["text"] = text
            yield Event(end + 0.5, events.BLOCK_END, _changed(fields, self.ending))


def _changed(fields, changes):
    return {name: value for name, value in (fields | changes).items() if value is not ...}
