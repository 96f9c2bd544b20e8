"""A stored response, and its match with a whole trial."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from decoders.earlier.whitening import Whitening, whiten
from decoders.signal.linalg import Array, divide, orthonormal, scatter
from decoders.signal.memo import Memo
from decoders.signal.preprocessing import Preprocessing

# How many samples of a trial it takes to outweigh the calibration's spatial noise covariance.
NOISE_TRUST_SAMPLES = 150


@dataclass(frozen=True, eq=False)
class Response:
    """`templates` is (target + 1, channel, sample), whitened; the last is the onset alone.

    `design` is the whitening filter, and `covariance` that of the noise after it.
    """

    design: Array
    covariance: Array
    templates: Array
    clock_ratio: Array
    latency_seconds: Array

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Response | None":
        names = [f"response_{field.name}_" for field in fields(cls)]
        return cls(*(arrays[name] for name in names)) if names[0] in arrays else None

    @property
    def onset(self) -> Array:
        return self.templates[-1]

    @cached_property
    def shapes(self) -> Array:
        """(target, channel, sample): what each target adds to the onset response."""
        return self.templates[:-1] - self.onset

    @cached_property
    def variance(self) -> float:
        """Part of the spectrum is empty, so this is below the 1 that each frequency has."""
        return np.trace(self.covariance) / max(1, np.linalg.matrix_rank(self.covariance, 1e-5))

    def log_odds(self, white: Array) -> Array:
        """(target,) log-likelihood ratios against no target.

        The trial's own noise covariance is integrated out, so a noisy trial convinces less.
        """
        samples = white.shape[-1]
        rest = white - self.onset[:, :samples]
        at_rest, cross = NOISE_TRUST_SAMPLES * self.covariance + scatter(rest), self._cross(rest)
        watching = at_rest - cross - cross.mT + self._shape_scatters(samples)
        spread = np.linalg.slogdet(np.concatenate([watching, at_rest[np.newaxis]]))[1]
        return (samples + NOISE_TRUST_SAMPLES) / 2 * self.variance * (spread[-1] - spread[:-1])

    def separation(self, samples: int) -> float:
        """By how many noise deviations a typical target stands out in a window that long."""
        return float(np.sqrt(self._energies(samples).mean()))

    def shape_match(self, white: Array) -> Array:
        """(target,): how much of each template's time course the trial holds, on any channels."""
        samples = white.shape[-1]
        found = self._cross(orthonormal(white - self.onset[:, :samples]))
        return np.sqrt(divide((found**2).sum(axis=(1, 2)), self._energies(samples)))

    def _cross(self, signals: Array) -> Array:
        """(target, channel, row): the shapes' `scatter` with these rows."""
        rows = self._exact_shapes.reshape(-1, self.shapes.shape[-1])[:, : signals.shape[-1]]
        return scatter(rows, signals).reshape(*self.shapes.shape[:2], -1)

    def _shape_scatters(self, samples: int) -> Array:
        return self._remember(samples, lambda: scatter(self._exact_shapes[..., :samples]))

    def _energies(self, samples: int) -> Array:
        return np.trace(self._shape_scatters(samples), axis1=1, axis2=2)

    @cached_property
    def _exact_shapes(self) -> Array:
        """In double precision: their products are subtracted, and channels may be nearly alike."""
        return self.templates[:-1].astype(float) - self.onset

    @cached_property
    def _remember(self) -> Memo:
        return Memo()


class ResponseModel:
    def __init__(self, steps: Preprocessing) -> None:
        self.whitening, self.rate = Whitening(steps.paradigm, steps.rate), steps.rate
        self._first = max(0, steps.start - round(0.04 * steps.rate))
        self.early = steps.start - self._first

    def white(self, response: Response, trial: Array) -> Array:
        return self.white_of_band(response, self.whitening.band(trial))

    def white_of_band(self, response: Response, banded: Array) -> Array:
        white = whiten(response.design, banded, self._first)
        white = white[:, : response.templates.shape[-1]]
        size = np.sqrt((white**2).sum() / white.shape[-1] / np.trace(response.covariance))
        return white if 0.25 < size < 8 else divide(white, size)
