"""Changes of the poles' faces by Halbach's first-order theory: their harmonics, and the smallest
one that cancels given harmonics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.analytic.halbach_face import HIGHEST_MULTIPLE, polygon_effect
from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import ComputationError, InputError, warn
from poleshim.estimates import Estimate
from poleshim.multipoles.bore import IDEAL_MODEL, Bore, Magnet, Terms
from poleshim.multipoles.deviation import (
    USUAL_DEVIATION,
    check_deviation,
    deviation_rows,
    largest_deviation,
)
from poleshim.multipoles.least_change import Bounded, held_amounts, least_amounts
from poleshim.quality.harmonics import Harmonics, Term
from poleshim.rounding import brief
from poleshim.templates.multipole import Multipole
from poleshim.templates.multipole_face import IdealFace

USUAL_MULTIPLES = (1, 3, 5, 7, 9)
ALL_MULTIPLES = range(3, HIGHEST_MULTIPLE + 1, 2)

USUAL_BOUND = 0.2
"""The default bound on a thickness, over the local half gap at the change's outer end."""

LINEAR_RANGE = 0.05
"""Past this share of the local half gap, a thickness acts noticeably unlike the first order."""

SAME_ANGLE = 1e-7
USUAL_CORNERS = 9
MOST_CORNERS = 60

USUAL_SLOPE = math.radians(30)
"""The default bound on the angle between a changed face and the ideal one. Steeper facets make a
ridge, which saturates, or a groove, which a cutter does not reach into."""


@dataclass(frozen=True, eq=False)
class FaceChange:
    """Added iron: its `thickness` in metres is linear in Halbach's α between ascending `angles`,
    and zero outside them. An angle that is given twice makes a step."""

    angles: Floats
    thickness: Floats

    @classmethod
    def of(cls, face: IdealFace, rows: Sequence[Sequence[float]]) -> "FaceChange":
        """From (distance from the pole's axis, thickness), as the template has it."""
        return cls(np.array([face.angle(y) for y, _ in rows]), np.array([h for _, h in rows]))

    def rows(self, face: IdealFace) -> tuple[tuple[float, float], ...]:
        """The template's `face_change`."""
        return tuple(zip(map(face.distance, self.angles), self.thickness.tolist(), strict=True))

    def added_to(self, other: "FaceChange") -> "FaceChange":
        """Both changes, one on the other."""
        if not len(other.angles):
            return self
        corners = np.sort(np.r_[self.angles, other.angles])
        corners = corners[np.diff(corners, prepend=-1) > SAME_ANGLE]
        sides = self._sides(corners) + other._sides(corners)
        kept = np.c_[np.abs(np.diff(sides)[:, 0]) > 1e-12, np.ones(len(corners), bool)]
        kept[0, 0], kept[-1] = False, (True, False)
        return FaceChange(np.c_[corners, corners][kept], sides[kept])

    def _sides(self, angles: Floats) -> Floats:
        """The thickness just before and just after each angle, as two columns."""
        sides = np.tile(np.interp(angles, self.angles, self.thickness, 0, 0), (2, 1)).T
        for row, angle in enumerate(angles):
            own = np.flatnonzero(np.abs(self.angles - angle) <= SAME_ANGLE)
            if len(own):
                inside = own[0] > 0, own[-1] < len(self.angles) - 1
                sides[row] = self.thickness[own[[0, -1]]] * inside
        return sides


