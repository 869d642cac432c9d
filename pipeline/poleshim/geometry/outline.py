"""A closed outline of straight edges, arcs and smooth curves."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge, Point, SplineEdge


@dataclass(frozen=True)
class Arc:
    """Between two points of an outline: join them by an arc that turns by `angle` radians.

    A positive angle turns counter-clockwise.
    """

    angle: float


@dataclass(frozen=True)
class Curve:
    """Between two points of an outline: join them by the cubic spline through these points."""

    through: Sequence[Sequence[float]] | Floats


Step: TypeAlias = Sequence[float] | Floats | Arc | Curve


def _point(step: Sequence[float] | Floats) -> Point:
    if len(step) != 2 or not all(math.isfinite(value) for value in step):
        raise InputError(f"{list(step)} is not a point", mend="Give two finite numbers, [x, y]")
    return float(step[0]), float(step[1])


def _edge(start: Point, end: Point, bend: Arc | Curve | None) -> Edge:
    if isinstance(bend, Arc) and bend.angle != 0:
        if start == end or not abs(bend.angle) < 2 * math.pi:
            raise InputError(
                "an arc must join two different points and turn by less than a full circle",
                mend="Make a circle of two arcs",
            )
        return ArcEdge(start, end, float(bend.angle))
    if isinstance(bend, Curve):
        points = [start, *(_point(point) for point in bend.through), end]
        points = [p for i, p in enumerate(points) if i == 0 or p != points[i - 1]]
        if len(points) > 2:
            if start == end:
                raise InputError("a curve ends where it starts", mend="Make a loop of two curves")
            return SplineEdge(start, end, tuple(points[1:-1]))
    return LineEdge(start, end)


@dataclass(frozen=True)
class Outline:
    """A closed loop of edges, in metres and in either direction. Build one with `of`."""

    edges: tuple[Edge, ...]

    @classmethod
    def of(cls, steps: Iterable[Step]) -> "Outline":
        """The loop through points (x, y), straight except where an `Arc` or a `Curve` stands.

        The last point is joined to the first; repeated points are passed over.
        """
        points: list[Point] = []
        bends: dict[int, Arc | Curve] = {}
        for step in steps:
            if not isinstance(step, Arc | Curve):
                points.append(_point(step))
            elif not points or len(points) - 1 in bends:
                raise InputError("an arc or a curve must follow a point")
            else:
                bends[len(points) - 1] = step
        limits.enforce(len(points), limits.VERTICES, "vertices", "Use arcs or curves")
        noise = 1e-12 * float(np.abs(points).max(initial=0))
        edges = [
            _edge(start, points[(i + 1) % len(points)], bends.get(i))
            for i, start in enumerate(points)
        ]
        edges = [edge for edge in edges if math.dist(edge.start, edge.end) > noise]
        if len(edges) < (3 if all(isinstance(edge, LineEdge) for edge in edges) else 2):
            raise InputError("the outline encloses nothing", mend="Give at least three points")
        return cls(tuple(edges))

    @classmethod
    def box(cls, x: Sequence[float], y: Sequence[float]) -> "Outline":
        """The rectangle over x = (left, right) and y = (bottom, top), bottom edge first."""
        return cls.of([(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])])

    @classmethod
    def circle(cls, centre: Sequence[float], radius: float) -> "Outline":
        """A circle, as four arcs."""
        if not radius > 0:
            raise InputError("the circle's radius is not positive")
        (x, y), quarter = centre, Arc(math.pi / 2)
        points = [(x + radius, y), (x, y + radius), (x - radius, y), (x, y - radius)]
        return cls.of(step for point in points for step in (point, quarter))

    def steps(self) -> list[Step]:
        """The points, arcs and curves from which `of` builds this outline."""
        steps: list[Step] = []
        for edge in self.edges:
            steps.append(edge.start)
            if isinstance(edge, ArcEdge):
                steps.append(Arc(edge.angle))
            elif isinstance(edge, SplineEdge):
                steps.append(Curve(edge.through))
        return steps

    def mapped(self, move: Callable[[float, float], Point]) -> "Outline":
        """The outline after a shift, rotation, mirroring or uniform scaling of its points."""
        return Outline.of(map_steps(self.steps(), move))

    @cached_property
    def polygon(self) -> Floats:
        """Points along the outline, close enough together to draw it; shape (n, 2)."""
        return np.vstack(
            [
                [edge.start] if isinstance(edge, LineEdge) else edge.at(edge.stations()[:-1])
                for edge in self.edges
            ]
        )


def map_steps(steps: Iterable[Step], move: Callable[[float, float], Point]) -> list[Step]:
    """Steps after a similarity `move` of their points; a mirroring turns the arcs over."""
    origin, ex, ey = (np.array(move(*point)) for point in ((0, 0), (1, 0), (0, 1)))
    hand = math.copysign(1, float(np.linalg.det([ex - origin, ey - origin])))

    def moved(step: Step) -> Step:
        if isinstance(step, Arc):
            return Arc(hand * step.angle)
        if isinstance(step, Curve):
            return Curve([move(*point) for point in step.through])
        return move(*step)

    return [moved(step) for step in steps]


def reverse_steps(steps: Sequence[Step]) -> list[Step]:
    """The same open path, walked from its other end."""

    def turned(step: Step) -> Step:
        if isinstance(step, Arc):
            return Arc(-step.angle)
        return Curve(step.through[::-1]) if isinstance(step, Curve) else step

    return [turned(step) for step in reversed(steps)]
