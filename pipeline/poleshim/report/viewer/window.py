"""Look at a field map, in a window, in a notebook or as a picture."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from numpy.typing import ArrayLike

from poleshim.arguments import public
from poleshim.arrays import Floats, finite_array
from poleshim.errors import InputError
from poleshim.fem.solution import Solution, as_points
from poleshim.formats.base.output import output_file
from poleshim.formats.base.sections import chosen
from poleshim.formats.base.text import FilePath
from poleshim.formats.outputs.vtu import map_of, read_field
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.field_map import FieldMap, unfolded
from poleshim.quality.solid_map import SolidMap
from poleshim.report.viewer import QUANTITIES, ZOOMS
from poleshim.report.viewer.display import has_display, rendering
from poleshim.report.viewer.margins import INK, Rulers, add_caption, add_scale, add_text
from poleshim.report.viewer.probe import CHART_HEIGHT, LineProbe
from poleshim.report.viewer.scene import Look, Scene
from poleshim.report.viewer.solids import Solids
from poleshim.report.viewer.straight import CutOpen, MedianPlane, SolidScene
from poleshim.report.viewer.surfaces import Surfaces

SIZE = (1100, 800)
"""The width and the height of the window and of a picture, in pixels."""

KEYS = (
    "← → quantity    z zoom    l flux lines    o outlines    m mesh    u unfold    x probe    "
    "c cutaway    h home    q quit"
)

_SWITCHES = {
    "l": "flux_lines",
    "o": "outlines",
    "m": "mesh",
    "u": "unfold",
    "x": "probe",
    "c": "cutaway",
}
"""The flag of `Look` that each key turns on and off."""

_ROUND_NAMES = {"br": "bx", "bz": "by"}
"""A round magnet's components are stored under the planar names."""


@public
def view(
    field: Solution | EndsSolution | FieldMap | SolidMap | FilePath,
    quantity: str = "b",
    *,
    limit: float | None = None,
    zoom: str | None = None,
    flux_lines: bool = True,
    outlines: bool = True,
    mesh: bool = False,
    unfold: bool = True,
    cutaway: bool | None = None,
    probe: ArrayLike | None = None,
    off_screen: bool = False,
    screenshot: FilePath | None = None,
) -> pyvista.Plotter:
    """Draw a field in colour, with its flux lines and the outlines of the iron and the coils.

    A magnet with its ends is drawn in three dimensions, and cut open to show a pole's end.

    Args:
        field: A solution, one of the `solutions` of `solve_ends`, what `read_field` returns, or the
            path of a .vtu file.
        quantity: What the colours show: `b`; a component `bx`, `by`, `bz` or `br`, as the magnet
            has them; `mu-r`; `saturation`; `deviation`, which is |B|/B0 − 1; or the `error`.
        limit: The end of the colour scale, in tesla for a field or its error. By default it suits
            what is in sight, and for the deviation it is 1e-3, or 5e-2 in three dimensions.
        zoom: What is in sight: `magnet`, `gap` or `domain`. By default it is the gap for the
            deviation, and the magnet for all else.
        flux_lines: Whether to draw lines with the same flux between each two. In three
            dimensions they are field lines at a pole's end, which start at even steps.
        outlines: Whether to draw the edges of the iron and the coils.
        mesh: Whether to draw the finite elements.
        unfold: Whether to add the mirror images of the part that was solved.
        cutaway: Whether to revolve a round magnet and cut it open. By default this is done when
            the whole magnet is in sight and there is no probe. A magnet with its ends is cut open
            except for a probe or the deviation; if it is not, its median plane is shown.
        probe: Two points (x, y) in metres, or two (x, y, z) in the median plane of a magnet with
            its ends. The quantity between them is drawn in a chart.
        off_screen: Whether to draw without a window, as is needed to take a screenshot.
        screenshot: A .png or .jpg file to write the picture to. No window is opened then.

    Returns:
        A `pyvista.Plotter`, whose lengths are in mm. Its `show()` opens the window, or shows the
        picture in a notebook, and its `close()` frees its memory.

    Raises:
        InputError: If the map does not have the quantity, or the options do not go together.
        ComputationError: If the machine has no OpenGL. No display is needed.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.075)
        >>> solution = poleshim.solve(magnet.case(), tolerance=1e-2)
        >>> poleshim.view(solution, "saturation", screenshot="steel.png").close()  # doctest: +SKIP
    """
    if screenshot is not None and Path(screenshot).suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise InputError(
            "it is not a picture's name", file=screenshot, mend="End it in .png or .jpg"
        )
    field = read_field(field) if isinstance(field, str | PathLike) else map_of(field)
    name, is_round = chosen(quantity, QUANTITIES), field.legend.axisymmetric
    is_solid = isinstance(field, SolidMap)
    if is_solid and name == "br":
        raise InputError("a straight magnet has no br", mend="Look at bx, by or bz")
    if name in _ROUND_NAMES and not (is_round or is_solid):
        raise InputError(f"a planar magnet has no {name}", mend="Look at bx or by")
    zoom = chosen(zoom or ("gap" if name == "deviation" else "magnet"), ZOOMS)
    ends = None if probe is None else _probe_ends(probe, is_solid)
    if cutaway and not (is_round or is_solid):
        raise InputError(
            "only a round magnet can be cut open, and this one is planar",
            mend="`poleshim ends` gives a map of it in three dimensions",
        )
    if cutaway and ends is not None:
        raise InputError("a probe needs the flat view", mend="Leave out the cutaway")
    if cutaway is None:
        cutaway = ends is None and (
            name != "deviation" if is_solid else is_round and zoom == "magnet"
        )
    name = _ROUND_NAMES.get(name, name) if is_round else name
    look = Look(name, limit, zoom, flux_lines, outlines, mesh, unfold, cutaway, ends is not None)
    plotter = Viewer(field, look, ends, off_screen or screenshot is not None).plotter
    if screenshot is not None:
        with output_file(screenshot) as path:
            plotter.screenshot(path)
    return plotter


