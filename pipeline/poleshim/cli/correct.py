"""`poleshim correct`: from a measured field map to a list of shims."""

from pathlib import Path

import click

from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import show
from poleshim.errors import located


@click.command("correct")
@click.argument("job", type=PATH)
@click.option("--out", type=PATH, help="A folder for the shim list, the map and the pictures.")
@click.option("--no-pictures", is_flag=True, help="Write the tables alone, which is faster.")
@json_option
def command(job: Path, out: Path | None, no_pictures: bool, as_json: bool) -> None:
    """Find the shims that correct the field map of a JOB file."""
    from poleshim.formats.inputs.jobs.reader import read_job
    from poleshim.report.results.corrections import CorrectionReport
    from poleshim.shimming.correct import correct

    with located(job):
        report = CorrectionReport(correct(read_job(job)))
    if out:
        report.write(out, pictures=not no_pictures)
    show(report, as_json)
