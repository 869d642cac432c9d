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

BUILDABLE_LOGARITHMIC = ("height",)
"""Among shims that act alike and do not saturate, the width is linear in the height's logarithm."""

BLANK = "no shim holds this flatness over two thirds of a half gap"
"""The one reason for which a row of the exact abacus has no best shim."""

SAGS = "no shim can be built: none that is tall enough to cut helps enough in its worst build"
RISES = "no shim can be built: the field rises too far under the flat face"
"""The reasons for which a row of the buildable abacus has none."""

WIDEST_STEP, STEEPEST_STEP = 0.7, 2.5
"""Buildable rows are interpolated only if their widths differ by at most so many half gaps, and
their heights by at most this factor. From a factor of 2.7, the worst build has overshot."""


@dataclass(frozen=True)
class AbacusEntry:
    """A row. `pole_radius`, in half gaps, is None for a long dipole; `side_angle` is in radians.

    `values` has the best shim's `width`, `height`, `overhang` (half gaps) and `tip field` (T), if
    the flatness was reached. It always has the `unshimmed overhang`, and the same four of the
    `analytic` shim, as in `analytic width`. The best shim's ripple takes the share `band` of the
    flatness. With `ends_on_rise`, the good field ends where the field rises under the flat face.

    A buildable row bears an error of ± `machining` (half gaps) in the shim's width and height, and
    of the share ± `steel_spread` in the steel. Its overhangs are those of the worst build, and it
    has no tip field and no analytic shim. `obstacle` says why a row has no shim, if it has none.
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
    machining: float = 0.0
    steel_spread: float = 0.0
    obstacle: str = BLANK

    @property
    def buildable(self) -> bool:
        """Whether the row allows for a workshop's errors."""
        return self.machining > 0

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
            `unshimmed overhang`. A buildable shim has no tip field and no analytic rival, and its
            overhangs are those of the worst build.
        rows: The rows of the table that it was read from.
        half_gap: In metres, if it was given.
        table: The name of the table's file.
    """

    values: Mapping[str, Estimate[float]]
    rows: Sequence[AbacusEntry]
    half_gap: float | None = None
    table: str = ""

    def __repr__(self) -> str:
        return brief(self, **{name: self.values[name] for name in ("width", "height", "overhang")})

    @property
    def buildable(self) -> bool:
        """Whether the shim allows for a workshop's errors."""
        return all(row.buildable for row in self.rows)

    @property
    def machining(self) -> float:
        """The ± error in half gaps that its width and height may have; 0 in the exact abacus."""
        return min(row.machining for row in self.rows)

    @property
    def steel_spread(self) -> float:
        """The ± share by which the steel's polarisation may be off; 0 in the exact abacus."""
        return min(row.steel_spread for row in self.rows)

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
    `InputError` outside the rows, and `ComputationError` beside a blank one, or between buildable
    rows that differ too much."""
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
            f"{where} the row for {missed[0].place}, where {missed[0].obstacle}. Without a shim, "
            f"its overhang is {missed[0].values['unshimmed overhang'].value:.2f} half gaps. "
            "`poleshim design` can also change the pole's width and its face"
        )
    if near[0].buildable:
        _require_alike(near)
    if rising := [row for row in near if row.ends_on_rise]:
        warn(
            f"{where} the row for {rising[0].place}, where the field rises past the flatness under "
            "the flat face. No edge shim mends that, but `poleshim design --shape free-form` may"
        )
    logarithmic = BUILDABLE_LOGARITHMIC if near[0].buildable else LOGARITHMIC
    values = {
        name: _blend([row.values[name] for row in near], weights[weights > 0], name in logarithmic)
        for name in near[0].values
    }
    return AbacusReading(values, near)


def _require_alike(near: Sequence[AbacusEntry]) -> None:
    widths, heights = ([row.values[name].value for row in near] for name in ("width", "height"))
    if max(widths) - min(widths) > WIDEST_STEP or max(heights) > STEEPEST_STEP * min(heights):
        first, last = (near[widths.index(end(widths))] for end in (min, max))
        raise ComputationError(
            f"the shim changes too fast to be read between the rows for {first.place} and "
            f"{last.place}: its width goes from {min(widths):.2f} to {max(widths):.2f} half gaps. "
            "Ask for one of these rows, or run `poleshim design --machining`"
        )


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


def _blend(
    cells: Sequence[Estimate[float]], weights: np.ndarray, logarithm: bool
) -> Estimate[float]:
    if len(cells) == 1:
        return cells[0]
    values = np.array([cell.value for cell in cells])
    value = float(weights @ values)
    if logarithm:
        value = math.exp(weights @ np.log(values))
    return Estimate(value, max(abs(cell.value - value) + cell.error for cell in cells))
