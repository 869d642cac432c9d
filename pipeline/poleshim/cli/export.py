"""`poleshim export`."""

from pathlib import Path

import click

from poleshim.cli.options import PATH, Quantities, Quantity, json_option, tolerance_option
from poleshim.cli.printing import print_facts, print_json
from poleshim.errors import InputError, located
from poleshim.estimates import Estimate
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.grids import check_grid_file, radii_for, write_grid
from poleshim.geometry.plausibility import warn_of_units
from poleshim.quality.grid import field_grid
from poleshim.quality.readings import warn_past_tables
from poleshim.rounding import round_error

_AXIS = Quantities("length")


@click.command("export")
@click.argument("case_file", metavar="CASE", type=PATH)
@click.option("--x", type=_AXIS, required=True, help="x, or the radius: -40mm:40mm:81")
@click.option("--y", type=_AXIS, required=True, help="y, or z of a round magnet: -10mm:10mm:21")
@click.option(
    "--length",
    type=Quantity("length", positive=True),
    help="Along the beam, for openPMD from a planar case.",
)
@tolerance_option
@click.option("--scale", type=Quantity(), help="A factor on the currents.")
@click.option("--field", type=Quantity("field"), help="Set the currents for this central field.")
@click.option("--out", type=PATH, required=True, help="A .csv, or an .h5 for openPMD.")
@json_option
def command(
    case_file: Path,
    x: list[float],
    y: list[float],
    length: float | None,
    tolerance: float,
    scale: float | None,
    field: float | None,
    out: Path,
    as_json: bool,
) -> None:
    """Solve CASE for a regular grid, and write the field with its error at each point.

    The grid may reach across the case's symmetry planes.
    """
    if scale is not None and field is not None:
        raise InputError("both --scale and --field are given", mend="Give one")
    case = read_case(case_file)
    warn_of_units(case, case_file)
    check_grid_file(out, case.axisymmetric, length)
    across = radii_for(out, case, x, len(y))
    with located(case_file):
        grid = field_grid(case, across, y, tolerance=tolerance, scale=scale, central_field=field)
    solution, error = grid.solution, float(grid.error.max())
    warn_past_tables([solution])
    write_grid(grid, out, length=length)
    if as_json:
        result = {"file": out, "shape": grid.error.shape, "error_estimate_T": error}
        print_json(result | {"scale": solution.scale, "scale_error": solution.scale_error})
        return
    current = Estimate(solution.scale, solution.scale_error)
    print_facts(
        {
            "grid": f"{len(grid.x)} × {len(grid.y)} points, in {out}",
            "current scale": current if current.error else current.value,
            "largest error (T)": round_error(error),
        }
    )
