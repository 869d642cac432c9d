"""A user's own case, over its current or its field and over its dimensions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from poleshim.checks import Check
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.geometry import Case
from poleshim.geometry.symmetry import mirror_planes
from poleshim.quality.excitation import OperatingPoint, excitation_curve
from poleshim.quality.survey import USUAL_COUNT
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

MOST_VARIANTS = 100_000

FINER = 10
"""The first and the last variant are solved again, to a tolerance this many times smaller."""

SHARE_ERROR = 0.01
"""Of a saturated share, which is counted at quadrature points."""


@dataclass(frozen=True)
class Curve:
    """One variant's operating points, and the half-width that their flatness is of."""

    good_field: float
    points: list[OperatingPoint]


class Study(BaseStudy):
    """Solves `case` at each of its `fields` or `scales`, for every choice of its `[dimensions]`."""

    keys = (
        *("case", "fields", "scales", "dimensions"),
        *("good_field", "radius", "harmonics", "tolerance"),
    )

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.family = read_case_file(settings.path("case"))
        if "fields" in settings and "scales" in settings:
            raise settings.error("", "both fields and scales are given", "Keep one")
        self.by_field = "fields" in settings
        self.targets = settings.numbers("fields", None, "field") or settings.numbers(
            "scales", [1.0]
        )
        self.tolerance = settings.number("tolerance", 1e-5)
        self.region = {key: settings.length(key, None) for key in ("good_field", "radius")}
        self.orders = settings.numbers("harmonics", [])
        self._check_settings()
        self.variants = _variants(settings.section("dimensions", {}))
        self.ends = dict.fromkeys([next(iter(self.variants)), next(reversed(self.variants))])
        for name in self.ends:  # a misspelt or an impossible dimension is refused before any solve
            self.case = self._case(name)

    def _case(self, name: str) -> Case:
        try:
            return self.family.case(self.variants[name])
        except InputError as error:
            if not self.variants[name]:
                raise
            cause = ": ".join(filter(None, (name, error.place, error.cause)))
            raise self.settings.error("dimensions", cause, error.mend) from None

    def _check_settings(self) -> None:
        for group in ("tables", "figures"):
            self.settings.section(group, {}).allow("sweep")
        if "sweep" not in self.settings.section("tables", {}):
            raise self.settings.error("tables", "the table has no path", 'Add sweep = "sweep.csv"')
        if not 0 < self.tolerance < 1:
            raise self.settings.error("tolerance", "it is not between 0 and 1", "Try 1e-5")
        if 0 in self.targets:
            key = "fields" if self.by_field else "scales"
            raise self.settings.error(key, "there is no field at zero", "Start above it")
        if any(n not in range(1, USUAL_COUNT + 1) for n in self.orders):
            raise self.settings.error("harmonics", f"an order is not one of 1 to {USUAL_COUNT}")
        for key, length in self.region.items():
            if length is not None and length <= 0:
                raise self.settings.error(key, "it is not positive")

    def tasks(self) -> list[Task]:
        """Each meshes its own variant, so that a large sweep has no part that is serial."""
        solve, strongest = partial(self._curve, self.targets, self.tolerance), self._strongest
        again = partial(self._curve, [self.targets[strongest]], self.tolerance / FINER)
        return [
            *(Computation(name, partial(solve, name)) for name in self.variants),
            *(Computation(f"{name}, finer", partial(again, name)) for name in self.ends),
        ]

    @property
    def _strongest(self) -> int:
        return int(np.abs(self.targets).argmax())

    def _curve(self, targets: list[float], tolerance: float, name: str) -> Curve:
        found = excitation_curve(
            self._case(name),
            scales=None if self.by_field else targets,
            central_fields=targets if self.by_field else None,
            good_field=self.region["good_field"],
            radius=self.region["radius"],
            tolerance=tolerance,
        )
        return Curve(found.good_field, list(found.points))

    def checks(self, results: Results) -> list[Check]:
        checks = []
        for name in self.ends:
            first, finer = (
                results[name].points[self._strongest],
                results[f"{name}, finer"].points[0],
            )
            for key in ("scale" if self.by_field else "field", "flatness"):
                ours, better = getattr(first, key), getattr(finer, key)
                if ours and better:
                    label = f"{self.case.name}, {name}: {key} against a finer solve"
                    errors, family = ours.error + better.error, "sweep against a finer solve"
                    checks.append(
                        Check(label, ours.value, better.value, errors, "their errors", family)
                    )
        return checks

    def tables(self, results: Results) -> dict[str, Rows]:
        main = results[next(iter(self.variants))].points[0].harmonics.main
        orders = [int(n) for n in self.orders] or [3 * main, 5 * main]
        rows = [
            {
                "case": self.case.name,
                **{f"{key} (mm)": 1e3 * length for key, length in lengths.items()},
                **self._readings(target, point, results[name].good_field),
                **self._harmonics(point, orders),
            }
            for name, lengths in self.variants.items()
            for target, point in zip(self.targets, results[name].points, strict=True)
        ]
        return {"sweep": rows}

    def _readings(self, target: float, point: OperatingPoint, width: float) -> dict[str, Cell]:
        row: dict[str, Cell] = {
            "field (T)": target if self.by_field else point.field,
            "scale": point.scale if self.by_field else target,
            "ampere-turns (A)": point.ampere_turns if self.by_field else point.ampere_turns.value,
            "saturated share": Rounded(point.saturated_share, SHARE_ERROR),
        }
        if point.flatness:
            row |= {"good field (mm)": 1e3 * width, "flatness (±)": point.flatness}
        return row

    def _harmonics(self, point: OperatingPoint, orders: list[int]) -> dict[str, Cell]:
        series, parts = point.harmonics, {"b": point.harmonics.normal_units}
        upright = any(n[1] > 1 - 1e-9 and parity < 0 for n, parity in mirror_planes(self.case))
        if not series.zonal and not upright:
            parts["a"] = series.skew_units
        return {"reference radius (mm)": 1e3 * series.radius} | {
            f"{letter}{n} (units)": Estimate(part.value[n - 1], part.error[n - 1])
            for n in orders
            for letter, part in parts.items()
        }

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.sweep import draw_sweep

        settings = [f"{key} (mm)" for key in next(iter(self.variants.values()))]
        settings.append("field (T)" if self.by_field else "scale")
        return {"sweep": partial(draw_sweep, self.tables(results)["sweep"], settings)}

    def notes(self, results: Results) -> list[str]:
        series = results[next(iter(self.variants))].points[0].harmonics
        notes = [f"Harmonics are in units of 1e-4 of n = {series.main}, with {series.convention}."]
        flatness = {name: [p.flatness for p in results[name].points] for name in self.variants}
        if all(map(all, flatness.values())):
            worst = {name: max(found, key=lambda f: f.value) for name, found in flatness.items()}
            best = min(worst, key=lambda name: worst[name].value)
            notes.insert(0, f"Flattest at its worst excitation: {best}, at {worst[best]}.")
        return notes


def _variants(listed: Section) -> dict[str, Mapping[str, float]]:
    """Every choice of one value for each dimension, by a name that tells them."""
    values = {key: _lengths(listed, key) for key in listed}
    if (count := math.prod(map(len, values.values()))) > MOST_VARIANTS:
        cause = f"{count:,} variants are more than the limit of {MOST_VARIANTS:,}"
        raise listed.error("", cause, "Use fewer values")
    variants = (dict(zip(values, choice, strict=True)) for choice in product(*values.values()))
    return {
        ", ".join(f"{key} = {1e3 * x:.9g} mm" for key, x in lengths.items()) or "as drawn": lengths
        for lengths in variants
    }


def _lengths(listed: Section, key: str) -> list[float]:
    if isinstance(listed.raw(key), list):
        return listed.numbers(key, kind="length")
    if not isinstance(listed.raw(key), dict):
        return [listed.length(key)]
    span = listed.section(key).allow("first", "last", "count")
    if not 2 <= (count := span.integer("count")) <= MOST_VARIANTS:
        raise span.error("count", f"it is not between 2 and {MOST_VARIANTS:,}")
    return np.linspace(span.length("first"), span.length("last"), count).tolist()
