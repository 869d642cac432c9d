"""The names and units of a table's columns."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from poleshim.errors import InputError
from poleshim.formats.base.numbers import NARROW, is_number
from poleshim.formats.base.tables.rows import COMMENT, SPACES, Row, ends_of, noun_of, split_line
from poleshim.units import unit_kind

LONGEST = 200
"""No heading is longer, and the patterns below are slow on very long text."""

HIGHEST = 20
"""The header is sought in this many rows above the data, so that a long preamble is quick."""

_RATIOS = ("units", "unit", "%", "ppm")
_BRACKETED = re.compile(r"(.*?)[\s_,/]*[(\[{]\s*(?:in\s+(?=\S))?([^()\[\]{}]*?)\s*[)\]}]")
_TOKEN = re.compile(r'"[^"]*"|[^\s(\["]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]')


class Heading(NamedTuple):
    """A column's name and unit, as written. Either may be empty."""

    name: str = ""
    unit: str = ""


def split_heading(heading: str) -> Heading:
    """The name and the unit of `x (mm)`, `x [mm]`, `x_mm`, `x / mm`, `x, mm` or `x in mm`."""
    heading = " ".join(heading[:LONGEST].translate(NARROW).split()).strip("\"' ")
    if match := _BRACKETED.fullmatch(heading):
        return Heading(match[1].strip(), match[2])
    if unit_kind(heading):  # A/m is not A in metres
        return Heading(heading)
    for cut in re.finditer(r"\s+in\s+|\s*[/,]\s*|[\s_]+", heading):
        if cut.start() and unit_kind(heading[cut.end() :]):
            return Heading(heading[: cut.start()], heading[cut.end() :])
    return Heading(heading)


def header_of(
    above: list[Row],
    comments: list[Row],
    separator: str,
    numeric: list[int],
    filled: list[int],
    width: int,
) -> tuple[dict[int, Heading], list[int]]:
    """Find the header: the lowest row with units, or else the lowest with a cell for each column.

    Args:
        above: The rows above the data.
        comments: The comments among the data, none of which may be another header.
        separator: What divides the cells.
        numeric: The columns that hold numbers, counted from 0.
        filled: The columns that hold anything at all.
        width: The number of cells in a row of data.

    Returns:
        The headings by their columns, and the one or two lines that they are on.
    """
    if separator == "," and above:
        _check_commas(above[-1], max(numeric, default=0) + 1)
    found = []
    for line, cells in above[-HIGHEST:]:
        if separator == "\t":
            cells = _without_padding(cells, filled, width)
        if own := _header_cells(cells, separator, numeric, width):
            found.append((line, own))
    found[:-1] = [row for row in found[:-1] if not any(is_number(row[1][k]) for k in numeric)]
    if not found:
        return {}, []
    readings = [_header(found[:end], numeric) for end in range(len(found), 0, -1)]
    with_units = (reading for reading in readings if any(reading[0][k].unit for k in numeric))
    headings, lines = next(with_units, readings[0])
    _check_aligned(headings, numeric, filled, f"{noun_of(separator)} {lines[-1]}")
    _check_only_header([headings[k] for k in numeric], comments, separator, numeric)
    return dict(enumerate(headings)), lines


def _check_only_header(
    ours: list[Heading], comments: list[Row], separator: str, numeric: list[int]
) -> None:
    """Refuse a comment among the rows that has units of our kinds, but other headings."""
    for line, cells in ends_of(comments):
        other = _header_cells(cells, separator, numeric, 0)
        both = ours, [split_heading(other[k]) for k in numeric] if other else []
        kinds = [sorted(unit_kind(unit) or "" for _, unit in own) for own in both]
        words = [[" ".join(heading).casefold() for heading in own] for own in both]
        if kinds[0] == kinds[1] and any(kinds[0]) and words[0] != words[1]:
            raise InputError(
                "a second table begins here, under another header",
                place=f"{noun_of(separator)} {line}",
                mend="Keep one table in a file",
            )


def _check_commas(header: Row, values: int) -> None:
    """Refuse rows that have more cells than their header because commas also mark decimals."""
    line, cells = header
    if 2 <= len(cells) < values and all(unit_kind(split_heading(cell)[1]) for cell in cells):
        raise InputError(
            f"it heads {len(cells)} columns, but the rows have {values} values",
            place=f"line {line}",
            mend="Head every column; decimal commas need semicolons between the columns",
        )


