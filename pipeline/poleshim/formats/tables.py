"""Tables of numbers in text, CSV and xlsx, as people really save them."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located, warn
from poleshim.formats.headers import headings_of, split_words
from poleshim.formats.numbers import BLANKS, decimal_mark, is_number, to_number
from poleshim.formats.text import FilePath, decode, read_bytes
from poleshim.units import Kind, unit_factor, unit_names

SPACES = " "
_SEPARATORS = (";", "\t", "|", ",", SPACES)
_COMMENT = re.compile(r"\s*(?:#(?!N/A)|%|//|!|\*)+")
_NOTE = re.compile(r"([^:=]+?)\s*[:=]\s*(.*)")
_SAMPLE = 2000

Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name and unit as written, empty if it has none, and its values; NaN if blank."""

    name: str
    unit: str
    values: Floats


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of a file, each row's line in it, and the `key: value` lines above."""

    file: FilePath
    columns: tuple[Column, ...]
    lines: Ints
    notes: dict[str, str]

    def find(self, *names: str) -> Column | None:
        """The column with one of these names, whatever its case, spaces and underscores."""
        for name in map(_folded, names):
            found = [column for column in self.columns if _folded(column.name) == name]
            if len(found) > 1:
                raise InputError(f"two columns are named '{found[0].name}'", file=self.file)
            if found:
                return found[0]
        return None

    def in_si(self, column: Column, kind: Kind) -> Floats:
        """A column's values in SI. One without a unit is refused."""
        with located(self.file, f"column '{column.name or self.columns.index(column) + 1}'"):
            if not column.unit:
                example = f"{column.name or 'name'} ({unit_names(kind).split(',')[0]})"
                raise InputError("it has no unit", mend=f"Head it like this: {example}")
            return column.values * unit_factor(column.unit, kind)

    def require_filled(self, *columns: Column) -> None:
        """Refuse the first blank cell in these columns."""
        blank = np.isnan([column.values for column in columns]).any(axis=0)
        if blank.any():
            raise InputError(
                "a value is missing",
                file=self.file,
                place=f"line {self.lines[blank.argmax()]}",
                mend="Fill it in, or delete the row",
            )


def read_table(file: FilePath, sheet: str | None = None) -> Table:
    """The table in a text file, or in a workbook's `sheet`: by default its only one with data."""
    data = read_bytes(file)
    with located(file):
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old Excel workbook", mend="Save it as .xlsx or CSV")
        if data.startswith(b"PK\x03\x04"):
            return _table(file, _sheet_rows(data, sheet), "\t")
        return parse_table(decode(data), file)


def parse_table(text: str, file: FilePath) -> Table:
    """As `read_table`, from text."""
    limits.enforce(text.count("\n"), limits.TABLE_ROWS, "rows", "Thin the table")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = [line for _, line in lines[:_SAMPLE] if not _COMMENT.match(line)]
    separator = max(_SEPARATORS, key=lambda mark: _score([_split(s, mark) for s in sample]))
    return _table(file, [(n, _split(line, separator)) for n, line in lines], separator)


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _split(line: str, separator: str) -> list[str]:
    if _COMMENT.match(line):
        return [line]
    line = re.sub(r"\s+(?:#(?!N/A)|//|!).*", "", line) if line[:1] != '"' else line
    if separator == SPACES:
        return (
            [cell.strip('"') for cell in line.split()]
            if is_number(line.split()[0].strip('"'))
            else [line]
        )
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _is_data(cells: Sequence[str]) -> bool:
    numbers = sum(map(is_number, cells))
    words = sum(cell.strip().casefold() not in BLANKS for cell in cells) - numbers
    return numbers >= 2 and numbers > words


def _score(rows: Iterable[list[str]]) -> int:
    """How many rows are data of the commonest length, cells of text counting against them."""
    scores: Counter[int] = Counter()
    for cells in filter(_is_data, rows):
        scores[len(cells)] += 1 + all(is_number(cell) or not cell.strip() for cell in cells)
    return max(scores.values(), default=0)


