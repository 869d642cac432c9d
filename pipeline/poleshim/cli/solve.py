"""`poleshim solve`."""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from poleshim.cli.options import PATH, Quantities, Quantity, json_option, tolerance_option
from poleshim.cli.printing import print_facts, print_json, print_table
from poleshim.cli.writers import name_in
from poleshim.errors import InputError, located, warn
from poleshim.estimates import Estimate
from poleshim.formats.base.output import output_folder
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.points import read_points
from poleshim.formats.outputs.tables import printed, results_text
from poleshim.geometry.aperture import ALONG_X, direction_name
from poleshim.geometry.faces import in_millimetres
from poleshim.geometry.plausibility import blocked_centre, warn_of_units
from poleshim.quality.harmonics import multipole_name
from poleshim.quality.readings import Readings, readings_of_all, warn_past_tables
from poleshim.quality.solving import sweep
from poleshim.quality.survey import reference_radius, survey_points
from poleshim.report.results.report import json_text
from poleshim.report.results.solutions import (
    field_rows,
    harmonic_rows,
    reading_tables,
    solutions_json,
)

MOST_LINES = 40


@click.command("solve")
@click.argument("case_file", metavar="CASE", type=PATH)
@click.option(
    "--points",
    "points_file",
    type=PATH,
    help="A table of x and y with units. By default the median line and the harmonics' circle.",
)
@tolerance_option
@click.option("--scale", "scales", type=Quantities(), help="Factors on the currents: 0.5,1")
@click.option(
    "--field", "fields", type=Quantities("field"), help="Set the currents for these central fields."
)
@click.option(
    "--flatness",
    type=Quantity(positive=True),
    default=1e-3,
    show_default=True,
    help="The bound on |B/B0 − 1| for the good-field width.",
)
@click.option(
    "--radius",
    type=Quantity("length", positive=True),
    help="Of the harmonics; by default two thirds of the free radius.",
)
@click.option("--out", type=PATH, help="A folder for field.vtu, solution.json and the tables.")
@json_option
def command(
    case_file: Path,
    points_file: Path | None,
    tolerance: float,
    scales: list[float] | None,
    fields: list[float] | None,
    flatness: float,
    radius: float | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Solve CASE, a TOML case or a FEMM model, to a tolerance.

    The field map and the tables in the folder are those of the last excitation.
    """
    if scales and fields:
        raise InputError("both --scale and --field are given", mend="Give one")
    for option, value in (("--tolerance", tolerance), ("--flatness", flatness)):
        if value >= 1:
            raise InputError(f"{value:g} is not under 1", place=option, mend="Try 1e-4")
    case = read_case(case_file)
    warn_of_units(case, case_file)
    with located(case_file):
        radius = radius and reference_radius(case, radius)
        points = (
            read_points(points_file, axisymmetric=case.axisymmetric)
            if points_file
            else survey_points(case, radius)
        )
    try:
        solutions = sweep(case, points, tolerance=tolerance, scales=scales, central_fields=fields)
    except InputError as error:
        about_a_point = points_file and (error.place or "").startswith("point")
        error.file = points_file if about_a_point else case_file
        raise
    readings = readings_of_all(solutions, flatness, radius)
    warn_past_tables(solutions)
    result = solutions_json(readings, flatness)
    if out:
        _write(out, readings[-1], json_text(result))
    if as_json:
        print_json(result)
        return
    for entry in readings:
        _print(entry, flatness, points_file is not None)
    if out:
        click.echo(f"The field map and the tables are in {out}.")


def _write(out: Path, last: Readings, result: str) -> None:
    from poleshim.formats.outputs.vtu import write_field

    with output_folder(out) as folder:
        write_field(last.solution, folder / "field.vtu")
        (folder / "solution.json").write_text(result, encoding="utf-8")
        for name, rows in reading_tables(last).items():
            if (own := name_in(out, name)) != name:
                warn(f"{out / name} is a pole's outline, so the field's profile is {own}")
            (folder / own).write_text(results_text(rows), encoding="utf-8")


def _print(readings: Readings, flatness: float, own_points: bool) -> None:
    solution, case = readings.solution, readings.solution.case
    scale = Estimate(solution.scale, solution.scale_error)
    facts: dict[str, object] = {"current scale": scale if scale.error else scale.value}
    blocked = blocked_centre(case)
    facts["centre"] = f"not used: {blocked}" if blocked else in_millimetres(case.centre)
    if readings.profile:
        centre = solution.sample([case.centre])
        facts["central field (T)"] = Estimate(np.hypot(*centre.b[0]), centre.error[0])
    if width := readings.good_field:
        name = "radius" if case.axisymmetric else "half-width"
        if readings.direction != ALONG_X:
            name += f" along {direction_name(readings.direction)}"
        in_mm = replace(width, value=1e3 * width.value, error=1e3 * width.error)
        facts[f"good-field {name} for ±{flatness:g} (mm)"] = str(in_mm)
    facts["solved with"] = f"{solution.unknowns:,} unknowns, {solution.newton_steps} Newton steps"
    for region in solution.saturation:
        x, y = (1e3 * value for value in region.peak_place)
        facts[f"region '{region.region}'"] = (
            f"{region.saturated_share:.0%} saturated, {region.past_table_share:.0%} past the B(H) "
            f"table; up to {region.peak_field:.1f} T, near ({x:.4g}, {y:.4g}) mm"
        )
    print_facts(facts)
    samples = solution.samples if own_points else readings.profile or solution.samples
    rows = printed(field_rows(samples, case.axisymmetric))
    stride = 1 + (len(rows) - 1) // (MOST_LINES if own_points else MOST_LINES // 3)
    click.echo(f"\nOne point in {stride}:" if stride > 1 else "")
    print_table(list(rows[0]), [list(row.values()) for row in rows[::stride]])
    _print_harmonics(readings)
    click.echo()


def _print_harmonics(readings: Readings) -> None:
    if not (series := readings.harmonics) or not readings.solution.scale:
        return
    click.echo(
        f"\nHarmonics at R = {1e3 * series.radius:.5g} mm that exceed their error, in units of "
        f"1e-4 of n = {series.main}\n{series.convention}"
    )
    parts = ["normal"] if series.zonal else ["normal", "skew"]
    lines = []
    for n, row in enumerate(harmonic_rows(readings), 1):
        terms = [row[f"{part} (units)"] for part in parts]
        if any(isinstance(t, Estimate) and abs(t.value) > t.error + 1e-6 for t in terms):
            name = "" if series.zonal else multipole_name(n)
            lines.append([n, name, *terms])
    print_table(["n", "", *parts], lines)
