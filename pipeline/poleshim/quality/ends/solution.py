"""What a designer reads from a straight magnet at one excitation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from poleshim import limits
from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.estimates import Estimate, Samples
from poleshim.fem.prisms.space import gauss_line
from poleshim.fem.saturation import Saturation
from poleshim.fem.solution import as_points
from poleshim.geometry.aperture import median_line
from poleshim.geometry.points import Point, in_millimetres, xy
from poleshim.geometry.straight import StraightMagnet
from poleshim.quality import survey
from poleshim.quality.ends.field import EndsField
from poleshim.quality.harmonics import Harmonics, coefficients
from poleshim.quality.readings import check_flatness
from poleshim.rounding import brief

CHUNK = 20_000
"""Points are evaluated this many at a time, which bounds the memory."""

LEAST_CLEARANCE = 0.05
"""Half gaps. The integrated field is given only this far or further from iron and coils."""

FADED = 1e-3
"""The profile along z goes on until the main harmonic has fallen below this share for good."""


@dataclass(frozen=True, eq=False)
class AxialProfile:
    """The harmonics along the beam, from the magnet's middle outward.

    Attributes:
        z: The distances from the middle, in m.
        normal: B_n on the reference circle in tesla, as an `Estimate` with a row for each z and a
            column for each n from 1. They are those of the field along the circle. Where the field
            changes along z they do not scale with the radius as a long magnet's do.
        skew: A_n, likewise.
    """

    z: Floats
    normal: Estimate[Floats]
    skew: Estimate[Floats]

    def __repr__(self) -> str:
        return brief(self, stations=len(self.z), reach=float(self.z[-1]))


@dataclass(frozen=True, eq=False)
class EndsSolution:
    """A straight magnet at one excitation. Get it from `solve_ends`.

    Attributes:
        scale: The factor on the case's currents.
        central: The `Harmonics` at z = 0.
        integrated: Those of the field integrated over all z. Their `normal` and `skew` are in T m.
        saturation: How far each region of steel is saturated, as in `Solution.saturation`.
    """

    scale: float
    central: Harmonics
    integrated: Harmonics
    saturation: Sequence[Saturation]
    _field: EndsField

    def __repr__(self) -> str:
        return brief(self, scale=self.scale, integral=self.integral, length=self.effective_length)

    @property
    def unknowns(self) -> int:
        """The size of the last system of equations."""
        return self._field.solids[0].space.size

    @property
    def newton_steps(self) -> int:
        """The number of Newton steps on the last mesh, at the highest order."""
        return self._field.solids[0].steps

    def _main(self, b: Floats) -> float:
        """The main harmonic of a field on the circle: its normal part, unless it is skew."""
        n, series = self.central.main, self.central
        term = coefficients(b, n)[-1]
        is_skew = abs(series.skew.value[n - 1]) > abs(series.normal.value[n - 1])
        return float(term.imag if is_skew else term.real)

    @property
    def central_field(self) -> Estimate[float]:
        """The main harmonic at the reference radius at z = 0, with its sign, in tesla."""
        return self._field.central.derive(self._main)

    @property
    def integral(self) -> Estimate[float]:
        """The same integrated over all z, in T m."""
        return self._field.integrated.derive(self._main)

    @cached_property
    def effective_length(self) -> Estimate[float]:
        """The integral over the central field, in m."""
        parts = self._field.integrated, self._field.central
        deviations = np.stack([part.deviations for part in parts], axis=1)
        both = Samples(self._field.circle, np.array([part.b for part in parts]), deviations)
        return both.derive(lambda b: self._main(b[0]) / self._main(b[1]))

    @cached_property
    def fringe_integral(self) -> Estimate[float] | None:
        """A dipole's FINT, for an HGAP of the survey's `half_gap`; None for other magnets. It is
        ∫ B (B0 − B) dz / (2 HGAP B0²) along the axis, from the middle outward through one end."""
        if self.central.main != 1:
            return None
        magnet, (t, weights) = self._field.magnet, gauss_line(6, 3)
        planes = self._field.solids[0].space.mesh.planes
        z = np.r_[0, (planes[:-1, None] + np.diff(planes)[:, None] * t).ravel()]
        steps = np.r_[0, np.outer(np.diff(planes), weights).ravel()]

        def integral(b: Floats) -> float:
            share = b[:, :2] @ b[0, :2] / (b[0, :2] @ b[0, :2])
            return float(steps @ (share * (1 - share))) / (2 * magnet.half_gap)

        return self._field.at(np.c_[np.tile(magnet.case.centre, (len(z), 1)), z]).derive(integral)

    @cached_property
    def profile(self) -> AxialProfile:
        """The harmonics along the beam: `z`, and `normal` and `skew` with a column for each n."""
        magnet, planes = self._field.magnet, self._field.solids[0].space.mesh.planes
        z = np.interp(np.arange(0, len(planes) - 1, 1 / 12), np.arange(len(planes)), planes)
        found = self._field.terms_along(z)
        main = np.hypot(*found.b[:, self.central.main - 1].T)
        last = max(z[main > FADED * main[0]].max(), magnet.half_length + 3 * magnet.half_gap)
        terms, kept = found.derive(lambda b: b), z <= last
        normal, skew = (Estimate(terms.value[kept, :, k], terms.error[kept, :, k]) for k in (0, 1))
        return AxialProfile(z[kept], normal, skew)

    @property
    def direction(self) -> Point:
        """The unit vector along a dipole's median plane."""
        across = complex(-1j * np.round(np.exp(1j * self._field.magnet.poles.angle), 12))
        return xy((across if (across.real or across.imag) > 0 else -across) + 0.0)

    @cached_property
    def median(self) -> Samples | None:
        """A dipole's integrated Bx and By in T m along its median plane, on both sides of the
        centre and as far as the poles reach; None for other magnets. The centre comes first."""
        if self.central.main != 1:
            return None
        magnet, step = self._field.magnet, np.array(self.direction)
        reach = abs((median_line(magnet.section, self.direction) - magnet.case.centre) @ step).max()
        offsets = np.linspace(0, reach, 1 + min(math.ceil(8 * reach / magnet.half_gap) + 30, 250))[
            1:
        ]
        sides = [magnet.case.centre + np.outer(sign * offsets, step) for sign in (-1, 1)]
        room = LEAST_CLEARANCE * magnet.half_gap
        sides = [s[np.logical_and.accumulate(magnet.clearance(s) > room)] for s in sides]
        return self._field.integrated_at(np.vstack([magnet.case.centre, *sides]))

    @public
    def good_field(self, flatness: float = 1e-3) -> survey.GoodField | None:
        """The half-width within which a dipole's integrated field is flat; None for other magnets.

        Args:
            flatness: The bound on the integrated field's size over that at the centre, less 1.

        Returns:
            The half-width of the narrower side in m, as an `Estimate`. If the field is still good
            where the poles end, its `limit` says so.
        """
        check_flatness(flatness)
        if not (line := self.median):
            return None
        offsets, sides = (line.points - line.points[0]) @ self.direction, []
        for sign in (-1, 1):
            rows = np.flatnonzero(sign * offsets >= 0)
            side = _finer(Samples(line.points[rows], line.b[rows], line.deviations[:, rows]))
            found = survey.reach(side, flatness)
            is_flat = abs(survey.relative_field(side.b)).max() <= flatness
            limit = "the end of the poles" if is_flat else None
            sides.append(survey.GoodField(found.value, found.error, limit))
        return min(sides, key=lambda side: side.value)

    def integrate(self, points: ArrayLike) -> Samples:
        """The field integrated over all z, along straight lines.

        Args:
            points: The (x, y) pairs that the lines run through, in metres.

        Returns:
            The `points`, and `b` (n, 2) and its `error` in T m.
        """
        lines, magnet = as_points(points), self._field.magnet
        is_far = np.hypot(*(lines - magnet.case.centre).T) > magnet.radius / 1.5
        bad = is_far | (magnet.clearance(lines) < LEAST_CLEARANCE * magnet.half_gap)
        if bad.any():
            raise InputError(
                f"the line through {in_millimetres(lines[bad.argmax()])} does not run through the "
                "magnet clear of its iron and its coils",
                place=f"point {bad.argmax() + 1}",
            )
        return self._field.integrated_at(lines)

    def sample(self, points: ArrayLike) -> Samples:
        """The field at any points. Each has its own error, which is larger than the integral's.

        Args:
            points: (x, y, z) triples, in metres, on any side of the symmetry planes.

        Returns:
            The `points`, and `b` (n, 3) and its `error` in tesla.
        """
        asked = checked_triples(self._field.magnet, points)
        parts = [self._field.at(asked[k : k + CHUNK]) for k in range(0, len(asked), CHUNK)]
        deviations = np.concatenate([part.deviations for part in parts], axis=1)
        return Samples(asked, np.concatenate([part.b for part in parts]), deviations)


