"""Read a table of numbers from text, CSV, xlsx or JSON, as people really save them."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from poleshim import limits
from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission, listed_lines
from poleshim.formats.base.numbers import UNSTORED, decimal_mark, is_blank, readable, to_numbers
from poleshim.formats.base.tables.headers import Heading, header_of
from poleshim.formats.base.tables.json_tables import is_json, json_tables
from poleshim.formats.base.tables.layout import layout_of
from poleshim.formats.base.tables.model import Column, Remark, Table
from poleshim.formats.base.tables.rows import (
    CELLS,
    NO_VALUE,
    Row,
    ends_of,
    filled,
    is_data,
    noun_of,
    numbers_and_words,
    split_text,
)
from poleshim.formats.base.tables.workbooks import is_workbook, read_sheets
from poleshim.formats.base.text import FilePath, decode, read_bytes
from poleshim.units import unit_kind

_SIDE_NOTE = re.compile(r"[\s:=]\d")
"""Text beside the header that has a number in it is a note, not the heading of an empty column."""

_QUANTITY = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?\s*(.+)")

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}$|\d\d?[-.] ?[A-Z][a-zä]{2}\b")
"""What a spreadsheet makes of a number that it takes for a date."""


def read_table(file: FilePath, sheet: str | None = None, *, most: int = limits.TABLE_ROWS) -> Table:
    """The table in a text file or a workbook. `parse_table` describes the arguments."""
    return parse_table(read_content(file), file, sheet, most=most)


def read_content(file: FilePath) -> str | bytes:
    """The bytes of a workbook, or the text of any other file."""
    with located(file):
        return data if is_workbook(data := read_bytes(file)) else decode(data)


def parse_table(
    content: str | bytes,
    file: FilePath,
    sheet: str | None = None,
    *,
    most: int = limits.TABLE_ROWS,
    choose: Callable[[dict[str, Table]], Table] | None = None,
) -> Table:
    """The table in a file's content.

    Args:
        content: What `read_content` gives.
        file: The file's path, for messages.
        sheet: The sheet of a workbook. By default it is the only one that has rows of numbers.
        most: The most rows that the table may have.
        choose: Picks one of the tables of a JSON file, which it is given by their keys. Without
            it, no file is read as JSON.
    """
    with located(file):
        if isinstance(content, bytes):
            return _from_workbook(content, file, sheet, most)
        if choose and is_json(content, file):
            return choose(json_tables(content, file))
        rows, separator, remarks = split_text(content, most)
        table = _from_rows(rows, file, separator, most)
    table.remarks += [Remark(f"line {n}", text, n) for n, text in remarks]
    return table


def _from_workbook(data: bytes, file: FilePath, name: str | None, most: int) -> Table:
    """The table on one sheet. The sheets that have text alone give it further remarks."""
    sheets = read_sheets(data)
    tables = [sheet for sheet in sheets if any(is_data(cells) for _, cells in sheet.rows)]
    if not tables:
        raise InputError("no sheet has rows of numbers", mend="Give columns of plain numbers")
    chosen = [sheet for sheet in tables if name is None or sheet.name.casefold() == name.casefold()]
    if len(chosen) != 1:
        cause = f"the sheets with numbers are: {', '.join(sheet.name for sheet in tables)}"
        raise InputError(cause, mend="Name one sheet, or save it alone")
    (own,) = chosen
    table = _from_rows(own.rows, file, CELLS, most)
    table.sheet, covering = own.name, []
    for sheet in sheets:
        place = f"sheet '{sheet.name}'"
        if sheet not in tables:
            covering += [Remark(place, _as_note(r.text)) for r in _remarks(sheet.rows, CELLS)]
        elif sheet is not own:
            table.omissions.append(Omission(place, "another sheet", harmless=True))
    table.remarks += covering
    table.notes = _notes(covering) | table.notes
    if hidden := own.hidden.intersection(table.lines):
        what = f"the filter that hides {listed_lines(hidden, 'row')}"
        why = "hidden rows are read too: delete any that is not wanted"
        table.omissions.append(Omission(what, why))
    if merged := own.merged.intersection(table.lines):
        what = f"the merging of cells in {listed_lines(merged, 'row')}"
        table.omissions.append(Omission(what, "the number counts in the first of them only"))
    return table


def _from_rows(rows: list[Row], file: FilePath, separator: str, most: int) -> Table:
    """The table among rows of cells: find its body, then its header, and read its columns."""
    above, body, comments, omissions = layout_of(rows, separator, most)
    lines, noun = np.array([n for n, _ in body]), noun_of(separator)
    width = max(len(row) for _, row in body)
    every = ([row[k] if k < len(row) else "" for _, row in body] for k in range(width))
    cells = {k: column for k, column in enumerate(every) if any(map(str.strip, column))}
    numeric = [k for k in cells if _holds_numbers(cells[k])]
    headings, header_lines = header_of(
        above, comments, separator, numeric, [*cells], len(body[0][1])
    )
    cells = {k: column for k, column in cells.items() if not all(map(is_blank, column))}
    mark = decimal_mark([c for k in numeric for c in cells[k]], "," if separator == ";" else None)
    columns, labels = [], []
    for k, column in cells.items():
        name, unit = headings.pop(k, Heading())
        if k not in numeric and not _is_meant_for_numbers(unit, column):
            labels.append(Column(name, "", np.empty(0), k + 1, cells=column))
        elif None in (values := to_numbers(column, mark)):
            row = values.index(None)
            fault = _fault(column[row], file, f"{noun} {lines[row]}, column {k + 1}")
            columns.append(Column(name, unit, np.full(len(lines), np.nan), k + 1, fault))
        else:
            columns.append(Column(name, unit, np.array(values), k + 1))
    if any(column.fault for column in columns):
        _refuse_rows_of_text(body, noun)
    titles, empty = _remarks([row for row in above if row[0] not in header_lines], separator), []
    for k, heading in headings.items():  # those that are left stand above no values
        if _SIDE_NOTE.search(heading.name):
            line = header_lines[0]
            titles.append(Remark(f"{noun} {line}", " ".join(heading).strip(), line))
        elif heading.name:
            empty.append(_empty_column(heading, is_past_rows=k >= width))
    remarks = titles + _remarks(comments, separator)
    return Table(file, columns, lines, remarks, labels, _notes(titles), empty + omissions, noun)


def _holds_numbers(column: list[str]) -> bool:
    """Whether a column is one of numbers, and not of labels of which a few look like numbers."""
    numbers, words = numbers_and_words(ends_of([cell for cell in column if cell.strip()]))
    return numbers > 0 and 4 * numbers >= words


def _carries_unit(cell: str) -> bool:
    match = _QUANTITY.fullmatch(cell.strip())
    return bool(match and (match[1] == "%" or unit_kind(match[1])))


def _is_meant_for_numbers(unit: str, column: list[str]) -> bool:
    """Whether a column without numbers should have had some: its heading has a unit, its cells
    are quantities such as `30 mm`, or they are all errors such as `#REF!`."""
    given = [cell for cell in column if not is_blank(cell)]
    has_unit = bool(unit_kind(unit)) or all(map(_carries_unit, given))
    return has_unit or all(map(NO_VALUE.fullmatch, given))


def _fault(cell: str, file: FilePath, place: str) -> InputError:
    """What to tell the user of a cell that is no number."""
    cell = cell.strip()[:40]
    cause, mend = f"'{cell}' is not a number", "Mend or delete the row"
    if cell == UNSTORED:
        cause = "it has formulas whose values are not stored"
        mend = "Open the workbook in a spreadsheet and save it, so that it has their values"
    elif _DATE.match(cell):
        cause, mend = f"'{cell}' is a date", "Format the cell as a number, and type it again"
    elif _carries_unit(cell):
        cause = f"its cells carry units, such as '{cell}'"
        mend = "Put the unit in the column's heading"
    return InputError(cause, file=file, place=place, mend=mend)


def _refuse_rows_of_text(body: Sequence[Row], noun: str) -> None:
    """Refuse a title or a header between the rows."""
    for line, cells in body:
        words = filled(cells)
        if not any(re.match(r"[-+−.\d]", word) or NO_VALUE.fullmatch(word) for word in words):
            raise InputError(
                f"{' '.join(words)[:40]!r} is not a row of numbers, and may begin a second table",
                place=f"{noun} {line}",
                mend="Keep one table in a file, and begin a comment with #",
            )


def _empty_column(heading: Heading, is_past_rows: bool) -> Omission:
    """The omission of a heading without values. If the rows end before it, the column that is
    missing may be any other. A length says where the other values hold, so its loss matters."""
    what = f"column '{heading.name}'"
    if is_past_rows and heading.unit:
        return Omission(what, "the rows are shorter than the header, and may not match it")
    return Omission(what, "it is empty", harmless=unit_kind(heading.unit) != "length")


def _remarks(rows: Iterable[Row], separator: str) -> list[Remark]:
    """The rows as text, without the signs that begin a comment."""
    mark = "\t" if separator == CELLS else separator
    return [
        Remark(f"{noun_of(separator)} {n}", text.lstrip("% "), n)
        for n, cells in rows
        if re.search(r"\w", text := mark.join(map(readable, cells)).strip(mark + " \t#!/*"))
    ]


def _as_note(text: str) -> str:
    """The cells `Gap`, `33` and `mm` as `Gap: 33 mm`."""
    first, *rest = filter(None, text.split("\t"))
    return f"{first.rstrip(':= ')}: {' '.join(rest)}" if rest else first


def _notes(remarks: Iterable[Remark]) -> dict[str, str]:
    return dict(remark.note for remark in remarks if remark.note[0])
