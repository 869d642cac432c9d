"""DXF entities as edges: lines and arcs exactly, ellipses and splines as our own curves."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge, Point, SplineEdge

FIT = 1e-5
"""Our curve stays within this share of its length of the drawn one."""

POINT_COUNTS = (9, 17, 33, 65, 129, 257, 513)

Path = Callable[[Floats], Any]
"""The points of a drawn curve at some of its parameters."""


def edges_of(entity: Any, unit: float) -> Iterator[Edge]:
    """An entity's edges, seen along z, in metres. No edge is closed."""
    match entity.dxftype():
        case "LINE":
            yield LineEdge(_point(entity.dxf.start, unit), _point(entity.dxf.end, unit))
        case "ARC" | "CIRCLE":
            yield from _arcs(entity, unit)
        case "ELLIPSE":
            tool = entity.construction_tool()
            ends = tool.start_param + np.linspace(0, tool.param_span, 5)
            for span in pairwise(ends.tolist()):
                yield from _curves(tool.vertices, span, unit)
        case "SPLINE":
            tool = entity.construction_tool()
            for span in pairwise(_corners(tool)):
                yield from _curves(tool.points, span, unit)
        case _:
            for part in entity.virtual_entities():
                if part.dxftype() in ("LINE", "ARC"):
                    yield from edges_of(part, unit)


def _point(vector: Any, unit: float) -> Point:
    if not (abs(vector.x) < 1e15 and abs(vector.y) < 1e15):
        raise InputError("a coordinate is not a usable number")
    return unit * vector.x, unit * vector.y


def _arcs(entity: Any, unit: float) -> Iterator[Edge]:
    normal = entity.dxf.extrusion.normalize()
    if abs(normal.z) < 1 - 1e-6:
        raise InputError("an arc is not in the xy plane", mend="Export a flat cross-section in xy")
    start, turn = 0.0, 360.0
    if entity.dxftype() == "ARC":
        start, end = entity.dxf.start_angle, entity.dxf.end_angle
        turn = (end - start) % 360 or (360.0 if end != start else 0.0)
    count = 4 if turn > 359 else 1 if turn < 181 else 2
    angles = (start + turn * k / count for k in range(count + 1))
    points = [_point(vertex, unit) for vertex in entity.vertices(angles)]
    angle = math.radians(round(turn / count, 4)) * math.copysign(1, normal.z)  # −1 if mirrored
    if angle:
        yield from (ArcEdge(a, b, angle) for a, b in pairwise(points))


def _corners(spline: Any) -> list[float]:
    """The parameters of a spline's ends, and of the knots at which it may have a corner."""
    knots = spline.knots()
    low, high = knots[spline.degree], knots[spline.count]
    inner = Counter(knot for knot in knots if low < knot < high)
    return [low, *(knot for knot, count in inner.items() if count >= spline.degree), high]


def _curves(path: Path, span: tuple[float, float], unit: float) -> Iterator[Edge]:
    """The curve through as few points of a path as follow it within `FIT`."""

    def sampled(count: int) -> Floats:
        return np.array([_point(vertex, unit) for vertex in path(np.linspace(*span, count))])

    points = sampled(POINT_COUNTS[1])
    length = shapely.LineString(points).length
    if length == 0:
        return
    if math.dist(points[0], points[-1]) < 0.1 * length:  # closed, or nearly
        middle = (span[0] + span[1]) / 2
        if span[0] < middle < span[1]:
            yield from _curves(path, (span[0], middle), unit)
            yield from _curves(path, (middle, span[1]), unit)
        return
    if _strays(points, points[[0, -1]]) <= 1e-9 * length:
        yield LineEdge(tuple(points[0].tolist()), tuple(points[-1].tolist()))
        return
    for count in POINT_COUNTS:
        points = sampled(2 * count - 1)
        start, *through, end = dict.fromkeys(map(tuple, points[::2].tolist()))
        edge = SplineEdge(start, end, tuple(through))
        if _strays(points[1::2], edge.at(np.linspace(0, 1, 2000))) <= FIT * length:
            break
    yield edge


def _strays(points: Floats, path: Floats) -> float:
    return float(shapely.distance(shapely.LineString(path), shapely.points(points)).max())
