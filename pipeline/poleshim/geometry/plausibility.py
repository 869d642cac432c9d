"""Signs that a case, though it can be solved, is not the magnet that its author meant."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from poleshim.errors import warn
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.case import Case, touching_distance
from poleshim.geometry.gaps import iron_of, is_iron_or_coil, magnet_size, shapes_of
from poleshim.geometry.points import filled, in_millimetres
from poleshim.geometry.poles import side_doubts

SMALLEST_MAGNET, LARGEST_MAGNET = 5e-4, 30.0
"""Metres. The largest cyclotron's yoke is 18 m across. A magnet of up to half a metre that is
read a thousand times too small falls below the first."""

WIDEST_HALF_GAP = 0.5
"""Metres. Around a narrower gap than this, a huge yoke is no mistake in the unit: it stands for a
return path that is far away, as in the template of a pole's edge."""

SHORTEST_IRON = 0.1
"""The least length of a magnet, as a share of its half gap or its bore's radius. The shortest
correctors are about as long as that is, and metres that are read as millimetres fall far below."""

HIGHEST_CURRENT_DENSITY = 2e9
"""A/m². Even a superconducting cable carries less."""

LEAST_AIR = 0.05
"""The least share of a magnet's outline that its gap and its windows take, coils aside. With less
air than this, the gap is looked for before any doubt is raised."""


def warn_of(doubts: Iterable[str], source: object) -> None:
    """Give each doubt as a warning that names the file, or other `source`, of its case."""
    for doubt in doubts:
        warn(f"{source}: implausible: {doubt}")


def warn_of_units(case: Case, source: object) -> None:
    """Warn of the doubts that point to a wrong unit, and that no model has on purpose."""
    warn_of([*size_doubts(case), *density_doubts(case)], source)


def doubts(case: Case) -> list[str]:
    """What is unlike a real magnet in a case, each with what to look at."""
    return [*size_doubts(case), *_current_doubts(case), *_aperture_doubts(case), *side_doubts(case)]


def size_doubts(case: Case) -> Iterator[str]:
    """A size that points to a wrong unit."""
    if case.regions:
        size = magnet_size(case)
        stands_for_infinity = size > LARGEST_MAGNET and 0 < clear_radius(case) < WIDEST_HALF_GAP
        if not (SMALLEST_MAGNET <= size <= LARGEST_MAGNET or stands_for_infinity):
            across = f"{size:.4g} m" if size > 1 else f"{1e3 * size:.4g} mm"
            hint = ": are millimetres declared as metres?" if size > 1 else "."
            yield f"the magnet is {across} across. Check its length unit{hint}"
        elif case.ends and case.materials:
            length = case.ends.length
            if not SHORTEST_IRON * clear_radius(case) <= length <= LARGEST_MAGNET:
                yield f"the iron is {1e3 * length:.6g} mm long. Check the unit of length in [ends]."


def density_doubts(case: Case, scale: float = 1.0) -> Iterator[str]:
    """A current density that no conductor bears, with the currents multiplied by `scale`."""
    pairs = zip(case.regions, case.shapes()[1:], strict=True)
    densities = [abs(scale * region.ampere_turns) / shape.area for region, shape in pairs]
    if max(densities, default=0) > HIGHEST_CURRENT_DENSITY:
        name = case.regions[int(np.argmax(densities))].name
        yield (
            f"region '{name}' carries {max(densities) / 1e6:.3g} A/mm². "
            "Check its turns and the length unit."
        )


def blocked_centre(case: Case) -> str | None:
    """Where the centre is, if that is in iron, in a coil or outside the domain."""
    domain, *shapes = case.shapes()
    centre, margin = shapely.Point(case.centre), touching_distance(case)
    where = f"the centre, {in_millimetres(case.centre)},"
    for shape, region in zip(shapes, case.regions, strict=True):
        if is_iron_or_coil(region) and shape.dwithin(centre, margin):
            return f"{where} lies in region '{region.name}', not in an air gap"
    return None if domain.dwithin(centre, margin) else f"{where} lies outside the domain"


def _current_doubts(case: Case) -> Iterator[str]:
    if not any(region.ampere_turns for region in case.regions):
        yield "no region carries a current, so there is no field."
    yield from density_doubts(case)
    if not case.materials and any(region.material for region in case.regions):
        yield "every material has μr = 1, so there is no iron."


def _aperture_doubts(case: Case) -> Iterator[str]:
    iron, coils = iron_of(case), shapely.union_all(shapes_of(case, lambda r: r.ampere_turns))
    hull = iron.convex_hull & case.shapes()[0]
    if hull.covers(coils):  # never so if there is no iron or no coil
        air = hull - iron - coils
        if air.area < LEAST_AIR * hull.area and not _has_gap(air, coils):
            yield "there is iron in the aperture: no air gap is left. Check the regions' materials."
            return
    if doubt := blocked_centre(case):
        yield f"{doubt}. Set centre = [x, y]."


def _has_gap(air: shapely.Geometry, coils: shapely.Geometry) -> bool:
    """Whether some air is neither a bore of a conductor nor a pocket closed in by iron alone."""
    bores = shapely.union_all(filled(shapely.get_parts(coils)))
    rest = shapely.get_parts(air - bores)
    return bool(shapely.intersects(rest[shapely.area(rest) > 1e-6 * coils.area], coils).any())
