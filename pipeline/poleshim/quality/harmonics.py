"""Harmonics from the field on a circle that holds neither iron nor current.

Planar:        By + i Bx = Σ (B_n + i A_n) (z/R)^(n−1),   z = x + i y from the circle's centre
Axisymmetric:  Bz = Σ B_n (ρ/R)^(n−1) P_(n−1)(cos θ),      ρ and θ from the centre and the axis

n = 1 is the uniform field. A unit is 1e-4 of the main term.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arguments import public
from poleshim.arrays import Complexes, Floats, Ints
from poleshim.errors import InputError
from poleshim.estimates import Estimate, Samples
from poleshim.rounding import brief

UNITS = 1e4
"""Units in the main term."""

CIRCLE_POINTS = 120
"""At 0.8 of the clear radius, the terms that these alias are under 1e-9 of the main one."""

PURE_SHARE = 0.1
"""A multipole whose lower terms are under this share of its main one is centred."""

UNIFORM_SHARE = 0.02
"""A round magnet is quoted in its lowest term that has this share of the largest: its central
field, unless the coils cancel there. Beyond a solenoid's end the gradient terms are the larger."""

PLANAR_CONVENTION = "By + i Bx = Σ (B_n + i A_n)(z/R)^(n−1), n = 1 the dipole"
RELATIVE_CONVENTION = (
    "By + i Bx = B_N Σ (b_n + i a_n)(z/R)^(n−1)/10^4, n = 1 the dipole, x in the median plane"
)
ZONAL_CONVENTION = "Bz = Σ B_n (ρ/R)^(n−1) P_(n−1)(cos θ), n = 1 the uniform field"

_NAMES = ("dipole", "quadrupole", "sextupole", "octupole", "decapole", "dodecapole")


def multipole_name(n: int) -> str:
    """`sextupole` for 3."""
    return _NAMES[n - 1] if n <= len(_NAMES) else f"{2 * n}-pole"


@dataclass(frozen=True)
class Term:
    """One harmonic, b_n or a `skew` a_n, in units."""

    n: int
    skew: bool
    value: float
    error: float | None = None

    @property
    def name(self) -> str:
        """`b3` or `a4`."""
        return f"{'ba'[self.skew]}{self.n}"

    def is_significant(self, margin: float = 0.0) -> bool:
        """Whether it exceeds its error by more than `margin`."""
        return abs(self.value) > (self.error or 0.0) + margin


def check_terms(terms: Sequence[Term]) -> None:
    """Refuse an empty list, a term that comes twice, and what is no harmonic."""
    if not terms:
        raise InputError("no harmonics are given", mend="Give some, such as b3=1.2,a4=-0.5")
    seen = set()
    for term in terms:
        if term.n < 1:
            raise InputError(
                f"there is no {term.name}",
                mend="Count from n = 1 for the dipole: add 1 to MAD-X's and the American orders",
            )
        if not abs(term.value) < 1e9 or not (term.error is None or 0 <= term.error < 1e9):
            raise InputError(f"{term.name} or its error is not a number of units")
        if term.name in seen:
            raise InputError(f"{term.name} is given twice", mend="Keep one")
        seen.add(term.name)


