"""The best change when any thickness can be made, and the one of least iron that is good enough."""

import math
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats
from poleshim.shimming.interior import Programme
from poleshim.shimming.problem import Fit, Limits


class Relaxation:
    """A fit without its stock sizes.

    It is solved from the smallest change within the bounds, in units in which the error left there
    is 1, and so is the effect of each shim.
    """

    def __init__(self, fit: Fit, limits: Limits) -> None:
        self.fit, self.limits = fit, limits
        self._origin = np.clip(0.0, limits.low, limits.high)
        self._residual = fit.residual(self._origin)
        self._size = fit.size(self._residual) + 1e-14
        effects = np.sqrt(fit.normal[0].diagonal())
        self._unit = np.minimum(self._size / (effects + 1e-300), limits.high - limits.low)
        cost = fit.areas * self._unit
        self._cost = cost / np.median(cost) / len(cost)

    @cached_property
    def best(self) -> Floats:
        """The optimum. A price on iron, too small to move it, chooses among equal ones."""
        if self.fit.objective == "minimax":
            return self._minimax(1e-6, 1.0, 10.0, gap=1e-10)
        return self._squares(1e-11, gap=1e-15)

    def frugal(self, allowed: float, worthwhile: float) -> Floats | None:
        """The change of least iron whose misfit is at most `allowed`, or just above the best;
        None if it takes more iron than is `worthwhile`."""
        allowed = max(allowed, 1.001 * self.fit.misfit(self.best) + 1e-8)
        if self._size <= allowed:
            change = self._origin
        elif self.fit.objective == "minimax":
            change = self._capped(allowed)
        else:
            change = self._priced(allowed, worthwhile)
        return change if self.fit.iron(change) <= worthwhile else None

    def _capped(self, allowed: float) -> Floats:
        """The cap is on the error, not on its ratio to the level: mend it if the level falls."""
        fit = self.fit
        ceiling = (1 + fit.best_level(fit.residual(self.best))) * allowed / self._size
        change = self._minimax(1.0, 0.0, ceiling, gap=1e-6)
        excess = fit.misfit(change) / allowed
        if excess > 1.005 and allowed / excess > 1.002 * fit.misfit(self.best):
            return self._minimax(1.0, 0.0, ceiling / excess, gap=1e-6)
        return change

    def _priced(self, allowed: float, worthwhile: float) -> Floats:
        """Search for the price of iron at which the squares rise to the allowed ones."""
        least = self.fit.misfit(self.best) ** 2
        room, found = allowed**2 - least, self.best
        price = room / self._size**2 / (self._cost @ np.abs((found - self._origin) / self._unit))
        cheap, dear, last = 0.0, math.inf, None
        for _ in range(12):
            change = self._squares(price, gap=max(1e-2 * room / self._size**2, 1e-15))
            used = max((self.fit.misfit(change) ** 2 - least) / room, 1e-3)
            if used <= 1:
                cheap, found = price, change
            else:
                dear = price
            if 0.6 <= used <= 1 or (used > 1 and self.fit.iron(change) > worthwhile):
                break
            power = math.log(used / last[1]) / math.log(price / last[0]) if last else 1.0
            last, price = (price, used), price * (0.8 / used) ** (1 / min(max(power, 0.4), 2.0))
            price = price if cheap < price < dear else math.sqrt(cheap * dear)
        return found

    @property
    def _bounds(self) -> tuple[Floats, Floats]:
        low, high = self.limits.low - self._origin, self.limits.high - self._origin
        return low / self._unit, high / self._unit

    def _squares(self, price: float, gap: float) -> Floats:
        (hessian, gradient), scale = self.fit.normal, self._unit / self._size
        slope = (gradient + hessian @ self._origin) * scale / self._size
        rows, offset = np.empty((0, len(scale))), np.empty(0)
        curvature = hessian * scale * scale[:, None]
        programme = Programme(
            curvature, slope, price * self._cost, *self._bounds, rows, offset, 0.0, 1.0
        )
        return self._change(programme.solve(gap))

    def _minimax(self, price: float, weight: float, ceiling: float, gap: float) -> Floats:
        fit, count = self.fit, len(self._unit)
        (low, high), prices = self._bounds, price * self._cost
        rows = np.empty((len(fit.error), count + (fit.level is not None)))
        np.multiply(fit.matrix, self._unit / self._size, out=rows[:, :count])
        if fit.level is not None:  # the level is one more unknown, and costs nothing
            rows[:, count], reach = -fit.level, 2 / self._size + 10
            low, high, prices = np.r_[low, -reach], np.r_[high, reach], np.r_[prices, 1e-3 * gap]
        offset = fit.levelled(self._residual) / self._size
        programme = Programme(
            None, np.zeros(len(low)), prices, low, high, rows, offset, weight, ceiling
        )
        return self._change(programme.solve(gap)[:count])

    def _change(self, scaled: Floats) -> Floats:
        """In metres. An interior point never quite reaches a bound or zero: put it there."""
        change = self._origin + scaled * self._unit
        bearable = self.fit.misfit(change) * (1 + 1e-5) + 1e-8 * self._size
        for dust in (1e-3, 1e-5, 1e-7):
            snapped = change
            for mark in (self.limits.low, self.limits.high, self._origin):
                snapped = np.where(np.abs(change - mark) < dust * self._unit, mark, snapped)
            if self.fit.misfit(snapped) <= bearable:
                return snapped
        return change
