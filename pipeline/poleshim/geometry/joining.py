"""Join loose edges: merge near ends, cut at crossings and touches, and drop duplicates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.geometry.edges import ArcEdge, Edge, LineEdge, Point, SplineEdge, nearest_parameter

_MEND = "Remove hatching and details that do not matter to the field"


@dataclass(frozen=True)
class Piece:
    """An edge that meets others only at its ends, and the numbers of the edges it is part of."""

    edge: Edge
    sources: frozenset[int]


def path_of(edge: Edge) -> Floats:
    """Points along an edge, with its exact ends."""
    return np.vstack([edge.start, edge.at(edge.stations()[1:-1]), edge.end])


def reverse(edge: Edge) -> Edge:
    """The same edge from its other end."""
    if isinstance(edge, ArcEdge):
        return ArcEdge(edge.end, edge.start, -edge.angle)
    if isinstance(edge, SplineEdge):
        return SplineEdge(edge.end, edge.start, edge.through[::-1])
    return LineEdge(edge.end, edge.start)


def joined(edges: Sequence[Edge], snap: float) -> list[Piece]:
    """The pieces of the edges. What is closer than `snap` touches, and coordinates lose the digits
    that are far below it."""
    limits.enforce(len(edges), limits.VERTICES, "edges", _MEND)
    live = [k for k, edge in enumerate(edges) if math.dist(edge.start, edge.end) > 1e-3 * snap]
    if not live:
        return []
    own = [edges[k] for k in live]
    lines = np.array([shapely.LineString(path_of(edge)) for edge in own])
    ends = np.array([(edge.start, edge.end) for edge in own]).reshape(-1, 2)
    vertices, vertex_of = _merged(np.vstack([ends, *_crossings(own, lines, snap)]), snap)
    cuts = _cuts(own, lines, vertices, snap)
    places = _tidy(vertices, snap)
    pieces: dict[frozenset[int], list[Piece]] = {}
    for k, edge in enumerate(own):
        first, last = vertex_of[2 * k : 2 * k + 2]
        inner = sorted(cut for cut in cuts.get(k, []) if cut[1] not in (first, last))
        for (t0, a), (t1, b) in pairwise([(0.0, first), *inner, (1.0, last)]):
            if places[a] != places[b]:
                part = _part(edge, (t0, t1), places[a], places[b])
                _add(pieces.setdefault(frozenset((a, b)), []), part, live[k], snap)
    return [piece for twins in pieces.values() for piece in twins]


def _merged(points: Floats, snap: float) -> tuple[Floats, list[int]]:
    """The first point of each cluster, and the cluster of each point."""
    distinct, first, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    dots = shapely.points(distinct)
    tree, cluster = shapely.STRtree(dots), np.full(len(distinct), -1)
    leaders: list[int] = []
    for k in np.argsort(first).tolist():
        if cluster[k] < 0:
            near = tree.query(dots[k], "dwithin", snap)
            cluster[near[cluster[near] < 0]] = len(leaders)
            leaders.append(k)
    return distinct[leaders], cluster[inverse.ravel()].tolist()


def _tidy(vertices: Floats, snap: float) -> list[Point]:
    """Vertices that are exactly on an axis if they are nearly so, and have short decimals."""
    digits = 2 - math.floor(math.log10(snap))
    vertices = np.where(np.abs(vertices) < snap / 2, 0.0, vertices)
    return [(round(x, digits), round(y, digits)) for x, y in vertices.tolist()]


def _crossings(edges: list[Edge], lines: Floats, snap: float) -> list[Floats]:
    """The points at which two edges cross, away from the ends of both."""
    tree, found = shapely.STRtree(lines), []
    for i, line in enumerate(lines):
        others = tree.query(line, "crosses")
        for j in others[others > i].tolist():
            pair = edges[i], edges[j]
            ends = np.array([(edge.start, edge.end) for edge in pair]).reshape(-1, 2)
            for guess in shapely.get_coordinates(line.intersection(lines[j])):
                point = _crossing(*pair, guess, snap)
                if point is not None and np.hypot(*(ends - point).T).min() > snap:
                    found.append(point)
        limits.enforce(len(found), limits.VERTICES, "crossings of edges", _MEND)
    return found


def _crossing(a: Edge, b: Edge, guess: Floats, snap: float) -> Floats | None:
    """Where two edges really cross, near where their chords do; None if they run alongside."""
    if isinstance(a, LineEdge) and isinstance(b, LineEdge):
        return guess
    t = np.array([nearest_parameter(a, guess), nearest_parameter(b, guess)])
    steps = np.array([0, -1e-6, 1e-6])
    for _ in range(8):
        on_a, on_b = a.at(t[0] + steps), b.at(t[1] + steps)
        tangents = np.array([on_a[2] - on_a[1], on_b[1] - on_b[2]]).T / 2e-6
        if abs(np.linalg.det(tangents)) <= 1e-3 * np.hypot(*tangents).prod():
            return None
        t = np.clip(t + np.linalg.solve(tangents, on_b[0] - on_a[0]), 0, 1)
    return on_a[0] if math.dist(on_a[0], on_b[0]) < snap else None


def _cuts(
    edges: list[Edge], lines: Floats, vertices: Floats, snap: float
) -> dict[int, list[tuple[float, int]]]:
    """For each edge, the parameters and numbers of the vertices that lie on it."""
    tree = shapely.STRtree(shapely.points(vertices))
    cuts: dict[int, list[tuple[float, int]]] = {}
    count = 0
    for k, edge in enumerate(edges):
        bulge = 0.0 if isinstance(edge, LineEdge) else 2e-3 * lines[k].length
        for v in tree.query(lines[k], "dwithin", snap + bulge).tolist():
            if min(math.dist(vertices[v], end) for end in (edge.start, edge.end)) > snap:
                t = nearest_parameter(edge, vertices[v])
                if 0 < t < 1 and math.dist(edge.at(np.array(t)), vertices[v]) <= snap:
                    cuts.setdefault(k, []).append((t, v))
                    count += 1
        limits.enforce(count, 4 * limits.VERTICES, "junctions of edges", _MEND)
    return cuts


def _part(edge: Edge, span: tuple[float, float], start: Point, end: Point) -> Edge:
    if isinstance(edge, ArcEdge):
        return ArcEdge(start, end, edge.angle * (span[1] - span[0]))
    if isinstance(edge, SplineEdge) and span != (0, 1):
        ranks = np.arange(len(edge.knots))
        low, high = np.interp(span, edge.knots, ranks)
        spread = np.linspace(low, high, 6 + math.ceil(high - low))[1:-1]
        through = edge.at(np.interp(spread, ranks, edge.knots)).tolist()
        return SplineEdge(start, end, tuple((x, y) for x, y in through))
    return replace(edge, start=start, end=end)


def _add(twins: list[Piece], edge: Edge, source: int, snap: float) -> None:
    """Add a piece to those between the same two vertices, unless it is one of them."""
    for k, twin in enumerate(twins):
        probes = edge.at(np.array([0.25, 0.5, 0.75]))
        nearest = twin.edge.at(np.array([nearest_parameter(twin.edge, p) for p in probes]))
        if np.hypot(*(nearest - probes).T).max() <= 2 * snap:
            twins[k] = Piece(twin.edge, twin.sources | {source})
            return
    twins.append(Piece(edge, frozenset({source})))
