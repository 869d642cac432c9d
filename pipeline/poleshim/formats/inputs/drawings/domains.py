"""The domain around a drawing: open all round, or closed at the cuts of a sector."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from poleshim.formats.inputs.drawings.parts import ON_PLANE, Parts, Sector
from poleshim.geometry import Domain, Outline
from poleshim.geometry.case import SIDES
from poleshim.geometry.edges import Point

AIR = 0.5
"""The domain's open sides stand this share of the drawing's size away from it."""

ROUNDING = 1e-4
"""The share of a drawing's size by which coordinates with two decimals miss a sloping cut."""

WALL_DECAY = 4.0
"""Only a box can be open, so a sloping sector ends in a wall. The stray field's potential has
fallen by exp(−4) there, and what the wall sends back to the yoke is exp(−8) of it."""


def domain_of(parts: Parts, sector: Sector | None, axisymmetric: bool) -> Domain:
    """The domain around the parts, with the conditions that the sector's poles give its cuts."""
    bounds = shapely.total_bounds(parts.faces).reshape(2, 2)
    step = 10.0 ** np.floor(np.log10(parts.size / 10))
    box = np.array(
        [
            np.floor((bounds[0] - AIR * parts.size) / step) * step,
            np.ceil((bounds[1] + AIR * parts.size) / step) * step,
        ]
    )
    sides: dict[str, Any] = dict.fromkeys(SIDES, "open")
    if axisymmetric:
        sides["left"], box[0, 0] = "flux-parallel", min(bounds[0, 0], 0.0)
    if sector and sector.poles:
        first, last = sector.directions
        quarters = np.array([first, last + math.pi]) / (math.pi / 2)  # as the box's sides run
        if np.abs(quarters - quarters.round()).max() > 1e-9:
            return _wedge(parts, sector, sector.poles.order)
        for k, direction in zip(quarters.round().astype(int) % 4, (first, last), strict=True):
            sides[SIDES[k]] = sector.poles.condition(direction)
            box[int(k in (1, 2)), 1 - k % 2] = sector.apex.real if k % 2 else sector.apex.imag
    return Domain.box(*box.T.tolist(), **sides)


def _wedge(parts: Parts, sector: Sector, order: int) -> Domain:
    radius = np.abs(shapely.get_coordinates(parts.faces) @ [1, 1j] - sector.apex).max()
    angles = np.linspace(*sector.directions, 1 + math.ceil(6 / sector.count))
    wall = sector.apex + radius * max(math.exp(WALL_DECAY / order), 2) * np.exp(1j * angles)
    first, last = (sector.poles and sector.poles.condition(d) for d in sector.directions)
    conditions: Any = (first, *["flux-parallel"] * (len(wall) - 1), last)
    return Domain(Outline.of([_point(z) for z in (sector.apex, *wall)]), conditions)


def onto_cuts(outline: Outline, sector: Sector | None, size: float) -> Outline:
    """The outline, with the vertices that lie on a cut but for rounding exactly on it. One that
    stops short of it by more than `ROUNDING`, or of an axis by anything, leaves a gap in the joint.
    """
    if sector is None:
        return outline

    def moved(point: Point) -> Point:
        for direction, inward in zip(sector.directions, (1, -1), strict=True):
            along = cmath.exp(1j * direction)
            local = (complex(*point) - sector.apex) / along
            is_sloping = abs(math.sin(2 * direction)) > 1e-9
            is_gap = inward * local.imag > ROUNDING * size * is_sloping
            if 1e-12 * size < abs(local.imag) < ON_PLANE * size and not is_gap:
                point = _point(sector.apex + along * local.real)
        return point

    edges = (replace(e, start=moved(e.start), end=moved(e.end)) for e in outline.edges)
    return Outline(tuple(edge for edge in edges if edge.start != edge.end))


def _point(z: complex) -> Point:
    return round(z.real, 14) + 0.0, round(z.imag, 14) + 0.0
