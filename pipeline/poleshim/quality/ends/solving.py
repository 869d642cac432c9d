"""Solve a user's straight magnet in three dimensions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry import Case, Ends
from poleshim.geometry.straight import StraightMagnet
from poleshim.quality.ends.ladder import UNITS_PER_TOLERANCE, Accuracy, Ladder
from poleshim.quality.ends.magnet import reference_radius, straight_magnet, warn_of_model
from poleshim.quality.ends.solution import EndsSolution, checked_triples, field_of
from poleshim.quality.readings import checked_case, warn_of_centre, warn_of_tables
from poleshim.quality.solving import Drawable, rough_solution
from poleshim.quality.strength import check_central_fields, warn_if_too_strong
from poleshim.rounding import brief

SMALLEST_TOLERANCE = 1e-6
"""Below this, the sharp edges of any iron need more unknowns than the limit."""

WATCHED = 4000
"""The mesh is refined for at most this many of the caller's points, drawn from all of them."""

NEAR_SHARE = 0.3
"""It is not refined for points within this share of the free radius from iron or a coil, seen along
the beam. The field at an edge of iron is singular."""


@dataclass(frozen=True, eq=False)
class EndsSurvey:
    """A straight magnet that was solved at one or more excitations.

    Attributes:
        case: The magnet. Its `ends` have the pole's axis and the coil's lengths that were used.
        radius: The harmonics' reference radius, in m.
        half_gap: The distance from the centre to a pole's tip, in m: MAD-X's HGAP.
        solutions: An `EndsSolution` for each excitation, in the order asked for.
    """

    case: Case
    radius: float
    half_gap: float
    solutions: Sequence[EndsSolution]

    def __repr__(self) -> str:
        return brief(self, case=self.case.name, radius=self.radius, solutions=len(self.solutions))


@public
def solve_ends(
    case: Case | Drawable,
    ends: Ends | None = None,
    *,
    radius: float | None = None,
    points: ArrayLike | None = None,
    tolerance: float = 1e-3,
    harmonic_tolerance: float | None = None,
    scales: Sequence[float] | None = None,
    central_fields: Sequence[float] | None = None,
    progress: Callable[[], object] | None = None,
) -> EndsSurvey:
    """Solve a straight magnet in three dimensions, for its integrated field and its harmonics.

    Args:
        case: The cross-section, as a planar `Case` or as a template such as `HDipole`.
        ends: Its `Ends`, in place of those that the case has.
        radius: The harmonics' reference radius, in metres. By default two thirds of the free
            radius around the centre, and at most 0.9 of it.
        points: The (x, y, z) triples where the field is wanted too, in metres. The mesh aims for an
            error of five times the tolerance there, except close to iron and coils.
        tolerance: The relative error allowed in the integrated field.
        harmonic_tolerance: The error allowed in each integrated harmonic, in units. By default it
            aims for 2000 times the tolerance, and warns if it does not get there.
        scales: Factors on all of the case's currents. By default only 1.
        central_fields: In place of scales, the sizes of a dipole's main harmonic at z = 0, in T.
        progress: It is called without arguments after each solve.

    Returns:
        An `EndsSurvey`, whose `solutions` has an entry for each excitation. Each has the
        `central_field`, the `integral`, the `effective_length` and the `fringe_integral` as
        `Estimate`s, and the `central` and the `integrated` harmonics.

    Raises:
        InputError: If the case has no ends, or they cannot be built: a coil runs through iron, or
            a chamfer does not fit its pole.
        ComputationError: If a tolerance cannot be reached.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> found = poleshim.solve_ends(magnet, poleshim.Ends(length=0.4), tolerance=1e-2)
        >>> round(found.solutions[0].effective_length.value, 2)
        0.46
    """
    case = checked_case(case)
    case = replace(case, ends=ends) if ends else case
    targets = _targets(scales, central_fields)
    accuracy = _accuracy(tolerance, harmonic_tolerance)
    magnet = straight_magnet(case)
    radius = reference_radius(magnet, radius)
    by_field = central_fields is not None
    if by_field:
        check_central_fields(rough_solution(magnet.section), targets)
    warn_of_model(case)
    ladder, solved = Ladder(magnet, radius, accuracy, _watched(magnet, points)), {}
    for target in sorted(set(targets), key=abs, reverse=True):
        field = ladder.solve(target, by_field=by_field)
        series = field.harmonics
        solved[target] = EndsSolution(
            field.solids[0].scale, *series, ladder.rung.saturation(), field
        )
        if progress:
            progress()
    strongest = next(iter(solved.values()))
    warn_if_too_strong(field_of(strongest).exact, by_field=by_field)
    warn_of_centre([field.exact])
    warn_of_tables(strongest.saturation)
    used = replace(
        magnet.ends,
        pole_axis=magnet.poles.angle,
        coil_clearance=magnet.coil_clearance,
        coil_corner_radius=min(coil.corner for coil in magnet.windings),
    )
    found = [solved[target] for target in targets]
    return EndsSurvey(replace(case, ends=used), radius, magnet.half_gap, found)


def _watched(magnet: StraightMagnet, points: ArrayLike | None) -> Floats:
    """Those of the points that the mesh is refined for."""
    if points is None:
        return np.empty((0, 3))
    asked = checked_triples(magnet, points)
    asked = asked[np.random.default_rng(0).permutation(len(asked))[:WATCHED]]
    beyond = np.maximum(abs(asked[:, 2]) - magnet.reach, 0)
    return asked[
        np.hypot(magnet.clearance(asked[:, :2]), beyond) >= NEAR_SHARE * magnet.free_radius
    ]


def _targets(scales: Sequence[float] | None, fields: Sequence[float] | None) -> list[float]:
    if scales is not None and fields is not None:
        raise InputError("both a current scale and a central field are given", mend="Give one")
    targets = list(map(float, fields if fields is not None else [1] if scales is None else scales))
    if not targets or not all(map(math.isfinite, targets)):
        raise InputError("the excitations are not a list of finite numbers")
    if 0 in targets:
        raise InputError("there is no field to survey at zero current", mend="Start above zero")
    return targets


def _accuracy(tolerance: float, units: float | None) -> Accuracy:
    if not SMALLEST_TOLERANCE <= tolerance < 1:
        raise InputError(
            f"the tolerance {tolerance:g} is not between {SMALLEST_TOLERANCE:g} and 1",
            mend="Give a share of the integrated field, such as 1e-3",
        )
    if units is not None and not UNITS_PER_TOLERANCE * SMALLEST_TOLERANCE <= units < math.inf:
        least = UNITS_PER_TOLERANCE * SMALLEST_TOLERANCE
        cause = f"the harmonics' tolerance {units:g} is not {least:g} unit or more"
        raise InputError(cause, mend="Give a number of units, such as 0.3")
    return Accuracy(tolerance, units or UNITS_PER_TOLERANCE * tolerance, units is not None)
