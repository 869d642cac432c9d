"""Refine the mesh and raise the order until a straight magnet's field meets its tolerances."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from poleshim import limits
from poleshim.arrays import Floats
from poleshim.errors import ComputationError, warn
from poleshim.fem.assembly import TangledMeshError
from poleshim.fem.discretisation import Goal, TooLargeError
from poleshim.fem.solver import Solver
from poleshim.geometry.straight import StraightMagnet
from poleshim.meshing.prisms import first_planes
from poleshim.meshing.section import mesh_section
from poleshim.quality import survey
from poleshim.quality.ends.field import EndsField
from poleshim.quality.ends.rung import Reading, Rung

LOWEST_ORDER, HIGHEST_ORDER = 3, 5
"""Below the third order, the difference from the next lower one says little about the error."""

ORDER_GAIN = 4.0
"""The next order cuts the error about this many times, on a mesh that has been refined."""

UNITS_PER_TOLERANCE = 2000.0
"""Unless the caller says otherwise, each harmonic gets a fifth of the integral's tolerance. The
harmonics are what a chamfer is cut for, and they converge about that much better."""

POINTS_PER_TOLERANCE = 5.0
"""The field at a point may be off by this many times the tolerance, as a share of the largest. A
gradient converges far more slowly than an integral does."""

STEERING = 6
"""The mesh is refined for this many of the readings that are furthest from their tolerances."""

AIM = 0.7
"""A refinement aims for this share of the tolerance, so that it is seldom just missed."""

PATIENT_UNKNOWNS = 120_000
"""A mesh of more is not refined for tolerances that the caller did not ask for. The next solve
would take about a minute."""

MOST_ROUNDS = 30
"""This only ends a refinement that is stuck."""


@dataclass(frozen=True)
class Accuracy:
    """The relative error allowed in the main harmonic, and that in each other one, in units.

    Both are aimed for in the integrals and at z = 0. The main integral must meet its tolerance, and
    so must the other integrals if theirs is `firm`.
    """

    main: float
    units: float
    firm: bool

    @property
    def finest(self) -> float:
        """The tolerance on the main harmonic that goes with the tighter of the two."""
        return min(self.main, self.units / UNITS_PER_TOLERANCE, 1e-2)

    def excess(self, field: EndsField) -> Floats:
        """Each harmonic's error over its tolerance, at its place as a `Reading`."""
        found = []
        for series in field.harmonics:
            own = np.array([series.normal_units.error, series.skew_units.error]) / self.units
            main = np.hypot(series.normal.error, series.skew.error)[series.main - 1]
            is_skew = abs(series.skew_units.value[series.main - 1]) > 0.999e4
            own[int(is_skew), series.main - 1] = main / series.strength.value / self.main
            found.append(own)
        return np.array(found)

    def required(self, excess: Floats, main: Reading) -> Floats:
        """The `excess` of the tolerances that must be met, with zero for the others."""
        kept = np.zeros(excess.shape)
        kept[1] = excess[1] * self.firm
        kept[main] = excess[main]
        return kept


