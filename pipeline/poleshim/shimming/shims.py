"""The shims of a job: where each lies, how thick it is, and how thick it may become."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from poleshim.arrays import Flags
from poleshim.errors import InputError

_DUST = 1e-7
"""Of a step: 3 mm is a multiple of 0.05 mm, whatever floating point makes of it."""

DEFAULT_LIMIT = "default limit"
"""What stops a shim on a side where the job gives it no bound."""


@dataclass(frozen=True)
class Ring:
    """A ring between two radii, or sector `index` of its `count`, counted from θ = 0."""

    inner: float
    outer: float
    index: int = 0
    count: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.inner < self.outer:
            raise InputError(
                "the radii do not increase from zero or more", mend="Write [inner, outer]"
            )

    @property
    def angles(self) -> tuple[float, float]:
        """Where the sector begins and ends."""
        return math.tau * self.index / self.count, math.tau * (self.index + 1) / self.count

    @property
    def area(self) -> float:
        """On one pole."""
        return math.pi * (self.outer**2 - self.inner**2) / self.count

    @property
    def centre(self) -> tuple[float, float]:
        """Halfway through its radii and its angles."""
        radius, angle = (self.inner + self.outer) / 2, sum(self.angles) / 2
        return radius * math.cos(angle), radius * math.sin(angle)


@dataclass(frozen=True)
class Strip:
    """A straight strip from x = `left` to `right`: endless, or else between the ends `along`."""

    left: float
    right: float
    along: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.left >= self.right or (self.along and self.along[0] >= self.along[1]):
            raise InputError("the range does not increase", mend="Give the lower end first")

    @property
    def area(self) -> float:
        """On one pole; of one metre, if it is endless."""
        return (self.right - self.left) * (self.along[1] - self.along[0] if self.along else 1.0)

    @property
    def centre(self) -> tuple[float, float]:
        """Across and along."""
        return (self.left + self.right) / 2, sum(self.along or (0.0,)) / 2


@dataclass(frozen=True)
class Shim:
    """One adjustable piece, in metres. `thickness` was in place when the base map was taken.

    The new thickness lies from `least` to `most`, within `max_change` of the present one, and is a
    whole multiple of `step` unless that is zero. A `fixed` shim stays, and one with a `new`
    thickness takes it.
    """

    name: str
    shape: Ring | Strip | None = None
    thickness: float = 0.0
    least: float = -math.inf
    most: float = math.inf
    step: float = 0.0
    max_change: float = math.inf
    fixed: bool = False
    new: float | None = None
    pole: Literal["both", "upper", "lower"] = "both"

    def __post_init__(self) -> None:
        if self.least > self.most:
            raise InputError("min is above max", mend="Swap them")
        if self.step < 0 or self.max_change < 0:
            raise InputError("step and max_change cannot be negative")
        if self.fixed and self.new is not None:
            raise InputError("it is fixed, and has a new thickness", mend="Keep one of the two")

    @property
    def is_free(self) -> bool:
        """Whether the fit chooses its thickness."""
        return not self.fixed and self.new is None

    def sectors(self, count: int) -> list["Shim"]:
        """Its sectors, named NAME.K; itself if there is one."""
        if count == 1:
            return [self]
        if isinstance(self.shape, Strip):
            raise InputError("a strip has no sectors", mend="Divide it with `along`")
        return [
            replace(
                self,
                name=f"{self.name}.{k}",
                shape=self.shape and replace(self.shape, index=k, count=count),
            )
            for k in range(count)
        ]

    def choices(self, present: float, reach: float = math.inf) -> tuple[float, float]:
        """The thinnest and the thickest that it can be made, from its `present` thickness.

        A side that has no bound ends at `reach` from there.
        """
        if self.fixed:
            return present, present
        if self.new is not None:
            return self._given(self.new)
        low = max(self.least, present - self.max_change)
        high = min(self.most, present + self.max_change)
        if low > high + 1e-12:
            raise self._refusal(
                f"max_change does not let it go from {1e3 * present:g} mm to within min and max"
            )
        inside, reach = min(max(present, low), high), max(reach, self.step)
        low = low if math.isfinite(low) else inside - reach
        high = high if math.isfinite(high) else inside + reach
        if not self.step:
            return low, max(low, high)
        first, last = np.ceil(low / self.step - _DUST), np.floor(high / self.step + _DUST)
        if first > last:
            raise self._refusal(
                f"no multiple of the step of {1e3 * self.step:g} mm lies from {1e3 * low:g} mm "
                f"to {1e3 * high:g} mm"
            )
        return first * self.step, last * self.step

    def limit_at(self, new: float, present: float, reach: float) -> str:
        """The limit that keeps a fitted thickness from going further; empty if none does."""
        low, high = self.choices(present, reach)
        if not self.is_free or low + 1e-11 < new < high - 1e-11:
            return ""
        name, room = (
            ("min", present - self.least) if new < high - 1e-11 else ("max", self.most - present)
        )
        if math.isinf(min(room, self.max_change)):
            return DEFAULT_LIMIT
        return name if room <= self.max_change else "max_change"

    def pieces(self, thickness: float) -> int | None:
        """How many steps make a thickness; None without a step, or off its multiples."""
        count = thickness / self.step if self.step else math.nan
        return round(count) if abs(count - np.round(count)) < 10 * _DUST else None

    def _given(self, new: float) -> tuple[float, float]:
        if not self.least - 1e-12 <= new <= self.most + 1e-12:
            raise self._refusal(f"its new thickness of {1e3 * new:g} mm is outside min and max")
        return new, new

    def _refusal(self, cause: str) -> InputError:
        return InputError(cause, place=f"shim '{self.name}'", mend="Widen its limits")


def listed(names: Sequence[str], chosen: Flags) -> str:
    """Some shims, as a message names them."""
    quoted = [f"'{name}'" for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]
    return ", ".join(quoted[:6]) + (f" and {len(quoted) - 6} more" if len(quoted) > 6 else "")
