"""Close a section's conductors into flat racetrack coils, and give a field whose curl they carry.

In a pole's frame, v runs along its axis and u across it. A coil's source field T points along v.
Within the coil's opening it is the ampere-turns per metre of v; across the conductors it falls to
zero. So curl T is the current density, whatever the shape of the conductors.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry.points import in_millimetres, pairs, xy

BALANCE = 1e-3
"""The share of a coil's ampere-turns by which its two sides may differ, below any height. It
forgives a drawing's rounding."""

MOST_LEVELS = 8
"""A coil gives the mesh at most this many heights to follow. Each is a line across the pole."""

BANDS = 64
"""Iron is tested against a coil at this many heights, and beside each vertex of either."""


@dataclass(frozen=True)
class Frame:
    """A pole's frame: the magnet's `centre`, and the unit vector along the pole's `axis`."""

    centre: complex
    axis: complex

    def local(self, points: Floats) -> Floats:
        """(u, v) of points whose last axis holds x and y."""
        return pairs((points @ [1, 1j] - self.centre) * 1j / self.axis)

    def placed(self, points: Floats) -> Floats:
        """(x, y) of points whose last axis holds u and v."""
        return pairs(self.centre + (points @ [1, 1j]) * self.axis / 1j)


@dataclass(frozen=True, eq=False)
class Conductor:
    """A region's `shape` in a pole's frame, with the `current` through it along +z, in A."""

    name: str
    shape: shapely.Geometry
    current: float


@dataclass(frozen=True, eq=False)
class Side:
    """One side of a coil. Its conductors are drawn in (d, v), where d is the distance outward from
    the coil's opening."""

    conductors: Sequence[Conductor]

    @cached_property
    def edges(self) -> Floats:
        """Rows (d0, v0, d1, v1, weight) with v0 < v1. The weight is the current density, taken
        negative where the conductor lies outward of the edge."""
        rows = []
        for conductor in self.conductors:
            density = conductor.current / conductor.shape.area
            parts = shapely.get_parts(shapely.orient_polygons(conductor.shape))
            for ring in shapely.get_rings(parts):
                for a, b in pairwise(ring.coords):
                    if a[1] != b[1]:
                        rows.append((*a, *b, density) if a[1] < b[1] else (*b, *a, -density))
        return np.array(rows)

    def outward(self, d: Floats, v: Floats) -> Floats:
        """The current per metre of v that flows beyond `d`. Its first axes are those of `v`."""
        found = np.zeros(d.shape)
        for d0, v0, d1, v1, weight in self.edges:
            own = (v0 <= v) & (v < v1)
            edge = d0 + (d1 - d0) / (v1 - v0) * (v[own] - v0)
            edge = edge.reshape(-1, *[1] * (d.ndim - v.ndim))
            found[own] += weight * np.maximum(edge - d[own], 0)
        return found

    def above(self, v: Floats) -> Floats:
        """The current that flows above the heights `v`."""
        found = np.zeros(v.shape)
        for d0, v0, d1, v1, weight in self.edges:
            share = np.clip((v1 - v) / (v1 - v0), 0, 1)
            found += weight * share * (v1 - v0) * (d1 + share * (d0 - d1) / 2)
        return found


