"""Rose shims on round poles of ideal iron: TM-710's curvature correction against FEM."""

from collections.abc import Iterator

import numpy as np

from poleshim.analytic.rose import ring_width, rose_shim
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rounded
from poleshim.studies.base.findings import ANALYTIC_DIGIT, Findings, compared_cells
from poleshim.studies.base.ideal_edges import HALF_GAP, rose_width
from poleshim.studies.base.keys import key
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.templates.edge import PoleEdge

ANNULUS = 10.0
"""The radial width, in half gaps, of the pole whose inner edge is studied. The outer edge's effect
decays like exp(−π x), so none of it arrives."""

NEARLY_STRAIGHT = 20.0
"""From this radius on, in half gaps, a shim's width is nearly linear in the edge's curvature."""


class RingShimsStudy(BaseStudy):
    """Heights and radii in the study file are plain numbers, in half gaps."""

    tolerance = key(Section.number)
    heights = key(Section.numbers)
    outer_radii = key(Section.numbers, [])
    inner_radii = key(Section.numbers, [])

    def prepare(self) -> None:
        self.series = [
            (edge, height, radii)
            for edge, radii in (("outer", self.outer_radii), ("inner", self.inner_radii))
            for height in self.heights
        ]

    def tasks(self) -> Iterator[Task]:
        for edge, height, radii in self.series:
            for radius in radii:
                name = _name(edge, height, radius)
                yield Computation(name, self._width, edge == "inner", height, radius)

    def _width(self, inner: bool, height: float, radius: float) -> Estimate[float]:
        """The width that meets Rose's condition, by finite elements."""
        pole = PoleEdge(
            half_gap=HALF_GAP,
            geometry="axisymmetric",
            pole_half_width=(radius + inner * ANNULUS) * HALF_GAP,
            inner_radius=radius * HALF_GAP if inner else None,
            shim="rectangular",
            shim_width=0.0,
            shim_height=height * HALF_GAP,
        )
        return rose_width(pole, rose_shim(height=height).width, self.tolerance, inner=inner)

    def examine(self, results: Results, out: Findings) -> None:
        title = "Ring shims of ideal iron; dots: FEM; dashes: TM-710's rule"
        chart = out.chart("widths", title, xscale="log", ylabel="width over a straight edge's")
        errors: dict[str, dict[float, list[float]]] = {}
        for edge, height, radii in self.series:
            panel = chart.panel(f"{edge} edge", xlabel="radius of the edge (half gaps)")
            straight = rose_shim(height=height).width
            widths = {radius: results[_name(edge, height, radius)] for radius in radii}
            for radius, fem in widths.items():
                rule = ring_width(straight, radius, inner=edge == "inner")
                row = {"edge": edge, "height (half gaps)": height, "radius (half gaps)": radius}
                row["straight-edge width (half gaps)"] = Rounded(straight, ANALYTIC_DIGIT)
                out.row("widths", row, compared_cells("width", rule, fem))
                chart.add(panel, f"height {height:g}", radius, fem.value / straight)
                chart.add(panel, f"height {height:g}", radius, rule / straight, "--")
                errors.setdefault(edge, {}).setdefault(radius, []).append(rule / fem.value - 1)
            if len(radii) >= 3 and sorted(radii)[-2] >= NEARLY_STRAIGHT:
                name = f"ring shim, {edge} edge, height {height:g}: width at no curvature"
                width, error = _at_no_curvature(widths)
                reason = "the FEM errors and the extrapolation's"
                out.check("a large ring is a straight edge", name, width, straight, error, reason)
        for edge, by_radius in errors.items():
            listed = ", ".join(f"{max(e, key=abs):+.1%} at {r:g}" for r, e in by_radius.items())
            out.note(f"At an {edge} edge, TM-710's width errs by up to {listed} half gaps.")


def _name(edge: str, height: float, radius: float) -> str:
    return f"ring shim, {edge} radius {radius:g}, height {height:g}"


def _at_no_curvature(widths: dict[float, Estimate[float]]) -> tuple[float, float]:
    """The width at an infinite radius and its error, by a parabola in 1/radius through the three
    largest rings. Its difference from a line through the largest two counts as error."""
    radii = sorted(widths, reverse=True)[:3]
    values, errors = np.array([(widths[r].value, widths[r].error) for r in radii]).T
    powers = np.vander(np.divide(1, radii), increasing=True)
    parabola, line = np.linalg.inv(powers)[0], np.linalg.inv(powers[:2, :2])[0]
    width = float(parabola @ values)
    return width, float(np.abs(parabola) @ errors + abs(width - line @ values[:2]))
