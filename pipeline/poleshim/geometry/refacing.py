"""Redraw a case's pole faces: with shims or cuts at their edges, or without their old shims.

A shim is a layer on the face as it is, so it follows a slope, a curve or an old shim. Its iron
joins the region that it lies on. Everything else keeps its vertices, arcs and curves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.geometry.boundaries import Boundaries
from poleshim.geometry.case import Case
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.outline import Outline
from poleshim.geometry.pole_faces import FaceEdge, PoleFace
from poleshim.geometry.regions import Region

FACET_SAG = 5e-5
"""Half gaps. On a curved face a shim is cut as flats that stay this near the curve, which is a
quarter of the lowest shim."""

SAME_PLACE = 1.3e-4
"""Half gaps. An old corner that is this near a new one becomes one with it, so that no hair of a
ledge is left. It is no round number, so that no machining step ends just there."""

LEAST_FLAT = 0.3
"""Half gaps. An old shim is told from a curved face by a straight middle of this half-width."""


@dataclass(frozen=True, eq=False)
class Layer:
    """A shim at an `edge` of a `face`. Its `corners` (n, 2) are as those of a `ShimShape`, but in
    metres. A negative height is a cut."""

    face: PoleFace
    edge: FaceEdge
    corners: Floats


def with_layers(drawn: Boundaries, layers: Sequence[Layer]) -> Case:
    """The case with these shims and cuts."""
    paths: dict[PoleFace, Floats] = {}
    lines = []
    for layer in layers:
        paths[layer.face], line = _layered(paths.get(layer.face, layer.face.path), layer)
        lines.append(line)
    return _refaced(drawn, paths, lines)


def levelled(drawn: Boundaries, faces: Sequence[PoleFace]) -> Case | None:
    """The case with the straight middle of each face carried on through the old shims at its
    edges. None if it has none."""
    paths: dict[PoleFace, Floats] = {}
    lines = []
    for face in faces:
        for edge in face.edges:
            path = _turned(paths.get(face, face.path), face, edge)
            if found := _old_shim(path, face, edge, edge.outward * drawn.case.centre[0]):
                foot, toe, crossing = found
                line = np.array([path[foot], crossing])
                paths[face] = _turned(np.vstack([path[:foot], line, path[toe:]]), face, edge)
                lines.append(_turned(line, face, edge))
    return _refaced(drawn, paths, lines) if lines else None


def _turned(points: Floats, face: PoleFace, edge: FaceEdge) -> Floats:
    """A path mirrored so that the edge is the right one of an upper pole, or mirrored back."""
    return (points * (edge.outward, face.side))[:: edge.outward]


def _old_shim(
    path: Floats, face: PoleFace, edge: FaceEdge, centre: float
) -> tuple[int, int, Floats] | None:
    """Of the shim at the right edge of an upper face: the number of its first point, that of the
    first point beyond it, and where the face's line leaves the iron."""
    (x, y), near = path.T, SAME_PLACE * face.gap
    k = int(np.searchsorted(x, centre + near)) - 1
    slope = (y[k + 1] - y[k]) / (x[k + 1] - x[k])
    proud = y[k] + slope * (x - x[k]) - y
    out, flat = np.flatnonzero(proud > near), np.abs(proud) < 1e-3 * near
    runs = np.flatnonzero(flat[1:] & flat[:-1] & (np.diff(x) > 0)) + 1
    if not (edge.open and len(out) and (runs < out[-1]).any()):
        return None
    foot, toe = int(runs[runs < out[-1]][-1]), int(out[-1]) + 1
    end = edge.outward * edge.x
    if (
        x[foot] < max(centre + LEAST_FLAT * face.gap, end - edge.room)
        or x[toe - 1] < end - face.gap
    ):
        return None
    if toe == len(path):  # the pole's side is undercut from the shim's own corner
        return foot, toe, path[-1] + (0, proud[-1])
    if flat[toe]:
        return foot, toe, path[toe]
    share = proud[toe - 1] / (proud[toe - 1] - proud[toe])
    return foot, toe, path[toe - 1] + share * (path[toe] - path[toe - 1])


