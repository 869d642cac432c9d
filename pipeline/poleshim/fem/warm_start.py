"""Start each solve of a sweep from those before it."""

import math

import numpy as np

from poleshim.fem.level import Guess

KEPT = 3

LONGEST_STRIDE = 1.6
"""A parabola is followed only this many times as far as the last stride."""


class WarmStart:
    """The last few solutions on one mesh, by the size of their target."""

    def __init__(self) -> None:
        self._known: dict[float, Guess] = {}

    def add(self, target: float, found: Guess) -> None:
        """Keep the solution at a target, a current scale or a field."""
        if target:
            others = [entry for entry in self._known.items() if entry[0] != abs(target)]
            self._known = dict([*others[1 - KEPT :], (abs(target), _signed(found, target))])

    def guess(self, target: float) -> Guess | None:
        """The polynomial through the kept solutions, or the last one if the target is far off."""
        if not self._known:
            return None
        sizes, size = np.array(list(self._known)), abs(target)
        strides = np.abs(np.diff(np.r_[sizes, size]))
        if (strides[1:] > LONGEST_STRIDE * strides[:-1]).any():
            sizes = sizes[-1:]
        weights = [np.prod([(size - b) / (a - b) for b in sizes if b != a]) for a in sizes]
        kept = [self._known[a] for a in sizes]
        scale = float(np.dot(weights, [guess.scale for guess in kept]))
        if scale <= 0:
            return _signed(kept[-1], target)
        u = np.dot(weights, [guess.u for guess in kept])
        return _signed(Guess(u, scale, kept[-1].lift * (len(kept) > 1)), target)


def _signed(guess: Guess, target: float) -> Guess:
    sign = math.copysign(1, target)
    return Guess(sign * guess.u, sign * guess.scale, sign * guess.lift)
