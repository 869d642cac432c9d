"""From a table of harmonics to terms in units at the radius that is asked for."""

import re
from dataclasses import replace

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.model import LONGEST_TEXT, Remark, Table
from poleshim.formats.base.tables.table import parse_table, read_content
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.harmonics import conventions
from poleshim.formats.inputs.harmonics.columns import (
    HEAD_IT,
    HEADER,
    Series,
    chosen,
    heading_of,
    series_of,
)
from poleshim.formats.inputs.harmonics.conventions import FROM_ONE
from poleshim.formats.inputs.harmonics.radius import WantedRadius, reference_radius
from poleshim.quality.harmonics import UNITS, Harmonics, Term

_ORDER_NAMES = ("n", "order", "harmonic", "harmonic order", "multipole", "order n", "harmonic n")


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
    order, wanted = int(order), WantedRadius(radius, bore_radius)
    if order < 1:
        raise InputError(f"{order} is not the order of a magnet", place="order", mend=FROM_ONE)
    if not 0 < radius < np.inf:
        raise InputError("it is not a positive length", place="radius")
    if bore_radius is not None and not (bore_radius > 0 and wanted.suits(radius)):
        cause = f"{bore_radius:g} m does not suit a reference radius of {radius:g} m"
        raise InputError(cause, place="bore_radius", mend="Give both in metres")
    with located(file):
        table = parse_table(read_content(file), file, choose=_only_list)
        texts, orders = _texts(table), _orders(table)
        found = [series for column in table.columns if (series := series_of(column))]
        parts = _parts(table, found, conventions.stated_unit(table, texts))
        shift = _shift(table, texts, orders, parts[0], order)
        for remark in texts:
            conventions.check_magnet(table, remark, order, shift)
        orders += shift
        own_radius, phrase, doubts = reference_radius(table, texts, wanted)
        values, errors = _values(table, texts, parts, orders, order), _errors(table, found, parts)
        scale = _scale(table, values, parts[0].measure, orders, order)
        with np.errstate(over="ignore", invalid="ignore"):
            factors = scale * (radius / own_radius) ** (orders - order)
            terms = _terms(orders, factors * values, np.abs(factors) * errors, order)
        harmonics = Harmonics.of(terms, radius, order)
    kinds = {(series.part, series.is_error) for series in found if series.column in table.used}
    table.used += [radii for radii in table.reasons if str(radii) in phrase]
    table.said.append(phrase)
    table.left_out += doubts
    for series in found:
        is_polar = series.part in ("amplitude", "phase") and {("b", False), ("a", False)} <= kinds
        if (series.part, series.is_error) in kinds or is_polar:
            table.explain(series.column, "the same terms in another form", harmless=True)
    # A common factor cancels where we divide by the main term. The scale of one of poleshim's own
    # solutions, which comes with its error, is that of the current, and units do not depend on it.
    if parts[0].measure != "units" or any(r.note[0] == "scale_error" for r in table.remarks):
        table.heeded |= {"scale", "scale_error"}
    table.account()
    return replace(harmonics, bore_radius=bore_radius)


def _only_list(tables: dict[str, Table]) -> Table:
    """The one table of a JSON file that has a list of orders."""
    keys = [key for key, table in tables.items() if table.find(*_ORDER_NAMES)]
    if len(keys) != 1:
        cause = f"it has {len(keys)} lists of harmonics, at: {', '.join(keys)}"
        mend = "Give a file with the harmonics of one magnet at one current"
        raise InputError(cause if keys else "it has no list n beside lists b and a", mend=mend)
    return tables[keys[0]]


def _texts(table: Table) -> list[Remark]:
    """All text that may state a convention: the remarks, the sheet's name, headings and cells that
    have a number in them, and a column of text whose cells are all the same."""
    texts = [Remark(remark.place, remark.start) for remark in table.remarks]
    texts += [
        Remark(str(c), text) for c in table.columns if re.search(r"\d", text := heading_of(c))
    ]
    for labels in table.labels:
        words = sorted({word[:LONGEST_TEXT] for word in labels.words if word})
        said = [word for word in words if len(words) == 1 or re.search(r"\d", word)]
        texts += [Remark(str(labels), f"{labels.name}: {word}".lstrip(": ")) for word in said]
    return [*texts, Remark("the sheet's name", table.sheet)]


def _orders(table: Table) -> Ints:
    """The column n, as the file counts it."""
    if not (column := table.find(*_ORDER_NAMES)):
        raise InputError("it has no column n", mend=HEAD_IT)
    table.require_filled(column)
    for row, n in enumerate(column.values):
        if not (n == np.round(n) and 0 <= n < 1e6):
            cause = f"{n:g} is not the order of a harmonic"
            raise InputError(cause, place=table.place(row), mend=FROM_ONE)
    table.used.append(column)
    return column.values.astype(np.int64)


