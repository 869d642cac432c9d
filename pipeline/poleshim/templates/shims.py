"""The outline of a shim at a pole's edge, and the parameters that choose it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from poleshim.errors import InputError
from poleshim.geometry.outline import Curve, Step, map_steps, reverse_steps
from poleshim.templates.parameters import Template, parameter

SHAPES = ("none", "rectangular", "rounded", "profile")

TALLEST_MODEL = 0.16
"""Half gaps. The conformal map's rounded shim shrinks to no width at a height of 0.18. So a shim
that is taller than this, and whose width is given, has this one's outline, stretched."""

FACE_FLATS, SHIM_FLATS = 16, 12
"""A hyperbolic face has so many flats from its middle to a shim, and about so many under the shim.
They are far shorter than the gap, so that their corners leave no trace on the median plane."""

Rows = Sequence[Sequence[float]]


@dataclass(frozen=True)
class EdgeShim:
    """A shim, in metres. Its `height` is how far it stands into the gap.

    Without a `width`, a rectangular shim is Rose's and a rounded one is Planche's. With one, the
    rounded outline is stretched to it. A `profile` lists (distance inward from the edge, height).
    """

    shape: str = "none"
    width: float | None = None
    height: float | None = None
    profile: Rows = ()

    def steps(self, edge: float, half_gap: float, room: float) -> list[Any]:
        """The path from the flat face to a right-hand edge at x = `edge`, on the upper pole.

        The shim must be narrower than `room`.
        """
        path = self._path(half_gap)
        points = np.array([step for step in path if not isinstance(step, Curve)])
        if points[:, 0].max() >= room:
            raise InputError("the shim is wider than the pole has room for", place="shim")
        if max(points[:, 1].max(), self.height or 0) >= half_gap:
            raise InputError("the shim closes the gap", place="shim")
        return map_steps(path, lambda inward, height: (edge - inward, half_gap - height))

    def _path(self, half_gap: float) -> list[Step]:
        """The shim's outline as (distance inward from the edge, height)."""
        if self.shape == "none":
            return [(0.0, 0.0)]
        if self.shape == "profile":
            return self._polygon()
        if self.height is None:
            raise InputError(f"a {self.shape} shim needs a height", place="shim_height")
        if self.height == 0 or self.width == 0:
            return [(0.0, 0.0)]
        if self.shape == "rectangular":
            width = self.width or _rose_width(self.height / half_gap) * half_gap
            return [(width, 0.0), (width, self.height), (0.0, self.height)]
        from poleshim.analytic.rounded import rounded_shim

        relative = self.height / half_gap
        model = rounded_shim(height=min(relative, TALLEST_MODEL) if self.width else relative)
        stretch = [self.width / model.width if self.width else half_gap, self.height / model.height]
        first, *through, last = (model.outline() * stretch).tolist()
        return [first, Curve(through), last]

    def _polygon(self) -> list[Step]:
        if not len(self.profile) or any(len(row) != 2 for row in self.profile):
            cause = "it is not a list of [distance from the edge, height]"
            raise InputError(cause, place="shim_profile")
        rows = np.array(self.profile, float)
        rows = rows[::-1] if rows[0, 0] < rows[-1, 0] else rows
        if (np.diff(rows[:, 0]) > 0).any() or rows[-1, 0] != 0:
            cause = "the distances do not run in order to the edge, at 0"
            raise InputError(cause, place="shim_profile")
        return [(rows[0, 0], 0.0), *rows]


@dataclass(frozen=True, kw_only=True)
class FlatPole(Template):
    """A template whose pole has a flat face, with a shim at its edge.

    Attributes:
        half_gap: The distance from the median plane to the flat face, in m.
        shim: "none", "rectangular", "rounded" or "profile".
        shim_width: In m. By default the width that is right for that height in ideal iron.
        shim_height: How far the shim stands into the gap, in m.
        shim_profile: For the shim "profile", rows of (distance from the edge, height) in m.
    """

    half_gap: float = parameter("length")
    shim: str = parameter("choice", "none", choices=SHAPES)
    shim_width: float | None = parameter("length", None, sign="not negative")
    shim_height: float | None = parameter("length", None, sign="not negative")
    shim_profile: Rows = parameter("length rows", ())

    def _shim(self, **changes: Any) -> EdgeShim:
        """The shim, with those of the `changes` that are given, as at a pole's other edge."""
        own = EdgeShim(self.shim, self.shim_width, self.shim_height, self.shim_profile)
        return replace(own, **{key: value for key, value in changes.items() if value is not None})


def left_handed(steps: list[Step]) -> list[Step]:
    """A path's mirror image in x = 0, walked from its other end."""
    return reverse_steps(map_steps(steps, lambda x, y: (-x, y)))


def face_lift(x: float, half_gap: float, slope: float) -> float:
    """How far the face that gives the field B0 (1 + slope x) stands above a flat one."""
    return half_gap / (1 + slope * x) - half_gap


def on_hyperbola(shim: list[Any], half_gap: float, slope: float) -> list[Any]:
    """The path from the middle of such a face over a `shim` that was drawn on a flat one. The
    number of flats does not depend on the dimensions, so that one mesh can follow them."""
    path: list[Any] = [(x, half_gap) for x in np.linspace(0, shim[0][0], FACE_FLATS + 1)]
    count = math.ceil(SHIM_FLATS / len(shim))
    for start, end in pairwise(shim):
        bent = isinstance(start, Curve) or isinstance(end, Curve) or start[0] == end[0]
        path += [end] if bent else np.linspace(start, end, count + 1)[1:].tolist()
    return map_steps(path, lambda x, y: (x, y + face_lift(x, half_gap, slope)))


def _rose_width(height: float) -> float:
    from poleshim.analytic.rose import rose_shim  # slow to import

    return rose_shim(height=height).width
