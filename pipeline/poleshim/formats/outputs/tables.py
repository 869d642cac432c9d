"""Tables of results as CSV, each number printed to no more digits than its error allows."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from poleshim.estimates import Estimate
from poleshim.rounding import round_error, round_to_error


class Digits(str):
    """A number that is already rounded, for a cell of a CSV file."""


class Rounded(Estimate[float]):
    """An estimate whose error needs no column of its own, because another column has it."""


Cell: TypeAlias = str | int | float | bool | Estimate[float] | None
Rows: TypeAlias = Sequence[Mapping[str, Cell]]
"""A table, row by row. A heading names its unit, as in `width (mm)`. A plain float is exact: a
setting, or an analytic value. An `Estimate` fills a second column, `width error (mm)`."""


def error_heading(heading: str) -> str:
    """The heading of a column's errors."""
    name, bracket, unit = heading.partition(" (")
    return f"{name} error{bracket}{unit}"


def printed(rows: Rows) -> list[dict[str, object]]:
    """The rows with every estimate rounded, and its error beside it."""
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    with_errors = {key for row in rows for key, cell in row.items() if type(cell) is Estimate}
    table = []
    for row in rows:
        line: dict[str, object] = {}
        for heading in headings:
            cell, error = row.get(heading), None
            if isinstance(cell, Estimate):
                error = Digits(round_error(float(cell.error)))
                cell = Digits(round_to_error(float(cell.value), float(cell.error)))
            line[heading] = cell
            if heading in with_errors:
                line[error_heading(heading)] = error
        table.append(line)
    return table


def results_text(rows: Rows) -> str:
    """The CSV file of a table."""
    return csv_text(printed(rows))


def differences(text: str, rows: Rows) -> list[str]:
    """Where the CSV `text` differs from fresh `rows` by more than their errors."""
    stored, fresh = list(csv.DictReader(io.StringIO(text))), printed(rows)
    if [list(row) for row in stored] != [list(map(cell_text, row)) for row in fresh]:
        return ["its rows or columns are not the same"]
    found = []
    for number, (old, new) in enumerate(zip(stored, rows, strict=True), 2):
        for heading, cell in new.items():
            was = old[cell_text(heading)]
            if not _agrees(was, old.get(error_heading(heading)), cell):
                found.append(f"line {number}, {heading}: {was} has become {cell}")
    return found


def _agrees(was: str, stated_error: str | None, cell: Cell) -> bool:
    try:
        if isinstance(cell, Estimate):
            rounding = 0.5 * 10.0 ** -len(was.partition(".")[2])
            slack = max(float(stated_error or 0), float(cell.error)) + rounding
            return abs(float(was) - cell.value) <= slack * (1 + 1e-9)
        if isinstance(cell, float):
            return math.isclose(float(was), cell, rel_tol=1e-7, abs_tol=1e-10)
    except ValueError:
        return False
    return was == cell_text(cell)


def csv_text(rows: Sequence[Mapping[str, object]], digits: int = 9) -> str:
    """Rows as CSV under their keys. Text stays text in a spreadsheet: where it could be taken for
    a formula, it gets a leading apostrophe."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(cell_text(key) for key in header)
    writer.writerows([cell_text(row.get(key), digits) for key in header] for row in rows)
    return stream.getvalue()


def cell_text(cell: object, digits: int = 9) -> str:
    """One cell of `csv_text`."""
    if cell is None or isinstance(cell, Digits):
        return cell or ""
    if isinstance(cell, str):
        text = " ".join(cell.splitlines())
        return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
    return f"{cell + 0.0:.{digits}g}" if isinstance(cell, float) else str(cell).lower()
