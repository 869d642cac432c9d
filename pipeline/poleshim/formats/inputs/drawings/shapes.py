"""DXF entities as edges: lines and arcs exactly, ellipses and splines as cubic splines."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from scipy.interpolate import BSpline, CubicSpline

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.formats.inputs.drawings.document import damaged
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge, SplineEdge
from poleshim.geometry.points import Point

FIT = 1e-5
"""A fitted curve stays within this share of its length of the drawn one: 1 µm in 100 mm, which is
finer than a pole is machined."""

POINT_COUNTS = (9, 17, 33, 65, 129)
"""The numbers of points that are tried for a curve. One that needs more is cut in two."""

MOST_HALVINGS = 12
"""A curve is cut in two at most this often. Only a cusp needs as many, and what is left of it then
is too short to matter."""

FULL_TURN = 0.01
"""Degrees. A turn this near to 360° is whole: exporters round 2π to as few as four decimals."""

FLAT = 1e-3
"""A slope to the xy plane that is below this shortens a length by under a millionth."""

WIDE = 0.02
"""A polyline that is wider than this share of its size is an area, not a thick pen."""

SAME_POINT = 1e-7
"""Points closer than this share of a spline's size are one, written twice."""

_CLOSED_OR_PERIODIC = 1 | 2
"""Flags of a spline."""

_FRAME_VERTEX = 16
"""The flag of a polyline's vertex that only steers a spline, and is not drawn."""


@dataclass(frozen=True)
class Trace:
    """A drawn curve. `at` gives its points (n, 3) at parameters. It is smooth and simple between
    its `knots`, which include its ends, and may have a corner only at those in `corners`."""

    at: Callable[[Floats], Floats]
    knots: Floats
    corners: Floats


