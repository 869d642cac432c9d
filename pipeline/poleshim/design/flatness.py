"""A dipole's objective: a flat field in the good-field region, over a range of central fields."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.check import Objective, Verdict
from poleshim.design.model import Measurer
from poleshim.design.share import EndsShare
from poleshim.design.specification import Specification
from poleshim.design.wanted import WantedField
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.geometry import Case
from poleshim.quality.strength import warn_of_tip_field
from poleshim.quality.survey import relative_field
from poleshim.rounding import round_error

SEARCH_TOLERANCE = (0.1, 1e-7, 1e-4)
CHECK_TOLERANCE = (0.02, 3e-8, 1e-5)
"""The solver's tolerance as a share of the flatness, with its least and its largest value. A
search's error must fit in the usual margin; the check's counts against the pole."""

CHECK_FINENESS = 1.6
"""The check's elements start this many times smaller, so that it shares no mesh with a search."""

FIELD_SPACING, MOST_FIELDS, MOST_DOUBLINGS = 0.1, 21, 7
"""The check starts with fields this many tesla apart, and with no more than so many. The lowest
step is divided into doublings of the field."""

WITH_ENDS = (0.25, 6, 2)
"""The same where each field is solved in three dimensions too, which takes ten times as long."""

SATURATED = 0.01
"""Saturation is named as a cause of failure if this share of the steel is saturated."""

MEANT_TILT = 3e-3
"""A field that tilts by more than this over the good field may be meant to. A C yoke alone tilts it
by parts in ten thousand."""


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
    """What a specification asks of the field: of the section's, or with the `share` of a magnet's
    ends, of the integrated one."""

    def __init__(self, specification: Specification, share: EndsShare | None = None) -> None:
        low, high = specification.fields[0], specification.fields[-1]
        self.specification, self.share = specification, share
        self.limit, self.margin = specification.limit, specification.margin
        self.workshop = specification.workshop
        self.fields = fields_across(
            specification.fields, *(WITH_ENDS if specification.length else ())
        )
        # The ends of the range, and its middle if it is long. The check adds any that matters.
        self.first_fields = sorted({low, high, *([(low + 2 * high) / 3] * (high - low > 0.3))})
        self.peak_noise = self._tolerance(*CHECK_TOLERANCE) / 10
        warn_of_tip_field(high, asked=True)

    def _tolerance(self, share: float, finest: float, coarsest: float) -> float:
        tightest = min(
            self.limit, *(1e-4 * units for units in self.specification.harmonics.values()), 1
        )
        return min(max(share * tightest, finest), coarsest)

    def measurer(self, case: Case, *, final: bool = False, dense: bool = False) -> Measurer:
        wanted = WantedField(self.specification, case, dense)
        tolerance = self._tolerance(*(CHECK_TOLERANCE if final else SEARCH_TOLERANCE))
        plain = flatness_measurer(wanted.points, tolerance, CHECK_FINENESS if final else 1.0)
        share = self.share.added if self.share else None
        return replace(plain, errors_of=wanted.errors, sides=wanted.sides, share=share)

    def shortfall(self, verdict: Verdict) -> tuple[str, list[str]]:
        asked, found = self.specification, reached(self.specification, verdict)
        wishes = [f"|{name}| under {units:g} units" for name, units in asked.harmonics.items()]
        best = [f"|{name}| is {found[name]} units" for name in asked.harmonics]
        if flat := found.get("flatness"):
            wishes.insert(0, f"the flatness {self.limit:g}")
            best.insert(0, f"flatness reached is {flat.value:.2e} ± {round_error(flat.error)}")
        over = f" in the field integrated over {1e3 * asked.length:g} mm" if asked.length else ""
        text = f"holds {', '.join(wishes)}{over}. The best {', '.join(best)}"
        case = verdict.solutions[-1].case
        read, wanted = self.measurer(case, dense=True).samples, WantedField(asked, case, dense=True)
        values = np.array([wanted.deviation(read(s).b) for s in verdict.solutions])
        return text, [*_causes(verdict, wanted, values), *_ends_cause(verdict, wanted, values)]


def reached(asked: Specification, verdict: Verdict) -> dict[str, Estimate[float]]:
    """The largest size of each thing that is limited: the `flatness`, and harmonics in units."""
    limits = asked.harmonics
    flat = verdict.values.shape[1] - len(limits)
    found = {"flatness": verdict.worst_of(slice(flat))} if flat else {}
    for k, (name, limit) in enumerate(limits.items(), flat):
        found[name] = verdict.worst_of(slice(k, k + 1)).times(limit / asked.limit)
    return found


def fields_across(
    named: Sequence[float],
    spacing: float = FIELD_SPACING,
    most: int = MOST_FIELDS,
    doubled: int = MOST_DOUBLINGS,
) -> list[float]:
    """Fields over the range of the `named` ones, closer together where the range starts low."""
    low, high = named[0], named[-1]
    if low == high:
        return [low]
    count = min(max(math.ceil((high - low) / spacing - 1e-9) + 1, 3), most)
    even = np.linspace(low, high, count)
    doublings = min(math.ceil(math.log2(even[1] / low) - 1e-9), doubled)
    between = [*np.geomspace(low, even[1], doublings + 1)[1:-1], *even[1:-1]]
    rounded = {float(f"{field:.4g}") for field in between}
    return sorted({*named, *(field for field in rounded if low < field < high)})


def _ends_cause(verdict: Verdict, wanted: WantedField, values: Floats) -> list[str]:
    shares = values - [wanted.deviation(s.samples.b) for s in verdict.solutions]
    if np.abs(shares).max() < wanted.asked.limit:
        return []
    swing = np.ptp(shares, axis=0).max()
    change = f", which changes by {swing:.1e} over the range of fields" if swing else ""
    return [
        f"the ends: they add up to {np.abs(shares).max():.1e} to the section's deviation{change}. "
        "Try a longer magnet, a chamfer in the case's [ends], or the free-form shape"
    ]


def _causes(verdict: Verdict, wanted: WantedField, values: Floats) -> list[str]:
    """`values` are the deviations at the verdict's fields."""
    worst, top, causes = np.abs(values).max(), verdict.solutions[-1], []
    if np.ptp(verdict.values, axis=0).max() > verdict.worst.value:
        swing = np.ptp(values, axis=0).max()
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
    if not wanted.asked.flatness:
        return causes
    x = wanted.good[:, 0] - top.case.centre[0]
    if (
        not (causes or wanted.asked.gradient)
        and values[:, np.abs(x) < x.max() / 2].mean() > worst / 10
    ):
        causes.append(
            "a rise of the field under the flat face, which no edge shim mends: try a smaller "
            "side angle, or the free-form shape"
        )
    if x.min() < 0 < x.max():
        tilt = np.abs(np.polyfit(x / x.max(), values.T, 1)[0]).max()
        if tilt > worst / 3 and wanted.asked.gradient:
            causes.append(
                f"a gradient that is not the one asked for: it is off by ±{tilt:.1e} of B0"
            )
        elif tilt > max(worst / 3, MEANT_TILT):
            slope = np.polyfit(x, values[-1], 1)[0] * verdict.fields[-1]
            causes.append(
                f"a gradient of {slope:.3g} T/m at the highest field. If it is meant, as in a "
                f"combined-function dipole, give --gradient {slope:.3g}T/m"
            )
        elif tilt > worst / 3:
            causes.append(
                f"the yoke's asymmetry, which tilts the field by ±{tilt:.1e}. An H dipole does not"
            )
    return causes
