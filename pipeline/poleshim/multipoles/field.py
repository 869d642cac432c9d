"""The harmonics of a multipole by finite elements.

They are read on a circle where |z/r0|^N is at least a half, and scaled to the reference radius:
further in, the field of a high order is too weak to be read well.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Complexes, Flags, Floats, Ints
from poleshim.errors import ComputationError, InputError, warn
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.symmetry import fold
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.moves import Move, pole_errors
from poleshim.quality.harmonics import CIRCLE_POINTS, UNITS, Harmonics, coefficients
from poleshim.quality.strength import warn_of_tip_field
from poleshim.rounding import brief
from poleshim.templates.multipole import Multipole

USUAL_ACCURACY = 0.005
"""Units."""

NEAREST, FARTHEST, GAUGE = 0.5, 0.9, 0.2
"""|z/r0|^N of the circle at least and at most, and of the point that sets the field."""

MOST_TURNS = 30
"""The highest n/N."""

FINEST = 1e-8
"""The solver's tolerance is not tightened past this, where rounding sets in."""

TIP_FIELDS = (1e-6, 5.0)
"""Tesla."""


@dataclass(frozen=True, eq=False)
class HarmonicCircle:
    """A circle of this `radius` on which the terms with these `orders` are read."""

    bore: Bore
    radius: float
    orders: Ints

    @classmethod
    def of(cls, case: Case, bore: Bore, orders: Sequence[int] | Ints) -> "HarmonicCircle":
        """The circle for a case."""
        if not len(orders) or not 1 <= min(orders) <= max(orders) <= MOST_TURNS * bore.order:
            raise InputError(f"the terms are not between n = 1 and {MOST_TURNS * bore.order}")
        nearest, farthest = clear_radius(case) * np.array([NEAREST, FARTHEST]) ** (1 / bore.order)
        if bore.reference > farthest * (1 + 1e-9):
            raise InputError(
                f"the reference radius of {1e3 * bore.reference:g} mm is too near the poles",
                mend=f"Give at most {math.floor(1e5 * farthest + 1e-6) / 100:g} mm",
            )
        return cls(bore, max(bore.reference, nearest), np.array(orders))

    @property
    def points(self) -> Floats:
        """The whole circle."""
        count = CIRCLE_POINTS * self.bore.order
        angles = 2 * np.pi * (np.arange(count) + 0.5) / count
        return self.radius * np.c_[np.cos(angles), np.sin(angles)]

    def folded(self, case: Case) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The distinct images of the points in the part that is modelled, and the function that
        gives the field on the whole circle from that at the images."""
        images, back = fold(case, self.points)
        _, first, image = np.unique(np.round(images / self.radius, 8), True, True, axis=0)
        return images[first], lambda b: np.einsum("nij,nj->ni", back, b[image])

    def tesla(self, b: Floats, radius: float) -> tuple[Complexes, float]:
        """B_n + i A_n of the terms, and B_N, at a `radius`, from the field at the points."""
        wanted = np.r_[self.orders, self.bore.order]
        terms = coefficients(b, wanted.max())[wanted - 1] * (radius / self.radius) ** (wanted - 1)
        return terms[:-1], float(terms[-1].real)

    def units(self, b: Floats) -> Floats:
        """b_n and a_n as two rows; b_N is zero."""
        terms, main = self.tesla(b, self.bore.reference)
        terms = UNITS * (terms / main - (self.orders == self.bore.order))
        return np.array([terms.real, terms.imag])

    def allowed(self, b: Floats) -> Floats:
        """Every allowed b_n past the main term that the points can tell apart. Together they are
        all of a symmetric magnet's field error at the points."""
        orders = self.bore.order * np.arange(3, CIRCLE_POINTS, 2)
        return replace(self, orders=orders).units(b)[0]


