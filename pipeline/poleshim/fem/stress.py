"""A field's energy, and the force on each region, by virtual work.

Each region is a body of its own, parted from whatever it touches by a hairline of air. With the
stored energy w = ∫ H dB and the co-energy w' = B·H − w, the force density f is J × B inside it,
and on the surface of iron it is the outward pull

    p = t − (Bn Hn − w'),    t = (Bn²/μ0 − μ0 Ht²)/2

That is Maxwell's stress t in the hairline, less the normal part of the stress T = B ⊗ H − w' I in
the iron. The sum of f converges very slowly at a corner. But the exact field has, for every move v,

    imbalance(v) = −∫ T : ∇v dV + ∮ t v·n dS − Σ f·v = 0

where the surface is the border of the mesh. So the imbalance is added, for a move that carries the
region rigidly and fades in the air around it. The region's own surface then drops out, and what is
left is the derivative of the co-energy, whose error goes like the square of the field's. Surface
integrals remain only at a *joint*, where the region touches other iron or the border.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poleshim.arrays import Flags, Floats, Ints
from poleshim.fem.assembly import MaterialState, TriangleBlock
from poleshim.fem.space import curl_matrix
from poleshim.fem.system import System
from poleshim.materials import Steel
from poleshim.meshing.mesh import LOCAL_EDGES
from poleshim.meshing.morph import ElasticMesh
from poleshim.units import MU0

ENERGY, LINKAGE, GROSS, FX, FY = range(5)
"""What is summed over each region: w, B·H, the size of f, and the two components of f."""

_SUMS, _FORCE = slice(0, 5), slice(FX, FY + 1)
_IMBALANCE = slice(5, 11)
"""The densities of the imbalance follow those: along x and y, for a move of each vertex."""

NUDGE = 1e-7
"""B is changed by this share of its size for a derivative, which serves only the errors."""


class Bulk:
    """The quadrature points of a block, with the densities that are summed there."""

    def __init__(self, block: TriangleBlock, current_density: Floats) -> None:
        space, reference = block.space, block.rule.points
        self.block, self._current = block, current_density[block.triangles]
        self.vertices, self.region = (
            space.mesh.triangles[block.triangles].T,
            space.mesh.region[block.triangles],
        )
        self._hats = np.array([1 - reference.sum(axis=1), *reference.T])[..., None]
        """(3, q, 1). The function that is 1 at one vertex of a triangle, and 0 at the others."""
        by_y, minus_by_x = curl_matrix(*space.mapping.on_grid(block.triangles, reference), False)
        slopes = np.array([-minus_by_x, by_y])
        self._hat_slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        """(2, 3, q, n). The gradients of those functions."""

    def _material(self, b: Floats) -> tuple[Floats, Floats, Floats]:
        """H, w and B·H."""
        law, square = self.block.law, b[0] * b[0] + b[1] * b[1]
        ratio = self.block.respond(b).secant / MU0
        product = ratio * square
        stored = law.energy_density(np.sqrt(square)) if isinstance(law, Steel) else product / 2
        return ratio * b, stored, product

    def densities(self, b: Floats, scale: float) -> Floats:
        """(11, q, n). The densities at the field `b`, with `scale` times the case's currents."""
        h, stored, product = self._material(b)
        is_round = self.block.space.axisymmetric
        f = (-scale if is_round else scale) * self._current * np.array([-b[1], b[0]])
        along = h[0] * self._hat_slopes[0] + h[1] * self._hat_slopes[1]
        imbalance = (
            (product - stored) * self._hat_slopes - b[:, None] * along - f[:, None] * self._hats
        )
        if is_round:  # a radial move stretches the ring, against its stress −w'
            imbalance[0] += (product - stored) / self.block.places[0] * self._hats
        return np.concatenate([[stored, product, np.hypot(*f)], f, *imbalance])

    def slopes(self, u: Floats, scale: float) -> Floats:
        """(2, 11, q, n). The derivatives of the densities by Bx and By."""
        b = self.block.field_of(u)
        step, here = NUDGE * np.hypot(*b) + 1e-100, self.densities(b, scale)
        nudged = (b + step * axis[:, None, None] for axis in np.eye(2))
        return np.array([self.densities(other, scale) - here for other in nudged]) / step


class Skin(Bulk):
    """The same on one `edge` of some triangles: of `iron` at its surface, or on the `border`."""

    def __init__(
        self, block: TriangleBlock, current_density: Floats, edge: int, iron: Flags, border: Flags
    ) -> None:
        super().__init__(block, current_density)
        self.ends = self.vertices[LOCAL_EDGES[edge]]
        self._iron, self._border = iron, border
        outward = -self._hat_slopes[:, 3 - LOCAL_EDGES[edge].sum()]
        self._steepness = np.hypot(*outward)
        """This times the block's volume element is the edge's element of area."""
        self._normal = outward / self._steepness

    def densities(self, b: Floats, scale: float) -> Floats:
        h, stored, product = self._material(b)
        nx, ny = self._normal
        bn, hn, ht = b[0] * nx + b[1] * ny, h[0] * nx + h[1] * ny, h[0] * ny - h[1] * nx
        hairline = self._steepness * (bn * bn / MU0 - MU0 * ht * ht) / 2
        pull = self._iron * (hairline - self._steepness * (bn * hn - product + stored))
        imbalance = ((self._border * hairline - pull) * self._normal)[:, None] * self._hats
        return np.concatenate([[0 * bn, 0 * bn, np.abs(pull)], pull * self._normal, *imbalance])


