"""The report of a shim that was read from the abacus."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from poleshim.abacus.lookup import AbacusReading
from poleshim.estimates import Estimate
from poleshim.report.results.report import Block, Report, with_error_key


class AbacusReport(Report[AbacusReading]):
    """What `poleshim abacus` gives."""

    title, _command = "A shim from the abacus", "abacus"

    def _data(self) -> dict[str, Any]:
        rows = [
            {"field_T": row.field, "flatness": row.flatness}
            | {"pole_radius_half_gaps": row.pole_radius, "ends_on_rise": row.ends_on_rise}
            | self._values(row.values)
            for row in self.result.rows
        ]
        notes = {"limits_met": self.result.limits_met, "interpolated": len(rows) > 1, "rows": rows}
        return self._values(self.result.values) | notes | self._source()

    def _source(self) -> dict[str, Any]:
        reading = self.result
        source: dict[str, Any] = {"table": reading.table, "buildable": reading.buildable}
        if reading.buildable:
            source["machining_half_gaps"] = reading.machining
            source |= {"machining_m": reading.machining * gap} if (gap := reading.half_gap) else {}
            source["steel_spread"] = reading.steel_spread
        return source

    def _values(self, values: Mapping[str, Estimate[float]]) -> dict[str, Any]:
        gap, entries = self.result.half_gap, dict[str, Any]()
        lengths = {"half_gaps": 1.0} | ({"m": gap} if gap else {})
        for name, cell in values.items():
            for unit, size in ({"T": 1.0} if name.endswith("field") else lengths).items():
                entries |= with_error_key(name.replace(" ", "_"), unit, cell.times(size))
        return entries

    def _blocks(self) -> Iterator[Block]:
        reading, gap = self.result, self.result.half_gap
        units = {"half gaps": 1.0} | ({"mm": 1e3 * gap} if gap else {})
        yield [
            {"": name} | {unit: self._text(name, size) for unit, size in units.items()}
            for name in reading.values
            if not name.endswith("field")
        ]
        yield from self._on_buildable() if reading.buildable else self._on_exact()
        for name, end in reading.limits_met.items():
            yield f"The shim's {name} is the {end} that the tables allow."
        if len(reading.rows) > 1:
            yield "Interpolated between these rows, whose span is in brackets:"
            names = ("width", "height", "overhang")
            yield [
                {"": row.place} | {n: row.values[n].value for n in names} for row in reading.rows
            ]

    def _on_exact(self) -> Iterator[str]:
        best, analytic = (self._text(name, 1.0) for name in ("tip field", "analytic tip field"))
        yield f"The field in the tip is {best} T, and {analytic} T in the analytic shim's."
        yield (
            f"This is from the exact abacus, {self.result.table}, which allows for no errors.\n"
            "For a shim that a workshop can cut, read the buildable abacus with --buildable."
        )

    def _on_buildable(self) -> Iterator[str]:
        reading, gap = self.result, self.result.half_gap
        in_metres = f" ({1e6 * gap * reading.machining:.3g} µm)" if gap else ""
        yield (
            f"This is from the buildable abacus, {reading.table}.\n"
            f"The width and the height may each be off by ±{reading.machining:g} half gaps"
            f"{in_metres}, and the steel by ±{100 * reading.steel_spread:g} %.\n"
            "The overhangs are those of the worst such build."
        )

    def _text(self, name: str, unit: float) -> str:
        """A shim's width and height belong together, so they keep more digits than their errors."""
        reading = self.result
        cell, around = reading.values[name], [unit * row.values[name].value for row in reading.rows]
        span = f" ({min(around):.3g} to {max(around):.3g})" if len(around) > 1 else ""
        if reading.buildable and name in ("width", "height"):  # to a tenth of the tolerance
            decimals = max(math.ceil(-math.log10(unit * reading.machining / 5)), 0)
            return f"{unit * cell.value:.{decimals}f}{span}"
        if span:
            return f"{unit * cell.value:.3g}{span}"
        return f"{unit * cell.value:.4g}" + (f" ± {unit * cell.error:.2g}" if cell.error else "")
