"""Bring other maps to the points of the one that is corrected."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree, QhullError

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, warn
from poleshim.shimming.measured_map import JITTER, SAME_PLACE, MeasuredMap
from poleshim.shimming.plausibility import check_like

SHARED = 0.75
"""A map must have this share of the base map's points. One that lacks more is likely to be another
scan, and not the same one with dropouts."""

SHIFTED = 0.05
"""Points that are all moved by more than this share of the pitch are other points. Random scatter
averages out over a map, so this is well under `JITTER`."""

MISPLACED = 0.05
"""The scatter of the probe's positions may account for this share of a trial's change of field
without a warning. The response, and so the shim, may then be off by as much."""

COARSE = 8.0
"""A target that is this many times larger than the map, and has hardly a point on it, is likely to
be in another unit. Centimetres taken for millimetres give ten, and inches twenty-five."""


def on_shared_points(
    base: MeasuredMap, others: Sequence[MeasuredMap]
) -> tuple[MeasuredMap, Floats]:
    """The base map at the points that all maps have, and the size of each one's field there,
    the base map's first. Measurements are never interpolated: their differences are too small."""
    rows: list[Ints] = [np.arange(len(base))]
    for other in others:
        rows.append(partners(base, other))
        met = rows[-1] >= 0
        lacking = np.flatnonzero(~met)
        if len(lacking) > (1 - SHARED) * len(base):
            raise InputError(
                f"it does not share the points of {base.source}: it lacks {base.named(lacking, 3)}",
                file=other.source,
                mend=_other_place(base, other)
                or "Measure at the same points, or narrow the [region] to those that it has",
            )
        if len(lacking):
            hint = _other_place(base, other) if len(other) >= len(base) else ""
            warn(
                f"{other.source} lacks points of {base.source}, not fitted: {base.named(lacking)}"
                + (hint and f". {hint}.")
            )
        _compare(base.taken(met), other.taken(rows[-1][met]))
        if other.sign != base.sign:
            warn(f"{other.source} has the other sign of field; sizes are compared")
    shared = np.min(rows, axis=0) >= 0
    sizes = [m.sizes[found[shared]] for m, found in zip([base, *others], rows, strict=True)]
    return base.taken(shared), np.array(sizes)


def _compare(base: MeasuredMap, other: MeasuredMap) -> None:
    """Check two maps of the same points: their levels, and what their positions' scatter costs."""
    check_like(other, base)
    moved = np.linalg.norm(other.places - base.places, axis=1)
    if len(base) < 3 or moved.max() < 1e-9:
        return
    distances, near = KDTree(base.places).query(base.places, 3)
    slopes = np.abs(base.sizes[near] - base.sizes[:, None]) / np.maximum(distances, base.pitch / 2)
    error, change = (moved * slopes.max(axis=1)).max(), np.ptp(other.sizes - base.sizes)
    if error > MISPLACED * change > 0:
        warn(
            f"the points of {other.source} are up to {1e3 * moved.max():.2g} mm from those of "
            f"{base.source}, which may account for {1e4 * error:.2g} G of their difference of "
            f"{1e4 * change:.2g} G. Measure at the same points."
        )


def _other_place(base: MeasuredMap, other: MeasuredMap) -> str:
    """The likely reason that two maps do not meet, if their boxes show one."""
    if not 0.5 * base.extent < other.extent < 2 * base.extent:
        return (
            f"It is {1e3 * other.extent:.3g} mm across, and that map {1e3 * base.extent:.3g} mm: "
            "check the unit of its coordinates and the [region]"
        )
    low, high = (end(other.places, axis=0) - end(base.places, axis=0) for end in (np.min, np.max))
    if np.abs(low).max() > base.tolerance > np.abs(high - low).max() / 2:
        return f"It is moved by {1e3 * np.linalg.norm(low):.3g} mm: check its origin"
    return ""


