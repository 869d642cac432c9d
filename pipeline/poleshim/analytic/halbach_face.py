"""First-order effects of changing every pole's face in an ideal 2N-pole (Halbach and Yourd, 1969).

Iron of thickness h(α), in bore radii and normal to the face, is added alike to both halves of every
pole, at α = N φ with φ from the pole's axis. Only the terms n = k N with k odd change. In the frame
and the symbols of `halbach`, with α in radians,

    k ΔC_n = ∫ P_n(α) h(α) dα
    P_n = k N (cos α)^(1/N − 3) [w^k] sin(π w)/(cosh(π tan α) + cos(π w))

where [w^k] is the Taylor coefficient. Q and R are the integrals from 0 of P and of P α. The
paper's graphs have α in degrees: see `FaceFunctions.in_degrees`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from poleshim.analytic.halbach import check_order
from poleshim.arguments import public
from poleshim.arrays import Floats, finite_array
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.rounding import brief

HIGHEST_MULTIPLE = 41

_PANELS = 90
_STEP = 1e-9
"""Corners nearer than this in α make a step."""


@dataclass(frozen=True, eq=False)
class FaceFunctions:
    """Halbach's pole-face functions, with a row for each term and a column for each angle.

    Attributes:
        order: N, half the number of poles.
        multiples: n/N of each row.
        angles: α, which is N times the angle from the pole's axis, in radians.
        p: Iron of thickness h(α) on every pole, in bore radii, gives (n/N) ΔC_n = ∫ P h dα.
        q: ∫ P dα from 0.
        r: ∫ P α dα from 0.
    """

    order: int
    multiples: Sequence[int]
    angles: Floats
    p: Floats
    q: Floats
    r: Floats

    def __repr__(self) -> str:
        return brief(self, order=self.order, angles=len(self.angles))

    def in_degrees(self) -> "FaceFunctions":
        """The same for an integral over α in degrees."""
        angles, r = np.degrees(self.angles), np.degrees(self.r)
        return replace(self, angles=angles, p=np.radians(self.p), r=r)


@public
def face_functions(order: int, multiples: Sequence[int], angles: ArrayLike) -> FaceFunctions:
    """Halbach's functions P, Q and R for a change of every pole's face, good to about 1e-12.

    Args:
        order: N, half the number of poles.
        multiples: n/N of each term, which is odd: 3 for b6 of a quadrupole.
        angles: Values of α from 0 to π/2.

    Returns:
        The `FaceFunctions`.

    Example:
        >>> import poleshim
        >>> print(poleshim.face_functions(2, [1, 3], [0.0]).p.round(3).ravel())
        [3.142 7.752]
    """
    check_order(order)
    if not len(multiples) or any(k not in range(1, HIGHEST_MULTIPLE + 1, 2) for k in multiples):
        raise InputError(
            "a change of all faces gives only the allowed terms",
            mend=f"Ask for odd multiples of the order, up to {HIGHEST_MULTIPLE} times it",
        )
    if (alpha := finite_array(angles, 1)) is None:
        raise InputError("it is not a list of finite angles", place="angles")
    if not ((alpha >= 0) & (alpha <= math.pi / 2)).all():
        raise InputError("an angle on the face is not between 0 and 90°")
    ends = np.union1d(alpha, np.linspace(0, math.pi / 2, _PANELS + 1))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(ends)[:, None] / 2
    inner = ends[:-1, None] + half * (1 + nodes)
    weighted = _kernel(order, multiples, inner) * half * weights
    q, r = (
        np.pad(np.cumsum(part.sum(axis=2), axis=1), ((0, 0), (1, 0)))[:, ends.searchsorted(alpha)]
        for part in (weighted, weighted * inner)
    )
    return FaceFunctions(order, multiples, alpha, _kernel(order, multiples, alpha), q, r)


def polygon_effect(
    order: int, multiples: Sequence[int], angles: ArrayLike, thickness: ArrayLike
) -> Estimate[Floats]:
    """k ΔC_n of a `thickness` that is linear between ascending `angles` and zero outside them,
    by the paper's equation (9). An angle that is given twice makes a step.

    The last axis of `thickness` runs over the angles; that of the result, over the `multiples`.
    """
    if np.size(angles) < 2:
        raise InputError("a polygon needs two or more corners")
    functions, h = face_functions(order, multiples, angles), np.asarray(thickness, float)
    alpha, spans = functions.angles, np.diff(functions.angles)
    if h.shape[-1:] != alpha.shape or (spans < 0).any():
        raise InputError("a polygon needs two or more corners, in order from the pole's axis")
    slope = np.diff(h) / np.where(spans > _STEP, spans, np.inf)
    level = h[..., :-1] - slope * alpha[:-1]
    effect = level @ np.diff(functions.q).T + slope @ np.diff(functions.r).T
    rounding = 1e-12 * order * (np.abs(level) + np.abs(slope)).sum(axis=-1, keepdims=True)
    return Estimate(effect, rounding * np.array(multiples))


def _kernel(order: int, multiples: Sequence[int], alpha: Floats) -> Floats:
    """P, by dividing the series of the sine by that of the denominator."""
    decay = np.exp(-np.pi * np.tan(alpha))
    sech = 2 * decay / (1 + decay**2)
    taylor = [(-1) ** (i // 2) * math.pi**i / math.factorial(i) for i in range(max(multiples) + 1)]
    series: dict[int, Floats] = {}
    for k in range(1, max(multiples) + 1, 2):
        known = sum(taylor[i] * series[k - i] for i in range(2, k, 2))
        series[k] = sech * (taylor[k] - known) / (1 + sech)
    stretch = order * np.cos(alpha) ** (1 / order - 3)
    return np.array([k * stretch * series[k] for k in multiples])
