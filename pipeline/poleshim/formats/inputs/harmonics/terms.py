"""From a table of harmonics to terms in units at the radius that is asked for."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.json_tables import is_json, json_tables
from poleshim.formats.base.tables.table import Column, Table, parse_table, read_table
from poleshim.formats.base.tables.workbooks import is_workbook
from poleshim.formats.base.text import FilePath, decode, read_bytes
from poleshim.formats.inputs.harmonics import conventions
from poleshim.formats.inputs.harmonics.columns import (
    HEADER,
    UNITS,
    Series,
    check_one_kind_in_a_column,
    chosen,
    heading_of,
    series_of,
)
from poleshim.formats.inputs.harmonics.conventions import FROM_ONE, Texts
from poleshim.formats.inputs.harmonics.phases import normal_and_skew
from poleshim.formats.inputs.harmonics.radius import Wanted, reference_radius
from poleshim.quality.harmonics import Harmonics, Term

_ORDER_NAMES = ("n", "order", "harmonic", "harmonic order", "multipole", "order n", "harmonic n")
_HEAD = f"Head it: {HEADER}"


@dataclass
class _Record:
    """What the account will say."""

    used: list[Column] = field(default_factory=list)
    also: list[str] = field(default_factory=list)
    left_out: list[Omission] = field(default_factory=list)


def read_terms(file: FilePath, bore: Any) -> list[Term]:
    """The terms of `read_harmonics` for a `Bore`."""
    return read_harmonics(file, bore.order, bore.reference, bore.radius).terms


@public
def read_harmonics(
    file: FilePath, order: int, radius: float, bore_radius: float | None = None
) -> Harmonics:
    """Read measured or allowed harmonics from a text table, a workbook or a JSON file.

    The table has the columns `n`, `b (units)` and `a (units)`, and perhaps `b error` and `a error`.
    Amplitudes with phases are read too. A blank cell is a term that is not known. Columns in tesla
    or without a unit are divided by the main term, which is left out of the result.

    Args:
        file: The file's path.
        order: The order N of the magnet's main term: 1 for a dipole, 2 for a quadrupole.
        radius: The reference radius that the terms are wanted at, in metres. They are scaled to it
            from the radius that the file states. If it states none, they are taken to be at this.
        bore_radius: The radius of the magnet's bore, in metres. If it is given, a file whose
            reference radius does not fit in it is refused.

    Returns:
        The `Harmonics`, in units of 1e-4 of the main term at `radius`.

    Raises:
        InputError: The file cannot be read, is of another kind of magnet, or leaves its radius,
            its unit or its way of counting the orders in doubt.

    Example:
        >>> import poleshim
        >>> from pathlib import Path
        >>> _ = Path("coil.csv").write_text("# Rref = 10 mm\\nn,b (units)\\n3,1.5\\n6,0.25\\n")
        >>> measured = poleshim.read_harmonics("coil.csv", order=2, radius=0.02)
        >>> [(term.name, term.value) for term in measured.terms]
        [('b3', 3.0), ('b6', 4.0)]
    """
    order, wanted = int(order), Wanted(radius, bore_radius)
    if order < 1:
        raise InputError(f"{order} is not the order of a magnet", place="order", mend=FROM_ONE)
    if not 0 < radius < np.inf:
        raise InputError("it is not a positive length", place="radius")
    if bore_radius is not None and not (bore_radius > 0 and wanted.suits(radius)):
        cause = (
            f"a reference radius of {radius:g} m does not suit a bore radius of {bore_radius:g} m"
        )
        raise InputError(cause, place="bore_radius", mend="Give both in metres")
    with located(file):
        table, record = _table(file), _Record()
        texts = _texts(table)
        unit, heeded = conventions.stated_unit(texts)
        found = [series for column in table.columns if (series := series_of(column))]
        orders, parts = _orders(table, record), _parts(table, found, unit)
        record.used += [series.column for series in parts if series]
        table.require_sound(*record.used)
        shift = _shift(table, orders, parts, texts, order, record)
        record.left_out += conventions.check_magnet(texts, order, shift)
        orders = orders + shift
        own = reference_radius(table, texts, wanted)
        values = _values(table, parts, orders, texts, order, record)
        like = next(series for series in parts if series)
        errors = _errors(table, found, parts, like, record)
        scale = _scale(table, values, like, orders, order, record)
        with np.errstate(over="ignore", invalid="ignore"):
            factors = scale * (radius / own.length) ** (orders - order)
            terms = _terms(orders, factors * values, np.abs(factors) * errors, order)
        harmonics = Harmonics.of(terms, radius, order)
    kinds = {(series.part, series.is_error) for series in found if series.column in record.used}
    harmless = dict.fromkeys(own.columns, "a radius")
    for series in found:
        is_polar = series.part in ("amplitude", "phase") and {("b", False), ("a", False)} <= kinds
        if (series.part, series.is_error) in kinds or is_polar:
            harmless[series.column] = "the same terms in another form"
    if like.measure != "units":  # a common factor, such as a solution's current, cancels
        heeded += ["scale", "scale_error"]
    table.account(
        [*record.used, *(column for column in own.columns if str(column) in own.phrase)],
        also=[*record.also, own.phrase],
        harmless=harmless,
        notes=heeded,
        left_out=[*record.left_out, *own.doubts],
    )
    return replace(harmonics, bore_radius=bore_radius)


def _table(file: FilePath) -> Table:
    if is_workbook(data := read_bytes(file)):
        return read_table(file)
    if not is_json(text := decode(data), file):
        return parse_table(text, file)
    tables = {key: t for key, t in json_tables(text, file).items() if t.find(*_ORDER_NAMES)}
    if len(tables) != 1:
        cause = f"it has {len(tables)} lists of harmonics, at: {', '.join(tables)}"
        raise InputError(
            cause if tables else "it has no list n beside lists b and a",
            mend="Give a file with the harmonics of one magnet at one current",
        )
    return next(iter(tables.values()))


def _texts(table: Table) -> Texts:
    """The remarks, the headings, the sheet's name, and cells that are no mere labels."""
    texts = [(remark.where, remark.text[:400]) for remark in table.remarks]
    texts += [(str(c), heading_of(c)) for c in table.columns if re.search(r"\d", heading_of(c))]
    for labels in table.labels:
        words = sorted({cell.strip()[:400] for cell in labels.cells} - {""})
        said = [word for word in words if len(words) == 1 or re.search(r"\d", word)]
        texts += [(str(labels), f"{labels.name}: {word}".lstrip(": ")) for word in said]
    return [*texts, ("the sheet's name", table.sheet)]


