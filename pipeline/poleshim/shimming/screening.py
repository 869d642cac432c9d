"""Name a map's dropouts, duplicates and holes, and keep them out of the fit."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import InputError, located, warn
from poleshim.shimming.measured_map import MeasuredMap, Window, first_of, point_name

STANDS_OUT = 8.0
"""A spike is this many times further from its neighbours than they are from each other. A smooth
field or normal noise stays well under this, and a smaller factor would drop real readings."""

GROSS = 0.02
"""A lone point that is off by this share of the field is no feature of a magnet, even on a map
that is too coarse to show a smooth field."""

OUTSIDE = "outside the region"
"""The one reason to leave points out that is no fault of the map."""


def screened(
    measured: MeasuredMap,
    region: Window | None = None,
    *,
    spikes: bool = True,
    slices_only: bool = False,
    quiet: bool = False,
) -> MeasuredMap:
    """The map's points in the region, without their faults, which `left_out` then lists.

    Each fault is also a warning, unless the caller is to be `quiet`. A target keeps to the
    region's `slices_only`, because it is interpolated from points that lie around the map.
    """
    unplaced = ~np.isfinite(sum(measured.coordinates.values(), np.zeros(len(measured))))
    if unplaced.all():
        raise InputError("it has no point with all of its coordinates", file=measured.source)
    whole = _without(measured, unplaced, "points that lack a coordinate")
    window = {
        name: ends
        for name, ends in (region or {}).items()
        if not slices_only or (np.ptp(ends) == 0 and name in whole.varying)
    }
    with located(place="region"):
        kept = whole.within(window)
    if measured.left_out is not None:
        return kept
    outside = [(f"{len(whole) - len(kept)} of {len(whole)} points", OUTSIDE)] * (kept is not whole)
    kept = _without_faults(replace(kept, left_out=(*(kept.left_out or ()), *outside)), spikes)
    for what, why in kept.left_out or ():
        if not quiet and why != OUTSIDE:
            warn(f"{kept.source}: left out as {why}: {what}")
    return kept


def _without_faults(measured: MeasuredMap, spikes: bool) -> MeasuredMap:
    blank = ~np.isfinite(measured.values) | (measured.values == 0)
    if blank.all():
        raise InputError("it has no readings but blanks and zeros", file=measured.source)
    _name_holes(measured)
    kept = _merged(_without(measured, blank, "dropouts, with a blank or zero reading"))
    for _ in range(2 * spikes):  # a large spike can hide a smaller one beside it
        certain, doubtful = _spikes(kept)
        if not certain.any():
            if doubtful.any():
                where = kept.named(np.flatnonzero(doubtful))
                warn(f"{kept.source}: fitted, but far from their neighbours: {where}")
            break
        kept = _without(kept, certain, "dropouts, with a reading far from their neighbours'")
    return kept


def _without(measured: MeasuredMap, faulty: Flags, why: str) -> MeasuredMap:
    if not faulty.any():
        return measured
    omission = measured.named(np.flatnonzero(faulty)), why
    return replace(measured.taken(~faulty), left_out=(*(measured.left_out or ()), omission))


def _nodes(measured: MeasuredMap) -> tuple[list[Floats], Ints]:
    """The distinct values of each coordinate that varies, and each point's place among them."""
    ticks, numbers = [], [np.zeros(len(measured), np.intp)]
    for name in measured.varying:
        values = measured.nominal.coordinates[name]
        distinct = np.unique(values)
        ticks.append(distinct[np.diff(distinct, prepend=-np.inf) > 1e-7 * np.ptp(values)])
        numbers.append(np.searchsorted(ticks[-1], values, "right") - 1)
    return ticks, np.array(numbers[1:] or numbers).T


def _is_grid(ticks: list[Floats], count: int) -> bool:
    """Whether `count` points fill at least half of the grid, as a round map in a box does."""
    return bool(np.prod([float(len(values)) for values in ticks]) <= 2 * count)


