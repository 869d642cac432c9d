"""The last word on a pole: a fresh, finer mesh, at fields across the whole range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from poleshim.arrays import Floats
from poleshim.design.specification import Specification
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.geometry import Case
from poleshim.quality import survey
from poleshim.quality.excitation import OperatingPoint
from poleshim.quality.region import good_points

FINENESS = 1.6
ERROR_SHARE = 0.02
"""The check's tolerance, as a share of the flatness."""

FINEST, COARSEST = 3e-8, 1e-5
FIELD_SPACING, MOST_FIELDS = 0.1, 21

MOST_ROUNDS = 12
"""Of adding fields where a peak is foreseen. A smooth B(H) curve needs two or three."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """A case's `solutions` at rising central `fields`, and its `deviations` at `points`."""

    points: Floats
    fields: Sequence[float]
    solutions: Sequence[Solution]
    deviations: Sequence[Estimate[Floats]]

    @property
    def bounds(self) -> Floats:
        """|B/B0 − 1| plus its error; shape (fields, points)."""
        return np.array([np.abs(d.value) + d.error for d in self.deviations])

    @property
    def flatness(self) -> Estimate[float]:
        """|B/B0 − 1| at the field and the point where it may be largest."""
        field, point = np.unravel_index(self.bounds.argmax(), self.bounds.shape)
        worst = self.deviations[int(field)]
        return Estimate(abs(float(worst.value[point])), float(worst.error[point]))

    def operating_points(self, radius: float) -> list[OperatingPoint]:
        """What to report at each field, with harmonics at this radius."""
        return [OperatingPoint.of(solution, self.points, radius) for solution in self.solutions]


def check_pole(case: Case, specification: Specification) -> Verdict:
    """Solve at fields 0.1 T apart, at those that the specification names, and wherever a spline
    through them says that the flatness is worse in between."""
    points = good_points(case, specification.good_field, specification.good_height, density=4)
    tolerance = min(max(ERROR_SHARE * specification.flatness, FINEST), COARSEST)
    goal = Goal(points, tolerance, np.array(case.centre, float))
    solver = Solver(case, goal, fineness=FINENESS)
    solved: dict[float, Solution] = {}
    fields = fields_across(specification.fields)
    for _ in range(MOST_ROUNDS):
        solved |= zip(fields, solver.sweep(fields), strict=True)
        solutions = [solved[field] for field in sorted(solved)]
        deviations = [survey.deviation(solution.samples) for solution in solutions]
        verdict = Verdict(points, sorted(solved), solutions, deviations)
        if not (fields := _peaks_between(verdict, tolerance / 10)):
            return verdict
    raise ComputationError(
        f"the check cannot find the worst field: after {len(solved)} fields, the flatness is still "
        f"foreseen to be worse at {fields[0]:g} T. Smooth the B(H) table, or narrow the range"
    )


def fields_across(named: Sequence[float]) -> list[float]:
    """Fields over the range of the `named` ones, closer together where the range starts low."""
    low, high = named[0], named[-1]
    if low == high:
        return [low]
    count = min(max(math.ceil((high - low) / FIELD_SPACING - 1e-9) + 1, 3), MOST_FIELDS)
    even = np.linspace(low, high, count)
    doublings = min(math.ceil(math.log2(even[1] / low) - 1e-9), 7)
    between = [*np.geomspace(low, even[1], doublings + 1)[1:-1], *even[1:-1]]
    rounded = {float(f"{field:.4g}") for field in between}
    return sorted({*named, *(field for field in rounded if low < field < high)})


def _peaks_between(verdict: Verdict, noise: float) -> list[float]:
    """The fields at which a deviation of either sign is foreseen to pass those seen so far."""
    if len(verdict.fields) < 3:
        return []
    values = np.array([deviation.value for deviation in verdict.deviations])
    count = len(verdict.fields)
    dense = np.interp(np.arange(0, count - 1, 0.1), np.arange(count), verdict.fields)
    foreseen = CubicSpline(verdict.fields, values)(dense)
    peaks = {
        float(f"{dense[(sign * foreseen).max(axis=1).argmax()]:.4g}")
        for sign in (1, -1)
        if (sign * foreseen).max() > np.abs(values).max() + noise
    }
    inside = {field for field in peaks if verdict.fields[0] < field < verdict.fields[-1]}
    return sorted(inside - set(verdict.fields))
