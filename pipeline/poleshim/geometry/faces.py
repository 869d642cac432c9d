"""The areas that loose edges enclose, as outlines that keep their arcs and curves."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from poleshim.arrays import Flags
from poleshim.errors import InputError
from poleshim.geometry.edges import Edge
from poleshim.geometry.joining import Piece, joined
from poleshim.geometry.outline import Outline
from poleshim.geometry.points import Point, in_millimetres, size_of


def extent_of(edges: Sequence[Edge]) -> float:
    """The longer side of the box around the edges. Edges of an absurd size are refused."""
    size = size_of([shapely.LineString(edge.path) for edge in edges]) if edges else 0.0
    if not 1e-12 < size < 1e12:
        raise InputError("it has no lines or arcs of a usable size")
    return size


def connected_groups(links: Sequence[Iterable[Hashable]]) -> list[Flags]:
    """Group things that are joined, directly or through others. Each thing is given as its links,
    such as a line's two ends. Each group is given as a flag for every thing."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    first: dict[Hashable, int] = {}
    joints = [(k, first.setdefault(link, k)) for k, own in enumerate(links) for link in (k, *own)]
    graph = coo_array((np.ones(len(joints)), np.transpose(joints)))
    count, groups = csgraph.connected_components(graph, directed=False)
    return [groups == group for group in range(count)]


@dataclass(frozen=True, eq=False)
class Drawing:
    """Lines that meet only at their ends, where points closer than `snap` are one."""

    pieces: tuple[Piece, ...]
    snap: float

    @classmethod
    def of(cls, edges: Sequence[Edge], snap: float) -> "Drawing":
        """The drawing of edges that come in any order, and may cross, overlap and repeat."""
        return cls(tuple(joined(edges, snap)), snap)

    @cached_property
    def lines(self) -> list[shapely.LineString]:
        """Each piece as chords."""
        return [piece.line for piece in self.pieces]

    @cached_property
    def faces(self) -> list[shapely.Polygon]:
        """The enclosed areas, largest first. What lies inside one is a hole in it."""
        if not self.lines:
            return []
        for i, j in shapely.STRtree(self.lines).query(self.lines, "crosses").T:
            raise _grazing(shapely.get_coordinates(self.lines[i] & self.lines[j])[0].tolist())
        faces = shapely.get_parts(shapely.polygonize(self.lines)).tolist()
        return sorted(faces, key=lambda face: (-float(f"{face.area:.6g}"), face.bounds))

    @cached_property
    def _degrees(self) -> Counter[Point]:
        return Counter(end for piece in self.pieces for end in piece.edge.ends)

    @property
    def loose_ends(self) -> list[Point]:
        """The points at which a line stops without meeting another."""
        return [end for end, degree in self._degrees.items() if degree == 1]

    @cached_property
    def _departures(self) -> dict[tuple[Point, Point], Piece]:
        """Each piece in each of its directions, by its first chord."""
        found = {}
        for piece in self.pieces:
            path = list(piece.line.coords)
            found[path[0], path[1]] = piece
            found[path[-1], path[-2]] = replace(piece, edge=piece.edge.reversed())
        return found

    def around(self, ring: shapely.LinearRing) -> list[Piece]:
        """The pieces along a ring of a face or of a union of faces, in order and turned its way."""
        points = list(ring.coords)[:-1]
        first = min(range(len(points)), key=lambda k: (points[k] not in self._degrees, points[k]))
        points = points[first:] + points[: first + 1]
        pieces, k = [], 0
        while k < len(points) - 1:
            if (points[k], points[k + 1]) not in self._departures:
                raise _grazing(points[k])
            pieces.append(self._departures[points[k], points[k + 1]])
            k += len(pieces[-1].line.coords) - 1
        return pieces

    def outlines(self, face: shapely.Polygon) -> list[Outline]:
        """A face's outline, and then its holes."""
        rings = shapely.get_rings(shapely.orient_polygons(face))
        return [Outline(tuple(piece.edge for piece in self.around(ring))) for ring in rings]

    def closed(self, gap: float) -> tuple["Drawing", dict[Point, float]]:
        """The drawing with its gaps and overshoots of up to `gap` mended, and each gap's width."""
        kept = [piece for piece in self.pieces if not self._is_overshoot(piece.edge, gap)]
        trimmed = Drawing(tuple(kept), self.snap)
        moves = trimmed._moves(gap)
        if not moves:
            return trimmed, {}
        edges = [piece.edge.between(*(moves.get(p, p) for p in piece.edge.ends)) for piece in kept]
        return Drawing.of(edges, self.snap), {end: math.dist(end, to) for end, to in moves.items()}

    def _is_overshoot(self, edge: Edge, gap: float) -> bool:
        """Whether an edge is a short stub past a corner, or a short line that touches nothing."""
        low, high = sorted(self._degrees[end] for end in edge.ends)
        return low == 1 and high != 2 and abs(edge.chord) <= gap

    def _moves(self, gap: float) -> dict[Point, Point]:
        """Where each loose end goes: to another, or else to the nearest point of another piece."""
        loose, tree = set(self.loose_ends), shapely.STRtree(self.lines)
        moves: dict[Point, Point] = {}
        for end in self.loose_ends:
            if end not in loose:
                continue
            near = (self.pieces[k].edge for k in tree.query(shapely.Point(end), "dwithin", gap))
            others = [edge for edge in near if end not in edge.ends]
            corners = [p for edge in others for p in edge.ends if p not in moves]
            corners = [p for p in corners if math.dist(p, end) <= gap]
            feet = [edge.nearest_point(end) for edge in others]
            if targets := [p for p in corners if p in loose] or corners or feet:
                moves[end] = min(targets, key=lambda target: math.dist(target, end))
                loose -= {end, moves[end]}
        return moves


def _grazing(point: Sequence[float]) -> InputError:
    return InputError(
        f"a curved edge grazes another near {in_millimetres(point)}",
        mend="No mesh fits between them: let them cross, or move them apart",
    )
