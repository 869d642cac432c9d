"""Join loose edges: merge near ends, cut at crossings and touches, and drop duplicates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Floats, Ints
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.layout import SIMPLIFY, cut_edges
from poleshim.geometry.points import Point


@dataclass(frozen=True)
class Piece:
    """An `edge` that meets others only at its ends. `line` follows it in chords, and `sources`
    are the numbers of the loose edges that it is a part of."""

    edge: Edge
    line: shapely.LineString
    sources: set[int]


def joined(edges: Sequence[Edge], snap: float) -> list[Piece]:
    """The pieces of the edges. What is closer than `snap` touches, and coordinates lose the digits
    that are far below it."""
    limits.enforce(len(edges), limits.VERTICES, "edges", SIMPLIFY)
    live = [k for k, edge in enumerate(edges) if abs(edge.chord) > 1e-3 * snap]
    if not live:
        return []
    own = [edges[k] for k in live]
    points = np.vstack([*(edge.ends for edge in own), *_crossings(own, snap)])
    vertices, vertex_of = _merged(points, snap)
    ends, places = vertex_of[: 2 * len(own)].reshape(-1, 2), _tidy(vertices, snap)
    pieces: dict[frozenset[int], list[Piece]] = {}
    for k, span, (a, b) in cut_edges(own, ends, vertices, np.full(len(vertices), snap)):
        if places[a] != places[b]:
            part = own[k].part(*span).between(places[a], places[b])
            _add(pieces.setdefault(frozenset((a, b)), []), part, live[k], snap)
    return [piece for twins in pieces.values() for piece in twins]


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
