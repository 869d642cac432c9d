"""Signs that a case, though it can be solved, is not the magnet that its author meant."""

from collections.abc import Iterator

import numpy as np
import shapely

from poleshim.errors import warn
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.case import Case
from poleshim.geometry.faces import in_millimetres
from poleshim.geometry.gaps import is_iron, magnet_size
from poleshim.geometry.poles import side_doubts

SIZES = (5e-4, 30.0)
"""Metres. The largest cyclotron's yoke is 18 m across."""

HALF_GAP = 0.5
"""Metres. Around a narrower gap than this, a huge yoke is a model's far return path."""

CURRENT_DENSITY = 2e9
"""A/m². A superconducting cable carries less."""

LEAST_AIR = 0.05
"""The least share of a magnet's outline that its gap and windows take, coils aside."""


def warn_if_implausible(case: Case, source: object) -> None:
    """Warn of each of `doubts`, naming the case's `source`."""
    for doubt in doubts(case):
        warn(f"{source}: implausible: {doubt}")


def warn_of_units(case: Case, source: object) -> None:
    """Warn of the doubts that point to a wrong unit, and that no model has on purpose."""
    for doubt in (*size_doubts(case), *density_doubts(case)):
        warn(f"{source}: implausible: {doubt}")


def doubts(case: Case) -> list[str]:
    """What is unlike a real magnet in a case, each with what to look at."""
    return [*size_doubts(case), *_current_doubts(case), *_aperture_doubts(case), *side_doubts(case)]


def size_doubts(case: Case) -> Iterator[str]:
    """A size that points to a wrong unit."""
    if case.regions:
        size = magnet_size(case)
        stands_for_infinity = size > SIZES[1] and 0 < clear_radius(case) < HALF_GAP
        if not (SIZES[0] <= size <= SIZES[1] or stands_for_infinity):
            across = f"{size:.4g} m" if size > 1 else f"{1e3 * size:.4g} mm"
            hint = ": are millimetres declared as metres?" if size > 1 else "."
            yield f"the magnet is {across} across. Check its length unit{hint}"


def density_doubts(case: Case, scale: float = 1.0) -> Iterator[str]:
    """A current density that no conductor bears, with the currents multiplied by `scale`."""
    pairs = zip(case.regions, case.shapes()[1:], strict=True)
    densities = [abs(scale * region.ampere_turns) / shape.area for region, shape in pairs]
    if max(densities, default=0) > CURRENT_DENSITY:
        name = case.regions[int(np.argmax(densities))].name
        yield (
            f"region '{name}' carries {max(densities) / 1e6:.3g} A/mm². "
            "Check its turns and the length unit."
        )


def blocked_centre(case: Case) -> str | None:
    """Where the centre is, if that is in iron, in a coil or outside the domain."""
    domain, *shapes = case.shapes()
    centre, margin = shapely.Point(case.centre), 1e-7 * case.domain.size
    where = f"the centre, {in_millimetres(case.centre)},"
    for shape, region in zip(shapes, case.regions, strict=True):
        if (is_iron(region) or region.ampere_turns) and shape.dwithin(centre, margin):
            return f"{where} lies in region '{region.name}', not in an air gap"
    return None if domain.dwithin(centre, margin) else f"{where} lies outside the domain"


def _current_doubts(case: Case) -> Iterator[str]:
    if not any(region.ampere_turns for region in case.regions):
        yield "no region carries a current, so there is no field."
    yield from density_doubts(case)
    if not case.materials and any(region.material for region in case.regions):
        yield "every material has μr = 1, so there is no iron."


def _aperture_doubts(case: Case) -> Iterator[str]:
    domain, *shapes = case.shapes()
    pairs = list(zip(shapes, case.regions, strict=True))
    iron = shapely.union_all([shape for shape, region in pairs if is_iron(region)])
    coils = shapely.union_all([shape for shape, region in pairs if region.ampere_turns])
    hull = iron.convex_hull & domain
    if not iron.is_empty and not coils.is_empty and hull.covers(coils):
        air = (hull - iron - coils).area
        if air < LEAST_AIR * hull.area and not _has_gap(hull - iron - coils, coils):
            yield "there is iron in the aperture: no air gap is left. Check the regions' materials."
            return
    if doubt := blocked_centre(case):
        yield f"{doubt}. Set centre = [x, y]."


def _has_gap(air: shapely.Geometry, coils: shapely.Geometry) -> bool:
    """Whether some air is neither a bore of a conductor nor a pocket closed in by iron alone."""
    bores = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(coils))))
    rest = shapely.get_parts(air - bores)
    return bool(shapely.intersects(rest[shapely.area(rest) > 1e-6 * coils.area], coils).any())
