"""The cross-section of a straight magnet's mesh: one set of triangles for all of its layers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats
from poleshim.geometry import Case, Region
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.faces import Drawing
from poleshim.geometry.layout import SNAP
from poleshim.geometry.points import pairs
from poleshim.geometry.straight import StraightMagnet
from poleshim.geometry.windings import Frame
from poleshim.meshing.corners import find_corners
from poleshim.meshing.division import Divider
from poleshim.meshing.exterior import RING_RATIO, with_rings
from poleshim.meshing.generate import divided_mesh
from poleshim.meshing.mesh import AIR, Mesh
from poleshim.meshing.refine import Refinement
from poleshim.meshing.sizes import Sizes, segment_tree

CURVE_FIT = 1e-5
"""How far a curved edge may stray from its outline, as a share of its length."""


SIZES, CORNER_SIZES = (1.0, 0.8), (0.3, 0.8)
"""The first mesh's elements at a vertex, and at a sharp corner: their size at the gap in free
radii, and its growth with the distance from the gap. They are cut where the error asks."""

GROWTH = 1.2
"""Away from a vertex, elements grow by this much per unit of distance."""

SHARP = 0.5
"""A corner that turns by more radians is sharp."""


@dataclass(frozen=True, eq=False)
class SectionMesh:
    """Triangles that follow every outline of iron, whatever its range along the beam.

    Attributes:
        mesh: The triangles. Those of the region `AIR` lie in rings beyond the section's radius.
        covers: Which of the magnet's irons cover each region; shape (irons, regions).
    """

    mesh: Mesh
    covers: Flags

    @cached_property
    def irons(self) -> Flags:
        """Which irons cover each triangle; shape (irons, triangles)."""
        return np.c_[self.covers, np.zeros(len(self.covers), bool)][:, self.mesh.region]

    def refined(self, marked: Flags, *, evenly: bool = False) -> "SectionMesh":
        """The section with its `marked` edges cut. The field is singular along the whole edge in
        which the iron's surface meets its end, and most of all at corners, so the cuts lie near
        those, unless the triangles are to be halved `evenly`."""
        mesh, refinement = self.mesh, Refinement.of(self.mesh)
        if evenly:
            return replace(
                self, mesh=refinement.halved(marked[mesh.triangle_edges].sum(axis=1) > 0).mesh
            )
        ranks, edges = np.zeros(len(mesh.points), int), mesh.triangle_edges
        for covered in self.irons:
            once = np.bincount(edges[covered].ravel(), minlength=len(mesh.edges)) == 1
            ranks[mesh.edges[once & ~mesh.border]] = 1
        ranks[np.flatnonzero(mesh.corners.kink > SHARP)] = 2
        return replace(self, mesh=refinement.cut(marked, ranks).mesh)


def mesh_section(magnet: StraightMagnet, reach: float, fineness: float = 1.0) -> SectionMesh:
    """A coarse mesh of the solved part of a magnet's section, out to the distance `reach`."""
    case, covers = _overlay(magnet)
    layout, wedge, corners = case.layout, magnet.wedge, find_corners(case)
    lines, gap = segment_tree(layout), magnet.free_radius
    angles = wedge.first + wedge.span * np.linspace(0, 1, 2 + int(3 * wedge.span))
    bore = pairs(wedge.centre + 0.6 * gap * np.exp(1j * angles))
    least, growth = np.where(corners.kink[:, None] > SHARP, CORNER_SIZES, SIZES).T
    sizes = least * gap + growth * _from_gap(magnet, layout.vertices)
    in_bore = np.full(len(bore), 0.9 * gap / magnet.poles.order**0.5)
    graded = Sizes(
        np.r_[layout.vertices, bore], np.r_[sizes, in_bore] / fineness, GROWTH / fineness
    )
    longest = np.full(len(layout.segments), case.domain.size / fineness)
    # A thin strip, as between a coil's top and the yoke, gets long triangles.
    divider = Divider(layout, lines, graded, longest, CURVE_FIT, fineness, False, strips=False)
    mesh = divided_mesh(case, divider, corners)
    on_planes = (0, len(case.domain.outline.edges) - 1) if wedge.parities else ()
    outer = [passage.segment for passage in layout.loops[0] if passage.edge not in on_planes]
    count = max(math.ceil(math.log(reach / magnet.radius, RING_RATIO)), 1)
    return SectionMesh(with_rings(mesh, outer, np.array(case.centre), count, AIR)[0], covers)


def _from_gap(magnet: StraightMagnet, points: Floats) -> Floats:
    """How far points are from where the flux crosses from pole to pole: a dipole's gap, as far as
    its coil, or a multipole's bore."""
    offsets = (points @ [1, 1j] - magnet.wedge.centre) * np.exp(-1j * magnet.poles.angle)
    opening = magnet.opening()
    wide = 0.7 * opening[1] if opening and magnet.poles.order == 1 else 0.0
    distance = np.hypot(offsets.real, np.maximum(abs(offsets.imag) - wide, 0))
    return np.maximum(distance - magnet.free_radius, 0)


def _overlay(magnet: StraightMagnet) -> tuple[Case, Flags]:
    """A case whose regions are the faces of all outlines, and which irons cover each of them."""
    domain = magnet.wedge.domain(magnet.radius)
    inside = shapely.Polygon(domain.outline.polygon)
    outlines = [o for iron in magnet.irons for o in (iron.region.outline, *iron.region.holes)]
    snap = max(3 * SNAP * domain.size, magnet.near / 4)
    planes = [domain.outline.edges[k] for k in (0, -1) if magnet.wedge.parities]
    outlines = [outline.drawn_onto(planes, (0, 2 * snap)) for outline in outlines]
    edges = [edge for outline in (domain.outline, *outlines) for edge in outline.edges]
    drawing = Drawing.of([*edges, *_level_lines(magnet, inside)], snap)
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
