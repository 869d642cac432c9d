"""Choose the change: the best one, unless a nearly equal one takes far less iron."""

import math
import time
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.shimming.continuous import Relaxation
from poleshim.shimming.descent import candidates
from poleshim.shimming.noise import evident_noise
from poleshim.shimming.problem import Fit, Limits

SLACK = 0.02
"""Misfits within this share of each other are nearly equal, unless the job says otherwise."""

FEW = 1e7
"""Combinations of stock sizes that leave no room for huge answers."""

SAVING = 0.5
"""The best change is given up only for one that takes at most this share of its iron."""

RESOLUTION = 2e-7
"""Shares of the field that no probe tells apart."""

DOUBT = 2e-3
"""No response is known better than this share. A search for stock sizes that cannot finish counts
it against each change; else it strays to huge ones whose steps happen to cancel."""

MOST_BRANCHED = 300
"""With more shims, branch and bound would not finish its first node in any usual time."""


@dataclass(frozen=True, eq=False)
class BestChange:
    """A change, the misfit that the search reached, and one that no allowed change is under."""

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
    relaxation: Relaxation
    slack: float
    noise: float

    @property
    def fit(self) -> Fit:
        return self.relaxation.fit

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
        """Search with a price on iron first. Only if that ends can the true optimum be proved."""
        from poleshim.shimming.stock import branch_and_bound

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
        scale = allowed * (1 - 0.05 * min(self.slack, 1) - 1e-6)
        found = search(fit, self.relaxation.limits, best, scale).frugal(
            allowed, worthwhile, deadline
        )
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
    """A misfit is nearly equal to the least if it is within the share `slack` of it, plus the
    `noise` (a share of the field). The search for stock sizes stops after `seconds`.

    Without a `noise`, half of what the residual at the `places` plainly shows is taken, or of the
    map's known `scatter`. Where the stock sizes allow few combinations, only a slack or a noise
    that is given counts.
    """
    if not len(limits.low):
        return BestChange(np.empty(0), 0.0, 0.0)
    relaxation, few = Relaxation(fit, limits), limits.combinations <= FEW
    best = relaxation.best
    if noise is None and places is not None and not few:
        noise = max(evident_noise(fit, best, places), scatter) / 2
    choice = _Choice(relaxation, (0.0 if few else SLACK) if slack is None else slack, noise or 0.0)
    frugal = choice.frugal(best)
    aims = [best] if frugal is None else [frugal, best]
    if limits.stocked.any():
        return choice.in_stock(aims, time.monotonic() + seconds)
    return BestChange(aims[0], fit.misfit(best), fit.misfit(best))
