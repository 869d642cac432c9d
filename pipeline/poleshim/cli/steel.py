"""`poleshim steel`: evaluate and plot a B(H) curve."""

from pathlib import Path

import click

from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import show
from poleshim.formats.inputs.curves import load_steel
from poleshim.materials.table import tabulate_steel
from poleshim.report.results.steels import SteelReport


@click.command()
@click.argument("source", metavar="FILE_OR_NAME")
@click.option("--at", type=Quantities("field"), help="Flux densities, such as 1.0T,1.5T.")
@click.option(
    "--packing-factor", type=Quantity(), default=1.0, help="The iron's share of a laminated stack."
)
@click.option("--plot", type=PATH, help="Draw the curve in this .png, .svg or .pdf file.")
@json_option
def command(
    source: str, at: list[float] | None, packing_factor: float, plot: Path | None, as_json: bool
) -> None:
    """Evaluate and plot a B(H) curve, as the solver uses it.

    Name a file, or a bundled steel: 1010, pure-iron, silicon-steel or cobalt-iron. A library's
    entry, a workbook's sheet, or the units of a table's columns follow the file after a colon:

    \b
        poleshim steel "matlib.dat:1010 Steel" --at 1.0T,1.5T
        poleshim steel table.txt:Oe,kG --plot steel.png
    """
    report = SteelReport(tabulate_steel(load_steel(source).packed(packing_factor), at))
    if plot is not None:
        report.save("steel.png", plot)
    show(report, as_json)
