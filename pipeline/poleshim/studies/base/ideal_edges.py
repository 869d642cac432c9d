"""The analytic shims, and how finite elements measure what their conformal maps predict.

Lengths are in half gaps, unless a docstring says metres.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from poleshim.analytic.edge_map import EdgeMap, PlainEdge, narrow_pole_profile
from poleshim.analytic.rose import RectangularShim, rose_shim
from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate, Samples
from poleshim.fem.sensitivity import Linearised
from poleshim.quality.solving import solve
from poleshim.quality.survey import reach
from poleshim.templates.dipoles import Dipole
from poleshim.templates.edge import PoleEdge

Magnet = TypeVar("Magnet", bound=Dipole | PoleEdge)

HALF_GAP = 0.025
"""The half gap of the models of ideal iron, in metres. No result depends on it."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_HEIGHTS = (_NODES + 1) / 2

PROBE_DISTANCE = 0.5
"""How far inward of the shim the slowest term of the field is measured. Nearer, the shim's corner
spoils the quadrature across the gap; further in, the term sinks under the solver's error."""

MOST_STEPS = 12
"""Newton's method gives up after this many solves. Each step changes the width by half at most."""

ROUGH = 1e-3
"""The tolerance on a round pole, where the first width is far off, until the steps are small."""


@dataclass(frozen=True)
class AnalyticShim:
    """A shim that has a conformal map. A `height` of zero means no shim.

    The `shape` "rounded" is Planche's, and any other is rectangular. That has the given `width`, or
    else Rose's width for the `overshoot`.
    """

    shape: str
    height: float
    overshoot: float = 0.0
    width: float | None = None

    def __str__(self) -> str:
        more = f", overshoot {self.overshoot:g}" if self.overshoot else ""
        more += f", width {self.width:g}" if self.width else ""
        return f"{self.shape} shim, height {self.height:g}{more}" if self.height else "no shim"

    @cached_property
    def map(self) -> EdgeMap:
        """The shim's field at the edge of a wide pole of ideal iron."""
        if not self.height:
            return PlainEdge()
        if self.shape == "rounded":
            return rounded_shim(height=self.height)
        if self.width:
            return RectangularShim.of(self.width, self.height)
        return rose_shim(height=self.height, overshoot=self.overshoot)

    def two_edges(self, half_width: float, x: Floats) -> Floats:
        """B/B(x[0]) − 1 at distances `x` from a narrow pole's centre, by the sum of two maps."""
        added = narrow_pole_profile(self.map, half_width, x)
        return added / added[0] - 1

    def on(self, magnet: Magnet, **changes: Any) -> Magnet:
        """A template with this shim, and with `changes` to any of its parameters in SI.

        Where the shim has no `width`, the template takes that of the shim with no overshoot.
        """
        shim: dict[str, Any] = {
            "shim": "rounded" if self.shape == "rounded" else "rectangular",
            "shim_width": self.width and self.width * magnet.half_gap,
            "shim_height": self.height * magnet.half_gap,
        }
        return replace(magnet, **shim | changes)


def on_median_plane(x: Floats, half_gap: float = HALF_GAP) -> Floats:
    """The points, in metres, at the distances `x` from the centre along the median plane."""
    return half_gap * np.c_[x, 0 * x]


def overhang(
    line: Samples, magnet: Dipole | PoleEdge, bound: float, *, overshoot: bool = False
) -> Estimate[float]:
    """How far inside the pole's edge the field comes within `bound`, from a `line` of close points
    that starts at the centre. With `overshoot`, the field may rise by any amount."""
    good = reach(line, bound, overshoot=overshoot)
    edge = magnet.pole_half_width or 0.0
    return Estimate(edge - good.value, good.error).times(1 / magnet.half_gap)


def across_gap(x: float) -> Floats:
    """Gauss points, in metres, on the line from the median plane to the pole face at `x`."""
    return HALF_GAP * np.c_[np.full(len(_HEIGHTS), x), _HEIGHTS]


def gap_term(b: Floats, k: int) -> float:
    """The coefficient of cos(k π y) in By on a line `across_gap`. For k = 0 it is B0."""
    return float(_WEIGHTS * np.cos(k * np.pi * _HEIGHTS) @ b[:, 1]) / (2 if k == 0 else 1)


def rose_width(
    pole: PoleEdge, start: float, tolerance: float, *, inner: bool = False
) -> Estimate[float]:
    """The width of a rectangular shim that meets Rose's condition, by Newton's method from `start`.

    In the gap By = B0 + Σ c_k(x) cos(k π y), whether the edge is straight or round, and c_1 decays
    most slowly. Rose's shim is the one that makes it vanish. With `inner`, the shim is at the inner
    edge of a ring-shaped pole.
    """
    key, width = "inner_shim_width" if inner else "shim_width", start

    def drawn(width: float) -> PoleEdge:
        change: dict[str, Any] = {key: width * HALF_GAP}
        return replace(pole, **change)

    asked = ROUGH if pole.geometry == "axisymmetric" else tolerance
    for _ in range(MOST_STEPS):
        depth = width + PROBE_DISTANCE
        x = (pole.inner_radius or 0) / HALF_GAP + depth if inner else pole.edge / HALF_GAP - depth
        solution = solve(drawn(width).case(), across_gap(x), tolerance=asked)
        term, nudge = solution.samples.derive(lambda b: gap_term(b, 1)), 1e-5 * width
        slope = gap_term(Linearised.of(solution).change(drawn(width + nudge).case()), 1) / nudge
        step = float(np.clip(-term.value / slope, -0.5 * width, 0.5 * width))
        # c_1 goes like exp(π width), and like a power of the width if the shim is narrow. That
        # bounds what is left of the width's error after this step.
        left, error = step**2 * (np.pi + 1 / width), term.error / abs(slope)
        width += step
        if left <= error and asked == tolerance:
            return Estimate(width, error + left)
        asked = tolerance if abs(step) < 0.02 * width else asked
    raise ComputationError("no shim of this height meets Rose's condition on this pole")
