"""How well an optimum is known: the extent of all points that may be as good as it."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from poleshim.arrays import Floats
from poleshim.design.optimiser import LARGEST_SHARE, Evaluate, SearchSpace, Trial
from poleshim.errors import PoleshimError

MOST_STRIDES = 12
"""Of a walk along a flat valley. If it has not ended by then, it is taken to the range's end."""


@dataclass(frozen=True, eq=False)
class Valley:
    """The `ends` (k, n) of the valley in each direction, as moves from the optimum, and how far the
    least first dimension may be `off`."""

    ends: Floats
    off: float

    def spread(self, slopes: Floats) -> Floats:
        """The most that quantities with these `slopes` (…, n) change within the valley."""
        return np.abs(slopes @ self.ends.T).max(axis=-1)


def valley_of(
    trial: Trial, evaluate: Evaluate, space: SearchSpace, errors: Floats, precision: float
) -> Valley:
    """The valley around a `trial` that was minimised to `precision`, if its ratios are off by their
    `errors`. It holds every point whose first dimension may then be the least."""
    one = np.eye(len(trial.x))
    worst, best = (_extreme([trial], trial.x, space, one[0], 1 + s * errors) for s in (-1, 1))
    ceiling = space.dimensions[0].high if worst is None else max(worst[0], trial.x[0]) + precision
    below = space.limited(0, space.dimensions[0].low, ceiling)
    ends = [
        _walk(trial, evaluate, below, sign * direction, 1 + errors) - trial.x
        for direction in one[1:]
        for sign in (1, -1)
    ]
    gain = 0.0 if best is None else trial.x[0] - best[0]
    return Valley(np.array(ends), float(max(ceiling - trial.x[0], gain)))


def _walk(
    trial: Trial, evaluate: Evaluate, space: SearchSpace, cost: Floats, bands: Floats
) -> Floats:
    """The valley's end. Where two ratios meet at the optimum, their slopes give it. Where the
    optimum is a smooth dip they do not, and the walk takes new slopes after every stride."""
    trials, x = [trial], trial.x
    for _ in range(MOST_STRIDES):
        end = _extreme(trials, x, space, cost, bands)
        if end is None:
            return x
        if (np.abs(end - x) < 0.99 * LARGEST_SHARE * space.sizes(x)).all():
            return end
        try:
            trials.append(evaluate(x := end))
        except PoleshimError:
            break
    return np.where(cost > 0, space.bounds[0], np.where(cost < 0, space.bounds[1], x))


def _extreme(
    trials: list[Trial], x: Floats, space: SearchSpace, cost: Floats, bands: Floats
) -> Floats | None:
    """The point of least `cost` within a stride of `x` at which the linear model of each of the
    `trials` is inside the `bands`; None if there is none."""
    stride = LARGEST_SHARE * space.sizes(x)
    models = [(s * t.slopes, bands - s * t.at(x).ratios) for t in trials for s in (1, -1)]
    slopes, room = (np.concatenate(part) for part in zip(*models, strict=True))
    bounds = (np.clip([x - stride, x + stride], *space.bounds) - x).T
    found = linprog(cost, slopes, room, bounds=bounds)
    return x + found.x if found.success else None
