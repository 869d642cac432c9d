"""The spacing of a map's points, and the grid that an encoder's positions scatter about."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from poleshim.arrays import Floats

JITTER = 0.2
"""Positions that scatter by less than this share of the pitch were meant as one."""

_SAMPLE = 500


def pitch_of(places: Floats, floor: float) -> float:
    """The usual distance to the next point that is further than `floor`; zero without one."""
    some = places[:: 1 + len(places) // _SAMPLE]
    distances = KDTree(places).query(some, list(range(1, 9)))[0]
    nearest = np.where(distances > floor, distances, np.inf).min(axis=1)
    return float(np.median(nearest[found])) if (found := np.isfinite(nearest)).any() else 0.0


def on_grid(coordinates: Mapping[str, Floats], pitch: Mapping[str, float]) -> Mapping[str, Floats]:
    """Each position at the grid line that it scatters about; unchanged if there is no such grid."""
    snapped, nodes = {}, 1.0
    for name, values in coordinates.items():
        ordered = np.sort(values)
        starts = np.flatnonzero(np.diff(ordered, prepend=-math.inf) > JITTER * pitch[name])
        ends = np.r_[starts[1:], len(values)] - 1
        nodes *= len(starts)
        if (
            nodes > 2 * len(values)
            or (ordered[ends] - ordered[starts] > JITTER * pitch[name]).any()
        ):
            return coordinates
        line = np.searchsorted(ordered[starts], values, "right") - 1
        snapped[name] = ordered[(starts + ends) // 2][line]
    return snapped
