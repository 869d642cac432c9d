"""`poleshim solve`."""

from pathlib import Path
from typing import Any

import click

from poleshim.cli.options import PATH, Quantities, flatness_option, json_option, tolerance_option
from poleshim.cli.printing import show_folder
from poleshim.cli.solving import case_argument, case_in, radius_option
from poleshim.errors import InputError
from poleshim.formats.inputs.points import read_points
from poleshim.quality.readings import survey_case
from poleshim.report.results.solutions import SolutionsReport


@click.command("solve")
@case_argument
@click.option(
    "--points",
    "points_file",
    type=PATH,
    help="A table of x and y with units. By default the median line and the harmonics' circle.",
)
@tolerance_option
@click.option("--scale", "scales", type=Quantities(), help="Factors on the currents: 0.5,1")
@click.option(
    "--field",
    "central_fields",
    type=Quantities("field"),
    help="Set the currents for these central fields.",
)
@flatness_option
@radius_option
@click.option("--forces", is_flag=True, help="Also the stored energy and the force on each region.")
@click.option("--out", type=PATH, help="A folder for field.vtu, solution.json and the tables.")
@json_option
def command(
    case_file: Path, points_file: Path | None, out: Path | None, as_json: bool, **options: Any
) -> None:
    """Solve CASE, a TOML case or a FEMM model, to a tolerance.

    The field map and the tables in the folder are those of the last excitation.
    """
    case = case_in(case_file)
    points = read_points(points_file, axisymmetric=case.axisymmetric) if points_file else None
    try:
        report = SolutionsReport(survey_case(case, points, **options))
    except InputError as error:
        about_a_point = points_file and (error.place or "").startswith("point")
        error.file = points_file if about_a_point else case_file
        raise
    show_folder(report, out, as_json, "The field map and the tables are")
