"""The frame in which harmonics are quoted, and lists of them.

The magnet is normal: By + i Bx = B_N Σ (b_n + i a_n)(z/R)^(n−1)/10⁴, with the median plane along x
and pole k, from 1 to 2N, at θ_k = (2k − 1) 90°/N. Halbach's ΔC_n are in the frame of one pole,
whose potential has the sign of sin N θ_k. Turned into the magnet's frame, they give

    b_n + i a_n = 10⁴ (n/N) ΔC_n exp(i (N − n) θ_k) (R/r0)^(n−N)

whichever the magnet's polarity.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from poleshim.analytic.halbach import check_order
from poleshim.arrays import Complexes, Flags, Floats, Ints
from poleshim.errors import InputError
from poleshim.estimates import Estimate

UNITS = 1e4
"""Units in the main term."""

CONVENTION = (
    "By + i Bx = B_N Σ (b_n + i a_n)(z/R)^(n−1)/10^4, n = 1 the dipole, x in the median plane"
)

HIGHEST_ORDER = 100
USUAL_SHARE = 2 / 3
SMALLEST_SHARE = 0.05


@dataclass(frozen=True)
class Bore:
    """A 2N-pole's `order` N, its bore `radius` r0 and the `reference` radius R, in metres."""

    order: int
    radius: float
    reference: float

    def __post_init__(self) -> None:
        check_order(self.order, HIGHEST_ORDER)
        if not 0 < self.radius < math.inf:
            raise InputError("the bore radius is not a positive length")
        if not SMALLEST_SHARE * self.radius <= self.reference <= self.radius:
            raise InputError(
                f"the reference radius of {1e3 * self.reference:g} mm does not suit a bore radius "
                f"of {1e3 * self.radius:g} mm",
                mend=f"Give {1e3 * SMALLEST_SHARE * self.radius:g} to {1e3 * self.radius:g} mm",
            )

    @classmethod
    def of(cls, order: int, radius: float, reference: float | None = None) -> "Bore":
        """The reference radius is by default two thirds of the bore's."""
        return cls(order, radius, USUAL_SHARE * radius if reference is None else reference)

    @property
    def pole_angles(self) -> Floats:
        """θ of each pole's axis."""
        return np.pi * (np.arange(2 * self.order) + 0.5) / self.order

    def levers(self, orders: ArrayLike) -> Complexes:
        """b_n + i a_n over (n/N) ΔC_n, with a row for each n and a column for each pole."""
        beyond = np.asarray(orders)[:, None] - self.order
        quarters = -beyond * (2 * np.arange(2 * self.order) + 1) % (4 * self.order)
        phases = np.round(np.exp(0.5j * np.pi * quarters / self.order), 15)
        return UNITS * (self.reference / self.radius) ** beyond * phases

    def is_allowed(self, orders: ArrayLike) -> Flags:
        """Whether a perfect magnet can have b_n."""
        return np.asarray(orders) % (2 * self.order) == self.order


@dataclass(frozen=True, eq=False)
class FieldErrors:
    """b_n and a_n in units, for the `orders` n. b_N is the error of the strength, not 10⁴."""

    bore: Bore
    orders: Ints
    normal: Estimate[Floats]
    skew: Estimate[Floats]
