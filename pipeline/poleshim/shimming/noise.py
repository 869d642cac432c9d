"""How well the map determines the shims, and what the probe's noise does to the answer."""

import numpy as np
from scipy.spatial import KDTree

from poleshim.arrays import Flags, Floats
from poleshim.shimming.problem import Fit, Limits

WORST_CONDITION = 1e7
"""The normal equations cannot tell a condition number from any larger one."""


def condition(fit: Fit) -> float:
    """The ratio of the strongest to the weakest pattern of shims, each scaled to a like effect."""
    hessian = fit.normal[0]
    if not len(hessian):
        return 1.0
    scale = np.sqrt(hessian.diagonal()) + 1e-150
    values = np.linalg.eigvalsh(hessian / scale / scale[:, None])
    weakest = values[0] / max(values[-1], 1.0)
    return float(max(weakest, WORST_CONDITION**-2) ** -0.5)


def roughness(places: Floats, residual: Floats) -> float:
    """The noise of one reading, from how far each residual is from its two nearest neighbours'.

    A coarse map's real structure counts as noise, so this errs on the high side.
    """
    if len(residual) < 4:
        return 0.0
    near = KDTree(places).query(places, 3)[1]
    bends = residual[near] @ [1.0, -0.5, -0.5]
    return float(np.median(np.abs(bends)) / 0.6745 / 1.5**0.5)  # a normal law's median size


def evident_noise(fit: Fit, change: Floats, places: Floats) -> float:
    """The noise, as a share of the field, if a change leaves little of the error and nothing but
    scatter; else zero."""
    residual = fit.levelled(fit.residual(change))
    noise, left = roughness(places, residual), float(residual.std())
    return min(noise, left) if 0.6 * left < noise < 0.1 * fit.levelled(fit.error).std() else 0.0


def thickness_errors(fit: Fit, limits: Limits, moving: Flags, noise: float) -> Floats:
    """The standard deviation of each `moving` shim, were the map measured and fitted again.

    It is that of least squares, with `noise` as a share of the field, and no wider than the bounds.
    """
    errors = np.zeros(len(moving))
    if moving.any() and noise:
        span = (limits.high - limits.low)[moving] / 2
        hessian = fit.normal[0][np.ix_(moving, moving)] * span * span[:, None]
        hessian *= len(fit.error) / noise**2
        np.fill_diagonal(hessian, 1 + hessian.diagonal() * (1 + 1e-12))
        errors[moving] = span * np.sqrt(np.abs(np.linalg.inv(hessian).diagonal()))
    return errors
