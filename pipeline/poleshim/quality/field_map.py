"""A solution on small flat triangles, which is what viewers can draw, and its mirror images."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import warn
from poleshim.fem.solution import Solution, State, state_of
from poleshim.fem.space import curl_matrix
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.symmetry import mirror_planes
from poleshim.materials import Steel
from poleshim.meshing.mesh import LOCAL_EDGES, OUTSIDE, Mesh
from poleshim.rounding import brief

MOST_TRIANGLES = 500_000
"""The elements of a large mesh are cut into fewer pieces, so that the map stays about this size."""

MOST_IMAGES = 80
"""A sector of a 40-pole has this many images. Planes that give more are taken never to close."""


@dataclass(frozen=True)
class RegionLabel:
    """A region of the case, with its current as it was solved."""

    name: str
    magnetic: bool
    ampere_turns: float


@dataclass(frozen=True)
class Plane:
    """A symmetry plane through the centre, as `geometry.symmetry.mirror_planes` gives it."""

    normal: tuple[float, float]
    parity: float


@dataclass(frozen=True)
class Legend:
    """What a field map is of.

    Attributes:
        name: The case's name.
        axisymmetric: Whether x is the radius of a round magnet.
        centre: The case's centre, in metres.
        clear_radius: That of the largest circle about the centre without iron or coils, in metres.
        central_field: |B| at the centre, in tesla. It is 0 if it is under ten times its error.
        scale: The factor on the case's currents.
        planes: The symmetry planes through the centre.
        parts: The case's regions.
    """

    name: str
    axisymmetric: bool
    centre: tuple[float, float]
    clear_radius: float
    central_field: float
    scale: float
    planes: tuple[Plane, ...]
    parts: tuple[RegionLabel, ...]


@dataclass(frozen=True, eq=False)
class FieldMap:
    """A field on small flat triangles, in the part of the magnet that was solved.

    Regions share no points, so the field jumps at the edge of the iron, as it should.

    Attributes:
        legend: What the map is of: `name`, `axisymmetric`, `centre` and `clear_radius` in metres,
            `central_field` in tesla, the `scale` on the currents, the symmetry `planes`, and the
            case's regions as `parts`.
        points: The places (n, 2), in metres.
        triangles: The numbers (m, 3) of each triangle's points, counter-clockwise.
        b: Bx and By, or Br and Bz, at each point (n, 2), in tesla.
        potential: The vector potential A_z or A_φ at each point, in T m.
        error: The estimate of the length of B's error at each point, in tesla.
        mu_r: B/(μ0 H) at each point, which is 1 outside the iron.
        saturation: The steel's polarisation over its limit at each point, and 0 outside the steel.
        region: The place of each triangle's region in `legend.parts`, or −1 for air.
        element: The number of the finite element that each triangle was cut from.
    """

    legend: Legend
    points: Floats
    triangles: Ints
    b: Floats
    potential: Floats
    error: Floats
    mu_r: Floats
    saturation: Floats
    region: Ints
    element: Ints

    def __repr__(self) -> str:
        return brief(self, name=self.legend.name, triangles=len(self.triangles))

    @property
    def central_error(self) -> float:
        """The error at the point nearest to the centre, in tesla."""
        return float(self.error[np.hypot(*(self.points - self.legend.centre).T).argmin()])


def field_map(solution: Solution) -> FieldMap:
    """The solution on a lattice within each element of the domain. Where elements of one region
    share a lattice point, it gets the mean of their values."""
    state = state_of(solution)
    mesh = state.space.mesh
    elements = np.flatnonzero(mesh.region != OUTSIDE)
    cuts = int(np.clip((MOST_TRIANGLES / len(elements)) ** 0.5, 1, state.space.order + 1))
    steps, pieces = lattice(cuts)
    keys = point_keys(mesh, elements, steps) * (len(mesh.case.regions) + 1)
    _, first, number = np.unique(keys + mesh.region[elements], True, True)
    number = number.reshape(keys.shape)

    places, *values = _on_lattice(state, elements, steps[:, 1:] / cuts)
    flat, count = number.ravel(), np.bincount(number.ravel())
    bx, by, potential, error = (np.bincount(flat, value.ravel()) / count for value in values)
    triangles = number.T[:, pieces]
    clockwise = mesh.areas[elements] < 0
    triangles[clockwise] = triangles[clockwise, :, ::-1]
    material = mesh.material[elements[first % len(elements)]]
    return FieldMap(
        _legend(solution),
        places.reshape(2, -1).T[first],
        triangles.reshape(-1, 3),
        np.c_[bx, by],
        potential,
        error,
        *material_state(mesh.case.materials, material, np.hypot(bx, by)),
        np.repeat(mesh.region[elements], len(pieces)),
        np.repeat(elements, len(pieces)),
    )


def lattice(cuts: int) -> tuple[Ints, Ints]:
    """The lattice that cuts each side of a triangle into `cuts` steps: the barycentric steps (q, 3)
    of its points, and the small triangles (cuts², 3) between them."""
    nodes = [(i, j) for j in range(cuts + 1) for i in range(cuts + 1 - j)]
    at = {node: k for k, node in enumerate(nodes)}
    up = [(at[i, j], at[i + 1, j], at[i, j + 1]) for i, j in nodes if i + j < cuts]
    down = [(at[i + 1, j], at[i + 1, j + 1], at[i, j + 1]) for i, j in nodes if i + j < cuts - 1]
    return np.array([(cuts - i - j, i, j) for i, j in nodes]), np.array(up + down)


def point_keys(mesh: Mesh, elements: Ints, steps: Ints) -> Ints:
    """A number (q, n) for each lattice point of each element, on which neighbours agree."""
    owner = np.tile(len(mesh.points) + len(mesh.edges) + elements, (len(steps), 1))
    rank = np.arange(len(steps))
    for edge, (a, b) in enumerate(LOCAL_EDGES):
        on_edge = steps[:, 3 - a - b] == 0
        owner[on_edge] = len(mesh.points) + mesh.triangle_edges[elements, edge]
        rank[on_edge] = steps[on_edge, b]
    for vertex, corner in enumerate(steps.argmax(axis=0)):
        owner[corner], rank[corner] = mesh.triangles[elements, vertex], 0
    return owner.astype(np.int64) * len(steps) + rank[:, None]


def _on_lattice(state: State, elements: Ints, reference: Floats) -> tuple[Floats, ...]:
    """The places (2, q, n) of q `reference` points in n elements, and there Bx, By, the potential
    and the error, each (q, n)."""
    space = state.space
    places, jacobians = space.mapping.on_grid(elements, reference)
    curl = curl_matrix(places, jacobians, space.axisymmetric)
    shapes, dofs = space.element.at(reference), space.dofs[:, elements]

    def field(u: Floats) -> Floats:
        return np.einsum("caqn,aqn->cqn", curl, shapes[: curl.shape[1]] @ u[dofs])

    squares = sum((field(mode) ** 2).sum(axis=0) for mode in state.errors.modes)
    error = np.sqrt(squares + state.errors.local[elements] ** 2)
    potential = shapes[2] @ state.u[dofs] * (places[0] if space.axisymmetric else 1.0)
    return places, *field(state.u), potential, error


def material_state(laws: Sequence[Any], material: Ints, size: Floats) -> tuple[Floats, Floats]:
    """The permeability and the saturation at points with this `size` of B, whose `material` is its
    place among the `laws`."""
    mu_r, saturation = np.ones(len(size)), np.zeros(len(size))
    for number, law in enumerate(laws):
        own = material == number
        secant = law.reluctivities(size[own])[0]
        mu_r[own] = 1 / secant
        if isinstance(law, Steel):
            saturation[own] = np.clip(size[own] * (1 - secant) / law.saturation, 0, 1)
    return mu_r, saturation


def _legend(solution: Solution) -> Legend:
    case = solution.case
    radius, central = clear_radius(case), 0.0
    if radius > 0:
        samples = solution.sample(case.centre, unfold=True)
        size = float(np.hypot(*samples.b[0]))
        central = size if size > 10 * samples.error[0] else 0.0
    parts = zip(case.regions, case.material_numbers, strict=True)
    return Legend(
        case.name,
        case.axisymmetric,
        case.centre,
        radius,
        central,
        float(solution.scale),
        tuple(Plane((float(x), float(y)), parity) for (x, y), parity in mirror_planes(case)),
        tuple(
            RegionLabel(r.name, k >= 0, float(solution.scale * r.ampere_turns)) for r, k in parts
        ),
    )


def unfolded(field: FieldMap, across_axis: bool = False) -> FieldMap:
    """The map together with its images in its symmetry planes.

    A round magnet is mirrored in its axis only with `across_axis`. Br then stays radial, and so is
    the same on both sides.
    """
    legend, centre, parts = field.legend, np.array(field.legend.centre), []
    planes = [p for p in legend.planes if not (legend.axisymmetric and abs(p.normal[0]) > 0.5)]
    for matrix, sign in mirror_images(planes):
        # B is the curl of the potential, so a reflection gives the two opposite signs.
        handed = round(np.linalg.det(matrix))
        parts.append(
            replace(
                field,
                points=centre + (field.points - centre) @ matrix.T,
                triangles=field.triangles[:, ::handed],
                b=sign * field.b @ matrix.T,
                potential=sign * handed * field.potential,
            )
        )
    radii = field.points[:, 0]
    if across_axis and legend.axisymmetric and radii.min() <= 1e-9 * radii.max():
        parts += [
            replace(p, points=p.points * [-1, 1], triangles=p.triangles[:, ::-1]) for p in parts
        ]
    arrays = [key for key in vars(field) if key != "legend"]
    joined: Any = {key: np.concatenate([getattr(part, key) for part in parts]) for key in arrays}
    image = np.repeat(np.arange(len(parts)), len(field.triangles))
    joined["triangles"] += image[:, None] * len(field.points)
    joined["element"] += image * (field.element.max() + 1)
    return FieldMap(legend, **joined)


def mirror_images(planes: Sequence[Plane]) -> list[tuple[Floats, float]]:
    """Every combination of the reflections, as a matrix and the sign that the field gets."""
    images = [(np.eye(2), 1.0)]
    for matrix, sign in images:
        for plane in planes:
            new = matrix @ (np.eye(2) - 2 * np.outer(plane.normal, plane.normal))
            signs = [known for old, known in images if np.allclose(old, new, atol=1e-4)]
            if len(images) > MOST_IMAGES or (signs and signs[0] != sign * plane.parity):
                warn("the sides through the centre make no whole magnet, so it is not unfolded")
                return images[:1]
            if not signs:
                images.append((new, sign * plane.parity))
    return images
