"""The first mesh of a case."""

import numpy as np
import shapely

from poleshim.arrays import Floats, Ints
from poleshim.errors import ComputationError, InputError
from poleshim.geometry import Case
from poleshim.meshing.corners import find_corners
from poleshim.meshing.division import Divider
from poleshim.meshing.exterior import with_exterior
from poleshim.meshing.mesh import AIR, OUTSIDE, Corners, Mesh, Traces
from poleshim.meshing.sizes import Sizes, feature_sizes, nearest, segment_tree
from poleshim.meshing.triangulation import TOO_CLOSE, triangulate

GROWTH = 0.9
"""Elements grow by this much per unit of distance from a small feature. That is fast: the
first mesh is meant to be coarse, and the solver refines it where its error estimate asks."""

LONGEST = 0.3
"""The longest edge, as a share of the domain's size, so that even empty air is a few elements
across."""


def mesh_case(
    case: Case,
    points: Floats | None = None,
    *,
    focus: float = 0.5,
    fit: float = 1e-7,
    fineness: float = 1.0,
) -> Mesh:
    """A coarse mesh, graded towards small features, and the same on every run.

    At each of the `points` the elements' size is `focus` times its distance from the nearest
    corner. Curved edges stay within `fit` of their length from their outlines. A `fineness` above
    1 makes everything that much finer, and so gives an independent mesh.
    """
    layout, corners = case.layout, find_corners(case)
    lines = segment_tree(layout)
    features = feature_sizes(layout, lines)
    sizes = Sizes(layout.vertices, features / fineness, GROWTH / fineness)
    sharp = np.flatnonzero(corners.kink > 0.05)
    if points is not None and len(points) and len(sharp):
        corner, distance = nearest(layout.vertices[sharp], points)
        wanted = focus * np.maximum(distance, 0.05 * features[sharp[corner]])
        sizes = sizes.joined(points, wanted / fineness)
    longest = np.full(len(layout.segments), LONGEST * case.hull.size / fineness)
    inner = [p.segment for loop in layout.loops[1:] for p in loop]
    longest[inner] = LONGEST * case.domain.size / fineness
    divider = Divider(layout, lines, sizes, longest, fit, fineness, case.axisymmetric)
    return divided_mesh(case, divider, corners)


def divided_mesh(case: Case, divider: Divider, corners: Corners) -> Mesh:
    """The mesh whose edges on the outlines follow a divider's rules."""
    drawn, edges = divider.divide(_fixed_segments(case))
    places, triangles = triangulate(case, drawn, edges, divider.sizes, divider.longest.max())
    region = _regions(case, places, triangles, edges)
    mesh = Mesh(case, places, triangles, region, edges.ascending(), corners)
    found = mesh.edges[np.minimum(mesh.trace_edges, len(mesh.edges) - 1)]
    if not np.array_equal(found, mesh.traces.ends) or not mesh.areas.all():
        raise ComputationError(TOO_CLOSE)
    return with_exterior(mesh) if case.unbounded else mesh


def _regions(case: Case, points: Floats, triangles: Ints, edges: Traces) -> Ints:
    """Each triangle's region. The regions are taken as the mesh's straight `edges` draw them, so
    that a triangle beside a curve is on the right side of it."""
    chains = np.split(edges.ends, np.flatnonzero(np.diff(edges.segment)) + 1)
    shapes = case.shapes([points[np.append(chain[:, 0], chain[-1, 1])] for chain in chains])
    centres = points[triangles].mean(axis=1)
    shape, triangle = shapely.STRtree(shapely.points(centres)).query(shapes, "contains")
    region = np.full(len(centres), OUTSIDE)
    np.maximum.at(region, triangle, shape + AIR)
    return region


def _fixed_segments(case: Case) -> list[int]:
    """The segments on which the potential is zero: those of the flux-parallel sides, and the open
    end of a channel if the flux of a net current can return nowhere else."""
    held = ["flux-parallel"]
    if case.lacks_return and not case.unbounded:
        if case.open_sides.sum() > 1:
            raise InputError(
                "a net current between two flux-normal sides can return its flux at either end",
                place="domain",
                mend="Add the return conductor, or close one of the ends",
            )
        held.append("open")
    return [segment for segment, condition in case.conditions.items() if condition in held]
