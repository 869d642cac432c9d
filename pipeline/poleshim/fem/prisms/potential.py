"""A solved scalar potential: its values, its integral along the beam, and its field."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.fem.prisms.sources import iron_source
from poleshim.fem.prisms.space import PrismMapping, PrismSpace, gauss_line, layers_at, line_shapes
from poleshim.fem.prisms.system import permeability_of
from poleshim.geometry.points import xy
from poleshim.geometry.symmetry import fold
from poleshim.materials import Steel
from poleshim.meshing.prisms import NO_IRON
from poleshim.units import MU0


@dataclass(frozen=True, eq=False)
class Potential:
    """The unknowns `u` of a `space` at a current `scale`, after Newton's `steps`, of which
    the `last_step` is kept."""

    space: PrismSpace
    u: Floats
    scale: float
    steps: int
    last_step: Floats

    @cached_property
    def table(self) -> Floats:
        """The unknowns in their table."""
        return self.space.table(self.u)

    def field(
        self, triangles: Ints, reference: Floats, layers: Ints, t: Floats
    ) -> tuple[Floats, Floats]:
        """μ0 H and B in tesla, each (n, 3), at points as `PrismSpace.gradients` takes them."""
        return _Sampler(self.space, triangles, reference, layers, t)(self)


class _Sampler:
    """Gives μ0 H and B of any potential of one space, at fixed points."""

    def __init__(
        self, space: PrismSpace, triangles: Ints, reference: Floats, layers: Ints, t: Floats
    ) -> None:
        mapping, self._mesh = space.mapping, space.mesh
        prisms, copies = np.unique(triangles * space.layers + layers, return_inverse=True)
        self._dofs = space.dofs.T[prisms[copies]][..., None]
        self._gradients = space.gradients(triangles, reference, layers, t)
        self._source = -(self._gradients @ iron_source(space, prisms).T[copies][..., None])[..., 0]
        self._owner = space.mesh.iron[triangles, layers]
        air = np.flatnonzero(self._owner == NO_IRON)
        places = mapping.section.at(triangles[air], reference[air])[0].T
        setback = mapping.setback.at(triangles[air], reference[air])[0][0]
        z = mapping.heights(setback, layers[air], t[air])[:, None]
        for coil in space.mesh.magnet.windings:
            self._source[air, :2] += MU0 * coil.source(places, z) * xy(coil.frame.axis)

    def __call__(self, potential: Potential) -> tuple[Floats, Floats]:
        h = potential.scale * self._source - (self._gradients @ potential.u[self._dofs])[..., 0]
        permeability = np.ones(len(h))
        for number in np.unique(self._owner[self._owner >= 0]).tolist():
            own, law = self._owner == number, self._mesh.magnet.irons[number].region.material
            if isinstance(law, Steel):
                permeability[own] = law.permeabilities(np.linalg.norm(h[own], axis=1))[0]
            else:
                permeability[own] = permeability_of(law)
        return h, h * permeability[:, None]


class Probes:
    """Lines along the beam, through `points` (…, 2) on any side of the symmetry planes."""

    def __init__(self, mapping: PrismMapping, points: Floats) -> None:
        case, self._shape = mapping.mesh.section.case, points.shape[:-1]
        asked = points.reshape(-1, 2)
        inside, self._back = fold(case, asked)
        image = np.einsum("nij,nj->ni", self._back, inside - case.centre)
        self._parity = np.where(((asked - case.centre) * image).sum(axis=1) < 0, -1.0, 1.0)
        keys = np.round(inside / case.domain.size, 12) @ [1, 1j]
        _, first, self._copies = np.unique(keys, return_index=True, return_inverse=True)
        self._located = mapping.section.locate(inside[first])
        self._planes = mapping.planes(mapping.setback.at(*self._located)[0][0])
        located = self._located
        self._across = cache(lambda space: space.across(*located))

    def _spread(self, values: Floats) -> Floats:
        return (values[self._copies].T * self._parity).T.reshape(*self._shape, *values.shape[1:])

    def _columns(self, potential: Potential) -> Floats:
        """The coefficient of each function of each layer; shape (lines, layers, functions)."""
        space = potential.space
        return (self._across(space) @ potential.table)[:, space.columns.T]

    def values(self, potential: Potential, z: Floats) -> Floats:
        """The potential on each line at each of some `z` ≥ 0, in a new last axis."""
        layers, t = layers_at(self._planes, z[None])
        own = np.take_along_axis(self._columns(potential), layers[..., None], axis=1)
        return self._spread((own * line_shapes(potential.space.depth, t)[1]).sum(axis=2))

    def integral(self, potential: Potential) -> Floats:
        """Its integral over all z, on both sides of the magnet's middle."""
        means = _means(potential.space.depth)
        return self._spread(2 * (self._columns(potential) @ means * np.diff(self._planes)).sum(1))

    def weights(self, space: PrismSpace, shares: Floats, *, integrated: bool) -> Floats:
        """The weights on a space's unknowns that give a sum with these `shares` of each line: of
        the potential's `integrated` value, or else of that at z = 0."""
        own = np.bincount(self._copies, shares.ravel() * self._parity)
        across, table = self._across(space).T, np.zeros(space.kept.shape)
        if integrated:
            layers = across @ (2 * own[:, None] * np.diff(self._planes))
            for columns, mean in zip(space.columns, _means(space.depth), strict=True):
                table[:, columns] += mean * layers
        else:
            table[:, 0] = across @ own
        return table[space.kept]

    def _places(self, z: Floats) -> tuple[Ints, Floats, Ints, Floats]:
        layers, t = layers_at(self._planes[self._copies], abs(z)[:, None])
        triangles, reference = self._located
        return triangles[self._copies], reference[self._copies], layers[:, 0], t[:, 0]

    def fields(self, potentials: Sequence[Potential], z: Floats) -> list[Floats]:
        """Each potential's B (n, 3) at one `z`, of either sign, on each of n lines."""
        places, found = self._places(z), []
        samplers = {own: _Sampler(own, *places) for own in {one.space for one in potentials}}
        for potential in potentials:
            b = samplers[potential.space](potential)[1]
            across = np.einsum("nij,nj->ni", self._back, b[:, :2])
            found.append(np.c_[across, b[:, 2] * self._parity * np.sign(z)])
        return found

    def field_weights(self, space: PrismSpace, z: Floats, shares: Floats) -> Floats:
        """The weights on a space's unknowns that give the sum of the potential's gradient at those
        points, with these `shares` (n, 3) of its components."""
        across = np.einsum("nij,ni->nj", self._back, shares[:, :2])
        folded = np.c_[across, shares[:, 2] * self._parity * np.sign(z)]
        triangles, _, layers, _ = places = self._places(z)
        local = np.einsum("nc,ncf->fn", folded, space.gradients(*places))
        dofs = space.dofs[:, triangles * space.layers + layers]
        return np.bincount(dofs.ravel(), local.ravel(), space.size)


def _means(depth: int) -> Floats:
    """The mean of each shape function along a layer."""
    t, weights = gauss_line(depth)
    return weights @ line_shapes(depth, t)[1]
