"""Design a multipole's shim: start from a dipole's analytic one, and refine it by nonlinear FEM.

Of the shims that cancel the terms, the search takes the one nearest to the analytic shim; of
polygons, a thin and smooth one. Dimensions are in half gaps of the equivalent dipole.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.design.allowances import Allowances
from poleshim.design.families import edge_dimensions
from poleshim.design.forbidden import forbidden_allowances
from poleshim.design.model import Family
from poleshim.design.optimiser import FIRST_SHARE, Dimension, SearchSpace
from poleshim.design.purity import Purity
from poleshim.design.result import ON_LIMIT, CheckedPole, checked_pole
from poleshim.design.search import Progress, Search
from poleshim.design.shapes import ALIASES, ShimShape, shape_named
from poleshim.design.shortfall import require_met
from poleshim.errors import ComputationError, InputError, warn
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.chords import flattened
from poleshim.multipoles.bore import Bore, Terms
from poleshim.multipoles.deviation import SEARCHED, USUAL_DEVIATION, check_deviation
from poleshim.multipoles.field import MultipoleField, perfect_sector
from poleshim.multipoles.trimming import (
    USUAL_CORNERS,
    FaceChange,
    Reach,
    allowed_terms,
    with_change,
)
from poleshim.quality.strength import warn_of_tip_field
from poleshim.rounding import brief
from poleshim.templates.multipole import Multipole
from poleshim.tolerances.workshop import Allowance, Workshop

START_HEIGHT = 0.06
"""Half gaps: the height of the analytic shim that a search starts from."""

LOWEST, TALLEST = 1e-3, 0.3
"""Half gaps: the default bounds on a shim's height."""

CHORD_SHARE = 6e-6
"""Of r0/N: how far the chords of an exported case may stray from the face. A change of the whole
face by this share moves a term by some hundredths of a unit."""

CROWDING = 1.5
"""A polygon's corners close up towards the pole's edge by this power. The face's end is made up for
there, and with even corners the search has to dig a groove before a last facet that is too long."""

BENDING, AT_THE_TIP = 10.0, 100.0
"""Beside a polygon's r.m.s. thickness over the bound on it, the weights of its bends in radians and
of its thickness at the tip in half gaps. Without the first, the face ripples to gain a hundredth of
a unit. Without the second, it is smoothed by a layer that narrows the bore."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A magnet at one stage of a design.

    Attributes:
        magnet: The `Multipole`.
        fields: Its `MultipoleField` at each pole-tip field.
        terms: The b_n that it is expected to have, in units, with a row for each field: computed,
            and corrected by the measurement if there is one.
        deviations: For each field, the largest |B − B_ideal|/|B_ideal| on the reference circle, in
            units, as an `Estimate`. It holds the terms of all orders, corrected in the same way.
    """

    magnet: Multipole
    fields: list[MultipoleField]
    terms: Floats
    deviations: Sequence[Estimate[float]]

    @property
    def errors(self) -> Floats:
        """The numerical errors of the `terms`."""
        return np.array([field.harmonics.normal_units.error for field in self.fields])


@dataclass(frozen=True, eq=False)
class MultipoleDesign(CheckedPole):
    """A multipole's pole that passed its check. Its `case` is a quadrant of plain polygons.

    Attributes:
        magnet: The designed `Multipole`, at the current of the strongest field.
        bore: Its `Bore`, with the reference radius.
        orders: n of each term that was followed.
        targets: n of those that were cancelled.
        within: The units that each of those is held to.
        stages: A `Stage` for the magnet as `given`, with the `analytic` shim if there is one, as
            `refined`, and as `exported` in `case`.
        scales: The factor on the case's currents for each pole-tip field.
        limits_reached: In words, each bound that the search ended on.
        max_deviation: The units that the field on the reference circle was held to, if it was.
        slope: The largest angle between a polygon and the face that it changes, in radians. It is
            None for a shim at the edge.
        as_built: The largest size of each cancelled term, by its name and in units, at any field
            and in the worst magnet that the workshop may build.
    """

    magnet: Multipole
    bore: Bore
    orders: list[int]
    targets: list[int]
    within: float
    stages: Mapping[str, Stage]
    scales: list[float]
    limits_reached: list[str]
    max_deviation: float | None
    slope: float | None
    as_built: Mapping[str, Estimate[float]]

    @property
    def deviation(self) -> Estimate[float]:
        """The largest |B − B_ideal|/|B_ideal| on the reference circle at any field, in units."""
        return max(self.stages["exported"].deviations, key=lambda found: found.value)

    def __repr__(self) -> str:
        terms = zip(self.orders, np.abs(self.stages["exported"].terms).max(axis=0), strict=True)
        left = {f"b{n}": round(float(size), 3) for n, size in terms if n in self.targets}
        return brief(self, shape=self.shape, **left)


