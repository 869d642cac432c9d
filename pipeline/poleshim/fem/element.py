"""Hierarchical triangle elements of any order, for scikit-fem."""

from functools import cache, cached_property

import numpy as np
from skfem.element import ElementH1
from skfem.refdom import RefTri

from poleshim.arrays import Floats, Ints
from poleshim.meshing.mesh import LOCAL_EDGES

HIGHEST_ORDER = 8
"""The highest order that the solver chooses, and the degree to which edges follow curves."""

# A polynomial in x − 1/3 and y − 1/3 is a vector of coefficients, with power (a, b) at a + WIDTH·b.
_WIDTH = HIGHEST_ORDER + 1


def _linear(constant: float, x: float, y: float) -> Floats:
    coefficients = np.zeros(_WIDTH**2)
    coefficients[[0, 1, _WIDTH]] = constant + (x + y) / 3, x, y
    return coefficients


def _times(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = np.convolve(first, other)[: _WIDTH**2]
    return first


def _jacobi(count: int, a: int, b: int, x: Floats, t: Floats) -> list[Floats]:
    """tⁿ Pₙ^(a,b)(x/t) for n below `count`, by the three-term recurrence."""
    terms = [_linear(1, 0, 0), ((a + b + 2) * x + (a - b) * t) / 2]
    for n in range(2, count):
        c = 2 * n + a + b
        ahead = (c - 1) * _times(c * (c - 2) * x + (a * a - b * b) * t, terms[-1])
        behind = 2 * (n + a - 1) * (n + b - 1) * c * _times(t, t, terms[-2])
        terms.append((ahead - behind) / (2 * n * (n + a + b) * (c - 2)))
    return terms[: max(count, 0)]


class Element(ElementH1):
    """Shape functions up to degree `order`: three for the vertices, order − 1 for each edge, and
    the rest inside. Those of a lower order are among them, so solutions of two orders subtract.

    With barycentric λ, an edge (a, b) has λa λb Pₙ^(1,1)(λb − λa) and the interior has
    λ0 λ1 λ2 Pᵢ^(2,2)(λ1 − λ0) Pⱼ^(2i+5,2)(2 λ2 − 1), both scaled as by Sherwin and Karniadakis.
    """

    refdom = RefTri
    nodal_dofs = 1

    def __init__(self, order: int) -> None:
        self.order = self.maxdeg = order
        self.facet_dofs, self.interior_dofs = order - 1, (order - 1) * (order - 2) // 2
        self.dofnames = ["u"] * (1 + self.facet_dofs + self.interior_dofs)
        one, lam = _linear(1, 0, 0), [_linear(1, -1, -1), _linear(0, 1, 0), _linear(0, 0, 1)]
        shapes, degrees = list(lam), [1, 1, 1]
        for a, b in LOCAL_EDGES:
            modes = _jacobi(order - 1, 1, 1, lam[b] - lam[a], lam[a] + lam[b])
            shapes += [_times(lam[a], lam[b], mode) for mode in modes]
            degrees += range(2, order + 1)
        across = _jacobi(order - 2, 2, 2, lam[1] - lam[0], lam[0] + lam[1])
        up = [_jacobi(order - 2 - i, 2 * i + 5, 2, 2 * lam[2] - one, one) for i in range(order - 2)]
        for total in range(order - 2):
            shapes += [_times(*lam, across[i], up[i][total - i]) for i in range(total + 1)]
            degrees += [total + 3] * (total + 1)
        self.degrees: Ints = np.array(degrees)
        places = np.array([[0, 0], [6, 0], [0, 6], [3, 0], [3, 3], [0, 3], [2, 2]]) / 6
        self.doflocs = np.repeat(places, [1, 1, 1, *[order - 1] * 3, self.interior_dofs], axis=0)

        b, a = np.divmod(np.arange(_WIDTH**2), _WIDTH)
        value, used = np.array(shapes), a + b <= order
        by_x, by_y = np.roll(value * a, -1, axis=1), np.roll(value * b, -_WIDTH, axis=1)
        self._powers = a[used], b[used]
        self._coefficients = np.array([by_x, by_y, value])[:, :, used].transpose(0, 2, 1).copy()

    def monomials(self, points: Floats) -> Floats:
        """The powers that the shape functions combine, at reference `points` (n, 2)."""
        x, y = (np.vander(t - 1 / 3, self.order + 1, increasing=True) for t in points.T)
        return x[:, self._powers[0]] * y[:, self._powers[1]]

    def at(self, points: Floats) -> Floats:
        """∂/∂x, ∂/∂y and the value of every shape function; shape (3, points, functions)."""
        return self.monomials(points) @ self._coefficients

    def values(self, points: Floats) -> Floats:
        """The value of every shape function; shape (points, functions)."""
        return self.monomials(points) @ self._coefficients[2]

    def lbasis(self, points: Floats, i: int) -> tuple[Floats, Floats]:
        """Shape function `i` and its gradient, as scikit-fem asks for them."""
        table = self.at(points.reshape(2, -1).T)[:, :, i].reshape(3, *points.shape[1:])
        return table[2], table[:2]

    @cached_property
    def lattice(self) -> tuple[Floats, Floats]:
        """Evenly spaced reference points, and the matrix from values there to coefficients."""
        points = np.stack(self._powers, axis=1) / self.order
        return points, np.linalg.inv(self.values(points))


element_of = cache(Element)
"""The one `Element` of each order."""
