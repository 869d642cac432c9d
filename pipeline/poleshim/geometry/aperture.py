"""The free space around a case's centre."""

from functools import lru_cache

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.geometry.case import Case, touching_distance
from poleshim.geometry.points import Point
from poleshim.geometry.symmetry import fold

MOST_STEPS = 160
"""The most points on each side of a median line. It bounds the cost of a wide pole's profile."""

ALONG_X = (1.0, 0.0)

DOMAIN_END = "the end of the domain"


def _obstacles(case: Case, coils: bool = True) -> list[tuple[str, shapely.Geometry]]:
    """The iron, the `coils` and the sides that are no symmetry planes, each with its name."""
    domain, *shapes = case.shapes()
    kinds = zip(shapes, case.regions, case.material_numbers, strict=True)
    solid = [
        (f"region '{r.name}'", shape)
        for shape, r, k in kinds
        if (coils and r.ampere_turns) or k >= 0
    ]
    mirrors = [shapely.LineString(edge.ends) for edge, _ in case.mirrors]
    walls = domain.boundary.difference(shapely.union_all(mirrors).buffer(touching_distance(case)))
    return [*solid, (DOMAIN_END, walls)]


def clearance(case: Case, points: Floats) -> Floats:
    """Each point's distance from the nearest iron, current, or side that is no symmetry plane.
    It is zero inside iron and coils, and outside the domain."""
    obstacles = shapely.GeometryCollection([shape for _, shape in _obstacles(case)])
    places = shapely.points(fold(case, points)[0])
    inside = shapely.dwithin(case.shapes()[0], places, touching_distance(case))
    return np.where(inside, shapely.distance(obstacles, places), 0.0)


@lru_cache(maxsize=8)
def free_run(case: Case, direction: Point, *, coils: bool = True) -> tuple[float, str]:
    """How far the free space goes from the centre in a direction, across the symmetry planes, and
    the name of what ends it. Without `coils`, it goes on through them."""
    far = fold(case, case.centre + 2 * case.domain.size * np.array([direction]))[0][0]
    ray = shapely.LineString([case.centre, far])
    ray = ray.buffer(2 * touching_distance(case), cap_style="flat")
    names, shapes = zip(*_obstacles(case, coils), strict=True)
    lengths = shapely.distance(shapely.intersection(shapes, ray), shapely.Point(case.centre))
    first = int(np.nanargmin(lengths))
    return float(lengths[first]), names[first]


@lru_cache(maxsize=4)
def clear_radius(case: Case) -> float:
    """The radius of the largest free circle around the centre: a dipole's half gap."""
    return float(clearance(case, np.array([case.centre]))[0])


def direction_name(direction: Point) -> str:
    """A direction as messages give it: `x`, `y`, or its angle from x."""
    x, y = direction
    return f"{np.degrees(np.arctan2(y, x)):.3g}° from x" if x and y else "x" if x else "y"


def inner_points(case: Case) -> Floats:
    """A point well inside each region."""
    circles = shapely.maximum_inscribed_circle(case.shapes()[1:] or case.shapes())
    return shapely.get_coordinates(shapely.get_point(circles, 0))


@lru_cache(maxsize=4)
def median_line(case: Case, direction: Point = ALONG_X) -> Floats:
    """Points through the centre in a direction, as far as the poles reach and a little more.

    The line stops at a symmetry plane, and is empty if the centre is not in free space.
    """
    radius, centre = clear_radius(case), np.array(case.centre)
    if radius == 0:
        return np.empty((0, 2))
    step = max(radius / 8, case.domain.size / 20_000)
    offsets = step * np.arange(1, 2 + int(case.domain.size / step))
    halves = []
    for sign in (-1, 1):
        line = centre + np.outer(sign * offsets, direction)
        line = line[np.abs(fold(case, line)[0] - line).max(axis=1) < 1e-3 * step]
        # The poles end where the free space has narrowed to 0.3 or opened to 2.5 of the centre's.
        room = clearance(case, line) / radius if len(line) else np.empty(0)
        reach = int(np.argmin(np.r_[(room > 0.3) & (room < 2.5), False]))
        stride = 1 + reach // MOST_STEPS
        halves.append(line[stride - 1 : reach : stride])
    line = np.vstack([halves[0][::-1], centre, halves[1]])
    line.flags.writeable = False
    return line
