"""The best square shim of Planche's test stand, from the fields that a few sizes give.

Lengths are in half gaps.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.studies.base.ideal_edges import AnalyticShim

NEAR_CENTRE = 0.1
"""A rise of the field counts as overshoot from this distance from the centre on. At the centre
itself B/B0 − 1 is zero for every shim, so it could not tell them apart."""


@dataclass(frozen=True)
class SquareShims:
    """B/B0 − 1 at the places `x`, with a row for each of the `sizes` of a square shim.

    `errors` has the FEM error at each place, for each size or the largest of them all.
    """

    x: Floats
    sizes: Floats
    deviations: Floats
    errors: Floats

    def largest(self, overshoot: float) -> Estimate[float] | None:
        """The size at which the field starts to rise by more than `overshoot`, if that lies among
        those solved. Its error is how far it moves with the field's error, and with a size less."""
        beyond = self.x >= NEAR_CENTRE * (1 - 1e-9)

        def root(curves: Callable[[float], Floats]) -> float:
            return brentq(lambda s: curves(s)[beyond].max() - overshoot, *self.sizes[[0, -1]])

        fewer = np.arange(len(self.sizes)) != len(self.sizes) // 2
        try:
            size = root(CubicSpline(self.sizes, self.deviations))
            raised = root(CubicSpline(self.sizes, self.deviations + self.errors))
            coarser = root(CubicSpline(self.sizes[fewer], self.deviations[fewer]))
        except ValueError:
            return None
        return Estimate(size, abs(raised - size) + abs(coarser - size))


def square(size: float) -> AnalyticShim:
    """The shim that is as wide as it is tall."""
    return AnalyticShim("square", size, width=size)
