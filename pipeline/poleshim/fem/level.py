"""Solve on one mesh, at two orders."""

from dataclasses import dataclass, replace
from functools import cached_property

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
"""Newton's method goes on until its steps are under this share of the tolerance."""


class TooLargeError(ComputationError):
    """The mesh has more unknowns than the limit."""


@dataclass(frozen=True, eq=False)
class Goal:
    """The points whose field is wanted, within `tolerance` of the largest there.

    If `gauge` is a point, solves are driven by the size of the field there, not by the current.
    """

    points: Floats
    tolerance: float
    gauge: Floats | None = None


@dataclass(frozen=True, eq=False)
class Guess:
    """Where Newton's method starts, in a level's lower space; `lift` is what the higher space is
    expected to add."""

    u: Floats
    scale: float
    lift: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution, and what a further solve or a refinement needs of it."""

    solution: Solution
    guess: Guess
    higher: Iterate
    drive: Drive | None


class Stage:
    """One order's equations on a level's mesh."""

    def __init__(self, level: "Level", order: int) -> None:
        self.space = Space(level.mapping, order)
        self.system, self._accuracy = System(self.space), NEWTON_SHARE * level.goal.tolerance
        self.watch = self.space.field_matrix(*level.located)
        self._gauge = None if level.gauge is None else self.space.field_matrix(*level.gauge)

    def drive(self, target: float) -> Drive | None:
        """How to reach the `target`, if it is a field."""
        return None if self._gauge is None or target == 0 else Drive(self._gauge, target)

    def solve(self, target: float, guess: Guess, accuracy: float = 0.0) -> Iterate:
        """Converge at the `target`, a scale or a field."""
        drive = self.drive(target)
        scale = guess.scale if drive else target
        return newton(self.system, guess.u, scale, self.watch, max(accuracy, self._accuracy), drive)


class Level:
    """A mesh with its equations at `order` and at one less."""

    def __init__(self, mesh: Mesh, order: int, goal: Goal) -> None:
        if (unknowns := len(mesh.triangles) * order**2 // 2) > limits.UNKNOWNS:
            raise TooLargeError(
                f"{unknowns:,} unknowns are more than the limit of {limits.UNKNOWNS:,}"
            )
        self.mesh, self.order, self.goal, self.mapping = mesh, order, goal, Mapping(mesh)
        self.located = self.mapping.locate(goal.points)
        with located(place="the centre"):
            self.gauge = None if goal.gauge is None else self.mapping.locate(goal.gauge[None])
        self.lower, self.higher = Stage(self, order - 1), Stage(self, order)

    @cached_property
    def estimator(self) -> Estimator:
        """The estimator of the higher order's errors."""
        return Estimator(self.higher.system)

    def solve(self, target: float, guess: Guess | None = None) -> Outcome:
        """Solve for a current scale, or for a field if the goal has a gauge."""
        steps, lower, higher = 0, self.lower, self.higher
        if guess is None or target == 0:
            guess = Guess(np.zeros(lower.space.size), 0.0)
            if target and not lower.system.is_linear and self.order > 3:
                cheap = Stage(self, 2)  # the many damped steps from zero cost least here
                rough = cheap.solve(target, Guess(np.zeros(cheap.space.size), 0.0), 3e-3)
                guess, steps = (
                    Guess(lower.space.raised(cheap.space, rough.u), rough.scale),
                    rough.steps,
                )
        low = lower.solve(target, guess)
        start = Guess(higher.space.raised(lower.space, low.u), low.scale)
        higher.system.is_factored &= higher.system.is_linear
        high = higher.solve(target, replace(start, u=start.u + guess.lift))
        if np.any(guess.lift):
            force = higher.system.force(higher.system.respond(start.u))
            high = replace(high, first_residual=start.scale * higher.system.load - force)
        drive = higher.drive(target)
        errors = self.estimator.estimate(replace(low, u=start.u), high, drive)
        state = State(higher.system, high.u, errors)
        samples = state.sample(self.goal.points, self.located[0], higher.watch)
        scale_error = float(np.linalg.norm(errors.scale))
        if self.gauge is not None and target:
            scale_error += abs(high.scale / target) * float(errors.local[self.gauge[0][0]])
        solution = Solution(high.scale, scale_error, steps + low.steps + high.steps, samples, state)
        return Outcome(solution, Guess(low.u, low.scale, high.u - start.u), high, drive)
