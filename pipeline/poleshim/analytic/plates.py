"""The shim of an electrostatic plate, whose surface field is bounded everywhere.

A conductor is an equipotential, as ideal iron is, so the maps of `edge_map` hold with E for B. But
Planche's rounded shim meets the plate's side in a corner, where the field has no bound. This shim
has a square step up from the face, from t2 to t1. From there to t = 1, where it joins the side, its
nose has the same field k E0 at every point. With

    s = (√(1 − t) − √(t1 − t))/(√(1 − t) + √(t1 − t))

the air becomes half of the unit disc, and the nose its rim. With s2 = s(t2), the field is

    (E/E0)² = 1/g² = k² s (s2 − s)/(1 − s2 s)

Its size is k² on the rim and less inside, so no part of the plate has more than the nose. On the
median plane it peaks at the s* for which s2 = 2 s*/(1 + s*²), and there E/E0 = k s*. Rose's
condition puts that peak deep in the gap, at t = 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from poleshim.analytic.edge_map import EdgeMap, power
from poleshim.arguments import public
from poleshim.arrays import Complexes, Floats
from poleshim.errors import ComputationError, InputError

LEAST_RATIO = 1.001
"""The least surface field, over the peak of the field on the median plane. The shim is then only
0.0002 half gaps high. As the ratio goes to 1 it vanishes, and the overhang grows without bound."""

MOST_RATIO = 10.0
"""The most, likewise. The shim is then a fin 0.01 half gaps thick, and no thinner one saves more
than 0.006 half gaps of overhang."""

END_SPACING = 0.18
"""At the ends of the nose its points turn by this share of their mean angle. A spline through them
raises the field most there, by about 0.1 % and in proportion to this. The points' distance goes
like its square, and is already down to a millionth of a half gap."""

MOST_OVERSHOOT = 0.1
"""No flatness of any use allows more."""


@dataclass(frozen=True, repr=False)
class PlateShim(EdgeMap):
    """The rounded edge of an electrostatic plate, with its shim. Get one from `plate_shim`.

    Lengths are in half gaps, and run inward from the plate's side.

    Attributes:
        field: E0, deep in the gap, in V/m.
        surface_limit: The most that the surface may bear, in V/m.
        tip_field: The field on the shim's whole nose, over E0. No other point has more.
        peak: The largest E/E0 on the median plane.
    """

    field: float
    surface_limit: float
    tip_field: float
    peak: float = 1.0

    @property
    def surface_field(self) -> float:
        """The largest field anywhere on the plate, in V/m."""
        return self.field * self.tip_field

    @cached_property
    def _rim_gap(self) -> float:
        """1 − s2, which is too small for a subtraction if the limit is low."""
        star = self.peak / self.tip_field
        return (1 - star) ** 2 / (1 + star**2)

    @cached_property
    def _knots(self) -> Floats:
        """They follow from s at t = 0, which is the root of E = E0 on the gap's side of s*."""
        k, star, gap = self.tip_field, self.peak / self.tip_field, self._rim_gap
        spread = math.sqrt((self.peak**2 - 1) * (1 - (star / k) ** 2))
        deep = (star * (1 + k**-2) + spread / k) / (1 + star**2)
        t1 = ((1 - deep) / (1 + deep)) ** 2
        return np.log([t1 - (1 - t1) * gap**2 / (4 * (1 - gap)), t1, 1.0])

    def _factor(self, w: Floats) -> Complexes:
        """g is in proportion to (1/s − s2)/√(t2 − t)."""
        root = math.exp(self._knots[1] / 2)
        outer, inner = power(w[2], 0.5), root * power(w[1], 0.5)
        above_one = 2 * inner * (outer + inner) / (1 - root**2)
        deep = 2 * root / (1 - root)
        return (above_one + self._rim_gap) / (deep + self._rim_gap) * power(w[0], -0.5)

    def _nose(self, turned: Floats) -> Floats:
        """Points (n, 2) of the nose, as the distance inward and the height, at the angles `turned`
        along the rim of the disc, from 0 to π."""
        t1 = math.exp(self._knots[1])
        steps = self._along(1, np.log1p((1 - t1) / t1 * np.sin(turned / 2) ** 2))
        z = self.width + self._sides()[0] + steps
        return np.c_[z.real, -z.imag]

    def _heading(self, turned: float) -> float:
        """The angle by which the nose has turned there, from 0 at the step to π at the side."""
        s2 = 1 - self._rim_gap
        return turned + math.atan2(s2 * math.sin(turned), 1 - s2 * math.cos(turned))

    @cached_property
    def tip(self) -> tuple[float, float]:
        """The point that is nearest to the other plate: its distance inward, and its height."""
        level = brentq(lambda turned: self._heading(turned) - math.pi / 2, 0, math.pi, xtol=1e-14)
        inward, height = self._nose(np.array([level]))[0].tolist()
        return inward, height

    @cached_property
    def height(self) -> float:
        """How far the shim stands into the gap, in half gaps."""
        return self.tip[1]

    @property
    def side_start(self) -> float:
        """How far behind the face the nose joins the straight side, in half gaps. It is negative
        if that is in front of the face."""
        return float(self._sides().sum().imag)

    @public
    def outline(self, points: int = 81) -> Floats:
        """The outline from the foot of the step to the plate's side, as `points` rows of the
        distance inward from the side and the height, in half gaps.

        The first two rows are the step, and the others lie on the nose. They crowd towards its
        ends, where the curvature has no bound, and in bends.
        """
        if points < 4:
            raise InputError("it is less than 4", place="points")
        # At a low limit the nose is long and flat, and its length goes like the angle's logarithm.
        stretched = np.linspace(0, math.asinh(math.pi / self._rim_gap), 2001)
        dense = self._rim_gap * np.sinh(stretched)
        measure = stretched + np.array([self._heading(turned) for turned in dense])
        even = np.linspace(0, 1, points - 1)[1:-1]
        shares = END_SPACING * even + (1 - END_SPACING) * np.sin(np.pi / 2 * even) ** 2
        nose = self._nose(np.interp(shares * measure[-1], measure, dense))
        step = [[self.width, 0.0], [self.width, -float(self._sides()[0].imag)]]
        return np.r_[step, nose, [[0.0, -self.side_start]]]


