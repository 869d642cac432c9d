"""From the reference triangle to a mesh's triangles, straight or curved, and back."""

from copy import copy
from functools import cache, cached_property

import numpy as np
import shapely
import skfem

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.fem.element import element_of
from poleshim.geometry import Case
from poleshim.meshing.division import CURVE_DEGREE, CURVE_NODES
from poleshim.meshing.mesh import OUTSIDE, Mesh

BORDER = 1e-8
"""A point this far outside the domain, as a share of its size, still counts as on its border.
That forgives the rounding of a point that was typed or mirrored onto it."""

_EDGE_MODES = slice(3, 3 * CURVE_DEGREE)


@cache
def _edge_fit() -> Floats:
    """The matrix from an edge's offsets from its chord to the coefficients of its modes."""
    inner = CURVE_NODES[1:-1]
    return np.linalg.inv(
        element_of(CURVE_DEGREE).values(np.c_[inner, 0 * inner])[:, 3 : 2 + CURVE_DEGREE]
    )


class Mapping:
    """The affine map of each triangle, plus edge modes that bend it onto curved outlines."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        corners = mesh.points[mesh.triangles]
        self.origin = corners[:, 0]
        self.axes = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        self._bend_row = np.full(len(corners), -1)
        self._bends = np.zeros((0, 3 * (CURVE_DEGREE - 1), 2))
        if len(curved := mesh.curved_traces):
            path = mesh.along(curved, np.tile(CURVE_NODES, (len(curved), 1)))
            chord = path[:, :1] + CURVE_NODES[:, None] * (path[:, -1:] - path[:, :1])
            modes = np.zeros((len(curved) + 1, CURVE_DEGREE - 1, 2))
            modes[:-1] = _edge_fit() @ (path - chord)[:, 1:-1]
            row = np.full(len(mesh.edges), -1)
            row[mesh.trace_edges[curved]] = np.arange(len(curved))
            rows = row[mesh.triangle_edges]
            bent = np.flatnonzero(rows.max(axis=1) >= 0)
            self._bend_row[bent] = np.arange(len(bent))
            self._bends = modes[rows[bent]].reshape(len(bent), -1, 2)

    def carrying(self, values: Floats, slopes: Floats) -> "Mapping":
        """A mapping whose x is a function with these `values` at the points, and whose y is zero.
        Along a curved edge the function keeps that edge's gradient, from `slopes` (edges, 2)."""
        carried, corners = copy(self), values[self.mesh.triangles]
        carried.origin = np.c_[corners[:, 0], 0 * corners[:, 0]]
        carried.axes = np.zeros(self.axes.shape)
        carried.axes[:, 0] = corners[:, 1:] - corners[:, :1]
        own = slopes[self.mesh.triangle_edges[self._bend_row >= 0]].repeat(CURVE_DEGREE - 1, axis=1)
        carried._bends = (self._bends * own).sum(axis=2, keepdims=True) * [1, 0]
        return carried

    @cached_property
    def topology(self) -> skfem.MeshTri:
        """The mesh with straight edges, as scikit-fem numbers it."""
        return skfem.MeshTri(self.mesh.points.T.copy(), self.mesh.triangles.T.copy())

    def on_grid(self, triangles: Ints, reference: Floats) -> tuple[Floats, Floats]:
        """Places (2, q, n) and Jacobians (2, 2, q, n) of the same q points in n triangles."""
        axes = self.axes[triangles].transpose(1, 2, 0)
        places = self.origin[triangles].T[:, None] + reference @ axes
        jacobians = np.repeat(axes[:, :, None], len(reference), axis=2)
        rows = self._bend_row[triangles]
        if len(bent := np.flatnonzero(rows >= 0)):
            modes = element_of(CURVE_DEGREE).at(reference)[:, :, _EDGE_MODES]
            bend = modes @ self._bends[rows[bent]].transpose(2, 1, 0)[:, None]
            places[..., bent] += bend[:, 2]
            jacobians[..., bent] += bend[:, :2]
        return places, jacobians

    def at(self, triangles: Ints, reference: Floats) -> tuple[Floats, Floats]:
        """Places (2, n) and Jacobians (2, 2, n) of one point in each of n triangles."""
        jacobians = self.axes[triangles].transpose(1, 2, 0)
        places = self.origin[triangles].T + (jacobians * reference.T).sum(axis=1)
        rows = self._bend_row[triangles]
        if len(bent := np.flatnonzero(rows >= 0)):
            modes = element_of(CURVE_DEGREE).at(reference[bent])[:, :, _EDGE_MODES]
            bend = np.einsum("anm,nmc->can", modes, self._bends[rows[bent]])
            places[:, bent] += bend[:, 2]
            jacobians[..., bent] += bend[:, :2]
        return places, jacobians

    @cached_property
    def _boxes(self) -> shapely.STRtree:
        """A search tree of the boxes around the domain's triangles, each given by its diagonal."""
        corners = self.mesh.points[self.mesh.triangles]
        margin = np.full((len(corners), 1), BORDER * self.mesh.case.domain.size)
        margin[self._bend_row >= 0] += np.abs(self._bends).sum(axis=(1, 2))[:, None]
        low, high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
        boxes = shapely.linestrings(np.stack([low, high], axis=1))
        boxes[self.mesh.region == OUTSIDE] = None
        return shapely.STRtree(boxes)

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """The triangle of each point and its reference coordinates. A point outside is refused.

        On the edge of a material the field has two values; the point is put on the air's side.
        """
        point, triangle = self._boxes.query(shapely.points(points))
        reference, outside = self.invert(triangle, points[point])
        size = self.mesh.case.domain.size
        rank = np.where(
            outside > 1e-13 * size, 2 + outside / size, self.mesh.material[triangle] >= 0
        )
        order = np.lexsort((rank, point))
        best = order[np.diff(point[order], prepend=-1) > 0]
        best = best[outside[best] <= BORDER * size]
        if len(best) < len(points):
            raise outside_error(points, int(np.setdiff1d(range(len(points)), point[best])[0]))
        return triangle[best], reference[best]

    def invert(self, triangles: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The reference coordinates of points in given triangles, and how far each point lies
        outside its triangle. A curved triangle takes Newton steps, which are kept near it."""
        axes = self.axes[triangles].transpose(1, 2, 0)
        reference = _solve(axes, (points - self.origin[triangles]).T)
        miss = np.zeros(len(points))
        if len(bent := np.flatnonzero(self._bend_row[triangles] >= 0)):
            for _ in range(12):
                reference[bent] = np.clip(reference[bent], -0.2, 1.2)
                places, jacobians = self.at(triangles[bent], reference[bent])
                step = _solve(jacobians, points[bent].T - places)
                reference[bent] += step
            miss[bent] = np.hypot(*(points[bent].T - places))
        shares = np.c_[reference[:, 1], 1 - reference.sum(axis=1), reference[:, 0]]
        sides = self.mesh.lengths[self.mesh.triangle_edges[triangles]]
        heights = 2 * np.abs(self.mesh.areas[triangles, None]) / sides
        return reference, np.maximum((-shares * heights).max(axis=1), miss)


def first_outside(case: Case, points: Floats, slack: float = 1e-3) -> int | None:
    """The number of the first point that is outside the box around the domain by more than the
    share `slack` of its size. Whether the others are inside is left to the mesh."""
    low, high = case.domain.bounds + slack * case.domain.size * np.array([[-1], [1]])
    outside = ((points < low) | (points > high)).any(axis=1)
    return int(outside.argmax()) if outside.any() else None


def outside_error(points: Floats, index: int) -> InputError:
    """The error for the point numbered `index`, which lies outside the domain."""
    return InputError(
        f"({1e3 * points[index, 0]:g}, {1e3 * points[index, 1]:g}) mm lies outside the domain",
        place=f"point {index + 1}",
        mend="Check the points' unit, or enlarge the domain",
    )


def determinant(jacobians: Floats) -> Floats:
    """The determinants of 2 × 2 matrices that lie in the first two axes."""
    return jacobians[0, 0] * jacobians[1, 1] - jacobians[0, 1] * jacobians[1, 0]


def _solve(matrix: Floats, right: Floats) -> Floats:
    (a, b), (c, d) = matrix
    scaled = np.array([d * right[0] - b * right[1], a * right[1] - c * right[0]])
    return (scaled / (determinant(matrix) + 1e-300)).T
