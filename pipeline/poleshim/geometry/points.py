"""Points as pairs, as complex numbers and in messages, and the box around shapes."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely

from poleshim.arrays import Complexes, Floats

Point: TypeAlias = tuple[float, float]

ORIGIN = shapely.Point(0, 0)


def xy(z: complex) -> Point:
    """The point x + iy as a pair."""
    return float(z.real), float(z.imag)


def rounded(z: complex, decimals: int) -> Point:
    """The point x + iy as a pair of rounded coordinates, with no negative zero."""
    x, y = xy(z)
    return round(x, decimals) + 0.0, round(y, decimals) + 0.0


def pairs(z: Any) -> Floats:
    """Complex points as an array whose last axis holds x and y."""
    return np.stack([z.real, z.imag], axis=-1)


def complex_points(shapes: Any) -> Complexes:
    """The vertices of one or more shapely geometries, as x + iy."""
    return shapely.get_coordinates(shapes) @ [1, 1j]


def middle_of(shape: shapely.Geometry) -> complex:
    """A shape's centroid, as x + iy."""
    return complex(*shape.centroid.coords[0])


def bounds_of(shapes: Any) -> Floats:
    """The box around one or more shapely geometries, as [[left, bottom], [right, top]]."""
    return shapely.total_bounds(shapes).reshape(2, 2)


def size_of(shapes: Any) -> float:
    """The longer side of that box."""
    return float(np.ptp(bounds_of(shapes), axis=0).max())


def filled(polygons: Any) -> Any:
    """Polygons with their holes filled."""
    return shapely.polygons(shapely.get_exterior_ring(polygons))


def in_millimetres(point: Sequence[float]) -> str:
    """A point as messages give it."""
    return f"({1e3 * point[0]:.6g}, {1e3 * point[1]:.6g}) mm"


def spot_in(shape: shapely.Geometry) -> str:
    """A point inside a shape, as messages give it."""
    return in_millimetres(shape.representative_point().coords[0])
