"""The tables in a JSON file: arrays side by side, a list of pairs, or a list of records."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.base.numbers import to_number
from poleshim.formats.base.tables.headers import split_heading
from poleshim.formats.base.tables.model import Column, Remark, Table
from poleshim.formats.base.text import FilePath

DEEPEST = 20
MOST_KEYS = 50
"""Nothing is sought below this depth, and a table has at most so many columns. Both lie well above
real files, and bound the time that an odd one takes."""

_JSON = re.compile(r'\s*(?:\{\s*["\'}]|\[\s*[\[{])')


def is_json(text: str, file: FilePath) -> bool:
    """Whether a file is meant as JSON, by its beginning or its name."""
    return bool(_JSON.match(text)) or Path(file).suffix.lower() == ".json"


def json_tables(text: str, file: FilePath) -> dict[str, Table]:
    """Every table at any depth, by the keys that lead to it."""
    limits.enforce(text.count(","), limits.TABLE_ROWS, "values", "Thin the table")
    try:
        root = json.loads(text, parse_int=float, object_pairs_hook=_once)
        found = list(_tables(root, (), {}, file))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"it is not valid JSON: {error.msg}", place=place) from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None
    counts = Counter(key for key, _ in found)
    return {key if counts[key] == 1 else f"{key} {k}": t for k, (key, t) in enumerate(found, 1)}


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object's entries. A key that comes twice is refused, since one value would be lost."""
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"the key '{key[:40]}' comes {count} times", mend="Keep one")
    return dict(pairs)


def _tables(
    node: Any, path: tuple[str, ...], parent: Mapping[str, Any], file: FilePath
) -> Iterator[tuple[str, Table]]:
    """The tables in a node and below it. `parent` holds the keys of all that encloses the node."""
    around = {**parent, **node} if isinstance(node, dict) else parent
    if len(arrays := _arrays(node, parent)) >= 2:
        yield ".".join(path), _table(arrays, around, file)
    for key, child in _children(node) if len(path) < DEEPEST else ():
        if any(isinstance(part, dict | list) for _, part in _children(child)):
            is_listed = isinstance(child, dict) and isinstance(key, int)
            name = child.get("name", key) if is_listed else key
            yield from _tables(child, (*path, str(name)), around, file)


def _children(node: Any) -> Iterable[tuple[str | int, Any]]:
    """The entries of an object by their keys, or those of an array by their numbers from 1."""
    if isinstance(node, dict):
        return node.items()
    return enumerate(node, 1) if isinstance(node, list) else ()


def _arrays(node: Any, parent: Mapping[str, Any]) -> list[tuple[str, list[Any]]]:
    """The headings and values of the columns that a node holds itself."""
    found: list[tuple[str, Any]] = []
    if isinstance(node, dict):
        found = list(node.items())
    elif isinstance(node, list) and node and all(isinstance(row, dict) for row in node):
        found = [(key, [row.get(key) for row in node]) for key in list(node[0])[:MOST_KEYS]]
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
    """Whether a value is an array that holds mostly numbers."""
    if not isinstance(values, list) or len(values) < 2:
        return False
    given = [_value(cell) for cell in values[:100] if cell is not None]
    return bool(given) and bool(np.isnan(given).mean() < 0.5)


def _table(arrays: list[tuple[str, list[Any]]], around: Mapping[str, Any], file: FilePath) -> Table:
    """The arrays as a table, with the keys `around` them as its remarks. Short arrays are filled
    with blanks, so that a missing value is named if it is needed."""
    count = max(len(values) for _, values in arrays)
    columns = []
    for k, (key, values) in enumerate(arrays[:MOST_KEYS]):
        name, unit = split_heading(key)
        filled = np.r_[[_value(cell) for cell in values], np.full(count - len(values), np.nan)]
        columns.append(Column(name, unit or _unit_beside(name, k, around), filled, k + 1))
    texts = (text for key in around for text in _remarks(key, around[key], 0))
    remarks = [Remark(f"the key '{text.partition(':')[0][:40]}'", text) for text in texts]
    return Table(file, columns, np.arange(1, count + 1), remarks)


def _remarks(key: str, value: Any, depth: int) -> Iterator[str]:
    """`key: value` of each number and text in a value, at any depth, but for those of a table.
    The keys that lead to it are joined by spaces."""
    if depth > DEEPEST or _is_numeric(value):
        return
    if isinstance(value, dict) and "value" in value:  # {"name": …, "value": …, "unit": …}
        units = [value[unit] for unit in ("unit", "units") if unit in value]
        key, value = f"{key} {value.get('name', '')}".strip(), [value["value"], *units]
    if isinstance(value, dict):
        for inner in value if len(_arrays(value, {})) < 2 else ():
            yield from _remarks(f"{key} {inner}", value[inner], depth + 1)
        return
    parts = value if isinstance(value, list) else [value]
    if parts and all(isinstance(part, str | float) for part in parts):
        yield f"{key}: {' '.join(p if isinstance(p, str) else f'{p:.12g}' for p in parts[:9])}"
    elif len(parts) <= MOST_KEYS and len(_arrays(value, {})) < 2:
        for part in parts:
            yield from _remarks(key, part, depth + 1) if isinstance(part, dict) else ()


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