def _drawing_of(field: FieldMap | SolidMap, unfold: bool, cutaway: bool) -> Surfaces:
    if isinstance(field, SolidMap):
        return (CutOpen if cutaway else MedianPlane)(Solids(field, unfold))
    return Surfaces(unfolded(field, not cutaway) if unfold else field)


def _probe_ends(probe: ArrayLike, is_solid: bool) -> Floats:
    ends = finite_array(probe, 2)
    if ends is not None and ends.shape == (2, 2 if is_solid else 3):
        raise InputError(
            f"the map has {'three' if is_solid else 'two'} dimensions, and the probe's ends do not",
            mend="Give x1,y1,z1,x2,y2,z2" if is_solid else "Give x1,y1,x2,y2",
        )
    if not is_solid:
        ends = as_points(probe)
    if ends is None or ends.shape != (2, 2 + is_solid) or (ends[0] == ends[1]).all():
        raise InputError("a probe is a line between two different points")
    return ends


class Viewer:
    """A plotter that redraws the field when a key is pressed.

    It has two renderers. The page fills the window and carries all text, and the stage is the
    rectangle on it in which the field is drawn.
    """

    def __init__(
        self, field: FieldMap | SolidMap, look: Look, ends: Floats | None, off_screen: bool
    ) -> None:
        self._field, self._drawing = field, cache(partial(_drawing_of, field))
        self.probe: LineProbe | None = None
        self._rulers: Rulers | None = None
        self.scene = self._scene(look)
        if ends is not None and isinstance(self.scene.drawing, MedianPlane):
            ends = self.scene.drawing.flattened(ends)
        self._ends = ends
        if ends is not None and np.isnan(self.scene.along(ends)).all():
            raise InputError(
                "the probe lies where the map does not have this quantity",
                mend="Check its ends and their unit",
            )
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
        drawing = self._drawing(look.unfold, look.cutaway)
        return (SolidScene if isinstance(drawing, CutOpen) else Scene)(drawing, look)

    def _draw(self, aim: bool) -> None:
        """Draw the scene afresh. With `aim` the camera goes back to its first place."""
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
        add_caption(page, scene.drawing, scene.colouring, look.cutaway)
        add_scale(page, scene.colouring, self._stage.viewport)
        if isinstance(scene, SolidScene):
            plotter.add_axes(viewport=(0, 0.03, 0.14, 0.22), color=INK, label_size=(0.2, 0.08))
        else:
            plotter.hide_axes()
        self._rulers = None if look.cutaway else Rulers(page, self._stage, scene.drawing.letters)
        self.probe = LineProbe(plotter, page, scene, self._ends) if look.probe else None
        if not plotter.off_screen:
            add_text(page, KEYS, (0.5, 0.004), ("center", "bottom"), 13)
            (plotter.enable_terrain_style if look.cutaway else plotter.enable_2d_style)()
            if self.probe:
                self.probe.add_handles()

    def _before_render(self, *_: object) -> None:
        if self._rulers:
            self._rulers.follow()

    def _bind_keys(self) -> None:
        actions: dict[str, Any] = {key: partial(self.switch, n) for key, n in _SWITCHES.items()}
        actions["Right"], actions["Left"] = (partial(self.step_quantity, k) for k in (1, -1))
        actions["z"] = self.step_zoom
        actions["h"] = lambda: self._change(aim=True)
        for key in ("b", "v", "C"):  # pyvista uses these to pick points and to tilt the view
            self.plotter.clear_events_for_key(key)
        for key, action in actions.items():
            self.plotter.iren.add_key_event(key, action)

    def switch(self, name: str) -> None:
        """Turn one flag of the look on or off. The probe and the cutaway exclude each other."""
        is_solid = isinstance(self._field, SolidMap)
        if name == "cutaway" and not (self._field.legend.axisymmetric or is_solid):
            return
        exclusive = {"probe": False, "cutaway": False} if name in ("probe", "cutaway") else {}
        changes = exclusive | {name: not getattr(self.scene.look, name)}
        with suppress(InputError):  # the median plane may have no iron to show the quantity in
            self._change(name in ("unfold", "probe", "cutaway"), **changes)

    def step_quantity(self, step: int) -> None:
        """Go on to the next quantity that this map has, or with a `step` of −1 to the last."""
        absent = ("br",) if isinstance(self._field, SolidMap) else _ROUND_NAMES
        names = [name for name in QUANTITIES if name not in absent]
        start = names.index(self.scene.look.quantity)
        for count in range(1, len(names)):
            with suppress(InputError):
                self._change(False, quantity=names[(start + step * count) % len(names)], limit=None)
                return

    def step_zoom(self) -> None:
        """Go from the magnet to its gap, from there to the domain, and then back."""
        self._change(True, zoom=ZOOMS[(ZOOMS.index(self.scene.look.zoom) + 1) % len(ZOOMS)])

    def _change(self, aim: bool, **changes: Any) -> None:
        self.scene = self._scene(replace(self.scene.look, **changes))
        self._draw(aim)
        self._stage.reset_camera_clipping_range()
        self.plotter.render()
