"""Find the dimensions of least cost for which a set of ratios stays between −1 and 1.

A ratio is a field error over its limit. The cost is the first dimension, such as a pole's width,
a sum of squares, or the largest ratio. Each step solves the problem with the ratios linearised,
inside a move limit for each dimension. A limit is halved when its dimension turns back, and grows
while it holds the dimension up. Where the ratios cannot be brought inside, the same steps minimise
the largest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from poleshim.arrays import Floats
from poleshim.errors import ComputationError, PoleshimError

FIRST_SHARE, LARGEST_SHARE = 0.25, 0.4
"""The first and the largest move limit, as shares of a dimension's size. The field is far from
linear in a shim's size, and a mesh follows a move of only `model.LONGEST_MORPH`."""

SLACK = 0.01
"""A ratio this far over 1 counts as inside: callers keep a larger margin."""

FLAT_ENOUGH = 0.005
"""The largest ratio is not lowered past this, which is under the solver's error. With more
dimensions than ratios it would go to zero, where no step can be scaled."""

EXCESS_PRICE = 300.0
"""What a ratio of 2 costs, in units of the first dimension: more than any width could."""

MOVE_PRICE = 1e-4
"""Keeps a dimension still if it has no effect."""

MOST_STEPS = 60
"""Enough to change a dimension a thousandfold and settle. A search that needs more says so."""


@dataclass(frozen=True)
class Dimension:
    """A length that may vary, in half gaps. Its moves are in proportion to its distance from
    `origin`, or to `least_size` if that is more."""

    name: str
    low: float
    high: float
    least_size: float
    origin: float = 0.0


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """Dimensions x, which also obey `rules` @ x ≤ `ceilings`."""

    dimensions: Sequence[Dimension]
    rules: Floats | None = None
    ceilings: Floats | None = None

    @property
    def bounds(self) -> Floats:
        """The lows and the highs, as two rows."""
        return np.array([(d.low, d.high) for d in self.dimensions]).T

    def limited(self, k: int, low: float, high: float) -> "SearchSpace":
        """The space with other ends for dimension `k`."""
        dimensions = list(self.dimensions)
        dimensions[k] = replace(dimensions[k], low=low, high=high)
        return replace(self, dimensions=dimensions)

    def sizes(self, x: Floats) -> Floats:
        """What moves from `x` are measured against."""
        pairs = zip(self.dimensions, x, strict=True)
        return np.array([max(abs(value - d.origin), d.least_size) for d, value in pairs])


@dataclass(frozen=True, eq=False)
class Trial:
    """The `ratios` (m) at the dimensions `x` (n), and their `slopes` (m, n).

    A ratio may be over 1 by `slack`. The best trial of a search that ran out of steps is
    `cut_short`: it need not be an optimum. With `squares`, the cost is the sum of the squares of
    its first column, whose slopes are in the other columns. With `flattest`, it is the largest
    ratio itself.
    """

    x: Floats
    ratios: Floats
    slopes: Floats
    slack: float = SLACK
    cut_short: bool = False
    squares: Floats | None = None
    flattest: bool = False

    @property
    def cost(self) -> float:
        """What is minimised."""
        if self.flattest:
            return self.worst
        return float(self.x[0] if self.squares is None else (self.squares[:, 0] ** 2).sum())

    @property
    def worst(self) -> float:
        """The size of the largest ratio."""
        return float(np.abs(self.ratios).max())

    @property
    def holds(self) -> bool:
        """Whether all ratios are inside."""
        return self.worst <= 1 + self.slack

    @property
    def rank(self) -> tuple[bool, float]:
        """Smaller is better."""
        return (False, self.cost) if self.holds else (True, self.worst)

    def at(self, x: Floats) -> "Trial":
        """The trial at other dimensions, to first order."""
        move, squares = x - self.x, self.squares
        if squares is not None:
            squares = np.c_[squares @ np.r_[1, move], squares[:, 1:]]
        return replace(self, x=x, ratios=self.ratios + self.slopes @ move, squares=squares)


Evaluate = Callable[[Floats], Trial]


