"""What a run shows: a line for each finished step, and where to look at the end.

Snakemake's log file keeps all that Snakemake says. A job's own warnings and errors do not pass
through it, and reach the screen as they are.
"""

import logging
import os
import re
from collections.abc import Iterable
from pathlib import Path

from poleshim.workflow.failures import failure, forget_failures, has_failures
from poleshim.workflow.plan import REPORT, VALIDATION, StudyPlan

_FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")

_WHOLE_RUN = {
    "begin": "begun",
    "validate": "all checks listed",
    "summarise": "summary and report written",
    "all": "finished",
}
_OF_A_STUDY = {
    "mesh": "meshed",
    "solve": "solved",
    "compare": "compared",
    "tabulate": "checks passed, tables written",
    "draw": "figures drawn",
}


class Progress(logging.Filter):
    """A filter between Snakemake's `logger` and the screen.

    If `run_workflow` has `launched` the run, it is left to its caller to name the report or the
    failure.
    """

    def __init__(self, logger: logging.Logger, plans: Iterable[StudyPlan], launched: bool) -> None:
        super().__init__()
        self._logger, self._launched, self._started = logger, launched, False
        self._plans = {plan.name: plan for plan in plans}
        self._finished: list[str] = []
        self._screens: list[logging.StreamHandler] = []

    def take_screen(self) -> None:
        """From here on, keep from the screen what is neither a step, a warning nor a failure."""
        for handler in self._logger.handlers:
            if (
                isinstance(handler, logging.StreamHandler)
                and handler.name == "DefaultStreamHandler"
            ):
                handler.addFilter(self)
                self._screens.append(handler)

    def start(self) -> None:
        """Note that the first job is about to run."""
        forget_failures()
        self._started = True

    def succeed(self) -> None:
        """Name the log and the report."""
        for line in self._where_to_look():
            self._logger.info(line, extra={"closing": True})

    def fail(self) -> None:
        """Name the log, and then every failure."""
        checks = [f"The checks are in {VALIDATION}."] * Path(VALIDATION).exists()
        rest = [] if self._launched else [*checks, f"error: {failure()}"]
        self._logger.error("\n".join([*self._log_lines(), *rest]), extra={"closing": True})

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether Snakemake may show the record in its own words."""
        fields, text = vars(record), str(record.msg)
        if finished := _FINISHED.match(text):
            self._finished.append(finished[1])
        elif "done" in fields and "total" in fields:
            self._count(fields["done"], fields["total"])
        elif text.startswith("Nothing to be done"):
            self._say("Everything is up to date.", *self._where_to_look())
        elif record.levelno >= logging.ERROR and self._started and "closing" not in fields:
            if "rule_name" in fields:
                self._say(f"FAILED: {fields['rule_name']}")
            return not has_failures()  # a job that left a note has said why itself
        return record.levelno >= logging.WARNING or "closing" in fields

    def _count(self, done: int, total: int) -> None:
        """Print a numbered line for each job that has just finished; a group's end at once."""
        for number, rule in enumerate(self._finished, done - len(self._finished) + 1):
            self._say(f"[{number:{len(str(total))}}/{total}] {self._in_words(rule)}")
        self._finished.clear()

    def _in_words(self, rule: str) -> str:
        stage, _, name = rule.partition("_")
        if name not in self._plans:
            return _WHOLE_RUN.get(rule, rule)
        plan = self._plans[name]
        part = f" a batch of {len(plan.batches)}" * (stage == "solve" and len(plan.batches) > 1)
        return f"{plan.settings.file.stem}: {_OF_A_STUDY[stage]}{part}"

    def _where_to_look(self) -> list[str]:
        report = [] if self._launched or not Path(REPORT).exists() else [report_line(Path())]
        return [*self._log_lines(), *report]

    def _log_lines(self) -> list[str]:
        files = (
            h.baseFilename for h in self._logger.handlers if isinstance(h, logging.FileHandler)
        )
        return [
            f"The log is {file if self._launched else os.path.relpath(file)}." for file in files
        ]

    def _say(self, *lines: str) -> None:
        for screen in self._screens:
            print(*lines, sep="\n", file=screen.stream, flush=True)


def report_line(folder: Path) -> str:
    """Where to look after a run in `folder`."""
    return f"The report is {folder / REPORT}, and the checks are in {folder / VALIDATION}."
