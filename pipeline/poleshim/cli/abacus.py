"""`poleshim abacus`."""

from typing import Any

import click

from poleshim.cli.options import LENGTH, PATH, Quantity, json_option, workshop_options
from poleshim.cli.printing import show
from poleshim.design.shapes import shape_names
from poleshim.errors import InputError
from poleshim.formats.outputs.abacus import look_up_shim
from poleshim.report.results.abacus import AbacusReport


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
    type=click.Choice(shape_names(), case_sensitive=False),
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
@click.option("--table", type=PATH, help="Your own abacus, as a study wrote it.")
@click.option("--buildable", is_flag=True, help="Read a shim that bears a workshop's errors.")
@workshop_options
@json_option
def command(half_gap: float | None, pole_radius: float | None, as_json: bool, **asked: Any) -> None:
    """Look the best shim up in the shipped saturation tables.

    By default it is the exact optimum, which allows for no errors. With --buildable, --machining
    or --steel-spread it comes from the buildable abacus.

    The answer is for the reference magnet, and is a start: `poleshim design` checks a real one.
    """
    if pole_radius and not half_gap:
        raise InputError("--pole-radius needs the gap", mend="Add --half-gap")
    radius = pole_radius / half_gap if pole_radius and half_gap else None
    show(AbacusReport(look_up_shim(**asked, pole_radius=radius, half_gap=half_gap)), as_json)
