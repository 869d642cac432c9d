"""Everything that `poleshim solve` reports of one solution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import warn
from poleshim.estimates import Estimate, Samples
from poleshim.fem.solution import Solution
from poleshim.geometry.aperture import ALONG_X, clear_radius, median_line
from poleshim.geometry.edges import Point
from poleshim.quality.centre import centre_doubt
from poleshim.quality.harmonics import Harmonics
from poleshim.quality.survey import (
    GoodField,
    deviation,
    good_field,
    harmonics,
    has_harmonics,
    median_direction,
    outer_harmonics,
)

PAST_TABLE_WARNING = 0.01
"""A larger share of a region past the end of its B(H) table is worth a warning."""


@dataclass(frozen=True, eq=False)
class Readings:
    """A solution with its `profile` on the median line and its harmonics, where the centre is in
    free space. Only a dipole field has a `deviation`, |B|/B0 − 1, and a good-field width, and
    its median line runs in the `direction` across the central field."""

    solution: Solution
    profile: Samples | None = None
    harmonics: Harmonics | None = None
    deviation: Estimate[Floats] | None = None
    good_field: GoodField | None = None
    direction: Point = ALONG_X


def readings_of(
    solution: Solution, flatness: float = 1e-3, radius: float | None = None
) -> Readings:
    """The readings, with the good-field width for |B/B0 − 1| ≤ `flatness`. A centre that is not
    where the magnet works gives a warning."""
    return readings_of_all([solution], flatness, radius)[0]


def readings_of_all(
    solutions: Sequence[Solution], flatness: float, radius: float | None
) -> list[Readings]:
    """As `readings_of`, for the solutions of one case."""
    found = [_readings(solution, flatness, radius) for solution in solutions]
    excited = [solution for solution in solutions if solution.scale]
    if excited and clear_radius(solutions[0].case) > 0:
        warn_of_centre(min(excited, key=lambda solution: abs(solution.scale)))
    return found


def _readings(solution: Solution, flatness: float, radius: float | None) -> Readings:
    case = solution.case
    series = harmonics(solution, radius) if radius or has_harmonics(case) else None
    if clear_radius(case) == 0:
        return Readings(solution, None, series)
    central = solution.sample(case.centre)
    is_dipole = (not series or series.main == 1) and np.hypot(*central.b[0]) > central.error[0]
    direction = median_direction(solution) if is_dipole else ALONG_X
    line = median_line(case, direction)
    if len(line) < 2:
        return Readings(solution, None, series)
    profile = solution.sample(line)
    if not is_dipole:
        return Readings(solution, profile, series)
    offsets = deviation(profile, int(np.hypot(*(line - case.centre).T).argmin()))
    return Readings(solution, profile, series, offsets, good_field(solution, flatness), direction)


def warn_of_centre(solution: Solution) -> None:
    """Warn if the centre is not in the magnet's gap, or its field has no clear main term."""
    if doubt := centre_doubt(solution):
        if not solution.scale_error:  # a solve for a central field has said so
            warn(f"{doubt}. The profile, the good field and the harmonics are about the centre")
        return
    if solution.case.axisymmetric or not has_harmonics(solution.case):
        return
    if (series := outer_harmonics(solution)).main > 1 and not series.is_pure:
        warn(
            f"the harmonics are in units of n = {series.main}, but near the poles a lower term is "
            f"{series.lower_share:.0%} of it. Unless the magnet combines them on purpose, the "
            "centre is off its axis or a coil has the wrong sign"
        )


def warn_past_tables(solutions: list[Solution]) -> None:
    """Warn, once for each region, of steel that works beyond its B(H) table."""
    for region in max(solutions, key=lambda solution: abs(solution.scale)).saturation:
        if region.past_table_share > PAST_TABLE_WARNING:
            warn(
                f"{region.past_table_share:.0%} of region '{region.region}' is past the end of its "
                "B(H) table. The curve is continued to saturation there, and the error estimate "
                "does not cover that"
            )
