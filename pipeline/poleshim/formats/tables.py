"""Tables of numbers in text, CSV and xlsx, as people really save them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located, warn
from poleshim.formats.accounts import Omission, give_account
from poleshim.formats.headers import headings_above, split_heading
from poleshim.formats.numbers import BLANKS, decimal_mark, is_number, to_numbers
from poleshim.formats.rows import COMMENT, Row, ends_of, is_data, split_text
from poleshim.formats.text import FilePath, decode, read_bytes
from poleshim.formats.workbooks import is_workbook, sheet_rows
from poleshim.units import Kind, unit_factor, unit_kind, unit_names

_NOTE = re.compile(r"([^:=]+)[:=](.*)")


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name and unit as written, empty if it has none, and its values; NaN if blank."""

    name: str
    unit: str
    values: Floats
    number: int = 0

    def __str__(self) -> str:
        return f"column '{self.name}'" if self.name else f"column {self.number}"


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of a file, each row's line in it, and the `key: value` lines above."""

    file: FilePath
    columns: tuple[Column, ...]
    lines: Ints
    notes: dict[str, str]
    sheet: str = ""
    omissions: tuple[Omission, ...] = ()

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

    def account(
        self,
        used: Iterable[Column],
        *,
        also: Sequence[str] = (),
        harmless: Mapping[Column, str] | None = None,
        doubtful: Mapping[Column, str] | None = None,
        notes: Iterable[str] = (),
        left_out: Sequence[Omission] = (),
    ) -> None:
        """Say what a reader made of the table. Every reader calls this once.

        It names the sheet, the rows and the `used` columns, and `also` the reader's own phrases.
        Any other column is a warning, unless it only counts the rows or the reader says why it is
        `harmless`; `doubtful` gives the warning a reason. So is a `key: value` line that may
        change the numbers, unless its key is among the `notes` that the reader has heeded.
        `left_out` holds the reader's other omissions, such as rows.
        """
        taken, harmless, doubtful = list(dict.fromkeys(used)), harmless or {}, doubtful or {}
        said = [f"sheet '{self.sheet}'"] if self.sheet else []
        said += [
            f"{len(self.lines)} rows",
            *(f"{c} in {c.unit}" if c.unit else str(c) for c in taken),
        ]
        omitted = [*left_out, *self.omissions]
        for column in self.columns:
            if column in taken:
                continue
            if column in doubtful or column not in harmless:
                why = doubtful.get(column, "its meaning is not known")
                omitted.append(Omission(str(column), why))
            else:
                omitted.append(Omission(str(column), harmless[column], harmless=True))
        give_account(self.file, [*said, *also], omitted)


def read_table(file: FilePath, sheet: str | None = None, *, most: int = limits.TABLE_ROWS) -> Table:
    """The table in a text file, or in a workbook's `sheet`: by default its only one with data.

    It may have at `most` so many rows.
    """
    data = read_bytes(file)
    with located(file):
        if is_workbook(data):
            return _table(file, sheet_rows(data, sheet), "\t", most)
        return parse_table(decode(data), file, most=most)


def parse_table(text: str, file: FilePath, *, most: int = limits.TABLE_ROWS) -> Table:
    """As `read_table`, from text."""
    with located(file):
        return _table(file, *split_text(text, most), most)


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _table(file: FilePath, rows: list[Row], separator: str, most: int) -> Table:
    rows = [(n, cells) for n, cells in rows if "".join(cells).strip()]
    extents = Counter(_extent(cells) for _, cells in ends_of(rows) if is_data(cells))
    if not extents:
        raise InputError(
            "it has no rows of two or more numbers",
            mend="Give columns of plain numbers, with their units in a header above them",
        )
    usual = extents.most_common(1)[0][0]
    first = _first_row(rows, usual)
    above, body = rows[:first], _body(file, rows[first:], rows[:first])
    limits.enforce(len(body), most, "rows", "Thin the table")
    if separator == "," and above:
        _check_commas(above[-1], usual)
    cells = _columns(body, usual, max(len(cells) for _, cells in [(0, []), *above[-2:]]))
    _warn_of_lost_row(file, above)
    used = [k for k, column in enumerate(cells) if _holds_numbers(column)]
    for k in sorted(set(range(len(cells))) - set(used)):
        _check_no_quantities(cells[k], body[0][0], k)
    mark = decimal_mark(
        [cell for k in used for cell in cells[k]], "," if separator == ";" else None
    )
    headings = headings_above(above, separator, used) or [("", "")] * len(used)
    columns = [
        Column(name, unit, _values(cells[k], mark, body, k), k + 1)
        for k, (name, unit) in zip(used, headings, strict=True)
    ]
    return Table(file, tuple(columns), np.array([n for n, _ in body]), _notes(above, separator))


