"""Where a table's data lies among the rows of a file, and what stands around it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission, named_lines
from poleshim.formats.base.numbers import UNSTORED, is_number, readable
from poleshim.formats.base.tables.rows import COMMENT, NO_VALUE, Row, ends_of, is_data, split_line

SAVE_FORMULAS = "Open the workbook in a spreadsheet and save it, so that it has their values"

_SUMMARY = re.compile(
    r"\s*(?:total|sum|mean|average|avg|median|std\.?\s?(?:dev)?|summe|mittelwert)[\s:.]*", re.I
)
_EXTREME = re.compile(r"\s*(?:min(?:imum)?|max(?:imum)?|rms|range|count)[\s:.]*", re.I)


@dataclass(frozen=True)
class TableLayout:
    """The `body` of data, whose rows have a `usual` length, and the rows `above` it.

    `remarks` are the comments within it and the text below it. `omissions` account for the rows
    that are in none of these.
    """

    above: list[Row]
    body: list[Row]
    usual: int
    remarks: list[Row]
    omissions: list[Omission]

    def columns(self) -> list[list[str]]:
        """The cells by column. Only a column with a heading may have numbers in a few rows."""
        headed = max((len(cells) for _, cells in self.above[-2:]), default=0)
        for n, cells in self.body:
            if len(cells) != self.usual:
                self._check_length(n, cells, headed)
        width = max(len(cells) for _, cells in self.body)
        return [[row[k] if k < len(row) else "" for _, row in self.body] for k in range(width)]

    def _check_length(self, line: int, cells: list[str], headed: int) -> None:
        extent = _extent(cells) if len(cells) > self.usual else len(cells)
        if len(cells) < self.usual or extent > max(self.usual, headed):
            raise InputError(
                f"it has {extent} {'value' if extent == 1 else 'values'}, where other rows have "
                f"{self.usual}",
                place=f"line {line}",
                mend="Mend or delete the row; decimal commas need semicolons between the columns",
            )


def layout_of(rows: list[Row], separator: str) -> TableLayout:
    """The layout of rows that `separator` divided into cells."""
    rows = [(n, cells) for n, cells in rows if "".join(cells).strip()]
    extents = Counter(_extent(cells) for _, cells in ends_of(rows) if is_data(cells))
    if not extents:
        raise InputError(
            "it has no rows of two or more numbers",
            mend="Give columns of plain numbers, with their units in a header above them",
        )
    usual = extents.most_common(1)[0][0]
    first = _first_row(rows, usual)
    above, omissions = _without_other_tables(rows[:first])
    headers = {tuple(cells) for _, cells in above}
    body: list[Row] = []
    comments: list[Row] = []
    repeated = []
    for row in rows[first:]:
        if tuple(row[1]) in headers:
            repeated.append(row[0])
        else:
            (comments if COMMENT.match(row[1][0]) else body).append(row)
    end = next((k for k in range(len(body), 0, -1) if _extent(body[k - 1][1])), 0)
    if not end:
        raise InputError("it has no rows of numbers but in comments")
    body, below = body[:end], body[end:]
    summaries = _summaries(body)
    body = body[: len(body) - len(summaries)]
    broken = [row for row in above[-1:] if _ends_like_data(row[1])]
    broken += [row for row in below if _begins_like_data(row[1])]
    marked = [row for row in (*above[-1:], *comments) if _is_marked_data(row[1][0], separator)]
    omissions += [
        *named_lines(repeated, "the header again", harmless=True),
        *_quoted(summaries, "a summary of the other rows"),
        *_quoted(broken, "it is no row of numbers"),
        *_quoted(marked, "its first sign makes it a comment"),
    ]
    told = {n for n, _ in (*broken, *marked)}
    above = [row for row in above if row not in marked]
    remarks = sorted(row for row in (*comments, *below) if row[0] not in told)
    return TableLayout(above, body, usual, remarks, omissions)


def _extent(cells: Sequence[str]) -> int:
    """How many cells a row has up to its last number."""
    ends = (k for k in range(len(cells), 0, -1) if is_number(c := cells[k - 1]) or c == UNSTORED)
    return next(ends, 0)


def _first_row(rows: list[Row], extent: int) -> int:
    """Where the data begins. A faulty first row belongs to it, and is not taken for a title."""
    first = next(k for k, (_, row) in enumerate(rows) if is_data(row) and _extent(row) == extent)
    while first and (_extent(before := rows[first - 1][1]) or _has_only_faults(before)):
        filled = [cell.strip() for cell in before if cell.strip()]
        is_note = filled[0][-1] in ":=" or (len(before) < extent and not is_number(filled[0]))
        is_count = len(filled) == 1 and len(before) < extent
        if is_note or is_count:
            break
        first -= 1
    return first


def _has_only_faults(cells: Sequence[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and all(map(NO_VALUE.fullmatch, filled))


def _without_other_tables(above: list[Row]) -> tuple[list[Row], list[Omission]]:
    """Rows of numbers above the header are another table, whose header is not ours."""
    numbers = [n for n, c in above if is_data(c) and is_number(next(filter(str.strip, c)))]
    omissions = named_lines(numbers, "rows of numbers above the table that was read")
    return [row for row in above if row[0] not in set(numbers)], omissions


def _summaries(body: list[Row]) -> list[Row]:
    """The last rows, if they are labelled as a total or a mean. `max` alone may name a point."""
    found: list[Row] = []
    for row in reversed(body[1:]):
        if not any(_SUMMARY.fullmatch(cell) or _EXTREME.fullmatch(cell) for cell in row[1]):
            break
        found.insert(0, row)
    return found if any(_SUMMARY.fullmatch(cell) for _, row in found for cell in row) else []


def _ends_like_data(cells: list[str]) -> bool:
    """Where only spaces divide the cells, a faulty first row looks like a title."""
    line = " ".join(cells).strip()
    is_text = re.search("[:=]", line) or COMMENT.match(line)
    return is_number(line.split()[-1]) and not is_text


def _begins_like_data(cells: list[str]) -> bool:
    words = (word for cell in cells for word in cell.split()[:1])
    return any(re.search(r"\d", word) or NO_VALUE.fullmatch(word) for word in words)


def _is_marked_data(line: str, separator: str) -> bool:
    """Whether a comment may be a row that was flagged or numbered, as `*1.5,200` or `#3,0,5`."""
    mark = COMMENT.match(line)
    if not mark or len(mark[0].strip()) > 1:
        return False
    cells = split_line(line[mark.end() :], separator)
    return (
        is_data(cells) and (mark[0].strip() in "*!" or cells[0].isdigit()) and is_number(cells[0])
    )


def _quoted(rows: Sequence[Row], why: str) -> list[Omission]:
    text = " ".join(" ".join(map(readable, rows[0][1])).split())[:40] if rows else ""
    return named_lines([n for n, _ in rows], f"{why}: {text!r}")
