"""How Halbach's coefficients and the first allowed harmonic drift with pole width and field."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

from poleshim.analytic.halbach import SYMBOLS, Coefficients, halbach_coefficients
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import HarmonicCircle, solve_fields
from poleshim.multipoles.real_poles import coefficient_sweep
from poleshim.studies.base.findings import Findings, entry_of
from poleshim.studies.base.finite_poles import BORE, TURNS, misses_from_halbach, multipole
from poleshim.studies.base.keys import key, named_steel, whole_numbers
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

ACCURACY = 0.01
"""The error, in units, that is asked of the first allowed harmonic. A smaller one costs a finer
mesh."""


@dataclass(frozen=True, eq=False)
class DriftPoint:
    """One magnet at one pole-tip `field`: the cells that name it, its b_3N and its coefficients."""

    setting: dict[str, Cell]
    field: float
    allowed: Estimate[float]
    coefficients: Coefficients


class MultipoleDriftStudy(BaseStudy):
    """The template's own proportions at each of the `orders`, `half_widths` and `tip_fields`."""

    orders = key(whole_numbers)
    half_widths = key(Section.numbers)
    tip_fields = key(Section.numbers, kind="field")
    steel = key(named_steel)

    def tasks(self) -> Iterator[Task]:
        for order, width in product(self.orders, sorted(self.half_widths)):
            yield Computation(f"N = {order}, {width:g}", self._points, order, width)

    def _points(self, order: int, width: float) -> list[DriftPoint]:
        magnet, tips = multipole(order, width, self.steel), sorted(self.tip_fields)
        setting: dict[str, Cell] = {
            "order": order,
            "half-width (equivalent half gaps)": round(width, 6),
            "half-width (bore radii)": round(magnet.face.distance(magnet.edge_angle) / BORE, 4),
            "steel": self.steel.name,
        }
        case = magnet.case()
        circle = HarmonicCircle.of(case, Bore(order, BORE), [3 * order])
        fields = solve_fields(case, circle, tips, accuracy=ACCURACY)
        found = coefficient_sweep(magnet, [field.solution.scale for field in fields], TURNS * order)
        return [
            DriftPoint(setting, tip, entry_of(f.harmonics.normal_units, 0), own)
            for tip, f, own in zip(tips, fields, found, strict=True)
        ]

    def examine(self, results: Results, out: Findings) -> None:
        """Turning all poles turns the field in any steel, so ρ_N must be 1/2 at every point."""
        for name, points in results.items():
            turned, largest = [], []
            for point in points:
                found, setting = point.coefficients, point.setting | {"tip field (T)": point.field}
                misses = misses_from_halbach(found)
                drifts = {f"{symbol} drift (%)": miss.times(100) for symbol, miss in misses.items()}
                allowed = {"b_3N at 2/3 of the bore radius (units)": point.allowed}
                out.row("drift", setting, allowed, drifts)
                kinds = {f"{s} n/N": entry_of(found.scaled, i) for i, s in enumerate(SYMBOLS)}
                for k in range(len(found.orders)):
                    cells = {heading: entry_of(kind, k) for heading, kind in kinds.items()}
                    out.row("coefficients", setting, {"n": k + 1}, cells)
                rho = entry_of(found.scaled, SYMBOLS.index("rho"), found.order - 1)
                turned.append(abs(rho.value - 0.5) / rho.error)
                worst = max(drift.value for drift in drifts.values())
                largest.append(f"{worst:.0f} % at {point.field:g} T")
            label = f"{name} half gaps: the miss of ρ_N = 1/2, over its error estimate"
            out.check("turning all poles", label, max(turned), 0, 1, "our own estimate")
            ends = f"{largest[0]} and {largest[-1]}"
            out.note(f"{name} half gaps: Halbach's coefficients are off by up to {ends}.")

    def figures(self, results: Results) -> Writers:
        """The pole of the middle width, at the lowest, the middle and the highest field."""
        from poleshim.report.charts.multipoles import draw_coefficients

        width, cases = sorted(self.half_widths)[len(self.half_widths) // 2], []
        label = f"{self.steel.name}, half-width {width:g} half gaps"
        for order in self.orders:
            points = results[f"N = {order}, {width:g}"]
            shown = points[0], points[len(points) // 2], points[-1]
            found = {f"{label}, {point.field:g} T": point.coefficients for point in shown}
            cases.append((halbach_coefficients(order, TURNS * order), found))
        return {"drift": partial(draw_coefficients, cases=cases)}
