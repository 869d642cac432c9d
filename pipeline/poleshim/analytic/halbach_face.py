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
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from poleshim.analytic.halbach import check_order
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.estimates import Estimate

HIGHEST_MULTIPLE = 41

_PANELS = 90
_STEP = 1e-9
"""Corners nearer than this in α make a step."""


@dataclass(frozen=True, eq=False)
class FaceFunctions:
    """P, Q and R, with a row for each k and a column for each of the `angles`."""

    angles: Floats
    p: Floats
    q: Floats
    r: Floats

    def in_degrees(self) -> "FaceFunctions":
        """The same for an integral over α in degrees."""
        return FaceFunctions(
            np.degrees(self.angles), np.radians(self.p), self.q, np.degrees(self.r)
        )


def face_functions(order: int, multiples: Sequence[int], angles: ArrayLike) -> FaceFunctions:
    """P, Q and R of n = k N for each k of the `multiples`, good to about 1e-12."""
    check_order(order)
    if not len(multiples) or any(k not in range(1, HIGHEST_MULTIPLE + 1, 2) for k in multiples):
        raise InputError(
            "a change of all faces gives only the allowed terms",
            mend=f"Ask for odd multiples of the order, up to {HIGHEST_MULTIPLE} times it",
        )
    alpha = np.array(angles, float, ndmin=1)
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
    return FaceFunctions(alpha, _kernel(order, multiples, alpha), q, r)


def polygon_effect(
    order: int, multiples: Sequence[int], angles: ArrayLike, thickness: ArrayLike
) -> Estimate[Floats]:
    """k ΔC_n of a `thickness` that is linear between ascending `angles` and zero outside them,
    by the paper's equation (9). An angle that is given twice makes a step.

    The last axis of `thickness` runs over the angles; that of the result, over the `multiples`.
    """
    functions, h = face_functions(order, multiples, angles), np.asarray(thickness, float)
    alpha, spans = functions.angles, np.diff(functions.angles)
    if h.shape[-1:] != alpha.shape or len(alpha) < 2 or (spans < 0).any():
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
