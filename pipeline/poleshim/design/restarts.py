"""Search from many starts, because the flatness has several local optima.

In saturating steel a pole may hold with a narrow face and a tall shim, fail at twice that width,
and hold again with a far wider face and hardly any shim. One descent widens the pole faster than it
can reshape the shim, and so runs past the narrow optimum.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.optimiser import FIRST_SHARE, Evaluate, SearchSpace, Trial, minimise
from poleshim.errors import PoleshimError

PRECISION = 3e-3
"""Half gaps. Enough to tell two optima apart; the best one is then settled more closely."""

RUNG = 1.5 * FIRST_SHARE
"""From one ceiling of the first dimension to the next, as a share of its size: a descent from a
rung reaches the one below in two steps."""

HOPELESS = 0.05
"""A restart that does not hold ends when a step gains less than this share of its worst ratio."""


def narrowest(
    evaluate: Evaluate, space: SearchSpace, starts: Sequence[Floats], scatter: int = 0
) -> Trial:
    """The best optimum from the `starts`, from a ladder of ceilings on the first dimension, and
    from `scatter` starts that are spread over the other dimensions' ranges."""
    best = min(
        (minimise(evaluate, space, start, precision=PRECISION) for start in starts),
        key=lambda trial: trial.rank,
    )
    x = np.clip(starts[0], *space.bounds)
    for ceiling in _rungs(space):
        if best.holds and ceiling >= best.x[0]:
            break
        if found := _restart(evaluate, space, np.r_[ceiling, x[1:]]):
            best, x = min(best, found, key=lambda trial: trial.rank), found.x
    for others in _scattered(space, scatter):
        if found := _restart(evaluate, space, np.r_[best.x[0], others]):
            best = min(best, found, key=lambda trial: trial.rank)
    return best


def _restart(evaluate: Evaluate, space: SearchSpace, start: Floats) -> Trial | None:
    """The optimum whose first dimension is no larger than the start's, or None if the start makes
    no magnet that can be solved."""
    below = space.limited(0, space.dimensions[0].low, float(start[0]))
    try:
        return minimise(evaluate, below, start, precision=PRECISION, least_gain=HOPELESS)
    except PoleshimError:
        return None


def _rungs(space: SearchSpace) -> Iterator[float]:
    """Rising ceilings. They do not depend on the top of the range, which is the last."""
    first = space.dimensions[0]
    ceiling = max(first.low, first.origin) if first.origin else first.low
    while ceiling < first.high:
        size = max(abs(ceiling - first.origin), first.least_size)
        ceiling = min(ceiling + (size if ceiling == first.origin else RUNG * size), first.high)
        yield ceiling


def _scattered(space: SearchSpace, count: int) -> Floats:
    """Values of all dimensions but the first, even in the logarithm where they are positive."""
    low, high = space.bounds[:, 1:]
    if not (count and len(low)):
        return np.empty((0, len(low)))
    from scipy.stats import qmc  # slow to load, and only a user's own dimensions need it

    shares = qmc.Halton(len(low), scramble=False).random(count + 1)[1:]
    positive = low > 0
    ratio = np.divide(high, low, out=np.ones_like(low), where=positive)
    return np.where(positive, low * ratio**shares, low + (high - low) * shares)
