"""The options that the `multipole` commands share."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from poleshim.cli.options import PATH, Quantities, Quantity
from poleshim.errors import InputError, located, suggest
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.moves import KINDS, LENGTHS, Freedom, Move, check_distinct
from poleshim.units import parse_quantity, split_quantity

if TYPE_CHECKING:
    from poleshim.templates.multipole import Multipole

LENGTH = Quantity("length", positive=True)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


@dataclass(frozen=True)
class Given:
    """What the options say of the magnet. They override its case file."""

    case: Path | None = None
    order: int | None = None
    bore_radius: float | None = None
    pole_half_width: float | None = None
    steel: str | None = None
    radius: float | None = None

    def magnet(self) -> "Multipole":
        """The template."""
        from poleshim.formats.inputs.curves import load_steel
        from poleshim.formats.outputs.multipoles import read_multipole
        from poleshim.materials import IDEAL_IRON
        from poleshim.templates.multipole import Multipole

        names = ("order", "bore_radius", "pole_half_width")
        own = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        if self.steel is not None:
            own["material"] = (
                IDEAL_IRON if self.steel.lower() == "ideal" else load_steel(self.steel)
            )
        if self.case is not None:
            return replace(read_multipole(self.case), **own)
        self._dimensions()
        return Multipole(**own)

    def bore(self) -> Bore:
        """The frame of the harmonics."""
        if self.case is None:
            return Bore.of(*self._dimensions(), self.radius)
        magnet = self.magnet()
        return Bore.of(magnet.order, magnet.bore_radius, self.radius)

    def assembly(self, count: int | None) -> Assembly:
        """With the coefficients of the case by FEM, or else with Halbach's."""
        if self.case is None:
            return Assembly.ideal(self.bore(), count)
        from poleshim.multipoles.real_poles import fem_coefficients

        return Assembly(self.bore(), fem_coefficients(self.magnet(), count))

    def _dimensions(self) -> tuple[int, float]:
        if self.order is None or self.bore_radius is None:
            raise InputError(
                "the magnet is not given", mend="Give --order and --bore-radius, or a --case"
            )
        return self.order, self.bore_radius


def order_option(*, required: bool = False) -> Decorator:
    """`--order`."""
    text = "N, half the number of poles: 2 for a quadrupole."
    return click.option("--order", type=int, required=required, help=text)


def magnet_options(
    *, pole: bool = False, steel: bool = False, radius_required: bool = False
) -> Decorator:
    """The options that make a `Given`, which the command receives as `given`."""
    usual = "" if radius_required else " By default 2/3 of the bore radius."
    options = [
        click.option("--case", type=PATH, help="A case file of the multipole template."),
        order_option(),
        click.option("--bore-radius", type=LENGTH, help="From the centre to a pole's tip."),
        click.option(
            "--radius", type=LENGTH, required=radius_required, help=f"The reference radius.{usual}"
        ),
    ]
    if pole:
        text = "From the pole's axis to its edge."
        options.append(click.option("--pole-half-width", type=LENGTH, help=text))
    if steel:
        options.append(click.option("--steel", help="A B(H) file, a bundled steel, or ideal."))

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def run(**values: Any) -> Any:
            own = {entry.name: values.pop(entry.name, None) for entry in fields(Given)}
            return command(given=Given(**own), **values)

        decorated: Callable[..., Any] = run
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


count_option = click.option("--count", type=int, help="The last n.")

move_option = click.option(
    "--move",
    "moves",
    multiple=True,
    metavar="POLES:KIND=SIZE,…",
    help="Such as 1:radial=50um,rotation=1mrad or upper:dy=20um. Repeat it for other poles.",
)

within_option = click.option(
    "--within",
    type=Quantity(positive=True),
    default=0.5,
    show_default=True,
    help="The units that each cancelled term must end under.",
)

bounds_option = click.option(
    "--bounds",
    type=Quantities("length"),
    metavar="LEAST,MOST",
    help="On the thickness of added iron, such as -0.3mm,0 for cutting only.",
)


def pair(values: list[float] | None, option: str) -> tuple[float, float] | None:
    """The two ends of a range."""
    if values is not None and len(values) != 2:
        raise InputError("it is not two lengths", place=option, mend="Give the least and the most")
    return None if values is None else (values[0], values[1])


def _entries(texts: Iterable[str], option: str, example: str) -> Iterator[tuple[str, str, str]]:
    """(who, kind, size) from texts like `who:kind=size,kind=size`. The size may be empty."""
    for text in texts:
        who, colon, listed = text.partition(":")
        if not colon:
            raise InputError(
                f"'{text}' names no poles", place=option, mend=f"Write it like {example}"
            )
        for entry in listed.split(","):
            kind, _, size = (part.strip() for part in entry.partition("="))
            if kind.lower() not in KINDS:
                cause = f"'{kind}' is not a kind of error"
                raise InputError(cause, place=option, mend=suggest(kind, KINDS))
            yield re.sub(r"\s", "", who).lower(), kind.lower(), size


def _size(kind: str, text: str, option: str) -> float:
    with located(place=f"{option}, {kind}"):
        if not text:
            raise InputError("it has no size", mend=f"Write {kind}=…")
        if kind != "excitation":
            return parse_quantity(text, "length" if kind in LENGTHS else "angle")
        number, unit = split_quantity(text)
        if unit not in ("", "%") or not abs(share := number / (100 if unit else 1)) <= 1:
            raise InputError(f"'{text}' is no share of the current", mend="Write 1e-3 or 0.1%")
        return share


def parse_moves(texts: Iterable[str]) -> list[Move]:
    """The values of `--move`."""
    entries = _entries(texts, "--move", "1:radial=50um")
    return [Move(who, kind, _size(kind, size, "--move")) for who, kind, size in entries]


def parse_tolerances(texts: Iterable[str]) -> dict[Freedom, float]:
    """The values of `--tolerance`."""
    entries = list(_entries(texts, "--tolerance", "poles:radial=20um"))
    if entries:
        check_distinct([Freedom(who, kind) for who, kind, _ in entries])
    return {Freedom(who, kind): _size(kind, size, "--tolerance") for who, kind, size in entries}


def parse_freedoms(texts: Iterable[str]) -> list[Freedom]:
    """The values of `--free`."""
    entries = list(_entries(texts, "--free", "poles:radial,azimuthal"))
    if any(size for _, _, size in entries):
        raise InputError("its sizes are what is asked for", place="--free", mend="Leave them out")
    return [Freedom(who, kind) for who, kind, _ in entries]
