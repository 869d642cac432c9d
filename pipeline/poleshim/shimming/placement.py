"""How a map lies in the gap, and whether it lies where its shims act.

`places` are a map's points (n, 3) in metres: across the pole, along it, and above the median plane.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, warn
from poleshim.shimming.measured_map import PLANES, MeasuredMap
from poleshim.shimming.shims import Ring, Shim, Strip, listed

CLEAR = 0.9
"""Half gaps from the median plane. A probe does not come closer to the poles."""

OUT_OF_SIGHT = 3.0
"""Half gaps. This far beside a shim, a few per cent of its field are left, and no model of wide
poles knows them."""

SPECK, SMALL = (0.05, 0.01), (0.5, 0.12)
"""Shares of the half gap and of the shims' span. A map that is smaller than both shares of `SPECK`
is certainly in too small a unit, and one under `SMALL` probably is: centimetres that are headed mm
give a tenth of the span."""

SPARSE, WIDE = 2.0, 3.0
"""A map is probably in too large a unit if its points are `SPARSE` half gaps apart and it is `WIDE`
times the shims' span. It could not show a shim, whose field is about a half gap wide."""

MORE_EVEN = 0.5
"""A field is centred on the map's middle if its asymmetry about that point is under this share of
its asymmetry about the shims' centre. A larger share would warn of lopsided magnets too."""

BLIND_ANGLE = math.radians(125)
"""A wider angle without a point is not mapped. Three arms of a star, 120° apart, see all round."""

_ORIGIN = "The map's origin must be the centre of the pole: check for a bench's offset"
_UNIT = "the unit of its coordinates"


@dataclass(frozen=True)
class Frame:
    """The map's coordinate that runs through the `gap`, and in words, how that is `known`."""

    gap: str = "z"
    known: str = "assumed"

    @property
    def across(self) -> str:
        """The coordinate across the strips, which is that of θ = 0."""
        return PLANES[self.gap][0]

    @property
    def along(self) -> str:
        """The coordinate along the strips, which is that of θ = 90°."""
        return PLANES[self.gap][1]

    def places(self, measured: MeasuredMap) -> Floats:
        """The points (n, 3): across, along, and height over the median plane."""
        return measured.places[:, ["xyz".index(n) for n in PLANES[self.gap] + self.gap]]


def frame_of(measured: MeasuredMap, given: str | None = None, half_gap: float = 0.0) -> Frame:
    """The frame of a map, where the job may have `given` the gap's axis."""
    direction = given or measured.direction
    known = "as given" if given else "as the map's columns show"
    if "r" not in measured.coordinates:
        return Frame(direction, known) if direction else Frame(measured.gap_axis)
    # Circles may lie about the beam, and not about the pole's axis, if they fit in the gap.
    if direction in ("x", "y") and measured.direction != "z" and _reach(measured, "r") < half_gap:
        return Frame(direction, known) if given or "z" in measured.coordinates else Frame()
    return Frame("z", "as the axis of r")


def checked_frame(
    measured: MeasuredMap, shims: Sequence[Shim], given: str | None, half_gap: float
) -> Frame:
    """As `frame_of`, once the map and the shims are known to suit a model."""
    frame, direction = frame_of(measured, given, half_gap), measured.direction
    names = measured.coordinates.keys()
    wanted = direction if "r" in names else frame.gap
    if measured.component not in ("B", f"B{wanted}") or direction in ("r", "theta", "phi"):
        raise InputError(
            f"a model gives the field from pole to pole, not {measured.component}"
            + (f", and that of {measured.source} runs along {direction}" if direction else ""),
            mend="Choose that component, or set gap_axis",
        )
    if frame.known == "assumed" and (other := _other_reading(measured, frame, half_gap)):
        warn(
            f'{other[0]}, add gap_axis = "{other[1]}" to the [model]; if not, '
            f'gap_axis = "{frame.gap}" ends this warning.'
        )
    has_angle = names & {frame.across, frame.along, "theta"}
    for shim in shims:
        if shim.shape is None:
            cause, mend = "a model needs its place", "Give it a ring or a strip"
        elif shim.pole != "both":
            cause, mend = "a model puts each shim on both poles", "Use [[trials]] for one pole"
        elif isinstance(shim.shape, Strip) and not names & {frame.across, "r"}:
            cause = f"{measured.source} has no {frame.across}"
            mend = f"Name the coordinate across the strips {frame.across}"
        elif isinstance(shim.shape, Ring) and shim.shape.count > 1 and not has_angle:
            cause, mend = f"{measured.source} has no angle to tell sectors apart", "Add theta to it"
        else:
            continue
        raise InputError(cause, place=f"shim '{shim.name}'", mend=mend)
    return frame


def _reach(measured: MeasuredMap, name: str) -> float:
    return float(abs(measured.coordinates[name]).max())


