"""The domain around a drawing: open all round, or closed at the cuts of a sector."""

import cmath
import math
from typing import Any

import numpy as np

from poleshim.formats.inputs.drawings.parts import Parts, Sector
from poleshim.geometry import Domain, Outline
from poleshim.geometry.case import SIDES
from poleshim.geometry.points import Point, bounds_of, complex_points, rounded

AIR = 0.5
"""The domain's open sides stand this share of the drawing's size away from it. That leaves room for
coils that were not drawn. The field does not depend on it, since those sides are open."""

ROUNDING = 1e-4
"""The share of a drawing's size by which coordinates with two decimals miss a sloping cut."""

WALL_DECAY = 4.0
"""Only a box can be open, so a sloping sector ends in a wall. The stray field's potential has
fallen by exp(−4) there, and what the wall sends back to the yoke is exp(−8) of it."""


def domain_of(parts: Parts, sector: Sector | None, axisymmetric: bool) -> Domain:
    """The domain around the parts, with the conditions that the sector's poles give its cuts."""
    bounds = bounds_of(parts.hull)
    step = 10.0 ** np.floor(np.log10(parts.size / 10))
    outward = np.array([[-1], [1]])
    box = outward * np.ceil((outward * bounds + AIR * parts.size) / step) * step
    sides: dict[str, Any] = dict.fromkeys(SIDES, "open")
    if axisymmetric:
        sides["left"], box[0, 0] = "flux-parallel", min(bounds[0, 0], 0.0)
    if sector and sector.poles:
        first, last = sector.directions
        quarters = np.array([first, last + math.pi]) / (math.pi / 2)  # as the box's sides run
        if np.abs(quarters - quarters.round()).max() > 1e-9:
            return _wedge(parts, sector, sector.poles.order)
        for k, condition in zip(quarters.round().astype(int) % 4, sector.conditions, strict=True):
            sides[SIDES[k]] = condition
            box[int(k in (1, 2)), 1 - k % 2] = sector.apex.real if k % 2 else sector.apex.imag
    return Domain.box(*box.T.tolist(), **sides)


def _wedge(parts: Parts, sector: Sector, order: int) -> Domain:
    """The domain between a sector's cuts and a distant wall."""
    radius = np.abs(complex_points(parts.hull) - sector.apex).max()
    angles = np.linspace(*sector.directions, 1 + math.ceil(6 / sector.count))
    wall = sector.apex + radius * max(math.exp(WALL_DECAY / order), 2) * np.exp(1j * angles)
    first, last = sector.conditions
    conditions: Any = (first, *["flux-parallel"] * (len(wall) - 1), last)
    return Domain(Outline.of([rounded(z, 14) for z in (sector.apex, *wall)]), conditions)


def onto_cuts(outline: Outline, sector: Sector | None, parts: Parts) -> Outline:
    """The outline, with each vertex that misses a cut only by rounding moved onto that cut.

    A vertex is left where it is if it stops short of a sloping cut by more than `ROUNDING`, or of
    a level or upright cut by anything. It is then a gap in the joint.
    """
    if sector is None:
        return outline

    def moved(point: Point) -> Point:
        for direction, inward in zip(sector.directions, (1, -1), strict=True):
            along = cmath.exp(1j * direction)
            local = (complex(*point) - sector.apex) / along
            is_sloping = abs(math.sin(2 * direction)) > 1e-9
            is_gap = inward * local.imag > ROUNDING * parts.size * is_sloping
            if 1e-12 * parts.size < abs(local.imag) < parts.near and not is_gap:
                point = rounded(sector.apex + along * local.real, 14)
        return point

    edges = (edge.between(*map(moved, edge.ends)) for edge in outline.edges)
    return Outline(tuple(edge for edge in edges if edge.start != edge.end))
