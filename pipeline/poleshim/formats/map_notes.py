"""The lengths, angles and currents in a map's header, such as `gap[mm]: 33` or `gap: 33 mm`."""

import re
from collections.abc import Collection, Iterator

from poleshim.errors import InputError
from poleshim.formats.accounts import Omission
from poleshim.formats.headers import split_heading
from poleshim.formats.tables import Table
from poleshim.units import Kind, parse_quantity

GAP = "(magnet|pole|full|air)?gap"
CURRENT = "i|currentmain|(main|magnet|coil)?current"


def stated(table: Table, names: str, kind: Kind) -> Iterator[tuple[str, float]]:
    """The key and the value in SI of each note, other than zero, whose key's letters match the
    pattern `names`."""
    for key, text in table.notes.items():
        name, unit = split_heading(key)
        if re.fullmatch(names, "".join(filter(str.isalpha, name)).casefold()):
            try:
                value = parse_quantity(f"{text} {unit}".replace(",", "."), kind)
            except InputError:
                continue
            if value:
                yield key, value


def placing_notes(table: Table, coordinates: Collection[str]) -> dict[str, Omission]:
    """By key, the notes that put the points elsewhere than their `coordinates` alone do."""
    missing = {"z"} if "r" in coordinates else set("xyz")
    names = "|".join(["height", "plane", *sorted(missing - set(coordinates))])
    doubts: list[tuple[str, Kind, str]] = [
        (
            f"(probe|plane|scan|map)?({names})(pos|position|plane)?",
            "length",
            "a coordinate without a column is zero: if this is one, give it a column",
        ),
        (
            ".*cent(er|re).*",
            "length",
            "the coordinates are taken from the gap's centre as they are",
        ),
        (".*(rotation|tilt|roll).*", "angle", "the coordinates were not turned"),
    ]
    return {
        key: Omission(f"'{key}: {table.notes[key]}'", why)
        for pattern, kind, why in doubts
        for key, _ in stated(table, pattern, kind)
    }
