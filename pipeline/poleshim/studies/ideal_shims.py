"""Rose, overshoot and rounded shims of ideal iron: the conformal maps against finite elements.

The figures are those of Planche et al. (2018), redrawn from the maps with FEM points on them.
Lengths are in half gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from poleshim.analytic.rose import RectangularShim, rose_shim
from poleshim.analytic.rounded import TIP_LIMIT, RoundedShim
from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rounded
from poleshim.geometry import Case, Curve, Outline
from poleshim.geometry.edges import SplineEdge
from poleshim.quality.solving import solve
from poleshim.quality.survey import deviation
from poleshim.report.charts.curves import CurveChart
from poleshim.studies.base.findings import (
    ANALYTIC_DIGIT,
    Findings,
    compared_cells,
    largest_miss,
)
from poleshim.studies.base.ideal_edges import (
    HALF_GAP,
    AnalyticShim,
    on_median_plane,
    overhang,
    rose_width,
)
from poleshim.studies.base.keys import key, table
from poleshim.studies.base.published_shims import published_checks
from poleshim.studies.base.study import BaseStudy, Computation, Results, Solve, Task, Writers
from poleshim.templates.edge import PoleEdge

EDGE = 10.0
"""The pole's half-width. An edge's effect decays like exp(−π x), so none of it is left at the
centre."""

POLE = PoleEdge(half_gap=HALF_GAP, pole_half_width=EDGE * HALF_GAP)

INWARD = np.r_[EDGE, 8, 6, 5, np.linspace(4, 0, 41)]
"""The distances from the edge at which the profiles are compared. The first is the centre."""

ROUNDING = 1e-12
"""What a length from a quadrature of 513 terms may lose to rounding, at a few 1e-16 each."""

STAND_OFF = 1e-7
"""The field on the tip is taken this far out in the air, so that the point is surely not in the
iron. Extrapolation from twice the distance removes the first order of the offset."""

OUTLINE_POINTS = (81, 161)
"""A rounded shim is drawn as a spline through points of the exact one. Its tip field is taken with
the larger number of points, and the change from the smaller counts as error. So does what the
larger number changes in the profile, against the template's own spline."""

MISS = "largest profile difference (B0)"
LINES_AND_DOTS = "lines: conformal map; dots: FEM"


@dataclass(frozen=True)
class IdealEdgeField:
    """What finite elements give for one shim.

    Attributes:
        deviation: B/B0 − 1 at `INWARD`.
        overshoot: The largest B/B0 − 1 on the median plane.
        overhangs: The overhang that each flatness needs.
        tip_field: |B|/B0 on the tip of a rounded shim.
        surface: Distances along the iron, and |B|/B0 there.
    """

    deviation: Estimate[Floats]
    overshoot: Estimate[float]
    overhangs: dict[float, Estimate[float]]
    tip_field: Estimate[float] | None
    surface: tuple[Floats, Floats]


