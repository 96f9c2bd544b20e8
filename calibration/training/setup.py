"""What a run asks of training."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from calibration.training.factory import DecoderFactory
from decoders import Trials
from decoders.abilities import LearnsOnline
from decoders.registry import decoder_class, default_decoder
from decoders.stopping.rule import Rule
from paradigms import Paradigm


@dataclass(frozen=True)
class Setup:
    """Whose decoder to make, and how. `sources` is False to leave the library alone.

    The last three are of the amplifier, and are filled in once it is connected.
    """

    paradigm: Paradigm
    refresh_hz: float
    lag_seconds: float
    subject: str | None = None
    decoder: str | None = None
    rule: Rule = field(default_factory=Rule)
    sources: bool = True
    leave_out: tuple[str, ...] = ()
    bands: int | None = None
    # If given, the profile is these runs alone, since the earlier ones have stopped fitting.
    only_runs: tuple[str, ...] = ()
    sample_rate: float = 0.0
    onset: int = 0
    simulated: bool = False

    @property
    def decoder_name(self) -> str:
        """The decoder that is asked for, or else the one that trials would be given to."""
        return self.decoder or default_decoder(self.paradigm)

    @property
    def can_learn(self) -> bool:
        """Whether selections can train the decoder. Continuous flicker gives them no onset."""
        return (
            issubclass(decoder_class(self.decoder_name), LearnsOnline) and not self.rule.continuous
        )

    def factory(self, channels: Sequence[str], sources: Sequence[Trials] = ()) -> DecoderFactory:
        return DecoderFactory(
            paradigm=self.paradigm,
            sample_rate=self.sample_rate,
            onset=self.onset,
            channels=channels,
            refresh_hz=self.refresh_hz,
            sources=sources,
            bands=self.bands,
        )

    def for_learning(self) -> "Setup":
        """A score gives no certainty to learn by, so the evidence chooses in a fixed window."""
        return replace(self, rule=replace(self.rule, by_score=False)) if self.can_learn else self

    @property
    def pace_key(self) -> str:
        """A pace is kept for each paradigm, and the simulator's apart from the person's."""
        return f"{'simulated' if self.simulated else 'on'} {self.paradigm.name}"
