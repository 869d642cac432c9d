"""Stock sizes inside the optimisation: a quick local search, then branch and bound by HiGHS.

The unknowns of branch and bound are each shim's steps from a known good change, the size of each
change, and those that stand for the error. It starts with few rows and gains those that its answers
break. For minimax these are points of the map. HiGHS cannot mix squares with integers, so for
least squares they are tangents to the squares.
"""

import time
from abc import ABC, abstractmethod

import highspy
import numpy as np
from scipy.linalg import cholesky
from scipy.sparse import csr_array

from poleshim.arrays import Floats, Ints
from poleshim.shimming.continuous import Relaxation
from poleshim.shimming.problem import Fit, Limits

STIFFNESSES = (1, 0.03, 1e-3)
"""Rounding is tried with each of these. A low one cancels more of the rounding's error, but in an
ill-conditioned fit it drives other shims to their bounds, and which wins is not known before."""

PARTNERS = 4
"""A shim is also stepped together with each of this many, whose responses are most like its own.
On a grid of sectors, those are its four neighbours."""

MOST_SWEEPS, SWEPT_ENTRIES = 20, 2e7
"""The local search ends after so many sweeps, or after passing over so many entries of the matrix,
which bounds its time on a large job."""

PROOF = 2e-5
"""A change is proved the best when no other can be better by this share of its misfit. It is twice
`TIE`, so that the price that breaks ties does not hold up the proof."""

TIE = 1e-5
"""The price of the first change's iron, as a share of the misfit. It chooses among equal answers,
and is a hundred times the gap to which HiGHS solves."""

EXACT = 1e-7
"""A misfit under this share of the field is not searched further: no probe would see the gain."""


def _compensated(fit: Fit, limits: Limits, aim: Floats, stiffness: float) -> Floats:
    """Go to stock sizes shim by shim, and let the shims that remain make up for each (Babai).

    The larger the `stiffness`, the less they stray from `aim` to do so.
    """
    hessian = fit.normal[0]
    room = np.minimum(aim - limits.low, limits.high - aim)
    order = np.lexsort((hessian.diagonal() * limits.step**2, room < limits.step, limits.stocked))
    ridge = np.diag(stiffness * hessian.diagonal() + 1e-12 * hessian.max() + 1e-200)
    upper = cholesky((hessian + ridge)[np.ix_(order, order)])
    limits, aim, offset = limits.part(order), aim[order], np.zeros(len(aim))
    for k in reversed(range(len(aim))):
        wanted = aim[k : k + 1] - upper[k] @ offset / upper[k, k]
        offset[k] = limits.part(slice(k, k + 1)).nearest(wanted)[0] - aim[k]
    return limits.nearest(aim + offset)[np.argsort(order)]


def _completed(fit: Fit, limits: Limits, change: Floats) -> Floats:
    """The change with the shims that need no stock size fitted anew."""
    loose = ~limits.stocked
    if not loose.any():
        return change
    change = change.copy()
    change[loose] = Relaxation(fit.holding(~loose, change), limits.part(loose)).best
    return change


def _descended(fit: Fit, limits: Limits, change: Floats, sweeps: int) -> Floats:
    """Step shims, alone and in pairs, while that lowers the misfit."""
    stocked, change = np.flatnonzero(limits.stocked), change.copy()
    hessian = fit.normal[0][np.ix_(stocked, stocked)]
    alike = np.argsort(-np.abs(hessian) / np.sqrt(hessian.diagonal() + 1e-200), axis=1)
    low, high = limits.low - limits.step / 2, limits.high + limits.step / 2
    residual = fit.levelled(fit.residual(change))
    for _ in range(sweeps):
        before = change.copy()
        for shim, others in zip(stocked, stocked[alike], strict=True):
            group = np.r_[shim, others[others != shim][:PARTNERS]]
            moves = _moves(len(group)) * limits.step[group]
            reached = change[group] + moves
            moves = moves[((reached > low[group]) & (reached < high[group])).all(axis=1)]
            tried = residual + moves @ fit.levelled(fit.matrix[:, group]).T
            scores = _scores(fit, tried)
            if scores.min() < scores[0] * (1 - 1e-6):
                residual = tried[scores.argmin()]
                change[group] += moves[scores.argmin()]
        if np.array_equal(before, change):
            break
    return limits.nearest(change)


def _moves(count: int) -> Floats:
    """No move, then a step of the first shim either way, alone and with a step of one other."""
    unit = np.eye(count)
    up = unit[0] + np.vstack([np.zeros(count), unit[1:], -unit[1:]])
    return np.vstack([np.zeros(count), up, -up])


def _scores(fit: Fit, residuals: Floats) -> Floats:
    """How bad each row of residuals is. For minimax, the sum of the 16th powers stands for the
    largest error, because it also falls when a point other than the worst improves."""
    if fit.objective == "least-squares":
        return np.einsum("ij,ij->i", residuals, residuals)
    if fit.level is not None:
        residuals = residuals - (residuals.max(axis=1) + residuals.min(axis=1))[:, None] / 2
    powers = residuals / (np.abs(residuals).max() + 1e-300)
    for _ in range(4):
        powers *= powers
    return powers.sum(axis=1)


