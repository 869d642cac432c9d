"""Where searches start. All lengths are in half gaps."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from poleshim.analytic.rounded import TIP_LIMIT, RoundedShim, rounded_shim
from poleshim.arrays import Floats
from poleshim.design.shapes import ShimShape
from poleshim.design.specification import LOWEST, NARROWEST, TALLEST

LEAST_RULED = 0.03
"""Planche's tip rule is followed down to this height, which it reaches at 1.27 T."""


@cache
def ruled_height(field: float) -> float:
    """The height at which the tip of Planche's rounded shim reaches 1.5 T, at a field in tesla,
    but not under `LEAST_RULED` nor over `TALLEST`."""
    ends = rounded_shim(height=LEAST_RULED), rounded_shim(height=TALLEST)

    def excess(turn: float) -> float:
        return field * RoundedShim.from_turn(turn).tip_field - TIP_LIMIT

    if field >= ends[0].allowed_field():
        return LEAST_RULED
    if field <= ends[1].allowed_field():
        return TALLEST
    return RoundedShim.from_turn(brentq(excess, ends[1].turn, ends[0].turn, xtol=1e-10)).height


def thin_shims(
    half_width: float, x: Floats, tallest: float, shape: ShimShape
) -> tuple[Floats, Floats]:
    """A grid of shims (k, 2), and roughly what each adds to B/B0 − 1 at `x` (k, n), from 0.

    A thin step of height b on ideal iron adds b (1 + tanh(π s/2))/2 at a distance s past it. Any
    other shim is a staircase. The gain near the pole's edge is fitted to Rose's shims.
    """
    widths = np.geomspace(NARROWEST, max(0.9 * half_width, NARROWEST), 90)
    heights = np.geomspace(min(LOWEST, tallest), tallest, 130)
    places, rises = shape.staircase(LEAST_RULED)
    past = np.multiply.outer(widths, places)[:, None] - half_width
    steps = 1 + np.mean([np.tanh(np.pi / 2 * (past + s * x[:, None])) for s in (1, -1)], axis=0)
    unit = (steps - steps[:, :1]) @ rises * (1 + 0.65 * np.exp(-1.7 * widths[:, None]))
    sizes = np.stack(np.meshgrid(widths, heights, indexing="ij"), axis=-1).reshape(-1, 2)
    return sizes, (unit[:, None] * heights[:, None]).reshape(len(sizes), -1)
