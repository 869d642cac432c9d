"""The report of a shim that was read from the abacus."""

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
        return self._values(self.result.values) | notes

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
        best, analytic = (self._text(name, 1.0) for name in ("tip field", "analytic tip field"))
        yield f"The field in the tip is {best} T, and {analytic} T in the analytic shim's."
        for name, end in reading.limits_met.items():
            yield f"The shim's {name} is the {end} that the tables allow."
        if len(reading.rows) > 1:
            yield "Interpolated between these rows, whose span is in brackets:"
            names = ("width", "height", "overhang")
            yield [
                {"": row.place} | {n: row.values[n].value for n in names} for row in reading.rows
            ]

    def _text(self, name: str, unit: float) -> str:
        """A shim's width and height belong together, so they keep more digits than their errors."""
        reading = self.result
        cell, around = reading.values[name], [unit * row.values[name].value for row in reading.rows]
        if len(around) > 1:
            return f"{unit * cell.value:.3g} ({min(around):.3g} to {max(around):.3g})"
        return f"{unit * cell.value:.4g}" + (f" ± {unit * cell.error:.2g}" if cell.error else "")
