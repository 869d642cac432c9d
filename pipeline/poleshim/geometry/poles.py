"""Count a magnet's poles from the shape of its iron, to test a symmetry against them."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from poleshim.geometry.case import Case
from poleshim.geometry.gaps import iron_of
from poleshim.geometry.points import ORIGIN, complex_points, middle_of, pairs, size_of
from poleshim.geometry.regions import Condition
from poleshim.geometry.symmetry import fold, mirror_planes

TIP_REACH = 1.25
"""The poles are the separate pieces of iron within this many radii of the bore. A longer reach
would join them through a close yoke, and a shorter one would count the two shims of a pole."""

POLE_OFFSET = 0.12
"""A pole may be this share of the poles' spacing from its place. That is 11° for a quadrupole,
whose poles are 15° from a sextupole's."""

ALTERNATING = 0.9
"""The least share of the currents between the poles that alternates from one to the next. A missing
coil leaves 0.71, and correcting windings of a third of the main ones leave 0.95."""

MOST_SECTORS = 60
"""The most sectors in 180°. It is the count for half a pole of the template's highest order, 30."""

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
        """The condition on the plane in a direction from the centre. The flux runs along a pole's
        axis, and crosses the plane between two poles. Any other plane has none."""
        steps = (direction - self.angle) * 2 * self.order / math.pi
        if abs(steps - round(steps)) > 2 * POLE_OFFSET:
            return None
        return "flux-normal" if round(steps) % 2 else "flux-parallel"


def completed(
    part: shapely.Geometry, first: float, sectors: int, apex: complex = 0j
) -> shapely.Geometry:
    """A part with all its mirror images, moved so that its `apex` is at the origin. The part spans
    180°/`sectors` from the direction `first`. The joints between the images are closed."""
    if part.is_empty:
        return part
    part = affinity.translate(part, -apex.real, -apex.imag)
    c, s = math.cos(2 * first), math.sin(2 * first)
    pair = [part, affinity.affine_transform(part, [c, s, s, -c, 0, 0])]
    turns = 360 * np.arange(sectors) / sectors
    images = [affinity.rotate(half, turn, (0, 0)) for half in pair for turn in turns]
    joint = 2e-4 * size_of(part)  # the images are grown by this, so that they overlap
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
    return next((air for air in pockets(iron) if air.contains(ORIGIN)), None)


def poles_of(iron: shapely.Geometry) -> Poles | None:
    """The poles of a whole magnet around the origin, if it has evenly spaced ones."""
    if (aperture := _aperture(iron)) is None:
        return None
    reach = TIP_REACH * iron.distance(ORIGIN)
    tips = shapely.get_parts(iron & ORIGIN.buffer(reach))
    if len(tips) % 2:
        return None
    places = complex_points(shapely.centroid(tips))
    pitch = 2 * math.pi / len(tips)
    offsets = np.sort(np.angle(places)) - pitch * np.arange(len(tips))
    if np.ptp(offsets) > 2 * POLE_OFFSET * pitch:
        return None
    angle = float(offsets.mean())
    walls = complex_points(aperture) * cmath.exp(-1j * angle)
    return Poles(len(tips) // 2, angle, bool(walls.real.max() > reach))


def whole_iron(case: Case) -> shapely.Geometry:
    """The iron of a planar sector with its mirror images, with the centre moved to the origin.
    It is empty unless the case's symmetry planes bound a sector that goes into 180° evenly."""
    normals = [] if case.axisymmetric else _normals(case)
    if len(normals) not in (1, 2):
        return shapely.Polygon()
    low = max(normals, key=lambda n: cmath.phase(n / sum(normals)))
    sectors = image_count(case) // 2
    iron = iron_of(case) if sectors else shapely.Polygon()
    return completed(iron, cmath.phase(low / 1j), sectors, complex(*case.centre))


def image_count(case: Case) -> int:
    """How many mirror images of the drawn part make the whole magnet, itself among them. It is 0
    if the symmetry planes bound a sector that does not go into 180° evenly."""
    normals = [n for n in _normals(case) if not (case.axisymmetric and abs(n.real) > 0.5)]
    if not normals:
        return 1
    return 2 * sector_count(math.pi - abs(cmath.phase(normals[-1] / normals[0])), 1e-4)


def sector_count(span: float, tolerance: float) -> int:
    """How many sectors of `span` radians fill 180°. It is 0 if they are too many, or if no whole
    number of them does so with a span that is within `tolerance` radians of this one."""
    count = round(math.pi / span) if span > math.pi / (MOST_SECTORS + 0.5) else 0
    return count if count and abs(span - math.pi / count) <= tolerance else 0


def _normals(case: Case) -> list[complex]:
    return [complex(*normal) for normal, _ in mirror_planes(case)]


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
        aperture = affinity.translate(aperture, *case.centre)
        drawn = zip(case.shapes()[1:], case.regions, strict=True)
        coils = [(s, r.ampere_turns) for s, r in drawn if r.ampere_turns and s.intersects(aperture)]
        if coils and not _alternate(case, poles, coils):
            yield (
                f"the iron and the sides have the symmetry of {poles.name}, but the coils do not "
                "excite its poles in turn. Check their signs, and that none is missing."
            )


def _alternate(case: Case, poles: Poles, coils: list[tuple[shapely.Polygon, float]]) -> bool:
    """Whether the currents between the poles are alike in size, and alternate in sign."""
    pitch, centre = math.pi / poles.order, complex(*case.centre)
    slots = np.zeros(2 * poles.order)

    def slot_of(z: Any) -> Any:
        return ((np.angle(z - centre) - poles.angle) // pitch).astype(int) % len(slots)

    for shape, current in coils:
        slots[slot_of(middle_of(shape))] += current
    # Only the slots in the modelled part count, and a slot that a plane cuts in half counts twice.
    middles = np.exp(1j * (poles.angle + pitch * (np.arange(len(slots)) + 0.5)))
    own = np.unique(slot_of(fold(case, pairs(centre + case.domain.size * middles))[0] @ [1, 1j]))
    off_plane = np.abs(np.outer(middles[own], np.conj(_normals(case))).real).min(axis=1)
    signed = slots[own] * np.where(off_plane < math.sin(POLE_OFFSET * pitch), 2, 1) * (-1.0) ** own
    least = 1e-6 * max(abs(current) for _, current in coils)
    return bool(abs(signed.mean()) > ALTERNATING * math.sqrt(np.mean(signed**2)) + least)
