"""Points files: two columns with their units in the header, such as `x (mm),y (mm)`."""

import numpy as np

from poleshim import limits
from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError, located
from poleshim.formats.base.tables.model import Column, Table
from poleshim.formats.base.tables.table import read_table
from poleshim.formats.base.text import FilePath

_NAMES = {
    **dict.fromkeys("xyz", ()),
    "r": ("radius", "rho", "ρ"),
    "theta": ("θ", "phi", "φ", "angle", "azimuth"),
}
"""The other names of each coordinate."""


@public
def read_points(file: FilePath, *, axisymmetric: bool | None = None) -> Floats:
    """Read the points at which a field is wanted, from a text table or a workbook.

    The table has the columns x and y, r and z, or r and theta, with their units in the header.
    Any other column that may matter is warned of.

    Args:
        file: The file's path.
        axisymmetric: Whether the points are for an axisymmetric case, if that is known. Where the
            file has three coordinates, this decides which two are used.

    Returns:
        An array of shape (n, 2) with x and y, or r and z, in metres.

    Raises:
        InputError: The file cannot be read, or a coordinate, a unit or a value is missing.

    Example:
        >>> import poleshim
        >>> from pathlib import Path
        >>> _ = Path("points.csv").write_text("x (mm),y (mm)\\n0,0\\n25,5\\n")
        >>> poleshim.read_points("points.csv").tolist()
        [[0.0, 0.0], [0.025, 0.005]]
    """
    table = read_table(file, most=limits.POINTS)
    found = table.find_each(_NAMES)
    table.require_sound(*found.values())
    with located(file):
        pair = _pair(table, found, axisymmetric)
    first, second = table.used = [found[key] for key in pair]
    table.require_filled(first, second)
    across = table.in_si(first, "length")
    if pair[1] == "theta":
        angle = table.in_si(second, "angle")
        points = across[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    else:
        points = np.c_[across, table.in_si(second, "length")]
    for key, column in found.items():
        if not column.known.any():
            table.explain(column, "it is zero", harmless=True)
        elif key == "theta" and axisymmetric:
            table.explain(
                column, "a round magnet's field is the same at every angle", harmless=True
            )
        else:
            why = f"the field is computed in the plane of {' and '.join(pair)}"
            table.explain(column, why, harmless=False)
    for column in table.columns:
        if column.unit and column.kind not in ("length", "angle"):
            table.explain(column, "it is no coordinate", harmless=True)
    if pair[1] == "z" and axisymmetric is False:
        table.said.append("z as y")
    table.account(independent_rows=True)
    return points


def _pair(table: Table, found: dict[str, Column], axisymmetric: bool | None) -> tuple[str, str]:
    """The two coordinates to use, of those that were `found`."""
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
        cause = f"the columns are {names}, not {wanted}" if names else "the columns have no header"
        raise InputError(cause, mend=f"Begin the file with a line such as: {example}")
    if axisymmetric and pair == ("x", "y") and "z" in found and found["z"].values.any():
        if found["y"].values.any():
            cause = "either y or z may be along the axis of this round magnet"
            raise InputError(cause, mend=f"Give two columns: {example}")
        return "x", "z"
    return pair
