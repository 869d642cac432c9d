"""A straight magnet in the viewer: cut open, or its median plane seen from above."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyvista

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError
from poleshim.quality.field_map import FieldMap
from poleshim.quality.solid_map import SolidMap
from poleshim.report.viewer.margins import INK, QUIETLY
from poleshim.report.viewer.scene import COPPER, CORAL, MESH, Scene
from poleshim.report.viewer.solids import VALUES, Solids, creases, skin
from poleshim.report.viewer.surfaces import MM, Surfaces

BEAM = np.array([0.0, 0.0, 1.0])

EYES = {True: (0.5, 0.55, 0.67), False: (-0.78, 0.3, 0.55)}
"""From the magnet to the camera: across, up and along the beam. It looks down on the lower pole of
the whole magnet, and from the centre's side into the part that was solved."""

PROUD = 0.05
"""Half gaps. A coil that crosses the median plane is cut this far above it, or the two would
flicker through each other."""

FIELD_LINES = 17
"""They cover four half gaps, so they start a quarter of one apart."""

LIT: dict[str, Any] = {"ambient": 0.68, "diffuse": 0.45}
"""Enough shading to tell faces apart, and little enough to read their colours from the scale."""


class _OfSolids(Surfaces):
    """Surfaces that are cut from the `solids` of a three-dimensional map."""

    solids: Solids

    @property
    def central_error(self) -> float:
        """The error of the field at the centre, in tesla."""
        return self.solids.field.central_error


class CutOpen(_OfSolids):
    """The surface of the iron and the median plane, with the `copper` and the `edges` beside them.

    The whole magnet lacks its upper half at z > 0, and the plane lacks the quarter next to the
    camera, so that the lower pole's end is in sight.
    """

    def __init__(self, solids: Solids) -> None:
        self.solids = solids
        irons, coils = self._opened(solids.irons, 0.0), self._opened(solids.coils, PROUD)
        self.copper, corners = coils, np.vstack([s.points for s in (*irons, *coils)])
        self.box = np.array([corners.min(axis=0), corners.max(axis=0)])
        air = [skin(part) for part in solids.median_plane() if part["region"][0] < 0]
        reach = (corners - solids.centre) @ solids.across
        air = solids.beyond(air, solids.across, reach.min() - solids.gap)
        air = solids.beyond(air, -solids.across, -reach.max() - solids.gap)
        last = max(abs(corners[:, 2]).max() + solids.gap, solids.pole_end + 5 * solids.gap)
        air = solids.beyond(air, -BEAM, -last)
        if solids.unfold:
            air = [*solids.beyond(air, -solids.across), *map(_mirrored, air)]
        self._shapes = [*irons, *coils]
        super().__init__(_map_of(solids.field, [*irons, *map(skin, air)], np.eye(3)))

    def _opened(self, grids: Sequence[Any], proud: float) -> list[Any]:
        if not self.solids.unfold:
            return list(map(skin, grids))
        lower = self.solids.beyond(grids, -self.solids.up, -proud * self.solids.gap)
        return [*map(skin, lower), *(_mirrored(skin(grid)) for grid in grids)]

    @cached_property
    def edges(self) -> Any:
        """Those of the iron and the coils, without the seam at z = 0 under the cut."""
        solids, ends = self.solids, np.vstack(list(map(creases, self._shapes)))
        is_seam = (abs(ends[..., 2]) < 1e-6 * solids.gap).all(axis=1) & solids.unfold
        is_seam &= (ends.mean(axis=1) - solids.centre) @ solids.up < -1e-3 * solids.gap
        return _lines(ends[~is_seam])

    @cached_property
    def _field_lines(self) -> Any:
        return self.solids.field_lines(FIELD_LINES)

    def flux_lines(self, chosen: Flags, seen: Flags) -> pyvista.PolyData:
        """Field lines at the pole's end. They do not hold equal flux between them."""
        return self._field_lines

    def frame(self, zoom: str, margin: bool = True) -> Floats:
        """The lowest and the highest corner of a pole's end, or else of all, in metres."""
        solids, points = self.solids, self.field.points
        if zoom == "gap":
            middle = solids.centre + solids.pole_end * BEAM + solids.side * solids.gap * solids.up
            return (middle + solids.gap * np.outer([-1, 1], [2.5, 2.5, 2.5])) / MM
        corners = np.vstack([self.box / MM, points])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def extent(self) -> str:
        """The size of the iron and the coils, as the caption gives it."""
        return " × ".join(f"{size:.4g}" for size in np.ptp(self.box, axis=0)) + " mm"


