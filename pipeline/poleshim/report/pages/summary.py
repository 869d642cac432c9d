"""The workflow's results as a summary in Markdown, and whole in one HTML page."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from poleshim.checks import Check
from poleshim.report.pages.html import page_text

CONVENTIONS = (
    "An error is the solver's estimate of its numerical error, and a flatness is ±, not peak to "
    "peak."
)


@dataclass(frozen=True)
class Chapter:
    """What one study found, and the files that it wrote."""

    title: str
    tables: Sequence[Path]
    figures: Sequence[Path]
    checks: Sequence[Check]
    notes: Sequence[str]


def results_page(chapters: Sequence[Chapter]) -> str:
    """The HTML page, with every picture and table inside it."""
    return page_text(
        "results.html.jinja",
        "poleshim results",
        chapters=chapters,
        sheets={file: _sheet(file) for chapter in chapters for file in chapter.tables},
        verdicts=[check.passed for chapter in chapters for check in chapter.checks],
        conventions=CONVENTIONS,
    )


def summary_text(chapters: Sequence[Chapter], folder: Path) -> str:
    """The Markdown page, with links relative to `folder`."""

    def link(path: Path, label: str) -> str:
        return f"[{_escaped(label)}]({quote(path.relative_to(folder).as_posix())})"

    checks = [check for chapter in chapters for check in chapter.checks]
    blocks = [
        "# Results",
        f"`snakemake all` wrote this folder. {sum(check.passed for check in checks)} of "
        f"{len(checks)} checks passed: see [validation.csv](validation.csv). {CONVENTIONS} "
        "The run also writes `report.html`, with all tables and figures in one page.",
    ]
    for chapter in chapters:
        blocks.append(f"## {_escaped(chapter.title)}")
        blocks.append("\n".join(f"- {_escaped(note)}" for note in chapter.notes))
        if chapter.tables:
            blocks.append("Tables: " + ", ".join(link(p, p.name) for p in chapter.tables) + ".")
        blocks.append("\n".join("!" + link(path, path.stem) for path in chapter.figures))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _sheet(file: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, without the apostrophes that keep text from being a formula."""
    with file.open(encoding="utf-8", newline="") as stream:
        header, *rows = ([cell.removeprefix("'") for cell in row] for row in csv.reader(stream))
    return header, rows


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>$&|~#])", r"\\\1", " ".join(text.split()))