@dataclass(frozen=True, eq=False)
class Harmonics:
    """The harmonics of a field on a reference circle: computed, measured, or the limits on them.

    A unit is 1e-4 of the main term, and n = 1 is the dipole. A term or an error that is not known
    is NaN. Make a measured series with `Harmonics.of`, or read it with `read_harmonics`.

    Attributes:
        radius: The reference radius R, in metres.
        main: The order N of the main term: 1 in a dipole, 2 in a quadrupole.
        orders: n of each entry.
        normal_units: b_n with its errors, in units.
        skew_units: a_n with its errors, in units.
        normal: B_n with its errors, in tesla; NaN in a `relative` series.
        skew: A_n with its errors, in tesla; NaN in a `relative` series.
        zonal: Whether these are the terms of an axisymmetric field, which have no skew part.
        bore_radius: That of the multipole which they are of, in metres, if it is known.
        model: The approximation that they were computed in, if any.

    Example:
        >>> import poleshim
        >>> measured = poleshim.Harmonics.of({"b6": 4.0, "a3": -0.5}, radius=0.02, main=2)
        >>> [(term.name, term.value) for term in measured.at(0.01).terms]
        [('a3', -0.25), ('b6', 0.25)]
    """

    radius: float
    main: int
    orders: Ints
    normal_units: Estimate[Floats]
    skew_units: Estimate[Floats]
    normal: Estimate[Floats]
    skew: Estimate[Floats]
    zonal: bool = False
    bore_radius: float | None = None
    model: str = ""

    @classmethod
    @public
    def of(
        cls, terms: Mapping[str, float] | Sequence[Term], radius: float, main: int
    ) -> "Harmonics":
        """A `relative` series from named terms. Those that are not given are unknown.

        Args:
            terms: Units by name, such as `{"b3": 1.2, "a4": -0.5}`. A value may be an `Estimate`.
            radius: The reference radius, in metres.
            main: The order of the main term.
        """
        listed = list(starmap(_named, terms.items()) if isinstance(terms, Mapping) else terms)
        check_terms(listed)
        if not (0 < radius < math.inf and main >= 1):
            raise InputError("the reference radius or the main order is not positive")
        orders = np.unique([term.n for term in listed])
        table = np.full((2, 2, len(orders)), np.nan)
        for term in listed:
            table[int(term.skew), :, orders == term.n] = np.array([term.value, term.error], float)
        return cls.in_units(radius, main, orders, Estimate(*table[0]), Estimate(*table[1]))

    @classmethod
    def in_units(
        cls,
        radius: float,
        main: int,
        orders: Ints,
        normal: Estimate[Floats],
        skew: Estimate[Floats],
    ) -> "Harmonics":
        """A `relative` series from arrays of b_n and a_n."""
        unknown = Estimate(*np.full((2, len(orders)), np.nan))
        normal, skew = (Estimate(part.value + 0.0, part.error) for part in (normal, skew))
        return cls(radius, main, orders, normal, skew, unknown, unknown)

    def __repr__(self) -> str:
        return brief(self, main=self.main, radius=self.radius, orders=len(self.orders))

    @property
    def relative(self) -> bool:
        """Whether the terms are known in units alone, as a magnet's field errors are. Where
        poleshim computes such a series, b_N is the error of the strength, without its 10000."""
        return bool(np.isnan(self.normal.value).all())

    @cached_property
    def terms(self) -> list[Term]:
        """The known terms, by rising order. Each has `n`, `skew`, `name`, `value` and `error`."""
        parts = [self.normal_units] if self.zonal else [self.normal_units, self.skew_units]
        return [
            Term(n, bool(skew), value, None if math.isnan(error) else error)
            for k, n in enumerate(self.orders.tolist())
            for skew, part in enumerate(parts)
            for value, error in [(float(part.value[k]), float(part.error[k]))]
            if not math.isnan(value)
        ]

    @public
    def at(self, radius: float) -> "Harmonics":
        """The same field's harmonics at another reference radius, in metres."""
        if not 0 < radius < math.inf:
            raise InputError("it is not a positive length", place="radius")
        tesla, units = ((radius / self.radius) ** (self.orders - n) for n in (1, self.main))
        return replace(
            self,
            radius=radius,
            normal_units=self.normal_units.times(units),
            skew_units=self.skew_units.times(units),
            normal=self.normal.times(tesla),
            skew=self.skew.times(tesla),
        )

    @property
    def strength(self) -> Estimate[float]:
        """The size of the main term, in tesla."""
        k = int(np.abs(self.orders - self.main).argmin())
        return Estimate(
            math.hypot(self.normal.value[k], self.skew.value[k]),
            math.hypot(self.normal.error[k], self.skew.error[k]),
        )

    @property
    def lower_share(self) -> float:
        """The largest term below the main one, over the main one."""
        lower = np.hypot(self.normal.value, self.skew.value)[self.orders < self.main]
        return float(lower.max(initial=0) / (self.strength.value or 1.0))

    @property
    def is_pure(self) -> bool:
        """Whether this is a quadrupole or higher, about its own axis."""
        return self.main > 1 and self.lower_share < PURE_SHARE

    @property
    def convention(self) -> str:
        """The series, to print with every table."""
        if self.relative:
            return RELATIVE_CONVENTION
        return ZONAL_CONVENTION if self.zonal else PLANAR_CONVENTION


def circle_points(
    centre: ArrayLike, radius: float, *, zonal: bool = False, count: int = 1
) -> Floats:
    """Where `harmonics_of` needs the field for `count` terms: a circle, or for `zonal` its half
    with x > 0."""
    points = CIRCLE_POINTS * math.ceil(2 * count / CIRCLE_POINTS)
    if zonal:
        heights = np.polynomial.legendre.leggauss(points // 2)[0]
        return np.asarray(centre) + radius * np.c_[np.sqrt(1 - heights**2), heights]
    angles = 2 * np.pi * (np.arange(points) + 0.5) / points
    return np.asarray(centre) + radius * np.c_[np.cos(angles), np.sin(angles)]


def coefficients(b: Floats, count: int, *, zonal: bool = False) -> Complexes:
    """B_n + i A_n for n = 1 to `count`, from the field (points, 2) at `circle_points`."""
    powers = np.arange(count)
    if zonal:
        heights, weights = np.polynomial.legendre.leggauss(len(b))
        projection = np.polynomial.legendre.legvander(heights, count - 1).T * weights
        return (powers + 0.5) * (projection @ b[:, 1]) + 0j
    spectrum = np.fft.fft(b[:, 1] + 1j * b[:, 0])[:count] / len(b)
    return spectrum * np.exp(-1j * np.pi * powers / len(b))


def main_order(terms: Complexes, *, zonal: bool = False) -> int:
    """The n in whose units the `coefficients` are quoted: in a planar field that of the largest."""
    sizes = np.abs(terms)
    return int(np.argmax(sizes >= (UNIFORM_SHARE if zonal else 1) * sizes.max())) + 1


def harmonics_of(
    samples: Samples, radius: float, *, count: int, main: int, zonal: bool = False
) -> Harmonics:
    """The first `count` harmonics of samples at `circle_points`. Units refer to the larger of the
    normal and the skew part of the `main` one."""
    found = coefficients(samples.b, count, zonal=zonal)
    part = int(abs(found[main - 1].imag) > abs(found[main - 1].real))

    def parts(b: Floats) -> Floats:
        terms = coefficients(b, count, zonal=zonal)
        tesla = np.array([terms.real, terms.imag])
        return np.concatenate([UNITS * tesla / (tesla[part, main - 1] or 1.0), tesla])

    rows = samples.derive(parts)
    b, a, normal, skew = map(Estimate, rows.value, rows.error)
    return Harmonics(radius, main, np.arange(1, count + 1), b, a, normal, skew, zonal)


def _named(name: str, value: float | Estimate[float]) -> Term:
    match = re.fullmatch(r"([ab])_?(\d{1,6})", str(name).strip().lower())
    if not match or not isinstance(value, Real | Estimate):
        raise InputError(f"{name!r}: {value!r} is not a harmonic", mend='Write it like "b3": 1.2')
    size, error = (value.value, value.error) if isinstance(value, Estimate) else (value, None)
    return Term(int(match[2]), match[1] == "a", float(size), error)
