"""Test a case's centre against its field, and find the gap where the centre is not in it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.fem.solution import Solution, state_of
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.faces import in_millimetres
from poleshim.geometry.gaps import gap_middles, is_iron, window_gap
from poleshim.geometry.plausibility import blocked_centre
from poleshim.geometry.points import Point
from poleshim.meshing.mesh import OUTSIDE
from poleshim.quality.harmonics import circle_points
from poleshim.quality.survey import RADIUS_SHARE, WIDEST_SHARE, has_harmonics, outer_harmonics

ENERGY_SHARE = 0.25
"""The gap's field is the one above which the air holds this share of its energy. Sharp corners and
joints hold far less, and a gap holds more even if its fringe is wide."""

STRAY_SHARE = 0.2
"""A centre with less than this share of the gap's field around it is in the stray field. The tip
field of a multipole with narrow slots between its poles is about 0.4."""

WINDOW_SHARE, WIDE_GAP = 0.95, 0.8
"""The window of a C leaks about the gap's field times the gap's height over its own. A centre there
is in the stray field if its field, carried on at its own gradient, has less than the first share of
the gap's, and the gap less than the second of its height. The gradient tells a window from a
gradient magnet's wide side."""

GAP_SHARE = 0.75
"""A point with this share of the gap's field is in the gap. At the edge of a plain pole of ideal
iron the field is still 0.83 of it."""

EVEN, UNEVEN = 0.02, 0.1
"""How much the size of the field changes on a free circle: at most in a dipole's gap, and at least
beside it."""

TRIED = 200
"""This many elements, those with the most energy, are tried as the gap's middle. The limit bounds
the time of finding each one's distance from the iron."""


@dataclass(frozen=True)
class Gap:
    """Where the air holds the magnet's energy: a `point` in it, and the `field` in tesla."""

    point: Point
    field: float


def strongest_gap(solution: Solution) -> Gap | None:
    """The gap of a solved magnet; None without iron, air or field."""
    case, state = solution.case, state_of(solution)
    if not any(map(is_iron, case.regions)) or not solution.scale:
        return None
    system, mesh = state.system, state.space.mesh
    squares = [(block.field_of(state.u) ** 2).sum(axis=0) for block in system.blocks]
    energy = system.per_triangle(
        [(b2 * block.volume).sum(0) for b2, block in zip(squares, system.blocks, strict=True)]
    )
    size = np.sqrt(energy / system.per_triangle([block.volume.sum(0) for block in system.blocks]))
    coils = [k for k, region in enumerate(case.regions) if region.ampere_turns]
    air = np.flatnonzero((mesh.material < 0) & ~np.isin(mesh.region, [OUTSIDE, *coils]))
    if not energy[air].any():
        return None
    air = air[np.argsort(-size[air])]
    field = size[air[np.searchsorted(np.cumsum(energy[air]), ENERGY_SHARE * energy[air].sum())]]
    strong = air[size[air] >= GAP_SHARE * field]
    places = mesh.points[mesh.triangles[strong[np.argsort(-energy[strong])[:TRIED]]]].mean(axis=1)
    x, y = places[(clearance(case, places) * size_at(solution, places) ** 2).argmax()].tolist()
    return Gap((x, y), float(field))


def size_at(solution: Solution, points: ArrayLike) -> Floats:
    """|B| in tesla, also beyond the symmetry planes."""
    return np.hypot(*solution.sample(points, unfold=True).b.T)


def field_around_centre(solution: Solution) -> float:
    """The field in tesla that the centre stands for: a dipole's own, a multipole's at its tips."""
    case = solution.case
    own = float(size_at(solution, case.centre)[0])
    if not has_harmonics(case):
        return own
    series = outer_harmonics(solution)
    return max(own, series.strength.value / WIDEST_SHARE ** (series.main - 1))


def centre_doubt(solution: Solution) -> str | None:
    """Why the centre is not where the magnet works, and where that is; None if it is there."""
    case, gap = solution.case, strongest_gap(solution)
    doubt = blocked_centre(case)
    if gap is None:
        return doubt and f"{doubt}. Set the case's centre"
    if doubt is None and clear_radius(case) > 0 and (place := _misplaced(solution, gap)):
        share = size_at(solution, case.centre)[0] / gap.field
        doubt = (
            f"the centre, {in_millimetres(case.centre)}, lies {place}: it has {share:.0%} of the "
            "gap's field"
        )
    if doubt is None:
        return None
    point = in_millimetres(np.round(_middle(solution, gap) or gap.point, 4) + 0.0)
    return f"{doubt}. The gap is near {point}: set the case's centre there, if that is meant"


def recentred(solution: Solution) -> Case:
    """The case with its centre between the pole faces that have the gap's field, if it is not in
    the gap and there are such faces."""
    case, gap = solution.case, strongest_gap(solution)
    if gap is None or (clear_radius(case) > 0 and not _misplaced(solution, gap)):
        return case
    return replace(case, centre=_middle(solution, gap) or case.centre)


def _misplaced(solution: Solution, gap: Gap) -> str | None:
    """Where a free centre lies if it is not in the gap; None if it is."""
    case, share = solution.case, field_around_centre(solution) / gap.field
    if share < STRAY_SHARE or _gap_of_window(solution):
        return "in the stray field"
    own = size_at(solution, case.centre)[0]
    is_axis = has_harmonics(case) and (case.axisymmetric or outer_harmonics(solution).is_pure)
    if is_axis or own >= GAP_SHARE * gap.field or _unevenness(solution, case.centre) < UNEVEN:
        return None
    is_dipole = _unevenness(solution, _middle(solution, gap) or gap.point) < EVEN
    return "beside the gap" if is_dipole else None


def _gap_of_window(solution: Solution) -> Point | None:
    """The middle of a C's gap, if the centre is in its window."""
    case = solution.case
    if clear_radius(case) == 0 or (way_out := window_gap(case, WIDE_GAP)) is None:
        return None
    centre, way = np.array(case.centre), np.subtract(way_out, case.centre)
    step = 0.1 * clear_radius(case) / np.hypot(*way)
    own, next_to, there = size_at(solution, centre + np.outer([0, step, 1], way))
    return way_out if own + max(next_to - own, 0) / step < WINDOW_SHARE * there else None


def _middle(solution: Solution, gap: Gap) -> Point | None:
    """The middle between two pole faces that have the gap's field, if there are such faces."""
    middles = gap_middles(solution.case)
    sizes = size_at(solution, middles) if middles else np.empty(0)
    return _gap_of_window(solution) or next(
        (p for p, b in zip(middles, sizes, strict=True) if b >= GAP_SHARE * gap.field), None
    )


def _unevenness(solution: Solution, point: Point) -> float:
    """The spread of |B| over its largest, on a circle in the free space around a point."""
    room = clearance(solution.case, np.array([point]))[0]
    sizes = size_at(solution, circle_points(point, RADIUS_SHARE * room))
    return float(np.ptp(sizes) / (sizes.max() or 1.0))
