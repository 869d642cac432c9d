"""Points files: two columns with their units in the header, such as `x (mm),y (mm)`."""

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.formats.tables import read_table
from poleshim.formats.text import FilePath


def read_points(file: FilePath) -> Floats:
    """Points (n, 2) in metres, from the columns x and y, or r and z."""
    table = read_table(file, most=limits.POINTS)
    across = table.find("x", "r", "radius", "rho")
    up = table.find("y", "z")
    if across is None or up is None:
        names = ", ".join(f"'{column.name}'" for column in table.columns if column.name)
        raise InputError(
            f"the columns are {names}, not x and y" if names else "the columns have no header",
            file=file,
            mend="Begin the file with a line such as: x (mm),y (mm)",
        )
    table.require_filled(across, up)
    return np.c_[table.in_si(across, "length"), table.in_si(up, "length")]
