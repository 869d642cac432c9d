"""Bring a straight magnet's first allowed integrated harmonic to zero, by one size of its ends.

Each size is a new mesh, so each value carries noise as large as its error. The search therefore
takes only wide differences: it climbs a ladder of sizes with rough solves until the sign changes,
closes in on a curve through them, and corrects the result with a few fine solves.
"""

import cmath
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from poleshim.arrays import Floats
from poleshim.design.end_shapes import SMALLEST, EndShape
from poleshim.design.search import Progress
from poleshim.errors import PoleshimWarning
from poleshim.estimates import Estimate
from poleshim.geometry import Ends
from poleshim.geometry.straight import StraightMagnet
from poleshim.quality.ends.solving import EndsSurvey, solve_ends

ROUGH_TOLERANCE, ROUGH_UNITS = 1e-2, 2.0
"""Of a search's solves, on the integral and on the harmonics. The ends make about ten units."""

RUNGS = (0.2, 0.5, 1.0, 1.7, 3.0, 5.0, 8.0)
"""The ladder of sizes, in half gaps over the magnet's order. The harmonic bends over about one of
those, and less the larger the size is."""


STEPS = (1e-3, 5e-4, 1e-4, 5e-5, 1e-5, 5e-6, 1e-6)
"""Metres. A size is a multiple of the coarsest of these that serves."""

NEAR_ENOUGH = 0.5
"""The search ends within this share of the harmonic's tolerance from zero. Rounding the size may
take up half of that."""

MOST_ROUGH, MOST_FINE = 3, 3
"""Solves after the ladder. Where the sign changes, one or two of each kind usually do."""

WIDE = 0.3
"""Two sizes that differ by this share of the larger are far enough apart for a slope."""

SLOPE_ERROR = 0.25
"""A slope whose error is more than this share of it is too vague for a tolerance."""


@dataclass(eq=False)
class Bench:
    """Solves a `magnet` with other ends. The excitations are as `solve_ends` takes them. A fine
    solve has the `tolerance`, and that of the harmonics is `units`."""

    magnet: StraightMagnet
    radius: float
    scales: Sequence[float] | None
    central_fields: Sequence[float] | None
    tolerance: float
    units: float
    progress: Progress | None = None
    stage: str = ""
    _known: dict[Ends, Estimate[Floats]] = field(default_factory=dict)

    @cached_property
    def _phases(self) -> list[complex]:
        """Of B_n + i A_n for the main and the first allowed term, if each is largest at a pole."""
        poles = self.magnet.poles
        return [1j * cmath.exp(-1j * n * poles.order * poles.angle) for n in (1, 3)]

    @property
    def is_skew(self) -> bool:
        """Whether the magnet is turned so that the harmonic is mostly a skew one."""
        return abs(self._phases[1].imag) > abs(self._phases[1].real)

    @property
    def edge_sign(self) -> float:
        """The sign of what iron at the poles' edges adds to the harmonic."""
        main, own = (max(phase.real, phase.imag, key=abs) for phase in self._phases)
        return -math.copysign(1.0, own / main)

    def harmonic(self, survey: EndsSurvey) -> Estimate[Floats]:
        """The harmonic at each excitation of a survey, in units."""
        series, k = [one.integrated for one in survey.solutions], 3 * self.magnet.poles.order - 1
        parts = [one.skew_units if self.is_skew else one.normal_units for one in series]
        return Estimate(*np.array([(part.value[k], part.error[k]) for part in parts]).T)

    def tell(self, stage: str) -> None:
        """Report that a `stage` begins, or that a solve of it is done."""
        self.stage = stage
        if self.progress:
            self.progress(stage)

    def _solved(self, ends: Ends, tolerance: float, units: float) -> EndsSurvey:
        survey = solve_ends(
            replace(self.magnet.case, ends=ends),
            radius=self.radius,
            tolerance=tolerance,
            harmonic_tolerance=units,
            scales=self.scales,
            central_fields=self.central_fields,
        )
        self.tell(self.stage)
        return survey

    def rough(self, ends: Ends) -> Estimate[Floats]:
        """The harmonic from a rough solve. The fine ones warn of what there is to know."""
        if ends not in self._known:
            with warnings.catch_warnings(action="ignore", category=PoleshimWarning):
                survey = self._solved(ends, ROUGH_TOLERANCE, max(ROUGH_UNITS, self.units))
            self._known[ends] = self.harmonic(survey)
        return self._known[ends]

    def fine(self, ends: Ends) -> EndsSurvey:
        """The magnet, solved to the tolerances."""
        return self._solved(ends, self.tolerance, self.units)


