"""`poleshim abacus`."""

from typing import Any

import click

from poleshim.abacus.lookup import AbacusReading
from poleshim.cli.options import Quantity, json_option
from poleshim.cli.printing import print_json, print_table
from poleshim.errors import InputError
from poleshim.formats.outputs.abacus import VALUES, look_up_shim

LENGTH = Quantity("length", positive=True)


@click.command("abacus")
@click.option("--field", type=Quantity("field"), required=True, help="The central field: 1.2T")
@click.option(
    "--flatness",
    type=Quantity(positive=True),
    default=1e-3,
    show_default=True,
    help="The bound on |B/B0 − 1|, from 1e-4 to 1e-3.",
)
@click.option("--steel", default="1010", show_default=True, help="A bundled steel.")
@click.option(
    "--shape",
    type=click.Choice(["rose", "rectangular", "rounded"], case_sensitive=False),
    default="rose",
    show_default=True,
    help="rose is rectangular.",
)
@click.option(
    "--side-angle",
    type=Quantity("angle"),
    default="34deg",
    show_default=True,
    help="Of the pole's side, from the vertical: 0deg or 34deg.",
)
@click.option("--half-gap", type=LENGTH, help="Give lengths in mm too.")
@click.option("--pole-radius", type=LENGTH, help="For a ring shim; needs --half-gap.")
@json_option
def command(half_gap: float | None, pole_radius: float | None, as_json: bool, **asked: Any) -> None:
    """Look the best shim up in the shipped saturation tables.

    The answer is for the reference magnet, and is a start: `poleshim design` checks a real one.
    """
    if pole_radius and not half_gap:
        raise InputError("--pole-radius needs the gap", mend="Add --half-gap")
    radius = pole_radius / half_gap if pole_radius and half_gap else None
    reading = look_up_shim(**asked, pole_radius=radius)
    if as_json:
        print_json(_json(reading, half_gap))
    else:
        _print(reading, half_gap)


def _values_json(values: Any, half_gap: float | None) -> dict[str, float]:
    entries = {}
    for name, cell in values.items():
        units = {"T": 1.0} if name.endswith("field") else {"half_gaps": 1.0, "m": half_gap or 0}
        for unit, size in units.items():
            if size:
                key = name.replace(" ", "_")
                entries[f"{key}_{unit}"] = size * cell.value
                entries[f"{key}_error_{unit}"] = size * cell.error
    return entries


def _json(reading: AbacusReading, half_gap: float | None) -> dict[str, Any]:
    rows = [
        {"field_T": row.field, "flatness": row.flatness, "pole_radius_half_gaps": row.pole_radius}
        | {"ends_on_rise": row.ends_on_rise}
        | _values_json(row.values, half_gap)
        for row in reading.rows
    ]
    notes = {"limits_met": reading.limits_met, "interpolated": len(rows) > 1, "rows": rows}
    return _values_json(reading.values, half_gap) | notes


def _print(reading: AbacusReading, half_gap: float | None) -> None:
    units = {"half gaps": 1.0} | ({"mm": 1e3 * half_gap} if half_gap else {})
    lengths = [name for name in VALUES if not name.endswith("field")]
    print_table(
        ["", *units], [[n, *(_text(reading, n, u) for u in units.values())] for n in lengths]
    )
    best, analytic = (_text(reading, name, 1.0) for name in ("tip field", "analytic tip field"))
    click.echo(f"\nThe field in the tip is {best} T, and {analytic} T in the analytic shim's.")
    for name, end in reading.limits_met.items():
        click.echo(f"The shim's {name} is the {end} that the tables allow.")
    if len(reading.rows) > 1:
        click.echo("\nInterpolated between these rows, whose span is in brackets:")
        names = ["width", "height", "overhang"]
        lines = [[row.place, *(row.values[n].value for n in names)] for row in reading.rows]
        print_table(["", *names], lines)


def _text(reading: AbacusReading, name: str, unit: float) -> str:
    """A shim's width and height belong together, so they keep more digits than their errors."""
    cell, around = reading.values[name], [unit * row.values[name].value for row in reading.rows]
    if len(around) > 1:
        return f"{unit * cell.value:.3g} ({min(around):.3g} to {max(around):.3g})"
    return f"{unit * cell.value:.4g}" + (f" ± {unit * cell.error:.2g}" if cell.error else "")
