"""Planche's rounded shim, stretched to any width."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.design.shapes import ShimShape
from poleshim.templates.shims import TALLEST_MODEL

FACETS = 16
"""The shim is cut, and so is designed, as this many flats."""


class RoundedShape(ShimShape):
    """A conformal map gives its curve, its width and its tip."""

    def outline(self, width: float, height: float) -> Floats:
        model = rounded_shim(height=min(float(height), TALLEST_MODEL))
        curve = model.outline(161)[::-1] / (model.width, model.height)
        # Equal steps of the angle on a half circle over the width crowd the corners at both ends.
        shares = (1 - np.cos(np.linspace(0, np.pi, FACETS + 1))) / 2
        heights = np.interp(shares, *curve.T)
        heights[[0, -1]] = 0
        return np.c_[shares, heights][::-1] * (width, height)

    def smooth_parameters(self, size: Sequence[float] | Floats, half_gap: float) -> dict[str, Any]:
        width, height = (half_gap * float(length) for length in size)
        return {"shim": "rounded", "shim_width": width, "shim_height": height}

    def analytic_width(self, height: float) -> float:
        return rounded_shim(height=height).width

    def tip(self, width: float, height: float) -> float:
        model = rounded_shim(height=height)
        return model.tip[0] / model.width * width

    def staircase(self, height: float) -> tuple[Floats, Floats]:
        """The last drop, at the pole's very edge, acts about half as strongly as the others."""
        model = rounded_shim(height=height)
        places, heights = (model.outline(21)[:-1] / (model.width, model.height)).T
        return np.r_[(places[1:] + places[:-1]) / 2, 0], np.r_[np.diff(heights), -heights[-1] / 2]