def balance(harmonic: Estimate[Floats]) -> Estimate[float]:
    """The middle of a harmonic's range over the excitations. Where it is zero, the largest size of
    the harmonic is as small as a shift can make it."""
    ends = [harmonic.value.argmin(), harmonic.value.argmax()]
    return Estimate(float(harmonic.value[ends].mean()), float(harmonic.error[ends].mean()))


@dataclass(eq=False)
class Nulling:
    """The search for the best `size` of one `shape`. `trials` has the harmonic at each size that
    was solved, and `survey` the fine solve of the best."""

    bench: Bench
    shape: EndShape
    trials: dict[float, Estimate[Floats]] = field(default_factory=dict)
    size: float = 0.0
    survey: EndsSurvey | None = None

    @property
    def harmonic(self) -> Estimate[Floats]:
        """At the best size."""
        return self.trials[self.size]

    @property
    def miss(self) -> Estimate[float]:
        """Its `balance`."""
        return balance(self.harmonic)

    @property
    def is_off(self) -> bool:
        """Whether the best size clearly leaves the harmonic off zero."""
        is_beyond = abs(self.miss.value) > self.miss.error + self.bench.units
        return is_beyond and (bool(self.survey) or self._root(self._curve()) is None)

    def is_better(self, other: "Nulling") -> bool:
        """Whether this clearly does better than another, which is off zero."""
        own, theirs = self.miss, other.miss
        gain = abs(theirs.value) - abs(own.value)
        return bool(self.size) and (not self.is_off or gain > own.error + theirs.error)

    @cached_property
    def _smallest(self) -> float:
        return SMALLEST * self.bench.magnet.half_gap

    def explore(self) -> "Nulling":
        """Find the best size roughly."""
        unit = self.bench.magnet.half_gap / self.bench.magnet.poles.order
        rungs = [rung * unit for rung in RUNGS if rung * unit < (1 - WIDE / 2) * self.shape.largest]
        for size in (0.0, *rungs, self.shape.largest):
            self._try(self._rounded(size, math.inf if size else 0.0, unit / 10))
            if self._root(self._curve()) is not None:
                break
        for _ in range(MOST_ROUGH):
            size, is_null = self._best(self._curve())
            nearest = min(self.trials, key=lambda known: abs(known - size))
            found = balance(self.trials[nearest])
            if abs(nearest - size) <= WIDE / 2 * size or (
                is_null and abs(found.value) < found.error
            ):
                break
            self._try(size)
        if self._root(self._curve()) is not None:
            self.size = min(self.trials, key=lambda size: abs(balance(self.trials[size]).value))
        else:
            self.size = self._least_cut()
        return self

    def finish(self) -> "Nulling":
        """Solve the best size finely, and correct it by what the rough curve missed."""
        curve, surveys = self._curve(), dict[float, EndsSurvey]()
        size = self.size if self._root(curve) is None else self._best(curve)[0]
        for _ in range(MOST_FINE):
            surveys[size] = self.bench.fine(self.shape.draw(size))
            self.trials[size] = self.bench.harmonic(surveys[size])
            miss = balance(self.trials[size]).value
            if abs(miss) <= NEAR_ENOUGH * self.bench.units:
                break
            fine = sorted((known, balance(self.trials[known]).value) for known in surveys)
            sizes, values = np.transpose(fine)

            def corrected(x: Floats, sizes: Floats = sizes, values: Floats = values) -> Floats:
                return curve(x) + np.interp(x, sizes, values - curve(sizes))

            size, is_null = self._best(corrected)
            if size in surveys or not is_null:
                break
        self.size = min(surveys, key=lambda known: abs(balance(self.trials[known]).value))
        self.survey = surveys[self.size]
        self._sharpen_slope()
        return self

    def _sharpen_slope(self) -> None:
        """Solve one more size if a zero's slope is vague and one-sided, or its bend unknown."""
        if not (slope := self.slope) or not self.size or self.is_off:
            return
        nodes, is_vague = self._nodes(), slope.error > SLOPE_ERROR * abs(slope.value)
        if len(nodes) < 3 or (is_vague and max(nodes) == self.size):
            further = (1 + 2 * WIDE) * self.size
            size = further if further <= self.shape.largest else self.size / 2
            if (size := self._rounded(size, math.inf, self.size / 20)) not in self.trials:
                self._try(size)

    def _nodes(self) -> list[float]:
        """The best size, and the nearest two trials that lie wide of it and of each other."""
        nodes = [self.size]
        for size in sorted(self.trials, key=lambda size: abs(size - self.size)):
            if all(abs(size - node) > WIDE * max(size, node) for node in nodes):
                nodes.append(size)
        return nodes[:3]

    def _try(self, size: float) -> None:
        self.trials[size] = self.bench.rough(self.shape.draw(size))

    def _least_cut(self) -> float:
        """The smallest size whose harmonic cannot be told from the best one's."""
        found = {size: balance(harmonic) for size, harmonic in self.trials.items()}
        best = min(found.values(), key=lambda one: abs(one.value))
        allowed = abs(best.value) + min(best.error, self.bench.units)
        return min(size for size, one in found.items() if abs(one.value) <= allowed)

    def _curve(self) -> Callable[[Floats], Floats]:
        """The balance against the size, through the trials so far."""
        sizes = sorted(self.trials)
        values = [balance(self.trials[size]).value for size in sizes]
        if len(sizes) == 1:
            return lambda x: np.full(np.shape(x), values[0])
        return PchipInterpolator(sizes, values)

    def _sizes(self) -> Floats:
        """Many sizes, as far as the curve is known or a little further."""
        return np.linspace(0, min((1 + WIDE) * max(self.trials), self.shape.largest), 4001)

    def _root(self, curve: Callable[[Floats], Floats]) -> int | None:
        """The place among the `_sizes` at which a curve first changes its sign."""
        values = curve(self._sizes())
        crossings = np.flatnonzero(values[:-1] * values[1:] <= 0)
        return int(crossings[0]) if len(crossings) else None

    def _best(self, curve: Callable[[Floats], Floats]) -> tuple[float, bool]:
        """The rounded size at which a curve is nearest to zero, and whether it is zero there."""
        sizes, k = self._sizes(), self._root(curve)
        values, coarsest = curve(sizes), self.bench.magnet.half_gap / 20
        if k is None:
            return self._rounded(float(sizes[abs(values).argmin()]), math.inf, coarsest), False
        room = NEAR_ENOUGH * self.bench.units * sizes[1] / (abs(values[k + 1] - values[k]) or 1.0)
        return self._rounded(float(sizes[k]), room, coarsest), True

    def _rounded(self, size: float, room: float, coarsest: float) -> float:
        """A size that the shape allows, on the largest step that is within `room`."""
        step = next((step for step in STEPS if step <= min(room, coarsest)), STEPS[-1])
        if size < self._smallest / 2:
            return 0.0
        count = min(round(max(size, self._smallest) / step), int(self.shape.largest / step))
        return round(count * step, 9)

    @property
    def slope(self) -> Estimate[float] | None:
        """Of the balance at the best size, in units a metre. It is that of a parabola through the
        nearest trials that lie wide apart, and its error includes a secant's difference."""
        if len(nodes := self._nodes()) == 1:
            return None
        found = [balance(self.trials[size]) for size in nodes]
        values, errors = np.array([(one.value, one.error) for one in found]).T
        offsets = np.array(nodes) - self.size
        weights = np.linalg.inv(np.vander(offsets, increasing=True))[1]
        a, b = (1, 2) if offsets.min() < 0 < offsets.max() else (0, 1)
        slope, secant = weights @ values, (values[b] - values[a]) / (offsets[b] - offsets[a])
        return Estimate(float(slope), float(abs(weights) @ errors + abs(slope - secant)))

    @property
    def size_error(self) -> float:
        """How far the truly best size may lie from the one that was found."""
        miss, slope = self.miss, self.slope
        if slope and not self.is_off and abs(slope.value) > 2 * slope.error:
            return (abs(miss.value) + miss.error) / (abs(slope.value) - slope.error)
        sizes = sorted(self.trials)
        found = [balance(self.trials[size]) for size in sizes]
        excess = [abs(one.value) - one.error - abs(miss.value) - miss.error for one in found]
        rivals = [size for size, over in zip(sizes, excess, strict=True) if over <= 0]
        for (a, low), (b, high) in pairwise(zip(sizes, excess, strict=True)):
            if low * high < 0:
                rivals.append(a + (b - a) * low / (low - high))
        return max(abs(size - self.size) for size in rivals)
