"""Choose the change: the best one, unless a nearly equal one takes far less iron."""

import time
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.shimming.continuous import Relaxation
from poleshim.shimming.descent import candidates
from poleshim.shimming.problem import Fit, Limits

SAVING = 0.5
"""The best change is given up only for one that takes at most this share of its iron."""

RESOLUTION = 2e-7
"""Shares of the field that no probe tells apart."""

MOST_BRANCHED = 300
"""With more shims, branch and bound would not finish its first node in any usual time."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """A change, the least misfit that was found, and one that no allowed change is under."""

    change: Floats
    least: float
    bound: float

    @property
    def gap(self) -> float:
        """The share by which a longer search might lower the least misfit."""
        share = 1 - self.bound / self.least if self.least > RESOLUTION else 0.0
        return share if share > 1e-4 else 0.0


def optimise(fit: Fit, limits: Limits, slack: float, noise: float, seconds: float) -> Optimum:
    """A misfit is nearly equal to the least if it is within the share `slack` of it, plus the
    `noise` (a share of the field). The search for stock sizes stops after `seconds`."""
    if not len(limits.low):
        return Optimum(np.empty(0), *[fit.size(fit.error)] * 2)
    relaxation = Relaxation(fit, limits)
    best, bound = relaxation.best, fit.misfit(relaxation.best)

    def allowed(least: float) -> float:
        if fit.objective == "minimax":
            return least * (1 + slack) + noise + RESOLUTION
        fitted = noise * min(len(best) / len(fit.error), 1) ** 0.5  # the noise that shims follow
        return float(np.hypot(least * (1 + slack), fitted)) + RESOLUTION

    frugal = relaxation.frugal(allowed(bound), SAVING * fit.iron(best))
    if not limits.stocked.any():
        return Optimum(best if frugal is None else frugal, bound, bound)
    aims = [best] if frugal is None else [frugal, best]
    known = [limits.least, *(c for aim in aims for c in candidates(fit, limits, aim))]
    deadline = time.monotonic() + seconds
    best, bound = _best_in_stock(fit, limits, known, bound, deadline - 0.25 * seconds)
    least, worthwhile = fit.misfit(best), SAVING * fit.iron(best)
    aim = relaxation.frugal(allowed(least), worthwhile) if worthwhile else None
    if aim is not None:
        known += candidates(fit, limits, aim)
        if len(best) <= MOST_BRANCHED:
            from poleshim.shimming.stock import search

            within = search(fit, limits, best, allowed(least) * (1 - 0.05 * slack - 1e-6))
            found = within.frugal(allowed(least), worthwhile, deadline)
            known += [] if found is None else [found]
    enough = [c for c in known if fit.misfit(c) <= allowed(least) and fit.iron(c) <= worthwhile]
    return Optimum(min(enough, key=fit.iron, default=best), least, min(bound, least))


def _best_in_stock(
    fit: Fit, limits: Limits, known: list[Floats], bound: float, deadline: float
) -> tuple[Floats, float]:
    from poleshim.shimming.stock import PROOF, search

    best = min(known, key=fit.misfit)
    while len(best) <= MOST_BRANCHED and (scale := fit.misfit(best)) > RESOLUTION:
        best, reached = search(fit, limits, best, scale).best(deadline)
        # The programme is exact only near its own scale, so a gain is followed by another search.
        if fit.misfit(best) > scale * (1 - PROOF) or time.monotonic() >= deadline:
            return best, max(bound, reached)
    return best, bound
