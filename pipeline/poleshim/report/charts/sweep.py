"""The chart of a sweep over a case's dimensions and excitations."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from poleshim.report.charts.style import COLOURS, chart

_DASHES = ("-", "--", ":")


def draw_sweep(rows: Sequence[Any], settings: Sequence[str], path: Path) -> None:
    """The flatness, or else the first harmonic, against the first of the `settings` that varies,
    with a line for each choice of the others."""
    varied = [key for key in settings if len({row[key] for row in rows}) > 1]
    along, *others = varied or settings[-1:]
    candidates = [key for key in rows[0] if key.startswith("flatness") or key.endswith("(units)")]
    shown = next((key for key in candidates if all(key in row for row in rows)), "field (T)")
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: row[along]):
        lines[", ".join(f"{key} = {row[key]:g}" for key in others)].append(row)
    with chart(path, size=(7.4, 4.2)) as axes:
        for k, (label, line) in enumerate(lines.items()):
            values, errors = zip(
                *((row[shown].value, row[shown].error) for row in line), strict=True
            )
            style = "o" + _DASHES[k // len(COLOURS) % len(_DASHES)]
            axes.errorbar([row[along] for row in line], values, errors, fmt=style, label=label)
        axes.set(title=" ".join(rows[0]["case"].split())[:80], xlabel=along, ylabel=shown)
        if shown.startswith("flatness"):
            axes.set(yscale="log", ylabel="flatness: the largest |B/B0 − 1| in the good field")
        if others and len(lines) <= len(COLOURS) * len(_DASHES):
            axes.figure.legend(loc="outside right upper")
