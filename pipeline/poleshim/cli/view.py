"""`poleshim view`."""

from pathlib import Path
from typing import Any

import click

from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import print_json
from poleshim.errors import InputError, located
from poleshim.report.viewer import QUANTITIES, ZOOMS


@click.command("view")
@click.argument("file", metavar="FIELD.vtu", type=PATH)
@click.option(
    "--show",
    "quantity",
    type=click.Choice(QUANTITIES, case_sensitive=False),
    default="b",
    show_default=True,
    help="The quantity. The deviation is |B|/B0 − 1.",
)
@click.option("--limit", help="The end of the colour scale: 2T, or 5e-4 for the deviation.")
@click.option(
    "--zoom",
    type=click.Choice(ZOOMS, case_sensitive=False),
    help="What is in sight. By default the magnet, or the gap for the deviation.",
)
@click.option("--flux-lines/--no-flux-lines", default=True, help="On by default.")
@click.option("--outlines/--no-outlines", default=True, help="On by default.")
@click.option("--mesh", is_flag=True, help="Draw the finite elements.")
@click.option("--unfold/--no-unfold", default=True, help="The whole magnet; on by default.")
@click.option(
    "--cutaway/--flat",
    default=None,
    help="A round magnet revolved, or its section; a 3D map cut open, or its median plane.",
)
@click.option(
    "--probe",
    type=Quantities("length"),
    help="Chart along a line: x1,y1,x2,y2, or x1,y1,z1,x2,y2,z2 in a 3D map's median plane.",
)
@click.option("--screenshot", type=PATH, help="Write this .png instead of opening a window.")
@json_option
def command(
    file: Path,
    quantity: str,
    limit: str | None,
    probe: list[float] | None,
    screenshot: Path | None,
    as_json: bool,
    **look: Any,
) -> None:
    """Look at the field map that `poleshim solve --out` or `poleshim ends --out` wrote.

    The window lists its keys. Without a display, a picture is written beside the file.
    """
    if probe and len(probe) not in (4, 6):
        cause = "it is not four lengths, or six for a 3D map"
        raise InputError(cause, place="--probe", mend="Try 0mm,0mm,80mm,0mm")
    with located(place="--limit"):
        look["limit"] = (
            Quantity(QUANTITIES[quantity], positive=True).parse(limit) if limit else None
        )
    look["probe"] = probe and [probe[: len(probe) // 2], probe[len(probe) // 2 :]]

    from poleshim.report.viewer.display import has_display, picture_beside
    from poleshim.report.viewer.window import view

    picture = screenshot or (None if has_display() else picture_beside(file, quantity))
    with located(file):
        plotter = view(file, quantity, screenshot=picture, **look)
    (plotter.close if picture else plotter.show)()
    if picture and not screenshot:
        click.echo(f"There is no display, so the view was written to {picture}.", err=as_json)
    if as_json:
        print_json({"screenshot": picture})
