"""What becomes of the analytic shims in an H dipole of real steel."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, PlainEdge
from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.geometry import Case
from poleshim.quality.survey import deviation, reach
from poleshim.studies.base.study import BaseStudy, Computation, Results, Solve, Task, Writers
from poleshim.templates.dipoles import HDipole

TABULATED = (0.0, 0.5, 1.0, 1.5, 2.0)
"""Half gaps inward from the edge."""

LOW_FIELD = 0.3
LOW_FIELD_AGREEMENT = 0.1
"""Half gaps. Up to `LOW_FIELD` tesla a straight pole's overhang for 1e-3 is the map's, but for the
coil's nearness and the steel's finite permeability."""

REMESHED = 1.6
"""The fineness of the mesh on which the strongest field is solved again."""


@dataclass(frozen=True)
class Pole:
    """A shim, with its height in half gaps, on a pole whose side leans by `angle` radians."""

    shape: str
    height: float
    angle: float

    @property
    def shim(self) -> str:
        """The shim in words."""
        return f"{self.shape}, height {self.height:g}" if self.height else "no shim"

    @property
    def side(self) -> str:
        """The side in words."""
        return f"side sloped {math.degrees(self.angle):g}°" if self.angle else "straight side"

    def __str__(self) -> str:
        return f"{self.shim}, {self.side}"

    @property
    def map(self) -> EdgeMap:
        """The edge in ideal iron."""
        if not self.height:
            return PlainEdge()
        return (rounded_shim if self.shape == "rounded" else rose_shim)(height=self.height)


@dataclass(frozen=True)
class Measured:
    """At one field: B/B0 − 1 from the centre to the edge and at `TABULATED`, and the overhangs."""

    curve: Floats
    tabulated: Estimate[Floats]
    overhangs: dict[float, Estimate[float]]


class Study(BaseStudy):
    """`case` is an h-dipole template, whose shim and side the study varies."""

    keys = ("case", "tolerance", "fields", "flatness", "side_angles", "shims")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        magnet = read_case_file(settings.path("case")).template
        if not isinstance(magnet, HDipole):
            raise settings.error("case", "it is not an h-dipole template")
        self.magnet, self.tolerance = magnet, settings.number("tolerance")
        self.fields = settings.numbers("fields", kind="field")
        self.flatness = settings.numbers("flatness")
        shims = [entry.allow("shape", "height") for entry in settings.sections("shims", "shim")]
        self.poles = [
            Pole(s.choice("shape", ("none", "Rose", "rounded")), s.number("height", 0.0), angle)
            for angle in settings.numbers("side_angles", kind="angle")
            for s in shims
        ]
        self.half_width = magnet.pole_half_width / magnet.half_gap

    def _line(self, count: int) -> Floats:
        return np.linspace((0, 0), (self.magnet.pole_half_width, 0), count)

    def tasks(self) -> list[Task]:
        def again(pole: Pole) -> Measured:
            return self._read(Solver(*self._draw(pole), fineness=REMESHED), [max(self.fields)])[0]

        read = partial(self._read, fields=self.fields)
        return [
            *(Solve(str(pole), partial(self._draw, pole), read) for pole in self.poles),
            *(Computation(f"{pole}, remeshed", partial(again, pole)) for pole in self.poles),
        ]

    def _draw(self, pole: Pole) -> tuple[Case, Goal]:
        magnet = replace(
            self.magnet,
            shim="rounded" if pole.shape == "rounded" else "rectangular",
            shim_width=None,
            shim_height=pole.height * self.magnet.half_gap,
            side_angle=pole.angle,
        )
        return magnet.case(), Goal(self._line(49), self.tolerance, np.zeros(2))

    def _read(self, solver: Solver, fields: list[float]) -> list[Measured]:
        gap, measured = self.magnet.half_gap, []
        x = gap * np.r_[0, self.half_width - np.array(TABULATED)]
        for solution in solver.sweep(fields):
            dense = solution.sample(self._line(1201))
            overhangs = {
                bound: Estimate(self.half_width - good.value / gap, good.error / gap)
                for bound in self.flatness
                for good in [reach(dense, bound)]
            }
            tabulated = deviation(solution.sample(np.c_[x, 0 * x]))
            measured.append(Measured(deviation(dense).value[::4], tabulated, overhangs))
        return measured

    def checks(self, results: Results) -> list[Check]:
        return [*self._against_the_map(results), *self._against_another_mesh(results)]

    def _against_another_mesh(self, results: Results) -> list[Check]:
        checks, field = [], max(self.fields)
        for pole in self.poles:
            first = results[str(pole)][self.fields.index(field)].overhangs
            for bound, other in results[f"{pole}, remeshed"].overhangs.items():
                name = f"{pole}, {field:g} T: overhang for ±{bound:g} on another mesh"
                own, family = first[bound], "overhang in steel on another mesh"
                errors = own.error + other.error
                checks.append(Check(name, other.value, own.value, errors, "their errors", family))
        return checks

    def _against_the_map(self, results: Results) -> list[Check]:
        return [
            Check(
                f"{pole}, {field:g} T: overhang for 1e-3",
                found.overhangs[1e-3].value,
                pole.map.overhang(1e-3),
                LOW_FIELD_AGREEMENT,
                "the map has neither the coil nor the steel's finite permeability",
                "unsaturated steel is nearly ideal",
            )
            for pole in self.poles
            for field, found in zip(self.fields, results[str(pole)], strict=True)
            if field <= LOW_FIELD and not pole.angle and not pole.height and 1e-3 in self.flatness
        ]

    def tables(self, results: Results) -> dict[str, Rows]:
        rows = []
        for pole in self.poles:
            edge = pole.map
            for field, found in zip(self.fields, results[str(pole)], strict=True):
                row: dict[str, Cell] = {"side angle (deg)": math.degrees(pole.angle)}
                row |= {"shim": pole.shape, "height (half gaps)": pole.height}
                row |= {"width (half gaps)": Rounded(edge.width, 1e-6), "central field (T)": field}
                for bound, fem in found.overhangs.items():
                    name, ideal = f"overhang for ±{bound:g}", edge.overhang(bound)
                    row[f"analytic {name} (half gaps)"] = Rounded(ideal, 1e-4)
                    row[f"FEM {name} (half gaps)"] = fem
                    row[f"{name} difference (half gaps)"] = Rounded(fem.value - ideal, fem.error)
                for k, x in enumerate(TABULATED, 1):
                    value, error = 1 + found.tabulated.value[k], found.tabulated.error[k]
                    row[f"field {x:g} half gaps inside the edge (B0)"] = Estimate(value, error)
                rows.append(row)
        return {"overhangs": rows}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.shims_in_steel import Series, draw_overhangs, draw_profiles

        bound = max(self.flatness)
        series = [
            Series(
                pole.side,
                pole.shim,
                [found.overhangs[bound].value for found in results[str(pole)]],
                [found.curve for found in results[str(pole)]],
            )
            for pole in self.poles
        ]
        return {
            "overhangs": partial(draw_overhangs, series, self.fields, bound),
            "profiles": partial(draw_profiles, series, self.fields, self.half_width),
        }

    def notes(self, results: Results) -> list[str]:
        bound, notes = max(self.flatness), []
        for pole in (pole for pole in self.poles if pole.height):
            plain = results.get(str(Pole("none", 0.0, pole.angle)), [])
            savings = [
                f"{bare.overhangs[bound].value - found.overhangs[bound].value:.2f} at {field:g} T"
                for field, bare, found in zip(self.fields, plain, results[str(pole)], strict=False)
            ]
            if savings:
                notes.append(f"{pole}: saves {', '.join(savings[::2])}.")
        return [f"Savings are in half gaps of overhang for ±{bound:g}, against no shim.", *notes]
