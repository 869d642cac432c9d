"""What the conformal maps predict, measured by finite elements. Lengths are in half gaps."""

from dataclasses import replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate, Samples
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution
from poleshim.quality.solving import solve
from poleshim.templates.edge import PoleEdge

HALF_GAP = 0.025
"""Metres. With ideal iron no result depends on it."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_HEIGHTS = (_NODES + 1) / 2

PROBE_DISTANCE = 0.5
"""How far inside the shim the slowest term is measured."""

MOST_STEPS = 12
ROUGH = 1e-3
"""The tolerance while the width is still far off."""


def across_gap(x: float) -> Floats:
    """Gauss points, in metres, on the line from the median plane to the pole face at `x`."""
    return HALF_GAP * np.c_[np.full(len(_HEIGHTS), x), _HEIGHTS]


def gap_term(b: Floats, k: int) -> float:
    """The coefficient of cos(k π y) in By on a line `across_gap`; for k = 0 it is B0."""
    return float(_WEIGHTS * np.cos(k * np.pi * _HEIGHTS) @ b[:, 1]) / (2 if k == 0 else 1)


def median_samples(solution: Solution, edge: float, inward: Floats) -> Samples:
    """The field on the median plane at distances `inward` from an `edge`."""
    return solution.sample(HALF_GAP * np.c_[edge - inward, 0 * inward])


def rose_width(
    pole: PoleEdge, start: float, tolerance: float, *, inner: bool = False
) -> Estimate[float]:
    """The width of a rectangular shim that meets Rose's condition, by Newton's method from `start`.

    In the gap By = B0 + Σ c_k(x) cos(k π y), whether the edge is straight or round, and c_1 decays
    most slowly. Rose's shim is the one that makes it vanish.
    """
    key, width = "inner_shim_width" if inner else "shim_width", start

    def drawn(width: float) -> PoleEdge:
        change: dict[str, float] = {key: width * HALF_GAP}
        return replace(pole, **change)  # type: ignore[arg-type]

    asked = ROUGH if pole.geometry == "axisymmetric" else tolerance
    for _ in range(MOST_STEPS):
        reach = width + PROBE_DISTANCE
        x = (pole.inner_radius or 0) / HALF_GAP + reach if inner else pole.edge / HALF_GAP - reach
        solution = solve(drawn(width).case(), across_gap(x), tolerance=asked)
        term, nudge = solution.samples.derive(lambda b: gap_term(b, 1)), 1e-5 * width
        slope = gap_term(Linearised.of(solution).change(drawn(width + nudge).case()), 1) / nudge
        step = float(np.clip(-term.value / slope, -0.5 * width, 0.5 * width))
        # c_1 goes like exp(π width), and like a power of it for a narrow shim.
        left, error = step**2 * (np.pi + 1 / width), term.error / abs(slope)
        width += step
        if left <= error and asked == tolerance:
            return Estimate(width, error + left)
        asked = tolerance if abs(step) < 0.02 * width else asked
    raise ComputationError("no shim of this height meets Rose's condition on this pole")
