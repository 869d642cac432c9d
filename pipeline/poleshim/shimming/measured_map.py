"""A field at points, as it was measured."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from poleshim.arrays import Flags, Floats, Ints
from poleshim.errors import InputError
from poleshim.shimming.lattice import on_grid, pitch_of

Window: TypeAlias = Mapping[str, tuple[float, float]]
"""A range for each of some coordinates. A slice is a range whose ends are equal."""

SAME_PLACE = 2e-4
"""Points that are closer than this share of a map's size are at one place."""

SAME_NODE = 0.02
"""So are those closer than this share of its pitch: an encoder's positions scatter."""

PLANES = {"x": "yz", "y": "xz", "z": "xy"}
"""For each axis of the gap, the coordinates across and along the pole."""


@dataclass(frozen=True, eq=False)
class MeasuredMap:
    """The field `values` (T) of one `component`, at `coordinates` in metres and radians.

    The coordinates are some of x, y and z, or of r, theta and z; one that is left out is zero.
    `source` and `lines` say where the values came from. `axis` is the coordinate that the field
    mostly runs along, if other columns or the job tell it.
    """

    coordinates: Mapping[str, Floats]
    values: Floats
    component: str = "B"
    weights: Floats | None = None
    source: str = "the map"
    lines: Ints | None = None
    axis: str | None = None

    def __len__(self) -> int:
        return len(self.values)

    def taken(self, rows: Flags | Ints) -> "MeasuredMap":
        """Some of the points."""
        return replace(
            self,
            coordinates={name: values[rows] for name, values in self.coordinates.items()},
            values=self.values[rows],
            weights=None if self.weights is None else self.weights[rows],
            lines=None if self.lines is None else self.lines[rows],
        )

    @cached_property
    def places(self) -> Floats:
        """x, y and z (n, 3)."""
        given, zeros = self.coordinates, np.zeros(len(self))
        x, y, z = (given.get(name, zeros) for name in "xyz")
        if "r" in given:
            theta = given.get("theta", zeros)
            x, y = given["r"] * np.cos(theta), given["r"] * np.sin(theta)
        return np.c_[x, y, z]

    @cached_property
    def extent(self) -> float:
        """The longest side of the box around the points."""
        return float(np.ptp(self.places, axis=0).max())

    @cached_property
    def pitch(self) -> float:
        """The usual distance between neighbours."""
        return pitch_of(self.places, SAME_PLACE * self.extent)

    @cached_property
    def tolerance(self) -> float:
        """The distance within which two points are at one place."""
        return max(SAME_PLACE * self.extent, SAME_NODE * self.pitch) + 1e-9

    def step(self, name: str, distance: float) -> float:
        """The change of a coordinate that moves the outermost point by a distance."""
        if name != "theta":
            return distance
        return distance / max(float(np.abs(self.coordinate("r")).max()), 1e-9)

    @cached_property
    def nominal(self) -> "MeasuredMap":
        """The map with its points on the grid that they scatter about, if there is one."""
        pitch = {name: self.step(name, self.pitch) for name in self.coordinates}
        return replace(self, coordinates=on_grid(self.coordinates, pitch))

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
        """The direction of most of the field."""
        return math.copysign(1.0, float(np.nanmedian(self.values)))

    @property
    def sizes(self) -> Floats:
        """The field, counted positive in its main direction."""
        return self.sign * self.values

    def coordinate(self, name: str) -> Floats:
        """One coordinate, which may be derived from the others."""
        if name in self.coordinates:
            return self.coordinates[name]
        x, y, _ = self.places.T
        if name in ("x", "y") and "r" in self.coordinates:
            return x if name == "x" else y
        if name in ("r", "theta") and self.coordinates.keys() & set(plane := PLANES[self.gap_axis]):
            across, along = (self.places[:, "xyz".index(letter)] for letter in plane)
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
        """The coordinate from pole to pole: that of the field, or else z, unless the points
        spread over x and z alone."""
        if "r" in self.coordinates:
            return "z"
        if self.direction in PLANES:
            return self.direction
        return "y" if {"x", "z"} == set(self.varying) else "z"

    def inside(self, window: Window) -> Flags:
        """Which points lie in a window. A range of theta runs anticlockwise."""
        inside = np.ones(len(self), bool)
        for name, (low, high) in window.items():
            values, margin = self.nominal.coordinate(name), self.step(name, self.tolerance)
            if name == "theta":
                span = high - low if high >= low else high - low + math.tau
                inside &= (values - low + margin) % math.tau <= span + 2 * margin
            else:
                inside &= (values >= low - margin) & (values <= high + margin)
        return inside

    def within(self, window: Window) -> "MeasuredMap":
        """The points in a window, of which there must be some."""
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
        return self.taken(inside)

    def named(self, rows: Ints, most: int = 5) -> str:
        """Points, as a message names them."""
        names = [
            ("" if self.lines is None else f"line {self.lines[row]} ")
            + point_name({name: values[row] for name, values in self.coordinates.items()})
            for row in rows[:most]
        ]
        return ", ".join(names) + (f" and {len(rows) - most} more" if len(rows) > most else "")


def point_name(point: Mapping[str, float]) -> str:
    """`(r = 10 mm, theta = 30°)`."""
    return "(" + ", ".join(f"{name} = {_shown(name, v)}" for name, v in point.items()) + ")"


def _shown(name: str, value: float) -> str:
    return f"{math.degrees(value):.6g}°" if name == "theta" else f"{1e3 * value + 0.0:.6g} mm"


def spread(sizes: Floats) -> float:
    """(max − min)/(max + min): the ± share of the field by which it is not uniform."""
    sizes = np.abs(sizes)
    return float(np.ptp(sizes) / (sizes.max() + sizes.min()))
