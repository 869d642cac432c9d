"""Search one family of poles, round the result to the machining step, and check it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.check import Verdict, check_pole
from poleshim.design.model import Family, Model
from poleshim.design.optimiser import Dimension, Evaluate, SearchSpace, Trial, minimise, next_point
from poleshim.design.restarts import PRECISION, narrowest
from poleshim.design.specification import Specification
from poleshim.geometry import Case
from poleshim.quality.region import good_points
from poleshim.quality.strength import warn_of_tip_field

ERROR_SHARE = 0.1
FINEST, COARSEST = 1e-7, 1e-4
"""The search's tolerance is this share of the flatness, within these ends."""

ATTEMPTS = 5
"""Rounds of searching and checking. Each adds the fields that failed, or tightens the bound."""

COARSE_STEP = 0.02
"""A dimension whose step is more than this share of it is rounded before the others."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """The dimensions `x` of a family, in half gaps, with the check's verdict on their case.

    `smooth` is the optimum before it was rounded.
    """

    family: Family
    x: Floats
    smooth: Trial
    verdict: Verdict
    holds: bool

    @property
    def rank(self) -> tuple[bool, float]:
        """Smaller is better."""
        return (False, self.x[0]) if self.holds else (True, self.verdict.flatness.value)

    def limits_met(self, share: float) -> list[tuple[Dimension, str]]:
        """The dimensions that lie within a `share` of their size of their `smallest` or `largest`
        value, each with that word."""
        space, x = self.family.space, self.smooth.x
        return [
            (dimension, end)
            for dimension, value, size in zip(space.dimensions, x, space.sizes(x), strict=True)
            for end, limit in (("smallest", dimension.low), ("largest", dimension.high))
            if abs(value - limit) <= share * size
        ]


@dataclass(frozen=True)
class Search:
    """What the searches of one design share. `tick` is called at each trial, and `export` turns a
    case into the one that is handed over, and so is checked."""

    specification: Specification
    half_gap: float
    tick: Callable[[], object]
    export: Callable[[Case], Case] = lambda case: case

    def __post_init__(self) -> None:
        warn_of_tip_field(self.specification.fields[-1], asked=True)

    @property
    def bound(self) -> float:
        """The flatness that the searches aim at."""
        return max(self.specification.flatness * (1 - self.specification.margin), FINEST / 10)

    @property
    def tolerance(self) -> float:
        """The tolerance of the searches' meshes."""
        return min(max(ERROR_SHARE * self.specification.flatness, FINEST), COARSEST)

    @property
    def first_fields(self) -> list[float]:
        """The range's ends, and its middle if it is long. The check adds any other that matters."""
        low, high = self.specification.fields[0], self.specification.fields[-1]
        return sorted({low, high, *([(low + 2 * high) / 3] if high - low > 0.3 else [])})

    def points(self, case: Case) -> Floats:
        """The points that the searches watch."""
        return good_points(case, self.specification.good_field, self.specification.good_height)

    def explore(self, family: Family, starts: Sequence[Floats], scatter: int = 0) -> Trial:
        """Roughly, the best of the optima that `restarts.narrowest` finds."""
        return narrowest(self._rough(family, starts[0]), family.space, starts, scatter)

    def descend(self, family: Family, start: Floats) -> Trial:
        """Roughly, the optimum that is reached from `start`."""
        return minimise(self._rough(family, start), family.space, start, precision=PRECISION)

    def _rough(self, family: Family, x: Floats) -> Evaluate:
        x = np.clip(x, *family.space.bounds)
        return self._evaluator(family, x, self.first_fields, self.bound)

    def settle(self, family: Family, start: Floats) -> Candidate:
        """From near an optimum to a rounded pole that passes the check, or comes nearest."""
        fields, bound, flatness = self.first_fields, self.bound, self.specification.flatness
        tried = []
        for _ in range(ATTEMPTS):
            evaluate = self._evaluator(family, start, fields, bound)
            smooth = minimise(evaluate, family.space, start, share=0.1)
            trial = self._rounded(evaluate, family.space, smooth)
            verdict = check_pole(self.export(family.draw(trial.x)), self.specification)
            self.tick()
            holds = bool(verdict.bounds.max() <= flatness)
            tried.append(Candidate(family, trial.x, smooth, verdict, holds))
            missed = _fields_over(verdict, 1.03 * bound * max(trial.worst, 1.0), fields)
            if not missed and (holds or not trial.holds):
                return tried[-1] if holds else min(tried, key=lambda candidate: candidate.rank)
            if not missed:
                bound *= 0.98 * flatness / verdict.bounds.max()
            fields, start = sorted([*fields, *missed]), smooth.x
        best = min(tried, key=lambda candidate: candidate.rank)
        return replace(best, smooth=replace(best.smooth, cut_short=True))

    def _evaluator(
        self, family: Family, x: Floats, fields: Sequence[float], bound: float
    ) -> Evaluate:
        model = Model(family, self.points(family.draw(x)), fields, self.tolerance)

        def evaluate(x: Floats) -> Trial:
            values, slopes = model(x)
            self.tick()
            return Trial(x, values.ravel() / bound, slopes.reshape(-1, len(x)) / bound)

        return evaluate

    def _rounded(self, evaluate: Evaluate, space: SearchSpace, trial: Trial) -> Trial:
        """The best point nearby whose dimensions are whole steps."""
        grid = self.specification.step_for(self.half_gap) / self.half_gap
        sizes = space.sizes(trial.x)
        for k in np.argsort(sizes):
            if k and grid > COARSE_STEP * sizes[k]:
                x = next_point(trial, space, np.maximum(0.2 * space.sizes(trial.x), grid), grid)
                space = space.limited(int(k), x[k], x[k])
                trial = minimise(evaluate, space, x)
        tried: list[Trial] = []
        for attempt in range(6):
            reach = np.maximum(0.03 / 2**attempt * sizes, 1.5 * grid)
            reach[0] = max(0.2 * sizes[0], 2.5 * grid)
            x = next_point(trial, space, reach, grid)
            if any(np.allclose(x, old.x, rtol=0, atol=grid / 2) for old in tried):
                break
            tried.append(trial := evaluate(x))
            if trial.holds:
                break
        return min(tried, key=lambda candidate: candidate.rank)


def _fields_over(verdict: Verdict, allowed: float, known: Sequence[float]) -> list[float]:
    """The field with the highest deviation and that with the lowest, if they are new and over."""
    values = np.array([deviation.value for deviation in verdict.deviations])
    worst = {
        verdict.fields[int((sign * values).max(axis=1).argmax())]
        for sign in (1, -1)
        if (sign * values).max() > allowed
    }
    return sorted(worst - set(known))
