"""`poleshim check`: check and draw a case."""

from pathlib import Path

import click

from poleshim.cli.case_output import case_facts, print_case
from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import print_json
from poleshim.errors import warn
from poleshim.formats.base.output import output_file
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.geometry.plausibility import doubts
from poleshim.quality.recentring import field_doubts


@click.command()
@click.argument("file", metavar="CASE", type=PATH)
@click.option(
    "--plot", type=PATH, help="The picture: .png, .svg or .pdf. [default: NAME.check.png, here]"
)
@json_option
def command(file: Path, plot: Path | None, as_json: bool) -> None:
    """Check a case or a FEMM model, list its regions, and draw it.

    It is solved only roughly, to see that its centre is in its gap.
    """
    case = read_case(file)
    found = [*doubts(case), *field_doubts(case)]
    for doubt in found:
        warn(f"{file}: implausible: {doubt}")
    from poleshim.report.charts.case import draw_case

    plot = plot or Path(f"{file.stem}.check.png")
    with output_file(plot) as path:
        draw_case(case, path)
    if as_json:
        print_json({**case_facts(case), "doubts": found, "picture": plot})
    else:
        print_case(case_facts(case))
        click.echo(f"\nWrote {plot}.")
