"""Run the workflow from an installed package, in any folder."""

import shutil
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, chdir, nullcontext, redirect_stdout
from pathlib import Path

from poleshim.arguments import public
from poleshim.bundle import bundled
from poleshim.errors import InputError
from poleshim.formats.base.output import delegated_output, make_folder, output_folder
from poleshim.formats.base.text import FilePath
from poleshim.workflow.failures import failure, forget_failures
from poleshim.workflow.plan import OUTPUT_KEYS, RESULTS, STUDIES, WHOLE_RUN, StudyPlan, read_plans
from poleshim.workflow.stages import open_study


@public
def run_workflow(
    out: FilePath = ".", studies: FilePath | None = None, arguments: Sequence[str] = ()
) -> Path:
    """Run studies with Snakemake: mesh, solve, check, tabulate and draw.

    Only what is out of date is computed, so a second call resumes an interrupted run. Progress goes
    to standard error.

    Args:
        out: The folder that gets `results/`. It is made if it is missing.
        studies: A study file, or a folder of them. By default these are the studies in
            `out/geometries/studies` if that folder exists, and otherwise the bundled ones.
        arguments: Words for Snakemake's command line, such as `["--cores", "1"]`.

    Returns:
        The folder of the results, `out/results`.

    Raises:
        InputError: A study file is wrong. The message names the file and the key.
        ComputationError: A job or a check failed. The message names each that did.

    Example:
        >>> import poleshim
        >>> from pathlib import Path
        >>> study = 'kind = "multipole-tables"\\norders = [2]\\nface_orders = [2]'
        >>> _ = Path("quadrupole.toml").write_text(study)
        >>> poleshim.run_workflow("run", "quadrupole.toml", ["--dry-run", "--quiet"]).as_posix()
        'run/results'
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
    """Keep Snakemake from a user's own files, since it removes whatever has an output's name.

    The project's source tree is not guarded, because every checkout changes its results.
    """
    if (folder / "Snakefile").is_file() and (folder / "pipeline" / "poleshim").is_dir():
        return nullcontext()
    named = [path for plan in plans for path in plan.paths(*OUTPUT_KEYS)]
    return delegated_output(folder, [*WHOLE_RUN, *named], str(source.resolve()))


def studies_for(out: Path, studies: FilePath | None) -> Path:
    """The study file or folder that `run_workflow` takes for these arguments."""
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
    """The user's arguments, with the studies' path added. Snakemake reads only the last `--config`,
    so the path goes into the user's own if there is one."""
    settings = f"studies={source.as_uri()}", "launched=yes"
    given = [argument for argument in arguments if argument != "--"]
    if any(argument.startswith("studies=") for argument in given):
        raise InputError("the studies are set through Snakemake", mend="Name them with --studies")
    places = [k for k, argument in enumerate(given) if argument in ("--config", "-C")]
    if not places:
        return [*given, "--config", *settings]
    return [*given[: places[-1] + 1], *settings, *given[places[-1] + 1 :]]


def _succeeds(arguments: list[str]) -> bool:
    """Run Snakemake, and say whether it succeeded.

    It runs in this process, so that Ctrl-C reaches it once and a kill ends it too. It changes the
    working folder, which `chdir` puts back. Its output is progress, and so goes to standard error.
    """
    from snakemake.cli import main

    try:
        with chdir("."), redirect_stdout(sys.stderr):
            main(arguments)
    except SystemExit as end:
        return not end.code
    return True
