"""Read a shim from the rows of the saturation abacus, between which it interpolates."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.errors import ComputationError, InputError
from poleshim.estimates import Estimate

LOGARITHMIC = ("width", "height")
"""These span decades, so their logarithms are interpolated."""


@dataclass(frozen=True)
class Entry:
    """A row. `pole_radius`, in half gaps, is None for a long dipole; `side_angle` is in radians.

    `values` has the best shim's `width`, `height`, `overhang` (half gaps) and `tip field` (T), if
    the flatness was reached. It always has the `unshimmed overhang`, and the same four of the
    `analytic` shim, as in `analytic width`.
    """

    steel: str
    side_angle: float
    shape: str
    pole_radius: float | None
    flatness: float
    field: float
    values: Mapping[str, Estimate[float]]

    @property
    def reached(self) -> bool:
        """Whether some shim reaches the flatness."""
        return "width" in self.values


@dataclass(frozen=True)
class Reading:
    """The values of an `Entry` at the place asked for, and the `rows` around it.

    On a row, errors are the row's own. Between rows they reach to the farthest of them, since the
    best shim can change abruptly where its tip saturates.
    """

    values: Mapping[str, Estimate[float]]
    rows: Sequence[Entry]


def read_off(
    entries: Sequence[Entry],
    *,
    field: float,
    flatness: float,
    steel: str,
    side_angle: float,
    shape: str,
    pole_radius: float | None = None,
) -> Reading:
    """Interpolate in the field, the flatness's logarithm and the pole's curvature. Raises
    `InputError` outside the rows, and `ComputationError` beside one that no shim reaches."""
    rows = [entry for entry in entries if (entry.pole_radius is None) == (pole_radius is None)]
    rows = _matching(rows, "steel", steel, lambda entry: entry.steel)
    rows = _matching(rows, "shape", shape, lambda entry: entry.shape)
    rows = _matching(rows, "side angle", _degrees(side_angle), lambda e: _degrees(e.side_angle))
    weights = _shares(rows, "field", field, lambda value: value, " T")
    weights *= _shares(rows, "flatness", flatness, math.log, "")
    if pole_radius is not None:
        weights *= _shares(rows, "pole_radius", pole_radius, lambda r: 1 / r, " half gaps")
    near = [row for row, weight in zip(rows, weights, strict=True) if weight]
    if missed := [row for row in near if not row.reached]:
        raise ComputationError(
            f"no {shape} shim reaches ±{missed[0].flatness:g} at {missed[0].field:g} T in the "
            "reference magnet. `poleshim design` can also change the pole's width and its face"
        )
    values = {
        name: _blend([row.values[name] for row in near], weights[weights > 0], name)
        for name in near[0].values
    }
    return Reading(values, near)


def _degrees(angle: float) -> str:
    return f"{math.degrees(angle):.4g}deg"


def _matching(
    rows: Sequence[Entry], name: str, wanted: str, key: Callable[[Entry], str]
) -> list[Entry]:
    if found := [row for row in rows if key(row) == wanted]:
        return found
    known = ", ".join(dict.fromkeys(map(key, rows)))
    raise InputError(
        f"the table has no rows for '{wanted}'",
        place=name,
        mend=f"Use one of: {known}; or run `poleshim design`",
    )


def _shares(
    rows: Sequence[Entry], name: str, wanted: float, scale: Callable[[float], float], unit: str
) -> np.ndarray:
    """Each row's weight in a linear interpolation along one axis."""
    places = [getattr(row, name) for row in rows]
    grid = sorted(set(places))
    wanted = next((node for node in grid if math.isclose(node, wanted, rel_tol=1e-6)), wanted)
    if not grid[0] <= wanted <= grid[-1]:
        raise InputError(
            f"{wanted:g}{unit} is outside the table, which runs from {grid[0]:g} to "
            f"{grid[-1]:g}{unit}",
            place=name.replace("_", " "),
            mend="Run `poleshim design` instead",
        )
    nodes = np.sort([scale(node) for node in grid])
    return np.array([np.interp(scale(wanted), nodes, nodes == scale(place)) for place in places])


def _blend(cells: Sequence[Estimate[float]], weights: np.ndarray, name: str) -> Estimate[float]:
    if len(cells) == 1:
        return cells[0]
    values = np.array([cell.value for cell in cells])
    value = float(weights @ values)
    if name in LOGARITHMIC:
        value = math.exp(weights @ np.log(values))
    return Estimate(value, max(abs(cell.value - value) + cell.error for cell in cells))
