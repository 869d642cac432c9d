"""`poleshim sweep`."""

from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from poleshim.cli.options import (
    LENGTH,
    PATH,
    Quantities,
    gradient_option,
    json_option,
    tolerance_option,
)
from poleshim.cli.printing import show_folder
from poleshim.cli.solving import case_argument, case_in, radius_option
from poleshim.errors import located
from poleshim.quality.excitation import USUAL_SCALES, excitation_curve
from poleshim.report.results.excitation import ExcitationReport


@click.command("sweep")
@case_argument
@click.option(
    "--scale", "scales", type=Quantities(), help="Factors on the currents. [default: 0.1:1.2:12]"
)
@click.option(
    "--field", "central_fields", type=Quantities("field"), help="Or central fields: 0.2T:1.8T:9"
)
@click.option(
    "--good-field",
    type=LENGTH,
    help="The half-width or radius of the flatness; by default the harmonics' radius.",
)
@gradient_option
@radius_option
@tolerance_option
@click.option("--out", type=PATH, help="A folder for sweep.csv, sweep.json and sweep.png.")
@json_option
def command(case_file: Path, out: Path | None, as_json: bool, **options: Any) -> None:
    """The excitation curve of CASE, with its flatness, harmonics and saturation."""
    case = case_in(case_file)
    count = len(set(options["scales"] or options["central_fields"] or USUAL_SCALES))
    with located(case_file), tqdm(total=count, unit="solve", disable=None, leave=False) as bar:
        report = ExcitationReport(excitation_curve(case, progress=bar.update, **options))
    show_folder(report, out, as_json, "The table and its chart are")
