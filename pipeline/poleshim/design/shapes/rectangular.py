"""Rose's shim: a flat step that reaches to the pole's edge."""

from collections.abc import Sequence
from typing import Any

from poleshim.analytic.rose import rose_shim
from poleshim.arrays import Floats
from poleshim.design.shapes import ShimShape


class Rectangular(ShimShape):
    """The templates draw it themselves, and a conformal map gives its width."""

    def outline(self, width: float, height: float) -> list[tuple[float, float]]:
        return [(width, 0), (width, height), (0, height)]

    def parameters(self, size: Sequence[float] | Floats, half_gap: float) -> dict[str, Any]:
        width, height = (half_gap * float(length) for length in size)
        return {"shim": "rectangular", "shim_width": width, "shim_height": height}

    def analytic_width(self, height: float) -> float:
        return rose_shim(height=height).width
