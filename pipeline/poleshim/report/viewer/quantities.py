"""What the viewer can colour a field map by."""

import math
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError
from poleshim.quality.field_map import FieldMap
from poleshim.report.viewer.surfaces import Surfaces, in_space

DEVIATION_LIMIT = 1e-3
"""The default end of the deviation's scale. It makes each band one unit, 1e-4, wide."""

SOLID_DEVIATION_LIMIT = 5e-2
"""The same for a three-dimensional map, whose points have errors of a few thousandths of B0."""

DEVIATION_BANDS = 21
"""One band is centred on zero, and ten lie on each side of it."""

OUTLIER_SHARE = 1e-3
"""The share of the area in sight that may lie beyond the end of a scale. The field at a sharp
corner has no bound, and a scale that reached it would leave all else in one colour."""

SURFACE_SHARE = 1e-2
"""The same on the surface of a solid, where each sharp corner is a whole edge."""


@dataclass(frozen=True, eq=False)
class Colouring:
    """The `values` at a map's points, the triangles that are `painted` by them, and their scale.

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
        """Whether the colours are dark everywhere, so that lines on them must be light."""
        return self.colours != "coolwarm" and bool(self.painted.all())


def colouring(drawing: Surfaces, name: str, limit: float | None, seen: Flags) -> Colouring:
    """One quantity, on a scale that ends at `limit` or else suits the `seen` triangles."""
    if limit is not None and not 0 < limit < math.inf:
        raise InputError(f"the limit {limit:g} is not a positive number")
    field, everywhere = drawing.field, np.ones_like(seen)
    if name == "deviation":
        usual = SOLID_DEVIATION_LIMIT if field.b.shape[1] == 3 else DEVIATION_LIMIT
        return _deviation(drawing, limit or usual, seen)
    if name == "saturation":
        return _saturation(field, limit or 1.0)
    if name == "mu-r":
        return _permeability(drawing, limit)
    if name == "error":
        top = limit or 10.0 ** math.ceil(math.log10(_top(field, field.error, seen)))
        values = np.maximum(field.error, 1e-30)
        label, limits = "The estimate of the field's error", (1e-6 * top, top)
        return Colouring("error (T)", label, values, everywhere, limits, "magma", 12, True)
    if name == "b":
        top = limit or _top(field, np.maximum(drawing.size, field.legend.central_field), seen)
        return Colouring("|B| (T)", "Flux density", drawing.size, everywhere, (0, top))
    axis = ("bx", "by", "bz").index(name)
    letter, values = ("rz" if field.legend.axisymmetric else "xyz")[axis], field.b[:, axis]
    top = limit or _top(field, np.abs(values), seen)
    label = f"Flux density along {letter}"
    return Colouring(f"B{letter} (T)", label, values, everywhere, (-top, top), "coolwarm")


def _saturation(field: FieldMap, limit: float) -> Colouring:
    if not field.saturation.any():
        raise InputError("the map has no steel that saturates", mend="Look at b or mu-r")
    steel = np.isin(field.region, field.region[field.saturation[field.triangles[:, 0]] > 0])
    label = "Saturation: the polarisation J = B − μ0 H over its limit Js"
    return Colouring("J/Js", label, field.saturation, steel, (0, limit), "RdPu", 20)


def _permeability(drawing: Surfaces, limit: float | None) -> Colouring:
    mu_r, iron = drawing.field.mu_r, drawing.iron
    if not iron.any():
        raise InputError("the map has no iron", mend="Look at b")
    if limit is not None and limit <= 1:
        raise InputError(f"the limit {limit:g} is not above μr = 1")
    top = limit or 10.0 ** max(1, math.ceil(math.log10(mu_r.max()) - 1e-6))
    label = "Relative permeability, B/(μ0 H)"
    return Colouring("μr", label, mu_r, iron, (1, top), "turbo_r", logarithmic=True)


def _deviation(drawing: Surfaces, limit: float, seen: Flags) -> Colouring:
    """|B|/B0 − 1 in the air, left blank where its error could put it in another band."""
    field, free, central = drawing.field, ~drawing.solid, drawing.field.legend.central_field
    if not central:
        raise InputError(
            "there is no B0 to deviate from: the centre has no field, or is not in free space",
            mend="Look at b, or set the case's centre",
        )
    deviation, error = drawing.size / central - 1, field.error / central
    band = 2 * limit / (DEVIATION_BANDS - 1)
    # Where the field is steep, an error of a band only moves a contour within its triangle.
    corners, worst = deviation[field.triangles], error[field.triangles].max(axis=1)
    doubtful = worst > np.maximum(band, np.ptp(corners, axis=1))
    doubtful &= np.abs(corners).min(axis=1) - worst < limit
    label = f"|B|/B0 − 1 in bands of {band:g}"
    if (doubtful & free & seen).any():
        label += ", blank where the error is larger"
    end = 1e4 * (limit + band / 2)
    scale = Colouring("units of 1e-4", label, 1e4 * deviation, free & ~doubtful, (-end, end))
    return replace(scale, colours="coolwarm", bands=DEVIATION_BANDS, beyond=("#27307c", "#70001a"))


def _top(field: FieldMap, values: Floats, seen: Flags) -> float:
    """A round number that nearly all the `values` in sight are under."""
    triangles = field.triangles[seen] if seen.any() else field.triangles
    a, b, c = in_space(field.points)[triangles.T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    highest = values[triangles].max(axis=1)
    share = SURFACE_SHARE if field.points.shape[1] == 3 else OUTLIER_SHARE
    top = float(np.quantile(highest, 1 - share, weights=areas, method="inverted_cdf"))
    if not top > 1e-30:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(top))
    return decade * next(s for s in (1, 1.2, 1.6, 2, 2.4, 3, 4, 6, 8, 10) if s * decade >= top)
