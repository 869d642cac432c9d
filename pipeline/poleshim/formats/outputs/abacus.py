"""The tables of the saturation abacus, as the workflow writes them and the command reads them."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from poleshim.abacus.lookup import AbacusEntry, AbacusReading, read_off
from poleshim.arguments import public
from poleshim.bundle import bundled
from poleshim.design.shapes import ALIASES
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.formats.base.text import FilePath, read_text
from poleshim.formats.outputs.tables import Cell, Rounded, Rows, error_heading
from poleshim.materials.bundled import bundled_name
from poleshim.tolerances.workshop import FINEST_USUAL, Workshop

MACHINING, SPREAD = "machining tolerance (half gaps)", "steel spread"
BAND, END = "ripple's share of the flatness", "good field ends"
RISE, FALL = "on a rise", "on the fall"

_OF_A_SHIM = ("width", "height", "overhang", "tip field")
VALUES = (*_OF_A_SHIM, *(f"analytic {name}" for name in _OF_A_SHIM), "unshimmed overhang")
_BUILDABLE_VALUES = ("width", "height", "overhang", "unshimmed overhang")

_LAST_DIGIT = {"width": 2e-4, "height": 2e-5}
"""A shim's width and height belong together, so both keep more digits than either's error."""

_BUILDABLE_DIGIT = _LAST_DIGIT | {"overhang": 2e-3}
"""A buildable shim's overhang belongs to them too: rounding must not add to that of reading off."""


def heading(name: str) -> str:
    """The column of one of the `VALUES`."""
    return f"{name} (T)" if name.endswith("field") else f"{name} (half gaps)"


def shim_cells(values: Mapping[str, Estimate[float]], buildable: bool = False) -> dict[str, Cell]:
    """The cells of those of the `VALUES` that are given, and blanks for the best shim's others."""
    names, digits = (_BUILDABLE_VALUES, _BUILDABLE_DIGIT) if buildable else (VALUES, _LAST_DIGIT)
    cells: dict[str, Cell] = {}
    for name in names:
        column, value = heading(name), values.get(name)
        if value is None and name not in _OF_A_SHIM:
            continue
        if name in digits and value and value.error == 0:
            cells |= {column: value.value, error_heading(column): None}
        elif name in digits:
            cells[column] = value and Rounded(value.value, digits[name])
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
            "result": "reached" if entry.reached else entry.obstacle,
            **(_buildable_cells(entry) if entry.buildable else _exact_cells(entry)),
        }
        for entry in entries
    ]


def _exact_cells(entry: AbacusEntry) -> dict[str, Cell]:
    return shim_cells(entry.values) | search_cells(entry.band, entry.ends_on_rise)


def _buildable_cells(entry: AbacusEntry) -> dict[str, Cell]:
    borne = {MACHINING: entry.machining, SPREAD: entry.steel_spread}
    return {**shim_cells(entry.values, buildable=True), **borne}


def read_entries(file: FilePath) -> list[AbacusEntry]:
    """The entries of a table that `abacus_table` made."""
    lines = read_text(file).splitlines()
    try:
        if entries := [_entry(row) for row in csv.DictReader(lines)]:
            return entries
    except (KeyError, TypeError, ValueError, csv.Error):
        pass
    mend = "Give the table as a saturation-abacus study wrote it"
    raise InputError("it is no abacus of shims, or it is damaged", file=file, mend=mend)


