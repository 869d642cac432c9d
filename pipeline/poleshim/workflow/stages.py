"""One function for each rule of the Snakefile. Paths are relative to the working folder."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from poleshim.checks import Check, require
from poleshim.errors import ComputationError, InputError, suggest
from poleshim.formats.base.output import csv_text, output_file, write_text
from poleshim.formats.outputs.tables import differences, results_text
from poleshim.studies.base.study import BaseStudy, Results, Solve, Writers
from poleshim.workflow.plan import (
    BEGUN,
    OUTPUT_KEYS,
    REPORT,
    RESULTS,
    STUDY_KEYS,
    SUMMARY,
    VALIDATION,
    WORK,
    StudyPlan,
    read_plans,
)

Made = TypeVar("Made")


@dataclass(frozen=True)
class Findings:
    """What the `compare` stage finds in one study."""

    checks: tuple[Check, ...]
    notes: tuple[str, ...]


def begin() -> None:
    """Withdraw what speaks for a whole run, so that none of it outlives a run that then fails."""
    for path in (VALIDATION, SUMMARY, REPORT):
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
    """Do one batch of a study's tasks."""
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
    """Make a study's checks. A failure is recorded here, and stops the study in `tabulate`."""
    plan, study = open_study(file)
    results = _results(plan)
    _store(plan.findings, Findings(tuple(study.checks(results)), tuple(study.notes(results))))


def tabulate(file: str) -> None:
    """Write a study's tables and exports, if all its checks passed."""
    plan, study = open_study(file)
    with _working_on(plan, ""):
        require(_load(plan.findings).checks)
    results = _results(plan)
    for path, rows in _placed(plan, "tables", study.tables(results)).items():
        write_text(path, results_text(rows))
    _write(_placed(plan, "exports", study.exports(results)))
    write_text(plan.verdict, "")


def draw(file: str) -> None:
    """Draw a study's figures."""
    plan, study = open_study(file)
    _write(_placed(plan, "figures", study.figures(_results(plan))))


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
    from poleshim.report.pages.summary import Chapter, summary_text
    from poleshim.report.pages.workflow import results_page

    chapters = []
    for plan in read_plans(folder):
        findings = _load(plan.findings)
        tables, figures = (
            tuple(map(Path, plan.outputs(group).values())) for group in ("tables", "figures")
        )
        chapters.append(Chapter(plan.title, findings.notes, findings.checks, tables, figures))
    write_text(REPORT, results_page(chapters))
    write_text(SUMMARY, summary_text(chapters, Path(RESULTS)))


def confirm(folder: str, stored: str) -> None:
    """Fail if a table in the folder `stored` is out of date by more than its stated error."""
    faults = []
    for listed in read_plans(folder):
        plan, study = open_study(listed.file)
        for path, rows in _placed(plan, "tables", study.tables(_results(plan))).items():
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
    kind = import_module(plan.module).Study
    with plan.settings.at():
        return plan, kind(plan.settings.allow(*STUDY_KEYS, *OUTPUT_KEYS, *kind.keys))


@contextmanager
def _working_on(plan: StudyPlan, task: str) -> Iterator[None]:
    try:
        with plan.settings.at(task):
            yield
    except ComputationError as error:
        raise ComputationError(": ".join(filter(None, (plan.file, task, str(error))))) from error


def _placed(plan: StudyPlan, group: str, made: Mapping[str, Made]) -> dict[str, Made]:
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
