"""How far the sum of two edges is from the field of a narrow pole of ideal iron."""

import numpy as np

from poleshim.analytic.edge_map import narrow_pole_profile
from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rounded
from poleshim.geometry import Case
from poleshim.studies.base.findings import Findings, entry_of, largest_miss
from poleshim.studies.base.ideal_edges import (
    HALF_GAP,
    AnalyticShim,
    across_gap,
    gap_term,
    on_median_plane,
)
from poleshim.studies.base.keys import key
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task
from poleshim.templates.edge import PoleEdge

SHARES = np.linspace(0, 1, 21)
"""The fields are compared at these shares of the pole's half-width."""

WIDE = 3.0
"""From this half-width on, the edges no longer disturb each other by as much as the FEM error."""


class NarrowPolesStudy(BaseStudy):
    """Rose shims of the given `heights`, with 0 for none, on poles of the given `half_widths`.
    Both are plain numbers, in half gaps."""

    tolerance = key(Section.number)
    heights = key(Section.numbers)
    half_widths = key(Section.numbers)

    def prepare(self) -> None:
        self.poles = {
            f"half-width {width:g}, shim height {height:g}": (AnalyticShim("Rose", height), width)
            for height in self.heights
            for width in self.half_widths
        }

    def tasks(self) -> list[Task]:
        return [Solve(name, self._draw, _field, *pole) for name, pole in self.poles.items()]

    def _draw(self, shim: AnalyticShim, half_width: float) -> tuple[Case, Goal]:
        pole = shim.on(PoleEdge(half_gap=HALF_GAP, pole_half_width=half_width * HALF_GAP))
        points = np.vstack([on_median_plane(half_width * SHARES), across_gap(0)])
        return pole.case(), Goal(points, self.tolerance)

    def examine(self, results: Results, out: Findings) -> None:
        title = "Narrow poles (after Planche's Fig. 5); lines: two edges added; dots: FEM"
        chart = out.chart("profiles", title, legend="half-width\n(half gaps)")
        panel = chart.panel("", xlabel="from the pole's centre (half gaps)", ylabel="B/B0")
        misses: dict[float, float] = {}
        for name, (shim, half_width) in self.poles.items():
            fem, x = results[name], half_width * SHARES
            added = narrow_pole_profile(shim.map, half_width, x)
            miss, centre = largest_miss(fem, added), entry_of(fem, 0)
            row = {
                "shim height (half gaps)": shim.height,
                "pole half-width (half gaps)": half_width,
                "superposed central field (B0)": Rounded(added[0], 1e-7),
                "FEM central field (B0)": centre,
                "central difference (B0)": Rounded(centre.value - added[0], centre.error),
                "largest difference under the pole (B0)": miss,
            }
            out.row("errors", row)
            if half_width >= WIDE:
                label = f"two edges, {name}: FEM − sum"
                out.within_error("wide poles have independent edges", label, miss)
            else:
                misses[half_width] = max(miss.value, misses.get(half_width, 0))
            if shim.height == max(self.heights) and half_width <= WIDE:
                label, line = f"{half_width:g}", np.linspace(0, half_width, 101)
                chart.add(panel, label, line, narrow_pole_profile(shim.map, half_width, line), "-")
                chart.add(panel, label, x[::2], fem.value[::2], "o")
        listed = ", ".join(f"{miss:.1e} at {half_width:g}" for half_width, miss in misses.items())
        out.note(f"The sum of two edges errs by at most {listed} half gaps of half-width.")


def _field(solver: Solver) -> Estimate[Floats]:
    """B/B0 at the `SHARES`. B0 is the mean of By across the gap, which a wide pole would have."""
    count = len(SHARES)
    return solver.solve(1.0).samples.derive(lambda b: b[:count, 1] / gap_term(b[count:], 0))
