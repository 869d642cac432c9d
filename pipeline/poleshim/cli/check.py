"""`poleshim check`: check and draw a case."""

from pathlib import Path

import click

from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import show
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.geometry.plausibility import warn_of
from poleshim.quality.inspection import check_case
from poleshim.report.results.cases import InspectionReport


@click.command()
@click.argument("file", metavar="CASE", type=PATH)
@click.option(
    "--plot", type=PATH, help="The picture: .png, .svg or .pdf. [default: NAME.check.png, here]"
)
@json_option
def command(file: Path, plot: Path | None, as_json: bool) -> None:
    """Check a case or a FEMM model, list its regions and its ends, and draw it.

    It is solved only roughly, to see that its centre is in its gap.
    """
    report = InspectionReport(check_case(read_case(file)))
    warn_of(report.result.doubts, file)
    plot = plot or Path(f"{file.stem}.check.png")
    report.save("check.png", plot)
    show(report, as_json, f"Wrote {plot}.", picture=plot)
