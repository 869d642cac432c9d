"""Baker and Stubbins's iteration: each shim in turn cancels the error above its own centre."""

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import ComputationError
from poleshim.shimming.problem import Limits


def gauss_seidel(
    matrix: Floats, error: Floats, limits: Limits, iterations: int
) -> tuple[Floats, Floats]:
    """The change, and the largest error at the centres before and after each sweep.

    Row k of the square `matrix` is the centre of shim k. A shim stops at its limits. The sweeps
    begin from no change: the paper's first guess overshoots where shims are narrower than the gap.
    """
    if (matrix.diagonal() <= 0).any():
        raise ComputationError(
            "a shim does not raise the field at its own centre, as Gauss-Seidel needs. "
            "Leave `gauss_seidel` out."
        )
    change = limits.least
    history = [np.abs(error).max()]
    for _ in range(iterations):
        for k, row in enumerate(matrix):
            wanted = change[k] - (error[k] + row @ change) / row[k]
            change[k] = min(max(wanted, limits.low[k]), limits.high[k])
        history.append(np.abs(error + matrix @ change).max())
    if history[-1] > 2 * max(history[:2]):
        raise ComputationError("the Gauss-Seidel iteration diverges. Leave `gauss_seidel` out.")
    return change, np.array(history)
