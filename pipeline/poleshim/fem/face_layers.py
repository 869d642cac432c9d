"""What a thin layer of iron on the pole faces does to a solved magnet.

Across the layer, B along the normal and H along the face stay as they are. In it, μ0 H_n falls from
B_n to ν B_n, and B_t rises from its value in the air to that in the iron. To first order in the
thickness, that adds to the equations the load

    ∫ [(1 − ν) B_n B_n(v) + (B_t,iron − B_t,air) B_t,air(v)] dV

over the layer, and the change of the field is one back-substitution.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.fem.mapping import Mapping
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution, state_of
from poleshim.fem.solver import Goal, Solver, first_mesh
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.symmetry import fold, mirror_planes
from poleshim.meshing.mesh import LOCAL_EDGES, Mesh
from poleshim.meshing.refine import REFERENCE, Refinement
from poleshim.meshing.sizes import Sizes

FARTHEST = 2.0
"""Half gaps. Iron that is further from the median plane is not the pole's face."""

GOAL_POINTS = 300
"""The solver refines for at most this many of the points, since a map may have very many."""


def solve_for_layers(case: Case, points: Floats, gauge: Floats, field: float) -> Solution:
    """The case with a `field` of this size at the `gauge`, on a mesh that resolves what a layer
    does at the `points`.

    A flat face has a smooth field, so the solver alone would give it a few large elements, on which
    a ring's response can be off by a third. Elements are therefore halved until they are at most
    0.6 of each point's distance from the iron.
    """
    folded = fold(case, np.vstack([points, gauge]))[0]
    room = clearance(case, folded)
    if room.min() <= 0:
        x, y = 1e3 * (np.vstack([points, gauge])[room.argmin()] - case.centre)
        raise InputError(
            f"the map's point at ({x:g}, {y:g}) mm from its centre is not in its free space",
            mend="Check gap_axis, or narrow the [region]",
        )
    some = np.linspace(0, len(folded) - 1, min(len(folded), GOAL_POINTS)).astype(int)
    goal = Goal(folded[some], 1e-5, folded[-1])
    least = np.maximum(room, 0.05 * clear_radius(case))
    sizes = Sizes(folded[:0], room[:0], 0.3).joined(folded, 0.3 * least)
    mesh = first_mesh(case, goal)
    while (long := sizes.exceeded(mesh.points[mesh.edges].mean(axis=1), mesh.lengths / 2)).any():
        mesh = Refinement.of(mesh).halved(long[mesh.triangle_edges].sum(axis=1) > 0).mesh
    return Solver(case, goal, mesh=mesh).solve(field)


def _iron_edges(mesh: Mesh) -> tuple[Floats, Ints, Ints]:
    """The mesh's edges between air and iron: their ends (n, 2, 2), the triangles (2, n) on the
    air's side and on the iron's, and each edge's number (2, n) within those triangles."""
    slots = np.full((2, len(mesh.edges)), -1)
    is_iron = np.repeat(mesh.material >= 0, 3).astype(int)
    slots[is_iron, mesh.triangle_edges.ravel()] = np.arange(len(is_iron))
    edges = np.flatnonzero(slots.min(axis=0) >= 0)
    return mesh.points[mesh.edges[edges]], *np.divmod(slots[:, edges], 3)


