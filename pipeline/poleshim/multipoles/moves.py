"""Errors of poles and of rigid groups of them.

A magnet's errors are an array with a row for each pole and a column for each of `POLE_KINDS`: a
share of the ampere-turns, metres outward, metres counter-clockwise, and radians counter-clockwise
about the magnet's centre.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arguments import check_fields
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, check_choice, suggest
from poleshim.multipoles.bore import Bore

POLE_KINDS = ("excitation", "radial", "azimuthal", "rotation")
KINDS = (*POLE_KINDS, "dx", "dy")
LENGTHS = ("radial", "azimuthal", "dx", "dy")

_SPANS = {
    "all": (0, 4),
    "upper": (0, 2),
    "left": (1, 3),
    "lower": (2, 4),
    "right": (3, 5),
    **{f"quadrant{k + 1}": (k, k + 1) for k in range(4)},
}
"""Where a group begins and ends, in right angles."""

PARTS = {
    "poles": (),
    "halves": ("upper", "lower"),
    "quadrants": ("quadrant1", "quadrant2", "quadrant3", "quadrant4"),
    "magnet": ("all",),
}
"""The ways to split a magnet into parts that err independently."""


@dataclass(frozen=True)
class Move:
    """An error that some poles share. With `dx`, `dy` or `rotation` they move as one body.

    Attributes:
        poles: A number, counted counter-clockwise from 1 at the +x axis; a list such as `1+2` or
            `1-3`; or `all`, `upper`, `lower`, `left`, `right`, or `quadrant1` to `quadrant4`.
        kind: `radial`, `azimuthal`, `dx`, `dy`, `rotation` about the centre, or `excitation`.
        size: In metres, radians or as a share of the ampere-turns.
    """

    poles: str | int
    kind: str
    size: float = 1.0

    def __post_init__(self) -> None:
        check_fields(self)

    def errors(self, bore: Bore) -> Floats:
        """What it does to each pole."""
        check_choice(self.kind, KINDS, "a kind of error")
        if not math.isfinite(self.size):
            raise InputError(f"the {self.kind} error is not a finite number")
        errors, chosen = np.zeros((2 * bore.order, 4)), poles_named(str(self.poles), bore.order)
        if self.kind in POLE_KINDS:
            errors[chosen, POLE_KINDS.index(self.kind)] = self.size
        else:
            shift = self.size * (1j if self.kind == "dy" else 1)
            local = shift * np.exp(-1j * bore.pole_angles[chosen])
            errors[chosen, 1:3] = np.c_[local.real, local.imag]
        return errors


@dataclass(frozen=True)
class Freedom:
    """A kind of error that each part of a magnet has independently of the others.

    Attributes:
        parts: `poles`, `halves` (upper and lower), `quadrants` or `magnet`.
        kind: As in `Move`.
    """

    parts: str
    kind: str

    def __post_init__(self) -> None:
        check_fields(self)

    def __str__(self) -> str:
        return f"{self.parts}:{self.kind}"

    def moves(self, order: int) -> list[Move]:
        """A move of size 1 for each part."""
        check_choice(self.parts, PARTS, "a way to split the magnet")
        names = PARTS[self.parts] or [str(k + 1) for k in range(2 * order)]
        return [Move(name, self.kind) for name in names]


def check_distinct(freedoms: Sequence[Freedom]) -> None:
    """Refuse an empty list, and a freedom that comes twice."""
    if not freedoms:
        raise InputError("no kind of error is given", mend="Name one, such as poles:radial")
    for k, freedom in enumerate(freedoms):
        if freedom in freedoms[:k]:
            raise InputError(f"{freedom} is given twice", mend="Keep one")


def pole_errors(bore: Bore, moves: Iterable[Move]) -> Floats:
    """The errors of each pole after all `moves`."""
    return sum((move.errors(bore) for move in moves), np.zeros((2 * bore.order, 4)))


def natural_size(kind: str, bore: Bore) -> float:
    """What makes an error of this kind Halbach's ε."""
    return bore.radius if kind in LENGTHS else 1.0


def poles_named(name: str, order: int) -> Ints:
    """The rows of the poles that a `Move` names."""
    if name in _SPANS:
        first, last = (order * end for end in _SPANS[name])
        if first % 2 or last % 2:
            raise InputError(
                f"'{name}' would cut through a pole of a {2 * order}-pole",
                mend="Use upper and lower, or list the poles, as in 1+2",
            )
        return np.arange(first // 2, last // 2) % (2 * order)
    chosen: set[int] = set()
    for entry in name.split("+"):
        span = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", entry.strip())
        if not span:
            mend = suggest(name, ["1", "1+2", "1-3", *_SPANS])
            raise InputError(f"'{name}' names no poles", mend=mend)
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= 2 * order:
            mend = f"Count from 1 to {2 * order}, counter-clockwise from the +x axis"
            raise InputError(f"the magnet has no pole {entry}", mend=mend)
        chosen.update(range(first - 1, last))
    return np.array(sorted(chosen))
