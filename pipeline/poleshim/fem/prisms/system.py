"""The equations of the scalar potential φ, in tesla metres: μ0 H = μ0 T − grad φ, and div B = 0."""

from collections.abc import Sequence
from functools import cache, cached_property, reduce

import numpy as np
from skfem.quadrature import get_quadrature_tri

from poleshim.arrays import Floats, Ints
from poleshim.fem.assembly import Block, MaterialState, Rule, TangledMeshError
from poleshim.fem.element import element_of
from poleshim.fem.prisms.sources import air_load, iron_source
from poleshim.fem.prisms.space import PrismSpace, gauss_line, line_shapes
from poleshim.fem.saturation import Saturation, saturation_in
from poleshim.fem.system import Equations
from poleshim.materials import LinearIron, Material, Steel
from poleshim.meshing.prisms import NO_IRON

MOST_PERMEABILITY = 1e7
"""Ideal iron gets this. With more, the potential of a pole that touches no symmetry plane is lost
to rounding, since only the air around it sets that."""

VOID_PERMEABILITY = 1e-10
"""That of prisms which stand for nothing."""

MOST_FLUX_STEPS = 20
"""They take about five. Nothing guarantees that, so Newton's method then takes over anyway."""


def permeability_of(material: Material | None) -> float:
    """That of linear iron; 0 for a steel."""
    return min(material.permeability, MOST_PERMEABILITY) if isinstance(material, LinearIron) else 0


class PrismRule(Rule):
    """Points of the triangle times points along the layer, with the latter running faster. It is
    exact for straight prisms of air, which leaves no mode without energy."""

    def __init__(self, order: int, depth: int, factors: tuple[bytes, bytes]) -> None:
        points, across = get_quadrature_tri(2 * order)
        self.t, along = gauss_line(depth + 1)
        self.points, self.weights = points.T, np.outer(across, along)
        first, second = (np.frombuffer(factor, np.intp) for factor in factors)
        triangle = element_of(order).at(self.points)[:, :, None, first]
        line = line_shapes(depth, self.t)[[1, 1, 0]][:, None, :, second]
        super().__init__((triangle * line).reshape(3, self.weights.size, -1))


_rule_of = cache(PrismRule)


class PrismBlock(Block):
    """The prisms of one steel, or all those of constant permeability.

    Here the field is −μ0 H, and `law` is the steel or each prism's relative permeability. In a
    steel, `source` is what the coils add to the field at a scale of 1.
    """

    rule: PrismRule

    def __init__(self, space: PrismSpace, prisms: Ints, law: Steel | Floats) -> None:
        self.space, self.prisms, self.law, self.size = space, prisms, law, space.size
        self.rule = rule = _rule_of(
            space.order, space.depth, tuple(f.tobytes() for f in space.factors)
        )
        self.dofs = np.ascontiguousarray(space.dofs[:, prisms])
        self.triangles, self.layers = np.divmod(prisms, space.layers)
        jacobians = space.mapping.section.on_grid(self.triangles, rule.points)[1]
        setback, slopes = space.mapping.setback.on_grid(self.triangles, rule.points)
        matrix, stretch = space.mapping.gradients(
            jacobians[..., None, :],
            slopes[0][:, :, None],
            setback[0][:, None],
            self.layers,
            rule.t[:, None],
        )
        stretch = stretch * np.sign(space.mesh.section.areas[self.triangles])
        if stretch.min() <= 0:
            raise TangledMeshError("the mesh cannot follow a curve or the chamfer")
        self.operator = matrix.reshape(3, 3, -1, len(prisms))
        self.volume = (rule.weights[..., None] * stretch).reshape(-1, len(prisms))

    def respond(self, field: Floats) -> MaterialState:
        """The permeabilities in this field."""
        if isinstance(self.law, Steel):
            size = np.sqrt(np.einsum("cqn,cqn->qn", field, field))
            return MaterialState(field, *self.law.permeabilities(size))
        return MaterialState(field, self.law, self.law)

    def carrying(self, b: Floats) -> MaterialState:
        """The state in which a steel carries the flux density −`b`."""
        assert isinstance(self.law, Steel)
        secant, differential = self.law.reluctivities(np.sqrt(np.einsum("cqn,cqn->qn", b, b)))
        return MaterialState(b * secant, 1 / secant, 1 / differential)

    @cached_property
    def source(self) -> Floats:
        """−μ0 T in the prisms that are iron."""
        return self.field_of_local(iron_source(self.space, self.prisms))


