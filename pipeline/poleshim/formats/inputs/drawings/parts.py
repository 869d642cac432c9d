"""The faces of a drawing, and the magnet that they make if they are taken as a sector."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import affinity

from poleshim.geometry.edges import LineEdge
from poleshim.geometry.faces import Drawing, in_millimetres
from poleshim.geometry.poles import Poles, completed, pockets, poles_of

ON_PLANE = 5e-4
"""A vertex within this share of the drawing's size of a cut lies on it. A drawing may be as
careless there as it is where its lines meet."""


SHORTEST_CUT = 0.01
"""A shorter share of the drawing's size along a plane is a corner that touches it."""


LEAST_POCKET = 0.02
"""Air that takes a smaller share of a magnet's outline is a notch, not its aperture."""


MOST_IRON = 0.75
"""Iron along more of a drawing's width than this leaves no room for a gap: it is the base."""


@dataclass(frozen=True)
class Sector:
    """What lies counter-clockwise of the direction `first` from the `apex`, within 180°/`count`."""

    apex: complex
    first: float
    count: int
    poles: Poles | None = None

    @property
    def directions(self) -> tuple[float, float]:
        """Those of the two cuts."""
        return self.first, self.first + math.pi / self.count

    @property
    def is_on_x_axis(self) -> bool:
        """Whether it is the half above or below y = 0."""
        return self.count == 1 and self.apex.imag == 0 and abs(math.sin(self.first)) < 1e-9

    @property
    def place(self) -> str:
        """In words."""
        low, high = (f"{round(math.degrees(angle), 3) + 0:g}°" for angle in self.directions)
        return f"from {low} to {high} around {in_millimetres((self.apex.real, self.apex.imag))}"


@dataclass(frozen=True, eq=False)
class Parts:
    """The faces of a drawing, the largest first. Which of them are iron is not yet known."""

    drawing: Drawing

    @property
    def faces(self) -> list[shapely.Polygon]:
        """The enclosed areas."""
        return self.drawing.faces

    @cached_property
    def size(self) -> float:
        """The longer side of the box around them."""
        return float(np.ptp(shapely.total_bounds(self.faces).reshape(2, 2), axis=0).max())

    @cached_property
    def lines(self) -> np.ndarray:
        """The complex ends (n, 2) of the straight edges."""
        edges = [piece.edge for piece in self.drawing.pieces if isinstance(piece.edge, LineEdge)]
        return np.reshape([(edge.start, edge.end) for edge in edges], (-1, 2, 2)) @ [1, 1j]

    @property
    def near(self) -> float:
        return ON_PLANE * self.size

    def is_half(self) -> bool:
        """Whether the drawing stands on y = 0, or hangs from it, with room for a gap there."""
        x0, y0, x1, y1 = shapely.total_bounds(self.faces)
        plane = shapely.LineString([(x0, 0), (x1, 0)])
        lengths = shapely.length(shapely.intersection(self._solid(0j), plane))
        return 0 in (y0, y1) and 0 < lengths.sum() < MOST_IRON * (x1 - x0)

    def _solid(self, apex: complex) -> list[shapely.Polygon]:
        """The faces less the aperture, which is one of them if the cuts were drawn across it."""
        if self.is_covered(apex):
            return list(self.faces)
        return [face for face in self.faces if not self._touches(face, apex)]

    def _touches(self, face: shapely.Polygon, apex: complex) -> bool:
        return face.dwithin(shapely.Point(apex.real, apex.imag), self.near)

    def is_covered(self, apex: complex) -> bool:
        """Whether a point is on the iron: on a face that no other continues along the outside."""
        own = [face for face in self.faces if self._touches(face, apex)]
        others = shapely.union_all([face for face in self.faces if face not in own])
        spread = np.ptp(np.reshape(others.bounds, (2, 2)), axis=0).max()
        outside = shapely.GeometryCollection(list(self.faces)).convex_hull.exterior
        is_aperture = spread > self.size / 2 and others.dwithin(outside, self.near)
        return bool(own) and not is_aperture

    def is_cut(self, apex: complex, direction: float) -> bool:
        return self.cut_length(apex, direction) > SHORTEST_CUT * self.size

    def cut_length(self, apex: complex, direction: float) -> float:
        """That of the faces' straight edges along a ray."""
        z = (self.lines - apex) * cmath.exp(-1j * direction)
        on = ((np.abs(z.imag) < self.near) & (z.real > -self.near)).all(axis=1)
        middles = self.lines[on].mean(axis=1)
        solid = shapely.GeometryCollection(self._solid(apex))
        bounding = shapely.dwithin(solid, shapely.points(middles.real, middles.imag), self.near)
        return float(np.abs(np.diff(z[on][bounding])).sum())

    def holds(self, sector: Sector) -> bool:
        z = shapely.get_coordinates(self.faces) @ [1, 1j] - sector.apex
        low, high = (z * cmath.exp(-1j * direction) for direction in sector.directions)
        return bool(min(low.imag.min(), -high.imag.max()) > -self.near)

    def wholes(self, sector: Sector) -> Iterator[shapely.Geometry]:
        """The magnet about the apex: of all the faces that are not inside another, and then of
        the largest alone. The first may have coils for poles, and the second may lack its poles."""
        solid = self._solid(sector.apex)
        filled = shapely.polygons(shapely.get_exterior_ring(solid))
        inner = shapely.STRtree(solid).query(filled, "contains_properly")[1].tolist()
        for faces in ([f for k, f in enumerate(solid) if k not in inner], solid[:1]):
            part = affinity.translate(
                shapely.union_all(faces), -sector.apex.real, -sector.apex.imag
            )
            yield completed(part, sector.first, sector.count)

    def with_poles(self, sector: Sector) -> Sector:
        """Poles on the x axis count only if they are salient and of the largest face, for that is
        where the coils and the legs of a normal magnet lie."""
        if not self.opens_onto(sector):
            return sector
        for alone, poles in enumerate(map(poles_of, self.wholes(sector))):
            if poles and all(map(poles.condition, sector.directions)):
                is_normal = poles.condition(0) == "flux-normal"
                if (poles.salient and alone) or (is_normal and (poles.salient or poles.order == 1)):
                    return replace(sector, poles=poles)
        return sector

    def opens_onto(self, sector: Sector) -> bool:
        """Whether the whole magnet's largest pocket of air holds the apex, as an aperture does, or
        is anywhere on the median plane. That of a whole magnet that stands on a plane is not."""
        line = shapely.LineString([(-1e3 * self.size, 0), (1e3 * self.size, 0)])
        middle = line if sector.is_on_x_axis else shapely.Point(0, 0)
        return any(
            air.area > LEAST_POCKET * whole.convex_hull.area and air.intersects(middle)
            for whole in self.wholes(sector)
            for air in pockets(whole)[:1]
        )


def corners(polygon: shapely.Polygon) -> list[complex]:
    """The corners, counter-clockwise."""
    return [complex(*point) for point in shapely.orient_polygons(polygon).exterior.coords[:-1]]


def rounded_direction(along: complex) -> float:
    """A direction, as a multiple of half a degree if it is one but for rounding."""
    angle = cmath.phase(along)
    rounded = math.radians(round(2 * math.degrees(angle)) / 2)
    return rounded if abs(angle - rounded) < ON_PLANE else angle
