"""What the highest order adds to a potential, as a guide to its error and to where that lies.

The lower order leaves a residual on the unknowns that only the higher one has. Each of those is
put down to an edge or a triangle of the section, to a layer, or to both, by its two degrees.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.fem.prisms.potential import Potential
from poleshim.fem.prisms.system import PrismSystem


class Gain:
    """The step from the `lower` order's potential to the `higher` one, which `system` just gave."""

    def __init__(self, system: PrismSystem, higher: Potential, lower: Potential) -> None:
        self.system, self.higher, self._lower, space = system, higher, lower, higher.space
        across, along = space.degrees
        state = system.respond(space.raised(lower.space, lower.u))
        pushed = (higher.scale * system.load - system.force(state)) * ~space.fixed
        self._residual = space.table(pushed) * (across[:, None] + along > space.order)
        self._in_section = ((across - 1) / (space.order - 1))[:, None]

    @cached_property
    def _owners(self) -> tuple[Ints, Ints]:
        """For each row its edge, or its triangle after all edges; for each column its layer."""
        space, mesh = self.higher.space, self.higher.space.mesh.section
        rows, columns = (np.zeros(count, int) for count in space.kept.shape)
        own = len(mesh.edges) + np.arange(len(mesh.triangles))
        rows[space.section.dofs[space.section.outer :]] = own
        rows[len(mesh.points) : space.section.shared] = np.arange(len(mesh.edges)).repeat(
            space.order - 1
        )
        columns[space.columns[2:]] = np.arange(space.layers)
        return rows, columns

    def rivals(self, edges: Floats, layers: Floats) -> list[Potential]:
        """Potentials that differ from the higher one as the true one may: the lower one, those from
        the parts with the signs of each row of `edges` and `layers`, and the one before Newton's
        last step."""
        higher, (rows, columns) = self.higher, self._owners
        inner = (edges[:, higher.space.mesh.section.triangle_edges] * self._shares).sum(axis=2)
        across, along = np.c_[edges, inner][:, rows, None], layers[:, None, columns]
        signs = self._in_section * across + (1 - self._in_section) * along
        drawn = self.system.solve((self._residual * signs)[:, higher.space.kept])
        return [
            self._lower,
            *(replace(higher, u=higher.u - du) for du in (*drawn, higher.last_step)),
        ]

    @cached_property
    def _shares(self) -> Floats:
        """How each triangle's part is shared among its edges: the longer ones get more."""
        mesh = self.higher.space.mesh.section
        squares = mesh.lengths[mesh.triangle_edges] ** 2
        return squares / squares.sum(axis=1, keepdims=True)

    def parts(self, weights: Floats) -> tuple[Floats, Floats]:
        """What each edge of the section and each layer adds to the readings that have these
        `weights` on the unknowns, one in each row. A triangle's part goes to its edges."""
        space, (rows, columns) = self.higher.space, self._owners
        mesh, edges, layers = space.mesh.section, [], []
        shares, count = self._shares, len(mesh.edges)
        for dual in self.system.solve(weights):
            table = space.table(dual) * self._residual
            own = np.bincount(rows, (table * self._in_section).sum(axis=1), count + len(shares))
            inner = np.bincount(mesh.triangle_edges.ravel(), (shares * own[count:, None]).ravel())
            edges.append(own[:count] + inner)
            layers.append(np.bincount(columns, (table * (1 - self._in_section)).sum(axis=0)))
        return np.array(edges), np.array(layers)
