"""The shim that gives a magnet of fixed width its widest good field, at one central field.

Lengths are in half gaps. The overhang is the pole's half-width less that of its good field.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linprog

from poleshim.analytic.rounded import rounded_shim
from poleshim.arrays import Floats
from poleshim.design import guess
from poleshim.design.model import Family, Model, solve_at
from poleshim.design.optimiser import SLACK, Dimension, Space, Trial, minimise
from poleshim.design.specification import LOWEST, NARROWEST, TALLEST
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.fem.survey import deviation, reach
from poleshim.geometry import Case
from poleshim.templates.dipoles import Dipole

BAND = 0.8
"""The optimum's ripple takes this share of the flatness, so that a small error cannot cut the good
field short."""

PRECISION, TRUSTED = 3e-3, 0.03
"""A search ends this close to the least overhang, or with a step of this share of each size."""

SEARCH_SLACK = 5.0
"""A search's tolerance over the bench's. Its result is measured again, and the miss is counted."""

DOUBT = 0.05
"""If the measured overhang may exceed the search's by this, the search is done again finer."""

LEAST_OVERHANG = 0.4
LEAST_GOOD_FIELD, LEAST_GAIN = 2 / 3, 0.2
"""A shim reaches a flatness if it holds it over this half-width, and gains this much on none."""

DECIMALS = (4, 5)
"""A shim's width and height are rounded to these before it is measured."""

TIP_DEPTH = 0.1
"""The tip's field is that in the steel behind the shim's lowest point, at this share of its height.
A rectangular shim's lowest point is the middle of its face."""

_SHARES = np.sin(np.linspace(0, np.pi / 2, 61))[1:]


@dataclass(frozen=True)
class Optimum:
    """The best shim. The errors of `width` and `height` say how far along the valley of equally
    good shims the true optimum may lie: the two belong together, to all their digits."""

    width: Estimate[float]
    height: Estimate[float]
    overhang: Estimate[float]
    tip_field: Estimate[float] | None

    @property
    def size(self) -> Floats:
        """The width and the height."""
        return np.array([self.width.value, self.height.value])

    def or_none(self, plain_overhang: Estimate[float]) -> "Optimum":
        """This shim, or one of no size if it gains little on a pole without any. That happens
        where the field of the plain pole already rises by most of the flatness."""
        if self.overhang.value < plain_overhang.value - LEAST_GAIN:
            return self
        nothing = Estimate(0.0, 0.0)
        return Optimum(nothing, nothing, plain_overhang, None)


