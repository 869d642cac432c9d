"""Decide which sector of which magnet a drawing is, or refuse to guess."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from poleshim.errors import InputError, warn
from poleshim.formats.inputs.drawings.displaced import displaced_sectors
from poleshim.formats.inputs.drawings.parts import (
    ON_PLANE,
    SHORTEST_CUT,
    Parts,
    Sector,
    corners,
    rounded_direction,
)
from poleshim.geometry.poles import MAGNETS, MOST_SECTORS, Poles

SYMMETRIES = ("none", *MAGNETS, *(f"skew-{name}" for name in MAGNETS))


def sector_of(parts: Parts, symmetry: str | None) -> Sector | None:
    """The sector that is drawn, with its poles; None for a whole magnet. A `symmetry` names
    the magnet. Without one, a sector whose iron does not show its kind is refused."""
    if symmetry == "none":
        return None
    at_origin = [parts.with_poles(sector) for sector in _at_origin(parts)]
    sure = [sector for sector in at_origin if sector.poles]
    elsewhere = [] if sure else displaced_sectors(parts)
    sure += [s for s in elsewhere if s.poles and (s.count == 1 or s.poles.order > 1)]
    doubtful = [sector for sector in at_origin if parts.opens_onto(sector)]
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
        if parts.is_half():
            return replace(sector, poles=Poles(1, math.pi / 2))
    if elsewhere:
        raise InputError(
            f"it may be the sector {elsewhere[0].place} of an H dipole, or half a C",
            mend="Give the magnet's centre as --origin, or --symmetry none if it is whole",
        )
    free = (sector for sector in at_origin if not parts.is_covered(0j) or sector.count == 1)
    return _named(next(free, None), symmetry) if symmetry else None


def _at_origin(parts: Parts) -> Iterator[Sector]:
    """The sectors around the origin that hold the drawing and cut it, the narrowest first."""
    ends = sorted(parts.lines.ravel().tolist(), key=abs, reverse=True)
    rays = dict.fromkeys(rounded_direction(z) for z in ends if abs(z) > SHORTEST_CUT * parts.size)
    hull = np.array(corners(shapely.GeometryCollection(parts.faces).convex_hull))
    heights = (np.exp(-1j * np.array(list(rays)))[:, None] * hull).imag
    beside = np.minimum(heights.max(axis=1), -heights.min(axis=1)) < parts.near
    cuts = [ray for ray in compress(rays, beside) if parts.is_cut(0j, ray)]
    span = abs(cmath.phase(cmath.exp(1j * (cuts[0] - cuts[-1])))) if cuts else 0.0
    if span > math.pi / MOST_SECTORS and not parts.is_covered(0j):
        _check_span(span)
    for count in range(MOST_SECTORS, 0, -1) if cuts else ():
        firsts = [*cuts, *(cut - math.pi / count for cut in cuts)]
        for sector in (Sector(0j, first, count) for first in firsts):
            if parts.holds(sector):
                both = all(parts.is_cut(0j, ray) for ray in sector.directions)
                if both or count == 1 or _is_split(parts, sector):
                    yield sector
                    if count > 1:
                        break


def _is_split(parts: Parts, sector: Sector) -> bool:
    """Whether it is part of a normal quadrupole whose yoke is open between two poles."""
    poles = parts.with_poles(sector).poles if sector.count in (2, 4) else None
    if not poles or poles.order != 2:
        return False
    uncut = [ray for ray in sector.directions if not parts.is_cut(0j, ray)]
    return all(poles.condition(ray) == "flux-normal" for ray in (0, *uncut))


def _check_span(span: float) -> None:
    if abs(span - math.pi / round(math.pi / span)) > 2 * ON_PLANE:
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
    if found and found.salient:
        warn(f"it is taken as a part of a {symmetry}, but its poles are those of {found.name}")
    poles = Poles(order, 0.0 if symmetry.startswith("skew-") else math.pi / 2 / order)
    if not all(map(poles.condition, sector.directions)):
        raise InputError(
            f"the sector {sector.place} does not end on the symmetry planes of a {symmetry}",
            mend="Name another --symmetry, or turn the drawing",
        )
    return replace(sector, poles=poles)
