"""`poleshim ends`."""

from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from poleshim.cli.options import (
    LENGTH,
    PATH,
    Quantities,
    Quantity,
    flatness_option,
    json_option,
    madx_options,
)
from poleshim.cli.printing import show
from poleshim.cli.solving import case_argument, case_in, radius_option
from poleshim.errors import InputError, located
from poleshim.formats.base.output import write_text
from poleshim.formats.outputs.madx import check_madx, write_madx
from poleshim.geometry.lengthening import with_length
from poleshim.quality.ends.solving import solve_ends
from poleshim.quality.readings import check_flatness
from poleshim.report.results.ends import CHARTS, EndsReport
from poleshim.report.results.report import Report


@click.command("ends")
@case_argument
@click.option("--length", type=LENGTH, help="Of the iron, in place of that in the case's [ends].")
@radius_option
@click.option(
    "--tolerance",
    type=Quantity(positive=True),
    default=1e-3,
    show_default=True,
    help="The error allowed, as a share of the integrated field.",
)
@click.option(
    "--harmonic-tolerance",
    type=Quantity(positive=True),
    help="The error allowed in each integrated harmonic, in units: 0.3",
)
@click.option("--scale", "scales", type=Quantities(), help="Factors on the currents: 0.5,1")
@click.option(
    "--field",
    "central_fields",
    type=Quantities("field"),
    help="Set a dipole's currents for these central fields.",
)
@flatness_option
@click.option(
    "--design-chamfer",
    "designing",
    is_flag=True,
    help="Find the 45° chamfer that nulls the first allowed integrated harmonic, or else end "
    "shims. --out then also gets case.toml.",
)
@click.option("--no-end-shims", is_flag=True, help="With --design-chamfer: add no iron.")
@click.option("--out", type=PATH, help="A folder for field.vtu, ends.json and the tables.")
@click.option(
    "--plot",
    type=PATH,
    help="Draw the charts in a .png, .svg or .pdf; or in an .html page, with the tables.",
)
@madx_options
@json_option
def command(
    case_file: Path,
    length: float | None,
    flatness: float,
    designing: bool,
    no_end_shims: bool,
    out: Path | None,
    plot: Path | None,
    madx: Path | None,
    element: str | None,
    strength: float | None,
    slices: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Solve CASE in three dimensions, for its integrated field, effective length and harmonics.

    CASE is a planar case with an [ends] table. With --length, it may be any planar case or FEMM
    model. The field map, the file for MAD-X and the tables along and across the magnet are those of
    the last excitation.
    """
    _check_plot(plot)
    check_madx(madx, element, strength, slices)
    check_flatness(flatness)
    if no_end_shims and not designing:
        raise InputError("--no-end-shims needs --design-chamfer", mend="Add it")
    case = case_in(case_file)
    with located(case_file, "--length"):
        case = with_length(case, length) if length else case
    report: Report[Any]
    if designing:  # its imports take a tenth of the time of a plain solve
        from poleshim.cli.designing import check_case_files, progress_lines
        from poleshim.design.chamfer import design_chamfer
        from poleshim.report.results.chamfers import SEARCH_CHART, ChamferReport

        check_case_files(out, case)
        given = {name: value for name, value in options.items() if value is not None}
        with located(case_file), progress_lines() as progress:
            design = design_chamfer(case, end_shims=not no_end_shims, progress=progress, **given)
        survey, report, chart = design.survey, ChamferReport(design, flatness), SEARCH_CHART
    else:
        count = len(set(options["scales"] or options["central_fields"] or [1]))
        with located(case_file), tqdm(total=count, unit="solve", disable=None, leave=False) as bar:
            survey = solve_ends(case, progress=bar.update, **options)
        report, chart = EndsReport(survey, flatness), CHARTS
    lines = []
    if madx and element:
        series = survey.solutions[-1].integrated
        with located(case_file, "--madx"):
            limits = write_madx(series, madx, element, strength=strength, slices=slices)
        lines = [f"Wrote the integrated harmonics to {madx} for MAD-X.", limits]
    lines += [f"The designed magnet is {out / 'case.toml'}."] if designing and out else []
    show(report, as_json, "\n".join([*lines, _written(report, out, plot, chart)]))


def _check_plot(plot: Path | None) -> None:
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf", ".html"):
        raise InputError(
            f"'{plot.name}' is not the name of a picture or a page",
            place="--plot",
            mend="End it in .png, .svg, .pdf or .html",
        )


def _written(report: Report[Any], out: Path | None, plot: Path | None, chart: str) -> str:
    """Write what was asked for, and say where it is. Drawing takes as long as a small solve, so the
    folder gets no charts."""
    if out:
        report.write(out, pictures=False)
    if plot and plot.suffix.lower() == ".html":
        write_text(plot, report.html())
    elif plot:
        report.save(chart, plot)
    folder = f"The field map and the tables are in {out}. " if out else ""
    charts = f"The charts are in {plot}." if plot else "For charts, add --plot FILE.png or .html."
    return folder + charts