def minimise(
    evaluate: Evaluate,
    space: SearchSpace,
    start: Floats,
    *,
    precision: float = 1e-3,
    share: float = FIRST_SHARE,
    trusted: float = 0.0,
    least_gain: float = SLACK,
) -> Trial:
    """The best trial met on the way from `start`. The search ends when a step would gain less than
    `precision`, or less than the share `least_gain` of ratios that do not hold. A last step of less
    than the share `trusted` of each size is taken on the linear model alone."""
    best = trial = evaluate(np.clip(start, *space.bounds))
    shares, before = np.full(len(start), share), np.zeros(len(start))
    for _ in range(MOST_STEPS):
        reach = shares * space.sizes(trial.x)
        x = next_point(trial, space, reach)
        if _settled(trial, x, precision, least_gain):
            return best
        if (np.abs(x - trial.x) < np.minimum(trusted * space.sizes(x), 0.9 * reach)).all():
            return min(best, trial.at(x), key=lambda candidate: candidate.rank)
        try:
            move, trial = x - trial.x, evaluate(x)
        except PoleshimError:  # these dimensions make no magnet, or none that can be solved
            shares /= 3
            continue
        best = min(best, trial, key=lambda candidate: candidate.rank)
        held_up = (np.abs(move) > 0.99 * reach) & (move * before >= 0)
        shares *= np.where(move * before < 0, 0.5, np.where(held_up, 1.3, 1.0))
        shares, before = np.minimum(shares, LARGEST_SHARE), move
    return replace(best, cut_short=True)


def _settled(trial: Trial, x: Floats, precision: float, least_gain: float) -> bool:
    if trial.flattest:
        return trial.worst < FLAT_ENOUGH or trial.at(x).worst > (1 - least_gain) * trial.worst
    if trial.holds:
        return trial.cost - trial.at(x).cost < precision
    return trial.at(x).worst > max(1 + trial.slack / 2, (1 - least_gain) * trial.worst)


def next_point(
    trial: Trial, space: SearchSpace, reach: Floats, grid: float | None = None
) -> Floats:
    """The optimum of the linear model within `reach` of the trial; with a `grid`, the best point
    whose dimensions are whole multiples of it, which needs a cost without `squares`."""
    count, unit = len(trial.x), grid or 1.0
    base = np.round(trial.x / grid) * grid if grid else trial.x
    low, high = np.clip([base - reach, base + reach], *space.bounds)
    scale, inside = (
        max(trial.worst, FLAT_ENOUGH if trial.flattest else 1.0),
        float(not trial.flattest),
    )
    ratios = trial.at(base).ratios / scale
    slopes, one = trial.slopes * unit / scale, np.eye(count)
    # The unknowns: the moves from the base, their sizes, and the ratios' excess.
    blocks = [
        *((sign * slopes, 0 * slopes, -1.0, inside / scale - sign * ratios) for sign in (1, -1)),
        *((sign * one, -one, 0.0, np.zeros(count)) for sign in (1, -1)),
    ]
    if space.rules is not None and space.ceilings is not None:
        room = (space.ceilings - space.rules @ base) / unit
        blocks.append((space.rules, 0 * space.rules, 0.0, room))
    matrix = np.vstack([np.c_[a, b, np.full(len(a), c)] for a, b, c, _ in blocks])
    cost = np.r_[0 * one[0], np.full(count, MOVE_PRICE), EXCESS_PRICE / unit]
    ceilings = np.concatenate([block[3] for block in blocks])
    bounds = Bounds(
        np.r_[(low - base) / unit - 1e-9, np.zeros(count + 1)],
        np.r_[(high - base) / unit + 1e-9, np.full(count + 1, np.inf)],
    )
    if trial.squares is None:
        cost[0] = not trial.flattest
        found = milp(
            cost,
            constraints=LinearConstraint(matrix, ub=ceilings),
            bounds=bounds,
            integrality=np.r_[np.full(count, bool(grid)), np.zeros(count + 1)],
            options={"node_limit": 300, "mip_rel_gap": 1e-2},
        ).x
    else:
        found = _quadratic(trial.squares / scale, cost, matrix, ceilings, bounds)
    if found is None:
        raise ComputationError("no dimensions lie within the limits and on the machining step")
    if grid:
        return base + grid * np.round(found[:count])
    return np.clip(base + found[:count], low, high)


def _quadratic(
    squares: Floats, cost: Floats, matrix: Floats, ceilings: Floats, bounds: Bounds
) -> Floats:
    """The solution of the linear programme when the `squares` of a trial are added to its cost."""
    import cvxopt

    slopes = np.pad(squares[:, 1:], ((0, 0), (0, len(cost) + 1 - squares.shape[1])))
    one, capped = np.eye(len(cost)), np.isfinite(bounds.ub)
    problem = (
        2 * slopes.T @ slopes,
        cost + 2 * squares[:, 0] @ slopes,
        np.vstack([matrix, -one, one[capped]]),
        np.r_[ceilings, -bounds.lb, bounds.ub[capped]],
    )
    options = {"show_progress": False, "abstol": 1e-11, "reltol": 1e-10}
    return np.ravel(cvxopt.solvers.qp(*map(cvxopt.matrix, problem), options=options)["x"])
