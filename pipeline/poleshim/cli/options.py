"""Options that several commands share."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

from poleshim.errors import InputError
from poleshim.units import Kind, parse_quantity, split_quantity

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

MOST_STEPS = 1000
"""The most values in a range, so that a slip of the finger does not start endless work."""


class Quantity(click.ParamType):
    """A quantity with its unit, as an SI float; without a `kind`, a plain finite number."""

    def __init__(self, kind: Kind | None = None, *, positive: bool = False) -> None:
        self.kind, self.positive, self.name = kind, positive, kind or "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return self.parse(value)
        except InputError as error:
            self.fail(str(error), param, ctx)

    def parse(self, text: str) -> Any:
        """The value of the option's text."""
        if self.kind:
            number = parse_quantity(text, self.kind)
        else:
            number, unit = split_quantity(text)
            if unit:
                raise InputError(f"'{text}' is not a plain number", mend="Write it like 1e-4")
        if self.positive and number <= 0:
            raise InputError(f"'{text}' is not positive")
        return number


class Quantities(Quantity):
    """A comma-separated list. An entry `first:last:count` stands for evenly spaced values."""

    def __init__(self, kind: Kind | None = None, *, positive: bool = False) -> None:
        super().__init__(kind, positive=positive)
        self.name = "list"

    def parse(self, text: str) -> list[float]:
        values = []
        for entry in text.split(","):
            parts = entry.split(":")
            if len(parts) == 1:
                values.append(super().parse(entry))
                continue
            if len(parts) != 3 or not parts[2].strip().isdecimal():
                raise InputError(f"'{entry}' is not a range", mend="Write it as first:last:count")
            first, last, count = super().parse(parts[0]), super().parse(parts[1]), int(parts[2])
            if not 2 <= count <= MOST_STEPS:
                raise InputError(f"a range has 2 to {MOST_STEPS} values, not {count}")
            values += [first + (last - first) * k / (count - 1) for k in range(count)]
        return values


class Share(Quantity):
    """A share, written as `2%` or as `0.02`."""

    def __init__(self) -> None:
        super().__init__()
        self.name = "share"

    def parse(self, text: str) -> float:
        number, unit = split_quantity(text)
        if unit not in ("", "%"):
            raise InputError(f"'{text}' is not a share", mend="Write it like 2% or 0.02")
        return number / 100 if unit else number


LENGTH = Quantity("length", positive=True)

PATH = click.Path(path_type=Path, readable=False)
"""A path that click leaves alone: our readers and writers say what is wrong with it."""

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of tables."
)

gradient_option = click.option(
    "--gradient",
    type=Quantity("gradient"),
    default=0.0,
    help="Of a combined-function dipole at the highest field, such as 2T/m.",
)

tolerance_option = click.option(
    "--tolerance",
    type=Quantity(positive=True),
    default=1e-5,
    show_default=True,
    help="The error allowed, as a share of the largest field at the points.",
)

flatness_option = click.option(
    "--flatness",
    type=Quantity(positive=True),
    default=1e-3,
    show_default=True,
    help="The bound on |B/B0 − 1| for the good-field width.",
)


def stacked(*options: Decorator) -> Decorator:
    """Several options as one decorator."""
    return lambda command: reduce(lambda made, option: option(made), reversed(options), command)


madx_options = stacked(
    click.option("--madx", type=PATH, help="Write an EFCOMP command; to FILE.tfs, an error table."),
    click.option("--element", help="The magnet's name in MAD-X."),
    click.option("--strength", type=Quantity(), help="For a .tfs table: the magnet's K·L in SI."),
    click.option("--slices", type=int, help="For a .tfs table: the slices of makethin."),
)

workshop_options = stacked(
    click.option(
        "--machining",
        type=Quantity("length"),
        default=0.0,
        help="The ± error that every dimension of the pole may have at once, such as 15um.",
    ),
    click.option(
        "--steel-spread",
        type=Share(),
        default=0.0,
        help="The ± share by which the steel's polarisation may differ from its curve, such as 2%.",
    ),
)
