"""`poleshim export`."""

from pathlib import Path
from typing import Any

import click

from poleshim.cli.options import LENGTH, PATH, Quantities, Quantity, json_option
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
@click.option("--z", type=_AXIS, help="For a 3D map of a case with [ends]: -400mm:400mm:161")
@click.option(
    "--length",
    type=LENGTH,
    help="Along the beam, for openPMD from a planar case without --z.",
)
@click.option(
    "--tolerance",
    type=Quantity(positive=True),
    help="The error allowed, as a share of the largest field at the points; by default 1e-5. "
    "With --z, as a share of the integrated field; by default 1e-3.",
)
@click.option("--scale", type=Quantity(), help="A factor on the currents.")
@click.option(
    "--field", "central_field", type=Quantity("field"), help="Or the central field to set them for."
)
@click.option("--out", type=PATH, required=True, help="A .csv, or an .h5 for openPMD.")
@json_option
def command(case_file: Path, length: float | None, out: Path, as_json: bool, **grid: Any) -> None:
    """Solve CASE for a regular grid, and write the field with its error at each point.

    The grid may reach across the case's symmetry planes. With --z the magnet is solved with its
    ends, and z = 0 is its middle.
    """
    case = case_in(case_file)
    check_grid_file(out, case.axisymmetric, length, has_z=grid["z"] is not None)
    grid["x"] = radii_for(out, case, grid["x"], len(grid["y"]))
    given = {name: value for name, value in grid.items() if value is not None}
    with located(case_file):
        report = GridReport(field_grid(case, **given))
    write_grid(report.result, out, length=length)
    show(report, as_json, f"The map is in {out}.", file=out)
