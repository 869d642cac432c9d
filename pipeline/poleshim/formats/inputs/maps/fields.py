"""The column that is a map's field, and the direction that the other columns give it."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, suggest, warn
from poleshim.formats.base.tables.table import Column, Table
from poleshim.formats.inputs.maps.coordinates import EXAMPLE, column_names
from poleshim.units import unit_kind

MAGNITUDE = "magnitude"

MAIN = 0.85
"""The field runs along a component that is this share of its size: within 32°."""

MINOR = 0.5
"""A component under this share of the size is not the main one, whatever the others are."""

_WHOLE = ("B", "|B|", "Bmod", "Babs", "Bmag", "Bnorm", "field", MAGNITUDE)
_STRAIGHT, _ROUND, _SPHERE = (
    ("Bx", "By", "Bz"),
    ("Br", "Btheta", "Bphi", "Bz"),
    ("Br", "Btheta", "Bphi"),
)


@dataclass(frozen=True, eq=False)
class FieldColumn:
    """The `values` (T) of the component `name` from the `used` columns, and the `axis` that the
    field runs along, if it is known. `parts` are the columns that lose nothing by being left
    out: the components and the size, and every other field if the job chose one."""

    name: str
    values: Floats
    used: list[Column]
    axis: str | None
    parts: list[Column]


def readings_in(
    table: Table, component: str | None, usual: str | None = None, *, spherical: bool = False
) -> FieldColumn:
    """The `component`; without one, the `usual` one of the job's other maps if the table has it;
    else the column B; else the strongest component."""
    parts = {name: column for name in (*_STRAIGHT, *_SPHERE) if (column := table.find(name))}
    whole, fields = table.find(*_WHOLE), [c for c in table.columns if unit_kind(c.unit) == "field"]
    system: tuple[str, ...]
    if len(parts.keys() & {"Bx", "By"}) >= len(parts.keys() & set(_SPHERE)):
        system = _STRAIGHT
    else:
        system = _SPHERE if spherical else _ROUND
    vector = {n: table.in_si(parts[n], "field") for n in system if parts.get(n) in fields}
    size = np.linalg.norm(list(vector.values()), axis=0) if vector else None
    every = [*parts.values(), *([whole] if whole else []), *(fields if component else [])]
    total = _level(table.in_si(whole, "field")) if whole and whole in fields else 0.0
    axis = None if system == _SPHERE else _axis(table, vector, total)

    if component is None and (usual in parts or (usual == "B" and len(vector) > 1)):
        component = usual
    elif component is None and system == _SPHERE and "Bz" not in parts:
        component = MAGNITUDE
    column = table.find(component) if component else whole
    if column is None and component and component.casefold() in map(str.casefold, _WHOLE):
        if whole is None and size is not None:
            _require_units(table, [parts[name] for name in system if name in parts])
            return FieldColumn("B", size, [parts[name] for name in vector], axis, every)
        column = whole
    elif column is None and not component and parts:
        column = _strongest(table, parts, axis, spherical)
    elif column is None and not component and len(fields) == 1:
        column = fields[0]
    if column is None and component:
        known = [*(c.name for c in fields), MAGNITUDE]
        raise InputError(f"it has no column '{component}'", mend=suggest(component, known))
    if column is None:
        raise InputError(
            f"none of its columns ({column_names(table)}) is clearly the field",
            mend='Choose one with component = "…"' if fields else EXAMPLE,
        )
    name = next((name for name, part in parts.items() if part is column), "B")
    values = table.in_si(column, "field")
    if name != "B" and axis is None and whole and _level(values) < MINOR * total:
        warn(f"{table.file}: {column.name} is fitted, though it is a minor part of {whole.name}")
    return FieldColumn(name, values, [column], axis, every)


def _require_units(table: Table, columns: list[Column]) -> None:
    for column in columns:
        table.in_si(column, "field")


def _level(values: Floats) -> float:
    return float(np.nanquantile(np.abs(values), 0.9))


def _axis(table: Table, vector: dict[str, Floats], total: float) -> str | None:
    """The coordinate of the component that is nearly all of the field, if one is. `total` is the
    level of the column B, or zero."""
    if not vector:
        return None
    levels = {name: _level(values) for name, values in vector.items()}
    main, summed = (
        max(levels, key=levels.__getitem__),
        _level(np.linalg.norm([*vector.values()], axis=0)),
    )
    size = total or summed
    if size < MAIN * summed or (len(vector) == 3 and summed < MAIN * size):
        warn(
            f"{table.file}: the field's size is about {size:.3g} T, but its components make up "
            f"{summed:.3g} T. Check the unit of each."
        )
        size = summed
    return main[1:] if levels[main] >= MAIN * size else None


def _strongest(table: Table, parts: dict[str, Column], axis: str | None, spherical: bool) -> Column:
    if spherical and "Bz" in parts and axis is None:
        return parts["Bz"]
    column = max(parts.values(), key=lambda c: _level(table.in_si(c, "field")))
    if axis is None and len(parts) > 1:
        warn(
            f"{table.file}: no component is nearly all of the field, and {column.name} is taken. "
            'Choose one with component = "…".'
        )
    return column
