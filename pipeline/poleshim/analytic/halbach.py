"""First-order effects of one pole's errors in an ideal 2N-pole (Halbach and Yourd, 1969).

The bore radius is 1, the scalar potential is V = Re z^N, and the pole lies on the +x axis at V = 1.
An error ε of that pole adds f on its surface, and so Re Σ ΔC_n z^n in the bore:

    excitation             f = ε                       ΔC_n = ε j_n
    radial shift, outward  f = −ε Re(N z^(N−1))        ΔC_n = ε b_n
    azimuthal shift        f = −ε Re(i N z^(N−1))      ΔC_n = −i ε a_n
    rotation about z = 0   f = −ε Re(i N z^N)          ΔC_n = −i ε ρ_n

ζ = tan(π z^N/4)^(1/N) maps the air onto the unit disc, and the pole z^N = 1 + i t onto the arc
N arg ζ = gd(π t/2). There the change is the Fourier series of f, which is expanded in z again.
"""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.rounding import brief

SYMBOLS = ("j", "b", "a", "rho")
"""The coefficients of excitation, radial shift, azimuthal shift and rotation."""

PHASES = np.array([1, 1, -1j, -1j])
"""ΔC_n over ε times the coefficient."""

HIGHEST_ORDER = 1000
MOST_TERMS = 4000
MOST_TURNS = 200
"""The highest n/N."""

_REACH = 28.0
"""In t. The pole beyond is an arc of 1e-19 on the disc."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The perturbation coefficients of one pole's errors.

    Attributes:
        order: N, half the number of poles.
        scaled: An `Estimate` with a column for each n from 1, and the rows j (excitation),
            b (radial shift), a (azimuthal shift) and ρ (rotation). Each is multiplied by n/N,
            and so gives the change of the field over the main field, both at the bore radius.
    """

    order: int
    scaled: Estimate[Floats]

    def __repr__(self) -> str:
        return brief(self, order=self.order, terms=len(self.orders))

    @property
    def orders(self) -> Ints:
        """n of each column."""
        return np.arange(1, self.scaled.value.shape[1] + 1)

    @property
    def plain(self) -> Estimate[Floats]:
        """The coefficients of the potential."""
        return self.scaled.times(self.order / self.orders)


def check_order(order: int, highest: int = HIGHEST_ORDER) -> None:
    """Refuse what is not the order N of a 2N-pole."""
    if not isinstance(order, Integral) or not 1 <= order <= highest:
        raise InputError(
            f"the order {order} is not a whole number from 1 to {highest}",
            mend="Give half the number of poles: 2 for a quadrupole",
        )


@public
def halbach_coefficients(order: int, count: int | None = None) -> Coefficients:
    """Halbach's perturbation coefficients, for endless poles of ideal iron.

    Args:
        order: N, half the number of poles: 2 for a quadrupole.
        count: The last n; by default 16, or 4N.

    Returns:
        The `Coefficients`. Their error is what halving the quadrature's points changes.

    Example:
        >>> import poleshim
        >>> print(poleshim.halbach_coefficients(2).scaled.value[0, :3].round(3))
        [0.199 0.25  0.157]
    """
    check_order(order)
    count = max(16, 4 * order) if count is None else count
    most = min(MOST_TERMS, MOST_TURNS * order)
    if not isinstance(count, Integral) or not 1 <= count <= most:
        raise InputError(f"the last term, n = {count}, is not between 1 and {most}")
    step = 1 / (16 + 2 * count / order)
    fine, coarse = (_expanded(order, _fourier(order, count, h)) for h in (step, 2 * step))
    factor = np.arange(1, count + 1) / order
    rounding = 1e-14 * np.abs(fine).max() * np.maximum(factor, 1)
    error = np.maximum(np.abs(fine - coarse) * factor, rounding)
    return Coefficients(
        order, Estimate(np.where(abs(fine * factor) > rounding, fine * factor, 0), error)
    )


def _fourier(order: int, count: int, step: float) -> Floats:
    """The coefficients of ζ^m, m = 1 to `count`, by the trapezoidal rule in t."""
    t = step * np.arange(-math.ceil(_REACH / step), math.ceil(_REACH / step) + 1)
    slope = order * (1 + 1j * t) ** (1 - 1 / order)
    added = np.array([np.ones_like(t), -slope.real, slope.imag, order * t])
    angle = np.arctan(np.sinh(np.pi * t / 2)) / order
    weighted = added * step / (2 * order * np.cosh(np.pi * t / 2))
    turns = np.outer(angle, np.arange(1, count + 1))
    return np.vstack([weighted[:2] @ np.cos(turns), weighted[2:] @ np.sin(turns)])


def _expanded(order: int, series: Floats) -> Floats:
    """Coefficients of z^n from those of ζ^m = z^m (tan(π w/4)/w)^(m/N), with w = z^N."""
    count = series.shape[1]
    terms, exponent = (count - 1) // (2 * order) + 1, np.arange(1, count + 1) / order
    base = _tangent_series(terms)
    powers = [(np.pi / 4) ** exponent]
    for k in range(1, terms):  # Euler's recurrence for a power of a series, here in w²
        parts = (((exponent + 1) * i - k) * base[i] * powers[k - i] for i in range(1, k + 1))
        powers.append(np.sum(list(parts), axis=0) / k)
    expanded = np.zeros_like(series)
    for k, power in enumerate(powers):
        shift = 2 * order * k
        expanded[:, shift:] += (series * power)[:, : count - shift]
    return expanded


def _tangent_series(terms: int) -> Floats:
    """tan(u)/u with u = π w/4, in powers of w², from tan′ = 1 + tan²."""
    series = np.ones(terms)
    for k in range(1, terms):
        series[k] = (np.pi / 4) ** 2 * (series[:k] @ series[k - 1 :: -1]) / (2 * k + 1)
    return series
