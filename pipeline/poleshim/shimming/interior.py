"""Mehrotra's interior-point method for dense fits with bounds and a price on |x|.

Every shim acts at every point, so the matrices are full. A step here costs one matrix product and
one Cholesky factor, where a sparse solver such as HiGHS works through the entries one by one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from poleshim.arrays import Floats
from poleshim.errors import ComputationError

MOST_STEPS = 100
_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise ½ xᵀ `hessian` x + `gradient`ᵀx + `price`ᵀ|x| + `weight` · t

    with `low` ≤ x ≤ `high`, and |`offset` + `rows` x| ≤ t ≤ `ceiling` in every row. The unknowns
    are kept as one vector (x, u, t) with u ≥ |x|, and the inequalities as G (x, u, t) ≤ h.
    """

    hessian: Floats | None
    gradient: Floats
    price: Floats
    low: Floats
    high: Floats
    rows: Floats
    offset: Floats
    weight: float
    ceiling: float

    @property
    def _limits(self) -> Floats:
        zeros = np.zeros(2 * len(self.low))
        return np.r_[self.high, -self.low, zeros, -self.offset, self.offset, self.ceiling, 0.0]

    def _parts(self, values: Floats) -> list[Floats]:
        n, m = len(self.low), len(self.offset)
        return np.split(values, np.cumsum([n, n, n, n, m, m, 1]))

    def _applied(self, unknowns: Floats) -> Floats:
        (x, u), t = np.split(unknowns[:-1], 2), unknowns[-1]
        along = self.rows @ x
        return np.r_[x, -x, x - u, -x - u, along - t, -along - t, t, -t]

    def _transposed(self, values: Floats) -> Floats:
        high, low, plus, minus, above, below, top, floor = self._parts(values)
        x = high - low + plus - minus + (above - below) @ self.rows
        return np.r_[x, -plus - minus, top - floor - (above + below).sum()]

    def _slope(self, unknowns: Floats) -> Floats:
        curved = 0.0 if self.hessian is None else self.hessian @ unknowns[: len(self.low)]
        return np.r_[self.gradient + curved, self.price, self.weight]

    def _factor(self, ratios: Floats) -> tuple[Floats, bool]:
        """Of the Newton matrix in (x, t), with u eliminated."""
        high, low, plus, minus, above, below, top, floor = self._parts(ratios)
        n, both = len(high), above + below
        matrix = np.zeros((n + 1, n + 1))
        if self.hessian is not None:
            matrix[:n, :n] = self.hessian
        for k in range(0, len(both), _ROWS):
            block = self.rows[k : k + _ROWS] * np.sqrt(both[k : k + _ROWS, None])
            matrix[:n, :n] += block.T @ block
        matrix[n, :n] = matrix[:n, n] = (below - above) @ self.rows
        own = np.r_[high + low + 4 * plus * minus / (plus + minus), both.sum() + top + floor]
        diagonal = matrix.diagonal() + own
        for shift in (1e-15, 1e-13, 1e-10, 1e-6):
            np.fill_diagonal(matrix, diagonal * (1 + shift))
            try:
                return cho_factor(matrix.T, check_finite=False)
            except LinAlgError:
                continue
        raise ComputationError("the fit's equations are singular")

    def _newton(self, factor: tuple[Floats, bool], ratios: Floats, right: Floats) -> Floats:
        plus, minus = self._parts(ratios)[2:4]
        for_x, for_u = np.split(right[:-1], 2)
        lean = (plus - minus) / (plus + minus)
        step = cho_solve(factor, np.r_[for_x + lean * for_u, right[-1]], check_finite=False)
        return np.r_[step[:-1], for_u / (plus + minus) + lean * step[:-1], step[-1]]

    def solve(self, gap: float) -> Floats:
        """The x whose objective is within `gap` of the least. Scale the problem to about 1."""
        limits, unknowns = self._limits, np.zeros(2 * len(self.low) + 1)
        slack = np.maximum(limits, 1.0)
        dual, unmet = 1 / slack / len(slack) ** 0.5, 1.0
        for _ in range(MOST_STEPS):
            if slack @ dual <= gap and unmet <= 1e-9:
                break
            step, slack_step, dual_step = self._direction(unknowns, slack, dual, limits)
            forward, back = 0.995 * _reach(slack, slack_step), 0.995 * _reach(dual, dual_step)
            if self.hessian is not None:
                forward = back = min(forward, back)
            unknowns, slack = unknowns + forward * step, slack + forward * slack_step
            dual, unmet = dual + back * dual_step, unmet * (1 - min(forward, back))
        if not (slack @ dual <= 1e4 * gap and unmet <= 1e-5):
            raise ComputationError("the fit did not converge. Give the shims a min and a max.")
        return np.clip(unknowns[: len(self.low)], self.low, self.high)

    def _direction(
        self, unknowns: Floats, slack: Floats, dual: Floats, limits: Floats
    ) -> tuple[Floats, Floats, Floats]:
        ratios, excess = dual / slack, self._applied(unknowns) + slack - limits
        factor, slope = self._factor(ratios), self._slope(unknowns)

        def towards(products: Floats) -> tuple[Floats, Floats, Floats]:
            right = -slope - self._transposed(products / slack + ratios * excess)
            step = self._newton(factor, ratios, right)
            slack_step = -excess - self._applied(step)
            return step, slack_step, products / slack - dual - ratios * slack_step

        _, ds, dz = towards(np.zeros(len(slack)))
        reached = (slack + _reach(slack, ds) * ds) @ (dual + _reach(dual, dz) * dz)
        centre = max(reached / (slack @ dual), 0.05) ** 3 * (slack @ dual) / len(slack)
        return towards(centre - ds * dz)


def _reach(values: Floats, steps: Floats) -> float:
    """The longest share of a step, up to all of it, that keeps the values positive."""
    return 1 / max(1.0, float((-steps / values).max()))
