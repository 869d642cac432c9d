"""The discrete equations of one case on one space: force(u) = scale · load."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.fem.assembly import Block, MaterialState, TriangleBlock
from poleshim.fem.cholesky import Cholesky, Condensed, Unknowns
from poleshim.fem.space import Space
from poleshim.materials import LinearIron, Steel
from poleshim.units import MU0


class Equations(ABC):
    """Evaluates the equations of some `blocks`, which hold the `groups` of a space's elements. It
    keeps the factor of the Jacobian that was last asked for."""

    def __init__(self, space: Unknowns, blocks: Sequence[Block], groups: Sequence[Ints]) -> None:
        self.parts, self._numbering = blocks, (space, groups)
        self.is_linear = not any(isinstance(block.law, Steel) for block in blocks)
        self.is_factored = False
        self._condensed: dict[int, Condensed] = {}

    @property
    @abstractmethod
    def load(self) -> Floats:
        """The currents' side of the equations, at a scale of 1."""

    @abstractmethod
    def respond(self, u: Floats) -> list[MaterialState]:
        """The field and the law's slopes in each block, for the unknowns `u`."""

    @abstractmethod
    def energy(self, u: Floats, scale: float, state: Sequence[MaterialState]) -> float:
        """The squared energy norm of `u`, roughly. The `state` is that of unknowns near it."""

    @cached_property
    def _cholesky(self) -> Cholesky:
        return Cholesky(*self._numbering)

    def force(self, state: Sequence[MaterialState]) -> Floats:
        """The field's side of the equations, for a `state` that `respond` gave."""
        return reduce(np.add, map(Block.force, self.parts, state))

    def factor(self, state: Sequence[MaterialState]) -> None:
        """Factor the Jacobian at `state`. Elements of a constant law are condensed once."""
        for group, (block, response) in enumerate(zip(self.parts, state, strict=True)):
            if isinstance(block.law, Steel) or group not in self._condensed:
                self._condensed[group] = self._cholesky.condense(group, block.tangents(response))
        self._cholesky.factor(list(self._condensed.values()))
        self.is_factored = True

    def solve(self, right: Floats) -> Floats:
        """Solve with the last factor, for one right-hand side or for each row of several."""
        return self._cholesky.solve(right)


class System(Equations):
    """The equations of the vector potential, on triangles."""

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
        super().__init__(space, self.blocks, [block.triangles for block in self.blocks])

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

    def per_triangle(self, parts: Sequence[Floats]) -> Floats:
        """One array over the mesh's triangles from one for each block."""
        values = np.empty(len(self.space.mesh.triangles))
        for block, part in zip(self.blocks, parts, strict=True):
            values[block.triangles] = part
        return values

    def respond(self, u: Floats) -> list[MaterialState]:
        """The flux density and the reluctivities in each block, for the unknowns `u`."""
        return [block.respond(block.field_of(u)) for block in self.blocks]

    def energy(self, u: Floats, scale: float, state: Sequence[MaterialState]) -> float:
        """The work of the currents."""
        return abs(scale * float(self.load @ u))
