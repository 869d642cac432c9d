"""The best change when any thickness can be made, and the one of least iron that is good enough."""

import math
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats
from poleshim.shimming.interior import solve_programme
from poleshim.shimming.problem import Fit, Limits

MINIMAX_TIE, SQUARES_TIE = 1e-6, 1e-11
"""A price on iron that only chooses among equal optima. It costs a few millionths of the first
error at most. The second price acts on half of the error's square, and √(2e-11) is 4e-6."""

MINIMAX_GAP, SQUARES_GAP = 1e-11, 1e-15
"""The optimum is found far more finely than that price, or the price would decide nothing. With
1e-10, the minimax job of benchmarks/correct.py leaves some shims a hair from their bounds. The
second gap is all that double precision holds."""

IRON_GAP = 1e-6
"""The least iron, which is about 1 in these units, is found to this accuracy. A coarser one would
leave thin slivers on the shims that should stay as they are."""

OPEN_CEILING = 10.0
"""A cap on the largest error that never binds, because that is 1 before any change. The solver
needs every unknown bounded."""

HEADROOM = 1e-3
"""A cap on the misfit lies at least this share above the optimum, because an interior-point method
needs room on its inner side. It is small beside the usual slack of 2 %."""

OVERSHOOT = 5e-3
"""A misfit may pass its cap by this share, a quarter of the usual slack, before a second solve is
spent on it."""

ENOUGH_USED, AIMED_AT = 0.6, 0.8
"""The search for a price ends when the squares have risen by between the first share and all of
what is allowed, and each try aims at the middle. A narrower range would save a little more iron,
and cost more solves."""

MOST_PRICES = 12
"""This bounds the time of that search. The jobs of benchmarks/correct.py take two to four tries."""

SNAPS = (1e-3, 1e-5, 1e-7)
"""A change that is within such a share of its unit from a bound or from zero is put there. The
widest share that leaves the misfit alone is taken."""


class Relaxation:
    """A fit without its stock sizes.

    It is solved from the smallest change that the bounds allow. The units are such that the error
    there is 1, one unit of any shim has an effect of at most 1, and one unit of every shim takes
    about 1 of iron.
    """

    def __init__(self, fit: Fit, limits: Limits) -> None:
        self.fit, self.limits = fit, limits
        self._origin = np.clip(0.0, limits.low, limits.high)
        self._residual = fit.residual(self._origin)
        self._size = fit.size(self._residual) + 1e-14
        self._unit = fit.units(limits, self._size)
        self._bounds = (np.array([limits.low, limits.high]) - self._origin) / self._unit
        cost = fit.areas * self._unit
        self._cost = cost / np.median(cost) / len(cost)

    @cached_property
    def best(self) -> Floats:
        """The change of the least misfit. Among equal ones, it takes the least iron."""
        if self.fit.objective == "minimax":
            return self._minimax(MINIMAX_TIE, 1.0, OPEN_CEILING, MINIMAX_GAP)
        return self._squares(SQUARES_TIE, 0.0)

    def frugal(self, allowed: float, worthwhile: float) -> Floats | None:
        """The change of least iron whose misfit is at most `allowed`, or just above the best.
        It is None if that takes more iron than is `worthwhile`."""
        least = self.fit.misfit(self.best)
        allowed = max(allowed, (1 + HEADROOM) * least + 1e-8)
        if self._size <= allowed:
            change = self._origin
        elif self.fit.objective == "minimax":
            change = self._capped(least, allowed)
        else:
            change = self._priced(least, allowed, worthwhile)
        return change if self.fit.iron(change) <= worthwhile else None

    def _capped(self, least: float, allowed: float) -> Floats:
        """The least iron under a cap on the largest error. The misfit is that error over the
        field's level, so the cap is lowered once if the level has fallen."""
        fit = self.fit
        ceiling = (1 + fit.best_level(fit.residual(self.best))) * allowed / self._size
        change = self._minimax(1.0, 0.0, ceiling, IRON_GAP)
        excess = fit.misfit(change) / allowed
        if excess > 1 + OVERSHOOT and allowed / excess > (1 + 2 * HEADROOM) * least:
            return self._minimax(1.0, 0.0, ceiling / excess, IRON_GAP)
        return change

    def _priced(self, least: float, allowed: float, worthwhile: float) -> Floats:
        """Search for the price of iron at which the squares rise to the allowed ones."""
        found, room = self.best, (allowed**2 - least**2) / self._size**2
        price = room / (self._cost @ np.abs((found - self._origin) / self._unit))
        cheap, dear, last = 0.0, math.inf, None
        for _ in range(MOST_PRICES):
            change = self._squares(price, 0.01 * room)  # the share used is then known to 1 %
            used = max((self.fit.misfit(change) ** 2 - least**2) / self._size**2 / room, 1e-3)
            if used <= 1:
                cheap, found = price, change
            else:
                dear = price
            if ENOUGH_USED <= used <= 1 or (used > 1 and self.fit.iron(change) > worthwhile):
                break
            # The squares rise as the price's square until shims drop out, and then more slowly.
            # The lower limit on the power keeps a flat stretch from throwing the price far off.
            power = math.log(used / last[1]) / math.log(price / last[0]) if last else 1.0
            last = price, used
            price *= (AIMED_AT / used) ** (1 / min(max(power, 0.4), 2.0))
            price = price if cheap < price < dear else math.sqrt(cheap * dear)
        return found

    def _squares(self, price: float, gap: float) -> Floats:
        """The least of half the mean square error plus `price` times the iron."""
        (hessian, gradient), scale = self.fit.normal, self._unit / self._size
        slope = (gradient + hessian @ self._origin) * scale / self._size
        curvature, prices = hessian * scale * scale[:, None], price * self._cost
        no_rows, gap = np.empty((0, len(scale))), max(gap, SQUARES_GAP)
        found = solve_programme(curvature, slope, prices, self._bounds, no_rows, np.empty(0), gap)
        return self._change(found)

    def _minimax(self, price: float, weight: float, ceiling: float, gap: float) -> Floats:
        """The least of `weight` times the largest error plus `price` times the iron.

        The shift of the level and the largest error are two more unknowns. The level may move by
        twice the field, and like every unknown it needs a price, which is next to nothing.
        """
        fit, size, reach = self.fit, len(self._unit) + 2, 2 / self._size + OPEN_CEILING
        rows = np.column_stack([fit.matrix, -fit.level_effect, np.zeros(len(fit.error))])
        rows[:, :-2] *= self._unit / self._size
        prices = np.r_[price * self._cost, 1e-3 * gap, weight + 1e-3 * gap]
        bounds = np.c_[self._bounds, [-reach, reach], [0.0, ceiling]]
        flat, offset = np.zeros((size, size)), fit.levelled(self._residual) / self._size
        return self._change(solve_programme(flat, flat[0], prices, bounds, rows, offset, gap)[:-2])

    def _change(self, scaled: Floats) -> Floats:
        """The change in metres. An interior point never quite reaches a bound or zero, so it is
        put there, if that moves the misfit by less than its fifth digit."""
        change = self._origin + scaled * self._unit
        bearable = self.fit.misfit(change) * (1 + 1e-5) + 1e-8 * self._size
        for share in SNAPS:
            snapped = change
            for mark in (self.limits.low, self.limits.high, self._origin):
                snapped = np.where(np.abs(change - mark) < share * self._unit, mark, snapped)
            if self.fit.misfit(snapped) <= bearable:
                return snapped
        return change
