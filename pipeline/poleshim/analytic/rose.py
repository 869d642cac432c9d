"""The rectangular shim (Rose, 1938; Fermilab TM-710; Planche et al., 2018).

    g(t) = sqrt((1 − t)(1 − t/t1)/(1 − t/t2)),    0 < t2 < t1 < 1

The shim's step is the image of [t2, t1] and its face that of [t1, 1].
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ellipe, elliprf, elliprj

from poleshim.analytic.edge_map import EdgeMap, power, shim_of_size
from poleshim.arguments import public
from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError

_FACE_SPANS = np.log([1e-5, 30.0])
_ROSE_SPANS = np.log([1e-5, 14.0])
_STEP_SPANS = np.log([1e-14, 25.0])
"""The ranges that are searched, as logarithms of a side's length in s = ln t: for the face of any
shim, for the face of Rose's, and for the step. They cover sizes down to about 1e-6 half gaps."""


@dataclass(frozen=True, repr=False)
class RectangularShim(EdgeMap):
    """A rectangular shim on a pole edge of ideal iron. Lengths are in half gaps.

    Get one from `RectangularShim.of` or `rose_shim`. The class itself takes the parameters of the
    conformal map, which are not the shim's dimensions.

    Example:
        >>> import poleshim
        >>> shim = poleshim.RectangularShim.of(width=0.3, height=0.1)
        >>> shim
        <RectangularShim width=0.3, height=0.1>
        >>> shim.overshoot > 0
        True
    """

    _face_span: float
    _step_span: float

    @classmethod
    @public
    def of(cls, width: float, height: float) -> "RectangularShim":
        """The shim with these dimensions, on or off Rose's optimum.

        Args:
            width: From the pole's edge inward, in half gaps.
            height: How far the shim stands into the gap, in half gaps; at most 0.9.
        """
        if not (1e-6 <= height <= 0.9 and width >= 1e-6):
            raise InputError(
                f"a shim {width:g} wide and {height:g} high is outside the map's range",
                mend="Give at least 1e-6 half gaps for each, and a height of at most 0.9",
            )

        def with_face(log_face: float) -> "RectangularShim":
            face = math.exp(log_face)
            return shim_of_size("such", lambda step: cls(face, math.exp(step)), _STEP_SPANS, height)

        return shim_of_size("such", with_face, _FACE_SPANS, width=width)

    @classmethod
    def from_prevertices(cls, t1: float, t2: float) -> "RectangularShim":
        """The shim of the map's own parameters. TM-710's are α = t2 and β = t2/t1."""
        return cls(-math.log(t1), math.log(t1 / t2))

    @property
    def prevertices(self) -> tuple[float, float]:
        """The map's parameters t1 and t2, whose images are the two ends of the shim's step."""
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


@public
def rose_shim(
    *, height: float | None = None, width: float | None = None, overshoot: float = 0.0
) -> RectangularShim:
    """Rose's rectangular shim of a given height or width, for ideal iron.

    The other dimension is the one that cancels the slowest term of the field's decay into the gap.

    Args:
        height: How far the shim stands into the gap, in half gaps; under 1/2 − 1/π.
        width: From the pole's edge inward, in half gaps. Give this or the height.
        overshoot: Above 0, the shim is TM-710's wider one, whose field peaks at
            (1 + overshoot) B0 before it falls.

    Returns:
        A `RectangularShim`, with its `width`, `height`, `profile(x)` and `overhang(flatness)`.

    Raises:
        InputError: If no Rose shim has that size.

    Example:
        >>> import poleshim
        >>> poleshim.rose_shim(height=0.1)
        <RectangularShim width=0.187929, height=0.1>
    """
    if not 0 <= overshoot <= 0.1:
        raise InputError(
            f"the overshoot {overshoot:g} is not between 0 and 0.1",
            mend="Give the peak's excess over B0, such as 1e-4",
        )
    lack = overshoot * (2 + overshoot) / (1 + overshoot) ** 2

    def shim(log_face: float) -> RectangularShim:
        # g² = 1/R² has a double root on the median plane. For R = 1 this is t2 = t1/(1 + t1).
        face = math.exp(log_face)
        t1 = math.exp(-face)
        step = 2 * math.log1p(overshoot) + math.log1p(t1 + 2 * math.sqrt(lack * t1))
        return RectangularShim(face, step)

    return shim_of_size("Rose", shim, _ROSE_SPANS, height, width)


def ring_width(width: float, radius: float, *, inner: bool = False) -> float:
    """TM-710's width for a ring shim at a pole's outer or `inner` edge of this `radius`.

    It is a first-order argument; `results/abacus/ring.csv` has its error.
    """
    if not radius > width:
        raise InputError(f"the radius of {radius:g} half gaps is not larger than the shim's width")
    return radius * math.expm1(width / radius) if inner else -radius * math.expm1(-width / radius)