def _parts(table: Table, found: list[Series], unit: str) -> list[Series]:
    """The columns b and a or one of them, or else an amplitude and a phase. A column that has no
    unit gets the `unit` that the file's text states."""
    for labels in table.labels:
        words = {word.casefold() for word in labels.words if word}
        if words & {"skew", "a", "s"} and words <= {"skew", "a", "s", "normal", "b", "n"}:
            mend = f"Give the skew terms a column: {HEADER}"
            raise InputError(f"{labels} marks rows as skew", mend=mend)
    b, a, phase = (chosen(found, part) for part in ("b", "a", "phase"))
    parts = [series for series in (b, a) if series]
    if phase and len(parts) < 2:
        amplitude = chosen(found, "amplitude") or b
        if amplitude is None or "norm" in amplitude.column.name.casefold():
            cause = f"{phase.column} is a phase, but no column is the amplitude"
            raise InputError(cause, mend=HEAD_IT)
        parts = [amplitude, phase]
    elif not parts:
        has_sizes = chosen(found, "amplitude")
        cause = "its amplitudes have no phase" if has_sizes else "it has no column b or a"
        raise InputError(cause, mend=HEAD_IT)
    parts = [s if s is phase or s.measure else replace(s, unit=unit) for s in parts]
    if b and a:
        if bool(parts[0].measure) != bool(parts[1].measure):
            raise InputError("of b and a, only one has a unit", mend=HEAD_IT)
        _check_alike(parts[1], parts[0])
    table.used += [series.column for series in parts]
    table.require_sound(*table.used)
    return parts


def _check_alike(series: Series, like: Series) -> None:
    if series.measure != like.measure:
        cause = f"its unit is unlike that of '{like.column.name}'"
        raise InputError(cause, place=str(series.column), mend="Give both one unit")


def _shift(table: Table, texts: list[Remark], orders: Ints, first: Series, main: int) -> int:
    """1 if the file counts the dipole as n = 0, and otherwise 0. It does if it says so, or if it
    has a row n = 0 and its `first` part has the main term at n = N − 1."""
    if 1 in (stated := conventions.stated_shift(table, orders, texts)):
        table.said.append(f"n counted from 0 for the dipole, as {stated[1]} says")
        return 1
    if orders.min() > 0:
        table.said.append("n counted from 1 for the dipole")
        return 0
    sizes = np.abs(np.nan_to_num(first.values))
    least = UNITS / 2 if first.measure == "units" else 1e-30
    has_main = first.part != "a" and sizes.max() >= least
    if stated or not has_main or orders[sizes.argmax()] != main - 1:
        raise InputError(
            "0 is not the order of a harmonic",
            place=table.place(orders.argmin()),
            mend=f"{FROM_ONE}, or say above the table: # n = 0 is the dipole",
        )
    table.said.append("n counted from 0 for the dipole, as its first row and its main term show")
    return 1


def _values(
    table: Table, texts: list[Remark], parts: list[Series], orders: Ints, main: int
) -> Floats:
    """b and a as an array (2, rows), in the measure of their columns; NaN where not known."""
    if parts[-1].part == "phase":
        phases = table.in_si(parts[-1].column, "angle")
        return np.array(
            conventions.normal_and_skew(table, texts, parts[0].values, phases, orders, main)
        )
    if blank := [f"{s.part}{n}" for s in parts for n in orders[np.isnan(s.values)]]:
        table.left_out.append(Omission(", ".join(blank), "no value", harmless=True))
    given = {series.part: series.values for series in parts}
    return np.array([given.get(part, np.full(len(orders), np.nan)) for part in "ba"])


def _errors(table: Table, found: list[Series], parts: list[Series]) -> Floats:
    """The errors of b and a, likewise. That of an amplitude is taken for both."""
    errors = np.full((2, len(table.lines)), np.nan)
    for own in parts:
        series = parts[0] if own.part == "phase" else own
        if sigma := chosen(found, series.part, is_error=True) or chosen(found, "", is_error=True):
            sigma = sigma if sigma.measure else replace(sigma, unit=series.unit)
            _check_alike(sigma, series)
            errors[int(own.part in ("a", "phase"))] = sigma.values
            table.used.append(sigma.column)
    return errors


def _scale(table: Table, values: Floats, measure: str, orders: Ints, main: int) -> float:
    """The factor that turns values in this `measure` into units of the main term."""
    sizes = np.nan_to_num(values)
    part, row = np.unravel_index(np.abs(sizes).argmax(), sizes.shape)
    largest = float(sizes[part, row])
    is_main = orders[row] == main and part == 0 and largest != 0
    if measure == "units" and abs(largest) < UNITS / 2:
        if is_main and abs(largest) in (1, 100) and np.sort(np.abs(sizes), None)[-2] < largest / 50:
            raise InputError(
                f"it is headed as units, but its main term is {largest:g} and not 10000",
                place=table.place(row),
                mend="Head the columns (relative) or (%), or delete that row",
            )
        return 1.0
    if not measure and not (is_main and abs(largest) in (1, UNITS)):
        raise InputError("the harmonics have no unit", mend=HEAD_IT)
    if not is_main:
        raise InputError(
            f"the largest term is {'ba'[part]}{orders[row]}, not b{main}",
            place=table.place(row),
            mend="Include the main term, count from n = 1 for the dipole, and turn a skew magnet's "
            "frame until it is normal",
        )
    table.said.append(f"b{main} = {largest:g} {measure}".strip() + " as the main term")
    return UNITS / largest


def _terms(orders: Ints, values: Floats, errors: Floats, main: int) -> list[Term]:
    """The known terms by rising order, without the main one."""
    terms = []
    for row in np.argsort(orders, kind="stable"):
        for skew in (0, 1):
            n, value, error = int(orders[row]), float(values[skew, row]), float(errors[skew, row])
            if not np.isnan(value) and (skew or n != main or abs(value) < UNITS / 2):
                terms.append(Term(n, bool(skew), value, None if np.isnan(error) else error))
    return terms
