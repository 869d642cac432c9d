"""Find B and H in a table: from its headings, or else from what a steel can be."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located, warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.headers import Heading, split_heading
from poleshim.formats.base.tables.model import Column, Table
from poleshim.formats.inputs.curves.quantities import Meaning, is_rms, meanings, symbol_of
from poleshim.materials.laws import NOTICEABLE
from poleshim.units import MU0, unit_kind

MOST_COLUMNS = 4
"""The meaning of more columns than this is not worked out from their numbers. With every further
column, more pairs would pass for a steel by chance."""

ROUNDED = 0.02
"""Columns that give one curve differ by up to this share, where a table has few digits."""

_CONDITION = re.compile(r"temp|freq|[tf]$", re.IGNORECASE)

_OF_POLARISATION = re.compile(
    r"(?i:(?<!saturation )polari[sz]ation|intrinsic(?! coerc))|"
    r"\bJ\s*(?:[-(/]\s*H|vs|versus|against|in [mk]?[TG])"
)

_PAIRS: dict[tuple[str, str], Callable[[Floats, Floats], tuple[Floats, Floats]]] = {
    ("H", "B"): lambda h, b: (b, h),
    ("H", "J"): lambda h, j: (j + MU0 * h, h),
    ("H", "mu_r"): lambda h, mu_r: (np.where(h == 0, 0.0, MU0 * mu_r * h), h),
    ("B", "mu_r"): lambda b, mu_r: (b, np.where(b == 0, 0.0, b / (MU0 * mu_r))),
    ("B", "J"): lambda b, j: (b, (b - j) / MU0),
}
"""How each pair of columns gives B and H. The most direct pair comes first."""

_ASK = "Head the columns with their units, such as B (T),H (A/m), or state them as 'FILE:T,A/m'"


@dataclass(frozen=True)
class Bounds:
    """What a steel's curve keeps to: the range of its highest `polarisation` in tesla, that of
    its highest relative `permeability`, and the least share of that polarisation which is
    `left_at_end` of the table."""

    polarisation: tuple[float, float]
    permeability: tuple[float, float]
    left_at_end: float


POSSIBLE = Bounds((0.5, 2.7), (80, 1e6), 0.7)
USUAL = Bounds((1.0, 2.5), (150, 6e4), 0.94)
"""A reading is taken if it is a usual steel and no other reading is a possible one. Wider bounds
of the possible refuse more tables as ambiguous, and narrower ones risk a wrong guess."""


@dataclass(frozen=True, eq=False)
class CurveReading:
    """One way to read two columns as `b` in tesla and `h` in A/m; NaN where a cell is blank.

    `taken` has the meanings of the two columns by their indices, and `rank` is their place in
    `_PAIRS`.
    """

    b: Floats
    h: Floats
    taken: dict[int, Meaning]
    rank: int

    def __str__(self) -> str:
        return ", ".join(str(self.taken[column]) for column in sorted(self.taken))

    def within(self, bounds: Bounds) -> bool:
        """Whether this is a steel within the bounds. A few faulty rows do not decide that."""
        rows = (self.b > 0) & (self.h > 0)
        order = np.argsort(self.h[rows])
        b, vacuum = self.b[rows][order], MU0 * self.h[rows][order]
        if len(b) < 3 or np.mean(np.diff(b) >= 0) < 0.7:
            return False
        j, mu_r = b - vacuum, b / vacuum
        return bool(
            bounds.polarisation[0] <= j.max() <= bounds.polarisation[1]
            and bounds.permeability[0] <= mu_r.max() <= bounds.permeability[1]
            and j[-1] >= bounds.left_at_end * j.max()
            and mu_r[-1] < 0.95 * mu_r.max()
        )

    def agrees_with(self, other: "CurveReading") -> bool:
        """Whether both are one curve, but for the rounding of a table."""
        ours, theirs = np.c_[self.b, MU0 * self.h], np.c_[other.b, MU0 * other.h]
        return bool(np.allclose(ours, theirs, rtol=ROUNDED, atol=1e-6, equal_nan=True))


def stated_headings(units: str) -> list[Heading]:
    """The heading of each column in `T,A/m` or `H (Oe), -, B (kG)`; a dash skips a column."""
    parts = [part.strip() for part in units.split(",")]
    return [Heading("index") if part == "-" else split_heading(part) for part in parts]


def are_units(text: str) -> bool:
    """Whether a text states the units of columns, as opposed to naming an entry."""
    headings = stated_headings(text)
    try:
        useful = [meanings(*heading) for heading in headings]
    except InputError:
        return len(headings) > 1
    return sum(0 < len(found) <= 5 for found in useful) >= 2


@np.errstate(all="ignore")
def reading_of(table: Table, units: str | None) -> CurveReading:
    """The curve in a table, with the table's account of it. Stated `units` replace its headings."""
    columns = _without_title(table.columns) if units is None else _headed(table, units)
    options = {}
    for k, column in enumerate(columns):
        with located(place=f"column {column.number}"):
            options[k] = meanings(column.name, column.unit)
    reading = _likeliest(table, columns, options)
    _heed_remarks(table, columns, reading, is_stated=units is not None)
    table.said.insert(0, f"these as {reading}{'' if units is None else ', as stated'}")
    others = _readings(columns, options)
    for k, (column, own) in enumerate(zip(columns, table.columns, strict=True)):
        theirs = [other for other in others if k in other.taken]
        if meaning := reading.taken.get(k):
            table.columns[k] = replace(own, unit=meaning.unit)
            table.used.append(table.columns[k])
        elif symbol_of(column.name) == "" or _holds_rms(column):
            table.explain(own, "it is no part of the curve", harmless=True)
        elif own.fault and options[k]:
            table.explain(own, f"{own.fault.place}: {own.fault.cause}", harmless=True)
        elif any(_repeats(other, k, reading) for other in theirs):
            table.explain(own, "it follows from the others", harmless=True)
        elif theirs and symbol_of(column.name):
            table.explain(own, f"it does not agree with {reading}", harmless=False)
        elif _CONDITION.match(column.name) and len(set(own.known)) == 1:
            table.explain(own, "a condition of the measurement", harmless=True)
    return reading


