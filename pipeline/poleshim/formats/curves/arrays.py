"""The tables in a JSON file: arrays side by side, a list of pairs, or a list of records."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.headers import split_heading
from poleshim.formats.numbers import to_number
from poleshim.formats.tables import Column, Table
from poleshim.formats.text import FilePath

DEEPEST = 20


def json_tables(text: str, file: FilePath) -> dict[str, Table]:
    """Every table at any depth, by the keys that lead to it."""
    limits.enforce(text.count(","), limits.TABLE_ROWS, "values", "Thin the table")
    try:
        return dict(_tables(json.loads(text, parse_int=float), (), {}, file))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"it is not valid JSON: {error.msg}", place=place) from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None


def _tables(
    node: Any, path: tuple[str, ...], parent: Mapping[str, Any], file: FilePath
) -> Iterator[tuple[str, Table]]:
    arrays = _arrays(node, parent)
    if len(arrays) >= 2:
        around = {**parent, **node} if isinstance(node, dict) else parent
        yield ".".join(path), _table(arrays, around, file)
    elif isinstance(node, dict) and len(path) < DEEPEST:
        for key, child in node.items():
            yield from _tables(child, (*path, key), node, file)
    elif isinstance(node, list) and len(path) < DEEPEST:
        for number, child in enumerate(node, 1):
            name = child.get("name", number) if isinstance(child, dict) else number
            yield from _tables(child, (*path, str(name)), {}, file)


def _arrays(node: Any, parent: Mapping[str, Any]) -> list[tuple[str, list[Any]]]:
    """The headings and values of the columns that a node holds itself."""
    found: list[tuple[str, Any]] = []
    if isinstance(node, dict):
        found = list(node.items())
    elif isinstance(node, list) and node and all(isinstance(row, dict) for row in node):
        found = [(key, [row.get(key) for row in node]) for key in list(node[0])[:50]]
    elif isinstance(node, list) and node and all(isinstance(row, list) for row in node):
        names = parent.get("columns")
        if len(node) > 1 and not _is_numeric(node[0]):
            names, node = node[0], node[1:]
        if len({len(row) for row in node}) == 1:
            columns = node if len(node) < len(node[0]) else list(map(list, zip(*node, strict=True)))
            if not isinstance(names, list) or len(names) != len(columns):
                names = [""] * len(columns)
            found = list(zip(map(str, names), columns, strict=True))
    return [(key, values) for key, values in found if _is_numeric(values)]


def _value(cell: Any) -> float:
    if isinstance(cell, str):
        cell = to_number(cell, ".")
    return cell if isinstance(cell, float) else np.nan


def _is_numeric(values: Any) -> bool:
    if not isinstance(values, list) or len(values) < 2:
        return False
    return bool(np.isnan([_value(cell) for cell in values[:100]]).mean() < 0.5)


def _table(arrays: list[tuple[str, list[Any]]], around: Mapping[str, Any], file: FilePath) -> Table:
    """Short arrays are filled with blanks, so that a missing value is named if it is needed."""
    count = max(len(values) for _, values in arrays)
    limits.enforce(count, limits.CURVE_ROWS, "points", "Thin the table")
    columns = []
    for k, (key, values) in enumerate(arrays[:50]):
        name, unit = split_heading(key)
        filled = np.r_[[_value(cell) for cell in values], np.full(count - len(values), np.nan)]
        columns.append(Column(name, unit or _unit_beside(name, k, around), filled))
    return Table(file, tuple(columns), np.arange(1, count + 1), {})


def _unit_beside(name: str, column: int, around: Mapping[str, Any]) -> str:
    """The unit in `"B_unit": "T"`, `"units": {"B": "T"}` or `"units": ["T", "A/m"]`."""
    entries = {
        key.casefold().replace("_", "").replace("units", "unit"): around[key] for key in around
    }
    units, name = entries.get("unit"), name.casefold()
    if isinstance(units, dict):
        entries |= {f"{key.casefold()}unit": unit for key, unit in units.items()}
    listed = units[column] if isinstance(units, list) and column < len(units) else None
    found = entries.get(f"{name}unit", entries.get(f"unit{name}")) if name else None
    return next((unit for unit in (found, listed) if isinstance(unit, str)), "")
