"""A field at points, as it was measured."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from poleshim.arguments import check_fields
from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import InputError
from poleshim.rounding import brief

Window: TypeAlias = Mapping[str, tuple[float, float] | float]
"""A range for each of some coordinates. A slice is one value, or a range whose ends are equal."""

SAME_PLACE = 2e-4
"""Points that are closer than this share of a map's size are at one place. It allows for the
rounding of printed coordinates."""

SAME_NODE = 0.02
"""So are points that are closer than this share of the pitch, because the positions that an
encoder reports scatter."""

JITTER = 0.2
"""Positions that scatter by less than this share of the pitch were meant as one line of a grid.
It is well under a half, so that neighbouring lines stay apart."""

PLANES = {"x": "yz", "y": "xz", "z": "xy"}
"""For each axis of the gap, the coordinates across and along the pole."""


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredMap:
    """The readings of a field probe, at points on a line, a grid or anywhere.

    The origin is the centre of the gap, and a coordinate that is left out is zero. The field may
    have either sign. Give the readings with their faults: `correct` screens a map from arrays for
    dropouts, spikes and duplicates, as `read_job` screens one from a file.

    Attributes:
        coordinates: Arrays by name: some of `x`, `y` and `z`, or `r` with any of `theta` and `z`,
            in metres and radians. Each has the shape of `values`, or is one number for all points.
        values: The readings, in tesla. NaN marks a missing one. A grid's array is flattened.
        component: What was read: `"B"` for the field's size, or a component such as `"By"`.
        weights: What multiplies the error at each point in the fit. By default, 1.
        source: The map's name in messages.
        lines: The line of each point in its file, if it has one.
        line_noun: What messages call those lines: "row" in a workbook.
        axis: The coordinate that the field mostly runs along, if `component` does not tell it.
        left_out: What screening took out, as pairs of points and reason. None before screening.

    Example:
        >>> import poleshim
        >>> poleshim.MeasuredMap({"x": [-0.02, 0, 0.02], "z": 0}, [1.199, 1.2, 1.199], "By")
        <MeasuredMap component=By, points=3, coordinates=x z>
    """

    coordinates: Mapping[str, Floats]
    values: Floats
    component: str = "B"
    weights: Floats | None = None
    source: str = "the map"
    lines: Ints | None = None
    line_noun: str = field(default="line", kw_only=True)
    axis: str | None = None
    left_out: tuple[tuple[str, str], ...] | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        system = ("r", "theta", "z") if "r" in self.coordinates else ("x", "y", "z")
        if not self.coordinates or self.coordinates.keys() - system:
            raise InputError(
                f"{list(self.coordinates)} are not x, y, z, nor r, theta, z",
                place="coordinates",
                mend='Give some of one system, such as {"r": radii, "theta": angles}',
            )

        named = [name for name in system if name in self.coordinates]
        shape = getattr(self.values, "shape", None) or np.array(self.values, object).shape
        vars(self).update(
            values=numbers(self.values, shape, "values"),
            coordinates={name: numbers(self.coordinates[name], shape, name) for name in named},
            weights=None if self.weights is None else numbers(self.weights, shape, "weights"),
        )

    def __repr__(self) -> str:
        names = " ".join(self.coordinates)
        return brief(self, component=self.component, points=len(self), coordinates=names)

    def __len__(self) -> int:
        return len(self.values)

    def taken(self, rows: Flags | Ints) -> "MeasuredMap":
        """The map of the points that `rows` choose, by their numbers or by a flag for each."""
        return replace(
            self,
            coordinates={name: values[rows] for name, values in self.coordinates.items()},
            values=self.values[rows],
            weights=None if self.weights is None else self.weights[rows],
            lines=None if self.lines is None else np.ravel(self.lines)[rows],
        )

    @cached_property
    def places(self) -> Floats:
        """x, y and z of the points (n, 3), in metres."""
        x, y, z, r, theta = (
            self.coordinates.get(name, np.zeros(len(self))) for name in (*"xyzr", "theta")
        )
        return np.c_[x + r * np.cos(theta), y + r * np.sin(theta), z]

    @cached_property
    def extent(self) -> float:
        """The longest side of the box around the points, in metres."""
        return float(np.ptp(self.places, axis=0).max())

    @cached_property
    def pitch(self) -> float:
        """The usual distance to the next point at another place, in metres; zero without one."""
        sample = self.places[:: 1 + len(self) // 500]  # enough points for a median
        distances = KDTree(self.places).query(sample, 8)[0]
        nearest = np.where(distances > SAME_PLACE * self.extent, distances, np.inf).min(axis=1)
        return float(np.median(nearest[found])) if (found := np.isfinite(nearest)).any() else 0.0

    @cached_property
    def tolerance(self) -> float:
        """The distance within which two points are at one place, in metres."""
        return max(SAME_PLACE * self.extent, SAME_NODE * self.pitch) + 1e-9

    def step(self, name: str, distance: float) -> float:
        """The change of a coordinate that moves the outermost point by a distance."""
        if name != "theta":
            return distance
        return distance / max(float(np.abs(self.coordinate("r")).max()), 1e-9)

    @cached_property
    def nominal(self) -> "MeasuredMap":
        """The map with its points on the grid that they scatter about, if there is one."""
        snapped, nodes = {}, 1.0
        for name, values in self.coordinates.items():
            ordered, jitter = np.sort(values), JITTER * self.step(name, self.pitch)
            starts = np.flatnonzero(np.diff(ordered, prepend=-math.inf) > jitter)
            ends = np.r_[starts[1:], len(self)] - 1
            nodes *= len(starts)
            if nodes > 2 * len(self) or (ordered[ends] - ordered[starts] > jitter).any():
                return self
            line = np.searchsorted(ordered[starts], values, "right") - 1
            snapped[name] = ordered[(starts + ends) // 2][line]
        return replace(self, coordinates=snapped)

    @cached_property
    def varying(self) -> list[str]:
        """The coordinates that the map extends along."""
        return [
            name
            for name, values in self.nominal.coordinates.items()
            if np.ptp(values) > self.step(name, self.tolerance)
        ]

    @property
    def sign(self) -> float:
        """The sign of most of the readings."""
        return math.copysign(1.0, float(np.nanmedian(self.values)))

    @property
    def sizes(self) -> Floats:
        """The readings in tesla, counted positive in the field's main direction."""
        return self.sign * self.values

    def coordinate(self, name: str) -> Floats:
        """One coordinate of the points, which may be derived from the others."""
        if name in self.coordinates:
            return self.coordinates[name]
        xyz = dict(zip("xyz", self.places.T, strict=True))
        if name in ("x", "y") and "r" in self.coordinates:
            return xyz[name]
        if name in ("r", "theta") and self.coordinates.keys() & set(plane := PLANES[self.gap_axis]):
            across, along = xyz[plane[0]], xyz[plane[1]]
            return np.hypot(across, along) if name == "r" else np.arctan2(along, across)
        raise InputError(
            f"{self.source} has no coordinate {name}",
            mend=f"Use one of: {', '.join(self.coordinates)}",
        )

    @property
    def direction(self) -> str | None:
        """The coordinate that the field runs along, if that is known."""
        return self.axis or self.component[1:] or None

    @property
    def gap_axis(self) -> str:
        """The coordinate from pole to pole. It is the field's direction, if that is known.
        Otherwise it is z, or y if the points spread over x and z alone."""
        if "r" in self.coordinates:
            return "z"
        if self.direction in PLANES:
            return self.direction
        return "y" if {"x", "z"} == set(self.varying) else "z"

    def inside(self, window: Window) -> Flags:
        """Which points lie in a window, such as `{"x": (-0.03, 0.03), "z": 0}`. A range of theta
        runs anticlockwise."""
        inside = np.ones(len(self), bool)
        for name, ends in window.items():
            low, high = numbers(ends, (2,), name)
            values, margin = self.nominal.coordinate(name), self.step(name, self.tolerance)
            if name == "theta":
                span = high - low if high >= low else high - low + math.tau
                inside &= (values - low + margin) % math.tau <= span + 2 * margin
            elif low > high:
                mend = "Give the lower end first"
                raise InputError("the range does not increase", place=name, mend=mend)
            else:
                inside &= (values >= low - margin) & (values <= high + margin)
        return inside

    def within(self, window: Window) -> "MeasuredMap":
        """The map of the points in a window, of which there must be some."""
        inside = self.inside(window)
        if not inside.any():
            spans = ", ".join(
                f"{name} from {_shown(name, values.min())} to {_shown(name, values.max())}"
                for name in window
                for values in [self.coordinate(name)]
            )
            raise InputError(
                f"no point of {self.source} lies in it", mend=f"Its points have {spans}"
            )
        return self if inside.all() else self.taken(inside)

    def named(self, rows: Ints, most: int = 5) -> str:
        """The points with these numbers, as a message names them."""
        names = [
            ("" if self.lines is None else f"{self.line_noun} {self.lines[row]} ")
            + point_name({name: values[row] for name, values in self.coordinates.items()})
            for row in rows[:most]
        ]
        return first_of(names, len(rows))


