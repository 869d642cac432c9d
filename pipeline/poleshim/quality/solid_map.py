"""A straight magnet's field on small flat prisms, with what a viewer needs to draw all of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from poleshim.arrays import Floats, Ints
from poleshim.fem.prisms.potential import Potential
from poleshim.fem.prisms.space import PrismMapping
from poleshim.geometry.points import Point, xy
from poleshim.geometry.straight import StraightMagnet
from poleshim.geometry.windings import Side
from poleshim.meshing.prisms import NO_IRON, PrismMesh
from poleshim.quality.ends.solution import EndsSolution, field_of
from poleshim.quality.field_map import (
    Legend,
    Plane,
    RegionLabel,
    lattice,
    material_state,
    point_keys,
)
from poleshim.rounding import brief

MOST_PRISMS = 50_000
"""The elements of a large mesh are cut into fewer pieces, so that the file stays near 5 MB."""

FRINGE = 6.0
"""Half gaps by which the map reaches past the last iron or coil. A dipole's field on the axis has
fallen to about a thousandth there."""

INSET = 1e-6
"""The share of its size by which a point is moved into its element before the field is read. The
coils' source field jumps on some faces, and must be taken on the side of the potential."""

CHUNK = 2000
"""Points are evaluated this many at a time, so that their shape functions stay in the cache."""

Section = tuple[tuple[Point, Point, Point], ...]


@dataclass(frozen=True)
class Racetrack:
    """The shape of a coil, in metres. In its pole's frame v runs along the pole and u across it.

    Attributes:
        axis: The unit vector of v. That of u is a quarter turn clockwise from it.
        opening: The range of u between the coil's sides.
        reach: The z at which the opening ends.
        corner: The radius of the opening's corners.
        left: The conductors at lower u, as triangles. A corner is its distance from the opening,
            and its v.
        right: Those at higher u, likewise.
    """

    axis: Point
    opening: tuple[float, float]
    reach: float
    corner: float
    left: Section
    right: Section


@dataclass(frozen=True, eq=False)
class SolidMap:
    """A straight magnet's field on small flat prisms, near the part that was solved. That part lies
    between the legend's symmetry planes, at z ≥ 0.

    Attributes:
        legend: What the map is of, as in a `FieldMap`. Its `parts` are the case's regions, and then
            those of its ends.
        central_error: That of the legend's `central_field`, in tesla.
        median: The unit vector in x and y along the median plane, which lies between two poles.
        coils: The `Racetrack`s that reach into the solved part. The prisms do not follow them.
        points: The places (n, 3), in metres.
        prisms: The numbers (m, 6) of each prism's points: its lower triangle counter-clockwise, and
            then the points above those.
        b: Bx, By and Bz at each point (n, 3), in tesla.
        error: The estimate of the length of B's error at each point, in tesla.
        mu_r: B/(μ0 H) at each point, which is 1 outside the iron.
        saturation: The steel's polarisation over its limit at each point, and 0 outside the steel.
        region: The place of each prism's iron in `legend.parts`, or −1 for air and coils.
        element: The number of the finite element that each prism was cut from.
    """

    legend: Legend
    central_error: float
    median: Point
    coils: tuple[Racetrack, ...]
    points: Floats
    prisms: Ints
    b: Floats
    error: Floats
    mu_r: Floats
    saturation: Floats
    region: Ints
    element: Ints

    def __repr__(self) -> str:
        return brief(self, name=self.legend.name, prisms=len(self.prisms))


def solid_map(solution: EndsSolution) -> SolidMap:
    """The solution on a lattice within each element near the magnet.

    A point's error is the change from the order before, or the root mean square of that change in
    its element if this is larger: two orders cross at some points of every element.
    """
    best, before = field_of(solution).solids[:2]
    mesh, magnet = best.space.mesh, best.space.mesh.magnet
    triangles, ends = _near(mesh)
    across, along = _cuts(len(triangles) * len(ends), best.space.order)
    steps, pieces = lattice(across)
    owner = mesh.iron[triangles, : len(ends)]

    # The axes are the triangle, the layer, the lattice's point across and its step along.
    station = (along * np.arange(len(ends)))[:, None, None] + np.arange(along + 1)
    keys = point_keys(mesh.section, triangles, steps).T[:, None, :, None] * (station.max() + 1)
    keys = (keys + station) * (len(magnet.irons) + 1) + owner[..., None, None]
    _, first, number = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    number = number.reshape(keys.shape)
    # B is rough in iron, so there a point gets the mean of all its elements. In air one will do.
    is_read = np.broadcast_to(owner[..., None, None] != NO_IRON, keys.shape).flatten()
    is_read[first] = False
    read = np.concatenate([first, np.flatnonzero(is_read)])
    row, layer, node, step = np.unravel_index(read, keys.shape)
    located = triangles[row], steps[node, 1:] / across, layer, ends[layer] * step / along

    b, lower = (_means(_flux_density(p, *located), number.ravel()[read]) for p in (best, before))
    change = np.linalg.norm(b - lower, axis=1)
    row, layer = row[: len(first)], layer[: len(first)]
    spread = np.sqrt((change[number] ** 2).mean(axis=(2, 3)))

    clockwise = mesh.section.areas[triangles] < 0
    corners = number[:, :, pieces].swapaxes(-1, -2)
    corners[clockwise] = corners[clockwise, ..., ::-1]
    regions = [*magnet.case.regions, *magnet.ends.regions]
    places_of = {id(region): k for k, region in enumerate(regions)}
    region = np.array([*(places_of[id(iron.region)] for iron in magnet.irons), NO_IRON])[owner]
    laws = [iron.region.material for iron in magnet.irons]
    return SolidMap(
        _legend(solution, magnet),
        float(solution.central.strength.error) if solution.central.main == 1 else 0.0,
        _median(magnet),
        tuple(_racetracks(magnet)),
        _places(best.space.mapping, *located)[: len(first)],
        np.concatenate([corners[..., :-1, :], corners[..., 1:, :]], axis=-1).reshape(-1, 6),
        b,
        np.maximum(change, spread[row, layer]),
        *material_state(laws, owner[row, layer], np.linalg.norm(b, axis=1)),
        np.repeat(region, len(pieces) * along),
        np.repeat(np.arange(owner.size), len(pieces) * along),
    )


