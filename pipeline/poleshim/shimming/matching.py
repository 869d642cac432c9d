"""Bring other maps to the points of the one that is corrected."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree, QhullError

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError, warn
from poleshim.shimming.field_map import FieldMap

SHARED = 0.75
"""A map must have this share of the base map's points."""


def on_shared_points(base: FieldMap, others: Sequence[FieldMap]) -> tuple[FieldMap, Floats]:
    """The base map at the points that all maps have, and the size of each one's field there,
    the base map's first. Measurements are never interpolated: their differences are too small."""
    rows: list[Ints] = [np.arange(len(base))]
    for other in others:
        rows.append(_partners(base, other))
        if (rows[-1] >= 0).mean() < SHARED:
            raise InputError(
                f"it does not share the points of {base.source}: it lacks "
                + base.named(np.flatnonzero(rows[-1] < 0), 3),
                file=other.source,
                mend="Measure at the same points, or narrow the [region] to those that it has",
            )
        if len(lacking := np.flatnonzero(rows[-1] < 0)):
            warn(f"{other.source} lacks points of {base.source}, not fitted: {base.named(lacking)}")
        if other.sign != base.sign:
            warn(f"{other.source} has the other sign of field; sizes are compared")
    shared = np.min(rows, axis=0) >= 0
    sizes = [m.sizes[found[shared]] for m, found in zip([base, *others], rows, strict=True)]
    return base.taken(shared), np.array(sizes)


def _partners(base: FieldMap, other: FieldMap) -> Ints:
    """The other map's row at each point of the base map, or −1."""
    if len(base) == len(other) and np.abs(base.places - other.places).max() <= base.tolerance:
        return np.arange(len(base))

    def keys(measured: FieldMap) -> Floats:  # the angle tells the repeats of r = 0 apart
        theta = measured.coordinates.get("theta", np.zeros(len(measured)))
        return np.c_[measured.places, 0.1 * base.tolerance * np.c_[np.cos(theta), np.sin(theta)]]

    tree = KDTree(keys(other))
    pitch = np.median(KDTree(base.places).query(base.places, 2)[0][:, 1])
    reach = max(min(base.tolerance, 0.3 * pitch), 0.3 * base.tolerance)
    distances, rows = tree.query(keys(base))
    return np.where(distances <= reach, rows, -1)


def wanted_at(target: FieldMap, base: FieldMap) -> Floats:
    """The size of the wanted field at the base map's points, by cubic interpolation if need be.

    It does not depend on a coordinate that it lacks: a radial law holds at every angle.
    """
    rows = _partners(base, target)
    if (rows >= 0).all():
        return target.sizes[rows]
    if not target.varying:
        return np.full(len(base), target.sizes.mean())
    if len(target.varying) == 1:
        wanted = _along_line(target, base, target.varying[0])
    else:
        wanted = np.where(rows >= 0, target.sizes[rows], _over_area(target, base))
    if np.isnan(wanted).any():
        raise InputError(
            f"it does not reach these points of {base.source}: "
            + base.named(np.flatnonzero(np.isnan(wanted)), 3),
            file=target.source,
            mend="Extend the target, or narrow the [region]",
        )
    return wanted


def _along_line(target: FieldMap, base: FieldMap, name: str) -> Floats:
    from scipy.interpolate import CubicSpline

    knots, first = np.unique(target.coordinates[name], return_index=True)
    at = base.coordinate(name)
    if name == "r" and knots[0] >= 0:
        at = np.abs(at)
    if name == "theta":
        at = (at - knots[0] + 1e-9) % (2 * np.pi) + knots[0]
    outside = (at < knots[0] - base.tolerance) | (at > knots[-1] + base.tolerance)
    return np.where(outside, np.nan, CubicSpline(knots, target.sizes[first])(at))


def _over_area(target: FieldMap, base: FieldMap) -> Floats:
    from scipy.interpolate import griddata

    known, asked = (np.array([m.coordinate(n) for n in target.varying]).T for m in (target, base))
    if "theta" in target.varying:
        spans = np.ptp(target.places, axis=0) > target.tolerance
        known, asked = target.places[:, spans], base.places[:, spans]
    middle = known.mean(axis=0)
    asked = middle + (asked - middle) * (1 - 1e-9)  # points on the border count as inside
    try:
        return griddata(known, target.sizes, asked, "cubic" if known.shape[1] == 2 else "linear")
    except QhullError:
        return np.full(len(base), np.nan)