def _extent(cells: Sequence[str]) -> int:
    """How many cells a row has up to its last number."""
    return next((k for k in range(len(cells), 0, -1) if is_number(cells[k - 1])), 0)


def _first_row(rows: list[Row], extent: int) -> int:
    """Where the data begins. A faulty first row belongs to it, and is not taken for a title."""
    first = next(k for k, (_, row) in enumerate(rows) if is_data(row) and _extent(row) == extent)
    while first and _extent(before := rows[first - 1][1]):
        filled = [cell.strip() for cell in before if cell.strip()]
        is_note = filled[0][-1] in ":=" or (len(before) < extent and not is_number(filled[0]))
        is_count = len(filled) == 1 and len(before) < extent
        if is_note or is_count:
            break
        first -= 1
    return first


def _check_commas(header: Row, values: int) -> None:
    """Refuse rows that have more cells than their header because commas also mark decimals."""
    line, cells = header
    if 2 <= len(cells) < values and all(unit_kind(split_heading(cell)[1]) for cell in cells):
        raise InputError(
            f"it heads {len(cells)} columns, but the rows have {values} values",
            place=f"line {line}",
            mend="Head every column; decimal commas need semicolons between the columns",
        )


def _warn_of_lost_row(file: FilePath, above: list[Row]) -> None:
    """Where only spaces divide the cells, a faulty first row looks like a title."""
    for n, cells in above[-1:]:
        line = " ".join(cells).strip()
        if is_number(line.split()[-1]) and not re.search("[:=]", line) and not COMMENT.match(line):
            warn(f"{file}: line {n} was taken for a title: {line[:40]!r}")


def _body(file: FilePath, rows: list[Row], above: list[Row]) -> list[Row]:
    """The rows of data, without comments, repeated headers and closing remarks."""
    headers = {tuple(cells) for _, cells in above}
    rows = [(n, c) for n, c in rows if not COMMENT.match(c[0]) and tuple(c) not in headers]
    end = next((k for k in range(len(rows), 0, -1) if _extent(rows[k - 1][1])), 0)
    if not end:
        raise InputError("it has no rows of numbers but in comments")
    for n, cells in rows[end : end + 1]:
        text = " ".join(cells).strip()[:40]
        warn(f"{file}: line {n} and what follows hold no numbers and were passed over: {text!r}")
    return rows[:end]


def _columns(body: list[Row], usual: int, headed: int) -> list[list[str]]:
    """The cells by column. Only a column with a heading may be filled in a few of the rows."""
    width = usual
    for n, cells in body:
        extent = _extent(cells) if len(cells) > usual else len(cells)
        if len(cells) < usual or extent > max(usual, headed):
            raise InputError(
                f"it has {extent} {'value' if extent == 1 else 'values'}, where other rows have "
                f"{usual}",
                place=f"line {n}",
                mend="Mend or delete the row; decimal commas need semicolons between the columns",
            )
        width = max(width, extent)
    return [[cells[k] if k < len(cells) else "" for _, cells in body] for k in range(width)]


def _holds_numbers(column: list[str]) -> bool:
    """Whether a column is one of numbers, and not of labels of which a few look like numbers."""
    filled = ends_of([cell for cell in column if cell.strip()])
    numbers = sum(map(is_number, filled))
    words = sum(cell.strip().casefold() not in BLANKS for cell in filled) - numbers
    return numbers > 0 and 4 * numbers >= words


def _check_no_quantities(column: list[str], line: int, number: int) -> None:
    """Refuse a column such as `30 mm`, which would otherwise be passed over as labels."""
    matches = (re.fullmatch(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?\s*(.+)", c.strip()) for c in column)
    if all(match and unit_kind(match[1]) for match in matches):
        raise InputError(
            f"its cells carry units, such as '{column[0].strip()}'",
            place=f"line {line}, column {number + 1}",
            mend="Put the unit in the column's heading",
        )


def _values(cells: list[str], mark: str, body: list[Row], column: int) -> Floats:
    values, faulty = to_numbers(cells, mark)
    if faulty is not None:
        raise InputError(
            f"'{cells[faulty].strip()[:40]}' is not a number",
            place=f"line {body[faulty][0]}, column {column + 1}",
            mend="Mend or delete the row",
        )
    return np.array(values)


def _notes(above: list[Row], separator: str) -> dict[str, str]:
    lines = (separator.join(cells).strip(separator + " #%!/*") for _, cells in above)
    matches = filter(None, map(_NOTE.fullmatch, lines))
    return {match[1].strip(): match[2].strip(separator + " \t") for match in matches}
