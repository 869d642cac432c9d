"""Numbers as people and their spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from poleshim.errors import InputError

BLANKS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "—"})
"""Cells that stand for no value."""

UNSTORED = "#FORMULA!"
"""Stands for a workbook's formula whose value is not stored."""

NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""For `str.translate`: the full-width letters, digits and signs of East Asian keyboards."""

_SIGNS = NARROW | str.maketrans({"−": "-", "–": "-", "\xa0": "", "\u202f": "", "’": "", "'": ""})
_NUMBER = re.compile(  # 14.05.2021 is a date
    r"(?!\d\d?\.\d\d?\.\d{2,4}$)[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII
)
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d*)?", re.ASCII)
_PLAIN = re.compile(r"[-+\d.eE \t]*", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}


def tidy(cell: str) -> str:
    """A cell without typographic minus signs, and without spaces between thousands."""
    text = cell.strip().translate(_SIGNS)
    return text.replace(" ", "") if " " in text and _SPACED.fullmatch(text) else text


def markless(value: float) -> str:
    """A number written exactly but without a decimal mark, so that it can be read in a table of
    decimal points as well as in one of decimal commas."""
    digits, exponent = f"{value:.17e}".split("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 17}"


def readable(cell: str) -> str:
    """A cell for a message: a number that `markless` wrote is given in its usual form."""
    return f"{float(cell):.12g}" if re.fullmatch(r"-?\d{18}e-?\d+", cell) else cell


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a word or a dash that stands for no value."""
    return cell.strip().casefold() in BLANKS


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return _NUMBER.fullmatch(tidy(cell)) is not None


def decimal_mark(cells: Sequence[str], usual: str | None) -> str:
    """The decimal mark of a table's numbers.

    `1,500` can be read in two ways: the other cells decide, or else the mark that is `usual` with
    the table's separator.
    """
    if "," not in "".join(cells):
        return "."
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


def to_numbers(cells: Sequence[str], mark: str) -> Sequence[float | None]:
    """The value of each cell of a column, as `to_number` gives it."""
    if mark == "." and _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):  # the quick way, for the long columns that machines write
            plain = list(map(float, cells))
            if all(map(math.isfinite, plain)):
                return plain
    return [to_number(cell, mark) for cell in cells]
