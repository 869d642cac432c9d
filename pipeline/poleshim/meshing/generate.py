"""The first mesh of a case."""

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import ComputationError, InputError
from poleshim.geometry import Case
from poleshim.meshing.corners import find_corners
from poleshim.meshing.division import Divider, Division
from poleshim.meshing.exterior import with_exterior
from poleshim.meshing.mesh import AIR, OUTSIDE, Mesh, Traces
from poleshim.meshing.sizes import Sizes, feature_sizes, nearest, segment_tree
from poleshim.meshing.triangulation import triangulate

GROWTH = 0.9
"""Elements grow by this much per unit of distance from a small feature."""

LONGEST = 0.3
"""The longest edge, as a share of the domain's size."""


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
    division = Divider(layout, lines, sizes, longest, fit, fineness, case.axisymmetric).divide()
    places, triangles = triangulate(layout, case.borders, division, sizes, longest.max())
    traces = Traces.of(division.ends, division.segment, division.span, _fixed(case, division))
    region = _regions(case, division, places[triangles].mean(axis=1))
    mesh = Mesh(case, places, triangles, region, traces, corners)
    found = mesh.edges[np.minimum(mesh.trace_edges, len(mesh.edges) - 1)]
    if not np.array_equal(found, traces.ends) or not mesh.areas.all():
        raise ComputationError("Gmsh could not mesh the case: two outlines are too close together")
    return with_exterior(mesh) if case.unbounded else mesh


def _regions(case: Case, division: Division, centres: Floats) -> Ints:
    shapes = case.shapes(division.paths())
    shape, triangle = shapely.STRtree(shapely.points(centres)).query(shapes, "contains")
    region = np.full(len(centres), OUTSIDE)
    np.maximum.at(region, triangle, shape + AIR)
    return region


def _fixed(case: Case, division: Division) -> Flags:
    """The edges of flux-parallel sides, and of a channel's open end if flux must leave there."""
    held = ["flux-parallel"]
    through_axis = case.axisymmetric and case.hull.bounds[0, 0] == 0
    sealed = "flux-parallel" not in case.conditions.values() and not through_axis
    if case.net_current and sealed and not case.unbounded:
        if case.open_sides.sum() > 1:
            raise InputError(
                "a net current between two flux-normal sides can return its flux at either end",
                place="domain",
                mend="Add the return conductor, or close one of the ends",
            )
        held.append("open")
    segments = [segment for segment, condition in case.conditions.items() if condition in held]
    return np.isin(division.segment, segments)
