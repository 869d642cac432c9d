"""The field of a straight magnet at one current, with its errors.

The section is solved twice more: in two dimensions on the prisms' own triangles, and by the
two-dimensional solver, which is far more exact. Their difference is the error of the magnet's body,
and it is taken off. What is left is the error of the ends, and the orders' differences estimate it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poleshim.arrays import Complexes, Floats
from poleshim.estimates import Samples
from poleshim.fem.prisms.potential import Potential, Probes
from poleshim.fem.prisms.space import PrismMapping, PrismSpace, gauss_line
from poleshim.fem.solution import Solution
from poleshim.geometry.points import pairs
from poleshim.geometry.straight import StraightMagnet
from poleshim.quality.harmonics import Harmonics, circle_points, coefficients, harmonics_of
from poleshim.quality.survey import USUAL_COUNT

RING = (0.45, 0.95)
"""The integrated harmonics are a mean over this range of radii, as shares of the free one."""

RADII = 8
"""The number of circles in that ring."""

AROUND = np.multiply.outer([0.3, 0.4, 0.5], np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24))
"""The integrated field at a point is a mean over these points around it, in shares of its
clearance. The terms that they alias are under 1e-7."""


class Gauges:
    """Reads the harmonics B_n + i A_n at a `radius` from potentials on one mesh.

    The potential's integral along the whole magnet is a harmonic function of x and y in the bore.
    So it is read from means over circles, which are far more exact than a gradient.
    """

    def __init__(self, mapping: PrismMapping, radius: float) -> None:
        self.mapping, self.radius, magnet = mapping, radius, mapping.mesh.magnet
        order, centre, free = magnet.poles.order, magnet.wedge.centre, magnet.free_radius
        self.count = max(USUAL_COUNT, 5 * order)
        points = 4 * order * math.ceil(max(32, 2 * self.count) / order)
        turns = np.exp(1j * (magnet.wedge.first + 2 * np.pi * (np.arange(points) + 0.5) / points))
        n = np.arange(1, self.count + 1)
        self._fourier = -2j * n / radius * turns[:, None] ** -n / points
        self._circle = Probes(mapping, pairs(centre + radius * turns))
        t, weights = gauss_line(RADII)
        radii = free * (RING[0] + t * (RING[1] - RING[0]))
        shares = (weights * (t * (1 - t)) ** 2)[:, None] * (radii[:, None] / free) ** (2 * n)
        self._shares = shares / shares.sum(axis=0) * (radius / radii[:, None]) ** n
        self._ring = Probes(mapping, pairs(centre + np.outer(radii, turns)))

    def along(self, potential: Potential, z: Floats) -> Complexes:
        """The harmonics of the field along the circle at each z, in T; shape (z, harmonics)."""
        return self._circle.values(potential, z).T @ self._fourier

    def integrated(self, potential: Potential) -> Complexes:
        """Their integrals over all z, in T m."""
        return (self._ring.integral(potential) @ self._fourier * self._shares).sum(axis=0)

    def length(self, potential: Potential) -> float:
        """The main harmonic's integral over its value at z = 0."""
        ratios = self.integrated(potential), self.along(potential, np.zeros(1))[0]
        integral, central = (terms[self.mapping.mesh.magnet.poles.order - 1] for terms in ratios)
        return float((integral / central).real)

    def weights(self, space: PrismSpace, n: int, *, skew: bool, integrated: bool) -> Floats:
        """The weights on a space's unknowns that give one harmonic, integrated or at z = 0."""
        shares = (self._fourier.imag if skew else self._fourier.real)[:, n - 1]
        if integrated:
            return self._ring.weights(
                space, np.outer(self._shares[:, n - 1], shares), integrated=True
            )
        return self._circle.weights(space, shares, integrated=False)