class IdealShimsStudy(BaseStudy):
    """`[rose]`, `[overshoot]` and `[rounded]` each give a table. `[square]` and `[drawn]` add the
    shims that the figures show. Lengths in the study file are plain numbers, in half gaps."""

    tolerance = key(Section.number)
    flatness = key(Section.numbers)
    rose = key(table, "heights")
    overshoot = key(table, "heights", "overshoots")
    rounded = key(table, "heights")
    square = key(table, "sizes")
    drawn = key(table, "profiles", "surface")

    def prepare(self) -> None:
        self.groups = {
            "rose": [AnalyticShim("Rose", height) for height in self.rose.numbers("heights")],
            "overshoot": [
                AnalyticShim("Rose", height, overshoot)
                for overshoot in self.overshoot.numbers("overshoots")
                for height in self.overshoot.numbers("heights")
            ],
            "rounded": [AnalyticShim("rounded", h) for h in self.rounded.numbers("heights")],
            "square": [AnalyticShim("square", s, width=s) for s in self.square.numbers("sizes")],
            "profiles": [AnalyticShim("Rose", h) for h in self.drawn.numbers("profiles")],
            "surface": [AnalyticShim(s, self.drawn.number("surface")) for s in ("Rose", "rounded")],
        }
        self.shims = list(dict.fromkeys(shim for group in self.groups.values() for shim in group))

    def tasks(self) -> Iterator[Task]:
        for shim in self.shims:
            yield Solve(str(shim), self._draw, partial(self._read, shim), shim)
        for shim in self.groups["rose"]:
            if shim.height:
                yield Computation(f"width of {shim}", self._width, shim)
        yield Computation("published", published_checks)

    def _draw(self, shim: AnalyticShim) -> tuple[Case, Goal]:
        pole = shim.on(POLE, shim_width=shim.map.width * HALF_GAP)
        return pole.case(), Goal(on_median_plane(EDGE - INWARD), self.tolerance)

    def _width(self, shim: AnalyticShim) -> Estimate[float]:
        return rose_width(shim.on(POLE), shim.map.width, self.tolerance)

    def _read(self, shim: AnalyticShim, solver: Solver) -> IdealEdgeField:
        solution = solver.solve(1.0)
        line = solution.sample(on_median_plane(EDGE - np.r_[EDGE, np.linspace(4, 0, 2001)]))
        overhangs = {
            bound: overhang(line, POLE, bound, overshoot=bool(shim.overshoot))
            for bound in ([shim.overshoot] if shim.overshoot else self.flatness)
        }
        peak = line.derive(lambda b: float((b[:, 1] / b[0, 1]).max() - 1))
        profile, tip = deviation(solution.samples), None
        if isinstance(shim.map, RoundedShim):
            cases = [_redrawn(shim.map, solution.case, count) for count in OUTLINE_POINTS]
            coarse, fine = (_at_tip(shim.map, case) for case in cases)
            tip = Estimate(fine.value, fine.error + abs(fine.value - coarse.value))
            again = solve(cases[-1], solution.samples.points, tolerance=self.tolerance)
            change = np.abs(deviation(again.samples).value - profile.value)
            profile = Estimate(profile.value, profile.error + change)
        return IdealEdgeField(profile, peak, overhangs, tip, _surface(shim, solution))

    def examine(self, results: Results, out: Findings) -> None:
        out.checks += results["published"]
        rows = {shim: _compared(shim, results, out) for shim in self.shims}
        for name in ("rose", "overshoot", "rounded"):
            out.tables[name] = [rows[shim] for shim in self.groups[name]]
        worst = max(row[MISS].value for row in rows.values())
        out.note(
            f"For all {len(self.shims)} edges, finite elements and the map agree to {worst:.1e} of "
            "B0 on the median plane under the pole."
        )
        worst = max(check.value for check in results["published"] if "TM-710" in check.name)
        out.note(f"The legible entries of TM-710's table hold to {worst:.1e} in.")

    def figures(self, results: Results) -> Writers:
        rose, squares = self.groups["profiles"], [self.groups["surface"][0], *self.groups["square"]]
        return {
            "profiles": _profiles("Rose shims (after Planche's Fig. 3)", rose, results, top=4),
            "squares": _profiles("Square shims (after Planche's Fig. 4)", squares, results, top=20),
            "surface": self._surfaces(results),
            "abacus": self._abacus(results),
        }

    def _surfaces(self, results: Results) -> CurveChart:
        chart = CurveChart(f"Field on the shim (after Planche's Fig. 6); {LINES_AND_DOTS}")
        along = "along the iron from the shim's outer corner, inward (half gaps)"
        field = chart.panel("Field", xlim=(-0.3, 0.9), ylim=(0, 5))
        outline = chart.panel("Outline", xlim=(-0.05, 0.35), ylim=(0.8, 1.2), aspect="equal")
        chart.panel(field, xlabel=along, ylabel="|B|/B0 on the iron")
        chart.panel(outline, xlabel="inward from the edge (half gaps)", ylabel="y (half gaps)")
        for shim in self.groups["surface"]:
            surface, (distance, fem) = shim.map.surface(300), results[str(shim)].surface
            chart.add(field, str(shim), surface.distance, surface.field, "-")
            chart.add(field, str(shim), distance, fem, "o")
            chart.add(outline, str(shim), surface.x, surface.y, "-")
        return chart

    def _abacus(self, results: Results) -> CurveChart:
        title = f"Abacus for ideal iron (after Planche's Fig. 8); {LINES_AND_DOTS}"
        chart = CurveChart(title, ylabel="shim height (half gaps)", ylim=(0, 0.19))
        size = chart.panel("Size", xlabel="shim width (half gaps)", xlim=(0, 1.25))
        allowed = f"B0 that puts {TIP_LIMIT} T on a rounded shim's tip (T)"
        field = chart.panel("Allowed field", xlabel=allowed, xlim=(0, TIP_LIMIT))
        for width in np.geomspace(0.004, 1.3, 50):
            chart.add(size, "rectangular (Rose)", width, rose_shim(width=width).height, "-")
        for rounded in map(RoundedShim.from_turn, np.linspace(0.01, 0.95, 50)):
            chart.add(size, "rounded", rounded.width, rounded.height, "-")
            chart.add(field, "rounded", rounded.allowed_field(), rounded.height, "-")
        for shim in self.groups["rose"]:
            if found := results.get(f"width of {shim}"):
                chart.add(size, "rectangular (Rose)", found.value, shim.height, "o")
        for shim in self.groups["rounded"]:
            tip = results[str(shim)].tip_field.value
            chart.add(field, "rounded", TIP_LIMIT / tip, shim.height, "o")
        chart.add(size, "square", [0, 0.19], [0, 0.19], "k:")
        return chart


