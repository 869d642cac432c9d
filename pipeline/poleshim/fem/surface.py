"""What a small move of the iron's surface does to a solved magnet, also if it breaks the symmetry.

Across a thin layer of added iron, B along the normal and H along the surface stay as they are. In
it, μ0 H_n falls from B_n to ν B_n, and B_t rises from its value in the air to that in the iron. To
first order in the thickness, that adds to the equations the load

    ∫ [(1 − ν) B_n B_n(v) + (B_t,iron − B_t,air) B_t,air(v)] dV

over the layer, and the change of the field is one back-substitution. A layer on one side of a
mirror is half a symmetric pair plus half an antisymmetric one, which is solved with the other
condition on that mirror.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from poleshim.arrays import Floats, Ints
from poleshim.fem.mapping import Mapping
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case
from poleshim.meshing.mesh import LOCAL_EDGES
from poleshim.meshing.refine import REFERENCE


def antisymmetric(state: Linearised, axes: Sequence[int]) -> Linearised:
    """The equations of a change that reverses its sign across the mirrors on these axes."""
    space = state.system.space
    mesh, fixed = space.mesh, space.mesh.traces.fixed
    for axis in axes:
        offsets = np.abs(mesh.points[mesh.traces.ends, axis] - mesh.case.centre[axis])
        fixed = fixed ^ (offsets.max(axis=1) < 1e-7 * mesh.case.domain.size)
    swapped = replace(mesh, traces=replace(mesh.traces, fixed=fixed))
    system = System(Space(Mapping(swapped), space.order))
    return Linearised(system, state.u, state.scale, state.points, hold_field=False)


class IronEdges:
    """The edges of a state's mesh that lie between air and iron. Their `ends` are (n, 2, 2)."""

    def __init__(self, state: Linearised) -> None:
        self.state, mesh = state, state.system.space.mesh
        slots = np.full((2, len(mesh.edges)), -1)
        is_iron = np.repeat(mesh.material >= 0, 3).astype(int)
        slots[is_iron, mesh.triangle_edges.ravel()] = np.arange(len(is_iron))
        self.numbers = np.flatnonzero(slots.min(axis=0) >= 0)
        self.ends = mesh.points[mesh.edges[self.numbers]]
        # The first row is for the triangle on the air's side, and the second for the iron's.
        self._triangles, self._sides = np.divmod(slots[:, self.numbers], 3)

    def loads(self, edges: Ints, along: Floats) -> tuple[csr_array, Floats]:
        """At points that lie at the shares `along` their `edges`: the load of a unit area of added
        iron, as a row for each; and the normal into the air, which is as long as the edge."""
        space, u, triangles = self.state.system.space, self.state.u, self._triangles[:, edges]
        corners = REFERENCE[LOCAL_EDGES[self._sides[:, edges]]]
        steps = corners[:, :, 1] - corners[:, :, 0]
        reference = corners[:, :, 0] + along[:, None] * steps
        air, iron = (space.field_matrix(t, r) for t, r in zip(triangles, reference, strict=True))
        places, jacobians = space.mapping.at(triangles[0], reference[0])
        tangent, inward = (
            np.einsum("ijn,nj->ni", jacobians, step) for step in (steps[0], 1 / 3 - reference[0])
        )
        normal = tangent[:, ::-1] * (1, -1)
        normal *= np.sign((normal * inward).sum(axis=1, keepdims=True))
        outside, inside = (air @ u).reshape(-1, 2), (iron @ u).reshape(-1, 2)
        reluctivity = np.ones(len(edges))
        for number, material in enumerate(space.mesh.case.materials):
            own = space.mesh.material[triangles[1]] == number
            reluctivity[own] = material.reluctivities(np.hypot(*inside[own].T))[0]
        across = normal * ((outside * normal).sum(axis=1) / (normal**2).sum(axis=1))[:, None]
        density = (1 - reluctivity[:, None]) * across + (inside - outside)
        density *= places[0][:, None] if space.axisymmetric else 1.0
        pairs = kron(eye_array(len(edges)), np.ones((1, 2)), format="csr")
        return pairs @ diags_array(density.ravel()) @ air, normal


class Surface:
    """The iron's surface as quadrature points, at `places` and with unit `normals` into the air.

    The magnet is made of copies of the modelled part, its images in the mirrors of these `axes`.
    The state's points stand for points on the `sides` (n, 2) of the centre: 1 where the model is,
    and −1 beyond its mirror.
    """

    def __init__(self, state: Linearised, axes: Sequence[int], sides: Floats) -> None:
        edges, self._mesh = IronEdges(state), state.system.space.mesh
        nodes, shares = np.polynomial.legendre.leggauss(state.system.space.order + 1)
        self._along = np.tile((nodes + 1) / 2, (len(edges.numbers), 1))
        owners = np.repeat(np.arange(len(edges.numbers)), len(nodes))
        loads, normals = edges.loads(owners, self._along.ravel())
        lengths = np.hypot(*normals.T)
        self._loads = diags_array(lengths * np.tile(shares / 2, len(edges.numbers))) @ loads
        trace_of = np.zeros(len(self._mesh.edges), int)
        trace_of[self._mesh.trace_edges] = np.arange(len(self._mesh.trace_edges))
        self._traces = trace_of[edges.numbers]
        self.places, self.normals = self._places(state.case), normals / lengths[:, None]
        self.images = np.array(list(product(*((1, -1) if k in axes else (1,) for k in (0, 1)))))
        """For each copy, −1 on each axis along which it is mirrored. The model itself is first."""
        self._sides = sides
        self._equations = [
            antisymmetric(state, odd) if (odd := np.flatnonzero(signs < 0).tolist()) else state
            for signs in self.images
        ]

    def _places(self, case: Case) -> Floats:
        return replace(self._mesh, case=case).along(self._traces, self._along).reshape(-1, 2)

    def thickness(self, case: Case) -> Floats:
        """The iron that a slightly different `case` adds at each point."""
        return ((self._places(case) - self.places) * self.normals).sum(axis=1)

    def by_quadrant(self, thickness: Floats, halved: Sequence[int]) -> Floats:
        """The `responses` as (left and right, upper and lower, k, n, 2). Along the axes that are
        `halved` the model has no mirror, and it is cut in two at the centre."""
        above = (self.places > self._mesh.case.centre).T
        hands, poles = ([above[k], ~above[k]] if k in halved else [True] for k in (0, 1))
        copies = [len(np.unique(signs)) for signs in self.images.T]
        parts = [[self.responses(thickness * hand * pole) for pole in poles] for hand in hands]
        grids = [[part.reshape(*copies, *part.shape[1:]) for part in row] for row in parts]
        return np.concatenate([np.concatenate(row, axis=1) for row in grids])

    def responses(self, thickness: Floats | csr_array) -> Floats:
        """The change of B (images, k, n, 2) when a single copy has one of k rows of `thickness`."""
        loads = thickness @ self._loads
        loads = loads if isinstance(loads, np.ndarray) else loads.toarray()
        parts = np.array([equations.responses(loads) for equations in self._equations])
        odd = self.images[:, None, None] < 0
        signs = np.where(odd, self.images[:, None] * self._sides, 1).prod(axis=-1)
        return np.einsum("cen,cknj->eknj", signs, parts) / len(self.images)