def candidates(fit: Fit, limits: Limits, aim: Floats) -> list[Floats]:
    """Good changes in stock sizes near `aim`, found quickly, for branch and bound to improve on."""
    starts = [limits.nearest(aim), *(_compensated(fit, limits, aim, s) for s in STIFFNESSES)]
    start = min(starts, key=fit.misfit)
    sweeps = int(np.clip(SWEPT_ENTRIES / fit.matrix.size, 1, MOST_SWEEPS))
    return [
        *starts,
        *(_completed(fit, limits, c) for c in (start, _descended(fit, limits, start, sweeps))),
    ]


class StockSearch(ABC):
    """Branch and bound about the change `start`. Its errors are in units of the misfit `scale`."""

    power = 1
    """The objective is the misfit to this power."""

    def __init__(self, fit: Fit, limits: Limits, start: Floats, scale: float) -> None:
        self.fit, self.limits, self.start, self.scale = fit, limits, start, scale
        self.unit = np.where(limits.stocked, limits.step, fit.units(limits, scale))
        self.count, self.highs = len(start), highspy.Highs()
        for option, value in (("output_flag", False), ("mip_rel_gap", 1e-7), ("mip_abs_gap", 1e-7)):
            self.highs.setOptionValue(option, value)
        bounds = (np.array([limits.low, limits.high]) - start) / self.unit
        self.highs.addVars(self.count, *np.where(limits.stocked, np.round(bounds), bounds))
        whole = limits.stocked.astype(np.uint8)
        self.highs.changeColsIntegrality(self.count, np.arange(self.count), whole)
        self._add_columns(self.count, 0.0)
        for sign in (1, -1):
            rows = np.c_[sign * np.eye(self.count), -np.eye(self.count)]
            self._add_rows(rows, -sign * start / self.unit)
        self._iron_unit = fit.iron(start) + fit.areas @ self.unit / self.count
        self._iron = fit.areas * self.unit / self._iron_unit
        self._objective = self._begin()

    @abstractmethod
    def _begin(self) -> Floats:
        """Add the error's unknowns and the first rows. Return the unknowns' costs, which come to 1
        at the misfit `scale`."""

    @abstractmethod
    def _tighten(self, change: Floats) -> bool:
        """Add rows that make the programme exact at `change`; False if it was so already."""

    @abstractmethod
    def _unknowns(self, change: Floats) -> Floats:
        """The error's unknowns at a change."""

    def _add_columns(self, count: int, low: float) -> None:
        self.highs.addVars(count, np.full(count, low), np.full(count, np.inf))

    def _add_rows(self, rows: Floats, upper: Floats) -> None:
        sparse, lower = csr_array(rows), np.full(len(rows), -np.inf)
        self.highs.addRows(
            len(rows), lower, upper, sparse.nnz, sparse.indptr[:-1], sparse.indices, sparse.data
        )

    def _steps(self, change: Floats) -> Floats:
        return (change - self.start) / self.unit

    def _run(self, costs: Floats, hint: Floats | None, deadline: float) -> Floats | None:
        self.highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        self.highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.01))
        if hint is not None:
            values = np.r_[self._steps(hint), np.abs(hint) / self.unit, self._unknowns(hint)]
            self.highs.setSolution(len(values), np.arange(len(values)), values)
        self.highs.run()
        if not self.highs.getSolution().value_valid:
            return None
        steps = np.array(self.highs.getSolution().col_value[: self.count])
        return self.limits.nearest(self.start + steps * self.unit)

    def best(self, price: float, deadline: float) -> tuple[Floats, float, bool]:
        """The change of the least misfit + `price` · iron that is found by the `deadline`; without
        a price, a misfit that none is under; and whether the search came to its end."""
        fit, best, bound = self.fit, self.start, 0.0
        prices = TIE * self._iron + self.power * price * fit.areas * self.unit / self.scale
        costs = np.r_[np.zeros(self.count), prices, self._objective]

        def charge(change: Floats) -> float:
            return float(prices @ np.abs(change / self.unit))

        def cost(change: Floats) -> float:
            return (fit.misfit(change) / self.scale) ** self.power + charge(change)

        while (found := self._run(costs, best, deadline)) is not None:
            found = _completed(fit, self.limits, found)
            best, least = min(best, found, key=cost), self.highs.getInfo().mip_dual_bound
            bound = max(bound, self.scale * max(least - charge(best), 0.0) ** (1 / self.power))
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                break
            if least >= cost(best) * (1 - PROOF) or not self._tighten(found):
                return best, bound, True
        return best, bound, False

    def frugal(self, allowed: float, worthwhile: float, deadline: float) -> Floats | None:
        """The change of least iron found with a misfit of at most `allowed`, which is a little
        above `scale`, and at most the iron that is `worthwhile`."""
        zeros = np.zeros(self.count)
        iron = np.r_[zeros, self._iron, 0 * self._objective]
        rows = np.array([iron, np.r_[zeros, zeros, self._objective]])
        self._add_rows(rows, np.array([worthwhile / self._iron_unit, 1.0]))
        while (found := self._run(iron, None, deadline)) is not None:
            if self.fit.misfit(found) <= allowed:
                return found
            if time.monotonic() >= deadline or not self._tighten(found):
                break
        return None


