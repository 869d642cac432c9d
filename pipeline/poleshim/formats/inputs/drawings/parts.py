"""The faces of a drawing, and the magnet that they make if they are taken as a sector."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from poleshim.arrays import Complexes
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.faces import Drawing
from poleshim.geometry.points import (
    ORIGIN,
    complex_points,
    filled,
    in_millimetres,
    pairs,
    size_of,
    xy,
)
from poleshim.geometry.poles import Poles, completed, pockets, poles_of

ON_PLANE = 5e-4
"""A vertex within this share of the drawing's size of a cut lies on it. A drawing may be as
careless there as it is where its lines meet."""

SHORTEST_CUT = 0.01
"""Iron that lies along a plane for less than this share of the drawing's size is not cut by the
plane. It only touches it with a corner."""

LEAST_POCKET = 0.02
"""Air that takes a smaller share of a magnet's outline is a notch, and not its aperture."""

MOST_IRON = 0.75
"""Iron along more than this share of a drawing's width leaves no room for a gap. That side is then
the magnet's base, and not its median plane."""


@dataclass(frozen=True)
class Sector:
    """The part of a magnet that reaches counter-clockwise from the direction `first`, through
    180°/`count` around its `apex`. `poles` are the whole magnet's, once they are known."""

    apex: complex
    first: float
    count: int
    poles: Poles | None = None

    @property
    def directions(self) -> tuple[float, float]:
        """The directions of the two cuts, in radians."""
        return self.first, self.first + math.pi / self.count

    @property
    def conditions(self) -> list[Any]:
        """The condition that the poles give each cut, or None where it is no symmetry plane."""
        return [self.poles and self.poles.condition(cut) for cut in self.directions]

    @property
    def is_on_x_axis(self) -> bool:
        """Whether it is the half above or below y = 0."""
        return self.count == 1 and self.apex.imag == 0 and abs(math.sin(self.first)) < 1e-9

    def __str__(self) -> str:
        low, high = (f"{round(math.degrees(angle), 3) + 0:g}°" for angle in self.directions)
        return f"the sector from {low} to {high} around {in_millimetres(xy(self.apex))}"


class Parts:
    """The `faces` of a drawing, the largest first. Which of them are iron is not yet known, so
    `iron` is all of them. A point that is within `near` of a line lies on it."""

    def __init__(self, drawing: Drawing) -> None:
        self.faces, self.size = drawing.faces, size_of(drawing.faces)
        self.near = ON_PLANE * self.size
        straight = [piece.edge.ends for piece in drawing.pieces if isinstance(piece.edge, LineEdge)]
        self.lines: Complexes = np.reshape(straight, (-1, 2, 2)) @ [1, 1j]
        """The ends (n, 2) of the straight edges."""

    @cached_property
    def iron(self) -> shapely.Geometry:
        return shapely.union_all(self.faces)

    @cached_property
    def hull(self) -> shapely.Polygon:
        return shapely.GeometryCollection(self.faces).convex_hull

    def is_half(self) -> bool:
        """Whether the drawing stands on y = 0, or hangs from it, with room for a gap there."""
        x0, y0, x1, y1 = self.hull.bounds
        plane = shapely.LineString([(x0, 0), (x1, 0)])
        lengths = shapely.length(shapely.intersection(self._solid(0j), plane))
        return 0 in (y0, y1) and 0 < lengths.sum() < MOST_IRON * (x1 - x0)

    def _solid(self, apex: complex) -> list[shapely.Polygon]:
        """The faces less the aperture, which is one of them if the cuts were drawn across it."""
        return self.faces if self.is_covered(apex) else self._apart_from(apex)

    def _apart_from(self, apex: complex) -> list[shapely.Polygon]:
        return [face for face in self.faces if not face.dwithin(shapely.Point(xy(apex)), self.near)]

    def is_covered(self, apex: complex) -> bool:
        """Whether a point is on the iron. A face that holds the point is the aperture instead, if
        the other faces span half the drawing and reach its outside."""
        apart = self._apart_from(apex)
        others = shapely.GeometryCollection(apart)
        is_wide = size_of(others) > self.size / 2
        is_aperture = is_wide and others.dwithin(self.hull.exterior, self.near)
        return len(apart) < len(self.faces) and not is_aperture

    def is_cut(self, apex: complex, direction: float) -> bool:
        """Whether the iron is cut along the ray from the apex in a direction."""
        return self.cut_length(apex, direction) > SHORTEST_CUT * self.size

    def cut_length(self, apex: complex, direction: float) -> float:
        """The length of the iron's straight edges along that ray."""
        z = (self.lines - apex) * cmath.exp(-1j * direction)
        on_ray = self.lines[((np.abs(z.imag) < self.near) & (z.real > -self.near)).all(axis=1)]
        solid = shapely.GeometryCollection(self._solid(apex))
        bounding = solid.dwithin(shapely.points(pairs(on_ray.mean(axis=1))), self.near)
        return float(np.abs(np.diff(on_ray[bounding])).sum())

    def lie_in(self, sector: Sector) -> bool:
        """Whether all the faces lie between the sector's cuts."""
        z = complex_points(self.hull) - sector.apex
        low, high = (z * cmath.exp(-1j * direction) for direction in sector.directions)
        return bool(min(low.imag.min(), -high.imag.max()) > -self.near)

    def wholes(self, sector: Sector) -> Iterator[shapely.Geometry]:
        """Two guesses at the whole magnet, with its apex at the origin. The first is made of all
        the faces that are not inside another, and may have coils for poles. The second is made of
        the largest face alone, and may lack its poles."""
        solid = self._solid(sector.apex)
        inner = shapely.STRtree(solid).query(filled(solid), "contains_properly")[1].tolist()
        for faces in ([f for k, f in enumerate(solid) if k not in inner], solid[:1]):
            yield completed(shapely.union_all(faces), sector.first, sector.count, sector.apex)

    def with_poles(self, sector: Sector) -> Sector:
        """The sector with its poles, if the iron shows them. Poles on the x axis count only if
        they are salient and of the largest face, for a normal magnet has its coils and legs there.
        """
        if not self.opens_onto(sector):
            return sector
        for of_largest, poles in enumerate(map(poles_of, self.wholes(sector))):
            found = replace(sector, poles=poles)
            if poles and all(found.conditions):
                is_normal = poles.condition(0) == "flux-normal"
                is_clear = poles.salient or (is_normal and poles.order == 1)
                if is_clear and (is_normal or of_largest):
                    return found
        return sector

    def opens_onto(self, sector: Sector) -> bool:
        """Whether the whole magnet's largest pocket of air holds the apex, as an aperture does, or
        is anywhere on the median plane. That of a whole magnet that stands on a plane is not."""
        line = shapely.LineString([(-1e3 * self.size, 0), (1e3 * self.size, 0)])
        middle = line if sector.is_on_x_axis else ORIGIN
        return any(
            air.area > LEAST_POCKET * whole.convex_hull.area and air.intersects(middle)
            for whole in self.wholes(sector)
            for air in pockets(whole)[:1]
        )
