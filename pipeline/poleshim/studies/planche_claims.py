"""The four claims of Planche et al. (2018), against nonlinear finite elements.

Lengths are in half gaps.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from poleshim.abacus.bench import tip_field
from poleshim.abacus.rows import bench_for
from poleshim.analytic.rounded import TIP_LIMIT, rounded_shim
from poleshim.arrays import Floats
from poleshim.design.flatness import solve_at
from poleshim.design.shapes import shape_named
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rows
from poleshim.quality.survey import deviation
from poleshim.studies.base.findings import Findings, largest_miss
from poleshim.studies.base.ideal_edges import AnalyticShim, on_median_plane
from poleshim.studies.base.keys import key, table
from poleshim.studies.base.reference_dipole import h_dipole, side_name
from poleshim.studies.base.square_shims import NEAR_CENTRE, SquareShims, square
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, grouped
from poleshim.templates.dipoles import Dipole, HDipole, PotMagnet
from poleshim.templates.edge import PoleEdge

IDEAL, STRAIGHT, ROUND = "ideal iron, far coil", "H dipole", "round pole"

SIDE, HEIGHT, FIELD = "side angle (deg)", "height (half gaps)", "central field (T)"
RULE, TIP = "tip field by the rule (T)", "tip field (T)"
SAVED, WIDTH_SAVED = "overhang saved (half gaps)", "pole width saved (half gaps)"

STYLES = {"rectangular": "s-", "rounded": "o--"}
"""Rose's and Planche's shapes, and how their curves are drawn."""


class PlancheClaimsStudy(BaseStudy):
    """Each claim has a table in the study file, and `case` is the H dipole that it is tried in."""

    case = key(h_dipole)
    side_angles = key(Section.numbers, kind="angle")
    tip_rule = key(table, "heights", "tip_fields", "flatness")
    low_shim = key(table, "height", "fields", "flatness", "saving")
    superposition = key(table, "half_width", "height", "fields")
    test_stand = key(table, "half_gap", "pole_length", "field", "sizes", "overshoots")

    def prepare(self) -> None:
        self.sides = {
            round(math.degrees(angle), 6): replace(self.case, side_angle=angle)
            for angle in self.side_angles
        }

    def tasks(self) -> Iterator[Task]:
        yield Computation("tip_rule", self._tip_rule)
        yield Computation("low_shim", self._low_shim)
        yield Computation("superposition", self._superposition)
        yield Computation("test_stand", self._test_stand)

    def _effects(
        self, side: float, height: float, fields: Sequence[float], bounds: Sequence[float]
    ) -> Iterator[dict[str, Any]]:
        """A row for what each shape of shim does at each flatness and central field."""
        plain = bench_for(self.sides[side], "none", min(bounds)).solve((0, 0), fields)
        for shape in STYLES:
            bench = bench_for(self.sides[side], shape, min(bounds))
            size = shape_named(shape).analytic_width(height), height
            solved = fields, plain, bench.solve(size, fields), bench.solve_for_tip(size, fields)
            for bound in bounds:
                row = {SIDE: side, "shape": shape, HEIGHT: height, "flatness": bound}
                for field, bare, shimmed, at_tip in zip(*solved, strict=True):
                    before, after = bench.overhang(bare, bound), bench.overhang(shimmed, bound)
                    saved = Estimate(before.value - after.value, before.error + after.error)
                    savings = {SAVED: saved, WIDTH_SAVED: saved.times(2)}
                    yield {**row, FIELD: field, TIP: tip_field(at_tip), **savings}

    def _tip_rule(self) -> Rows:
        tips = self.tip_rule.numbers("tip_fields", kind="field")
        rows = []
        for side in self.sides:
            for height in self.tip_rule.numbers("heights"):
                fields = [round(rounded_shim(height=height).allowed_field(tip), 4) for tip in tips]
                found = self._effects(side, height, fields, [self.tip_rule.number("flatness")])
                rows += [row | {RULE: tip} for row, tip in zip(found, cycle(tips))]
        return rows

    def _low_shim(self) -> Rows:
        height, bounds = self.low_shim.number("height"), self.low_shim.numbers("flatness")
        fields = self.low_shim.numbers("fields", kind="field")
        return [row for side in self.sides for row in self._effects(side, height, fields, bounds)]

    def _superposition(self) -> Rows:
        """How far the sum of two analytic edges is from FEM, on a narrow pole with Rose shims."""
        half_width, gap = self.superposition.number("half_width"), self.case.half_gap
        shim = AnalyticShim("Rose", self.superposition.number("height"))
        fields = self.superposition.numbers("fields", kind="field")
        x = np.linspace(0, half_width, 21)

        def row(name: str, side: float, magnet: Dipole | PoleEdge, field: float) -> dict[str, Any]:
            found = _profile(shim.on(magnet, pole_half_width=gap * half_width), x, field, 1e-6)
            return {
                "magnet": name,
                SIDE: side,
                "pole half-width (half gaps)": half_width,
                FIELD: field,
                "largest miss under the pole (B0)": largest_miss(found, shim.two_edges(x[-1], x)),
            }

        in_steel = [row(STRAIGHT, *side, field) for side in self.sides.items() for field in fields]
        return [row(IDEAL, 0.0, PoleEdge(half_gap=gap), fields[0]), *in_steel]

    def _test_stand(self) -> dict[str, SquareShims]:
        stand = self.test_stand
        gap, half_length = stand.length("half_gap"), stand.length("pole_length") / 2
        dipole = HDipole(
            half_gap=gap, pole_half_width=half_length, material=self.case.material, side_angle=0
        )
        x = np.arange(0, half_length / gap - 0.4, NEAR_CENTRE / 5)
        sizes, field = np.array(stand.numbers("sizes")), stand.number("field", kind="field")

        def solved(magnet: Dipole | PoleEdge) -> SquareShims:
            found = [_profile(square(size).on(magnet), x, field, 2e-6) for size in sizes]
            values, errors = np.array([(part.value, part.error) for part in found]).swapaxes(0, 1)
            return SquareShims(x, sizes, values, errors.max(axis=0))

        return {
            IDEAL: solved(PoleEdge(half_gap=gap, pole_half_width=half_length)),
            STRAIGHT: solved(dipole),
            ROUND: solved(PotMagnet(**vars(dipole))),
        }

    def examine(self, results: Results, out: Findings) -> None:
        self._examine_tip_rule(results["tip_rule"], out)
        self._examine_low_shim(results["low_shim"], out)
        out.tables["superposition"] = results["superposition"]
        self._examine_stand(results["test_stand"], out)

    def _examine_tip_rule(self, rows: list[dict[str, Any]], out: Findings) -> None:
        """A shim's saving at the rule's limit is quoted as a share of that at its first field."""
        title = f"What the analytic shims save at ±{self.tip_rule.number('flatness'):g}"
        chart = out.chart("tip_rule", title, xlabel=RULE, ylabel=SAVED)
        columns = SIDE, "shape", HEIGHT, RULE, FIELD, TIP, "flatness", SAVED
        for side, own in grouped(rows, lambda row: row[SIDE]).items():
            panel, kept = side_name(math.radians(side)), []
            chart.limit(panel, "the rule's limit", "x", TIP_LIMIT)
            first: dict[str, float] = {}
            for row in own:
                out.row("tip_rule", {column: row[column] for column in columns})
                shim, saved = f"{row['shape']}, height {row[HEIGHT]:g}", row[SAVED].value
                chart.add(panel, shim, row[RULE], saved, STYLES[row["shape"]], row[HEIGHT])
                first.setdefault(shim, saved)
                if row[RULE] == TIP_LIMIT:
                    kept.append(saved / first[shim])
            if kept:
                out.note(
                    f"Side {side:g}°: at the tip rule's limit, the analytic shims keep "
                    f"{min(kept):.0%} to {max(kept):.0%} of their saving."
                )

    def _examine_low_shim(self, rows: list[dict[str, Any]], out: Findings) -> None:
        claimed, bound = self.low_shim.number("saving"), self.low_shim.numbers("flatness")[0]
        title = f"Analytic shims of height {self.low_shim.number('height'):g}"
        chart = out.chart("low_shim", title, xlabel=FIELD, ylabel=WIDTH_SAVED)
        columns = SIDE, "shape", HEIGHT, "flatness", FIELD, WIDTH_SAVED
        for (side, shape), own in grouped(rows, lambda row: (row[SIDE], row["shape"])).items():
            panel, fields = side_name(math.radians(side)), []
            chart.limit(panel, "the claim", "y", claimed)
            for row in own:
                out.row("low_shim", {column: row[column] for column in columns})
                flatness, saved = f"±{row['flatness']:g}", row[WIDTH_SAVED].value
                chart.add(panel, f"{shape}, {flatness}", row[FIELD], saved, STYLES[shape], flatness)
                if row["flatness"] == bound and saved >= claimed:
                    fields.append(row[FIELD])
            out.note(
                f"Side {side:g}°: the low {shape} shim saves {claimed:g} half gap of pole width at "
                f"±{bound:g} " + (f"up to {max(fields):g} T." if fields else "at no field.")
            )

    def _examine_stand(self, magnets: dict[str, SquareShims], out: Findings) -> None:
        """The check is of the square shim that leaves ideal iron flat, by FEM and by two maps."""
        along, up = "distance from the centre (half gaps)", "1000 (B/B0 − 1)"
        chart = out.chart("test_stand", legend="square shim", xlabel=along, ylabel=up, ylim=(-6, 6))
        for name, squares in magnets.items():
            for rise in self.test_stand.numbers("overshoots"):
                size = {"square shim (half gaps)": squares.largest(rise)}
                out.row("test_stand", {"magnet": name, "overshoot": rise}, size)
            for side, values in zip(squares.sizes, squares.deviations, strict=True):
                chart.add(name, f"{100 * side:g} %", squares.x, 1e3 * values, "-")
        found, stand = magnets[IDEAL], self.test_stand
        half_width = stand.length("pole_length") / 2 / stand.length("half_gap")
        added = [square(side).two_edges(half_width, found.x) for side in found.sizes]
        maps = replace(found, deviations=np.array(added))
        fem, analytic = (each.largest(0.0) or Estimate(math.nan, 0.0) for each in (found, maps))
        name = "test stand in ideal iron: the flat square shim by FEM and by two maps"
        out.within_error("test stand against the maps", name, fem, analytic.value)


def _profile(
    magnet: Dipole | PoleEdge, x: Floats, field: float, tolerance: float
) -> Estimate[Floats]:
    """B/B0 − 1 on the median plane, at a central field in tesla."""
    points = on_median_plane(x, magnet.half_gap)
    return deviation(solve_at(magnet.case(), points, [field], tolerance)[0].samples)
