"""Refine a mesh, keeping track of where each new triangle lies in the old one."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Flags, Floats, Ints
from poleshim.meshing.mesh import LOCAL_EDGES, Mesh, Traces

CORNER_RATIO = 0.3
"""Each cut leaves the triangles at a corner this share of their size. A smaller share reaches the
singularity in fewer rings, but gives each ring a steeper field and thinner triangles."""

SMALLEST_EDGE = 1e-11
"""No edge is cut below this share of the largest coordinate at its ends: rounding would show."""

REFERENCE = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
"""The vertices of the reference triangle."""

_CHILDREN = {
    0: [[[0, 1, 2]]],
    1: [[[0, 3, 2], [3, 1, 2]]],
    2: [[[0, 1, 4], [0, 4, 2]]],
    4: [[[0, 1, 5], [5, 1, 2]]],
    3: [[[0, 4, 3], [0, 4, 2], [3, 1, 4]], [[2, 3, 0], [2, 3, 4], [3, 1, 4]]],
    5: [[[1, 5, 3], [1, 5, 2], [0, 3, 5]], [[2, 3, 1], [2, 3, 5], [0, 3, 5]]],
    6: [[[0, 4, 1], [0, 4, 5], [2, 4, 5]], [[1, 5, 0], [1, 5, 4], [2, 4, 5]]],
    7: [[[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]],
}
"""The ways to split a triangle. The key has the bits 1, 2 and 4 set for the edges that are cut. The
vertices are 0, 1 and 2, and the cuts 3, 4 and 5. Two cuts leave a quadrilateral, and so two ways:
each begins with the ends of its diagonal, and the shorter diagonal is taken."""


@dataclass(frozen=True, eq=False)
class Refinement:
    """A mesh whose triangle k lies in triangle `parent[k]` of the mesh that it came from, with
    its vertices at the reference coordinates `within[k]` there."""

    mesh: Mesh
    parent: Ints
    within: Floats

    @classmethod
    def of(cls, mesh: Mesh) -> "Refinement":
        """The mesh as it is, ready to be refined."""
        count = len(mesh.triangles)
        return cls(mesh, np.arange(count), np.tile(REFERENCE, (count, 1, 1)))

    def halved(self, marked: Flags) -> "Refinement":
        """Quarter the `marked` triangles. Neighbours are cut by their longest edge first, which
        keeps the angles from closing."""
        mesh = self.mesh
        edges = mesh.triangle_edges
        longest = edges[np.arange(len(edges)), mesh.lengths[edges].argmax(axis=1)]
        cut = np.zeros(len(mesh.edges), bool)
        cut[edges[marked]] = True
        while not cut[needed := longest[cut[edges].any(axis=1)]].all():
            cut[needed] = True
        return self._split(np.where(cut, 0.5, 0.0))

    def graded(self, levels: Ints) -> "Refinement":
        """Cut `levels[k]` rings of triangles around point k."""
        refinement = self
        for level in range(int(levels.max(initial=0))):
            mesh = refinement.mesh
            wanted = np.zeros(len(mesh.points), bool)
            wanted[: len(levels)] = levels > level
            first, second = wanted[mesh.edges].T
            fractions = np.select(
                [first & second, first, second], [0.5, CORNER_RATIO, 1 - CORNER_RATIO]
            )
            refinement = refinement._split(fractions)
        return refinement

    def cut(self, marked: Flags, ranks: Ints) -> "Refinement":
        """Cut the `marked` edges and no others, each nearer to its end of the higher rank. Along a
        surface whose points outrank the rest, that makes a layer of thin triangles."""
        first, second = ranks[self.mesh.edges].T
        fractions = np.select(
            [first > second, first < second], [CORNER_RATIO, 1 - CORNER_RATIO], 0.5
        )
        return self._split(fractions * marked)

    def _split(self, fractions: Floats) -> "Refinement":
        """Cut each edge at its fraction, unless that is zero."""
        mesh = self.mesh
        start, end = mesh.points[mesh.edges].transpose(1, 0, 2)
        size = np.maximum(np.abs(start).max(axis=1), 1e-3 * mesh.case.domain.size)
        cut = (fractions > 0) & (mesh.lengths > SMALLEST_EDGE * size)
        added = start + fractions[:, None] * (end - start)
        curved = mesh.curved_traces[cut[mesh.trace_edges[mesh.curved_traces]]]
        if len(curved):  # the new point of a curved edge lies on the outline, not on the chord
            edges = mesh.trace_edges[curved]
            added[edges] = mesh.along(curved, fractions[edges, None])[:, 0]
        number = np.where(cut, len(mesh.points) + np.cumsum(cut) - 1, -1)
        points = np.concatenate([mesh.points, added[cut]])

        nodes = np.concatenate([mesh.triangles, number[mesh.triangle_edges]], axis=1)
        owner, local = _children(nodes, points)
        order = np.argsort(nodes[owner[:, None], local], axis=1)
        picked = owner[:, None], np.take_along_axis(local, order, axis=1)
        a, b = self.within[:, LOCAL_EDGES[:, 0]], self.within[:, LOCAL_EDGES[:, 1]]
        places = np.hstack([self.within, a + fractions[mesh.triangle_edges, None] * (b - a)])
        traces = _split_traces(mesh.traces, number[mesh.trace_edges], fractions[mesh.trace_edges])
        finer = Mesh(mesh.case, points, nodes[picked], mesh.region[owner], traces, mesh.corners)
        return Refinement(finer, self.parent[owner], places[picked])


def _children(nodes: Ints, points: Floats) -> tuple[Ints, Ints]:
    """For each new triangle: the old one that it lies in, and which three of that one's six nodes
    (its vertices and its cuts) it has."""
    pattern = (nodes[:, 3:] >= 0) @ np.array([1, 2, 4])
    owners, children = [], []
    for bits in np.unique(pattern).tolist():
        rows, choices = np.flatnonzero(pattern == bits), np.array(_CHILDREN[bits])
        ends = points[nodes[rows][:, choices[:, 0, :2]]]
        diagonals = ((ends[:, :, 0] - ends[:, :, 1]) ** 2).sum(axis=2)
        owners.append(np.repeat(rows, choices.shape[1]))
        children.append(choices[diagonals.argmin(axis=1)].reshape(-1, 3))
    return np.concatenate(owners), np.concatenate(children)


def _split_traces(traces: Traces, number: Ints, fractions: Floats) -> Traces:
    """Cut each trace at its fraction by the new point of its `number`, unless that is −1."""
    cut = np.flatnonzero(number >= 0)
    rows = np.concatenate([np.arange(len(number)), cut])
    ends, span = traces.ends[rows], traces.span[rows]
    share = span[cut, 0] + fractions[cut] * (span[cut, 1] - span[cut, 0])
    ends[cut, 1] = ends[len(number) :, 0] = number[cut]
    span[cut, 1] = span[len(number) :, 0] = share
    return Traces(ends, traces.segment[rows], span, traces.fixed[rows]).ascending()
