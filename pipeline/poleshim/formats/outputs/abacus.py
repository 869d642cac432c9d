"""The tables of the saturation abacus, as the workflow writes them and the command reads them."""

import csv
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from poleshim.abacus.lookup import BLANK, AbacusEntry, AbacusReading, read_off
from poleshim.bundle import bundled
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.formats.outputs.tables import Cell, Rounded, Rows, error_heading
from poleshim.materials.bundled import bundled_name

TABLES = ("saturation.csv", "saturation-rings.csv")

BAND, END = "ripple's share of the flatness", "good field ends"
RISE, FALL = "on a rise", "on the fall"

_OF_A_SHIM = ("width", "height", "overhang", "tip field")
VALUES = (*_OF_A_SHIM, *(f"analytic {name}" for name in _OF_A_SHIM), "unshimmed overhang")

_LAST_DIGIT = {"width": 2e-4, "height": 2e-5}
"""A shim's width and height belong together, so both keep more digits than either's error."""


def heading(name: str) -> str:
    """The column of one of the `VALUES`."""
    return f"{name} (T)" if name.endswith("field") else f"{name} (half gaps)"


def shim_cells(values: Mapping[str, Estimate[float]]) -> dict[str, Cell]:
    """The cells of those of the `VALUES` that are given, and blanks for the best shim's others."""
    cells: dict[str, Cell] = {}
    for name in VALUES:
        column, value = heading(name), values.get(name)
        if value is None and name not in _OF_A_SHIM:
            continue
        if name in _LAST_DIGIT and value and value.error == 0:
            cells |= {column: value.value, error_heading(column): None}
        elif name in _LAST_DIGIT:
            cells[column] = value and Rounded(value.value, _LAST_DIGIT[name])
            cells[error_heading(column)] = value and _one_digit(value.error)
        else:
            cells[column] = value.value if value and value.error == 0 else value
    return cells


def search_cells(band: float | None, ends_on_rise: bool) -> dict[str, Cell]:
    """The cells that say what the best shim was chosen for, and what ends its good field."""
    return {BAND: band, END: RISE if ends_on_rise else FALL}


def _one_digit(error: float) -> Rounded:
    """An error as a cell of its own, rounded up. Only its order of size is reproducible."""
    unit = 10.0 ** math.floor(math.log10(error))
    return Rounded(math.ceil(error / unit) * unit, 9.9 * unit)


def abacus_table(entries: Sequence[AbacusEntry]) -> Rows:
    """A row for each entry."""
    return [
        {
            "steel": entry.steel,
            **({"pole radius (half gaps)": entry.pole_radius} if entry.pole_radius else {}),
            "side angle (deg)": math.degrees(entry.side_angle),
            "shape": entry.shape,
            "flatness": entry.flatness,
            "central field (T)": entry.field,
            "result": "reached" if entry.reached else BLANK,
            **shim_cells(entry.values),
            **search_cells(entry.band, entry.ends_on_rise),
        }
        for entry in entries
    ]


def read_entries(file: Path) -> list[AbacusEntry]:
    """The entries of a table that `abacus_table` made."""
    try:
        with file.open(encoding="utf-8", newline="") as stream:
            return [_entry(row) for row in csv.DictReader(stream)]
    except (OSError, KeyError, TypeError, ValueError):
        raise ComputationError(
            f"{file}: the table is missing or damaged. Install poleshim again"
        ) from None


def _entry(row: Mapping[str, str]) -> AbacusEntry:
    values = {
        name: Estimate(float(row[column]), float(row.get(error_heading(column)) or 0))
        for name in VALUES
        if row[column := heading(name)]
    }
    return AbacusEntry(
        row["steel"],
        math.radians(float(row["side angle (deg)"])),
        row["shape"],
        float(row.get("pole radius (half gaps)") or 0) or None,
        float(row["flatness"]),
        float(row["central field (T)"]),
        values,
        float(row[BAND]) if row[BAND] else None,
        row[END] == RISE,
    )


def look_up_shim(
    field: float,
    flatness: float,
    *,
    steel: str = "1010",
    side_angle: float = math.radians(34),
    shape: str = "rectangular",
    pole_radius: float | None = None,
) -> AbacusReading:
    """The best shim at a central field in tesla, from the shipped tables. Lengths are in half gaps;
    with a `pole_radius` the shim is a ring."""
    return read_off(
        read_entries(bundled("results", "abacus", TABLES[pole_radius is not None])),
        field=field,
        flatness=flatness,
        steel=bundled_name(steel) or steel,
        side_angle=side_angle,
        shape="rectangular" if shape == "rose" else shape,
        pole_radius=pole_radius,
    )
