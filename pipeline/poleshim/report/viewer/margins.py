"""What surrounds the field in the viewer: the caption, the colour scale and the rulers."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista
from matplotlib.ticker import MaxNLocator
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor

from poleshim.report.viewer.quantities import Colouring
from poleshim.report.viewer.surfaces import Surfaces
from poleshim.rounding import shown, with_error

FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
"""VTK's own font has no Greek letters."""

INK = "#1c1c1c"

LONGEST_NAME = 70
"""A case's name is cut to this many letters, so that it fits across the picture."""

MOST_TICKS = 9
"""A ruler has no more intervals than this, so that its numbers do not touch."""

QUIETLY = {"reset_camera": False, "render": False, "pickable": False}
"""The keywords with which pyvista adds an actor without moving the camera or drawing at once."""


def literal(text: str) -> str:
    """Text that VTK shows as it is. It would read a formula between two $, and a table at |."""
    return text.replace("$", r"\$").replace("|", "∣")


def set_font(style: Any, size: int) -> None:
    """Give one of VTK's text properties the viewer's look."""
    style.SetFontFamilyAsString("File")
    style.SetFontFile(FONT)
    style.SetFontSize(size)
    style.SetBold(False)
    style.SetItalic(False)
    style.SetShadow(False)
    style.SetColor(pyvista.Color(INK).float_rgb)


def add_text(
    page: Any,
    text: str,
    place: tuple[float, float] = (0, 0),
    anchor: tuple[str, str] = ("left", "bottom"),
    size: int = 14,
) -> Any:
    """Add plain text. Its `anchor` goes to a `place`, which is given in shares of the picture."""
    actor = pyvista.Text(literal(text))
    actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
    actor.position = place
    set_font(actor.prop, size)
    actor.prop.justification_horizontal, actor.prop.justification_vertical = anchor
    page.add_actor(actor, **QUIETLY)
    return actor


def add_caption(page: Any, drawing: Surfaces, scale: Colouring, cutaway: bool) -> None:
    """Add the case's name, and under it the quantity and the central field. A cutaway has no
    rulers, so its size is given here."""
    field, name, facts = drawing.field, shown(drawing.field.legend.name), [scale.label]
    name = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
    if cutaway:
        facts.append(drawing.extent)
    if central := field.legend.central_field:
        facts.append(f"B0 = {with_error(central, drawing.central_error)} T")
    add_text(page, name, (0.02, 0.985), ("left", "top"), 18)
    add_text(page, "; ".join(facts), (0.02, 0.945), ("left", "top"))


def lookup_table(scale: Colouring) -> pyvista.LookupTable:
    """The colours of a scale."""
    table = pyvista.LookupTable(scale.colours, scale.bands, scalar_range=scale.limits)
    table.log_scale = scale.logarithmic
    if scale.beyond:
        table.below_range_color, table.above_range_color = scale.beyond
    return table


def add_scale(page: Any, scale: Colouring, viewport: tuple[float, ...]) -> None:
    """Add the colour scale, to the right of the field's viewport."""
    _, bottom, right, top = viewport
    bar, (low, high) = vtkScalarBarActor(), scale.limits
    bar.SetLookupTable(lookup_table(scale))
    bar.SetMaximumNumberOfColors(scale.bands)
    bar.SetPosition(right + 0.015, bottom)
    bar.SetPosition2(0.975 - right, top - bottom - 0.05)
    ticks = _ticks(low, high, 10)
    if scale.logarithmic:
        ticks = 10.0 ** np.arange(np.ceil(np.log10(low) - 1e-9), np.log10(high) + 1e-9)
    bar.SetCustomLabels(pyvista.convert_array(ticks, deep=True))
    bar.SetUseCustomLabels(True)
    bar.SetUnconstrainedFontSize(True)
    bar.SetDrawAnnotations(False)
    bar.SetBarRatio(0.3)
    bar.SetTextPad(4)
    bar.SetLabelFormat("{:g}" if "{" in bar.GetLabelFormat() else "%g")
    set_font(bar.GetLabelTextProperty(), 14)
    page.add_actor(bar, **QUIETLY)
    add_text(page, scale.symbol, (right + 0.015, top), ("left", "top"))


class Rulers:
    """Millimetres along the bottom and the left of a flat view. `follow` moves them with it."""

    def __init__(self, page: Any, stage: Any, letters: str) -> None:
        self._stage = stage
        left, bottom, right, top = stage.viewport
        stage.add_border("#888888", 1.0)
        self._labels = [
            [add_text(page, "", anchor=anchor) for _ in range(MOST_TICKS + 2)]
            for anchor in (("center", "top"), ("right", "center"))
        ]
        middle = (left + right) / 2, (bottom + top) / 2
        add_text(page, f"{letters[0]} (mm)", (middle[0], bottom - 0.05), ("center", "top"))
        side = add_text(page, f"{letters[1]} (mm)", (0.004, middle[1]), ("center", "top"))
        side.prop.orientation = 90

    def follow(self) -> None:
        """Put the ticks where the camera now shows their values."""
        camera, (width, height) = self._stage.camera, self._stage.GetSize()
        corners = np.reshape(self._stage.viewport, (2, 2))
        halves = camera.parallel_scale * np.array([width / max(height, 1), 1])
        for axis, form in enumerate(("╵\n{:.9g}", "{:.9g} ╶")):
            span = camera.focal_point[axis] + halves[axis] * np.array([-1, 1])
            ticks = _ticks(span[0], span[1], MOST_TICKS)
            for k, label in enumerate(self._labels[axis]):
                label.SetVisibility(k < len(ticks))
                if k < len(ticks):
                    place = corners[0].copy()
                    place[axis] = np.interp(ticks[k], span, corners[:, axis])
                    label.input, label.position = form.format(ticks[k] + 0.0), tuple(place)


def _ticks(low: float, high: float, most: int) -> Any:
    """Round numbers between `low` and `high`, with at most `most` intervals between them."""
    ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 1e-9 * (high - low)
    ticks[np.abs(ticks) < slack] = 0
    return np.clip(ticks[(ticks >= low - slack) & (ticks <= high + slack)], low, high)
