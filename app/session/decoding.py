"""The options that say how EEG is to be decoded."""

from dataclasses import dataclass, replace

from calibration.store.folder import person_key
from calibration.training.setup import Setup
from decoders.abilities import LearnsOnline
from decoders.registry import decoder_class
from decoders.stopping.rule import DEFAULT_CONFIDENCE, GAP_SECONDS, LONGEST_SECONDS, Rule
from paradigms import Paradigm, SpellerError

# After a selection in continuous flicker, the gaze gets this long to leave the key.
REFRACTORY_SECONDS = 0.5


@dataclass(frozen=True)
class DecodingOptions:
    """Each is the flag of its name."""

    subject: str | None = None
    decoder: str | None = None
    alone: bool = False
    window: float | None = None
    confidence: float | None = None
    longest: float = LONGEST_SECONDS
    gap: float | None = None
    continuous: bool = False
    learn: bool | None = None
    no_sources: bool = False
    leave_out: tuple[str, ...] = ()

    def check(self, paradigm: Paradigm) -> None:
        if self.subject is not None:
            person_key(self.subject)
        if self.decoder:
            decoder_class(self.decoder)
        elif self.alone:
            raise SpellerError("--alone needs the decoder that is to decide. Pass --decoder too.")
        if self.continuous:
            self._check_continuous(paradigm)

    def rule(self, cued: bool) -> Rule:
        """`cued` says that the eyes are on the key at the onset."""
        return Rule(
            window_seconds=self.window,
            confidence=self.confidence or DEFAULT_CONFIDENCE,
            longest_seconds=self.longest,
            continuous=self.continuous,
            cued=cued,
            alone=self.alone,
        )

    def gap_seconds(self, cued: bool) -> float | None:
        """None if it follows the person's pace."""
        if self.gap or not cued:
            return self.gap
        return REFRACTORY_SECONDS if self.continuous else GAP_SECONDS

    def setup(self, paradigm: Paradigm, refresh_hz: float, lag_seconds: float, cued: bool) -> Setup:
        return Setup(
            paradigm,
            refresh_hz,
            lag_seconds,
            subject=self.subject,
            decoder=self.decoder,
            rule=self.rule(cued),
            sources=not self.no_sources,
            leave_out=self.leave_out,
        )

    def calibration_setup(self, paradigm: Paradigm, refresh_hz: float, lag_seconds: float) -> Setup:
        """The profile is assessed under the usual rule, whatever the length of its trials."""
        return replace(self.setup(paradigm, refresh_hz, lag_seconds, cued=True), rule=Rule())

    def _check_continuous(self, paradigm: Paradigm) -> None:
        is_distinct = len(set(paradigm.frequencies[:, 0])) == len(paradigm.targets)
        if paradigm.coding != "single" or not is_distinct:
            raise SpellerError(
                "--continuous needs a frequency of its own for each target. Use jfpm4."
            )
        kind = decoder_class(self.decoder) if self.decoder else None
        needs_onset = kind is not None and (kind.needs_onset or issubclass(kind, LearnsOnline))
        if needs_onset or self.window:
            raise SpellerError(
                "Continuous flicker has no onset to count from. Leave --window out, and use "
                "--decoder fbcca or fb-tcnn."
            )
