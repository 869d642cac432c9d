"""From assembly tolerances to the distribution of the harmonics, and back from a budget.

Each part errs independently: evenly within ± its tolerance, or normally with the tolerance as its
standard deviation. The r.m.s. and the worst case are exact. Quantiles come from a seeded sample of
magnets, and their error is three standard deviations of that sampling.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import ComputationError, InputError, suggest, warn
from poleshim.estimates import Estimate
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.moves import Freedom, check_distinct
from poleshim.quality.harmonics import Term, check_terms

DISTRIBUTIONS = ("uniform", "normal")

MAGNETS = 200_000
MOST_NUMBERS = 20_000_000
"""The sample has fewer magnets where it would hold more numbers than this."""

HIGHEST_CONFIDENCE = 0.999

Tolerances = Mapping[Freedom, float]


@dataclass(frozen=True, eq=False)
class Spread:
    """In units, with a row for b_n and one for a_n: the `rms`, the `bound` that the asked share of
    magnets stays within, and the `worst` case, which a normal distribution does not have."""

    orders: Ints
    rms: Floats
    bound: Estimate[Floats]
    worst: Floats | None


@dataclass(frozen=True)
class Allowance:
    """The `tolerance` of one freedom, in SI. `alone` is the tolerance that would spend the whole
    budget, and `limited_by` the term that sets it. Both are infinite if no term does."""

    freedom: Freedom
    tolerance: Estimate[float]
    alone: Estimate[float]
    limited_by: str | None


def harmonic_spread(
    assembly: Assembly,
    tolerances: Tolerances,
    *,
    distribution: str = "uniform",
    confidence: float = 0.95,
) -> Spread:
    """How the harmonics scatter from magnet to magnet. Their means are zero."""
    _check(distribution, confidence)
    check_distinct(list(tolerances))
    matrix = np.hstack([_matrix(assembly, *entry, None) for entry in tolerances.items()])
    _check_small(assembly, tolerances)
    rms = np.sqrt((matrix**2).sum(axis=1) / (3 if distribution == "uniform" else 1))
    worst = np.abs(matrix).sum(axis=1)
    bound = Estimate(worst, 0 * worst)
    if confidence < 1:
        bound = _quantile(np.abs(_samples([matrix], distribution)[0]), confidence)
    return Spread(
        assembly.coefficients.orders,
        rms.reshape(2, -1),
        Estimate(bound.value.reshape(2, -1), bound.error.reshape(2, -1)),
        worst.reshape(2, -1) if distribution == "uniform" else None,
    )


def tolerance_budget(
    assembly: Assembly,
    limits: Sequence[Term],
    freedoms: Sequence[Freedom],
    fixed: Tolerances | None = None,
    *,
    distribution: str = "uniform",
    confidence: float = 0.95,
) -> list[Allowance]:
    """Tolerances with which a share `confidence` of the magnets meets all `limits` at once.

    The `fixed` tolerances are spent first. Then each freedom gets the same fraction of what it
    could have alone. A confidence of 1 asks for the worst case.
    """
    _check(distribution, confidence)
    check_terms(limits)
    check_distinct(freedoms)
    check_distinct([*freedoms, *(fixed or {})])
    if wrong := [term.name for term in limits if term.value <= 0]:
        raise InputError(f"the limit of {wrong[0]} is not positive", mend="A limit is a ± figure")
    room = np.array([[term.value] for term in limits])
    given = [_matrix(assembly, *entry, limits) / room for entry in (fixed or {}).items()]
    spent = np.hstack([np.zeros_like(room), *given])
    shares = [_matrix(assembly, freedom, 1.0, limits) / room for freedom in freedoms]
    if not any(share.any() for share in shares):
        raise InputError("none of these errors changes a limited term", mend="Limit other terms")
    alone = [_largest_scale(spent, share, distribution, confidence) for share in shares]
    scaled = [own.value * share for own, share in zip(alone, shares, strict=True) if share.any()]
    fraction = _largest_scale(spent, np.hstack(scaled), distribution, confidence)
    found = [
        Allowance(
            freedom,
            Estimate(own.value * fraction.value, own.value * fraction.error),
            own,
            limits[int((share**2).sum(axis=1).round(6).argmax())].name,
        )
        if share.any()
        else Allowance(freedom, own, own, None)
        for freedom, own, share in zip(freedoms, alone, shares, strict=True)
    ]
    _check_small(assembly, {a.freedom: a.tolerance.value for a in found if a.limited_by})
    if unseen := [f"{a.freedom.parts}:{a.freedom.kind}" for a in found if not a.limited_by]:
        warn(
            f"no limited term sets a tolerance for {', '.join(unseen)}, to first order. It is not "
            "free: limit the terms that it changes, which `poleshim multipole spread` shows"
        )
    return found


def _check(distribution: str, confidence: float) -> None:
    if distribution not in DISTRIBUTIONS:
        mend = suggest(distribution, DISTRIBUTIONS)
        raise InputError(f"'{distribution}' is not a distribution", mend=mend)
    if confidence == 1 and distribution == "normal":
        raise InputError("a normal distribution has no worst case", mend="Lower the confidence")
    if confidence != 1 and not 0.5 <= confidence <= HIGHEST_CONFIDENCE:
        raise InputError(
            f"the confidence {confidence:g} is not between 0.5 and {HIGHEST_CONFIDENCE}",
            mend="Give a share of the magnets, such as 0.95, or 1 for the worst case",
        )


def _check_small(assembly: Assembly, tolerances: Tolerances) -> None:
    for freedom, size in tolerances.items():
        move = freedom.moves(assembly.bore.order)[0]
        assembly.check_small(size * move.errors(assembly.bore))


def _matrix(
    assembly: Assembly, freedom: Freedom, size: float, terms: Sequence[Term] | None
) -> Floats:
    if not 0 <= size < math.inf:
        raise InputError(
            f"the tolerance of {freedom.parts}:{freedom.kind} is negative or not finite",
            mend="A tolerance is a ± figure",
        )
    return size * assembly.responses(freedom.moves(assembly.bore.order), terms)


def _samples(matrices: Sequence[Floats], distribution: str) -> list[Floats]:
    """For each matrix, its terms (rows) in a sample of magnets (columns)."""
    random = np.random.default_rng(0)
    count = min(MAGNETS, MOST_NUMBERS // max(max(matrix.shape) for matrix in matrices))
    shapes = [(matrix.shape[1], count) for matrix in matrices]
    draws = (
        random.uniform(-1, 1, shape) if distribution == "uniform" else random.normal(size=shape)
        for shape in shapes
    )
    return [matrix @ drawn for matrix, drawn in zip(matrices, draws, strict=True)]


def _quantile(samples: Floats, share: float) -> Estimate[Floats]:
    """Along the last axis, with the error that the count of samples below it has."""
    margin = 3 * math.sqrt(share * (1 - share) / samples.shape[-1])
    low, middle, high = np.quantile(
        samples, np.clip([share - margin, share, share + margin], 0, 1), -1
    )
    return Estimate(middle, np.maximum(high - middle, middle - low))


def _largest_scale(
    spent: Floats, share: Floats, distribution: str, confidence: float
) -> Estimate[float]:
    """The largest s with which enough magnets keep every term of `spent` + s `share` within ±1."""
    if not share.any():
        return Estimate(math.inf, 0.0)
    if confidence == 1:
        used, growth = (np.abs(matrix).sum(axis=1, keepdims=True) for matrix in (spent, share))
    else:
        used, growth = _samples([spent, share], distribution)
    slack = np.maximum(1 - used * np.sign(growth), 1e-12)
    scales = np.where((abs(used) < 1).all(axis=0), 1 / (abs(growth) / slack).max(axis=0), 0)
    found = _quantile(scales, 1 - confidence)
    if found.value <= found.error:
        raise ComputationError(
            "the fixed tolerances already spend the budget. Tighten them, or relax the limits."
        )
    return Estimate(float(found.value), float(found.error))