@dataclass(frozen=True)
class Reach:
    """Where a face may change, from α = `inner` to `outer`, with how many `corners`, and the
    `bounds` on the thickness in metres. A change starts from zero unless it starts at the tip, and
    ends at zero if it is `closed`. No facet leans from the ideal face by more than `max_slope`, in
    radians. With a `crowding` over 1, the corners close up towards the outer end."""

    face: IdealFace
    inner: float
    outer: float
    corners: int = USUAL_CORNERS
    bounds: Sequence[float] | None = None
    closed: bool = False
    max_slope: float = USUAL_SLOPE
    crowding: float = 1.0

    @classmethod
    def on(
        cls,
        magnet: Multipole,
        inner: float = 0.0,
        corners: int = USUAL_CORNERS,
        bounds: Sequence[float] | None = None,
        max_slope: float | None = None,
    ) -> "Reach":
        """From `inner` metres off the pole's axis to the magnet's shim, or else to its edge."""
        if bounds is not None and len(bounds) != 2:
            mend = "Give the least and the most"
            raise InputError("it is not two lengths", place="bounds", mend=mend)
        closed = magnet.shim != "none" or magnet.land > 0
        face, slope = magnet.face, USUAL_SLOPE if max_slope is None else max_slope
        return cls(face, face.angle(inner), magnet.flat_end, corners, bounds, closed, slope)

    def __post_init__(self) -> None:
        if not 0 <= self.inner < self.outer - 1e-3 < math.pi / 2:
            raise InputError("no part of the face is left to change", mend="Widen the range")
        if self.corners not in range(3, MOST_CORNERS + 1):
            raise InputError(f"a change has 3 to {MOST_CORNERS} corners, not {self.corners}")
        if not 0 < self.max_slope < math.pi / 2:
            mend = "Give 20deg on the command line, or radians in Python"
            raise InputError("it is not between 0 and 90°", place="max_slope", mend=mend)
        low, high = self.limits
        most = 0.45 * self.face.half_gap(self.outer)
        if not -most <= low <= 0 <= high <= most or low == high:
            raise InputError(
                f"the bounds {1e3 * low:g} and {1e3 * high:g} mm are no range of thickness",
                mend=f"Give a range that holds 0, within ±{1e3 * most:.3g} mm",
            )

    @property
    def limits(self) -> tuple[float, float]:
        """The bounds, as given or else as derived."""
        usual = USUAL_BOUND * self.face.half_gap(self.outer)
        return (-usual, usual) if self.bounds is None else (self.bounds[0], self.bounds[1])

    @property
    def angles(self) -> Floats:
        """α of the corners."""
        shares = np.linspace(1, 0, self.corners) ** self.crowding
        return shares * self.inner + (1 - shares) * self.outer

    def slopes(self, thickness: Floats) -> Floats:
        """The rise of each facet per length of the ideal face, from a `thickness` at each corner
        along the last axis. It is taken at the facet's inner end, where it is greatest."""
        inner = self.angles[:-1]
        stretch = np.array([self.face.half_gap(angle) for angle in inner]) / np.cos(inner) ** 2
        return np.diff(thickness) / (stretch * np.diff(self.angles))

    def steepest(self, change: FaceChange) -> float:
        """The largest angle between the ideal face and a `change` with these corners."""
        return math.atan(np.abs(self.slopes(change.thickness)).max())

    @property
    def shapes(self) -> Floats:
        """A row of thicknesses for each free corner. They are scaled so that the sum of the squares
        of their amounts is the mean square thickness along the face, over the wider bound's."""
        sides = np.abs(np.diff(self.face.at(self.angles)))
        shares = (np.r_[0, sides] + np.r_[sides, 0]) / (2 * sides.sum())
        free = slice(int(self.inner > 0), self.corners - self.closed)
        return np.diag(max(map(abs, self.limits)) / np.sqrt(shares))[free]

    @property
    def ranges(self) -> Floats:
        """The least and the most of each shape."""
        return np.outer(self.limits, 1 / self.shapes.max(axis=1))

    def change(self, amounts: Floats) -> FaceChange:
        """The change made of these `amounts` of the shapes."""
        return FaceChange(self.angles, amounts @ self.shapes)


def with_change(magnet: Multipole, change: FaceChange) -> Multipole:
    """The magnet with a further change of its faces."""
    total = change.added_to(FaceChange.of(magnet.face, magnet.face_change))
    return replace(magnet, face_change=total.rows(magnet.face))


@dataclass(frozen=True, eq=False)
class Trim:
    """A change of every pole's face that cancels measured harmonics.

    Attributes:
        magnet: The `Multipole` with the change made.
        change: The added iron: its `thickness` in metres at each of Halbach's `angles` α.
        added: The `Harmonics` that the change adds, to first order.
        measured: The b_n that were to be cancelled, in units, by n.
        deviation: The largest |B − B_ideal|/|B_ideal| on the reference circle after the change, in
            units and to first order. Terms that were not measured count as zero before it.
        slope: The largest angle between the changed face and the given one, in radians.
    """

    magnet: Multipole
    change: FaceChange
    added: Harmonics
    measured: Mapping[int, float]
    deviation: float
    slope: float

    def __repr__(self) -> str:
        return brief(self, thickest=float(np.abs(self.change.thickness).max()))


