"""Harmonics from the field on a circle that holds neither iron nor current.

Planar:        By + i Bx = Σ (B_n + i A_n) (z/R)^(n−1),   z = x + i y from the circle's centre
Axisymmetric:  Bz = Σ B_n (ρ/R)^(n−1) P_(n−1)(cos θ),      ρ and θ from the centre and the axis

n = 1 is the uniform field. A unit is 1e-4 of the main term.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Complexes, Floats, Ints
from poleshim.estimates import Estimate, Samples

CIRCLE_POINTS = 120
"""At 0.8 of the clear radius, the terms that these alias are under 1e-9 of the main one."""

PURE_SHARE = 0.1
"""A multipole whose lower terms are under this share of its main one is centred."""

UNIFORM_SHARE = 0.02
"""A round magnet is quoted in its lowest term that has this share of the largest: its central
field, unless the coils cancel there. Beyond a solenoid's end the gradient terms are the larger."""

PLANAR_CONVENTION = "By + i Bx = Σ (B_n + i A_n)(z/R)^(n−1), n = 1 the dipole"
ZONAL_CONVENTION = "Bz = Σ B_n (ρ/R)^(n−1) P_(n−1)(cos θ), n = 1 the uniform field"

_NAMES = ("dipole", "quadrupole", "sextupole", "octupole", "decapole", "dodecapole")


def multipole_name(n: int) -> str:
    """`sextupole` for 3."""
    return _NAMES[n - 1] if n <= len(_NAMES) else f"{2 * n}-pole"


@dataclass(frozen=True, eq=False)
class Harmonics:
    """B_n and A_n in tesla at `radius`, for n = 1, 2, …, and both in units of the `main` term.

    Zonal harmonics, of an axisymmetric field, have no skew part.
    """

    radius: float
    main: int
    zonal: bool
    normal: Estimate[Floats]
    skew: Estimate[Floats]
    normal_units: Estimate[Floats]
    skew_units: Estimate[Floats]

    @property
    def orders(self) -> Ints:
        """n of each entry."""
        return np.arange(1, len(self.normal.value) + 1)

    @property
    def strength(self) -> Estimate[float]:
        """The size of the main term, in tesla."""
        k = self.main - 1
        return Estimate(
            math.hypot(self.normal.value[k], self.skew.value[k]),
            math.hypot(self.normal.error[k], self.skew.error[k]),
        )

    @property
    def lower_share(self) -> float:
        """The largest term below the main one, over the main one."""
        lower = np.hypot(self.normal.value, self.skew.value)[: self.main - 1]
        return float(lower.max(initial=0) / (self.strength.value or 1.0))

    @property
    def is_pure(self) -> bool:
        """Whether this is a quadrupole or higher, about its own axis."""
        return self.main > 1 and self.lower_share < PURE_SHARE

    @property
    def convention(self) -> str:
        """The series, to print with every table."""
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
        return np.concatenate([tesla, 1e4 * tesla / (tesla[part, main - 1] or 1.0)])

    rows = samples.derive(parts)
    return Harmonics(radius, main, zonal, *map(Estimate, rows.value, rows.error))
