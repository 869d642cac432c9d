"""A user's own case, over its current or its field and over its dimensions."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product

import numpy as np

from poleshim.errors import InputError
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.formats.outputs.tables import Cell, Rounded
from poleshim.geometry import Case
from poleshim.geometry.symmetry import mirror_planes
from poleshim.quality.excitation import OperatingPoint, excitation_curve
from poleshim.quality.survey import USUAL_COUNT
from poleshim.report.results.excitation import SHARE_ERROR
from poleshim.studies.base.findings import Findings, entry_of
from poleshim.studies.base.keys import key
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

MOST_VARIANTS = 100_000
"""Every job lists all the variants, and the table is held in memory, so their number is bounded."""

FINER = 10
"""The first and the last variant are solved again, to a tolerance this many times smaller. The
second solve's error then adds little to the tolerance of the check."""


def _variants(settings: Section, name: str) -> dict[str, Mapping[str, float]]:
    """Every choice of one length for each dimension, under a name that lists the lengths."""
    listed = settings.section(name, {})
    values = {dimension: _lengths(listed, dimension) for dimension in listed}
    if (count := math.prod(map(len, values.values()))) > MOST_VARIANTS:
        cause = f"{count:,} variants are more than the limit of {MOST_VARIANTS:,}"
        raise listed.error("", cause, "Use fewer values")
    variants = (dict(zip(values, choice, strict=True)) for choice in product(*values.values()))
    return {
        ", ".join(f"{part} = {1e3 * x:.9g} mm" for part, x in lengths.items())
        or "as drawn": lengths
        for lengths in variants
    }


def _lengths(listed: Section, name: str) -> list[float]:
    """A dimension's values, which are given as a list, as one length, or as an even range."""
    if isinstance(listed.raw(name), list):
        return listed.numbers(name, kind="length")
    if not isinstance(listed.raw(name), dict):
        return [listed.length(name)]
    span = listed.section(name).allow("first", "last", "count")
    if not 2 <= (count := span.integer("count")) <= MOST_VARIANTS:
        raise span.error("count", f"it is not between 2 and {MOST_VARIANTS:,}")
    return np.linspace(span.length("first"), span.length("last"), count).tolist()


def _optional_size(settings: Section, name: str) -> float | None:
    if (length := settings.length(name, None)) is not None and length <= 0:
        raise settings.error(name, "it is not positive")
    return length