@public
def face_harmonics(
    magnet: Magnet,
    change: FaceChange | Sequence[Sequence[float]],
    radius: float | None = None,
    *,
    multiples: Sequence[int] = USUAL_MULTIPLES,
) -> Harmonics:
    """The harmonics that a polygonal change of every pole's face adds, by Halbach's first order.

    Args:
        magnet: A `Bore` or a `Multipole`. Its poles are taken as endless and of ideal iron.
        change: Corners from the pole's axis outward, each as its distance from that axis and the
            thickness of added iron, in metres.
        radius: The reference radius in metres; by default 2/3 of the bore radius.
        multiples: n/N of the terms to give, which is odd.

    Returns:
        The `Harmonics` that are added, in units. Their error leaves out the second order.

    Example:
        >>> import poleshim
        >>> bump = [(0.010, 0), (0.015, 1e-4), (0.020, 0)]
        >>> added = poleshim.face_harmonics(poleshim.Bore(2, 0.03), bump)
        >>> print(added.orders[1], f"{added.normal_units.value[1]:.1f} units")
        6 5.2 units
    """
    bore = Bore.of(magnet, radius)
    face = IdealFace(bore.order, bore.radius)
    if not isinstance(change, FaceChange):
        if any(len(corner) != 2 for corner in change):
            raise InputError("a corner is not a distance and a thickness", place="change")
        change = FaceChange.of(face, change)
    effect = _effect(bore, multiples, change.angles, change.thickness)
    gaps = np.array([face.half_gap(angle) for angle in change.angles])
    if (np.abs(change.thickness) > LINEAR_RANGE * gaps).any():
        warn(
            f"the thickness passes {LINEAR_RANGE:.0%} of the local half gap, so the first order is "
            "a rough guide: check it with `poleshim multipole solve`"
        )
    zero = Estimate(*np.zeros((2, len(multiples))))
    return bore.harmonics(bore.order * np.array(multiples), effect, zero, IDEAL_MODEL)


def allowed_terms(bore: Bore, measured: Terms) -> list[Term]:
    """Those of the `measured` terms that a change of all faces can cancel,
    with a warning of the others."""
    terms = bore.terms(measured)
    wanted = [t for t in terms if bore.is_allowed(t.n) and not t.skew and t.n > bore.order]
    if not wanted:
        raise InputError(
            "none of the terms is one that a change of all pole faces can cancel",
            mend=f"Give b{3 * bore.order}, b{5 * bore.order}, …; for others, move the poles",
        )
    others = [t.name for t in terms if t not in wanted and t.value and t.n != bore.order]
    if others:
        warn(f"a change of all pole faces leaves {', '.join(others)} as they are")
    return wanted


