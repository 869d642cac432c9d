"""Count a magnet's poles from the shape of its iron, to test a symmetry against them."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

from poleshim.geometry.case import Case, Condition, Region
from poleshim.geometry.gaps import is_iron
from poleshim.geometry.symmetry import fold, mirror_planes

TIPS = 1.25
"""The poles are the separate pieces of iron within this many radii of the bore."""

EVEN = 0.12
"""A pole may be this share of the poles' spacing from its place. That is 11° for a quadrupole,
whose poles are 15° from a sextupole's."""

ALTERNATING = 0.9
"""The least share of the currents between the poles that alternates from one to the next. A missing
coil leaves 0.71, and correcting windings of a third of the main ones leave 0.95."""

MOST_SECTORS = 60

MAGNETS = ("dipole", "quadrupole", "sextupole", "octupole", "decapole", "dodecapole")


@dataclass(frozen=True)
class Poles:
    """2 × `order` evenly spaced poles, one of them at the `angle`. They are `salient` if they stand
    out from the yoke; the walls of a window frame do not, so its coils decide what it is."""

    order: int
    angle: float
    salient: bool = False

    @property
    def name(self) -> str:
        """The magnet's kind, with its article."""
        if self.order > len(MAGNETS):
            return f"a magnet of {2 * self.order} poles"
        return f"{'an' if MAGNETS[self.order - 1][0] == 'o' else 'a'} {MAGNETS[self.order - 1]}"

    def condition(self, direction: float) -> Condition | None:
        """That of the plane in a direction from the centre: the flux runs along a pole's axis,
        and crosses the plane between two poles. None for any other plane."""
        steps = (direction - self.angle) * 2 * self.order / math.pi
        if abs(steps - round(steps)) > 2 * EVEN:
            return None
        return "flux-normal" if round(steps) % 2 else "flux-parallel"


def completed(part: shapely.Geometry, first: float, sectors: int) -> shapely.Geometry:
    """A part that spans 180°/`sectors` from the direction `first`, with all its mirror images
    about the origin. Its joints are closed."""
    if part.is_empty:
        return part
    c, s = math.cos(2 * first), math.sin(2 * first)
    pair = [part, affinity.affine_transform(part, [c, s, s, -c, 0, 0])]
    turns = 360 * np.arange(sectors) / sectors
    images = [affinity.rotate(half, turn, (0, 0)) for half in pair for turn in turns]
    joint = 2e-4 * np.ptp(np.reshape(part.bounds, (2, 2)), axis=0).max()
    grid = 1e-9 * joint  # an image's corner may miss its own by a length whose square is zero
    return shapely.union_all(shapely.buffer(images, joint, join_style="bevel"), grid_size=grid)


def _within(iron: shapely.Geometry) -> shapely.Polygon:
    """The convex hull less a skin, along which rounding would join pockets."""
    return iron.convex_hull.buffer(-2e-4 * iron.convex_hull.length)


def pockets(iron: shapely.Geometry) -> list[shapely.Polygon]:
    """The air within the iron's convex hull, the largest piece first."""
    found = shapely.get_parts(_within(iron) - iron).tolist()
    return sorted((piece for piece in found if piece.area), key=lambda piece: -piece.area)


def _aperture(iron: shapely.Geometry) -> shapely.Polygon | None:
    return next((air for air in pockets(iron) if air.contains(shapely.Point(0, 0))), None)


