"""Whether what a reader did not use of a table could change the meaning of what it did use."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.formats.base.accounts import Omission, listed_lines
from poleshim.formats.base.numbers import to_number
from poleshim.units import unit_factor, unit_kind

MOST_PLACES = 30

NOTE = re.compile(r"([^:=]+)[:=](.*)")

_WORDED_NOTE = re.compile(
    r"\b(factor|gain|offset|shift(?:ed)?)\s+(?:(?:of|is|by|was)\s+)?(.*)", re.I
)
_COUNTER = re.compile(
    r"(?:(?:point|row|sample|line|pt)[\s_]*)?(?:n[or]?\.?|num(?:ber)?|#|id|i|idx|index)?|"
    r"unnamed: 0",
    re.I,
)
_FACTOR = re.compile(
    r"scal(?:e|ing)|factor(?!y)|multipl(?:ier|y|ied)|divi[sd]|\bgain|polarity", re.I
)
_CALIBRATION = re.compile(
    r"\bcal(?:ib\w*)?\W+(?:(?:constant|coeff\w*|of|is)\W+)*(?!1\.0+\b)[01][.,]\d+(?![\d./-])|"
    r"\b(?:un|not (?:yet )?)calibrated|\breads?\b.{0,30}\b(?:high|low)\b",
    re.I,
)
_OFFSET = re.compile(r"offset|origin\b|shift", re.I)
_MULTIPLIED = re.compile(
    r"(?:multipl(?:y|ied)|divided?|scaled?)\b.{0,30}\bby\b|(?<![\d\s])\s[x×]\s?(?:10+\b|1e)|"
    r"\bin (?:thousands|hundreds)|\bunits of 1(?:0|e)",
    re.I,
)
_NUMBER = re.compile(r"[-+−]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_FLAG = re.compile(r"valid|\buse|status|flag|\bok\b|quality|includ|exclud|active|enabled", re.I)
_REJECTED = re.compile(
    r"\b(?:bad|invalid|ignore|exclude|outlier|reject|skip|wrong|fail|suspect|do not use)", re.I
)


@dataclass(frozen=True)
class Remark:
    """A `text` that is neither header nor data. Its `place` is a line's number or a phrase, such as
    "sheet 'Notes'"."""

    place: int | str
    text: str

    @property
    def where(self) -> str:
        """The place, for a message."""
        return f"line {self.place}" if isinstance(self.place, int) else self.place

    def __str__(self) -> str:
        return f"{self.where}, {self.text[:60]!r}"


@dataclass(frozen=True)
class Labels:
    """A column of text, with its `name` and its `number` from 1."""

    name: str
    number: int
    cells: Sequence[str]

    def __str__(self) -> str:
        return f"column '{self.name}'" if self.name else f"column {self.number}"


def counts_rows(name: str, values: Floats) -> bool:
    """Whether a column only numbers the rows."""
    whole = bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)
    in_steps = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return _COUNTER.fullmatch(name) is not None and whole and (in_steps or bool(name))


def of_labels(labels: Labels, units: Sequence[str], independent_rows: bool) -> Omission:
    """A column of text is harmless, unless it marks some rows or gives other `units`."""
    words = {cell.strip() for cell in labels.cells}
    if all(map(unit_kind, words - {""})) and (other := _other_unit(words, units)):
        return Omission(str(labels), f"it gives the unit {other}, which was not applied")
    marks = _FLAG.search(labels.name) or any(map(_REJECTED.search, words))
    if marks and len(words) > 1 and not independent_rows:
        return Omission(str(labels), "it may mark rows to skip, but all were read: delete those")
    return Omission(str(labels), "text", harmless=True)


def of_remarks(remarks: Iterable[Remark], units: Sequence[str]) -> Iterator[Omission]:
    """Titles, notes and comments are harmless, unless they scale or shift the numbers, or give
    other `units` than those that were used."""
    lines, places = set(), []
    for remark in remarks:
        if why := _doubt(remark.text[:400], units):
            yield Omission(str(remark), why)
        elif isinstance(remark.place, int):
            lines.add(remark.place)
        else:
            places.append(remark.place)
    if places:
        yield Omission(", ".join(list(dict.fromkeys(places))[:MOST_PLACES]), "remarks", True)
    if lines:
        yield Omission(f"the text in {listed_lines(sorted(lines))}", "remarks", harmless=True)


def _doubt(text: str, units: Sequence[str]) -> str | None:
    note = NOTE.fullmatch(text) or _WORDED_NOTE.search(text)
    key, value = note.groups() if note else ("", "")
    numbers = {to_number(word.strip(".,"), "," if "," in word else ".") for word in _words(value)}
    if (_FACTOR.search(key) and numbers - {1}) or _MULTIPLIED.search(text):
        return "no factor was applied to the numbers"
    if _CALIBRATION.search(text):
        return "no calibration was applied to the numbers"
    if _OFFSET.search(key) and numbers - {0}:
        return "no offset was applied to the numbers"
    if re.search(r"\bunits?\b", key.replace("_", " "), re.I):
        named = re.split(r"[\s,;=()\[\]]+", re.sub(r"\bin\s(?=\w)", "", value))
    else:
        named = re.findall(r"\bin\s+([^\s,;)]+)", text) + re.findall(r"[(\[](.*?)[)\]]", text) * (
            not re.search(r"\d", text)
        )
    if other := _other_unit((word.rstrip(".") for word in named), units):
        return f"it names the unit {other}, but the columns were read in {', '.join(units)}"
    return None


def _words(value: str) -> list[str]:
    """The numbers of a note's value, if it begins with one."""
    return _NUMBER.findall(value) if _NUMBER.match(value.strip(" \t,;([x×")) else []


def _other_unit(words: Iterable[str], units: Sequence[str]) -> str | None:
    """A unit among the words that measures what some of `units` do, but is none of them."""
    for word in sorted(words):
        if kind := unit_kind(word):
            sizes = {unit_factor(unit, kind) for unit in units if unit_kind(unit) == kind}
            if sizes and unit_factor(word, kind) not in sizes:
                return word
    return None
