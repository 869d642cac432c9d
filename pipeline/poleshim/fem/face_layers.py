"""What a thin layer of iron on the pole faces does to a solved magnet.

Across the layer, B along the normal and H along the face stay as they are. In it, μ0 H_n falls from
B_n to ν B_n, and B_t rises from its value in the air to that in the iron. To first order in the
thickness, that adds to the equations the load

    ∫ [(1 − ν) B_n B_n(v) + (B_t,iron − B_t,air) B_t,air(v)] dV

over the layer, and the change of the field is one back-substitution.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.fem.level import Goal
from poleshim.fem.mapping import Mapping
from poleshim.fem.solution import Solution, state_of
from poleshim.fem.solver import Solver, first_mesh
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.symmetry import fold, mirror_planes
from poleshim.meshing.mesh import LOCAL_EDGES
from poleshim.meshing.refine import REFERENCE, Refinement
from poleshim.meshing.sizes import Sizes

FARTHEST = 2.0
"""Half gaps. Iron that is further from the median plane is not the pole's face."""

_GOAL_POINTS = 300


def solve_for_layers(case: Case, points: Floats, gauge: Floats, field: float) -> Solution:
    """The case with a `field` of this size at the `gauge`, on a mesh that resolves what a layer
    does at the `points`. A flat face has a smooth field, and would get a few large elements."""
    folded = fold(case, np.vstack([points, gauge]))[0]
    room = clearance(case, folded)
    if room.min() <= 0:
        x, y = 1e3 * (np.vstack([points, gauge])[room.argmin()] - case.centre)
        raise InputError(
            f"the map's point at ({x:g}, {y:g}) mm from its centre is not in its free space",
            mend="Check gap_axis, or narrow the [region]",
        )
    some = np.linspace(0, len(folded) - 1, min(len(folded), _GOAL_POINTS)).astype(int)
    goal = Goal(folded[some], 1e-5, folded[-1])
    least = np.maximum(room, 0.05 * clear_radius(case))
    sizes, mesh = (
        Sizes(folded[:0], room[:0], 0.3).joined(folded, 0.3 * least),
        first_mesh(case, goal),
    )
    while (long := sizes.exceeded(mesh.points[mesh.edges].mean(axis=1), mesh.lengths / 2)).any():
        mesh = Refinement.of(mesh).halved(long[mesh.triangle_edges].sum(axis=1) > 0).mesh
    return Solver(case, goal, mesh=mesh).solve(field)


@dataclass(frozen=True, eq=False)
class _Face:
    """Mesh edges between air and iron: their ends (n, 2, 2), and for the air and then the iron,
    the triangles (2, n) and the edges' numbers in them."""

    ends: Floats
    triangles: Ints
    sides: Ints


class FaceLayers:
    """Responses at `points`, which may lie beyond the case's symmetry planes, at constant current.

    A layer on one side of a mirror at x = 0 is half a symmetric pair plus half an antisymmetric
    one, which is solved with the other condition on that mirror.
    """

    def __init__(self, solution: Solution, points: Floats) -> None:
        self._state, case = state_of(solution), solution.case
        self._space, self._centre = self._state.space, np.array(case.centre)
        self._inward, self._poles = 0.0, [1.0, -1.0]
        for (nx, ny), parity in mirror_planes(case):
            if abs(ny) < 1e-9 and parity > 0:
                self._inward = 0.0 if case.axisymmetric else float(np.sign(nx))
            elif abs(nx) < 1e-9 and parity < 0:
                self._poles = [float(np.sign(ny))]
            else:
                raise InputError("its symmetry is not that of a dipole with its field along y")
        folded, self._back = fold(case, points)
        self._watch = self._space.field_matrix(*self._space.mapping.locate(folded))
        self._side = np.where(self._inward * (points[:, :1] - self._centre[0]) < 0, -1.0, 1.0)
        self._reach = FARTHEST * clear_radius(case)
        self._even = self._factored(self._space)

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

    def _factored(self, space: Space) -> System:
        system = System(space)
        system.factor(system.respond(self._state.u))
        return system

    @cached_property
    def _odd(self) -> System:
        mesh = self._space.mesh
        offsets = np.abs(mesh.points[mesh.traces.ends, 0] - self._centre[0])
        on_mirror = offsets.max(axis=1) < 1e-7 * mesh.case.domain.size
        freed = replace(mesh, traces=replace(mesh.traces, fixed=mesh.traces.fixed & ~on_mirror))
        return self._factored(Space(Mapping(freed), self._space.order))

    def _field(self, system: System, load: Floats) -> Floats:
        change = (self._watch @ system.solve(load)).reshape(-1, 2)
        return np.einsum("nij,nj->ni", self._back, change)

    @cached_property
    def _face(self) -> _Face:
        mesh = self._space.mesh
        slots = np.full((2, len(mesh.edges)), -1)
        is_iron = np.repeat(mesh.material >= 0, 3).astype(int)
        slots[is_iron, mesh.triangle_edges.ravel()] = np.arange(len(is_iron))
        edges = np.flatnonzero(slots.min(axis=0) >= 0)
        return _Face(mesh.points[mesh.edges[edges]], *np.divmod(slots[:, edges], 3))

    def _cover(self, start: float, end: float, pole: float) -> tuple[Ints, Floats]:
        """Intervals from `start` to `end`: the edge that each sees, and the cuts between them."""
        x, y = self._face.ends.transpose(2, 0, 1)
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
        nodes, shares = np.polynomial.legendre.leggauss(self._space.order + 1)
        load = np.zeros(self._space.size)
        for pole in self._poles:
            edges, cuts = self._cover(start, end, pole)
            x = cuts[:, :1] + np.diff(cuts) * (nodes + 1) / 2
            first, last = self._face.ends[edges, :, 0].T[..., None]
            along = ((x - first) / (last - first)).ravel()
            weights = (np.diff(cuts) * shares / 2 / np.abs(last - first)).ravel()
            load += self._integral(np.repeat(edges, len(nodes)), along, weights)
        return load

    def _integral(self, edges: Ints, along: Floats, weights: Floats) -> Floats:
        """The load, from points at the shares `along` their edges, with weights in such shares."""
        space, u, face = self._space, self._state.u, self._face
        triangles, corners = face.triangles[:, edges], REFERENCE[LOCAL_EDGES[face.sides[:, edges]]]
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
