"""The coils' source field T on a mesh of prisms.

In iron, H is a small difference of T and the potential's gradient. There T is itself taken as the
gradient of a function of the potential's space, so that the difference loses nothing.
"""

from functools import cache

import numpy as np
import shapely
from skfem.quadrature import get_quadrature_tri

from poleshim.arrays import Flags, Floats, Ints
from poleshim.fem.prisms.space import PrismSpace, gauss_line, line_shapes
from poleshim.geometry.points import xy
from poleshim.geometry.windings import Winding
from poleshim.meshing.prisms import NO_IRON
from poleshim.units import MU0


def iron_source(space: PrismSpace, prisms: Ints) -> Floats:
    """For each of some prisms, in a column, the unknowns of a function whose gradient is −μ0 T if
    the prism is iron, and zero if not."""
    (lattice, fit), (across, along) = space.section.element.lattice, space.factors
    local = np.zeros((len(across), len(prisms)))
    for coil in space.mesh.magnet.windings:
        own = np.flatnonzero(_enclosed(space, coil).ravel()[prisms])
        triangles, copies = np.unique(prisms[own] // space.layers, return_inverse=True)
        places = np.moveaxis(space.mapping.section.on_grid(triangles, lattice)[0], 0, -1)
        values = MU0 * fit @ coil.potential(coil.frame.local(places)[..., 1])
        local[:, own] += (values[across] * (along < 2)[:, None])[:, copies]
    return local


def _enclosed(space: PrismSpace, coil: Winding) -> Flags:
    """Which prisms are iron within a coil's opening; shape (triangles, layers)."""
    mesh, middle = space.mesh, np.full((1, 2), 1 / 3)
    middles = space.mapping.section.on_grid(np.arange(len(mesh.iron)), middle)[0][:, 0].T
    planes = space.mapping.planes(mesh.setback[mesh.section.triangles].mean(axis=1))
    z, (u, v) = (planes[:, 1:] + planes[:, :-1]) / 2, coil.frame.local(middles).T
    full = coil.inside(v)[:, None]
    is_bare = abs(full) <= 1e-9 * abs(full).max()  # as between two pancakes
    within = np.where(
        is_bare, coil.distance(u[:, None], z) < 0, 2 * coil.source(middles, z) * full > full**2
    )
    between = (coil.heights[0] < v) & (v < coil.heights[-1])
    return within & between[:, None] & (mesh.iron >= 0)


@cache
def _fine_rule(order: int) -> tuple[Floats, Floats]:
    """A rule for a function with kinks: Gauss's, on each of many small triangles."""
    count, (points, weights) = order + 2, get_quadrature_tri(max(order, 2))
    corners = np.array([(i, j) for i in range(count) for j in range(count - i)])
    upright = corners[:, None] + points.T
    inverted = corners[corners.sum(axis=1) < count - 1, None] + 1 - points.T
    return np.r_[upright, inverted].reshape(-1, 2) / count, np.tile(weights, count**2) / count**2


def air_load(space: PrismSpace) -> Floats:
    """∫ μ0 T·grad v dV over the air, for every shape function v."""
    mesh, table = space.mesh, np.zeros(space.kept.shape)
    outlines = shapely.polygons(mesh.section.points[mesh.section.triangles])
    for coil in mesh.magnet.windings:
        near = shapely.dwithin(outlines, coil.shadow, 0.05 * shapely.length(outlines))
        own = np.flatnonzero(near & (mesh.iron == NO_IRON).any(axis=1))
        if len(own):
            _add_load(table, space, coil, own)
    return table[space.kept]


def _add_load(table: Floats, space: PrismSpace, coil: Winding, triangles: Ints) -> None:
    """Add one coil's load on some triangles to the table. The mesh does not follow the conductors,
    so the rule is fine, and differs from order to order: its error shows in their difference."""
    mesh, mapping, (x, y) = space.mesh, space.mapping, xy(coil.frame.axis)
    (points, across), (t, along) = _fine_rule(space.order), gauss_line(space.depth + 1, 3)
    shapes, line = space.section.element.at(points), line_shapes(space.depth, t) * along[:, None]
    places, jacobians = mapping.section.on_grid(triangles, points)
    setback, slopes = mapping.setback.on_grid(triangles, points)
    planes, places = mapping.planes(setback[0]), np.moveaxis(places, 0, -1)
    (a, b), (c, d) = jacobians * across[:, None] * np.sign(mesh.section.areas[triangles])
    rates = np.array([d * x - b * y, a * y - c * x])  # of ξ and η along T, times the area
    tilt = (rates * slopes[0]).sum(axis=0)
    for layer in np.flatnonzero(planes.min(axis=(0, 1))[:-1] < coil.reach + coil.width):
        air = np.flatnonzero(mesh.iron[triangles, layer] == NO_IRON)
        low, thickness = planes[:, air, layer, None], np.diff(planes[:, air, layer : layer + 2])
        source = MU0 * coil.source(places[:, air], low + thickness * t)
        bend = np.interp(t, [0, 1], mesh.weights[layer : layer + 2])
        flat, bent = source @ line[1] * thickness, (source * bend) @ line[0] * tilt[:, air, None]
        parts = np.array([*(rates[:, :, air, None] * flat), bent])
        rows = space.section.dofs[:, triangles[air], None]
        local = np.tensordot(shapes, parts, ([0, 1], [0, 1]))
        np.add.at(table, (rows, space.columns[:, layer]), local)
