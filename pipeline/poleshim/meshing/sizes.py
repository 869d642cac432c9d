"""How large elements may be: small at small features, growing quickly away from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.layout import Layout


@dataclass(frozen=True, eq=False)
class Sizes:
    """Each of the `spots` asks for elements of its size, which may grow by `growth` times the
    distance from it. At any place, the smallest of these requests holds."""

    spots: Floats
    sizes: Floats
    growth: float

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.points(self.spots))

    def exceeded(self, middles: Floats, lengths: Floats) -> Flags:
        """Which edges, given by their middles and lengths, are too long."""
        reach = (lengths / self.growth)[:, None]
        edge, spot = self._tree.query(shapely.box(*(middles - reach).T, *(middles + reach).T))
        distance = np.hypot(*(middles[edge] - self.spots[spot]).T)
        too_long = np.zeros(len(lengths), bool)
        too_long[edge[lengths[edge] > self.sizes[spot] + self.growth * distance]] = True
        return too_long

    def joined(self, spots: Floats, sizes: Floats) -> "Sizes":
        """These sizes and more. New spots that crowd closer than half their size count once."""
        level = np.floor(np.log2(sizes))[:, None]
        kept = np.unique(np.c_[level, np.floor(spots / 2 ** (level - 1))], True, axis=0)[1]
        return Sizes(np.r_[self.spots, spots[kept]], np.r_[self.sizes, sizes[kept]], self.growth)


def segment_tree(layout: Layout) -> shapely.STRtree:
    """The layout's segments as drawn, for questions of distance."""
    owner = np.repeat(np.arange(len(layout.paths)), [len(path) for path in layout.paths])
    return shapely.STRtree(shapely.linestrings(np.vstack(layout.paths), indices=owner))


def feature_sizes(layout: Layout, lines: shapely.STRtree) -> Floats:
    """For each vertex, the distance to the nearest other vertex or segment that is not its own."""
    vertices, ends = layout.vertices, layout.ends
    sizes = np.full(len(vertices), np.inf)
    np.minimum.at(sizes, ends, np.hypot(*(vertices[ends[:, 1]] - vertices[ends[:, 0]]).T)[:, None])
    dots = shapely.points(vertices)
    vertex, segment = lines.query(dots, "dwithin", sizes)
    foreign = (ends[segment] != vertex[:, None]).all(axis=1)
    vertex, segment = vertex[foreign], segment[foreign]
    np.minimum.at(sizes, vertex, shapely.distance(dots[vertex], lines.geometries[segment]))
    return sizes


def nearest(spots: Floats, points: Floats) -> tuple[Ints, Floats]:
    """For each point, the nearest spot's number and its distance."""
    tree = shapely.STRtree(shapely.points(spots))
    index = tree.nearest(shapely.points(points))
    return index, np.hypot(*(spots[index] - points).T)