def numbers(given: Any, shape: tuple[int, ...], place: str) -> Floats:
    """A flat copy of an array of this shape, for which one number may stand."""
    with suppress(TypeError, ValueError):
        if np.shape(given) in ((), shape):
            return np.full(shape, given, float).ravel()
    size = " × ".join(map(str, shape))
    raise InputError(f"{str(given)[:60]} is not a list of {size} numbers", place=place)


def first_of(names: Sequence[str], count: int) -> str:
    """The names of the first few of `count` things, and how many more there are."""
    return ", ".join(names) + (f" and {count - len(names)} more" if count > len(names) else "")


def point_name(point: Mapping[str, float]) -> str:
    """A point as a message names it: `(r = 10 mm, theta = 30°)`."""
    return "(" + ", ".join(f"{name} = {_shown(name, v)}" for name, v in point.items()) + ")"


def _shown(name: str, value: float) -> str:
    return f"{math.degrees(value):.6g}°" if name == "theta" else f"{1e3 * value + 0.0:.6g} mm"


def coordinate_column(measured: MeasuredMap, name: str) -> tuple[str, Floats]:
    """A coordinate's heading and values for a table or a chart, in millimetres or degrees."""
    unit, factor = ("deg", 180 / math.pi) if name == "theta" else ("mm", 1e3)
    return f"{name} ({unit})", factor * measured.coordinates[name]


def spread(sizes: Floats) -> float:
    """(max − min)/(max + min): the ± share of the field by which it is not uniform."""
    sizes = np.abs(sizes)
    return float(np.ptp(sizes) / (sizes.max() + sizes.min()))
