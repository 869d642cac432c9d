"""A dense fit with bounds and a price on |x|, solved by cvxopt's interior-point method.

Every shim acts at every point, so the matrices are full, and a general solver spends its time on
their structure. cvxopt is therefore given the constraints as products and its Newton equations
solved, which costs one matrix product and one Cholesky factor for each step. On the jobs of
benchmarks/correct.py, that is two to nine times faster than cvxopt with explicit matrices, and
for minimax about thirty times faster than HiGHS.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from cvxopt import matrix, solvers
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from poleshim.arrays import Floats
from poleshim.errors import ComputationError
from poleshim.shimming.problem import BLOCK_ROWS

FEASIBLE = 1e-5
"""The share by which an answer may break its inequalities. It is small beside any slack, and the
answer is clipped to its bounds in any case."""

STALLED = 1e4
"""A solve that rounding stalls within this many times the wanted gap is still taken. For the
optimum, that gives up no more than the choice among equal answers."""

DIAGONAL_SHIFTS = (1e-15, 1e-13, 1e-10, 1e-6)
"""Near the optimum, rounding can make the Newton matrix indefinite. Its diagonal is raised by the
first of these shares that cures this. A larger one would only make the step less exact."""


def solve_programme(
    hessian: Floats,
    gradient: Floats,
    price: Floats,
    bounds: Floats,
    rows: Floats,
    offset: Floats,
    gap: float,
) -> Floats:
    """Minimise ½ xᵀ `hessian` x + `gradient`ᵀx + `price`ᵀ|x| to within `gap`.

    x lies between the two rows of `bounds`, and its last entry is at least |`offset` + `rows` x| in
    every row, where the last column of `rows` is zero. Scale the problem to about 1. For cvxopt,
    the unknowns are one vector (x, u) with u ≥ |x|, and all inequalities together are G (x, u) ≤ h.
    """
    count, (low, high) = len(price), bounds
    limits = np.r_[high, -low, np.zeros(2 * count), -offset, offset]
    cuts = np.cumsum([count] * 4 + [len(offset)])

    def curvature(unknowns: Floats) -> Floats:
        return np.append(hessian @ unknowns[:count], np.zeros(count))

    def times_g(unknowns: Floats) -> Floats:
        x, u = unknowns.reshape(2, -1)
        along = rows @ x
        return np.concatenate([x, -x, x - u, -x - u, along - x[-1], -along - x[-1]])

    def times_g_transposed(duals: Floats) -> Floats:
        top, bottom, plus, minus, above, below = np.split(duals, cuts)
        for_x = top - bottom + plus - minus + (above - below) @ rows
        for_x[-1] -= (above + below).sum()
        return np.append(for_x, -plus - minus)

    def newton_solver(scaling: Any) -> Callable[[Any, Any, Any], None]:
        """cvxopt's `kktsolver`. It factors the Newton matrix in x, with u eliminated."""
        roots = _view(scaling["di"])
        top, bottom, plus, minus, above, below = np.split(roots**2, cuts)
        normal, both, lean = hessian.copy(), above + below, (plus - minus) / (plus + minus)
        for k in range(0, len(both), BLOCK_ROWS):
            block = rows[k : k + BLOCK_ROWS] * np.sqrt(both[k : k + BLOCK_ROWS, None])
            normal += block.T @ block
        normal[-1] += (below - above) @ rows
        normal[-1, -1] += both.sum()
        factor = _factored(normal, top + bottom + 4 * plus * minus / (plus + minus))

        def solve(unknowns: Any, _: Any, duals: Any) -> None:
            step, dual = _view(unknowns), _view(duals)
            for_x, for_u = (step + times_g_transposed(roots**2 * dual)).reshape(2, -1)
            step[:count] = cho_solve(factor, for_x + lean * for_u, check_finite=False)
            step[count:] = for_u / (plus + minus) + lean * step[:count]
            dual[:] = roots * (times_g(step) - dual)

        return solve

    # Slacks as wide as the bounds save up to a third of the steps from cvxopt's own start.
    slack = np.maximum(limits, 1.0)
    # The residuals fall with the gap. But in an ill-conditioned minimax fit, rounding then swamps
    # the dual one, and cvxopt's test of it would never pass: there the gap alone ends the steps.
    residual = np.inf if len(rows) else FEASIBLE
    options = {"abstol": gap, "reltol": 0.0, "feastol": residual, "show_progress": False}
    # Mehrotra's corrector saves steps, but on a few degenerate fits it circles or diverges.
    for corrected in (True, False):
        found = solvers.coneqp(
            _operator(curvature, curvature),
            matrix(np.append(gradient, price)),
            _operator(times_g, times_g_transposed),
            matrix(limits),
            initvals={"s": matrix(slack), "z": matrix(1 / slack / len(slack) ** 0.5)},
            kktsolver=newton_solver,
            options=options | {"use_correction": corrected},
        )
        if found["gap"] <= STALLED * gap and found["primal infeasibility"] <= FEASIBLE:
            return np.clip(_view(found["x"])[:count], low, high)
    raise ComputationError("the fit did not converge. Give the shims a min and a max.")


def _factored(normal: Floats, added: Floats) -> tuple[Floats, bool]:
    """Cholesky's factor from a matrix's lower triangle, with something `added` to its diagonal."""
    diagonal = normal.diagonal() + added
    for shift in DIAGONAL_SHIFTS:
        np.fill_diagonal(normal, diagonal * (1 + shift))
        with suppress(LinAlgError):
            return cho_factor(normal.T, check_finite=False)
    raise ComputationError("the fit's equations are singular")


def _view(vector: Any) -> Floats:
    """A cvxopt vector as an array that shares its memory."""
    return np.asarray(vector)[:, 0]


def _operator(
    product: Callable[[Floats], Floats], transposed: Callable[[Floats], Floats]
) -> Callable[..., None]:
    """A matrix, known by its products, in cvxopt's form: y = alpha A x + beta y."""

    def apply(x: Any, y: Any, alpha: float = 1.0, beta: float = 0.0, trans: str = "N") -> None:
        _view(y)[:] = alpha * (product if trans == "N" else transposed)(_view(x)) + beta * _view(y)

    return apply
