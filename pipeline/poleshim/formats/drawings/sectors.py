"""Find the planes at which a drawing was cut, and test them against the poles that they make."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise, permutations, product

import numpy as np
import shapely
from shapely import affinity

from poleshim.errors import InputError
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.faces import Drawing, in_millimetres
from poleshim.geometry.poles import MAGNETS, MOST_SECTORS, Poles, completed, pockets, poles_of

SYMMETRIES = ("none", *MAGNETS, *(f"skew-{name}" for name in MAGNETS))

ON_PLANE = 1e-4
"""A vertex within this share of the drawing's size of a cut lies on it. That allows for a sloping
cut whose coordinates are rounded to a hundredth of a millimetre."""

SHORTEST_CUT = 0.01
"""A shorter share of the drawing's size along a plane is a corner that touches it."""

WIDE_MOUTH = 0.25
"""Iron that stands open by this share of its size may be half a magnet. A C's gap is narrower."""

LEAST_POCKET = 0.02
"""Air that takes a smaller share of a magnet's outline is a notch, not its aperture."""

THINNEST_YOKE = 0.08
"""Away from the origin, a shorter share of the drawing is a facet or a chamfer, not a cut."""

UNLIKE = 0.05
"""A turn from one pole to the next carries all but this share of a multipole's tips onto iron."""

