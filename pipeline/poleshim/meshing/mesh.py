"""A triangle mesh that remembers which of its edges follow the case's outlines."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry import Case

AIR = -1
"""The region number of what no region covers."""

OUTSIDE = -2
"""The region number of the air beyond an open side."""

LOCAL_EDGES = np.array([[0, 1], [1, 2], [0, 2]])
"""A triangle's edges, in scikit-fem's order."""


def signed_areas(points: Floats, triangles: Ints) -> Floats:
    """The area of each triangle, which is negative if its points run clockwise."""
    a, b, c = points[triangles].transpose(1, 2, 0)
    return ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2


@dataclass(frozen=True, eq=False)
class Traces:
    """The mesh edges that lie on the case's outlines or on the mesh's border.

    Edge k joins the points `ends[k]`, which lie at the shares `span[k]` of the layout's segment
    `segment[k]` (−1 beyond the layout). The potential is zero on the edges that are `fixed`.
    """

    ends: Ints
    segment: Ints
    span: Floats
    fixed: Flags

    def ascending(self) -> "Traces":
        """The same edges, each with its lower point number first, as a mesh needs them."""
        span = np.take_along_axis(self.span, np.argsort(self.ends, axis=1), 1)
        return replace(self, ends=np.sort(self.ends, axis=1), span=span)


@dataclass(frozen=True, eq=False)
class Corners:
    """How singular the field is at each vertex of the layout; these are the mesh's first points.

    `kink` is the angle by which a material's edge or the border turns there, and zero where the
    field is smooth. A vertex is `pinched` where two pieces of iron, or of air, touch only in it.
    """

    kink: Floats
    pinched: Flags


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points in metres, triangles with ascending point numbers, and each triangle's region.

    Ascending numbers make neighbours agree on the direction of an edge, which elements of third
    and higher order need.
    """

    case: Case
    points: Floats
    triangles: Ints
    region: Ints
    traces: Traces
    corners: Corners

    @cached_property
    def _topology(self) -> tuple[Ints, Ints]:
        """A sorted key for each edge, made of its two points, and the edges of each triangle."""
        ends = self.triangles[:, LOCAL_EDGES]
        keys, inverse = np.unique(ends @ [len(self.points), 1], return_inverse=True)
        return keys.astype(np.intp, copy=False), inverse.reshape(-1, 3)

    @cached_property
    def edges(self) -> Ints:
        """The two points of each edge, in lexical order."""
        return np.stack(np.divmod(self._topology[0], len(self.points)), axis=1)

    @property
    def triangle_edges(self) -> Ints:
        """The three edges of each triangle."""
        return self._topology[1]

    @cached_property
    def border(self) -> Flags:
        """Which edges have a triangle on one side only."""
        return np.bincount(self.triangle_edges.ravel()) == 1

    @cached_property
    def trace_edges(self) -> Ints:
        """The edge number of each trace."""
        return np.searchsorted(self._topology[0], self.traces.ends @ [len(self.points), 1])

    @cached_property
    def curved_traces(self) -> Ints:
        """The numbers of the traces that are not straight."""
        return np.flatnonzero(np.append(self.case.layout.curved, False)[self.traces.segment])

    @cached_property
    def material(self) -> Ints:
        """Each triangle's place in `case.materials`; −1 for air and coils."""
        return np.array([*self.case.material_numbers, -1, -1])[self.region]

    @cached_property
    def areas(self) -> Floats:
        """The signed area of each triangle, taken with straight edges."""
        return signed_areas(self.points, self.triangles)

    @cached_property
    def lengths(self) -> Floats:
        """The length of each edge's chord."""
        return np.hypot(*(self.points[self.edges[:, 1]] - self.points[self.edges[:, 0]]).T)

    def along(self, traces: Ints, fractions: Floats) -> Floats:
        """Points at `fractions` (n, m) of the way along `traces` (n) of the layout."""
        start, end = self.traces.span[traces].T[..., None]
        return self.case.layout.at(self.traces.segment[traces], start + fractions * (end - start))
