"""The edges of an outline as paths over a parameter t from 0 to 1."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from poleshim.arrays import Floats

Point: TypeAlias = tuple[float, float]

DRAWING_TURN = math.radians(2)
"""Curves are drawn, and checked for crossings, as chords that turn by about this much."""


@dataclass(frozen=True)
class LineEdge:
    """A straight edge."""

    start: Point
    end: Point

    def at(self, t: Floats) -> Floats:
        """The points at parameters `t`, with shape (*t.shape, 2)."""
        return np.multiply.outer(1 - t, self.start) + np.multiply.outer(t, self.end)

    def stations(self) -> Floats:
        """Parameters at which chords follow the edge closely."""
        return np.array([0.0, 1.0])


@dataclass(frozen=True)
class ArcEdge:
    """A circular arc that turns by `angle` radians, counter-clockwise if positive."""

    start: Point
    end: Point
    angle: float

    def at(self, t: Floats) -> Floats:
        """The points at parameters `t`, with shape (*t.shape, 2)."""
        a, b, half = complex(*self.start), complex(*self.end), self.angle / 2
        z = a + (b - a) * np.sin(half * t) / math.sin(half) * np.exp(1j * half * (t - 1))
        return np.stack([z.real, z.imag], axis=-1)

    def stations(self) -> Floats:
        """Parameters at which chords follow the edge closely."""
        return np.linspace(0, 1, 5 + int(abs(self.angle) / DRAWING_TURN))


@dataclass(frozen=True)
class SplineEdge:
    """The cubic spline, in chord length, from `start` through `through` to `end`."""

    start: Point
    end: Point
    through: tuple[Point, ...]

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # slow to import, and most cases have no curve

        points = np.array([self.start, *self.through, self.end])
        along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        return CubicSpline(along / along[-1], points)

    @property
    def knots(self) -> Floats:
        """The parameters of the given points. The edge is one cubic between two of them."""
        return self._spline.x

    def at(self, t: Floats) -> Floats:
        """The points at parameters `t`, with shape (*t.shape, 2)."""
        return self._spline(t)

    def stations(self) -> Floats:
        """Parameters at which chords follow the edge closely."""
        count = len(self.knots) - 1
        dense = np.linspace(0, count, 1 + count * math.ceil(90 / count))
        return np.interp(dense, np.arange(count + 1), self.knots)


Edge: TypeAlias = LineEdge | ArcEdge | SplineEdge


def nearest_parameter(edge: Edge, point: Floats) -> float:
    """The parameter of the point of `edge` that is nearest to `point`."""
    if isinstance(edge, LineEdge):
        along = np.subtract(edge.end, edge.start)
        return float(np.clip((point - edge.start) @ along / (along @ along), 0, 1))
    stations = edge.stations()
    t = stations[np.argmin(np.hypot(*(edge.at(stations) - point).T))]
    for _ in range(8):
        here, behind, ahead = edge.at(t + np.array([0, -1e-6, 1e-6]))
        tangent = (ahead - behind) / 2e-6
        t = np.clip(t + (point - here) @ tangent / (tangent @ tangent), 0, 1)
    return float(t)