def _sheet_rows(data: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.enforce(size, limits.FILE_BYTES, "unpacked bytes", "Thin the workbook")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {
            page.title: [
                (n, ["" if cell is None else str(cell) for cell in row])
                for n, row in enumerate(page.iter_rows(values_only=True), 1)
            ]
            for page in book.worksheets
        }
    except InputError:
        raise
    except Exception:  # openpyxl lets the errors of zip and XML readers through
        raise InputError("it is not a readable xlsx workbook", mend="Save it again") from None
    filled = [name for name, rows in sheets.items() if any(_is_data(row) for _, row in rows)]
    chosen = [name for name in filled if sheet is None or _folded(name) == _folded(sheet)]
    if len(chosen) != 1:
        raise InputError(
            f"the sheets with numbers are: {', '.join(filled) or '(none)'}",
            mend="Name one sheet, or save it alone",
        )
    return sheets[chosen[0]]


def _table(file: FilePath, rows: list[Row], separator: str) -> Table:
    rows = [(n, cells) for n, cells in rows if any(cell.strip() for cell in cells)]
    counts = Counter(_width(cells) for _, cells in rows[:_SAMPLE] if _is_data(cells))
    if not counts:
        raise InputError(
            "it has no rows of numbers", mend="Give two or more columns, with a header above them"
        )
    first = _first_row(rows, counts.most_common(1)[0][0])
    above, body = rows[:first], _body(rows[first:], [cells for _, cells in rows[:first]])
    width = max(_width(cells) for _, cells in body)
    for n, cells in body:
        if len(cells) < width:
            common = counts.most_common(1)[0][0]
            n, cells = next(((m, c) for m, c in body if _width(c) > common), (n, cells))
            raise InputError(
                f"it has {len(cells)} values, where other rows have {common}",
                place=f"line {n}",
                mend="Mend or delete the row; decimal commas need semicolons between the columns",
            )
    usual = "," if separator == ";" else None
    mark = decimal_mark((cell for _, cells in body for cell in cells[:width]), usual)
    used = [k for k in range(width) if any(is_number(cells[k]) for _, cells in body)]
    headings = _headings(above, separator, width, used) or [("", "")] * len(used)
    columns = [
        Column(name, unit, _values(body, k, mark))
        for k, (name, unit) in zip(used, headings, strict=True)
    ]
    return Table(file, tuple(columns), np.array([n for n, _ in body]), _notes(above, separator))


def _width(cells: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)


def _first_row(rows: list[Row], width: int) -> int:
    """Where the data begins. A faulty first row belongs to it, and is not taken for a title."""
    first = next(k for k, (_, row) in enumerate(rows) if _is_data(row) and _width(row) == width)
    while first and any(map(is_number, rows[first - 1][1])):
        before = rows[first - 1][1]
        if not _is_data(before) and (len(before) < width or before[0].rstrip().endswith(":")):
            break
        first -= 1
    return first


def _body(rows: list[Row], above: list[list[str]]) -> list[Row]:
    """The rows of data, without comments, repeated headers and closing remarks."""
    rows = [(n, c) for n, c in rows if not _COMMENT.match(c[0]) and c not in above]
    last = max(k for k, (_, cells) in enumerate(rows) if any(map(is_number, cells)))
    for n, cells in rows[last + 1 :][:1]:
        warn(f"line {n} and what follows hold no numbers and were passed over: {cells[0][:40]!r}")
    return rows[: last + 1]


def _values(body: list[Row], column: int, mark: str) -> Floats:
    values = [to_number(cells[column], mark) for _, cells in body]
    if None in values:
        n, cells = body[values.index(None)]
        raise InputError(
            f"'{cells[column].strip()[:40]}' is not a number",
            place=f"line {n}, column {column + 1}",
            mend="Mend or delete the row",
        )
    return np.array(values)


def _headings(
    above: list[Row], separator: str, width: int, used: list[int]
) -> list[tuple[str, str]] | None:
    found = []
    for _, cells in above:
        if len(cells) == 1:
            line = _COMMENT.sub("", cells[0], 1) if _COMMENT.match(cells[0]) else cells[0]
            cells = _split(line, separator) if separator != SPACES and line.strip() else []
            cells = cells if len(cells) >= width else split_words(line, width)
        if separator in ",;" and len(cells) > 1 and _width(cells) == 2 * width:
            cells = [f"{a}, {b}" for a, b in zip(cells[::2], cells[1::2], strict=False)]
        if _width(cells) == width <= len(cells) and re.search(r"[^\W\d_]", "".join(cells)):
            is_note = cells[0].rstrip().endswith(":")
            found += [] if is_note else [[cells[k] for k in used]]
    readings = [headings_of(found[:end]) or [] for end in range(len(found), 0, -1)]
    with_units = (reading for reading in readings if any(unit for _, unit in reading))
    return next(with_units, readings[0] if readings else None)


def _notes(above: list[Row], separator: str) -> dict[str, str]:
    lines = (separator.join(cells).strip(separator + " #%!/*") for _, cells in above)
    matches = filter(None, map(_NOTE.fullmatch, lines))
    return {match[1].strip(): match[2].strip(separator + " ") for match in matches}
