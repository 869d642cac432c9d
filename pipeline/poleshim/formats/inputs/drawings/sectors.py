"""Decide which sector of which magnet a drawing is, or refuse to guess."""

import cmath
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, pairwise, permutations, product

import numpy as np
import shapely

from poleshim.errors import InputError, warn
from poleshim.formats.inputs.drawings.parts import ON_PLANE, SHORTEST_CUT, Parts, Sector
from poleshim.geometry.gaps import are_alike
from poleshim.geometry.points import ORIGIN, complex_points, middle_of, pairs, rounded, spot_in, xy
from poleshim.geometry.poles import MAGNETS, MOST_SECTORS, Poles, completed, poles_of, sector_count

SYMMETRIES = ("none", *MAGNETS, *(f"skew-{name}" for name in MAGNETS))

Sides = list[tuple[complex, complex]]
"""The start of each side of a drawing's hull and the step along it, the longest side first."""

UPRIGHT_DIPOLE = Poles(1, math.pi / 2)

SPAN_ERROR = 2 * ON_PLANE
"""Radians. Each of a sector's two cuts may be turned by as much as `ON_PLANE` allows."""

WIDE_MOUTH = 0.25
"""Iron that stands open by this share of its size may be half a magnet. A C's gap is narrower."""

THINNEST_YOKE = 0.08
"""Away from the origin, an edge that is shorter than this share of the drawing is taken for a
facet or a chamfer, and not for a cut through the yoke."""

UNLIKE_TIPS = 0.05
"""A turn from one pole to the next carries all but this share of a multipole's tips onto iron.
The tapered jaws of a whole C, mirrored as if it were a half, differ by more."""

LARGEST_KEY = 0.1
"""A greater share of the iron beyond a cut is more of the magnet, and not a key in the joint."""

MOST_SIDES, MOST_RAYS = 12, 4
"""Only this many of the longest sides of the hull, and of the longest radial edges, are tried as
cuts. Every pair of them has to be tried, and cuts are among the longest."""


def sector_of(parts: Parts, symmetry: str | None) -> Sector | None:
    """The sector that is drawn, with its poles; a whole magnet has none. A `symmetry` names the
    magnet. Without one, a sector whose iron does not show its kind is refused."""
    if symmetry == "none":
        return None
    _refuse_keyed_sector(parts)
    at_origin = [parts.with_poles(sector) for sector in _at_origin(parts)]
    sure = [sector for sector in at_origin if sector.poles]
    elsewhere = [] if sure else _displaced(parts)
    sure += [s for s in elsewhere if s.poles and (s.count == 1 or s.poles.order > 1)]
    doubtful = [sector for sector in at_origin if parts.opens_onto(sector)]
    if sure:
        return _named(sure[0], symmetry) if symmetry else sure[0]
    for sector in doubtful:
        if symmetry:
            return _named(sector, symmetry)
        if not sector.is_on_x_axis:
            raise InputError(
                f"it looks like {sector} of a magnet, but its iron does not show which symmetry "
                "that has",
                mend="Give --symmetry dipole, quadrupole or the like, or none if it is whole",
            )
        if parts.is_half():
            return replace(sector, poles=UPRIGHT_DIPOLE)
    if elsewhere:
        raise InputError(
            f"it may be {elsewhere[0]} of an H dipole, or half a C",
            mend="Give the magnet's centre as --origin, or --symmetry none if it is whole",
        )
    free = (sector for sector in at_origin if not parts.is_covered(0j) or sector.count == 1)
    return _named(next(free, None), symmetry) if symmetry else None


def round_half(parts: Parts, symmetry: str | None, file: object) -> Sector | None:
    """A round magnet's half, if that is what is drawn. Only its median plane can be a cut."""
    _, low, _, high = parts.hull.bounds
    if symmetry not in (None, "none", "dipole") or (symmetry == "dipole" and low < 0 < high):
        mend = "Give --symmetry dipole for the half on one side of y = 0, or none"
        raise InputError(f"this round magnet cannot be a part of a {symmetry}", mend=mend)
    if symmetry == "dipole" or (not symmetry and parts.is_half()):
        return Sector(0j, 0.0 if high > 0 else -math.pi, 1, UPRIGHT_DIPOLE)
    if not symmetry and 0 in (low, high):
        warn(f"{file}: it ends at y = 0, but was taken as whole. A half needs --symmetry dipole.")
    return None


