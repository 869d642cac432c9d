"""What commands print: JSON for scripts, aligned tables for people."""

from collections.abc import Mapping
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
