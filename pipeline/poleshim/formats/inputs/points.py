"""Points files: two columns with their units in the header, such as `x (mm),y (mm)`."""

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.formats.base.tables.table import Column, Table, read_table
from poleshim.formats.base.text import FilePath
from poleshim.units import unit_kind

_NAMES = {
    "x": ("x",),
    "y": ("y",),
    "z": ("z",),
    "r": ("r", "radius", "rho", "ρ"),
    "theta": ("theta", "θ", "phi", "φ", "angle", "azimuth"),
}


def read_points(file: FilePath, *, axisymmetric: bool | None = None) -> Floats:
    """Points (n, 2) in metres, from the columns x and y, r and z, or r and theta.

    Whether they are for an `axisymmetric` case decides which two of three coordinates are used.
    """
    table = read_table(file, most=limits.POINTS)
    found = {key: column for key, names in _NAMES.items() if (column := table.find(*names))}
    table.require_sound(*found.values())
    pair = _pair(table, found, axisymmetric)
    first, second = (found.pop(key) for key in pair)
    table.require_filled(first, second)
    across = table.in_si(first, "length")
    if pair[1] == "theta":
        angle = table.in_si(second, "angle")
        points = across[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    else:
        points = np.c_[across, table.in_si(second, "length")]
    harmless, doubtful = {}, {}
    for column in table.columns:
        if column in found.values() and not np.nan_to_num(column.values).any():
            harmless[column] = "it is zero"
        elif column is found.get("theta") and axisymmetric:
            harmless[column] = "a round magnet's field is the same at every angle"
        elif column in found.values():
            doubtful[column] = f"the field is computed in the plane of {' and '.join(pair)}"
        elif column.unit and unit_kind(column.unit) not in ("length", "angle"):
            harmless[column] = "it is no coordinate"
    also = ["z as y"] if pair[1] == "z" and axisymmetric is False else []
    table.account(
        [first, second], also=also, harmless=harmless, doubtful=doubtful, independent_rows=True
    )
    return points


def _pair(table: Table, found: dict[str, Column], axisymmetric: bool | None) -> tuple[str, str]:
    pairs = [("x", "y"), ("r", "z"), ("r", "theta"), ("x", "z"), ("r", "y")]
    if axisymmetric:
        pairs = [("r", "z"), ("x", "y"), ("x", "z"), ("r", "y")]
    elif axisymmetric is False:
        pairs.insert(1, ("r", "theta"))
    pair = next((pair for pair in pairs if set(pair) <= found.keys()), None)
    example = "r (mm),z (mm)" if axisymmetric else "x (mm),y (mm)"
    if pair is None:
        table.require_sound(*table.columns)
        names = ", ".join(f"'{column.name}'" for column in table.columns if column.name)
        wanted = "r and z" if axisymmetric else "x and y"
        raise InputError(
            f"the columns are {names}, not {wanted}" if names else "the columns have no header",
            file=table.file,
            mend=f"Begin the file with a line such as: {example}",
        )
    if axisymmetric and pair == ("x", "y") and "z" in found and found["z"].values.any():
        if found["y"].values.any():
            raise InputError(
                "either y or z may be along the axis of this round magnet",
                file=table.file,
                mend=f"Give two columns: {example}",
            )
        return "x", "z"
    return pair
