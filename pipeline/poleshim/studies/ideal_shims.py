"""Rose, overshoot and rounded shims of ideal iron: the conformal maps against finite elements."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, PlainEdge
from poleshim.analytic.rose import RectangularShim, rose_shim
from poleshim.analytic.rounded import RoundedShim, rounded_shim
from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.geometry import Case, Outline
from poleshim.geometry.edges import SplineEdge
from poleshim.geometry.outline import Curve
from poleshim.quality.solving import solve
from poleshim.quality.survey import deviation, reach
from poleshim.studies.base.ideal_edges import HALF_GAP, median_samples, rose_width
from poleshim.studies.base.published_shims import published_checks
from poleshim.studies.base.study import BaseStudy, Computation, Results, Solve, Task, Writers
from poleshim.templates.edge import PoleEdge

EDGE = 10.0
INWARD = np.r_[EDGE, 8, 6, 5, np.linspace(4, 0, 41)]
"""Where the profiles are compared, from the pole's centre to its edge."""

ROUNDING = 1e-12
"""Half gaps: what a quadrature of 513 terms may lose to rounding, at a few 1e-16 each."""

STAND_OFF = 1e-7
"""The field on the iron is taken this far out in the air."""

OUTLINE_POINTS = (81, 161)
"""A rounded shim is drawn as a spline through points of the exact one. Its tip field is taken with
the larger number of points, and the change from the smaller counts as error. So does what the
larger changes in the profile of the template's own spline."""


@dataclass(frozen=True)
class Edge:
    """One row: a shim by its height, and its overshoot or its own width."""

    shape: str
    height: float
    overshoot: float = 0.0
    width: float | None = None

    def __str__(self) -> str:
        more = f", overshoot {self.overshoot:g}" if self.overshoot else ""
        more += f", width {self.width:g}" if self.width else ""
        return f"{self.shape} shim, height {self.height:g}{more}" if self.height else "no shim"

    @cached_property
    def map(self) -> EdgeMap:
        """The analytic model."""
        if self.shape == "rounded":
            return rounded_shim(height=self.height)
        if self.width:
            return RectangularShim.of(self.width, self.height)
        return (
            rose_shim(height=self.height, overshoot=self.overshoot) if self.height else PlainEdge()
        )

    @property
    def pole(self) -> PoleEdge:
        """The finite element model."""
        return PoleEdge(
            half_gap=HALF_GAP,
            pole_half_width=EDGE * HALF_GAP,
            shim="rounded" if self.shape == "rounded" else "rectangular",
            shim_width=self.map.width * HALF_GAP,
            shim_height=self.height * HALF_GAP,
        )


@dataclass(frozen=True)
class Measured:
    """What finite elements give for one edge; `surface` is |B|/B0 along the iron."""

    deviation: Estimate[Floats]
    overshoot: Estimate[float]
    overhangs: dict[float, Estimate[float]]
    tip_field: Estimate[float] | None
    surface: tuple[Floats, Floats]


