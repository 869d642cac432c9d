"""The unknowns of a mesh of prisms at one order, and the potential that they stand for.

A shape function is one of the triangle's times one along the layer. Of the products, those are kept
whose two degrees add up to at most the order plus one. They hold all polynomials of that order,
with half the unknowns of the full product.
"""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csr_array

from poleshim.arrays import Flags, Floats, Ints
from poleshim.fem.mapping import Mapping, determinant
from poleshim.fem.prisms.dissection import elimination_order, prism_codes
from poleshim.fem.space import Space
from poleshim.meshing.prisms import PrismMesh


def line_shapes(order: int, t: Floats) -> Floats:
    """The slopes and the values of the shape functions along a layer, at shares `t` of it: one for
    each of its planes, then the integrals of Legendre's polynomials, in the last axis."""
    p = legendre.legvander(2 * t - 1, order)
    values = [1 - t, t, *((p[..., n] - p[..., n - 2]) / (4 * n - 2) for n in range(2, order + 1))]
    slopes = [-p[..., 0], p[..., 0], *(p[..., n - 1] for n in range(2, order + 1))]
    return np.moveaxis(np.array([slopes, values]), 1, -1)


@cache
def gauss_line(count: int, pieces: int = 1) -> tuple[Floats, Floats]:
    """Gauss's points and weights on each of some equal pieces of the range from 0 to 1."""
    points, weights = legendre.leggauss(count)
    return (np.arange(pieces)[:, None] + (points + 1) / 2).ravel() / pieces, np.tile(
        weights / 2 / pieces, pieces
    )


class PrismMapping:
    """From the reference prism to a mesh's prisms: the section's mapping, and the layers' z."""

    def __init__(self, mesh: PrismMesh) -> None:
        self.mesh, self.section = mesh, Mapping(mesh.section)
        self.setback = self.section.carrying(mesh.setback, mesh.slopes)

    @cached_property
    def codes(self) -> Ints:
        """Each prism's place in a nested dissection."""
        return prism_codes(self.mesh.section, len(self.mesh.planes) - 1)

    def planes(self, setback: Floats) -> Floats:
        """The z of every plane, in a new last axis, at points with this setback."""
        return self.mesh.planes - setback[..., None] * self.mesh.weights

    def heights(self, setback: Floats, layers: Ints, t: Floats) -> Floats:
        """The z of points with this setback, at the shares `t` of their `layers`."""
        ranks = np.arange(len(self.mesh.planes))
        z, weight = (np.interp(layers + t, ranks, a) for a in (self.mesh.planes, self.mesh.weights))
        return z - setback * weight

    def gradients(
        self, jacobians: Floats, slopes: Floats, setback: Floats, layers: Ints, t: Floats
    ) -> tuple[Floats, Floats]:
        """The matrix from (∂/∂ξ, ∂/∂η, ∂/∂t) to the gradient, in the first two axes, and the
        prism's volume per reference volume.

        The section has the `jacobians` (2, 2, …) at the points, and the `setback` has the `slopes`
        (2, …) by ξ and η. The points lie at the shares `t` of their `layers`.
        """
        planes, weights = self.mesh.planes, self.mesh.weights
        rise = weights[layers + 1] - weights[layers]
        thickness = planes[layers + 1] - planes[layers] - setback * rise
        bend, area = (weights[layers] + t * rise) / thickness, determinant(jacobians)
        matrix = np.zeros((3, 3, *bend.shape))
        (a, b), (c, d) = jacobians / area
        matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1] = d, -c, -b, a
        matrix[0, 2] = (d * slopes[0] - c * slopes[1]) * bend
        matrix[1, 2] = (a * slopes[1] - b * slopes[0]) * bend
        matrix[2, 2] = 1 / thickness
        return matrix, area * thickness


