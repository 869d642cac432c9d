"""Values with their errors, and how a field's error carries into what is derived from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from poleshim.arrays import Floats
from poleshim.rounding import with_error

Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A number, or an array of them, with the estimate of its numerical error.

    Attributes:
        value: The number or the array.
        error: How far each number may be off, in the same unit.

    Example:
        >>> import poleshim
        >>> print(poleshim.Estimate(1.234567, 0.0002))
        1.2346 ± 0.0002
    """

    value: Value
    error: Value

    def __str__(self) -> str:
        return ", ".join(map(with_error, np.ravel(self.value), np.ravel(self.error)))

    def __repr__(self) -> str:
        count = np.size(self.value)
        return f"<Estimate {self if count <= 3 else f'of {count} values'}>"

    def times(self, factor: Value) -> "Estimate[Value]":
        """The value and its error, multiplied by an exact factor."""
        return Estimate(factor * self.value, abs(factor) * self.error)


@dataclass(frozen=True, eq=False)
class Samples:
    """The flux density `b` (n, 2) in tesla at `points` (n, 2) in metres.

    `deviations` (k, n, 2) are fields of the size and shape that the error may have. The error of
    anything computed from `b` is the root sum square of what each of them does to it, so an error
    that is common to all points drops out of a ratio.
    """

    points: Floats
    b: Floats
    deviations: Floats

    @cached_property
    def error(self) -> Floats:
        """At each point, the estimate of the length of the error vector, in tesla."""
        return np.sqrt((self.deviations**2).sum(axis=(0, 2)))

    def derive(self, quantity: Callable[[Floats], Value]) -> Estimate[Value]:
        """A real function of `b`, with its error. It need not be smooth."""
        value = quantity(self.b)
        squares = sum(
            np.maximum(*(np.abs(quantity(self.b + sign * deviation) - value) for sign in (1, -1)))
            ** 2
            for deviation in self.deviations
        )
        return Estimate(value, squares**0.5)
