"""The discrete equations of one case on one space: force(u) = scale · load."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from poleshim.arrays import Floats
from poleshim.fem.assembly import MaterialState, TriangleBlock
from poleshim.fem.cholesky import Cholesky, Condensed
from poleshim.fem.space import Space
from poleshim.materials import LinearIron, Steel
from poleshim.units import MU0


class System:
    """Evaluates the equations, and keeps the factor of the Jacobian that was last asked for."""

    def __init__(self, space: Space) -> None:
        self.space, mesh = space, space.mesh
        materials = mesh.case.materials
        constants = [1 / m.permeability if isinstance(m, LinearIron) else 0.0 for m in materials]
        reluctivity = np.array([*constants, 1.0])[mesh.material]
        linear = np.flatnonzero(reluctivity)
        self.blocks = [TriangleBlock(space, linear, reluctivity[linear])] if len(linear) else []
        for number, material in enumerate(materials):
            if isinstance(material, Steel):
                self.blocks.append(
                    TriangleBlock(space, np.flatnonzero(mesh.material == number), material)
                )
        self.is_linear = len(linear) == len(reluctivity)
        self.is_factored = False
        self._condensed: dict[int, Condensed] = {}

    @cached_property
    def current_density(self) -> Floats:
        """That in each triangle, in A/m², at a scale of 1."""
        mesh = self.space.mesh
        currents = np.array([*(region.ampere_turns for region in mesh.case.regions), 0.0, 0.0])
        region = mesh.region % len(currents)
        areas = np.bincount(region, self.per_triangle([b.area.sum(axis=0) for b in self.blocks]))
        return currents[region] / areas[region]

    @cached_property
    def load(self) -> Floats:
        """The currents' side of the equations, at a scale of 1."""
        density = MU0 * self.current_density
        return np.sum([block.load(density[block.triangles]) for block in self.blocks], axis=0)

    @cached_property
    def _cholesky(self) -> Cholesky:
        return Cholesky(self.space, [block.triangles for block in self.blocks])

    def per_triangle(self, parts: Sequence[Floats]) -> Floats:
        """One array over the mesh's triangles from one for each block."""
        values = np.empty(len(self.space.mesh.triangles))
        for block, part in zip(self.blocks, parts, strict=True):
            values[block.triangles] = part
        return values

    def respond(self, u: Floats) -> list[MaterialState]:
        """The flux density and the reluctivities in each block, for the unknowns `u`."""
        return [block.respond(block.flux_density(u)) for block in self.blocks]

    def force(self, state: Sequence[MaterialState]) -> Floats:
        """The field's side of the equations, for a `state` that `respond` gave."""
        return reduce(np.add, map(TriangleBlock.force, self.blocks, state))

    def factor(self, state: Sequence[MaterialState]) -> None:
        """Factor the Jacobian at `state`. Triangles of constant reluctivity are condensed once."""
        for group, (block, response) in enumerate(zip(self.blocks, state, strict=True)):
            if isinstance(block.law, Steel) or group not in self._condensed:
                self._condensed[group] = self._cholesky.condense(group, block.tangents(response))
        self._cholesky.factor(list(self._condensed.values()))
        self.is_factored = True

    def solve(self, right: Floats) -> Floats:
        """Solve with the last factor, for one right-hand side or for each row of several."""
        return self._cholesky.solve(right)
