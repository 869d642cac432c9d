"""The forms of `fem.weak_form` for many triangles at once, as a few matrix products."""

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


class Quadrature:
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
        self.points, self.shapes = points.T, element_of(order).at(points.T)[: 2 + axisymmetric]
        self.pairs = np.triu_indices(len(self.shapes))

    @cached_property
    def products(self) -> Floats:
        """For each pair (a ≤ b) and point, the symmetric matrix of shapes[a] × shapes[b]."""
        a, b = self.pairs
        outer = self.shapes[a][..., :, None] * self.shapes[b][..., None, :]
        outer[a != b] += outer[a != b].swapaxes(2, 3)
        return outer.reshape(-1, self.shapes.shape[2] ** 2)


rule_of = cache(Quadrature)
"""The one `Quadrature` of each order and geometry."""


@dataclass(frozen=True, eq=False)
class MaterialState:
    """B (2, q, n) at the quadrature points, with the secant and differential reluctivity."""

    b: Floats
    secant: Floats
    differential: Floats


class TriangleBlock:
    """The triangles of one steel, or all those of constant reluctivity.

    `law` is the steel, or each triangle's reluctivity. The last two axes of the arrays run over the
    quadrature points and the triangles. With an `edge`, the points lie on that edge of each.
    """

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
        self.curl = curl_matrix(self.places, jacobians, space.axisymmetric)
        self._shapes = self.rule.shapes.reshape(-1, len(self.dofs))

    def flux_density(self, u: Floats) -> Floats:
        """B at the quadrature points."""
        derivatives = (self._shapes @ u.take(self.dofs)).reshape(self.curl.shape[1:])
        return np.einsum("caqn,aqn->cqn", self.curl, derivatives)

    def respond(self, b: Floats) -> MaterialState:
        """The reluctivities at the flux density `b`."""
        if isinstance(self.law, Steel):
            return MaterialState(b, *self.law.reluctivities(np.sqrt(b[0] * b[0] + b[1] * b[1])))
        return MaterialState(b, self.law, self.law)

    def force(self, response: MaterialState) -> Floats:
        """∫ ν B·B(v) dV for every shape function v of the space."""
        pulled = np.einsum("caqn,cqn->aqn", self.curl, response.b * (self.volume * response.secant))
        local = self._shapes.T @ pulled.reshape(len(self._shapes), -1)
        return np.bincount(self.dofs.ravel(), local.ravel(), self.space.size)

    def load(self, density: Floats) -> Floats:
        """∫ density · A(v) dV for every shape function v of the space."""
        arm = self.places[0] if self.space.axisymmetric else 1.0
        local = self.space.element.values(self.rule.points).T @ (density * arm * self.volume)
        return np.bincount(self.dofs.ravel(), local.ravel(), self.space.size)

    @cached_property
    def _metric(self) -> Floats:
        """The part of the Jacobian's weights that depends only on the triangles' shapes."""
        a, b = self.rule.pairs
        return (self.curl[0, a] * self.curl[0, b] + self.curl[1, a] * self.curl[1, b]) * self.volume

    def tangents(self, response: MaterialState) -> Floats:
        """Each triangle's Jacobian matrix; shape (triangles, functions, functions)."""
        weights = self._metric * response.secant
        if isinstance(self.law, Steel):
            field = response.b
            along = np.einsum("caqn,cqn->aqn", self.curl, field)
            stiffening = (response.differential - response.secant) * self.volume
            scaled = along * (stiffening / (field[0] * field[0] + field[1] * field[1] + 1e-200))
            for row, a, b in zip(weights, *self.rule.pairs, strict=True):
                row += scaled[a] * along[b]
        flat = weights.reshape(-1, len(self.triangles)).T @ self.rule.products
        return flat.reshape(-1, len(self.dofs), len(self.dofs))
