"""Find the working gap of a magnet whose author did not say where it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
import shapely.affinity

from poleshim.arrays import Floats
from poleshim.geometry.aperture import clearance
from poleshim.geometry.case import Case, Region
from poleshim.geometry.edges import LineEdge, Point
from poleshim.materials import LinearIron

IRON = 150.0
"""The least μr of a pole. The shells that stand for open space in FEMM have less."""

NARROWEST = 2e-3
"""A gap below this share of the magnet's size is a joint."""

MOST_FACES = 300
"""Only this many of the longest straight edges are tried as pole faces."""

POLE_REACH = 1.5
"""Iron within this many free radii of a point shapes its field. The yoke of a superconducting
magnet lies further out, behind the coil."""

LIKENESS = 0.01
"""Poles are alike if a turn carries all but this share of the iron near the bore onto iron."""

MOST_POLES = 16

NARROW_GAP = 0.5
"""Of the window's height. The narrow side of a gradient magnet's gap is wider than this."""


@dataclass(frozen=True, order=True)
class _Slot:
    """Air between parallel faces. The widest for its height sorts first."""

    rank: tuple[float, float]
    middle: Point
    height: float
    across: tuple[Point, Point]


def is_iron(region: Region) -> bool:
    """Whether a region can carry a magnet's flux."""
    material = region.material
    return material.permeability >= IRON if isinstance(material, LinearIron) else bool(material)


def magnet_shapes(case: Case) -> list[shapely.Polygon]:
    """The iron and the coils; or every region, if none is yet either."""
    shapes = case.shapes()[1:]
    pairs = zip(shapes, case.regions, strict=True)
    return [shape for shape, region in pairs if is_iron(region) or region.ampere_turns] or shapes


def magnet_size(case: Case) -> float:
    """The longer side of the box around the `magnet_shapes`."""
    return float(np.ptp(shapely.total_bounds(magnet_shapes(case)).reshape(2, 2), axis=0).max())


def lies_between_poles(case: Case, point: Sequence[float]) -> bool:
    """Whether iron is about as near to a point as anything else."""
    room = clearance(case, np.array([point]))[0]
    return bool(shapely.dwithin(_iron(case), shapely.Point(point), POLE_REACH * room))


def centred(case: Case, *, leave_window: bool = True) -> Case:
    """The case with a likely centre: the origin if the magnet surrounds it and it is not in the
    window of a C, or else the middle of a multipole's bore, or else that of the widest gap for its
    height, or else the free point nearest to the magnet's middle.

    A caller that can ask the field whether the origin is in a window sets `leave_window` false.
    """
    case = replace(case, centre=(0.0, 0.0))
    magnet = shapely.GeometryCollection(magnet_shapes(case))
    if magnet.is_empty:
        return case
    size, slots = magnet_size(case), _slots(case)
    on_axis = case.axisymmetric and case.domain.bounds[0, 0] == 0
    slots = [slot for slot in slots if not on_axis or abs(slot.middle[0]) < 1e-6 * size]
    if _surrounds_origin(case, magnet):
        centre = window_gap(case, NARROW_GAP) if leave_window and not on_axis else None
    else:
        centre = _bore(case) or (slots[0].middle if slots else None)
        centre = centre or _free_point(case, magnet, size, on_axis)
    return replace(case, centre=_rounded(centre)) if centre else case


def gap_middles(case: Case) -> list[Point]:
    """The middles of the gaps between parallel iron faces, the likeliest first."""
    return [slot.middle for slot in _slots(case)]


def _rounded(point: Point) -> Point:
    return round(float(point[0]), 9) + 0.0, round(float(point[1]), 9) + 0.0


def _iron(case: Case) -> shapely.Geometry:
    pairs = zip(case.shapes()[1:], case.regions, strict=True)
    return shapely.union_all([shape for shape, region in pairs if is_iron(region)])


def window_gap(case: Case, widest: float) -> Point | None:
    """The middle of the gap that is the centre's only way out of the iron, if it is no higher than
    the share `widest` of the room around the centre: the centre is then in the window of a C."""
    slots, iron, centre = _slots(case), _iron(case), shapely.Point(case.centre)
    margin = 1e-6 * case.domain.size
    narrow = [slot for slot in slots if slot.height <= widest * 2 * iron.distance(centre)]
    if not narrow or (len(narrow) > 1 and narrow[1].rank[0] == narrow[0].rank[0]):
        return None  # a multipole that is open on one side has more gaps like that one
    across = shapely.LineString(narrow[0].across)
    air = case.shapes()[0] - iron

    def is_open(space: shapely.Geometry) -> bool:
        own = shapely.union_all([p for p in shapely.get_parts(space) if p.dwithin(centre, margin)])
        return not iron.envelope.buffer(margin).covers(own)

    closes = is_open(air) and not is_open(air - across.buffer(across.length / 50))
    return narrow[0].middle if closes else None


