"""The points at which a good-field region is judged, and the field that is wanted there."""

import math

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.symmetry import fold, mirror_axes

WIDEST_REGION = 300.0
"""The widest good field, in half gaps. A wider one points to a wrong unit."""


def good_points(
    case: Case, good_field: float, good_height: float = 0.0, density: int = 1
) -> Floats:
    """The centre, then points that outline the good-field region in the modelled part of a case.

    The field's extremes lie on that outline. The points crowd towards the region's ends, where the
    field changes within a fraction of the gap: there they are a twentieth of the half gap apart,
    or less in a narrow or a tall region. A `density` of 2 halves every spacing.
    """
    gap = clear_radius(case)
    if gap == 0:
        raise InputError("the centre is not in free space", mend="Set the case's centre")
    if good_field > WIDEST_REGION * gap:
        cause = f"it is more than {WIDEST_REGION:g} half gaps"
        raise InputError(cause, place="good field", mend="Check its unit and the gap's")
    fine = min(0.05 * (gap - min(good_height, 0.7 * gap)), good_field / 24) / density
    growth = 0.4 / gap
    count = math.ceil(math.log1p(growth * good_field) / (growth * fine))
    across = (
        good_field - np.expm1(np.linspace(math.log1p(growth * good_field), 0, count + 1)) / growth
    )
    across[0] = 0.0
    quarter = np.c_[across, 0 * across]
    if good_height:
        up = np.linspace(0, good_height, 2 + int(good_height / (0.05 * gap) * density))[1:-1]
        end = np.c_[np.full(len(up), good_field), up]
        quarter = np.vstack([quarter, np.add(quarter, (0, good_height)), end])
    offsets = np.vstack([quarter * signs for signs in ((1, 1), (-1, 1), (1, -1), (-1, -1))])
    points = fold(case, case.centre + offsets)[0]
    points = points[np.sort(np.unique(np.round(points / fine, 4) + 0.0, True, axis=0)[1])]
    if clearance(case, points).min() < 0.05 * gap:
        raise InputError(
            "the good-field region reaches iron, a coil or the end of the domain",
            mend="Make the region smaller",
        )
    return points


def wanted_rise(case: Case, points: Floats, slope: float) -> Floats:
    """|B|/B0 − 1 at the points, in the field B0 (1 + slope x) of a combined-function dipole."""
    if slope and (case.axisymmetric or 0 in mirror_axes(case)):
        raise InputError(
            "a round magnet has none"
            if case.axisymmetric
            else "the case is mirrored from left to right, so it has none",
            place="gradient",
            mend="Leave it out, or give a straight magnet with both edges of its pole",
        )
    x, y = slope * (points - case.centre).T
    return np.hypot(1 + x, y) - 1
