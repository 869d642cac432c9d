"""The outline of a shim at a pole's edge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.errors import InputError
from poleshim.geometry.outline import Curve, Step, map_steps

SHAPES = ("none", "rectangular", "rounded", "profile")

TALLEST_MODEL = 0.16
"""Half gaps. A taller rounded shim is this one, stretched."""

Rows = Sequence[Sequence[float]]


@dataclass(frozen=True)
class EdgeShim:
    """A shim, in metres. Its height is how far it stands into the gap.

    Without a `width`, a rectangular shim is Rose's and a rounded one Planche's; with one, the
    rounded outline is stretched to it. A `profile` lists (distance inward from the edge, height).
    """

    shape: str = "none"
    width: float | None = None
    height: float | None = None
    profile: Rows = ()

    def steps(self, edge: float, half_gap: float, room: float) -> list[Step]:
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
            raise InputError(
                "it is not a list of [distance from the edge, height]", place="shim_profile"
            )
        rows = np.array(self.profile, float)
        rows = rows[::-1] if rows[0, 0] < rows[-1, 0] else rows
        if (np.diff(rows[:, 0]) > 0).any() or rows[-1, 0] != 0:
            raise InputError(
                "the distances do not run in order to the edge, at 0", place="shim_profile"
            )
        return [(rows[0, 0], 0.0), *rows]


def _rose_width(height: float) -> float:
    from poleshim.analytic.rose import rose_shim

    return rose_shim(height=height).width
