"""The shim that gives a magnet of fixed width its widest good field, at one central field.

Lengths are in half gaps. The overhang is the pole's half-width less that of its good field, and the
ripple is the largest |B/B0 − 1| inside the good field.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from poleshim.abacus.valley import Valley, valley_of
from poleshim.arrays import Floats
from poleshim.design import guess
from poleshim.design.flatness import flatness_measurer, solve_at
from poleshim.design.model import NUDGE, Family, Model
from poleshim.design.optimiser import SLACK, Dimension, SearchSpace, Trial, minimise
from poleshim.design.shapes import shape_named
from poleshim.design.specification import LOWEST, NARROWEST, TALLEST
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.quality.survey import deviation, reach
from poleshim.templates.dipoles import Dipole
from poleshim.tolerances.workshop import with_steel_scaled

BAND = 0.8
"""The optimum's ripple takes this share of the flatness, so that a small error cannot cut the good
field short."""

PRECISION, TRUSTED = 3e-3, 0.03
"""A search ends when it is this close to the least overhang, which is the last digit worth cutting;
or when its step is under this share of each size, for which the slopes are accurate."""

SEARCH_SLACK = 5.0
"""A search's meshes may be this many times less accurate than the bench's. Its result is measured
again on the bench, and what it then misses by goes into its error."""

DOUBT = 0.05
"""If the measured overhang may exceed the search's by this many half gaps, the search is repeated
on finer meshes."""

LEAST_OVERHANG = 0.4
"""Nearer the edge than this, no shim within the limits holds ±1e-3."""

DECIMALS = (4, 5)
"""A shim's width and height are rounded to these before it is measured."""

TIP_DEPTH = 0.1
"""The tip's field is that in the steel behind the shim's lowest point, at this share of its height.
A rectangular shim's lowest point is the middle of its face."""

TIP_TOLERANCE = 3e-3
"""Of the tip's field, which is quoted to about 0.01 T."""

LINEAR = 0.5
"""Where a valley reaches further than this share of the shim's size, slopes no longer give the
tip's field at its ends, and they are solved."""

_SHARES = np.sin(np.linspace(0, np.pi / 2, 61))[1:]
"""Where the good field is watched, as shares of its half-width. They crowd towards its end."""


@dataclass(frozen=True)
class Aim:
    """A central `field` in tesla, a `flatness`, and the share of it that the ripple may take."""

    field: float
    flatness: float
    band: float = BAND

    @property
    def ripple(self) -> float:
        """The bound on |B/B0 − 1| in the search."""
        return self.band * self.flatness


def tip_field(solution: Solution) -> Estimate[float]:
    """|B| in the shim's tip, in tesla, of a solution from `Bench.solve_for_tip`."""
    return Estimate(float(np.hypot(*solution.samples.b[0])), solution.error_estimate)


def ends_on_fall(trial: Trial) -> bool:
    """Whether a trial holds its ripple, and its field is low at the good field's end."""
    return trial.holds and bool(trial.ratios[-1] < 0)


