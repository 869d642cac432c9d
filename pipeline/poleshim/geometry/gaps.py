"""Find the working gap of a magnet whose author did not say where it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from shapely import affinity

from poleshim.arrays import Flags, Floats
from poleshim.geometry.aperture import clearance
from poleshim.geometry.case import Case
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.points import (
    ORIGIN,
    Point,
    complex_points,
    middle_of,
    pairs,
    rounded,
    size_of,
)
from poleshim.geometry.regions import Region, is_iron

NARROWEST_GAP = 2e-3
"""A gap below this share of the magnet's size is taken for a joint in the yoke."""

MOST_FACES = 300
"""Only this many of the longest straight edges are tried as pole faces, since each is compared
with every other."""

POLE_REACH = 1.5
"""Iron within this many free radii of a point shapes its field. The yoke of a superconducting
magnet lies further out, behind the coil."""

UNLIKE_POLES = 0.01
"""Poles are alike if a turn from one to the next carries all but this share of the iron near the
bore onto iron. It leaves room for arcs that are drawn as chords."""

MOST_POLES = 16
"""More pieces of iron than this around a point are not taken for a multipole's poles."""

NARROW_GAP = 0.5
"""A C's gap is at most this share of the height of its window. The narrow side of a gradient
magnet's gap is a larger share of the wide side, so that side is not taken for a window."""


@dataclass(frozen=True, order=True)
class _Slot:
    """The air between two parallel faces, with a line `across` it. The slots that are widest for
    their height sort first, and of those the one nearest to the magnet's middle."""

    narrowness: float
    distance: float
    middle: Point
    height: float
    across: shapely.LineString = field(compare=False)


def is_iron_or_coil(region: Region) -> bool:
    """Whether a region is a working part of the magnet."""
    return is_iron(region) or bool(region.ampere_turns)


def shapes_of(case: Case, wanted: Callable[[Region], object]) -> list[shapely.Polygon]:
    """The shapes of the regions that are `wanted`."""
    return [s for s, region in zip(case.shapes()[1:], case.regions, strict=True) if wanted(region)]


def iron_of(case: Case) -> shapely.Geometry:
    """All the iron as one shape."""
    return shapely.union_all(shapes_of(case, is_iron))


def magnet_of(case: Case) -> shapely.GeometryCollection:
    """The iron and the coils. In a drawing, which has neither yet, it is every region."""
    return shapely.GeometryCollection(shapes_of(case, is_iron_or_coil) or case.shapes()[1:])


def magnet_size(case: Case) -> float:
    """The longer side of the box around the iron and the coils."""
    return size_of(magnet_of(case))


def are_alike(tips: shapely.Geometry, poles: int, centre: shapely.Point, share: float) -> bool:
    """Whether a turn from one pole to the next carries all but a `share` of the tips onto iron."""
    return (tips - affinity.rotate(tips, 360 / poles, centre)).area <= share * tips.area


def lies_between_poles(case: Case, point: Sequence[float]) -> bool:
    """Whether iron is about as near to a point as anything else."""
    room = clearance(case, np.array([point]))[0]
    return bool(shapely.dwithin(iron_of(case), shapely.Point(point), POLE_REACH * room))


def centred(case: Case, *, leave_window: bool = True) -> Case:
    """The case with the centre that its shape suggests. That is the first of these that exists:

    1. the origin, if the magnet surrounds it, unless it is in the window of a C;
    2. the middle of a multipole's bore;
    3. the middle of the gap that is widest for its height;
    4. the free point that is nearest to the magnet's middle.

    A caller that can ask the field whether the origin is in a window sets `leave_window` false.
    """
    case = replace(case, centre=(0.0, 0.0))
    if not case.regions:
        return case
    on_axis = case.axisymmetric and case.domain.bounds[0, 0] == 0
    if _surrounds_origin(case):
        centre = window_gap(case, NARROW_GAP) if leave_window and not on_axis else None
    else:
        gaps = [p for p in gap_middles(case) if not on_axis or abs(p[0]) < 1e-6 * magnet_size(case)]
        centre = _bore(case) or (gaps[0] if gaps else _free_point(case, on_axis))
    return replace(case, centre=rounded(complex(*centre), 9)) if centre else case


def gap_middles(case: Case) -> list[Point]:
    """The middles of the gaps between parallel iron faces, the likeliest first."""
    return [slot.middle for slot in _slots(case)]


def window_gap(case: Case, widest: float) -> Point | None:
    """The middle of a C's gap, if the centre is in its window. That is so if the gap is the
    centre's only way out of the iron, and has at most the share `widest` of the window's height."""
    slots, iron, centre = _slots(case), iron_of(case), shapely.Point(case.centre)
    margin = 1e-6 * case.domain.size
    narrow = [slot for slot in slots if slot.height <= widest * 2 * iron.distance(centre)]
    if not narrow or (len(narrow) > 1 and narrow[1].narrowness == narrow[0].narrowness):
        return None  # a multipole that is open on one side has more gaps like that one
    across, air = narrow[0].across, case.shapes()[0] - iron

    def is_open(space: shapely.Geometry) -> bool:
        own = shapely.union_all([p for p in shapely.get_parts(space) if p.dwithin(centre, margin)])
        return not iron.envelope.buffer(margin).covers(own)

    closes = is_open(air) and not is_open(air - across.buffer(across.length / 50))
    return narrow[0].middle if closes else None


