"""Several outlines as one drawing, in which touching outlines share their vertices and edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.edges import Edge, LineEdge, nearest_parameter
from poleshim.geometry.outline import Outline

SNAP = 1e-7
"""Points closer than this share of the drawing's size touch, unless a short edge says otherwise."""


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
    """An outline runs along a segment, as part of its edge number `edge`."""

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
        """Merge coincident vertices, cut edges where a vertex lies on them, and merge the parts."""
        edges = [edge for outline in outlines for edge in outline.edges]
        counts = [len(outline.edges) for outline in outlines]
        firsts = np.cumsum([0, *counts])
        following = np.concatenate([np.roll(np.arange(a, b), -1) for a, b in pairwise(firsts)])
        starts = np.array([edge.start for edge in edges])
        shortest = np.hypot(*(starts[following] - starts).T)
        shortest[following] = np.minimum(shortest[following], shortest)
        reach = np.minimum(SNAP * np.ptp(starts, axis=0).max(), 0.01 * shortest)
        vertices, vertex_of, reach = _merge_points(starts, reach)
        ends = np.c_[vertex_of, vertex_of[following]]
        cuts = _cuts(edges, ends, vertices, reach)

        segments: list[Segment] = []
        between: dict[frozenset[int], list[int]] = {}
        loops: list[list[Passage]] = [[] for _ in outlines]
        for k, edge in enumerate(edges):
            loop = int(np.searchsorted(firsts, k, side="right")) - 1
            stops = [(0.0, int(ends[k, 0])), *sorted(cuts.get(k, [])), (1.0, int(ends[k, 1]))]
            for (t0, a), (t1, b) in pairwise(stops):
                if a == b:
                    continue
                new = Segment(edge, (t0, t1), (a, b))
                twins = between.setdefault(frozenset((a, b)), [])
                near = 10 * max(reach[a], reach[b])
                index = next((i for i in twins if _coincide(segments[i], new, near)), None)
                if index is None:
                    index = len(segments)
                    twins.append(index)
                    segments.append(new)
                loops[loop].append(Passage(index, segments[index].ends[0] == a, k - firsts[loop]))
        return cls(vertices, tuple(segments), tuple(tuple(loop) for loop in loops))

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
        return np.vstack(
            [paths[p.segment][:: 1 if p.forward else -1][:-1] for p in self.loops[loop]]
        )


def _merge_points(points: Floats, reach: Floats) -> tuple[Floats, Ints, Floats]:
    dots = shapely.points(points)
    i, j = shapely.STRtree(dots).query(dots, "dwithin", reach)
    close = np.hypot(*(points[i] - points[j]).T) <= reach[j]
    leader = np.arange(len(points))
    np.minimum.at(leader, i[close], j[close])
    kept, vertex_of = np.unique(leader[leader], return_inverse=True)
    least = reach[kept]
    np.minimum.at(least, vertex_of, reach)
    return points[kept], vertex_of, least


def _cuts(
    edges: Sequence[Edge], ends: Ints, vertices: Floats, reach: Floats
) -> dict[int, list[tuple[float, int]]]:
    """For each edge that other vertices lie on, their parameters and numbers."""
    lines = shapely.linestrings(vertices[ends])
    margin = np.full(len(edges), reach.max())
    for k, edge in enumerate(edges):
        if not isinstance(edge, LineEdge):
            lines[k] = shapely.linestrings(edge.at(edge.stations()))
            margin[k] += 1e-2 * lines[k].length
    which, near = shapely.STRtree(shapely.points(vertices)).query(lines, "dwithin", margin)
    foreign = (near[:, None] != ends[which]).all(axis=1)
    cuts: dict[int, list[tuple[float, int]]] = {}
    for k, v in zip(which[foreign].tolist(), near[foreign].tolist(), strict=True):
        t = nearest_parameter(edges[k], vertices[v])
        if 0 < t < 1 and np.hypot(*(edges[k].at(np.array(t)) - vertices[v])) <= reach[v]:
            cuts.setdefault(k, []).append((t, v))
    return cuts


def _coincide(old: Segment, new: Segment, within: float) -> bool:
    """Whether two segments between the same vertices are one."""
    if isinstance(old.edge, LineEdge) and isinstance(new.edge, LineEdge):
        return True
    s = np.array([0.25, 0.5, 0.75])
    return bool(np.abs(old.at(s) - new.at(s if old.ends == new.ends else 1 - s)).max() <= within)
