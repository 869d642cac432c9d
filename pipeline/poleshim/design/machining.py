"""How far each dimension may be off before a checked pole misses its flatness."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.model import Model
from poleshim.design.search import Candidate, Search
from poleshim.errors import PoleshimError

LINEAR_SHARE = 0.02
"""Up to this share of a dimension's size, first derivatives give a tolerance to a few per cent.
A larger tolerance is found by solving the magnet with that error."""

CAUTION = 0.9
"""The share of a tolerance that is stated. The rest covers those few per cent."""

HALVINGS = 4
"""A doubling, halved this often, brackets a tolerance to 6 %."""


@dataclass(frozen=True)
class Size:
    """A dimension and the ± error that it alone may have, in metres.

    With `at_least`, the flatness still holds at that error, and a larger one makes no magnet or is
    as large as the dimension itself.
    """

    name: str
    value: float
    tolerance: float
    at_least: bool = False


def toleranced(search: Search, candidate: Candidate) -> tuple[list[Size], float, bool]:
    """The candidate's dimensions; the ± error in metres that all may have at once, each with its
    worst sign; and whether that is only a lower bound. An error is taken to be the same on all
    edges that the symmetry joins."""
    verdict, space, x, gap = candidate.verdict, candidate.family.space, candidate.x, search.half_gap
    model = Model(candidate.family, verdict.points, verdict.fields, search.tolerance)
    values, slopes = model(x)
    checked = np.array([deviation.value for deviation in verdict.deviations])
    limits = search.specification.flatness - (verdict.bounds - np.abs(checked))
    room, scales = np.maximum(limits - np.abs(checked), 0), space.sizes(x)

    def holds(move: Floats) -> bool:
        return bool((np.abs(checked + model.values(x + move) - values) <= limits).all())

    def tolerance(erring: Floats) -> tuple[float, bool]:
        """Of the dimensions that are 1 in `erring`, at once."""
        linear = room / (np.abs(slopes) @ erring + 1e-30)
        smallest = float(scales[erring > 0].min())
        if linear.min() <= LINEAR_SHARE * smallest:
            return CAUTION * gap * float(linear.min()), False
        # Each field has its own worst signs, those of the point that is first to fail.
        signs = np.where(slopes[np.arange(len(linear)), linear.argmin(axis=1)] < 0, -1, 1)
        found, bounded = float(np.maximum(np.abs(x), scales)[erring > 0].min()), True
        for direction in np.unique(np.r_[signs, -signs] * erring, axis=0):
            error, ended = _longest(holds, direction, LINEAR_SHARE * smallest, found)
            found, bounded = (error, ended) if error < found else (found, bounded)
        return CAUTION * gap * found, bounded

    step = search.specification.step_for(gap)
    sizes = [
        Size(dimension.name, float(f"{round(value * gap / step) * step:.12g}"), *tolerance(alone))
        for dimension, value, alone in zip(space.dimensions, x, np.eye(len(x)), strict=True)
    ]
    alone = [(size.tolerance, size.at_least) for size in sizes]
    return sizes, *min(alone if len(x) == 1 else [*alone, tolerance(np.ones(len(x)))])


def _longest(
    holds: Callable[[Floats], bool], direction: Floats, first: float, last: float
) -> tuple[float, bool]:
    """The longest move along `direction`, up to `last`, that `holds`; and whether something other
    than the flatness ended it. Moves double from `first`, so that no nearer failure is passed."""
    good, bad, unbuildable, halvings = 0.0, np.inf, True, 0
    while good < last and halvings < (HALVINGS if good else 5 * HALVINGS):
        halvings += bool(np.isfinite(bad))
        move = (good + bad) / 2 if np.isfinite(bad) else min(2 * good or first, last)
        try:
            if holds(move * direction):
                good = move
            else:
                bad, unbuildable = move, False
        except PoleshimError:
            bad, unbuildable = move, True
    return good, unbuildable