def _bore(case: Case) -> Point | None:
    """The middle of four or more like poles, in a planar magnet that is drawn whole."""
    iron = iron_of(case)
    if case.axisymmetric or iron.is_empty:
        return None
    for middle in (iron.centroid, iron.envelope.centroid):
        radius = iron.distance(middle)
        if radius == 0 or not clearance(case, np.array(middle.coords))[0]:
            continue
        tips = iron & middle.buffer(POLE_REACH * radius)
        poles = len(shapely.get_parts(tips))
        if poles in range(4, MOST_POLES + 1, 2) and are_alike(tips, poles, middle, UNLIKE_POLES):
            return middle.x, middle.y
    return None


def _surrounds_origin(case: Case) -> bool:
    """Whether the origin is in free space, inside the hull of the magnet and its mirror image."""
    if clearance(case, np.zeros((1, 2)))[0] <= 1e-6 * case.domain.size:
        return False
    turns = [edge.chord / edge.chord.conjugate() for edge, _ in case.mirrors]
    if any(abs(turn - turns[0]) > 1e-6 for turn in turns):  # a corner: of symmetry, or of a box?
        return any(condition == "flux-normal" for _, condition in case.mirrors)
    points = complex_points(magnet_of(case).convex_hull)
    points = np.append(points, np.outer(turns[:1], points.conjugate()))
    return shapely.MultiPoint(pairs(points)).convex_hull.contains(ORIGIN)


def _pole_faces(case: Case) -> tuple[Floats, Flags]:
    """The complex ends (n, 2) of the iron's straight edges and of the flux-normal sides, and which
    of them are sides. A pole faces its own mirror image across such a side."""
    outlines = [o for r in case.regions if is_iron(r) for o in (r.outline, *r.holes)]
    iron = [edge for outline in outlines for edge in outline.edges if isinstance(edge, LineEdge)]
    iron = sorted(iron, key=lambda edge: -abs(edge.chord))[:MOST_FACES]
    border = zip(case.domain.outline.edges, case.domain.conditions, strict=True)
    sides = [edge for edge, kind in border if kind == "flux-normal" and isinstance(edge, LineEdge)]
    ends = np.reshape([edge.ends for edge in (*iron, *sides[:MOST_FACES])], (-1, 2, 2)) @ [1, 1j]
    return ends, np.arange(len(ends)) >= len(iron)


def _slots(case: Case) -> list[_Slot]:
    """The gaps between two parallel faces with only air between them. A gap that reaches a side of
    the domain is taken to go on beyond it."""
    ends, is_side = _pole_faces(case)
    if is_side.all():
        return []
    magnet, domain = magnet_of(case), case.shapes()[0]
    size, parts, found = size_of(magnet), shapely.STRtree(magnet.geoms), []
    for start, end in ends[~is_side]:
        # Seen from this face, each other face lies at a height and covers it from low to high.
        along = (end - start) / abs(end - start)
        local = (ends - start) / along
        low, high = np.clip(np.sort(local.real), 0, abs(end - start)).T
        height = local.imag.mean(axis=1)
        is_parallel = np.ptp(local.imag, axis=1) < 1e-4 * size
        is_roomy = np.minimum(np.abs(height), high - low) > NARROWEST_GAP * size
        for k in np.flatnonzero(is_parallel & is_roomy):
            x, rise = np.linspace(low[k], high[k], 3), 1j * along * height[k]
            across = shapely.LineString(pairs(start + along * x[1] + rise * np.array([0.01, 0.99])))
            if len(parts.query(across, "intersects")) or not domain.covers(across):
                continue
            z = start + along * x + rise / 2
            cut = domain.boundary.dwithin(shapely.points(pairs(z)), 1e-7 * size)
            spot = z[cut.argmax() if cut.sum() == 1 else 1] + rise / 2 * is_side[k]
            gap = abs(height[k]) * (1 + is_side[k])
            narrowness = -float(f"{(high[k] - low[k]) / gap:.3g}")
            distance = abs(spot - middle_of(magnet.envelope))
            found.append(_Slot(narrowness, distance, rounded(spot, 9), gap, across))
    return sorted({slot.middle: slot for slot in sorted(found, reverse=True)}.values())


def _free_point(case: Case, on_axis: bool) -> Point | None:
    """The point of a coarse grid that is nearest to the magnet's middle and has room around it."""
    magnet, size = magnet_of(case), magnet_size(case)
    x, y = magnet.envelope.centroid.coords[0]
    steps = size * np.linspace(-0.8, 0.8, 41)
    grid = np.stack(np.meshgrid([0.0] if on_axis else x + steps, y + steps), -1).reshape(-1, 2)
    places = shapely.points(grid)
    room = magnet.distance(places) * case.shapes()[0].covers(places)
    if not room.any():
        return None
    roomy = grid[room >= min(0.03 * size, room.max())]
    return tuple(roomy[np.hypot(*(roomy - (x, y)).T).argmin()])
