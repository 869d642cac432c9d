"""What a designer reads from a solution: the profile, the good-field width and the harmonics."""

import math
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.estimates import Estimate, Samples
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.aperture import ALONG_X, clear_radius, free_run, inner_points, median_line
from poleshim.geometry.plausibility import blocked_centre
from poleshim.geometry.points import Point
from poleshim.geometry.symmetry import fold
from poleshim.quality.harmonics import (
    Harmonics,
    circle_points,
    coefficients,
    harmonics_of,
    main_order,
)

RADIUS_SHARE = 2 / 3
"""The customary reference radius of accelerator magnets, as a share of the clear radius: that of
the largest free circle around the centre."""

WIDEST_SHARE = 0.9
"""Past this share of the clear radius the circle's points no longer resolve the series."""

USUAL_COUNT = 15
"""Harmonics go up to this n, or to five times the main order N if that is more. This takes in the
first two errors that a multipole's symmetry allows, 3N and 5N."""

HIGHEST_MAIN = 120
"""The main term is looked for up to this n, four times the highest order of the template."""

MOST_HARMONICS = 5 * HIGHEST_MAIN

UPRIGHT = math.radians(20)
"""A central field within this angle of an axis is taken to be meant along it, so that a skew
error does not tilt the median line."""


@dataclass(frozen=True, eq=False)
class GoodField(Estimate[float]):
    """A good-field half-width in metres. If the field is still good where the free space ends,
    `limit` names what ends it, and the value is a lower bound."""

    limit: str | None = None

    def __str__(self) -> str:
        return f"at least {self.value:.6g}, up to {self.limit}" if self.limit else super().__str__()


def has_harmonics(case: Case) -> bool:
    """Whether the centre is in free space and, in a round magnet, on the axis."""
    return clear_radius(case) > 0 and not (case.axisymmetric and case.centre[0] != 0)


def reference_radius(case: Case, radius: float | None = None) -> float:
    """The radius of the harmonics: `radius` if the series holds there, or else the usual one."""
    clear = clear_radius(case)
    if (doubt := blocked_centre(case)) or clear == 0:
        cause = "harmonics need a centre in free space" + (f": {doubt}" if doubt else "")
        raise InputError(cause, mend="Set the case's centre")
    if not has_harmonics(case):
        raise InputError(
            "a round magnet has harmonics only about a centre on its axis",
            mend="Put the centre there; or, for a ring-shaped gap, use `poleshim solve` with "
            "several values of --scale or --field, and no --radius",
        )
    if radius is not None and not 0 < radius <= WIDEST_SHARE * clear:
        raise InputError(
            f"the reference radius of {1e3 * radius:g} mm does not lie well inside the free "
            f"{1e3 * clear:g} mm around the centre",
            mend=f"Give a radius up to {1e3 * WIDEST_SHARE * clear:.4g} mm",
        )
    return radius or RADIUS_SHARE * clear


def harmonic_points(case: Case, radius: float | None = None) -> Floats:
    """The points to solve for, so that the tolerance holds on the harmonics' circle."""
    circle = circle_points(case.centre, reference_radius(case, radius), zonal=case.axisymmetric)
    inside = fold(case, circle)[0]
    return inside[np.unique(np.round(inside / case.domain.size, 9), axis=0, return_index=True)[1]]


def survey_points(case: Case, radius: float | None = None) -> Floats:
    """The points to solve for when none are given: the median line and the harmonics' circle,
    or, if the centre is not in free space, a point inside each region."""
    line = median_line(case)
    if not len(line):
        return inner_points(case)
    return np.vstack([line, harmonic_points(case, radius)]) if has_harmonics(case) else line


def harmonics(
    solution: Solution,
    radius: float | None = None,
    *,
    count: int | None = None,
    main: int | None = None,
) -> Harmonics:
    """Harmonics about the case's centre; by default at two thirds of the clear radius, and up to
    n = 15 or five times the main order."""
    case, zonal = solution.case, solution.case.axisymmetric
    radius = reference_radius(case, radius)
    main = main or main_order_of(solution)
    count = max(USUAL_COUNT, 5 * main) if count is None else count
    if not 1 <= main <= count <= MOST_HARMONICS:
        raise InputError(
            f"the terms up to n = {count} do not hold the main one, n = {main}, or are too many",
            mend=f"Ask for {main} to {MOST_HARMONICS}",
        )
    circle = circle_points(case.centre, radius, zonal=zonal, count=count)
    samples = solution.sample(circle, unfold=True)
    return harmonics_of(samples, radius, count=count, main=main, zonal=zonal)