@dataclass(frozen=True, eq=False)
class Stress:
    """Sums the energy and the forces of the fields on one system's mesh.

    A table of sums has the columns `ENERGY` to `FY`, a row for each region, and two more for the
    air outside the domain and inside it. They are for a metre, or for the whole of a ring, and `FX`
    of a ring is the outward load summed around it.
    """

    system: System

    @cached_property
    def _turn(self) -> float:
        return 2 * math.pi if self.system.space.axisymmetric else 1.0

    @cached_property
    def _border(self) -> Flags:
        """The edges of the border, but for those on the axis, which have no area."""
        mesh = self.system.space.mesh
        on_axis = (mesh.points[mesh.edges, 0] <= 1e-12 * mesh.case.domain.size).all(axis=1)
        return mesh.border & ~(on_axis & mesh.case.axisymmetric)

    @cached_property
    def _skins(self) -> list[Skin]:
        space, mesh = self.system.space, self.system.space.mesh
        edges, regions = mesh.triangle_edges, np.repeat(mesh.region, 3)
        mean = np.bincount(edges.ravel(), regions) / np.bincount(edges.ravel())
        border = self._border[edges]
        iron = (border | (mean[edges] != mesh.region[:, None])) & (mesh.material[:, None] >= 0)
        skins = []
        for block in self.system.blocks:
            for edge in range(3):
                own = (border | iron)[block.triangles, edge]
                if len(triangles := block.triangles[own]):
                    law = block.law if isinstance(block.law, Steel) else block.law[own]
                    flags = iron[triangles, edge], border[triangles, edge]
                    part = TriangleBlock(space, triangles, law, edge)
                    skins.append(Skin(part, self.system.current_density, edge, *flags))
        return skins

    @cached_property
    def _parts(self) -> list[Bulk]:
        density = self.system.current_density
        return [*(Bulk(block, density) for block in self.system.blocks), *self._skins]

    @cached_property
    def _moves(self) -> Floats:
        """(points, rows). The share of each region's move that each point makes. Other iron and the
        border stay still. A coil needs no move: J × B is accurate as it is."""
        mesh = self.system.space.mesh
        iron = mesh.material >= 0
        shift = np.zeros((len(mesh.points), len(mesh.case.regions) + 2))
        shift[mesh.triangles[iron], mesh.region[iron, None]] = 1.0
        free = shift.max(axis=1) == 0
        free[mesh.edges[self._border]] = False
        return ElasticMesh(mesh, free).follow(shift) if free.any() and iron.any() else shift

    def _integrals(self, part: Bulk, u: Floats, scale: float) -> Floats:
        """(11, n). The integrals of a part's densities over each of its triangles or edges."""
        densities = part.densities(part.block.field_of(u), scale)
        return self._turn * np.einsum("mqn,qn->mn", densities, part.block.volume)

    def sums(self, u: Floats, scale: float) -> Floats:
        """The table of sums for the unknowns `u`, at `scale` times the case's currents."""
        points, rows = self._moves.shape
        table, imbalance = np.zeros((rows, 5)), np.zeros((points, 2))
        for part in self._parts:
            integrals = self._integrals(part, u, scale)
            np.add.at(table, part.region, integrals[_SUMS].T)
            np.add.at(imbalance, part.vertices.ravel(), integrals[_IMBALANCE].reshape(2, -1).T)
        table[:, _FORCE] += self._moves.T @ imbalance
        return table

    def gradients(
        self, u: Floats, scale: float, entries: Iterable[tuple[int, int]]
    ) -> Iterator[Floats]:
        """The derivative by `u` of each of the table's `entries`. For `ENERGY` and `LINKAGE` it is
        that of the whole column."""
        slopes = [part.slopes(u, scale) for part in self._parts]
        for row, column in entries:
            gradient = np.zeros(len(u))
            for part, slope in zip(self._parts, slopes, strict=True):
                by_field = slope[:, column]
                if column >= FX:
                    imbalance = slope[:, _IMBALANCE].reshape(2, 2, 3, *slope.shape[2:])
                    moves = self._moves[part.vertices, row]
                    by_move = np.einsum("ciqn,in->cqn", imbalance[:, column - FX], moves)
                    by_field = by_field * (part.region == row) + by_move
                gradient += part.block.force(MaterialState(by_field, np.ones(1), np.ones(1)))
            yield self._turn * gradient

    def at_corners(self, u: Floats, scale: float) -> Floats:
        """(corners, rows). The force on each region that is summed over the edges at each singular
        corner. No polynomial follows the field there, so all of it is in doubt, or a share if the
        kink is under a radian. It is zero except at the ends of a joint."""
        kink = self.system.space.mesh.corners.kink
        found = np.zeros((len(kink), self._moves.shape[1]))
        for skin in self._skins:
            integrals = self._integrals(skin, u, scale)
            imbalance = integrals[_IMBALANCE].reshape(2, 3, -1)
            forces = np.einsum("cin,inr->cnr", imbalance, self._moves[skin.vertices])
            forces[:, np.arange(len(skin.region)), skin.region] += integrals[_FORCE]
            for end in skin.ends:
                near: Ints = np.flatnonzero(end < len(kink))
                np.add.at(found, end[near], np.hypot(*forces[:, near]))
        return found * np.minimum(kink, 1.0)[:, None]
