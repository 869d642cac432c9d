"""A three-dimensional map as pyvista's solids, in millimetres."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyvista

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.points import pairs
from poleshim.quality.field_map import mirror_images
from poleshim.quality.solid_map import Racetrack, SolidMap
from poleshim.report.viewer.surfaces import MM

VALUES = ("b", "error", "mu_r", "saturation")
"""The arrays of the points, which a solid carries under their names in the map."""

HAIR = 1e-5
"""Half gaps. A cut passes this far beside its plane, in which whole faces of the mesh may lie."""

CREASE = 20.0
"""Degrees. Faces that meet at a larger angle make an edge, and those of a curve do not."""

BEND_STEPS = 10
"""A coil's quarter turn is drawn in this many steps, so that none of them is a crease."""


class Solids:
    """The iron, the coils and the air at z ≥ 0: all of them if `unfold`, or else the solved part.

    From the `centre`, `across` runs along the median plane towards the side on which the magnet is
    open, if it has one, and `up` is the plane's normal.
    """

    def __init__(self, field: SolidMap, unfold: bool) -> None:
        self.field, self.unfold, legend = field, unfold, field.legend
        self.centre, self.gap = MM * np.r_[legend.centre, 0], MM * legend.clear_radius
        flat = mirror_images(legend.planes if unfold else ())
        self._images = [(np.eye(3), sign) for _, sign in flat]
        for (matrix, _), (turn, _) in zip(self._images, flat, strict=True):
            matrix[:2, :2] = turn
        self._offsets = MM * field.points - self.centre
        x, y = field.median
        self.across, self.up = np.array([x, y, 0]), np.array([-y, x, 0])
        self._iron = self._offsets[np.unique(field.prisms[field.region >= 0])]
        reach = np.array([self._iron @ (self.across @ matrix) for matrix, _ in self._images])
        if unfold and reach.size and reach.max() + reach.min() > self.gap:
            self.across = -self.across
        self.side = 1 if not unfold and (self._offsets @ self.up).max() > self.gap else -1
        """The side of the median plane that is drawn next to it."""

    @cached_property
    def pole_end(self) -> float:
        """The z at which the poles end, or without them the coils' openings."""
        near = self._iron[np.hypot(*self._iron[:, :2].T) < 2 * self.gap, 2]
        return float(near.max() if len(near) else MM * self.field.coils[0].reach)

    @cached_property
    def irons(self) -> list[Any]:
        """A grid for each region of iron."""
        regions = np.unique(self.field.region)
        own = (self.field.region == region for region in regions[regions >= 0])
        return [self._joined(self._grid([chosen] * len(self._images))) for chosen in own]

    @cached_property
    def coils(self) -> list[Any]:
        """A grid for each coil."""
        found: dict[tuple[float, ...], Any] = {}
        for coil in self.field.coils:
            points, prisms = _wound(coil)
            for matrix, _ in self._images:
                placed = MM * points @ matrix.T
                key = tuple(np.round((placed.min(axis=0) + placed.max(axis=0)) / self.gap, 1))
                found.setdefault(key, _prisms(self.centre + placed, prisms))
        grids = list(map(self._joined, found.values()))
        for plane in () if self.unfold else self.field.legend.planes:
            grids = self.beyond(grids, np.r_[plane.normal, 0])
        return grids

    def beyond(self, shapes: Sequence[Any], normal: Floats, distance: float = 0.0) -> list[Any]:
        """What lies further than a `distance` from the centre along a `normal`, of each shape."""
        origin = self.centre + (distance + HAIR * self.gap) * normal
        cut = (shape.clip(normal, origin=origin, invert=False) for shape in shapes)
        return [shape for shape in cut if shape.n_cells]

    def median_plane(self) -> Iterator[Any]:
        """The section of the air and of each region of iron, which keep their own points."""
        level = self.side * HAIR * self.gap
        crossed = [(v.min(axis=1) < level) & (level < v.max(axis=1)) for v in self._along(self.up)]
        for region in np.unique(self.field.region[np.any(crossed, axis=0)]):
            grid = self._grid([own & (self.field.region == region) for own in crossed])
            yield grid.slice(self.up, origin=self.centre + level * self.up)

    def field_lines(self, count: int) -> Any:
        """Lines through the air beside the median plane, from evenly spaced places by the pole's
        end. A multipole's start off the axis, where it has no field."""
        beside = zip(self._along(self.across), self._along(self.side * self.up), strict=True)
        is_air = self.field.region < 0
        chosen = [is_air & (u.max(axis=1) > 0) & (v.max(axis=1) > 0) for u, v in beside]
        offset = (0.02 if self.field.legend.central_field else 0.6) * self.across
        start = self.centre + self.gap * (offset + 1e-3 * self.side * self.up)
        z = np.linspace(max(self.pole_end - 2 * self.gap, 0), self.pole_end + 2 * self.gap, count)
        if not np.any(chosen):
            return pyvista.PolyData()
        lines = self._grid(chosen).streamlines_from_source(
            pyvista.PolyData(start + np.outer(z, [0, 0, 1])),
            "b",
            step_unit="l",
            initial_step_length=self.gap / 30,
            integrator_type=2,
            max_length=8 * self.gap,
            interpolator_type="cell",
            compute_vorticity=False,
        )
        kept = self.beyond([lines], self.side * self.up) if lines.n_cells else []
        return kept[0] if kept else pyvista.PolyData()

    def _along(self, direction: Floats) -> Iterator[Floats]:
        """In each image, how far each corner of each prism lies from the centre in a direction."""
        for matrix, _ in self._images:
            yield (self._offsets @ (direction @ matrix))[self.field.prisms]

    def _grid(self, chosen: Sequence[Flags]) -> Any:
        """The prisms that are `chosen` in each image, with their values."""
        field, parts, start = self.field, [], 0
        for k, ((matrix, sign), own) in enumerate(zip(self._images, chosen, strict=True)):
            used, corners = np.unique(field.prisms[own].ravel(), return_inverse=True)
            part = {key: getattr(field, key)[used] for key in VALUES}
            part["b"] = sign * part["b"] @ matrix.T
            part["points"] = self.centre + self._offsets[used] @ matrix.T
            part["prisms"] = start + corners.reshape(-1, 6)
            part["region"] = field.region[own]
            part["element"] = field.element[own] * len(self._images) + k
            parts.append(part)
            start += len(used)
        joined = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        grid = _prisms(joined.pop("points"), joined.pop("prisms"))
        for key, values in joined.items():
            (grid.point_data if key in VALUES else grid.cell_data)[key] = values
        return grid

    def _joined(self, grid: Any) -> Any:
        """The grid with its mirror images made one, so that their seams are no edges."""
        return grid.clean(tolerance=1e-9 * self.gap, produce_merge_map=False)


