"""A case's regions as polygons that can be cut, and then be given their arcs and curves back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
import shapely

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.case import Case, touching_distance
from poleshim.geometry.edges import Edge, LineEdge, SplineEdge
from poleshim.geometry.outline import Outline
from poleshim.geometry.points import Point

CURVE_SAG = 2e-6
"""Clear radii. Chords stay this near their curves, which is a hundredth of the lowest shim."""

ROUNDING = 1e-11
"""A point that a cut puts on a line is within this share of the domain's size from it."""

SPLINE_POINTS = 32
"""What is left of a spline goes through this many points at least, so that it keeps its shape to
far less than a workshop can measure."""


@dataclass(frozen=True, eq=False)
class _Sources:
    """A region's `edges`, and the `chords` (n, 2, 2) that stand for them, with the `numbers` of
    their edges."""

    edges: list[Edge]
    chords: Floats
    numbers: Ints

    @cached_property
    def by_middle(self) -> dict[complex, int]:
        return dict(zip((self.chords.mean(axis=1) @ [1, 1j]).tolist(), self.numbers, strict=True))

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.chords))


class Boundaries:
    """The `shapes` of a case's regions, with fine chords for its curves."""

    def __init__(self, case: Case) -> None:
        sag = CURVE_SAG * clear_radius(case)
        self.case, layout, paths = case, case.layout, list(case.layout.paths)
        for k in np.flatnonzero(layout.curved):
            inner = layout.at(np.array([k]), np.linspace(0, 1, 2001)[None, 1:-1])[0]
            line = shapely.LineString([paths[k][0], *inner, paths[k][-1]])
            paths[k] = shapely.get_coordinates(line.simplify(min(sag, 1e-3 * line.length)))
        self._paths, self.shapes = paths, case.shapes(paths)[1:]
        self._near, self._sources = ROUNDING * case.domain.size, dict[int, _Sources]()

    def redrawn(self, shapes: Mapping[int, shapely.Geometry], lines: Sequence[Floats]) -> Case:
        """The case with other `shapes` for some regions, by number. A region that is left empty is
        dropped. Where a shape's boundary runs along one of the new `lines`, it has that line's
        points and no others. Where it runs along an old edge, it is that edge."""
        regions = []
        for k, region in enumerate(self.case.regions):
            if k not in shapes:
                regions.append(region)
                continue
            parts = [part for part in shapely.get_parts(shapes[k]) if self._is_solid(part)]
            if len(parts) > 1:
                raise InputError("the new face cuts it in two", place=f"region '{region.name}'")
            for part in parts:
                rings = [r for r in shapely.get_rings(part) if self._is_solid(shapely.Polygon(r))]
                (_, outline), *holes = (self._outline(k, ring, lines) for ring in rings)
                inside = tuple(hole for _, hole in sorted(holes, key=lambda pair: pair[0]))
                regions.append(replace(region, outline=outline, holes=inside))
        return replace(self.case, regions=tuple(regions))

    def _is_solid(self, shape: shapely.Geometry) -> bool:
        return bool(shape.area > self._near * shape.length)

    def _sources_of(self, k: int) -> _Sources:
        if k not in self._sources:
            region, edges, chords, numbers = self.case.regions[k], list[Edge](), [], []
            for loop, own in zip(
                self.case.loops[k + 1], (region.outline, *region.holes), strict=True
            ):
                for passage in self.case.layout.loops[loop]:
                    path = self._paths[passage.segment]
                    chords.append(np.stack([path[:-1], path[1:]], axis=1))
                    numbers += [len(edges) + passage.edge] * (len(path) - 1)
                edges += own.edges
            self._sources[k] = _Sources(edges, np.vstack(chords), np.array(numbers))
        return self._sources[k]

    def _labels(self, sources: _Sources, points: Floats, lines: Sequence[Floats]) -> Ints:
        """For each segment of a ring: the number of its old edge, −1 − j if it is on line j, or a
        number of its own if it is on neither."""
        following = np.roll(points, -1, axis=0)
        middles = (points + following) / 2
        labels = np.array([sources.by_middle.get(z, -1) for z in (middles @ [1, 1j]).tolist()])
        new = np.flatnonzero(labels < 0)
        labels[new] = len(sources.edges) + new
        which, chord = sources.tree.query_nearest(shapely.points(middles[new]), self._near)
        labels[new[which]] = sources.numbers[chord]
        for j, line in enumerate(lines):
            low, high = line.min(axis=0) - self._near, line.max(axis=0) + self._near
            boxed = np.flatnonzero(((low <= middles) & (middles <= high)).all(axis=1))
            places = shapely.points(np.array([points, middles, following])[:, boxed])
            on = shapely.dwithin(shapely.LineString(line), places, self._near).all(axis=0)
            labels[boxed[on]] = -1 - j
        return labels

    def _outline(
        self, k: int, ring: shapely.LinearRing, lines: Sequence[Floats]
    ) -> tuple[int, Outline]:
        """A ring of region `k` as an outline that starts and runs as the old one did, after the
        number of its first old edge."""
        sources, points = self._sources_of(k), shapely.get_coordinates(ring)
        points = points[:-1][np.hypot(*np.diff(points, axis=0).T) > self._near]
        labels = self._labels(sources, points, lines)
        shift = int(np.argmax(labels != np.roll(labels, 1)))
        points, labels = np.roll(points, -shift, axis=0), np.roll(labels, -shift)
        edges: list[Edge] = []
        old: list[tuple[int, float, int, bool]] = []
        for label, run in groupby(range(len(labels)), labels.__getitem__):
            rows = list(run)
            start, end = (tuple(points[i % len(points)].tolist()) for i in (rows[0], rows[-1] + 1))
            if label < 0:
                edges += self._along(lines[-1 - label], start, end)
            elif label >= len(sources.edges):
                edges.append(LineEdge(start, end))
            else:
                edge, first, last = self._part(sources.edges[label], start, end)
                old.append((label, min(first, last), len(edges), first > last))
                edges.append(edge)
        number, _, place, backward = min(old, default=(0, 0.0, 0, False))
        edges = edges[place + backward :] + edges[: place + backward]
        edges = [edge.reversed() for edge in edges[::-1]] if backward else edges
        return number, Outline.of(Outline(tuple(edges)).steps())

    def _along(self, line: Floats, start: Point, end: Point) -> list[Edge]:
        """The straight edges of a line between two points on it."""
        places = np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]
        first, last = shapely.LineString(line).project(shapely.points([start, end]))
        between = (places > min(first, last) + self._near) & (
            places < max(first, last) - self._near
        )
        points = [start, *map(tuple, line[between][:: 1 if first < last else -1].tolist()), end]
        return list(map(LineEdge, points[:-1], points[1:]))

    def _part(self, edge: Edge, start: Point, end: Point) -> tuple[Edge, float, float]:
        """The part of an edge between two points on it, and its parameters there."""
        near, ends = touching_distance(self.case), []
        for point in (start, end):
            own = [(float(t), p) for t, p in enumerate(edge.ends) if math.dist(p, point) <= near]
            ends.append(own[0] if len(own) == 1 else (edge.nearest_parameter(point), point))
        (low, a), (high, b) = sorted(ends)
        if isinstance(edge, SplineEdge) and (low, high) != (0, 1):
            places = np.linspace(low, high, max(SPLINE_POINTS, 2 * len(edge.through)))[1:-1]
            part: Edge = SplineEdge(a, b, tuple(map(tuple, edge.at(places).tolist())))
        else:
            part = edge.part(low, high).between(a, b)
        return part if ends[0] < ends[1] else part.reversed(), ends[0][0], ends[1][0]
