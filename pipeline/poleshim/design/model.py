"""The field's deviation as a smooth function of a magnet's dimensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.optimiser import SearchSpace
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.geometry import Case
from poleshim.meshing.morph import MorphError

NUDGE = 1e-5
"""The step of a derivative, as a share of the dimension's size."""

LONGEST_MORPH = 0.6
"""A mesh follows a dimension for this share of its size. Past that it is too distorted."""


@dataclass(frozen=True, eq=False)
class Family:
    """Magnets that `draw` makes from the dimensions of a `space`, which are in half gaps."""

    space: SearchSpace
    draw: Callable[[Floats], Case]


def solve_at(
    case: Case, points: Floats, fields: Sequence[float], tolerance: float, fineness: float = 1.0
) -> list[Solution]:
    """Solutions at these central fields, on a mesh of their own."""
    goal = Goal(points, tolerance, np.array(case.centre, float))
    return Solver(case, goal, fineness=fineness).sweep(fields)


class Model:
    """|B|/B0 − 1 at `points`, the first of which is the centre, at each of the central `fields`.

    One mesh follows the dimensions, so that values and derivatives are free of remeshing noise.
    It is replaced only after a long way.
    """

    def __init__(
        self,
        family: Family,
        points: Floats,
        fields: Sequence[float],
        tolerance: float,
        fineness: float = 1.0,
    ) -> None:
        self.fineness = fineness
        self.family, self.points, self.fields, self.tolerance = family, points, fields, tolerance
        self._states: list[Linearised] = []
        self._meshed_at = np.empty(0)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """Deviations (fields, points), and their derivatives (fields, points, dimensions)."""
        values, states, space = self.values(x), self._states, self.family.space
        nudges = NUDGE * space.sizes(x) * np.where(x < space.bounds.mean(axis=0), 1, -1)
        nudged = [self.family.draw(x + row) for row in np.diag(nudges)]
        moved = [[_deviation(s.b + s.change(case)) for case in nudged] for s in states]
        return values, (np.swapaxes(moved, 1, 2) - values[..., None]) / nudges

    def values(self, x: Floats) -> Floats:
        """The deviations alone."""
        self._states = self._followed(x)
        if not self._states:
            case, accuracy = self.family.draw(x), (self.tolerance, self.fineness)
            self.start_from(x, solve_at(case, self.points, self.fields, *accuracy))
        return np.array([_deviation(state.b) for state in self._states])

    def start_from(self, x: Floats, solutions: Sequence[Solution]) -> None:
        """Go on with the mesh of these `solutions`, which are at `x` and at the model's points."""
        self._states = [Linearised.of(solution, hold_field=True) for solution in solutions]
        self._meshed_at = x

    def _followed(self, x: Floats) -> list[Linearised]:
        if not self._states:
            return []
        sizes = np.minimum(*map(self.family.space.sizes, (x, self._meshed_at)))
        if (np.abs(x - self._meshed_at) > LONGEST_MORPH * sizes).any():
            return []
        try:
            case = self.family.draw(x)
            return [state.moved(case) for state in self._states]
        except MorphError:
            return []


def _deviation(b: Floats) -> Floats:
    size = np.hypot(*b.T)
    return size / size[0] - 1
