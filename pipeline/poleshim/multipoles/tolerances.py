"""From assembly tolerances to the distribution of the harmonics, and back from a budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats, Ints
from poleshim.errors import ComputationError, InputError, warn
from poleshim.estimates import Estimate
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.bore import Bore, Magnet, Terms
from poleshim.multipoles.moves import POLE_KINDS, Freedom, check_distinct
from poleshim.quality.harmonics import Term
from poleshim.rounding import brief
from poleshim.tolerances.linear import WORST_CASE, Statistics

Tolerances = Mapping[Freedom, float]


@dataclass(frozen=True, eq=False)
class Spread:
    """How harmonics scatter from magnet to magnet, in units, with a row for b_n and one for a_n.

    Attributes:
        assembly: The magnet's `bore`, with the coefficients that were used.
        statistics: The `distribution` and the `confidence`.
        orders: n of each column.
        rms: The r.m.s. of each term. Its mean is zero.
        bound: What the asked share of the magnets stays within, as an `Estimate`.
        worst: The worst case; None for a normal distribution.
    """

    assembly: Assembly
    statistics: Statistics
    orders: Ints
    rms: Floats
    bound: Estimate[Floats]
    worst: Floats | None

    def __repr__(self) -> str:
        return brief(self, orders=len(self.orders), largest_rms=float(self.rms.max()))


@dataclass(frozen=True)
class Allowance:
    """One kind of error's share of a budget. It is infinite if no limited term depends on it.

    Attributes:
        freedom: The parts and the kind of error.
        tolerance: In metres, radians or as a share of the current; an `Estimate`.
        alone: The tolerance that would spend the whole budget.
        limited_by: The term that sets it, such as `b3`.
    """

    freedom: Freedom
    tolerance: Estimate[float]
    alone: Estimate[float]
    limited_by: str | None


@dataclass(frozen=True, eq=False)
class Budget:
    """Assembly tolerances that keep the harmonics within their limits.

    Attributes:
        assembly: The magnet's `bore`, with the coefficients that were used.
        statistics: The `distribution` and the `confidence`.
        fixed: The tolerances that were given.
        allowances: An `Allowance` for each kind of error that was free.
    """

    assembly: Assembly
    statistics: Statistics
    fixed: Tolerances
    allowances: list[Allowance]

    def __repr__(self) -> str:
        return brief(self, **{str(a.freedom): a.tolerance.value for a in self.allowances})


@public
def harmonic_spread(
    magnet: Magnet,
    tolerances: Tolerances,
    radius: float | None = None,
    *,
    distribution: str = "uniform",
    confidence: float = 0.95,
    count: int | None = None,
) -> Spread:
    """How the harmonics scatter when each part errs independently within its tolerance.

    Args:
        magnet: A `Bore`, for Halbach's coefficients of ideal poles; or a `Multipole`, whose own
            coefficients are then found by finite elements.
        tolerances: For each `Freedom`, a ± figure in metres, radians or as a share of the current.
        radius: The reference radius in metres; by default 2/3 of the bore radius.
        distribution: `uniform`, for errors that are even within ± their tolerance; or `normal`,
            with the tolerance as their standard deviation.
        confidence: The share of the magnets that must stay within the bound; 1 for the worst case.
        count: The last n; by default 16, or 4N.

    Returns:
        The `Spread`: each term's r.m.s., bound and worst case.

    Example:
        >>> import poleshim
        >>> tolerances = {poleshim.Freedom("magnet", "dx"): 20e-6}
        >>> spread = poleshim.harmonic_spread(poleshim.Bore(2, 0.03), tolerances)
        >>> print(f"b1: {spread.rms[0, 0]:.2f} units r.m.s., {spread.worst[0, 0]:.0f} at most")
        b1: 5.77 units r.m.s., 10 at most
    """
    statistics = Statistics(distribution, confidence)
    if not tolerances:
        raise InputError("no tolerance is given", mend="Try --tolerance poles:radial=20um")
    assembly = Assembly.of(magnet, Bore.of(magnet, radius), count)
    effects = np.hstack([_effects(assembly, *entry, None) for entry in tolerances.items()])
    _check_small(assembly, tolerances)
    bound, worst = statistics.bound(effects), WORST_CASE.bound(effects).value
    return Spread(
        assembly,
        statistics,
        assembly.coefficients.orders,
        statistics.rms(effects).reshape(2, -1),
        Estimate(bound.value.reshape(2, -1), bound.error.reshape(2, -1)),
        worst.reshape(2, -1) if distribution == "uniform" else None,
    )


@public
def tolerance_budget(
    magnet: Magnet,
    limits: Terms,
    radius: float | None = None,
    *,
    free: Sequence[Freedom] = (),
    fixed: Tolerances | None = None,
    distribution: str = "uniform",
    confidence: float = 0.95,
) -> Budget:
    """The tolerances with which enough of the magnets meet all limits on their harmonics at once.

    The fixed tolerances are spent first. Then each free kind of error gets the same fraction of
    what it could have alone.

    Args:
        magnet: A `Bore`, for Halbach's coefficients of ideal poles; or a `Multipole`, whose own
            coefficients are then found by finite elements.
        limits: ± units by name, such as `{"b3": 2, "a3": 2}`, or as `Harmonics`.
        radius: The reference radius in metres. By default it is that of the `Harmonics`, or else
            2/3 of the bore radius.
        free: The errors to find tolerances for. By default they are each pole's excitation, radial
            and azimuthal shift and rotation, less those that are fixed.
        fixed: Tolerances that are already set, as for `harmonic_spread`.
        distribution: `uniform`, for errors that are even within ± their tolerance; or `normal`,
            with the tolerance as their standard deviation.
        confidence: The share of the magnets that must stay within all limits; 1 for the worst case.

    Returns:
        The `Budget`, with an `Allowance` for each free kind of error.

    Example:
        >>> import poleshim
        >>> free = [poleshim.Freedom("magnet", "dx")]
        >>> poleshim.tolerance_budget(poleshim.Bore(2, 0.03), {"b1": 5}, free=free, confidence=1)
        <Budget magnet:dx=1e-05>
    """
    statistics, bore = Statistics(distribution, confidence), Bore.of(magnet, radius, limits)
    terms, fixed = bore.terms(limits), fixed or {}
    free = free or [own for kind in POLE_KINDS if (own := Freedom("poles", kind)) not in fixed]
    check_distinct(free)
    check_distinct([*free, *fixed])
    if wrong := [term.name for term in terms if term.value <= 0]:
        raise InputError(f"the limit of {wrong[0]} is not positive", mend="A limit is a ± figure")
    assembly = Assembly.of(magnet, bore, max(term.n for term in terms))
    room = np.array([[term.value] for term in terms])
    spent = np.hstack([0 * room, *(_effects(assembly, *e, terms) / room for e in fixed.items())])
    shares = [_effects(assembly, freedom, 1.0, terms) / room for freedom in free]
    if not any(share.any() for share in shares):
        raise InputError("none of these errors changes a limited term", mend="Limit other terms")

    def largest(effects: Floats) -> Estimate[float]:
        if (scale := statistics.largest_scale(effects, spent)).value <= scale.error:
            raise ComputationError(
                "the fixed tolerances already spend the budget. Tighten them, or relax the limits."
            )
        return scale

    alone = list(map(largest, shares))
    scaled = [own.value * share for own, share in zip(alone, shares, strict=True) if share.any()]
    fraction = largest(np.hstack(scaled))
    found = [
        Allowance(
            freedom,
            fraction.times(own.value),
            own,
            terms[int((share**2).sum(axis=1).round(6).argmax())].name,
        )
        if share.any()
        else Allowance(freedom, own, own, None)
        for freedom, own, share in zip(free, alone, shares, strict=True)
    ]
    _check_small(assembly, {a.freedom: a.tolerance.value for a in found if a.limited_by})
    if unseen := [str(a.freedom) for a in found if not a.limited_by]:
        warn(
            f"no limited term sets a tolerance for {', '.join(unseen)}, to first order. It is not "
            "free: limit the terms that it changes, which `poleshim multipole spread` shows"
        )
    return Budget(assembly, statistics, fixed, found)


def _check_small(assembly: Assembly, tolerances: Tolerances) -> None:
    for freedom, size in tolerances.items():
        move = freedom.moves(assembly.bore.order)[0]
        assembly.check_small(size * move.errors(assembly.bore))


def _effects(
    assembly: Assembly, freedom: Freedom, size: float, terms: Sequence[Term] | None
) -> Floats:
    if not 0 <= size < math.inf:
        raise InputError(
            f"the tolerance of {freedom} is negative or not finite",
            mend="A tolerance is a ± figure",
        )
    return size * assembly.responses(freedom.moves(assembly.bore.order), terms)
