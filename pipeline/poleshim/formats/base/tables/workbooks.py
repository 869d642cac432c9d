"""The cells of an xlsx workbook, as rows of text."""

import io
import math
import re
import zipfile
from typing import IO, Any, NamedTuple

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.base.numbers import UNSTORED, is_number, markless
from poleshim.formats.base.tables.rows import Row

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNCOMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_LITERAL = re.compile(r'"[^"]*"|\\.')

MOST_COLUMNS = 256
"""Columns past this are not looked at. Formatting alone can make a sheet 16,384 wide."""


def is_workbook(data: bytes) -> bool:
    """Whether a file's content is a spreadsheet's own format."""
    return data.startswith((_ZIP, _OLD_EXCEL))


class Sheet(NamedTuple):
    """A sheet's `name` and its filled `rows`. The numbers of the rows that are `hidden`, and of
    those in which a number begins `merged` cells, are kept for the warnings."""

    name: str
    rows: list[Row]
    hidden: set[int]
    merged: set[int]


def read_sheets(data: bytes) -> list[Sheet]:
    """Every sheet of a workbook."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("it is an old Excel workbook", mend="Save it as .xlsx or CSV")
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
    hidden, merging, unstored = _marks(source, uncomputed)
    rows, merged = [], set()
    for n, row in enumerate(page.iter_rows(), 1):
        limits.enforce(n, limits.TABLE_ROWS, "rows", "Thin the table")
        cells = [
            UNSTORED if (n, k) in unstored else _text(cell)
            for k, cell in enumerate(row[:MOST_COLUMNS], 1)
        ]
        if any(cells):
            rows.append((n, cells))
        if any((n, k) in merging and is_number(cell) for k, cell in enumerate(cells, 1)):
            merged.add(n)
    width = max((len(cells) for _, cells in rows), default=0)
    rows = [(n, cells + [""] * (width - len(cells))) for n, cells in rows]
    return Sheet(page.title.strip(), rows, hidden, merged)


def _marks(source: IO[bytes], uncomputed: bool) -> tuple[set[int], set[Any], set[Any]]:
    """Read from a sheet's XML what openpyxl's streaming reader does not tell.

    Returns:
        The hidden rows, the first cells of merged ranges, and the cells whose formulas have no
        stored value. A cell is (row, column), counted from 1. In a workbook that is marked as
        `uncomputed`, a formula's value of 0 only holds the place of a value.
    """
    from openpyxl.utils import coordinate_to_tuple
    from openpyxl.xml.functions import iterparse

    hidden, merging, unstored, n = set(), set(), set(), 0
    for _, element in iterparse(source):
        if element.tag.endswith("}mergeCell"):
            merging.add(coordinate_to_tuple(element.get("ref").partition(":")[0]))
        elif element.tag.endswith("}row"):
            n, k, space = int(float(element.get("r", n + 1))), 0, element.tag.removesuffix("row")
            if element.get("hidden") in ("1", "true"):
                hidden.add(n)
            for cell in element:
                k = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else k + 1
                if cell.find(f"{space}f") is not None:
                    value, is_text = cell.findtext(f"{space}v"), cell.get("t") == "str"
                    if (not value and (uncomputed or not is_text)) or (uncomputed and value == "0"):
                        unstored.add((n, k))
            element.clear()
    return hidden, merging, unstored


def _text(cell: Any) -> str:
    """A cell as text. A number that is shown in per cent is stored a hundred times smaller, so it
    keeps its %. Any other has no decimal mark, which is left to the numbers typed as text."""
    value = cell.value
    if cell.data_type == "n" and value and "%" in _LITERAL.sub("", cell.number_format):
        return f"{100 * value:g} %"
    if isinstance(value, float) and math.isfinite(value):
        return markless(value)
    return "" if value is None else " ".join(str(value).split())
