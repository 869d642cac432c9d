"""The rectangular shim (Rose, 1938; Fermilab TM-710; Planche et al., 2018).

    g(t) = sqrt((1 − t)(1 − t/t1)/(1 − t/t2)),    0 < t2 < t1 < 1

The shim's step is the image of [t2, t1] and its face that of [t1, 1].
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipe, elliprf, elliprj

from poleshim.analytic.edge_map import EdgeMap, power
from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError

_FACE_SPANS = (1e-5, 30.0)
_STEP_SPANS = (1e-14, 25.0)


@dataclass(frozen=True)
class RectangularShim(EdgeMap):
    """A shim of any width and height, in half gaps. Get one from `rose_shim` or `of`."""

    _face_span: float
    _step_span: float

    @classmethod
    def of(cls, width: float, height: float) -> "RectangularShim":
        """The shim with these dimensions, on or off Rose's optimum."""
        if not (1e-6 <= height <= 0.9 and width >= 1e-6):
            raise InputError(
                f"a shim {width:g} wide and {height:g} high is outside the map's range",
                mend="Give at least 1e-6 half gaps for each, and a height of at most 0.9",
            )

        def with_face(face: float) -> "RectangularShim":
            return _match(lambda step: cls(face, step), "height", height, _STEP_SPANS)

        return _match(with_face, "width", width, _FACE_SPANS)

    @classmethod
    def from_prevertices(cls, t1: float, t2: float) -> "RectangularShim":
        """The shim of the map's own parameters. TM-710's are α = t2 and β = t2/t1."""
        return cls(-math.log(t1), math.log(t1 / t2))

    @property
    def prevertices(self) -> tuple[float, float]:
        """t1 and t2."""
        return math.exp(self._knots[1]), math.exp(self._knots[0])

    @property
    def _knots(self) -> Floats:
        return np.array([-self._face_span - self._step_span, -self._face_span, 0.0])

    def _factor(self, w: Floats) -> Complexes:
        return power(w[0], -0.5) * power(w[1], 0.5) * power(w[2], 0.5)

    def elliptic_dimensions(self) -> tuple[float, float]:
        """The width and the height by complete elliptic integrals, as TM-710 has them: a route
        that shares nothing with the quadrature."""
        t1, t2 = self.prevertices
        scale = 2 / math.pi * math.sqrt(t2 / t1 / (1 - t2))
        k, e, p = _complete(1 - t1, (1 - t1) / (1 - t2))
        width = (1 + t1 - t2) * k - (1 - t2) * e - t1 * p
        k, e, p = _complete(1 - t1 / t2, (t1 - t2) / (1 - t2))
        return scale * width, scale * (t1 / t2 * p - t1 * k - (1 - t2) * e)


def _complete(n: float, m: float) -> tuple[float, float, float]:
    """K(m), E(m) and Π(n, m)."""
    k = float(elliprf(0, 1 - m, 1))
    return k, float(ellipe(m)), k + n / 3 * float(elliprj(0, 1 - m, 1, 1 - n))


def rose_shim(
    *, height: float | None = None, width: float | None = None, overshoot: float = 0.0
) -> RectangularShim:
    """Rose's shim of a given `height` or `width`, in half gaps.

    It cancels the slowest term of the field's decay into the gap. With an `overshoot` it is
    TM-710's wider shim, whose field peaks at (1 + overshoot) B0 before it falls.
    """
    if (height is None) == (width is None):
        raise InputError("a Rose shim has one free dimension", mend="Give the height or the width")
    if not 0 <= overshoot <= 0.1:
        raise InputError(
            f"the overshoot {overshoot:g} is not between 0 and 0.1",
            mend="Give the peak's excess over B0, such as 1e-4",
        )
    lack = overshoot * (2 + overshoot) / (1 + overshoot) ** 2

    def shim(face: float) -> RectangularShim:
        # g² = 1/R² has a double root on the median plane. For R = 1 this is t2 = t1/(1 + t1).
        t1 = math.exp(-face)
        return RectangularShim(
            face, 2 * math.log1p(overshoot) + math.log1p(t1 + 2 * math.sqrt(lack * t1))
        )

    name, size = ("width", width) if height is None else ("height", height)
    assert size is not None
    return _match(shim, name, size, (_FACE_SPANS[0], 14.0))


def _match(
    shim: Callable[[float], RectangularShim], name: str, size: float, spans: tuple[float, float]
) -> RectangularShim:
    """The member of a family of shims whose width or height is `size`."""

    def miss(log_span: float) -> float:
        return getattr(shim(math.exp(log_span)), name) - size

    low, high = sorted(getattr(shim(span), name) for span in spans)
    if not low <= size <= high:
        raise InputError(
            f"no such shim has a {name} of {size:g} half gaps",
            mend=f"Give a {name} between {low:.3g} and {high:.6g} half gaps",
        )
    return shim(math.exp(brentq(miss, *np.log(spans), xtol=1e-14)))


def ring_width(width: float, radius: float, *, inner: bool = False) -> float:
    """TM-710's width for a ring shim at a pole's outer or `inner` edge of this `radius`.

    It is a first-order argument; `results/abacus/ring.csv` has its error.
    """
    if not radius > width:
        raise InputError(f"the radius of {radius:g} half gaps is not larger than the shim's width")
    return radius * math.expm1(width / radius) if inner else -radius * math.expm1(-width / radius)
