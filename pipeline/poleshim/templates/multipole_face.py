"""The face of an ideal 2N-pole, and the conformal map that makes a dipole of it.

In the pole's frame its axis is +x and its tip is at z = r0. Under w = (z/r0)^N the face becomes
the line Re w = 1 and the plane between two poles Re w = 0: a dipole whose half gap is 1. A place
on the face is named by Halbach's α = N arg z, so that w = 1 + i tan α, or by its distance y from
the pole's axis. Everything here is the half with y ≥ 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError
from poleshim.geometry.outline import Curve, Step
from poleshim.templates.shims import EdgeShim, Rows

FACE_POINTS = 65
"""The spline through this many points stays within about 1e-8 of the bore radius of the face."""

PIECE_POINTS = 17
"""Points on a part of a shim or of a change of the face."""

WIDEST = 30.0
"""tan α of the widest pole. The field in the bore has long stopped changing."""


@dataclass(frozen=True)
class IdealFace:
    """The equipotential Re (z/r0)^N = 1, with N the `order` and r0 the `bore_radius`."""

    order: int
    bore_radius: float

    def unmapped(self, w: ArrayLike) -> Complexes:
        """z of points of the equivalent dipole."""
        return self.bore_radius * np.asarray(w, complex) ** (1 / self.order)

    def at(self, angle: ArrayLike, thickness: ArrayLike = 0.0) -> Complexes:
        """z of the face at α = `angle`, under a `thickness` of added iron."""
        alpha = np.asarray(angle, float)
        into_iron = np.exp(-1j * alpha * (1 - 1 / self.order))
        return self.unmapped(1 + 1j * np.tan(alpha)) - np.asarray(thickness) * into_iron

    def distance(self, angle: float) -> float:
        """y of the face at α = `angle`."""
        return float(self.at(angle).imag)

    def angle(self, distance: float) -> float:
        """α of the face at y = `distance`."""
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
        """α at which a `shim` begins, on a pole whose edge is at α = `edge`."""
        gap, width = self.half_gap(edge), math.tan(edge)
        return math.atan(np.asarray(shim.steps(width * gap, gap, width * gap)[0], float)[0] / gap)

    def steps(self, edge: float, shim: EdgeShim, change: Rows, land: float) -> list[Step]:
        """The path from the tip over the `change` and the `shim` to the edge at α = `edge`, and
        on along a field line for `land`.

        The shim and the land are drawn on the equivalent dipole, at the scale of the edge.
        """
        gap, width = self.half_gap(edge), math.tan(edge)
        drawn = shim.steps(width * gap, gap, width * gap)
        first = drawn[0]
        assert isinstance(first, tuple)
        path = self._changed(change, self.shim_start(edge, shim))
        if len(drawn) == 1 and not land:
            return path
        start = _as_step(self.unmapped(complex(first[1], first[0]) / gap))
        if math.dist(start, _last(path)) > 1e-9 * self.bore_radius:
            cause = "it does not return to zero where the shim or the land begins"
            raise InputError(cause, place="face_change", mend="End it with a thickness of 0")
        return path + self._carried([*drawn, *([(width * gap, gap + land)] if land else [])], gap)

    def _changed(self, change: Rows, end: float) -> list[Step]:
        """The face from the tip to α = `end`."""
        corners = self._corners(change, end)
        path: list[Step] = []
        for (start, low), (stop, high) in pairwise(corners):
            if stop - start > 1e-9:
                count = FACE_POINTS if stop - start > 0.2 * end or not len(change) else PIECE_POINTS
                spread = np.linspace(math.asinh(math.tan(start)), math.asinh(math.tan(stop)), count)
                angles = np.arctan(np.sinh(spread))
                z = self.at(angles, np.interp(angles, [start, stop], [low, high]))
                if not path or math.dist(_as_step(z[0]), _last(path)) > 1e-9 * self.bore_radius:
                    path.append(_as_step(z[0]))
                path += _through(z)
        return path

    def _corners(self, change: Rows, end: float) -> list[tuple[float, float]]:
        """(α, thickness) from the tip to `end`."""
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

    def _carried(self, drawn: Sequence[Step], gap: float) -> list[Step]:
        """A path on a dipole's upper pole, less its first point, on this pole."""
        path: list[Step] = []
        inner: Floats | None = None
        here = np.asarray(drawn[0], float)
        for step in drawn[1:]:
            if isinstance(step, Curve):
                inner = np.asarray(step.through, float)
                continue
            there = np.asarray(step, float)
            points = _line(here, there) if inner is None else np.vstack([here, inner, there])
            if math.dist(here, there) > 1e-9 * gap:
                path += _through(self.unmapped(points @ [1j, 1] / gap))
            here, inner = there, None
        return path


def _line(start: Floats, end: Floats) -> Floats:
    """Points on a line of the equivalent dipole, spaced in proportion to |w|, as the map bends."""
    dense = np.linspace(start, end, 513)
    weights = 1 / np.hypot(*(dense[1:] + dense[:-1]).T / 2)
    along = np.r_[0, np.cumsum(weights)] * math.dist(start, end) / len(weights)
    even = np.linspace(0, along[-1], PIECE_POINTS * (1 + int(2 * along[-1])))
    return start + np.outer(np.interp(even, along, np.linspace(0, 1, len(along))), end - start)


def _as_step(z: Complexes | complex) -> tuple[float, float]:
    return complex(z).real, complex(z).imag


def _last(path: Sequence[Step]) -> tuple[float, float]:
    last = path[-1]
    assert isinstance(last, tuple)
    return last


def _through(z: Complexes) -> list[Step]:
    """The steps from the first of these points through the others: a curve, unless it is a line."""
    bow = np.abs(((z - z[0]) / (z[-1] - z[0])).imag).max()
    inner = [Curve([_as_step(point) for point in z[1:-1]])] if bow > 1e-10 else []
    return [*inner, _as_step(z[-1])]
