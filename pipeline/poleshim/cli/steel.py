"""`poleshim steel`: evaluate and plot a B(H) curve."""

from pathlib import Path

import click
import numpy as np

from poleshim.arrays import Floats
from poleshim.cli.options import PATH, Quantities, Quantity, json_option
from poleshim.cli.printing import print_facts, print_json, print_table
from poleshim.errors import warn
from poleshim.formats.base.output import output_file
from poleshim.formats.inputs.curves import load_steel
from poleshim.materials import Steel
from poleshim.units import MU0

USUAL_FIELDS = (0.5, 1.0, 1.2, 1.4, 1.5, 1.6, 1.8, 2.0, 2.2)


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
    steel = load_steel(source).packed(packing_factor)
    b = np.array(USUAL_FIELDS if at is None else at)
    if at is not None and np.abs(b).max() > steel.table_end * (1 + 1e-9):
        warn(f"the table ends at {steel.table_end:.4g} T: values above that are its continuation")
    if plot is not None:
        from poleshim.report.charts.steel import draw_steel

        with output_file(plot) as path:
            draw_steel(steel, path)
    _print(steel, b, as_json)


def _print(steel: Steel, b: Floats, as_json: bool) -> None:
    h, mu_r = steel.field_strength(b), 1 / steel.reluctivities(np.abs(b))[0]
    if as_json:
        limits = {"table_end_T": steel.table_end, "saturation_T": steel.saturation}
        print_json({"name": steel.name, "b_T": b, "h_A_per_m": h, "mu_r": mu_r, **limits})
        return
    print_facts(
        {
            "steel": steel.name,
            "table ends at": f"{steel.table_end:.4g} T",
            "saturation polarisation": f"{steel.saturation:.3f} T",
        }
    )
    click.echo()
    notes = np.where(np.abs(b) > steel.table_end * (1 + 1e-9), "past the table", "")
    rows = zip(b, h, b - MU0 * h, mu_r, notes, strict=True)
    print_table(["B (T)", "H (A/m)", "J (T)", "mu_r", ""], rows)
