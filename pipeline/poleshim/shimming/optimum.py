"""Choose the change: the best one, unless a nearly equal one takes far less iron."""

import math
import time
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.shimming.continuous import Relaxation
from poleshim.shimming.noise import evident_noise
from poleshim.shimming.problem import Fit, Limits

SLACK = 0.02
"""Misfits within this share of each other are nearly equal, unless the job says otherwise. More
would give up flatness, and less would let ill-conditioned shims make huge changes for a hair."""

FEW = 1e7
"""So few combinations of stock sizes leave no room for huge answers, so the true optimum is given.
It is about seven shims with ten sizes each."""

SAVING = 0.5
"""The best change is given up only for one that takes at most this share of its iron. A smaller
saving is not worth a worse field, so a well-conditioned fit keeps its optimum."""

RESOLUTION = 2e-7
"""No probe tells apart fields that differ by less than this share."""

DOUBT = 2e-3
"""No response is known better than this share. A search for stock sizes that cannot finish counts
it against each change; else it strays to huge ones whose steps happen to cancel."""

MOST_BRANCHED = 300
"""With more shims, branch and bound would not finish its first node in any usual time."""


@dataclass(frozen=True, eq=False)
class BestChange:
    """The chosen `change`, the `least` misfit that was found, and a `bound` that none is under."""

    change: Floats
    least: float
    bound: float

    @property
    def gap(self) -> float:
        """The share by which a longer search might lower the misfit."""
        share = 1 - self.bound / self.least if self.least > RESOLUTION else 0.0
        return share if share > 1e-4 else 0.0


@dataclass(frozen=True, eq=False)
class _Choice:
    """The trade of misfit against iron. `slack` and `noise` say which misfits are nearly equal."""

    fit: Fit
    relaxation: Relaxation
    slack: float
    noise: float

    def allowed(self, least: float) -> float:
        """The largest misfit that is nearly equal to the `least`."""
        if self.fit.objective == "minimax":
            return least * (1 + self.slack) + self.noise + RESOLUTION
        points, shims = self.fit.matrix.shape
        followed = self.noise * min(shims / points, 1) ** 0.5  # the noise that shims can follow
        return math.hypot(least * (1 + self.slack), followed) + RESOLUTION

    def frugal(self, best: Floats) -> Floats | None:
        """A change of any thicknesses that is nearly as good as `best`, with far less iron."""
        if not best.any():
            return None
        fit = self.fit
        return self.relaxation.frugal(self.allowed(fit.misfit(best)), SAVING * fit.iron(best))

    def in_stock(self, aims: list[Floats], deadline: float) -> BestChange:
        """The change in stock sizes, from changes of any thickness to aim at.

        The first search puts a price on iron. Only if it ends in time is the true optimum sought.
        """
        from poleshim.shimming.stock import branch_and_bound, candidates

        fit, limits = self.fit, self.relaxation.limits
        price = DOUBT * float(np.abs(fit.matrix).mean(axis=0).sum() / fit.areas.sum())
        floor = fit.misfit(self.relaxation.best)

        def priced(change: Floats) -> float:
            return fit.misfit(change) + price * fit.iron(change)

        known = [limits.least, *(c for aim in aims for c in candidates(fit, limits, aim))]
        if (aim := self.frugal(min(known, key=priced))) is not None:
            known += candidates(fit, limits, aim)
        modest, ended = min(known, key=priced), False
        if len(modest) <= MOST_BRANCHED:
            modest, _, ended = branch_and_bound(fit, limits, modest, price, deadline)
        if ended:
            start = min([modest, *known], key=fit.misfit)
            best, bound, ended = branch_and_bound(fit, limits, start, 0.0, deadline)
            if ended:
                chosen = self._frugal_in_stock(best, [modest, *known], deadline)
                return BestChange(chosen, fit.misfit(best), fit.misfit(best))
            floor = max(floor, bound)
        return BestChange(modest, fit.misfit(modest), min(floor, fit.misfit(modest)))

    def _frugal_in_stock(self, best: Floats, known: list[Floats], deadline: float) -> Floats:
        from poleshim.shimming.stock import search

        if self.frugal(best) is None:
            return best
        fit = self.fit
        allowed, worthwhile = self.allowed(fit.misfit(best)), SAVING * fit.iron(best)
        # Aim a little under what is allowed, because the search's misfit is only approximate.
        scale = allowed * (1 - 0.05 * min(self.slack, 1) - 1e-6)
        limits = self.relaxation.limits
        found = search(fit, limits, best, scale).frugal(allowed, worthwhile, deadline)
        enough = [c for c in known if fit.misfit(c) <= allowed and fit.iron(c) <= worthwhile]
        return min(enough + ([] if found is None else [found]), key=fit.iron, default=best)


def optimise(
    fit: Fit,
    limits: Limits,
    slack: float | None,
    noise: float | None,
    seconds: float,
    places: Floats | None = None,
    scatter: float = 0.0,
) -> BestChange:
    """The best change within the limits, or a nearly equal one that takes far less iron.

    A misfit is nearly equal to the least if it is within the share `slack` of it, plus the `noise`,
    which is a share of the field. If no noise is given, half of an estimate stands for it: the
    map's known `scatter`, or what the best fit plainly leaves at the `places`. Where the stock
    sizes allow few combinations, only a slack or a noise that is given counts. The search for
    stock sizes stops after `seconds`.
    """
    relaxation, few = Relaxation(fit, limits), limits.combinations <= FEW
    best = relaxation.best
    if noise is None and places is not None and not few:
        noise = max(evident_noise(fit, best, places), scatter) / 2
    if slack is None:
        slack = 0.0 if few else SLACK
    choice = _Choice(fit, relaxation, slack, noise or 0.0)
    frugal = choice.frugal(best)
    aims = [best] if frugal is None else [frugal, best]
    if limits.stocked.any():
        return choice.in_stock(aims, time.monotonic() + seconds)
    return BestChange(aims[0], fit.misfit(best), fit.misfit(best))
