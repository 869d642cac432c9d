"""Find B and H in a table: from its headings, or else from what a steel can be."""

import re
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located, warn
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.headers import split_heading
from poleshim.formats.base.tables.leftovers import Remark
from poleshim.formats.base.tables.table import Column, Table
from poleshim.formats.inputs.curves.quantities import Meaning, is_rms, meanings, symbol_of
from poleshim.materials.laws import NOTICEABLE
from poleshim.units import MU0, unit_kind

MOST_COLUMNS = 4
"""The meaning of more columns than this is not worked out from their numbers."""

ROUNDED = 0.02
"""Columns that give one curve differ by up to this share, where a table has few digits."""

_CONDITION = re.compile(r"temp|freq|[tf]$", re.IGNORECASE)

_OF_POLARISATION = re.compile(
    r"(?i:(?<!saturation )polari[sz]ation|intrinsic(?! coerc))|"
    r"\bJ\s*(?:[-(/]\s*H|vs|versus|against|in [mk]?[TG])"
)

_PAIRS = (("H", "B"), ("H", "J"), ("H", "mu_r"), ("B", "mu_r"), ("B", "J"))
"""The pairs of columns that give a curve, the most direct first."""

_ASK = "Head the columns with their units, such as B (T),H (A/m), or state them as 'FILE:T,A/m'"


@dataclass(frozen=True)
class Bounds:
    """The highest polarisation (T), the highest μr, and the share of that polarisation that is
    left at the table's end."""

    polarisation: tuple[float, float]
    permeability: tuple[float, float]
    left_at_end: float


POSSIBLE = Bounds((0.5, 2.7), (80, 1e6), 0.7)
USUAL = Bounds((1.0, 2.5), (150, 6e4), 0.94)
"""A reading is taken if it is a usual steel and no other reading is a possible one."""


@dataclass(frozen=True, eq=False)
class CurveReading:
    """One way to read two columns as `b` in tesla and `h` in A/m; NaN where a cell is blank."""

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


def stated_headings(units: str) -> list[tuple[str, str]]:
    """(name, unit) of each column in `T,A/m` or `H (Oe), -, B (kG)`; a dash skips a column."""
    parts = [part.strip() for part in units.split(",")]
    return [("index", "") if part == "-" else split_heading(part) for part in parts]


def are_units(text: str) -> bool:
    """Whether a text states the units of columns, as opposed to naming an entry."""
    headings = stated_headings(text)
    try:
        useful = [meanings(*heading) for heading in headings]
    except InputError:
        return len(headings) > 1
    return sum(0 < len(found) <= 5 for found in useful) >= 2


def reading_of(table: Table, units: str | None = None) -> CurveReading:
    """The curve in a table. Stated `units` take the place of its headings."""
    columns, options = _options(table, units)
    reading = _likeliest(table, columns, options)
    titles = _titles_of_polarisation(table, columns)
    for k, meaning in reading.taken.items():
        if meaning.symbol == "B" and titles and not symbol_of(columns[k].name):
            raise InputError(
                f"it speaks of the polarisation J, so column {columns[k].number} may not be B",
                place=titles[0].where,
                mend="Head it B or J, or state it as in 'FILE:H (A/m),J (T)'",
            )
    return reading


def _titles_of_polarisation(table: Table, columns: tuple[Column, ...]) -> list[Remark]:
    """The remarks that speak of a curve of J, where no column is headed so."""
    if any(symbol_of(column.name) in ("J", "M") for column in columns):
        return []
    return [remark for remark in table.remarks if _OF_POLARISATION.search(remark.text[:400])]


def _likeliest(
    table: Table, columns: tuple[Column, ...], options: dict[int, list[Meaning]]
) -> CurveReading:
    stated = {k: found for k, found in options.items() if len(found) == 1}
    if readings := _readings(columns, stated):
        ranked = (r for r in readings if r.rank == readings[0].rank)
        table.require_sound(*(columns[k] for reading in ranked for k in reading.taken))
        return _only(readings)
    table.require_sound(*(columns[k] for k in options if options[k]))
    named = {k: found for k, found in options.items() if symbol_of(columns[k].name)}
    readings = _readings(columns, named)
    if not readings and sum(map(bool, options.values())) <= MOST_COLUMNS:
        readings = _readings(columns, options)
    if not readings:
        for column in columns:
            if is_rms(f"{column.name} {column.unit}"):
                cause = "it holds rms values, which do not give the DC curve"
                raise InputError(cause, place=str(column), mend="Use a table of DC or peak values")
        names = ", ".join(f"'{column.name}'" for column in columns if column.name)
        raise InputError(f"B and H are not among its columns ({names or 'unnamed'})", mend=_ASK)
    if len(readings) == 1:
        return readings[0]
    reading = _by_physics(readings)
    warn(f"{table.file}: units are missing. It was read as {reading}: no other reading is a steel")
    return reading