@public
def smallest_trim(
    magnet: Multipole,
    measured: Terms,
    radius: float | None = None,
    *,
    within: float = 0.5,
    bounds: Sequence[float] | None = None,
    inner: float = 0.0,
    corners: int = USUAL_CORNERS,
    max_deviation: float | None = None,
    max_slope: float | None = None,
) -> Trim:
    """The change of the faces, of least r.m.s. thickness, that cancels allowed harmonics.

    It is Halbach's first order. `design_multipole_shim` does the same by finite elements.

    Args:
        magnet: The multipole that was measured.
        measured: The magnet's `Harmonics`, or units by name, such as `{"b6": 2.1}`.
        radius: The reference radius in metres. By default it is that of the `Harmonics`, or else
            2/3 of the bore radius.
        within: The units that each term must end under.
        bounds: The least and the most iron to add, in metres: `(-3e-4, 0)` only cuts.
        inner: Within this distance of the pole's axis, in metres, the face is left alone.
        corners: Of the polygon.
        max_deviation: The units that the `Trim`'s `deviation` must stay under. Without it the aim
            is twice `within`, and missing that is only a warning.
        max_slope: The largest angle between the changed face and the given one, in radians. By
            default 30°.

    Returns:
        The `Trim`, with the change and the changed magnet.

    Raises:
        ComputationError: If a term would stay over `within`, or the field over `max_deviation`.

    Example:
        >>> import poleshim
        >>> quadrupole = poleshim.Multipole(order=2, bore_radius=0.03)
        >>> trim = poleshim.smallest_trim(quadrupole, {"b6": 2.0, "b10": 0.0})
        >>> print(f"{trim.added.normal_units.value[1]:.2f} units")
        -2.00 units
    """
    bore = Bore.of(magnet, radius, measured)
    reach = Reach.on(magnet, inner, corners, bounds, max_slope)
    terms = allowed_terms(bore, measured)
    if not 0 < within < math.inf:
        raise InputError("the harmonics cannot be brought within a bound that is not positive")
    check_deviation(max_deviation)
    bound, known = max_deviation or USUAL_DEVIATION * within, {t.n: t.value for t in terms}
    values, slopes = np.array([*known.values()]), reach.slopes(reach.shapes).T
    matrix = _effect(bore, [n // bore.order for n in known], reach.angles, reach.shapes).value.T
    every = _effect(bore, ALL_MULTIPLES, reach.angles, reach.shapes).value.T
    before = np.array([known.get(k * bore.order, 0.0) for k in ALL_MULTIPLES])
    amounts, held = (
        least_amounts(matrix, values, reach.ranges, within / 1000),
        (matrix, values, within),
    )
    _require_cancelled(terms, held, amounts)
    steep = reach.steepest(reach.change(amounts)) > reach.max_slope
    if steep or largest_deviation(before + every @ amounts) > bound:
        rows, gentle = deviation_rows(len(before), dense=True), math.tan(reach.max_slope)
        demands = (slopes, 0 * slopes[:, 0], gentle), held, (rows @ every, rows @ before, bound)
        amounts = held_amounts(held, reach.ranges, demands)
        _require_cancelled(terms, held, amounts)
    if (deviation := largest_deviation(before + every @ amounts)) > bound:
        missed = (
            f"no change holds the deviation on the reference circle to {bound:g} units; the best "
            f"leaves {deviation:.3g}. Give more corners or wider bounds, or design a polygon by FEM"
        )
        if max_deviation:
            raise ComputationError(missed)
        warn(missed)
    large = [k for k, b in zip(ALL_MULTIPLES, every @ amounts, strict=True) if abs(b) > within]
    last, change = max(*USUAL_MULTIPLES, max(known) // bore.order, *large), reach.change(amounts)
    added = face_harmonics(bore, change, multiples=range(1, last + 1, 2))
    for term in added.terms:
        if term.n not in known and term.n > bore.order and abs(term.value) > within:
            warn(
                f"the change adds {term.value:.2g} units to b{term.n}: list b{term.n}=0 to hold it"
            )
    return Trim(
        with_change(magnet, change), change, added, known, deviation, reach.steepest(change)
    )


def _require_cancelled(terms: Sequence[Term], held: Bounded, amounts: Floats) -> None:
    matrix, values, within = held
    if np.abs(left := values + matrix @ amounts).max() <= within:
        return
    reached = ", ".join(f"{t.name} = {value:.3g}" for t, value in zip(terms, left, strict=True))
    endless = np.outer([-np.inf, np.inf], np.ones(len(amounts)))
    free = least_amounts(matrix, values, endless, within / 1000)
    by_bounds = np.abs(values + matrix @ free).max() <= within
    mend = (
        "Widen the bounds, the slope or the range"
        if by_bounds
        else "Give more corners or fewer terms"
    )
    raise ComputationError(
        f"no change within the bounds brings the terms under {within:g} units; the best leaves "
        f"{reached}. {mend}, or allow more."
    )


def _effect(
    bore: Bore, multiples: Sequence[int], angles: Floats, thickness: Floats
) -> Estimate[Floats]:
    if not np.isfinite(thickness).all():
        raise InputError("a thickness is not a finite number")
    effect = polygon_effect(bore.order, multiples, angles, thickness / bore.radius)
    lever = bore.levers(bore.order * np.array(multiples))[:, 0].real
    return Estimate(effect.value * lever, effect.error * np.abs(lever))
