"""Field maps: tables of coordinates and readings, with their units in the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.errors import InputError, located
from poleshim.formats.base.accounts import Omission
from poleshim.formats.base.tables.model import Column, Table
from poleshim.formats.base.tables.table import read_table
from poleshim.formats.base.text import FilePath
from poleshim.formats.inputs.maps.coordinates import Placing, placing_of
from poleshim.formats.inputs.maps.fields import FieldColumn, readings_in
from poleshim.formats.inputs.maps.notes import doubt_the_frame
from poleshim.shimming.measured_map import MeasuredMap

STEADY = 1e-4
"""A current that varies by less than this share is a steady one, read with noise."""

_LOG = re.compile(r"(time|date|temp).*")
_LOG_UNITS = ("s", "ms", "min", "h", "c", "°c", "degc", "k")
_ERRORS = re.compile(r"(.*[\s_])?(sigma|σ|std|stdev|sd|err|error|uncertainty)([\s_].*|b.?)?")
_PREDICTED = ("measured", "wanted")


@dataclass(frozen=True, eq=False)
class MapFile:
    """A file's `map`, with every point that has all its coordinates, and the `table`, the
    `placing` and the `readings` that it was made of."""

    map: MeasuredMap
    table: Table
    placing: Placing
    readings: FieldColumn

    def account(
        self,
        points: int,
        left_out: Sequence[Omission] = (),
        *,
        weighted: bool = True,
        notes: Sequence[str] = (),
    ) -> None:
        """Say what became of the file, of which so many `points` are kept. Its weights count only
        if it is `weighted`, and `notes` are the keys of its header that the job has heeded."""
        table = self.table
        if weights := table.find("weight", "weights"):
            table.used += [weights] if weighted else []
            table.explain(weights, "the base map's weights count", harmless=True)
        for column in table.columns:
            why, harmless = _reason(column)
            if why:
                table.explain(column, why, harmless=harmless)
        if len(unplaced := np.setdiff1d(table.lines, np.asarray(self.map.lines))):
            lines = ", ".join(map(str, unplaced[:5])) + " and more" * (len(unplaced) > 5)
            what = f"{len(unplaced)} of {len(table.lines)} rows, at {table.noun} {lines}"
            table.left_out.append(Omission(what, "for want of a coordinate"))
        table.left_out += left_out
        table.said += [f"'{key}: {table.notes[key]}' as a check" for key in notes]
        table.said.append(f"{points} points")
        table.heeded.update(notes)
        doubt_the_frame(table, self.map.coordinates)
        table.account()


def open_map(file: FilePath, component: str | None = None, usual: str | None = None) -> MapFile:
    """As `read_map`, for a caller that gives the account. Without a `component`, the `usual` one
    is taken if the file has it."""
    table = read_table(file)
    with located(file):
        placing = placing_of(table)
        readings = readings_in(table, component, usual, placing.spherical)
    column = table.find("weight", "weights")
    whole = MeasuredMap(
        *(placing.coordinates, readings.values, readings.name),
        weights=column.values if column else None,
        source=str(file),
        lines=table.lines,
        line_noun=table.noun,
        axis=readings.axis or ("z" if placing.spherical else None),
    )
    placed = np.isfinite(np.sum(list(placing.coordinates.values()), axis=0))
    if not placed.any():
        raise InputError("no row has all of its coordinates", file=file, mend="Fill them in")
    return MapFile(whole.taken(placed), table, placing, readings)


def read_map(file: FilePath, component: str | None = None) -> MeasuredMap:
    """Every point of a map, before any is screened for faults.

    `component` is a column's name, or `magnitude`. By default it is the column B, or else the
    strongest of the components.
    """
    opened = open_map(file, component)
    opened.account(len(opened.map))
    return opened.map


def _reason(column: Column) -> tuple[str, bool]:
    """Why a column that is neither place nor field is left out, and whether that is harmless.
    The reason is empty if none is known."""
    name, kind, values = column.name.casefold(), column.kind, column.known
    if not values.any():
        return "it is all zero", True
    if kind in ("length", "angle"):
        return "it may be a coordinate: if so, name it x, y, z, r or theta", False
    if kind == "field" and name in _PREDICTED:
        return "the prediction is the field", True
    if kind == "field" and _ERRORS.fullmatch(name):
        return "the job's `noise` gives a reading's error", True
    if kind == "field":
        return 'it is another field: component = "…" chooses it', False
    if _LOG.fullmatch(name) or column.unit.casefold().replace(" ", "") in _LOG_UNITS:
        return "no drift is corrected", True
    if (share := np.ptp(values) / np.abs(values).max()) < STEADY:
        return "it is steady", True
    if kind == "current":
        return f"the current varies by {share:.2g} of itself, and the field is not scaled", False
    return "", False
