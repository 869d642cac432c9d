"""The areas that loose edges enclose, as outlines that keep their arcs and curves.

The edges are first joined: near ends are merged, edges are cut where they cross or touch, and
duplicates are dropped. Shapely then finds the areas that their chords enclose.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import InputError
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.layout import SIMPLIFY, cut_edges
from poleshim.geometry.outline import Outline
from poleshim.geometry.points import Point, in_millimetres, size_of


def extent_of(edges: Sequence[Edge]) -> float:
    """The longer side of the box around the edges. Edges of an absurd size are refused."""
    size = size_of([shapely.LineString(edge.path) for edge in edges]) if edges else 0.0
    if not 1e-12 < size < 1e12:
        raise InputError("it has no lines or arcs of a usable size")
    return size


def connected_groups(links: Sequence[Iterable[Hashable]]) -> Iterator[Flags]:
    """Group things that are joined, directly or through others. Each thing is given as its links,
    such as a line's two ends. Each group is given as a flag for every thing."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    first: dict[Hashable, int] = {}
    joints = [(k, first.setdefault(link, k)) for k, own in enumerate(links) for link in (k, *own)]
    graph = coo_array((np.ones(len(joints)), np.transpose(joints)))
    count, groups = csgraph.connected_components(graph, directed=False)
    return (groups == group for group in range(count))


@dataclass(frozen=True)
class Piece:
    """An `edge` that meets others only at its ends. `line` follows it in chords, and `sources`
    are the numbers of the loose edges that it is a part of."""

    edge: Edge
    line: shapely.LineString
    sources: set[int]


@dataclass(frozen=True, eq=False)
class Drawing:
    """Lines that meet only at their ends, where points closer than `snap` are one."""

    pieces: tuple[Piece, ...]
    snap: float

    @classmethod
    def of(cls, edges: Sequence[Edge], snap: float) -> "Drawing":
        """The drawing of edges that come in any order, and may cross, overlap and repeat.
        Coordinates lose the digits that are far below `snap`."""
        limits.enforce(len(edges), limits.VERTICES, "edges", SIMPLIFY)
        live = [k for k, edge in enumerate(edges) if abs(edge.chord) > 1e-3 * snap]
        if not live:
            return cls((), snap)
        own = [edges[k] for k in live]
        points = np.vstack([*(edge.ends for edge in own), *_crossings(own, snap)])
        vertices, vertex_of = _merged(points, snap)
        ends, places = vertex_of[: 2 * len(own)].reshape(-1, 2), _tidy(vertices, snap)
        pieces: dict[frozenset[int], list[Piece]] = {}
        for k, span, (a, b) in cut_edges(own, ends, vertices, np.full(len(vertices), snap)):
            if places[a] != places[b]:
                part = own[k].part(*span).between(places[a], places[b])
                _add(pieces.setdefault(frozenset((a, b)), []), part, live[k], snap)
        return cls(tuple(piece for twins in pieces.values() for piece in twins), snap)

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


def _merged(points: Floats, snap: float) -> tuple[Floats, Ints]:
    """Group the points around the first of each cluster. Give those, and each point's cluster."""
    distinct, first, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    dots = shapely.points(distinct)
    tree, cluster = shapely.STRtree(dots), np.full(len(distinct), -1)
    leaders: list[int] = []
    for k in np.argsort(first).tolist():
        if cluster[k] < 0:
            near = tree.query(dots[k], "dwithin", snap)
            cluster[near[cluster[near] < 0]] = len(leaders)
            leaders.append(k)
    return distinct[leaders], cluster[inverse.ravel()]


def _tidy(vertices: Floats, snap: float) -> list[Point]:
    """The vertices with short decimals, and exactly on an axis where they are nearly so."""
    digits = 2 - math.floor(math.log10(snap))
    vertices = np.where(np.abs(vertices) < snap / 2, 0.0, vertices)
    return [(round(x, digits), round(y, digits)) for x, y in vertices.tolist()]


def _crossings(edges: list[Edge], snap: float) -> list[Floats]:
    """The points at which two edges cross, away from the ends of both."""
    lines = [shapely.LineString(edge.path) for edge in edges]
    tree, found = shapely.STRtree(lines), []
    for i, line in enumerate(lines):
        others = tree.query(line, "crosses")
        for j in others[others > i].tolist():
            ends = np.array([*edges[i].ends, *edges[j].ends])
            for guess in shapely.get_coordinates(line & lines[j]):
                point = _crossing(edges[i], edges[j], guess, snap)
                if point is not None and np.hypot(*(ends - point).T).min() > snap:
                    found.append(point)
        limits.enforce(len(found), limits.VERTICES, "crossings of edges", SIMPLIFY)
    return found


def _crossing(a: Edge, b: Edge, guess: Floats, snap: float) -> Floats | None:
    """Where two edges really cross, by Newton's method from where their chords do. It is None if
    they run alongside each other."""
    if isinstance(a, LineEdge) and isinstance(b, LineEdge):
        return guess
    t = np.array([a.nearest_parameter(guess), b.nearest_parameter(guess)])
    for _ in range(8):
        (on_a, along_a), (on_b, along_b) = a.tangent_at(t[0]), b.tangent_at(t[1])
        tangents = np.c_[along_a, -along_b]
        if abs(np.linalg.det(tangents)) <= 1e-3 * np.hypot(*tangents).prod():
            return None
        t = np.clip(t + np.linalg.solve(tangents, on_b - on_a), 0, 1)
    return on_a if math.dist(on_a, on_b) < snap else None


def _add(twins: list[Piece], edge: Edge, source: int, snap: float) -> None:
    """Add an edge to the pieces between the same two vertices, unless it is one of them."""
    for twin in twins:
        probes = edge.at(np.array([0.25, 0.5, 0.75]))
        if all(math.dist(twin.edge.nearest_point(p), p) <= 2 * snap for p in probes):
            twin.sources.add(source)
            return
    twins.append(Piece(edge, shapely.LineString(edge.path), {source}))
