"""Find the working gap of a magnet whose author did not say where it is."""

from dataclasses import replace

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.geometry.aperture import clearance
from poleshim.geometry.case import Case, Region
from poleshim.geometry.edges import LineEdge, Point
from poleshim.materials import LinearIron

IRON = 150.0
"""The least μr of a pole. The shells that stand for open space in FEMM have less."""

NARROWEST = 2e-3
"""A gap below this share of the magnet's size is a joint."""

MOST_FACES = 300
"""Only this many of the longest straight edges are tried as pole faces."""


def is_iron(region: Region) -> bool:
    """Whether a region can carry a magnet's flux."""
    material = region.material
    return material.permeability >= IRON if isinstance(material, LinearIron) else bool(material)


def magnet_shapes(case: Case) -> list[shapely.Polygon]:
    """The iron and the coils; or every region, if none is yet either."""
    shapes = case.shapes()[1:]
    pairs = zip(shapes, case.regions, strict=True)
    return [shape for shape, region in pairs if is_iron(region) or region.ampere_turns] or shapes


def centred(case: Case) -> Case:
    """The case with a likely centre: the origin if the magnet surrounds it, or else the middle of
    the widest gap for its height, or else the free point nearest to the magnet's middle."""
    case = replace(case, centre=(0.0, 0.0))
    magnet = shapely.GeometryCollection(magnet_shapes(case))
    if magnet.is_empty or _surrounds_origin(case, magnet):
        return case
    size = float(np.ptp(np.reshape(magnet.bounds, (2, 2)), axis=0).max())
    on_axis = case.axisymmetric and case.domain.bounds[0, 0] == 0
    centre = _between_poles(case, magnet, size, on_axis) or _free_point(case, magnet, size, on_axis)
    return replace(case, centre=(round(centre[0], 9), round(centre[1], 9))) if centre else case


def _surrounds_origin(case: Case, magnet: shapely.Geometry) -> bool:
    if clearance(case, np.zeros((1, 2)))[0] <= 1e-6 * case.domain.size:
        return False
    points = shapely.get_coordinates(magnet.convex_hull) @ [1, 1j]
    turns = []
    for edge, _ in case.mirrors:
        along = complex(*edge.end) - complex(*edge.start)
        turns.append(along / along.conjugate())
        points = np.r_[points, turns[-1] * points.conjugate()]
    if any(abs(turn - turns[0]) > 1e-6 for turn in turns):  # a corner: of symmetry, or of a box?
        return any(condition == "flux-normal" for _, condition in case.mirrors)
    hull = shapely.MultiPoint(np.c_[points.real, points.imag]).convex_hull
    return bool(hull.contains(shapely.Point(0, 0)))


def _pole_faces(case: Case) -> tuple[Floats, Floats]:
    """The ends (n, 2) of the iron's straight edges and of the flux-normal sides, and which of them
    are sides."""
    outlines = [o for r in case.regions if is_iron(r) for o in (r.outline, *r.holes)]
    iron = [edge for outline in outlines for edge in outline.edges if isinstance(edge, LineEdge)]
    iron.sort(key=lambda edge: -abs(complex(*edge.end) - complex(*edge.start)))
    border = zip(case.domain.outline.edges, case.domain.conditions, strict=True)
    sides = [edge for edge, kind in border if kind == "flux-normal" and isinstance(edge, LineEdge)]
    edges = [*iron[:MOST_FACES], *sides[:MOST_FACES]]
    ends = np.array([(complex(*edge.start), complex(*edge.end)) for edge in edges]).reshape(-1, 2)
    return ends, np.arange(len(edges)) >= len(iron[:MOST_FACES])


def _between_poles(
    case: Case, magnet: shapely.Geometry, size: float, on_axis: bool
) -> Point | None:
    """The middle between two parallel faces with only air between them. A gap that reaches a side
    of the domain is taken to go on beyond it."""
    ends, is_side = _pole_faces(case)
    domain, middle = case.shapes()[0], complex(*magnet.envelope.centroid.coords[0])
    parts, found = shapely.STRtree(magnet.geoms), []
    for start, end in ends[~is_side]:
        along = (end - start) / abs(end - start)
        local = (ends - start) / along
        low, high = np.clip(np.sort(local.real), 0, abs(end - start)).T
        height = local.imag.mean(axis=1)
        facing = (np.ptp(local.imag, axis=1) < 1e-4 * size) & (np.abs(height) > NARROWEST * size)
        for k in np.flatnonzero(facing & (high - low > NARROWEST * size)):
            x = np.array([low[k], (low[k] + high[k]) / 2, high[k]])
            span = start + along * (x[1] + 1j * height[k] * np.array([0.01, 0.99]))
            across = shapely.LineString(np.c_[span.real, span.imag])
            if len(parts.query(across, "intersects")) or not domain.covers(across):
                continue
            z = start + along * (x + 0.5j * height[k])
            cut = shapely.dwithin(domain.boundary, shapely.points(z.real, z.imag), 1e-7 * size)
            spot = z[cut.argmax() if cut.sum() == 1 else 1] + 0.5j * along * height[k] * is_side[k]
            aspect = (high[k] - low[k]) / abs(height[k]) / (1 + is_side[k])
            if not on_axis or abs(spot.real) < 1e-6 * size:
                found.append((-float(f"{aspect:.3g}"), abs(spot - middle), spot.real, spot.imag))
    return (float(min(found)[2]), float(min(found)[3])) if found else None


def _free_point(case: Case, magnet: shapely.Geometry, size: float, on_axis: bool) -> Point | None:
    x, y = magnet.envelope.centroid.coords[0]
    steps = size * np.linspace(-0.8, 0.8, 41)
    grid = np.stack(np.meshgrid([0.0] if on_axis else x + steps, y + steps), -1).reshape(-1, 2)
    places = shapely.points(grid)
    room = shapely.distance(magnet, places) * shapely.covers(case.shapes()[0], places)
    if not room.any():
        return None
    roomy = grid[room >= min(0.03 * size, room.max())]
    best = roomy[np.hypot(*(roomy - (x, y)).T).argmin()]
    return float(best[0]), float(best[1])
