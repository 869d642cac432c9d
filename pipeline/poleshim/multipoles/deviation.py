"""The deviation of a symmetric multipole's field from the ideal one, on the whole reference circle.

At the angle θ it is |B − B_ideal|/|B_ideal| = |Σ b_n exp(i (n − N) θ)|, in units. The sum is over
the allowed terms n = 3N, 5N, 7N, …, which are given in that order and without a gap. It has the
magnet's symmetry, so the arc from the median plane to the first pole's axis stands for the circle.
"""

import math
from functools import cache

import numpy as np

from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError

USUAL_DEVIATION = 2.0
"""The default bound, over that of one term. It is what a shim at the edge may leave, whose two
terms are both on their bound."""

SEARCHED, CHECKED = (25, 6), (181, 16)
"""Places on the arc, and directions in which the deviation is taken at each. A search's may miss
3.4 % of it between two directions, which is less than the margin that it leaves."""


def largest_deviation(terms: Floats) -> float:
    """Of the allowed `terms`, in units."""
    return float(np.abs(_phases(len(terms), CHECKED[0]) @ terms).max())


@cache
def deviation_rows(count: int, *, dense: bool = False) -> Floats:
    """The matrix that turns `count` terms into the deviation's components. Unlike its size, they
    are linear in the terms. The largest `dense` one is at most 0.5 % over `largest_deviation`,
    and never under it."""
    places, directions = CHECKED if dense else SEARCHED
    turns = np.exp(1j * np.pi * np.arange(directions) / directions)
    rows = (turns[:, None, None] * _phases(count, places)).real.reshape(-1, count)
    return rows / math.cos(math.pi / 2 / directions) if dense else rows


def check_deviation(bound: float | None) -> None:
    """Refuse a bound that no magnet is held to."""
    if bound is not None and not 1e-3 <= bound <= 1e4:
        cause = f"{bound:g} units is not between 0.001 and 10000"
        raise InputError(cause, place="max_deviation", mend="A unit is 1e-4 of the field")


def _phases(count: int, places: int) -> Complexes:
    return np.exp(1j * np.outer(np.linspace(0, np.pi, places), np.arange(1, count + 1)))
