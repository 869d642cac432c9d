"""The shims of a job: where each lies, how thick it is, and how thick it may become."""

import math
import re
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from poleshim import limits
from poleshim.arguments import check_fields, public
from poleshim.arrays import Flags
from poleshim.errors import InputError, check_choice, suggest
from poleshim.shimming.measured_map import first_of, numbers

Pole = Literal["both", "upper", "lower"]

MOST_SHIMS = 10_000
"""The fit holds several square matrices of the shims, each of which takes 0.8 GB at this size."""

STEP_ROUNDING = 1e-7
"""This share of a step is put down to floating point, so that 3 mm is a multiple of 0.05 mm."""

DEFAULT_LIMIT = "default limit"
"""What stops a shim on a side where the job gives it no bound."""


@dataclass(frozen=True)
class Ring:
    """The place of a shim that is a ring about the pole's axis, or a sector of one.

    Attributes:
        inner: The inner radius, in metres; 0 for a disc.
        outer: The outer radius, in metres.
        index: Which sector it is, counted anticlockwise from 0, which begins at θ = 0.
        count: How many equal sectors the ring has. `Shim.sectors` sets this and `index`.

    Example:
        >>> import poleshim
        >>> print(f"{poleshim.Ring(0.05, 0.1).area:.4f} m²")
        0.0236 m²
    """

    inner: float
    outer: float
    index: int = 0
    count: int = 1

    def __post_init__(self) -> None:
        check_fields(self)
        if not 0 <= self.inner < self.outer < math.inf:
            raise InputError(
                "the radii do not increase from zero or more", mend="Write [inner, outer]"
            )
        if not 0 <= self.index < self.count:
            raise InputError(f"a ring of {self.count} sectors has no sector {self.index}")

    @property
    def angles(self) -> tuple[float, float]:
        """Where the sector begins and ends, in radians."""
        return math.tau * self.index / self.count, math.tau * (self.index + 1) / self.count

    @property
    def area(self) -> float:
        """The area on one pole, in square metres."""
        return math.pi * (self.outer**2 - self.inner**2) / self.count

    @property
    def centre(self) -> tuple[float, float]:
        """The point halfway through its radii and its angles, in metres."""
        radius, angle = (self.inner + self.outer) / 2, sum(self.angles) / 2
        return radius * math.cos(angle), radius * math.sin(angle)


@dataclass(frozen=True)
class Strip:
    """The place of a shim that is a straight strip along the pole.

    Attributes:
        left: Where it begins across the pole, which is usually in x, in metres.
        right: Where it ends across the pole, in metres.
        along: Its two ends along the pole, in metres. By default it is endless.

    Example:
        >>> import poleshim
        >>> poleshim.Strip(0.02, 0.04, along=(0.0, 0.5)).centre
        (0.03, 0.25)
    """

    left: float
    right: float
    along: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if self.along is not None:
            vars(self).update(along=tuple(self.along))
        for ends in filter(None, [(self.left, self.right), self.along]):
            if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
                raise InputError("the range does not increase", mend="Give the lower end first")

    @property
    def area(self) -> float:
        """The area on one pole, in square metres. An endless strip counts as one metre long."""
        return (self.right - self.left) * (self.along[1] - self.along[0] if self.along else 1.0)

    @property
    def centre(self) -> tuple[float, float]:
        """Its middle across and along the pole, in metres."""
        return (self.left + self.right) / 2, sum(self.along or (0.0,)) / 2


