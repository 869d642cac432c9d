"""A case: regions of iron and current inside a domain with boundary conditions."""

import math
import re
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Literal, get_args

import numpy as np
import shapely

from poleshim import limits
from poleshim.arguments import check_fields
from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, check_choice, located
from poleshim.geometry.edges import LineEdge
from poleshim.geometry.ends import Ends
from poleshim.geometry.layout import SNAP, Layout
from poleshim.geometry.outline import Outline, checked_point
from poleshim.geometry.points import spot_in
from poleshim.geometry.regions import Condition, Domain, Region
from poleshim.materials import LinearIron, Material
from poleshim.rounding import brief

Geometry = Literal["planar", "axisymmetric"]

SIDES = ("bottom", "right", "top", "left")
"""The order of a box's edges."""

CHANNEL_LENGTH = 7.0
"""An open end between two closed sides is moved out by this many widths of the channel. The
field's detail decays by exp(−π) over each width, so 3e-10 of it is left."""

OVERLAP = 1e-5
"""Regions of the ends are drawn in chords, so two that share a curve seem to overlap in a strip.
One that is thinner than this share of the domain's size is put down to that."""


@dataclass(frozen=True)
class Case:
    """A magnet's cross-section, ready to solve. What no region covers is air.

    A template's `case()` and `read_case` make one. Change one with `dataclasses.replace`.

    Attributes:
        geometry: "planar", or "axisymmetric", where x is the radius and y runs along the axis.
        domain: The area that is solved. The axis of an axisymmetric case needs no condition.
        regions: The iron and the coils. They may touch, but not overlap.
        name: The title of its pictures and reports.
        centre: The point at which the central field and the harmonics are taken, in m. A straight
            closed side of the domain that runs through it is a symmetry plane.
        ends: The `Ends` that make a straight magnet of a planar case, for `solve_ends`. All else
            solves its section at z = 0.

    Raises:
        InputError: It could not be solved: an outline crosses itself, regions overlap or leave
            the domain, or the flux of a net current has no return path.

    Example:
        >>> import poleshim
        >>> from poleshim import Domain, Outline, Region
        >>> pole = Region("pole", Outline.box((0, 0.05), (0.01, 0.1)), "ideal")
        >>> coil = Region("coil", Outline.box((0.06, 0.09), (0.02, 0.08)), ampere_turns=-4000)
        >>> domain = Domain.box((0, 0.1), (0, 0.1), bottom="flux-normal", top="flux-normal")
        >>> poleshim.Case("planar", domain, [pole, coil], "dipole")
        <Case name=dipole, geometry=planar, regions=2, net_current=-4000>
    """

    geometry: Geometry
    domain: Domain
    regions: tuple[Region, ...]
    name: str = ""
    centre: tuple[float, float] = (0.0, 0.0)
    ends: Ends | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        object.__setattr__(self, "regions", tuple(self.regions))
        object.__setattr__(self, "centre", checked_point(self.centre))
        check_choice(self.geometry, get_args(Geometry), "a geometry", "geometry")
        edges = [edge for outline in self._outlines for edge in outline.edges]
        points = sum(1 + len(getattr(edge, "through", ())) for edge in edges)
        limits.enforce(points, limits.VERTICES, "vertices", "Use arcs or curves")
        if self.axisymmetric:
            self._check_radii()
        self._check_shapes()
        self._check_currents()
        self._check_ends()

    def __repr__(self) -> str:
        facts = {"name": self.name, "geometry": self.geometry, "regions": len(self.regions)}
        return brief(self, **facts, net_current=self.net_current)

    @property
    def axisymmetric(self) -> bool:
        """Whether x is a radius."""
        return self.geometry == "axisymmetric"

    @cached_property
    def open_sides(self) -> Flags:
        """Which sides of the box are open, as [[left, bottom], [right, top]]."""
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
        """The numbers of the layout's loops for the domain, and then for each region. The first
        loop of each is its outline, and the others are its holes."""
        firsts = accumulate((1 + len(part.holes) for _, part in self._parts), initial=1)
        return [range(*ends) for ends in pairwise(firsts)]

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
        """The domain and then each region as a shapely polygon, in m.

        Args:
            paths: Points along each segment of the layout, to use in place of the drawn ones.
        """
        if paths is None:
            return list(self._drawn_shapes)
        return [_with_holes(*self._polygons(loops, paths)) for loops in self.loops]

    @cached_property
    def _drawn_shapes(self) -> list[shapely.Polygon]:
        """The shapes as drawn. A faulty outline is refused here."""
        shapes = []
        for (place, _), loops in zip(self._parts, self.loops, strict=True):
            with located(place=place):
                shapes.append(_checked_shape(self._polygons(loops, self.layout.paths)))
        return shapes

    def _polygons(self, loops: range, paths: Sequence[Floats]) -> list[shapely.Polygon]:
        rings = (self.layout.ring(loop, paths) for loop in loops)
        return [shapely.Polygon(ring if len(ring) > 2 else None) for ring in rings]

    @cached_property
    def conditions(self) -> dict[int, Condition]:
        """The condition on each segment of the layout that bounds the mesh, the axis aside."""
        borders = [(0, self.hull), *enumerate(self.domain.holes, start=2)]
        on_axis = (self.layout.vertices[self.layout.ends, 0] == 0).all(axis=1)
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
            if self.axisymmetric and edge.is_on_axis:
                condition = "flux-parallel"
            if isinstance(edge, LineEdge) and condition != "open":
                offset = (complex(*self.centre) - complex(*edge.start)) / edge.chord
                if abs(offset.imag * edge.chord) <= touching_distance(self):
                    found.append((edge, condition))
        return found

    @property
    def net_current(self) -> float:
        """The sum of the ampere-turns, or zero where they cancel to rounding."""
        currents = [region.ampere_turns for region in self.regions]
        net = math.fsum(currents)
        return net if abs(net) > 1e-9 * sum(map(abs, currents)) else 0.0

    @property
    def lacks_return(self) -> bool:
        """Whether there is a net current, and neither a flux-parallel side nor the axis stands for
        its return. Its field then reaches to infinity, if a side is open."""
        through_axis = self.axisymmetric and self.hull.bounds[0, 0] == 0
        has_wall = through_axis or "flux-parallel" in self.conditions.values()
        return bool(self.net_current) and not has_wall

    def _check_radii(self) -> None:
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

    def _check_ends(self) -> None:
        for region in self.regions:
            if region.z and (not self.ends or region.z[0] > 0):
                cause = "it does not reach z = 0" if self.ends else "the case has no ends"
                mend = "Put it among the regions of the Ends" if self.ends else "Add [ends]"
                place = f"region '{region.name}'"
                raise InputError(f"it has a range of z, but {cause}", place=place, mend=mend)
        if self.ends and self.axisymmetric:
            cause = "an axisymmetric magnet is round, and has no ends"
            raise InputError(cause, place="ends", mend="Remove them, or draw a planar case")
        if self.ends and self.ends.regions:
            self._check_end_regions(self.ends)

    @cached_property
    def end_shapes(self) -> list[shapely.Polygon]:
        """Each of the ends' regions as a shapely polygon, in m."""
        shapes = []
        for region in self.ends.regions if self.ends else ():
            rings = (outline.polygon for outline in (region.outline, *region.holes))
            with located(place=f"region '{region.name}'"):
                polygons = [shapely.Polygon(ring if len(ring) > 2 else None) for ring in rings]
                shapes.append(_checked_shape(polygons))
        return shapes

    def _check_end_regions(self, ends: Ends) -> None:
        """They may leave the domain, around which space is open, but not cross a symmetry plane."""
        near, centre = touching_distance(self), complex(*self.centre)
        inside = self.shapes()[0].representative_point()
        drawn = zip(self.regions, self.shapes()[1:], strict=True)
        earlier = [(region, shape) for region, shape in drawn if region.material]
        for region, shape in zip(ends.regions, self.end_shapes, strict=True):
            place, (low, high) = f"region '{region.name}'", ends.span(region)
            points = np.r_[inside.coords, region.outline.polygon] @ [1, 1j] - centre
            for edge, _ in self.mirrors:
                heights = (points * abs(edge.chord) / edge.chord).imag
                if (heights * np.sign(heights[0])).min() < -near:
                    mend = "Cut it at the plane"
                    raise InputError("it crosses a symmetry plane", place=place, mend=mend)
            for other, own in earlier:
                first, last = ends.span(other)
                shared = shape & own if min(high, last) - max(low, first) > near else None
                if shared and shared.area > OVERLAP * shared.length * self.domain.size:
                    raise InputError(
                        f"it overlaps region '{other.name}'{_near(shared)}, from z = "
                        f"{1e3 * max(low, first):g} to {1e3 * min(high, last):g} mm",
                        place=place,
                        mend="Regions may overlap in the plane only if their ranges of z do not",
                    )
            earlier.append((region, shape))

    def _check_currents(self) -> None:
        for region in self.regions:
            if not math.isfinite(region.ampere_turns):
                raise InputError("ampere_turns is not finite", place=f"region '{region.name}'")
        if self.lacks_return and "open" not in self.conditions.values():
            names = ", ".join(f"'{r.name}'" for r in self.regions if r.ampere_turns)
            raise InputError(
                f"the net current of {self.net_current:g} A in {names} is enclosed by flux-normal "
                "sides, so its flux has no return path",
                place="domain",
                mend="Add the return conductor, or make a side flux-parallel or open",
            )


