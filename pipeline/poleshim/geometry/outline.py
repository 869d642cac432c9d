"""A closed outline of straight edges, arcs and smooth curves."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from poleshim import limits
from poleshim.arguments import check_fields, public
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge, SplineEdge
from poleshim.geometry.points import Point


@dataclass(frozen=True)
class Arc:
    """A step of `Outline.of` that joins the points before and after it by a circular arc.

    Attributes:
        angle: How far the arc turns, in radians. A positive angle turns counter-clockwise.

    Example:
        >>> import poleshim
        >>> half_disc = poleshim.Outline.of([(0.01, 0), poleshim.Arc(3.141593), (-0.01, 0)])
        >>> len(half_disc.edges)
        2
    """

    angle: float

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class Curve:
    """A step of `Outline.of` that joins the points before and after it by a cubic spline.

    Attributes:
        through: The points (x, y) between those two that the spline passes through, in m.

    Example:
        >>> import poleshim
        >>> crown = poleshim.Curve([(0.02, 0.004), (0.01, 0.005)])
        >>> len(poleshim.Outline.of([(0, 0), (0.03, 0), crown]).edges)
        2
    """

    through: Sequence[Any] | Floats

    def __post_init__(self) -> None:
        if not isinstance(self.through, Iterable):  # `Outline.of` checks the points themselves
            raise InputError("it is not a list of points", place="through")


Step: TypeAlias = Sequence[float] | Floats | Arc | Curve


def checked_point(step: Any) -> Point:
    """Two finite numbers as a pair of floats. Anything else is refused."""
    with suppress(TypeError, ValueError):
        x, y = step
        if math.isfinite(x) and math.isfinite(y):
            return float(x), float(y)
    raise InputError(f"{step!s:.60} is not a point", mend="Give two finite numbers, [x, y]")


def _edge(start: Point, end: Point, bend: Arc | Curve | None) -> Edge:
    if isinstance(bend, Arc) and bend.angle != 0:
        if start == end or not abs(bend.angle) < 2 * math.pi:
            raise InputError(
                "an arc must join two different points and turn by less than a full circle",
                mend="Make a circle of two arcs",
            )
        return ArcEdge(start, end, float(bend.angle))
    if isinstance(bend, Curve):
        points = [start, *map(checked_point, bend.through), end]
        points = [p for i, p in enumerate(points) if i == 0 or p != points[i - 1]]
        if len(points) > 2:
            if start == end:
                raise InputError("a curve ends where it starts", mend="Make a loop of two curves")
            return SplineEdge(start, end, tuple(points[1:-1]))
    return LineEdge(start, end)


@dataclass(frozen=True)
class Outline:
    """A closed loop, which may run in either direction. Build one with `of`, `box` or `circle`.

    Attributes:
        edges: Its straight edges, arcs and splines in order, each with a `start` and an `end` in m.

    Example:
        >>> import poleshim
        >>> wedge = poleshim.Outline.of([(0, 0), (0.04, 0), (0, 0.03)])
        >>> wedge.mapped(lambda x, y: (-x, y)).steps()
        [(-0.0, 0.0), (-0.04, 0.0), (-0.0, 0.03)]
    """

    edges: tuple[Edge, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.edges, Sequence) or not all(isinstance(e, Edge) for e in self.edges):
            raise InputError("they are not edges", place="edges", mend="Give points to Outline.of")

    @classmethod
    @public
    def of(cls, steps: Iterable) -> "Outline":
        """The loop through a list of points. The last point is joined to the first.

        Args:
            steps: Points (x, y) in m. Two are joined by a straight edge, unless an `Arc` or a
                `Curve` stands between them. A repeated point is passed over.
        """
        points: list[Point] = []
        bends: dict[int, Arc | Curve] = {}
        for step in steps:
            if not isinstance(step, Arc | Curve):
                points.append(checked_point(step))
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
        edges = [edge for edge in edges if abs(edge.chord) > noise]
        if len(edges) < (3 if all(isinstance(edge, LineEdge) for edge in edges) else 2):
            raise InputError("the outline encloses nothing", mend="Give at least three points")
        return cls(tuple(edges))

    @classmethod
    @public
    def box(cls, x: Sequence[float], y: Sequence[float]) -> "Outline":
        """A rectangle, with its bottom edge first.

        Args:
            x: Its left and right ends, in m.
            y: Its lower and upper ends, in m.
        """
        if len(x) != 2 or len(y) != 2:
            raise InputError("a range is not two numbers", mend="Give its lower and upper ends")
        return cls.of([(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])])

    @classmethod
    @public
    def circle(cls, centre: Sequence[float], radius: float) -> "Outline":
        """A circle, made of four arcs.

        Args:
            centre: Its centre (x, y), in m.
            radius: Its radius, in m.
        """
        if not radius > 0:
            raise InputError("the circle's radius is not positive")
        (x, y), quarter = checked_point(centre), Arc(math.pi / 2)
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
        """The outline after a shift, a rotation, a mirroring or a uniform scaling.

        Args:
            move: A function of x and y that gives the point's new place.
        """
        return Outline.of(map_steps(self.steps(), move))

    def drawn_onto(self, lines: Sequence[Edge], distances: tuple[float, float]) -> "Outline":
        """The outline with each point moved onto any of some straight `lines` whose distance from
        it lies in a range. That mends the rounding of a drawing."""

        def move(x: float, y: float) -> Point:
            for line in lines:
                if (
                    distances[0]
                    < math.dist(foot := line.nearest_point((x, y)), (x, y))
                    <= distances[1]
                ):
                    x, y = foot
            return x, y

        moves = lines and any(move(*edge.start) != edge.start for edge in self.edges)
        return self.mapped(move) if moves else self

    @cached_property
    def polygon(self) -> Floats:
        """Points (n, 2) along the outline in m, close enough together to draw it."""
        paths = [[e.start] if isinstance(e, LineEdge) else e.path[:-1] for e in self.edges]
        return np.vstack(paths)


def map_steps(steps: Iterable[Step], move: Callable[[float, float], Point]) -> list[Step]:
    """Steps after a `move` of their points that keeps shapes. A mirroring turns the arcs over."""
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
