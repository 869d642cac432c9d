"""Where a table's data lies among the rows of a file, and what stands around it."""

import re
from collections import Counter
from collections.abc import Sequence

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission, named_lines
from poleshim.formats.base.numbers import UNSTORED, is_number, readable
from poleshim.formats.base.tables.rows import (
    COMMENT,
    NO_VALUE,
    Row,
    ends_of,
    filled,
    is_data,
    noun_of,
    split_line,
)

_SUMMARY = re.compile(
    r"\s*(?:total|sum|mean|average|avg|median|std\.?\s?(?:dev)?|summe|mittelwert)[\s:.]*", re.I
)
_EXTREME = re.compile(r"\s*(?:min(?:imum)?|max(?:imum)?|rms|range|count)[\s:.]*", re.I)


def layout_of(
    rows: list[Row], separator: str, most: int
) -> tuple[list[Row], list[Row], list[Row], list[Omission]]:
    """Sort the rows of a file, whose table may have at `most` so many.

    Returns:
        The rows above the data; the rows of data; the comments among these and the text below
        them; and the omissions that account for every other row.
    """
    rows = [(n, cells) for n, cells in rows if "".join(cells).strip()]
    extents = Counter(_extent(cells) for _, cells in ends_of(rows) if is_data(cells))
    if not extents:
        raise InputError(
            "it has no rows of two or more numbers",
            mend="Give columns of plain numbers, with their units in a header above them",
        )
    usual = extents.most_common(1)[0][0]
    first = _first_row(rows, usual)
    numbers_above = {n for n, c in rows[:first] if is_data(c) and is_number(filled(c)[0])}
    above = [row for row in rows[:first] if row[0] not in numbers_above]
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
    noun = noun_of(separator)
    omissions = [
        *named_lines(numbers_above, noun, "rows of numbers above the table that was read", False),
        *named_lines(repeated, noun, "the header again", harmless=True),
        *_quoted(summaries, noun, "a summary of the other rows"),
        *_quoted(broken, noun, "it is no row of numbers"),
        *_quoted(marked, noun, "its first sign makes it a comment"),
    ]
    told = {n for n, _ in (*broken, *marked)}
    above = [row for row in above if row not in marked]
    limits.enforce(len(body), most, "rows", "Thin the table")
    _check_lengths(body, usual, max([usual, *(len(cells) for _, cells in above[-2:])]), noun)
    return above, body, sorted(row for row in (*comments, *below) if row[0] not in told), omissions


def _check_lengths(body: list[Row], usual: int, headed: int, noun: str) -> None:
    """Refuse a row that is shorter than `usual`, or that has numbers past the `headed` columns."""
    for line, cells in body:
        count = _extent(cells) if len(cells) > usual else len(cells)
        if len(cells) < usual or count > headed:
            raise InputError(
                f"it has {count} value{'s' * (count != 1)}, where other rows have {usual}",
                place=f"{noun} {line}",
                mend="Mend or delete the row; decimal commas need semicolons between the columns",
            )


def _extent(cells: Sequence[str]) -> int:
    """How many cells a row has up to its last number."""
    ends = (k for k in range(len(cells), 0, -1) if is_number(c := cells[k - 1]) or c == UNSTORED)
    return next(ends, 0)


def _first_row(rows: list[Row], extent: int) -> int:
    """Where the data begins. A faulty first row belongs to it, and is not taken for a title."""
    first = next(k for k, (_, row) in enumerate(rows) if is_data(row) and _extent(row) == extent)
    for _, before in reversed(rows[:first]):
        words, is_short = filled(before), len(before) < extent
        has_only_faults = len(words) > 1 and all(map(NO_VALUE.fullmatch, words))
        is_note = words[0][-1] in ":=" or (is_short and not is_number(words[0]))
        is_count = is_short and len(words) == 1
        if is_note or is_count or not (_extent(before) or has_only_faults):
            break
        first -= 1
    return first


def _summaries(body: list[Row]) -> list[Row]:
    """The last rows, if they are labelled as a total or a mean. `max` alone may name a point."""
    found: list[Row] = []
    for row in reversed(body[1:]):
        if not any(_SUMMARY.fullmatch(cell) or _EXTREME.fullmatch(cell) for cell in row[1]):
            break
        found.insert(0, row)
    return found if any(_SUMMARY.fullmatch(cell) for _, row in found for cell in row) else []


def _ends_like_data(cells: list[str]) -> bool:
    """Whether a title may be a faulty first row, as it may where only spaces divide the cells."""
    line = " ".join(cells).strip()
    is_text = re.search("[:=]", line) or COMMENT.match(line)
    return is_number(line.split()[-1]) and not is_text


def _begins_like_data(cells: list[str]) -> bool:
    """Whether text below the table may be a faulty last row."""
    words = (word for cell in cells for word in cell.split()[:1])
    return any(re.search(r"\d", word) or NO_VALUE.fullmatch(word) for word in words)


def _is_marked_data(line: str, separator: str) -> bool:
    """Whether a comment may be a row that was flagged or numbered, as `*1.5,200` or `#3,0,5`."""
    mark = COMMENT.match(line)
    if not mark or len(mark[0].strip()) > 1:
        return False
    cells = split_line(line[mark.end() :], separator)
    is_row = is_data(cells) and is_number(cells[0])
    return is_row and (mark[0].strip() in "*!" or cells[0].isdigit())


def _quoted(rows: Sequence[Row], noun: str, why: str) -> list[Omission]:
    """The omission of some rows, with the beginning of the first."""
    text = " ".join(" ".join(map(readable, rows[0][1])).split())[:40] if rows else ""
    return named_lines([n for n, _ in rows], noun, f"{why}: {text!r}", harmless=False)
