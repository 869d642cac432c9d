"""Several outlines as one drawing, in which touching outlines share their vertices and edges."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.edges import Edge, LineEdge
from poleshim.geometry.outline import Outline

SNAP = 1e-7
"""Points that are closer than this share of the drawing's size are one, so that outlines still
touch after rounding. The ends of a short edge move by at most a hundredth of its length."""

BATCH = 256
"""Edges are searched for vertices this many at a time, so that a drawing with too many junctions
is refused before it fills the memory."""

SIMPLIFY = "Remove hatching and details that do not matter to the field"


@dataclass(frozen=True)
class Segment:
    """The part of `edge` between parameters `span`, from vertex `ends[0]` to `ends[1]`."""

    edge: Edge
    span: tuple[float, float]
    ends: tuple[int, int]

    def at(self, s: Floats) -> Floats:
        """The points at shares `s` of the span."""
        return self.edge.at(self.span[0] + s * (self.span[1] - self.span[0]))

    def shares(self, parameters: Floats) -> Floats:
        """Those of the edge's `parameters` that lie inside the segment, as shares of its span."""
        s = (parameters - self.span[0]) / (self.span[1] - self.span[0])
        return s[(s > 1e-6) & (s < 1 - 1e-6)]


@dataclass(frozen=True)
class Passage:
    """One step of an outline: along a `segment` of the layout, which is part of its `edge`."""

    segment: int
    forward: bool
    edge: int


@dataclass(frozen=True, eq=False)
class Layout:
    """Vertices, the segments between them, and each outline as a loop of those segments."""

    vertices: Floats
    segments: tuple[Segment, ...]
    loops: tuple[tuple[Passage, ...], ...]

    @classmethod
    def of(cls, outlines: Sequence[Outline]) -> "Layout":
        """Merge the vertices that coincide, cut edges where a vertex lies on them, and keep one
        segment for the parts that coincide."""
        edges = [edge for outline in outlines for edge in outline.edges]
        owners = [(loop, k) for loop, own in enumerate(outlines) for k in range(len(own.edges))]
        firsts = accumulate((len(outline.edges) for outline in outlines), initial=0)
        following = np.array([k for a, b in pairwise(firsts) for k in (*range(a + 1, b), a)])
        starts = np.array([edge.start for edge in edges])
        shortest = np.hypot(*(starts[following] - starts).T)
        shortest[following] = np.minimum(shortest[following], shortest)
        reach = np.minimum(SNAP * np.ptp(starts, axis=0).max(), 0.01 * shortest)
        vertices, vertex_of, reach = _merge_points(starts, reach)
        ends = np.c_[vertex_of, vertex_of[following]]

        segments: list[Segment] = []
        between: dict[frozenset[int], list[int]] = {}
        loops: list[list[Passage]] = [[] for _ in outlines]
        for k, span, (a, b) in cut_edges(edges, ends, vertices, reach):
            new = Segment(edges[k], span, (a, b))
            twins = between.setdefault(frozenset((a, b)), [])
            near = 10 * max(reach[a], reach[b])
            index = next((i for i in twins if _coincide(segments[i], new, near)), len(segments))
            if index == len(segments):
                twins.append(index)
                segments.append(new)
            loop, number = owners[k]
            loops[loop].append(Passage(index, segments[index].ends[0] == a, number))
        return cls(vertices, tuple(segments), tuple(map(tuple, loops)))

    @cached_property
    def ends(self) -> Ints:
        """The two vertices of each segment."""
        return np.array([segment.ends for segment in self.segments])

    @cached_property
    def curved(self) -> Flags:
        """Which segments are not straight."""
        return np.array([not isinstance(segment.edge, LineEdge) for segment in self.segments])

    def at(self, segments: Ints, shares: Floats) -> Floats:
        """Points at `shares` (n, m) along the `segments` (n); shape (n, m, 2)."""
        a, b = self.vertices[self.ends[segments]].transpose(1, 0, 2)
        points = a[:, None] + shares[..., None] * (b - a)[:, None]
        for index in np.unique(segments[self.curved[segments]]):
            rows, segment = segments == index, self.segments[index]
            snapped = self.vertices[list(segment.ends)] - segment.at(np.array([0.0, 1.0]))
            s = shares[rows]
            points[rows] = segment.at(s) + np.stack([1 - s, s], axis=-1) @ snapped
        return points

    @cached_property
    def paths(self) -> list[Floats]:
        """Each segment as points close enough together to draw it."""
        paths = list(self.vertices[self.ends])
        for index in np.flatnonzero(self.curved):
            segment = self.segments[index]
            shares = np.union1d(segment.shares(segment.edge.stations()), [0.5])
            inner = segment.at(shares[np.diff(shares, prepend=-1) > 1e-9])
            paths[index] = np.vstack([paths[index][0], inner, paths[index][1]])
        return paths

    def ring(self, loop: int, paths: Sequence[Floats] | None = None) -> Floats:
        """The points around one outline, from `paths` along the segments or from the drawn ones."""
        paths = self.paths if paths is None else paths
        turned = (paths[p.segment][:: 1 if p.forward else -1] for p in self.loops[loop])
        return np.concatenate([path[:-1] for path in turned])