@dataclass(frozen=True, eq=False)
class Winding:
    """A flat racetrack coil.

    Attributes:
        frame: That of its pole.
        left: Its side at lower u.
        right: Its other side.
        opening: The range of u between the sides.
        reach: The z at which the opening ends.
        corner: The radius of the opening's corners.
    """

    frame: Frame
    left: Side
    right: Side
    opening: tuple[float, float]
    reach: float
    corner: float

    @cached_property
    def _vertices(self) -> list[Floats]:
        return [side.edges[:, :4].reshape(-1, 2) for side in (self.left, self.right)]

    @property
    def names(self) -> str:
        """Its regions, as messages give them."""
        own = (*self.right.conductors, *self.left.conductors)
        return ", ".join(list(dict.fromkeys(f"'{conductor.name}'" for conductor in own))[:4])

    @property
    def heights(self) -> Floats:
        """Each v at which a conductor has a vertex, rising."""
        return np.unique(np.vstack(self._vertices)[:, 1])

    @property
    def width(self) -> float:
        """How far the conductors reach outward from the opening."""
        return float(np.vstack(self._vertices)[:, 0].max())

    @cached_property
    def shadow(self) -> shapely.Polygon:
        """What the coil covers, seen along the beam, in x and y."""
        (left, right), (low, high) = self._vertices, self.opening
        points = np.r_[left * [-1, 1] + [low, 0], right + np.array([high, 0])]
        return shapely.multipoints(self.frame.placed(points)).convex_hull

    @cached_property
    def levels(self) -> Floats:
        """The heights that a mesh should follow: the coil's bottom and top, and those between at
        which T jumps or bends most."""
        v = self.heights
        if len(v) <= MOST_LEVELS:
            return v
        step = 1e-3 * (v[-1] - v[0])
        jump = abs(self.inside(v + step) - self.inside(v - step))
        jump[[0, -1]] = np.inf
        largest = np.argsort(-jump)[:MOST_LEVELS]
        return np.sort(v[largest[jump[largest] > 0.2 * abs(self.inside(v + step)).max()]])

    def distance(self, u: Floats, z: Floats) -> Floats:
        """How far points lie outside the opening; negative within it."""
        low, high = self.opening
        across = np.maximum(u - high, low - u) + self.corner
        along = z - self.reach + self.corner
        beyond = np.sqrt(np.maximum(across, 0) ** 2 + np.maximum(along, 0) ** 2)
        return beyond + np.minimum(np.maximum(across, along), 0) - self.corner

    def source(self, points: Floats, z: Floats) -> Floats:
        """T in A/m, along the pole's axis. `z` ≥ 0 has the axes of `points` (…, 2) but the last,
        and one more in its place. Across the coil's end, one side goes over into the other."""
        (u, v), (low, high) = np.moveaxis(self.frame.local(points), -1, 0), self.opening
        d = self.distance(u[..., None], z)
        share = np.clip((u[..., None] - low) / (high - low), 0, 1)
        return (1 - share) * self.left.outward(d, v) - share * self.right.outward(d, v)

    def inside(self, v: Floats) -> Floats:
        """T within the opening, at the heights `v`."""
        return (self.left.outward(0 * v, v) - self.right.outward(0 * v, v)) / 2

    def potential(self, v: Floats) -> Floats:
        """The function of v whose slope is −T within the opening, in A."""
        return (self.left.above(v) - self.right.above(v)) / 2

    def crossing(self, iron: shapely.Geometry, z: tuple[float, float], near: float) -> str | None:
        """Where iron of this shape and range lies in the coil or between its turns by more than
        `near`, as messages give it."""
        shape = shapely.transform(iron, self.frame.local)
        stops = np.r_[self.heights, shapely.get_coordinates(shape)[:, 1]]
        bottom, top = self.heights[[0, -1]]
        v = np.unique(np.r_[np.linspace(bottom, top, BANDS), stops - 2 * near, stops + 2 * near])
        v = v[(bottom + near < v) & (v < top - near)]
        far, middle = 2 * shape.length + np.abs(shape.bounds).max(), sum(self.opening) / 2
        for side, sign in ((self.right, 1), (self.left, -1)):
            rays = np.stack([np.c_[0 * v + middle, v], np.c_[0 * v + middle + sign * far, v]], 1)
            parts, row = shapely.get_parts(shapely.linestrings(rays) & shape, return_index=True)
            solid = shapely.length(parts) > near
            u, height = shapely.bounds(parts[solid])[:, ::2][:, ::sign], v[row[solid]]
            d = self.distance(u, np.array(z)) + np.array([near, -near])
            turns = side.outward(np.c_[0 * height, d], height)
            least = 1e-6 * abs(self.inside(v)).max()
            is_within = abs(turns[:, 2] - turns[:, 0]) <= least
            is_beyond = abs(turns[:, 1]) <= least
            if len(bad := np.flatnonzero(~is_within & ~is_beyond)):
                k = bad[len(bad) // 2]
                return in_millimetres(
                    self.frame.placed(np.array([u[k].mean(), height[k]])).tolist()
                )
        return None


def coils_of(conductors: Sequence[Conductor]) -> Iterator[tuple[list[Conductor], list[Conductor]]]:
    """The left and the right side of each coil that the conductors beside one pole make."""
    total = sum(abs(conductor.current) for conductor in conductors)
    group: list[Conductor] = []
    for conductor in sorted(conductors, key=lambda one: one.shape.centroid.x):
        group.append(conductor)
        own = sum(abs(one.current) for one in group)
        if abs(sum(one.current for one in group)) <= BALANCE / 2 * own:
            yield _sides(group)
            group = []
    if sum(abs(one.current) for one in group) > 1e-6 * total:
        raise InputError(
            f"{abs(sum(one.current for one in group)):g} A have no return on the other side of "
            "their pole, so no coil can be closed",
            place=f"region '{group[-1].name}'",
            mend="Draw both sides of each coil, or a symmetry plane along the pole's axis",
        )


def _sides(group: list[Conductor]) -> tuple[list[Conductor], list[Conductor]]:
    """Part a coil at the pole's axis, or else, as on a return leg, at its widest gap."""
    low, _, high, _ = shapely.bounds([one.shape for one in group]).T
    ends, starts = np.maximum.accumulate(high)[:-1], np.minimum.accumulate(low[::-1])[-2::-1]
    gaps = np.where((ends < 0) & (starts > 0), np.inf, starts - ends)
    if gaps.max() <= 0:
        raise InputError(
            "its two sides leave no opening between them, so it is no flat racetrack about a pole",
            place=f"region '{group[0].name}'",
            mend="Check the currents' signs. A coil may lie around a pole or a return leg, but not "
            "around the yoke between them",
        )
    count = int(gaps.argmax()) + 1
    return group[:count], group[count:]


def wound(
    frame: Frame,
    sides: tuple[Sequence[Conductor], Sequence[Conductor]],
    half_length: float,
    clearance: float,
    corner: float | None,
) -> Winding:
    """The coil with these sides, whose opening ends `clearance` beyond the iron."""
    low = max(one.shape.bounds[2] for one in sides[0])
    high = min(one.shape.bounds[0] for one in sides[1])

    def side(own: Sequence[Conductor], edge: float, sign: float) -> Side:
        moved = shapely.transform([c.shape for c in own], lambda p: (p - [edge, 0]) * [sign, 1])
        return Side([Conductor(c.name, s, c.current) for c, s in zip(own, moved, strict=True)])

    room = min((high - low) / 2, half_length + clearance)
    coil = Winding(
        frame,
        side(sides[0], low, -1),
        side(sides[1], high, 1),
        (low, high),
        half_length + clearance,
        min(clearance if corner is None else corner, room),
    )
    if corner is not None and corner > room * (1 + 1e-3):
        raise InputError(
            f"a radius of {1e3 * corner:g} mm does not fit the coil of {coil.names}",
            place="ends, coil_corner_radius",
            mend=f"Give at most {1e3 * room:.6g} mm, which makes half circles",
        )
    left, right = (own.above(coil.heights) for own in (coil.left, coil.right))
    if abs(left + right).max() > BALANCE * abs(right).max():
        raise InputError(
            f"the two sides of the coil of {coil.names} do not lie at the same heights along the "
            f"pole's axis through {in_millimetres(xy(frame.centre))}, so it is no flat racetrack",
            place="ends",
            mend="Check pole_axis, and draw the sides alike",
        )
    return coil
