"""The frame in which harmonics of a multipole are quoted.

The magnet is normal: By + i Bx = B_N Σ (b_n + i a_n)(z/R)^(n−1)/10⁴, with the median plane along x
and pole k, from 1 to 2N, at θ_k = (2k − 1) 90°/N. Halbach's ΔC_n are in the frame of one pole,
whose potential has the sign of sin N θ_k. Turned into the magnet's frame, they give

    b_n + i a_n = 10⁴ (n/N) ΔC_n exp(i (N − n) θ_k) (R/r0)^(n−N)

whichever the magnet's polarity.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from poleshim.analytic.halbach import check_order
from poleshim.arguments import check_fields
from poleshim.arrays import Complexes, Flags, Floats, Ints
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.quality.harmonics import UNITS, Harmonics, Term, multipole_name

if TYPE_CHECKING:
    from poleshim.templates.multipole import Multipole


IDEAL_MODEL = "first order, with endless poles of ideal iron"

Magnet: TypeAlias = "Bore | Multipole"
Terms: TypeAlias = Harmonics | Mapping[str, float] | Sequence[Term]

HIGHEST_ORDER = 100
USUAL_SHARE = 2 / 3
SMALLEST_SHARE = 0.05
"""The usual and the smallest reference radius, over the bore radius."""


@dataclass(frozen=True)
class Bore:
    """The bore of an ideal multipole, whose poles are endless and of ideal iron.

    Attributes:
        order: N, half the number of poles: 2 for a quadrupole.
        radius: From the centre to a pole's tip, in metres.
        reference: The reference radius of the harmonics, in metres; by default 2/3 of `radius`.

    Example:
        >>> import poleshim
        >>> poleshim.Bore(order=2, radius=0.03)
        Bore(order=2, radius=0.03, reference=0.0199...)
    """

    order: int
    radius: float
    reference: float = math.nan

    def __post_init__(self) -> None:
        check_fields(self)
        if math.isnan(self.reference):
            object.__setattr__(self, "reference", USUAL_SHARE * self.radius)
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
    def of(cls, magnet: "Magnet", radius: float | None = None, terms: object = None) -> "Bore":
        """A magnet's bore. The reference radius is `radius`, or else that of the `terms`."""
        if radius is None and isinstance(terms, Harmonics):
            radius = terms.radius
        if not isinstance(magnet, Bore):
            from poleshim.templates.multipole import Multipole

            if not isinstance(magnet, Multipole):
                raise InputError("it is neither a Bore nor a Multipole", place="magnet")
            magnet = cls(magnet.order, magnet.bore_radius)
        return magnet if radius is None else replace(magnet, reference=radius)

    @classmethod
    def of_series(cls, series: Harmonics) -> "Bore":
        """The bore whose `harmonics` these are."""
        return cls(series.main, series.bore_radius or series.radius, series.radius)

    def terms(self, given: Terms) -> list[Term]:
        """Measured or allowed terms, at the reference radius."""
        if not isinstance(given, Harmonics):
            return Harmonics.of(given, self.reference, self.order).terms
        if given.main != self.order or given.zonal:
            raise InputError(f"the harmonics are not those of a {multipole_name(self.order)}")
        return given.at(self.reference).terms

    def harmonics(
        self, orders: Ints, normal: Estimate[Floats], skew: Estimate[Floats], model: str = ""
    ) -> Harmonics:
        """The series of these b_n and a_n."""
        series = Harmonics.in_units(self.reference, self.order, orders, normal, skew)
        return replace(series, bore_radius=self.radius, model=model)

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
