"""What each column of a table of harmonics holds, judged by the words of its heading."""

import re
from dataclasses import dataclass

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.formats.base.tables.model import Column
from poleshim.quality.harmonics import UNITS
from poleshim.units import unit_factor, unit_kind

HEADER = "n,b (units),a (units)"
HEAD_IT = f"Head it: {HEADER}"


_WORDS = {
    "phase": r"phase|ph[ia]n?|psin?|[φϕψ]n?|angle",
    "amplitude": r"amp(?:l(?:itude)?)?|magnitude|mod(?:ulus)?|abs|cn?",
    "b": r"normal|norm",
    "a": r"skew",
}
_ERROR = r"errors?|err|sigma|std(?:ev|dev)?|stdev|sd|σ|uncertainty|unc"
_FILLER = (
    r"n|in|of|dev|components?|terms?|coefficients?|multipoles?|harmonics?|measured|meas|mean|avg|"
    r"average|values?"
)
_WORD = re.compile("|".join([*_WORDS.values(), _ERROR, _FILLER, "[ab]n?", "units?"]))
_JOINED = re.compile(r"(normal|skew)([ab]n?)?|([ab]n?)(normal|skew|err(?:or)?|std|sigma|units?)")
_AT_RADIUS = re.compile(
    r"[\s,;(\[]*(?:@|\bat\b|\br\w*\s*=)[^\d]{0,25}[\d.,]+[\s(]*(?:[cm]?m|in)\b[)\]]?", re.I
)
_SIZES = {
    **dict.fromkeys(("units", "unit", "1e-4", "1e-04", "10^-4", "10-4", "x1e-4", "x10^-4"), 1.0),
    **{"10⁻⁴": 1.0, "x10⁻⁴": 1.0, "ppm": 0.01, "%": 100.0, "relative": UNITS},
}
_INTEGRATED = re.compile(r"([mk]?[tg])[.·*-]?([cm]?m)")


@dataclass(frozen=True, eq=False)
class Series:
    """A `column` of one `part` of the terms, or of that part's errors, and the `unit` in its
    heading. The part is b, a, amplitude or phase. It is empty for the errors of all terms."""

    column: Column
    part: str
    is_error: bool
    unit: str

    @property
    def measure(self) -> str:
        """`units`, `tesla` or `tesla metres`; empty without a unit."""
        return self._size()[0]

    @property
    def values(self) -> Floats:
        """The values in that measure."""
        return self.column.values * self._size()[1]

    def _size(self) -> tuple[str, float]:
        """The measure of the heading's unit, and the unit's size in it."""
        unit = "".join(self.unit.replace("−", "-").replace("×", "x").split()).casefold()
        if unit in ("", "-"):
            return "", 1.0
        if unit in _SIZES:
            return "units", _SIZES[unit]
        if unit_kind(unit) == "field":
            return "tesla", unit_factor(unit, "field")
        if match := _INTEGRATED.fullmatch(unit):
            return "tesla metres", unit_factor(match[1], "field") * unit_factor(match[2], "length")
        raise InputError(
            f"'{self.unit}' is no unit of a harmonic", place=str(self.column), mend=HEAD_IT
        )


def heading_of(column: Column) -> str:
    """A column's whole heading."""
    return f"{column.name} ({column.unit})" if column.unit else column.name


def series_of(column: Column) -> Series | None:
    """What a column holds, if every word of its heading is known."""
    name, unit = column.name, column.unit
    if _AT_RADIUS.search(whole := heading_of(column)):
        name, _, unit = _AT_RADIUS.sub("", whole).replace("[", "(").partition("(")
        unit = unit.strip(")] ")
    name = re.sub(r"\|\s*[bc]_?n?\s*\|", "amplitude", name.casefold()).replace("±", " error ")
    words: list[str] = []
    for word in re.findall(r"[^\s_(),.]+", name.replace("ₙ", "n")):
        joined = _JOINED.fullmatch(word)
        words += filter(None, joined.groups()) if joined else [word]
    if not all(map(_WORD.fullmatch, words)):
        return None

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    parts = [part for part, pattern in _WORDS.items() if has(pattern)]
    parts = parts or [letter for letter in "ba" if has(f"{letter}n?")]
    if len(parts) > 1 or not (parts or has(_ERROR)):
        return None
    unit = unit or ("units" if has("units?") else "")
    return Series(column, parts[0] if parts else "", has(_ERROR), unit)


def chosen(found: list[Series], part: str, *, is_error: bool = False) -> Series | None:
    """The column of a part. If there is one in tesla and one in units, it is the one in units."""
    own = [series for series in found if (series.part, series.is_error) == (part, is_error)]
    if len(own) > 1 and part != "phase":
        own = [series for series in own if series.measure in ("units", "")] or own
    if len(own) > 1:
        first, second = (series.column.name for series in own[:2])
        raise InputError(f"'{first}' and '{second}' are one column", mend="Keep one")
    return own[0] if own else None
