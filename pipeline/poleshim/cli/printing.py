"""What commands print: JSON for scripts, aligned tables for people."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from poleshim.formats.base.accounts import take_accounts
from poleshim.rounding import shown

if TYPE_CHECKING:
    from poleshim.report.results.report import Report


def show(report: "Report[Any]", as_json: bool, closing: object = None, **keys: object) -> None:
    """Print a result. People also get a `closing` line, and scripts further `keys`: these tell
    where the command wrote its files."""
    if as_json:
        print_json({**report._data(), **keys})
    else:
        click.echo(report.text() + (f"\n\n{closing}" if closing else ""))


def show_folder(report: "Report[Any]", out: Path | None, as_json: bool, files: str) -> None:
    """Write a result into the folder `out`, if one is given, and print it. `files` begins the
    sentence that tells people so."""
    if out:
        report.write(out)
    show(report, as_json, out and f"{files} in {out}.")


def print_json(data: Mapping[str, Any]) -> None:
    """One JSON object, whose `files_read` stands in for the lines of `print_accounts`."""
    from poleshim.report.results.report import json_text

    click.echo(json_text(data), nl=False)
    take_accounts()


def print_accounts() -> None:
    """A line for each of the user's files that `print_json` has not accounted for."""
    for k, account in enumerate(take_accounts()):
        click.echo(("" if k else "\n") + shown(account))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns, aligned under a header."""
    lines = [list(header), *([shown(cell) for cell in row] for row in rows)]
    widths = [max(len(line[k]) for line in lines) for k in range(len(header))]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def print_facts(facts: Mapping[str, object]) -> None:
    """Labels and values, one pair to a line."""
    from poleshim.report.results.report import text_of

    click.echo(text_of([facts]))
