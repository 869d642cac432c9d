"""The fit, stripped of magnets: make `error + matrix @ change` small, within limits."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from poleshim.arrays import Flags, Floats, Ints

Objective = Literal["minimax", "least-squares"]


@dataclass(frozen=True, eq=False)
class Fit:
    """Weighted errors as shares of the field, and what a metre of each shim does to them.

    If the field's level is free, raising it by the share λ takes λ · `level` from the errors.
    `areas` turn changes of thickness into iron.
    """

    matrix: Floats
    error: Floats
    level: Floats | None
    areas: Floats
    objective: Objective

    @cached_property
    def _level_share(self) -> Floats:
        """The row that gives the least-squares λ of a residual."""
        level = self.level
        return np.zeros(len(self.error)) if level is None else level / (level @ level)

    def levelled(self, residual: Floats) -> Floats:
        """Residuals, or columns of them, at the level that makes their squares least."""
        if self.level is None:
            return residual
        return residual - np.multiply.outer(self.level, self._level_share @ residual)

    @cached_property
    def normal(self) -> tuple[Floats, Floats]:
        """H and g of the mean square error, xᵀH x + 2 gᵀx + constant."""
        count, rows = len(self.error), 2000
        along = self._level_share @ self.matrix
        level = np.zeros(count) if self.level is None else self.level
        blocks = (
            self.matrix[k : k + rows] - np.outer(level[k : k + rows], along)
            for k in range(0, count, rows)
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
        """The root mean square error, or the largest: for a uniform field, the spread."""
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
