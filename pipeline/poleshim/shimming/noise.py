"""Tell a map's noise from its field, and find what the noise does to the shims."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import cho_solve
from scipy.linalg.lapack import dpstrf
from scipy.spatial import KDTree
from scipy.special import fdtrc

from poleshim.arrays import Floats
from poleshim.shimming.problem import Fit, Limits

CHANCE = 0.01
"""The level of the F test. Pure noise gets shims in this share of all maps; a lower level would
leave more faint but real errors uncorrected."""

LEAST_FREEDOM = 8
"""With fewer points than this beyond the fitted terms, the noise is not known within a quarter."""

SMOOTH = 0.6
"""A residual whose roughness is under this share of its size still holds a smooth field. For pure
noise the share is near 1, and the margin allows for the scatter of a small map's median."""

HEAVY = 0.1
"""A map is noisy if its noise is this share of its error, since shims cannot then be trusted to
lower the error by more than ten times."""

MOST_TERMS, HIGHEST_DEGREE = 120, 10
"""The limits of the polynomial that stands for a smooth field. More terms would take less fine
structure for noise, but cost time and degrees of freedom."""

WORST_CONDITION = 1e7
"""The normal equations hold the square of the condition number, so in double precision they cannot
tell this one from any larger one."""


@dataclass(frozen=True)
class Scatter:
    """How much of a map is noise.

    Attributes:
        noise: The standard deviation of one reading, or zero if the points are too few to tell.
        freedom: The degrees of freedom from which the noise is known.
        explained: The sum of squares that the shims can take out of the map.
        patterns: How many independent patterns of field the shims can make.
        error: The root mean square of the map's error.
    """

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
    """The scatter of `values` at `places`, with the noise estimated unless it is `given`.

    The noise is what is left when a multiple of `level` is fitted together with the `responses`
    (columns), or with a smooth field, or with both. The fit that leaves clearly the least counts.
    Structure that is too fine for the map is taken for noise.
    """
    count = len(values)
    fixed = np.empty((count, 0)) if level is None else level[:, None]
    shims = np.empty((count, 0)) if responses is None else responses
    gram = shims.T @ shims  # nearly all of the work

    levelled = values - fixed @ np.linalg.lstsq(fixed, values)[0]
    left, rank = _residual(levelled, fixed, shims, gram)
    explained, patterns = max(levelled @ levelled - left @ left, 0.0), rank - fixed.shape[1]
    error = math.sqrt(levelled @ levelled / count)
    if given is not None:
        return Scatter(given, math.inf, explained, patterns, error)
    smooth = np.c_[fixed, _polynomials(places, count // 2)]
    found = [(left, rank), _residual(levelled, smooth, shims[:, :0], gram[:0, :0])]
    if (room := (count - rank) // 2) > 2 and len(gram):
        found.append(_residual(left, np.c_[fixed, _polynomials(places, room)], shims, gram))
    if count - min(terms for _, terms in found) < LEAST_FREEDOM:
        return Scatter(0.0, 0, explained, patterns, error)
    found.append((levelled, fixed.shape[1]))  # a fit spreads a narrow feature over the whole map
    noise, freedom = 0.0, 0
    for rest, terms in found:
        if (free := count - terms) < (3 if freedom else LEAST_FREEDOM):
            continue
        size = math.sqrt(rest @ rest / free)
        rough = roughness(places, rest) * math.sqrt(count / free)
        size = rough if rough < SMOOTH * size else size
        if not freedom or size < noise * (1 - math.sqrt(2 / free)):  # by two standard errors
            noise, freedom = size, free
    return Scatter(noise, freedom, explained, patterns, error)


def _residual(values: Floats, others: Floats, shims: Floats, own: Floats) -> tuple[Floats, int]:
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
    """All polynomials, as columns, up to the highest degree that has at `most` so many of them."""
    spans = np.ptp(places, axis=0)
    wide = spans > 0.01 * spans.max()
    scaled = 2 * (places - places.min(axis=0))[:, wide] / spans[wide] - 1
    size, most = scaled.shape[1], max(min(most, MOST_TERMS), 1)
    degree = max(d for d in range(HIGHEST_DEGREE + 1) if math.comb(d + size, size) <= most)
    powers = [p for p in itertools.product(range(degree + 1), repeat=size) if sum(p) <= degree]
    terms, columns = chebvander(scaled, degree), np.ones((len(places), len(powers)))
    for axis, orders in enumerate(zip(*powers, strict=True)):
        columns *= terms[:, axis, orders]
    return columns


def roughness(places: Floats, residual: Floats) -> float:
    """The noise of one reading, from how far each residual is from its two nearest neighbours'.

    A coarse map's real structure counts as noise, so this errs on the high side.
    """
    if len(residual) < 4:
        return 0.0
    near = KDTree(places).query(places, 3)[1]
    bends = residual[near] @ [1.0, -0.5, -0.5]
    # A bend has 1.5 times a reading's variance, and a normal law's median size is 0.6745 σ.
    return float(np.median(np.abs(bends)) / 0.6745 / 1.5**0.5)


def evident_noise(fit: Fit, change: Floats, places: Floats) -> float:
    """The noise as a share of the field, if the change removes most of the error and leaves
    nothing but scatter. Otherwise it is zero."""
    residual = fit.levelled(fit.residual(change))
    noise, left = roughness(places, residual), float(residual.std())
    is_evident = SMOOTH * left < noise < HEAVY * fit.levelled(fit.error).std()
    return min(noise, left) if is_evident else 0.0


def thickness_errors(fit: Fit, limits: Limits, change: Floats, noise: float) -> Floats:
    """The standard deviation of each shim's `change`, were the map measured and fitted again.

    It is that of least squares, with `noise` as a share of the field, and no wider than the bounds.
    It is zero for a shim that stays as it is or stops at a bound.
    """
    errors = np.zeros(len(change))
    moving = (change > limits.low) & (change < limits.high) & (change != 0)
    if moving.any() and noise:
        span = (limits.high - limits.low)[moving] / 2
        hessian = fit.normal[0][np.ix_(moving, moving)] * span * span[:, None]
        hessian *= len(fit.error) / noise**2
        np.fill_diagonal(hessian, 1 + hessian.diagonal() * (1 + 1e-12))
        errors[moving] = span * np.sqrt(np.abs(np.linalg.inv(hessian).diagonal()))
    return errors


def condition(fit: Fit) -> float:
    """The ratio of the strongest to the weakest pattern of shims, each scaled to a like effect."""
    hessian = fit.normal[0]
    if not len(hessian):
        return 1.0
    scale = np.sqrt(hessian.diagonal()) + 1e-150
    values = np.linalg.eigvalsh(hessian / scale / scale[:, None])
    weakest = values[0] / max(values[-1], 1.0)
    return float(max(weakest, WORST_CONDITION**-2) ** -0.5)
