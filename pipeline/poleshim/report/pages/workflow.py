"""The workflow's tables, charts and field maps as one HTML page."""

import csv
from collections.abc import Sequence
from pathlib import Path

from poleshim.report.pages.html import page_text
from poleshim.report.pages.summary import CONVENTIONS, Chapter

OPEN_ROWS = 60
"""A longer table is folded away until it is clicked."""

MOST_ROWS = 2000
"""Of a longer table only this many rows are shown; all of it can be saved from the page."""


def results_page(chapters: Sequence[Chapter]) -> str:
    """The page, with every picture and table inside it."""
    checks = [check for chapter in chapters for check in chapter.checks]
    return page_text(
        "results.html.jinja",
        "poleshim results",
        chapters=chapters,
        sheets={file: _sheet(file) for chapter in chapters for file in chapter.tables},
        passed=sum(check.passed for check in checks),
        total=len(checks),
        conventions=CONVENTIONS,
        open_rows=OPEN_ROWS,
        most_rows=MOST_ROWS,
    )


def _sheet(file: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, without the apostrophes that keep text from being a formula."""
    with file.open(encoding="utf-8", newline="") as stream:
        header, *rows = ([cell.removeprefix("'") for cell in row] for row in csv.reader(stream))
    return header, rows
