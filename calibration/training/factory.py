"""The one place where spelling, the wizard, `evaluate` and the report get their decoders."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from decoders import Decoder, Trials, make_decoder
from decoders.abilities import Network, UsesSources
from decoders.registry import decoder_class
from paradigms import Paradigm


@dataclass(frozen=True)
class DecoderFactory:
    """All that a decoder is told of the rig and of other people."""

    paradigm: Paradigm
    sample_rate: float
    onset: int
    channels: Sequence[str]
    refresh_hz: float
    sources: Sequence[Trials] = ()
    bands: int | None = None

    @classmethod
    def for_trials(
        cls, trials: Trials, paradigm: Paradigm, refresh_hz: float, **more: Any
    ) -> "DecoderFactory":
        return cls(paradigm, trials.sample_rate, trials.onset, trials.channels, refresh_hz, **more)

    def make(self, name: str, window_seconds: float | None = None) -> Decoder:
        """`window_seconds` is the fixed window that it will be asked about, if there is one."""
        kind = decoder_class(name)
        own_settings: dict[str, Any] = {}
        if window_seconds and issubclass(kind, Network):
            own_settings["window_seconds"] = window_seconds
        return make_decoder(
            name,
            self.paradigm,
            self.sample_rate,
            channels=self.channels,
            onset=self.onset,
            sources=self.sources if issubclass(kind, UsesSources) else (),
            refresh_hz=self.refresh_hz,
            bands=self.bands,
            **own_settings,
        )