def _bore(case: Case) -> Point | None:
    """The middle of four or more like poles, in a planar magnet that is drawn whole."""
    iron = _iron(case)
    if case.axisymmetric or iron.is_empty:
        return None
    for middle in (iron.centroid, iron.envelope.centroid):
        radius = iron.distance(middle)
        if radius == 0 or not clearance(case, np.array(middle.coords))[0]:
            continue
        tips = iron & middle.buffer(POLE_REACH * radius)
        poles = len(shapely.get_parts(tips))
        if poles in range(4, MOST_POLES + 1, 2):
            turned = shapely.affinity.rotate(tips, 360 / poles, middle)
            if (tips - turned).area < LIKENESS * tips.area:
                return middle.x, middle.y
    return None


def _surrounds_origin(case: Case, magnet: shapely.Geometry) -> bool:
    if clearance(case, np.zeros((1, 2)))[0] <= 1e-6 * case.domain.size:
        return False
    points = shapely.get_coordinates(magnet.convex_hull) @ [1, 1j]
    turns = []
    for edge, _ in case.mirrors:
        along = complex(*edge.end) - complex(*edge.start)
        turns.append(along / along.conjugate())
        points = np.r_[points, turns[-1] * points.conjugate()]
    if any(abs(turn - turns[0]) > 1e-6 for turn in turns):  # a corner: of symmetry, or of a box?
        return any(condition == "flux-normal" for _, condition in case.mirrors)
    hull = shapely.MultiPoint(np.c_[points.real, points.imag]).convex_hull
    return bool(hull.contains(shapely.Point(0, 0)))


def _pole_faces(case: Case) -> tuple[Floats, Floats]:
    """The ends (n, 2) of the iron's straight edges and of the flux-normal sides, and which of them
    are sides."""
    outlines = [o for r in case.regions if is_iron(r) for o in (r.outline, *r.holes)]
    iron = [edge for outline in outlines for edge in outline.edges if isinstance(edge, LineEdge)]
    iron.sort(key=lambda edge: -abs(complex(*edge.end) - complex(*edge.start)))
    border = zip(case.domain.outline.edges, case.domain.conditions, strict=True)
    sides = [edge for edge, kind in border if kind == "flux-normal" and isinstance(edge, LineEdge)]
    edges = [*iron[:MOST_FACES], *sides[:MOST_FACES]]
    ends = np.array([(complex(*edge.start), complex(*edge.end)) for edge in edges]).reshape(-1, 2)
    return ends, np.arange(len(edges)) >= len(iron[:MOST_FACES])


def _slots(case: Case) -> list[_Slot]:
    """The gaps between two parallel faces with only air between them. A gap that reaches a side of
    the domain is taken to go on beyond it."""
    ends, is_side = _pole_faces(case)
    if is_side.all():
        return []
    magnet = shapely.GeometryCollection(magnet_shapes(case))
    domain, middle = case.shapes()[0], complex(*magnet.envelope.centroid.coords[0])
    size = magnet_size(case)
    parts, found = shapely.STRtree(magnet.geoms), []
    for start, end in ends[~is_side]:
        along = (end - start) / abs(end - start)
        local = (ends - start) / along
        low, high = np.clip(np.sort(local.real), 0, abs(end - start)).T
        height = local.imag.mean(axis=1)
        facing = (np.ptp(local.imag, axis=1) < 1e-4 * size) & (np.abs(height) > NARROWEST * size)
        for k in np.flatnonzero(facing & (high - low > NARROWEST * size)):
            x = np.array([low[k], (low[k] + high[k]) / 2, high[k]])
            span = start + along * (x[1] + 1j * height[k] * np.array([0.01, 0.99]))
            across = shapely.LineString(np.c_[span.real, span.imag])
            if len(parts.query(across, "intersects")) or not domain.covers(across):
                continue
            z = start + along * (x + 0.5j * height[k])
            cut = shapely.dwithin(domain.boundary, shapely.points(z.real, z.imag), 1e-7 * size)
            spot = z[cut.argmax() if cut.sum() == 1 else 1] + 0.5j * along * height[k] * is_side[k]
            gap = float(abs(height[k]) * (1 + is_side[k]))
            aspect = (high[k] - low[k]) / gap
            rank = -float(f"{aspect:.3g}"), float(abs(spot - middle))
            first, last = ((float(end.real), float(end.imag)) for end in span)
            found.append(_Slot(rank, _rounded((spot.real, spot.imag)), gap, (first, last)))
    return sorted({slot.middle: slot for slot in sorted(found, reverse=True)}.values())


def _free_point(case: Case, magnet: shapely.Geometry, size: float, on_axis: bool) -> Point | None:
    x, y = magnet.envelope.centroid.coords[0]
    steps = size * np.linspace(-0.8, 0.8, 41)
    grid = np.stack(np.meshgrid([0.0] if on_axis else x + steps, y + steps), -1).reshape(-1, 2)
    places = shapely.points(grid)
    room = shapely.distance(magnet, places) * shapely.covers(case.shapes()[0], places)
    if not room.any():
        return None
    roomy = grid[room >= min(0.03 * size, room.max())]
    best = roomy[np.hypot(*(roomy - (x, y)).T).argmin()]
    return float(best[0]), float(best[1])
