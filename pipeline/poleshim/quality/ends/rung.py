"""One mesh of a straight magnet: its fields, and which of its parts their errors come from."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from poleshim.arrays import Floats
from poleshim.fem.assembly import TangledMeshError
from poleshim.fem.prisms.estimator import Gain
from poleshim.fem.prisms.potential import Potential, Probes
from poleshim.fem.prisms.solver import PrismSolver
from poleshim.fem.saturation import Saturation
from poleshim.fem.solution import Solution
from poleshim.geometry.straight import StraightMagnet
from poleshim.meshing.prisms import extruded, refined_planes
from poleshim.meshing.section import SectionMesh
from poleshim.quality.ends.field import EndsField, Gauges

DRAWS = 3
"""The orders' difference may vanish by chance, while its parts do not. So the parts are also added
with random signs, this many times. More draws give a steadier estimate, at one solve each."""

ALIGNED = 0.35
"""They are also added with the signs that make them all add to the main integral, and to its first
allowed error, times this. The next order's parts are about that share of these, and need not cancel
as these do."""

NEARBY = 0.02
"""A solve starts from the last one if their currents differ by less than this share."""

LAYER_COST = 1 / 3
"""Cutting every layer adds this share of the unknowns that cutting every edge does."""


class Reading(NamedTuple):
    """One harmonic, by its place in an array of shape (central and integrated, normal and skew,
    orders from 1)."""

    integrated: int
    skew: int
    term: int


class Rung:
    """The prisms on a `section` between some `planes`, with the potentials of the last current.

    Harmonics are read at a `radius`, and Newton's method goes on to an `accuracy`.
    """

    def __init__(
        self,
        magnet: StraightMagnet,
        section: SectionMesh,
        planes: Floats,
        radius: float,
        accuracy: float,
    ) -> None:
        self.section, self.planes, mesh = section, planes, extruded(magnet, section, planes)
        self._magnet, self._radius, self._accuracy = magnet, radius, accuracy
        solid, flat = PrismSolver(mesh, accuracy), PrismSolver(mesh.central_slice(), accuracy)
        flat.system(3)  # a mesh that is tangled shows it now
        self._solvers = solid, flat
        self._gauges = Gauges(solid.mapping, radius), Gauges(flat.mapping, radius)
        self._scale, self._known = math.inf, (list[Potential](), list[Potential]())
        self._gains: Sequence[Gain] = ()
        order = magnet.poles.order
        self.main = Reading(1, int(abs(math.cos(order * magnet.poles.angle)) > 0.7), order - 1)

    def field(self, order: int, exact: Solution, truncation: float) -> EndsField:
        """The field at an order, at the current of the section's `exact` solution. That at the
        second order is a rough one."""
        starts: tuple[list[Potential], ...] = ([], [])
        if exact.scale != self._scale:
            starts = self._known if abs(exact.scale / self._scale - 1) < NEARBY else starts
            self._scale, self._known = exact.scale, ([], [])
        elif order == 3:  # what is known of the second order is too rough to go on from
            starts, self._known = self._known, ([], [])
        ladders = zip(self._solvers, self._known, starts, strict=True)
        self._gains = solid, flat = [
            _climb(*own, exact.scale, order, rough=order < 3) for own in ladders
        ]
        first_error = self.main._replace(term=3 * self.main.term + 2)
        parts = np.concatenate(self.parts([self.main, first_error]), axis=1)
        drawn = np.random.default_rng(0).choice([-1.0, 1.0], (DRAWS, parts.shape[1]))
        signs = np.r_[ALIGNED * np.sign(parts), drawn / DRAWS**0.5]
        # Two dimensions get the same signs as three, so that the body's error cancels in these too.
        edges, layers = np.split(signs, [1 - len(self.planes)], axis=1)
        solids, flats = ([gain.higher, *gain.rivals(edges, layers)] for gain in (solid, flat))
        return EndsField(solids, flats, exact, self._gauges, truncation)

    def saturation(self) -> list[Saturation]:
        """How far each region of steel is saturated in the last field."""
        return self._gains[0].system.saturation(self._gains[0].higher.u)

    def parts(self, readings: Sequence[Reading]) -> tuple[Floats, Floats]:
        """What each edge and each layer adds to some readings of the last field, from the lower
        order to the higher one, less the body's error. Each has a row for each reading."""
        (solid, flat), (gauges, flat_gauges) = self._gains, self._gauges
        edges, layers = solid.parts(_weights(gauges, solid, readings))
        body = flat.parts(_weights(flat_gauges, flat, readings))[0]
        slices = gauges.length(solid.higher) / (2 * flat.higher.space.mesh.planes[-1])
        counts = np.array([slices if reading.integrated else 1.0 for reading in readings])
        return edges - counts[:, None] * body, layers

    def point_parts(self, points: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The same for one sum of the field at `points` (n, 3), with `shares` of its components."""
        gain, probes = self._gains[0], Probes(self._gauges[0].mapping, points[:, :2])
        return gain.parts(probes.field_weights(gain.higher.space, points[:, 2], shares)[None])

    def body_parts(self, scale: float, order: int) -> Floats:
        """What each edge adds to the main harmonic in two dimensions, as a share of it."""
        gain = _climb(self._solvers[1], [], [], scale, order, rough=True)
        weights = _weights(self._gauges[1], gain, [self.main])
        return gain.parts(weights)[0][0] / (weights[0] @ gain.higher.u)

    def refined(self, edges: Floats, layers: Floats, share: float, growth: float) -> "Rung":
        """A finer mesh. The edges and layers with the most blame for their cost are cut, until they
        hold a `share` of all blame, or until the unknowns would grow by the share `growth`."""
        costs = np.repeat([3 / len(edges), 3 * LAYER_COST / len(layers)], [len(edges), len(layers)])
        blame = np.r_[edges, layers]
        order = np.argsort(-blame / costs, kind="stable")
        wanted = np.cumsum(blame[order]) < share * blame.sum()
        count = 1 + (wanted & (np.cumsum(costs[order]) < growth)).sum()
        cut, split = np.split(np.isin(np.arange(len(blame)), order[:count]), [len(edges)])
        rest = refined_planes(self._magnet, self.planes, split), self._radius, self._accuracy
        try:
            return Rung(self._magnet, self.section.refined(cut), *rest)
        except TangledMeshError:
            return Rung(self._magnet, self.section.refined(cut, evenly=True), *rest)


def _weights(gauges: Gauges, gain: Gain, readings: Sequence[Reading]) -> Floats:
    space = gain.higher.space
    return np.array(
        [
            gauges.weights(space, one.term + 1, skew=one.skew > 0, integrated=one.integrated > 0)
            for one in readings
        ]
    )


def _climb(
    solver: PrismSolver,
    own: list[Potential],
    starts: list[Potential],
    scale: float,
    order: int,
    *,
    rough: bool,
) -> Gain:
    """Add the orders up to this one to the potentials that are `own` to a scale. Each starts from
    the same order among the `starts`, or else from the order below."""
    for k in range(len(own), order):
        start = starts[k] if k < len(starts) else own[-1] if own else None
        own.append(solver.solve(k + 1, scale, start, rough=rough or k < order - 2))
    return Gain(solver.system(order), own[order - 1], own[order - 2])
