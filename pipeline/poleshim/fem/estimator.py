"""Estimate a solution's error from the solution one order lower on the same mesh.

Their difference is about the lower one's error, and so bounds the higher one's, except where it
happens to vanish or where convergence is slow. Three more terms cover those cases:

- What the lower solution leaves in the equations of the top modes is the error's source. Solved
  for with random signs, it gives errors of the same make that do not share its cancellations.
- At a singular corner the error falls only like p^(−4λ), so that source is weighted up there.
- Each triangle's root mean square of the difference stands for the error that is made locally.

The weights were set on the campaign of random magnets in `benchmarks/`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.fem.newton import Drive, Iterate
from poleshim.fem.system import System

DIFFERENCE_WEIGHT = 1.15
SCATTER_WEIGHT = 0.65
SCATTER_SAMPLES = 4
LOCAL_WEIGHT = 0.33

CORNER_EXPONENT = 0.5
"""The potential near a corner goes like r^λ, with λ at least this unless the corner is pinched."""

ROUNDING = 3e-11
TRUNCATION = 3e-9
"""Relative errors that both orders share: floating point, and the end of open space."""


@dataclass(frozen=True, eq=False)
class ErrorFields:
    """`modes` (k, unknowns) are functions that the error may look like, `scale` (k) is what each
    does to the current of a driven solve, and `local` is each triangle's own error in tesla."""

    modes: Floats
    scale: Floats
    local: Floats


class Estimator:
    """Estimates errors on one system, and says where they come from."""

    def __init__(self, system: System) -> None:
        self.system, space = system, system.space
        self.mesh = mesh = space.mesh
        top = np.flatnonzero(space.element.degrees == space.order)
        owner = np.full(space.size, -1)
        owner[space.dofs[top[:3]]] = mesh.triangle_edges.T
        owner[space.dofs[top[3:]]] = len(mesh.edges) + np.arange(len(mesh.triangles))
        self._top = np.flatnonzero((owner >= 0) & ~space.fixed)
        self._owner: Ints = owner[self._top]
        self._owners = len(mesh.edges) + len(mesh.triangles)

    @cached_property
    def _signs(self) -> Floats:
        draws = np.random.default_rng(0).choice([-1.0, 1.0], (SCATTER_SAMPLES, self._owners))
        return draws[:, self._owner]

    def _weights(self, u: Floats) -> Floats:
        """For each top mode, the error that is left over the part that this order removed."""
        mesh, order = self.mesh, self.system.space.order
        exponent = np.where(mesh.corners.kink > 0, CORNER_EXPONENT, np.inf)
        if mesh.corners.pinched.any():
            means = [r.secant * np.ones_like(r.b[0]) for r in self.system.respond(u)]
            reluctivity = self.system.per_triangle([m.mean(axis=0) for m in means])
            for vertex in np.flatnonzero(mesh.corners.pinched):
                around = reluctivity[(mesh.triangles == vertex).any(axis=1)]
                # Piccinini and Spagnolo's bound for coefficients of this contrast
                bound = 4 / np.pi * np.arctan(np.sqrt(around.min() / around.max()))
                exponent[vertex] = min(bound, CORNER_EXPONENT)
        left = (1 - 1 / order) ** (4 * exponent)
        at_point = np.ones(len(mesh.points))
        at_point[: len(left)] = np.maximum(1, 1.3 * left / (1 - left))
        owners = [at_point[mesh.edges].max(axis=1), at_point[mesh.triangles].max(axis=1)]
        return np.concatenate(owners)[self._owner]

    def estimate(self, lower: Iterate, higher: Iterate, drive: Drive | None) -> ErrorFields:
        """The errors of `higher`, which Newton's method reached from `lower`, raised in order."""
        system, weights = self.system, self._weights(higher.u)
        source = higher.first_residual[self._top]
        sides = np.zeros((SCATTER_SAMPLES + 2, system.space.size))
        sides[0], sides[1, self._top] = system.load, (weights - 1) * source
        sides[2:, self._top] = (
            self._signs * weights * source * SCATTER_WEIGHT / SCATTER_SAMPLES**0.5
        )
        slope, corners, *scatter = system.solve(sides)
        difference = higher.u - lower.u - (higher.scale - lower.scale) * slope
        shared = TRUNCATION * self.mesh.case.open_sides.any()
        main = DIFFERENCE_WEIGHT * (difference + corners)
        modes = np.array([main, *scatter, higher.last_step, shared * higher.u])
        scale = np.zeros(len(modes))
        if drive is not None:
            gauge = drive.gauge(higher.u)
            scale = -(modes @ gauge) / (slope @ gauge)
            modes += np.outer(scale, slope)
            difference -= (difference @ gauge) / (slope @ gauge) * slope
        # Rounding is local too: as a mode, it would drop out of a driven solve and of a ratio.
        local = np.hypot(LOCAL_WEIGHT * self._size(difference), ROUNDING * self._size(higher.u))
        return ErrorFields(modes, scale, local)

    def _size(self, u: Floats) -> Floats:
        """Each triangle's root mean square of the field of `u`."""
        squares = [
            ((block.flux_density(u) ** 2).sum(axis=0) * block.area).sum(0) / block.area.sum(0)
            for block in self.system.blocks
        ]
        return np.sqrt(self.system.per_triangle(squares))

    def blame(self, higher: Iterate, functionals: Floats, drive: Drive | None) -> Floats:
        """Each triangle's share in the errors of `functionals` (k, unknowns), by their duals."""
        system, mesh = self.system, self.mesh
        if drive is not None:
            gauge, slope = drive.gauge(higher.u), system.solve(system.load)
            functionals = functionals - np.outer(functionals @ slope / (gauge @ slope), gauge)
        source = higher.first_residual[self._top] * self._weights(higher.u)
        products = system.solve(functionals)[:, self._top] * source
        shares = np.sqrt(sum(np.bincount(self._owner, row, self._owners) ** 2 for row in products))
        return shares[len(mesh.edges) :] + shares[mesh.triangle_edges].sum(axis=1) / 2
