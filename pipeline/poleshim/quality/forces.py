"""A magnet's stored energy, and the force on each of its regions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.fem.force_solver import JOINT_TOLERANCE, ForceSolver, Totals
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.poles import image_count
from poleshim.rounding import brief

FINEST = 1e-7
"""No smaller tolerance is aimed at: ideal iron and rounding leave errors of nearly this size."""

DOUBTFUL = 10 * JOINT_TOLERANCE
"""A warning is given if an error stays over this share and over ten times the tolerance. Errors
between the two are what the ends of a sound joint may leave."""


@dataclass(frozen=True, eq=False)
class Forces:
    """A solution's energy and forces, each as an `Estimate`. In a planar magnet they are for a
    metre of its length, and in a round one for the whole of it.

    Attributes:
        energy: The whole magnet's stored energy ∫∫ H dB dV, in J/m or J. It is None if it has no
            bound: around a net current in open space, or in a closed loop of ideal iron.
        coenergy: ∫∫ B dH dV, likewise. The work of a move at fixed currents is its increase.
        images: How many mirror images of the drawn part the whole magnet has, itself among them.
        forces: By each region's name, [Fx, Fy] on it as it is drawn, in N/m or N. The net radial
            force on a ring is zero. A name that was used before gets a number, as in `coil (2)`.
        radial_loads: In a round magnet, the outward force summed around each ring, in N. Over 2π
            it is the hoop tension of a ring that nothing else holds. None in a planar magnet.
    """

    energy: Estimate[float] | None
    coenergy: Estimate[float] | None
    images: int
    forces: Mapping[str, Estimate[Floats]]
    radial_loads: Mapping[str, Estimate[float]] | None

    def __repr__(self) -> str:
        return brief(self, energy=self.energy, regions=len(self.forces))


@public
def energy_and_forces(solution: Solution, tolerance: float = 1e-5) -> Forces:
    """The whole magnet's stored energy, and the force on each region as it is drawn.

    The mesh is refined for them, whatever points the solution was for. A region counts as a body
    of its own: where it touches other iron or a side of the domain, the pull across that joint is
    part of its force.

    Args:
        solution: What `solve` returns.
        tolerance: The error aimed at, as a share of the energy, and of each region's gross load:
            the sum of the sizes of the forces on its parts. A joint that ends in a sharp corner
            leaves up to 1e-3.

    Returns:
        The `Forces`: `energy`, `coenergy`, `forces` by region name and, if round, `radial_loads`.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> found = poleshim.energy_and_forces(poleshim.solve(magnet, central_field=1.0), 1e-4)
        >>> round(found.energy.value, -2), found.forces["coil"].value.round(-2).tolist()
        (4700.0, [1600.0, 2300.0])
    """
    return forces_of([solution], tolerance)[0]


def forces_of(solutions: Sequence[Solution], tolerance: float) -> list[Forces]:
    """The `Forces` of several solutions of one case. They share a mesh, which is refined for the
    strongest first."""
    if not 0 < tolerance < 1:
        raise InputError(f"the tolerance {tolerance:g} is not between 0 and 1", mend="Try 1e-5")
    falling = sorted(solutions, key=lambda solution: -abs(solution.scale))
    case, tolerance = falling[0].case, max(tolerance, FINEST)
    solver = ForceSolver(falling[0], tolerance)
    totals = {solution: solver.solve(solution) for solution in falling}
    _warn_of_doubts(case, totals[falling[0]], tolerance)
    images = images_of(case)
    return [_forces(case, totals[solution], images) for solution in solutions]


def images_of(case: Case) -> int:
    """The number of copies of the drawn part in the whole magnet."""
    if not (count := image_count(case)):
        warn(
            "the sides through the centre enclose an angle that does not go into 180° evenly, so "
            "their mirror images make no whole magnet. The energy is that of the drawn part"
        )
    return count or 1


def _forces(case: Case, totals: Totals, images: int) -> Forces:
    energy, linkage, coenergy = totals.energy, totals.linkage, None
    if energy and linkage:
        coenergy = Estimate(linkage.value - energy.value, linkage.error + energy.error)
    rows = list(zip(_names(case), totals.forces.value, totals.forces.error, strict=True))
    net = np.array([not case.axisymmetric, True])
    radial = {name: Estimate(float(value[0]), float(error[0])) for name, value, error in rows}
    return Forces(
        energy and energy.times(images),
        coenergy and coenergy.times(images),
        images,
        {name: Estimate(value * net + 0.0, error * net) for name, value, error in rows},
        radial if case.axisymmetric else None,
    )


def _names(case: Case) -> list[str]:
    """The regions' names, with a number after one that was used before."""
    names: dict[str, None] = {}
    taken = {region.name for region in case.regions}
    for region in case.regions:
        name, number = region.name, 1
        while name in names or (number > 1 and name in taken):
            number += 1
            name = f"{region.name} ({number})"
        names[name] = None
    return list(names)


def _warn_of_doubts(case: Case, totals: Totals, tolerance: float) -> None:
    if case.lacks_return:
        warn(
            f"no energy is given: the field of the net current of {case.net_current:g} A reaches "
            "to infinity, and its energy has no bound. Draw the return conductor"
        )
    elif totals.energy is None:
        warn(
            "no energy is given: ideal iron closes a loop around a current, so the flux in it has "
            "no bound. Give the iron a permeability or a B(H) curve"
        )
    for name, share in zip(_names(case), totals.unsettled, strict=True):
        if share > max(DOUBTFUL, 10 * tolerance):
            warn(
                f"the force on region '{name}' does not settle as the mesh is refined, and may be "
                "off by more than its error. If the region touches iron or a side in a point or at "
                "a sharp angle, part them there or widen the joint"
            )
