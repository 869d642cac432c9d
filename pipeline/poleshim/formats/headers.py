"""The names and units of a table's columns."""

import re
from collections.abc import Sequence

from poleshim.formats.numbers import NARROW
from poleshim.formats.rows import COMMENT, SPACES, Row, split_line
from poleshim.units import unit_kind

Heading = tuple[str, str]
"""A column's name and unit."""

LONGEST = 200
"""No heading is longer, and the patterns below are slow on very long text."""

_BRACKETED = re.compile(r"(.*?)[\s_,/]*[(\[{]\s*(?:in\s+(?=\S))?([^()\[\]{}]*?)\s*[)\]}]")
_TOKEN = re.compile(r'"[^"]*"|[^\s(\["]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]')


def split_heading(heading: str) -> Heading:
    """The name and the unit of `x (mm)`, `x [mm]`, `x_mm`, `x / mm`, `x, mm` or `x in mm`."""
    heading = " ".join(heading[:LONGEST].translate(NARROW).split()).strip("\"' ")
    if match := _BRACKETED.fullmatch(heading):
        return match[1].strip(), match[2]
    if unit_kind(heading):  # A/m is not A in metres
        return heading, ""
    for cut in re.finditer(r"\s+in\s+|\s*[/,]\s*|[\s_]+", heading):
        if cut.start() and unit_kind(heading[cut.end() :]):
            return heading[: cut.start()], heading[cut.end() :]
    return heading, ""


def headings_above(above: Sequence[Row], separator: str, used: list[int]) -> list[Heading] | None:
    """(name, unit) of the `used` columns, from the rows above the data.

    The header is the lowest row that has units, or else the lowest that has a cell for each column.
    """
    candidates = (_header_cells(cells, separator, used) for _, cells in above[-20:])
    found = [cells for cells in candidates if cells]
    readings = [_headings(found[:end]) for end in range(len(found), 0, -1)]
    with_units = (reading for reading in readings if any(unit for _, unit in reading))
    return next(with_units, readings[0] if readings else None)


def _header_cells(cells: list[str], separator: str, used: list[int]) -> list[str] | None:
    """A row's cells above the used columns, if it can be their header."""
    width = max(used, default=0) + 1
    if len(cells) == 1:
        line = cells[0][comment.end() :] if (comment := COMMENT.match(cells[0])) else cells[0]
        cells = split_line(line, separator) if separator != SPACES else []
        cells = cells if len(cells) >= width else _split_words(line[: LONGEST * 10], width)
        if separator == SPACES and len(cells) != width:
            return None
    filled = [cell for cell in cells if cell.strip()]
    if separator in ",;" and len(filled) == 2 * width and all(map(unit_kind, filled[1::2])):
        cells = [f"{a}, {b}" for a, b in zip(filled[::2], filled[1::2], strict=True)]
    if len(cells) < width or cells[0].rstrip().endswith((":", "=")):
        return None
    own = [cells[k] for k in used]
    is_title = len(filled) == 1 and not unit_kind(filled[0].strip("()[] "))
    return own if not is_title and re.search(r"[^\W\d_]", "".join(own)) else None


def _split_words(line: str, count: int) -> list[str]:
    """The headings in a line that only spaces divide; `count` of them, if it can be read so."""
    words = [word.rstrip(",;") for word in _TOKEN.findall(line) if word.strip(",;")]
    wide = re.split(r"\s{2,}|\t", line.strip())
    readings = [words, wide, line.split(), re.split(r"(?<=[)\]])[\s,;]+", line.strip())]
    if len(words) == 2 * count and all(map(unit_kind, words[1::2])):
        readings.append([" ".join(pair) for pair in zip(words[::2], words[1::2], strict=True)])
    readings += [line.split(mark) for mark in ",;"]
    return next((reading for reading in readings if len(reading) == count), words)


def _headings(rows: Sequence[Sequence[str]]) -> list[Heading]:
    """The last of these rows is the header, or holds the units under the header."""
    last = [cell.strip().strip('"').strip("()[] ") for cell in rows[-1]]
    known = [bool(unit_kind(cell)) for cell in last]
    bracketed = all(cell.strip()[:1] in "([" for cell in rows[-1])
    only_units = all(unit or cell in ("", "-", "1") for unit, cell in zip(known, last, strict=True))
    if len(rows) > 1 and (bracketed or only_units or sum(known) > len(last) / 2):
        names = map(split_heading, rows[-2])
        return [(name, unit or own) for (name, own), unit in zip(names, last, strict=True)]
    return [split_heading(cell) for cell in rows[-1]]