def _layered(path: Floats, layer: Layer) -> tuple[Floats, Floats]:
    """A face's path with a layer on it, and the part of it that is new."""
    face, edge = layer.face, layer.edge
    path, near = _turned(path, face, edge), SAME_PLACE * face.gap
    if not 2 * near < layer.corners[0, 0] < edge.room:
        raise InputError("the shim has no width, or is wider than the face has room for")
    places, heights = edge.outward * edge.x - layer.corners[:, 0], layer.corners[:, 1]
    corners = _turned(face.path[face.corners], face, edge)[:, 0]
    for joint in edge.outward * face.joints:
        places[np.abs(places - joint) < near] = joint  # two regions' joint cannot give way
    stations = np.unique(places)
    for station in stations[:-1]:
        if (np.abs(corners - station) < near).any():
            path[np.abs(path[:, 0] - station) < near, 0] = station
    bends = shapely.get_coordinates(shapely.LineString(face.path).simplify(FACET_SAG * face.gap))
    bends = _turned(bends, face, edge)
    line = [(stations[0], _level(path, stations[0], -1))]
    for station, following in pairwise(stations):
        first, last = heights[places == station][-1], heights[places == following][0]
        under = bends[(bends[:, 0] > station + near) & (bends[:, 0] < following - near)]
        start, end = (station, _level(path, station, 1)), (following, _level(path, following, -1))
        x, y = np.vstack([start, under, end]).T
        line += zip(x, y - np.interp(x, (station, following), (first, last)), strict=True)
    tail = path[np.searchsorted(path[:, 0], stations[-1]) :]
    line += _way_back(tail, line[-1], _level(path, stations[-1], -1), edge.open)
    new = np.array(line)
    new = new[np.r_[True, np.diff(new, axis=0).any(axis=1)]]
    whole = np.vstack([path[path[:, 0] < stations[0]], new, tail[tail[:, 0] >= new[-1, 0]]])
    before = path[path[:, 0] == stations[0]][:1]
    whole = np.insert(whole, int((path[:, 0] < stations[0]).sum()), before, axis=0)
    return _turned(whole, face, edge), _turned(new, face, edge)


def _level(path: Floats, x: float, hand: int) -> float:
    """A path's y just to the right of x if `hand` is 1, or just to the left if it is −1."""
    k = int(np.searchsorted(path[:, 0], x, "right" if hand > 0 else "left"))
    return float(np.interp(x, *path[k - 1 : k + 1].T))


def _way_back(
    side: Floats, tip: tuple[float, float], level: float, is_open: bool
) -> list[tuple[float, float]]:
    """From a layer's `tip` back to the old boundary, which is at this `level` there and goes on
    along the pole's `side`. A cut runs out through an open side, and all else ends in a wall."""
    if tip[1] <= level or not is_open:
        return [(tip[0], level)]
    if not (above := side[:, 1] >= tip[1]).any():
        return [(side[-1, 0], tip[1])]
    k = int(above.argmax())
    return [(float(np.interp(tip[1], *side[k - 1 : k + 1].T[::-1])), tip[1])]


def _refaced(drawn: Boundaries, paths: dict[PoleFace, Floats], lines: Sequence[Floats]) -> Case:
    """Each region of a face is filled down to the median plane, and the new gap is cut out."""
    shapes, floor = dict[int, shapely.Geometry](), drawn.case.centre[1]
    for face, path in paths.items():
        gap = _beneath(path, floor)
        starts = np.flatnonzero(np.diff(face.owners, prepend=-1, append=-1))
        for first, last in pairwise(starts):
            k, own = int(face.owners[first]), face.path[first : last + 1]
            shape = shapes.get(k, drawn.shapes[k])
            shapes[k] = shape | _beneath(own, floor) if np.ptp(own[:, 0]) else shape
        shapes |= {k: shapes[k] - gap for k in set(face.owners.tolist())}
    return drawn.redrawn(shapes, lines)


def _beneath(path: Floats, floor: float) -> shapely.Polygon:
    """The area between a path and the median plane. A vertical run keeps only its two ends."""
    ring = np.vstack([(path[0, 0], floor), path, (path[-1, 0], floor)])
    moves = np.diff(ring[:, 0]) != 0
    area = shapely.Polygon(ring[np.r_[True, moves] | np.r_[moves, True]])
    if not area.is_valid:
        raise InputError("the shim closes the gap")
    return area


def is_empty_space(region: Region) -> bool:
    """Whether a region is only air with a name."""
    return region.material is None and not region.ampere_turns


def with_air_of(given: Case, solid: Case) -> Case:
    """A redrawn case that had no regions of air, with those of the `given` one back in their
    places. One that a shim reaches into gives way."""
    matter, regions = shapely.union_all(solid.shapes()[1:]), list(solid.regions)
    for k, (region, shape) in enumerate(zip(given.regions, given.shapes()[1:], strict=True)):
        if not is_empty_space(region):
            continue
        if (shape & matter).area > 1e-12 * shape.area:
            left = shape - matter
            straight = all(isinstance(edge, LineEdge) for edge in region.outline.edges)
            if not (straight and left.geom_type == "Polygon" and left.area and not left.interiors):
                warn(f"a shim reaches into the air of region '{region.name}', which is left out")
                continue
            region = replace(region, outline=Outline.of(left.exterior.coords[:-1]), holes=())
        regions.insert(k, region)
    return replace(solid, regions=tuple(regions))