@public
def plate_shim(field: float, surface_limit: float, *, overshoot: float = 0.0) -> PlateShim:
    """The shim of two wide electrostatic plates that needs the least overhang within a limit on
    the field at their surface.

    The limit holds on the face, the shim, the edge and the straight side behind it. The whole nose
    of the shim is at the limit, up to ten times the gap's field.

    Args:
        field: That deep in the gap, in V/m.
        surface_limit: The most that any point of the plate may have, in V/m.
        overshoot: The peak of E/E0 − 1 allowed on the median plane. It shortens the overhang for
            any flatness that is no smaller.

    Returns:
        A `PlateShim`, with its `width`, `height`, `outline()`, `surface_field`, `profile(x)` and
        `overhang(flatness)`. Its lengths are in half gaps.

    Raises:
        ComputationError: If the limit is under 1.001 times the gap's field.

    Example:
        >>> import poleshim
        >>> shim = poleshim.plate_shim(field=2e6, surface_limit=5e6)
        >>> round(shim.width, 3), round(shim.height, 3), round(shim.overhang(1e-3), 3)
        (0.174, 0.119, 0.969)
    """
    for place, value in (("field", field), ("surface_limit", surface_limit)):
        if not 0 < value < math.inf:
            raise InputError("it is not a positive field", place=place, mend="Give its size in V/m")
    if not 0 <= overshoot <= MOST_OVERSHOOT:
        raise InputError(
            f"the overshoot {overshoot:g} is not between 0 and {MOST_OVERSHOOT:g}",
            mend="Give a little less than the flatness, such as 8e-5",
        )
    peak = 1 + overshoot
    least = LEAST_RATIO * peak * field
    if surface_limit < least * (1 - 1e-5):  # so that the message's own figure is accepted
        raise ComputationError(
            f"no shim keeps the surface within {surface_limit / 1e6:.6g} MV/m. The flat face has "
            f"the gap's {field / 1e6:.6g} MV/m, and the least that its edge can have is "
            f"{least / 1e6:.6g} MV/m. Raise the limit, or lower the gap's field to "
            f"{surface_limit / 1e6 / (LEAST_RATIO * peak):.6g} MV/m at most"
        )
    return PlateShim(field, surface_limit, min(surface_limit / field, MOST_RATIO * peak), peak)
