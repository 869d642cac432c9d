"""Solve a straight magnet on one mesh of prisms, order after order."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, kron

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

    def solve(
        self, order: int, scale: float, start: Potential | None, *, rough: bool = False
    ) -> Potential:
        """The potential at an order, from a `start` of this order or a lower one on this mesh. A
        `rough` one may stop short of the accuracy: it serves as a start, or to guide the mesh."""
        system = self.system(order)
        space, system.scale = system.space, scale
        if start is None:
            u, steps = system.flux_steps(np.zeros(space.size), HANDOVER, cold=True)
        else:
            u, steps = space.raised(start.space, start.u) * (scale / start.scale), 0
            if order > start.space.order:
                u, steps = system.flux_steps(u, HANDOVER)
        if rough and steps:
            return Potential(space, u, scale, steps, 0 * u)
        found = newton(system, u, scale, self._watch(space), self.accuracy, resumed=steps > 0)
        return Potential(space, found.u, scale, steps + found.steps, found.last_step)

    @cached_property
    def _bore(self) -> tuple[Ints, Floats]:
        magnet = self.mesh.magnet
        turns = np.exp(1j * (magnet.wedge.first + magnet.wedge.span * np.linspace(0.1, 0.9, 7)))
        points = magnet.wedge.centre + 0.7 * magnet.free_radius * np.r_[0, turns]
        return self.mapping.section.locate(pairs(points))

    def _watch(self, space: PrismSpace) -> csr_array:
        """The matrix from the unknowns to the potential at points in the bore, less that at its
        centre: at z = 0, and as a mean along the iron's length and a little more."""
        values = space.across(*self._bore)
        rows = values[1:] - values[np.zeros(values.shape[0] - 1, int)]
        magnet, planes = self.mesh.magnet, np.zeros((2, space.kept.shape[1]))
        thickness = np.diff(self.mesh.planes.clip(0, magnet.half_length + 2 * magnet.half_gap))
        planes[0, 0], planes[1, : space.layers + 1] = (
            1,
            np.convolve(thickness / thickness.sum(), [0.5, 0.5]),
        )
        return csr_array(kron(rows, csr_array(planes), format="csc")[:, space.kept.ravel()])
