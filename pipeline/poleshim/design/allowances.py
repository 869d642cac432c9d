"""How large the errors that are no dimensions may be: a wavy face, a tilt, the gap, a single edge.

Each is found to first order. It may use what is left of the limit, in the pole as drawn and in the
worst one that the workshop builds.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from poleshim.arrays import Floats
from poleshim.design.model import NUDGE, Measurer
from poleshim.design.search import Candidate
from poleshim.errors import PoleshimError, warn
from poleshim.fem.face_layers import FARTHEST, solver_for_layers
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.surface import Surface
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.meshing.sizes import nearest
from poleshim.tolerances.machining import CAUTION, LINEAR_SHARE
from poleshim.tolerances.workshop import Allowance

FELT = 4.0
"""Clear radii. A wave of the surface that is further from every watched point is left out: its
effect falls by exp(−π) with each."""

STEEPEST_TILT = 0.01
"""Radians. A limit that bears more is not one that a tilt acts on to first order."""

PATCH = 2
"""The surface is displaced in patches of this many quadrature points, about a tenth of a gap long
near the watched points. Longer patches would miss where the effect changes its sign."""


@dataclass(frozen=True, eq=False)
class Allowances:
    """Of the `best` candidate, whose field errors must stay within the `limit`."""

    best: Candidate
    limit: float

    def of(self, name: str, effects: Floats, unit: str = "m", most: float = np.inf) -> Allowance:
        """The allowance of an error whose unit size has these `effects` on the field errors. It is
        no larger than `most`, up to which they are linear."""
        alone, on_top = (
            min(CAUTION / float((effects / (self.limit - verdict.bounds)).max() + 1e-300), most)
            for verdict in (self.best.verdict, self.best.built)
        )
        return Allowance(name, alone, on_top, unit)

    def waviness(self) -> Allowance:
        """Of all the iron's surface at once, with the worst pattern of humps and hollows."""
        found = []
        for state, surface in self._surfaces:
            distances = nearest(state.points, surface.places)[1]
            near = np.flatnonzero(distances < FELT * clear_radius(state.case))
            patch = np.unique(near // PATCH, return_inverse=True)[1]
            shape = patch.max() + 1, len(distances)
            patches = csr_array((np.ones(len(near)), (patch, near)), shape)
            effects = self._measurer.effects(state.b, surface.responses(patches))
            found.append(np.abs(effects).sum(axis=(0, 1)))
        return self.of("waviness", np.max(found, axis=0))

    def tilt(self, good: int) -> list[Allowance]:
        """Of one pole of a dipole, about the middle of its face. The first `good` points are those
        of the good field. There is none if the limits hardly feel a tilt."""
        found = []
        for state, surface in self._surfaces:
            case, gap = state.case, clear_radius(state.case)
            if case.axisymmetric:  # it has no round model, but between wide poles B ∝ 1/gap
                change = state.b * (state.points[:, :1] / (2 * gap))
                change[good:] = 0
            else:
                x, y = (surface.places - case.centre).T
                on_pole = (np.abs(y) < FARTHEST * gap) & (y * y[np.abs(x).argmin()] > 0)
                parts = surface.responses((x * surface.normals[:, 1] * on_pole)[None])[:, 0]
                sideways, downward = surface.images.T
                change = np.tensordot(sideways * (downward > 0), parts, 1)
            found.append(np.abs(self._measurer.effects(state.b, change)))
        if (tilt := self.of("tilt", np.max(found, axis=0), "rad")).on_top < STEEPEST_TILT:
            return [replace(tilt, alone=min(tilt.alone, STEEPEST_TILT))]
        warn("the limits do not bound the tilt of a pole. To bound it, limit the flatness or b2")
        return []

    def gap(self) -> list[Allowance]:
        """Of a dipole's whole gap, while the central field is held. There is none if the case's
        outlines do not hold together when its halves are moved apart."""
        found, gap = [], 2 * clear_radius(self._surfaces[0][0].case)
        for state, _ in self._surfaces:
            try:
                change = state.change(_parted(state.case, NUDGE * gap)) / (NUDGE * gap)
            except PoleshimError:
                warn(
                    "the gap's tolerance is not known: the case's two halves cannot be moved apart"
                )
                return []
            found.append(np.abs(self._measurer.effects(state.b, change)))
        return [self.of("gap", np.max(found, axis=0), most=LINEAR_SHARE * gap)]

    def edges(self, sizes: Floats, tolerances: Floats, joint: float) -> list[Allowance]:
        """Of each dimension at a single edge, and of all dimensions with each edge on its own. The
        `tolerances` and the `joint` one, for errors that are alike on all edges, limit them to
        where the field has been solved. No edge errs by more than its dimension's size."""
        linear, count = self.best.linear, len(sizes)
        parts = np.abs(linear.by_edge[..., :count]) / linear.half_gap
        if len(parts) == 1:
            return []
        names = (f"one_edge_{dimension.name}" for dimension in linear.family.space.dimensions)
        largest = np.clip(CAUTION * np.abs(sizes), tolerances, 2 * tolerances).tolist()
        singles = zip(names, np.moveaxis(parts.max(axis=0), -1, 0), largest, strict=True)
        found = [self.of(name, effects, most=most) for name, effects, most in singles]
        found.append(self.of("each_edge", parts.sum(axis=(0, -1)), most=joint))
        checked = linear.objective.workshop.machining
        return [replace(one, alone=max(one.alone, checked)) for one in found]

    @property
    def _measurer(self) -> Measurer:
        return self.best.linear.measurer

    @cached_property
    def _surfaces(self) -> list[tuple[Linearised, Surface]]:
        """At the lowest and the highest field, on a mesh that is fine all along the face."""
        measurer, solutions = self._measurer, self.best.verdict.solutions
        case, found = self.best.family.draw(self.best.x), []
        gauge = np.array([case.centre if measurer.gauge is None else measurer.gauge])
        ends = {float(np.hypot(*solutions[k].sample(gauge).b[0])) for k in (0, -1)}
        for solution in solver_for_layers(case, measurer.points, gauge[0]).sweep(sorted(ends)):
            state = Linearised.of(
                solution, measurer.points, hold_field=measurer.hold_field, gauge=measurer.gauge
            )
            found.append((state, measurer.surface(state, whole=True)))
        return found


def _parted(case: Case, extra: float) -> Case:
    """The case with its gap wider by `extra`: its two halves move apart."""
    level, dust = case.centre[1], 1e-9 * case.domain.size

    def moved(x: float, y: float) -> tuple[float, float]:
        return x, y + extra / 2 * np.sign(y - level) * (abs(y - level) > dust)

    holes = tuple(replace(hole, outline=hole.outline.mapped(moved)) for hole in case.domain.holes)
    domain = replace(case.domain, outline=case.domain.outline.mapped(moved), holes=holes)
    regions = tuple(
        replace(r, outline=r.outline.mapped(moved), holes=tuple(h.mapped(moved) for h in r.holes))
        for r in case.regions
    )
    return replace(case, domain=domain, regions=regions)