class Study(BaseStudy):
    """Lengths in the study file are plain numbers, in half gaps."""

    keys = ("tolerance", "flatness", "rose", "overshoot", "rounded", "square", "drawn")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.tolerance, self.flatness = settings.number("tolerance"), settings.numbers("flatness")
        rose, rounded = (settings.section(k).allow("heights") for k in ("rose", "rounded"))
        over = settings.section("overshoot").allow("heights", "overshoots")
        self.rose = [Edge("Rose", height) for height in rose.numbers("heights")]
        self.rounded = [Edge("rounded", height) for height in rounded.numbers("heights")]
        self.overshoot = [
            Edge("Rose", height, overshoot)
            for overshoot in over.numbers("overshoots")
            for height in over.numbers("heights")
        ]
        sizes = settings.section("square").allow("sizes").numbers("sizes")
        self.square = [Edge("square", size, width=size) for size in sizes]
        drawn = settings.section("drawn").allow("profiles", "surface")
        self.drawn = [Edge("Rose", height) for height in drawn.numbers("profiles")]
        self.pair = [Edge(shape, drawn.number("surface")) for shape in ("Rose", "rounded")]
        groups = (self.rose, self.overshoot, self.rounded, self.square, self.drawn, self.pair)
        self.edges = list(dict.fromkeys(edge for group in groups for edge in group))

    def tasks(self) -> list[Task]:
        def width(edge: Edge) -> Estimate[float]:
            return rose_width(edge.pole, edge.map.width, self.tolerance)

        return [
            *(Solve(str(e), partial(self._draw, e), partial(self._read, e)) for e in self.edges),
            *(Computation(f"width of {e}", partial(width, e)) for e in self.rose if e.height),
            Computation("published", published_checks),
        ]

    def _draw(self, edge: Edge) -> tuple[Case, Goal]:
        return edge.pole.case(), Goal(HALF_GAP * np.c_[EDGE - INWARD, 0 * INWARD], self.tolerance)

    def _read(self, edge: Edge, solver: Solver) -> Measured:
        solution = solver.solve(1.0)
        dense = median_samples(solution, EDGE, np.r_[EDGE, np.linspace(4, 0, 2001)])
        overhangs = {}
        for bound in [edge.overshoot] if edge.overshoot else self.flatness:
            good = reach(dense, bound, overshoot=bool(edge.overshoot))
            overhangs[bound] = Estimate(EDGE - good.value / HALF_GAP, good.error / HALF_GAP)
        peak = dense.derive(lambda b: float((b[:, 1] / b[0, 1]).max() - 1))
        profile, tip = deviation(solution.samples), None
        if isinstance(edge.map, RoundedShim):
            tip, finer = _tip_field(edge.map, solution.case), OUTLINE_POINTS[-1]
            case = _redrawn(edge.map, solution.case, finer)
            other = deviation(
                solve(case, solution.samples.points, tolerance=self.tolerance).samples
            )
            profile = Estimate(profile.value, profile.error + np.abs(other.value - profile.value))
        return Measured(profile, peak, overhangs, tip, _surface(edge, solution))

    def _miss(self, edge: Edge, results: Results) -> Estimate[float]:
        """The largest difference of the two profiles, and the largest FEM error."""
        found = results[str(edge)].deviation
        miss = np.abs(1 + found.value - edge.map.profile(INWARD)).max()
        return Estimate(float(miss), float(found.error.max()))

    def checks(self, results: Results) -> list[Check]:
        checks, own = list(results["published"]), "the FEM error"
        for edge in self.edges:
            miss, found = self._miss(edge, results), results[str(edge)]
            name, family = f"{edge}: FEM − map (B0)", "profile against the map"
            checks.append(Check(name, miss.value, 0, miss.error, own, family))
            if isinstance(edge.map, RoundedShim):
                tip, name = found.tip_field, f"{edge}: tip field (B0)"
                family = "tip field against the map"
                checks.append(Check(name, tip.value, edge.map.tip_field, tip.error, own, family))
            if isinstance(edge.map, RectangularShim):
                both = np.subtract(edge.map.elliptic_dimensions(), (edge.map.width, edge.height))
                name, family = f"{edge}: elliptic integrals − quadrature", "elliptic integrals"
                checks.append(Check(name, np.abs(both).max(), 0, ROUNDING, "rounding", family))
            if width := results.get(f"width of {edge}"):
                name, family = f"{edge}: width by FEM", "Rose's width against the map"
                checks.append(Check(name, width.value, edge.map.width, width.error, own, family))
        return checks

    def tables(self, results: Results) -> dict[str, Rows]:
        groups = {"rose": self.rose, "overshoot": self.overshoot, "rounded": self.rounded}
        return {key: [self._row(e, results) for e in edges] for key, edges in groups.items()}

    def _row(self, edge: Edge, results: Results) -> dict[str, Cell]:
        found, model = results[str(edge)], edge.map
        row: dict[str, Cell] = {"height (half gaps)": edge.height}
        if width := results.get(f"width of {edge}"):
            row |= _compared("width", "half gaps", model.width, width)
        else:
            row["analytic width (half gaps)"] = Rounded(model.width, 1e-6)
            if not edge.height:
                row |= dict.fromkeys(("FEM width (half gaps)", "width difference (half gaps)"))
        if edge.overshoot:
            row |= _compared("overshoot", "B0", edge.overshoot, found.overshoot)
        if isinstance(model, RoundedShim):
            row["allowed field (T)"] = Rounded(model.allowed_field(), 1e-3)
            row |= _compared("tip field", "B0", model.tip_field, found.tip_field)
        for bound, overhang in found.overhangs.items():
            name = "overhang" if edge.overshoot else f"overhang for ±{bound:g}"
            row |= _compared(name, "half gaps", model.overhang(bound), overhang)
        row["largest profile difference (B0)"] = self._miss(edge, results)
        return row

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts import ideal_shims as charts

        def curves(edges: list[Edge]) -> list[charts.Profile]:
            return [
                charts.Profile(str(e), e.map, INWARD, 1 + results[str(e)].deviation.value)
                for e in edges
            ]

        rose = [(results[f"width of {e}"].value, e.height) for e in self.rose if e.height]
        rounded = [(e.map.width, results[str(e)].tip_field.value) for e in self.rounded]
        surfaces = [(str(e), e.map, x, b) for e in self.pair for x, b in [results[str(e)].surface]]
        return {
            "profiles": partial(charts.draw_profiles, curves(self.drawn), "Rose shims", 3),
            "squares": partial(
                charts.draw_profiles, curves([self.pair[0], *self.square]), "Square shims", 4
            ),
            "surface": partial(charts.draw_surfaces, surfaces),
            "abacus": partial(charts.draw_abacus, rose, rounded),
        }

    def notes(self, results: Results) -> list[str]:
        worst = max(self._miss(edge, results).value for edge in self.edges)
        misses = [check.value for check in results["published"] if "TM-710" in check.name]
        return [
            f"For all {len(self.edges)} edges, finite elements and the map agree to {worst:.1e} of "
            "B0 on the median plane under the pole.",
            f"The legible entries of TM-710's table hold to {max(misses):.1e} in.",
        ]


def _compared(name: str, unit: str, analytic: float, fem: Estimate[float]) -> dict[str, Cell]:
    return {
        f"analytic {name} ({unit})": Rounded(analytic, min(1e-6, fem.error)),
        f"FEM {name} ({unit})": fem,
        f"{name} difference ({unit})": Rounded(fem.value - analytic, fem.error),
    }


def _tip_field(shim: RoundedShim, case: Case) -> Estimate[float]:
    coarse, fine = (_at_tip(shim, _redrawn(shim, case, count)) for count in OUTLINE_POINTS)
    return Estimate(fine.value, fine.error + abs(fine.value - coarse.value))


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


def _surface(edge: Edge, solution: Solution) -> tuple[Floats, Floats]:
    surface = edge.map.surface(12)
    z = EDGE - surface.x + 1j * surface.y
    outward = -1j * np.gradient(z) / np.abs(np.gradient(z))
    corners = np.array([EDGE - edge.map.width, EDGE])[:, None] + [1j, 1j - 1j * edge.height]
    clear = np.abs(z[:, None] - corners.ravel()).min(axis=1) > 0.01
    places = (z + 1e3 * STAND_OFF * outward)[clear]
    b = solution.sample(HALF_GAP * np.c_[places.real, places.imag]).b
    return surface.distance[clear], np.hypot(*b.T) / solution.samples.b[0, 1]
