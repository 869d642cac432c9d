"""A straight magnet: a case with its ends, as iron, chamfers and coils in three dimensions."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain

import numpy as np
import shapely
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.case import Case
from poleshim.geometry.cuts import Cut, cut_of
from poleshim.geometry.ends import Ends
from poleshim.geometry.points import complex_points, xy
from poleshim.geometry.poles import Poles
from poleshim.geometry.regions import Region
from poleshim.geometry.wedges import Wedge, reflection
from poleshim.geometry.windings import Conductor, Frame, Winding, coils_of, wound
from poleshim.materials import LinearIron

USUAL_CLEARANCE = 0.6
"""Half gaps from the iron's end to the inside of the coil, unless the case says otherwise."""

NEAR = 2e-4
"""Half gaps. Heights along a pole that differ by less are one, as are planes along the beam: a
turned drawing is rounded that much, and the sliver between them could not be meshed."""

ALIKE = 1e-5
"""Half gaps. A magnet is symmetric if its mirror image lies this near it, as that of a drawing with
four decimals of a millimetre does. What is left is kept in its body, by the section's own field."""

ROOM = 1.5
"""The section is drawn out to this many times the distance of the furthest iron or conductor."""


@dataclass(frozen=True, eq=False)
class Iron:
    """A magnetic `region`, its `shape` in the section, and the range `z` that it fills."""

    region: Region
    shape: shapely.Geometry
    z: tuple[float, float]


def _radius(case: Case) -> float:
    points = complex_points([*case.shapes()[1:], *case.end_shapes])
    return ROOM * float(abs(points - complex(*case.centre)).max())


def in_open_space(case: Case) -> Case:
    """The section at z = 0, with room around it on every side but the symmetry planes."""
    regions = tuple(replace(region, z=None) for region in case.regions)
    return replace(case, domain=Wedge.of(case).domain(_radius(case)), regions=regions, ends=None)