class MedianPlane(_OfSolids):
    """The median plane, with z to the right. The outlines are those of the iron next to it."""

    def __init__(self, solids: Solids) -> None:
        self.solids, across = solids, np.r_[solids.field.median, 0]
        self._axes = np.array([BEAM, across])
        parts = list(map(skin, solids.median_plane()))
        if not parts:
            raise InputError("the solved part does not reach the median plane", mend="Unfold it")
        parts += [_mirrored(part) for part in parts if solids.unfold]
        super().__init__(_map_of(solids.field, parts, self._axes))
        self.letters = "z" + ("x" if across[0] == 1 else "y" if across[1] == 1 else "u")
        self.centre = self._axes @ solids.centre / MM

    def flattened(self, points: Floats) -> Floats:
        """The places in the plane of points (n, 3) that must lie in it."""
        solids = self.solids
        if abs((MM * points - solids.centre) @ solids.up).max() > 1e-3 * solids.gap:
            raise InputError(
                "the probe leaves the median plane",
                mend="Keep both its ends in it; `poleshim export` gives the field anywhere",
            )
        return points @ self._axes.T

    def border(self, chosen: Flags, values: Floats | None = None) -> pyvista.PolyData:
        """The edges of the iron within two half gaps of the plane, seen from above."""
        solids, normal = self.solids, self.solids.side * self.solids.up
        edges = [creases(skin(grid)) for grid in solids.beyond(solids.irons, normal)]
        ends = np.vstack([np.empty((0, 2, 3)), *edges])
        ends = ends[((ends - solids.centre) @ normal).max(axis=1) < 2 * solids.gap]
        if solids.unfold:
            ends = ends[ends[..., 2].max(axis=1) > 1e-6 * solids.gap]
            ends = np.vstack([ends, ends * [1, 1, -1]])
        return _lines(ends @ self._axes.T @ np.eye(2, 3))

    def flux_lines(self, chosen: Flags, seen: Flags) -> pyvista.PolyData:
        """None, because the flux crosses the plane."""
        return pyvista.PolyData()

    def frame(self, zoom: str, margin: bool = True) -> Floats:
        """[[left, bottom], [right, top]] of what is to be in sight, in metres."""
        solids, points = self.solids, self.field.points
        box = np.array([points.min(axis=0), points.max(axis=0)])
        if zoom == "domain":
            return box
        if zoom == "gap":
            half = np.array([solids.pole_end + 4 * solids.gap, 4 * solids.gap]) / MM
            return np.clip([self.centre - half, self.centre + half], *box)
        u = np.concatenate([grid.points @ self._axes[1] for grid in (*solids.irons, *solids.coils)])
        box[:, 1] = np.clip([u.min() - solids.gap, u.max() + solids.gap], *MM * box[:, 1]) / MM
        return box


class SolidScene(Scene):
    """The scene of a straight magnet that is cut open."""

    drawing: CutOpen

    def draw(self, plotter: Any) -> None:
        """Add the magnet to the plotter's active renderer. The median plane is not shaded."""
        drawing, look = self.drawing, self.look
        self._faces(plotter, drawing.iron, drawing.surface, **LIT)
        self._faces(
            plotter, ~drawing.iron & self.colouring.painted, drawing.surface, lighting=False
        )
        for coil in drawing.copper:
            self._add(plotter, coil, color=COPPER, **LIT)
        if look.mesh:
            shown = drawing.iron | self.colouring.painted
            self.add_lines(plotter, drawing.element_edges(shown), 1, MESH, 1)
        if look.flux_lines:
            self.add_lines(plotter, drawing.flux_lines(self.seen, self.seen), 0, CORAL, 1.5)
        if look.outlines:
            self.add_lines(plotter, drawing.edges, 2, INK, 1.3)

    @cached_property
    def _eye(self) -> Floats:
        solids = self.drawing.solids
        eye = np.array(EYES[solids.unfold]) @ [solids.across, solids.up, BEAM]
        return eye / np.linalg.norm(eye)

    def aim(self, renderer: Any) -> None:
        """Point the camera at the frame."""
        camera, frame, eye = renderer.camera, MM * self.frame, self._eye
        right = np.cross(self.drawing.solids.up, eye)
        right /= np.linalg.norm(right)
        axes = np.array([right, np.cross(eye, right)])
        points = np.vstack(
            [MM * self.drawing.field.points, *(c.points for c in self.drawing.copper)]
        )
        seen = np.clip(points, *frame) @ axes.T
        (width, height), focus = np.ptp(seen, axis=0), frame.mean(axis=0)
        focus += ((seen.min(axis=0) + seen.max(axis=0)) / 2 - axes @ focus) @ axes
        camera.SetParallelProjection(True)
        camera.focal_point, camera.up = focus, self.drawing.solids.up
        camera.position = focus + 4 * np.ptp(points) * eye
        across, up = renderer.GetSize()
        camera.parallel_scale = 0.51 * max(width * up / across, height)
        renderer.camera_set = True
        renderer.reset_camera_clipping_range()

    def _add(
        self, plotter: Any, shape: Any, level: int = 0, place: Any = None, **style: Any
    ) -> None:
        """Add a shape, if it is not empty. Lines are lifted towards the camera's first place."""
        if shape.n_cells:
            lifted = shape.translate(10 * level * self.lift * self._eye) if level else shape
            plotter.add_mesh(lifted, **style, **QUIETLY)


def _mirrored(surface: Any) -> Any:
    """A surface's image in z = 0."""
    image = surface.copy()
    image.points = surface.points * [1, 1, -1]
    if "b" in image.point_data:
        image["b"] = surface["b"] * [1, 1, -1]
        image["element"] = -1 - surface["element"]
    return image


def _lines(ends: Floats) -> pyvista.PolyData:
    return (
        pyvista.line_segments_from_points(ends.reshape(-1, 3)) if len(ends) else pyvista.PolyData()
    )


def _map_of(field: SolidMap, surfaces: Sequence[Any], axes: Floats) -> FieldMap:
    """Surfaces as one map of triangles, whose points are given along the `axes`. Its `b` keeps all
    three components, and it has no potential."""
    starts = np.cumsum([0, *(surface.n_points for surface in surfaces)])
    triangles = [s.regular_faces + start for s, start in zip(surfaces, starts, strict=False)]
    return FieldMap(
        field.legend,
        np.vstack([np.asarray(surface.points, float) for surface in surfaces]) @ axes.T / MM,
        np.vstack(triangles),
        potential=np.zeros(starts[-1]),
        **{
            key: np.concatenate([np.asarray(surface[key]) for surface in surfaces])
            for key in (*VALUES, "region", "element")
        },
    )
