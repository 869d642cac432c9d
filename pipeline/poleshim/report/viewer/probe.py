"""The viewer's line probe: a line on the field, and a chart of the quantity along it."""

from typing import Any

import numpy as np
import pyvista

from poleshim.arrays import Floats
from poleshim.report.charts.style import COLOURS
from poleshim.report.viewer.margins import literal, set_font
from poleshim.report.viewer.quantities import Colouring
from poleshim.report.viewer.scene import Scene
from poleshim.report.viewer.surfaces import MM, in_space

CHART_HEIGHT = 0.27
"""The share of the picture that the chart takes."""

LINE_COLOUR = "#ff2fa0"


def _abscissa(ends: Floats, letters: str) -> tuple[str, float, float]:
    """The label and the ends of the chart's axis: a coordinate if the line follows one."""
    for along, across in ((0, 1), (1, 0)):
        if ends[0, across] == ends[1, across] and ends[0, along] != ends[1, along]:
            label = f"{letters[along]} (mm), at {letters[across]} = {ends[0, across]:.6g} mm"
            return label, ends[0, along], ends[1, along]
    start, end = (f"({x:.4g}, {y:.4g})" for x, y in ends)
    return f"distance (mm) from {start} to {end}", 0, np.hypot(*(ends[1] - ends[0])) or 1


def _chart_range(values: Floats, scale: Colouring) -> tuple[float, float]:
    """The range of the chart's ordinate: that of the values, but no more of a deviation than its
    colour scale has."""
    if not len(values):
        return scale.limits
    low, high = values.min(), values.max()
    if scale.beyond and low < scale.limits[1] and high > scale.limits[0]:
        low, high = max(low, scale.limits[0]), min(high, scale.limits[1])
    room = max((high - low) / 15, 1e-5 * abs(high)) or 1.0
    return float(low - room), float(high + room)


class LineProbe:
    """A line between two `ends`, and its chart. By default it runs along x through the centre.

    The values are interpolated on the map's flat triangles, and so are as good as the picture.
    """

    def __init__(self, plotter: Any, page: Any, scene: Scene, ends: Floats | None) -> None:
        if ends is None:
            (left, bottom), (right, top) = scene.frame
            y, inset = (
                np.clip(scene.drawing.centre[1], bottom, top),
                (right - left) / 25,
            )
            ends = np.array([[left + inset, y], [right - inset, y]])
        self._plotter, self._scene, self.ends = plotter, scene, ends
        self.chart = pyvista.Chart2D(size=(0.9, CHART_HEIGHT), loc=(0.0, 0.03))
        self.chart.border_color = "white"
        self.chart.y_label = literal(scene.colouring.symbol)
        for axis in (self.chart.x_axis, self.chart.y_axis):
            set_font(axis.GetTitleProperties(), 14)
            set_font(axis.GetLabelProperties(), 13)
        self.curve = self.chart.line([0, 1], [1, 1], color=COLOURS[0], width=2.0)
        page.add_chart(self.chart)
        self.move(ends)

    def move(self, ends: Floats) -> None:
        """Probe between these two points, in metres."""
        scene, self.ends = self._scene, ends
        values, letters = scene.along(ends), scene.drawing.letters
        self.chart.x_label, first, last = _abscissa(np.round(MM * ends, 9) + 0.0, letters)
        self.curve.update(np.linspace(first, last, len(values)), values)
        self.chart.x_axis.range = min(first, last), max(first, last)
        self.chart.y_axis.range = _chart_range(values[np.isfinite(values)], scene.colouring)
        scene.add_lines(
            self._plotter, pyvista.Line(*in_space(ends)), 4, LINE_COLOUR, 2.5, name="probe"
        )

    def add_handles(self) -> None:
        """Let the mouse drag the line's ends."""
        ends = self.ends
        handles = self._plotter.add_line_widget(
            lambda *points: self.move(np.array(points)[:, :2] / MM),
            bounds=in_space(self._scene.frame).T.ravel(),
            color=LINE_COLOUR,
            use_vertices=True,
            interaction_event="always",
        )
        start, end = in_space(ends)
        handles.SetPoint1(*start)
        handles.SetPoint2(*end)
        self.move(ends)