@dataclass(frozen=True, eq=False)
class EndsField:
    """One excitation.

    Attributes:
        solids: The potential, then that of the next lower order, and then others that differ from
            the first as the true one may.
        flats: The section's on the same triangles, likewise.
        exact: The section's field from the two-dimensional solver.
        gauges: Those for the `solids`, and those for the `flats`.
        truncation: The relative error that is left by ending space at a finite distance.
    """

    solids: Sequence[Potential]
    flats: Sequence[Potential]
    exact: Solution
    gauges: tuple[Gauges, Gauges]
    truncation: float

    @property
    def magnet(self) -> StraightMagnet:
        """What was solved."""
        return self.solids[0].space.mesh.magnet

    @cached_property
    def circle(self) -> Floats:
        """The points of the reference circle that `harmonics_of` needs."""
        gauges = self.gauges[0]
        return circle_points(self.magnet.case.centre, gauges.radius, count=gauges.count)

    @cached_property
    def _central(self) -> Complexes:
        """The main harmonic at z = 0, before any correction."""
        return self.gauges[0].along(self.solids[0], np.zeros(1))[0, self.magnet.poles.order - 1]

    def _share(self, terms: Complexes) -> Floats:
        """The main one of some harmonics over the central one."""
        return (terms[..., self.magnet.poles.order - 1] / self._central).real

    @cached_property
    def length(self) -> float:
        """The effective length, before any correction."""
        return self.gauges[0].length(self.solids[0])

    def _corrected(
        self,
        points: Floats,
        solids: Sequence[Floats],
        flats: Sequence[Floats],
        exact: Samples,
        weight: Floats | float,
    ) -> Samples:
        """Values at each order, less `weight` times the section's error at that order."""
        values = [own + weight * (exact.b - flat) for own, flat in zip(solids, flats, strict=True)]
        own = [*(values[0] - other for other in values[1:]), self.truncation * values[0]]
        return Samples(points, values[0], np.array([*own, *(weight * d for d in exact.deviations)]))

    def _per_length(self, read: Callable[[Potential], Floats]) -> list[Floats]:
        """What is `read` as an integral along each of the `flats`, as a field."""
        return [read(flat) / (2 * flat.space.mesh.planes[-1]) for flat in self.flats]

    def _on_circle(self, terms: Complexes) -> Floats:
        """The field at the `circle` that has these harmonics."""
        z = (self.circle - self.magnet.case.centre) @ [1, 1j] / self.gauges[0].radius
        return pairs(np.polynomial.polynomial.polyval(z, terms))[:, ::-1]

    @cached_property
    def _exact_terms(self) -> Samples:
        """The section's harmonics, as rows of B_n and A_n."""
        found = self.exact.sample(self.circle, unfold=True)
        b, *deviations = (
            pairs(coefficients(b, self.gauges[0].count)) for b in (found.b, *found.deviations)
        )
        return Samples(self.circle, b, np.array(deviations))

    def _as_field(self, terms: Samples) -> Samples:
        b, *deviations = (self._on_circle(b @ [1, 1j]) for b in (terms.b, *terms.deviations))
        return Samples(self.circle, b, np.array(deviations))

    def terms_along(self, z: Floats) -> Samples:
        """B_n and A_n on the reference circle at each z ≥ 0, as `b` (z, harmonics, 2), in T."""
        solid, flat = self.gauges
        terms = [solid.along(potential, z) for potential in self.solids]
        flats = [pairs(flat.along(potential, np.zeros(1))[0]) for potential in self.flats]
        weight = self._share(terms[0])[:, None, None]
        return self._corrected(z, list(map(pairs, terms)), flats, self._exact_terms, weight)

    @cached_property
    def central(self) -> Samples:
        """The field at the `circle` that has the harmonics of z = 0, in T."""
        found = self.terms_along(np.zeros(1))
        return self._as_field(Samples(self.circle, found.b[0], found.deviations[:, 0]))

    @cached_property
    def integrated(self) -> Samples:
        """The field at the `circle`, integrated over all z, in T m."""
        solid, flat = self.gauges
        solids = [pairs(solid.integrated(potential)) for potential in self.solids]
        flats = self._per_length(lambda potential: pairs(flat.integrated(potential)))
        found = self._corrected(self.circle, solids, flats, self._exact_terms, self.length)
        return self._as_field(found)

    @cached_property
    def harmonics(self) -> tuple[Harmonics, Harmonics]:
        """Those at z = 0, and the integrated ones."""
        gauges, main = self.gauges[0], self.magnet.poles.order
        central, integrated = (
            harmonics_of(samples, gauges.radius, count=gauges.count, main=main)
            for samples in (self.central, self.integrated)
        )
        return central, integrated

    def integrated_at(self, points: Floats) -> Samples:
        """Bx and By integrated over all z, in T m, at points (n, 2) in free space."""
        offsets = self.magnet.clearance(points)[:, None, None] * AROUND
        around = pairs((points @ [1, 1j])[:, None, None] + offsets)
        solid, flat = (Probes(gauges.mapping, around) for gauges in self.gauges)

        def field(probes: Probes, potential: Potential) -> Floats:
            return pairs(-2 * (probes.integral(potential) / offsets.conj()).mean(axis=(1, 2)))

        solids = [field(solid, potential) for potential in self.solids]
        flats = self._per_length(lambda potential: field(flat, potential))
        exact = self.exact.sample(points, unfold=True)
        return self._corrected(points, solids, flats, exact, self.length)

    def at(self, points: Floats) -> Samples:
        """B (n, 3) in tesla at points (n, 3). The body's error is taken off where the line along
        the whole magnet runs between the poles in free space."""
        (solid, flat), magnet, z = self.gauges, self.magnet, points[:, 2]
        solids = Probes(solid.mapping, points[:, :2]).fields(self.solids, z)
        lines, copies = np.unique(points[:, :2] @ [1, 1j], return_inverse=True)
        is_free = magnet.clearance(pairs(lines)) > 0
        is_free &= abs(lines - magnet.wedge.centre) < 0.9 * magnet.radius
        lines = pairs(np.where(is_free, lines, magnet.wedge.centre))
        stations, rows = np.unique(abs(z), return_inverse=True)
        shares = [
            self._share(solid.along(self.solids[0], some))
            for some in np.array_split(stations, 1 + len(stations) // 1000)
        ]
        weight = (np.concatenate(shares)[rows] * is_free[copies])[:, None]
        probes, found = Probes(flat.mapping, lines), self.exact.sample(lines, unfold=True)
        flats = [b[copies] for b in probes.fields(self.flats, np.zeros(len(lines)))]
        b, deviations = (a[..., copies, :] @ np.eye(2, 3) for a in (found.b, found.deviations))
        return self._corrected(points, solids, flats, Samples(points, b, deviations), weight)
