"""Recognise a sector whose joints have keys or dovetails that reach across its cuts."""

import cmath
import math
from collections import Counter
from itertools import permutations

import numpy as np
import shapely

from poleshim.errors import InputError
from poleshim.formats.inputs.drawings.parts import ON_PLANE, Parts, Sector, rounded_direction
from poleshim.geometry.faces import in_millimetres
from poleshim.geometry.poles import MOST_SECTORS, completed, poles_of

MOST_KEY = 0.1
"""A greater share of the area beyond a cut is more of the magnet, not a key."""

MOST_RAYS = 4
"""Only this many of the longest radial edges are tried as cuts."""


def refuse_keyed_sector(parts: Parts) -> None:
    """Such a drawing is neither a whole magnet nor one with mirror planes."""
    iron, rays = shapely.union_all(parts.faces), _rays(parts)
    for first, last in permutations([*rays, *(ray + math.pi for ray in rays)], 2):
        count = math.pi / max((last - first) % (2 * math.pi), math.pi / MOST_SECTORS / 2)
        if not 1 <= round(count) <= MOST_SECTORS or abs(count - round(count)) > 1e-3:
            continue
        sector = Sector(0j, math.remainder(first, 2 * math.pi), round(count))
        rim = 1e3 * parts.size * np.exp(1j * np.linspace(*sector.directions, 4))
        wedge = shapely.Polygon([(0, 0), *np.c_[rim.real, rim.imag]])
        beyond = iron - wedge.buffer(ON_PLANE * parts.size)
        if not 0 < beyond.area < MOST_KEY * iron.area:
            continue
        poles = poles_of(completed(iron & wedge, first, sector.count))
        if poles and all(map(poles.condition, sector.directions)):
            spot = in_millimetres(beyond.representative_point().coords[0])
            raise InputError(
                f"it looks like the sector {sector.place} of {poles.name}, but reaches across "
                f"its symmetry plane near {spot}",
                mend="Draw the joint straight, or give --symmetry none if the magnet is whole",
            )


def _rays(parts: Parts) -> list[float]:
    """The directions from the origin along which most straight edges lie."""
    lengths: Counter[float] = Counter()
    for a, b in parts.lines.tolist():
        near, far = sorted((a, b), key=abs)
        if abs((near * cmath.exp(-1j * cmath.phase(far))).imag) < ON_PLANE * parts.size:
            lengths[rounded_direction(far)] += round(abs(far - near) / parts.size / ON_PLANE)
    return [ray for ray, _ in lengths.most_common(MOST_RAYS)]