@dataclass(frozen=True, eq=False)
class StraightMagnet:
    """A `case` with its `ends`. `section` is what `in_open_space` makes of it, and `poles` says how
    many poles its field has, and where.

    It is refused here if its coils cannot be closed or run through iron, or if the chamfer does not
    fit the pole.
    """

    case: Case
    ends: Ends
    section: Case
    poles: Poles

    def __post_init__(self) -> None:
        for coil in self.windings:
            for iron in self.irons:
                if spot := coil.crossing(iron.shape, iron.z, self.near):
                    raise InputError(
                        f"the coil of {coil.names} runs through region '{iron.region.name}' near "
                        f"{spot}: its end lies from z = {1e3 * coil.reach:.6g} to "
                        f"{1e3 * (coil.reach + coil.width):.6g} mm, with corners of radius "
                        f"{1e3 * coil.corner:.6g} mm",
                        place="ends",
                        mend="Give a larger coil_clearance or a smaller coil_corner_radius, or "
                        "move the region",
                    )
        self.cuts  # noqa: B018  (it is refused as it is made)

    @property
    def half_length(self) -> float:
        """The z at which the iron ends."""
        return self.ends.length / 2

    @cached_property
    def drawn(self) -> Wedge:
        """The part of the plane that the case draws."""
        return Wedge.of(self.case)

    @cached_property
    def radius(self) -> float:
        """How far from the centre the section is drawn."""
        return _radius(self.case)

    @property
    def near(self) -> float:
        """The distance within which two heights or two planes are one."""
        return NEAR * clear_radius(self.section)

    @cached_property
    def irons(self) -> list[Iron]:
        """All that is magnetic in the drawn part. Planes that are `near` are made one."""
        regions = (*self.case.regions, *self.ends.regions)
        shapes, planes = (*self.case.shapes()[1:], *self.case.end_shapes), [self.half_length, 0.0]

        def plane(z: float) -> float:
            planes.append(next((old for old in planes if abs(old - z) <= self.near), z))
            return planes[-1]

        found = []
        for region, shape in zip(regions, shapes, strict=True):
            if _is_magnetic(region):
                low, high = map(plane, self.ends.span(region))
                if low == high:
                    cause = f"it is too thin to solve: under {1e3 * self.near:.2g} mm along z"
                    raise InputError(cause, place=f"region '{region.name}'", mend="Remove it")
                found.append(Iron(region, shape, (low, high)))
        return found

    @cached_property
    def _conductors(self) -> list[Conductor]:
        """Those of the whole magnet, in x and y."""
        return [
            Conductor(region.name, image, sign * region.ampere_turns)
            for region, shape in zip(self.case.regions, self.case.shapes()[1:], strict=True)
            if region.ampere_turns
            for image, sign in self.drawn.whole(shape)
        ]

    @cached_property
    def wedge(self) -> Wedge:
        """The part that is solved. It is narrower than the drawn one if the magnet has symmetry
        planes that the case does not use."""
        step = math.pi / 2 / self.poles.order
        if self.drawn.span < 1.5 * step:
            return self.drawn
        kinds = defaultdict[Hashable, list](list)
        for iron in self.irons:
            kinds[iron.region.material, iron.z] += [s for s, _ in self.drawn.whole(iron.shape)]
        coils = np.array([one.shape for one in self._conductors])
        densities = np.array([one.current for one in self._conductors]) / shapely.area(coils)
        margin = ALIKE * clear_radius(self.section)
        irons = [(own, _grown(own, margin)) for own in kinds.values()]

        @cache
        def carrying(density: float) -> shapely.Geometry:
            return _grown(coils[abs(densities / density - 1) < 3 * ALIKE], margin)

        def is_mirror(angle: float, parity: float) -> bool:
            wanted = (carrying(-parity * density) for density in densities)
            return all(
                shapely.covers(around, self.drawn.mapped(np.array(own), reflection(angle))).all()
                for own, around in chain(irons, zip(coils, wanted, strict=True))
            )

        planes = [(self.poles.angle + k * step, (-1.0) ** k) for k in range(2 * self.poles.order)]
        return self.drawn.narrowed([plane for plane in planes if is_mirror(*plane)])

    @cached_property
    def frames(self) -> list[Frame]:
        """That of each pole of the whole magnet."""
        angles = self.poles.angle + math.pi / self.poles.order * np.arange(2 * self.poles.order)
        return [Frame(self.drawn.centre, np.round(cmath.exp(1j * angle), 15)) for angle in angles]

    @cached_property
    def _solved_poles(self) -> list[tuple[Frame, shapely.Polygon]]:
        """Each pole that reaches into the solved part: its frame, and its share of the plane."""
        pitch, found = math.pi / self.poles.order, []
        solved = shapely.Polygon(self.wedge.outline(self.radius).polygon)
        for frame in self.frames:
            own = Wedge(frame.centre, cmath.phase(frame.axis) - pitch / 2, pitch, (1, 1))
            share = shapely.Polygon(own.outline(2 * self.radius).polygon)
            if (share & solved).area > 1e-3 * solved.area / self.poles.order:
                found.append((frame, share))
        return found

    def _whole_iron(self, end: int, z: float) -> shapely.Geometry:
        """The whole magnet's iron whose range has this `end`, 0 or 1, at `z`. The cracks that
        rounding leaves between its parts and their mirror images are closed."""
        shapes = (iron.shape for iron in self.irons if iron.z[end] == z)
        images = [image for shape in shapes for image, _ in self.drawn.whole(shape)]
        return _grown(images, self.near / 2).buffer(-self.near / 2, join_style="mitre")

    @cached_property
    def bodies(self) -> shapely.Geometry:
        """The whole magnet's iron at z = 0."""
        return self._whole_iron(0, 0.0)

    @cached_property
    def cores(self) -> shapely.Geometry:
        """The whole magnet's iron that ends at half the length."""
        return self._whole_iron(1, self.half_length)

    def tip(self, frame: Frame, iron: shapely.Geometry) -> float:
        """The distance at which a pole's axis meets some iron; infinite if it does not."""
        met = iron & shapely.LineString(frame.placed(np.array([[0, 0], [0, self.radius]])))
        return math.inf if met.is_empty else met.distance(shapely.Point(xy(frame.centre)))

    @cached_property
    def half_gap(self) -> float:
        """The distance from the centre to a pole's tip at z = 0. Where the axis meets no iron
        nearby, as in a split pole or a magnet of coils alone, it is that to the nearest part."""
        tip, clear = self.tip(self._solved_poles[0][0], self.bodies), clear_radius(self.section)
        nearest = self.bodies.distance(shapely.Point(self.case.centre))
        return float(f"{tip:.12g}") if tip < 2 * nearest else clear

    @cached_property
    def coil_clearance(self) -> float:
        """How far beyond the iron's end the inside of each coil lies."""
        given = self.ends.coil_clearance
        return USUAL_CLEARANCE * self.half_gap if given is None else given

    def snapped(self, frame: Frame, heights: Floats) -> Floats:
        """Heights along a pole, each moved onto a vertex of the iron or an earlier one if near."""
        known = frame.local(shapely.get_coordinates([iron.shape for iron in self.irons]))[:, 1]
        known, moved = np.r_[0.0, known], heights.copy()
        for k, height in enumerate(heights):
            nearest = known[abs(known - height).argmin()]
            if abs(nearest - height) <= self.near:
                moved[k] = nearest
            else:
                known = np.r_[known, height]
        return moved

    @cached_property
    def windings(self) -> list[Winding]:
        """The coils of the poles that reach into the solved part."""
        sizes = self.half_length, self.coil_clearance, self.ends.coil_corner_radius
        return [
            wound(frame, sides, *sizes)
            for frame, share in self._solved_poles
            for sides in coils_of(list(self._beside(frame, share)))
        ]

    def opening(self, frame: Frame | None = None) -> tuple[float, float] | None:
        """The range of u within the coil around a pole, by default the first that has one."""
        own = (coil.opening for coil in self.windings if frame in (None, coil.frame))
        return next(((low, high) for low, high in own if low < 0 < high), None)

    def _beside(self, frame: Frame, share: shapely.Polygon) -> Iterator[Conductor]:
        """The conductors within a pole's share of the plane, in its frame."""
        parts = [(one, shapely.buffer(one.shape & share, 0)) for one in self._conductors]
        parts = [(one, part) for one, part in parts if part.area > 1e-4 * one.shape.area]

        def levelled(points: Floats) -> Floats:
            u, v = frame.local(points).T
            return np.c_[u, self.snapped(frame, v)]

        shapes = shapely.transform([part for _, part in parts], levelled) if parts else []
        for (one, part), shape in zip(parts, shapes, strict=True):
            yield Conductor(one.name, shape, one.current * part.area / one.shape.area)

    @cached_property
    def cuts(self) -> list[Cut]:
        """The chamfers of the poles that reach into the solved part."""
        if not (chamfer := self.ends.chamfer):
            return []
        found = (cut_of(self, chamfer, frame, share) for frame, share in self._solved_poles)
        return [cut for cut in found if not cut.area.is_empty]

    @cached_property
    def obstacles(self) -> list[tuple[str, shapely.Geometry]]:
        """What a line along the whole magnet must keep clear of in the solved part, by name."""
        named = [(f"region '{iron.region.name}'", iron.shape) for iron in self.irons]
        return named + [(f"the coil of {coil.names}", coil.shadow) for coil in self.windings]

    @cached_property
    def reach(self) -> float:
        """The z at which the last iron or coil ends."""
        coils = (coil.reach + coil.width for coil in self.windings)
        return max(*coils, *(iron.z[1] for iron in self.irons), self.half_length)

    def clearance(self, points: Floats) -> Floats:
        """How far lines along the whole magnet, through these points, are from iron and coils."""
        shapes = shapely.GeometryCollection([shape for _, shape in self.obstacles])
        centre = np.array(self.case.centre)
        images = [(points - centre) @ matrix + centre for matrix, _ in self.wedge.images()]
        return shapely.distance(shapes, shapely.points(images)).min(axis=0)

    @cached_property
    def free_radius(self) -> float:
        """The radius of the widest pipe around the centre that runs through the whole magnet."""
        return float(self.clearance(np.array([self.case.centre]))[0])


def _is_magnetic(region: Region) -> bool:
    """Copper may come with a permeability that differs from 1 in its fifth place."""
    if isinstance(region.material, LinearIron):
        return abs(region.material.permeability - 1) > (1e-4 if region.ampere_turns else 0)
    return region.material is not None


def _grown(shapes: ArrayLike, margin: float) -> shapely.Geometry:
    return shapely.union_all(shapely.buffer(shapes, margin, join_style="mitre"))
