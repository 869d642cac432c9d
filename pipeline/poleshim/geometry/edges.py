"""The edges of an outline, as paths over a parameter t that runs from 0 to 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.geometry.points import Point, pairs

DRAWING_TURN = math.radians(2)
"""Arcs are drawn, and checked for crossings, as chords that each turn by about this much. Such a
chord stays within 1.5e-4 of the radius of its arc. The mesh follows the arc itself."""

CURVE_CHORDS = 90
"""A spline is drawn with at least this many chords, as a half circle is."""


@dataclass(frozen=True)
class Edge(ABC):
    """A path from `start` to `end`, in metres."""

    start: Point
    end: Point

    @abstractmethod
    def at(self, t: Any) -> Floats:
        """The points at parameters `t`, with shape (*t.shape, 2)."""

    def stations(self) -> Floats:
        """The parameters of points between which chords follow the edge closely."""
        return np.array([0.0, 1.0])

    @property
    def ends(self) -> tuple[Point, Point]:
        """The start and the end."""
        return self.start, self.end

    @property
    def chord(self) -> complex:
        """The step from the start to the end, as x + iy."""
        return complex(*self.end) - complex(*self.start)

    @property
    def path(self) -> Floats:
        """The points at the `stations`, with the exact ends."""
        return np.vstack([self.start, self.at(self.stations()[1:-1]), self.end])

    @property
    def is_on_axis(self) -> bool:
        """Whether both ends have x = 0."""
        return self.start[0] == 0 == self.end[0]

    def between(self, start: Point, end: Point) -> "Edge":
        """The edge with its ends moved."""
        return replace(self, start=start, end=end)

    def reversed(self) -> "Edge":
        """The same edge from its other end."""
        return self.between(self.end, self.start)

    def part(self, low: float, high: float) -> "Edge":
        """An edge that bends as this one does between two parameters. `between` sets its ends."""
        return self

    def nearest_parameter(self, point: ArrayLike) -> float:
        """The parameter of the edge's point that is nearest to `point`."""
        stations = self.stations()
        t = stations[np.argmin(np.hypot(*(self.at(stations) - point).T))]
        for _ in range(8):
            here, tangent = self.tangent_at(t)
            t = np.clip(t + (point - here) @ tangent / (tangent @ tangent), 0, 1)
        return float(t)

    def tangent_at(self, t: float) -> tuple[Floats, Floats]:
        """The point at a parameter, and its derivative by that parameter."""
        here, behind, ahead = self.at(t + np.array([0, -1e-6, 1e-6]))
        return here, (ahead - behind) / 2e-6

    def nearest_point(self, point: ArrayLike) -> Point:
        """The edge's point that is nearest to `point`."""
        return tuple(self.at(self.nearest_parameter(point)).tolist())


class LineEdge(Edge):
    """A straight edge."""

    def at(self, t: Any) -> Floats:
        return np.multiply.outer(1 - t, self.start) + np.multiply.outer(t, self.end)

    def nearest_parameter(self, point: ArrayLike) -> float:
        along = np.subtract(self.end, self.start)
        return float(np.clip(np.subtract(point, self.start) @ along / (along @ along), 0, 1))


@dataclass(frozen=True)
class ArcEdge(Edge):
    """A circular arc that turns by `angle` radians, counter-clockwise if that is positive."""

    angle: float

    def at(self, t: Any) -> Floats:
        half = self.angle / 2
        step = self.chord * np.sin(half * t) / math.sin(half) * np.exp(1j * half * (t - 1))
        return pairs(complex(*self.start) + step)

    def stations(self) -> Floats:
        return np.linspace(0, 1, 5 + int(abs(self.angle) / DRAWING_TURN))

    def reversed(self) -> Edge:
        return ArcEdge(self.end, self.start, -self.angle)

    def part(self, low: float, high: float) -> Edge:
        return replace(self, angle=self.angle * (high - low))


@dataclass(frozen=True)
class SplineEdge(Edge):
    """The cubic spline, in chord length, from `start` through the points `through` to `end`."""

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

    def at(self, t: Any) -> Floats:
        return self._spline(t)

    def stations(self) -> Floats:
        count = len(self.knots) - 1
        dense = np.linspace(0, count, 1 + count * math.ceil(CURVE_CHORDS / count))
        return np.interp(dense, np.arange(count + 1), self.knots)

    def reversed(self) -> Edge:
        return SplineEdge(self.end, self.start, self.through[::-1])

    def part(self, low: float, high: float) -> Edge:
        if (low, high) == (0, 1):
            return self
        ranks = np.arange(len(self.knots))
        first, last = np.interp([low, high], self.knots, ranks)
        spread = np.linspace(first, last, 6 + math.ceil(last - first))[1:-1]
        through = self.at(np.interp(spread, ranks, self.knots)).tolist()
        return replace(self, through=tuple(map(tuple, through)))
