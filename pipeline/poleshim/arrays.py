"""The array types of signatures, and a caller's numbers as such an array."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]


def finite_array(values: ArrayLike, axes: int) -> Floats | None:
    """A copy of a caller's numbers with this many axes; None if they do not make such an array."""
    try:
        array = np.array(values, float, ndmin=axes)
    except (TypeError, ValueError):
        return None
    return array if array.ndim == axes and array.size and np.isfinite(array).all() else None
