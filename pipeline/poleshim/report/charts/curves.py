"""The usual figure of a study: labelled curves in a few panels, with one legend."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class CurveChart:
    """Collects curves, and draws them when it is called with a picture's path.

    `settings` are the keywords of Matplotlib's `Axes.set` that hold for all panels, such as
    `xlabel` or `ylim`. The panels fill `rows` rows, and `legend` is the legend's title.
    """

    def __init__(
        self, title: str = "", *, rows: int = 1, legend: str = "", **settings: Any
    ) -> None:
        self._title, self._rows, self._legend, self._settings = title, rows, legend, settings
        self._panels: dict[str, dict[str, Any]] = {}
        self._curves: dict[tuple[str, str, str, object], list[Any]] = defaultdict(list)
        self._limits: list[tuple[str, str, str, float]] = []

    def panel(self, title: str, **settings: Any) -> str:
        """Give a panel settings of its own, and return its title for `add`. If no panel has any,
        they all share their axes."""
        self._panels.setdefault(title, {}).update(settings)
        return title

    def add(
        self,
        panel: str,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        style: str = "o-",
        colour_by: object = None,
    ) -> None:
        """Add points, or one point, to the curve that has this panel's title, label and style.

        The `style` is a Matplotlib format. It has no colour, but for a leading "k" for black.
        Curves have one colour if they have one label, or else one value of `colour_by`.
        """
        self._curves[self.panel(panel), label, style, colour_by or label].append((x, y))

    def limit(self, panel: str, label: str, axis: str, value: float) -> None:
        """Draw a black line right across a panel, at a `value` of its "x" or its "y" `axis`."""
        self._limits.append((self.panel(panel), label, axis, value))

    def __call__(self, path: Path) -> None:
        from poleshim.report.charts.style import COLOURS, chart

        rows, columns = self._rows, len(self._panels) // self._rows
        size = min(5 + 2.7 * columns, 12), 2.4 + 1.6 * rows
        shared = not any(self._panels.values())
        with chart(path, rows, columns, size, sharex=shared, sharey=shared, squeeze=False) as grid:
            panels = dict(zip(self._panels, grid.flat, strict=True))
            colours: dict[object, int] = {}
            lines: dict[str, Any] = {}
            for (panel, label, style, kin), parts in self._curves.items():
                if not style.startswith("k"):
                    style = f"C{colours.setdefault(kin, len(colours) % len(COLOURS))}{style}"
                (line,) = panels[panel].plot(*map(np.hstack, zip(*parts, strict=True)), style)
                lines.setdefault(label, line)
            for panel, label, axis, value in self._limits:
                across = panels[panel].axvline if axis == "x" else panels[panel].axhline
                lines[label] = across(value, color="black", linewidth=1)
            for title, axes in panels.items():
                axes.set(title=title, **self._settings | self._panels[title])
                if shared:
                    axes.label_outer()
            figure = grid[0, 0].figure
            figure.suptitle(self._title)
            figure.legend(lines.values(), lines, title=self._legend, loc="outside right center")