MOST_SIDES = 12
"""Only this many of the longest sides of a drawing's hull are tried as cuts."""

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
    def _lines(self) -> np.ndarray:
        """The complex ends (n, 2) of the straight edges."""
        edges = [piece.edge for piece in self.drawing.pieces if isinstance(piece.edge, LineEdge)]
        return np.reshape([(edge.start, edge.end) for edge in edges], (-1, 2, 2)) @ [1, 1j]

    @property
    def _near(self) -> float:
        return ON_PLANE * self.size

    def sector(self, symmetry: str | None) -> Sector | None:
        """The sector that is drawn, with its poles; None for a whole magnet. A `symmetry` names
        the magnet. Without one, a sector whose iron does not show its kind is refused."""
        if symmetry == "none":
            return None
        at_origin = [self._with_poles(sector) for sector in self._at_origin()]
        sure = [sector for sector in at_origin if sector.poles]
        elsewhere = [] if sure else self._elsewhere()
        sure += [s for s in elsewhere if s.poles and (s.count == 1 or s.poles.order > 1)]
        doubtful = [sector for sector in at_origin if self._opens_onto(sector)]
        if sure:
            return _named(sure[0], symmetry) if symmetry else sure[0]
        for sector in doubtful:
            if symmetry:
                return _named(sector, symmetry)
            if not sector.is_on_x_axis:
                raise InputError(
                    f"it looks like the sector {sector.place} of a magnet, but its iron does not "
                    "show which symmetry that has",
                    mend="Give --symmetry dipole, quadrupole or the like, or none if it is whole",
                )
            if self.is_half():
                return replace(sector, poles=Poles(1, math.pi / 2))
        if elsewhere:
            raise InputError(
                f"it may be the sector {elsewhere[0].place} of an H dipole, or half a C",
                mend="Give the magnet's centre as --origin, or --symmetry none if it is whole",
            )
        free = (sector for sector in at_origin if not self._is_covered(0j) or sector.count == 1)
        return _named(next(free, None), symmetry) if symmetry else None

    def is_half(self) -> bool:
        """Whether the drawing stands on y = 0, or hangs from it, with room for a gap there."""
        x0, y0, x1, y1 = shapely.total_bounds(self.faces)
        plane = shapely.LineString([(x0, 0), (x1, 0)])
        lengths = shapely.length(shapely.intersection(self._solid(0j), plane))
        return 0 in (y0, y1) and 0 < lengths.sum() < MOST_IRON * (x1 - x0)

    def _solid(self, apex: complex) -> list[shapely.Polygon]:
        """The faces less the aperture, which is one of them if the cuts were drawn across it."""
        if self._is_covered(apex):
            return list(self.faces)
        return [face for face in self.faces if not self._touches(face, apex)]

    def _touches(self, face: shapely.Polygon, apex: complex) -> bool:
        return face.dwithin(shapely.Point(apex.real, apex.imag), self._near)

    def _is_covered(self, apex: complex) -> bool:
        """Whether a point is on the iron: on a face that no other continues along the outside."""
        own = [face for face in self.faces if self._touches(face, apex)]
        others = shapely.union_all([face for face in self.faces if face not in own])
        spread = np.ptp(np.reshape(others.bounds, (2, 2)), axis=0).max()
        outside = shapely.GeometryCollection(list(self.faces)).convex_hull.exterior
        is_aperture = spread > self.size / 2 and others.dwithin(outside, self._near)
        return bool(own) and not is_aperture

    def _is_cut(self, apex: complex, direction: float) -> bool:
        return self._cut_length(apex, direction) > SHORTEST_CUT * self.size

    def _cut_length(self, apex: complex, direction: float) -> float:
        """That of the faces' straight edges along a ray."""
        z = (self._lines - apex) * cmath.exp(-1j * direction)
        on = ((np.abs(z.imag) < self._near) & (z.real > -self._near)).all(axis=1)
        middles = self._lines[on].mean(axis=1)
        solid = shapely.GeometryCollection(self._solid(apex))
        bounding = shapely.dwithin(solid, shapely.points(middles.real, middles.imag), self._near)
        return float(np.abs(np.diff(z[on][bounding])).sum())

    def _holds(self, sector: Sector) -> bool:
        z = shapely.get_coordinates(self.faces) @ [1, 1j] - sector.apex
        low, high = (z * cmath.exp(-1j * direction) for direction in sector.directions)
        return bool(min(low.imag.min(), -high.imag.max()) > -self._near)

    def _at_origin(self) -> Iterator[Sector]:
        """The sectors around the origin that hold the drawing and cut it, the narrowest first."""
        ends = sorted(self._lines.ravel().tolist(), key=abs, reverse=True)
        rays = dict.fromkeys(_direction(z) for z in ends if abs(z) > SHORTEST_CUT * self.size)
        hull = np.array(_ring(shapely.GeometryCollection(self.faces).convex_hull))
        heights = (np.exp(-1j * np.array(list(rays)))[:, None] * hull).imag
        beside = np.minimum(heights.max(axis=1), -heights.min(axis=1)) < self._near
        cuts = [ray for ray in compress(rays, beside) if self._is_cut(0j, ray)]
        span = abs(cmath.phase(cmath.exp(1j * (cuts[0] - cuts[-1])))) if cuts else 0.0
        if span > math.pi / MOST_SECTORS and not self._is_covered(0j):
            _check_span(span)
        for count in range(MOST_SECTORS, 0, -1) if cuts else ():
            firsts = [*cuts, *(cut - math.pi / count for cut in cuts)]
            for sector in (Sector(0j, first, count) for first in firsts):
                if self._holds(sector):
                    both = all(self._is_cut(0j, ray) for ray in sector.directions)
                    if both or count == 1 or self._is_split(sector):
                        yield sector
                        if count > 1:
                            break

    def _is_split(self, sector: Sector) -> bool:
        """Whether it is part of a normal quadrupole whose yoke is open between two poles."""
        poles = self._with_poles(sector).poles if sector.count in (2, 4) else None
        if not poles or poles.order != 2:
            return False
        uncut = [ray for ray in sector.directions if not self._is_cut(0j, ray)]
        return all(poles.condition(ray) == "flux-normal" for ray in (0, *uncut))

    def _elsewhere(self) -> list[Sector]:
        """Sectors away from the origin. One that misses it by a hair has a gap in its joints."""
        iron = shapely.union_all(self.faces)
        for candidates in (self._halves, self._wedges, self._halves_of_a_c):
            tried = map(self._with_poles, candidates(iron))
            for sector in (own for own in tried if self._is_telling(own, iron)):
                at_origin = replace(sector, apex=0j)
                is_near = abs(sector.apex) < SHORTEST_CUT * self.size and self._holds(at_origin)
                return [at_origin if is_near else sector]
        return []

    def _is_telling(self, sector: Sector, iron: shapely.Geometry) -> bool:
        """Only salient poles count, since any L or U is a part of some window frame, and a half
        must be cut between them, or any C would be half an H."""
        if not (sector.poles and sector.poles.salient):
            return False
        bore = iron.distance(shapely.Point(sector.apex.real, sector.apex.imag))
        shortest = min(self._cut_length(sector.apex, ray) for ray in sector.directions)
        kinds = map(sector.poles.condition, sector.directions)
        if sector.poles.order > 1:  # or the tapered jaws of a whole C would pass for a half
            tips = next(self._wholes(sector)) & shapely.Point(0, 0).buffer(3 * bore)
            turned = affinity.rotate(tips, 180 / sector.poles.order, (0, 0))
            if (tips - turned).area > UNLIKE * tips.area:
                return False
        return "flux-normal" in kinds or (sector.count > 1 and shortest > bore)

    def _wedges(self, iron: shapely.Geometry) -> Iterator[Sector]:
        """Between each two of the longest straight edges on the hull that meet in the air, where
        the iron between them stands open towards that point."""
        cuts = [
            (start, along)
            for start, along in self._sides(iron)[:MOST_SIDES]
            if self._cut_length(start, cmath.phase(along)) > THINNEST_YOKE * self.size
        ]
        mouths = iron.convex_hull.exterior - iron.buffer(self._near)
        for (a, outward), (b, inward) in permutations(cuts, 2):
            span = cmath.phase(-inward / outward)
            count = round(math.pi / span) if span > math.pi / MOST_SECTORS else 0
            if count > 1 and abs(span - math.pi / count) < 10 * ON_PLANE:
                apex = a + outward * ((b - a) / inward).imag / (outward / inward).imag
                apex = complex(round(apex.real, 9), round(apex.imag, 9))
                sector = Sector(apex, _direction(outward), count)
                inside = shapely.MultiPoint([(z.real, z.imag) for z in (apex, a, b + inward)])
                opening = (mouths & inside.convex_hull.buffer(self._near)).length
                is_open = opening > WIDE_MOUTH * abs(b + inward - a)
                if is_open and not self._is_covered(apex) and self._holds(sector):
                    yield sector

    def _mouths(self, iron: shapely.Geometry) -> Iterator[tuple[complex, complex, complex]]:
        """The ends of each side of the hull in which the iron stands wide open, and the middle
        of that opening."""
        for start, along in self._sides(iron)[:MOST_SIDES]:
            side = shapely.LineString([(z.real, z.imag) for z in (start, start + along)])
            mouth = max(shapely.get_parts(side - iron.buffer(self._near)), key=shapely.length)
            if mouth.length > WIDE_MOUTH * self.size:
                yield start, start + along, complex(*mouth.centroid.coords[0])

    def _halves(self, iron: shapely.Geometry) -> Iterator[Sector]:
        """Cut through the legs on both sides of a wide opening."""
        for start, end, middle in self._mouths(iron):
            if self._is_cut(start, cmath.phase(end - start)):
                yield Sector(middle, _direction(end - start), 1)

    def _halves_of_a_c(self, iron: shapely.Geometry) -> Iterator[Sector]:
        """Cut through a leg along a level side, from which a wide opening reaches to the pole."""
        levels = [(leg, level) for leg, level in self._sides(iron) if level.imag == 0]
        for (*ends, _), (leg, level) in product(self._mouths(iron), levels):
            for near, pole in permutations(ends):
                if min(abs(near - leg), abs(near - leg - level)) < self._near:
                    yield Sector(complex(pole.real, leg.imag), _direction(level), 1)

    def _sides(self, iron: shapely.Geometry) -> list[tuple[complex, complex]]:
        """The start of each side of the hull and the step along it, the longest first."""
        hull = _ring(iron.convex_hull.simplify(self._near))
        sides = [(a, b - a) for a, b in pairwise([*hull, hull[0]])]
        return sorted(sides, key=lambda side: -abs(side[1]))

    def _wholes(self, sector: Sector) -> Iterator[shapely.Geometry]:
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

    def _with_poles(self, sector: Sector) -> Sector:
        """Poles on the x axis count only if they are salient and of the largest face, for that is
        where the coils and the legs of a normal magnet lie."""
        if not self._opens_onto(sector):
            return sector
        for alone, poles in enumerate(map(poles_of, self._wholes(sector))):
            if poles and all(map(poles.condition, sector.directions)):
                is_normal = poles.condition(0) == "flux-normal"
                if (poles.salient and alone) or (is_normal and (poles.salient or poles.order == 1)):
                    return replace(sector, poles=poles)
        return sector

    def _opens_onto(self, sector: Sector) -> bool:
        """Whether the whole magnet's largest pocket of air holds the apex, as an aperture does, or
        is anywhere on the median plane. That of a whole magnet that stands on a plane is not."""
        line = shapely.LineString([(-1e3 * self.size, 0), (1e3 * self.size, 0)])
        middle = line if sector.is_on_x_axis else shapely.Point(0, 0)
        return any(
            air.area > LEAST_POCKET * whole.convex_hull.area and air.intersects(middle)
            for whole in self._wholes(sector)
            for air in pockets(whole)[:1]
        )


