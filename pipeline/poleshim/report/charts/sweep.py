"""The chart of a sweep over a case's dimensions and excitations."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from poleshim.report.charts.style import COLOURS, chart

_DASHES = ("-", "--", ":")


def draw_sweep(rows: Sequence[Any], settings: Sequence[str], path: Path) -> None:
    """Draw the flatness, or else the first harmonic, from the rows of a sweep's table.

    `settings` are the columns that were swept. The first that varies is the x axis, and each choice
    of the others gets a line.
    """
    varied = [key for key in settings if len({row[key] for row in rows}) > 1]
    along, *others = varied or settings[-1:]
    candidates = [key for key in rows[0] if key.startswith("flatness") or key.endswith("(units)")]
    shown = next((key for key in candidates if all(key in row for row in rows)), "field (T)")
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[along]):
        label = ", ".join(f"{key} = {row[key]:g}" for key in others)
        lines[label].append((row[along], row[shown].value, row[shown].error))
    with chart(path, size=(7.4, 4.2)) as axes:
        for k, (label, line) in enumerate(lines.items()):
            style = "o" + _DASHES[k // len(COLOURS) % len(_DASHES)]
            axes.errorbar(*zip(*line, strict=True), fmt=style, label=label)
        axes.set(title=" ".join(rows[0]["case"].split())[:80], xlabel=along, ylabel=shown)
        if shown.startswith("flatness"):
            axes.set(yscale="log", ylabel="flatness: the largest |B/B0 − 1| in the good field")
        if others and len(lines) <= len(COLOURS) * len(_DASHES):
            axes.figure.legend(loc="outside right upper")
