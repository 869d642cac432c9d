"""The families of dipole poles that a design searches: plain, with a shim, or with a free profile.

The first dimension is always the pole's half-width. A C dipole has a set for each edge, as has a
dipole with a gradient, whose last dimension is the `gradient_length` of its face.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from poleshim.arrays import Floats
from poleshim.design.model import Family
from poleshim.design.optimiser import Dimension, SearchSpace
from poleshim.design.shapes import ShimShape
from poleshim.design.specification import LOWEST, NARROWEST, Specification
from poleshim.errors import InputError
from poleshim.geometry import Case
from poleshim.templates.dipoles import CDipole, Dipole, PotMagnet

NARROWEST_POLE = 0.3
FLAT_MIDDLE = 0.05
"""Half gaps. The least half-width of a pole, and of the flat face between its shims."""

PLAIN_ALLOWANCE = 4.0
"""The unshimmed pole, which is only there to compare with, may be this many times the limit."""

PROFILED_SHARE = 0.75
"""A free profile covers this share of the half-width that a rectangular shim needs."""

MOST_FACETS = 10
STEEPEST = math.radians(60)
"""A free profile's limits, with `NARROWEST` for its facets' width."""

LEAST_OVERHANG = 0.7
"""Half gaps. About what the best shim needs at ±1e-3."""

WIDEST_SLOPED = 0.65
"""A pole with a gradient is at most this share of B0/G wide on each side. Its gap has then opened
to three times the central one, and its face nears the yoke."""

GRADIENT_RANGE = 1.3
"""The face's own B0/G may differ by this factor from the field's, to make up for the yoke, the
steel and the edges."""


def pole_dimension(low: float, high: float, good_field: float) -> Dimension:
    """A pole's half-width. The field answers to the overhang, so moves are in proportion to it."""
    return Dimension("pole_half_width", low, high, LEAST_OVERHANG, origin=good_field)


def edge_dimensions(
    shape: ShimShape, widths: tuple[float, float], heights: tuple[float, float]
) -> list[Dimension]:
    """The dimensions of one edge's shim, for these ranges of its width and its height."""
    further = [Dimension(f"shim_{k}", a, b, (b - a) / 10) for k, (a, _, b) in shape.further.items()]
    width, height = (
        Dimension(f"shim_{name}", low, high, low)
        for name, (low, high) in (("width", widths), ("height", heights))
    )
    return [width, height, *further]


