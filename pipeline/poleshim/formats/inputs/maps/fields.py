"""The column that is a map's field, and the direction that the other columns give it."""

from typing import NamedTuple

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, suggest, warn
from poleshim.formats.base.tables.model import Column, Table
from poleshim.formats.inputs.maps.coordinates import EXAMPLE, column_names

MAGNITUDE = "magnitude"

MAIN = 0.85
"""The field runs along a component that is this share of its size: within 32°."""

MINOR = 0.5
"""A component under this share of the size is not the main one, whatever the others are."""

_WHOLE = ("B", "|B|", "Bmod", "Babs", "Bmag", "Bnorm", "field", MAGNITUDE)
_STRAIGHT = ("Bx", "By", "Bz")
_ROUND = ("Br", "Btheta", "Bphi", "Bz")
_SPHERE = ("Br", "Btheta", "Bphi")


class FieldColumn(NamedTuple):
    """The `values` in tesla of the component `name`, and the `axis` that the field runs along, if
    that is known."""

    name: str
    values: Floats
    axis: str | None


def readings_in(
    table: Table, component: str | None, usual: str | None, spherical: bool
) -> FieldColumn:
    """The field of a map.

    It is the `component` that the job asks for. Without one it is the `usual` one of the job's
    other maps if the table has that, or else the column B, or else the strongest component.
    """
    parts = table.find_each(dict.fromkeys(_STRAIGHT + _SPHERE, ()))
    whole, fields = table.find(*_WHOLE), [c for c in table.columns if c.kind == "field"]
    is_straight = len(parts.keys() & {"Bx", "By"}) >= len(parts.keys() & set(_SPHERE))
    system = _STRAIGHT if is_straight else _SPHERE if spherical else _ROUND
    vector = {n: table.in_si(parts[n], "field") for n in system if parts.get(n) in fields}
    spare = [*parts.values(), *([whole] if whole else []), *(fields if component else [])]
    total = _level(table.in_si(whole, "field")) if whole and whole in fields else 0.0
    axis = _axis(table, vector, total) if vector and system != _SPHERE else None

    if component is None and (usual in parts or (usual == "B" and len(vector) > 1)):
        component = usual
    elif component is None and system == _SPHERE and "Bz" not in parts:
        component = MAGNITUDE
    if component:
        is_size = component.casefold() in map(str.casefold, _WHOLE)
        column = table.find(component) or (whole if is_size else None)
        if not (column or (is_size and vector)):
            known = [*(c.name for c in fields), MAGNITUDE]
            raise InputError(f"it has no column '{component}'", mend=suggest(component, known))
    else:
        column = whole or _strongest(table, parts, fields, axis, spherical)
    used = [column] if column else [parts[name] for name in system if name in parts]
    name = next((name for name, part in parts.items() if part is column), "B")
    read = [table.in_si(each, "field") for each in used]
    values = read[0] if column else np.linalg.norm(read, axis=0)
    if name != "B" and axis is None and whole and _level(values) < MINOR * total:
        warn(f"{table.file}: {used[0].name} is fitted, though it is a minor part of {whole.name}")
    table.used += used
    table.said += ["their magnitude"] * (len(used) > 1)
    for each in spare:
        table.explain(each, f"{name} is the field", harmless=True)
    return FieldColumn(name, values, axis)


def _level(values: Floats) -> float:
    """The size of a field, which neither a few spikes nor a weak fringe decide."""
    return float(np.nanquantile(np.abs(values), 0.9))


def _axis(table: Table, vector: dict[str, Floats], total: float) -> str | None:
    """The coordinate of the component that is nearly all of the field, if one is. `total` is the
    level of the column B, or zero."""
    levels = {name: _level(values) for name, values in vector.items()}
    main = max(levels, key=levels.__getitem__)
    summed = _level(np.linalg.norm([*vector.values()], axis=0))
    size = total or summed
    if size < MAIN * summed or (len(vector) == 3 and summed < MAIN * size):
        warn(
            f"{table.file}: the field's size is about {size:.3g} T, but its components make up "
            f"{summed:.3g} T. Check the unit of each."
        )
        size = summed
    return main[1:] if levels[main] >= MAIN * size else None


def _strongest(
    table: Table, parts: dict[str, Column], fields: list[Column], axis: str | None, spherical: bool
) -> Column:
    """The main one of the components, or else the only column that has the unit of a field."""
    if not parts:
        if len(fields) == 1:
            return fields[0]
        cause = f"none of its columns ({column_names(table)}) is clearly the field"
        raise InputError(cause, mend='Choose one with component = "…"' if fields else EXAMPLE)
    if spherical and "Bz" in parts and axis is None:
        return parts["Bz"]
    column = max(parts.values(), key=lambda c: _level(table.in_si(c, "field")))
    if axis is None and len(parts) > 1:
        warn(
            f"{table.file}: no component is nearly all of the field, and {column.name} is taken. "
            'Choose one with component = "…".'
        )
    return column