class FaceLayers:
    """Responses at `points`, which may lie beyond the case's symmetry planes, at constant current.

    A layer on one side of a mirror at x = 0 is half a symmetric pair plus half an antisymmetric
    one, which is solved with the other condition on that mirror.
    """

    def __init__(self, solution: Solution, points: Floats) -> None:
        case = solution.case
        self._space, self._centre = state_of(solution).space, np.array(case.centre)
        self._inward, self._poles = 0.0, [1.0, -1.0]
        for (nx, ny), parity in mirror_planes(case):
            if abs(ny) < 1e-9 and parity > 0:
                self._inward = 0.0 if case.axisymmetric else float(np.sign(nx))
            elif abs(nx) < 1e-9 and parity < 0:
                self._poles = [float(np.sign(ny))]
            else:
                raise InputError("its symmetry is not that of a dipole with its field along y")
        folded, self._back = fold(case, points)
        self._even = Linearised.of(solution, folded)
        self._side = np.where(self._inward * (points[:, :1] - self._centre[0]) < 0, -1.0, 1.0)
        self._reach = FARTHEST * clear_radius(case)
        self._ends, self._triangles, self._sides = _iron_edges(self._space.mesh)

    def response(self, start: float, end: float) -> Floats:
        """The change of B (n, 2) for each metre of thickness, from x = `start` to `end` on both
        poles. Thickness is measured along y."""
        if not self._inward:
            return self._field(self._even, self._load(start, end))
        middle, change = self._centre[0], np.zeros((len(self._side), 2))
        for side in (1.0, -1.0):
            depths = np.maximum(side * self._inward * (np.array([start, end]) - middle), 0)
            if np.ptp(depths):
                load = self._load(*np.sort(middle + self._inward * depths)) / 2
                change += self._field(self._even, load)
                change += side * self._side * self._field(self._odd, load)
        return change

    @cached_property
    def _odd(self) -> Linearised:
        """The equations of an antisymmetric change, whose flux crosses the mirror."""
        mesh, even = self._space.mesh, self._even
        offsets = np.abs(mesh.points[mesh.traces.ends, 0] - self._centre[0])
        on_mirror = offsets.max(axis=1) < 1e-7 * mesh.case.domain.size
        freed = replace(mesh, traces=replace(mesh.traces, fixed=mesh.traces.fixed & ~on_mirror))
        system = System(Space(Mapping(freed), self._space.order))
        return Linearised(system, even.u, even.scale, even.points, hold_field=False)

    def _field(self, equations: Linearised, load: Floats) -> Floats:
        return np.einsum("nij,nj->ni", self._back, equations.response(load))

    def _cover(self, start: float, end: float, pole: float) -> tuple[Ints, Floats]:
        """The edges of the upper (`pole` = 1) or lower (−1) face from x = `start` to `end`, and
        the interval of x (n, 2) that each covers. An edge steeper than 50° is no face."""
        x, y = self._ends.transpose(2, 0, 1)
        dust = 1e-7 * (end - start)
        cuts = np.unique(np.r_[start, x[(x > start + dust) & (x < end - dust)], end])
        cuts = cuts[np.diff(cuts, prepend=-np.inf) > dust / 2]
        middles, heights = (cuts[:-1, None] + cuts[1:, None]) / 2, pole * (y - self._centre[1])
        near = (heights.min(axis=1) > 0) & (heights.min(axis=1) < self._reach)
        over = near & (x.min(axis=1) <= middles) & (middles < x.max(axis=1))
        edges = np.where(over, heights.mean(axis=1), np.inf).argmin(axis=1)
        bare = ~over.any(axis=1) | (np.ptp(y[edges], axis=1) > 1.2 * np.ptp(x[edges], axis=1))
        if np.diff(cuts)[bare].sum() > 1e-4 * (end - start):
            raise InputError(
                f"there is no pole face at {1e3 * abs(cuts[bare.argmax()] - self._centre[0]):g} mm "
                "from the case's centre, or beyond",
                mend="Keep the shim on the pole",
            )
        return edges[~bare], np.c_[cuts[:-1], cuts[1:]][~bare]

    def _load(self, start: float, end: float) -> Floats:
        """The load of a layer of unit thickness, by Gauss's rule on each edge under it."""
        nodes, shares = np.polynomial.legendre.leggauss(self._space.order + 1)
        load = np.zeros(self._space.size)
        for pole in self._poles:
            edges, cuts = self._cover(start, end, pole)
            x = cuts[:, :1] + np.diff(cuts) * (nodes + 1) / 2
            first, last = self._ends[edges, :, 0].T[..., None]
            along = ((x - first) / (last - first)).ravel()
            weights = (np.diff(cuts) * shares / 2 / np.abs(last - first)).ravel()
            load += self._integral(np.repeat(edges, len(nodes)), along, weights)
        return load

    def _integral(self, edges: Ints, along: Floats, weights: Floats) -> Floats:
        """The module's integral over quadrature points. Each lies at the share `along` its edge,
        and its weight is a share of that edge too."""
        space, u, triangles = self._space, self._even.u, self._triangles[:, edges]
        corners = REFERENCE[LOCAL_EDGES[self._sides[:, edges]]]
        steps = corners[:, :, 1] - corners[:, :, 0]
        reference = corners[:, :, 0] + along[:, None] * steps
        air, iron = (space.field_matrix(t, r) for t, r in zip(triangles, reference, strict=True))
        places, jacobians = space.mapping.at(triangles[0], reference[0])
        tangent = np.einsum("ijn,nj->ni", jacobians, steps[0])
        volume = weights * np.abs(tangent[:, 0]) * (places[0] if space.axisymmetric else 1.0)
        tangent /= np.hypot(*tangent.T)[:, None]
        outside, inside = (air @ u).reshape(-1, 2), (iron @ u).reshape(-1, 2)
        reluctivity = np.ones(len(edges))
        for number, material in enumerate(space.mesh.case.materials):
            own = space.mesh.material[triangles[1]] == number
            reluctivity[own] = material.reluctivities(np.hypot(*inside[own].T))[0]
        normal = outside - tangent * (outside * tangent).sum(axis=1, keepdims=True)
        density = (1 - reluctivity[:, None]) * normal + (inside - outside)
        return air.T @ (density * volume[:, None]).ravel()
