"""What a thin strip or ring of iron on both pole faces does to a solved dipole."""

from functools import cached_property

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution, state_of
from poleshim.fem.solver import Goal, Solver, first_mesh
from poleshim.fem.surface import IronEdges, antisymmetric
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.symmetry import fold, mirror_planes
from poleshim.meshing.refine import Refinement
from poleshim.meshing.sizes import Sizes

FARTHEST = 2.0
"""Half gaps. Iron that is further from the median plane is not the pole's face."""

GOAL_POINTS = 300
"""The solver refines for at most this many of the points, since a map may have very many."""


def solver_for_layers(case: Case, points: Floats, gauge: Floats) -> Solver:
    """Solves the case for a field at the `gauge`, on a mesh that resolves what a layer does
    at the `points`.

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
    return Solver(case, goal, mesh=mesh)


class FaceLayers:
    """Responses at `points`, which may lie beyond the case's mirrors, at constant current."""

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
        self._edges = IronEdges(self._even)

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
        return antisymmetric(self._even, [0])

    def _field(self, equations: Linearised, load: Floats) -> Floats:
        return np.einsum("nij,nj->ni", self._back, equations.responses(load))

    def _cover(self, start: float, end: float, pole: float) -> tuple[Ints, Floats]:
        """The edges of the upper (`pole` = 1) or lower (−1) face from x = `start` to `end`, and
        the interval of x (n, 2) that each covers. An edge steeper than 50° is no face."""
        x, y = self._edges.ends.transpose(2, 0, 1)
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
            first, last = self._edges.ends[edges, :, 0].T[..., None]
            along = ((x - first) / (last - first)).ravel()
            weights = (np.diff(cuts) * shares / 2 / np.abs(last - first)).ravel()
            loads, normals = self._edges.loads(np.repeat(edges, len(nodes)), along)
            load += (weights * np.abs(normals[:, 1])) @ loads
        return load