def _orders(table: Table, record: _Record) -> Ints:
    column = table.find(*_ORDER_NAMES)
    if column is None:
        raise InputError("it has no column n", mend=_HEAD)
    table.require_filled(column)
    for line, n in zip(table.lines, column.values, strict=True):
        if not (n == np.round(n) and 0 <= n < 1e6):
            cause = f"{n:g} is not the order of a harmonic"
            raise InputError(cause, place=f"line {line}", mend=FROM_ONE)
    record.used.append(column)
    return column.values.astype(np.int64)


def _parts(table: Table, found: list[Series], unit: str) -> tuple[Series | None, Series | None]:
    """The columns b and a, or an amplitude and a phase. Those without a unit get this one."""
    check_one_kind_in_a_column(table)
    b, a, phase = chosen(found, "b"), chosen(found, "a"), chosen(found, "phase")
    pair = b, a
    if phase and not (a and b):
        amplitude = chosen(found, "amplitude") or b
        if amplitude is None or "norm" in amplitude.column.name.casefold():
            cause = f"{phase.column} is a phase, but no column is the amplitude"
            raise InputError(cause, mend=_HEAD)
        pair = amplitude, phase
    elif not (a or b):
        has_sizes = chosen(found, "amplitude")
        cause = "its amplitudes have no phase" if has_sizes else "it has no column b or a"
        raise InputError(cause, mend=_HEAD)
    first, second = (
        replace(s, unit=unit) if s and s.part != "phase" and not s.measure else s for s in pair
    )
    if first and second and second.part == "a" and first.measure != second.measure:
        if not (first.measure and second.measure):
            raise InputError("of b and a, only one has a unit", mend=_HEAD)
        raise _unlike(second, first)
    return first, second


def _unlike(series: Series, like: Series) -> InputError:
    cause = f"its unit is unlike that of '{like.column.name}'"
    return InputError(cause, place=str(series.column), mend="Give both one unit")


