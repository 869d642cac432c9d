"""Look at a field map, in a window, in a notebook or as a picture."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pyvista
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.fem.solution import Solution, as_points
from poleshim.formats.base.output import output_file
from poleshim.formats.base.sections import chosen
from poleshim.formats.base.text import FilePath
from poleshim.formats.outputs.vtu import read_field
from poleshim.quality.field_map import FieldMap, field_map
from poleshim.report.viewer.display import has_display, rendering
from poleshim.report.viewer.margins import Rulers, add_caption, add_scale, add_text
from poleshim.report.viewer.probe import CHART_HEIGHT, LineProbe, middle_line
from poleshim.report.viewer.quantities import QuantityName
from poleshim.report.viewer.scene import Look, Scene
from poleshim.report.viewer.surfaces import Surfaces, Zoom
from poleshim.report.viewer.unfolding import across_axis, unfolded

SIZE = (1100, 800)
PICTURES = (".png", ".jpg", ".jpeg")

KEYS = (
    "← → quantity    z zoom    l flux lines    o outlines    m mesh    u unfold    x probe    "
    "c cutaway    h home    q quit"
)

_ROUND_NAMES = {"br": "bx", "bz": "by"}

_SWITCHES = {
    "l": "flux_lines",
    "o": "outlines",
    "m": "mesh",
    "u": "unfold",
    "x": "probe",
    "c": "cutaway",
}


def view(
    field: Solution | FieldMap | FilePath,
    quantity: str = "b",
    *,
    limit: float | None = None,
    zoom: Zoom | None = None,
    flux_lines: bool = True,
    outlines: bool = True,
    mesh: bool = False,
    unfold: bool = True,
    cutaway: bool | None = None,
    probe: ArrayLike | None = None,
    off_screen: bool = False,
) -> pyvista.Plotter:
    """A pyvista plotter with a solution or a .vtu file on it, to `show()` or to `screenshot()`.

    The quantity is b, bx, by (br, bz), mu-r, saturation, deviation or error.
    `limit` ends the colour scale, in tesla for fields. `probe` is two points in metres, between
    which the quantity is charted. The deviation is shown in the gap unless `zoom` says otherwise,
    and a whole round magnet is cut open unless it is probed. Lengths in the scene are in mm.
    """
    if isinstance(field, Solution):
        field = field_map(field)
    elif not isinstance(field, FieldMap):
        field = read_field(field)
    name: Any = chosen(quantity, [*get_args(QuantityName), *_ROUND_NAMES])
    if name in _ROUND_NAMES and not field.legend.axisymmetric:
        raise InputError(f"a planar magnet has no {name}", mend="Look at bx or by")
    name = _ROUND_NAMES.get(name, name)
    sight: Any = chosen(zoom or ("gap" if name == "deviation" else "magnet"), get_args(Zoom))
    ends = None if probe is None else as_points(probe)
    if ends is not None and (len(ends) != 2 or (ends[0] == ends[1]).all()):
        raise InputError("a probe is a line between two different points")
    if cutaway and not field.legend.axisymmetric:
        raise InputError("only a round magnet can be cut open, and this one is planar")
    if cutaway and ends is not None:
        raise InputError("a probe needs the flat view", mend="Leave out the cutaway")
    if cutaway is None:
        cutaway = field.legend.axisymmetric and ends is None and sight == "magnet"
    look = Look(name, limit, sight, flux_lines, outlines, mesh, unfold, cutaway, ends is not None)
    return Viewer(field, look, ends, off_screen).plotter


def save_picture(plotter: pyvista.Plotter, file: FilePath) -> None:
    """Write what an off-screen plotter shows, and close it."""
    try:
        check_picture(file)
        with output_file(file) as path:
            plotter.screenshot(path)
    finally:
        plotter.close()


def check_picture(file: FilePath) -> None:
    """Refuse a name that is not a picture's."""
    if Path(file).suffix.lower() not in PICTURES:
        raise InputError("it is not a picture's name", file=file, mend="End it in .png or .jpg")