def poles_of(iron: shapely.Geometry) -> Poles | None:
    """The poles of a whole magnet around the origin, if it has evenly spaced ones."""
    if (aperture := _aperture(iron)) is None:
        return None
    origin = shapely.Point(0, 0)
    reach = TIPS * iron.distance(origin)
    tips = shapely.get_parts(iron & origin.buffer(reach))
    if len(tips) % 2:
        return None
    places = shapely.get_coordinates(shapely.centroid(tips)) @ [1, 1j]
    pitch = 2 * math.pi / len(tips)
    offsets = np.sort(np.angle(places)) - pitch * np.arange(len(tips))
    if np.ptp(offsets) > 2 * EVEN * pitch:
        return None
    angle = float(offsets.mean())
    walls = shapely.get_coordinates(aperture) @ [1, 1j] * cmath.exp(-1j * angle)
    return Poles(len(tips) // 2, angle, bool(walls.real.max() > reach))


def whole_iron(case: Case) -> shapely.Geometry:
    """The iron of a planar sector with its mirror images, about the centre; else nothing."""
    planes = [] if case.axisymmetric else mirror_planes(case)
    if not 0 < len(planes) < 3 or (wedge := _wedge([complex(*n) for n, _ in planes])) is None:
        return shapely.Polygon()
    irons = [shape for shape, region in _about_centre(case) if is_iron(region)]
    return completed(shapely.union_all(irons), *wedge) if irons else shapely.Polygon()


def _about_centre(case: Case) -> list[tuple[shapely.Polygon, Region]]:
    shapes = [affinity.translate(s, *np.negative(case.centre)) for s in case.shapes()[1:]]
    return list(zip(shapes, case.regions, strict=True))


def side_doubts(case: Case) -> Iterator[str]:
    """Where the poles or the coils contradict the symmetry planes of a planar case."""
    if (poles := poles_of(iron := whole_iron(case))) is None:
        return
    planes = mirror_planes(case)
    for normal, parity in planes:
        direction = math.atan2(normal[0], -normal[1]) % math.pi
        needed = poles.condition(direction)
        if needed != ("flux-parallel" if parity > 0 else "flux-normal"):
            if poles.salient and needed:
                yield (
                    f"the iron has the poles of {poles.name}, whose symmetry needs the side at "
                    f"{math.degrees(direction):.4g}° to be {needed}. Check the sides of the domain."
                )
            return
    aperture = _aperture(iron)
    is_c = poles.order == 1 and aperture and aperture.intersects(_within(iron).exterior)
    if len(planes) == 2 or (poles.salient and not is_c):
        coils = [(s, r.ampere_turns) for s, r in _about_centre(case)]
        coils = [(s, current) for s, current in coils if current and s.intersects(aperture)]
        if coils and not _alternate(case, poles, coils):
            yield (
                f"the iron and the sides have the symmetry of {poles.name}, but the coils do not "
                "excite its poles in turn. Check their signs, and that none is missing."
            )


def _wedge(normals: Sequence[complex]) -> tuple[float, int] | None:
    """The first direction of the sector that planes bound, and how many such fill 180°."""
    low, high = sorted((normals[0], normals[-1]), key=lambda n: -cmath.phase(n / sum(normals)))
    span = math.pi - abs(cmath.phase(high / low))
    if span < math.pi / MOST_SECTORS or abs(math.pi / span - round(math.pi / span)) > 1e-4:
        return None
    return cmath.phase(low / 1j), round(math.pi / span)


def _alternate(case: Case, poles: Poles, coils: list[tuple[shapely.Polygon, float]]) -> bool:
    """Whether the currents between the poles are alike in size, and alternate in sign."""
    pitch, centre = math.pi / poles.order, np.array(case.centre)
    slots = np.zeros(2 * poles.order)
    for shape, current in coils:
        x, y = shape.centroid.coords[0]
        slots[int((math.atan2(y, x) - poles.angle) // pitch) % len(slots)] += current
    middles = case.domain.size * np.exp(1j * (poles.angle + pitch * (np.arange(len(slots)) + 0.5)))
    images = (fold(case, centre + np.c_[middles.real, middles.imag])[0] - centre) @ [1, 1j]
    own = np.unique(((np.angle(images) - poles.angle) // pitch).astype(int) % len(slots))
    normals = [complex(*normal) for normal, _ in mirror_planes(case)]
    slope = math.sin(EVEN * pitch) * case.domain.size
    halved = [any(abs((middles[k] * n.conjugate()).real) < slope for n in normals) for k in own]
    signed = slots[own] * np.where(halved, 2, 1) * (-1.0) ** own
    least = 1e-6 * max(abs(current) for _, current in coils)
    return bool(abs(signed.mean()) > ALTERNATING * math.sqrt(np.mean(signed**2)) + least)
