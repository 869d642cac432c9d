"""Linear iron, ideal iron and saturating steel."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from poleshim import limits
from poleshim.arguments import check_fields
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.materials.polarisation import Polarisation
from poleshim.rounding import brief
from poleshim.units import MU0

IDEAL_PERMEABILITY = 1e9
"""Stands for infinity: the iron then takes about 1e-8 of the ampere-turns."""

ROUNDING = 1e-9
"""Relative fall of J from one row to the next that is put down to floating-point arithmetic."""

INVERSE_ERROR = 1e-9
"""The relative error of a steel's H(B), which is tabulated from its B(H). It is the smallest
tolerance of any use in steel, and a smaller one would only lengthen the table."""

NOTICEABLE = 2e-3
"""A row that the law misses by less than this share of B is missed by the rounding of a table."""


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """The caller's argument of this `name` as an array of its own."""
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise InputError("it is not a number or an array of numbers", place=name) from None


def _check_packing(factor: float) -> None:
    if not 0 < factor <= 1:
        raise InputError(
            f"the packing factor {factor:g} is not above 0 and at most 1",
            mend="Give the iron's share of the stack as a fraction, such as 0.97",
        )


@dataclass(frozen=True)
class LinearIron:
    """Iron that never saturates. `IDEAL_IRON` is the one of infinite permeability.

    Attributes:
        mu_r: The relative permeability of the solid iron. It may be `math.inf`.
        packing_factor: The iron's share of a stack that is laminated in the plane of the field.
        name: What reports and case files call it.

    Example:
        >>> import poleshim
        >>> poleshim.LinearIron(1001, packing_factor=0.5).permeability
        501.0
    """

    mu_r: float
    packing_factor: float = 1.0
    name: str = ""

    def __post_init__(self) -> None:
        check_fields(self)
        _check_packing(self.packing_factor)
        if not self.mu_r > 0:
            raise InputError(f"mu_r = {self.mu_r:g} is not positive", mend="Air has mu_r = 1")

    @property
    def permeability(self) -> float:
        """Relative permeability of the stack, as the solver uses it."""
        return 1 + self.packing_factor * (min(self.mu_r, IDEAL_PERMEABILITY) - 1)

    def packed(self, factor: float) -> "LinearIron":
        """The same iron, laminated in the plane of the field with this packing factor."""
        return replace(self, packing_factor=factor)

    def scaled(self, factor: float) -> "LinearIron":
        """The iron whose polarisation B − μ0 H is this one's times a factor."""
        return replace(self, mu_r=1 + factor * (self.mu_r - 1))

    def field_strength(self, b: ArrayLike) -> Floats:
        """H in A/m at flux density `b` in tesla."""
        return as_numbers(b, "b") / (MU0 * self.permeability)

    def reluctivities(self, b: Floats) -> tuple[Floats, Floats]:
        """The secant μ0 H/B and the differential μ0 dH/dB at flux densities `b`, in tesla."""
        value = np.full(np.shape(b), 1 / self.permeability)
        return value, value

    def energy_density(self, b: Floats) -> Floats:
        """The stored energy ∫ H dB in J/m³, at flux densities `b` in tesla."""
        return b * b / (2 * MU0 * self.permeability)


IDEAL_IRON = LinearIron(math.inf, name="ideal")
"""Iron of infinite permeability: the field meets its surface at right angles."""


