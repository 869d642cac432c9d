"""The look that all charts share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import rcsetup
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, NullFormatter

from poleshim.errors import InputError

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#882255")
"""Okabe and Ito's, which the colour-blind can tell apart, and two darker ones."""

_STYLE: Any = {
    "axes.grid": True,
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#dddddd",
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "text.parse_math": False,  # a user's $ stays a $
    "axes.formatter.use_mathtext": False,
}


@contextmanager
def chart(
    path: Path, rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.2), **grid: Any
) -> Iterator[Any]:
    """Axes to draw on, as `subplots` gives them. The picture is saved when the block ends."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(
            f"'{path.name}' is not a picture's name", mend="End it in .png, .svg or .pdf"
        )
    with matplotlib.rc_context(_STYLE):
        figure = Figure(size, layout="constrained")
        yield figure.subplots(rows, columns, **grid)
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatter):
                    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                    low, high = sorted(axis.get_view_interval())
                    narrow = high < 60 * low
                    axis.set_minor_formatter(
                        FuncFormatter(_two_and_five) if narrow else NullFormatter()
                    )
        figure.savefig(path, dpi=120)


def _two_and_five(value: float, _: int) -> str:
    """Label the minor ticks at 2 and 5, where a logarithmic axis is too short for its decades."""
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""
