"""A field map as pyvista's surfaces and lines, in millimetres."""

from functools import cached_property

import numpy as np
import pyvista

from poleshim.arrays import Flags, Floats, Ints
from poleshim.meshing.mesh import LOCAL_EDGES
from poleshim.quality.field_map import FieldMap

MM = 1e3

FLUX_LINES = 24
"""About this many flux lines are in sight. More would hide the colours under them."""

PROBE_POINTS = 600
"""A line is sampled at this many points, which is about one for every two pixels of its chart."""


def in_space(points: Floats) -> Floats:
    """Points (n, 2) or (n, 3) in metres, turned into the scene's points (n, 3) in mm."""
    return MM * points @ np.eye(points.shape[1], 3)


class Surfaces:
    """The shapes of one map. Surfaces and lines carry the points' `values` if they are given them.

    The flags `iron`, `coils` and `solid` (either of them) tell what each triangle is made of.
    `size` is |B| at each point, `letters` names the two axes, and `centre` is the magnet's on them.
    """

    def __init__(self, field: FieldMap) -> None:
        self.field, self.size = field, np.linalg.norm(field.b, axis=1)
        self.letters = "rz" if field.legend.axisymmetric else "xy"
        self.centre = np.array(field.legend.centre)
        kinds = [(part.magnetic, part.magnetic or part.ampere_turns) for part in field.legend.parts]
        self.iron, self.solid = np.array([*kinds, (False, False)], bool).T[:, field.region]
        self.coils = self.solid & ~self.iron

    def surface(self, chosen: Flags, values: Floats | None = None) -> pyvista.PolyData:
        """The `chosen` triangles."""
        return self._cells(self.field.triangles[chosen], values)

    def border(self, chosen: Flags, values: Floats | None = None) -> pyvista.PolyData:
        """The edges of the regions among the `chosen` triangles, except on symmetry planes."""
        edges, owners = self._rims
        return self._cells(edges[chosen[owners]], values)

    def element_edges(self, chosen: Flags) -> pyvista.PolyData:
        """The edges of the finite elements among the `chosen` triangles."""
        edges, owners = self._edges_around(self.field.element)
        return self._cells(edges[chosen[owners]], None)

    def flux_lines(self, chosen: Flags, seen: Flags) -> pyvista.PolyData:
        """Lines within the `chosen` triangles, with the same flux between each two. They are
        spaced to suit the `seen` ones."""
        field = self.field
        flux = field.potential * (np.abs(field.points[:, 0]) if field.legend.axisymmetric else 1)
        # In a round magnet the flux has one sign, so each line appears on both sides of the axis.
        count = FLUX_LINES * (2 / 3 if field.legend.axisymmetric else 1)
        in_sight = flux[field.triangles[seen]]
        if not seen.any() or not (step := np.ptp(in_sight) / count):
            return pyvista.PolyData()
        # Half steps keep the lines off the borders where the flux is zero.
        steps = np.floor(in_sight.min() / step) + np.arange(-2 * FLUX_LINES, 3 * FLUX_LINES)
        return self.surface(chosen, flux).contour((steps + 0.5) * step, "values")

    def probe(self, ends: Floats, values: Floats, chosen: Flags) -> Floats:
        """The `values` at evenly spaced points of a line, and NaN off the `chosen` triangles."""
        line = in_space(np.linspace(ends[0], ends[1], PROBE_POINTS))
        if not chosen.any():
            return np.full(len(line), np.nan)
        reach = 1e-9 * MM * np.ptp(self.field.points)
        found = pyvista.PolyData(line).sample(
            self.surface(chosen, values), tolerance=reach, locator="static_cell"
        )
        return np.where(found["vtkValidPointMask"], found["values"], np.nan)

    def frame(self, zoom: str, margin: bool = True) -> Floats:
        """[[left, bottom], [right, top]] of what is to be in sight, in metres. The `margin` is
        wider around a magnet without iron, whose field reaches further out."""
        field, legend = self.field, self.field.legend
        domain = np.array([field.points.min(axis=0), field.points.max(axis=0)])
        solid = field.points[field.triangles[self.solid]].reshape(-1, 2)
        if zoom == "gap" and legend.clear_radius:
            half = np.array([self._gap_half_width(), 1.5 * legend.clear_radius])
            box = np.array([legend.centre - half, legend.centre + half])
        elif zoom == "domain" or not len(solid):
            return domain
        else:
            solid = np.vstack([solid, legend.centre]) if legend.clear_radius else solid
            box = np.array([solid.min(axis=0), solid.max(axis=0)])
            room = margin * (0.04 if self.iron.any() else 0.3) * np.ptp(box, axis=0).max()
            box += [[-room], [room]]
        return np.clip(box, *domain)

    @property
    def central_error(self) -> float:
        """The error of the field at the centre, in tesla."""
        return self.field.central_error

    @property
    def extent(self) -> str:
        """The size of a round magnet, as the caption gives it."""
        return f"outer radius {MM * self.frame('magnet', margin=False)[1, 0]:.4g} mm"

    def touching(self, frame: Floats) -> Flags:
        """The triangles that may reach into a frame."""
        corners = self.field.points[self.field.triangles]
        return ((corners.max(axis=1) >= frame[0]) & (corners.min(axis=1) <= frame[1])).all(axis=1)

    def _gap_half_width(self) -> float:
        """The gap reaches a little past where the field on the median line is off by a tenth."""
        legend = self.field.legend
        centre, reach = np.array(legend.centre), np.ptp(self.field.points[:, 0])
        width = legend.clear_radius
        for sign in (-1, 1) if legend.central_field else ():
            ends = centre + np.array([[0, 0], [sign * reach, 0]])
            along = self.probe(ends, self.size, ~self.solid)
            flat = np.abs(along / legend.central_field - 1) < 0.1
            width = max(width, reach * np.argmin(np.r_[flat[1:], False]) / (PROBE_POINTS - 1))
        return float(width + legend.clear_radius / 2)

    @cached_property
    def _rims(self) -> tuple[Ints, Ints]:
        return self._edges_around(self.field.region)

    def _edges_around(self, labels: Ints) -> tuple[Ints, Ints]:
        """The edges that bound each group of triangles with one label, and their triangles.

        Edges are matched by the place of their middles, so a region joins its own mirror image.
        """
        points, edges = self.field.points, self.field.triangles[:, LOCAL_EDGES].reshape(-1, 2)
        bits = 63 // points.shape[1]
        steps = (points - points.min(axis=0)) / np.ptp(points) * 0.23 * 2**bits
        # The odd offset keeps round coordinates away from the places where the rounding jumps.
        keys = (steps[edges[:, 0]] + steps[edges[:, 1]] + 0.623).astype(np.int64)
        keys = keys @ 2 ** (bits * np.arange(points.shape[1]))
        order = np.argsort(keys)
        inner = (np.diff(keys[order]) == 0) & (np.diff(labels[order // 3]) == 0)
        outer = order[~(np.r_[inner, False] | np.r_[False, inner])]
        return edges[outer], outer // 3

    def _cells(self, cells: Ints, values: Floats | None) -> pyvista.PolyData:
        if not len(cells):
            return pyvista.PolyData()
        used, renumbered = np.unique(cells, return_inverse=True)
        listed = np.c_[np.full(len(cells), cells.shape[1]), renumbered.reshape(cells.shape)]
        kind = "lines" if cells.shape[1] == 2 else "faces"
        shape = pyvista.PolyData(in_space(self.field.points[used]), **{kind: listed.ravel()})
        if values is not None:
            shape["values"] = values[used]
        return shape