def outer_harmonics(solution: Solution) -> Harmonics:
    """The harmonics up to the main one, near the poles. They say of what kind the magnet is."""
    main = main_order_of(solution)
    return harmonics(solution, WIDEST_SHARE * clear_radius(solution.case), count=main, main=main)


def main_order_of(solution: Solution) -> int:
    """1 for a dipole, 2 for a quadrupole. It is read near the poles, whatever the reference radius:
    further in, a high order sinks under the errors of the low ones."""
    case, zonal = solution.case, solution.case.axisymmetric
    radius = WIDEST_SHARE * clear_radius(case)
    circle = circle_points(case.centre, radius, zonal=zonal, count=HIGHEST_MAIN)
    terms = coefficients(solution.sample(circle, unfold=True).b, HIGHEST_MAIN, zonal=zonal)
    return main_order(terms, zonal=zonal)


def median_direction(solution: Solution) -> Point:
    """The direction of a dipole's median plane: across its central field. In a round magnet it is
    that of the radius."""
    if solution.case.axisymmetric:
        return ALONG_X
    bx, by = solution.sample(solution.case.centre).b[0]
    angle = math.remainder(math.atan2(-bx, by), math.pi)
    if abs(angle) < UPRIGHT:
        return ALONG_X
    return (0.0, 1.0) if abs(angle) > math.pi / 2 - UPRIGHT else (math.cos(angle), math.sin(angle))


def deviation(samples: Samples, centre: int = 0) -> Estimate[Floats]:
    """|B|/B0 − 1 at each point, with B0 the size of the field at the point numbered `centre`."""
    return samples.derive(lambda b: relative_field(b, centre))


def flatness(samples: Samples, centre: int = 0) -> Estimate[float]:
    """The largest |B/B0 − 1| among the points. It is a ± figure, not one from peak to peak."""
    return samples.derive(lambda b: float(np.abs(relative_field(b, centre)).max()))


def reach(samples: Samples, bound: float, *, overshoot: bool = False) -> Estimate[float]:
    """How far |B/B0 − 1| stays within `bound` along closely spaced points, from the first one.

    Where an overshoot only just crosses the bound, the error spans the jump. With `overshoot`,
    the field may rise by any amount. A field that never crosses gives the last point's distance.
    """
    distance = np.hypot(*(samples.points - samples.points[0]).T)

    def crossing(b: Floats) -> float:
        offset = relative_field(b)
        excess = (-offset if overshoot else np.abs(offset)) - bound
        if excess.max() <= 0:
            return float(distance[-1])
        last = int(np.argmax(excess > 0))
        return float(np.interp(0, excess[last - 1 : last + 1], distance[last - 1 : last + 1]))

    found = samples.derive(crossing)
    spacing = float(np.interp(found.value, distance[1:], np.diff(distance)))
    return Estimate(found.value, float(found.error) + spacing / 50)  # for the interpolation


def good_field(solution: Solution, bound: float, direction: Point) -> GoodField:
    """The half-width, or radius, within which |B/B0 − 1| ≤ `bound` on the line through a free
    centre in this `direction`.

    Of two unlike sides it is the narrower. Each is followed to the first iron or coil, or to the
    end of the domain.
    """
    case, (x, y) = solution.case, direction
    offsets = (median_line(case, direction) - case.centre) @ direction
    sides = [_side(solution, bound, (x, y), offsets[-1])]
    if offsets[0] < 0 or x * y:  # or else a symmetry plane makes the sides alike
        sides.append(_side(solution, bound, (-x, -y), -offsets[0]))
    return min(sides, key=lambda side: side.value)


def _side(solution: Solution, bound: float, direction: Point, near: float) -> GoodField:
    """The good field on one side of the centre. Points are evenly spaced as far as `near`, where
    the poles end. If the field is still good there, more follow, ever further apart."""
    case = solution.case
    free, limit = free_run(case, direction)
    last = free * (1 - 1e-5)  # the obstacle may begin with a sharp corner
    near = min(max(near, clear_radius(case) / 2), last)
    offsets = np.linspace(0, near, 1001)
    for extension in (np.empty(0), np.geomspace(near, last, 1001)[1:]):
        points = case.centre + np.outer(np.r_[offsets, extension], direction)
        samples = solution.sample(points, unfold=True)
        found = reach(samples, bound)
        if found.value + found.error < near:
            break
    if np.abs(relative_field(samples.b)).max() <= bound:
        return GoodField(free, found.error, limit)
    return GoodField(found.value, found.error)


def relative_field(b: Floats, centre: int = 0) -> Floats:
    """|B|/B0 − 1 of the fields `b` (n, 2), with B0 the size of the one numbered `centre`."""
    size = np.hypot(*b.T)
    return size / (size[centre] or 1.0) - 1