@dataclass(frozen=True)
class DipoleFamilies:
    """The families of one magnet under one specification."""

    magnet: Dipole
    specification: Specification

    @property
    def edges(self) -> tuple[str, ...]:
        """What the names of each edge's parameters start with."""
        unlike = isinstance(self.magnet, CDipole) or self.specification.gradient
        return ("", "inner_") if unlike else ("",)

    @property
    def gradient_length(self) -> list[float]:
        """Of the face that gives the wanted gradient in ideal iron, in half gaps; or nothing."""
        slope = self.specification.slope * self.magnet.half_gap
        return [1 / slope] if slope else []

    @property
    def tallest(self) -> float:
        """The limit of a shim's height, in half gaps."""
        return self.specification.tallest_for(self.magnet.half_gap) / self.magnet.half_gap

    @property
    def widest(self) -> float:
        """The limit of the pole's half-width, in half gaps."""
        return self._allowed(
            self.specification.widest_for(self.magnet.half_gap) / self.magnet.half_gap
        )

    def _allowed(self, width: float) -> float:
        return min([width, *(WIDEST_SLOPED * abs(length) for length in self.gradient_length)])

    def plain(self, widest: float) -> Family:
        """Poles without a shim, up to a half-width in half gaps."""
        return self._family(
            SearchSpace([self._pole(NARROWEST_POLE, self._allowed(widest))]),
            lambda _: {"shim": "none"},
        )

    def shimmed(self, shape: ShimShape) -> Family:
        """Poles with a shim of this shape, whose dimensions each edge has for itself."""
        dimensions = [self._pole(NARROWEST_POLE, self.widest)]
        lowest, gap = min(LOWEST, self.tallest), self.magnet.half_gap
        if self.specification.step_for(gap) > self.tallest * gap:
            raise InputError(
                f"it is more than the tallest shim allowed, {1e3 * self.tallest * gap:g} mm",
                place="step",
                mend="Give a smaller machining step",
            )
        own = edge_dimensions(shape, (NARROWEST, self.widest), (lowest, self.tallest))
        dimensions += [replace(d, name=edge + d.name) for edge in self.edges for d in own]
        one = np.eye(len(dimensions))
        rules, ceilings = one[1 :: len(own)] - one[0], np.full(len(self.edges), -FLAT_MIDDLE)
        space = SearchSpace(dimensions, rules, ceilings)
        return self._family(space, lambda size: shape.parameters(size, gap))

    def free_form(self, knots: Floats) -> Family:
        """Poles whose face has a free height at each of the `knots` but the last. Knots are
        distances inward from the edge, in half gaps, rising from zero."""
        gap, count = self.magnet.half_gap, len(knots) - 1
        dimensions = [self._pole(max(NARROWEST_POLE, knots[-1] + FLAT_MIDDLE), self.widest)]
        land = self.magnet.size("land") / gap if self.magnet.side_angle else math.inf
        for edge in self.edges:
            for knot in knots[:-1]:
                deepest = min(self.tallest, land - LOWEST) if knot == 0 else self.tallest
                name = f"{edge}height_at_{1e3 * gap * knot:.10g}mm"
                dimensions.append(Dimension(name, -deepest, self.tallest, self.tallest / 2))
        rises = np.kron(np.eye(len(self.edges)), np.eye(count) - np.eye(count, k=1))
        rises = np.c_[np.zeros(len(rises)), rises]
        ceilings = np.tile(math.tan(STEEPEST) * np.diff(knots), 2 * len(self.edges))

        def profile(x: Floats) -> dict[str, Any]:
            return {"shim": "profile", "shim_profile": (gap * np.c_[knots, np.r_[x, 0]]).tolist()}

        return self._family(SearchSpace(dimensions, np.r_[rises, -rises], ceilings), profile)

    def knots(self, half_width: float) -> Floats:
        """Knots for a free profile that is to better a pole of this half-width. Facets widen
        away from the edge, and end on the machining step."""
        gap = self.magnet.half_gap
        span = PROFILED_SHARE * half_width
        count = max(min(MOST_FACETS, int(span / NARROWEST)), 2)

        def ends(growth: float) -> Floats:
            return np.r_[0, np.cumsum(NARROWEST * growth ** np.arange(count))]

        growth = 1.0 if ends(1)[-1] >= span else brentq(lambda g: ends(g)[-1] - span, 1, 10)
        grid = self.specification.step_for(gap) / gap
        return np.r_[0, np.cumsum(np.ceil(np.diff(ends(growth)) / grid - 1e-9))] * grid

    def _pole(self, low: float, high: float) -> Dimension:
        if low > high:
            raise InputError(
                "it leaves no room for a pole",
                place="max_half_width",
                mend=f"Give {1e3 * low * self.magnet.half_gap:.3g}mm at least",
            )
        return pole_dimension(low, high, self.specification.good_field / self.magnet.half_gap)

    def _family(self, space: SearchSpace, own: Callable[[Floats], dict[str, Any]]) -> Family:
        count, gap = len(space.dimensions), self.magnet.half_gap
        magnet: Any = replace(self.magnet, inner_shim_width=None, inner_shim_height=None)
        magnet = replace(magnet, inner_shim_profile=(), gradient_length=None)
        if self.gradient_length and isinstance(magnet, PotMagnet):
            raise InputError("a round magnet has none", place="gradient", mend="Leave it out")
        for length in self.gradient_length:
            low, high = sorted((length / GRADIENT_RANGE, length * GRADIENT_RANGE))
            dimensions = [*space.dimensions, Dimension("gradient_length", low, high, 1.0)]
            rules = None if space.rules is None else np.pad(space.rules, ((0, 0), (0, 1)))
            space = SearchSpace(dimensions, rules, space.ceilings)

        def draw(x: Floats) -> Case:
            parts = np.split(x[1:count], len(self.edges))
            changes = {
                name if name == "shim" else edge + name: value
                for edge, part in zip(self.edges, parts, strict=True)
                for name, value in own(part).items()
            }
            if len(x) > count:
                changes["gradient_length"] = float(gap * x[count])
            return replace(magnet, pole_half_width=float(gap * x[0]), **changes).case()

        return Family(space, draw)
