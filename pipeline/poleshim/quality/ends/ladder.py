"""Raise the order and refine the mesh until a straight magnet's field meets its tolerances."""

import math
from dataclasses import dataclass

import numpy as np

from poleshim.errors import ComputationError
from poleshim.fem.discretisation import Goal, TooLargeError
from poleshim.fem.prisms.potential import Potential
from poleshim.fem.prisms.solver import PrismSolver
from poleshim.fem.saturation import Saturation
from poleshim.fem.solver import Solver
from poleshim.geometry.straight import StraightMagnet
from poleshim.meshing.prisms import central_slice, extruded
from poleshim.meshing.section import mesh_section
from poleshim.quality import survey
from poleshim.quality.ends.field import EndsField, Gauges
from poleshim.quality.harmonics import Harmonics, harmonics_of

LOWEST_ORDER, HIGHEST_ORDER = 3, 5


@dataclass(frozen=True)
class Accuracy:
    """The relative error allowed in the integral, and that in each integrated harmonic, in units.
    Unless the latter is `firm`, missing it gives only a warning."""

    integral: float
    units: float
    firm: bool


class Ladder:
    """Solves one magnet at any current."""

    def __init__(self, magnet: StraightMagnet, radius: float, accuracy: Accuracy) -> None:
        self.magnet, self.radius, self.accuracy = magnet, radius, accuracy
        self._share = min(accuracy.integral, accuracy.units / 2000)
        points = survey.harmonic_points(magnet.section, radius)
        self._section = Solver(magnet.section, Goal(points, min(self._share / 30, 1e-4)))
        self._order = LOWEST_ORDER
        self._mesh(1.0)

    def _mesh(self, fineness: float) -> None:
        magnet, self._fineness = self.magnet, fineness
        self._truncation = self._share / 100
        reach = max(magnet.radius, magnet.half_length / 10) / self._truncation**0.5
        section = mesh_section(magnet, fineness, reach)
        far = magnet.half_length + magnet.radius / self._truncation ** (1 / 4)
        mesh = extruded(magnet, section, fineness, far)
        self._solid = PrismSolver(mesh, self._share / 10)
        self._flat = PrismSolver(central_slice(mesh, section.near), self._share / 100, flat=True)
        self._gauges = (
            Gauges(self._solid.mapping, self.radius),
            Gauges(self._flat.mapping, self.radius),
        )
        self._known: dict[float, tuple[list[Potential], list[Potential]]] = {}

    def field(self, scale: float, order: int) -> EndsField:
        """The field at a current scale and an order, on the present mesh."""
        near = min(self._known, key=lambda old: abs(scale / old - 1), default=math.inf)
        before = self._known[near] if abs(scale / near - 1) < 0.02 else ([], [])
        solids, flats = self._known.setdefault(scale, ([], []))
        for solver, own, starts in zip(
            (self._solid, self._flat), (solids, flats), before, strict=True
        ):
            for k in range(len(own), order):
                start = starts[k] if k < len(starts) else own[-1] if own else None
                own.append(solver.solve(k + 1, scale, start))
        solids, flats = (own[:order][::-1][:2] for own in (solids, flats))
        return EndsField(solids, flats, self._section.solve(scale), self._gauges, self._truncation)

    def saturation(self, field: EndsField) -> list[Saturation]:
        """How far each region of steel is saturated in the field that was solved last."""
        top = field.solids[0]
        return self._solid.system(top.space.order).saturation(top.u)

    def driven(self, central: float, order: int) -> EndsField:
        """The field whose main harmonic at z = 0 has this size, by the secant method."""
        scale, slope = math.copysign(next(reversed(self._known), 1.0), central), 1.0
        for level in sorted({2, order}):
            last = None
            for _ in range(40):
                field = self.field(scale, level)
                miss = math.log(self.series(field, central=True).strength.value / abs(central))
                if abs(miss) <= self._share / (10 if level == order else 1):
                    break
                if last:
                    slope = min(max((miss - last[1]) / math.log(scale / last[0]), 0.02), 1.5)
                last, scale = (scale, miss), scale * math.exp(-max(miss / slope, min(miss, -1.0)))
            else:
                raise ComputationError(f"no current was found that gives {central:g} T")
        return field

    def series(self, field: EndsField, *, central: bool = False) -> Harmonics:
        """A field's integrated or central harmonics."""
        samples, count = field.central if central else field.integrated, self._gauges[0].count
        return harmonics_of(samples, self.radius, count=count, main=self.magnet.poles.order)

    def solve(self, target: float, *, by_field: bool = False) -> EndsField:
        """The field at a current scale, or at a central field, to the accuracy."""
        best = None
        while True:
            try:
                field = (self.driven if by_field else self.field)(target, self._order)
            except TooLargeError as error:
                return self._missed(best, str(error))
            best = field
            if max(self._excess(field)) <= 1:
                return field
            self._order += 1
            if self._order > HIGHEST_ORDER:
                self._order = LOWEST_ORDER
                self._mesh(1.5 * self._fineness)

    def _excess(self, field: EndsField) -> tuple[float, float]:
        series = self.series(field)
        units = np.hypot(series.normal_units.error, series.skew_units.error).max()
        integral = series.strength.error / series.strength.value
        return integral / self.accuracy.integral, units / self.accuracy.units

    def _missed(self, best: EndsField | None, cause: str) -> EndsField:
        raise ComputationError(f"the tolerance was not reached, because {cause}")