def _at_origin(parts: Parts) -> Iterator[Sector]:
    """The sectors around the origin that hold the drawing and cut it, the narrowest first."""
    ends = sorted(parts.lines.ravel().tolist(), key=abs, reverse=True)
    rays = dict.fromkeys(_direction(z) for z in ends if abs(z) > SHORTEST_CUT * parts.size)
    heights = np.outer(np.exp(-1j * np.array(list(rays))), complex_points(parts.hull)).imag
    beside = np.minimum(heights.max(axis=1), -heights.min(axis=1)) < parts.near
    cuts = [ray for ray in compress(rays, beside) if parts.is_cut(0j, ray)]
    span = abs(cmath.phase(cmath.exp(1j * (cuts[0] - cuts[-1])))) if cuts else 0.0
    is_uneven = span > math.pi / MOST_SECTORS and not sector_count(span, SPAN_ERROR)
    if is_uneven and not parts.is_covered(0j):
        raise InputError(
            f"it looks like a sector of {math.degrees(span):.4g}°, whose mirror images do not make "
            "a whole magnet",
            mend="Draw a sector that goes into 180° evenly, or give --symmetry none if it is whole",
        )
    for count in range(MOST_SECTORS, 0, -1) if cuts else ():
        firsts = [*cuts, *(cut - math.pi / count for cut in cuts)]
        for sector in filter(parts.lie_in, (Sector(0j, first, count) for first in firsts)):
            uncut = [ray for ray in sector.directions if not parts.is_cut(0j, ray)]
            if count == 1:
                yield sector
            elif not uncut or _is_split(parts, sector, uncut):
                yield sector
                break


def _is_split(parts: Parts, sector: Sector, uncut: list[float]) -> bool:
    """Whether it is part of a normal quadrupole whose yoke is open along the `uncut` rays."""
    poles = parts.with_poles(sector).poles if sector.count in (2, 4) else None
    if not poles or poles.order != 2:
        return False
    return all(poles.condition(ray) == "flux-normal" for ray in (0, *uncut))


def _named(sector: Sector | None, symmetry: str) -> Sector:
    """The sector as a part of the magnet that the user names."""
    if sector is None:
        raise InputError(
            f"it is not cut like a sector of a {symmetry}",
            mend="Give the point where its cuts meet as --origin, or --symmetry none",
        )
    order, found = MAGNETS.index(symmetry.removeprefix("skew-")) + 1, sector.poles
    if found and found.salient:
        if found.order == order:
            return sector
        warn(f"it is taken as a part of a {symmetry}, but its poles are those of {found.name}")
    angle = 0.0 if symmetry.startswith("skew-") else math.pi / 2 / order
    sector = replace(sector, poles=Poles(order, angle))
    if not all(sector.conditions):
        raise InputError(
            f"{sector} does not end on the symmetry planes of a {symmetry}",
            mend="Name another --symmetry, or turn the drawing",
        )
    return sector


def _refuse_keyed_sector(parts: Parts) -> None:
    """Refuse a sector whose joints have keys or dovetails that reach across its cuts. It is neither
    a whole magnet nor one with mirror planes."""
    rays = _radial_edges(parts)
    for first, last in permutations([*rays, *(ray + math.pi for ray in rays)], 2):
        if not (count := sector_count((last - first) % math.tau, SPAN_ERROR)):
            continue
        sector = Sector(0j, math.remainder(first, math.tau), count)
        rim = 1e3 * parts.size * np.exp(1j * np.linspace(*sector.directions, 4))
        wedge = shapely.Polygon([(0, 0), *pairs(rim)])
        beyond = parts.iron - wedge.buffer(parts.near)
        if not 0 < beyond.area < LARGEST_KEY * parts.iron.area:
            continue
        poles = poles_of(completed(parts.iron & wedge, first, count))
        if poles and all(map(poles.condition, sector.directions)):
            raise InputError(
                f"it looks like {sector} of {poles.name}, but reaches across its symmetry plane "
                f"near {spot_in(beyond)}",
                mend="Draw the joint straight, or give --symmetry none if the magnet is whole",
            )


def _radial_edges(parts: Parts) -> list[float]:
    """The directions from the origin along which most straight edges lie."""
    lengths: Counter[float] = Counter()
    for ends in parts.lines.tolist():
        near, far = sorted(ends, key=abs)
        if abs((near * cmath.exp(-1j * cmath.phase(far))).imag) < parts.near:
            lengths[_direction(far)] += round(abs(far - near) / parts.near)
    return [ray for ray, _ in lengths.most_common(MOST_RAYS)]


