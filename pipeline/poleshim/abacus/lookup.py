"""Read a shim from the rows of the saturation abacus, between which it interpolates."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.design.specification import LOWEST, NARROWEST, TALLEST
from poleshim.errors import ComputationError, InputError, warn
from poleshim.estimates import Estimate
from poleshim.rounding import brief

LOGARITHMIC = ("width", "height")
"""These span decades, so their logarithms are interpolated."""

BLANK = "no shim holds this flatness over two thirds of a half gap"
"""The one reason for which a row has no best shim."""


@dataclass(frozen=True)
class AbacusEntry:
    """A row. `pole_radius`, in half gaps, is None for a long dipole; `side_angle` is in radians.

    `values` has the best shim's `width`, `height`, `overhang` (half gaps) and `tip field` (T), if
    the flatness was reached. It always has the `unshimmed overhang`, and the same four of the
    `analytic` shim, as in `analytic width`. The best shim's ripple takes the share `band` of the
    flatness. With `ends_on_rise`, the good field ends where the field rises under the flat face.
    """

    steel: str
    side_angle: float
    shape: str
    pole_radius: float | None
    flatness: float
    field: float
    values: Mapping[str, Estimate[float]]
    band: float | None = None
    ends_on_rise: bool = False

    @property
    def reached(self) -> bool:
        """Whether some shim holds the flatness over a useful width."""
        return "width" in self.values

    @property
    def place(self) -> str:
        """Where in its table the row is."""
        radius = f", radius {self.pole_radius:g}" if self.pole_radius else ""
        return f"{self.field:g} T, ±{self.flatness:g}{radius}"


@dataclass(frozen=True)
class AbacusReading:
    """A shim from the abacus. Lengths are in half gaps.

    On a row of the table, errors are the row's own. Between rows they reach to the farthest of
    them, since the best shim can change abruptly where its tip saturates.

    Attributes:
        values: `Estimate`s of the best shim's `width`, `height`, `overhang` and `tip field` (T);
            of the same for the analytic shim, as in `analytic width`; and of the
            `unshimmed overhang`.
        rows: The rows of the table that it was read from.
        half_gap: In metres, if it was given.
    """

    values: Mapping[str, Estimate[float]]
    rows: Sequence[AbacusEntry]
    half_gap: float | None = None

    def __repr__(self) -> str:
        return brief(self, **{name: self.values[name] for name in ("width", "height", "overhang")})

    @property
    def limits_met(self) -> dict[str, str]:
        """`smallest` or `largest`, for each size of the shim that is on the search's limit."""
        limits = (
            ("width", "smallest", NARROWEST),
            ("height", "smallest", LOWEST),
            ("height", "largest", TALLEST),
        )
        return {
            name: end for name, end, limit in limits if math.isclose(self.values[name].value, limit)
        }


def read_off(
    entries: Sequence[AbacusEntry],
    *,
    field: float,
    flatness: float,
    steel: str,
    side_angle: float,
    shape: str,
    pole_radius: float | None = None,
) -> AbacusReading:
    """Interpolate in the field, the flatness's logarithm and the pole's curvature. Raises
    `InputError` outside the rows, and `ComputationError` beside a blank one."""
    rows = [entry for entry in entries if (entry.pole_radius is None) == (pole_radius is None)]
    rows = _matching(rows, "steel", steel, lambda entry: entry.steel)
    rows = _matching(rows, "shape", shape, lambda entry: entry.shape)
    rows = _matching(rows, "side angle", _degrees(side_angle), lambda e: _degrees(e.side_angle))
    weights = _shares(rows, "field", field, lambda value: value, " T")
    weights *= _shares(rows, "flatness", flatness, math.log, "")
    if pole_radius is not None:
        weights *= _shares(rows, "pole_radius", pole_radius, lambda r: 1 / r, " half gaps")
    near = [row for row, weight in zip(rows, weights, strict=True) if weight]
    where = "the request lies beside" if len(near) > 1 else "the request is"
    if missed := [row for row in near if not row.reached]:
        raise ComputationError(
            f"{where} the row for {missed[0].place}, where {BLANK}. `poleshim design` can also "
            "change the pole's width and its face"
        )
    if rising := [row for row in near if row.ends_on_rise]:
        warn(
            f"{where} the row for {rising[0].place}, where the field rises past the flatness under "
            "the flat face. No edge shim mends that, but `poleshim design --shape free-form` may"
        )
    values = {
        name: _blend([row.values[name] for row in near], weights[weights > 0], name)
        for name in near[0].values
    }
    return AbacusReading(values, near)


def _degrees(angle: float) -> str:
    return f"{math.degrees(angle):.4g}deg"


def _matching(
    rows: Sequence[AbacusEntry], name: str, wanted: str, key: Callable[[AbacusEntry], str]
) -> list[AbacusEntry]:
    if found := [row for row in rows if key(row) == wanted]:
        return found
    known = ", ".join(dict.fromkeys(map(key, rows)))
    raise InputError(
        f"the table has no rows for '{wanted}'",
        place=name,
        mend=f"Use one of: {known}; or run `poleshim design`",
    )


def _shares(
    rows: Sequence[AbacusEntry],
    name: str,
    wanted: float,
    scale: Callable[[float], float],
    unit: str,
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
