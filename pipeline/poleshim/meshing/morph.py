"""Move a mesh onto a case with other dimensions, so that results change smoothly with them."""

from dataclasses import replace

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import ComputationError
from poleshim.geometry import Case
from poleshim.meshing.corners import find_corners
from poleshim.meshing.mesh import Mesh

SMALLEST_AREA = 0.02
"""A triangle that shrinks below this share of its area is too close to folding over to be used."""


class MorphError(ComputationError):
    """The mesh cannot follow the new case, which needs a mesh of its own."""


class ElasticMesh:
    """A mesh whose `free` points follow the others by a Laplace equation in which small triangles
    are stiff, and so keep their shape."""

    def __init__(self, mesh: Mesh, free: Flags) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        self._free = free
        corners = mesh.points[mesh.triangles]
        sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        local = sides @ sides.transpose(0, 2, 1) / np.abs(mesh.areas)[:, None, None] ** 1.5
        rows, columns = np.repeat(mesh.triangles, 3, axis=1), np.tile(mesh.triangles, 3)
        matrix = coo_array((local.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
        self._coupling = matrix[self._free]
        self._factor = splu(self._coupling[:, self._free].tocsc())

    def follow(self, shift: Floats) -> Floats:
        """All points' moves (points, k), given a `shift` that is zero at the free ones."""
        moves = shift.copy()
        moves[self._free] = -self._factor.solve(self._coupling @ shift)
        return moves


class Morpher:
    """Moves one mesh. Points on outlines keep their share of their segment; the others follow."""

    def __init__(self, mesh: Mesh) -> None:
        free = np.ones(len(mesh.points), bool)
        free[mesh.traces.ends] = False
        free[mesh.edges[mesh.border]] = False
        self.mesh, self._elastic = mesh, ElasticMesh(mesh, free)

    def onto(self, case: Case) -> Mesh:
        """The mesh on `case`, whose outlines must have the same vertices, joined the same way."""
        mesh, old, new = self.mesh, self.mesh.case.layout, case.layout
        same = old.loops == new.loops and np.array_equal(old.ends, new.ends)
        if not same or case.conditions != mesh.case.conditions:
            raise MorphError("the outlines of the two cases are not joined in the same way")
        rows = mesh.traces.segment >= 0
        segment, span = mesh.traces.segment[rows], mesh.traces.span[rows]
        shift = np.zeros_like(mesh.points)
        shift[mesh.traces.ends[rows]] = new.at(segment, span) - old.at(segment, span)
        points = mesh.points + self._elastic.follow(shift)
        moved = replace(mesh, case=case, points=points, corners=find_corners(case))
        if (moved.areas / mesh.areas).min() < SMALLEST_AREA:
            raise MorphError("the change of dimensions folds the mesh")
        return moved
