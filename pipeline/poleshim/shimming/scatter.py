"""Tell a map's noise from its field, and ask whether shims could follow anything but the noise."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpstrf

from poleshim.arrays import Floats
from poleshim.shimming.noise import roughness

CHANCE = 0.01
"""Shims follow only noise if noise alone would let them explain as much more often than this."""

LEAST_FREEDOM = 8
"""With fewer points than this beyond the fitted terms, the noise is not known within a quarter."""

PLAINLY_LESS = 0.6
"""A residual whose roughness is under this share of its size still holds a smooth field."""

HEAVY = 0.1
"""A map is noisy if its noise is this share of its error."""

_MOST_TERMS, _HIGHEST_DEGREE = 120, 10


@dataclass(frozen=True)
class Scatter:
    """The `noise` of one reading, known from `freedom` degrees of freedom, and the sum of squares
    that `patterns` independent patterns of shims have `explained`."""

    noise: float
    freedom: float
    explained: float
    patterns: int
    error: float

    @property
    def is_heavy(self) -> bool:
        """Whether the noise is a notable part of the root mean square `error`."""
        return self.noise > HEAVY * self.error

    @property
    def is_all(self) -> bool:
        """Whether the shims explain no more of the map than they would of noise (Fisher's F)."""
        from scipy.special import fdtrc

        if not (self.noise and self.patterns):
            return False
        ratio = self.explained / self.patterns / self.noise**2
        return bool(fdtrc(self.patterns, min(self.freedom, 1e6), ratio) > CHANCE)


def scatter_of(
    places: Floats,
    values: Floats,
    level: Floats | None = None,
    responses: Floats | None = None,
    given: float | None = None,
) -> Scatter:
    """What neither a multiple of `level`, nor the `responses` (columns), nor a smooth field
    explain of `values` is noise, unless that is `given`. It is zero if the points are too few.

    Structure that is too fine for the map counts as noise.
    """
    count = len(values)
    fixed = np.empty((count, 0)) if level is None else level[:, None]
    shims = np.empty((count, 0)) if responses is None else responses
    gram = shims.T @ shims  # nearly all of the work

    def residual(values: Floats, others: Floats, *, with_shims: bool) -> tuple[Floats, int]:
        used = slice(None if with_shims else 0)
        return _residual(values, shims[:, used], gram[used, used], others)

    levelled = residual(values, fixed, with_shims=False)[0]
    left, rank = residual(levelled, fixed, with_shims=True)
    explained, patterns = max(levelled @ levelled - left @ left, 0.0), rank - fixed.shape[1]
    error = math.sqrt(levelled @ levelled / count)
    if given is not None:
        return Scatter(given, math.inf, explained, patterns, error)
    smooth = np.c_[fixed, _polynomials(places, count // 2)]
    found = [(left, rank), residual(levelled, smooth, with_shims=False)]
    if (room := (count - rank) // 2) > 2 and len(gram):
        found.append(residual(left, np.c_[fixed, _polynomials(places, room)], with_shims=True))
    if count - min(terms for _, terms in found) < LEAST_FREEDOM:
        return Scatter(0.0, 0, explained, patterns, error)
    found.append((levelled, fixed.shape[1]))  # a fit spreads a narrow feature over the whole map
    noise, freedom = 0.0, 0
    for rest, terms in found:
        if (free := count - terms) < (3 if freedom else LEAST_FREEDOM):
            continue
        size = math.sqrt(rest @ rest / free)
        rough = roughness(places, rest) * math.sqrt(count / free)
        size = rough if rough < PLAINLY_LESS * size else size
        if not freedom or size < noise * (1 - math.sqrt(2 / free)):  # by two standard errors
            noise, freedom = size, free
    return Scatter(noise, freedom, explained, patterns, error)


def _residual(values: Floats, shims: Floats, own: Floats, others: Floats) -> tuple[Floats, int]:
    """What least squares over the columns of `shims` and `others` leave, and the columns' rank.
    `own` is shimsᵀ shims."""
    blocks, mixed = (shims, others), shims.T @ others
    gram = np.block([[own, mixed], [mixed.T, others.T @ others]])
    if not gram.any():
        return values, 0
    scale = np.sqrt(gram.diagonal()) + 1e-150
    upper, order, rank, _ = dpstrf(gram / scale / scale[:, None], 1e-12)
    kept, cuts = order[:rank] - 1, [len(own)]
    for _ in range(2):  # the second pass mends what the normal equations lose
        shares, right = np.zeros(len(gram)), np.concatenate([values @ b for b in blocks]) / scale
        shares[kept] = cho_solve((upper[:rank, :rank], False), right[kept]) / scale[kept]
        values = values - sum(b @ s for b, s in zip(blocks, np.split(shares, cuts), strict=True))
    return values, int(rank)


def _polynomials(places: Floats, most: int) -> Floats:
    """All of the highest degree that has at `most` so many terms, as columns."""
    spans = np.ptp(places, axis=0)
    wide = spans > 0.01 * spans.max()
    scaled = 2 * (places - places.min(axis=0))[:, wide] / spans[wide] - 1
    size, most = scaled.shape[1], max(min(most, _MOST_TERMS), 1)
    degree = max(d for d in range(_HIGHEST_DEGREE + 1) if math.comb(d + size, size) <= most)
    powers = [p for p in itertools.product(range(degree + 1), repeat=size) if sum(p) <= degree]
    terms, columns = chebvander(scaled, degree), np.ones((len(places), len(powers)))
    for axis in range(size):
        columns *= terms[:, axis, [power[axis] for power in powers]]
    return columns
