"""What becomes of the analytic shims in an H dipole of real steel. Lengths are in half gaps."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rounded
from poleshim.geometry import Case
from poleshim.quality.survey import deviation
from poleshim.studies.base.findings import ANALYTIC_DIGIT, Findings, compared_cells
from poleshim.studies.base.ideal_edges import AnalyticShim, on_median_plane, overhang
from poleshim.studies.base.keys import entries, key
from poleshim.studies.base.reference_dipole import h_dipole, side_name
from poleshim.studies.base.study import BaseStudy, Computation, Results, Solve, Task

FIELD = "central field (T)"

TABULATED = (0.0, 0.5, 1.0, 1.5, 2.0)
"""The table gives the field at these distances inward from the edge."""

LOW_FIELD, AGREEMENT = 0.3, 0.1
"""Up to 0.3 T, a bare straight pole's overhang for 1e-3 must be the map's within 0.1 half gap. The
allowance is for the coil's nearness and the steel's finite permeability, which the map lacks."""

REMESHED = 1.6
"""The fineness of the second mesh, on which the strongest field is solved again. A finer one
would judge the first more sharply, and take longer."""


class ShimsInSteelStudy(BaseStudy):
    """`case` is an h-dipole template, which gets each of the `shims` and the `side_angles`."""

    case = key(h_dipole)
    tolerance = key(Section.number)
    fields = key(Section.numbers, kind="field")
    flatness = key(Section.numbers)
    side_angles = key(Section.numbers, kind="angle")
    shims = key(entries, "shim", "shape", "height")

    def prepare(self) -> None:
        shapes = "none", "Rose", "rounded"
        shims = [
            AnalyticShim(s.choice("shape", shapes), s.number("height", 0.0)) for s in self.shims
        ]
        self.poles = {
            f"{_label(shim)}, {side_name(angle)}": (shim, angle)
            for angle in self.side_angles
            for shim in shims
        }
        self.half_width = self.case.pole_half_width / self.case.half_gap

    def _line(self, count: int) -> Floats:
        return np.linspace((0, 0), (self.case.pole_half_width, 0), count)

    def tasks(self) -> Iterator[Task]:
        for name, pole in self.poles.items():
            yield Solve(name, self._draw, lambda solver: self._read(solver, self.fields), *pole)
        for name, pole in self.poles.items():
            yield Computation(f"{name}, remeshed", self._remeshed, *pole)

    def _draw(self, shim: AnalyticShim, angle: float) -> tuple[Case, Goal]:
        goal = Goal(self._line(49), self.tolerance, np.zeros(2))
        return shim.on(self.case, side_angle=angle).case(), goal

    def _remeshed(self, shim: AnalyticShim, angle: float) -> dict[float, Estimate[float]]:
        """The overhangs at the strongest field, on another mesh."""
        solver, field = Solver(*self._draw(shim, angle), fineness=REMESHED), max(self.fields)
        return self._read(solver, [field])[field][0]

    def _read(self, solver: Solver, fields: list[float]) -> dict[float, tuple[Any, ...]]:
        """For each central field: the overhang that each flatness needs; B/B0 − 1 at the centre
        and the `TABULATED` places; and the same as a curve from the centre to the edge."""
        x, found = np.r_[0, self.half_width - np.array(TABULATED)], {}
        for field, solution in zip(fields, solver.sweep(fields), strict=True):
            line = solution.sample(self._line(1201))
            overhangs = {bound: overhang(line, self.case, bound) for bound in self.flatness}
            tabulated = deviation(solution.sample(on_median_plane(x, self.case.half_gap)))
            found[field] = overhangs, tabulated, deviation(line).value[::4]
        return found

    def examine(self, results: Results, out: Findings) -> None:
        widest, strongest = max(self.flatness), max(self.fields)
        title = "The analytic shims in an H dipole of real steel"
        needed = f"overhang for ±{widest:g} (half gaps)"
        chart = out.chart("overhangs", title, xlabel=FIELD, ylabel=needed, ylim=(0, None))
        profiles = out.chart(
            "profiles",
            rows=len(set(self.side_angles)),
            xlabel="inward from the edge (half gaps)",
            ylabel="(B/B0 − 1) × 10⁴",
            xlim=(0, self.half_width),
            ylim=(-30, 20),
        )
        out.note(f"Savings are in half gaps of overhang for ±{widest:g}, against no shim.")
        for name, (shim, angle) in self.poles.items():
            side, savings = side_name(angle), []
            for field, (overhangs, tabulated, curve) in results[name].items():
                out.row("overhangs", _row(shim, angle, field, overhangs, tabulated))
                chart.add(side, _label(shim), field, overhangs[widest].value)
                inward = np.linspace(self.half_width, 0, len(curve))
                profiles.add(f"{_label(shim)}\n{side}", f"{field:g} T", inward, 1e4 * curve, "-")
                if shim.height and (bare := results.get(f"no shim, {side}")):
                    saving = bare[field][0][widest].value - overhangs[widest].value
                    savings.append(f"{saving:.2f} at {field:g} T")
                if field <= LOW_FIELD and not angle and not shim.height and 1e-3 in overhangs:
                    label, family = f"{name}, {field:g} T", "unsaturated steel is nearly ideal"
                    both = overhangs[1e-3].value, shim.map.overhang(1e-3)
                    reason = "the map has neither the coil nor the steel's finite permeability"
                    out.check(family, f"{label}: overhang for 1e-3", *both, AGREEMENT, reason)
            if savings:
                out.note(f"{name}: saves {', '.join(savings[::2])}.")
            for bound, first in results[name][strongest][0].items():
                label = f"{name}, {strongest:g} T: overhang for ±{bound:g} on another mesh"
                again = results[f"{name}, remeshed"][bound]
                out.within_errors("overhang in steel on another mesh", label, again, first)


def _row(
    shim: AnalyticShim, angle: float, field: float, overhangs: Any, tabulated: Estimate[Floats]
) -> dict[str, Cell]:
    row: dict[str, Cell] = {
        "side angle (deg)": math.degrees(angle),
        "shim": shim.shape,
        "height (half gaps)": shim.height,
        "width (half gaps)": Rounded(shim.map.width, ANALYTIC_DIGIT),
        FIELD: field,
    }
    for bound, fem in overhangs.items():
        row |= compared_cells(f"overhang for ±{bound:g}", shim.map.overhang(bound), fem, 1e-4)
    for x, value, error in zip(TABULATED, tabulated.value[1:], tabulated.error[1:], strict=True):
        row[f"field {x:g} half gaps inside the edge (B0)"] = Estimate(1 + value, error)
    return row


def _label(shim: AnalyticShim) -> str:
    return f"{shim.shape}, height {shim.height:g}" if shim.height else "no shim"
