"""Find the pole faces above and below a dipole's centre, and the edges at which they end.

The iron's boundary is followed outward from the centre. It is a face while it is shallow and stays
near its tangent at the centre, so that old shims, grooves and a gradient's curve belong to it.
Chamfers, rounded corners and shoulders do not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import InputError
from poleshim.geometry.boundaries import Boundaries
from poleshim.geometry.case import Case, touching_distance
from poleshim.geometry.points import in_millimetres
from poleshim.geometry.regions import is_iron
from poleshim.geometry.symmetry import mirror_planes

SHALLOW = math.tan(math.radians(25))
"""The steepest slope of a face. Chamfers are cut at 30° or more."""

DEEPEST_STEP, TALLEST_OLD, FARTHEST_BACK = 0.16, 0.4, 0.5
"""Half gaps. A face may step back by the first, which is more than any cut that a design makes by
default. It may stand out from its tangent by the second, and curve away from it by the third."""

WIDEST_SLOT = 1.0
"""Half gaps. Iron beyond a wider break is another pole, a clamp or the yoke."""

LONGEST_FILLET = 0.5
"""Half gaps. A curve that turns steep within this length is a rounded corner, and is kept."""

CLEARANCE = 0.02
"""Half gaps. A shim stays this far from a coil or a wall that is in its way."""

EDGE_ZONE = 0.3
"""Half gaps. A shim needs this much free face. With less, it goes inward of what is in its way."""


@dataclass(frozen=True)
class FaceEdge:
    """The end of a face at `x`, which is on the right if `outward` is 1 and on the left if −1.

    The face is free for the length `room` inward from there. At an `open` edge the pole's side
    follows, so that a cut runs out through it.
    """

    x: float
    outward: int
    room: float
    open: bool


@dataclass(frozen=True, eq=False)
class PoleFace:
    """The face above the centre if `side` is 1, or below it if −1, at the distance `gap`.

    Its `path` (n, 2) runs from left to right, and includes the start of the pole's sides. `owners`
    has the number of each segment's region. `corners` marks the points that are not inside a curve.
    """

    side: int
    gap: float
    path: Floats
    owners: Ints
    corners: Flags
    edges: tuple[FaceEdge, ...] = ()

    @property
    def joints(self) -> Floats:
        """The x at which two regions meet on the path."""
        return self.path[1:-1][np.diff(self.owners) != 0, 0]


def pole_faces(
    drawn: Boundaries, good_field: float, tallest: float, chosen: Sequence[float] = ()
) -> list[PoleFace]:
    """The faces that are modelled, the upper one first, with room for shims of the height `tallest`
    in half gaps. An edge is taken at each x that is `chosen`, and is otherwise found."""
    case = drawn.case
    outwards, sides = _modelled(case, 0), _modelled(case, 1)
    given = {1 if x > case.centre[0] else -1: x for x in chosen}
    if len(given) < len(chosen) or set(given) - set(outwards):
        mend = "Give at most one x on each side of the centre, in the part that is modelled"
        raise InputError("they do not fit the case", place="pole_edges", mend=mend)
    faces = []
    for side in sides:
        face, first = _boundary_over_centre(drawn, side)
        span, edges = [first, first + 1], []
        for outward in sorted(outwards):
            walk = _Walk(case, face, first, outward)
            edge, last = walk.edge(good_field / face.gap, tallest, given.get(outward))
            span.append(last)
            edges += [edge] * (edge.room > EDGE_ZONE * face.gap)
        low, high = min(span), max(span) + 1
        path, corners = face.path[low:high].copy(), face.corners[low:high]
        path[:, 0] = np.maximum.accumulate(path[:, 0])  # a step may lean by a rounding error
        owners = face.owners[low : high - 1]
        faces.append(PoleFace(side, face.gap, path, owners, corners, tuple(edges)))
    if not any(face.edges for face in faces):
        raise InputError(
            f"the pole has no free face for a shim within {EDGE_ZONE:g} half gap of an edge",
            mend="Check the case's centre, or say where the face ends with --pole-edges",
        )
    return faces


def half_gap_of(drawn: Boundaries) -> float:
    """The distance along y from the centre to the nearer face."""
    return min(_boundary_over_centre(drawn, side)[0].gap for side in _modelled(drawn.case, 1))


def _modelled(case: Case, axis: int) -> list[int]:
    """The directions from the centre along an axis, as signs, that no mirror plane cuts off."""
    normals = [normal[axis] for normal, _ in mirror_planes(case)]
    return [sign for sign in (1, -1) if all(sign * normal > -1e-6 for normal in normals)]


def _boundary_over_centre(drawn: Boundaries, side: int) -> tuple[PoleFace, int]:
    """The whole loop of the iron's boundary that is met first on one `side` of the centre, and the
    number of the segment that is met. That one is in the loop's middle, and runs to the right."""
    case, (x, y), found = drawn.case, drawn.case.centre, []
    irons = [k for k, region in enumerate(case.regions) if is_iron(region)]
    iron = shapely.union_all([drawn.shapes[k] for k in irons])
    near = touching_distance(case)
    for ring in map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(iron))):
        for points in (ring[:-1], ring[:0:-1]):
            a, b = points, np.roll(points, -1, axis=0)
            over = (a[:, 0] <= x + near) & (b[:, 0] >= x - near) & (b[:, 0] - a[:, 0] > near)
            for k in np.flatnonzero(over):
                if (gap := side * (float(np.interp(x, *np.c_[a[k], b[k]])) - y)) > 0:
                    found.append((gap, k, points))
    if not found:
        raise InputError(
            f"there is no iron {'above' if side > 0 else 'below'} the centre, "
            f"{in_millimetres(case.centre)}, so there is no pole face to shim",
            mend="Give the pole a steel, and put the case's centre between the poles",
        )
    gap, k, points = min(found, key=lambda hit: hit[0])
    path = np.roll(points, -k, axis=0)[np.arange(-len(points), len(points) + 1) % len(points)]
    middles = shapely.points((path[1:] + path[:-1]) / 2)
    tree = shapely.STRtree([drawn.shapes[k] for k in irons])
    owners = np.array(irons)[tree.query_nearest(middles, all_matches=False)[1]]
    corners = np.isin(path @ [1, 1j], case.layout.vertices @ [1, 1j])
    return PoleFace(side, gap, path, owners, corners), len(points)


