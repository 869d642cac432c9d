"""The cells of an xlsx workbook, as rows of text."""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission, listed_lines
from poleshim.formats.base.numbers import UNSTORED, is_number, markless
from poleshim.formats.base.tables.rows import Row, is_data

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNCOMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_LITERAL = re.compile(r'"[^"]*"|\\.')

CELLS = "\x1f"
"""Stands for the separator of a workbook's cells, which no line of text has."""

DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2,4}$|\d\d?[-.] ?[A-Z][a-zä]{2}\b")
"""What a spreadsheet makes of a number that it takes for a date."""

MOST_COLUMNS = 256
"""Columns past this are not looked at. Formatting alone can make a sheet 16,384 wide."""


def is_workbook(data: bytes) -> bool:
    """Whether a file's content is a spreadsheet's own format."""
    return data.startswith((_ZIP, _OLD_EXCEL))


@dataclass(frozen=True)
class Sheet:
    """A sheet's filled `rows`, those that are `hidden`, the first rows of `merged` cells that hold
    a number, the names of the `others` that have tables, and the rows of the `covers`, which have
    text alone."""

    name: str
    rows: list[Row]
    hidden: frozenset[int]
    merged: frozenset[int]
    others: tuple[str, ...] = ()
    covers: Mapping[str, list[Row]] = field(default_factory=dict)

    def omissions(self, read: Sequence[int]) -> list[Omission]:
        """What the table in the rows `read` does not show of the workbook."""
        found = [Omission(f"sheet '{name}'", "another sheet", True) for name in self.others]
        if hidden := self.hidden.intersection(read):
            what = f"the filter that hides {listed_lines(list(hidden), 'row')}"
            found.append(Omission(what, "hidden rows are read too: delete any that is not wanted"))
        if merged := self.merged.intersection(read):
            what = f"the merging of cells in {listed_lines(list(merged), 'row')}"
            found.append(Omission(what, "the number counts in the first of them only"))
        return found


def read_sheet(data: bytes, sheet: str | None) -> Sheet:
    """The named sheet, or the only one that has numbers."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("it is an old Excel workbook", mend="Save it as .xlsx or CSV")
    sheets = _sheets(data)
    filled = [page for page in sheets if any(is_data(row) for _, row in page.rows)]
    if not filled:
        raise InputError("no sheet has rows of numbers", mend="Give columns of plain numbers")
    chosen = [page for page in filled if sheet is None or page.name.casefold() == sheet.casefold()]
    if len(chosen) != 1:
        raise InputError(
            f"the sheets with numbers are: {', '.join(page.name for page in filled)}",
            mend="Name one sheet, or save it alone",
        )
    others = tuple(page.name for page in filled if page is not chosen[0])
    covers = {page.name: page.rows for page in sheets if page not in filled}
    return replace(chosen[0], others=others, covers=covers)


def _sheets(data: bytes) -> list[Sheet]:
    from openpyxl.reader.excel import ExcelReader

    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.enforce(size, limits.FILE_BYTES, "unpacked bytes", "Thin the workbook")
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        reader.read()
        parts = {entry.name: link.target for entry, link in reader.parser.find_sheets()}
        uncomputed = _UNCOMPUTED.search(reader.archive.read(reader.parser.workbook_part_name))
        return [
            _sheet(page, reader.archive.open(parts[page.title]), bool(uncomputed))
            for page in reader.wb.worksheets
        ]
    except InputError:
        raise
    except Exception:  # openpyxl lets the errors of zip and XML readers through
        raise InputError(
            "it is not a readable xlsx workbook", mend="Save it again as .xlsx or CSV"
        ) from None


def _sheet(page: Any, source: IO[bytes], uncomputed: bool) -> Sheet:
    page.reset_dimensions()  # some writers declare a wrong size, which would cut the table short
    marks = _marks(source, uncomputed)
    rows, merged = [], set()
    for n, row in enumerate(page.iter_rows(), 1):
        limits.enforce(n, limits.TABLE_ROWS, "rows", "Thin the table")
        cells = [
            UNSTORED if (n, k) in marks.unstored else _shown(cell)
            for k, cell in enumerate(row[:MOST_COLUMNS], 1)
        ]
        if any(cells):
            rows.append((n, cells))
        if any((n, k) in marks.merged and is_number(cell) for k, cell in enumerate(cells, 1)):
            merged.add(n)
    width = max((len(cells) for _, cells in rows), default=0)
    rows = [(n, cells + [""] * (width - len(cells))) for n, cells in rows]
    return Sheet(page.title.strip(), rows, frozenset(marks.hidden), frozenset(merged))


@dataclass
class _Marks:
    """What openpyxl's streaming reader does not tell. A cell is (row, column), from 1."""

    hidden: set[int] = field(default_factory=set)
    merged: set[tuple[int, int]] = field(default_factory=set)
    unstored: set[tuple[int, int]] = field(default_factory=set)


def _marks(source: IO[bytes], uncomputed: bool) -> _Marks:
    """In a workbook that is `uncomputed`, a formula's value of 0 only holds the place of one."""
    from openpyxl.utils import coordinate_to_tuple
    from openpyxl.xml.functions import iterparse

    marks, n = _Marks(), 0
    for _, element in iterparse(source):
        if element.tag.endswith("}mergeCell"):
            marks.merged.add(coordinate_to_tuple(element.get("ref").partition(":")[0]))
        elif element.tag.endswith("}row"):
            n, k, space = int(float(element.get("r", n + 1))), 0, element.tag.removesuffix("row")
            if element.get("hidden") in ("1", "true"):
                marks.hidden.add(n)
            for cell in element:
                k = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else k + 1
                if cell.find(f"{space}f") is not None:
                    value, is_text = cell.findtext(f"{space}v"), cell.get("t") == "str"
                    if (not value and (uncomputed or not is_text)) or (uncomputed and value == "0"):
                        marks.unstored.add((n, k))
            element.clear()
    return marks


def _shown(cell: Any) -> str:
    """A number that is shown in per cent is stored a hundred times smaller, so it keeps the %."""
    if cell.data_type == "n" and cell.value and "%" in _LITERAL.sub("", cell.number_format):
        return f"{100 * cell.value:g} %"
    return _text(cell.value)


def _text(cell: Any) -> str:
    """A stored number is written without a decimal mark: numbers typed as text choose it."""
    if isinstance(cell, float) and math.isfinite(cell):
        return markless(cell)
    return "" if cell is None else " ".join(str(cell).split())
