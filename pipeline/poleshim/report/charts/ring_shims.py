"""Ring shims of ideal iron against the pole's radius."""

from collections.abc import Sequence
from pathlib import Path

from poleshim.report.charts.style import chart


def draw_ring_widths(rows: Sequence[tuple[str, float, float, float, float]], path: Path) -> None:
    """Rows are (edge, height, radius, TM-710's width, FEM width), widths over a straight edge's."""
    with chart(path, 1, 2, (9, 3.8)) as panels:
        for axes, edge in zip(panels, ("outer", "inner"), strict=True):
            for height in dict.fromkeys(row[1] for row in rows if row[0] == edge):
                radii, rule, fem = zip(
                    *(r[2:] for r in rows if r[:2] == (edge, height)), strict=True
                )
                (line,) = axes.semilogx(radii, fem, "o-", label=f"height {height:g}")
                axes.semilogx(radii, rule, "--", color=line.get_color())
                axes.legend()
            axes.set(xlabel=f"radius of the {edge} edge (half gaps)")
            axes.set(ylabel="width over that on a straight edge")
        panels[0].figure.suptitle("Ring shims of ideal iron; dots: FEM; dashes: TM-710's rule")
