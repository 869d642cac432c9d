"""Field maps as .vtu files, and pictures of them."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.vtu import write_field
from poleshim.geometry import Case
from poleshim.quality.field_map import FieldMap, field_map
from poleshim.quality.survey import RADIUS_SHARE, survey_points
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task, Writers

FAITHFUL = 1e-4
"""Between its points a map may be off by this share of B0: one colour band of the deviation."""

_SHOWN = ("b", "bx", "by", "br", "bz", "mu-r", "saturation", "deviation", "error")


@dataclass(frozen=True)
class Mapped:
    """A map, and how far its flat triangles are from the solution around the centre."""

    field: FieldMap
    departure: float | None


class Study(BaseStudy):
    """Solves each of the `[[maps]]`, and renders each of the `[[pictures]]`."""

    keys = ("tolerance", "maps", "pictures")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.tolerance = settings.number("tolerance", 1e-5)
        self.maps = _by_name(settings.sections("maps", "map"), "case", "field")
        pictures = settings.sections("pictures", "picture")
        self.pictures = {
            name: (entry.choice("map", self.maps), _look(entry))
            for name, entry in _by_name(pictures, "map", "show", "limit", "probe", "mesh").items()
        }

    def tasks(self) -> list[Task]:
        def draw(entry: Section) -> tuple[Case, Goal]:
            case = read_case(entry.path("case"))
            gauge = np.array(case.centre, float) if "field" in entry else None
            return case, Goal(survey_points(case), self.tolerance, gauge)

        return [Solve(n, partial(draw, e), partial(_mapped, e)) for n, e in self.maps.items()]

    def checks(self, results: Results) -> list[Check]:
        reason, family = "one colour band of the deviation", "field map against the solution"
        return [
            Check(
                f"{name}: map against the solution in the gap",
                m.departure,
                0,
                FAITHFUL,
                reason,
                family,
            )
            for name, m in results.items()
            if m.departure is not None
        ]

    def exports(self, results: Results) -> Writers:
        return {name: partial(write_field, mapped.field) for name, mapped in results.items()}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.viewer.pictures import render

        return {
            name: partial(render, results[source].field, look)
            for name, (source, look) in self.pictures.items()
        }

    def notes(self, results: Results) -> list[str]:
        fields = {name: mapped.field for name, mapped in results.items()}
        notes = [
            f"{name}: {Estimate(field.legend.central_field, field.central_error)} T at the centre."
            for name, field in fields.items()
            if field.legend.central_field
        ]
        listed = self.settings.section("exports", {})
        paths = [Path("results", listed.text(key)).as_posix() for key in listed]
        return notes + [f"To look for yourself: poleshim view {path}" for path in paths[:1]]


def _by_name(entries: list[Section], *keys: str) -> dict[str, Section]:
    named: dict[str, Section] = {}
    for entry in entries:
        if named.setdefault(entry.allow("name", *keys).text("name"), entry) is not entry:
            raise entry.error("name", "another entry has it too", "Choose another")
    return named


def _look(entry: Section) -> dict[str, object]:
    quantity = entry.choice("show", _SHOWN, "b")
    in_tesla = quantity.startswith("b") or quantity == "error"
    probe = entry.numbers("probe", None, "length", 4)
    return {
        "quantity": quantity,
        "limit": entry.number("limit", None, "field" if in_tesla else None),
        "probe": probe and [probe[:2], probe[2:]],
        "mesh": entry.flag("mesh", False),
    }


def _mapped(entry: Section, solver: Solver) -> Mapped:
    solution = solver.solve(entry.number("field", 1.0, "field"))
    field = field_map(solution)
    middles = field.points[field.triangles].mean(axis=1)
    near = np.hypot(*(middles - field.legend.centre).T) < RADIUS_SHARE * field.legend.clear_radius
    if not near.any() or not field.legend.central_field:
        return Mapped(field, None)
    drawn = field.b[field.triangles[near]].mean(axis=1)
    miss = np.hypot(*(drawn - solution.sample(middles[near]).b).T).max()
    return Mapped(field, float(miss / field.legend.central_field))
