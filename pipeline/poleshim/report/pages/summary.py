"""The summary of the workflow's results, in Markdown."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from poleshim.checks import Check

CONVENTIONS = (
    "An error is the solver's estimate of its numerical error, and a flatness is ±, not peak to "
    "peak."
)


@dataclass(frozen=True)
class Chapter:
    """What one study found, and the files that it wrote."""

    title: str
    notes: Sequence[str]
    checks: Sequence[Check]
    tables: Sequence[Path]
    figures: Sequence[Path]


def summary_text(chapters: Sequence[Chapter], folder: Path) -> str:
    """The page, with links relative to `folder`."""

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


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>$&|~#])", r"\\\1", " ".join(text.split()))