def _entry(row: Mapping[str, str]) -> AbacusEntry:
    names = _BUILDABLE_VALUES if MACHINING in row else VALUES
    values = {
        name: Estimate(float(row[column]), float(row.get(error_heading(column)) or 0))
        for name in names
        if row[column := heading(name)]
    }
    if missing := set(names if "width" in values else names[-1:]) - set(values):
        raise KeyError(missing)
    entry = AbacusEntry(
        row["steel"],
        math.radians(float(row["side angle (deg)"])),
        row["shape"],
        float(row.get("pole radius (half gaps)") or 0) or None,
        float(row["flatness"]),
        float(row["central field (T)"]),
        values,
    )
    if MACHINING in row:
        machining, spread = float(row[MACHINING]), float(row[SPREAD])
        if not machining > 0:
            raise ValueError(MACHINING)
        return replace(entry, machining=machining, steel_spread=spread, obstacle=row["result"])
    band = float(row[BAND]) if row[BAND] else None
    return replace(entry, band=band, ends_on_rise=row[END] == RISE)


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
    buildable: bool = False,
    machining: float = 0.0,
    steel_spread: float = 0.0,
) -> AbacusReading:
    """Read the best shim in saturating steel from the abacus. It is that of a reference magnet.

    The exact abacus has the best shim for a magnet that is built exactly as drawn. The buildable
    one has shims that bear errors of machining and of the steel, and that may be interpolated.

    Args:
        field: The central field, in tesla.
        flatness: The largest |B/B0 − 1| allowed, from 1e-4 to 1e-3.
        steel: The name of a steel in the table.
        side_angle: Of the pole's side from the vertical, in radians: 0 or 34°.
        shape: `rectangular` (or `rose`) or `rounded`.
        pole_radius: In half gaps, for a ring shim on a round pole.
        half_gap: In metres. With it, the report gives lengths in millimetres too.
        table: A table that your own `saturation-abacus` or `buildable-abacus` study wrote, in
            place of the shipped ones.
        buildable: Whether to read the buildable abacus.
        machining: The ± error in metres that the shim's width and height must bear. It needs
            `half_gap`, and implies `buildable`.
        steel_spread: The ± share by which the steel's polarisation may differ from its curve. It
            implies `buildable`.

    Returns:
        The `AbacusReading`, whose lengths are in half gaps.

    Raises:
        InputError: If the request lies outside the table, or its errors are larger than the rows'.
        ComputationError: If no shim holds the flatness there, or the buildable rows around the
            request differ too much to be interpolated.

    Example:
        >>> import poleshim
        >>> shim = poleshim.look_up_shim(1.2, 1e-3)
        >>> print(f"{shim.values['overhang'].value:.1f} half gaps")
        0.7 half gaps
        >>> shim = poleshim.look_up_shim(1.2, 1e-3, buildable=True)
        >>> print(f"{shim.values['overhang'].value:.1f} half gaps, cut to ±{shim.machining}")
        1.0 half gaps, cut to ±0.0005
    """
    if half_gap is not None and not 0 < half_gap < math.inf:
        raise InputError("it is not a positive length", place="half_gap")
    workshop = Workshop(machining, steel_spread)
    if machining and half_gap is None:
        raise InputError("it needs the gap", place="machining", mend="Give the half gap too")
    buildable = buildable or not workshop.exact
    name = ("buildable" if buildable else "saturation") + ("" if pole_radius is None else "-rings")
    entries = read_entries(file := table or bundled("results", "abacus", f"{name}.csv"))
    if buildable and not entries[0].buildable:
        mend = "Give the table of a buildable-abacus study"
        raise InputError("its shims allow for no errors", file=file, mend=mend)
    reading = read_off(
        entries,
        field=field,
        flatness=flatness,
        steel=bundled_name(steel) or steel,
        side_angle=side_angle,
        shape=ALIASES.get(shape, shape),
        pole_radius=pole_radius,
    )
    reading = replace(reading, half_gap=half_gap, table=Path(file).name)
    if reading.buildable:
        _require_borne(reading, workshop)
    return reading


def _require_borne(reading: AbacusReading, workshop: Workshop) -> None:
    """Refuse errors that the rows do not bear, and warn of a tolerance that is hard to hold."""
    if workshop.steel_spread > reading.steel_spread * (1 + 1e-9):
        raise InputError(
            f"the table's shims bear only ±{100 * reading.steel_spread:g} %",
            place="steel spread",
            mend="Run `poleshim design --steel-spread` instead",
        )
    borne = reading.machining * (reading.half_gap or math.inf)
    cause = f"in this gap the table's shims bear only ±{1e6 * borne:.3g} µm"
    if workshop.machining > borne * (1 + 1e-9):
        raise InputError(cause, place="machining", mend="Run `poleshim design --machining` instead")
    if not workshop.machining and borne < FINEST_USUAL * (1 - 1e-9):
        warn(f"{cause}, which is finer than most workshops hold. See `poleshim design --machining`")
