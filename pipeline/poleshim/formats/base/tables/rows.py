"""Divide the text of a table into rows of cells, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

from poleshim import limits
from poleshim.formats.base.numbers import UNSTORED, is_blank, is_number

Row = tuple[int, list[str]]
"""A line's number and its cells."""

Item = TypeVar("Item")

SPACES = " "
"""The separator of cells that any run of spaces or tabs divides."""

CELLS = "\x1f"
"""Stands for the separator of a workbook's cells. No line of text has this character."""

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|NV\b)|%|//|!|\*)+")
"""The start of a comment. A spreadsheet's errors, such as #DIV/0!, are cells."""

SAMPLE = 200
"""The layout is judged from this many rows at each end of a table, so that a long one is quick."""

NO_VALUE = re.compile(r"[-+]?(?:nan|inf)|n/a|#[A-Z].+", re.IGNORECASE)
"""What a program writes where it has no number."""

_SEPARATORS = (";", "\t", "|", ",", SPACES)
_REMARK = re.compile(r"(?<=\s)(?:#(?![A-Z/0]+[!?]|N/A)|//|!|%\s).*")


def noun_of(separator: str) -> str:
    """What messages call a row whose cells have this separator."""
    return "row" if separator == CELLS else "line"


def filled(cells: Iterable[str]) -> list[str]:
    """The cells that are not empty, without the spaces around them."""
    return [cell.strip() for cell in cells if cell.strip()]


def split_text(text: str, most: int) -> tuple[list[Row], str, list[tuple[int, str]]]:
    """The rows that are not empty, their separator, and the remarks at the ends of lines.

    A text that has far more rows than `most` is refused before it is split.
    """
    limits.enforce(text.count("\n") - text.count("\n\n") - SAMPLE, most, "rows", "Thin the table")
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    sample = [line for _, line in ends_of(lines)]
    separator = max(_SEPARATORS, key=lambda mark: _score(split_line(s, mark) for s in sample))
    ends = ((n, _remark(line, separator)) for n, line in lines if _REMARK.search(line))
    remarks = [(n, remark.lstrip("#/!% ")) for n, remark in ends if remark]
    return [(n, split_line(line, separator)) for n, line in lines], separator, remarks


def _remark(line: str, separator: str) -> str:
    """The remark at the end of a line. `Point #,x` and `0.5 % ,3` have none."""
    if not (found := _REMARK.search(line)) or '"' in line or COMMENT.match(line):
        return ""
    ends_cell = separator != SPACES and found[0][1:].lstrip(" ").startswith(separator)
    return "" if ends_cell else found[0]


def ends_of(rows: list[Item]) -> list[Item]:
    """The first and the last rows: a long preamble must not hide the data."""
    return rows if len(rows) <= 2 * SAMPLE else rows[:SAMPLE] + rows[-SAMPLE:]


def split_line(line: str, separator: str) -> list[str]:
    """A line's cells. A comment stays whole, and so does a line of words between spaces."""
    if COMMENT.match(line):
        return [line]
    line = line.removesuffix(_remark(line, separator))
    if separator == SPACES:
        cells = [cell.strip('"') for cell in re.split(r"[ \t]+", line.strip())]
        is_value = is_number(cells[0]) or NO_VALUE.fullmatch(cells[0])
        return cells if is_value or is_data(cells) else [line]
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def numbers_and_words(cells: Sequence[str]) -> tuple[int, int]:
    """How many cells hold a number or a formula, and how many hold other text."""
    numbers = sum(map(is_number, cells)) + cells.count(UNSTORED)
    return numbers, len(cells) - sum(map(is_blank, cells)) - numbers


def is_data(cells: Sequence[str]) -> bool:
    """Whether a row has two numbers or more, and no more words than numbers."""
    numbers, words = numbers_and_words(cells)
    return numbers >= max(2, words)


def _score(rows: Iterable[list[str]]) -> int:
    """How well a separator has split the rows: the number of rows of data that have one length.
    A row of numbers alone counts twice."""
    scores: Counter[int] = Counter()
    for cells in filter(is_data, rows):
        scores[len(cells)] += 1 + all(is_number(cell) or not cell.strip() for cell in cells)
    return max(scores.values(), default=0)
