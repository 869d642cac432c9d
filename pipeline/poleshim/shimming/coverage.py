"""Whether a map lies where its shims act. `places` are across, along and height, in metres."""

import math
from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, warn
from poleshim.shimming.frame import CLEAR, Frame
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.shims import Ring, Shim, Strip, listed

OUT_OF_SIGHT = 3.0
"""Half gaps. This far beside a shim, a few per cent of its field are left, and no model of wide
poles knows them."""

SPECK, SMALL = (0.05, 0.01), (0.5, 0.12)
"""A map that is less than these shares of the half gap and of the shims' span is certainly, or
probably, in too small a unit. A tenth is what centimetres headed mm give."""

SPARSE, WIDE = 2.0, 3.0
"""A map whose points are so many half gaps apart, over so many times the shims' span, is probably
in too large a unit: a shim's field is about a half gap wide."""

PLAINLY = 0.5
"""A field is centred on a point if it is this much more even about it than about any other."""

BLIND_ANGLE = math.radians(125)
"""Three arms of a star still see all round."""

_ORIGIN = "The map's origin must be the centre of the pole: check for a bench's offset"
_UNIT = "the unit of its coordinates"


def check_clearance(measured: MeasuredMap, frame: Frame, half_gap: float) -> None:
    """Refuse points in or at flat poles."""
    if len(close := np.flatnonzero(np.abs(frame.places(measured)[:, 2]) > CLEAR * half_gap)):
        raise InputError(
            f"these points are at or beyond the poles, with {frame.gap} from pole to pole: "
            + measured.named(close, 3),
            file=measured.source,
            mend=f"Check half_gap, gap_axis, the map's origin and {_UNIT}, or narrow the [region]",
        )


def check_place(
    measured: MeasuredMap, frame: Frame, shims: Sequence[Shim], half_gap: float
) -> None:
    """Refuse a map that cannot be where it says, and warn of one that probably is not."""
    places, shapes = frame.places(measured), [shim.shape for shim in shims if shim.shape]
    _check_size(measured, places, shapes, half_gap)
    apart = np.array([_distance(shape, places) for shape in shapes]) / half_gap
    outside = all(_beyond(shapes, places))
    if outside and apart.min() > OUT_OF_SIGHT and not _about_origin(places, half_gap):
        raise InputError(
            f"it lies wholly beside the shims, {apart.min():.2g} half gaps from the nearest",
            file=measured.source,
            mend=f"{_ORIGIN}, and {_UNIT}",
        )
    if "r" not in measured.coordinates and _off_centre(measured, places, shapes, half_gap):
        across, along = 1e3 * _middle(places)
        warn(
            f"{measured.source}: its middle, at {frame.across} = {across:.4g} mm and "
            f"{frame.along} = {along:.4g} mm, is far from that of the shims. {_ORIGIN}."
        )
    free = np.array([shim.is_free for shim in shims])
    names = [shim.name for shim in shims]
    if (far := free & (apart > OUT_OF_SIGHT)).any():
        warn(
            f"{measured.source} has no point within {OUT_OF_SIGHT:g} half gaps of "
            f"{listed(names, far)}, so it says little of them. Check its origin and {_UNIT}, or "
            "make them fixed."
        )
    elif (blind := free & _unmapped(shapes, places, measured.tolerance)).any():
        warn(
            f"{measured.source} covers only part of the pole, and no symmetry is assumed: "
            f"{listed(names, blind)} lie outside it, and may spoil the field there. Map that side "
            f"too, or make them fixed; check its origin and {_UNIT}."
        )


def _ends(shapes: Sequence[Ring | Strip]) -> tuple[float, float]:
    """From where to where the shims reach, across the pole."""
    ends = [(-s.outer, s.outer) if isinstance(s, Ring) else (s.left, s.right) for s in shapes]
    return float(np.min(ends)), float(np.max(ends))


def _check_size(
    measured: MeasuredMap, places: Floats, shapes: Sequence[Ring | Strip], half_gap: float
) -> None:
    size, span = float(np.ptp(places, axis=0).max()), float(np.ptp(_ends(shapes)))
    cause = f"it is {1e3 * size:.3g} mm across, in a half gap of {1e3 * half_gap:.4g} mm"
    mend = f"Check {_UNIT} and the job's length_unit"
    if size < SPECK[0] * half_gap and size < SPECK[1] * max(span, 2 * half_gap):
        raise InputError(cause, file=measured.source, mend=f"{mend}: are metres headed mm?")
    if size < SMALL[0] * half_gap and size < SMALL[1] * span:
        warn(f"{measured.source}: {cause}, and the shims span {1e3 * span:.4g} mm. {mend}.")
    elif np.ptp(places[:, 0]) > WIDE * span and measured.pitch > SPARSE * half_gap:
        warn(
            f"{measured.source}: {cause}, and its points are too far apart to show a shim. {mend}."
        )


