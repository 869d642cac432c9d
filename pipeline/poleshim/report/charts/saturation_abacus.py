"""Charts of the saturation abacus, to read a shim from."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import FixedLocator, MultipleLocator, NullLocator

from poleshim.abacus.lookup import AbacusEntry
from poleshim.report.charts.style import COLOURS, chart

PANELS = {"width": "best width", "height": "best height", "overhang": "overhang"}
"""For each row of panels, the entries' value that it shows and its name on the axis."""


def draw_abacus(columns: Mapping[str, Sequence[AbacusEntry]], path: Path) -> None:
    """A column of panels for each title and its entries.

    The entries are of one steel, and each shape gets a line; or they are ring shims of one shape,
    and each pole radius gets a line.
    """
    size = (1 + 2.5 * len(columns), 7.8)
    with chart(path, 3, len(columns), size, sharex=True, sharey="row", squeeze=False) as grid:
        for column, (title, entries) in zip(grid.T, columns.items(), strict=True):
            for colour, label in zip(COLOURS, dict.fromkeys(map(_label, entries)), strict=False):
                _draw_line(column, [e for e in entries if _label(e) == label], label, colour)
            column[0].set_title(title)
            column[-1].set_xlabel("central field (T)")
            _rule(column, entries[0].buildable)
        figure, first = grid[0, 0].figure, entries[0]
        for axes, (name, label) in zip(grid[:, 0], PANELS.items(), strict=True):
            axes.set_ylabel(f"{name if first.buildable else label} (half gaps)")
        if first.buildable:  # the plain pole's overhang would dwarf that of the shims
            shims = [e.values["overhang"].value for c in columns.values() for e in c if e.reached]
            grid[2, 0].set_ylim(0.5, max(4, 1.1 * max(shims, default=0)))
        else:
            grid[0, 0].plot([], [], "--", color="black", label="overhang, analytic shim")
        grid[0, 0].plot([], [], ":", color="black", label="overhang, no shim")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
        kind = f"{first.shape} ring shim" if first.pole_radius else "shim of an H dipole"
        figure.suptitle(_title(first, kind))


def _title(entry: AbacusEntry, kind: str) -> str:
    if not entry.buildable:
        return f"The best {kind}. Steel: {entry.steel}"
    return (
        f"The buildable {kind}. Steel: {entry.steel}\nWorst build within ±{entry.machining:g} half "
        f"gaps and ±{100 * entry.steel_spread:g} % of the steel. No point: no shim can be built."
    )


def _label(entry: AbacusEntry) -> str:
    return f"pole radius {entry.pole_radius:g} half gaps" if entry.pole_radius else entry.shape


def _draw_line(column: Any, entries: Sequence[AbacusEntry], label: str, colour: str) -> None:
    fields = [entry.field for entry in entries]

    def values(name: str) -> list[float]:
        cells = [entry.values.get(name) for entry in entries]
        return [cell.value if cell and cell.value else math.nan for cell in cells]

    for axes, name in zip(column, PANELS, strict=True):
        axes.plot(fields, values(name), "o-", color=colour, label=label)
    column[2].plot(fields, values("analytic overhang"), "--", color=colour, linewidth=0.9)
    plain_colour = colour if entries[0].pole_radius else "black"
    column[2].plot(fields, values("unshimmed overhang"), ":", color=plain_colour, linewidth=1.1)


def _rule(column: Any, buildable: bool) -> None:
    """Rule the panels with grid lines that are close enough to read values from."""
    digits = (1, 1.5, 2, 3, 4, 5, 6, 8) if buildable else (1, 2, 5)
    for axes in column[:2]:
        axes.set_yscale("log")
        ticks = [digit * 10.0**power for power in range(-4, 2) for digit in digits]
        axes.yaxis.set_major_locator(FixedLocator(ticks))
        axes.yaxis.set_minor_locator(NullLocator())
    column[2].yaxis.set_minor_locator(MultipleLocator(0.25))
    for axes in column:
        axes.xaxis.set_major_locator(MultipleLocator(0.3))
        axes.xaxis.set_minor_locator(MultipleLocator(0.1))
        axes.grid(which="minor", color="#f0f0f0")
