"""Solve a case to a tolerance, refining the mesh for the points that are asked for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import ComputationError, InputError
from poleshim.fem.assembly import TangledMeshError
from poleshim.fem.discretisation import Discretisation, Goal, Guess, TooLargeError
from poleshim.fem.mapping import first_outside, outside_error
from poleshim.fem.marking import refined
from poleshim.fem.solution import Solution, state_of
from poleshim.geometry import Case
from poleshim.meshing.generate import mesh_case
from poleshim.meshing.mesh import Mesh
from poleshim.meshing.refine import Refinement
from poleshim.meshing.sizes import nearest

PATIENCE = 6
"""Refinement is given up when this many meshes in a row have not halved the error. Fewer
would refuse an impossible tolerance sooner, and risk giving up on a case that converges slowly."""


def order_for(tolerance: float) -> int:
    """The element order, from 4 to 8, for a tolerance. A higher order costs more for each
    triangle and needs fewer of them, which pays as the tolerance falls."""
    return 4 + sum(tolerance < bar for bar in (3e-4, 3e-6, 3e-7, 3e-8))


def first_mesh(case: Case, goal: Goal, fineness: float = 1.0) -> Mesh:
    """A mesh that is graded for the goal before anything is solved.

    The error of the lower order p − 1 goes like (size/distance from a corner)^(p − 1), which sets
    the size at the points. Curved edges get a tenth of the tolerance, and each corner of more than
    half a radian gets one ring. Refinement mends a poor choice, at the cost of time.
    """
    order = order_for(goal.tolerance)
    points = goal.points if goal.gauge is None else np.vstack([goal.points, goal.gauge])
    focus = 5.0 * goal.tolerance ** (1 / (order - 1))
    fit = min(max(0.1 * goal.tolerance, 1e-10), 1e-4)
    mesh = mesh_case(case, points, focus=min(focus, 1.0), fit=fit, fineness=fineness)
    return Refinement.of(mesh).graded(1 * (mesh.corners.kink > 0.5)).mesh


class Solver:
    """Solves one case for one goal, on a mesh that it refines as needed and keeps.

    A `fineness` above 1 starts from a finer, independent mesh. A `mesh` replaces the first one.
    """

    def __init__(
        self, case: Case, goal: Goal, *, fineness: float = 1.0, mesh: Mesh | None = None
    ) -> None:
        if not limits.SMALLEST_TOLERANCE / 1e10 < goal.tolerance < 1:
            raise InputError(
                f"the tolerance {goal.tolerance:g} is not between 0 and 1",
                mend="Give a share of the largest field, such as 1e-5",
            )
        self._asked = goal.tolerance
        # Past the smallest tolerance there is only rounding: go that far, and say what was reached.
        goal = replace(goal, tolerance=max(goal.tolerance, limits.SMALLEST_TOLERANCE))
        if (stray := first_outside(case, goal.points)) is not None:
            raise outside_error(goal.points, stray)  # before it steers the mesh
        self._discrete = discretise(case, goal, fineness, mesh)
        _check_corners(self._discrete.mesh, goal.points)

    def sweep(
        self, targets: Sequence[float] | Floats, progress: Callable[[], object] | None = None
    ) -> list[Solution]:
        """Solutions in the order of `targets`, with a call of `progress` after each solve. The
        strongest is solved first, because it needs the finest mesh."""
        solutions = {}
        for target in sorted({float(target) for target in targets}, key=abs, reverse=True):
            solutions[target] = self.solve(target)
            if progress:
                progress()
        return [solutions[float(target)] for target in targets]

    def solve(self, target: float) -> Solution:
        """The solution at a current scale, or at a field if the goal has a gauge."""
        if not math.isfinite(target):
            raise InputError(f"the excitation {target} is not a finite number")
        steps, reached = 0, []
        while True:
            solution = self._discrete.solve(target)
            steps += solution.newton_steps
            peak = float(np.hypot(*solution.samples.b.T).max())
            if solution.error_estimate <= self._asked * peak:
                return replace(solution, newton_steps=steps)
            reached.append(solution.error_estimate / (peak + 1e-300))
            if reached[-1] <= self._discrete.goal.tolerance:
                raise self._missed(solution, min(reached), "rounding error allows no less")
            if len(reached) > PATIENCE and min(reached[-PATIENCE:]) > min(reached[:-PATIENCE]) / 2:
                raise self._missed(solution, min(reached), "refining no longer helps")
            try:
                allowed = self._discrete.goal.tolerance * max(peak, solution.error_estimate)
                self._refine(solution, target, allowed)
            except TooLargeError as error:
                raise self._missed(solution, min(reached), str(error)) from None

    def _refine(self, solution: Solution, target: float, allowed: float) -> None:
        """Go on to a finer mesh, where the next solve starts from this solution."""
        old = self._discrete
        refinement = refined(old, solution, target, allowed)
        self._discrete = new = Discretisation(refinement.mesh, old.order, old.goal)
        u = new.lower.space.inherited(old.higher.space, state_of(solution).u, refinement)
        new.remember(target, Guess(u, solution.scale))

    def _missed(self, solution: Solution, reached: float, cause: str) -> ComputationError:
        worst = int(solution.samples.error.argmax())
        x, y = 1e3 * solution.samples.points[worst]
        mend = "Ask for a larger tolerance"
        if len(pinches := np.flatnonzero(self._discrete.mesh.corners.pinched)) and reached > 1e-6:
            at = ", ".join(f"{1e3 * value:g}" for value in self._discrete.mesh.points[pinches[0]])
            mend = f"Materials meet in a single point at ({at}) mm: part them, or join them there"
        elif reached > 0.1:
            mend = "The field at the points is zero within its error: add a point where it is not"
        return ComputationError(
            f"the tolerance {self._asked:g} was not reached, because {cause}. The error reached is "
            f"{reached:.2g} of the largest field, at point {worst + 1}, ({x:g}, {y:g}) mm. {mend}."
        )


def discretise(
    case: Case, goal: Goal, fineness: float = 1.0, mesh: Mesh | None = None
) -> Discretisation:
    """The equations on `mesh`, or else on the first mesh. If a curved edge crosses its own
    triangle, a mesh that is twice as fine is tried, and then one four times as fine."""
    order = order_for(goal.tolerance)
    for retry in (1, 2):
        try:
            return Discretisation(mesh or first_mesh(case, goal, fineness * retry), order, goal)
        except TangledMeshError:
            mesh = None
    return Discretisation(first_mesh(case, goal, fineness * 4), order, goal)


def _check_corners(mesh: Mesh, points: Floats) -> None:
    """Refuse a point on a corner that the mesher treats as sharp: over 0.05 radians."""
    sharp = mesh.points[np.flatnonzero(mesh.corners.kink > 0.05)]
    if len(sharp):
        on_corner = nearest(sharp, points)[1] < 1e-9 * mesh.case.domain.size
        if on_corner.any():
            x, y = 1e3 * points[on_corner.argmax()]
            raise InputError(
                f"({x:g}, {y:g}) mm is a sharp corner, where the field has no value",
                place=f"point {on_corner.argmax() + 1}",
                mend="Move the point off the corner",
            )