def _shift(
    table: Table,
    orders: Ints,
    parts: tuple[Series | None, Series | None],
    texts: Texts,
    main: int,
    record: _Record,
) -> int:
    """1 if the file counts from 0: by its own word, or by a row n = 0 and its main term."""
    stated = conventions.stated_counting(table, orders, texts)
    if stated and stated.shift:
        record.also.append(f"n counted from 0 for the dipole, {stated.reason}")
        return 1
    if orders.min() > 0:
        record.also.append("n counted from 1 for the dipole")
        return 0
    sizes = np.abs(np.nan_to_num(parts[0].values)) if parts[0] else np.zeros(1)
    is_main = sizes.max() >= (UNITS / 2 if parts[0] and parts[0].measure == "units" else 1e-30)
    if stated or not is_main or orders[sizes.argmax()] != main - 1:
        raise InputError(
            "0 is not the order of a harmonic",
            place=f"line {table.lines[orders.argmin()]}",
            mend=f"{FROM_ONE}, or say above the table: # n = 0 is the dipole",
        )
    record.also.append("n counted from 0 for the dipole, as its first row and its main term show")
    return 1


def _values(
    table: Table,
    parts: tuple[Series | None, Series | None],
    orders: Ints,
    texts: Texts,
    main: int,
    record: _Record,
) -> Floats:
    """b and a (2, rows), in the measure of their columns; NaN where they are not known."""
    first, second = parts
    if not (first and second and second.part == "phase"):
        given = [series for series in parts if series]
        blank = [f"{s.part}{n}" for s in given for n in orders[np.isnan(s.values)]]
        if blank:
            record.left_out.append(Omission(", ".join(blank), "no value", harmless=True))
        return np.array([s.values if s else np.full(len(orders), np.nan) for s in parts])
    phases, sign = table.in_si(second.column, "angle"), conventions.phase_sign(texts)
    normal, skew, unsure = normal_and_skew(first.values, phases, orders, main, sign)
    sense = {1: "", -1: "−", None: "±"}[sign]
    record.also.append(f"b + i a = amplitude × exp({sense}i phase)")
    record.left_out += unsure
    return np.array([normal, skew])


def _errors(
    table: Table,
    found: list[Series],
    parts: tuple[Series | None, Series | None],
    like: Series,
    record: _Record,
) -> Floats:
    errors = np.full((2, len(table.lines)), np.nan)
    for row, series in enumerate(parts):
        if series is None:
            continue
        series = like if series.part == "phase" else series
        sigma = chosen(found, series.part, is_error=True) or chosen(found, "", is_error=True)
        if sigma:
            sigma = sigma if sigma.measure else replace(sigma, unit=series.unit)
            if sigma.measure != series.measure:
                raise _unlike(sigma, series)
            errors[row] = sigma.values
            record.used.append(sigma.column)
    return errors


def _scale(
    table: Table, values: Floats, like: Series, orders: Ints, main: int, record: _Record
) -> float:
    """What turns the values into units of the main term."""
    sizes = np.nan_to_num(values)
    part, row = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
    largest = float(sizes[part, row])
    is_main = orders[row] == main and part == 0 and largest != 0
    if like.measure == "units" and abs(largest) < UNITS / 2:
        if is_main and abs(largest) in (1, 100) and np.sort(np.abs(sizes), None)[-2] < largest / 50:
            raise InputError(
                f"it is headed as units, but its main term is {largest:g} and not 10000",
                place=f"line {table.lines[row]}",
                mend="Head the columns (relative) or (%), or delete that row",
            )
        return 1.0
    if not like.measure and not (is_main and abs(largest) in (1, UNITS)):
        raise InputError("the harmonics have no unit", mend=_HEAD)
    if not is_main:
        raise InputError(
            f"the largest term is {'ba'[part]}{orders[row]}, not b{main}",
            place=f"line {table.lines[row]}",
            mend="Include the main term, count from n = 1 for the dipole, and turn a skew magnet's "
            "frame until it is normal",
        )
    record.also.append(f"b{main} = {largest:g} {like.measure}".strip() + " as the main term")
    return UNITS / largest


def _terms(orders: Ints, values: Floats, errors: Floats, main: int) -> list[Term]:
    """The known terms in order, without the main one."""
    terms = []
    for row in np.argsort(orders, kind="stable"):
        for skew in (0, 1):
            n, value, error = int(orders[row]), float(values[skew, row]), float(errors[skew, row])
            if not np.isnan(value) and (skew or n != main or abs(value) < UNITS / 2):
                terms.append(Term(n, bool(skew), value, None if np.isnan(error) else error))
    return terms
