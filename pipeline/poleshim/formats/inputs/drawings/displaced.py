"""Find a sector whose centre was not drawn at the origin."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, permutations, product

import shapely
from shapely import affinity

from poleshim.formats.inputs.drawings.parts import (
    ON_PLANE,
    SHORTEST_CUT,
    Parts,
    Sector,
    corners,
    rounded_direction,
)
from poleshim.geometry.poles import MOST_SECTORS

WIDE_MOUTH = 0.25
"""Iron that stands open by this share of its size may be half a magnet. A C's gap is narrower."""


THINNEST_YOKE = 0.08
"""Away from the origin, a shorter share of the drawing is a facet or a chamfer, not a cut."""


UNLIKE = 0.05
"""A turn from one pole to the next carries all but this share of a multipole's tips onto iron."""


MOST_SIDES = 12
"""Only this many of the longest sides of a drawing's hull are tried as cuts."""


def displaced_sectors(parts: Parts) -> list[Sector]:
    """Sectors away from the origin. One that misses it by a hair has a gap in its joints."""
    iron = shapely.union_all(parts.faces)
    for candidates in (_halves, _wedges, _halves_of_a_c):
        tried = map(parts.with_poles, candidates(parts, iron))
        for sector in (own for own in tried if _is_telling(parts, own, iron)):
            at_origin = replace(sector, apex=0j)
            is_near = abs(sector.apex) < SHORTEST_CUT * parts.size and parts.holds(at_origin)
            return [at_origin if is_near else sector]
    return []


def _is_telling(parts: Parts, sector: Sector, iron: shapely.Geometry) -> bool:
    """Only salient poles count, since any L or U is a part of some window frame, and a half
    must be cut between them, or any C would be half an H."""
    if not (sector.poles and sector.poles.salient):
        return False
    bore = iron.distance(shapely.Point(sector.apex.real, sector.apex.imag))
    shortest = min(parts.cut_length(sector.apex, ray) for ray in sector.directions)
    kinds = map(sector.poles.condition, sector.directions)
    if sector.poles.order > 1:  # or the tapered jaws of a whole C would pass for a half
        tips = next(parts.wholes(sector)) & shapely.Point(0, 0).buffer(3 * bore)
        turned = affinity.rotate(tips, 180 / sector.poles.order, (0, 0))
        if (tips - turned).area > UNLIKE * tips.area:
            return False
    return "flux-normal" in kinds or (sector.count > 1 and shortest > bore)


def _wedges(parts: Parts, iron: shapely.Geometry) -> Iterator[Sector]:
    """Between each two of the longest straight edges on the hull that meet in the air, where
    the iron between them stands open towards that point."""
    cuts = [
        (start, along)
        for start, along in _sides(parts, iron)[:MOST_SIDES]
        if parts.cut_length(start, cmath.phase(along)) > THINNEST_YOKE * parts.size
    ]
    mouths = iron.convex_hull.exterior - iron.buffer(parts.near)
    for (a, outward), (b, inward) in permutations(cuts, 2):
        span = cmath.phase(-inward / outward)
        count = round(math.pi / span) if span > math.pi / MOST_SECTORS else 0
        if count > 1 and abs(span - math.pi / count) < 2 * ON_PLANE:
            apex = a + outward * ((b - a) / inward).imag / (outward / inward).imag
            apex = complex(round(apex.real, 9), round(apex.imag, 9))
            sector = Sector(apex, rounded_direction(outward), count)
            inside = shapely.MultiPoint([(z.real, z.imag) for z in (apex, a, b + inward)])
            opening = (mouths & inside.convex_hull.buffer(parts.near)).length
            is_open = opening > WIDE_MOUTH * abs(b + inward - a)
            if is_open and not parts.is_covered(apex) and parts.holds(sector):
                yield sector


def _mouths(parts: Parts, iron: shapely.Geometry) -> Iterator[tuple[complex, complex, complex]]:
    """The ends of each side of the hull in which the iron stands wide open, and the middle
    of that opening."""
    for start, along in _sides(parts, iron)[:MOST_SIDES]:
        side = shapely.LineString([(z.real, z.imag) for z in (start, start + along)])
        mouth = max(shapely.get_parts(side - iron.buffer(parts.near)), key=shapely.length)
        if mouth.length > WIDE_MOUTH * parts.size:
            yield start, start + along, complex(*mouth.centroid.coords[0])


def _halves(parts: Parts, iron: shapely.Geometry) -> Iterator[Sector]:
    """Cut through the legs on both sides of a wide opening."""
    for start, end, middle in _mouths(parts, iron):
        if parts.is_cut(start, cmath.phase(end - start)):
            yield Sector(middle, rounded_direction(end - start), 1)


def _halves_of_a_c(parts: Parts, iron: shapely.Geometry) -> Iterator[Sector]:
    """Cut through a leg along a level side, from which a wide opening reaches to the pole."""
    levels = [(leg, level) for leg, level in _sides(parts, iron) if level.imag == 0]
    for (*ends, _), (leg, level) in product(_mouths(parts, iron), levels):
        for near, pole in permutations(ends):
            if min(abs(near - leg), abs(near - leg - level)) < parts.near:
                yield Sector(complex(pole.real, leg.imag), rounded_direction(level), 1)


def _sides(parts: Parts, iron: shapely.Geometry) -> list[tuple[complex, complex]]:
    """The start of each side of the hull and the step along it, the longest first."""
    hull = corners(iron.convex_hull.simplify(parts.near))
    sides = [(a, b - a) for a, b in pairwise([*hull, hull[0]])]
    return sorted(sides, key=lambda side: -abs(side[1]))
