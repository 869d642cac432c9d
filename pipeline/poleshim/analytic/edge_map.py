"""A pole edge of ideal iron as a conformal map (Planche et al., 2018).

Lengths are in half gaps; x runs inward from the edge, and y from the median plane to the pole face
at y = 1. The upper half of the t plane maps onto the air by

    dz/dt = −g(t)/(π t),    |B|/B0 = 1/|g(t)|,    g(0) = 1

The median plane is t < 0 and the iron t > 0, with t → 0 deep inside the gap. All integrals run over
s = ln|t|, and the iron's corners lie at the `knots` in s.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from poleshim.arguments import public
from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError
from poleshim.rounding import brief

Shim = TypeVar("Shim", bound="EdgeMap")

DEEP = 40.0
"""This far below the first knot in s, g differs from 1 by e^−40, which is less than rounding."""

FARTHEST = 1e6
"""The profile reaches this many half gaps outside the edge, well within what s = DEEP covers."""

# The tanh-sinh rule on (0, 1), which converges fast despite the singularities at the corners.
_TAU = np.arange(-256, 257) / 64
_FROM_START = 1 / (1 + np.exp(-np.pi * np.sinh(_TAU)))
_FROM_END = _FROM_START[::-1]
_WEIGHTS = np.pi / 64 * np.cosh(_TAU) * _FROM_START * _FROM_END


def power(w: Floats, exponent: float) -> Complexes:
    """w^exponent for w = 1 − t/t_k, with t just above the real axis."""
    phase: Complexes = np.where(w < 0, np.exp(-1j * np.pi * exponent), 1)
    return phase * np.abs(w) ** exponent


@dataclass(frozen=True, eq=False)
class Surface:
    """Points along the iron, with lengths in half gaps.

    Attributes:
        x: The distance inward from the edge.
        y: The height above the median plane.
        distance: The way along the iron from the shim's outer corner, positive towards the gap.
        field: |B|/B0.
    """

    x: Floats
    y: Floats
    distance: Floats
    field: Floats


class EdgeMap(ABC):
    """The field of one pole edge, with lengths in half gaps and fields over the gap's field B0."""

    def __repr__(self) -> str:
        return brief(self, width=self.width, height=self.height)

    @property
    @abstractmethod
    def _knots(self) -> Floats:
        """ln t of the corners, ascending to 0."""

    @abstractmethod
    def _factor(self, w: Floats) -> Complexes:
        """g, from w[k] = 1 − t/t_k."""

    def _along(self, knot: int, lengths: ArrayLike, stride: int = 1) -> Complexes:
        """How far z moves on the iron as s goes from a knot by each of the `lengths`. A `stride`
        of 2 uses every second quadrature point."""
        length = np.atleast_1d(lengths)[:, None]
        start = (self._knots[knot] - self._knots)[:, None, None]
        end = np.where(np.abs(start + length) < 1e-14 * np.abs(start), 0, start + length)
        s = np.where(_TAU < 0, start + length * _FROM_START, end - length * _FROM_END)
        g = self._factor(-np.expm1(s[..., ::stride]))
        return -(g * length) @ _WEIGHTS[::stride] * stride / np.pi

    def _sides(self, stride: int = 1) -> Complexes:
        """The step in z from each corner to the next."""
        spans = enumerate(np.diff(self._knots))
        return np.array([self._along(knot, span, stride)[0] for knot, span in spans], complex)

    @cached_property
    def width(self) -> float:
        """The shim's width, in half gaps."""
        return 0.0 - float(self._sides().sum().real)

    @cached_property
    def height(self) -> float:
        """The shim's height, in half gaps."""
        return 0.0 - float(self._sides()[:1].sum().imag)

    @cached_property
    def accuracy(self) -> float:
        """A bound on the error of lengths, in half gaps: how much they change when half of the
        quadrature points are left out, and no less than rounding."""
        return max(float(np.abs(self._sides() - self._sides(2)).sum()), 1e-11)

    def _median_factor(self, s: ArrayLike) -> Floats:
        """g on the median plane, where it is B0/B."""
        return self._factor(1 + np.exp(-np.subtract.outer(self._knots, s))).real

    def _median_run(self, s: ArrayLike) -> Floats:
        """How far x moves on the median plane from the first knot's s to `s`."""
        length = np.atleast_1d(s)[:, None] - self._knots[0]
        g = self._median_factor(self._knots[0] + length * _FROM_START)
        return -(g * length) @ _WEIGHTS / np.pi

    @cached_property
    def _median_origin(self) -> float:
        """x on the median plane at the first knot's s. It follows from deep in the gap, where the
        face and the median plane have the same x at the same s."""
        deep = self.width + self._along(0, -DEEP)[0].real
        return float(deep - self._median_run(self._knots[0] - DEEP)[0])

    @cached_property
    def _median_table(self) -> tuple[Floats, Floats]:
        """x and s along the median plane, from which Newton's method starts in `profile`."""
        s = np.arange(DEEP, self._knots[0] - DEEP, -0.5)
        return self._median_origin + self._median_run(s), s

    def profile(self, x: ArrayLike) -> Floats:
        """The field on the median plane.

        Args:
            x: Distances inward from the edge, in half gaps; negative outside the pole.

        Returns:
            B/B0 at each of them.
        """
        try:
            asked = np.asarray(x, float)
        except (TypeError, ValueError):
            asked = np.array(np.nan)
        if not (asked >= -FARTHEST).all():
            raise InputError(f"a distance is not a number above {-FARTHEST:g} half gaps")
        places, parameters = self._median_table
        wanted = np.minimum(asked.ravel(), places[-1])
        s = np.interp(wanted, places, parameters)
        for part in (slice(start, start + 500) for start in range(0, len(s), 500)):
            for _ in range(4):
                miss = self._median_origin + self._median_run(s[part]) - wanted[part]
                s[part] += np.pi * miss / self._median_factor(s[part])
        return (1 / self._median_factor(s)).reshape(asked.shape)

    @cached_property
    def _scan(self) -> Floats:
        """Values of s from deep inside to far outside, the field's peak among them."""
        s = np.arange(self._knots[0] - DEEP, DEEP, 0.02)
        near = s[np.argmin(self._median_factor(s))]
        peak = minimize_scalar(
            self._median_factor, bounds=(near - 0.02, near + 0.02), options={"xatol": 1e-9}
        )
        return np.sort(np.append(s, peak.x))

    @cached_property
    def overshoot(self) -> float:
        """The peak of B/B0 − 1 on the median plane; zero if the field only falls."""
        peak = float(1 / self._median_factor(self._scan).min() - 1)
        return peak if peak > 1e-14 else 0.0

    @public
    def overhang(self, flatness: float) -> float:
        """How far the pole must reach beyond the good field.

        Args:
            flatness: The bound on |B/B0 − 1| on the median plane.

        Returns:
            The distance from the edge to the last point that is within the bound, in half gaps.
        """
        if not 1e-9 <= flatness <= 0.5:
            raise InputError(f"the flatness {flatness:g} is not between 1e-9 and 0.5")

        def excess(s: ArrayLike) -> Floats:
            return np.abs(1 / self._median_factor(s) - 1) - flatness

        first = int(np.argmax(excess(self._scan) > 1e-14))  # a peak that only touches is within
        inside = np.flatnonzero(excess(self._scan[:first]) < 0)[-1]
        s = brentq(excess, self._scan[inside], self._scan[first], xtol=1e-13)
        return float(self._median_origin + self._median_run(s)[0])

    @public
    def surface(self, points: int = 60) -> Surface:
        """The field on the iron, from the pole's face over the shim to its side.

        Args:
            points: The number of points between one corner and the next.

        Returns:
            A `Surface`, with the arrays `x`, `y`, `distance` and `field`.
        """
        if points < 1:
            raise InputError("it is not a positive number", place="points")
        u = (1 - np.cos(np.pi * (np.arange(points) + 0.5) / points)) / 2
        corners = self.width + 1j + np.r_[0, np.cumsum(self._sides())]
        parts = [(0, -5 * u[::-1])]
        parts += [(knot, span * u) for knot, span in enumerate(np.diff(self._knots))]
        parts += [(len(corners) - 1, 3 * u)]
        z = np.concatenate([corners[knot] + self._along(knot, ds) for knot, ds in parts])
        s = np.concatenate([self._knots[knot] + ds for knot, ds in parts])
        field = 1 / np.abs(self._factor(-np.expm1(s - self._knots[:, None])))
        path = np.insert(z, points * np.arange(1, len(parts)), corners)
        run = np.r_[0, np.cumsum(np.abs(np.diff(path)))]
        at_corners = (points + 1) * np.arange(1, len(parts)) - 1
        return Surface(z.real, z.imag, run[at_corners[-1]] - np.delete(run, at_corners), field)


