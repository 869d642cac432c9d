"""The options that the `multipole` commands share."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from poleshim.cli.options import LENGTH, PATH, Decorator, madx_options, stacked
from poleshim.cli.printing import show
from poleshim.errors import InputError, check_choice, located, warn
from poleshim.formats.outputs.madx import check_madx, write_madx
from poleshim.multipoles.bore import Bore, Magnet
from poleshim.multipoles.moves import KINDS, LENGTHS, Freedom, Move, check_distinct
from poleshim.quality.harmonics import Harmonics
from poleshim.report.results.report import Report
from poleshim.units import parse_quantity, split_quantity

if TYPE_CHECKING:
    from poleshim.formats.inputs.cases.reader import CaseFile
    from poleshim.templates.multipole import Multipole


@dataclass(frozen=True)
class Given:
    """What the options say of the magnet. They override its case file."""

    case: Path | None = None
    order: int | None = None
    bore_radius: float | None = None
    pole_half_width: float | None = None
    steel: str | None = None
    radius: float | None = None

    @cached_property
    def _file(self) -> "CaseFile | None":
        from poleshim.formats.inputs.cases.reader import read_case_file

        return read_case_file(self.case) if self.case else None

    def warn_of_lost_ends(self) -> None:
        """Say so, if the magnet that a command writes is only the section of the given one."""
        if self._file and self._file.case().ends:
            warn(
                f"{self.case}: the new pole is found for the section at z = 0, and its files have "
                "no [ends]. Copy that table and its regions into the new magnet.toml"
            )

    @cached_property
    def multipole(self) -> "Multipole":
        """The template."""
        from poleshim.formats.inputs.curves import load_steel
        from poleshim.materials import IDEAL_IRON
        from poleshim.templates.multipole import Multipole

        names = ("order", "bore_radius", "pole_half_width")
        own = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        if self.steel is not None:
            is_ideal = self.steel.lower() == "ideal"
            own["material"] = IDEAL_IRON if is_ideal else load_steel(self.steel)
        if (file := self._file) is None:
            own |= {"order": self.bore.order, "bore_radius": self.bore.radius}
            return Multipole(**own)
        if not isinstance(file.template, Multipole):
            raise InputError(
                "it is not a case of the multipole template",
                file=self.case,
                mend="Start from `poleshim init multipole`; `poleshim solve` takes any other case",
            )
        file.case()
        return replace(file.template, **own)

    @property
    def magnet(self) -> Magnet:
        """The case's multipole, or else an ideal one."""
        if self.case is not None:
            return self.multipole
        if self.order is None or self.bore_radius is None:
            mend = "Give --order and --bore-radius, or a --case"
            raise InputError("the magnet is not given", mend=mend)
        return Bore(self.order, self.bore_radius)

    @property
    def bore(self) -> Bore:
        """The frame of the harmonics."""
        return Bore.of(self.magnet, self.radius)

    def terms(self, source: str) -> Harmonics:
        """The harmonics that an option lists or names the file of."""
        from poleshim.formats.inputs.harmonic_tables import load_terms

        return load_terms(source, self.bore)


@dataclass(frozen=True)
class Export:
    """Where harmonics are to be written."""

    out: Path | None
    madx: Path | None
    element: str | None
    strength: float | None
    slices: int | None

    def __post_init__(self) -> None:
        check_madx(self.madx, self.element, self.strength, self.slices)
        if self.out and self.madx and self.out.resolve() == self.madx.resolve():
            raise InputError("--out and --madx name one file", mend="Give two names")

    def show(self, report: Report[Any], series: Harmonics, as_json: bool) -> None:
        """Write the files that were asked for, and print the report of the `series`."""
        limits = self.madx and write_madx(
            series, self.madx, self.element or "", strength=self.strength, slices=self.slices
        )
        if self.out:
            report.save("harmonics.csv", self.out)
        show(report, as_json, limits and f"Wrote {self.madx} for MAD-X.\n{limits}")


def gathered(name: str, record: Any, *options: Decorator) -> Decorator:
    """The `options`, whose values the command receives as one `record`, under this `name`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def run(**values: Any) -> Any:
            own = {entry.name: values.pop(entry.name, None) for entry in fields(record)}
            return command(**values, **{name: record(**own)})

        return stacked(*options)(run)

    return decorate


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
    return gathered("given", Given, *options)


export_options = gathered(
    "export",
    Export,
    click.option("--out", type=PATH, help="Write the harmonics to this CSV file."),
    madx_options,
)
count_option = click.option("--count", type=int, help="The last n.")

move_option = click.option(
    "--move",
    "moves",
    multiple=True,
    metavar="POLES:KIND=SIZE,…",
    help="Such as 1:radial=50um,rotation=1mrad or upper:dy=20um. Repeat it for other poles.",
)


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
            check_choice(kind.lower(), KINDS, "a kind of error", option)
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
