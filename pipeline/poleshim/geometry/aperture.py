"""The free space around a case's centre."""

from functools import lru_cache

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.geometry.case import Case
from poleshim.geometry.symmetry import fold

MOST_STEPS = 160


def clearance(case: Case, points: Floats) -> Floats:
    """Each point's distance from the nearest iron, current or side that is no symmetry plane;
    zero inside them and outside the domain."""
    domain, *shapes = case.shapes()
    kinds = zip(shapes, case.regions, case.material_numbers, strict=True)
    obstacles = [shape for shape, region, number in kinds if region.ampere_turns or number >= 0]
    mirrors = [shapely.LineString([edge.start, edge.end]) for edge, _ in case.mirrors]
    margin = 1e-7 * case.domain.size
    walls = domain.boundary.difference(shapely.union_all(mirrors).buffer(margin))
    places = shapely.points(fold(case, points)[0])
    distance = shapely.distance(shapely.GeometryCollection([*obstacles, walls]), places)
    return np.where(shapely.dwithin(domain, places, margin), distance, 0.0)


@lru_cache(maxsize=4)
def clear_radius(case: Case) -> float:
    """The radius of the largest free circle around the centre: a dipole's half gap."""
    return float(clearance(case, np.array([case.centre], float))[0])


def inner_points(case: Case) -> Floats:
    """A point well inside each region."""
    circles = shapely.maximum_inscribed_circle(case.shapes()[1:] or case.shapes())
    return shapely.get_coordinates(shapely.get_point(circles, 0))


@lru_cache(maxsize=4)
def median_line(case: Case) -> Floats:
    """Points along x through the centre, ascending, as far as the poles reach and a little more.

    The line stops at a symmetry plane, and is empty if the centre is not in free space.
    """
    radius, centre = clear_radius(case), np.array(case.centre, float)
    if radius == 0:
        return np.empty((0, 2))
    step = max(radius / 8, case.domain.size / 20_000)
    offsets = step * np.arange(1, 2 + int(case.domain.size / step))
    halves = []
    for sign in (-1, 1):
        line = centre + np.outer(sign * offsets, [1, 0])
        line = line[np.abs(fold(case, line)[0] - line).max(axis=1) < 1e-3 * step]
        room = clearance(case, line) / radius if len(line) else np.empty(0)
        reach = int(np.argmin(np.r_[(room > 0.3) & (room < 2.5), False]))
        stride = 1 + reach // MOST_STEPS
        halves.append(line[stride - 1 : reach : stride])
    line = np.vstack([halves[0][::-1], centre, halves[1]])
    line.flags.writeable = False
    return line