class PlainEdge(EdgeMap):
    """A square pole edge of ideal iron without a shim. Lengths are in half gaps.

    Example:
        >>> import poleshim
        >>> round(poleshim.PlainEdge().overhang(1e-3), 2)
        1.78
    """

    @property
    def _knots(self) -> Floats:
        return np.zeros(1)

    def _factor(self, w: Floats) -> Complexes:
        return power(w[0], 0.5)


def shim_of_size(
    kind: str,
    family: Callable[[float], Shim],
    ends: Sequence[float] | Floats,
    height: float | None = None,
    width: float | None = None,
) -> Shim:
    """The shim of a given `height` or `width` in a `family`, whose one parameter lies between the
    two `ends`. Messages call the family by its `kind`."""
    given = [pair for pair in (("height", height), ("width", width)) if pair[1] is not None]
    if len(given) != 1:
        raise InputError(
            f"a {kind} shim has one free dimension",
            mend="Give the height or the width; `poleshim shim rectangular` takes both",
        )
    name, size = given[0]
    low, high = sorted(getattr(family(end), name) for end in ends)
    if not low <= size <= high:
        raise InputError(
            f"no {kind} shim has a {name} of {size:g} half gaps",
            mend=f"Give a {name} between {low:.3g} and {high:.6g} half gaps",
        )
    return family(brentq(lambda p: getattr(family(p), name) - size, *ends, xtol=1e-14))


def narrow_pole_profile(edge: EdgeMap, half_width: float, x: ArrayLike) -> Floats:
    """B/B0 at `x` from the centre of a pole with two such edges, by superposing them.

    B0 is the field that a wide pole would have. `results/superposition.csv` has the error.
    """
    if not half_width >= edge.width or half_width <= 0:
        raise InputError(f"a half-width of {half_width:g} half gaps has no room for the shim")
    return edge.profile(half_width - np.asarray(x)) + edge.profile(half_width + np.asarray(x)) - 1
