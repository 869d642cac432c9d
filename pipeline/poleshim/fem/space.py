"""The unknowns of one mesh at one order, and the field that they stand for.

The unknown u is A_z in a planar case, with B = (∂u/∂y, −∂u/∂x). In an axisymmetric case it is
A_φ/r, which is smooth on the axis, with B = (−r ∂u/∂z, 2u + r ∂u/∂r).
"""

from functools import cached_property

import numpy as np
import skfem
from scipy.sparse import csr_array

from poleshim.arrays import Flags, Floats, Ints
from poleshim.fem.element import element_of
from poleshim.fem.mapping import Mapping, determinant
from poleshim.meshing.refine import Refinement

KEPT_LISTS, KEPT_POINTS = 5, 2500
"""`Space.probe` keeps this many lists, of up to this many points. That spares a sweep from locating
the points of its readings again, of which the longest list has 2001, and bounds the memory."""


def curl_matrix(places: Floats, jacobians: Floats, axisymmetric: bool) -> Floats:
    """The matrix from (∂u/∂ξ, ∂u/∂η) or (∂u/∂ξ, ∂u/∂η, u) to B, in the first two axes."""
    planar = np.stack([-jacobians[:, 1], jacobians[:, 0]], axis=1) / determinant(jacobians)
    if not axisymmetric:
        return planar
    curl = np.zeros((2, 3, *places.shape[1:]))
    curl[:, :2], curl[1, 2] = -places[0] * planar, 2.0
    return curl


class Space:
    """The functions that a mesh can represent at one element order.

    Unknowns are numbered as by scikit-fem: the points, then the edges, then the interiors.
    """

    elimination = None
    """CHOLMOD orders the unknowns."""

    def __init__(self, mapping: Mapping, order: int) -> None:
        self.mapping, self.mesh, self.order = mapping, mapping.mesh, order
        self.element = element_of(order)
        self.axisymmetric = self.mesh.case.axisymmetric
        numbering = skfem.Dofs(mapping.topology, self.element)
        self.size = int(numbering.N)
        self.dofs: Ints = numbering.element_dofs.astype(np.intp)
        """The unknown of each shape function (rows) in each triangle (columns)."""
        self.shared = len(self.mesh.points) + (order - 1) * len(self.mesh.edges)
        """The number of unknowns on points and edges."""
        self.outer = 3 * order
        """How many of them each triangle has."""
        self._probes: dict[bytes | None, tuple[Ints, csr_array]] = {}

    @cached_property
    def fixed(self) -> Flags:
        """The unknowns held at zero. Where no side holds the potential, one point does."""
        mesh, fixed = self.mesh, np.zeros(self.size, bool)
        fixed[mesh.traces.ends[mesh.traces.fixed]] = True
        modes = fixed[len(mesh.points) : self.shared].reshape(len(mesh.edges), -1)
        modes[mesh.trace_edges[mesh.traces.fixed]] = True
        if not fixed.any() and not (self.axisymmetric and mesh.points[:, 0].min() <= 0):
            fixed[mesh.triangles[np.argmin(mesh.material), 0]] = True
        return fixed

    def raised(self, lower: "Space", u: Floats) -> Floats:
        """The function `u` of a space of lower order on the same mesh, in this one."""
        raised = np.zeros(self.size)
        raised[self.dofs[self.element.degrees <= lower.order]] = u[lower.dofs]
        return raised

    def inherited(self, coarse: "Space", u: Floats, refinement: Refinement) -> Floats:
        """The function `u` of a space on the mesh that this one's was refined from."""
        (lattice, fit), within = self.element.lattice, refinement.within
        places = within[:, :1] + lattice @ (within[:, 1:] - within[:, :1])
        shapes = coarse.element.values(places.reshape(-1, 2)).reshape(*places.shape[:2], -1)
        values = shapes @ u[coarse.dofs.T[refinement.parent], None]
        inherited = np.zeros(self.size)
        inherited[self.dofs] = fit @ values[..., 0].T
        inherited[self.fixed] = 0
        return inherited

    def field_matrix(self, triangles: Ints, reference: Floats) -> csr_array:
        """The matrix from the unknowns to Bx and By, in turn, at each located point."""
        curl = curl_matrix(*self.mapping.at(triangles, reference), self.axisymmetric)
        rows = np.einsum("can,anf->ncf", curl, self.element.at(reference)[: curl.shape[1]])
        columns = np.repeat(self.dofs.T[triangles], 2, axis=0)
        starts = np.arange(0, rows.size + 1, rows.shape[2])
        return csr_array((rows.ravel(), columns.ravel(), starts), (len(columns), self.size))

    def probe(self, points: Floats) -> tuple[Ints, csr_array]:
        """The triangles and the field matrix of points. The last few short lists are kept, since
        every solution of a sweep is read at the same points."""
        key = points.tobytes() if len(points) <= KEPT_POINTS else None
        if key in self._probes:
            return self._probes[key]
        triangles, reference = self.mapping.locate(points)
        found = triangles, self.field_matrix(triangles, reference)
        if key:
            self._probes = dict([*list(self._probes.items())[1 - KEPT_LISTS :], (key, found)])
        return found