class MinimaxSearch(StockSearch):
    """Its unknowns are the largest error t and the shift of the level.

    The misfit is t over the level, a ratio; about `scale`, it is linear in both (Dinkelbach).
    """

    def _begin(self) -> Floats:
        fit, residual = self.fit, self.fit.residual(self.start)
        self._shift = fit.best_level(residual)
        self._offset = self._errors(self.start)[0]
        self._watched = np.zeros((2, len(residual)), bool)
        self._add_columns(1, 0.0)
        self._add_columns(1, -np.inf)
        # Begin with the worst points, and some 200 that are spread over the map.
        worst = np.argsort(-np.abs(self._offset))[: 2 * self.count]
        for points in (worst, np.arange(0, len(residual), 1 + len(residual) // 200)):
            self._watch(points, 0)
            self._watch(points, 1)
        return np.array([1.0, 0.0 if fit.level is None else -self.scale]) / (1 + self._shift)

    def _watch(self, points: Ints, side: int) -> bool:
        """Bound the points' errors from above (side 0) or below (1); False if all were already."""
        new, sign = points[~self._watched[side, points]], 1 - 2 * side
        self._watched[side, new] = True
        shims, level = self.fit.matrix[new] * self.unit / self.scale, self.fit.level_effect[new]
        rows = np.c_[sign * shims, 0 * shims, -np.ones(len(new)), -sign * level]
        self._add_rows(rows, -sign * self._offset[new])
        return len(new) > 0

    def _errors(self, change: Floats) -> tuple[Floats, float]:
        residual = self.fit.residual(change)
        shift = self.fit.best_level(residual)
        errors = residual - shift * self.fit.level_effect
        return errors / self.scale, (shift - self._shift) / self.scale

    def _unknowns(self, change: Floats) -> Floats:
        errors, shift = self._errors(change)
        return np.array([np.abs(errors).max(), shift])

    def _tighten(self, change: Floats) -> bool:
        order, many = np.argsort(self._errors(change)[0]), 20 + self.count
        return self._watch(order[-many:], 0) | self._watch(order[:many], 1)


class SquaresSearch(StockSearch):
    """The mean square error is a constant plus one square for each shim. Its unknowns are what is
    squared, and then a bound on each square."""

    power = 2

    def _begin(self) -> Floats:
        fit, n = self.fit, self.count
        columns = np.c_[fit.matrix * self.unit, fit.residual(self.start)]
        upper = np.zeros((n + 1, n + 1))
        reduced = np.linalg.qr(fit.levelled(columns) / (self.scale * len(columns) ** 0.5), "r")
        upper[: len(reduced)] = reduced
        self._upper, self._offset, self._rest = upper[:n, :n], upper[:n, n], upper[n, n] ** 2
        self._add_columns(n, -np.inf)
        self._add_columns(n, 0.0)
        self._add_columns(1, self._rest)
        rows = np.c_[self._upper, np.zeros((n, n)), -np.eye(n)]
        self._add_rows(np.r_[rows, -rows], np.r_[-self._offset, self._offset])
        # The first tangents run from all of the error in one square to a small part in each.
        for touch in np.sqrt(max(1 - self._rest, 1e-12)) * np.geomspace(1, 0.3 / n**0.5, 6):
            self._touch(np.full(n, touch))
            self._touch(np.full(n, -touch))
        self._seen: set[bytes] = set()
        self._tighten(self.start)
        return np.r_[np.zeros(n), np.ones(n + 1)]

    def _touch(self, values: Floats) -> None:
        """Bound each square from below by its tangent at one of these values."""
        n = self.count
        self._add_rows(np.c_[np.zeros((n, 2 * n)), np.diag(2 * values), -np.eye(n)], values**2)

    def _unknowns(self, change: Floats) -> Floats:
        values = self._upper @ self._steps(change) + self._offset
        return np.r_[values, values**2, self._rest]

    def _tighten(self, change: Floats) -> bool:
        if change.tobytes() in self._seen:
            return False
        self._seen.add(change.tobytes())
        self._touch(self._unknowns(change)[: self.count])
        return True


def search(fit: Fit, limits: Limits, start: Floats, scale: float) -> StockSearch:
    """The search that suits the fit's objective."""
    kind = MinimaxSearch if fit.objective == "minimax" else SquaresSearch
    return kind(fit, limits, start, scale)


def branch_and_bound(
    fit: Fit, limits: Limits, start: Floats, price: float, deadline: float
) -> tuple[Floats, float, bool]:
    """As `StockSearch.best`. A programme is exact only near its own scale, so without a price,
    a gain is followed by another search."""
    while (scale := fit.misfit(start)) > EXACT:
        start, bound, ended = search(fit, limits, start, scale).best(price, deadline)
        if price or not ended or fit.misfit(start) > scale * (1 - PROOF):
            return start, bound, ended
    return start, 0.0, True
