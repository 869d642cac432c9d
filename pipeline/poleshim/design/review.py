"""The figures that a design review asks for, of the whole magnet at one excitation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.force_solver import ForceSolver
from poleshim.fem.solution import Solution, state_of
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, free_run
from poleshim.geometry.points import Point
from poleshim.geometry.regions import is_iron
from poleshim.geometry.symmetry import mirror_planes
from poleshim.quality import survey
from poleshim.quality.forces import images_of
from poleshim.quality.readings import is_dipole
from poleshim.rounding import brief
from poleshim.units import MU0

RESISTIVITY = 1.86e-8
"""Ω m. Annealed copper at 40 °C, a usual mean in a water-cooled coil."""

FILL_FACTOR = 0.5
"""The copper's share of a coil's section. Hollow conductor leaves about this, after its bore and
its insulation."""

STEEL_DENSITY = 7850.0
"""kg/m³. Low-carbon steel. Silicon steel is 3 % lighter, and cobalt-iron 3 % heavier."""

TOLERANCE = 1e-3
"""Of the energy. The ends of a real magnet add several per cent, and the mesh of a design's check
nearly always meets this as it is."""

STEPS = 2000
"""The median line is divided into this many on each side of the centre. A pole that is a hundred
half gaps wide then still has ten of them in a half gap."""


@dataclass(frozen=True, eq=False)
class Review:
    """Figures of the whole magnet, in SI. In a planar one the energy, the inductance, the
    attraction, the mass and the power are for a metre of its length. What has no meaning is None.

    Attributes:
        axisymmetric: Whether the magnet is round.
        ampere_turns: N I, with N the turns of all coils in series.
        inductance: L/N² of that winding. It is the secant one: the linked flux over the current.
        energy: The stored energy ∫∫ H dB dV.
        attraction: The pull between a dipole's two halves across the gap. What a return leg
            carries across the median plane is no part of it.
        steel_mass: At `STEEL_DENSITY`, times each steel's packing factor.
        current_density: The largest in a coil, over its whole section.
        power: In the coils, with `FILL_FACTOR` and `RESISTIVITY`.
    """

    axisymmetric: bool
    ampere_turns: Estimate[float]
    inductance: Estimate[float] | None
    energy: Estimate[float] | None
    attraction: Estimate[float] | None
    steel_mass: float
    current_density: Estimate[float]
    power: Estimate[float]

    def __repr__(self) -> str:
        return brief(self, energy=self.energy, steel_mass=self.steel_mass, power=self.power)

    def with_currents(self, factor: Estimate[float]) -> "Review":
        """The figures of a magnet that needs this factor on the currents for the same field."""

        def raised(figure: Estimate[float], power: int) -> Estimate[float]:
            own = figure.times(factor.value**power)
            return Estimate(own.value, own.error + power * own.value * factor.error / factor.value)

        return replace(
            self,
            ampere_turns=raised(self.ampere_turns, 1),
            current_density=raised(self.current_density, 1),
            power=raised(self.power, 2),
        )


def review_of(solution: Solution) -> Review:
    """The figures at the currents of a solution."""
    case, system = solution.case, state_of(solution).system
    images, current = images_of(case), Estimate(abs(solution.scale), solution.scale_error)
    totals = ForceSolver(solution, TOLERANCE, forces=False).solve(solution)
    turns, inductance = current.times(_ampere_turns(case, images)), None
    if totals.linkage and turns.value:
        linkage = totals.linkage.times(images / turns.value**2)
        inductance = Estimate(
            linkage.value, linkage.error + 2 * linkage.value * turns.error / turns.value
        )

    volumes = system.per_triangle([block.volume.sum(axis=0) for block in system.blocks])
    volumes *= images * (2 * math.pi if case.axisymmetric else 1)
    packing = [r.material.packing_factor if r.material and is_iron(r) else 0 for r in case.regions]
    steel = float(np.array([*packing, 0, 0])[system.space.mesh.region] @ volumes)
    losses = RESISTIVITY / FILL_FACTOR * float(system.current_density**2 @ volumes)
    return Review(
        case.axisymmetric,
        turns,
        inductance,
        totals.energy and totals.energy.times(images),
        _attraction(solution),
        STEEL_DENSITY * steel,
        current.times(float(np.abs(system.current_density).max())),
        Estimate(current.value**2, 2 * current.value * current.error).times(losses),
    )


def _ampere_turns(case: Case, images: int) -> float:
    """Those of the whole magnet at a scale of 1. A planar turn passes through the section twice,
    unless its return is not drawn. A flux-parallel plane reverses the image of a current."""
    currents = np.array([region.ampere_turns for region in case.regions])
    both = float(np.abs(currents).sum())
    if case.axisymmetric:
        return images * both
    is_balanced = any(parity > 0 for _, parity in mirror_planes(case))
    return images * (both + (0 if is_balanced else abs(case.net_current))) / 2


def _attraction(solution: Solution) -> Estimate[float] | None:
    """Maxwell's stress on the median plane, on both sides of the centre."""
    case = solution.case
    if not any(map(is_iron, case.regions)) or clear_radius(case) == 0:
        return None
    series = survey.outer_harmonics(solution) if survey.has_harmonics(case) else None
    if not is_dipole(solution, series):
        return None
    x, y = survey.median_direction(solution)
    is_on_axis = case.axisymmetric and case.centre[0] == 0
    sides = [_pull(solution, side) for side in ([(x, y)] if is_on_axis else [(x, y), (-x, -y)])]
    return Estimate(sum(side.value for side in sides), sum(side.error for side in sides))


def _pull(solution: Solution, direction: Point) -> Estimate[float]:
    """That stress from the centre to the first iron or the end of the domain. The error of the
    trapezium rule is taken from two coarser steps, since one can agree with it by chance."""
    case, (x, y) = solution.case, direction
    along = np.linspace(0, free_run(case, direction, coils=False)[0], STEPS + 1)
    samples = solution.sample(case.centre + np.outer(along, direction), unfold=True)
    width = 2 * math.pi * samples.points[:, 0] if case.axisymmetric else 1.0

    def pull(b: Floats, stride: int = 1) -> float:
        stress = ((b @ (-y, x)) ** 2 - (b @ direction) ** 2) / (2 * MU0)
        return float(np.trapezoid((stress * width)[::stride], along[::stride]))

    found = samples.derive(pull)
    coarse = max(abs(pull(samples.b, stride) - found.value) for stride in (2, 4))
    return Estimate(found.value, found.error + coarse)