def field_of(solution: EndsSolution) -> EndsField:
    """What is behind a solution. It is no part of the public interface."""
    return solution._field


def checked_triples(magnet: StraightMagnet, points: ArrayLike) -> Floats:
    """The caller's points as an array (n, 3). They must lie near the magnet."""
    try:
        array = np.array(points, float, ndmin=2)
    except (TypeError, ValueError):
        array = np.empty((0, 0))
    if array.ndim != 2 or array.shape[1] != 3 or not len(array) or not np.isfinite(array).all():
        raise InputError("they are not (x, y, z) triples of finite numbers", place="points")
    limits.enforce(len(array), limits.POINTS, "points", "Ask for fewer at a time")
    across, along = 2 * magnet.radius, magnet.reach + 2 * magnet.radius
    bad = (np.hypot(*(array[:, :2] - magnet.case.centre).T) > across) | (abs(array[:, 2]) > along)
    if bad.any():
        raise InputError(
            f"it is too far from the magnet: the field is given within {1e3 * across:.4g} mm of "
            f"the axis and {1e3 * along:.4g} mm of the middle",
            place=f"point {bad.argmax() + 1}",
            mend="Check the points' unit",
        )
    return array


def _finer(side: Samples) -> Samples:
    """Samples along a line, at many more points, by the cubic through the nearest four."""
    known = np.hypot(*(side.points - side.points[0]).T)
    wanted = np.linspace(0, known[-1], 1001)
    near = np.clip(np.searchsorted(known, wanted) - 2, 0, len(known) - 4)[:, None] + np.arange(4)
    powers = ((known[near] - wanted[:, None]) / known[-1])[..., None] ** np.arange(4)
    weights = np.linalg.inv(powers)[:, 0]

    def spread(values: Floats) -> Floats:
        return np.einsum("nk,...nkc->...nc", weights, values[..., near, :])

    return Samples(spread(side.points), spread(side.b), spread(side.deviations))
