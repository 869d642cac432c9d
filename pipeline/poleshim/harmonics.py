"""Harmonics from the field on a circle that holds neither iron nor current.

Planar:        By + i Bx = Σ (B_n + i A_n) (z/R)^(n−1),   z = x + i y from the circle's centre
Axisymmetric:  Bz = Σ B_n (ρ/R)^(n−1) P_(n−1)(cos θ),      ρ and θ from the centre and the axis

n = 1 is the uniform field. A unit is 1e-4 of the main term.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Complexes, Floats, Ints
from poleshim.estimates import Estimate, Samples

CIRCLE_POINTS = 120
"""At 0.8 of the clear radius, the terms that these alias are under 1e-9 of the main one."""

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
    def convention(self) -> str:
        """The series, to print with every table."""
        return ZONAL_CONVENTION if self.zonal else PLANAR_CONVENTION


def circle_points(centre: ArrayLike, radius: float, *, zonal: bool = False) -> Floats:
    """Where `harmonics_of` needs the field: a circle, or for `zonal` its half with x > 0."""
    if zonal:
        heights = np.polynomial.legendre.leggauss(CIRCLE_POINTS // 2)[0]
        return np.asarray(centre) + radius * np.c_[np.sqrt(1 - heights**2), heights]
    angles = 2 * np.pi * (np.arange(CIRCLE_POINTS) + 0.5) / CIRCLE_POINTS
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


def harmonics_of(
    samples: Samples,
    radius: float,
    *,
    count: int = 15,
    main: int | None = None,
    zonal: bool = False,
) -> Harmonics:
    """The first `count` harmonics of samples at `circle_points`. By default the largest is the
    main one; units refer to the larger of its normal and its skew part."""
    found = coefficients(samples.b, count, zonal=zonal)
    main = main or int(np.abs(found).argmax()) + 1
    part = int(abs(found[main - 1].imag) > abs(found[main - 1].real))

    def parts(b: Floats) -> Floats:
        terms = coefficients(b, count, zonal=zonal)
        tesla = np.array([terms.real, terms.imag])
        return np.concatenate([tesla, 1e4 * tesla / (tesla[part, main - 1] or 1.0)])

    rows = samples.derive(parts)
    return Harmonics(radius, main, zonal, *map(Estimate, rows.value, rows.error))
