"""What the viewer can colour a field map by."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError
from poleshim.quality.field_map import FieldMap

QuantityName: TypeAlias = Literal["b", "bx", "by", "mu-r", "saturation", "deviation", "error"]

DEVIATION_LIMIT = 1e-3
DEVIATION_BANDS = 21
"""One band is centred on zero, and ten lie on each side of it."""

OUTLIER_SHARE = 1e-3
"""The field at a sharp corner has no bound: the scale ends at what this share of area exceeds."""


@dataclass(frozen=True, eq=False)
class Colouring:
    """`values` at a map's points, the triangles that are `painted` by them, and the scale.

    `symbol` heads the scale and `label` explains it. Values off the scale take the colours of its
    ends, or those of `beyond`.
    """

    symbol: str
    label: str
    values: Floats
    painted: Flags
    limits: tuple[float, float]
    colours: str = "viridis"
    bands: int = 256
    logarithmic: bool = False
    beyond: tuple[str, str] | None = None

    @property
    def dark(self) -> bool:
        """Whether light lines show best on it."""
        return self.colours != "coolwarm" and bool(self.painted.all())


def in_iron(field: FieldMap) -> Flags:
    """Which triangles are magnetic."""
    return np.array([*(part.magnetic for part in field.legend.parts), False])[field.region]


def in_coils(field: FieldMap) -> Flags:
    """Which triangles carry a current and are not magnetic."""
    coils = [bool(part.ampere_turns) and not part.magnetic for part in field.legend.parts]
    return np.array([*coils, False])[field.region]


def colouring(field: FieldMap, name: QuantityName, limit: float | None, seen: Flags) -> Colouring:
    """One quantity, on a scale that ends at `limit` or else suits the `seen` triangles."""
    if limit is not None and not 0 < limit < math.inf:
        raise InputError(f"the limit {limit:g} is not a positive number")
    everywhere = np.ones(len(field.triangles), bool)
    if name == "deviation":
        return _deviation(field, limit or DEVIATION_LIMIT, seen)
    if name in ("mu-r", "saturation"):
        return _material(field, name, limit)
    if name == "error":
        top = limit or 10.0 ** math.ceil(math.log10(_top(field, field.error, seen)))
        values = np.maximum(field.error, 1e-30)
        label, limits = "The estimate of the field's error", (1e-6 * top, top)
        return Colouring("error (T)", label, values, everywhere, limits, "magma", 12, True)
    if name == "b":
        size = np.hypot(*field.b.T)
        top = limit or _top(field, np.maximum(size, field.legend.central_field), seen)
        return Colouring("|B| (T)", "Flux density", size, everywhere, (0, top))
    axis = ("bx", "by").index(name)
    letter, values = ("rz" if field.legend.axisymmetric else "xy")[axis], field.b[:, axis]
    top = limit or _top(field, np.abs(values), seen)
    label = f"Flux density along {letter}"
    return Colouring(f"B{letter} (T)", label, values, everywhere, (-top, top), "coolwarm")


def _material(field: FieldMap, name: QuantityName, limit: float | None) -> Colouring:
    iron = in_iron(field)
    if name == "saturation":
        if not field.saturation.any():
            raise InputError("the map has no steel that saturates", mend="Look at b or mu-r")
        steel = np.isin(field.region, field.region[field.saturation[field.triangles[:, 0]] > 0])
        label = "Saturation: the polarisation J = B − μ0 H over its limit Js"
        return Colouring("J/Js", label, field.saturation, steel, (0, limit or 1.0), "RdPu", 20)
    if not iron.any():
        raise InputError("the map has no iron", mend="Look at b")
    if limit is not None and limit <= 1:
        raise InputError(f"the limit {limit:g} is not above μr = 1")
    top = limit or 10.0 ** max(1, math.ceil(math.log10(field.mu_r.max()) - 1e-6))
    label = "Relative permeability, B/(μ0 H)"
    return Colouring("μr", label, field.mu_r, iron, (1, top), "turbo_r", logarithmic=True)


def _deviation(field: FieldMap, limit: float, seen: Flags) -> Colouring:
    central = field.legend.central_field
    if not central:
        raise InputError(
            "there is no B0 to deviate from: the centre has no field, or is not in free space",
            mend="Look at b, or set the case's centre",
        )
    deviation, error = np.hypot(*field.b.T) / central - 1, field.error / central
    band = 2 * limit / (DEVIATION_BANDS - 1)
    # Where the field is steep, an error of a band only moves a contour within its triangle.
    corners, worst = deviation[field.triangles], error[field.triangles].max(axis=1)
    doubtful = worst > np.maximum(band, np.ptp(corners, axis=1))
    doubtful &= np.abs(corners).min(axis=1) - worst < limit
    free = ~in_iron(field) & ~in_coils(field)
    label = f"|B|/B0 − 1 in bands of {band:g}"
    if (doubtful & free & seen).any():
        label += ", blank where the error is larger"
    end = 1e4 * (limit + band / 2)
    scale = Colouring("units of 1e-4", label, 1e4 * deviation, free & ~doubtful, (-end, end))
    return replace(scale, colours="coolwarm", bands=DEVIATION_BANDS, beyond=("#27307c", "#70001a"))


def _top(field: FieldMap, values: Floats, seen: Flags) -> float:
    """A round number that nearly all the `values` in sight are under."""
    triangles = field.triangles[seen] if seen.any() else field.triangles
    a, b = (field.points[triangles[:, k]] - field.points[triangles[:, 0]] for k in (1, 2))
    areas = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
    highest = values[triangles].max(axis=1)
    top = float(np.quantile(highest, 1 - OUTLIER_SHARE, weights=areas, method="inverted_cdf"))
    if not top > 1e-30:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(top))
    return decade * next(s for s in (1, 1.2, 1.6, 2, 2.4, 3, 4, 6, 8, 10) if s * decade >= top)
