"""The areas that loose edges enclose, as outlines that keep their arcs and curves."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from poleshim.errors import InputError
from poleshim.geometry.edges import Edge, LineEdge, Point, nearest_parameter
from poleshim.geometry.joining import Piece, joined, path_of, reverse
from poleshim.geometry.outline import Outline


def extent_of(edges: Sequence[Edge]) -> float:
    """The longer side of the box around the edges."""
    points = [path_of(edge) for edge in edges]
    size = float(np.ptp(np.vstack(points), axis=0).max()) if points else 0.0
    if not 1e-12 < size < 1e12:
        raise InputError("it has no lines or arcs of a usable size")
    return size


@dataclass(frozen=True, eq=False)
class Drawing:
    """Pieces that meet only at their ends. Build one with `of`."""

    pieces: tuple[Piece, ...]
    snap: float

    @classmethod
    def of(cls, edges: Sequence[Edge], snap: float) -> "Drawing":
        """Edges in any order and direction, which may cross, overlap and repeat."""
        return cls(tuple(joined(edges, snap)), snap)

    @cached_property
    def lines(self) -> list[shapely.LineString]:
        """Each piece as chords."""
        return [shapely.LineString(path_of(piece.edge)) for piece in self.pieces]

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
        return Counter(end for piece in self.pieces for end in (piece.edge.start, piece.edge.end))

    @property
    def loose_ends(self) -> list[Point]:
        """The points at which a line stops without meeting another."""
        return [end for end, degree in self._degrees.items() if degree == 1]

    @cached_property
    def _departures(self) -> dict[tuple[Point, Point], tuple[Piece, int]]:
        """Each piece in each direction by its first chord, with the number of its chords."""
        found = {}
        for piece, line in zip(self.pieces, self.lines, strict=True):
            path = list(line.coords)
            found[path[0], path[1]] = piece, len(path) - 1
            found[path[-1], path[-2]] = replace(piece, edge=reverse(piece.edge)), len(path) - 1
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
            piece, chords = self._departures[points[k], points[k + 1]]
            pieces.append(piece)
            k += chords
        return pieces

    def line_of(self, piece: Piece) -> shapely.LineString:
        """A piece as chords, the same in whichever direction it was turned."""
        return self.lines[self._numbers[piece.edge]]

    @cached_property
    def _numbers(self) -> dict[Edge, int]:
        edges = [piece.edge for piece in self.pieces]
        return {way: k for k, edge in enumerate(edges) for way in (edge, reverse(edge))}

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
        edges = [
            replace(
                edge, start=moves.get(edge.start, edge.start), end=moves.get(edge.end, edge.end)
            )
            for edge in (piece.edge for piece in kept)
        ]
        return Drawing.of(edges, self.snap), {end: math.dist(end, to) for end, to in moves.items()}

    def _is_overshoot(self, edge: Edge, gap: float) -> bool:
        low, high = sorted(self._degrees[end] for end in (edge.start, edge.end))
        return low == 1 and high != 2 and math.dist(edge.start, edge.end) <= gap

    def _moves(self, gap: float) -> dict[Point, Point]:
        """Where each loose end goes: to another, or else to the nearest point of another piece."""
        loose, tree = set(self.loose_ends), shapely.STRtree(self.lines)
        moves: dict[Point, Point] = {}
        for end in self.loose_ends:
            if end not in loose:
                continue
            near = (self.pieces[k].edge for k in tree.query(shapely.Point(end), "dwithin", gap))
            others = [edge for edge in near if end not in (edge.start, edge.end)]
            corners = [p for edge in others for p in (edge.start, edge.end) if p not in moves]
            corners = [p for p in corners if math.dist(p, end) <= gap]
            feet = [_foot(edge, end) for edge in others]
            if targets := [p for p in corners if p in loose] or corners or feet:
                moves[end] = min(targets, key=lambda target: math.dist(target, end))
                loose -= {end, moves[end]}
        return moves


def _grazing(point: Sequence[float]) -> InputError:
    return InputError(
        f"a curved edge grazes another near {in_millimetres(point)}",
        mend="No mesh fits between them: let them cross, or move them apart",
    )


def _foot(edge: Edge, point: Point) -> Point:
    x, y = edge.at(np.array(nearest_parameter(edge, np.array(point)))).tolist()
    return x, y


def straightened(edges: Sequence[Edge], marks: Sequence[str]) -> list[tuple[Edge, str]]:
    """A loop's edges with their marks; edges in one line and with one mark become one."""

    def continues(k: int) -> bool:
        a, b = edges[k - 1], edges[k]
        if marks[k - 1] != marks[k] or not (isinstance(a, LineEdge) and isinstance(b, LineEdge)):
            return False
        turn = (complex(*b.end) - complex(*b.start)) / (complex(*a.end) - complex(*a.start))
        return abs(turn.imag) < 1e-9 * turn.real

    firsts = [k for k in range(len(edges)) if not continues(k)]
    return [
        (replace(edges[k], end=edges[after].start), marks[k])
        for k, after in zip(firsts, [*firsts[1:], *firsts[:1]], strict=True)
    ]


def in_millimetres(point: Sequence[float]) -> str:
    """A point as messages give it."""
    return f"({1e3 * point[0]:.6g}, {1e3 * point[1]:.6g}) mm"