def _near(mesh: PrismMesh) -> tuple[Ints, Floats]:
    """The triangles within the magnet's drawn section, and the share of each layer that is kept."""
    magnet, section = mesh.magnet, mesh.section
    drawn = shapely.Polygon(magnet.wedge.outline(magnet.radius).polygon)
    middles = section.points[section.triangles].mean(axis=1)
    shares = (magnet.reach + FRINGE * magnet.half_gap - mesh.planes[:-1]) / np.diff(mesh.planes)
    # A layer of which little is wanted is left out, because it would give slivers.
    return np.flatnonzero(shapely.contains_xy(drawn, middles)), shares[shares > 0.05].clip(max=1)


def _cuts(elements: int, order: int) -> tuple[int, int]:
    """The steps across an element and along it. A large mesh has many small triangles but no more
    layers, so the steps across are given up first."""
    along = min(order, 3)
    across = int(np.clip((MOST_PRISMS / elements / along) ** 0.5, 1, order))
    if across == 1 and 8 * elements <= 2 * MOST_PRISMS:
        return 2, 2  # one step would leave a curved pole as its chords
    return across, along


def _places(
    mapping: PrismMapping, triangles: Ints, reference: Floats, layers: Ints, t: Floats
) -> Floats:
    setback = mapping.setback.at(triangles, reference)[0][0]
    return np.c_[mapping.section.at(triangles, reference)[0].T, mapping.heights(setback, layers, t)]


def _means(vectors: Floats, groups: Ints) -> Floats:
    return np.array([np.bincount(groups, part) / np.bincount(groups) for part in vectors.T]).T


def _flux_density(
    potential: Potential, triangles: Ints, reference: Floats, layers: Ints, t: Floats
) -> Floats:
    reference, t = reference + INSET * (1 / 3 - reference), t + INSET * (1 / 2 - t)
    chunks = (slice(k, k + CHUNK) for k in range(0, len(t), CHUNK))
    return np.vstack(
        [potential.field(triangles[k], reference[k], layers[k], t[k])[1] for k in chunks]
    )


def _legend(solution: EndsSolution, magnet: StraightMagnet) -> Legend:
    case, wedge, scale = magnet.case, magnet.wedge, float(solution.scale)
    inward = np.round(1j * np.exp(1j * (wedge.first + np.array([0, wedge.span]))) * [1, -1], 15)
    planes = [Plane(xy(complex(n) + 0), p) for n, p in zip(inward, wedge.parities, strict=False)]
    magnetic = {id(iron.region) for iron in magnet.irons}
    return Legend(
        case.name,
        False,
        case.centre,
        magnet.half_gap,
        float(solution.central.strength.value) if solution.central.main == 1 else 0.0,
        scale,
        tuple(planes[: 1 if wedge.span > 0.99 * math.pi else 2]),
        tuple(
            RegionLabel(r.name, id(r) in magnetic, scale * r.ampere_turns)
            for r in (*case.regions, *magnet.ends.regions)
        ),
    )


def _median(magnet: StraightMagnet) -> Point:
    """Of the planes that lie midway between two poles, the one nearest to the horizontal."""
    pitch = math.pi / magnet.poles.order
    angle = math.remainder(magnet.poles.angle + pitch / 2 - 1e-9, pitch) + 1e-9
    return xy(complex(np.round(np.exp(1j * angle), 12)) + 0)


def _racetracks(magnet: StraightMagnet) -> Iterator[Racetrack]:
    def section(side: Side) -> Section:
        shapes = shapely.constrained_delaunay_triangles([one.shape for one in side.conductors])
        rings = shapely.get_coordinates(shapes).reshape(-1, 4, 2).tolist()
        return tuple((tuple(a), tuple(b), tuple(c)) for a, b, c, _ in rings)

    for coil in magnet.windings:
        sizes = coil.opening, coil.reach, coil.corner
        yield Racetrack(xy(coil.frame.axis), *sizes, section(coil.left), section(coil.right))
