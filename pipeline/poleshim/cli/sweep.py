"""`poleshim sweep`."""

import json
from pathlib import Path

import click
from tqdm import tqdm

from poleshim.cli.options import PATH, Quantities, Quantity, json_option, tolerance_option
from poleshim.cli.printing import print_json
from poleshim.errors import InputError, located
from poleshim.formats.base.output import output_folder
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.tables import results_text
from poleshim.geometry.aperture import direction_name
from poleshim.geometry.faces import in_millimetres
from poleshim.geometry.plausibility import warn_of_units
from poleshim.quality.excitation import Excitation, excitation_curve
from poleshim.report.results.excitation import (
    excitation_json,
    excitation_rows,
    point_blocks,
)
from poleshim.report.results.report import plain, text_of

USUAL_SCALES = [k / 10 for k in range(1, 13)]


@click.command("sweep")
@click.argument("case_file", metavar="CASE", type=PATH)
@click.option(
    "--scale", "scales", type=Quantities(), help="Factors on the currents. [default: 0.1:1.2:12]"
)
@click.option(
    "--field", "fields", type=Quantities("field"), help="Central fields instead: 0.2T:1.8T:9"
)
@click.option(
    "--good-field",
    type=Quantity("length", positive=True),
    help="The half-width or radius of the flatness; by default the harmonics' radius.",
)
@click.option(
    "--radius",
    type=Quantity("length", positive=True),
    help="Of the harmonics; by default two thirds of the free radius.",
)
@tolerance_option
@click.option("--out", type=PATH, help="A folder for sweep.csv, sweep.json and sweep.png.")
@json_option
def command(
    case_file: Path,
    scales: list[float] | None,
    fields: list[float] | None,
    good_field: float | None,
    radius: float | None,
    tolerance: float,
    out: Path | None,
    as_json: bool,
) -> None:
    """The excitation curve of CASE, with its flatness, harmonics and saturation."""
    if scales and fields:
        raise InputError("both --scale and --field are given", mend="Give one")
    scales = None if fields else scales or USUAL_SCALES
    case = read_case(case_file)
    warn_of_units(case, case_file)
    count = len(set(scales or fields or ()))
    with located(case_file), tqdm(total=count, unit="solve", disable=None, leave=False) as bar:
        curve = excitation_curve(
            case,
            scales=scales,
            central_fields=fields,
            good_field=good_field,
            radius=radius,
            tolerance=tolerance,
            progress=bar.update,
        )
    if out:
        _write(curve, out)
    if as_json:
        print_json(excitation_json(curve))
        return
    click.echo(_caption(curve))
    click.echo(text_of(point_blocks(curve.points, [{"linearity": k} for k in curve.linearity])))
    if out:
        click.echo(f"\nThe table and its chart are in {out}.")


def _caption(curve: Excitation) -> str:
    series, centre = curve.points[0].harmonics, f"the centre, {in_millimetres(curve.case.centre)}"
    if series.main != 1:
        place = f"{1e3 * series.radius:.5g} mm from {centre}"
        return f"The field is the term n = {series.main} at {place}."
    return (
        f"The flatness is the largest |B/B0 − 1| within {1e3 * curve.good_field:.5g} mm along "
        f"{direction_name(curve.direction)} of {centre}."
    )


def _write(curve: Excitation, out: Path) -> None:
    from poleshim.report.charts.excitation import draw_excitation

    pairs = zip(excitation_rows(curve.points), curve.linearity, strict=True)
    rows = [row | {"linearity": share} for row, share in pairs]
    with output_folder(out) as folder:
        (folder / "sweep.csv").write_text(results_text(rows), encoding="utf-8")
        text = json.dumps(plain(excitation_json(curve))) + "\n"
        (folder / "sweep.json").write_text(text, encoding="utf-8")
        draw_excitation(curve, folder / "sweep.png")
