"""The rounded shim (Planche et al., 2018, §2.4). With γ = α/π,

    g(t) ∝ (1 − t)^(γ/2) [(1 − t)^(1 − γ) + λ (t2 − t)^(1 − γ)] (t2 − t)^((γ − 1)/2)

λ cancels the slowest term of the decay, and t2 brings the outline back to the level of the face.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq

from poleshim.analytic.edge_map import EdgeMap, power, shim_of_size
from poleshim.arguments import public
from poleshim.arrays import Complexes, Floats

TIP_LIMIT = 1.5
"""Tesla. Planche's rule of thumb keeps the shim's tip under this."""

_TURNS = (1e-6, 0.999)
"""The range of α/π that is searched. The map degenerates at 0 and at 1."""


@dataclass(frozen=True, repr=False)
class RoundedShim(EdgeMap):
    """A rounded shim on a pole edge of ideal iron. Get one from `rounded_shim` or `from_turn`.

    Lengths are in half gaps.

    Attributes:
        turn: Planche's α/π. The outline leaves the pole at α/2 from the vertical, at both ends.
        t2: The map's parameter whose image is the shim's inner end.
    """

    turn: float
    t2: float

    @classmethod
    def from_turn(cls, turn: float) -> "RoundedShim":
        """The shim whose α/π is `turn`."""
        most = (1 - turn) / (2 - turn)
        t2 = brentq(
            lambda t2: cls(turn, t2)._sides()[0].imag, 1e-3 * most, most, xtol=1e-18, rtol=1e-15
        )
        return cls(turn, t2)

    @property
    def weight(self) -> float:
        """Planche's λ, from his (18)."""
        turn, t2 = self.turn, self.t2
        return t2 ** (turn - 1) * (1 - turn + turn * t2 - 2 * t2) / (1 - turn + turn * t2)

    @property
    def _knots(self) -> Floats:
        return np.array([math.log(self.t2), 0.0])

    def _factor(self, w: Floats) -> Complexes:
        turn, mix = self.turn, self.weight * self.t2 ** (1 - self.turn)
        blend = (power(w[1], 1 - turn) + mix * power(w[0], 1 - turn)) / (1 + mix)
        return power(w[1], turn / 2) * blend * power(w[0], (turn - 1) / 2)

    @property
    def _tip(self) -> float:
        """t at the lowest point, where g is real."""
        share = self.weight ** (-1 / (1 - self.turn))
        return (self.t2 + share) / (1 + share)

    @cached_property
    def tip(self) -> tuple[float, float]:
        """The lowest point: its distance inward from the edge, and its height."""
        step = self._along(0, math.log(self._tip / self.t2))[0]
        return self.width + float(step.real), -float(step.imag)

    @cached_property
    def height(self) -> float:
        """The shim's height, in half gaps."""
        return self.tip[1]

    @property
    def tip_field(self) -> float:
        """|B|/B0 at the shim's lowest point."""
        return float(1 / np.abs(self._factor(np.array([1 - self._tip / self.t2, 1 - self._tip]))))

    @public
    def allowed_field(self, tip_limit: float = TIP_LIMIT) -> float:
        """The field B0 in the gap at which the tip reaches `tip_limit`, both in tesla."""
        return tip_limit / self.tip_field

    @public
    def outline(self, points: int = 41) -> Floats:
        """The shim's outline from its inner end to the edge, as `points` rows of the distance
        inward from the edge and the height, in half gaps.

        The points crowd towards the ends, where the curvature has no bound, and in bends.
        """

        def log_t(u: Floats) -> Floats:
            inner, outer = u ** (4.8 / (1 + self.turn)), (1 - u) ** (4.8 / (2 + self.turn))
            return -self._knots[0] * inner / (inner + outer)

        u = np.linspace(0, 1, 2001)[1:-1]
        offsets = log_t(u) + (self._knots[0] - self._knots)[:, None]
        bends = np.abs(np.diff(np.angle(self._factor(-np.expm1(offsets)))))
        measure = u + 0.25 * np.r_[0, np.cumsum(bends)]
        spaced = np.interp(np.linspace(0, measure[-1], points)[1:-1], measure, u)
        z = self.width + self._along(0, log_t(spaced))
        return np.r_[[[self.width, 0]], np.c_[z.real, -z.imag], [[0, 0]]]


@public
def rounded_shim(*, height: float | None = None, width: float | None = None) -> RoundedShim:
    """Planche's rounded shim of a given height or width, for ideal iron.

    It cancels the same term of the field's decay as Rose's shim, and its tip has a finite field.

    Args:
        height: How far the shim stands into the gap, in half gaps.
        width: From the pole's edge inward, in half gaps. Give this or the height.

    Returns:
        A `RoundedShim`, with its `width`, `height`, `profile(x)` and `overhang(flatness)`, and its
        `tip_field` and `outline()`.

    Raises:
        InputError: If no rounded shim has that size.

    Example:
        >>> import poleshim
        >>> shim = poleshim.rounded_shim(height=0.121)
        >>> round(shim.width, 4), round(shim.tip_field, 3)
        (0.2479, 2.834)
    """
    return shim_of_size("rounded", _of_turn, _TURNS, height, width)


_of_turn = lru_cache(maxsize=4096)(RoundedShim.from_turn)
"""Each shim is a root search of its own. Every search for a size starts from the same two ends, and
a repeated one visits the same dozen or so shims."""