@dataclass
class Tracer:
    """Turns entities into edges in metres, seen along z, and counts what it had to assume."""

    unit: float
    doubts: Counter[str] = field(default_factory=Counter)
    _matrix: Floats = field(default_factory=lambda: np.eye(4))
    _tilted: bool = False

    def edges(self, entity: Any, matrix: Floats) -> list[Edge]:
        """An entity's edges, where the `matrix` of its blocks puts it. No edge is closed."""
        self._matrix, self._tilted = self.unit * matrix, False
        edges = list(self._edges(entity))
        if self._tilted:
            self.doubts["entities that slope out of the xy plane were taken as seen along z"] += 1
        return edges

    def _edges(self, entity: Any) -> Iterator[Edge]:
        dxf = entity.dxf
        match entity.dxftype():
            case "LINE":
                yield self._line(dxf.start, dxf.end)
            case "ARC" | "CIRCLE" as kind:
                if not dxf.hasattr("radius"):
                    raise damaged("it has no radius")
                ocs, radius = entity.ocs(), abs(dxf.radius)
                start, end = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
                axes = ocs.to_wcs(dxf.center), radius * ocs.ux, radius * ocs.uy
                yield from self._conic(np.array(axes), start, self._turn(start, end, "arcs"))
            case "ELLIPSE":
                start, end = math.degrees(dxf.start_param), math.degrees(dxf.end_param)
                axes = dxf.center, dxf.major_axis, entity.minor_axis
                yield from self._conic(np.array(axes), start, self._turn(start, end, "ellipses"))
            case "SPLINE":
                read = _by_control_points if entity.control_point_count() else _through_fit_points
                yield from self._traced(read(entity, bool(dxf.flags & _CLOSED_OR_PERIODIC)))
            case _:
                yield from self._polyline(entity)

    def _placed(self, points: Any) -> Floats:
        """An entity's points (n, 3) as they are seen along z, in metres."""
        placed = np.array(points, float) @ self._matrix[:3, :3] + self._matrix[3, :3]
        if not (np.abs(placed) < 1e15 * self.unit).all():
            raise InputError("a coordinate is not a usable number")
        across, up = math.hypot(*np.ptp(placed[:, :2], axis=0)), np.ptp(placed[:, 2])
        self._tilted |= bool(FLAT * across < up < across / FLAT)
        return placed[:, :2]

    def _line(self, start: Any, end: Any) -> Edge:
        return LineEdge(*_points(self._placed([start, end])))

    def _turn(self, start: float, end: float, kinds: str) -> float:
        """The degrees from one angle to another, counter-clockwise."""
        if abs(end - start) < 1e-9:
            self.doubts[f"{kinds} that end at the angle where they start were taken as whole"] += 1
            return 360.0
        return 360.0 if abs(abs(end - start) - 360) < FULL_TURN else (end - start) % 360 or 360.0

    def _conic(self, axes: Floats, start: float, turn: float) -> Iterator[Edge]:
        """Part of the ellipse with this centre and these two half axes; angles in degrees."""

        def at(degrees: Floats) -> Floats:
            angles = np.radians(degrees)
            return np.c_[np.ones(len(angles)), np.cos(angles), np.sin(angles)] @ axes

        u, v = axes[1:] @ self._matrix[:3, :3]
        normal, size = np.cross(u, v), u @ u
        if abs(normal[2]) < (1 - 1e-6) * np.linalg.norm(normal):
            mend = "Export a flat cross-section in xy"
            raise InputError("an arc is not in the xy plane", mend=mend)
        if max(abs(v @ v - size), abs(u @ v)) > 1e-9 * size:
            quarters = start + np.linspace(0, turn, 5)
            yield from self._traced(Trace(at, quarters, quarters))
            return
        count = 4 if abs(turn) > 359 else 1 if abs(turn) < 181 else 2
        angle = math.radians(round(turn / count, 4)) * math.copysign(1, normal[2])  # −1 if mirrored
        for a, b in pairwise(_points(self._placed(at(start + np.linspace(0, turn, count + 1))))):
            yield ArcEdge(a, b, angle) if angle else LineEdge(a, b)

    def _polyline(self, entity: Any) -> Iterator[Edge]:
        points, bulges, width = _vertices(entity)
        if len(points) and width > WIDE * np.ptp(points, axis=0).max():
            self.doubts["wide polylines were taken as their centre lines"] += 1
        normal = np.array(entity.ocs().uz)
        for k in range(len(points) - (not entity.is_closed)):
            a, b, bulge = points[k], points[(k + 1) % len(points)], bulges[k]
            if abs(bulge) < 1e-7 or (a == b).all():
                yield self._line(a, b)
                continue
            centre = (a + b) / 2 + np.cross(normal, b - a) * (1 / bulge - bulge) / 4
            axes = np.array([centre, a - centre, np.cross(normal, a - centre)])
            yield from self._conic(axes, 0.0, math.degrees(4 * math.atan(bulge)))

    def _traced(self, trace: Trace) -> Iterator[Edge]:
        for low, high in pairwise(trace.corners.tolist()):
            yield from self._curves(trace, low, high, MOST_HALVINGS)

    def _curves(self, trace: Trace, low: float, high: float, halvings: int) -> Iterator[Edge]:
        """Curves through as few points as follow a part of a trace within `FIT`. They are
        compared between every two of its knots, however near those are."""
        knots = np.r_[low, trace.knots[(trace.knots > low) & (trace.knots < high)], high]
        between = np.linspace(knots[:-1], knots[1:], 5).ravel()
        probes = self._placed(trace.at(np.union1d(between, np.linspace(low, high, 50))))
        length = shapely.LineString(probes).length
        if length == 0:
            return
        is_loop = math.dist(probes[0], probes[-1]) < 0.1 * length  # closed, or nearly
        if not is_loop and (not halvings or _strays(probes, probes[[0, -1]]) <= 1e-9 * length):
            yield LineEdge(*_points(probes[[0, -1]]))
            return
        for count in () if is_loop else POINT_COUNTS:
            points = self._placed(trace.at(np.linspace(low, high, 2 * count - 1)))
            start, *through, end = dict.fromkeys(_points(points[::2]))
            edge = SplineEdge(start, end, tuple(through))
            path = edge.at(np.linspace(0, 1, 2000))
            if _strays(np.vstack([points[1::2], probes]), path) <= FIT * length:
                yield edge
                return
        for span in pairwise((low, (low + high) / 2, high)) if halvings else ():
            yield from self._curves(trace, *span, halvings - 1)