@dataclass(frozen=True)
class BestShim:
    """The best shim. The errors of `width` and `height` say how far along the `valley` of equally
    good shims the true optimum may lie: the two belong together, to all their digits.

    `trial` is where the search for the `aim` ended; its overhang is that for the aim's ripple.
    """

    width: Estimate[float]
    height: Estimate[float]
    overhang: Estimate[float]
    tip_field: Estimate[float]
    aim: Aim
    trial: Trial
    valley: Valley

    @property
    def ends_on_fall(self) -> bool:
        """Whether the good field ends where the field falls towards the pole's edge, as is usual,
        and not where it rises under the flat face."""
        return ends_on_fall(self.trial)

    @property
    def size(self) -> Floats:
        """The width and the height."""
        return np.array([self.width.value, self.height.value])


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

    @property
    def widest(self) -> float:
        """The widest shim: it leaves a little of the flat face."""
        return 0.95 * self.half_width

    @cached_property
    def line(self) -> Floats:
        """Where the field is watched on the median plane, from the centre."""
        end = self.half_width - LEAST_OVERHANG
        return np.linspace(0, end, 1 + int(end / 0.1))

    def case(self, size: Sequence[float] | Floats) -> Case:
        """The magnet with a shim of this width and height; with zeros, without one."""
        if not all(size):
            return replace(self.magnet, shim="none").case()
        shim = shape_named(self.shape).smooth_parameters(size, self.magnet.half_gap)
        return replace(self.magnet, **shim).case()

    def solve(
        self, size: Sequence[float] | Floats, fields: Sequence[float], steel: float = 1.0
    ) -> list[Solution]:
        """The magnet with this shim at each of the central fields. The polarisation of its `steel`
        is multiplied by that factor."""
        case, points = with_steel_scaled(self.case(size), steel), self.points(self.line)
        return solve_at(case, points, fields, self.tolerance, self.fineness)

    def overhang(self, solution: Solution, flatness: float) -> Estimate[float]:
        """The overhang for a flatness."""
        dense = solution.sample(self.points(np.linspace(0, self.half_width, 401)))
        good, gap = reach(dense, flatness), self.magnet.half_gap
        return Estimate(self.half_width - good.value / gap, good.error / gap)

    def flatness_with(self, best: BestShim) -> Estimate[float]:
        """The largest |B/B0 − 1| that another magnet's `best` shim gives this one, short of that
        magnet's overhang. The error covers that shim's valley, and its overhang's error."""
        size, field = np.minimum(best.size, (self.widest, TALLEST)), best.aim.field
        x = np.linspace(0, self.half_width - best.overhang.value, 121)
        (solution,) = self.solve(size, [field])
        found = deviation(solution.sample(self.points(x)))
        slopes = self._slopes(solution, size, lambda _: self.points(x)) / field
        moves = best.valley.spread(np.c_[0 * x, slopes])
        moves[-1] += abs(found.value[-1] - found.value[-2]) / x[1] * best.overhang.error
        largest = float(np.abs(found.value).max())
        return Estimate(largest, float((np.abs(found.value) + found.error + moves).max()) - largest)

    def solve_for_tip(
        self, size: Sequence[float] | Floats, fields: Sequence[float]
    ) -> list[Solution]:
        """As `solve`, for `tip_field`. A mesh for the gap is too coarse in the steel beside the
        shim's corners, even for its error estimate to hold there."""
        tolerance = TIP_TOLERANCE / self.fineness**2
        return solve_at(self.case(size), self._tip(size), fields, tolerance, self.fineness)

    def rough_start(self, plain: Solution, aim: Aim) -> Floats:
        """An overhang, a width and a height near the optimum, from the magnet without a shim."""
        sizes, added = guess.thin_shims(
            self.half_width, self.line, TALLEST, shape_named(self.shape)
        )
        outside = np.abs(deviation(plain.samples).value + added) / aim.ripple
        first = (
            np.c_[outside > 1, np.ones(len(sizes), bool)]
            .argmax(axis=1)
            .clip(max=len(self.line) - 1)
        )
        before, after = (outside[np.arange(len(sizes)), first - k] for k in (1, 0))
        good = self.line[first - 1] + self.line[1] * np.clip((1 - before) / (after - before), 0, 1)
        return np.r_[self.half_width - good.max(), sizes[good.argmax()]]

    def optimum(self, aim: Aim, start: Floats) -> BestShim:
        """The best shim, from a `start` of an overhang, a width and a height."""
        trials = Trials(self, aim, SEARCH_SLACK * self.tolerance)
        trial = trials.least(start)
        best = self._measured(trials, trial)
        in_doubt = best.overhang.value + best.overhang.error > trial.x[0] + DOUBT
        if in_doubt and trial.holds and self.tolerance > aim.flatness / 100:
            return replace(self, tolerance=self.tolerance / 5).optimum(aim, trial.x)
        return best

    def _measured(self, trials: "Trials", trial: Trial) -> BestShim:
        size, aim = np.array(list(map(round, trial.x[1:], DECIMALS))), trials.aim
        (solution,), (at_tip,) = (
            self.solve(size, [aim.field]),
            self.solve_for_tip(size, [aim.field]),
        )
        overhang, tip = self.overhang(solution, aim.flatness), tip_field(at_tip)
        places = np.r_[0, (self.half_width - trial.x[0]) * _SHARES]
        fresh = deviation(solution.sample(self.points(places)))
        value, error = (part[1:] / aim.ripple for part in (fresh.value, fresh.error))
        errors = trial.slack + np.hypot(error, value - trial.ratios)
        valley = valley_of(trial, trials, trials.space, errors, PRECISION)
        spreads = valley.spread(np.eye(3)[1:]) + np.abs(size - trial.x[1:])
        if (spreads < LINEAR * size).all():
            drift = float(valley.spread(np.r_[0, self._slopes(at_tip, size, self._tip)[0]]))
        else:
            ends = (self.solve_for_tip(end[1:], [aim.field])[0] for end in trial.x + valley.ends)
            drift = max(abs(end.value - tip.value) + end.error for end in map(tip_field, ends))
        return BestShim(
            Estimate(float(size[0]), float(spreads[0])),
            Estimate(float(size[1]), float(spreads[1])),
            Estimate(overhang.value, overhang.error + valley.off),
            Estimate(tip.value, tip.error + drift),
            aim,
            trial,
            valley,
        )

    def _slopes(
        self, solution: Solution, size: Floats, points: Callable[[Floats], Floats]
    ) -> Floats:
        """The derivatives (points, 2) of |B| by the shim's width and height, while the central
        field is held. The `points` may move with the shim's size."""
        state, nudges = Linearised.of(solution, points(size), hold_field=True), NUDGE * size
        nudged = [state.change(self.case(moved), points(moved)) for moved in size - np.diag(nudges)]
        return (np.hypot(*state.b.T) - np.linalg.norm(state.b + nudged, axis=-1)).T / nudges

    def _tip(self, size: Sequence[float] | Floats) -> Floats:
        width, height = map(float, size)
        depth = TIP_DEPTH * height  # a tip at the pole's very edge is read as far inside that too
        inward = max(shape_named(self.shape).tip(width, height), min(depth, width / 10))
        return self.magnet.half_gap * np.array([[self.half_width - inward, 1 - height + depth]])

    def points(self, x: Floats) -> Floats:
        """In metres, the points of the median plane that are `x` from the centre."""
        return self.magnet.half_gap * np.c_[x, 0 * x]


