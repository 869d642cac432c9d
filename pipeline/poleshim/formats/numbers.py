"""Numbers as people and their spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from poleshim.errors import InputError

BLANKS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "—"})
"""Cells that stand for no value."""

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": "", "\u202f": "", "’": "", "'": ""})
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}


def tidy(cell: str) -> str:
    """A cell without typographic minus signs, and without spaces between thousands."""
    return cell.strip().translate(_SIGNS)


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return _NUMBER.fullmatch(tidy(cell)) is not None


def decimal_mark(cells: Iterable[str], usual: str | None) -> str:
    """The decimal mark of a table's numbers.

    `1,500` can be read in two ways: the other cells decide, or else the mark that is `usual` with
    the table's separator.
    """
    sure: dict[str, str] = {}
    unsure: dict[str, str] = {}
    for cell in cells:
        for mark in ".,":
            if mark in cell and is_number(cell):
                (unsure if _GROUPED[mark].fullmatch(tidy(cell)) else sure).setdefault(mark, cell)
    if len(sure) == 2:
        raise InputError(
            f"it has both decimal points ('{sure['.']}') and decimal commas ('{sure[',']}')",
            mend="Use one of them throughout",
        )
    if sure:
        return next(iter(sure))
    if "," not in unsure:
        return "."
    if usual is None or len(unsure) == 2:
        raise InputError(
            f"the comma in '{unsure[',']}' may be a decimal mark or may separate thousands",
            mend="Save the numbers with decimal points and without separators",
        )
    return usual


def to_number(cell: str, mark: str) -> float | None:
    """The value of a cell: NaN if it is blank, and None if it is no finite number."""
    text, other = tidy(cell), "," if mark == "." else "."
    if text.casefold() in BLANKS:
        return math.nan
    if not _NUMBER.fullmatch(text) or (other in text and not _GROUPED[other].fullmatch(text)):
        return None
    try:
        value = float(text.replace(other, "").replace(mark, ".").lower().replace("d", "e"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