def with_materials(case: Case, change: Callable[[Material], Material]) -> Case:
    """The case with each material changed. Its outlines are not laid out and checked again, which
    is most of the cost of making a case."""
    changed = copy(case)

    def remade(regions: Sequence[Region]) -> tuple[Region, ...]:
        return tuple(replace(r, material=r.material and change(r.material)) for r in regions)

    object.__setattr__(changed, "regions", remade(case.regions))
    if case.ends:
        object.__setattr__(changed, "ends", replace(case.ends, regions=remade(case.ends.regions)))
    for cached in ("materials", "material_numbers"):
        vars(changed).pop(cached, None)
    return changed


def touching_distance(case: Case) -> float:
    """The distance in m within which a point counts as lying on an outline or on a plane."""
    return SNAP * case.domain.size


def _with_holes(outer: shapely.Polygon, *holes: shapely.Polygon) -> shapely.Polygon:
    return outer - shapely.union_all(holes) if holes else outer


def _checked_shape(polygons: list[shapely.Polygon]) -> shapely.Polygon:
    """An outline less its holes. One that crosses itself is refused, as is a hole outside it."""
    for polygon in polygons:
        if polygon.is_empty:
            raise InputError("the outline encloses nothing")
        if not polygon.is_valid:
            spot = re.findall(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
            where = _near(shapely.Point(*map(float, spot[0]))) if spot else ""
            mend = "List its points in order around the edge"
            raise InputError(f"the outline crosses or touches itself{where}", mend=mend)
        if polygon is not polygons[0] and not polygons[0].covers(polygon):
            raise InputError(f"a hole leaves the outline{_near(polygon - polygons[0])}")
    if (shape := _with_holes(*polygons)).is_empty:
        raise InputError("the holes leave nothing of the outline")
    return shape


def _near(shape: shapely.Geometry) -> str:
    return "" if shape.is_empty else f" near {spot_in(shape)}"
