"""The field itself in the viewer: a flat section, or a round magnet cut open."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista

from poleshim.arrays import Flags, Floats
from poleshim.report.viewer.margins import INK, QUIETLY, lookup_table
from poleshim.report.viewer.quantities import QuantityName, colouring, in_coils, in_iron
from poleshim.report.viewer.surfaces import MM, Surfaces, Zoom, in_space

IRON, COPPER, MESH, CORAL = "#b4b9be", "#c8814b", "#9a9a9a", "#ff6a4d"

TURN = 240.0
"""How far a round magnet is revolved, in degrees."""

CUTAWAY_EYE = (0.36, 0.42, 0.83)
"""The direction from which the camera looks into the cut."""

_Shaper = Callable[[Flags, Floats | None], pyvista.PolyData]


@dataclass(frozen=True)
class Look:
    """What is shown. See `viewer.view`."""

    quantity: QuantityName
    limit: float | None
    zoom: Zoom
    flux_lines: bool
    outlines: bool
    mesh: bool
    unfold: bool
    cutaway: bool
    probe: bool


class Scene:
    """A drawing, coloured as the look asks. Building it refuses what cannot be shown."""

    def __init__(self, drawing: Surfaces, look: Look) -> None:
        self.drawing, self.look, self.frame = drawing, look, drawing.frame(look.zoom)
        self.seen = drawing.touching(self.frame)
        self.colouring = colouring(drawing.field, look.quantity, look.limit, self.seen)
        self.lift = 1e-4 * MM * np.ptp(self.frame, axis=0).max()
        """Lines lie this far above their surface, so that it does not hide them."""

    def draw(self, plotter: Any) -> None:
        """Add the field to the plotter's active renderer."""
        if self.look.cutaway:
            self._cutaway(plotter)
        else:
            everything = np.ones_like(self.seen)
            self._faces(plotter, everything, self.drawing.surface, lighting=False)
            self._lines(plotter, everything, lambda shape: shape)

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

    def _cutaway(self, plotter: Any) -> None:
        """The solids revolved. One cut also shows the air, and the other leaves the view free."""
        drawing, (low, high) = (
            self.drawing,
            in_space(self.frame) + np.array([[-1], [1]]) * self.lift,
        )

        def cropped(shape: pyvista.PolyData) -> pyvista.PolyData:
            for normal, origin in (("x", high), ("y", high), ("-y", low)):
                shape = shape.clip(normal, origin=origin) if shape.n_cells else shape
            return shape

        def near(chosen: Flags, values: Floats | None) -> pyvista.PolyData:
            return cropped(drawing.surface(chosen, values))

        def skin(chosen: Flags, values: Floats | None) -> pyvista.PolyData:
            return _revolved(cropped(drawing.border(chosen, values)))

        self._faces(plotter, self.seen, near, lighting=False)
        self._faces(plotter, drawing.solid, lambda *cells: _turned(near(*cells)), lighting=False)
        self._faces(plotter, drawing.solid, skin, ambient=0.35, diffuse=0.7)
        self._lines(plotter, self.seen, cropped)
        if self.look.outlines:
            add_lines(plotter, _turned(_lifted(cropped(drawing.border(drawing.solid)), -self.lift)))

    def _faces(self, plotter: Any, chosen: Flags, shape: _Shaper, **style: Any) -> None:
        """What the quantity does not paint has its material's colour; air hides what is behind."""
        field, scale = self.drawing.field, self.colouring
        painted = chosen & scale.painted & ~(in_coils(field) & self.look.cutaway)
        by_value = {"scalars": "values", "cmap": lookup_table(scale), "show_scalar_bar": False}
        layers: list[tuple[Flags, Floats | None, dict[str, Any]]] = [
            (chosen & ~painted & in_iron(field), None, {"color": IRON}),
            (chosen & ~painted & in_coils(field), None, {"color": COPPER}),
            (chosen & ~painted & ~self.drawing.solid & self.look.cutaway, None, {"color": "white"}),
            (painted, scale.values, by_value),
        ]
        for own, values, paint in layers:
            if own.any() and (surface := shape(own, values)).n_cells:
                plotter.add_mesh(surface, **paint, **style, **QUIETLY)

    def _lines(self, plotter: Any, chosen: Flags, cropped: Callable[[Any], Any]) -> None:
        drawing, look = self.drawing, self.look
        if look.mesh:
            add_lines(plotter, _lifted(cropped(drawing.element_edges(chosen)), self.lift), MESH, 1)
        if look.flux_lines:
            lines = _lifted(cropped(drawing.flux_lines(chosen, self.seen)), 2 * self.lift)
            add_lines(plotter, lines, "#e8e8e8" if self.colouring.dark else "#444444", 1)
        if look.outlines:
            lines = _lifted(cropped(drawing.border(drawing.solid)), 3 * self.lift)
            add_lines(plotter, lines, CORAL if self.colouring.dark and not look.cutaway else INK)


def add_lines(plotter: Any, lines: Any, colour: str = INK, width: float = 1.8, **more: Any) -> None:
    """Lines of one colour, if there are any."""
    if lines.n_cells:
        plotter.add_mesh(lines, color=colour, line_width=width, lighting=False, **more, **QUIETLY)


def _lifted(shape: Any, height: float) -> Any:
    return shape.translate((0, 0, height)) if shape.n_cells else shape


def _turned(shape: Any) -> Any:
    return shape.rotate_y(TURN) if shape.n_cells else shape


def _revolved(lines: Any) -> Any:
    if not lines.n_cells:
        return lines
    return lines.extrude_rotate(
        resolution=int(TURN / 2.5), angle=TURN, capping=False, rotation_axis=(0, 1, 0)
    )