@dataclass(frozen=True, eq=False)
class MultipoleField:
    """A solved multipole.

    Attributes:
        harmonics: Its field errors in units; b_N is zero.
        tip_field: B_N at the bore radius, in tesla, as an `Estimate`.
        solution: The field itself. Its `scale` multiplies the case's currents.
    """

    harmonics: Harmonics
    tip_field: Estimate[float]
    solution: Solution

    @classmethod
    def of(cls, solution: Solution, circle: HarmonicCircle) -> "MultipoleField":
        """What a solution has on a circle."""
        samples, bore = solution.sample(circle.points, unfold=True), circle.bore
        units, possible = samples.derive(circle.units), _possible(solution.case, circle)
        normal, skew = map(Estimate, units.value * possible, units.error * possible)
        tip = samples.derive(lambda b: circle.tesla(b, bore.radius)[1])
        return cls(bore.harmonics(circle.orders, normal, skew), tip, solution)

    def __repr__(self) -> str:
        return brief(self, order=self.harmonics.main, tip_field=self.tip_field)

    @property
    def error(self) -> float:
        """The largest error of a term, in units."""
        return float(np.max([self.harmonics.normal_units.error, self.harmonics.skew_units.error]))

    @property
    def ampere_turns(self) -> Estimate[float]:
        """The ampere-turns of one pole: the median, if some have an error."""
        solution = self.solution
        currents = [region.ampere_turns for region in solution.case.regions if region.ampere_turns]
        usual = math.copysign(float(np.median(np.abs(currents))), -currents[0])
        return Estimate(usual * solution.scale, abs(usual) * solution.scale_error)


@public
def solve_multipole(
    magnet: Multipole,
    radius: float | None = None,
    *,
    tip_field: float | None = None,
    moves: Sequence[Move] = (),
    count: int | None = None,
    accuracy: float | None = None,
    fineness: float = 1.0,
) -> MultipoleField:
    """A multipole's harmonics by finite elements, each with its error.

    Args:
        magnet: Its usual model, half a pole, gives the allowed terms alone.
        radius: The reference radius in metres; by default 2/3 of the bore radius.
        tip_field: The main term at the bore radius, in tesla; by default what the current gives.
        moves: Errors of the poles. The whole magnet is then solved, at the perfect one's current.
        count: The last n.
        accuracy: The error allowed in each term, in units. Without it the aim is 0.005 unit, and
            missing that is only a warning.
        fineness: Above 1, the mesh starts that much finer, which makes it an independent one.

    Returns:
        The `MultipoleField`, with its `harmonics`, `tip_field` and `ampere_turns`.

    Raises:
        ComputationError: If the `accuracy` is not reached.

    Example:
        >>> import poleshim
        >>> quadrupole = poleshim.Multipole(order=2, bore_radius=0.03)
        >>> found = poleshim.solve_multipole(quadrupole, tip_field=0.8, accuracy=0.05).harmonics
        >>> print(found.orders[1], f"{found.normal_units.value[1]:.1f} units")
        6 -10.6 units
    """
    bore = Bore.of(magnet, radius)
    is_asked = tip_field is not None
    if not 0.1 <= fineness <= 10:
        raise InputError("it is not between 0.1 and 10", place="fineness")
    if count is not None and count > MOST_TURNS * bore.order:
        mend = f"Give at most {MOST_TURNS * bore.order}"
        raise InputError(f"FEM does not resolve the terms up to n = {count}", mend=mend)
    magnet = replace(magnet, extent="whole") if moves else magnet
    if tip_field is not None and magnet.extent != "sector":
        magnet, tip_field = excited(magnet, tip_field), None
    usual = 9 * bore.order if magnet.extent == "sector" else max(16, 5 * bore.order)
    orders = np.arange(1, 1 + (usual if count is None else count))
    if magnet.extent == "sector":
        orders = orders[bore.is_allowed(orders)]
    if not len(orders):
        raise InputError(f"there is no term up to n = {count}", mend=f"Give {bore.order} at least")
    case = magnet.perturbed(pole_errors(bore, moves))
    circle = HarmonicCircle.of(case, bore, orders)
    fields = [] if tip_field is None else [tip_field]
    aim = USUAL_ACCURACY if accuracy is None else accuracy
    (found,) = solve_fields(case, circle, fields, accuracy=aim, fineness=fineness)
    warn_of_tip_field(found.tip_field.value, asked=is_asked)
    if found.error > aim:
        missed = f"the harmonics reached an error of {found.error:.2g} units, not {aim:g}"
        if accuracy is not None:
            raise ComputationError(f"{missed}. Ask for less accuracy, or for a smaller radius.")
        warn(f"{missed}. Each term has its own error")
    return found