@dataclass(frozen=True, eq=False)
class Steel:
    """A saturating steel, whose B(H) law runs through a table. `load_steel` reads one from a file.

    The law is B = μ0 H + packing_factor · J(H), where the polarisation J is smooth, never decreases
    and settles past the table. No such law passes through a row whose J is lower than an earlier
    row's, so J is held level there, or bridges the dip if later rows recover from it. The rows that
    the law misses noticeably are listed in `dropped_rows`.

    Attributes:
        b: The table's flux densities, in tesla. They must increase; the origin may be left out.
        h: Its field strengths, in A/m, likewise.
        packing_factor: The steel's share of a stack that is laminated in the plane of the field.
        name: What reports and case files call it.

    Example:
        >>> import poleshim
        >>> steel = poleshim.Steel(b=[1.0, 1.5, 2.0], h=[400, 1500, 40000])
        >>> round(float(steel.field_strength(1.5)))
        1500
    """

    b: Floats
    h: Floats
    packing_factor: float = 1.0
    name: str = ""

    def __post_init__(self) -> None:
        check_fields(self)
        _check_packing(self.packing_factor)
        b, h = as_numbers(self.b, "b"), as_numbers(self.h, "h")
        if b.ndim != 1 or b.shape != h.shape or not np.isfinite([b, h]).all():
            raise InputError("B and H are not two lists of finite numbers of one length")
        limits.enforce(len(b), limits.CURVE_ROWS, "rows", "Thin the table")
        object.__setattr__(self, "b", b)
        object.__setattr__(self, "h", h)
        first = int(len(b) > 0 and b[0] == 0 and h[0] == 0)
        rising = (np.diff(b[first:], prepend=0) > 0) & (np.diff(h[first:], prepend=0) > 0)
        if not rising.all():
            row = first + int(np.argmin(rising))
            raise InputError(
                f"B = {b[row]:g} T, H = {h[row]:g} A/m does not lie above the point before it",
                place=f"point {row + 1}",
                mend="B and H must both increase from the origin",
            )
        if len(b) - first < 2 or b[first] <= MU0 * h[first]:
            mend = "Give at least two points besides the origin, with B above μ0 H"
            raise InputError("the table does not describe a steel", mend=mend)

    def __repr__(self) -> str:
        return brief(self, name=self.name, rows=len(self.b), packing_factor=self.packing_factor)

    @cached_property
    def dropped_rows(self) -> tuple[int, ...]:
        """Indices of the rows that only a curve flatter than vacuum could come near."""
        j = self.b - MU0 * self.h
        return tuple(np.flatnonzero(j < np.maximum.accumulate(j) - NOTICEABLE * self.b).tolist())

    @cached_property
    def _curve(self) -> Polarisation:
        """J of the solid steel, through the rows. Where J dips, it is held level or bridged."""
        b, h = np.r_[0.0, self.b[self.b > 0]], np.r_[0.0, MU0 * self.h[self.b > 0]]
        j = b - h
        level = np.maximum.accumulate(j)
        sunk = j < level - ROUNDING * b
        # A bridge over a dip is smoother than a level stretch. It stays below the next sound row.
        next_sound = np.minimum.accumulate(np.where(sunk, np.inf, level)[::-1])[::-1]
        near, deep = next_sound - j <= NOTICEABLE * b, level - j > NOTICEABLE * b
        bridged = sunk & np.isfinite(next_sound) & (near | deep)
        return Polarisation.through(h[~bridged], level[~bridged])

    @property
    def saturation(self) -> float:
        """The polarisation that the stack tends to, in tesla."""
        return self.packing_factor * self._curve.saturation

    @property
    def table_end(self) -> float:
        """The flux density, in tesla, past which the law is a continuation of the table."""
        h = MU0 * np.delete(self.h, self.dropped_rows)[-1]
        return float(h + self.packing_factor * self._curve.j[-1])

    def packed(self, factor: float) -> "Steel":
        """The same steel, laminated in the plane of the field with this packing factor."""
        return replace(self, packing_factor=factor)

    def scaled(self, factor: float) -> "Steel":
        """The steel whose polarisation B − μ0 H is this one's times a factor, in every row."""
        return replace(self, b=MU0 * self.h + factor * (self.b - MU0 * self.h))

    def flux_density(self, h: ArrayLike) -> Floats:
        """B in tesla at field strength `h` in A/m."""
        h = MU0 * as_numbers(h, "h")
        return h + np.sign(h) * self.packing_factor * self._curve(np.abs(h))[0]

    def field_strength(self, b: ArrayLike) -> Floats:
        """H in A/m at flux density `b` in tesla."""
        b = as_numbers(b, "b")
        return b * self.reluctivities(np.abs(b))[0] / MU0

    def reluctivities(self, b: Floats) -> tuple[Floats, Floats]:
        """The secant μ0 H/B and the differential μ0 dH/dB at flux densities `b` ≥ 0."""
        knots, c0, c1, c2, c3 = self._inverse
        b = np.maximum(b, 1e-100)
        i = np.searchsorted(knots, b, side="right") - 1
        t = b - knots.take(i)
        linear, square, cube = c1.take(i), c2.take(i) * t, c3.take(i) * t * t
        return (c0.take(i) + t * (linear + square + cube)) / b, linear + 2 * square + 3 * cube

    def permeabilities(self, h: Floats) -> tuple[Floats, Floats]:
        """The secant B/(μ0 H) and the differential dB/(μ0 dH), at `h` = μ0 H ≥ 0 in tesla."""
        h = np.maximum(h, 1e-100)
        j, slope = self._curve(h)
        return 1 + self.packing_factor * j / h, 1 + self.packing_factor * slope

    def energy_density(self, b: Floats) -> Floats:
        """The stored energy ∫ H dB in J/m³, at flux densities `b` ≥ 0 in tesla."""
        knots, *coefficients = self._inverse

        def integral(c: list[Floats], t: Floats) -> Floats:
            return t * (c[0] + t * (c[1] / 2 + t * (c[2] / 3 + t * c[3] / 4)))

        before = np.r_[0.0, np.cumsum(integral([c[:-1] for c in coefficients], np.diff(knots)))]
        i = np.searchsorted(knots, b, side="right") - 1
        within = integral([c.take(i) for c in coefficients], b - knots.take(i))
        return (before.take(i) + within) / MU0

    @cached_property
    def _inverse(self) -> tuple[Floats, ...]:
        """μ0 H(B) as cubic Hermite pieces: their knots in B and their four coefficients. The
        pieces are halved until they match the law to `INVERSE_ERROR`."""

        def law(h: Floats) -> tuple[Floats, Floats]:
            j, slope = self._curve(h)
            return h + self.packing_factor * j, 1 / (1 + self.packing_factor * slope)

        h = np.r_[self._curve.h, np.geomspace(self._curve.h[-1], 1e5, 40)[1:]]
        for _ in range(30):
            b, slope = law(h)
            width = np.diff(b)
            chord = np.diff(h) / width
            c2 = (3 * chord - 2 * slope[:-1] - slope[1:]) / width
            c3 = (slope[:-1] + slope[1:] - 2 * chord) / width**2
            middle = (h[:-1] + h[1:]) / 2
            t = law(middle)[0] - b[:-1]
            miss = h[:-1] + t * (slope[:-1] + t * (c2 + t * c3)) - middle
            coarse = np.abs(miss) > INVERSE_ERROR * middle
            if not coarse.any():
                break
            knots, h = h, np.sort(np.r_[h, middle[coarse]])
        else:
            h = knots
        return b, h, np.r_[slope[:-1], 1.0], np.r_[c2, 0.0], np.r_[c3, 0.0]


Material: TypeAlias = LinearIron | Steel
