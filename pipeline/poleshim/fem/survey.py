"""What a designer reads from a solution: the profile, the good-field width and the harmonics."""

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.estimates import Estimate, Samples
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, inner_points, median_line
from poleshim.geometry.symmetry import fold
from poleshim.harmonics import CIRCLE_POINTS, Harmonics, circle_points, coefficients, harmonics_of

RADIUS_SHARE = 2 / 3
"""The usual reference radius, over the clear one."""

WIDEST_SHARE = 0.9
"""Past this share of the clear radius the circle's points no longer resolve the series."""


def has_harmonics(case: Case) -> bool:
    """Whether the centre is in free space and, in a round magnet, on the axis."""
    return clear_radius(case) > 0 and not (case.axisymmetric and case.centre[0] != 0)


def reference_radius(case: Case, radius: float | None = None) -> float:
    """The radius of the harmonics: `radius` if the series holds there, or else the usual one."""
    clear = clear_radius(case)
    if not has_harmonics(case):
        raise InputError(
            "harmonics need a centre in free space, and on the axis of a round magnet",
            mend="Set the case's centre",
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
    most = CIRCLE_POINTS // 2
    if not 1 <= (main or 1) <= (most if count is None else count) <= most:
        raise InputError(f"the orders are not between 1 and {most}")
    case, zonal = solution.case, solution.case.axisymmetric
    radius = reference_radius(case, radius)
    samples = solution.sample(circle_points(case.centre, radius, zonal=zonal), unfold=True)
    if count is None:
        main = main or int(np.abs(coefficients(samples.b, most, zonal=zonal)).argmax()) + 1
        count = min(max(15, 5 * main), most)
    return harmonics_of(samples, radius, count=count, main=main, zonal=zonal)


def deviation(samples: Samples, centre: int = 0) -> Estimate[Floats]:
    """|B|/B0 − 1 at each point, with B0 the size of the field at the point numbered `centre`."""
    return samples.derive(lambda b: _deviation(b, centre))


def flatness(samples: Samples, centre: int = 0) -> Estimate[float]:
    """The largest |B/B0 − 1| among the points: a ± figure."""
    return samples.derive(lambda b: float(np.abs(_deviation(b, centre)).max()))


def reach(samples: Samples, bound: float, *, overshoot: bool = False) -> Estimate[float]:
    """How far |B/B0 − 1| stays within `bound` along closely spaced points, from the first one.

    Where an overshoot only just crosses the bound, the error spans the jump. With `overshoot`,
    the field may rise by any amount.
    """
    distance = np.hypot(*(samples.points - samples.points[0]).T)

    def crossing(b: Floats) -> float:
        offset = _deviation(b, 0)
        excess = (-offset if overshoot else np.abs(offset)) - bound
        if excess.max() <= 0:
            return float(distance[-1])
        last = int(np.argmax(excess > 0))
        return float(np.interp(0, excess[last - 1 : last + 1], distance[last - 1 : last + 1]))

    found = samples.derive(crossing)
    spacing = float(np.interp(found.value, distance[1:], np.diff(distance)))
    return Estimate(found.value, float(found.error) + spacing / 50)  # for the interpolation


def good_field(solution: Solution, bound: float) -> Estimate[float]:
    """The half-width, or radius, on the median line within which |B/B0 − 1| ≤ `bound`.

    Of two unlike sides it is the narrower. It is no more than the line's length.
    """
    if not 0 < bound < 1:
        raise InputError(f"the flatness {bound:g} is not between 0 and 1", mend="Try 1e-4")
    centre, line = np.array(solution.case.centre), median_line(solution.case)
    ends = [end for end in line[:1].tolist() + line[-1:].tolist() if end[0] != centre[0]]
    if not ends:
        raise InputError("there is no free line through the centre", mend="Set the case's centre")
    sides = [reach(solution.sample(np.linspace(centre, end, 1001)), bound) for end in ends]
    return min(sides, key=lambda side: side.value)


def _deviation(b: Floats, centre: int) -> Floats:
    size = np.hypot(*b.T)
    return size / (size[centre] or 1.0) - 1
