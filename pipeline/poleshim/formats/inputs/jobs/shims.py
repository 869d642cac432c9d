"""The `[[shims]]` of a job file, and the thicknesses that its other tables give them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from poleshim import limits
from poleshim.errors import InputError
from poleshim.formats.base.sections import Section
from poleshim.shimming.shims import MOST_SHIMS, Pole, Ring, Shim, Strip, thickness_by_shim

_LENGTHS = {key: key for key in ("thickness", "step", "max_change", "new")}
_LENGTHS |= {"min": "least", "max": "most"}
"""The field of `Shim` that each key gives."""

_UNBOUNDED = (("min", -math.inf), ("max", math.inf), ("max_change", math.inf))
"""TOML's `inf` is no length, but it may stand for a limit that is left out."""


def read_shims(top: Section) -> list[Shim]:
    """Every shim, with each sector on its own."""
    shims: list[Shim] = []
    for entry in top.sections("shims", "shim"):
        entry.allow("name", "ring", "strip", "along", "sectors", "fixed", "pole", *_LENGTHS)
        count, pole = entry.integer("sectors", 1), entry.choice("pole", get_args(Pole), Shim.pole)
        with entry.at("sectors"):
            limits.enforce(len(shims) + count, MOST_SHIMS, "shims", "Use fewer sectors")
        given = {"fixed": _fixed(entry, count)}
        for key, field in _LENGTHS.items():
            if key in entry and (key, entry.raw(key)) not in _UNBOUNDED:
                given[field] = _lengths(entry, key, entry.raw(key), count)
        listed = {
            field: given.pop(field) for field in list(given) if isinstance(given[field], list)
        }
        with entry.at():
            whole = Shim(entry.text("name"), _shape(entry), pole=pole, **given)
            for k, sector in enumerate(whole.sectors(count)):
                own = {field: values[k] for field, values in listed.items()}
                shims.append(replace(sector, **own) if own else sector)
    return shims


def _lengths(entry: Section, key: str, value: Any, count: int | None = None) -> Any:
    """One length for all sectors, or a list with one for each, in metres."""
    with entry.at(key):
        if isinstance(value, list):
            return entry.values_of(value, "length", count)
        return entry.value_of(value, "length")


def _fixed(entry: Section, count: int) -> Any:
    """One flag for all sectors, or a list with one for each."""
    listed = entry.raw("fixed", False)
    if not isinstance(listed, list):
        return entry.flag("fixed", False)
    if any(type(k) is not int or not 0 <= k < count for k in listed):
        raise entry.error("fixed", f"it is not true, false or a list of sectors 0 to {count - 1}")
    return [k in listed for k in range(count)]


def _shape(entry: Section) -> Ring | Strip | None:
    ring, strip, along = (entry.numbers(k, None, "length", 2) for k in ("ring", "strip", "along"))
    if ring and strip:
        raise InputError("it is both a ring and a strip", mend="Keep one")
    if strip:
        return Strip(strip[0], strip[1], (along[0], along[1]) if along else None)
    if along:
        raise entry.error("along", "only a strip has it")
    return Ring(ring[0], ring[1]) if ring else None


def read_thicknesses(listed: Section, shims: Sequence[Shim]) -> dict[str, float]:
    """The thickness of each shim that a trial or a later measurement names."""
    given = {key: _lengths(listed, key, value) for key, value in _flattened(listed.data)}
    with listed.at():
        return thickness_by_shim(given, [shim.name for shim in shims])


def _flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The entries by their dotted names, because TOML makes a table of an unquoted `ring.3`."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", entry) for inner, entry in _flattened(value))
        else:
            yield key, value
