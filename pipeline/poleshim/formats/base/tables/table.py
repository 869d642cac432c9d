"""Tables of numbers in text, CSV and xlsx, as people really save them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission, give_account
from poleshim.formats.base.numbers import (
    BLANKS,
    UNSTORED,
    decimal_mark,
    is_number,
    readable,
    to_numbers,
)
from poleshim.formats.base.tables.headers import Heading, check_no_other_header, header_above
from poleshim.formats.base.tables.layout import SAVE_FORMULAS, TableLayout, layout_of
from poleshim.formats.base.tables.leftovers import (
    NOTE,
    Labels,
    Remark,
    counts_rows,
    of_labels,
    of_remarks,
)
from poleshim.formats.base.tables.rows import NO_VALUE, Row, ends_of, split_text
from poleshim.formats.base.tables.workbooks import CELLS, DATE, is_workbook, read_sheet
from poleshim.formats.base.text import FilePath, decode, read_bytes
from poleshim.units import Kind, unit_factor, unit_kind, unit_names

_SIDE_NOTE = re.compile(r"[\s:=]\d")
"""Text beside the header that has a number is a note, and no heading of an empty column."""

_QUANTITY = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?\s*(.+)")


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name and unit as written, empty if it has none, and its values; NaN if blank.

    `number` counts from 1. A column with a `fault` has no values, and is refused if it is used.
    """

    name: str
    unit: str
    values: Floats
    number: int = 0
    fault: InputError | None = None

    def __str__(self) -> str:
        return f"column '{self.name}'" if self.name else f"column {self.number}"


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of a file, each row's line in it, and the `key: value` lines above.

    `labels` are its columns of text, `remarks` all its text but the header, and
    `omissions` what else was passed over.
    """

    file: FilePath
    columns: tuple[Column, ...]
    lines: Ints
    notes: dict[str, str]
    sheet: str = ""
    omissions: tuple[Omission, ...] = ()
    labels: tuple[Labels, ...] = ()
    remarks: tuple[Remark, ...] = ()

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
        self.require_sound(column)
        with located(self.file, str(column)):
            if not column.unit:
                example = f"{column.name or 'name'} ({unit_names(kind).split(',')[0]})"
                raise InputError("it has no unit", mend=f"Head it like this: {example}")
            return column.values * unit_factor(column.unit, kind)

    def require_sound(self, *columns: Column) -> None:
        """Refuse the first of these columns that has a cell which is no number."""
        with located(self.file):
            for column in columns:
                if column.fault:
                    raise column.fault

    def require_filled(self, *columns: Column) -> None:
        """Refuse the first blank cell in these columns."""
        self.require_sound(*columns)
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
        independent_rows: bool = False,
    ) -> None:
        """Say what a reader made of the table. Every reader calls this once.

        It names the sheet, the rows and the `used` columns, and `also` the reader's own phrases.
        Any other column is a warning, unless it only counts the rows or the reader says why it is
        `harmless`; `doubtful` gives the warning a reason. So is a line of text that may change the
        numbers, unless it or its key is among the `notes` that the reader has heeded.
        `left_out` holds the reader's other omissions, such as rows. A column of text that may mark
        rows as bad is a warning, unless they are `independent_rows`, each with a result of its own.
        """
        taken, heeded = list(dict.fromkeys(used)), set(notes)
        self.require_sound(*taken)
        units = list(dict.fromkeys(column.unit for column in taken if column.unit))
        said = [f"sheet '{self.sheet}'"] if self.sheet else []
        said.append(f"{len(self.lines)} row{'s' * (len(self.lines) != 1)}")
        said += [f"{column} in {column.unit}" if column.unit else str(column) for column in taken]
        unused = [column for column in self.columns if column not in taken]
        remarks = [r for r in self.remarks if not heeded & {r.text, _note(r.text)[0]}]
        omitted = [
            *left_out,
            *(_of_column(column, harmless or {}, doubtful or {}) for column in unused),
            *(of_labels(labels, units, independent_rows) for labels in self.labels),
            *self.omissions,
            *of_remarks(remarks, units),
        ]
        give_account(self.file, [*said, *also], omitted)


def read_table(file: FilePath, sheet: str | None = None, *, most: int = limits.TABLE_ROWS) -> Table:
    """The table in a text file, or in a workbook's `sheet`: by default its only one with data.

    It may have at `most` so many rows.
    """
    data = read_bytes(file)
    with located(file):
        if not is_workbook(data):
            return parse_table(decode(data), file, most=most)
        page = read_sheet(data, sheet)
        table = _table(file, page.rows, CELLS, most)
    omissions = (*table.omissions, *page.omissions(table.lines.tolist()))
    covering = [
        Remark(f"sheet '{name}'", _as_note(remark.text))
        for name, rows in page.covers.items()
        for remark in _remarks(rows, CELLS)
    ]
    return replace(
        table,
        sheet=page.name,
        omissions=omissions,
        notes=_notes(covering) | table.notes,
        remarks=(*table.remarks, *covering),
    )


def parse_table(text: str, file: FilePath, *, most: int = limits.TABLE_ROWS) -> Table:
    """As `read_table`, from text."""
    with located(file):
        rows, separator, remarks = split_text(text, most)
        table = _table(file, rows, separator, most)
    return replace(table, remarks=(*table.remarks, *(Remark(*remark) for remark in remarks)))


def _folded(name: str) -> str:
    return re.sub(r"[\s_]", "", name).casefold()


def _of_column(
    column: Column, harmless: Mapping[Column, str], doubtful: Mapping[Column, str]
) -> Omission:
    if column in doubtful:
        return Omission(str(column), doubtful[column])
    if column in harmless:
        return Omission(str(column), harmless[column], harmless=True)
    if column.fault:
        return Omission(str(column), f"{column.fault.place}: {column.fault.cause}")
    if not column.unit and counts_rows(column.name, column.values):
        return Omission(str(column), "it numbers the rows", harmless=True)
    return Omission(str(column), "its meaning is not known" if column.name else "it has no heading")


def _table(file: FilePath, rows: list[Row], separator: str, most: int) -> Table:
    layout = layout_of(rows, separator)
    limits.enforce(len(layout.body), most, "rows", "Thin the table")
    lines = [n for n, _ in layout.body]
    cells = {k: column for k, column in enumerate(layout.columns()) if any(map(str.strip, column))}
    numeric = [k for k in cells if _holds_numbers(cells[k])]
    header = header_above(layout.above, separator, numeric, list(cells), len(layout.body[0][1]))
    check_no_other_header(header, layout.remarks, separator, numeric)
    cells = {
        k: own for k, own in cells.items() if any(c.strip().casefold() not in BLANKS for c in own)
    }
    mark = decimal_mark([c for k in numeric for c in cells[k]], "," if separator == ";" else None)
    columns, labels = [], []
    for k, column in cells.items():
        if k in numeric or _is_meant_for_numbers(header.heading(k), column):
            columns.append(_column(header.heading(k), k + 1, column, mark, lines))
        else:
            labels.append(Labels(header.heading(k)[0], k + 1, column))
    _check_no_text_rows(layout, columns)
    titles = _remarks([row for row in layout.above if row[0] not in header.lines], separator)
    spare = {k: own for k, own in enumerate(header.headings) if own[0] and k not in cells}
    empty = {k: own for k, own in spare.items() if not _SIDE_NOTE.search(own[0])}
    titles += [Remark(header.lines[0], " ".join(spare[k]).strip()) for k in spare if k not in empty]
    return Table(
        file,
        tuple(columns),
        np.array(lines),
        _notes(titles),
        omissions=(*_empty_columns(empty, layout), *layout.omissions),
        labels=tuple(labels),
        remarks=(*titles, *_remarks(layout.remarks, separator)),
    )


def _holds_numbers(column: list[str]) -> bool:
    """Whether a column is one of numbers, and not of labels of which a few look like numbers."""
    filled = ends_of([cell for cell in column if cell.strip()])
    numbers = sum(map(is_number, filled)) + filled.count(UNSTORED)
    words = sum(cell.strip().casefold() not in BLANKS for cell in filled) - numbers
    return numbers > 0 and 4 * numbers >= words


def _carries_unit(cell: str) -> bool:
    match = _QUANTITY.fullmatch(cell.strip())
    return bool(match and (match[1] == "%" or unit_kind(match[1])))


def _is_meant_for_numbers(heading: Heading, column: list[str]) -> bool:
    """Whether a column without numbers has a unit, in its heading or in cells such as `30 mm`."""
    filled = [cell for cell in column if cell.strip().casefold() not in BLANKS]
    has_unit = bool(unit_kind(heading[1])) or all(map(_carries_unit, filled))
    return has_unit or all(map(NO_VALUE.fullmatch, filled))


def _column(heading: Heading, number: int, cells: list[str], mark: str, lines: list[int]) -> Column:
    values, faulty = to_numbers(cells, mark)
    if faulty is None:
        return Column(*heading, np.array(values), number)
    cell = cells[faulty].strip()[:40]
    cause, mend = f"'{cell}' is not a number", "Mend or delete the row"
    if cell == UNSTORED:
        cause, mend = "it has formulas whose values are not stored", SAVE_FORMULAS
    elif DATE.match(cell):
        cause, mend = f"'{cell}' is a date", "Format the cell as a number, and type it again"
    elif _carries_unit(cell):
        cause = f"its cells carry units, such as '{cell}'"
        mend = "Put the unit in the column's heading"
    fault = InputError(cause, place=f"line {lines[faulty]}, column {number}", mend=mend)
    return Column(*heading, np.full(len(cells), np.nan), number, fault)


def _check_no_text_rows(layout: TableLayout, columns: Sequence[Column]) -> None:
    """Refuse a title or a header between the rows."""
    if not any(column.fault for column in columns):
        return
    for line, cells in layout.body:
        words = [cell.strip() for cell in cells if cell.strip()]
        if not any(re.match(r"[-+−.\d]", word) or NO_VALUE.fullmatch(word) for word in words):
            raise InputError(
                f"{' '.join(words)[:40]!r} is not a row of numbers, and may begin a second table",
                place=f"line {line}",
                mend="Keep one table in a file, and begin a comment with #",
            )


def _empty_columns(spare: Mapping[int, Heading], layout: TableLayout) -> Iterator[Omission]:
    """Headings without values. If the rows are too short for one, any column may be missing.

    A length says where the other values hold, so its loss is not harmless.
    """
    width = max(len(cells) for _, cells in layout.body)
    for k, (name, unit) in spare.items():
        if k >= width and unit:
            why = "the rows are shorter than the header, and may not match it"
            yield Omission(f"column '{name}'", why)
        else:
            yield Omission(f"column '{name}'", "it is empty", unit_kind(unit) != "length")


def _remarks(rows: Iterable[Row], separator: str) -> list[Remark]:
    mark = "\t" if separator == CELLS else separator
    texts = (
        (n, mark.join(map(readable, cells)).strip(mark + " \t#!/*").lstrip("% "))
        for n, cells in rows
    )
    return [Remark(n, text) for n, text in texts if re.search(r"\w", text)]


def _as_note(text: str) -> str:
    """The cells `Gap`, `33` and `mm` as `Gap: 33 mm`."""
    first, *rest = filter(None, text.split("\t"))
    return f"{first.rstrip(':= ')}: {' '.join(rest)}" if rest else first


def _notes(remarks: Iterable[Remark]) -> dict[str, str]:
    return dict(note for remark in remarks if (note := _note(remark.text))[0])


def _note(text: str) -> tuple[str, str]:
    """The key and the value of a remark; empty if it has none."""
    match = NOTE.fullmatch(text)
    return (match[1].strip(), match[2].strip(",;| \t")) if match else ("", "")
