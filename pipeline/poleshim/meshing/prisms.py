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
from poleshim.meshing.mesh import AIR, Mesh
from poleshim.meshing.morph import ElasticMesh
from poleshim.meshing.section import SectionMesh

NO_IRON = -1
"""The owner of a prism of air, whether a coil runs through it or not."""


VOID = -2
"""The owner of a prism that no flux enters."""

THINNEST = 0.3
"""The first layers at the end of iron that bounds the bore, in free radii."""

RATIOS = (2.1, 3.6, 12.0)
"""Each of the first layers is this many times as thick as the last: within the iron's length,
beyond it, and from the section's radius beyond it on. The field changes ever more gently."""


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
        iron: The number of each prism's iron, `NO_IRON` or `VOID`; shape (triangles, layers).
    """

    magnet: StraightMagnet
    section: Mesh
    planes: Floats
    weights: Floats
    setback: Floats
    slopes: Floats
    iron: Ints

    def central_slice(self) -> "PrismMesh":
        """One thin layer at z = 0, out to the section's radius. No flux crosses its two faces, so
        its field is that of the magnet's `section`."""
        straight = min(coil.reach - coil.corner for coil in self.magnet.windings)
        thickness = max(min(0.1 * self.magnet.half_gap, straight), self.magnet.near)
        return replace(
            self,
            planes=np.array([0.0, thickness]),
            weights=np.zeros(2),
            setback=0 * self.setback,
            slopes=0 * self.slopes,
            iron=np.where(self.section.region[:, None] == AIR, VOID, self.iron[:, :1]),
        )


def extruded(magnet: StraightMagnet, section: SectionMesh, planes: Floats) -> PrismMesh:
    """The prisms on a section, between `planes` that come from `first_planes`."""
    mesh, end = section.mesh, magnet.half_length
    depth, slopes, is_cut = _chamfered(magnet, section)
    core, deepest, still = end - _film(magnet), float(depth.max()), {0.0, planes[-1]}
    pinned = np.zeros(len(mesh.points), bool)
    pinned[mesh.triangles[mesh.region == AIR]] = True
    for iron, covered in zip(magnet.irons, section.irons, strict=True):
        # Iron stays in place if its planes do not bend. Where they must, nothing is set back on it.
        is_under = depth[mesh.triangles[covered]].any()
        bent = [z == end or (not is_under and -1.5 * deepest < z - end < deepest) for z in iron.z]
        bent[0] &= not (core < end and iron.z[0] == end)
        still.update(z for z, bends in zip(iron.z, bent, strict=True) if not bends)
        pinned[mesh.triangles[covered]] |= any(bent)
    setback = np.zeros(len(mesh.points))
    if deepest:
        setback = ElasticMesh(mesh, ~pinned).follow(depth[:, None])[:, 0].clip(0, deepest)
    still.update(planes[(planes < end - 3 * deepest) | (planes > end + 2 * deepest)].tolist())
    before, after = max(z for z in still if z < core), min(z for z in still if z > core)
    weights = np.interp(planes, [before, core, after], [0, 1, 0])

    owner = np.full((len(mesh.triangles), len(planes) - 1), NO_IRON)
    middles = (planes[:-1] + planes[1:]) / 2
    for number, (iron, covered) in enumerate(zip(magnet.irons, section.irons, strict=True)):
        owner[np.ix_(covered, (iron.z[0] < middles) & (middles < iron.z[1]))] = number
    owner[np.ix_(is_cut, (core < middles) & (middles < end))] = NO_IRON
    return PrismMesh(magnet, mesh, planes, weights, setback, slopes, owner)


def _film(magnet: StraightMagnet) -> float:
    """A plate that hangs over the chamfer is parted from the core by a film of this thickness. The
    film is the core's iron where nothing is cut, and opens into air where it is."""
    plates = [iron.shape for iron in magnet.irons if iron.z[0] == magnet.half_length]
    hangs = any(shapely.dwithin(plates, cut.area, magnet.near / 4).any() for cut in magnet.cuts)
    return magnet.near / 2 if hangs else 0.0


def _chamfered(magnet: StraightMagnet, section: SectionMesh) -> tuple[Floats, Floats, Flags]:
    """What the chamfers take at each point, its gradient on each edge, and the triangles cut."""
    mesh = section.mesh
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


def _ends_of_iron(magnet: StraightMagnet) -> list[float]:
    return sorted({magnet.half_length, *(z for iron in magnet.irons for z in iron.z if z)})


def first_planes(magnet: StraightMagnet, reach: float) -> Floats:
    """Planes out to z = `reach`, through every end of iron. Layers are thin there, the more so the
    nearer the iron is to the bore, and grow geometrically away from them."""
    gap, centre = magnet.free_radius, shapely.Point(magnet.section.centre)
    wanted = [
        (z, THINNEST * gap * max(iron.shape.distance(centre) / gap, 1) ** 3)
        for iron in magnet.irons
        for z in iron.z
        if z
    ]
    for coil in magnet.windings:
        wanted.append(
            (coil.reach + coil.width / 2, max(coil.shadow.distance(centre), coil.width / 2))
        )
    (places, sizes), planes = np.array(wanted).T, [0.0]
    for low, high in pairwise([0.0, *_ends_of_iron(magnet), reach]):
        steps = np.geomspace(1e-5, 0.5, 200) * (high - low)
        z = np.unique(np.r_[np.linspace(low, high, 400), low + steps, high - steps])
        ratio = np.take(RATIOS, np.searchsorted([0, magnet.radius], z - magnet.half_length))
        local = (sizes / 2 + abs(z[:, None] - places)).min(axis=1) * np.log(ratio)
        count = np.r_[0, np.cumsum(np.diff(z) * 2 / (local[1:] + local[:-1]))]
        layers = max(round(count[-1] + 0.2), 1 + (low == 0))
        planes += [*np.interp(np.linspace(0, count[-1], layers + 1)[1:-1], count, z), high]
    if film := _film(magnet):
        planes += [magnet.half_length - film, magnet.half_length - 0.75 * film]
    return np.unique(planes)


def refined_planes(magnet: StraightMagnet, planes: Floats, marked: Flags) -> Floats:
    """The planes, and one more in each `marked` layer, nearer to the side where iron ends."""
    ends = np.array([*_ends_of_iron(magnet), magnet.half_length - _film(magnet)])
    thickness, distance = np.diff(planes), abs(planes[:, None] - ends).min(axis=1)
    low, high = (np.sqrt(d + 0.2 * thickness) for d in (distance[:-1], distance[1:]))
    return np.union1d(planes, (planes[:-1] + thickness * low / (low + high))[marked])