def _ring(polygon: shapely.Polygon) -> list[complex]:
    """The corners, counter-clockwise."""
    return [complex(*point) for point in shapely.orient_polygons(polygon).exterior.coords[:-1]]


def _direction(along: complex) -> float:
    """A direction, as a multiple of half a degree if it is one but for rounding."""
    angle = cmath.phase(along)
    rounded = math.radians(round(2 * math.degrees(angle)) / 2)
    return rounded if abs(angle - rounded) < ON_PLANE else angle


def _check_span(span: float) -> None:
    if abs(span - math.pi / round(math.pi / span)) > 10 * ON_PLANE:
        raise InputError(
            f"it looks like a sector of {math.degrees(span):.4g}°, whose mirror images do not make "
            "a whole magnet",
            mend="Draw a sector that goes into 180° evenly, or give --symmetry none if it is whole",
        )


def _named(sector: Sector | None, symmetry: str) -> Sector:
    """The sector as a part of the magnet that the user names."""
    if sector is None:
        raise InputError(
            f"it is not cut like a sector of a {symmetry}",
            mend="Give the point where its cuts meet as --origin, or --symmetry none",
        )
    order, found = MAGNETS.index(symmetry.removeprefix("skew-")) + 1, sector.poles
    if found and found.salient and found.order == order:
        return sector
    poles = Poles(order, 0.0 if symmetry.startswith("skew-") else math.pi / 2 / order)
    if not all(map(poles.condition, sector.directions)):
        raise InputError(
            f"the sector {sector.place} does not end on the symmetry planes of a {symmetry}",
            mend="Name another --symmetry, or turn the drawing",
        )
    return replace(sector, poles=poles)