@dataclass(frozen=True)
class Shim:
    """One piece of iron whose thickness can be chosen. All lengths are in metres.

    A thickness is that on each pole, and below zero iron is taken off the pole. On a side without
    a bound, a shim may change by half of the half gap, or with trials, by as much as changes the
    field by half.

    Attributes:
        name: Its name in the answer and in a `Measurement`.
        shape: Its place, a `Ring` or a `Strip`. A job with trials does not need it.
        thickness: What was in place when the job's base map was taken.
        least: The least new thickness, which is `min` in a job's file and in messages.
        most: The greatest new thickness, which is `max` there.
        step: The stock size. The new thickness is a whole multiple of it, unless it is zero.
        max_change: The most that one pass may change the thickness by.
        fixed: Whether it stays as it is.
        new: A new thickness that is given and not fitted.
        pole: `"both"`, or in a job with trials, `"upper"` or `"lower"` for a shim on one pole.

    Example:
        >>> import poleshim
        >>> rim = poleshim.Shim("rim", poleshim.Ring(0.1, 0.16), least=0, most=5e-4, step=1e-5)
        >>> [sector.name for sector in rim.sectors(3)]
        ['rim.0', 'rim.1', 'rim.2']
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
    pole: Pole = "both"

    def __post_init__(self) -> None:
        check_fields(self)
        check_choice(self.pole, get_args(Pole), "a pole", "pole")
        if not self.name.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", self.name):
            raise InputError("it is blank or has control characters", place="name")
        bounds = max(self.least, 0), min(self.most, 0), min(self.max_change, 0)
        if not all(map(math.isfinite, (self.thickness, self.step, self.new or 0, *bounds))):
            raise InputError("a thickness or a limit is not a finite number")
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

    @public
    def sectors(self, count: int) -> list["Shim"]:
        """The shim cut into `count` equal sectors, which are named NAME.0, NAME.1 and so on from
        θ = 0. One sector is the shim itself."""
        if count < 1:
            raise InputError(f"{count} is not 1 or more", place="sectors")
        limits.enforce(count, MOST_SHIMS, "shims", "Use fewer sectors")
        if count == 1:
            return [self]
        if isinstance(self.shape, Strip):
            raise InputError("a strip has no sectors", mend="Divide it with `along`")
        sectors = [copy(self) for _ in range(int(count))]  # `replace` would check each one again
        for k, sector in enumerate(sectors):
            shape = self.shape and replace(self.shape, index=k, count=len(sectors))
            vars(sector).update(name=f"{self.name}.{k}", shape=shape)
        return sectors

    def choices(self, present: float, reach: float = math.inf) -> tuple[float, float]:
        """The thinnest and the thickest that it can be made, from its `present` thickness.

        A side that has no bound ends at `reach` from there.
        """
        if self.fixed:
            return present, present
        if (new := self.new) is not None:
            if not self.least - 1e-12 <= new <= self.most + 1e-12:
                raise self._refusal(f"its new thickness of {1e3 * new:g} mm is outside min and max")
            return new, new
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
        first = np.ceil(low / self.step - STEP_ROUNDING)
        last = np.floor(high / self.step + STEP_ROUNDING)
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
        """How many stock pieces make a thickness; None without a step, or off its multiples."""
        count = thickness / self.step if self.step else math.nan
        return round(count) if abs(count - np.round(count)) < 10 * STEP_ROUNDING else None

    def _refusal(self, cause: str) -> InputError:
        return InputError(cause, place=f"shim '{self.name}'", mend="Widen its limits")


def thickness_by_shim(given: Mapping[str, Any], names: Sequence[str]) -> dict[str, float]:
    """The thickness of each shim that is named. A ring's own name stands for all of its sectors,
    but for those that are named as well."""
    sectors: dict[str, list[str]] = {}
    for name in names:
        sectors.setdefault(name.rpartition(".")[0], []).append(name)
    single = {name: [name] for name in names}
    found: dict[str, float] = {}
    for key in sorted(given, key=single.__contains__):
        if not key or not (meant := single.get(key) or sectors.get(key)):
            raise InputError(f"'{key}' is not a shim", mend=suggest(str(key), names[:50]))
        lengths = numbers(given[key], (len(meant),), key)
        if not np.isfinite(lengths).all():
            raise InputError("it is not a finite number", place=key)
        found.update(zip(meant, lengths.tolist(), strict=True))
    return found


def listed(names: Sequence[str], chosen: Flags) -> str:
    """The chosen shims, as a message names them."""
    rows = np.flatnonzero(chosen)
    return first_of([f"'{names[k]}'" for k in rows[:6]], len(rows))
