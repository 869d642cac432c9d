"""The face of an ideal 2N-pole, and the conformal map that makes a dipole of it.

In the pole's frame its axis is +x and its tip is at z = r0. Under w = (z/r0)^N the face becomes
the line Re w = 1 and the plane between two poles Re w = 0: a dipole whose half gap is 1. A place
on the face is named by Halbach's α = N arg z, so that w = 1 + i tan α, or by its distance y from
the pole's axis. Everything here is the half with y ≥ 0.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError
from poleshim.geometry.outline import Curve, Step
from poleshim.geometry.points import xy
from poleshim.templates.shims import EdgeShim, Rows

FACE_POINTS = 65
"""The spline through this many points stays within about 1e-8 of the bore radius of the face."""

PIECE_POINTS = 17
"""The points on a short piece, such as one side of a shim. It needs fewer than a whole face."""

WIDEST = 30.0
"""The tan α of the widest pole. The field in the bore stops changing long before that width."""


@dataclass(frozen=True)
class IdealFace:
    """The equipotential Re (z/r0)^N = 1, with N the `order` and r0 the `bore_radius`."""

    order: int
    bore_radius: float

    def unmapped(self, w: ArrayLike) -> Complexes:
        """The points z that belong to points w of the equivalent dipole."""
        return self.bore_radius * np.asarray(w, complex) ** (1 / self.order)

    def at(self, angle: ArrayLike, thickness: ArrayLike = 0.0) -> Complexes:
        """The face's point z at α = `angle`, under a `thickness` of added iron."""
        alpha = np.asarray(angle, float)
        into_iron = np.exp(-1j * alpha * (1 - 1 / self.order))
        return self.unmapped(1 + 1j * np.tan(alpha)) - np.asarray(thickness) * into_iron

    def distance(self, angle: float) -> float:
        """The face's distance y from the pole's axis, at α = `angle`."""
        return float(self.at(angle).imag)

    def angle(self, distance: float) -> float:
        """The face's α at a `distance` from the pole's axis."""
        from scipy.optimize import brentq  # slow to import

        most = math.atan(WIDEST)
        if not 0 <= distance <= self.distance(most):
            raise InputError(
                f"{1e3 * distance:g} mm from the pole's axis is not on its face",
                mend=f"Give a distance from 0 to {1e3 * self.distance(most):.4g} mm",
            )
        return brentq(lambda alpha: self.distance(alpha) - distance, 0, most, xtol=1e-15)

    def half_gap(self, angle: float) -> float:
        """The length that the equivalent dipole's half gap has at α = `angle`: |dz/dw|."""
        return self.bore_radius / self.order * math.cos(angle) ** (1 - 1 / self.order)

    def shim_start(self, edge: float, shim: EdgeShim) -> float:
        """The α at which a `shim` begins, on a pole whose edge is at α = `edge`."""
        gap, width = self.half_gap(edge), math.tan(edge)
        return math.atan(shim.steps(width * gap, gap, width * gap)[0][0] / gap)

    def steps(self, edge: float, shim: EdgeShim, change: Rows, land: float) -> list[Step]:
        """The path from the tip over the `change` and the `shim` to the edge at α = `edge`, and
        on along a field line for `land`.

        The shim and the land are drawn on the equivalent dipole, at the scale of the edge.
        """
        gap, width = self.half_gap(edge), math.tan(edge)
        drawn = shim.steps(width * gap, gap, width * gap)
        x, y = drawn[0]
        path = self._changed(change, math.atan(x / gap))
        if len(drawn) == 1 and not land:
            return path
        if self._jumps(path, self.unmapped(complex(y, x) / gap)):
            cause = "it does not return to zero where the shim or the land begins"
            raise InputError(cause, place="face_change", mend="End it with a thickness of 0")
        return path + self._carried([*drawn, *([(width * gap, gap + land)] if land else [])], gap)

    def _jumps(self, path: list[Any], z: Any) -> bool:
        """Whether a path that goes on from z has to jump there from its last point."""
        return not path or abs(z - complex(*path[-1])) > 1e-9 * self.bore_radius

    def _changed(self, change: Rows, end: float) -> list[Step]:
        """The face with its `change`, from the tip to α = `end`."""
        path: list[Step] = []
        for (start, low), (stop, high) in pairwise(self._corners(change, end)):
            if stop - start > 1e-9:
                count = FACE_POINTS if stop - start > 0.2 * end or not len(change) else PIECE_POINTS
                spread = np.linspace(math.asinh(math.tan(start)), math.asinh(math.tan(stop)), count)
                angles = np.arctan(np.sinh(spread))
                z = self.at(angles, np.interp(angles, [start, stop], [low, high]))
                if self._jumps(path, z[0]):
                    path.append(xy(z[0]))
                path += _through(z)
        return path

    def _corners(self, change: Rows, end: float) -> list[tuple[float, float]]:
        """The corners of the change as (α, thickness), from the tip to α = `end`."""
        if not len(change):
            return [(0.0, 0.0), (end, 0.0)]
        if len(change) < 2 or any(len(row) != 2 for row in change):
            cause = "it is not a list of two or more [distance from the pole's axis, thickness]"
            raise InputError(cause, place="face_change")
        rows, reach = np.array(change, float), self.distance(end)
        if not (np.diff(np.r_[0, rows[:, 0], reach * (1 + 1e-6)]) >= 0).all():
            raise InputError(
                "the distances do not run in order from the pole's axis to its edge or its shim",
                place="face_change",
                mend=f"Give ascending distances from 0 to {1e3 * reach:.7g} mm",
            )
        angles = [end if y > reach * (1 - 1e-6) else self.angle(y) for y in rows[:, 0]]
        if any(not abs(h) < self.half_gap(a) / 2 for a, h in zip(angles, rows[:, 1], strict=True)):
            raise InputError("a thickness is over half of the local half gap", place="face_change")
        inner = zip(angles, rows[:, 1].tolist(), strict=True)
        return [(0.0, 0.0), (angles[0], 0.0), *inner, (angles[-1], 0.0), (end, 0.0)]

    def _carried(self, drawn: list[Any], gap: float) -> list[Step]:
        """A path on the equivalent dipole, carried onto this pole. Its first point is left out."""
        path: list[Step] = []
        here = drawn[0]
        for before, there in pairwise(drawn):
            if isinstance(there, Curve):
                continue
            if math.dist(here, there) > 1e-9 * gap:
                if isinstance(before, Curve):
                    points = np.array([here, *before.through, there])
                else:
                    points = _line(np.array(here), np.array(there))
                path += _through(self.unmapped(points @ [1j, 1] / gap))
            here = there
        return path


def _line(start: Floats, end: Floats) -> Floats:
    """Points on a line of the equivalent dipole, spaced in proportion to |w|, as the map bends."""
    dense = np.linspace(start, end, 513)
    weights = 1 / np.hypot(*(dense[1:] + dense[:-1]).T / 2)
    along = np.r_[0, np.cumsum(weights)] * math.dist(start, end) / len(weights)
    even = np.linspace(0, along[-1], PIECE_POINTS * (1 + int(2 * along[-1])))
    return start + np.outer(np.interp(even, along, np.linspace(0, 1, len(along))), end - start)


def _through(z: Complexes) -> list[Step]:
    """The steps from the first of these points through the others: a curve, unless it is a line."""
    bow = np.abs(((z - z[0]) / (z[-1] - z[0])).imag).max()
    inner = [Curve([xy(point) for point in z[1:-1]])] if bow > 1e-10 else []
    return [*inner, xy(z[-1])]
