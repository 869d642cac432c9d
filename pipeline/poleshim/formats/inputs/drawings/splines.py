"""The curve that a DXF SPLINE stands for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, CubicSpline

from poleshim.arrays import Floats
from poleshim.formats.inputs.drawings.document import damaged

_CLOSED_OR_PERIODIC = 1 | 2

SAME_POINT = 1e-7
"""Points closer than this share of a spline's size are one, written twice."""


@dataclass(frozen=True)
class Trace:
    """A drawn curve. `at` gives its points (n, 3) at parameters. It is smooth and simple between
    its `knots`, which include its ends, and may have a corner only at those in `corners`."""

    at: Callable[[Floats], Floats]
    knots: Floats
    corners: Floats


def trace_of(spline: Any) -> Trace:
    """A SPLINE by its control points or, if it has none, through its fit points."""
    closed = bool(spline.dxf.flags & _CLOSED_OR_PERIODIC)
    if spline.control_point_count():
        return _by_control_points(spline, closed)
    return _through_fit_points(spline, closed)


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
