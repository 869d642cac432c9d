"""What commands print: JSON for scripts, aligned tables for people."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from poleshim.formats.accounts import kept_accounts, take_accounts
from poleshim.rounding import with_error


def json_text(result: Mapping[str, Any]) -> str:
    """One JSON object. Arrays become lists, and what is not a finite number becomes null.

    `files_read` says what was used of the user's files, and what was left out.
    """
    if accounts := kept_accounts():
        result = {**result, "files_read": [asdict(account) for account in accounts]}
    return json.dumps(plain(result), allow_nan=False)


def print_json(result: Mapping[str, Any]) -> None:
    """The `json_text` of a result, which stands in for the lines of `print_accounts`."""
    click.echo(json_text(result))
    take_accounts()


def print_accounts() -> None:
    """A line for each of the user's files that `print_json` has not accounted for."""
    for k, account in enumerate(take_accounts()):
        click.echo(("" if k else "\n") + _text(str(account)))


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if hasattr(value, "tolist"):
        numeric, value = value.dtype.kind == "f" and math.isfinite(value.sum()), value.tolist()
        if numeric:
            return value
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns, aligned under a header. A cell may be text, a number or an `Estimate`."""
    lines = [list(header), *([_text(cell) for cell in row] for row in rows)]
    widths = [max(len(line[k]) for line in lines) for k in range(len(header))]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def print_facts(facts: Mapping[str, object]) -> None:
    """Labels and values, one pair to a line."""
    width = max(map(len, facts))
    for label, value in facts.items():
        click.echo(f"{label:<{width}}  {_text(value)}")


def _text(cell: Any) -> str:
    if hasattr(cell, "error"):
        return with_error(float(cell.value), float(cell.error))
    text = "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    return "".join(letter if letter.isprintable() else " " for letter in text)
