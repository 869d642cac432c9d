"""The forms of `fem.weak_form` for many elements at once, as a few matrix products."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from skfem.quadrature import get_quadrature_line, get_quadrature_tri

from poleshim.arrays import Floats, Ints
from poleshim.errors import ComputationError
from poleshim.fem.element import element_of
from poleshim.fem.mapping import determinant
from poleshim.fem.space import Space, curl_matrix
from poleshim.materials import Steel
from poleshim.meshing.mesh import LOCAL_EDGES
from poleshim.meshing.refine import REFERENCE


class TangledMeshError(ComputationError):
    """A curved edge crosses its own triangle."""


def quadrature_degree(order: int, axisymmetric: bool) -> int:
    """The degree of a rule that is exact for straight triangles of air. It is even, because those
    rules have only positive weights."""
    return 2 * order + 2 * axisymmetric


class Rule:
    """An element's `shapes` at quadrature points: (derivatives, points, functions)."""

    def __init__(self, shapes: Floats) -> None:
        self.shapes, self.pairs = shapes, np.triu_indices(len(shapes))

    @cached_property
    def products(self) -> Floats:
        """For each pair (a ≤ b) and point, the symmetric matrix of shapes[a] × shapes[b]."""
        a, b = self.pairs
        outer = self.shapes[a][..., :, None] * self.shapes[b][..., None, :]
        outer[a != b] += outer[a != b].swapaxes(2, 3)
        return outer.reshape(-1, self.shapes.shape[2] ** 2)


class Quadrature(Rule):
    """A quadrature rule. `shapes` holds an element's two derivatives at its points, and in an
    axisymmetric case the values too.

    With an `edge`, the points lie on that edge of the triangle, and their weights add up to 1.
    """

    def __init__(self, order: int, axisymmetric: bool, edge: int | None = None) -> None:
        degree = quadrature_degree(order, axisymmetric)
        if edge is None:
            points, self.weights = get_quadrature_tri(degree)
        else:
            along, self.weights = get_quadrature_line(degree)
            start, end = REFERENCE[LOCAL_EDGES[edge], :, None]
            points = start + along * (end - start)
        self.points = points.T
        super().__init__(element_of(order).at(self.points)[: 2 + axisymmetric])


rule_of = cache(Quadrature)
"""The one `Quadrature` of each order and geometry."""


@dataclass(frozen=True, eq=False)
class MaterialState:
    """The `field` (components, q, n) at the quadrature points, with the secant and differential
    slope of the law there. With a vector potential these are B and the reluctivities, and with a
    scalar potential μ0 H and the permeabilities."""

    field: Floats
    secant: Floats
    differential: Floats


class Block(ABC):
    """The elements of one steel, or all those whose law is a constant.

    `law` is the steel, or each element's constant. `operator` takes the derivatives of the `rule`
    to the field. The last two axes of the arrays run over the quadrature points and the elements.
    `dofs` are each element's unknowns, out of `size`.
    """

    law: Steel | Floats
    rule: Rule
    operator: Floats
    volume: Floats
    dofs: Ints
    size: int

    @abstractmethod
    def respond(self, field: Floats) -> MaterialState:
        """The law's slopes in this field."""

    def field_of(self, u: Floats) -> Floats:
        """The field of the unknowns `u` at the quadrature points."""
        return self.field_of_local(u.take(self.dofs))

    def field_of_local(self, values: Floats) -> Floats:
        """The same from each element's own unknowns."""
        derivatives = self.rule.shapes.reshape(-1, len(self.dofs)) @ values
        return np.einsum(
            "caqn,aqn->cqn", self.operator, derivatives.reshape(self.operator.shape[1:])
        )

    def pulled(self, flux: Floats) -> Floats:
        """∫ flux · field(v) dV for every shape function v of the space."""
        return self._tested(flux * self.volume)

    def force(self, response: MaterialState) -> Floats:
        """The same for what the law makes of a field."""
        return self._tested(response.field * (self.volume * response.secant))

    def _tested(self, weighted: Floats) -> Floats:
        shapes = self.rule.shapes.reshape(-1, len(self.dofs))
        pulled = np.einsum("caqn,cqn->aqn", self.operator, weighted)
        local = shapes.T @ pulled.reshape(len(shapes), -1)
        return np.bincount(self.dofs.ravel(), local.ravel(), self.size)

    def tangents(self, response: MaterialState) -> Floats:
        """Each element's Jacobian matrix; shape (elements, functions, functions)."""
        weights = self._metric * response.secant
        if isinstance(self.law, Steel):
            field = response.field
            along = np.einsum("caqn,cqn->aqn", self.operator, field)
            stiffening = (response.differential - response.secant) * self.volume
            scaled = along * (stiffening / (np.einsum("cqn,cqn->qn", field, field) + 1e-200))
            for row, a, b in zip(weights, *self.rule.pairs, strict=True):
                row += scaled[a] * along[b]
        flat = weights.reshape(-1, self.dofs.shape[1]).T @ self.rule.products
        return flat.reshape(-1, len(self.dofs), len(self.dofs))

    @cached_property
    def _metric(self) -> Floats:
        """The part of the Jacobian's weights that depends only on the elements' shapes."""
        columns = self.operator.swapaxes(0, 1)
        products = [
            np.einsum("cqn,cqn->qn", columns[a], columns[b])
            for a, b in zip(*self.rule.pairs, strict=True)
        ]
        return np.array(products) * self.volume


class TriangleBlock(Block):
    """Triangles with a vector potential: the field is B, and the law's slopes are reluctivities.

    With an `edge`, the quadrature points lie on that edge of each triangle.
    """

    rule: Quadrature

    def __init__(
        self, space: Space, triangles: Ints, law: Steel | Floats, edge: int | None = None
    ) -> None:
        self.space, self.triangles, self.law = space, triangles, law
        self.rule = rule_of(space.order, space.axisymmetric, edge)
        self.dofs = np.ascontiguousarray(space.dofs[:, triangles])
        self.places, jacobians = space.mapping.on_grid(triangles, self.rule.points)
        stretch = determinant(jacobians) * np.sign(space.mesh.areas[triangles])
        if stretch.min() <= 0:
            x, y = 1e3 * self.places.reshape(2, -1)[:, stretch.argmin()]
            raise TangledMeshError(f"the mesh cannot follow the curve near ({x:g}, {y:g}) mm")
        self.area = self.rule.weights[:, None] * stretch
        self.volume = self.area * self.places[0] if space.axisymmetric else self.area
        self.operator, self.size = (
            curl_matrix(self.places, jacobians, space.axisymmetric),
            space.size,
        )

    def respond(self, b: Floats) -> MaterialState:
        """The reluctivities at the flux density `b`."""
        if isinstance(self.law, Steel):
            return MaterialState(b, *self.law.reluctivities(np.sqrt(b[0] * b[0] + b[1] * b[1])))
        return MaterialState(b, self.law, self.law)

    def load(self, density: Floats) -> Floats:
        """∫ density · A(v) dV for every shape function v of the space."""
        arm = self.places[0] if self.space.axisymmetric else 1.0
        local = self.space.element.values(self.rule.points).T @ (density * arm * self.volume)
        return np.bincount(self.dofs.ravel(), local.ravel(), self.space.size)