def partners(base: MeasuredMap, other: MeasuredMap) -> Ints:
    """The other map's row at each point of the base map, or −1. The positions may scatter."""
    if len(base) == len(other) and np.abs(base.places - other.places).max() <= base.tolerance:
        return np.arange(len(base))

    def keys(measured: MeasuredMap) -> Floats:  # the angle tells the repeats of r = 0 apart
        theta = measured.coordinates.get("theta", np.zeros(len(measured)))
        return np.c_[measured.places, 0.1 * base.tolerance * np.c_[np.cos(theta), np.sin(theta)]]

    distances, rows = KDTree(keys(other)).query(keys(base))
    nearest = np.full(len(other), np.inf)
    np.minimum.at(nearest, rows, distances)  # a reading does not stand in for its neighbour's
    within = np.minimum(max(JITTER * base.pitch, base.tolerance), nearest[rows] + base.tolerance)
    if (met := distances <= within).any():
        offsets = other.places[rows[met]] - base.places[met]
        met &= np.linalg.norm(offsets.mean(axis=0)) <= max(SHIFTED * base.pitch, base.tolerance)
    return np.where(met, rows, -1)


def wanted_at(target: MeasuredMap, base: MeasuredMap) -> Floats:
    """The size of the wanted field at the base map's points, by cubic interpolation if need be.

    It does not depend on a coordinate that it lacks: a radial law holds at every angle.
    """
    mine, theirs = target.direction, base.direction
    if mine and theirs and mine != theirs and "r" not in target.coordinates:
        warn(
            f"the field of {target.source} runs along {mine}, and that of {base.source} "
            f"along {theirs}: check that their coordinates are named alike"
        )
    rows = partners(base, target)
    moved = np.where(rows < 0, np.inf, np.linalg.norm(target.places[rows] - base.places, axis=1))
    same, nearest = moved <= SAME_PLACE * base.extent, target.sizes[rows]
    if same.all():
        return nearest
    if not target.varying:
        return np.full(len(base), target.sizes.mean())
    _warn_of_other_place(target, base)
    if len(target.varying) == 1:
        wanted = _along_line(target, base, target.varying[0])
    else:
        wanted = np.where(same, nearest, _over_area(target, base))
    wanted = np.where(np.isnan(wanted) & (moved <= base.tolerance), nearest, wanted)
    if np.isnan(wanted).any():
        raise InputError(
            f"it does not reach these points of {base.source}: "
            + base.named(np.flatnonzero(np.isnan(wanted)), 3),
            file=target.source,
            mend="Check its origin and the unit of its coordinates; else extend it, or narrow the "
            "[region]",
        )
    return wanted


def _warn_of_other_place(target: MeasuredMap, base: MeasuredMap) -> None:
    if target.extent > COARSE * base.extent and base.extent < 2 * target.pitch < target.extent / 2:
        warn(
            f"{target.source} is {1e3 * target.extent:.4g} mm across, and hardly a point of it "
            f"lies on {base.source}, of {1e3 * base.extent:.4g} mm. Check the unit of its "
            "coordinates."
        )
    for name in sorted(target.coordinates.keys() - {"theta", *target.varying}):
        own, theirs = target.coordinates[name][0], base.nominal.coordinates.get(name, np.zeros(1))
        if np.abs(theirs - own).max() > base.tolerance:
            warn(
                f"{target.source} is given at {name} = {1e3 * own:g} mm alone, and is taken to "
                f"hold at every {name} of {base.source}. If so, delete that column."
            )


def _along_line(target: MeasuredMap, base: MeasuredMap, name: str) -> Floats:
    from scipy.interpolate import CubicSpline

    knots, first = np.unique(target.nominal.coordinates[name], return_index=True)
    at = base.coordinate(name)
    margin = base.step(name, base.tolerance)
    if name == "r" and knots[0] >= 0:
        at = np.abs(at)
    if name == "theta":
        at = (at - knots[0] + margin) % (2 * np.pi) + knots[0] - margin
    outside = (at < knots[0] - margin) | (at > knots[-1] + margin)
    return np.where(outside, np.nan, CubicSpline(knots, target.sizes[first])(at))


def _over_area(target: MeasuredMap, base: MeasuredMap) -> Floats:
    from scipy.interpolate import griddata

    known, asked = (np.array([m.coordinate(n) for n in target.varying]).T for m in (target, base))
    if "theta" in target.varying:
        spans = np.ptp(target.nominal.places, axis=0) > target.tolerance
        known, asked = target.places[:, spans], base.places[:, spans]
    ends = np.clip(asked, known.min(axis=0), known.max(axis=0))
    asked = np.where(np.abs(asked - ends) <= base.tolerance, ends, asked)
    middle = known.mean(axis=0)
    asked = middle + (asked - middle) * (1 - 1e-9)  # points on the border count as inside
    try:
        return griddata(known, target.sizes, asked, "cubic" if known.shape[1] == 2 else "linear")
    except QhullError:
        return np.full(len(base), np.nan)
