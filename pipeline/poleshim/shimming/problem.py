"""The fit, stripped of magnets: make `error + matrix @ change` small, within limits."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from poleshim.arrays import Flags, Floats, Ints

Objective = Literal["minimax", "least-squares"]

BLOCK_ROWS = 2000
"""Products over all points take this many at a time, so that the matrix is never copied whole."""


@dataclass(frozen=True, eq=False)
class Fit:
    """The `error` at each point, and in `matrix`, what a metre of each shim (columns) adds to it.

    The solvers take errors that are weighted, and are shares of the field. If the field's level is
    free, raising the target by the share λ takes λ · `level` from the errors. `areas` turn changes
    of thickness into volumes of iron. The misfit is the value of the `objective`.
    """

    matrix: Floats
    error: Floats
    level: Floats | None
    areas: Floats
    objective: Objective

    @cached_property
    def level_effect(self) -> Floats:
        """`level`, or zeros if the level is not free."""
        return np.zeros(len(self.error)) if self.level is None else self.level

    @cached_property
    def _level_share(self) -> Floats:
        """The row that gives the least-squares λ of a residual."""
        return self.level_effect / (self.level_effect @ self.level_effect or 1.0)

    def levelled(self, residual: Floats) -> Floats:
        """Residuals, or columns of them, at the level that makes their squares least."""
        if self.level is None:
            return residual
        return residual - np.multiply.outer(self.level, self._level_share @ residual)

    @cached_property
    def normal(self) -> tuple[Floats, Floats]:
        """H and g of the mean square error, xᵀH x + 2 gᵀx + constant."""
        count, along = len(self.error), self._level_share @ self.matrix
        blocks = (
            self.matrix[k : k + BLOCK_ROWS] - np.outer(self.level_effect[k : k + BLOCK_ROWS], along)
            for k in range(0, count, BLOCK_ROWS)
        )
        gram = np.asarray(sum(block.T @ block for block in blocks))
        return gram / count, self.levelled(self.error) @ self.matrix / count

    def residual(self, change: Floats) -> Floats:
        """The errors after a change, at the unchanged level."""
        return self.error + self.matrix @ change

    def best_level(self, residual: Floats) -> float:
        """The λ that suits the objective best."""
        if self.level is None or self.objective == "least-squares":
            return float(self._level_share @ residual)
        shift = 0.0
        for _ in range(50):  # balance the highest point against the lowest, until they stay
            left = (residual - shift * self.level) * np.where(self.level < 0, -1, 1)
            pair = [left.argmax(), left.argmin()]
            step = left[pair].sum() / (np.abs(self.level[pair]).sum() + 1e-300)
            shift += step
            if abs(step) <= 1e-13 * np.abs(left).max():
                break
        return float(shift)

    def size(self, residual: Floats) -> float:
        """The misfit of a residual: its root mean square, or its largest error. For a uniform
        field, that is the spread."""
        if self.objective == "least-squares":
            return float(np.sqrt(np.mean(self.levelled(residual) ** 2)))
        if self.level is None:
            return float(np.abs(residual).max())
        shift = self.best_level(residual)
        return float(np.abs(residual - shift * self.level).max() / max(1 + shift, 1e-3))

    def misfit(self, change: Floats) -> float:
        """The objective's value after a change."""
        return self.size(self.residual(change))

    def iron(self, change: Floats) -> float:
        """How much iron a change adds and takes away."""
        return float(self.areas @ np.abs(change))

    def units(self, limits: "Limits", size: float) -> Floats:
        """The change of each shim whose root mean square effect is `size`, or else its range."""
        effects = np.sqrt(self.normal[0].diagonal()) + 1e-300
        return np.minimum(size / effects, limits.high - limits.low)

    def weighted(self, weights: Floats) -> "Fit":
        """The fit with the error at each point multiplied by its weight."""
        level = None if self.level is None else weights * self.level
        matrix = weights[:, None] * self.matrix
        return replace(self, matrix=matrix, error=weights * self.error, level=level)

    def holding(self, held: Flags, change: Floats) -> "Fit":
        """The fit of the other shims, when the `held` ones make their part of `change`."""
        if not held.any():
            return self
        error = self.residual(np.where(held, change, 0.0))
        return replace(self, matrix=self.matrix[:, ~held], error=error, areas=self.areas[~held])


@dataclass(frozen=True, eq=False)
class Limits:
    """Each change lies from `low` to `high`; where `step` is not zero, it is `low` plus whole
    steps, and so is `high`."""

    low: Floats
    high: Floats
    step: Floats

    @property
    def stocked(self) -> Flags:
        """Which shims come in stock sizes."""
        return self.step > 0

    @property
    def combinations(self) -> float:
        """How many changes are allowed."""
        if not self.stocked.all():
            return math.inf
        return math.prod(((self.high - self.low) / self.step + 1).tolist())

    def part(self, chosen: Flags | Ints | slice) -> "Limits":
        """The limits of some shims."""
        return Limits(self.low[chosen], self.high[chosen], self.step[chosen])

    def nearest(self, change: Floats) -> Floats:
        """The allowed change that is nearest to this one, shim by shim."""
        within = np.clip(change, self.low, self.high)
        steps = np.round((within - self.low) / np.where(self.stocked, self.step, 1))
        return np.where(self.stocked, self.low + steps * self.step, within)

    @property
    def least(self) -> Floats:
        """The smallest change that is allowed."""
        return self.nearest(np.zeros(len(self.low)))
