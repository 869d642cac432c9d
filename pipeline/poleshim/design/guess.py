"""Where searches start. All lengths are in half gaps."""

import numpy as np
from scipy.optimize import brentq

from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import TIP_LIMIT, RoundedShim, rounded_shim
from poleshim.arrays import Floats
from poleshim.design.specification import LOWEST, NARROWEST, TALLEST

LEAST_RULED = 0.03
"""Planche's tip rule is followed down to this height, which it reaches at 1.27 T."""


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


def analytic_width(shape: str, height: float) -> float:
    """The width of Rose's `rectangular` or Planche's `rounded` shim."""
    return (rounded_shim if shape == "rounded" else rose_shim)(height=height).width


def thin_shims(half_width: float, x: Floats, tallest: float) -> tuple[Floats, Floats]:
    """A grid of rectangular shims (k, 2), and roughly what each adds to B/B0 − 1 at `x` (k, n).

    A thin step of height b on ideal iron adds b (1 + tanh(π s/2))/2 at a distance s past it. The
    gain near the pole's edge is fitted to Rose's shims.
    """
    widths = np.geomspace(NARROWEST, max(0.9 * half_width, NARROWEST), 70)[:, None]
    heights = np.geomspace(min(LOWEST, tallest), tallest, 160)

    def step(place: Floats | float) -> Floats:
        return 1 + sum(np.tanh(np.pi / 2 * (widths - half_width + s * place)) for s in (1, -1)) / 2

    unit = (step(x) - step(0.0)) * (1 + 0.65 * np.exp(-1.7 * widths))
    sizes = np.stack(np.broadcast_arrays(widths, heights), axis=-1).reshape(-1, 2)
    return sizes, (unit[:, None] * heights[:, None]).reshape(len(sizes), -1)


def as_rounded(size: Floats) -> Floats:
    """The width and the height of a rounded shim that does about what a rectangular one does."""
    return np.array([1.15 * size[0] + 0.1, 1.15 * size[1]])
