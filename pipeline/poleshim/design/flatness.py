"""A dipole's objective: a flat field in the good-field region, over a range of central fields."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.check import Objective, Verdict
from poleshim.design.model import Measurer
from poleshim.design.specification import Specification
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.geometry import Case
from poleshim.quality.region import good_points
from poleshim.quality.strength import warn_of_tip_field
from poleshim.quality.survey import relative_field
from poleshim.rounding import round_error

SEARCH_TOLERANCE = (0.1, 1e-7, 1e-4)
CHECK_TOLERANCE = (0.02, 3e-8, 1e-5)
"""The solver's tolerance as a share of the flatness, with its least and its largest value. A
search's error must fit in the usual margin; the check's counts against the pole."""

CHECK_FINENESS = 1.6
"""The check's elements start this many times smaller, so that it shares no mesh with a search."""

FIELD_SPACING, MOST_FIELDS = 0.1, 21
"""The check starts with fields this many tesla apart, and with no more than so many."""

SATURATED = 0.01
"""Saturation is named as a cause of failure if this share of the steel is saturated."""


def flatness_measurer(points: Floats, tolerance: float, fineness: float = 1.0) -> Measurer:
    """|B|/B0 − 1 at `points`, the first of which is the centre, at given central fields B0."""

    @lru_cache(maxsize=1)  # further fields of one case are solved on the mesh that it has
    def solver(case: Case) -> Solver:
        goal = Goal(points, tolerance, np.array(case.centre, float))
        return Solver(case, goal, fineness=fineness)

    return Measurer(points, lambda case, fields: solver(case).sweep(fields), relative_field)


def solve_at(
    case: Case, points: Floats, fields: Sequence[float], tolerance: float, fineness: float = 1.0
) -> list[Solution]:
    """Solutions at these central fields, on a mesh of their own."""
    return flatness_measurer(points, tolerance, fineness).solve(case, fields)


class Flatness(Objective):
    """What a specification asks of the field."""

    def __init__(self, specification: Specification) -> None:
        low, high = specification.fields[0], specification.fields[-1]
        self.specification = specification
        self.limit, self.margin = specification.limit, specification.margin
        self.workshop = specification.workshop
        self.fields = fields_across(specification.fields)
        # The ends of the range, and its middle if it is long. The check adds any that matters.
        self.first_fields = sorted({low, high, *([(low + 2 * high) / 3] * (high - low > 0.3))})
        self.peak_noise = self._tolerance(*CHECK_TOLERANCE) / 10
        warn_of_tip_field(high, asked=True)

    def _tolerance(self, share: float, finest: float, coarsest: float) -> float:
        return min(max(share * self.limit, finest), coarsest)

    def measurer(self, case: Case, *, final: bool = False, dense: bool = False) -> Measurer:
        asked = self.specification
        points = good_points(case, asked.good_field, asked.good_height, density=4 if dense else 1)
        if final:
            return flatness_measurer(points, self._tolerance(*CHECK_TOLERANCE), CHECK_FINENESS)
        return flatness_measurer(points, self._tolerance(*SEARCH_TOLERANCE))

    def shortfall(self, verdict: Verdict) -> tuple[str, list[str]]:
        reached = f"{verdict.worst.value:.2e} ± {round_error(verdict.worst.error)}"
        asked = f"holds the flatness {self.limit:g}. The best flatness reached is {reached}"
        return asked, _causes(verdict)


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


def _causes(verdict: Verdict) -> list[str]:
    values, causes = verdict.values, []
    worst, top = verdict.worst.value, verdict.solutions[-1]
    if (swing := np.ptp(values, axis=0).max()) > worst:
        causes.append(
            f"the range of fields: from {verdict.fields[0]:g} to {verdict.fields[-1]:g} T the "
            f"steel's permeability moves B/B0 by {swing:.1e}, and a fixed shim can only halve "
            "that. Narrow the range"
        )
    steel = max(top.saturation, key=lambda part: part.saturated_share, default=None)
    if steel and steel.saturated_share > SATURATED:
        causes.append(
            f"saturation: at {verdict.fields[-1]:g} T, {steel.saturated_share:.0%} of "
            f"'{steel.region}' is saturated, up to {steel.peak_field:.1f} T. Lower the field, "
            "slope the pole's side more, or take a steel that saturates later"
        )
    x = top.samples.points[:, 0] - top.case.centre[0]
    if not causes and values[:, np.abs(x) < x.max() / 2].mean() > worst / 10:
        causes.append(
            "a rise of the field under the flat face, which no edge shim mends: try a smaller "
            "side angle, or the free-form shape"
        )
    if x.min() < 0 < x.max():
        tilt = np.abs(np.polyfit(x / x.max(), values.T, 1)[0]).max()
        if tilt > worst / 3:
            causes.append(
                f"the yoke's asymmetry, which tilts the field by ±{tilt:.1e}. An H dipole does not"
            )
    return causes
