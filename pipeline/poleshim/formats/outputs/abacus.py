"""The tables of the saturation abacus, as the workflow writes them and the command reads them."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from poleshim.abacus.lookup import BLANK, AbacusEntry, AbacusReading, read_off
from poleshim.arguments import public
from poleshim.bundle import bundled
from poleshim.design.shapes import ALIASES
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.formats.base.text import FilePath, read_text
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


def read_entries(file: FilePath) -> list[AbacusEntry]:
    """The entries of a table that `abacus_table` made."""
    lines = read_text(file).splitlines()
    try:
        if entries := [_entry(row) for row in csv.DictReader(lines)]:
            return entries
    except (KeyError, TypeError, ValueError, csv.Error):
        pass
    mend = "Give the table as a saturation-abacus study wrote it"
    raise InputError("it is no abacus, or it is damaged", file=file, mend=mend)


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


@public
def look_up_shim(
    field: float,
    flatness: float,
    *,
    steel: str = "1010",
    side_angle: float = math.radians(34),
    shape: str = "rectangular",
    pole_radius: float | None = None,
    half_gap: float | None = None,
    table: FilePath | None = None,
) -> AbacusReading:
    """Read the best shim in saturating steel from the abacus. It is that of a reference magnet.

    Args:
        field: The central field, in tesla.
        flatness: The largest |B/B0 − 1| allowed, from 1e-4 to 1e-3.
        steel: The name of a steel in the table.
        side_angle: Of the pole's side from the vertical, in radians: 0 or 34°.
        shape: `rectangular` (or `rose`) or `rounded`.
        pole_radius: In half gaps, for a ring shim on a round pole.
        half_gap: In metres. With it, the report gives lengths in millimetres too.
        table: A table that your own `saturation-abacus` study wrote, in place of the shipped ones.

    Returns:
        The `AbacusReading`, whose lengths are in half gaps.

    Raises:
        InputError: If the request lies outside the table.
        ComputationError: If no shim holds the flatness there.

    Example:
        >>> import poleshim
        >>> shim = poleshim.look_up_shim(1.2, 1e-3)
        >>> print(f"{shim.values['overhang'].value:.1f} half gaps")
        0.7 half gaps
    """
    if half_gap is not None and not 0 < half_gap < math.inf:
        raise InputError("it is not a positive length", place="half_gap")
    shipped = bundled("results", "abacus", TABLES[pole_radius is not None])
    reading = read_off(
        read_entries(table or shipped),
        field=field,
        flatness=flatness,
        steel=bundled_name(steel) or steel,
        side_angle=side_angle,
        shape=ALIASES.get(shape, shape),
        pole_radius=pole_radius,
    )
    return replace(reading, half_gap=half_gap)
