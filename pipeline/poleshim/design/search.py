"""Search one family of poles, round the result to the machining step, and check it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import approx_fprime

from poleshim.arrays import Floats
from poleshim.design.check import Objective, Verdict, check_pole
from poleshim.design.corners import Box, Linear, WorstCase, check_corners, thick_enough
from poleshim.design.model import Family, Model
from poleshim.design.optimiser import Dimension, Evaluate, SearchSpace, Trial, minimise, next_point
from poleshim.design.restarts import PRECISION, narrowest

ATTEMPTS = 5
"""Rounds of searching and checking. Each adds the fields that failed, or tightens the bound."""

COARSE_STEP = 0.02
"""A dimension whose step is more than this share of it is rounded before the others, which can
then make up for it."""

TIGHTEST = 1e-8
"""No search aims at smaller field errors: they would be lost in the solver's rounding."""

DEPARTURE_WEIGHT = 0.1
"""A departure of 1 from the preferred shape costs as much as a field error of this share of its
limit. So the errors end far inside the limit, unless that takes a very different shape."""

SQUARES_PRECISION = 1e-5
"""A sum of squares is settled to this, so that each field error is within 0.3 % of its limit from
its value at the optimum."""

Progress = Callable[[str], object]
"""Called with the name of the stage, after each trial."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """The dimensions `x` of a family, in half gaps, with the check's verdict on their case.

    `smooth` is the optimum before it was rounded. `built` has the worst that the workshop can make
    of the case, and `linear` how its field errors change. The search had `foreseen` this worst
    error. The family that was `offered` to it still has the lengths that this workshop cannot make.
    """

    family: Family
    x: Floats
    smooth: Trial
    verdict: Verdict
    built: Verdict
    linear: Linear
    holds: bool
    foreseen: float
    offered: Family

    @property
    def rank(self) -> tuple[bool, float]:
        """Smaller is better."""
        return (
            (False, self.smooth.at(self.x).cost) if self.holds else (True, self.built.worst.value)
        )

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


@dataclass
class Search:
    """What the searches of one design share. Dimensions are in units of `half_gap` (metres), and
    end as whole multiples of the machining `step` (metres) if there is one."""

    objective: Objective
    half_gap: float
    step: float | None
    progress: Progress | None = None
    stage: str = ""

    @property
    def bound(self) -> float:
        """The field error that the searches aim at."""
        return max(self.objective.limit * (1 - self.objective.margin), TIGHTEST)

    def tell(self, stage: str | None = None) -> None:
        """Report that a trial is done, or that a new `stage` begins."""
        self.stage = stage or self.stage
        if self.progress:
            self.progress(self.stage)

    def limits_text(self, candidate: Candidate, share: float) -> list[str]:
        """The `Candidate.limits_met`, in words. A limit of zero is a rule of the cut, such as
        that no iron is added, and is left out."""
        return [
            f"the {end} {dimension.name} allowed, {1e3 * self.half_gap * limit:.6g} mm"
            for dimension, end in candidate.limits_met(share)
            if (limit := dimension.low if end == "smallest" else dimension.high)
            or not candidate.family.departure
        ]

    def explore(self, family: Family, starts: Sequence[Floats], scatter: int = 0) -> Trial:
        """Roughly, the best of the optima that `restarts.narrowest` finds."""
        family = self.buildable(family)
        return narrowest(self._rough(family, starts[0]), family.space, starts, scatter)

    def descend(self, family: Family, start: Floats, fields: Sequence[float] = ()) -> Trial:
        """Roughly, the optimum that is reached from `start`; at these `fields`, if any."""
        family = self.buildable(family)
        evaluate = self._rough(family, start, fields)
        return minimise(evaluate, family.space, start, precision=PRECISION)

    def _rough(self, family: Family, x: Floats, fields: Sequence[float] = ()) -> Evaluate:
        """A workshop's errors make each field dearer, so by default only the range's ends count."""
        first = self.objective.first_fields
        usual = first if self.objective.workshop.exact else sorted({first[0], first[-1]})
        return self._evaluator(family, x, fields or usual, self.bound)

    def buildable(self, family: Family) -> Family:
        """The family without the lengths that the workshop cannot make."""
        return replace(
            family, space=thick_enough(family.space, self.objective.workshop, self.half_gap)
        )

    def settle(self, family: Family, start: Floats, share: float = 0.1) -> Candidate:
        """From near an optimum to a rounded pole that passes the check, or comes nearest. The
        first moves are this `share` of each size."""
        fields, bound, limit = self.objective.first_fields, self.bound, self.objective.limit
        offered, family = family, self.buildable(family)
        tried, precision = [], SQUARES_PRECISION if family.departure else 1e-3
        for _ in range(ATTEMPTS):
            evaluate = self._evaluator(family, start, fields, bound)
            smooth = minimise(evaluate, family.space, start, share=share, precision=precision)
            trial = self._rounded(evaluate, family.space, smooth)
            verdict = check_pole((family.finish or family.draw)(trial.x), self.objective)
            linear, built = self.as_built(family, trial.x, verdict)
            holds = bool(built.bounds.max() <= limit)
            foreseen = bound * trial.worst
            tried.append(
                Candidate(
                    family,
                    trial.x,
                    smooth,
                    verdict,
                    built,
                    linear,
                    holds,
                    foreseen,
                    offered,
                )
            )
            missed = built.extreme_fields(1.03 * bound * max(trial.worst, 1.0)) - set(fields)
            if not missed and (holds or not trial.holds):
                return tried[-1] if holds else min(tried, key=lambda candidate: candidate.rank)
            if not missed:
                bound *= 0.98 * limit / built.bounds.max()
            fields, start = sorted([*fields, *missed]), smooth.x
        best = min(tried, key=lambda candidate: candidate.rank)
        return replace(best, smooth=replace(best.smooth, cut_short=True))

    def as_built(self, family: Family, x: Floats, verdict: Verdict) -> tuple[Linear, Verdict]:
        """How a checked pole's errors change, and the worst that the workshop makes of it."""
        linear = Linear(family, x, self.objective, verdict.fields, self.half_gap)
        built = check_corners(linear, verdict)
        self.tell()
        return linear, built

    def _evaluator(
        self, family: Family, x: Floats, fields: Sequence[float], bound: float
    ) -> Evaluate:
        measurer = self.objective.measurer(family.draw(np.clip(x, *family.space.bounds)))
        box = Box(family, self.objective.workshop, self.half_gap)
        model = (
            Model(family, measurer, fields)
            if box.workshop.exact
            else WorstCase(box, measurer, fields)
        )

        def evaluate(x: Floats) -> Trial:
            values, slopes = model(x)
            self.tell()
            errors, squares = np.c_[values.ravel(), slopes.reshape(-1, len(x))], None
            if departure := family.departure:
                shape = np.c_[departure(x), approx_fprime(x, departure)]
                usual = errors if box.workshop.exact else np.mean(np.split(errors, 2), axis=0)
                squares = np.r_[usual / self.objective.limit, DEPARTURE_WEIGHT * shape]
            ratios = errors / bound
            return Trial(x, ratios[:, 0], ratios[:, 1:], squares=squares, flattest=family.flattest)

        return evaluate

    def _rounded(self, evaluate: Evaluate, space: SearchSpace, trial: Trial) -> Trial:
        """The best point nearby whose dimensions are whole steps."""
        if self.step is None:
            return trial
        grid, sizes = self.step / self.half_gap, space.sizes(trial.x)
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
