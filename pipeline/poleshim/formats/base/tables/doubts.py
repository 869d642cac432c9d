"""Whether the parts of a table that a reader did not use could change the meaning of the rest."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.formats.base.numbers import to_number
from poleshim.units import unit_factor, unit_kind

NOTE = re.compile(r"([^:=]+)[:=](.*)")
"""A remark of the form `key: value` or `key = value`."""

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


def counts_rows(name: str, values: Floats) -> bool:
    """Whether a column only numbers the rows."""
    whole = bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)
    in_steps = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    return _COUNTER.fullmatch(name) is not None and whole and (in_steps or bool(name))


def doubt_of_labels(
    name: str, words: set[str], units: Sequence[str], independent_rows: bool
) -> str | None:
    """Why a column of text with these `words` may matter: it gives other `units` than those that
    were used, or it marks some of the rows as bad."""
    if all(map(unit_kind, words - {""})) and (other := _other_unit(words, units)):
        return f"it gives the unit {other}, which was not applied"
    marks = _FLAG.search(name) or any(map(_REJECTED.search, words))
    if marks and len(words) > 1 and not independent_rows:
        return "it may mark rows to skip, but all were read: delete those"
    return None


def doubt_of_remark(text: str, units: Sequence[str]) -> str | None:
    """Why a title, a note or a comment may matter: it scales or shifts the numbers, or it gives
    other `units` than those that were used."""
    note = NOTE.fullmatch(text) or _WORDED_NOTE.search(text)
    key, value = note.groups() if note else ("", "")
    words = _NUMBER.findall(value) if _NUMBER.match(value.strip(" \t,;([x×")) else []
    numbers = {to_number(word.strip(".,"), "," if "," in word else ".") for word in words}
    if (_FACTOR.search(key) and numbers - {1}) or _MULTIPLIED.search(text):
        return "no factor was applied to the numbers"
    if _CALIBRATION.search(text):
        return "no calibration was applied to the numbers"
    if _OFFSET.search(key) and numbers - {0}:
        return "no offset was applied to the numbers"
    if re.search(r"\bunits?\b", key.replace("_", " "), re.I):
        named = re.split(r"[\s,;=()\[\]]+", re.sub(r"\bin\s(?=\w)", "", value))
    else:
        bracketed = [] if re.search(r"\d", text) else re.findall(r"[(\[](.*?)[)\]]", text)
        named = re.findall(r"\bin\s+([^\s,;)]+)", text) + bracketed
    if other := _other_unit((word.rstrip(".") for word in named), units):
        return f"it names the unit {other}, but the columns were read in {', '.join(units)}"
    return None


def _other_unit(words: Iterable[str], units: Sequence[str]) -> str | None:
    """A unit among the words that measures what some of `units` do, but is none of them."""
    for word in sorted(words):
        if kind := unit_kind(word):
            sizes = {unit_factor(unit, kind) for unit in units if unit_kind(unit) == kind}
            if sizes and unit_factor(word, kind) not in sizes:
                return word
    return None
