"""The `[[shims]]` of a job file, and the thicknesses that its other tables give them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from poleshim import limits
from poleshim.errors import InputError, suggest
from poleshim.formats.base.sections import Section
from poleshim.shimming.shims import Ring, Shim, Strip

MOST_SHIMS = 10_000

_LENGTHS = {
    "thickness": "thickness",
    "min": "least",
    "max": "most",
    "step": "step",
    "max_change": "max_change",
    "new": "new",
}


def read_shims(top: Section) -> list[Shim]:
    """Every shim, with each sector on its own."""
    shims: list[Shim] = []
    for entry in top.sections("shims", "shim"):
        entry.allow("name", "ring", "strip", "along", "sectors", "fixed", "pole", *_LENGTHS)
        count = entry.integer("sectors", 1)
        with entry.at("sectors"):
            if count < 1:
                raise InputError(f"{count} is not 1 or more")
            limits.enforce(len(shims) + count, MOST_SHIMS, "shims", "Use fewer sectors")
        with entry.at():
            shims += _sectors(entry, count)
    return shims


def _sectors(entry: Section, count: int) -> list[Shim]:
    name, pole = entry.text("name"), entry.choice("pole", ("both", "upper", "lower"), "both")
    if not name.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise entry.error("name", "it is blank or has control characters")
    given: dict[str, list[Any]] = {"fixed": _fixed(entry, count)}
    for key in filter(entry.__contains__, _LENGTHS):
        if entry.raw(key) != (-math.inf if key == "min" else math.inf) or key[0] != "m":
            with entry.at(key):
                given[_LENGTHS[key]] = _each(entry, entry.raw(key), count)
    return [
        replace(shim, **{field: values[k] for field, values in given.items()})
        for k, shim in enumerate(Shim(name, _shape(entry), pole=pole).sectors(count))
    ]


def _each(entry: Section, value: Any, count: int) -> list[float]:
    """One length for all sectors, or a list with one for each."""
    if isinstance(value, list):
        return entry.values_of(value, "length", count)
    return [entry.value_of(value, "length")] * count


def _fixed(entry: Section, count: int) -> list[bool]:
    listed = entry.raw("fixed", False)
    if not isinstance(listed, list):
        return [entry.flag("fixed", False)] * count
    if any(type(k) is not int or not 0 <= k < count for k in listed):
        raise entry.error("fixed", f"it is not true, false or a list of sectors 0 to {count - 1}")
    return [k in listed for k in range(count)]


def _shape(entry: Section) -> Ring | Strip | None:
    def pair(key: str) -> tuple[float, float]:
        first, second = entry.numbers(key, kind="length", count=2)
        return first, second

    if "ring" in entry and "strip" in entry:
        raise InputError("it is both a ring and a strip", mend="Keep one")
    if "strip" in entry:
        return Strip(*pair("strip"), pair("along") if "along" in entry else None)
    if "along" in entry:
        raise entry.error("along", "only a strip has it")
    return Ring(*pair("ring")) if "ring" in entry else None


def read_thicknesses(listed: Section, shims: Sequence[Shim]) -> dict[str, float]:
    """A table of thicknesses by name. A ring's own name stands for all of its sectors."""
    names = dict.fromkeys(shim.name for shim in shims)
    found: dict[str, float] = {}
    sectors: dict[str, list[str]] = {}
    for name in names:
        sectors.setdefault(name.rpartition(".")[0], []).append(name)
    known = sectors | {name: [name] for name in names}
    for key, value in sorted(_flattened(listed.data), key=lambda pair: pair[0] in names):
        if not key or key not in known:
            raise listed.error("", f"'{key}' is not a shim", suggest(key, list(names)[:50]))
        with listed.at(key):
            found.update(zip(known[key], _each(listed, value, len(known[key])), strict=True))
    return found


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML makes a table of an unquoted `ring.3`."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", entry) for inner, entry in _flattened(value))
        else:
            yield key, value