class SweepStudy(BaseStudy):
    """Solves `case` at each of its `fields` or `scales`, for every choice of its `[dimensions]`."""

    case = key(lambda settings, name: read_case_file(settings.path(name)))
    fields = key(Section.numbers, [], "field")
    scales = key(Section.numbers, [])
    dimensions = key(_variants)
    good_field = key(_optional_size)
    radius = key(_optional_size)
    harmonics = key(Section.numbers, [])
    tolerance = key(Section.number, 1e-5)

    def prepare(self) -> None:
        self.targets = self.fields or self.scales or [1.0]
        self.strongest = int(np.abs(self.targets).argmax())
        self._check_settings()
        self.first, last = next(iter(self.dimensions)), next(reversed(self.dimensions))
        self.ends = dict.fromkeys([self.first, last])
        for name in self.ends:  # a misspelt or an impossible dimension is refused before any solve
            self.drawn = self._variant(name)

    def _check_settings(self) -> None:
        error = self.settings.error
        if self.fields and self.scales:
            raise error("", "both fields and scales are given", "Keep one")
        for group in ("tables", "figures"):
            self.settings.section(group, {}).allow("sweep")
        if "sweep" not in self.settings.section("tables", {}):
            raise error("tables", "the table has no path", 'Add sweep = "sweep.csv"')
        if not 0 < self.tolerance < 1:
            raise error("tolerance", "it is not between 0 and 1", "Try 1e-5")
        if 0 in self.targets:
            place = "fields" if self.fields else "scales"
            raise error(place, "there is no field at zero", "Start above it")
        if any(n not in range(1, USUAL_COUNT + 1) for n in self.harmonics):
            raise error("harmonics", f"an order is not one of 1 to {USUAL_COUNT}")

    def _variant(self, name: str) -> Case:
        try:
            return self.case.case(self.dimensions[name])
        except InputError as error:
            if not self.dimensions[name]:
                raise
            cause = ": ".join(filter(None, (name, error.place, error.cause)))
            raise self.settings.error("dimensions", cause, error.mend) from None

    def tasks(self) -> Iterator[Task]:
        """Each task meshes its own variant, so that no part of a large sweep is serial."""
        for name in self.dimensions:
            yield Computation(name, self._curve, name, self.targets, self.tolerance)
        for name in self.ends:
            finer = [self.targets[self.strongest]], self.tolerance / FINER
            yield Computation(f"{name}, finer", self._curve, name, *finer)

    def _curve(
        self, name: str, targets: list[float], tolerance: float
    ) -> tuple[list[OperatingPoint], float]:
        """A variant's operating points, and the half-width that their flatness is of."""
        found = excitation_curve(
            self._variant(name),
            scales=None if self.fields else targets,
            central_fields=targets if self.fields else None,
            good_field=self.good_field,
            radius=self.radius,
            tolerance=tolerance,
        )
        return list(found.points), found.good_field

    def examine(self, results: Results, out: Findings) -> None:
        for name in self.ends:
            (points, _), ((finer,), _) = results[name], results[f"{name}, finer"]
            for reading in ("scale" if self.fields else "field", "flatness"):
                ours, better = getattr(points[self.strongest], reading), getattr(finer, reading)
                if ours and better:
                    label = f"{self.drawn.name}, {name}: {reading} against a finer solve"
                    out.within_errors("sweep against a finer solve", label, ours, better)
        series, flatness = results[self.first][0][0].harmonics, {}
        orders = [int(n) for n in self.harmonics] or [3 * series.main, 5 * series.main]
        for name, lengths in self.dimensions.items():
            points, good_field = results[name]
            flatness[name] = [point.flatness for point in points]
            for target, point in zip(self.targets, points, strict=True):
                turns = point.ampere_turns
                row = {
                    "case": self.drawn.name,
                    **{f"{part} (mm)": 1e3 * length for part, length in lengths.items()},
                    "field (T)": target if self.fields else point.field,
                    "scale": point.scale if self.fields else target,
                    "ampere-turns (A)": turns if self.fields else turns.value,
                    "saturated share": Rounded(point.saturated_share, SHARE_ERROR),
                }
                if point.flatness:
                    row |= {"good field (mm)": 1e3 * good_field, "flatness (±)": point.flatness}
                out.row("sweep", row, self._harmonic_cells(point, orders))
        if all(map(all, flatness.values())):
            worst = {name: max(found, key=lambda f: f.value) for name, found in flatness.items()}
            best = min(worst, key=lambda name: worst[name].value)
            out.note(f"Flattest at its worst excitation: {best}, at {worst[best]}.")
        out.note(f"Harmonics are in units of 1e-4 of n = {series.main}, with {series.convention}.")

    def _harmonic_cells(self, point: OperatingPoint, orders: list[int]) -> dict[str, Cell]:
        """The skew terms are left out where the magnet's symmetry makes them zero."""
        series, parts = point.harmonics, {"b": point.harmonics.normal_units}
        upright = any(n[1] > 1 - 1e-9 and parity < 0 for n, parity in mirror_planes(self.drawn))
        if not series.zonal and not upright:
            parts["a"] = series.skew_units
        return {"reference radius (mm)": 1e3 * series.radius} | {
            f"{letter}{n} (units)": entry_of(part, n - 1)
            for n in orders
            for letter, part in parts.items()
        }

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.sweep import draw_sweep

        settings = [f"{part} (mm)" for part in self.dimensions[self.first]]
        settings.append("field (T)" if self.fields else "scale")
        return {"sweep": partial(draw_sweep, self.findings(results).tables["sweep"], settings)}
