"""Everything that `poleshim solve` reports of one solution."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import warn
from poleshim.estimates import Estimate, Samples
from poleshim.fem.solution import Solution
from poleshim.fem.survey import deviation, good_field, harmonics, has_harmonics
from poleshim.geometry.aperture import median_line
from poleshim.harmonics import Harmonics

PAST_TABLE_WARNING = 0.01
"""A larger share of a region past the end of its B(H) table is worth a warning."""


@dataclass(frozen=True, eq=False)
class Readings:
    """A solution with its `profile` on the median line and its harmonics, where the centre is in
    free space. Only a dipole field has a `deviation`, |B|/B0 − 1, and a good-field width."""

    solution: Solution
    profile: Samples | None = None
    harmonics: Harmonics | None = None
    deviation: Estimate[Floats] | None = None
    good_field: Estimate[float] | None = None


def readings_of(
    solution: Solution, flatness: float = 1e-3, radius: float | None = None
) -> Readings:
    """The readings, with the good-field width for |B/B0 − 1| ≤ `flatness`."""
    case, line = solution.case, median_line(solution.case)
    series = harmonics(solution, radius) if radius or has_harmonics(case) else None
    if len(line) < 2:
        return Readings(solution, None, series)
    profile, centre = solution.sample(line), int(np.abs(line[:, 0] - case.centre[0]).argmin())
    if (series and series.main != 1) or np.hypot(*profile.b[centre]) <= profile.error[centre]:
        return Readings(solution, profile, series)
    width = good_field(solution, flatness)
    return Readings(solution, profile, series, deviation(profile, centre), width)


def warn_past_tables(solutions: list[Solution]) -> None:
    """Warn, once for each region, of steel that works beyond its B(H) table."""
    for region in max(solutions, key=lambda solution: abs(solution.scale)).saturation:
        if region.past_table_share > PAST_TABLE_WARNING:
            warn(
                f"{region.past_table_share:.0%} of region '{region.region}' is past the end of its "
                "B(H) table. The curve is continued to saturation there, and the error estimate "
                "does not cover that"
            )
