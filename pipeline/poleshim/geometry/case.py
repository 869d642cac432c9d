"""A case: regions of iron and current inside a domain with boundary conditions."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import shapely

from poleshim import limits
from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, located, suggest
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.layout import Layout
from poleshim.geometry.outline import Outline
from poleshim.materials import LinearIron, Material

Condition = Literal["flux-parallel", "flux-normal", "open"]
Geometry = Literal["planar", "axisymmetric"]

SIDES = ("bottom", "right", "top", "left")
"""The order of a box's edges."""

CHANNEL_LENGTH = 7.0
"""An open end between two closed sides is moved out by this many widths: the field's detail
decays by exp(−π) for each, to 3e-10."""


@dataclass(frozen=True)
class Region:
    """An area with a material, a current spread evenly over it, or both. Without either, air.

    Positive `ampere_turns` flow along +z in a planar case and along +φ in an axisymmetric one.
    """

    name: str
    outline: Outline
    material: Material | None = None
    ampere_turns: float = 0.0
    holes: tuple[Outline, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "holes", tuple(self.holes))


@dataclass(frozen=True)
class Domain:
    """The solved area: an outline with one condition for each edge, less any `holes`.

    Flux-parallel edges hold the vector potential at zero. Only the sides of a box can be open.
    """

    outline: Outline
    conditions: tuple[Condition, ...]
    holes: tuple["Domain", ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "conditions", tuple(self.conditions))
        object.__setattr__(self, "holes", tuple(self.holes))
        if len(self.conditions) != len(self.outline.edges):
            raise InputError(
                f"{len(self.conditions)} conditions are given for {len(self.outline.edges)} edges",
                mend="Give one for each edge, in the outline's order",
            )
        for condition in self.conditions:
            if condition not in get_args(Condition):
                mend = suggest(str(condition), get_args(Condition))
                raise InputError(f"'{condition}' is not a boundary condition", mend=mend)
        if ("open" in self.conditions and not self.is_box) or any(
            "open" in hole.conditions for hole in self.holes
        ):
            raise InputError("only the sides of a box can be open", mend="Give x and y ranges")

    @classmethod
    def box(
        cls,
        x: Sequence[float],
        y: Sequence[float],
        *,
        left: Condition = "flux-parallel",
        right: Condition = "flux-parallel",
        bottom: Condition = "flux-parallel",
        top: Condition = "flux-parallel",
    ) -> "Domain":
        """The box over x = (left, right) and y = (bottom, top), in metres."""
        if not (x[0] < x[1] and y[0] < y[1]):
            raise InputError("a range does not increase", mend="Give the lower end first")
        return cls(Outline.box(x, y), (bottom, right, top, left))

    @cached_property
    def bounds(self) -> Floats:
        """[[left, bottom], [right, top]]."""
        return np.array([self.outline.polygon.min(axis=0), self.outline.polygon.max(axis=0)])

    @property
    def size(self) -> float:
        """The longer side of the bounding box."""
        return float(np.ptp(self.bounds, axis=0).max())

    @property
    def is_box(self) -> bool:
        """Whether the outline is the one that `box` makes."""
        return self.outline == Outline.box(*self.bounds.T.tolist())