def _vertices(polyline: Any) -> tuple[Floats, list[float], float]:
    """The vertices (n, 3) that a polyline is drawn through, their bulges, and its width."""
    dxf, ocs = polyline.dxf, polyline.ocs()
    if polyline.dxftype() == "LWPOLYLINE":
        rows, height, width = polyline.get_points("xybse"), dxf.elevation, dxf.const_width
    else:
        drawn = [v.dxf for v in polyline.vertices if not v.dxf.flags & _FRAME_VERTEX]
        if polyline.vertices and not drawn:
            mend = "Export it with its fitted points"
            raise InputError("it has only a spline's frame", mend=mend)
        if polyline.is_3d_polyline:
            return np.array([v.location for v in drawn]).reshape(-1, 3), [0.0] * len(drawn), 0.0
        rows = [(*v.location.vec2, v.bulge, v.start_width, v.end_width) for v in drawn]
        height, width = dxf.elevation[2], max(dxf.default_start_width, dxf.default_end_width)
    points = np.array([ocs.to_wcs((x, y, height)) for x, y, *_ in rows], float).reshape(-1, 3)
    return points, [row[2] for row in rows], max([width, *(max(row[3:]) for row in rows)])


def _points(points: Floats) -> list[Point]:
    return list(map(tuple, points.tolist()))


def _strays(points: Floats, path: Floats) -> float:
    """The greatest distance of the points from the path."""
    return float(shapely.distance(shapely.LineString(path), shapely.points(points)).max())


def _same(a: Floats, b: Floats, points: Floats) -> bool:
    return bool(np.abs(a - b).max() <= SAME_POINT * np.ptp(points, axis=0).max())


def _through_fit_points(spline: Any, closed: bool) -> Trace:
    """The cubic in chord length, as CAD programs draw it. An end without a tangent has no
    curvature, and a closed spline without tangents is periodic."""
    points = np.array(spline.fit_points, float).reshape(-1, 3)
    if len(points) < 2:
        raise damaged("it has neither control points nor fit points")
    if closed:
        points = points[:-1] if _same(points[0], points[-1], points) else points
        points = np.vstack([points, points[0]])
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    along = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    start, end = (spline.dxf.get(f"{which}_tangent") for which in ("start", "end"))
    if closed:
        start, end = start or end, end or start
    ends = [(1, np.array(t.normalize())) if t else "natural" for t in (start, end)]
    curve = CubicSpline(along, points, bc_type="periodic" if closed and not start else ends)
    return Trace(curve, along, along[[0, -1]])


def _by_control_points(spline: Any, closed: bool) -> Trace:
    """The rational B-spline. Exporters write the knots of a closed one in several ways."""
    points, degree = np.array(spline.control_points, float), spline.dxf.degree
    weights = np.array(spline.weights if len(spline.weights) else np.ones(len(points)), float)
    if len(weights) != len(points) or not (weights > 0).all():
        raise damaged("it lacks a positive weight for each point")
    weighted, knots = np.c_[points * weights[:, None], weights], np.array(spline.knots, float)
    if not 0 < degree < len(points) + closed:
        raise damaged(f"it has too few points for degree {degree}")
    if closed and (period := _period(points, knots, degree)) is not None:
        steps = np.diff(period)
        knots = np.r_[0, np.cumsum(np.r_[steps[-degree:], steps, steps[:degree]])]
        weighted = np.vstack([weighted, weighted[:degree]])
    elif not len(knots):
        knots = np.arange(len(points) + degree + 1.0)
        if not (closed and _same(points[:degree], points[-degree:], points)):
            knots = np.clip(knots, degree, len(points))
    if len(knots) != len(weighted) + degree + 1:
        raise damaged(f"its {len(knots)} knots do not fit its {len(points)} points")
    curve = BSpline(knots, weighted, degree)

    def at(parameters: Floats) -> Floats:
        values = curve(parameters)
        return values[:, :3] / values[:, 3:]

    own, counts = np.unique(knots[degree : len(weighted) + 1], return_counts=True)
    counts[[0, -1]] = degree
    return Trace(at, own, own[counts >= degree])


def _period(points: Floats, knots: Floats, degree: int) -> Floats | None:
    """The knots of one turn of a closed spline whose first points are not repeated at its end."""
    count = len(points)
    if len(knots) == count + 1:
        return knots
    if _same(points[:degree], points[-degree:], points) or _same(points[0], points[-1], points):
        return None
    steps = np.diff(knots)
    return np.arange(count + 1.0) if not len(steps) or np.allclose(steps, steps[0]) else None
