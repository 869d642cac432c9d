"""The report of `poleshim steel`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from poleshim.materials.table import SteelTable
from poleshim.report.results.report import Block, Content, Report
from poleshim.units import MU0


class SteelReport(Report[SteelTable]):
    """A steel's law as a table, in `steel.csv`, and as a curve, in `steel.png`."""

    title = "B(H) curve"
    _command = "steel"

    def _data(self) -> dict[str, Any]:
        table, steel = self.result, self.result.steel
        columns = {"b_T": table.b, "h_A_per_m": table.h, "mu_r": table.mu_r}
        ends = {"table_end_T": steel.table_end, "saturation_T": steel.saturation}
        return {"name": steel.name, **columns, **ends}

    def _rows(self) -> list[dict[str, Any]]:
        table = self.result
        return [
            {
                "B (T)": b,
                "H (A/m)": h,
                "J (T)": b - MU0 * h,
                "mu_r": mu_r,
                "note": "past the table" if past else "",
            }
            for b, h, mu_r, past in zip(table.b, table.h, table.mu_r, table.past_table, strict=True)
        ]

    def _blocks(self) -> Iterator[Block]:
        steel = self.result.steel
        yield {
            "steel": steel.name,
            "table ends at": f"{steel.table_end:.4g} T",
            "saturation polarisation": f"{steel.saturation:.3f} T",
        }
        yield self._rows()

    def _files(self) -> dict[str, Content]:
        return {"steel.csv": self._rows()}

    def _pictures(self) -> dict[str, Callable[[Path], object]]:
        from poleshim.report.charts.steel import draw_steel

        return {"steel.png": lambda path: draw_steel(self.result.steel, path)}
