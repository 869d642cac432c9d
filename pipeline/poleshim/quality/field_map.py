"""A solution on small flat triangles, which is what viewers can draw."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.fem.solution import Solution, State, state_of
from poleshim.fem.space import curl_matrix
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.symmetry import mirror_planes
from poleshim.materials import Steel
from poleshim.meshing.mesh import LOCAL_EDGES, OUTSIDE, Mesh

MOST_TRIANGLES = 500_000
"""The elements of a large mesh are cut into fewer pieces, so that the map stays about this size."""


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
    """What a map's numbers do not say. `central_field` is |B| at the centre in tesla, and zero
    where that is no more than its error; `clear_radius` is that of the free circle around it."""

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
    """Values at `points` (n, 2), in SI, which `triangles` (m, 3) join counterclockwise.

    Regions share no points, so the field jumps where it should. `potential` is A_z or A_φ, `mu_r`
    is B/(μ0 H), and `saturation` is a steel's polarisation over its limit. Each triangle has a
    `region` (its place in `legend.parts`, or −1 for air) and the `element` that it was cut from.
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

    @property
    def central_error(self) -> float:
        """The error at the point nearest to the centre."""
        return float(self.error[np.hypot(*(self.points - self.legend.centre).T).argmin()])


def field_map(solution: Solution) -> FieldMap:
    """The solution on a lattice within each element of the domain."""
    state = state_of(solution)
    mesh = state.space.mesh
    elements = np.flatnonzero(mesh.region != OUTSIDE)
    cuts = int(np.clip((MOST_TRIANGLES / len(elements)) ** 0.5, 1, state.space.order + 1))
    steps, pieces = _lattice(cuts)
    keys = _point_keys(mesh, elements, steps) * (len(mesh.case.regions) + 1)
    _, first, number = np.unique(keys + mesh.region[elements], True, True)
    number = number.reshape(keys.shape)

    places, *values = _on_lattice(state, elements, steps[:, 1:] / cuts)
    flat, count = number.ravel(), np.bincount(number.ravel())
    bx, by, potential, error = (np.bincount(flat, value.ravel()) / count for value in values)
    triangles = number.T[:, pieces]
    clockwise = mesh.areas[elements] < 0
    triangles[clockwise] = triangles[clockwise, :, ::-1]
    return FieldMap(
        _legend(solution),
        places.reshape(2, -1).T[first],
        triangles.reshape(-1, 3),
        np.c_[bx, by],
        potential,
        error,
        *_material_state(mesh, mesh.material[elements[first % len(elements)]], np.hypot(bx, by)),
        np.repeat(mesh.region[elements], len(pieces)),
        np.repeat(elements, len(pieces)),
    )


@cache
def _lattice(cuts: int) -> tuple[Ints, Ints]:
    """Barycentric steps (q, 3) of the points in a triangle, and the pieces (cuts², 3) they make."""
    nodes = [(i, j) for j in range(cuts + 1) for i in range(cuts + 1 - j)]
    at = {node: k for k, node in enumerate(nodes)}
    up = [(at[i, j], at[i + 1, j], at[i, j + 1]) for i, j in nodes if i + j < cuts]
    down = [(at[i + 1, j], at[i + 1, j + 1], at[i, j + 1]) for i, j in nodes if i + j < cuts - 1]
    return np.array([(cuts - i - j, i, j) for i, j in nodes]), np.array(up + down)


def _point_keys(mesh: Mesh, elements: Ints, steps: Ints) -> Ints:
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
    """Places (2, q, n), and Bx, By, the potential and the error (q, n)."""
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


def _material_state(mesh: Mesh, material: Ints, size: Floats) -> tuple[Floats, Floats]:
    mu_r, saturation = np.ones(len(size)), np.zeros(len(size))
    for number, law in enumerate(mesh.case.materials):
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
