"""The field that a specification wants of a dipole, and how far a solved one is from it."""

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.design.specification import Specification
from poleshim.errors import InputError
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.symmetry import fold, mirror_axes
from poleshim.quality.harmonics import UNITS, circle_points, coefficients
from poleshim.quality.region import good_points, wanted_rise
from poleshim.quality.survey import reference_radius, relative_field


class WantedField:
    """Where the field of magnets like `case` is read: at the `good` points, which may be `dense`,
    and on a circle if harmonics are limited. `points` and `sides` are as a `Measurer` has them."""

    def __init__(self, asked: Specification, case: Case, dense: bool) -> None:
        self.asked, self._zonal = asked, case.axisymmetric
        self.good = good_points(
            case, asked.good_field, asked.good_height, density=4 if dense else 1
        )
        self._wanted = wanted_rise(case, self.good, asked.slope)
        self.radius = reference_radius(case, asked.radius) if asked.radius else 0.0
        self.points, self.sides = self.good, np.ones_like(self.good)
        if asked.harmonics:
            self.radius = reference_radius(case, asked.radius)
            circle = circle_points(case.centre, self.radius, zonal=self._zonal)
            images, self._back = fold(case, circle)
            beyond = np.abs(images - circle) > 1e-9 * clear_radius(case)
            self.points = np.vstack([self.good, images])
            self.sides = np.vstack([self.sides, np.where(beyond, -1.0, 1.0)])
        self._skew = np.array([name[0] == "a" for name in asked.harmonics], bool)
        self._orders = np.array([int(name[1:]) for name in asked.harmonics], int)
        if asked.harmonics and not (asked.flatness or self._possible(case).any()):
            raise InputError(
                f"the magnet's symmetry forbids {', '.join(asked.harmonics)}, so any pole will do",
                place="harmonics",
                mend="Limit b3 as well, or give a flatness",
            )
        self.weights = asked.limit / np.array([*asked.harmonics.values()])
        """The factors that bring each harmonic's limit to the specification's one `limit`."""

    def _possible(self, case: Case) -> Flags:
        """Which of the limited terms the magnet can have if it is built as drawn."""
        mirrors, odd = mirror_axes(case), self._orders % 2 == 1
        if case.axisymmetric:
            return ~self._skew & (odd | (1 not in mirrors))
        return (~self._skew | (1 not in mirrors)) & ((odd != self._skew) | (0 not in mirrors))

    def deviation(self, b: Floats) -> Floats:
        """|B| less the wanted field, over B0, at the good points. They are the first of `b`."""
        return relative_field(b[: len(self.good)]) - self._wanted

    def units(self, b: Floats) -> Floats:
        """The limited harmonics. b2 is counted from that of the wanted gradient."""
        circle = np.einsum("nij,nj->ni", self._back, b[len(self.good) :])
        terms = coefficients(circle, max(self._orders.max(), 2), zonal=self._zonal)
        terms = terms / terms[0].real
        terms[1] -= self.asked.slope * self.radius
        return UNITS * np.where(
            self._skew, terms[self._orders - 1].imag, terms[self._orders - 1].real
        )

    def errors(self, b: Floats) -> Floats:
        """All that must stay within the limit: the deviations if a flatness is asked for, and then
        the weighted harmonics."""
        flat = self.deviation(b) if self.asked.flatness else np.empty(0)
        return np.r_[flat, self.weights * self.units(b)] if self.asked.harmonics else flat
