"""How Halbach's coefficients and the first allowed harmonic drift with pole width and field."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.outputs.tables import Cell, Rows
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import HarmonicCircle, solve_fields
from poleshim.multipoles.real_poles import coefficient_sweep
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.multipole import Multipole

BORE = 0.03
"""Metres. Nothing in the tables depends on it."""

ACCURACY = 0.01
"""Units."""


@dataclass(frozen=True, eq=False)
class Point:
    """One magnet at one pole-tip `field`."""

    magnet: Multipole
    field: float
    allowed: Estimate[float]
    coefficients: Coefficients

    @property
    def setting(self) -> dict[str, Cell]:
        """The cells that say which it is."""
        magnet = self.magnet
        return {
            "order": magnet.order,
            "half-width (equivalent half gaps)": round(math.tan(magnet.edge_angle), 6),
            "half-width (bore radii)": round(magnet.face.distance(magnet.edge_angle) / BORE, 4),
            "steel": magnet.material.name,
            "tip field (T)": self.field,
        }

    @property
    def drifts(self) -> list[Estimate[float]]:
        """For each kind, the largest difference from Halbach's, in per cent of his largest."""
        own = self.coefficients.scaled
        ideal = halbach_coefficients(self.magnet.order, own.value.shape[1]).scaled.value
        scale = 100 / np.abs(ideal).max(axis=1)
        misses = np.abs(own.value - ideal).max(axis=1)
        return list(map(Estimate, scale * misses, scale * own.error.max(axis=1)))


class Study(BaseStudy):
    """The template's own proportions at each of the `orders`, `half_widths` and `tip_fields`."""

    keys = ("orders", "half_widths", "tip_fields", "steel")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.orders = [int(order) for order in settings.numbers("orders")]
        self.widths = sorted(settings.numbers("half_widths"))
        self.fields = sorted(settings.numbers("tip_fields", kind="field"))
        with settings.at("steel"):
            self.steel = load_steel(settings.text("steel"), settings.file.parent)

    def tasks(self) -> list[Task]:
        return [
            Computation(f"N = {order}, {width:g}", partial(self._points, order, width))
            for order in self.orders
            for width in self.widths
        ]

    def _points(self, order: int, width: float) -> list[Point]:
        magnet = Multipole(order=order, bore_radius=BORE, material=self.steel)
        magnet = replace(magnet, pole_half_width=magnet.face.distance(math.atan(width)))
        return _swept(magnet, self.fields)

    def checks(self, results: Results) -> list[Check]:
        """Turning all poles turns the field in any steel, so ρ_N is 1/2 at every point."""
        checks = []
        for name, points in results.items():
            scaled = [(p.coefficients.scaled, p.magnet.order - 1) for p in points]
            miss = max(abs(own.value[3, k] - 0.5) / own.error[3, k] for own, k in scaled)
            label = f"{name} half gaps: the miss of ρ_N = 1/2, over its error estimate"
            checks.append(Check(label, miss, 0, 1, "our own estimate", "turning all poles"))
        return checks

    def tables(self, results: Results) -> dict[str, Rows]:
        points = [point for own in results.values() for point in own]
        drift = [
            point.setting
            | {"b_3N at 2/3 of the bore radius (units)": point.allowed}
            | {f"{s} drift (%)": value for s, value in zip(SYMBOLS, point.drifts, strict=True)}
            for point in points
        ]
        terms = [
            point.setting
            | {"n": k + 1}
            | {
                f"{symbol} n/N": Estimate(own.value[row, k], own.error[row, k])
                for row, symbol in enumerate(SYMBOLS)
            }
            for point in points
            for own in [point.coefficients.scaled]
            for k in range(own.value.shape[1])
        ]
        return {"drift": drift, "coefficients": terms}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.multipoles import draw_coefficients

        width = self.widths[len(self.widths) // 2]
        label = f"{self.steel.name}, half-width {width:g} half gaps"
        cases = [
            (
                halbach_coefficients(order, 4 * order),
                {
                    f"{label}, {point.field:g} T": point.coefficients
                    for point in (points[0], points[len(points) // 2], points[-1])
                },
            )
            for order in self.orders
            for points in [results[f"N = {order}, {width:g}"]]
        ]
        return {"drift": partial(draw_coefficients, cases=cases)}

    def notes(self, results: Results) -> list[str]:
        return [
            f"{name} half gaps: Halbach's coefficients are off by up to "
            + " and ".join(
                f"{max(drift.value for drift in point.drifts):.0f} % at {point.field:g} T"
                for point in (points[0], points[-1])
            )
            + "."
            for name, points in results.items()
        ]


def _swept(magnet: Multipole, tip_fields: list[float]) -> list[Point]:
    case, order = magnet.case(), magnet.order
    probe = HarmonicCircle.of(case, Bore.of(order, BORE), [3 * order])
    fields = solve_fields(case, probe, tip_fields, accuracy=ACCURACY)
    found = coefficient_sweep(magnet, [field.solution.scale for field in fields], 4 * order)
    terms = [Estimate(f.harmonics.normal.value[0], f.harmonics.normal.error[0]) for f in fields]
    return [Point(magnet, *entry) for entry in zip(tip_fields, terms, found, strict=True)]