def account_for(
    table: Table,
    units: str | None,
    reading: CurveReading,
    also: list[str],
    left_out: list[Omission],
) -> None:
    """Say how the columns were read. Another column of the curve must agree with the reading."""
    columns, options = _options(table, units)
    others = _readings(columns, options)
    shown, harmless, doubtful = list(table.columns), {}, {}
    for k, (column, own) in enumerate(zip(columns, table.columns, strict=True)):
        theirs = [other for other in others if k in other.taken]
        if meaning := reading.taken.get(k):
            shown[k] = replace(own, unit=meaning.unit)
        elif symbol_of(column.name) == "" or is_rms(f"{column.name} {column.unit}"):
            harmless[own] = "it is no part of the curve"
        elif own.fault and options[k]:
            harmless[own] = f"{own.fault.place}: {own.fault.cause}"
        elif any(_repeats(other, k, reading) for other in theirs):
            harmless[own] = "it follows from the others"
        elif theirs and symbol_of(column.name):
            doubtful[own] = f"it does not agree with {reading}"
        elif (
            _CONDITION.match(column.name) and len(np.unique(own.values[~np.isnan(own.values)])) == 1
        ):
            harmless[own] = "a condition of the measurement"
    titles = {
        r: "the columns were read as DC values" for r in table.remarks if is_rms(r.text[:400])
    }
    if any(is_rms(f"{column.name} {column.unit}") for column in columns):
        titles = {}  # they speak of the column that was left out
    if units is None:
        titles |= dict.fromkeys(_titles_of_polarisation(table, columns), "B was read, and not J")
    source = "" if units is None else ", as stated"
    replace(table, columns=tuple(shown)).account(
        [shown[k] for k in sorted(reading.taken)],
        also=[f"these as {reading}{source}", *also],
        harmless=harmless,
        doubtful=doubtful,
        notes=[remark.text for remark in titles],
        left_out=[*left_out, *(Omission(str(remark), why) for remark, why in titles.items())],
    )


def _repeats(other: CurveReading, column: int, reading: CurveReading) -> bool:
    """Whether the `other` reading, which has this `column`, is the same curve in other terms."""
    if not other.taken.keys() & reading.taken.keys():
        return False
    with np.errstate(all="ignore"):
        off = np.abs(np.c_[other.b / reading.b, other.h / reading.h] - 1).max(axis=1)
    off = off[np.isfinite(off)]
    is_twin = other.taken[column] in reading.taken.values()
    return len(off) > 0 and bool(off.max() <= NOTICEABLE if is_twin else np.median(off) <= ROUNDED)


def _options(
    table: Table, units: str | None
) -> tuple[tuple[Column, ...], dict[int, list[Meaning]]]:
    """The columns under the headings that count, and what each may hold."""
    columns = _without_title(table.columns) if units is None else _headed(table, units)
    options = {}
    for k, column in enumerate(columns):
        with located(place=f"column {column.number}"):
            options[k] = meanings(column.name, column.unit)
    return columns, options


def _without_title(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    """A title of two words above two columns, such as `B-H curve`, is no header. Beside a column
    H, though, `B-H` is the old name of the polarisation."""
    both = [column for column in columns if re.fullmatch(r"(?i)b\s*[-–−]\s*h", column.name)]
    if both and any(symbol_of(column.name) == "H" for column in columns):
        return tuple(replace(c, name="J") if c in both else c for c in columns)
    if both:
        columns = tuple(replace(column, name="") for column in columns)
    if any(column.unit or unit_kind(column.name) for column in columns):
        return columns
    if sum(bool(symbol_of(column.name)) for column in columns) >= 2:
        return columns
    return tuple(replace(column, name="", unit="") for column in columns)


def _headed(table: Table, units: str) -> tuple[Column, ...]:
    headings = stated_headings(units)
    if len(headings) != len(table.columns):
        raise InputError(
            f"units are stated for {len(headings)} columns, but it has {len(table.columns)}",
            mend="State one for each column of numbers, and - for a column to skip",
        )
    return tuple(
        replace(column, name=name, unit=unit)
        for (name, unit), column in zip(headings, table.columns, strict=True)
    )


def _readings(columns: tuple[Column, ...], options: dict[int, list[Meaning]]) -> list[CurveReading]:
    readings = []
    for i, k in permutations([k for k in options if options[k]][:50], 2):
        for first, second in product(options[i], options[k]):
            pair = (first.symbol, second.symbol)
            if pair in _PAIRS:
                with np.errstate(all="ignore"):
                    x, y = columns[i].values * first.factor, columns[k].values * second.factor
                    b, h = _flux_and_field(pair, x, y)
                readings.append(CurveReading(b, h, {i: first, k: second}, _PAIRS.index(pair)))
    return sorted(readings, key=lambda reading: reading.rank)


def _flux_and_field(pair: tuple[str, str], x: Floats, y: Floats) -> tuple[Floats, Floats]:
    match pair:
        case ("H", "B"):
            return y, x
        case ("H", "J"):
            return y + MU0 * x, x
        case ("H", "mu_r"):
            return np.where(x == 0, 0.0, MU0 * y * x), x
        case ("B", "mu_r"):
            return x, np.where(x == 0, 0.0, x / (MU0 * y))
        case _:
            return x, (x - y) / MU0


def _only(readings: list[CurveReading]) -> CurveReading:
    best = readings[0]
    with np.errstate(all="ignore"):
        if any(other.rank == best.rank and not best.agrees_with(other) for other in readings[1:]):
            raise InputError(
                "its columns hold several curves",
                mend="State the columns to read and skip the others, as in 'FILE:A/m,-,T'",
            )
    return best


def _by_physics(readings: list[CurveReading]) -> CurveReading:
    possible: list[CurveReading] = []
    with np.errstate(all="ignore"):
        for reading in readings:
            if reading.within(POSSIBLE) and not any(map(reading.agrees_with, possible)):
                possible.append(reading)
        if len(possible) == 1 and possible[0].within(USUAL):
            return possible[0]
    cause = "no reading of its numbers is surely a steel"
    if len(possible) > 1:
        cause = "it could be " + "; or ".join(map(str, possible[:4]))
    raise InputError(f"it does not give its units, and {cause}", mend=_ASK)
