"""The field itself in the viewer: a flat section, or a round magnet cut open."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista

from poleshim.arrays import Flags, Floats
from poleshim.report.viewer.margins import INK, QUIETLY, lookup_table
from poleshim.report.viewer.quantities import colouring
from poleshim.report.viewer.surfaces import MM, Surfaces, in_space

IRON, COPPER, MESH, CORAL = "#b4b9be", "#c8814b", "#9a9a9a", "#ff6a4d"

TURN = 240.0
"""How far a round magnet is revolved, in degrees. The missing third shows both cut faces."""

CUTAWAY_EYE = (0.36, 0.42, 0.83)
"""The unit vector from a cut-open magnet to the camera, which looks into the cut from above."""


@dataclass(frozen=True)
class Look:
    """What is shown. The fields are the arguments of `view`, with their defaults worked out."""

    quantity: str
    limit: float | None
    zoom: str
    flux_lines: bool
    outlines: bool
    mesh: bool
    unfold: bool
    cutaway: bool
    probe: bool


class Scene:
    """A map's surfaces, coloured as the look asks. What cannot be shown raises `InputError`."""

    def __init__(self, drawing: Surfaces, look: Look) -> None:
        self.drawing, self.look, self.frame = drawing, look, drawing.frame(look.zoom)
        self.seen = drawing.touching(self.frame)
        self.colouring = colouring(drawing, look.quantity, look.limit, self.seen)
        self.lift = 1e-4 * MM * np.ptp(self.frame, axis=0).max()
        """Lines lie a few times this far above their surface, so that it does not hide them."""

    def along(self, ends: Floats) -> Floats:
        """The quantity along the line between two points, and NaN where it is not painted."""
        return self.drawing.probe(ends, self.colouring.values, self.colouring.painted)

    def draw(self, plotter: Any) -> None:
        """Add the field to the plotter's active renderer.

        In a cutaway, the near cut shows the air too. The far one shows only the iron and the
        coils, so that it leaves the view into the gap free.
        """
        drawing, look, dark = self.drawing, self.look, self.colouring.dark
        shown = self.seen | (not look.cutaway)
        self._faces(plotter, shown, drawing.surface, lighting=False)
        if look.cutaway:
            self._faces(plotter, drawing.solid, drawing.surface, _turned, lighting=False)
            self._faces(
                plotter, drawing.solid, drawing.border, _revolved, ambient=0.35, diffuse=0.7
            )
        if look.mesh:
            self.add_lines(plotter, drawing.element_edges(shown), 1, MESH, 1)
        if look.flux_lines:
            colour = "#e8e8e8" if dark else "#444444"
            self.add_lines(plotter, drawing.flux_lines(shown, self.seen), 2, colour, 1)
        if look.outlines:
            border = drawing.border(drawing.solid)
            self.add_lines(plotter, border, 3, CORAL if dark and not look.cutaway else INK)
            if look.cutaway:
                self.add_lines(plotter, border, -1, INK, place=_turned)

    def aim(self, renderer: Any) -> None:
        """Point the camera at the frame."""
        camera, (low, high) = renderer.camera, in_space(self.frame)
        focus, (width, height), eye = (low + high) / 2, (high - low)[:2], (0.0, 0.0, 1.0)
        if self.look.cutaway:
            eye, focus[0] = CUTAWAY_EYE, 0.0
            width, height = 2 * high[0], (1 - eye[1] ** 2) ** 0.5 * height + 2 * eye[1] * high[0]
        camera.SetParallelProjection(True)
        camera.focal_point, camera.up = focus, (0, 1, 0)
        camera.position = focus + 4 * MM * np.abs(self.drawing.field.points).max() * np.array(eye)
        across, up = renderer.GetSize()
        camera.parallel_scale = 0.505 * max(width * up / across, height)
        renderer.camera_set = True
        renderer.reset_camera_clipping_range()

    def _faces(
        self,
        plotter: Any,
        chosen: Flags,
        shape: Callable[[Flags, Floats | None], pyvista.PolyData],
        place: Callable[[Any], Any] | None = None,
        **style: Any,
    ) -> None:
        """Add the `shape` of the `chosen` triangles. Those that the quantity does not paint have
        their material's colour, and in a cutaway the air is white to hide what is behind it."""
        drawing, scale, cutaway = self.drawing, self.colouring, self.look.cutaway
        painted = scale.painted & ~(drawing.coils & cutaway)
        by_value = {"scalars": "values", "cmap": lookup_table(scale), "show_scalar_bar": False}
        layers: list[tuple[Flags, Floats | None, dict[str, Any]]] = [
            (~painted & drawing.iron, None, {"color": IRON}),
            (~painted & drawing.coils, None, {"color": COPPER}),
            (~painted & ~drawing.solid & cutaway, None, {"color": "white"}),
            (painted, scale.values, by_value),
        ]
        for own, values, paint in layers:
            self._add(plotter, shape(chosen & own, values), place=place, **paint, **style)

    def add_lines(
        self, plotter: Any, lines: Any, level: int, colour: str, width: float = 1.8, **more: Any
    ) -> None:
        """Add lines of one colour. Those of a higher `level` are drawn over the others."""
        self._add(plotter, lines, level, color=colour, line_width=width, lighting=False, **more)

    def _add(
        self, plotter: Any, shape: Any, level: int = 0, place: Any = None, **style: Any
    ) -> None:
        """Add a flat shape, if it is not empty. A cutaway shows only what lies in the frame, and
        `place` then moves that out of the plane."""
        low, high = in_space(self.frame) + np.array([[-1], [1]]) * self.lift
        for normal, origin in (("x", high), ("y", high), ("-y", low)):
            if self.look.cutaway and shape.n_cells:
                shape = shape.clip(normal, origin=origin)
        if shape.n_cells:
            shape = shape.translate((0, 0, level * self.lift)) if level else shape
            plotter.add_mesh(place(shape) if place else shape, **style, **QUIETLY)


def _turned(shape: Any) -> Any:
    return shape.rotate_y(TURN)


def _revolved(lines: Any) -> Any:
    steps = int(TURN / 2.5)
    return lines.extrude_rotate(
        resolution=steps, angle=TURN, capping=False, rotation_axis=(0, 1, 0)
    )