def skin(shape: Any) -> Any:
    """The surface of a solid or a section, as triangles."""
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    surface = vtkDataSetSurfaceFilter()
    surface.SetInputData(shape)
    surface.Update()
    return pyvista.wrap(surface.GetOutput()).triangulate()


def creases(surface: Any) -> Floats:
    """The ends (n, 2, 3) of the edges of a solid's surface."""
    faces = surface.compute_normals(point_normals=False, non_manifold_traversal=False)
    edges = faces.extract_feature_edges(CREASE, manifold_edges=False, boundary_edges=False)
    return np.asarray(edges.points, float)[edges.lines.reshape(-1, 3)[:, 1:]]


def _prisms(points: Floats, corners: Ints) -> Any:
    """A grid of prisms. Those that a reflection has turned inside out are put right."""
    a, b, c, d = (points[corners[:, k]] for k in range(4))
    is_inverted = (np.cross(b - a, c - a) * (d - a)).sum(axis=1) < 0
    corners = np.where(is_inverted[:, None], corners[:, [0, 2, 1, 3, 5, 4]], corners)
    return pyvista.UnstructuredGrid({pyvista.CellType.WEDGE: corners}, points)


def _wound(coil: Racetrack) -> tuple[Floats, Ints]:
    """The points about the centre and the prisms of a coil's half at z ≥ 0. Each side is swept from
    z = 0 around its corner to the middle of the coil's end."""
    bend = np.exp(0.5j * np.pi * np.linspace(0, 1, BEND_STEPS + 1))
    half_width, middle = np.diff(coil.opening)[0] / 2, sum(coil.opening) / 2
    pivot = complex(half_width - coil.corner, coil.reach - coil.corner)
    path = np.r_[half_width, pivot + coil.corner * bend, 1j * coil.reach]
    outward, sides = np.r_[1, bend, 1j], []
    for sign, section in ((-1, coil.left), (1, coil.right)):
        d, v = np.moveaxis(np.array(section), -1, 0)
        place = path[:, None, None] + outward[:, None, None] * d
        flat = (middle + sign * place.real + 1j * v) * complex(*coil.axis) / 1j
        points = np.concatenate([pairs(flat), place.imag[..., None]], axis=-1)
        prisms = np.concatenate([points[:-1], points[1:]], axis=2)
        is_step = np.ptp(prisms.reshape(*prisms.shape[:2], 2, 9), axis=2).max(axis=2) > 1e-9
        sides.append(prisms[is_step].reshape(-1, 3))
    points = np.vstack(sides)
    return points, np.arange(len(points)).reshape(-1, 6)
