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
from poleshim.geometry.points import pairs
from poleshim.meshing.prisms import PrismMesh

HANDOVER = 3e-2
"""Newton's method takes over from the flux steps when one is under this share of the solution. It
then converges with the last factor."""


class PrismSolver:
    """The equations of one mesh at each order that was asked for, with their last factors.

    Newton's method ends when its step is under `accuracy` of the potential across the bore. A mesh
    of one layer stands for a section: its field is the same in both planes.
    """

    def __init__(self, mesh: PrismMesh, accuracy: float) -> None:
        self.mesh, self.mapping, self.accuracy = mesh, PrismMapping(mesh), accuracy
        self._systems: dict[int, PrismSystem] = {}

    def system(self, order: int) -> PrismSystem:
        """The equations at an order."""
        if order not in self._systems:
            space = PrismSpace(self.mapping, order)
            if space.size > limits.PRISM_UNKNOWNS:
                raise TooLargeError(f"it needs more than {limits.PRISM_UNKNOWNS:,} unknowns")
            self._systems[order] = PrismSystem(space)
        return self._systems[order]

    def solve(self, order: int, scale: float, start: Potential | None) -> Potential:
        """The potential at an order, from a `start` of this order or a lower one on this mesh."""
        system = self.system(order)
        space, system.scale = system.space, scale
        if start is None:
            u, steps = system.flux_steps(np.zeros(space.size), HANDOVER, cold=True)
        else:
            u, steps = space.raised(start.space, start.u) * (scale / start.scale), 0
            if order > start.space.order:
                u, steps = system.flux_steps(u, HANDOVER)
        if order == 1 and steps:  # it is only a start
            return Potential(space, u, scale, steps, 0 * u)
        found = newton(system, u, scale, self._watch(space), self.accuracy)
        return Potential(space, found.u, scale, steps + found.steps, found.last_step)

    @cached_property
    def _bore(self) -> tuple[Ints, Floats]:
        magnet = self.mesh.magnet
        turns = np.exp(1j * (magnet.wedge.first + magnet.wedge.span * np.linspace(0.1, 0.9, 7)))
        points = magnet.wedge.centre + 0.7 * magnet.free_radius * np.r_[0, turns]
        return self.mapping.section.locate(pairs(points))

    def _watch(self, space: PrismSpace) -> csr_array:
        """The matrix from the unknowns to the potential at points in the bore, less that at its
        centre, in each plane."""
        values = space.across(*self._bore)
        rows = values[1:] - values[np.zeros(values.shape[0] - 1, int)]
        planes = eye_array(space.layers + 1, space.kept.shape[1])
        return csr_array(kron(rows, planes, format="csc")[:, space.kept.ravel()])
