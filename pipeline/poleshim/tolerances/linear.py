"""Tolerances to first order, from the effect of each part's error on each limited quantity.

An `effects` matrix has a row for each quantity and a column for each part, which errs independently
of the others: evenly within ±1, or normally with a standard deviation of 1. The r.m.s. and the
worst case are exact. Quantiles come from a seeded sample of magnets, and their error is three
standard deviations of that sampling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, check_choice
from poleshim.estimates import Estimate

DISTRIBUTIONS = ("uniform", "normal")

MAGNETS, MOST_NUMBERS = 200_000, 20_000_000
"""The size of the sample, which has fewer magnets where it would hold more numbers than this."""

HIGHEST_CONFIDENCE = 0.999
"""The sample then has 200 magnets that fail, enough to place the quantile."""


@dataclass(frozen=True)
class Statistics:
    """How the parts' errors are distributed, and the share of magnets that must be good. A
    `confidence` of 1 asks for the worst case, in which every error has its worst sign."""

    distribution: str = "uniform"
    confidence: float = 1.0

    def __post_init__(self) -> None:
        check_choice(self.distribution, DISTRIBUTIONS, "a distribution")
        if self.confidence == 1 and self.distribution == "normal":
            raise InputError("a normal distribution has no worst case", mend="Lower the confidence")
        if self.confidence != 1 and not 0.5 <= self.confidence <= HIGHEST_CONFIDENCE:
            raise InputError(
                f"the confidence {self.confidence:g} is not between 0.5 and {HIGHEST_CONFIDENCE}",
                mend="Give a share of the magnets, such as 0.95, or 1 for the worst case",
            )

    def rms(self, effects: Floats) -> Floats:
        """The r.m.s. of each quantity."""
        return np.sqrt((effects**2).sum(axis=1) / (3 if self.distribution == "uniform" else 1))

    def bound(self, effects: Floats) -> Estimate[Floats]:
        """The size that each quantity stays under, in the share `confidence` of the magnets."""
        return _quantile(np.abs(self._magnets([effects])[0]), self.confidence)

    def largest_scale(self, effects: Floats, spent: Floats) -> Estimate[float]:
        """The largest factor on `effects` with which enough magnets keep every quantity within ±1,
        when errors with the effects `spent` are there too. Zero if those alone are too much."""
        if not effects.any():
            return Estimate(math.inf, 0.0)
        used, growth = self._magnets([spent, effects])
        room = np.maximum(1 - used * np.sign(growth), 1e-12)
        scales = np.where((abs(used) < 1).all(axis=0), 1 / (abs(growth) / room).max(axis=0), 0)
        found = _quantile(scales, 1 - self.confidence)
        return Estimate(float(found.value), float(found.error))

    def _magnets(self, matrices: Sequence[Floats]) -> list[Floats]:
        """For each matrix, its quantities (rows) in a sample of magnets (columns), or in the one
        magnet that is worst for each."""
        if self.confidence == 1:
            return [np.abs(matrix).sum(axis=1, keepdims=True) for matrix in matrices]
        random = np.random.default_rng(0)
        count = min(MAGNETS, MOST_NUMBERS // max(max(matrix.shape) for matrix in matrices))
        draw = partial(random.uniform, -1, 1) if self.distribution == "uniform" else random.normal
        return [matrix @ draw(size=(matrix.shape[1], count)) for matrix in matrices]


WORST_CASE = Statistics()


def _quantile(samples: Floats, share: float) -> Estimate[Floats]:
    """Along the last axis, with the error that the count of samples below it has."""
    margin = 3 * math.sqrt(share * (1 - share) / samples.shape[-1])
    low, middle, high = np.quantile(
        samples, np.clip([share - margin, share, share + margin], 0, 1), -1
    )
    return Estimate(middle, np.maximum(high - middle, middle - low))
