"""Field maps on a regular grid, as CSV or as openPMD."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from poleshim import limits
from poleshim.arguments import public
from poleshim.errors import InputError, warn
from poleshim.formats.base.output import output_file
from poleshim.formats.base.text import FilePath
from poleshim.geometry import Case
from poleshim.quality.grid import Grid

OPENPMD_SUFFIXES = (".h5", ".hdf5")

_FIRST_ROW = "Many readers take the first row of a cylindrical openPMD map for the axis"


@public
def write_grid(grid: Grid, file: FilePath, *, length: float | None = None) -> None:
    """Write a field on a grid for a tracking code, with the error at each point.

    Args:
        grid: What `field_grid` returns.
        file: A .csv, or an .h5 for openPMD. For openPMD, start a round magnet's radii at 0.
        length: Only for an openPMD map of a planar magnet without `z`: the length along the beam
            over which the field is the same, in metres.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> poleshim.write_grid(poleshim.field_grid(magnet, [0, 0.01], [0]), "grid.csv")
        >>> from pathlib import Path
        >>> Path("grid.csv").read_text().splitlines()[0]
        'x (m),y (m),Bx (T),By (T),error (T)'
    """
    check_grid_file(file, grid.case.axisymmetric, length, has_z=grid.z is not None)
    with output_file(file) as path:
        if path.suffix.lower() in OPENPMD_SUFFIXES:
            from poleshim.formats.outputs.openpmd import openpmd_bytes

            if grid.case.axisymmetric and grid.x[0] > 0:
                warn(
                    f"{file} starts at r = {1e3 * grid.x[0]:g} mm. {_FIRST_ROW}, and then get a "
                    "wrong field. For them, start the radii at 0"
                )
            path.write_bytes(openpmd_bytes(grid, length or 0.0))
        else:
            _write_csv(grid, path)


def radii_for(file: FilePath, case: Case, x: Sequence[float], rows: int) -> Sequence[float]:
    """The `x` to solve for. For an openPMD map of a round magnet, the radii are continued inward to
    the axis, if their steps meet it and the grid, with its `rows` of y, stays within the limit."""
    cylindrical = case.axisymmetric and Path(file).suffix.lower() in OPENPMD_SUFFIXES
    if not cylindrical or case.domain.bounds[0][0] > 0 or not 0 < min(x) < max(x):
        return x
    step = (max(x) - min(x)) / (len(x) - 1)
    added = round(min(x) / step)
    radii = step * np.arange(min(added + len(x), limits.POINTS // rows))
    if len(radii) < added + len(x) or not np.allclose(radii[added:], sorted(x), rtol=1e-9, atol=0):
        return x
    warn(f"{_FIRST_ROW}, so {added:,} radii from 0 are added in front of the {len(x):,} asked for")
    return radii.tolist()


def check_grid_file(
    file: FilePath, axisymmetric: bool, length: float | None, *, has_z: bool
) -> None:
    """Refuse what `write_grid` would, before anything is solved."""
    suffix = Path(file).suffix.lower()
    if suffix not in (".csv", *OPENPMD_SUFFIXES):
        raise InputError("its kind is not known", file=file, mend="End it in .csv or .h5")
    if has_z and axisymmetric:
        cause = "a round magnet's map has two axes: x is its radius, and y runs along its axis"
        raise InputError(cause, file=file, mend="Leave out --z")
    if has_z and length is not None:
        cause = "a map along z has the length of its grid"
        raise InputError(cause, file=file, mend="Leave out the length")
    needed = suffix != ".csv" and not (axisymmetric or has_z)
    if needed and not (length is not None and 0 < length < math.inf):
        cause = "an openPMD map of a planar magnet needs a length along the beam"
        raise InputError(cause, file=file, mend="Give one, as in --length 1m")
    if length is not None and not needed:
        cause = "only an openPMD map of a planar magnet has a length"
        raise InputError(cause, file=file, mend="Leave it out")


def _write_csv(grid: Grid, path: Path) -> None:
    """Fields get one digit more than the smallest error has, so that rounding adds to no error."""
    axes = grid.axes
    decimals = 1 - math.floor(math.log10(max(grid.error.min(), 1e-14)))
    points = np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1).reshape(-1, len(axes))
    b = np.round(grid.b.reshape(points.shape), decimals) + 0.0
    step = 10.0 ** (np.floor(np.log10(np.maximum(grid.error.ravel(), 1e-300))) - 1)
    error = np.ceil(grid.error.ravel() / step) * step  # rounded up, so that it stays a bound
    header = ",".join([*(f"{a} (m)" for a in axes), *(f"B{a} (T)" for a in axes), "error (T)"])
    forms = ["%.12g"] * len(axes) + [f"%.{max(decimals, 0)}f"] * len(axes) + ["%.2g"]
    np.savetxt(path, np.c_[points, b, error], forms, ",", header=header, comments="")