@dataclass(frozen=True)
class Case:
    """A magnet's cross-section, in metres. What no region covers is air.

    In an axisymmetric case x is the radius, and the axis needs no condition. `centre` is the point
    of the central field and of harmonics. A case that cannot be solved cannot be built.
    """

    geometry: Geometry
    domain: Domain
    regions: tuple[Region, ...]
    name: str = ""
    centre: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "regions", tuple(self.regions))
        object.__setattr__(self, "centre", tuple(map(float, self.centre)))
        if self.geometry not in get_args(Geometry):
            mend = suggest(str(self.geometry), get_args(Geometry))
            raise InputError(f"'{self.geometry}' is not a geometry", place="geometry", mend=mend)
        points = sum(
            1 + len(getattr(edge, "through", ()))
            for outline in self._outlines
            for edge in outline.edges
        )
        limits.enforce(points, limits.VERTICES, "vertices", "Use arcs or curves")
        self._check_radii()
        self._check_shapes()
        self._check_currents()

    @property
    def axisymmetric(self) -> bool:
        """Whether x is a radius."""
        return self.geometry == "axisymmetric"

    @cached_property
    def open_sides(self) -> Flags:
        """[[left, bottom], [right, top]]: which sides of the box are open."""
        if "open" not in self.domain.conditions:
            return np.zeros((2, 2), bool)
        bottom, right, top, left = (condition == "open" for condition in self.domain.conditions)
        if self.axisymmetric and self.domain.bounds[0, 0] == 0:
            left = False
        return np.array([[left, bottom], [right, top]])

    @cached_property
    def hull(self) -> Domain:
        """The domain with its open sides moved out, as it is meshed."""
        if not self.open_sides.any():
            return self.domain
        push = self.domain.size
        if not self.unbounded:  # a channel between two closed sides
            across = int(self.open_sides[:, 0].any())
            push = CHANNEL_LENGTH * np.ptp(self.domain.bounds[:, across])
        bounds = self.domain.bounds + push * self.open_sides * [[-1], [1]]
        if self.axisymmetric and self.open_sides[0, 0]:
            bounds[0, 0] = 0.0
        return replace(self.domain, outline=Outline.box(*bounds.T.tolist()))

    @property
    def unbounded(self) -> bool:
        """Whether the open sides let the field spread in both directions."""
        sides = self.open_sides
        return bool(sides[:, 1].any() and (sides[1, 0] or (sides[0, 0] and not self.axisymmetric)))

    @cached_property
    def _outlines(self) -> list[Outline]:
        """The hull, the domain and its holes, then each region's outline and holes."""
        own = [outline for region in self.regions for outline in (region.outline, *region.holes)]
        holes = [hole.outline for hole in self.domain.holes]
        return [self.hull.outline, self.domain.outline, *holes, *own]

    @cached_property
    def loops(self) -> list[range]:
        """The layout's loops (outline, then holes) of the domain, and then of each region."""
        counts = [1 + len(part.holes) for _, part in self._parts]
        ends = (1 + np.cumsum(counts)).tolist()
        return [range(end - count, end) for end, count in zip(ends, counts, strict=True)]

    @cached_property
    def layout(self) -> Layout:
        """All outlines as one drawing. Loop 0 is the hull."""
        return Layout.of(self._outlines)

    @property
    def borders(self) -> list[int]:
        """The layout's loops that bound the mesh: the hull, then the domain's holes."""
        return [0, *self.loops[0][1:]]

    @cached_property
    def materials(self) -> list[Material]:
        """The distinct materials that differ from air."""
        found = dict.fromkeys(region.material for region in self.regions)
        return [m for m in found if m and not (isinstance(m, LinearIron) and m.permeability == 1)]

    @cached_property
    def material_numbers(self) -> list[int]:
        """Each region's place in `materials`; −1 where it is not magnetic."""
        number: dict[Material | None, int] = {m: k for k, m in enumerate(self.materials)}
        return [number.get(region.material, -1) for region in self.regions]

    def shapes(self, paths: Sequence[Floats] | None = None) -> list[shapely.Polygon]:
        """The domain and then each region as a polygon, along `paths` or as drawn."""
        shapes = []
        for loops in self.loops:
            rings = [self.layout.ring(loop, paths) for loop in loops]
            outer, *holes = (shapely.Polygon(ring if len(ring) > 2 else None) for ring in rings)
            shapes.append(outer.difference(shapely.union_all(holes)) if holes else outer)
        return shapes

    @cached_property
    def conditions(self) -> dict[int, Condition]:
        """The condition on each segment of the layout that bounds the mesh, the axis aside."""
        borders = [(0, self.hull), *enumerate(self.domain.holes, start=2)]
        on_axis = (np.abs(self.layout.vertices[self.layout.ends, 0]) == 0).all(axis=1)
        on_axis &= ~self.layout.curved & self.axisymmetric
        return {
            passage.segment: border.conditions[passage.edge]
            for loop, border in borders
            for passage in self.layout.loops[loop]
            if not on_axis[passage.segment]
        }

    @property
    def mirrors(self) -> list[tuple[LineEdge, Condition]]:
        """The straight closed edges of the domain that lie on a line through the centre."""
        found: list[tuple[LineEdge, Condition]] = []
        for edge, condition in zip(self.domain.outline.edges, self.domain.conditions, strict=True):
            if self.axisymmetric and edge.start[0] == 0 == edge.end[0]:
                condition = "flux-parallel"
            if isinstance(edge, LineEdge) and condition != "open":
                a, b = (complex(*end) - complex(*self.centre) for end in (edge.start, edge.end))
                if abs((a.conjugate() * b).imag) <= 1e-7 * self.domain.size * abs(b - a):
                    found.append((edge, condition))
        return found

    @property
    def net_current(self) -> float:
        """The sum of the ampere-turns, or zero where they cancel to rounding."""
        currents = [region.ampere_turns for region in self.regions]
        net = math.fsum(currents)
        return net if abs(net) > 1e-9 * sum(map(abs, currents)) else 0.0

    def _check_radii(self) -> None:
        if not self.axisymmetric:
            return
        for place, part in self._parts:
            if part.outline.polygon[:, 0].min() < -1e-12 * self.domain.size:
                raise InputError(
                    "the outline reaches a negative radius",
                    place=place,
                    mend="In an axisymmetric case x is the radius: draw only the half with x ≥ 0",
                )

    @property
    def _parts(self) -> list[tuple[str, Domain | Region]]:
        return [("domain", self.domain), *((f"region '{r.name}'", r) for r in self.regions)]

    def _check_shapes(self) -> None:
        places = [place for place, _ in self._parts]
        for place, loops in zip(places, self.loops, strict=True):
            with located(place=place):
                _check_rings([self.layout.ring(loop) for loop in loops])
        domain, *shapes = self.shapes()
        for place, shape in zip(places[1:], shapes, strict=True):
            if not domain.covers(shape):
                raise InputError(
                    f"it leaves the domain{_near(shape.difference(domain))}",
                    place=place,
                    mend="Enlarge the domain, or cut the region at the symmetry plane",
                )
        for i, j in shapely.STRtree(shapes).query(np.array(shapes, object), "intersects").T:
            if i < j and shapely.relate_pattern(shapes[i], shapes[j], "T********"):
                raise InputError(
                    f"it overlaps {places[i + 1]}{_near(shapes[i].intersection(shapes[j]))}",
                    place=places[j + 1],
                    mend="Regions may touch but not overlap; for one inside another, use holes",
                )

    def _check_currents(self) -> None:
        for region in self.regions:
            if not math.isfinite(region.ampere_turns):
                raise InputError("ampere_turns is not finite", place=f"region '{region.name}'")
        through_axis = self.axisymmetric and self.hull.bounds[0, 0] == 0
        if (
            self.net_current
            and not through_axis
            and set(self.conditions.values()) == {"flux-normal"}
        ):
            names = ", ".join(f"'{r.name}'" for r in self.regions if r.ampere_turns)
            raise InputError(
                f"the net current of {self.net_current:g} A in {names} is enclosed by flux-normal "
                "sides, so its flux has no return path",
                place="domain",
                mend="Add the return conductor, or make a side flux-parallel or open",
            )


def _check_rings(rings: list[Floats]) -> None:
    """Refuse an outline or a hole that crosses itself, and a hole outside its outline."""
    polygons = []
    for ring in rings:
        if len(ring) < 3:
            raise InputError("the outline encloses nothing")
        polygons.append(shapely.Polygon(ring))
        if not polygons[-1].is_valid:
            spot = re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygons[-1]))
            where = _near(shapely.Point(*map(float, spot[0]))) if spot else ""
            raise InputError(
                f"the outline crosses or touches itself{where}",
                mend="List its points in order around the edge",
            )
        if not polygons[0].covers(polygons[-1]):
            raise InputError(f"a hole leaves the outline{_near(polygons[-1] - polygons[0])}")
    if len(rings) > 1 and (polygons[0] - shapely.union_all(polygons[1:])).is_empty:
        raise InputError("the holes leave nothing of the outline")


def _near(shape: shapely.Geometry) -> str:
    if shape.is_empty:
        return ""
    point = shape.representative_point()
    return f" near ({1e3 * point.x:.6g}, {1e3 * point.y:.6g}) mm"
