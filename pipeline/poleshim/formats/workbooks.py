"""The cells of an xlsx workbook, as rows of text."""

import io
import math
import zipfile
from typing import Any

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.rows import Row, is_data

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

MOST_COLUMNS = 256
"""Columns past this are not looked at. Formatting alone can make a sheet 16,384 wide."""


def is_workbook(data: bytes) -> bool:
    """Whether a file's content is a spreadsheet's own format."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheet_rows(data: bytes, sheet: str | None) -> list[Row]:
    """The filled rows of the named sheet, or of the only one that has numbers."""
    if data.startswith(_OLD_EXCEL):
        raise InputError("it is an old Excel workbook", mend="Save it as .xlsx or CSV")
    sheets = _sheets(data)
    filled = [name for name, rows in sheets.items() if any(is_data(row) for _, row in rows)]
    if not filled:
        raise InputError(
            "no sheet has rows of numbers",
            mend="If they are formulas, open the workbook and save it, so that it has their values",
        )
    chosen = [name for name in filled if sheet is None or name.casefold() == sheet.casefold()]
    if len(chosen) != 1:
        raise InputError(
            f"the sheets with numbers are: {', '.join(filled)}",
            mend="Name one sheet, or save it alone",
        )
    return sheets[chosen[0]]


def _sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.enforce(size, limits.FILE_BYTES, "unpacked bytes", "Thin the workbook")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return {page.title.strip(): _rows(page) for page in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl lets the errors of zip and XML readers through
        raise InputError(
            "it is not a readable xlsx workbook", mend="Save it again as .xlsx or CSV"
        ) from None


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some writers declare a wrong size, which would cut the table short
    rows = []
    for n, row in enumerate(page.iter_rows(values_only=True), 1):
        limits.enforce(n, limits.TABLE_ROWS, "rows", "Thin the table")
        cells = [_text(cell) for cell in row[:MOST_COLUMNS]]
        if any(cells):
            rows.append((n, cells))
    width = max((len(cells) for _, cells in rows), default=0)
    return [(n, cells + [""] * (width - len(cells))) for n, cells in rows]


def _text(cell: Any) -> str:
    """A stored number is written without a decimal mark: numbers typed as text choose it."""
    if isinstance(cell, float) and math.isfinite(cell):
        digits, exponent = f"{cell:.17e}".split("e")
        return f"{digits.replace('.', '')}e{int(exponent) - 17}"
    return "" if cell is None else " ".join(str(cell).split())