class PrismSystem(Equations):
    """The equations at the current `scale`, which is set before they are solved."""

    blocks: list[PrismBlock]

    def __init__(self, space: PrismSpace) -> None:
        self.space, self.scale = space, 1.0
        materials = [iron.region.material for iron in space.mesh.magnet.irons]
        owner = space.mesh.iron.ravel()
        permeability = np.array([*map(permeability_of, materials), VOID_PERMEABILITY, 1.0])[owner]
        linear = np.flatnonzero(permeability)
        self.blocks = [PrismBlock(space, linear, permeability[linear])]
        for steel in dict.fromkeys(m for m in materials if isinstance(m, Steel)):
            prisms = np.flatnonzero(
                np.array([*(m is steel for m in materials), False, False])[owner]
            )
            if len(prisms):
                self.blocks.append(PrismBlock(space, prisms, steel))
        super().__init__(space, self.blocks, [block.prisms for block in self.blocks])

    @cached_property
    def load(self) -> Floats:
        """∫ μ μ0 T·grad v dV outside the steel, for every shape function v, at a scale of 1."""
        block, load = self.blocks[0], air_load(self.space)
        if (self.space.mesh.iron.ravel()[block.prisms] >= 0).any():
            load -= block.force(block.respond(block.source))
        return load

    def fields(self, u: Floats) -> list[Floats]:
        """grad φ outside the steel, and −μ0 H in each steel."""
        first, *steels = self.blocks
        return [first.field_of(u), *(b.field_of(u) + self.scale * b.source for b in steels)]

    def respond(self, u: Floats) -> list[MaterialState]:
        """The field and the permeabilities in each block, for the unknowns `u`."""
        return list(map(PrismBlock.respond, self.blocks, self.fields(u)))

    def energy(self, u: Floats, scale: float, state: Sequence[MaterialState]) -> float:
        """That of the potential's gradient in the air, which is of the size of the field's."""
        is_air = self.space.mesh.iron.ravel()[self.blocks[0].prisms] == NO_IRON
        field = state[0].field
        return float(np.einsum("cqn,cqn,qn->n", field, field, self.blocks[0].volume) @ is_air)

    def saturation(self, u: Floats) -> list[Saturation]:
        """A record for each region of steel."""
        mesh, found = self.space.mesh, {}
        for block, state in zip(self.blocks[1:], self.respond(u)[1:], strict=True):
            assert isinstance(block.law, Steel)
            owner = mesh.iron.ravel()[block.prisms]
            b = state.secant * np.linalg.norm(state.field, axis=0)
            places = self.space.mapping.section.on_grid(block.triangles, block.rule.points)[0]
            places = places.repeat(len(block.rule.t), axis=1)
            for k in np.unique(owner).tolist():
                own = b[:, owner == k].ravel(), block.volume[:, owner == k].ravel()
                spots = places[..., owner == k].reshape(2, -1)
                found[k] = saturation_in(mesh.magnet.irons[k].region.name, block.law, *own, spots)
        return [found[k] for k in sorted(found)]

    def flux_steps(self, u: Floats, accuracy: float, *, cold: bool = False) -> tuple[Floats, int]:
        """A start for Newton's method, and the number of steps that it took.

        Linearised at the last H, a step overshoots the knee of B(H), and the next ones creep back.
        So these steps linearise each steel at the flux density that the last step gave it, as a
        vector potential would. They end when one is under `accuracy` of the solution. A `cold`
        start takes the steel as unmagnetised.
        """
        fields, steps = self.fields(u), 0
        state = [b.respond(f * (not cold)) for b, f in zip(self.blocks, fields, strict=True)]
        while steps < MOST_FLUX_STEPS and not self.is_linear:
            self.factor(state)
            flux = [_linearised(*pair) for pair in zip(state, fields, strict=True)]
            residual = self.scale * self.load - reduce(
                np.add, map(PrismBlock.pulled, self.blocks, flux)
            )
            step = self.solve(residual)
            u, steps = u + step, steps + 1
            fields = self.fields(u)
            state[0] = self.blocks[0].respond(fields[0])
            for k, block in enumerate(self.blocks[1:], start=1):
                state[k] = block.carrying(_linearised(state[k], fields[k]))
            size = (abs(residual @ step) / (self.energy(u, self.scale, state) + 1e-300)) ** 0.5
            if size <= accuracy:
                break
        return u, steps


def _linearised(state: MaterialState, field: Floats) -> Floats:
    """The flux in a `field`, by the law's tangent at a `state`."""
    if state.secant is state.differential:
        return field * state.secant
    at = state.field
    share = np.einsum("cqn,cqn->qn", at, field - at) / (np.einsum("cqn,cqn->qn", at, at) + 1e-200)
    return state.secant * field + (state.differential - state.secant) * share * at
