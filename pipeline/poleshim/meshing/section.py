"""The cross-section of a straight magnet's mesh: one set of triangles for all of its layers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from poleshim.arrays import Flags
from poleshim.geometry import Case, Region
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.faces import Drawing
from poleshim.geometry.layout import SNAP
from poleshim.geometry.points import pairs
from poleshim.geometry.straight import StraightMagnet
from poleshim.geometry.windings import Frame
from poleshim.meshing.exterior import RING_RATIO, with_rings
from poleshim.meshing.generate import mesh_case
from poleshim.meshing.mesh import AIR, Mesh

CURVE_FIT = 1e-5
"""How far a curved edge may stray from its outline, as a share of its length."""


@dataclass(frozen=True, eq=False)
class SectionMesh:
    """Triangles that follow every outline of iron, whatever its range along the beam.

    Attributes:
        near: The mesh out to the section's radius.
        whole: The same with rings of larger triangles around it. Those of `near` come first.
        irons: Which of the magnet's irons cover each triangle of `whole`; shape (irons, triangles).
    """

    near: Mesh
    whole: Mesh
    irons: Flags


def mesh_section(magnet: StraightMagnet, fineness: float, reach: float) -> SectionMesh:
    """Mesh the solved part of a magnet's section, out to the distance `reach` from its centre."""
    case, covers = _overlay(magnet)
    gap, wedge = magnet.half_gap, magnet.wedge
    angles = wedge.first + wedge.span * np.linspace(0, 1, 2 + int(3 * wedge.span))
    bore = pairs(wedge.centre + 0.6 * gap * np.exp(1j * angles))
    spots = bore, np.full(len(bore), 0.7 * gap)
    mesh = mesh_case(case, fit=CURVE_FIT, fineness=fineness * 0.7, spots=spots)
    outer = [passage.segment for passage in case.layout.loops[0]]
    if wedge.parities:
        edges = len(case.domain.outline.edges)
        outer = [p.segment for p in case.layout.loops[0] if p.edge not in (0, edges - 1)]
    count = max(math.ceil(math.log(reach / magnet.radius, RING_RATIO)), 1)
    whole = with_rings(mesh, outer, np.array(case.centre), count, AIR)[0]
    return SectionMesh(mesh, whole, np.c_[covers, np.zeros(len(covers), bool)][:, whole.region])


def _overlay(magnet: StraightMagnet) -> tuple[Case, Flags]:
    """A case whose regions are the faces of all outlines, and which irons cover each of them."""
    domain = magnet.wedge.domain(magnet.radius)
    inside = shapely.Polygon(domain.outline.polygon)
    outlines = [o for iron in magnet.irons for o in (iron.region.outline, *iron.region.holes)]
    edges = [edge for outline in (domain.outline, *outlines) for edge in outline.edges]
    drawing = Drawing.of([*edges, *_level_lines(magnet, inside)], 3 * SNAP * domain.size)
    regions, covers = [], []
    for face in drawing.faces:
        if inside.contains(spot := face.representative_point()):
            covers.append([iron.shape.contains(spot) for iron in magnet.irons])
            own = (i.region for i, flag in zip(magnet.irons, covers[-1], strict=True) if flag)
            outline, *holes = drawing.outlines(face)
            first = next(own, Region("air", outline))
            regions.append(Region(first.name, outline, first.material, holes=tuple(holes)))
    case = replace(magnet.section, domain=domain, regions=tuple(regions))
    return case, np.array(covers, bool).reshape(len(regions), -1).T


def _level_lines(magnet: StraightMagnet, inside: shapely.Polygon) -> Iterator[Edge]:
    """Lines across the poles where the source field jumps, and where a chamfer ends."""
    for coil in magnet.windings:
        for level in coil.levels[coil.levels > 0]:
            low, high = coil.opening
            yield from _across(
                magnet, inside, coil.frame, level, low - coil.width, high + coil.width
            )
    for cut in magnet.cuts:
        points = cut.frame.local(shapely.get_coordinates(cut.area))
        u = points[points[:, 1] > cut.top - magnet.near, 0]
        if len(u):
            yield from _across(magnet, inside, cut.frame, cut.top, u.min(), u.max())


def _across(
    magnet: StraightMagnet, inside: shapely.Polygon, frame: Frame, v: float, low: float, high: float
) -> Iterator[Edge]:
    """A line at the height `v` from `low` to `high` in u, and on to the next outline either way."""
    far, near = 3 * magnet.radius, magnet.near
    line = shapely.LineString(frame.placed(np.array([[-far, v], [far, v]])))
    shapes = [inside, *(iron.shape for iron in magnet.irons)]
    stops = frame.local(shapely.get_coordinates(shapely.boundary(shapes) & line))[:, 0]
    if len(stops) and stops.min() < high and stops.max() > low:
        slack = 0.01 * magnet.half_gap  # so that it crosses a curve, and not only the curve's chord
        first = stops[stops <= low + near].max(initial=stops.min()) - slack
        last = stops[stops >= high - near].min(initial=stops.max()) + slack
        start, end = frame.placed(np.array([[first, v], [last, v]])).tolist()
        yield LineEdge(tuple(start), tuple(end))