class PrismSpace:
    """The potentials that a mesh of prisms can represent at one order.

    They form a table, with a row for each unknown of the section and a column for each along the
    beam: the planes, then the layers' functions of degree 2, and so on. The unknowns are its `kept`
    entries. Prism n is layer n % layers of triangle n // layers.
    """

    def __init__(self, mapping: PrismMapping, order: int) -> None:
        self.mapping, self.mesh, self.order = mapping, mapping.mesh, order
        self.section, self.layers = Space(mapping.section, order), len(self.mesh.planes) - 1
        self.depth = order if self.layers > 1 else 1
        """The highest degree along the beam. One layer stands for a section, and needs no more."""
        across, along = self.section.element.degrees, np.r_[1, 1 : self.depth + 1]
        top = order + 1
        self.factors = np.nonzero(across[:, None] + along <= top)
        """The triangle's and the layer's function that each of a prism's is the product of."""
        layer = np.arange(self.layers)
        self.columns = np.array([layer, *(1 + layer + self.layers * k for k in range(self.depth))])
        """The column of each of the layer's functions (rows) in each layer."""
        degrees = np.empty(self.section.size, int), np.empty(self.columns.max() + 1, int)
        degrees[0][self.section.dofs], degrees[1][self.columns] = across[:, None], along[:, None]
        self.degrees = degrees
        """That of each row, and that of each column."""
        self.kept: Flags = degrees[0][:, None] + degrees[1] <= top
        self.size = self.shared = int(self.kept.sum())
        self.numbers = np.where(self.kept, np.cumsum(self.kept).reshape(self.kept.shape) - 1, -1)
        rows, columns = self.section.dofs[self.factors[0]], self.columns[self.factors[1]]
        self.dofs = self.numbers[rows[:, :, None], columns[:, None]].reshape(len(rows), -1)
        self.outer = len(self.dofs)

    @cached_property
    def fixed(self) -> Flags:
        """The unknowns held at zero: those on a plane that the flux crosses, or else one point."""
        mesh, held = self.mesh.section, np.zeros(self.section.size, bool)
        modes = held[len(mesh.points) : self.section.shared].reshape(len(mesh.edges), -1)
        for on in self.mesh.magnet.wedge.on_odd_planes(mesh.points, 1e-6 * mesh.case.domain.size):
            held[: len(on)] |= on
            modes[on[mesh.edges].all(axis=1)] = True
        fixed = np.broadcast_to(held[:, None], self.kept.shape)[self.kept]
        if not held.any():
            fixed[self.numbers[np.hypot(*mesh.points.T).argmax(), self.layers]] = True
        return fixed

    @property
    def elimination(self) -> Ints | None:
        """The unknowns in order of elimination. CHOLMOD orders a single layer well enough."""
        if self.layers == 1:
            return None
        return elimination_order(self.mapping.codes, self.dofs, self.size)

    def table(self, u: Floats) -> Floats:
        """The unknowns in their table."""
        table = np.zeros(self.kept.shape)
        table[self.kept] = u
        return table

    def raised(self, lower: "PrismSpace", u: Floats) -> Floats:
        """The function `u` of a space of lower order on the same mesh, in this one."""
        table, own = np.zeros(self.kept.shape), self.section.element.degrees <= lower.order
        table[self.section.dofs[own], : lower.kept.shape[1]] = lower.table(u)[lower.section.dofs]
        return table[self.kept]

    def across(self, triangles: Ints, reference: Floats) -> csr_array:
        """The matrix from a column of the table to its values at located points of the section."""
        values = self.section.element.values(reference)
        starts = np.arange(0, values.size + 1, values.shape[1])
        entries = values.ravel(), self.section.dofs.T[triangles].ravel(), starts
        return csr_array(entries, (len(values), self.section.size))

    def gradients(self, triangles: Ints, reference: Floats, layers: Ints, t: Floats) -> Floats:
        """The gradient of each of a prism's shape functions at n points; shape (n, 3, functions).
        A point is given by its triangle and its reference coordinates there, and by its layer and
        its share of that."""
        setback, slopes = self.mapping.setback.at(triangles, reference)
        jacobians = self.mapping.section.at(triangles, reference)[1]
        matrix = self.mapping.gradients(jacobians, slopes[0], setback[0], layers, t)[0]
        shapes = self.section.element.at(reference)[:, :, self.factors[0]]
        shapes *= line_shapes(self.depth, t)[:, :, self.factors[1]][[1, 1, 0]]
        return matrix.transpose(2, 0, 1) @ shapes.swapaxes(0, 1)


def layers_at(planes: Floats, z: Floats) -> tuple[Ints, Floats]:
    """The layer and the share of it at which each `z` (n or 1, m) lies, above n points of the
    section whose `planes` (n, k) are given."""
    layers = (z[..., None] >= planes[:, None, 1:-1]).sum(axis=2)
    low, high = (np.take_along_axis(planes, layers + k, axis=1) for k in (0, 1))
    return layers, (z - low) / (high - low)