def excited(magnet: Multipole, tip_field: float) -> Multipole:
    """The magnet with the ampere-turns that give it this pole-tip field when it is perfect."""
    found = solve_multipole(perfect_sector(magnet), tip_field=tip_field, accuracy=0.1)
    return replace(magnet, ampere_turns=magnet.current * found.solution.scale)


def perfect_sector(magnet: Multipole) -> Multipole:
    """Half a pole of the magnet, without the errors of its perturbed pole."""
    return replace(
        magnet, extent="sector", radial_shift=0, azimuthal_shift=0, rotation=0, excitation_error=0
    )


def solve_fields(
    case: Case,
    circle: HarmonicCircle,
    tip_fields: Sequence[float] = (),
    *,
    scales: Sequence[float] = (1.0,),
    accuracy: float = USUAL_ACCURACY,
    fineness: float = 1.0,
    error_of: Callable[[MultipoleField], float] = lambda field: field.error,
) -> list[MultipoleField]:
    """A symmetric case at each of the `tip_fields`, on one mesh; without them, any case at the
    `scales` of its currents. The mesh is refined until each term, or what else `error_of` looks
    at, has the `accuracy`, or no further gain is possible: the caller judges the errors."""
    if not 1e-5 <= accuracy <= 100:
        raise InputError(f"the accuracy of {accuracy:g} units is not between 1e-5 and 100")
    if not any(region.ampere_turns for region in case.regions):
        raise InputError("without a current there are no harmonics", place="ampere_turns")
    gauge, targets = tip_gauge(circle.bore, tip_fields) if tip_fields else (None, scales)
    tolerance = min(20 * accuracy / UNITS, 1e-3)

    def solved(tolerance: float) -> list[MultipoleField]:
        solver = Solver(case, Goal(circle.folded(case)[0], tolerance, gauge), fineness=fineness)
        return [MultipoleField.of(solution, circle) for solution in solver.sweep(targets)]

    found = solved(tolerance)
    while (worst := max(map(error_of, found))) > accuracy and tolerance > FINEST:
        tolerance = max(tolerance * 0.3 * accuracy / worst, FINEST)
        try:
            found = solved(tolerance)
        except ComputationError:  # the last mesh that could be solved stands, with its errors
            break
    return found


def tip_gauge(bore: Bore, tip_fields: Sequence[float]) -> tuple[Floats, Sequence[float]]:
    """The gauge and the field there. At its angle the first allowed term is at right angles to the
    main one, so the tip field is met to about 1e-5."""
    low, high = TIP_FIELDS
    if not all(low <= field <= high for field in tip_fields):
        raise InputError(f"a pole-tip field is not between {low:g} and {high:g} T")
    share, angle = GAUGE ** (1 / bore.order), math.pi / (4 * bore.order)
    point = bore.radius * share * np.array([math.cos(angle), math.sin(angle)])
    return point, [field * share ** (bore.order - 1) for field in tip_fields]


def _possible(case: Case, circle: HarmonicCircle) -> Flags:
    """The terms that the model's mirrors do not rule out, as two rows."""
    mirrors, beyond = len(case.mirrors), circle.orders - circle.bore.order
    normal = (beyond != 0) & ((beyond % 2 == 0) | (mirrors < 2))
    return np.array([normal, np.full(len(beyond), mirrors == 0)])
