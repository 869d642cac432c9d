"""Fill the divided outlines with triangles."""

from typing import Any

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import ComputationError
from poleshim.geometry import Case
from poleshim.meshing.mesh import Traces
from poleshim.meshing.session import fresh_model
from poleshim.meshing.sizes import Sizes

TOO_CLOSE = "Gmsh could not mesh the case: two outlines are too close together"


def triangulate(
    case: Case, points: Floats, edges: Traces, sizes: Sizes, longest: float
) -> tuple[Floats, Ints]:
    """The points and the triangles of a mesh of the case, with elements of at most about `longest`.

    The given `points` come first, unmoved, and each of the `edges` is an edge of the mesh. Gmsh
    gets all lengths in units of the case's size, because its tolerances are absolute.
    """
    origin, unit, count = points.min(axis=0), np.ptp(points, axis=0).max(), len(points)
    with fresh_model() as model:
        spots = (np.r_[points, sizes.spots] - origin) / unit
        for tag, (x, y) in enumerate(spots.tolist(), start=1):
            model.geo.addPoint(x, y, 0, tag=tag)
        _add_surface(model, case, edges)
        spot_sizes = np.r_[_point_sizes(points, edges.ends), sizes.sizes] / unit
        _add_size_field(model.mesh.field, spot_sizes, sizes.growth, longest / unit)
        try:
            model.mesh.generate(2)
        except Exception as error:  # Gmsh raises nothing more specific
            raise ComputationError(f"Gmsh could not mesh the case: {error}") from None
        given = model.mesh.getNodes(0)[0][:count]
        inner, places, _ = model.mesh.getNodes(2, 1)
        triangles = model.mesh.getElementsByType(2)[1]
        number = np.full(int(model.mesh.getMaxNodeTag()) + 1, -1)
    number[np.r_[given, inner]] = np.arange(count + len(inner))
    triangles = np.sort(number[triangles].reshape(-1, 3), axis=1)
    if not len(triangles) or triangles.min() < 0:
        raise ComputationError(TOO_CLOSE)
    return np.r_[points, origin + unit * places.reshape(-1, 3)[:, :2]], triangles


def _add_surface(model: Any, case: Case, edges: Traces) -> None:
    """Add one surface within the case's borders, with all the other edges embedded in it."""
    for tag, (a, b) in enumerate((edges.ends + 1).tolist(), start=1):
        model.geo.addLine(a, b, tag)
        model.geo.mesh.setTransfiniteCurve(tag, 2)
    firsts = 1 + np.searchsorted(edges.segment, np.arange(len(case.layout.segments) + 1))
    embedded, loops = set(range(1, len(edges.ends) + 1)), []
    for border in case.borders:
        lines: list[int] = []
        for passage in case.layout.loops[border]:
            chain = range(firsts[passage.segment], firsts[passage.segment + 1])
            lines += chain if passage.forward else [-tag for tag in reversed(chain)]
            embedded -= set(chain)
        loops.append(model.geo.addCurveLoop(lines))
    model.geo.addPlaneSurface(loops, 1)
    model.geo.synchronize()
    model.mesh.embed(1, sorted(embedded), 2, 1)


def _point_sizes(points: Floats, edges: Ints) -> Floats:
    """The geometric mean of the lengths of the edges at each point."""
    a, b = points[edges].transpose(1, 0, 2)
    ends, logs = edges.ravel(), np.repeat(np.log(np.hypot(*(b - a).T)), 2)
    return np.exp(np.bincount(ends, logs) / np.bincount(ends))


def _add_size_field(field: Any, sizes: Floats, growth: float, longest: float) -> None:
    """Let elements grow with their distance from points of these `sizes`. Points whose sizes are
    within a factor of two share one of Gmsh's distance fields, and the smallest size counts."""
    octaves, thresholds = np.round(np.log2(np.minimum(sizes, longest) / longest)), []
    for octave in np.unique(octaves):
        distance, threshold = field.add("Distance"), field.add("Threshold")
        size = longest * 2**octave
        field.setNumbers(distance, "PointsList", (1 + np.flatnonzero(octaves == octave)).tolist())
        settings = {"InField": distance, "SizeMin": size, "SizeMax": longest, "DistMin": 0}
        for name, value in {**settings, "DistMax": (longest - size) / growth + 1e-9}.items():
            field.setNumber(threshold, name, value)
        thresholds.append(threshold)
    least = field.add("Min")
    field.setNumbers(least, "FieldsList", thresholds)
    field.setAsBackgroundMesh(least)
