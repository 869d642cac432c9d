"""A good answer in stock sizes, found quickly, for branch and bound to improve on."""

import numpy as np
from scipy.linalg import cholesky

from poleshim.arrays import Floats
from poleshim.shimming.continuous import Relaxation
from poleshim.shimming.problem import Fit, Limits

PARTNERS = 4
"""A shim is also stepped together with each of this many, whose responses are most like its own."""


def compensated(fit: Fit, limits: Limits, aim: Floats, stiffness: float) -> Floats:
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


def completed(fit: Fit, limits: Limits, change: Floats) -> Floats:
    """The change with the shims that need no stock size fitted anew."""
    loose = ~limits.stocked
    if not loose.any():
        return change
    change = change.copy()
    change[loose] = Relaxation(fit.holding(~loose, change), limits.part(loose)).best
    return change


def descended(fit: Fit, limits: Limits, change: Floats, sweeps: int = 20) -> Floats:
    """Step shims, alone and in pairs, while that lowers the misfit."""
    stocked, change = np.flatnonzero(limits.stocked), change.copy()
    hessian = fit.normal[0][np.ix_(stocked, stocked)]
    alike = np.argsort(-np.abs(hessian) / np.sqrt(hessian.diagonal() + 1e-200), axis=1)
    residual = fit.levelled(fit.residual(change))
    for _ in range(sweeps):
        before = change.copy()
        for shim, others in zip(stocked, stocked[alike], strict=True):
            group = np.r_[shim, others[others != shim][:PARTNERS]]
            moves = _moves(len(group)) * limits.step[group]
            reached, margin = change[group] + moves, limits.step[group] / 2
            inside = (reached > limits.low[group] - margin) & (
                reached < limits.high[group] + margin
            )
            moves = moves[inside.all(axis=1)]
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
    """Of each row. For minimax, a high power stands for the largest: it has no plateaus."""
    if fit.objective == "least-squares":
        return np.einsum("ij,ij->i", residuals, residuals)
    if fit.level is not None:
        residuals = residuals - (residuals.max(axis=1) + residuals.min(axis=1))[:, None] / 2
    powers = residuals / (np.abs(residuals).max() + 1e-300)
    for _ in range(4):
        powers *= powers
    return powers.sum(axis=1)


def candidates(fit: Fit, limits: Limits, aim: Floats) -> list[Floats]:
    """Allowed changes near `aim`."""
    starts = [limits.nearest(aim), *(compensated(fit, limits, aim, s) for s in (1, 0.03, 1e-3))]
    start = min(starts, key=fit.misfit)
    sweeps = int(np.clip(2e7 / fit.matrix.size, 1, 20))
    return [
        *starts,
        *(completed(fit, limits, c) for c in (start, descended(fit, limits, start, sweeps))),
    ]