@dataclass(frozen=True)
class Bench:
    """A magnet on which shims of one `shape` are tried, and the meshes to try them on."""

    magnet: Dipole
    shape: str
    tolerance: float
    fineness: float = 1.0
    trusted: float = TRUSTED

    @property
    def half_width(self) -> float:
        """The pole's."""
        return self.magnet.pole_half_width / self.magnet.half_gap

    @cached_property
    def line(self) -> Floats:
        """Where the field is watched on the median plane, from the centre."""
        end = self.half_width - LEAST_OVERHANG
        return np.linspace(0, end, 1 + int(end / 0.1))

    def case(self, size: Sequence[float] | Floats) -> Case:
        """The magnet with a shim of this width and height; with zeros, without one."""
        width, height = (self.magnet.half_gap * float(length) for length in size)
        return replace(self.magnet, shim=self.shape, shim_width=width, shim_height=height).case()

    def solve(self, size: Sequence[float] | Floats, fields: Sequence[float]) -> list[Solution]:
        """The magnet with this shim at each of the central fields."""
        points = self._points(self.line)
        return solve_at(self.case(size), points, fields, self.tolerance, self.fineness)

    def overhang(self, solution: Solution, flatness: float) -> Estimate[float]:
        """The overhang for a flatness."""
        dense = solution.sample(self._points(np.linspace(0, self.half_width, 401)))
        good, gap = reach(dense, flatness), self.magnet.half_gap
        return Estimate(self.half_width - good.value / gap, good.error / gap)

    def flatness(self, solution: Solution, overhang: float) -> Estimate[float]:
        """The largest |B/B0 − 1| short of an overhang."""
        x = np.linspace(0, self.half_width - overhang, 121)
        found = deviation(solution.sample(self._points(x)))
        return Estimate(float(np.abs(found.value).max()), float(found.error.max()))

    def tip_field(self, solution: Solution, size: Sequence[float] | Floats) -> Estimate[float]:
        """|B| in the shim's tip, in tesla."""
        share = 0.5
        if self.shape == "rounded":
            model = rounded_shim(height=float(size[1]))
            share = model.tip[0] / model.width
        tip = [self.half_width - share * size[0], 1 - (1 - TIP_DEPTH) * size[1]]
        found = solution.sample(self.magnet.half_gap * np.array([tip]))
        return Estimate(float(np.hypot(*found.b[0])), float(found.error[0]))

    def rough_start(self, plain: Solution, flatness: float) -> Floats:
        """An overhang, a width and a height near the optimum, from the magnet without a shim."""
        sizes, added = guess.thin_shims(self.half_width, self.line, TALLEST, self.shape)
        outside = np.abs(deviation(plain.samples).value + added) / (BAND * flatness)
        first = (
            np.c_[outside > 1, np.ones(len(sizes), bool)]
            .argmax(axis=1)
            .clip(max=len(self.line) - 1)
        )
        before, after = (outside[np.arange(len(sizes)), first - k] for k in (1, 0))
        good = self.line[first - 1] + self.line[1] * np.clip((1 - before) / (after - before), 0, 1)
        return np.r_[self.half_width - good.max(), sizes[good.argmax()]]

    def optimum(self, field: float, flatness: float, start: Floats) -> Optimum:
        """The best shim, from a `start` of an overhang, a width and a height."""
        shim = [
            Dimension("width", NARROWEST, 0.95 * self.half_width, NARROWEST),
            Dimension("height", LOWEST, TALLEST, LOWEST),
        ]
        family, points = Family(Space(shim), self.case), self._points(self.line)
        model = Model(family, points, [field], SEARCH_SLACK * self.tolerance, self.fineness)

        def evaluate(x: Floats) -> Trial:
            values, slopes = model(x[1:])
            curves = CubicSpline(self.line, np.c_[values[0], slopes[0]] / (BAND * flatness))
            places = (self.half_width - x[0]) * _SHARES
            found = curves(places)
            return Trial(x, found[:, 0], np.c_[-_SHARES * curves(places, 1)[:, 0], found[:, 1:]])

        space = Space([Dimension("overhang", LEAST_OVERHANG, self.half_width - 0.1, 1.0), *shim])
        trial = minimise(evaluate, space, start, precision=PRECISION, trusted=self.trusted)
        best = self._measured(trial, space, field, flatness)
        in_doubt = best.overhang.value + best.overhang.error > trial.x[0] + DOUBT
        if in_doubt and trial.holds and self.tolerance > flatness / 100:
            return replace(self, tolerance=self.tolerance / 5).optimum(field, flatness, trial.x)
        return best

    def _measured(self, trial: Trial, space: Space, field: float, flatness: float) -> Optimum:
        size = np.array([round(v, k) for v, k in zip(trial.x[1:], DECIMALS, strict=True)])
        (solution,) = self.solve(size, [field])
        places = np.r_[0, (self.half_width - trial.x[0]) * _SHARES]
        fresh = deviation(solution.sample(self._points(places)))
        value, error = (part[1:] / (BAND * flatness) for part in (fresh.value, fresh.error))
        spread = _spread(trial, space, SLACK + np.hypot(error, value - trial.ratios))
        overhang, tip = self.overhang(solution, flatness), self.tip_field(solution, size)
        # The tip's excess over the central field goes about as the root of the shim's slenderness.
        drift = abs(tip.value - field) * float((spread[1:] / size).sum()) / 2
        width, height = map(
            Estimate, size.tolist(), (spread[1:] + 0.1 ** np.array(DECIMALS)).tolist()
        )
        return Optimum(
            width,
            height,
            Estimate(overhang.value, overhang.error + float(spread[0])),
            Estimate(tip.value, tip.error + drift + 0.01 * field),
        )

    def _points(self, x: Floats) -> Floats:
        return self.magnet.half_gap * np.c_[x, 0 * x]


def _spread(trial: Trial, space: Space, errors: Floats) -> Floats:
    """How far each dimension of the optimum may move if the ratios are off by their `errors`: the
    extent of all shims that may then be as good as the best one."""
    reach = 0.5 * space.sizes(trial.x)
    bounds = (np.clip([trial.x - reach, trial.x + reach], *space.bounds) - trial.x).T

    def extreme(dimension: int, sign: int, band: Floats) -> float:
        ceilings = np.r_[band - trial.ratios, band + trial.ratios]
        cost = sign * np.eye(len(reach))[dimension]
        found = linprog(cost, np.r_[trial.slopes, -trial.slopes], ceilings, bounds=bounds)
        return abs(float(found.x[dimension])) if found.success else float(reach[dimension])

    bounds[0, 1] = worse = extreme(0, 1, 1 - errors) + PRECISION
    better = extreme(0, 1, 1 + errors)
    sides = [max(extreme(k, sign, 1 + errors) for sign in (1, -1)) for k in (1, 2)]
    return np.array([max(better, worse), *sides])
