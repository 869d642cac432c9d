"""Baker and Stubbins's iteration: each shim in turn cancels the error above its own centre."""

from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import ComputationError, InputError
from poleshim.shimming.problem import Fit, Limits
from poleshim.shimming.shims import Ring, Shim, Strip


def gauss_seidel(
    fit: Fit, limits: Limits, shims: Sequence[Shim], places: Floats, sweeps: int
) -> tuple[Floats, Floats]:
    """The change, and the largest error at the shims' centres before and after each sweep.

    A shim stops at its limits. The sweeps begin from no change, because the paper's first guess
    overshoots where shims are narrower than the gap.
    """
    rows = [_point_above(shim.shape, places) for shim in shims if shim.shape]
    if not shims or len(rows) < len(shims) or limits.stocked.any():
        raise InputError(
            "it needs free shims that have a place, and it cannot keep to stock sizes",
            place="gauss_seidel",
            mend="Give each shim a ring or a strip and no step, or leave gauss_seidel out",
        )
    if len(set(rows)) < len(rows):
        raise InputError(
            "two shims have their centres at one point of the map",
            place="gauss_seidel",
            mend="Measure above each shim's centre, or leave gauss_seidel out",
        )
    matrix, error = fit.matrix[rows], fit.levelled(fit.error)[rows]
    if (matrix.diagonal() <= 0).any():
        raise ComputationError(
            "a shim does not raise the field at its own centre, as Gauss-Seidel needs. "
            "Leave `gauss_seidel` out."
        )
    change, history = limits.least, [np.abs(error).max()]
    for _ in range(sweeps):
        for k, row in enumerate(matrix):
            wanted = change[k] - (error[k] + row @ change) / row[k]
            change[k] = min(max(wanted, limits.low[k]), limits.high[k])
        history.append(np.abs(error + matrix @ change).max())
    if history[-1] > 2 * max(history[:2]):
        raise ComputationError("the Gauss-Seidel iteration diverges. Leave `gauss_seidel` out.")
    return change, np.array(history)


def _point_above(shape: Ring | Strip, places: Floats) -> int:
    """The point nearest to a shim's centre; for a whole ring, to its middle radius."""
    offsets = places - (*shape.centre, 0.0)
    if isinstance(shape, Ring) and shape.count == 1:
        offsets = np.c_[np.hypot(*places[:, :2].T) - np.hypot(*shape.centre), places[:, 2]]
    return int(np.linalg.norm(offsets, axis=1).argmin())