class Ladder:
    """Solves one magnet at any current, on a `rung` that it refines as needed and keeps. It
    aims for the field at some `points` (n, 3) too."""

    def __init__(
        self, magnet: StraightMagnet, radius: float, accuracy: Accuracy, points: Floats
    ) -> None:
        self._accuracy, self._points, share = accuracy, points, accuracy.finest
        goal = Goal(survey.harmonic_points(magnet.section, radius), min(share / 20, 1e-4))
        self._exact = lru_cache(1)(Solver(magnet.section, goal).solve)
        self._order, self._is_prepared = LOWEST_ORDER, False
        # Ending space at a distance changes the integral with its square across the beam, and by
        # less than its fourth power along it. Each is given a fiftieth of the tolerance.
        self._truncation = share / 50
        reach = max(magnet.radius / 2, magnet.half_length / 10) / self._truncation**0.5
        planes = first_planes(magnet, magnet.reach + 1.5 * magnet.radius / self._truncation**0.25)

        def first(fineness: float) -> Rung:
            return Rung(magnet, mesh_section(magnet, reach, fineness), planes, radius, share / 8)

        for fineness in (1, 2):
            try:
                self.rung = first(fineness)
                return
            except TangledMeshError:
                continue
        self.rung = first(4)

    def _field(self, scale: float, order: int) -> EndsField:
        return self.rung.field(order, self._exact(scale), self._truncation)

    def solve(self, target: float, *, by_field: bool = False) -> EndsField:
        """The field at a current scale, or at a central field, to the accuracy."""
        best, rounds, last = None, 0, None
        try:
            scale, slope = self._rough_drive(target) if by_field else (target, 1.0)
            if not self._is_prepared:
                self._prepare(scale)
            for _ in range(MOST_ROUNDS):
                field = self._field(scale, self._order)
                excess = self._accuracy.excess(field)
                rough = self._roughness(field)
                if field.solids[0].space.size > PATIENT_UNKNOWNS:
                    excess, rough = self._accuracy.required(excess, self.rung.main), 0 * rough
                worst = max(excess.max(), np.linalg.norm(rough, axis=1).max(initial=0))
                if by_field and abs(miss := _miss(field, target)) > self._accuracy.finest / 10:
                    slope = _slope(last, (scale, miss)) if last else slope
                    last, scale = (scale, miss), scale * math.exp(-miss / slope)
                    if worst <= 1:
                        continue
                last = None
                best = field
                if worst <= 1:
                    return self._accepted(field)
                is_due = rounds >= 4 or (rounds >= 2 and worst < ORDER_GAIN)
                if is_due and self._order < HIGHEST_ORDER:
                    self._order, rounds = self._order + 1, 0
                else:
                    self._refine(excess, rough, 0.8)
                    rounds += 1
        except TooLargeError as error:
            raise self._missed(best, str(error)) from None
        raise self._missed(best, "refining no longer helps")

    def _rough_drive(self, central: float) -> tuple[float, float]:
        """The current scale for a central field, by the secant method at a low order; and the slope
        of the field's logarithm by the current's."""
        scale, slope, last = math.copysign(1.0, central), 1.0, None
        for _ in range(MOST_ROUNDS):
            miss = _miss(self._field(scale, 2), central)
            if last:
                slope = _slope(last, (scale, miss))
                if abs(miss) < 2e-2 and abs(scale / last[0] - 1) < 0.1:
                    return scale * math.exp(-miss / slope), slope
            # Saturation flattens the curve, so a step down is kept from overshooting far.
            step = min(-miss / slope, 2 - miss) if miss < 0 else max(-miss / slope, -miss - 0.5)
            last, scale = (scale, miss), scale * math.exp(math.copysign(max(abs(step), 0.03), step))
        raise ComputationError(f"no current was found that gives {central:g} T")

    def _prepare(self, scale: float) -> None:
        """Refine the first mesh by what costs little: the field in two dimensions, at a tenth more
        current for the flux of the ends, and then the field at the second order."""
        self._is_prepared, layers = True, np.zeros(len(self.rung.planes) - 1)
        for _ in range(3):
            blame = abs(self.rung.body_parts(1.1 * scale, LOWEST_ORDER))
            # About half of the body's error is left after it has been taken off.
            if (excess := blame.sum() / 2 / self._accuracy.finest) < 1:
                break
            self.rung = self.rung.refined(blame, layers, _share_to_cut(excess), 0.25)
        rough = self._accuracy.excess(self._field(scale, 2)) / (1.5 * ORDER_GAIN)
        if rough.max() > 1:
            self._refine(rough, 0 * self._points, 0.3)

    def _roughness(self, field: EndsField) -> Floats:
        """At each of the points, a vector along the orders' difference, whose length is the error
        over its tolerance."""
        if not len(self._points):
            return self._points
        found = field.at(self._points)
        peak = max(np.linalg.norm(found.b, axis=1).max(), field.harmonics[0].strength.value)
        change, allowed = found.deviations[0], POINTS_PER_TOLERANCE * self._accuracy.main * peak
        return change * (found.error / allowed / (np.linalg.norm(change, axis=1) + 1e-300))[:, None]

    def _refine(self, excess: Floats, rough: Floats, growth: float) -> None:
        """Go on to a mesh that is finer where the readings and the points that miss their
        tolerances need it."""
        worst = np.argsort(-excess, axis=None)[:STEERING]
        worst = worst[excess.flat[worst] >= min(0.5, excess.max())]
        places = np.transpose(np.unravel_index(worst, excess.shape)).tolist()
        parts, misses = [self.rung.parts([Reading(*p) for p in places])], list(excess.flat[worst])
        sizes = np.linalg.norm(rough, axis=1)
        if len(own := np.flatnonzero(sizes > 0.5)):
            parts.append(self.rung.point_parts(self._points[own], rough[own]))
            misses.append(sizes.max())
        edges, layers = (abs(np.vstack(kind)) for kind in zip(*parts, strict=True))
        weights = misses / (edges.sum(axis=1) + layers.sum(axis=1) + 1e-300)
        share = _share_to_cut(max(misses))
        self.rung = self.rung.refined(weights @ edges, weights @ layers, share, growth)

    def _accepted(self, field: EndsField) -> EndsField:
        if (excess := self._accuracy.excess(field).max()) > 1:
            warn(
                "the mesh was refined no further for the harmonics or the central field: their "
                f"errors are up to {excess:.2g} times the usual ones for this tolerance"
            )
        return field

    def _missed(self, best: EndsField | None, cause: str) -> ComputationError:
        if best is None:
            return ComputationError(
                f"the magnet has too much detail for {limits.PRISM_UNKNOWNS:,} unknowns. Leave out "
                "small holes and fillets, draw curves as curves, or use its symmetry planes."
            )
        series = best.harmonics[1]
        units = max(series.normal_units.error.max(), series.skew_units.error.max())
        return ComputationError(
            f"the tolerance was not reached, because {cause}. The error reached is "
            f"{series.strength.error / series.strength.value:.2g} of the integrated field, and "
            f"{units:.2g} unit in its harmonics. Ask for a larger tolerance."
        )


def _share_to_cut(excess: float) -> float:
    """The share of all blame that must be cut to remove an excess. A cut leaves a quarter."""
    return min((1 - AIM / excess) / 0.75, 0.95)


def _miss(field: EndsField, central: float) -> float:
    """The logarithm of the central field over the one that is wanted."""
    return math.log(field.harmonics[0].strength.value / abs(central))


def _slope(first: tuple[float, float], second: tuple[float, float]) -> float:
    """That of the miss by the scale's logarithm, between two pairs of a scale and its miss. It is
    kept to what steel can do, in case the two are too close for their errors."""
    return min(max((second[1] - first[1]) / math.log(second[0] / first[0]), 0.02), 1.5)
