"""The names and units of a table's columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from poleshim.errors import InputError
from poleshim.formats.base.numbers import NARROW, is_number
from poleshim.formats.base.tables.rows import COMMENT, SPACES, Row, ends_of, split_line
from poleshim.units import unit_kind

Heading = tuple[str, str]
"""A column's name and unit."""

LONGEST = 200
"""No heading is longer, and the patterns below are slow on very long text."""

_RATIOS = ("units", "unit", "%", "ppm")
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


@dataclass(frozen=True)
class Header:
    """The `headings` of the columns from the first on, and the `lines` that they are on."""

    headings: Sequence[Heading] = ()
    lines: Sequence[int] = ()

    def heading(self, column: int) -> Heading:
        """The heading of a column, counted from 0; empty if it has none."""
        return self.headings[column] if column < len(self.headings) else ("", "")


def header_above(
    above: Sequence[Row], separator: str, used: list[int], filled: list[int], width: int
) -> Header:
    """The header of rows of `width` cells, with numbers in the columns `used` and anything at all
    in those `filled`.

    It is the lowest row that has units, or else the lowest that has a cell for each column.
    """
    if separator == "," and above:
        _check_commas(above[-1], max(used, default=0) + 1)
    found = []
    for line, cells in above[-20:]:
        if separator == "\t":
            cells = _without_padding(cells, filled, width)
        if own := _header_cells(cells, separator, used, width):
            found.append((line, own))
    found[:-1] = [row for row in found[:-1] if not any(is_number(row[1][k]) for k in used)]
    readings = [_header(found[:end], used) for end in range(len(found), 0, -1)]
    with_units = (header for header in readings if any(header.heading(k)[1] for k in used))
    header = next(with_units, readings[0] if readings else Header())
    _check_aligned(header, used, filled)
    return header


def check_no_other_header(
    header: Header, comments: Iterable[Row], separator: str, used: list[int]
) -> None:
    """Refuse a comment among the rows that heads their columns in another way."""
    ours = [header.heading(k) for k in used]
    for line, cells in ends_of(list(comments)):
        other = _header_cells(cells, separator, used, 0)
        theirs = [split_heading(other[k]) for k in used] if other else []
        kinds = [sorted(unit_kind(unit) or "" for _, unit in own) for own in (ours, theirs)]
        if kinds[0] == kinds[1] and any(kinds[0]) and _folded(theirs) != _folded(ours):
            raise InputError(
                "a second table begins here, under another header",
                place=f"line {line}",
                mend="Keep one table in a file",
            )


def _folded(headings: Sequence[Heading]) -> list[str]:
    return [" ".join(heading).casefold() for heading in headings]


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
    """A row of headings over their columns, if it has more or fewer tabs than the rows below it
    only to line up with them. An empty first cell may head a column that numbers the rows."""
    if len(cells) == 1 and (comment := COMMENT.match(cells[0])):
        words = cells[0][comment.end() :].strip().split("\t")
    else:
        words = cells
    headings = [word for word in words if word.strip()]
    if len(headings) != len(filled) or len(words) == width or not words[0].strip():
        return cells
    placed = dict(zip(filled, headings, strict=True))
    return [placed.get(k, "") for k in range(filled[-1] + 1)]


def _check_aligned(header: Header, used: list[int], filled: list[int]) -> None:
    """Refuse a header with a gap above numbers, if the headings after it reach past the data."""
    headed = [k for k, heading in enumerate(header.headings) if any(heading)]
    gap = next((k for k in used if k not in headed), None)
    if gap is None or not any(k > gap and k in used for k in headed):
        return
    spare = [k for k in headed if k > gap and k not in filled]
    if spare and (gap > 0 or header.heading(spare[0])[1]):
        raise InputError(
            f"the header does not line up with the rows: column {gap + 1} has no heading, and "
            f"'{header.heading(spare[0])[0]}' has no values",
            place=f"line {header.lines[-1]}",
            mend="Put each heading above its column",
        )


def _header_cells(
    cells: list[str], separator: str, used: list[int], whole: int
) -> list[str] | None:
    """A row's cells, if it can be the header of the used columns in rows of `whole` cells."""
    width = max(used, default=0) + 1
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
    has_letters = re.search(r"[^\W\d_]|%", "".join(cells[k] for k in used))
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


def _header(rows: Sequence[Row], used: list[int]) -> Header:
    """The last of these rows is the header, or holds the units under the header."""
    line, cells = rows[-1]
    bare = [cell.strip().strip('"').strip("()[] ") for cell in cells]
    known = [bool(unit_kind(bare[k])) or bare[k].casefold() in _RATIOS for k in used]
    bracketed = all(cells[k].strip()[:1] in "([" for k in used)
    only_units = all(unit or bare[k] in ("", "-", "1") for unit, k in zip(known, used, strict=True))
    if len(rows) > 1 and (bracketed or only_units or sum(known) > len(used) / 2):
        pairs = (
            (split_heading(a), unit) for a, unit in zip_longest(rows[-2][1], bare, fillvalue="")
        )
        headings = [(name, unit or own) for (name, own), unit in pairs]
        return Header(headings, (rows[-2][0], line))
    return Header([split_heading(cell) for cell in cells], (line,))
