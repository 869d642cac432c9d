"""What `poleshim solve` computes: a case's solutions, and what is read from each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate, Samples
from poleshim.fem.saturation import Saturation
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.aperture import ALONG_X, clear_radius, median_line
from poleshim.geometry.plausibility import warn_of_units
from poleshim.geometry.points import Point
from poleshim.quality import survey
from poleshim.quality.centre import centre_doubt
from poleshim.quality.forces import Forces, forces_of
from poleshim.quality.harmonics import Harmonics
from poleshim.quality.solving import Drawable, as_case, sweep
from poleshim.rounding import brief

UNNAMED = "the case"
"""What a warning of units calls a case whose file is not known."""

PAST_TABLE_WARNING = 0.01
"""A warning is given if more than this share of a region is past the end of its B(H) table. A
smaller share is within the error of counting it."""


@dataclass(frozen=True, eq=False)
class Readings:
    """What a designer reads from one solution. What does not apply to the magnet is None.

    Attributes:
        solution: What was read.
        profile: The field on the median line, if the centre is in free space: `points` in metres,
            and `b` and its `error` in tesla.
        harmonics: The `Harmonics` about the centre, if that is in free space and, in a round
            magnet, on the axis.
        deviation: A dipole's |B|/B0 − 1 at each point of the profile, as an `Estimate`.
        good_field: A dipole's good-field half-width or radius in metres, as an `Estimate`. If the
            field is still good where the free space ends, its `limit` names what ends that.
        direction: The unit vector along the median line, which crosses a dipole's central field.
        forces: The energy and the `Forces`, if `survey_case` was asked for them.
    """

    solution: Solution
    profile: Samples | None = None
    harmonics: Harmonics | None = None
    deviation: Estimate[Floats] | None = None
    good_field: survey.GoodField | None = None
    direction: Point = ALONG_X
    forces: Forces | None = None

    def __repr__(self) -> str:
        return brief(self, scale=self.solution.scale, good_field=self.good_field)


@dataclass(frozen=True, eq=False)
class CaseSurvey:
    """A case that was solved and read at one or more excitations.

    Attributes:
        readings: The `Readings` of each excitation, in the order asked for. Each holds its
            `solution`.
        flatness: The bound on |B/B0 − 1| that the good-field widths are for.
        own_points: Whether the caller chose the points that the tolerance was met for.
    """

    readings: Sequence[Readings]
    flatness: float
    own_points: bool

    def __repr__(self) -> str:
        return brief(self, case=self.readings[0].solution.case.name, solutions=len(self.readings))


@public
def readings_of(
    solution: Solution, flatness: float = 1e-3, radius: float | None = None
) -> Readings:
    """Read the profile, the good-field width and the harmonics from a solution.

    A centre that is not where the magnet works gives a warning.

    Args:
        solution: What `solve` returns.
        flatness: The bound on |B/B0 − 1| for the good-field width.
        radius: The harmonics' reference radius, in metres. By default two thirds of the free
            radius around the centre, and at most 0.9 of it.

    Returns:
        The `Readings`: `profile`, `deviation`, `good_field` and `harmonics`.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> readings = poleshim.readings_of(poleshim.solve(magnet, central_field=1.0), 1e-3)
        >>> round(readings.good_field.value, 3), readings.harmonics.main
        (0.036, 1)
    """
    check_flatness(flatness)
    readings = _readings(solution, flatness, radius)
    warn_of_centre([solution])
    return readings


@public
def survey_case(
    case: Case | Drawable,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    scales: Sequence[float] | None = None,
    central_fields: Sequence[float] | None = None,
    flatness: float = 1e-3,
    radius: float | None = None,
    forces: bool = False,
) -> CaseSurvey:
    """Solve a case and read each solution, as `poleshim solve` does, with all of its warnings.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`.
        points: The (x, y) pairs where the tolerance must hold, in metres. By default the median
            line and the harmonics' circle, or a point in each region if the centre is not free.
        tolerance: The error allowed at each point, as a share of the largest field among them.
        scales: Factors on all of the case's currents. By default only 1.
        central_fields: In place of scales, the sizes of the field wanted at the centre, in tesla.
        flatness: The bound on |B/B0 − 1| for the good-field width.
        radius: The harmonics' reference radius, in metres. By default two thirds of the free
            radius around the centre, and at most 0.9 of it.
        forces: Whether each reading also gets what `energy_and_forces` gives, to the tolerance.

    Returns:
        A `CaseSurvey`, whose `readings` has an entry for each excitation. `report_of` gives its
        tables and files.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> survey = poleshim.survey_case(magnet, central_fields=[1.0], tolerance=1e-4)
        >>> round(survey.readings[0].good_field.value, 3)
        0.036
    """
    case = checked_case(case)
    check_flatness(flatness)
    radius = radius and survey.reference_radius(case, radius)
    watched = survey.survey_points(case, radius) if points is None else points
    solved = sweep(case, watched, tolerance=tolerance, scales=scales, central_fields=central_fields)
    if not solved:
        raise InputError("the list of excitations is empty")
    readings = [_readings(solution, flatness, radius) for solution in solved]
    if forces:
        found = zip(readings, forces_of(solved, tolerance), strict=True)
        readings = [replace(reading, forces=own) for reading, own in found]
    warn_of_centre(solved)
    warn_past_tables(solved)
    return CaseSurvey(readings, flatness, points is not None)


def checked_case(case: Case | Drawable) -> Case:
    """`as_case`, with a warning if the case's size or currents point to a wrong unit."""
    case = as_case(case)
    warn_of_units(case, UNNAMED)
    return case


def check_flatness(flatness: float) -> None:
    """Refuse a bound on |B/B0 − 1| that is no share of the field."""
    if not 0 < flatness < 1:
        raise InputError(f"the flatness {flatness:g} is not between 0 and 1", mend="Try 1e-4")


def _readings(solution: Solution, flatness: float, radius: float | None) -> Readings:
    case = solution.case
    series = survey.harmonics(solution, radius) if radius or survey.has_harmonics(case) else None
    if clear_radius(case) == 0:
        return Readings(solution, None, series)
    dipole = is_dipole(solution, series)
    direction = survey.median_direction(solution) if dipole else ALONG_X
    line = median_line(case, direction)
    profile = solution.sample(line) if len(line) > 1 else None
    if not (profile and dipole):
        return Readings(solution, profile, series)
    deviation = survey.deviation(profile, int(np.hypot(*(line - case.centre).T).argmin()))
    width = survey.good_field(solution, flatness, direction)
    return Readings(solution, profile, series, deviation, width, direction)


def is_dipole(solution: Solution, series: Harmonics | None) -> bool:
    """Whether a free centre has a field, which is the main term of the `series` if there is one."""
    central = solution.sample(solution.case.centre)
    return (not series or series.main == 1) and bool(np.hypot(*central.b[0]) > central.error[0])


def warn_of_centre(solutions: Sequence[Solution]) -> None:
    """Warn if a free centre is not in the magnet's gap, or its field has no clear main term. The
    solution with the weakest current is judged, since it is the least saturated."""
    solution = min((s for s in solutions if s.scale), key=lambda s: abs(s.scale), default=None)
    if solution is None or clear_radius(solution.case) == 0:
        return
    if doubt := centre_doubt(solution):
        if not solution.scale_error:  # a solve for a central field has said so
            warn(f"{doubt}. The profile, the good field and the harmonics are about the centre")
        return
    if solution.case.axisymmetric:
        return
    if (series := survey.outer_harmonics(solution)).main > 1 and not series.is_pure:
        warn(
            f"the harmonics are in units of n = {series.main}, but near the poles a lower term is "
            f"{series.lower_share:.0%} of it. Unless the magnet combines them on purpose, the "
            "centre is off its axis or a coil has the wrong sign"
        )


def warn_past_tables(solutions: Sequence[Solution]) -> None:
    """Warn, once for each region, of steel that works beyond its B(H) table."""
    warn_of_tables(max(solutions, key=lambda solution: abs(solution.scale)).saturation)


def warn_of_tables(saturation: Sequence[Saturation]) -> None:
    """The same for one solution's regions."""
    for region in saturation:
        if region.past_table_share > PAST_TABLE_WARNING:
            warn(
                f"{region.past_table_share:.0%} of region '{region.region}' is past the end of its "
                "B(H) table. The curve is continued to saturation there, and the error estimate "
                "does not cover that"
            )
