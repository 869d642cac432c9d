"""How the `multipole` commands print and store harmonics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from poleshim.cli.options import PATH, Quantity
from poleshim.cli.printing import print_facts, print_table
from poleshim.errors import InputError
from poleshim.formats.base.output import check_replaceable, write_text
from poleshim.formats.outputs.tables import results_text
from poleshim.multipoles.bore import CONVENTION, Bore, FieldErrors
from poleshim.multipoles.moves import LENGTHS
from poleshim.quality.harmonics import multipole_name
from poleshim.rounding import with_error

MOST_SLICES = 10_000

SHOWN = 1e-4
"""Units. Nothing smaller is printed for people."""


@dataclass(frozen=True)
class Export:
    """Where harmonics are to be written."""

    out: Path | None
    madx: Path | None
    element: str | None
    strength: float | None
    slices: int | None = None

    def __post_init__(self) -> None:
        if (self.madx is None) != (self.element is None):
            raise InputError("--madx and --element go together", mend="Give both, or neither")
        if self._is_table != (self.strength is not None):
            raise InputError(
                "a .tfs table holds absolute errors, so it alone takes the magnet's strength",
                mend="Give --madx FILE.tfs with --strength, or --madx FILE.madx without",
            )
        if self.slices and not self._is_table:
            raise InputError("only a .tfs table needs --slices", mend="Leave it out")
        if self.out and self.madx and self.out.resolve() == self.madx.resolve():
            raise InputError("--out and --madx name one file", mend="Give two names")

    @property
    def _is_table(self) -> bool:
        return self.madx is not None and self.madx.suffix.lower() == ".tfs"

    def write(self, errors: FieldErrors) -> None:
        """Write the files that were asked for."""
        from poleshim.formats.inputs.harmonic_tables import harmonic_rows
        from poleshim.formats.outputs.madx import efcomp_text, error_table_text

        texts = {self.out: results_text(harmonic_rows(errors))} if self.out else {}
        if self.madx and self.element is not None:
            texts[self.madx] = (
                efcomp_text(errors, self.element)
                if self.strength is None
                else error_table_text(errors, self.element, self.strength, self.slices or 1)
            )
        for file in texts:
            check_replaceable(file)
        for file, text in texts.items():
            write_text(file, text)

    def print_limits(self) -> None:
        """Say what MAD-X will not do with the file, as the file itself does."""
        from poleshim.formats.outputs.madx import THICK, table_limits

        if self.madx:
            limits = table_limits(self.slices or 1) if self._is_table else [THICK]
            click.echo("\n" + "\n".join([f"Wrote {self.madx} for MAD-X.", *limits]))


def export_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The options that make an `Export`, which the command receives as `export`."""

    @click.option("--out", type=PATH, help="Write the harmonics to this CSV file.")
    @click.option("--madx", type=PATH, help="Write an EFCOMP command; to FILE.tfs, an error table.")
    @click.option("--element", help="The magnet's name in MAD-X.")
    @click.option("--strength", type=Quantity(), help="For a .tfs table: the magnet's K·L in SI.")
    @click.option(
        "--slices",
        type=click.IntRange(1, MOST_SLICES),
        help="For a .tfs table: how many slices makethin cuts the magnet into.",
    )
    @wraps(command)
    def run(out: Any, madx: Any, element: Any, strength: Any, slices: Any, **values: Any) -> None:
        export = Export(out, madx, element, strength, slices)
        command(export=export, **values)
        if not values["as_json"]:
            export.print_limits()

    return run


def frame_json(bore: Bore) -> dict[str, Any]:
    """The keys that say what the harmonics mean."""
    return {
        "order": bore.order,
        "bore_radius_m": bore.radius,
        "radius_m": bore.reference,
        "convention": CONVENTION,
    }


def harmonics_json(errors: FieldErrors) -> dict[str, Any]:
    """The frame and the terms."""
    return frame_json(errors.bore) | {
        "n": errors.orders,
        "normal_units": errors.normal.value + 0.0,
        "normal_error_units": errors.normal.error,
        "skew_units": errors.skew.value + 0.0,
        "skew_error_units": errors.skew.error,
    }


def print_frame(bore: Bore, **facts: object) -> None:
    """The magnet, the convention and further facts, whose names have _ for a space."""
    print_facts(
        {
            "magnet": f"{multipole_name(bore.order)}, bore radius {1e3 * bore.radius:g} mm",
            "harmonics": f"in units at R = {1e3 * bore.reference:g} mm",
            "convention": CONVENTION,
        }
        | {name.replace("_", " "): value for name, value in facts.items()}
    )
    click.echo()


def units_text(value: float, error: float) -> str:
    """A number of units, with its error unless that is too small to show."""
    if error > SHOWN / 2:
        return with_error(value, error)
    return f"{round(value, 4) + 0.0:.4f}" if value else "0"


def print_harmonics(errors: FieldErrors, main: str = "the change of the strength") -> None:
    """A row for each n, and what the `main` one means."""
    normal, skew = (map(units_text, p.value, p.error) for p in (errors.normal, errors.skew))
    names = [multipole_name(n) for n in errors.orders]
    print_table(["n", "", "b", "a"], zip(errors.orders, names, normal, skew, strict=True))
    if errors.bore.order in errors.orders:
        click.echo(f"\nb{errors.bore.order} is {main}, without its 10000.")


def kind_unit(kind: str) -> tuple[str, float, str]:
    """For a kind of error: its unit for people, that unit's size, and its SI unit."""
    if kind in LENGTHS:
        return "um", 1e-6, "m"
    return ("mrad", 1e-3, "rad") if kind == "rotation" else ("%", 1e-2, "1")


def size_text(kind: str, value: float, error: float) -> str:
    """`20.1 ± 0.3 um`."""
    unit, size, _ = kind_unit(kind)
    text = with_error(value / size, error / size) if error else f"{value / size:.4g}"
    return f"{text} {unit}"
