"""Solve on one fixed mesh at two element orders, whose difference gives the error estimate.

A *target* is what a solve must reach: the factor on the case's currents (the *scale*), or, if the
goal has a gauge, the size of the field there in tesla.
"""

import math
from dataclasses import dataclass

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import ComputationError, located
from poleshim.fem.estimator import Estimator
from poleshim.fem.mapping import Mapping
from poleshim.fem.newton import Drive, Iterate, newton
from poleshim.fem.solution import Solution, State
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.meshing.mesh import Mesh

NEWTON_SHARE = 0.1
"""Newton's method goes on until its steps are under this share of the tolerance. The last step is
part of the error estimate, so this leaves nearly all of the tolerance to the mesh."""

KEPT_SOLUTIONS = 3
"""A sweep starts each solve on the parabola through this many solutions before it."""

LONGEST_STRIDE = 1.6
"""The parabola is used only if no stride between targets is more than this many times the one
before it. Followed further, it can be a worse start than the last solution alone."""


class TooLargeError(ComputationError):
    """The mesh has more unknowns than the limit."""


@dataclass(frozen=True, eq=False)
class Goal:
    """The points whose field is wanted, within `tolerance` times the largest field among them.

    If `gauge` is a point, solves are driven by the size of the field there, not by the current.
    """

    points: Floats
    tolerance: float
    gauge: Floats | None = None


@dataclass(frozen=True, eq=False)
class Guess:
    """Where Newton's method starts: the unknowns `u` of the lower order, the current `scale`, and
    the `lift` that the higher order is expected to add to `u`."""

    u: Floats
    scale: float
    lift: Floats | float = 0.0

    def signed_like(self, target: float) -> "Guess":
        """This guess, with its currents reversed if the `target` is negative."""
        sign = math.copysign(1, target)
        return Guess(sign * self.u, sign * self.scale, sign * self.lift)


class Discretisation:
    """A mesh with its equations at `order` (`higher`) and at one order less (`lower`)."""

    def __init__(self, mesh: Mesh, order: int, goal: Goal) -> None:
        if (unknowns := len(mesh.triangles) * order**2 // 2) > limits.UNKNOWNS:
            raise TooLargeError(
                f"{unknowns:,} unknowns are more than the limit of {limits.UNKNOWNS:,}"
            )
        self.mesh, self.order, self.goal, self.mapping = mesh, order, goal, Mapping(mesh)
        self.located = self.mapping.locate(goal.points)
        with located(place="the centre"):
            self.gauge = None if goal.gauge is None else self.mapping.locate(goal.gauge[None])
        self.lower, self.higher = Equations(self, order - 1), Equations(self, order)
        self.estimator = Estimator(self.higher.system)
        self._solved: dict[float, Guess] = {}

    def solve(self, target: float) -> Solution:
        """The solution at a target, with its error estimate. It may miss the tolerance."""
        lower, higher = self.lower, self.higher
        if target and self._solved:
            guess, steps = self._warm_start(target), 0
        else:
            guess, steps = self._cold_start(target)
        low = lower.solve(target, guess.u, guess.scale)
        raised = higher.space.raised(lower.space, low.u)
        # The estimator solves with the last factor, so that must not be another excitation's.
        higher.system.is_factored &= higher.system.is_linear
        high = higher.solve(target, raised + guess.lift, low.scale)
        self.remember(target, Guess(low.u, low.scale, high.u - raised))

        errors = self.estimator.estimate(raised, low.scale, high, higher.drive(target))
        state = State(higher.system, high.u, errors)
        samples = state.sample(self.goal.points, self.located[0], higher.watch)
        scale_error = float(np.linalg.norm(errors.scale))
        if self.gauge is not None and target:
            scale_error += abs(high.scale / target) * float(errors.local[self.gauge[0][0]])
        return Solution(high.scale, scale_error, steps + low.steps + high.steps, samples, state)

    def remember(self, target: float, found: Guess) -> None:
        """Keep the solution at a target, for the next solves to start from."""
        if target:
            self._solved.pop(abs(target), None)
            self._solved[abs(target)] = found.signed_like(target)
            self._solved = dict(list(self._solved.items())[-KEPT_SOLUTIONS:])

    def _cold_start(self, target: float) -> tuple[Guess, int]:
        """A start that uses no earlier solution, and the number of Newton steps that it took.

        In steel, the way from zero takes many damped steps. They cost least with second-order
        elements, which are not worth converging beyond a few parts in a thousand.
        """
        if not target or self.lower.system.is_linear:
            return Guess(np.zeros(self.lower.space.size), 0.0), 0
        cheap = Equations(self, 2)
        rough = cheap.solve(target, np.zeros(cheap.space.size), 0.0, accuracy=3e-3)
        return Guess(self.lower.space.raised(cheap.space, rough.u), rough.scale), rough.steps

    def _warm_start(self, target: float) -> Guess:
        """The polynomial through the kept solutions, or the last one if the target is far off."""
        sizes, size = np.array(list(self._solved)), abs(target)
        strides = np.abs(np.diff(np.r_[sizes, size]))
        if (strides[1:] > LONGEST_STRIDE * strides[:-1]).any():
            sizes = sizes[-1:]
        weights = [np.prod([(size - b) / (a - b) for b in sizes if b != a]) for a in sizes]
        kept = [self._solved[a] for a in sizes]
        scale = float(np.dot(weights, [guess.scale for guess in kept]))
        if scale <= 0:
            return kept[-1].signed_like(target)
        u = np.dot(weights, [guess.u for guess in kept])
        return Guess(u, scale, kept[-1].lift * (len(kept) > 1)).signed_like(target)


class Equations:
    """The equations of one element order on a mesh. `watch` is the matrix from their unknowns to
    the field at the goal's points."""

    def __init__(self, owner: Discretisation, order: int) -> None:
        self.space = Space(owner.mapping, order)
        self.system, self._accuracy = System(self.space), NEWTON_SHARE * owner.goal.tolerance
        self.watch = self.space.field_matrix(*owner.located)
        self._gauge = None if owner.gauge is None else self.space.field_matrix(*owner.gauge)

    def drive(self, target: float) -> Drive | None:
        """What adjusts the current to reach the `target`, if that is a field."""
        return None if self._gauge is None or target == 0 else Drive(self._gauge, target)

    def solve(self, target: float, u: Floats, scale: float, accuracy: float = 0.0) -> Iterate:
        """Converge at the `target`, from the unknowns `u` at the current `scale`."""
        drive, accuracy = self.drive(target), max(accuracy, self._accuracy)
        return newton(self.system, u, scale if drive else target, self.watch, accuracy, drive)
