"""Stock sizes inside the optimisation: branch and bound by HiGHS.

The programme's unknowns are each shim's steps from a known good change, the size of each change,
and the error's own. It starts with few rows and gains those that its answers break: points of the
map for minimax, and for least squares, which HiGHS cannot mix with integers, tangents to the
squares.
"""

import time
from abc import ABC, abstractmethod

import highspy
import numpy as np
from scipy.sparse import csr_array

from poleshim.arrays import Floats
from poleshim.shimming.descent import completed
from poleshim.shimming.problem import Fit, Limits

PROOF = 2e-5
"""A change is proved the best when no other can be better by this share of its misfit."""

_TIE = 1e-5
_EXACT = 1e-7
_INFINITY = highspy.kHighsInf


class StockSearch(ABC):
    """The programme about the change `start`. Its errors are in units of `scale`."""

    power = 1
    """The objective is the misfit to this power."""

    def __init__(self, fit: Fit, limits: Limits, start: Floats, scale: float) -> None:
        self.fit, self.limits, self.start, self.scale = fit, limits, start, scale
        effects = np.sqrt(fit.normal[0].diagonal()) + 1e-300
        loose = np.minimum(scale / effects, limits.high - limits.low)
        self.unit = np.where(limits.stocked, limits.step, loose)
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
        self._iron = fit.areas * self.unit / (fit.iron(start) + fit.areas @ self.unit / self.count)
        self._objective = self._begin()

    @abstractmethod
    def _begin(self) -> Floats:
        """Add the error's unknowns and first rows. Returns their costs: 1 at the misfit `scale`."""

    @abstractmethod
    def _tighten(self, change: Floats) -> bool:
        """Add rows that make the programme exact at `change`; False if it was so already."""

    @abstractmethod
    def _unknowns(self, change: Floats) -> Floats:
        """The error's unknowns at a change."""

    def _add_columns(self, count: int, low: float) -> None:
        self.highs.addVars(count, np.full(count, low), np.full(count, _INFINITY))

    def _add_rows(self, rows: Floats, upper: Floats) -> None:
        sparse, lower = csr_array(rows), np.full(len(rows), -_INFINITY)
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
        prices = _TIE * self._iron + self.power * price * fit.areas * self.unit / self.scale
        costs = np.r_[np.zeros(self.count), prices, self._objective]

        def charge(change: Floats) -> float:
            return float(prices @ np.abs(change / self.unit))

        def cost(change: Floats) -> float:
            return (fit.misfit(change) / self.scale) ** self.power + charge(change)

        while (found := self._run(costs, best, deadline)) is not None:
            found = completed(fit, self.limits, found)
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
        most = worthwhile * self._iron[0] / (self.fit.areas[0] * self.unit[0])
        self._add_rows(rows, np.array([most, 1.0]))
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
        self._level = np.zeros(len(residual)) if fit.level is None else fit.level
        self._shift = fit.best_level(residual)
        self._offset = (residual - self._shift * self._level) / self.scale
        self._watched = np.zeros((2, len(residual)), bool)
        self._add_columns(1, 0.0)
        self._add_columns(1, -_INFINITY)
        self._watch(np.argsort(-np.abs(self._offset))[: 2 * self.count], np.array([0, 1]))
        self._watch(np.arange(0, len(residual), 1 + len(residual) // 200), np.array([0, 1]))
        return np.array([1.0, 0.0 if fit.level is None else -self.scale]) / (1 + self._shift)

    def _watch(self, points: Floats, sides: Floats) -> bool:
        added = False
        for side in sides:
            new, sign = points[~self._watched[side, points]], 1 - 2 * side
            self._watched[side, new], added = True, added or bool(len(new))
            shims = self.fit.matrix[new] * self.unit / self.scale
            rows = np.c_[sign * shims, 0 * shims, -np.ones(len(new)), -sign * self._level[new]]
            self._add_rows(rows, -sign * self._offset[new])
        return added

    def _errors(self, change: Floats) -> tuple[Floats, float]:
        residual = self.fit.residual(change)
        shift = self.fit.best_level(residual)
        return (residual - shift * self._level) / self.scale, (shift - self._shift) / self.scale

    def _unknowns(self, change: Floats) -> Floats:
        errors, shift = self._errors(change)
        return np.array([np.abs(errors).max(), shift])

    def _tighten(self, change: Floats) -> bool:
        order, many = np.argsort(self._errors(change)[0]), 20 + self.count
        return self._watch(order[-many:], np.array([0])) | self._watch(order[:many], np.array([1]))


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
        self._add_columns(n, -_INFINITY)
        self._add_columns(n, 0.0)
        self._add_columns(1, self._rest)
        rows = np.c_[self._upper, np.zeros((n, n)), -np.eye(n)]
        self._add_rows(np.r_[rows, -rows], np.r_[-self._offset, self._offset])
        for touch in np.sqrt(max(1 - self._rest, 1e-12)) * np.geomspace(1, 0.3 / n**0.5, 6):
            self._touch(np.full(n, touch))
            self._touch(np.full(n, -touch))
        self._seen: set[bytes] = set()
        self._tighten(self.start)
        return np.r_[np.zeros(n), np.ones(n + 1)]

    def _touch(self, values: Floats) -> None:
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
    while (scale := fit.misfit(start)) > _EXACT:
        start, bound, ended = search(fit, limits, start, scale).best(price, deadline)
        if price or not ended or fit.misfit(start) > scale * (1 - PROOF):
            return start, bound, ended
    return start, 0.0, True