def _without_padding(cells: list[str], filled: list[int], width: int) -> list[str]:
    """Put each heading above its column, where tabs were added or left out only to line the
    header up on a screen. A row whose first cell is empty is left alone, because that cell may
    head a column which numbers the rows."""
    comment = len(cells) == 1 and COMMENT.match(cells[0])
    words = cells[0][comment.end() :].strip().split("\t") if comment else cells
    headings = [word for word in words if word.strip()]
    if len(headings) != len(filled) or len(words) == width or not words[0].strip():
        return cells
    placed = dict(zip(filled, headings, strict=True))
    return [placed.get(k, "") for k in range(filled[-1] + 1)]


def _check_aligned(
    headings: list[Heading], numeric: list[int], filled: list[int], place: str
) -> None:
    """Refuse a header with a gap above numbers, if the headings after it reach past the data."""
    gap = next((k for k in numeric if not any(headings[k])), len(headings))
    later = [k for k in range(gap + 1, len(headings)) if any(headings[k])]
    spare = [headings[k] for k in later if k not in filled]
    if spare and set(later) & set(numeric) and (gap > 0 or spare[0].unit):
        raise InputError(
            f"the header does not line up with the rows: column {gap + 1} has no heading, and "
            f"'{spare[0].name}' has no values",
            place=place,
            mend="Put each heading above its column",
        )


def _header_cells(
    cells: list[str], separator: str, numeric: list[int], whole: int
) -> list[str] | None:
    """A row's cells, if it can be the header of the `numeric` columns in rows of `whole` cells."""
    width = max(numeric, default=0) + 1
    if len(cells) == 1:
        line = cells[0][comment.end() :] if (comment := COMMENT.match(cells[0])) else cells[0]
        cells = split_line(line, separator) if separator != SPACES else []
        if len(cells) < width:
            readings = [_split_words(line[: LONGEST * 10], count) for count in (width, whole)]
            cells = readings[len(readings[0]) != width and len(readings[1]) == whole]
            if len(cells) not in (width, whole):
                return None
    filled = [cell for cell in cells if cell.strip()]
    if separator in ",;" and len(filled) == 2 * width and all(map(unit_kind, filled[1::2])):
        cells = [f"{a}, {b}" for a, b in zip(filled[::2], filled[1::2], strict=True)]
    if len(cells) < width or cells[0].rstrip().endswith((":", "=")):
        return None
    is_title = len(filled) == 1 and not unit_kind(filled[0].strip("()[] "))
    has_letters = re.search(r"[^\W\d_]|%", "".join(cells[k] for k in numeric))
    return cells if has_letters and not is_title else None


def _split_words(line: str, count: int) -> list[str]:
    """The headings in a line that only spaces divide; `count` of them, if it can be read so."""
    words = [word.rstrip(",;") for word in _TOKEN.findall(line) if word.strip(",;")]
    wide = re.split(r"\s{2,}|\t", line.strip())
    readings = [words, wide, line.split(), re.split(r"(?<=[)\]])[\s,;]+", line.strip())]
    if len(words) == 2 * count and all(map(unit_kind, words[1::2])):
        readings.append([" ".join(pair) for pair in zip(words[::2], words[1::2], strict=True)])
    readings += [line.split(mark) for mark in ",;"]
    return next((reading for reading in readings if len(reading) == count), words)


def _header(rows: Sequence[Row], numeric: list[int]) -> tuple[list[Heading], list[int]]:
    """The headings and their lines, if the last of these rows is the header or holds its units."""
    line, cells = rows[-1]
    bare = [cell.strip().strip('"').strip("()[] ") for cell in cells]
    known = [k for k in numeric if unit_kind(bare[k]) or bare[k].casefold() in _RATIOS]
    bracketed = all(cells[k].strip()[:1] in "([" for k in numeric)
    only_units = all(bare[k] in ("", "-", "1") for k in numeric if k not in known)
    if len(rows) > 1 and (bracketed or only_units or len(known) > len(numeric) / 2):
        pairs = ((split_heading(a), b) for a, b in zip_longest(rows[-2][1], bare, fillvalue=""))
        return [Heading(name, unit or own) for (name, own), unit in pairs], [rows[-2][0], line]
    return [split_heading(cell) for cell in cells], [line]