@public
def design_multipole_shim(
    magnet: Multipole,
    tip_fields: Sequence[float] = (),
    radius: float | None = None,
    *,
    shape: str = "rectangular",
    cancel: Sequence[int] = (),
    within: float = 0.5,
    measured: Terms | None = None,
    bounds: Sequence[float] | None = None,
    inner: float = 0.0,
    corners: int = USUAL_CORNERS,
    max_deviation: float | None = None,
    max_slope: float | None = None,
    machining: float = 0.0,
    steel_spread: float = 0.0,
    progress: Progress | None = None,
) -> MultipoleDesign:
    """Find the shim that cancels a multipole's allowed harmonics, and check it.

    Args:
        magnet: The multipole to shim.
        tip_fields: The main terms at the bore radius, in tesla, at which the harmonics must be
            small. Without them, the magnet's own current is used.
        radius: The reference radius in metres. By default it is that of the `Harmonics`, or else
            2/3 of the bore radius.
        shape: `rectangular` (or `rose`) or `rounded` for a shim at the edge; or `polygon`, for a
            change of the whole face.
        cancel: n of the terms to cancel. By default they are the measured ones, or else 3N and
            5N, and for a polygon 7N too.
        within: The units that each of them must end under.
        measured: The given magnet's `Harmonics`, or units by name, such as `{"b6": 2.1}`. What they
            differ by from the computed ones is cancelled too.
        bounds: The least and the most iron to add, in metres: `(-3e-4, 0)` only cuts.
        inner: Within this distance of the pole's axis, in metres, a polygon's face is left alone.
        corners: Of the polygon.
        max_deviation: The units that |B − B_ideal|/|B_ideal| must stay under on the whole reference
            circle. By default only a polygon is held: to twice `within`, and besides to what the
            given magnet has in the terms that `cancel` or `measured` leave out.
        max_slope: The largest angle between a polygon and the face that it changes, in radians. By
            default 30°.
        machining: The ± error in metres that every dimension of the shim may have at once, with
            the terms still under `within`.
        steel_spread: The same for the steel's polarisation B − μ0 H, as a share such as 0.02.
        progress: A function that is called with the name of the stage after each trial.

    Returns:
        The `MultipoleDesign`, with its dimensions, their tolerances and the case that was checked.

    Raises:
        UnmetError: If no shim brings the terms under `within`, and holds `max_deviation`.

    Example:
        >>> import poleshim
        >>> quadrupole = poleshim.Multipole(order=2, bore_radius=0.03)
        >>> design = poleshim.design_multipole_shim(quadrupole, [0.8])
        >>> print([f"{stage.terms[0, 0]:z.0f}" for stage in design.stages.values()])  # b6
        ['-11', '6', '0', '0']
    """
    magnet, bore = perfect_sector(magnet), Bore.of(magnet, radius, measured)
    edge = None if shape == "polygon" else shape_named(shape, ["polygon"])
    if edge and (inner or max_slope is not None):
        place = "--from" if inner else "--max-slope"
        raise InputError("it is for a polygon", place=place, mend="Add --shape polygon")
    check_deviation(max_deviation)
    known = [] if measured is None else allowed_terms(bore, measured)
    if known and len(tip_fields) > 1:
        raise InputError("a measurement is of one excitation", mend="Give its pole-tip field alone")
    usual = [k * bore.order for k in ((3, 5) if edge else (3, 5, 7))]
    goal = Purity(bore, [*cancel] or [t.n for t in known] or usual, within, tip_fields, known)
    goal.workshop = Workshop(machining, steel_spread)
    fields = [*tip_fields] or goal.fields
    reach = replace(Reach.on(magnet, inner, corners, bounds, max_slope), crowding=CROWDING)

    def stage(own: Multipole, solutions: Sequence[Solution] = ()) -> Stage:
        circle = goal.circle(case := solutions[-1].case if solutions else own.case())
        found = [MultipoleField.of(solution, circle) for solution in solutions]
        found = found or goal.solve(case, circle, goal.fields)
        found = [found[goal.fields.index(field)] for field in fields]
        terms = [field.harmonics.normal_units.value for field in found] + goal.offset
        return Stage(own, found, terms, [goal.deviation(field, circle) for field in found])

    given = stage(magnet)
    warn_of_tip_field(max(abs(f.tip_field.value) for f in given.fields), asked=goal.by_field)
    for term in known:
        column = goal.orders.index(term.n)
        goal.offset[column] = term.value - given.terms[0, column]
    stages, gap = {"given": stage(magnet)}, magnet.face.half_gap(magnet.edge_angle)
    if max_deviation is None and not edge:
        circle, left = goal.circle(magnet.case()), given.fields if cancel or known else []
        rest = max((goal.deviation(own, circle, goal.targets).value for own in left), default=0)
        max_deviation = float(f"{USUAL_DEVIATION * within + rest:.3g}")
    goal.max_deviation = max_deviation
    shimmed, family, start = _edge_shims(magnet, edge, bounds) if edge else _polygons(magnet, reach)
    search = Search(goal, gap, None, progress)
    search.tell(f"the {shape} shim")
    stages |= {"analytic": stage(shimmed(start))} if edge else {}
    best = search.settle(family, start, FIRST_SHARE)
    slope = None if edge else reach.steepest(_change(reach, gap, best.x))
    rules = _rules_met(best.x, slope, reach.max_slope)
    other = "a polygon" if edge else "more corners or wider bounds"
    mend = f"the shape: try a wider pole, {other}, a smaller radius or a looser bound"
    require_met(search, best, [*rules, mend])
    stages["refined"] = refined = stage(shimmed(best.x))
    top = best.verdict.solutions[-1]
    final = replace(refined.magnet, ampere_turns=magnet.current * top.scale)
    stages["exported"] = stage(final, best.verdict.solutions)
    before, after = (np.abs(own.terms).max(axis=0) for own in (stages["given"], refined))
    for n, size in np.c_[goal.orders, after][after > np.maximum(before, within)]:
        warn(f"the shim raises |b{n:.0f}| to {size:.2g} units: make it a target to hold it")
    ran_out = ["the search, which ran out of steps"] * best.smooth.cut_short

    def more(_: Allowances) -> list[Allowance]:
        return forbidden_allowances(search, best, shimmed, bore)

    return MultipoleDesign(
        **checked_pole(search, best, ALIASES.get(shape, shape), more),
        as_built={
            f"b{n}": best.built.worst_of(slice(k, k + 1)) for k, n in enumerate(goal.targets)
        },
        magnet=final,
        bore=bore,
        orders=goal.orders,
        targets=goal.targets,
        within=within,
        stages=stages,
        scales=[own.solution.scale / top.scale for own in stages["exported"].fields],
        limits_reached=[*search.limits_text(best, ON_LIMIT), *rules, *ran_out],
        max_deviation=max_deviation,
        slope=slope,
    )