def _displaced(parts: Parts) -> list[Sector]:
    """The sector whose centre was not drawn at the origin, if there is one. A sector that misses
    the origin by a hair is taken to be there, with a gap in its joints."""
    hull = shapely.orient_polygons(parts.iron.convex_hull.simplify(parts.near))
    sides = [(a, b - a) for a, b in pairwise(complex_points(hull).tolist())]
    sides.sort(key=lambda side: -abs(side[1]))
    for candidates in (_halves, _wedges, _halves_of_a_c):
        for sector in map(parts.with_poles, candidates(parts, sides)):
            if _is_telling(parts, sector):
                at_origin = replace(sector, apex=0j)
                is_near = abs(sector.apex) < SHORTEST_CUT * parts.size and parts.lie_in(at_origin)
                return [at_origin if is_near else sector]
    return []


def _is_telling(parts: Parts, sector: Sector) -> bool:
    """Whether the poles prove a sector that is away from the origin. Only salient poles do, since
    any L or U is a part of some window frame. A half must be cut between its poles, or else any C
    would be half an H."""
    if not (sector.poles and sector.poles.salient):
        return False
    bore = parts.iron.distance(shapely.Point(xy(sector.apex)))
    if sector.poles.order > 1:
        tips = next(parts.wholes(sector)) & ORIGIN.buffer(3 * bore)
        if not are_alike(tips, 2 * sector.poles.order, ORIGIN, UNLIKE_TIPS):
            return False
    shortest = min(parts.cut_length(sector.apex, ray) for ray in sector.directions)
    return "flux-normal" in sector.conditions or (sector.count > 1 and shortest > bore)


def _wedges(parts: Parts, sides: Sides) -> Iterator[Sector]:
    """The sectors between any two long straight edges on the hull whose lines meet in the air,
    where the iron between them stands open towards that point."""
    cuts = [
        (start, along)
        for start, along in sides[:MOST_SIDES]
        if parts.cut_length(start, cmath.phase(along)) > THINNEST_YOKE * parts.size
    ]
    mouths = parts.iron.convex_hull.exterior - parts.iron.buffer(parts.near)
    for (a, outward), (b, inward) in permutations(cuts, 2):
        if (count := sector_count(cmath.phase(-inward / outward), SPAN_ERROR)) > 1:
            apex = a + outward * ((b - a) / inward).imag / (outward / inward).imag
            sector = Sector(complex(*rounded(apex, 9)), _direction(outward), count)
            inside = shapely.MultiPoint([xy(sector.apex), xy(a), xy(b + inward)])
            opening = (mouths & inside.convex_hull.buffer(parts.near)).length
            is_open = opening > WIDE_MOUTH * abs(b + inward - a)
            if is_open and not parts.is_covered(sector.apex) and parts.lie_in(sector):
                yield sector


def _mouths(parts: Parts, sides: Sides) -> Iterator[tuple[complex, complex, complex]]:
    """The ends of each side of the hull in which the iron stands wide open, and the middle of that
    opening."""
    for start, along in sides[:MOST_SIDES]:
        side = shapely.LineString([xy(start), xy(start + along)])
        mouth = max(shapely.get_parts(side - parts.iron.buffer(parts.near)), key=shapely.length)
        if mouth.length > WIDE_MOUTH * parts.size:
            yield start, start + along, middle_of(mouth)


def _halves(parts: Parts, sides: Sides) -> Iterator[Sector]:
    """The halves that are cut through the legs on both sides of a wide opening."""
    for start, end, middle in _mouths(parts, sides):
        if parts.is_cut(start, cmath.phase(end - start)):
            yield Sector(middle, _direction(end - start), 1)


def _halves_of_a_c(parts: Parts, sides: Sides) -> Iterator[Sector]:
    """The halves that are cut through one leg along a level side, from which a wide opening
    reaches to the pole."""
    levels = [(leg, level) for leg, level in sides if level.imag == 0]
    for (*ends, _), (leg, level) in product(_mouths(parts, sides), levels):
        for near, pole in permutations(ends):
            if min(abs(near - leg), abs(near - leg - level)) < parts.near:
                yield Sector(complex(pole.real, leg.imag), _direction(level), 1)


def _direction(along: complex) -> float:
    """A direction in radians. It is a multiple of half a degree if it is one but for rounding."""
    angle = cmath.phase(along)
    nearest = math.radians(round(2 * math.degrees(angle)) / 2)
    return nearest if abs(angle - nearest) < ON_PLANE else angle
