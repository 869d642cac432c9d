"""A straight magnet's mesh: its section's triangles in graded layers along the beam.

Point i of the section lies in plane k at z = planes[k] − weights[k] · setback[i]. The setback is
what the chamfer takes from the pole's end, so the layers bend with the chamfer.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from poleshim.arrays import Flags, Floats, Ints
from poleshim.geometry.points import xy
from poleshim.geometry.straight import StraightMagnet
from poleshim.meshing.mesh import Mesh
from poleshim.meshing.morph import ElasticMesh
from poleshim.meshing.section import SectionMesh

NO_IRON = -1


@dataclass(frozen=True, eq=False)
class PrismMesh:
    """Prisms that fill z ≥ 0 of the solved part of a magnet.

    Attributes:
        magnet: What is meshed.
        section: The triangles of every layer.
        planes: The z between the layers, where nothing is set back.
        weights: The share of the setback by which each plane bends.
        setback: That of each point of the section.
        slopes: Its gradient along each edge of the section, by which it follows a curved one.
        iron: The number of each prism's iron, or `NO_IRON`; shape (triangles, layers).
    """

    magnet: StraightMagnet
    section: Mesh
    planes: Floats
    weights: Floats
    setback: Floats
    slopes: Floats
    iron: Ints


def central_slice(mesh: PrismMesh, section: Mesh) -> PrismMesh:
    """One thin layer at z = 0, of the triangles of `section`. No flux crosses its two faces, so its
    field is the two-dimensional one."""
    coils = mesh.magnet.windings
    thickness = max(min(1e-1 * mesh.magnet.half_gap, *(c.reach - c.corner for c in coils)), 1e-6)
    return replace(
        mesh,
        section=section,
        planes=np.array([0.0, thickness]),
        weights=np.zeros(2),
        setback=np.zeros(len(section.points)),
        slopes=np.zeros((len(section.edges), 2)),
        iron=mesh.iron[: len(section.triangles), :1],
    )


def extruded(
    magnet: StraightMagnet, section: SectionMesh, fineness: float, reach: float
) -> PrismMesh:
    """The prisms on a section, out to z = `reach`."""
    mesh, end = section.whole, magnet.half_length
    depth, slopes, is_cut = _chamfered(magnet, section)
    touched = (depth[mesh.triangles] > 0).any(axis=1)
    on_cut = [(covered & touched).any() for covered in section.irons]
    # A plate that lies over the chamfer is parted from the core by a film, which opens there.
    has_film = any(iron.z[0] == end for iron, on in zip(magnet.irons, on_cut, strict=True) if on)
    film = magnet.near / 2 if has_film else 0.0
    deepest, still = float(depth.max()), {0.0, reach}
    pinned = np.zeros(len(mesh.points), bool)
    pinned[len(section.near.points) :] = True
    for iron, covered, on in zip(magnet.irons, section.irons, on_cut, strict=True):
        inner = [z for z in iron.z if z != end and (on or not -1.5 * deepest < z - end < deepest)]
        still.update(inner)
        if len(inner) < 2 and not (film and iron.z[0] == end):
            pinned[mesh.triangles[covered]] = True
    if film:
        still.add(end)
    setback = np.zeros(len(mesh.points))
    if deepest:
        setback = ElasticMesh(mesh, ~pinned).follow(depth[:, None])[:, 0].clip(0, deepest)
    planes = _planes(magnet, fineness, reach, end - film, has_film)
    before = max(z for z in still if z < end - film)
    after = min(
        z for z in (*still, end + max(magnet.coil_clearance, 2 * deepest)) if z > end - film
    )
    after = planes[np.searchsorted(planes, after * (1 - 1e-12))]
    weights = np.interp(planes, [before, end - film, after], [0, 1, 0])

    owner = np.full((len(mesh.triangles), len(planes) - 1), NO_IRON)
    middles = (planes[:-1] + planes[1:]) / 2
    for number, (iron, covered) in enumerate(zip(magnet.irons, section.irons, strict=True)):
        owner[np.ix_(covered, (iron.z[0] < middles) & (middles < iron.z[1]))] = number
    owner[np.ix_(is_cut, (end - film < middles) & (middles < end))] = NO_IRON
    return PrismMesh(magnet, mesh, planes, weights, setback, slopes, owner)


def _chamfered(magnet: StraightMagnet, section: SectionMesh) -> tuple[Floats, Floats, Flags]:
    """What the chamfers take at each point, its gradient on each edge, and the triangles cut."""
    mesh = section.whole
    depth, slopes = np.zeros(len(mesh.points)), np.zeros((len(mesh.edges), 2))
    is_core = np.array([iron.z[1] == magnet.half_length for iron in magnet.irons], bool)
    middles, is_cut = mesh.points[mesh.triangles].mean(axis=1), np.zeros(len(mesh.triangles), bool)
    for cut in magnet.cuts:
        own = section.irons[is_core].any(axis=0) & (cut.depth(middles) > 0)
        own[own] = shapely.dwithin(cut.area, shapely.points(middles[own]), 0.1 * magnet.half_gap)
        taken = cut.depth(mesh.points[mesh.triangles[own]])
        depth[mesh.triangles[own]] = np.where(taken > cut.slope * magnet.near / 2, taken, 0)
        slopes[mesh.triangle_edges[own]] = xy(-cut.slope * cut.frame.axis)
        is_cut |= own
    return depth, slopes, is_cut


def _planes(
    magnet: StraightMagnet, fineness: float, reach: float, end: float, has_film: bool
) -> Floats:
    """Planes through every end of iron. Layers are thin there, the more so the nearer the iron is
    to the bore, and grow geometrically away from them."""
    gap, centre = magnet.half_gap, shapely.Point(magnet.section.centre)
    thinnest: dict[float, float] = {}
    for iron in magnet.irons:
        size = 0.15 * gap * max(iron.shape.distance(centre) / gap, 1) ** 2
        for place in filter(None, iron.z):
            thinnest[place] = min(size, thinnest.get(place, np.inf))
    for coil in magnet.windings:
        for place in (coil.reach, coil.reach + coil.width):
            thinnest.setdefault(place, max(1 * coil.shadow.distance(centre), 0.3 * gap))
    stops = sorted({0.0, reach, magnet.half_length, *(z for i in magnet.irons for z in i.z)})
    places, sizes = np.array(list(thinnest.items())).T
    growth = np.log(3.0)
    planes = [0.0]
    for low, high in pairwise(stops):
        steps = np.geomspace(1e-5, 0.5, 200) * (high - low)
        z = np.unique(np.r_[np.linspace(low, high, 400), low + steps, high - steps])
        # A layer that begins at a feature with its size s ends where s/(ratio − 1) + distance has
        # grown by the ratio.
        local = (sizes / np.expm1(growth) + abs(z[:, None] - places)).min(axis=1) * growth
        count = np.r_[0, np.cumsum(np.diff(z) * 2 / (local[1:] + local[:-1]))] * fineness
        layers = max(round(count[-1] + 0.2), 1)
        planes += [*np.interp(np.linspace(0, count[-1], layers + 1)[1:-1], count, z), high]
    if has_film:
        planes += list(end + (magnet.half_length - end) * np.array([0, 0.1, 0.4]))
    return np.unique(planes)