def _rules_met(x: Floats, slope: float | None, max_slope: float) -> list[str]:
    """The rule that a search ended on, if any. It is of a polygon if that has a `slope`."""
    if slope is None:
        return ["the rule that no shim is taller than it is wide"] * bool(
            x[1] > (1 - ON_LIMIT) * x[0]
        )
    if slope > (1 + 1e-6) * max_slope:
        cause = f"the search ended on a slope of {math.degrees(slope):.4g}°, which is too steep"
        raise ComputationError(f"{cause}. Try fewer corners")
    rule = f"the steepest slope allowed, {math.degrees(max_slope):.4g}°"
    return [rule] * (slope > (1 - ON_LIMIT) * max_slope)


Shimmed = Callable[[Floats], Multipole]


def _family(shimmed: Shimmed, space: SearchSpace, departure: Callable[[Floats], Floats]) -> Family:
    """Half a pole is searched, and a quadrant of straight lines is checked and handed over."""

    def quadrant(x: Floats) -> Case:
        magnet = replace(shimmed(x), extent="quadrant")
        return flattened(magnet.case(), CHORD_SHARE * magnet.bore_radius / magnet.order)

    return Family(space, lambda x: shimmed(x).case(), quadrant, departure)


def _change(reach: Reach, gap: float, x: Floats) -> FaceChange:
    """The polygon whose free corners have these thicknesses, in half gaps."""
    return reach.change(gap * x / reach.shapes.max(axis=1))


