"""Estimate a solution's error from the solution one element order lower on the same mesh.

The difference between the two is about the error of the lower one. That bounds the error of the
higher one, except where the difference happens to vanish or where convergence is slow. Three more
terms cover those cases:

- Scatter. The lower solution leaves a residual in the equations of the *top modes*, the shape
  functions that only the higher order has, and this residual is the source of its error. Solving
  for it with random signs gives fields like the error that do not vanish in the same places.
- Corners. At a singular corner the error falls only like p^(−4λ) with the order p, so the source
  is weighted up there.
- Local error. The root mean square of the difference in each triangle stands for the error that is
  made in that triangle itself.

The three weights were calibrated on the campaign of random magnets in `benchmarks/`, so that the
estimate covers the true error in nearly all of them. docs/performance.md has the test on others.
"""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.fem.newton import Drive, Iterate
from poleshim.fem.system import System

DIFFERENCE_WEIGHT = 1.15
SCATTER_WEIGHT = 0.65
LOCAL_WEIGHT = 0.33
"""The calibrated weights of the difference with its corner term, the scatter and the local error.
Larger ones make the estimate safer, and the mesh that meets a tolerance larger."""

SCATTER_SAMPLES = 4
"""The number of fields with random signs. More make their root sum square steadier, and each costs
a back-substitution and the memory of one more solution."""

CORNER_EXPONENT = 0.5
"""The potential near a corner goes like r^λ. λ is 2/3 at a right angle of ideal iron, and falls to
this at a knife edge. Only a pinched corner, where materials meet in a point, has less."""

ROUNDING = 3e-11
"""The floating-point error of the field, as a share of it. Both orders have it, so their difference
does not show it. It must stay under `limits.SMALLEST_TOLERANCE`."""

TRUNCATION = 3e-9
"""The share of the field that the end of open space reflects: see `meshing.exterior.RINGS`."""


@dataclass(frozen=True, eq=False)
class ErrorFields:
    """What a solution's error may look like.

    Attributes:
        modes: (k, unknowns). Functions whose fields add up to the error, as a root sum square.
        scale: (k). What each mode does to the current of a solve that is driven by a field.
        local: Each triangle's own error, in tesla.
        source: The weighted residual of the top modes, from which the error comes.
    """

    modes: Floats
    scale: Floats
    local: Floats
    source: Floats

    @property
    def unscattered(self) -> Floats:
        """The modes whose signs are not random."""
        return np.delete(self.modes, range(1, 1 + SCATTER_SAMPLES), axis=0)


class Estimator:
    """Estimates the errors of one system's solutions, and says which triangles cause them.

    Each top mode has an *owner*, its edge or its triangle. Edges are numbered first.
    """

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
        draws = np.random.default_rng(0).choice([-1.0, 1.0], (SCATTER_SAMPLES, self._owners))
        self._signs = draws[:, self._owner]

    def _weights(self, u: Floats) -> Floats:
        """For each top mode, the error that remains, divided by the part that this order removed.

        If an order leaves the share q of the error, that is q/(1 − q). It counts with a margin of
        1.3, and as 1 at least.
        """
        mesh, order = self.mesh, self.system.space.order
        exponent = np.where(mesh.corners.kink > 0, CORNER_EXPONENT, np.inf)
        if mesh.corners.pinched.any():
            means = [r.secant * np.ones_like(r.field[0]) for r in self.system.respond(u)]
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

    def estimate(
        self, lower: Floats, lower_scale: float, higher: Iterate, drive: Drive | None
    ) -> ErrorFields:
        """The errors of `higher`. `lower` is the lower order's solution in this system's space.

        With a `drive`, the current takes up whatever part of each mode would change the field at
        the gauge.
        """
        system, weights = self.system, self._weights(higher.u)
        source = (lower_scale * system.load - system.force(system.respond(lower)))[self._top]
        sides = np.zeros((SCATTER_SAMPLES + 2, system.space.size))
        sides[0], sides[1, self._top] = system.load, (weights - 1) * source
        sides[2:, self._top] = (
            self._signs * weights * source * SCATTER_WEIGHT / SCATTER_SAMPLES**0.5
        )
        slope, corners, *scatter = system.solve(sides)
        difference = higher.u - lower - (higher.scale - lower_scale) * slope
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
        local = np.hypot(LOCAL_WEIGHT * self._rms(difference), ROUNDING * self._rms(higher.u))
        return ErrorFields(modes, scale, local, source * weights)

    def _rms(self, u: Floats) -> Floats:
        """Each triangle's root mean square of the field of `u`."""
        squares = [
            ((block.field_of(u) ** 2).sum(axis=0) * block.area).sum(0) / block.area.sum(0)
            for block in self.system.blocks
        ]
        return np.sqrt(self.system.per_triangle(squares))

    def blame(self, u: Floats, source: Floats, functionals: Floats, drive: Drive | None) -> Floats:
        """Each triangle's part in the errors of linear `functionals` (k, unknowns) of the solution
        `u`: the error's `source` there, weighted by the functionals' dual solutions."""
        system, mesh = self.system, self.mesh
        if drive is not None:
            gauge, slope = drive.gauge(u), system.solve(system.load)
            functionals = functionals - np.outer(functionals @ slope / (gauge @ slope), gauge)
        products = system.solve(functionals)[:, self._top] * source
        shares = np.sqrt(sum(np.bincount(self._owner, row, self._owners) ** 2 for row in products))
        return shares[len(mesh.edges) :] + shares[mesh.triangle_edges].sum(axis=1) / 2
