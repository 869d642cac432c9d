"""`poleshim run`."""

from pathlib import Path

import click

from poleshim.cli.options import PATH, json_option
from poleshim.cli.printing import print_accounts, print_json
from poleshim.errors import InputError
from poleshim.workflow.launch import copy_studies, run_workflow, studies_for
from poleshim.workflow.plan import REPORT
from poleshim.workflow.progress import report_line


@click.command("run")
@click.option(
    "--out", type=PATH, default=".", help="The folder that gets results/. By default this."
)
@click.option(
    "--studies",
    type=PATH,
    help="A study file or a folder of them. By default OUT/geometries/studies if it exists, "
    "or else the bundled ones.",
)
@click.option(
    "--copy", is_flag=True, help="Only copy the bundled cases and studies to OUT/geometries."
)
@json_option
@click.argument("arguments", metavar="[-- SNAKEMAKE_ARGS]", nargs=-1, type=click.UNPROCESSED)
def command(
    out: Path, studies: Path | None, copy: bool, as_json: bool, arguments: tuple[str, ...]
) -> None:
    """Run the whole workflow: mesh, solve, compare, tabulate and draw.

    Only what is out of date is computed, so an interrupted run resumes. What follows -- goes to
    Snakemake: `-- -n` for a dry run, `-- --workflow-profile slurm` for a cluster.
    """
    if copy and (studies or arguments):
        raise InputError("--copy runs nothing", mend="Give it only with --out")
    if copy:
        copied = copy_studies(out)
        result, said = {"geometries": copied}, f"Edit the files in {copied}, and run again."
    else:
        click.echo(f"The studies are in {studies_for(out, studies)}.", err=True)
        results = run_workflow(out, studies, arguments)
        result = {"results": results}
        said = report_line(out) if (out / REPORT).exists() else ""
    if as_json:
        print_json(result)
    elif said:
        print_accounts()
        click.echo(said)