def _polygons(magnet: Multipole, reach: Reach) -> tuple[Shimmed, Family, Floats]:
    """The magnets, their family and the start. Each dimension is a free corner's thickness."""
    gap, free = magnet.face.half_gap(magnet.edge_angle), reach.shapes.argmax(axis=1)
    (low, high), amounts = np.divide(reach.limits, gap), gap / reach.shapes.max(axis=1)
    places = (1e3 * magnet.face.distance(angle) for angle in reach.angles[free])
    size = max(high, -low)
    dimensions = [Dimension(f"thickness_at_{y:.3f}mm", low, high, size) for y in places]
    slopes = (amounts[:, None] * reach.slopes(reach.shapes)).T
    ceilings = np.full(2 * len(slopes), math.tan(reach.max_slope))
    space = SearchSpace(dimensions, np.r_[slopes, -slopes], ceilings)

    def shimmed(x: Floats) -> Multipole:
        return with_change(magnet, _change(reach, gap, x))

    def departure(x: Floats) -> Floats:
        """It weighs as much against all the components of the deviation as against one term."""
        bends, tip = BENDING * np.diff(slopes @ x, prepend=0), AT_THE_TIP * x[free == 0]
        return math.sqrt(math.prod(SEARCHED) / 2) * np.r_[amounts * x, bends, tip]

    return shimmed, _family(shimmed, space, departure), np.zeros(len(free))


def _edge_shims(
    magnet: Multipole, shape: ShimShape, bounds: Sequence[float] | None
) -> tuple[Shimmed, Family, Floats]:
    """The same for a shim at the edge, carried over from a dipole by w = (z/r0)^N. No shim is
    taller than it is wide: a ridge saturates, and is hard to make."""
    gap, room = magnet.face.half_gap(magnet.edge_angle), math.tan(magnet.edge_angle)
    tallest = TALLEST if bounds is None else bounds[1] / gap
    if tallest < 2 * LOWEST:
        raise InputError("a shim at the edge adds iron", mend="Raise the upper bound")
    if magnet.shim != "none" or len(magnet.face_change):
        warn("the new shim replaces the magnet's own shim and change of its face")
    height = min(START_HEIGHT, tallest / 1.2, 0.45 * room)
    start = np.array([min(shape.analytic_width(height), 0.75 * room), height, *shape.usual])
    dimensions = edge_dimensions(shape, (LOWEST, 0.99 * room), (LOWEST, tallest))
    one = np.eye(len(start))
    space = SearchSpace(dimensions, one[1:2] - one[0], np.zeros(1))

    def shimmed(x: Floats) -> Multipole:
        size = {"shim_width": gap * x[0], "shim_height": gap * x[1]}
        return replace(magnet, face_change=(), **size | shape.smooth_parameters(x, gap))

    def departure(x: Floats) -> Floats:
        """In the logarithms of width over height and of the height, and in the further lengths."""
        wider, taller = np.log(x[:2] / start[:2])
        return np.r_[wider - taller, taller, ((x - start) / np.ptp(space.bounds, axis=0))[2:]]

    return shimmed, _family(shimmed, space, departure), start