def _holds_rms(column: Column) -> bool:
    return is_rms(f"{column.name} {column.unit}")


def _heed_remarks(
    table: Table, columns: list[Column], reading: CurveReading, is_stated: bool
) -> None:
    """Warn of remarks that speak of rms values or of a curve of J, unless a column is headed so.
    If the column that was taken for B is not headed B, a remark on J refuses the table."""
    doubts = {}
    if not any(map(_holds_rms, columns)):
        doubts = {r: "the columns were read as DC values" for r in table.remarks if is_rms(r.start)}
    titles = [remark for remark in table.remarks if _OF_POLARISATION.search(remark.start)]
    if titles and not any(symbol_of(column.name) in ("J", "M") for column in columns):
        for k, meaning in reading.taken.items():
            if meaning.symbol == "B" and not symbol_of(columns[k].name):
                raise InputError(
                    f"it speaks of the polarisation J, so column {columns[k].number} may not be B",
                    place=titles[0].place,
                    mend="Head it B or J, or state it as in 'FILE:H (A/m),J (T)'",
                )
        if not is_stated:
            doubts |= dict.fromkeys(titles, "B was read, and not J")
    table.heeded.update(remark.text for remark in doubts)
    table.left_out += [Omission(str(remark), why) for remark, why in doubts.items()]


