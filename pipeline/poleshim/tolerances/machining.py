"""How far each dimension of a checked pole may be off before the field misses its limit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import PoleshimError
from poleshim.tolerances.linear import WORST_CASE

LINEAR_SHARE = 0.02
"""Up to this share of a dimension's size, first derivatives give a tolerance to a few per cent.
A larger tolerance is found by solving the magnet with that error."""

CAUTION = 0.9
"""The share of a tolerance that is stated. The rest covers those few per cent."""

HALVINGS = 4
"""A doubling, halved this often, brackets a tolerance to 6 %."""


@dataclass(frozen=True, eq=False)
class Machining:
    """A pole of the dimensions `x`, and its field errors over their limits, `ratios` (fields, m).

    `slopes` (fields, m, n) are their derivatives, and `changes` solves the pole with its dimensions
    moved and gives the ratios' changes. `sizes` are the moves over which the slopes change much.
    """

    x: Floats
    sizes: Floats
    ratios: Floats
    slopes: Floats
    changes: Callable[[Floats], Floats]

    def tolerance(self, erring: Floats) -> tuple[float, bool]:
        """The ± error that the dimensions which are 1 in `erring` may have at once, each with its
        worst sign. It comes with whether it is only a lower bound: the limit still holds there,
        but a larger error makes no magnet, or is as large as the dimension itself."""
        effects, smallest = self.slopes * erring, float(self.sizes[erring > 0].min())
        flat, spent = effects.reshape(-1, len(erring)), self.ratios.reshape(-1, 1)
        if (linear := WORST_CASE.largest_scale(flat, spent).value) <= LINEAR_SHARE * smallest:
            return CAUTION * linear, False
        # Each field has its own worst signs, those of the ratio that is first to fail.
        first = (np.abs(effects).sum(axis=2) / (1 - np.abs(self.ratios))).argmax(axis=1)
        signs = np.where(effects[np.arange(len(first)), first] < 0, -1, 1)
        found, bounded = float(np.maximum(np.abs(self.x), self.sizes)[erring > 0].min()), True
        for direction in np.unique(np.r_[signs, -signs] * erring, axis=0):
            error, ended = self._longest(direction, LINEAR_SHARE * smallest, found)
            found, bounded = (error, ended) if error < found else (found, bounded)
        return CAUTION * found, bounded

    def _longest(self, direction: Floats, first: float, last: float) -> tuple[float, bool]:
        """The longest move along `direction`, up to `last`, that holds the limit; and whether
        something else ended it. Moves double from `first`, so that no nearer failure is passed."""
        good, bad, unbuildable, halvings = 0.0, np.inf, True, 0
        while good < last and halvings < (HALVINGS if good else 5 * HALVINGS):
            halvings += bool(np.isfinite(bad))
            move = (good + bad) / 2 if np.isfinite(bad) else min(2 * good or first, last)
            try:
                if (np.abs(self.ratios + self.changes(move * direction)) <= 1).all():
                    good = move
                else:
                    bad, unbuildable = move, False
            except PoleshimError:
                bad, unbuildable = move, True
        return good, unbuildable
