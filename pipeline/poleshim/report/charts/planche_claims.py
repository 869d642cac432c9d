"""Charts of the verdicts on Planche's claims, from the rows of their tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from poleshim.abacus.claims import Squares
from poleshim.report.charts.saturation_abacus import side_name
from poleshim.report.charts.style import COLOURS, chart

Rows = Sequence[Mapping[str, Any]]

STYLES = {"rectangular": "s-", "rounded": "o--"}


def draw_tip_rule(rows: Rows, limit: float, path: Path) -> None:
    """The analytic shims' saving against the tip field that the rule foresees."""
    with chart(path, 1, len(_sides(rows)), (9.0, 4.0), sharey=True, squeeze=False) as grid:
        columns = "tip field by the rule (T)", "overhang saved (half gaps)"
        _by_side(grid[0], rows, *columns, "height (half gaps)", "height {:g}")
        for axes in grid[0]:
            axes.axvline(limit, color="black", linewidth=1)
        grid[0, 0].figure.suptitle(f"What the analytic shims save at ±{rows[0]['flatness']:g}")


def draw_low_shim(rows: Rows, claimed: float, path: Path) -> None:
    """The pole width that a low shim saves, against the central field."""
    with chart(path, 1, len(_sides(rows)), (9.0, 4.0), sharey=True, squeeze=False) as grid:
        columns = "central field (T)", "pole width saved (half gaps)"
        _by_side(grid[0], rows, *columns, "flatness", "±{:g}")
        for axes in grid[0]:
            axes.axhline(claimed, color="black", linewidth=1)
        height = rows[0]["height (half gaps)"]
        grid[0, 0].figure.suptitle(f"Analytic shims of height {height:g}; the line is the claim")


def _sides(rows: Rows) -> list[float]:
    return list(dict.fromkeys(row["side angle (deg)"] for row in rows))


def _by_side(panels: Any, rows: Rows, x: str, y: str, key: str, label: str) -> None:
    for axes, angle in zip(panels, _sides(rows), strict=True):
        for colour, value in zip(COLOURS, dict.fromkeys(row[key] for row in rows), strict=False):
            for shape, style in STYLES.items():
                wanted = angle, value, shape
                own = [r for r in rows if (r["side angle (deg)"], r[key], r["shape"]) == wanted]
                name = f"{shape}, {label.format(value)}"
                axes.plot(
                    [r[x] for r in own], [r[y].value for r in own], style, c=colour, label=name
                )
        axes.set(title=side_name(angle), xlabel=x)
    panels[0].set_ylabel(y)
    panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")


def draw_test_stand(magnets: Mapping[str, Squares], path: Path) -> None:
    """The field along the test stand's pole under each square shim."""
    with chart(path, 1, len(magnets), (10.0, 3.8), sharey=True) as panels:
        for axes, (name, squares) in zip(panels, magnets.items(), strict=True):
            for size, values in zip(squares.sizes, squares.deviations, strict=True):
                axes.plot(squares.x, 1e3 * values, label=f"{100 * size:g} %")
            axes.set(title=name, xlabel="distance from the centre (half gaps)", ylim=(-6, 6))
        panels[0].set_ylabel("1000 (B/B0 − 1)")
        handles = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*handles, loc="outside right center", title="square shim")