class Viewer:
    """A plotter with two renderers: the page with its text, and on it the stage with the field."""

    def __init__(self, field: FieldMap, look: Look, ends: Floats | None, off_screen: bool) -> None:
        self._field, self._ends = field, ends
        self._drawings: dict[tuple[bool, bool], Surfaces] = {}
        self.probe: LineProbe | None = None
        self._rulers: Rulers | None = None
        self.scene = self._scene(look)
        self._check_probe()
        with rendering():
            self.plotter: Any = pyvista.Plotter(
                off_screen=off_screen or not has_display() or None,
                notebook=False if off_screen else None,
                shape=(1, 2),
                border=False,
                window_size=list(SIZE),
                title="poleshim",
            )
        self._page, self._stage = self.plotter.renderers
        self._page.viewport = (0, 0, 1, 1)
        self._page.InteractiveOff()
        self.plotter.set_background("white")
        self.plotter.subplot(0, 1)
        self.plotter.render_window.AddObserver("StartEvent", self._before_render)
        self._bind_keys()
        self._draw(aim=True)

    def _scene(self, look: Look) -> Scene:
        key = look.unfold, look.unfold and self._field.legend.axisymmetric and not look.cutaway
        if key not in self._drawings:
            field = unfolded(self._field) if key[0] else self._field
            self._drawings[key] = Surfaces(across_axis(field) if key[1] else field)
        return Scene(self._drawings[key], look)

    def _check_probe(self) -> None:
        if self._ends is not None:
            scale = self.scene.colouring
            if np.isnan(self.scene.drawing.probe(self._ends, scale.values, scale.painted)).all():
                raise InputError(
                    "the probe lies where the map does not have this quantity",
                    mend="Check its ends and their unit",
                )

    def _draw(self, aim: bool) -> None:
        plotter, page, scene, look = self.plotter, self._page, self.scene, self.scene.look
        if self.probe:
            self._ends = self.probe.ends
            plotter.clear_line_widgets()
            page.remove_chart(self.probe.chart)
        for renderer in (page, self._stage):
            for actor in list(renderer.actors.values()):
                if actor.IsA("vtkActor") or actor.IsA("vtkActor2D"):
                    renderer.remove_actor(actor, reset_camera=False, render=False)
        self._stage.viewport = (0.085, 0.115 + CHART_HEIGHT * look.probe, 0.885, 0.9)
        scene.draw(plotter)
        if aim:
            scene.aim(self._stage)
        self._margins()
        ends = middle_line(scene) if self._ends is None else self._ends
        self.probe = LineProbe(plotter, page, scene, ends) if look.probe else None
        if not plotter.off_screen:
            add_text(page, KEYS, (0.5, 0.004), ("center", "bottom"), 13)
            (plotter.enable_terrain_style if look.cutaway else plotter.enable_2d_style)()
            if self.probe:
                self.probe.add_handles()

    def _margins(self) -> None:
        scene, extent = self.scene, ""
        if scene.look.cutaway:
            radius = 1e3 * scene.drawing.frame("magnet", margin=False)[1, 0]
            extent = f"outer radius {radius:.4g} mm"
        add_caption(self._page, self._field, scene.colouring, extent)
        add_scale(self._page, scene.colouring, self._stage.viewport)
        letters = "rz" if self._field.legend.axisymmetric else "xy"
        self._rulers = None if scene.look.cutaway else Rulers(self._page, self._stage, letters)

    def _before_render(self, *_: object) -> None:
        if self._rulers:
            self._rulers.follow()

    def _bind_keys(self) -> None:
        actions: dict[str, Callable[[], None]] = {
            key: partial(self.switch, name) for key, name in _SWITCHES.items()
        }
        actions["Right"], actions["Left"] = (partial(self.step_quantity, k) for k in (1, -1))
        actions["z"] = self.step_zoom
        actions["h"] = lambda: self._change(aim=True)
        for key in ("b", "v", "C"):  # pyvista's own would pick, or tilt a flat view
            self.plotter.clear_events_for_key(key)
        for key, action in actions.items():
            self.plotter.iren.add_key_event(key, action)

    def switch(self, name: str) -> None:
        """Turn one of the look's flags over."""
        if name == "cutaway" and not self._field.legend.axisymmetric:
            return
        exclusive = {"probe": False, "cutaway": False} if name in ("probe", "cutaway") else {}
        changes = exclusive | {name: not getattr(self.scene.look, name)}
        self._change(name in ("unfold", "probe", "cutaway"), **changes)

    def step_quantity(self, step: int) -> None:
        """Go on to the next quantity that this map has."""
        names = get_args(QuantityName)
        start = names.index(self.scene.look.quantity)
        for count in range(1, len(names)):
            with suppress(InputError):
                self._change(False, quantity=names[(start + step * count) % len(names)], limit=None)
                return

    def step_zoom(self) -> None:
        """From the magnet to its gap, to the domain, and back."""
        zooms = get_args(Zoom)
        self._change(True, zoom=zooms[(zooms.index(self.scene.look.zoom) + 1) % len(zooms)])

    def _change(self, aim: bool, **changes: Any) -> None:
        self.scene = self._scene(replace(self.scene.look, **changes))
        self._draw(aim)
        self._stage.reset_camera_clipping_range()
        self.plotter.render()