def _likeliest(
    table: Table, columns: list[Column], options: dict[int, list[Meaning]]
) -> CurveReading:
    """The reading that complete headings give, or else the only one that is a steel."""
    stated = {k: found for k, found in options.items() if len(found) == 1}
    if readings := _readings(columns, stated):
        best, *rivals = (reading for reading in readings if reading.rank == readings[0].rank)
        table.require_sound(*(columns[k] for reading in (best, *rivals) for k in reading.taken))
        if not all(map(best.agrees_with, rivals)):
            mend = "State the columns to read and skip the others, as in 'FILE:A/m,-,T'"
            raise InputError("its columns hold several curves", mend=mend)
        return best
    table.require_sound(*(columns[k] for k in options if options[k]))
    named = {k: found for k, found in options.items() if symbol_of(columns[k].name)}
    readings = _readings(columns, named)
    if not readings and sum(map(bool, options.values())) <= MOST_COLUMNS:
        readings = _readings(columns, options)
    if not readings:
        if rms := next(filter(_holds_rms, columns), None):
            cause = "it holds rms values, which do not give the DC curve"
            raise InputError(cause, place=str(rms), mend="Use a table of DC or peak values")
        names = ", ".join(f"'{column.name}'" for column in columns if column.name)
        raise InputError(f"B and H are not among its columns ({names or 'unnamed'})", mend=_ASK)
    if len(readings) == 1:
        return readings[0]
    reading = _by_physics(readings)
    warn(f"{table.file}: units are missing. It was read as {reading}: no other reading is a steel")
    return reading


def _repeats(other: CurveReading, column: int, reading: CurveReading) -> bool:
    """Whether the `other` reading, which has this `column`, is the same curve in other terms."""
    if not other.taken.keys() & reading.taken.keys():
        return False
    off = np.abs(np.c_[other.b / reading.b, other.h / reading.h] - 1).max(axis=1)
    off = off[np.isfinite(off)]
    is_twin = other.taken[column] in reading.taken.values()
    return len(off) > 0 and bool(off.max() <= NOTICEABLE if is_twin else np.median(off) <= ROUNDED)


def _without_title(columns: list[Column]) -> list[Column]:
    """The columns without headings that are really a title, such as `B-H curve` above two columns.
    Beside a column H, though, `B-H` is the old name of the polarisation."""
    both = [column for column in columns if re.fullmatch(r"(?i)b\s*[-–−]\s*h", column.name)]
    if both and any(symbol_of(column.name) == "H" for column in columns):
        return [replace(c, name="J") if c in both else c for c in columns]
    has_units = any(column.unit or unit_kind(column.name) for column in columns)
    if not both and (has_units or names_a_curve(columns)):
        return columns
    return [replace(column, name="") for column in columns]


def names_a_curve(columns: list[Column]) -> bool:
    """Whether two columns or more are named as a part of a B(H) curve."""
    return sum(bool(symbol_of(column.name)) for column in columns) >= 2


def _headed(table: Table, units: str) -> list[Column]:
    """The table's columns under the headings that the user has stated."""
    headings = stated_headings(units)
    if len(headings) != len(table.columns):
        raise InputError(
            f"units are stated for {len(headings)} columns, but it has {len(table.columns)}",
            mend="State one for each column of numbers, and - for a column to skip",
        )
    pairs = zip(table.columns, headings, strict=True)
    return [replace(column, name=name, unit=unit) for column, (name, unit) in pairs]


def _readings(columns: list[Column], options: dict[int, list[Meaning]]) -> list[CurveReading]:
    """Every curve that two columns can give with these meanings, the most direct first."""
    readings = []
    for i, k in permutations([k for k in options if options[k]][:50], 2):
        for first, second in product(options[i], options[k]):
            if (pair := (first.symbol, second.symbol)) in _PAIRS:
                b, h = _PAIRS[pair](
                    columns[i].values * first.factor, columns[k].values * second.factor
                )
                readings.append(CurveReading(b, h, {i: first, k: second}, [*_PAIRS].index(pair)))
    return sorted(readings, key=lambda reading: reading.rank)


def _by_physics(readings: list[CurveReading]) -> CurveReading:
    """The reading that is a usual steel, if no other is even a possible one."""
    possible: list[CurveReading] = []
    for reading in readings:
        if reading.within(POSSIBLE) and not any(map(reading.agrees_with, possible)):
            possible.append(reading)
    if len(possible) == 1 and possible[0].within(USUAL):
        return possible[0]
    cause = "no reading of its numbers is surely a steel"
    if len(possible) > 1:
        cause = "it could be " + "; or ".join(map(str, possible[:4]))
    raise InputError(f"it does not give its units, and {cause}", mend=_ASK)
