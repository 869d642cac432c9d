"""Field maps as .vtu files, and pictures of them."""

from functools import partial
from pathlib import Path

import numpy as np

from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.vtu import write_field
from poleshim.geometry import Case
from poleshim.quality.field_map import FieldMap, field_map
from poleshim.quality.survey import RADIUS_SHARE, survey_points
from poleshim.report.viewer import QUANTITIES
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import key, named_entries
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task, Writers

FAITHFUL = 1e-4
"""Between its points a map may be off by this share of B0: one colour band of the deviation."""


class FieldMapsStudy(BaseStudy):
    """Solves each of the `[[maps]]`, and renders each of the `[[pictures]]`."""

    tolerance = key(Section.number, 1e-5)
    maps = key(named_entries, "map", "case", "field")
    pictures = key(named_entries, "picture", "map", "show", "limit", "probe", "mesh")

    def prepare(self) -> None:
        self.looks = {
            name: (entry.choice("map", self.maps), _look(entry))
            for name, entry in self.pictures.items()
        }

    def tasks(self) -> list[Task]:
        return [
            Solve(name, self._draw, partial(_mapped, entry), entry)
            for name, entry in self.maps.items()
        ]

    def _draw(self, entry: Section) -> tuple[Case, Goal]:
        case = read_case(entry.path("case"))
        gauge = np.array(case.centre, float) if "field" in entry else None
        return case, Goal(survey_points(case), self.tolerance, gauge)

    def examine(self, results: Results, out: Findings) -> None:
        reason, family = "one colour band of the deviation", "field map against the solution"
        for name, (field, miss) in results.items():
            if miss is not None:
                label = f"{name}: map against the solution in the gap"
                out.check(family, label, miss, 0, FAITHFUL, reason)
            if central := field.legend.central_field:
                out.note(f"{name}: {Estimate(central, field.central_error)} T at the centre.")
        listed = self.settings.section("exports", {})
        if first := next(iter(listed), None):
            path = Path("results", listed.text(first)).as_posix()
            out.note(f"To look for yourself: poleshim view {path}")

    def exports(self, results: Results) -> Writers:
        return {name: partial(write_field, field) for name, (field, _) in results.items()}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.viewer.pictures import render

        return {
            name: partial(render, results[source][0], look)
            for name, (source, look) in self.looks.items()
        }


def _look(entry: Section) -> dict[str, object]:
    """What a picture shows, in the viewer's terms."""
    quantity = entry.choice("show", QUANTITIES, "b")
    probe = entry.numbers("probe", None, "length", 4)
    return {
        "quantity": quantity,
        "limit": entry.number("limit", None, QUANTITIES[quantity]),
        "probe": probe and [probe[:2], probe[2:]],
        "mesh": entry.flag("mesh", False),
    }


def _mapped(entry: Section, solver: Solver) -> tuple[FieldMap, float | None]:
    """The map, and how far its flat triangles are from the solution around the centre, over B0.
    That is None for a magnet with no field or no free space at its centre."""
    solution = solver.solve(entry.number("field", 1.0, "field"))
    field = field_map(solution)
    middles = field.points[field.triangles].mean(axis=1)
    near = np.hypot(*(middles - field.legend.centre).T) < RADIUS_SHARE * field.legend.clear_radius
    if not near.any() or not field.legend.central_field:
        return field, None
    drawn = field.b[field.triangles[near]].mean(axis=1)
    miss = np.hypot(*(drawn - solution.sample(middles[near]).b).T).max()
    return field, float(miss / field.legend.central_field)