def _compared(shim: AnalyticShim, results: Results, out: Findings) -> dict[str, Any]:
    """Check one shim's finite elements against its map, and return the row that has both."""
    found, edge = results[str(shim)], shim.map
    miss = largest_miss(found.deviation, edge.profile(INWARD) - 1)
    out.within_error("profile against the map", f"{shim}: FEM − map (B0)", miss)
    row: dict[str, Any] = {"height (half gaps)": shim.height}
    row["analytic width (half gaps)"] = Rounded(edge.width, ANALYTIC_DIGIT)

    def compare(name: str, analytic: float, fem: Estimate[float], unit: str = "half gaps") -> None:
        row.update(compared_cells(name, analytic, fem, min(ANALYTIC_DIGIT, fem.error), unit))

    if isinstance(edge, RectangularShim):
        both = np.abs(np.subtract(edge.elliptic_dimensions(), (edge.width, shim.height)))
        name = f"{shim}: elliptic integrals − quadrature"
        out.check("elliptic integrals", name, both.max(), 0, ROUNDING, "rounding")
    if width := results.get(f"width of {shim}"):
        out.within_error("Rose's width against the map", f"{shim}: width by FEM", width, edge.width)
        compare("width", edge.width, width)
    if not shim.height:  # this row comes first, and so sets the order of the columns
        row |= dict.fromkeys(("FEM width (half gaps)", "width difference (half gaps)"))
    if shim.overshoot:
        compare("overshoot", shim.overshoot, found.overshoot, "B0")
    if isinstance(edge, RoundedShim):
        name = f"{shim}: tip field (B0)"
        out.within_error("tip field against the map", name, found.tip_field, edge.tip_field)
        row["allowed field (T)"] = Rounded(edge.allowed_field(), 1e-3)
        compare("tip field", edge.tip_field, found.tip_field, "B0")
    for bound, fem in found.overhangs.items():
        name = "overhang" if shim.overshoot else f"overhang for ±{bound:g}"
        compare(name, edge.overhang(bound), fem)
    return row | {MISS: miss}


def _profiles(title: str, shims: list[AnalyticShim], results: Results, top: float) -> CurveChart:
    """The field on the median plane: whole, and magnified near B0 up to `top` units."""
    chart = CurveChart(f"{title}; {LINES_AND_DOTS}", xlabel="inward from the edge (half gaps)")
    whole = chart.panel("The edge", xlim=(0, 2), ylabel="B/B0")
    near = chart.panel("Near B0", xlim=(0.5, 3), ylim=(-20, top), ylabel="(B/B0 − 1) × 10⁴")
    inward = np.linspace(0, 3, 301)
    for shim in shims:
        fem = 1 + results[str(shim)].deviation.value
        for x, field, style in ((inward, shim.map.profile(inward), "-"), (INWARD, fem, "o")):
            chart.add(whole, str(shim), x, field, style)
            chart.add(near, str(shim), x, 1e4 * (field - 1), style)
    return chart


def _redrawn(shim: RoundedShim, case: Case, count: int) -> Case:
    """The case with its shim drawn through `count` points."""
    first, *through, last = (HALF_GAP * ([EDGE, 1] - shim.outline(count))).tolist()
    (pole, coil), top = case.regions, case.domain.bounds[1, 1]
    outline = Outline.of([(0, HALF_GAP), first, Curve(through), last, (last[0], top), (0, top)])
    return replace(case, regions=(replace(pole, outline=outline), coil))


def _at_tip(shim: RoundedShim, case: Case) -> Estimate[float]:
    """|B|/B0 on the tip, extrapolated from two points in the air."""
    curve = next(e for e in case.regions[0].outline.edges if isinstance(e, SplineEdge))
    x, y = curve.at(np.linspace(0, 1, 100_001)).T / HALF_GAP
    tip_x = EDGE - shim.tip[0]
    tip_y = np.interp(tip_x, x, y)
    points = HALF_GAP * np.array([[0, 0], *([tip_x, tip_y - k * STAND_OFF] for k in (1, 2))])

    def on_the_iron(b: Floats) -> float:
        centre, near, far = np.hypot(*b.T)
        return float((2 * near - far) / centre)

    return solve(case, points, tolerance=1e-4).samples.derive(on_the_iron)


def _surface(shim: AnalyticShim, solution: Solution) -> tuple[Floats, Floats]:
    """Distances along the iron and |B|/B0 just outside it, clear of the shim's corners."""
    surface = shim.map.surface(12)
    z = EDGE - surface.x + 1j * surface.y
    outward = -1j * np.gradient(z) / np.abs(np.gradient(z))
    corners = np.array([EDGE - shim.map.width, EDGE])[:, None] + [1j, 1j - 1j * shim.height]
    clear = np.abs(z[:, None] - corners.ravel()).min(axis=1) > 0.01
    places = (z + 1e3 * STAND_OFF * outward)[clear]
    b = solution.sample(HALF_GAP * np.c_[places.real, places.imag]).b
    return surface.distance[clear], np.hypot(*b.T) / solution.samples.b[0, 1]