class Trials:
    """The field over the aim's ripple, along the good field that an overhang leaves, as a function
    of that overhang and of the shim's width and height."""

    def __init__(self, bench: Bench, aim: Aim, tolerance: float) -> None:
        shim = [
            Dimension("width", NARROWEST, bench.widest, NARROWEST),
            Dimension("height", LOWEST, TALLEST, LOWEST),
        ]
        overhang = Dimension("overhang", LEAST_OVERHANG, bench.half_width - 0.1, 1.0)
        self.bench, self.aim, self.space = bench, aim, SearchSpace([overhang, *shim])
        measurer = flatness_measurer(bench.points(bench.line), tolerance, bench.fineness)
        self.model = Model(Family(SearchSpace(shim), bench.case), measurer, [aim.field])

    def __call__(self, x: Floats) -> Trial:
        (values,), (slopes,) = self.model(x[1:])
        return self.trial(x, values, slopes)

    def trial(self, x: Floats, values: Floats, slopes: Floats) -> Trial:
        """The trial at `x`, from B/B0 − 1 on the bench's line and its slopes by the shim's size."""
        curves = CubicSpline(self.bench.line, np.c_[values, slopes] / self.aim.ripple)
        places = (self.bench.half_width - x[0]) * _SHARES
        found, along = curves(places), -_SHARES * curves(places, 1)[:, 0]
        # Where the field rises gently, the usual slack would be worth ten times the precision.
        slack = min(max(PRECISION * abs(float(along[-1])), SLACK / 10), SLACK)
        return Trial(x, found[:, 0], np.c_[along, found[:, 1:]], slack)

    def least(self, start: Floats) -> Trial:
        """The trial of least overhang that is reached from `start`."""
        trial = minimise(self, self.space, start, precision=PRECISION, trusted=self.bench.trusted)
        if trial.cut_short:
            raise ComputationError(
                f"the search for the best shim at {self.aim.field:g} T and "
                f"±{self.aim.flatness:g} ran out of steps"
            )
        return trial