def _other_reading(measured: MeasuredMap, frame: Frame, half_gap: float) -> tuple[str, str] | None:
    """What else the map could mean, and the gap's axis then."""
    source, varying = measured.source, set(measured.varying)
    if "r" in measured.coordinates:
        text = f"the circles of {source} are taken to lie in the median plane"
        return f"{text}. If they go round the beam", measured.direction or "y"
    if varying == {"y", "z"} and _reach(measured, "z") <= CLEAR * half_gap:
        text = f"z in {source} is taken to run from pole to pole"
        return f"{text}. If y and z both lie in the median plane", "x"
    for name in (frame.along, *[frame.across] * (len(varying) == 3)):
        if name in varying and _reach(measured, name) < half_gap:
            text = f"{name} in {source} is taken to lie in the median plane"
            return f"{text}. If it runs from pole to pole", name
    return None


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
    _check_size(measured, places, np.ptp(_box(shapes)[:, 0]), half_gap)
    apart = np.array([_distance(shape, places) for shape in shapes]) / half_gap
    middle, nearest = _middle(places), np.hypot(*places[:, :2].T).min()
    is_central = max(nearest, np.hypot(*middle)) < half_gap  # as the map of a good field is
    if _beyond(shapes, places).all() and apart.min() > OUT_OF_SIGHT and not is_central:
        raise InputError(
            f"it lies wholly beside the shims, {apart.min():.2g} half gaps from the nearest",
            file=measured.source,
            mend=f"{_ORIGIN}, and {_UNIT}",
        )
    if "r" not in measured.coordinates and _off_centre(measured, places, shapes, half_gap):
        across, along = 1e3 * middle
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


def _box(shapes: Sequence[Ring | Strip]) -> Floats:
    """The lowest and the highest corner of the box around the shims: across and along the pole."""
    ranges = [
        [(-s.outer, s.outer)] * 2
        if isinstance(s, Ring)
        else [(s.left, s.right), s.along or (-math.inf, math.inf)]
        for s in shapes
    ]
    return np.array([np.min(ranges, axis=(0, 2)), np.max(ranges, axis=(0, 2))])


def _check_size(measured: MeasuredMap, places: Floats, span: float, half_gap: float) -> None:
    """Hold the map's size against the half gap, and against the shims' `span` across the pole."""
    size = measured.extent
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
    """From a shim to the nearest point, in the median plane. A sector counts as its whole ring."""
    if isinstance(shape, Ring):
        radii = np.hypot(*places[:, :2].T)
        return float(np.abs(radii - np.clip(radii, shape.inner, shape.outer)).min())
    return float(np.hypot(*(places[:, :2] - np.clip(places[:, :2], *_box([shape]))).T).min())


def _beyond(shapes: Sequence[Ring | Strip], places: Floats) -> Flags:
    """Which points lie outside the outline of all the shims."""
    box, plane = _box(shapes), places[:, :2]
    if any(isinstance(shape, Ring) for shape in shapes):
        return np.hypot(*plane.T) > np.abs(box[:, 0]).max()
    return np.any(plane != np.clip(plane, *box), axis=1)


def _middle(places: Floats) -> Floats:
    return (places[:, :2].min(axis=0) + places[:, :2].max(axis=0)) / 2


def _off_centre(
    measured: MeasuredMap, places: Floats, shapes: Sequence[Ring | Strip], half_gap: float
) -> bool:
    """Whether the map's middle is outside the shims, or is plainly the centre of its field.

    An offset of under half of the half gap, or under 15 % of the map's size, is no sign of either.
    """
    rings = any(isinstance(shape, Ring) for shape in shapes)
    plane, middle = places[:, : 1 + rings], _middle(places)[: 1 + rings]
    centres = [0 * middle, 0 * middle + _box(shapes)[:, 0].mean()]
    offset = min(float(np.linalg.norm(middle - centre)) for centre in centres)
    if offset < max(0.15 * np.ptp(plane, axis=0).max(), 0.5 * half_gap):
        return False
    misses_origin = (np.abs(middle) > np.ptp(plane, axis=0) / 2 + 0.5 * half_gap).any()
    if misses_origin and _beyond(shapes, _middle(places)[None])[0]:
        return True

    along = np.vander(places[:, 1] / np.abs(places).max(), 0 if rings else 3)

    def asymmetry(centre: Floats) -> float:
        """What an even polynomial about the centre leaves of the field."""
        squares = ((plane - centre) ** 2).sum(axis=1)
        terms = np.c_[np.vander(squares / squares.max(), 4), along]
        return float(np.std(measured.sizes - terms @ np.linalg.lstsq(terms, measured.sizes)[0]))

    # With rings, one line of points may as well show a ring-shaped fault as the pole's centre.
    spread_out = (np.ptp(plane, axis=0) > measured.tolerance).all() and len(plane) > 8
    others = min(map(asymmetry, centres))
    return bool(spread_out and asymmetry(middle) + 3e-3 * measured.sizes.std() < MORE_EVEN * others)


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