class _Walk:
    """The boundary from the centre outward, until it turns back. `u` is each point's distance
    along x from the centre and `h` that from the median plane, in half gaps."""

    def __init__(self, case: Case, face: PoleFace, first: int, outward: int) -> None:
        self.case, self.face, self.outward = case, face, outward
        order = np.arange(len(face.path))
        self.numbers = order[first:] if outward > 0 else order[first + 1 :: -1]
        u, h = self._local(face.path[self.numbers]).T
        count = 1 + np.argmax(np.r_[np.diff(u) < -touching_distance(case) / face.gap, True])
        self.u, self.h = u[:count], h[:count]
        self.shallow = np.flatnonzero(np.abs(np.diff(self.h)) < SHALLOW * np.diff(self.u))
        beyond = self.shallow[self.u[self.shallow + 1] > 1e-6]
        if not len(beyond) or u[k := beyond[0]] > 1e-6:
            raise InputError(
                f"the iron over the centre, {in_millimetres(case.centre)}, is no pole face: it is "
                "more than 25° from the median plane",
                mend="Put the case's centre between the poles",
            )
        self.start, self.behind = k, self.h - h[k] - (self.u - u[k]) * _slope(u, h, k)

    def _local(self, points: Floats) -> Floats:
        return (points - self.case.centre) * (self.outward, self.face.side) / self.face.gap

    def _x(self, u: float) -> float:
        return float(self.case.centre[0] + self.outward * self.face.gap * u)

    def _stretches(self) -> tuple[list[int], list[int]]:
        """The first and the last points of the face's stretches, which deep slots divide."""
        u, behind, starts, ends = self.u, self.behind, [self.start], []
        last = self.start + 1
        for k in self.shallow[self.shallow > self.start]:
            level = max(behind[last], 0) + DEEPEST_STEP
            if u[k] - u[last] > WIDEST_SLOT or behind[last : k + 1].min() < -TALLEST_OLD:
                break
            if behind[k] <= level and -TALLEST_OLD <= behind[k + 1] <= FARTHEST_BACK:
                if behind[last : k + 1].max() > level:
                    starts.append(k)
                    ends.append(last)
                last = k + 1
        return starts, [self._before_fillet(end) for end in (*ends, last)]

    def _before_fillet(self, end: int) -> int:
        corners = np.flatnonzero(self.face.corners[self.numbers[: end + 1]])
        start = int(corners[-1]) if len(corners) else end
        short = self.u[end] - self.u[start] < min(LONGEST_FILLET, self.u[start])
        return start if short and self.h[start:end].min(initial=np.inf) >= self.h[start] else end

    def edge(self, good_field: float, tallest: float, x: float | None) -> tuple[FaceEdge, int]:
        """The edge at `x`, or else the only one that fits, and the number of the face's last point
        that a shim there may change."""
        u, h, (starts, ends) = self.u, self.h, self._stretches()
        likely = [end for end in ends if u[end] > good_field] or ends[-1:]
        named = " or ".join(f"{1e3 * self._x(u[end]):.6g}mm" for end in likely)
        if x is None and len(likely) > 1:
            raise InputError(
                f"the pole's face has a deep slot, so its edge may be at x = {named}",
                mend="Choose with --pole-edges, or in Python with pole_edges",
            )
        reach = u[likely[0]] if x is None else abs(x - self.case.centre[0]) / self.face.gap
        stops = np.r_[ends, self.shallow[~np.isin(self.shallow + 1, self.shallow)] + 1].astype(int)
        end = int(stops[np.abs(u[stops] - reach).argmin()])
        if is_open := bool(abs(u[end] - reach) < CLEARANCE / 10):
            reach = u[end]
        elif (end := int(np.searchsorted(u, reach))) - 1 not in self.shallow:
            cause = f"there is no pole face at x = {1e3 * self._x(reach):.6g} mm"
            raise InputError(cause, place="pole_edges", mend=f"The face ends at {named}")
        climbed = np.r_[np.abs(h[end:-1] - h[end]) > tallest, True]
        last = end + int(climbed.argmax()) if is_open else end
        if h[last] < h[end] - tallest:  # the wall of a window frame
            reach, is_open, last = reach - CLEARANCE, False, end
        inner = max([0.0, *(u[k] for k in starts if u[k] < reach)])
        for low, high in sorted(self._obstacles(end, tallest + CLEARANCE), reverse=True):
            if low < reach and high > reach - EDGE_ZONE:
                reach, is_open = low - CLEARANCE, False
            elif low < reach:
                inner = max(inner, high + CLEARANCE)
        place = float(self.face.path[self.numbers[end], 0]) if is_open else self._x(reach)
        room = float(reach - inner) * self.face.gap
        return FaceEdge(place, self.outward, room, is_open), int(self.numbers[last])

    def _obstacles(self, end: int, depth: float) -> list[tuple[float, float]]:
        """The ranges of u in which a coil or other matter lies within `depth` of the face."""
        line = np.c_[self.u, self.h][: end + 1]
        skin = np.array([0, 1e-3 * depth])  # it keeps the pole itself out, whatever its rounding
        band = shapely.make_valid(shapely.Polygon([*line - skin, *(line - (0, depth))[::-1]]))
        case, own = self.case, self.face.owners[self.numbers[: end + 1] - (self.outward < 0)]
        solid = [
            shapely.transform(shape, self._local)
            for k, (shape, region) in enumerate(zip(case.shapes()[1:], case.regions, strict=True))
            if k not in own[:-1] and (region.ampere_turns or case.material_numbers[k] >= 0)
        ]
        parts = shapely.get_parts(shapely.intersection(solid, band)) if solid else []
        return [part.bounds[::2] for part in parts if part.area > 1e-9]


def _slope(u: Floats, h: Floats, k: int) -> float:
    return float((h[k + 1] - h[k]) / (u[k + 1] - u[k]))


def facing(faces: Sequence[PoleFace], reach: float) -> list[PoleFace]:
    """The faces without the edges that lie more than `reach` beyond the other pole's."""

    def faced(edge: FaceEdge) -> bool:
        others = (e for face in faces for e in face.edges if e.outward == edge.outward)
        return all(edge.outward * (edge.x - other.x) <= reach for other in others)

    return [replace(face, edges=tuple(filter(faced, face.edges))) for face in faces]
