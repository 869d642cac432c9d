"""The least amounts x of some changes of a face, where the harmonics are linear in them."""

from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Floats

INSIDE = 0.999
"""The share of a bound that is aimed at, so that the solver's rounding does not pass it."""

Bounded = tuple[Floats, Floats, float]
"""A matrix, an offset and a bound, for |offset + matrix x| ≤ bound in every row."""


def least_amounts(matrix: Floats, offset: Floats, ranges: Floats, slack: float) -> Floats:
    """The x between the rows of `ranges` that minimises |offset + matrix x|²/slack² + |x|²."""
    from scipy.optimize import lsq_linear  # slow to import

    count = matrix.shape[1]
    stacked, right = np.vstack([matrix / slack, np.eye(count)]), np.r_[-offset / slack, [0] * count]
    found = lsq_linear(stacked, right, tuple(ranges), "bvls", tol=1e-15, max_iter=50 * count)
    return np.clip(found.x, *ranges)


def held_amounts(terms: Bounded, ranges: Floats, demands: Sequence[Bounded]) -> Floats:
    """The same for the `terms`, with their bound as the slack, among the x that meet the `demands`.
    If no x meets them all, each is met as nearly as those before it allow."""
    import cvxopt
    from scipy.optimize import linprog

    one = np.eye(ranges.shape[1])
    rows, ceilings = np.r_[one, -one], np.r_[ranges[1], -ranges[0]]
    for matrix, offset, bound in demands:
        own, shifts = np.r_[matrix, -matrix] / bound, np.r_[offset, -offset] / bound
        with_share = np.c_[np.r_[rows, own], np.r_[0 * ceilings, -np.ones(len(own))]]
        least = linprog(
            np.r_[0 * one[0], 1], with_share, np.r_[ceilings, -shifts], bounds=(None, None)
        )
        share = max(least.fun / INSIDE, INSIDE)
        rows, ceilings = np.r_[rows, own], np.r_[ceilings, share - shifts]
    matrix, offset = terms[0] / terms[2], terms[1] / terms[2]
    problem = matrix.T @ matrix + one, offset @ matrix, rows, ceilings
    options = {"show_progress": False, "abstol": 1e-11, "reltol": 1e-9}
    found = cvxopt.solvers.qp(*map(cvxopt.matrix, problem), options=options)["x"]
    return np.clip(np.ravel(found), *ranges)
