"""`poleshim export`."""

from pathlib import Path
from typing import Any

import click

from poleshim.cli.options import LENGTH, PATH, Quantities, Quantity, json_option, tolerance_option
from poleshim.cli.printing import show
from poleshim.cli.solving import case_argument, case_in
from poleshim.errors import located
from poleshim.formats.outputs.grids import check_grid_file, radii_for, write_grid
from poleshim.quality.grid import field_grid
from poleshim.report.results.grids import GridReport

_AXIS = Quantities("length")


@click.command("export")
@case_argument
@click.option("--x", type=_AXIS, required=True, help="x, or the radius: -40mm:40mm:81")
@click.option("--y", type=_AXIS, required=True, help="y, or z of a round magnet: -10mm:10mm:21")
@click.option(
    "--length",
    type=LENGTH,
    help="Along the beam, for openPMD from a planar case.",
)
@tolerance_option
@click.option("--scale", type=Quantity(), help="A factor on the currents.")
@click.option(
    "--field", "central_field", type=Quantity("field"), help="Or the central field to set them for."
)
@click.option("--out", type=PATH, required=True, help="A .csv, or an .h5 for openPMD.")
@json_option
def command(case_file: Path, length: float | None, out: Path, as_json: bool, **grid: Any) -> None:
    """Solve CASE for a regular grid, and write the field with its error at each point.

    The grid may reach across the case's symmetry planes.
    """
    case = case_in(case_file)
    check_grid_file(out, case.axisymmetric, length)
    grid["x"] = radii_for(out, case, grid["x"], len(grid["y"]))
    with located(case_file):
        report = GridReport(field_grid(case, **grid))
    write_grid(report.result, out, length=length)
    show(report, as_json, f"The map is in {out}.", file=out)