def _distance(shape: Ring | Strip, places: Floats) -> float:
    """From the nearest point, in the median plane. A sector counts as its whole ring."""

    def off(values: Floats, ends: Sequence[float]) -> Floats:
        return values - np.clip(values, ends[0], ends[1])

    if isinstance(shape, Ring):
        return float(np.abs(off(np.hypot(*places[:, :2].T), (shape.inner, shape.outer))).min())
    along = off(places[:, 1], shape.along or (-math.inf, math.inf))
    return float(np.hypot(off(places[:, 0], (shape.left, shape.right)), along).min())


def _beyond(shapes: Sequence[Ring | Strip], places: Floats) -> Flags:
    """Which points lie outside the outline of all the shims."""
    left, right = _ends(shapes)
    if any(isinstance(shape, Ring) for shape in shapes):
        return np.hypot(*places[:, :2].T) > max(-left, right)
    ends = [s.along or (-math.inf, math.inf) for s in shapes if isinstance(s, Strip)]
    x, y = places[:, :2].T
    return (x < left) | (x > right) | (y < np.min(ends)) | (y > np.max(ends))


def _middle(places: Floats) -> Floats:
    return (places[:, :2].min(axis=0) + places[:, :2].max(axis=0)) / 2


def _about_origin(places: Floats, half_gap: float) -> bool:
    """Whether a map is where a central one would be, and not far out all round."""
    nearest = np.hypot(*places[:, :2].T).min()
    return bool(nearest < half_gap and np.hypot(*_middle(places)) < half_gap)


def _off_centre(
    measured: MeasuredMap, places: Floats, shapes: Sequence[Ring | Strip], half_gap: float
) -> bool:
    """Whether the map's middle is outside the shims, or is plainly the centre of its field."""
    rings = any(isinstance(shape, Ring) for shape in shapes)
    plane, middle = places[:, : 1 + rings], _middle(places)[: 1 + rings]
    centres = [0 * middle, 0 * middle + np.mean(_ends(shapes))]
    offset = min(float(np.linalg.norm(middle - centre)) for centre in centres)
    if offset < max(0.15 * np.ptp(plane, axis=0).max(), 0.5 * half_gap):
        return False
    misses_origin = (np.abs(middle) > np.ptp(plane, axis=0) / 2 + 0.5 * half_gap).any()
    if misses_origin and _beyond(shapes, _middle(places)[None])[0]:
        return True

    along = np.vander(places[:, 1] / np.abs(places).max(), 0 if rings else 3)

    def asymmetry(centre: Floats) -> float:
        squares = ((plane - centre) ** 2).sum(axis=1)
        terms = np.c_[np.vander(squares / squares.max(), 4), along]
        return float(np.std(measured.sizes - terms @ np.linalg.lstsq(terms, measured.sizes)[0]))

    # With rings, one line of points may as well show a ring-shaped fault as the pole's centre.
    spread_out = (np.ptp(plane, axis=0) > measured.tolerance).all() and len(plane) > 8
    others = min(map(asymmetry, centres))
    return bool(spread_out and asymmetry(middle) + 3e-3 * measured.sizes.std() < PLAINLY * others)


def _unmapped(shapes: Sequence[Ring | Strip], places: Floats, tolerance: float) -> Flags:
    """The sectors and strips on a side of the pole where the map has no point."""
    x, y = places[:, :2].T
    angles = np.sort(np.arctan2(y, x)[np.hypot(x, y) > tolerance] % math.tau)
    angles = angles if len(angles) else np.zeros(1)
    gaps = np.diff(angles, append=angles[0] + math.tau)
    blind = [(start, gap) for start, gap in zip(angles, gaps, strict=True) if gap > BLIND_ANGLE]

    def unmapped(shape: Ring | Strip) -> bool:
        if isinstance(shape, Strip):
            half_map = min(abs(x.min()), abs(x.max())) < 0.1 * np.ptp(x)
            return half_map and max(shape.left * x.mean(), shape.right * x.mean()) <= 0
        middle, half = sum(shape.angles) / 2, math.pi / shape.count
        return shape.count > 1 and any(
            0.9 * half < (middle - start) % math.tau < gap - 0.9 * half for start, gap in blind
        )

    return np.array([unmapped(shape) for shape in shapes])