def _merge_points(points: Floats, reach: Floats) -> tuple[Floats, Ints, Floats]:
    """Merge the points that lie within each other's reach. Give the vertices that result, the
    vertex of each point, and the least reach of each vertex's points."""
    dots = shapely.points(points)
    i, j = shapely.STRtree(dots).query(dots, "dwithin", reach)
    close = np.hypot(*(points[i] - points[j]).T) <= reach[j]
    leader = np.arange(len(points))
    np.minimum.at(leader, i[close], j[close])
    kept, vertex_of = np.unique(leader[leader], return_inverse=True)
    least = reach[kept]
    np.minimum.at(least, vertex_of, reach)
    return points[kept], vertex_of, least


def cut_edges(
    edges: Sequence[Edge], ends: Ints, vertices: Floats, reach: Floats
) -> Iterator[tuple[int, tuple[float, float], tuple[int, int]]]:
    """Cut edges wherever they pass within the `reach` of a vertex other than their own `ends`.

    Each part is given as the number of its edge, its range of parameters, and its two vertices.
    """
    stops = [[(0.0, first), (1.0, last)] for first, last in ends.tolist()]
    for count, (k, t, vertex) in enumerate(_junctions(edges, ends, vertices, reach), 1):
        limits.enforce(count, 4 * limits.VERTICES, "junctions of edges", SIMPLIFY)
        stops[k].append((t, vertex))
    for k, own in enumerate(stops):
        yield from ((k, (t0, t1), (a, b)) for (t0, a), (t1, b) in pairwise(sorted(own)) if a != b)


def _junctions(
    edges: Sequence[Edge], ends: Ints, vertices: Floats, reach: Floats
) -> Iterator[tuple[int, float, int]]:
    """Each vertex that lies on an edge away from its ends, as (edge, parameter, vertex)."""
    lines = shapely.linestrings([edge.ends for edge in edges])
    margin = np.full(len(edges), reach.max())
    for k, edge in enumerate(edges):
        if not isinstance(edge, LineEdge):
            lines[k] = shapely.linestrings(edge.path)
            margin[k] += 2e-3 * lines[k].length  # the edge bulges beyond its chords
    tree = shapely.STRtree(shapely.points(vertices))
    for batch in np.array_split(np.arange(len(edges)), 1 + len(edges) // BATCH):
        which, near = tree.query(lines[batch], "dwithin", margin[batch])
        foreign = (near[:, None] != ends[batch[which]]).all(axis=1)
        for k, v in zip(batch[which[foreign]].tolist(), near[foreign].tolist(), strict=True):
            edge, point = edges[k], vertices[v]
            if min(math.dist(point, end) for end in edge.ends) > reach[[v, *ends[k]]].min():
                t = edge.nearest_parameter(point)
                if 0 < t < 1 and math.dist(edge.at(t), point) <= reach[v]:
                    yield k, t, v


def _coincide(old: Segment, new: Segment, within: float) -> bool:
    """Whether two segments between the same vertices are one."""
    if isinstance(old.edge, LineEdge) and isinstance(new.edge, LineEdge):
        return True
    s = np.array([0.25, 0.5, 0.75])
    return bool(np.abs(old.at(s) - new.at(s if old.ends == new.ends else 1 - s)).max() <= within)
