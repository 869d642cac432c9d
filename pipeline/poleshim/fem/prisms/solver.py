"""Solve a straight magnet on one mesh of prisms, order after order."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from poleshim import limits
from poleshim.arrays import Floats, Ints
from poleshim.fem.discretisation import TooLargeError
from poleshim.fem.newton import newton
from poleshim.fem.prisms.potential import Potential
from poleshim.fem.prisms.space import PrismMapping, PrismSpace
from poleshim.fem.prisms.system import PrismSystem
from poleshim.meshing.prisms import PrismMesh


class PrismSolver:
    """The equations of one mesh at each order that was asked for, with their last factors.

    Newton's method ends when its step is under `accuracy` of the potential across the bore. A mesh
    that is `flat` has the same field in all its planes, so it needs no higher degree along z.
    """

    def __init__(self, mesh: PrismMesh, accuracy: float, *, flat: bool = False) -> None:
        self.mesh, self.mapping, self.accuracy = mesh, PrismMapping(mesh), accuracy
        self._flat, self._systems = flat, dict[int, PrismSystem]()

    def system(self, order: int) -> PrismSystem:
        """The equations at an order."""
        if order not in self._systems:
            space = PrismSpace(self.mapping, order, 1 if self._flat else order)
            if space.size > limits.PRISM_UNKNOWNS:
                raise TooLargeError(f"it needs more than {limits.PRISM_UNKNOWNS:,} unknowns")
            self._systems[order] = PrismSystem(space)
        return self._systems[order]

    def solve(self, order: int, scale: float, start: Potential | None) -> Potential:
        """The potential at an order, from a `start` of this order or a lower one on this mesh."""
        system = self.system(order)
        space, system.scale = system.space, scale
        if start is None:
            u, steps = system.flux_steps(np.zeros(space.size), 30, 1e-2, cold=True)
        else:
            u, steps = space.raised(start.space, start.u) * (scale / start.scale), 0
            if order > start.space.order or abs(scale / start.scale - 1) > 0.02:
                u, steps = system.flux_steps(u, 30, 1e-2)
        accuracy = self.accuracy if order > 1 else 1e-1
        found = newton(system, u, scale, self._watch(space), accuracy)
        return Potential(space, found.u, scale, steps + found.steps)

    @cached_property
    def _bore(self) -> tuple[Ints, Floats]:
        wedge, gap = self.mesh.magnet.wedge, self.mesh.magnet.free_radius
        turns = np.exp(1j * (wedge.first + wedge.span * np.linspace(0.1, 0.9, 7)))
        points = wedge.centre + 0.7 * gap * turns
        return self.mapping.section.locate(np.c_[points.real, points.imag])

    def _watch(self, space: PrismSpace) -> csr_array:
        """The matrix from the unknowns to the potential at points in the bore, less their mean,
        in each plane."""
        rows = space.across(*self._bore)
        rows = csr_array(rows - csr_array(np.full((rows.shape[0],) * 2, 1 / rows.shape[0])) @ rows)
        planes = eye_array(space.layers + 1, space.kept.shape[1])
        return csr_array(kron(rows, planes, format="csc")[:, space.kept.ravel()])
