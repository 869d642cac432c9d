"""How far the sum of two edges is from the field of a narrow pole of ideal iron."""

from functools import partial

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, PlainEdge, narrow_pole_profile
from poleshim.analytic.rose import rose_shim
from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.geometry import Case
from poleshim.studies.base.ideal_edges import HALF_GAP, across_gap, gap_term
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task, Writers
from poleshim.templates.edge import PoleEdge

SHARES = np.linspace(0, 1, 21)
"""Of the half-width: where the fields are compared."""

WIDE = 3.0
"""From this half-width on, the edges no longer disturb each other by as much as the FEM error."""


class Study(BaseStudy):
    """Rose shims of the given `heights`, 0 for none, on poles of the given `half_widths`; both
    are plain numbers, in half gaps."""

    keys = ("tolerance", "heights", "half_widths")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.tolerance = settings.number("tolerance")
        self.poles = {
            f"half-width {half_width:g}, shim height {height:g}": (height, half_width)
            for height in settings.numbers("heights")
            for half_width in settings.numbers("half_widths")
        }

    def tasks(self) -> list[Task]:
        return [Solve(name, partial(self._draw, *p), _field) for name, p in self.poles.items()]

    def _draw(self, height: float, half_width: float) -> tuple[Case, Goal]:
        pole = PoleEdge(
            half_gap=HALF_GAP,
            pole_half_width=half_width * HALF_GAP,
            shim="rectangular",
            shim_height=height * HALF_GAP,
        )
        line = HALF_GAP * np.c_[half_width * SHARES, 0 * SHARES]
        return pole.case(), Goal(np.vstack([line, across_gap(0)]), self.tolerance)

    def _row(self, name: str, results: Results) -> dict[str, Cell]:
        (height, half_width), found = self.poles[name], results[name]
        added = narrow_pole_profile(_edge(height), half_width, half_width * SHARES)
        return {
            "shim height (half gaps)": height,
            "pole half-width (half gaps)": half_width,
            "superposed central field (B0)": Rounded(added[0], 1e-7),
            "FEM central field (B0)": Estimate(found.value[0], found.error[0]),
            "central difference (B0)": Rounded(found.value[0] - added[0], found.error[0]),
            "largest difference under the pole (B0)": self._miss(name, results),
        }

    def _miss(self, name: str, results: Results) -> Estimate[float]:
        (height, half_width), found = self.poles[name], results[name]
        added = narrow_pole_profile(_edge(height), half_width, half_width * SHARES)
        return Estimate(float(np.abs(found.value - added).max()), float(found.error.max()))

    def checks(self, results: Results) -> list[Check]:
        reason, family = "the FEM error", "wide poles have independent edges"
        return [
            Check(f"two edges, {name}: FEM − sum", miss.value, 0, miss.error, reason, family)
            for name, (_, half_width) in self.poles.items()
            if half_width >= WIDE
            for miss in [self._miss(name, results)]
        ]

    def tables(self, results: Results) -> dict[str, Rows]:
        return {"errors": [self._row(name, results) for name in self.poles]}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.ideal_shims import Profile, draw_narrow_poles

        tallest = max(height for height, _ in self.poles.values())
        profiles = [
            Profile(f"{half_width:g}", _edge(height), half_width * SHARES, results[name].value)
            for name, (height, half_width) in self.poles.items()
            if height == tallest and half_width <= WIDE
        ]
        return {"profiles": partial(draw_narrow_poles, profiles)}

    def notes(self, results: Results) -> list[str]:
        misses = {
            half_width: max(
                self._miss(name, results).value
                for name, p in self.poles.items()
                if p[1] == half_width
            )
            for _, half_width in self.poles.values()
            if half_width < WIDE
        }
        listed = ", ".join(f"{miss:.1e} at {half_width:g}" for half_width, miss in misses.items())
        return [f"The sum of two edges errs by at most {listed} half gaps of half-width."]


def _edge(height: float) -> EdgeMap:
    return rose_shim(height=height) if height else PlainEdge()


def _field(solver: Solver) -> Estimate[Floats]:
    """B/B0, where B0 is the mean across the gap: the field that a wide pole would have."""
    count = len(SHARES)
    return solver.solve(1.0).samples.derive(lambda b: b[:count, 1] / gap_term(b[count:], 0))