def _merged(measured: MeasuredMap) -> MeasuredMap:
    """Repeats of a point become their mean, or are left out if they contradict each other.

    They agree if they lie within a tenth of the field's usual range of their mean. Ten or more
    repeated points show the probe's own scatter, which is then allowed for too.
    """
    _, first, group, counts = np.unique(
        _nodes(measured)[1], axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if counts.max() == 1:
        return measured
    means = np.bincount(group, measured.values) / counts
    scatter = np.abs(measured.values - means[group])
    usual = np.ptp(np.quantile(means, [0.1, 0.9]))
    allowed = max(0.1 * usual, 1e-5 * abs(np.median(means)))
    if (counts > 1).sum() >= 10:
        allowed = max(allowed, min(8 * np.median(scatter[counts[group] > 1]), usual))
    clash = np.bincount(group, scatter > allowed) > 0
    if clash.mean() > 0.5:
        raise InputError(
            "most points come more than once, with different readings",
            file=measured.source,
            place=measured.named(np.flatnonzero(group == clash.argmax())),
            mend="Keep one scan, or name the missing coordinate x, y, z, r or theta",
        )
    left_out = _without(measured, clash[group], "duplicates that disagree").left_out
    if len(agreed := np.flatnonzero((counts > 1)[group] & ~clash[group])):
        where = measured.named(agreed[np.argsort(group[agreed], kind="stable")], 6)
        warn(f"{measured.source}: duplicates, each place fitted once at their mean: {where}")
    return replace(measured, values=means[group], left_out=left_out).taken(np.sort(first[~clash]))


def _name_holes(measured: MeasuredMap) -> None:
    """Warn of the nodes of a grid that have no reading, and lie between nodes that have one."""
    ticks, nodes = _nodes(measured)
    if not ticks or not _is_grid(ticks, len(measured)):
        return
    if len(ticks) == 1:
        holes = _gaps(ticks[0])[:, None]
    else:
        filled = np.zeros([len(values) for values in ticks], bool)
        filled[tuple(nodes.T)] = True
        between = np.zeros_like(filled)
        for axis in range(filled.ndim):
            before = filled.cumsum(axis)
            between |= (before > 0) & (before < filled.sum(axis, keepdims=True))
        missing = np.nonzero(between & ~filled)
        holes = np.array([values[k] for values, k in zip(ticks, missing, strict=True)]).T
    if len(holes):
        names = [point_name(dict(zip(measured.varying, h, strict=True))) for h in holes[:5]]
        warn(f"{measured.source}: holes in the grid, not fitted: {first_of(names, len(holes))}")


def _gaps(ticks: Floats) -> Floats:
    """The missing points of a line that is evenly spaced and at least four fifths complete."""
    pitch = np.median(np.diff(ticks))
    steps = (ticks - ticks[0]) / pitch
    if np.abs(steps - np.round(steps)).max() > 0.02 or steps[-1] > 1.25 * len(ticks):
        return np.empty(0)
    return ticks[0] + pitch * np.setdiff1d(np.arange(round(steps[-1])), np.round(steps))


def _spikes(measured: MeasuredMap) -> tuple[Flags, Flags]:
    """Readings that are certainly wrong, and readings that may be.

    A field falls off steeply at a map's ends, and a coarse map can show a real bump at one point
    alone. There, only a gross error is certain.
    """
    ticks, nodes = _nodes(measured)
    # The neighbours are two to each side on a line, and the eight around a node of a grid.
    count, values = (4 if len(ticks) == 1 else 8), measured.values
    if len(values) <= count + 1:
        return np.zeros(len(values), bool), np.zeros(len(values), bool)
    places = nodes if len(ticks) > 1 and _is_grid(ticks, len(values)) else measured.places
    distances, near = (a[:, 1:] for a in KDTree(places).query(places, count + 1))
    lopsided = np.linalg.norm(places[near].mean(axis=1) - places, axis=1)
    at_end = lopsided > 0.8 * distances.mean(axis=1)
    around = np.sort(values[near], axis=1)
    off, field = np.abs(values - np.median(around, axis=1)), abs(np.median(values))
    usual = np.ptp(np.quantile(values, [0.1, 0.9]))
    lone = (off > STANDS_OUT * np.ptp(around, axis=1)) & (off > max(usual, 1e-5 * field))
    smooth = np.median(np.abs(values - values[near[:, 0]])) < 0.2 * usual
    gross = (off > 0.6 * field) & (off > STANDS_OUT * np.ptp(around[:, 1:-1], axis=1))
    certain = gross | (lone & ~at_end & (smooth | (off > GROSS * field)))
    return certain, lone & ~certain
