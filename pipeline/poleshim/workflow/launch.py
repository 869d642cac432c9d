"""Run the workflow from an installed package, in any folder."""

import shutil
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, chdir, nullcontext, redirect_stdout
from pathlib import Path

from poleshim.bundle import bundled
from poleshim.errors import InputError
from poleshim.formats.base.output import delegated_output, make_folder, output_folder
from poleshim.formats.base.text import FilePath
from poleshim.workflow.failures import failure, forget_failures
from poleshim.workflow.plan import (
    OUTPUT_KEYS,
    REPORT,
    RESULTS,
    STUDIES,
    SUMMARY,
    VALIDATION,
    StudyPlan,
    read_plans,
)
from poleshim.workflow.stages import open_study


def run_workflow(
    out: FilePath = ".", studies: FilePath | None = None, arguments: Sequence[str] = ()
) -> Path:
    """Run a study file, or a folder of them, and give the folder of the results, `out/results`.

    By default the studies are those in `out/geometries/studies`, or else the bundled ones.
    `arguments` go to Snakemake. A failed check raises `ComputationError`, which names it.
    """
    folder = Path(out)
    source = studies_for(folder, studies)
    plans = read_plans(source, folder)
    for plan in plans:
        open_study(plan.file)  # a misspelt key is refused now, not by a job
    make_folder(folder)
    forget_failures(folder)
    command = [
        *_with_studies(arguments, source.resolve()),
        *("--snakefile", str(bundled("Snakefile")), "--directory", str(folder.resolve())),
    ]
    with _guarding_results(folder, plans, source):
        if not _succeeds(command):
            raise failure(folder)
    return folder / RESULTS


def _guarding_results(
    folder: Path, plans: Sequence[StudyPlan], source: Path
) -> AbstractContextManager[None]:
    """Snakemake removes whatever has the name of a job's output. In the project's own source
    tree those files are committed, and change with every checkout."""
    if (folder / "Snakefile").is_file() and (folder / "pipeline" / "poleshim").is_dir():
        return nullcontext()
    named = [path for plan in plans for key in OUTPUT_KEYS for path in plan.outputs(key).values()]
    studies = str(source.resolve())
    return delegated_output(folder, [VALIDATION, SUMMARY, REPORT, *named], studies)


def studies_for(out: Path, studies: FilePath | None) -> Path:
    """The studies that `run_workflow` takes."""
    if studies is not None:
        return Path(studies)
    return out / STUDIES if (out / STUDIES).is_dir() else bundled(STUDIES)


def copy_studies(out: FilePath) -> Path:
    """Copy the bundled cases and studies to `out/geometries`, where `run_workflow` finds them."""
    target = Path(out, "geometries")
    if target.exists():
        raise InputError("it exists already", file=target, mend="Name another folder with --out")
    with output_folder(out) as staging:
        # The copy is to be edited, whatever the permissions of the installed files.
        shutil.copytree(bundled("geometries"), staging / target.name, copy_function=shutil.copyfile)
    return target


def _with_studies(arguments: Sequence[str], source: Path) -> list[str]:
    """Of two `--config`s only the last counts, so ours joins the user's."""
    settings = f"studies={source.as_uri()}", "launched=yes"
    given = [argument for argument in arguments if argument != "--"]
    if any(argument.startswith("studies=") for argument in given):
        raise InputError("the studies are set through Snakemake", mend="Name them with --studies")
    places = [k for k, argument in enumerate(given) if argument in ("--config", "-C")]
    if not places:
        return [*given, "--config", *settings]
    return [*given[: places[-1] + 1], *settings, *given[places[-1] + 1 :]]


def _succeeds(arguments: list[str]) -> bool:
    """Snakemake runs in this process, so that a signal meets it once and a kill ends it. Its
    output is progress, and so goes to standard error."""
    from snakemake.cli import main

    try:
        with chdir("."), redirect_stdout(sys.stderr):
            main(arguments)
    except SystemExit as end:
        return not end.code
    return True
