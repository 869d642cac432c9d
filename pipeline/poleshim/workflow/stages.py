"""One function for each rule of the Snakefile. Paths are relative to the working folder."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from poleshim.checks import require
from poleshim.errors import ComputationError, InputError, suggest
from poleshim.formats.base.output import output_file, write_text
from poleshim.formats.outputs.tables import csv_text, differences, results_text
from poleshim.studies.base.study import BaseStudy, Results, Solve, Writers
from poleshim.workflow.plan import (
    BEGUN,
    COMMON_KEYS,
    REPORT,
    RESULTS,
    SUMMARY,
    VALIDATION,
    WHOLE_RUN,
    WORK,
    StudyPlan,
    read_plans,
)

Made = TypeVar("Made")


def begin() -> None:
    """Remove the files that speak for a whole run, so that none outlives a run that then fails."""
    for path in WHOLE_RUN:
        Path(path).unlink(missing_ok=True)
    write_text(BEGUN, "")


def mesh(file: str) -> None:
    """Draw and mesh the cases of a study."""
    plan, study = open_study(file)
    for stamp in Path(plan.meshes).parent.glob("*.stamp"):
        stamp.unlink()
    meshes = {}
    for task in study.tasks():
        if isinstance(task, Solve):
            from poleshim.fem.solver import first_mesh

            with _working_on(plan, task.name):
                case, goal = task.draw()
                meshes[task.name] = first_mesh(case, goal), goal
    _store(plan.meshes, meshes)


def solve(file: str, batch: str) -> None:
    """Do one batch of a study's tasks. Of n batches, each takes every nth task."""
    plan, study = open_study(file)
    meshes, results, tasks = _load(plan.meshes), {}, list(enumerate(study.tasks()))
    if len({task.name for _, task in tasks}) < len(tasks):
        raise plan.settings.error("", "two of its entries are the same", "Remove one")
    for number, task in tasks[int(batch) :: len(plan.batches)]:
        with _working_on(plan, task.name):
            if isinstance(task, Solve):
                from poleshim.fem.solver import Solver

                first, goal = meshes[task.name]
                results[number] = task.name, task.read(Solver(first.case, goal, mesh=first))
            else:
                results[number] = task.name, task.run()
    _store(plan.batches[int(batch)], results)


def compare(file: str) -> None:
    """Make a study's checks, notes and rows. A failed check stops it only in `tabulate`."""
    plan, study = open_study(file)
    found = study.findings(_results(plan))
    found.charts.clear()  # `draw` makes them anew, so that they follow an edit to the charts' code
    _store(plan.findings, found)


def tabulate(file: str) -> None:
    """Write a study's tables and exports, if all its checks passed."""
    plan, study = open_study(file)
    found = _load(plan.findings)
    with _working_on(plan, ""):
        require(found.checks)
    for path, rows in _placed(plan, "tables", found.tables).items():
        write_text(path, results_text(rows))
    _write(_placed(plan, "exports", study.exports(_results(plan))))
    write_text(plan.verdict, "")


def draw(file: str) -> None:
    """Draw a study's figures."""
    plan, study = open_study(file)
    results = _results(plan)
    _write(_placed(plan, "figures", {**study.findings(results).charts, **study.figures(results)}))


def validate(folder: str) -> None:
    """List the checks of all studies, whether they passed or not."""
    rows = [
        {
            "check": check.name,
            "value": float(f"{check.value:.{9 if check.reference else 2}g}"),
            "reference": float(check.reference),
            "tolerance": float(f"{check.tolerance:.3g}"),
            "passed": check.passed,
            "study": plan.settings.file.stem,
            "reason": check.reason,
            "family": check.family,
        }
        for plan in read_plans(folder)
        for check in _load(plan.findings).checks
    ]
    write_text(VALIDATION, csv_text(rows))


def summarise(folder: str) -> None:
    """Write the summary of all studies, and the report."""
    from poleshim.report.pages.summary import Chapter, results_page, summary_text

    chapters = []
    for plan in read_plans(folder):
        tables, figures = ([*map(Path, plan.paths(group))] for group in ("tables", "figures"))
        found = _load(plan.findings)
        chapters.append(Chapter(plan.title, tables, figures, found.checks, found.notes))
    write_text(REPORT, results_page(chapters))
    write_text(SUMMARY, summary_text(chapters, Path(RESULTS)))


def confirm(folder: str, stored: str) -> None:
    """Fail if a table in the folder `stored` is out of date by more than its stated error."""
    faults = []
    for plan in read_plans(folder):
        for path, rows in _placed(plan, "tables", _load(plan.findings).tables).items():
            old = Path(stored, Path(path).relative_to(RESULTS))
            found = differences(old.read_text("utf-8"), rows) if old.exists() else ["it is missing"]
            faults += [f"\n  {path}: {fault}" for fault in found[:5]]
    if faults:
        raise ComputationError("the stored tables are out of date:" + "".join(faults))


STAGES: dict[str, Callable[..., None]] = {
    stage.__name__: stage
    for stage in (begin, mesh, solve, compare, tabulate, draw, validate, summarise, confirm)
}


def open_study(file: str) -> tuple[StudyPlan, BaseStudy]:
    """A study file's plan, and its study."""
    plan = StudyPlan.read(file)
    kind = study_class(plan.module)
    with plan.settings.at():
        return plan, kind(plan.settings.allow(*COMMON_KEYS, *kind.keys))


def study_class(module: str) -> type[BaseStudy]:
    """The subclass of `BaseStudy` that a module defines."""
    (kind,) = (
        found
        for found in vars(import_module(module)).values()
        if isinstance(found, type) and issubclass(found, BaseStudy) and found.__module__ == module
    )
    return kind


@contextmanager
def _working_on(plan: StudyPlan, task: str) -> Iterator[None]:
    """Make an error that is raised inside name the study file and the task."""
    try:
        with plan.settings.at(task):
            yield
    except ComputationError as error:
        raise ComputationError(": ".join(filter(None, (plan.file, task, str(error))))) from error


def _placed(plan: StudyPlan, group: str, made: Mapping[str, Made]) -> dict[str, Made]:
    """The outputs that the study file asks for in one `group`, by the paths that it gives them."""
    paths = plan.outputs(group)
    for key in paths.keys() - made.keys():
        cause = f"this kind of study makes no '{key}'"
        raise InputError(cause, file=plan.file, place=group, mend=suggest(key, made))
    return {path: made[key] for key, path in paths.items()}


def _write(writers: Writers) -> None:
    for path, writer in writers.items():
        with output_file(path) as unfinished:
            writer(unfinished)


def _results(plan: StudyPlan) -> Results:
    """The results of all batches, put back in the order of the tasks."""
    numbered = {number: entry for batch in plan.batches for number, entry in _load(batch).items()}
    return dict(numbered[number] for number in sorted(numbered))


def _store(path: str, value: object) -> None:
    with output_file(path) as unfinished:
        unfinished.write_bytes(pickle.dumps(value))


def _load(path: str) -> Any:
    try:
        return pickle.loads(Path(path).read_bytes())
    except (pickle.UnpicklingError, EOFError):
        raise ComputationError(f"{path} is damaged. Remove {WORK}, and run again.") from None
