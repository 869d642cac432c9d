"""Rose shims on round poles of ideal iron: TM-710's curvature correction against FEM."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from poleshim.analytic.rose import ring_width, rose_shim
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.studies.base.ideal_edges import HALF_GAP, rose_width
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.edge import PoleEdge

ANNULUS = 10.0
"""Half gaps: the radial width of the pole whose inner edge is studied."""

NEARLY_STRAIGHT = 20.0
"""Half gaps. From this radius on, a width is nearly linear in the curvature."""


@dataclass(frozen=True)
class Ring:
    """A shim of this height at the outer or inner `edge` of a pole."""

    edge: str
    height: float
    radius: float

    def __str__(self) -> str:
        return f"ring shim, {self.edge} radius {self.radius:g}, height {self.height:g}"

    @cached_property
    def straight(self) -> float:
        """Rose's width on a straight edge."""
        return rose_shim(height=self.height).width

    @property
    def corrected(self) -> float:
        """TM-710's width."""
        return ring_width(self.straight, self.radius, inner=self.edge == "inner")

    def measured(self, tolerance: float) -> Estimate[float]:
        """The width that meets Rose's condition, by finite elements."""
        inner = self.edge == "inner"
        pole = PoleEdge(
            half_gap=HALF_GAP,
            geometry="axisymmetric",
            pole_half_width=(self.radius + inner * ANNULUS) * HALF_GAP,
            inner_radius=self.radius * HALF_GAP if inner else None,
            shim="rectangular",
            shim_width=0.0,
            shim_height=self.height * HALF_GAP,
        )
        return rose_width(pole, self.straight, tolerance, inner=inner)


class Study(BaseStudy):
    """Heights and radii in the study file are plain numbers, in half gaps."""

    keys = ("tolerance", "heights", "outer_radii", "inner_radii")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.tolerance = settings.number("tolerance")
        self.rings = [
            Ring(edge, height, radius)
            for edge in ("outer", "inner")
            for height in settings.numbers("heights")
            for radius in settings.numbers(f"{edge}_radii", [])
        ]

    def tasks(self) -> list[Task]:
        return [
            Computation(str(ring), partial(ring.measured, self.tolerance)) for ring in self.rings
        ]

    def checks(self, results: Results) -> list[Check]:
        """The widths of the three largest rings, extrapolated, must give a straight edge's."""
        series: dict[tuple[str, float], list[Ring]] = {}
        for ring in sorted(self.rings, key=lambda ring: -ring.radius):
            series.setdefault((ring.edge, ring.height), []).append(ring)
        reason, family = "the FEM errors and the extrapolation's", "a large ring is a straight edge"
        return [
            Check(name, width.value, rings[0].straight, width.error, reason, family)
            for (edge, height), rings in series.items()
            if len(rings) >= 3 and rings[1].radius >= NEARLY_STRAIGHT
            for name in [f"ring shim, {edge} edge, height {height:g}: width at no curvature"]
            for width in [_at_no_curvature(rings[:3], results)]
        ]

    def tables(self, results: Results) -> dict[str, Rows]:
        return {"widths": [_row(ring, results[str(ring)]) for ring in self.rings]}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.ring_shims import draw_ring_widths

        rows = [
            (r.edge, r.height, r.radius, r.corrected / r.straight, width.value / r.straight)
            for r in self.rings
            for width in [results[str(r)]]
        ]
        return {"widths": partial(draw_ring_widths, rows)}

    def notes(self, results: Results) -> list[str]:
        notes = []
        for edge in dict.fromkeys(ring.edge for ring in self.rings):
            errors: dict[float, list[float]] = {}
            for ring in (ring for ring in self.rings if ring.edge == edge):
                error = ring.corrected / results[str(ring)].value - 1
                errors.setdefault(ring.radius, []).append(error)
            listed = ", ".join(f"{max(e, key=abs):+.1%} at {r:g}" for r, e in errors.items())
            notes.append(f"At an {edge} edge, TM-710's width errs by up to {listed} half gaps.")
        return notes


def _at_no_curvature(rings: list[Ring], results: Results) -> Estimate[float]:
    """By a parabola in 1/radius. What a line through the first two gives otherwise is an error."""
    values, errors = np.array([(w.value, w.error) for r in rings for w in [results[str(r)]]]).T
    powers = np.vander([1 / ring.radius for ring in rings], increasing=True)
    parabola, line = np.linalg.inv(powers)[0], np.linalg.inv(powers[:2, :2])[0]
    width = float(parabola @ values)
    return Estimate(width, float(np.abs(parabola) @ errors + abs(width - line @ values[:2])))


def _row(ring: Ring, width: Estimate[float]) -> dict[str, Cell]:
    return {
        "edge": ring.edge,
        "height (half gaps)": ring.height,
        "radius (half gaps)": ring.radius,
        "straight-edge width (half gaps)": Rounded(ring.straight, 1e-6),
        "analytic width (half gaps)": Rounded(ring.corrected, 1e-6),
        "FEM width (half gaps)": width,
        "width difference (half gaps)": Rounded(width.value - ring.corrected, width.error),
    }
