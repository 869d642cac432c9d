"""A field map as pyvista's surfaces and lines, in millimetres."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pyvista

from poleshim.arrays import Flags, Floats, Ints
from poleshim.meshing.mesh import LOCAL_EDGES
from poleshim.quality.field_map import FieldMap
from poleshim.report.viewer.quantities import in_coils, in_iron

Zoom: TypeAlias = Literal["magnet", "gap", "domain"]

MM = 1e3
FLUX_LINES = 24
PROBE_POINTS = 600


def in_space(points: Floats) -> Floats:
    """Points (n, 2) in metres, as they are drawn."""
    return np.c_[MM * points, np.zeros(len(points))]


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The shapes of one map, folded or not. Surfaces and lines carry `values` if given them."""

    field: FieldMap

    def surface(self, chosen: Flags, values: Floats | None = None) -> pyvista.PolyData:
        """The `chosen` triangles."""
        return self._cells(self.field.triangles[chosen], values)

    def border(self, chosen: Flags, values: Floats | None = None) -> pyvista.PolyData:
        """The edges of the regions among the `chosen` triangles, except on symmetry planes."""
        edges, owners = self._rims
        return self._cells(edges[chosen[owners]], values)

    def element_edges(self, chosen: Flags) -> pyvista.PolyData:
        """The edges of the finite elements among the `chosen` triangles."""
        edges, first, last = self._edges
        between = (first == last) | (self.field.element[first] != self.field.element[last])
        return self._cells(edges[between & (chosen[first] | chosen[last])], None)

    def flux_lines(self, chosen: Flags, seen: Flags) -> pyvista.PolyData:
        """Lines within the `chosen` triangles, with the same flux between each two and about
        `FLUX_LINES` among the `seen` ones."""
        field = self.field
        flux = field.potential * (np.abs(field.points[:, 0]) if field.legend.axisymmetric else 1)
        surface = self.surface(chosen, flux)
        count = FLUX_LINES * (2 / 3 if field.legend.axisymmetric else 1)  # there ψ has one sign
        if not seen.any() or not (step := np.ptp(flux[field.triangles[seen]]) / count):
            return pyvista.PolyData()
        # Half steps keep the lines off the borders where the flux is zero.
        first = np.floor(flux[field.triangles[seen]].min() / step)
        steps = first + np.arange(-2 * FLUX_LINES, 3 * FLUX_LINES)
        return surface.contour((steps + 0.5) * step, "values")

    def probe(self, ends: Floats, values: Floats, chosen: Flags) -> Floats:
        """`values` at evenly spaced points of a line; NaN off the `chosen` triangles."""
        line = in_space(np.linspace(ends[0], ends[1], PROBE_POINTS))
        if not chosen.any():
            return np.full(len(line), np.nan)
        reach = 1e-9 * MM * np.ptp(self.field.points)
        found = pyvista.PolyData(line).sample(
            self.surface(chosen, values), tolerance=reach, locator="static_cell"
        )
        return np.where(found["vtkValidPointMask"], found["values"], np.nan)

    def frame(self, zoom: Zoom, margin: bool = True) -> Floats:
        """[[left, bottom], [right, top]] of what is to be in sight, in metres."""
        field, legend = self.field, self.field.legend
        domain = np.array([field.points.min(axis=0), field.points.max(axis=0)])
        solid = field.points[field.triangles[self.solid]].reshape(-1, 2)
        if zoom == "gap" and legend.clear_radius:
            half = np.array([self._gap_half_width, 1.5 * legend.clear_radius])
            box = np.array([legend.centre - half, legend.centre + half])
        elif zoom == "domain" or not len(solid):
            return domain
        else:
            solid = np.vstack([solid, legend.centre]) if legend.clear_radius else solid
            box = np.array([solid.min(axis=0), solid.max(axis=0)])
            room = margin * (0.04 if in_iron(field).any() else 0.3) * np.ptp(box, axis=0).max()
            box += [[-room], [room]]
        return np.clip(box, *domain)

    def touching(self, frame: Floats) -> Flags:
        """The triangles that may reach into a frame."""
        corners = self.field.points[self.field.triangles]
        return ((corners.max(axis=1) >= frame[0]) & (corners.min(axis=1) <= frame[1])).all(axis=1)

    @cached_property
    def solid(self) -> Flags:
        """The triangles of iron and of coils."""
        return in_iron(self.field) | in_coils(self.field)

    @cached_property
    def _gap_half_width(self) -> float:
        """Out to a little past where the field on the median line has fallen by a tenth."""
        legend, size = self.field.legend, np.hypot(*self.field.b.T)
        centre, reach = np.array(legend.centre), np.ptp(self.field.points[:, 0])
        width = legend.clear_radius
        for sign in (-1, 1) if legend.central_field else ():
            along = self.probe(centre + np.array([[0, 0], [sign * reach, 0]]), size, ~self.solid)
            flat = np.abs(along / legend.central_field - 1) < 0.1
            width = max(width, reach * np.argmin(np.r_[flat[1:], False]) / (PROBE_POINTS - 1))
        return float(width + legend.clear_radius / 2)

    @cached_property
    def _edges(self) -> tuple[Ints, Ints, Ints]:
        """Each edge's ends and its two triangles, which are the same on a region's edge."""
        ends = np.sort(self.field.triangles[:, LOCAL_EDGES].reshape(-1, 2))
        keys = ends.astype(np.int64) @ [len(self.field.points), 1]
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        first, last = order[starts], order[np.r_[starts[1:], len(keys)] - 1]
        return ends[first], first // 3, last // 3

    @cached_property
    def _rims(self) -> tuple[Ints, Ints]:
        """Edges with one triangle, less those where a region meets its own mirror image."""
        edges, first, last = self._edges
        edges, owners = edges[first == last], first[first == last]
        middles = self.field.points[edges].mean(axis=1) / np.ptp(self.field.points)
        keys = np.c_[np.round(1e9 * middles + 0.123), self.field.region[owners]]
        _, inverse, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
        single = counts[inverse.ravel()] == 1
        return edges[single], owners[single]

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
