"""Field maps: tables of coordinates and readings, with their units in the header."""

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located, suggest, warn
from poleshim.formats.tables import Column, Table, read_table
from poleshim.formats.text import FilePath
from poleshim.shimming.field_map import FieldMap
from poleshim.units import unit_kind

COORDINATES = {
    "x": ("x", "x pos", "x position", "pos x"),
    "y": ("y", "y pos", "y position", "pos y"),
    "z": ("z", "z pos", "z position", "pos z"),
    "r": ("r", "radius", "rho", "ρ"),
    "theta": ("theta", "θ", "phi", "φ", "angle", "azimuth"),
}

MAGNITUDE = "magnitude"
_WHOLE = ("B", "|B|", "Bmod", "Babs", "Bmag", "Bnorm", "field", MAGNITUDE)
_COMPONENTS = ("Bx", "By", "Bz", "Br", "Btheta", "Bphi")
_EXAMPLE = "Head the columns like this: r (mm),theta (deg),B (T)"


def read_map(file: FilePath, component: str | None = None) -> FieldMap:
    """Every point of a map, faults and all.

    `component` is a column's name, or `magnitude`. By default it is the column B, or else the
    strongest of the components.
    """
    table = read_table(file)
    with located(file):
        coordinates = _coordinates(table)
        name, values = _field(table, component)
    column = table.find("weight", "weights")
    weights = column.values if column else None
    whole = FieldMap(coordinates, values, name, weights, str(file), table.lines)
    placed = np.isfinite(np.sum(list(coordinates.values()), axis=0))
    if not placed.all():
        lines = ", ".join(map(str, table.lines[~placed][:5]))
        warn(f"{file}: left out for want of a coordinate: {(~placed).sum()} rows, at line {lines}")
    return whole.taken(placed)


def _of_kind(table: Table, kind: str) -> list[Column]:
    return [column for column in table.columns if unit_kind(column.unit) == kind]


def _coordinates(table: Table) -> dict[str, Floats]:
    found = {
        name: column for name, aliases in COORDINATES.items() if (column := table.find(*aliases))
    }
    lengths = _of_kind(table, "length")
    if not found and len(lengths) == 1:
        warn(f"{table.file}: the column '{lengths[0].name}' is taken as x")
        found = {"x": lengths[0]}
    if "x" in found and ("y" in found or "z" in found):
        found = {name: column for name, column in found.items() if name in "xyz"}
    if not found or ("r" in found and found.keys() & {"x", "y"}):
        raise InputError(
            f"its columns ({_names(table)}) are not x, y, z, nor r, theta, z", mend=_EXAMPLE
        )
    if "theta" in found and "r" not in found:
        raise InputError("it has an angle but no radius", mend="Add a column such as: r (mm)")
    return {
        name: table.in_si(column, "angle" if name == "theta" else "length")
        for name, column in found.items()
    }


def _field(table: Table, component: str | None) -> tuple[str, Floats]:
    parts = {name: column for name in _COMPONENTS if (column := table.find(name))}
    whole, fields = table.find(*_WHOLE), _of_kind(table, "field")
    column = table.find(component) if component else whole
    if column is None and component and component.casefold() in map(str.casefold, _WHOLE):
        if whole is None and parts:
            return "B", np.linalg.norm([table.in_si(c, "field") for c in parts.values()], axis=0)
        column = whole
    elif column is None and not component and parts:
        column = max(parts.values(), key=lambda c: np.nanmedian(np.abs(table.in_si(c, "field"))))
    elif column is None and not component and len(fields) == 1:
        column = fields[0]
    if column is None and component:
        known = [*(c.name for c in fields), MAGNITUDE]
        raise InputError(f"it has no column '{component}'", mend=suggest(component, known))
    if column is None:
        raise InputError(
            f"none of its columns ({_names(table)}) is clearly the field",
            mend='Choose one with component = "…"' if fields else _EXAMPLE,
        )
    name = next((name for name, part in parts.items() if part is column), "B")
    return name, table.in_si(column, "field")


def _names(table: Table) -> str:
    return ", ".join(column.name for column in table.columns if column.name) or "without a header"
