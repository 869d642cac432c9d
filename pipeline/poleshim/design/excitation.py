"""A magnet against its current: the field, the flatness, the harmonics and the saturation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.specification import good_points
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.fem import survey
from poleshim.fem.level import Goal
from poleshim.fem.readings import warn_past_tables
from poleshim.fem.saturation import Saturation
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Solver
from poleshim.geometry import Case
from poleshim.harmonics import Harmonics

HARMONICS = 15


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """A case at one excitation. `field` is the size of the central field of a dipole, and of the
    main harmonic at the reference radius of any other magnet, in tesla. Only a dipole has a
    `flatness`, the largest |B/B0 − 1| in the good-field region, and the `deviation` behind it."""

    scale: Estimate[float]
    ampere_turns: Estimate[float]
    field: Estimate[float]
    flatness: Estimate[float] | None
    deviation: Estimate[Floats] | None
    harmonics: Harmonics
    saturation: Sequence[Saturation]

    @classmethod
    def of(cls, solution: Solution, points: Floats, radius: float | None) -> "OperatingPoint":
        """From a solution. The `points` are those of `good_points`, with the centre first."""
        found = survey.harmonics(solution, radius, count=HARMONICS)
        turns, k = ampere_turns(solution.case), found.main - 1
        size = math.hypot(found.normal.value[k], found.skew.value[k])
        error = math.hypot(found.normal.error[k], found.skew.error[k])
        samples = solution.sample(points) if found.main == 1 else None
        return cls(
            Estimate(solution.scale, solution.scale_error),
            Estimate(turns * solution.scale, turns * solution.scale_error),
            Estimate(size, error),
            survey.flatness(samples) if samples else None,
            survey.deviation(samples) if samples else None,
            found,
            solution.saturation,
        )

    @property
    def saturated_share(self) -> float:
        """The share of the volume that is saturated, in the region where it is largest."""
        return max((part.saturated_share for part in self.saturation), default=0.0)

    @property
    def peak_field(self) -> float | None:
        """The field in tesla that a thousandth of the steel exceeds; None without steel."""
        return max((part.peak_field for part in self.saturation), default=None)


@dataclass(frozen=True, eq=False)
class Excitation:
    """Operating points in the order asked for, and the half-width that their flatness is of."""

    case: Case
    good_field: float
    points: Sequence[OperatingPoint]

    @property
    def linearity(self) -> list[Estimate[float]]:
        """Each point's field per ampere-turn, over the largest among them."""
        gains = np.array([p.field.value / abs(p.scale.value) for p in self.points])
        shares = [
            p.field.error / p.field.value + p.scale.error / abs(p.scale.value) for p in self.points
        ]
        top = int(gains.argmax())
        pairs = zip(gains / gains[top], shares, strict=True)
        return [Estimate(float(gain), float(gain * (e + shares[top]))) for gain, e in pairs]


def ampere_turns(case: Case) -> float:
    """The ampere-turns that flow one way in the modelled part: in a template, those of one pole."""
    currents = np.array([region.ampere_turns for region in case.regions])
    return float(max(currents[currents > 0].sum(), -currents[currents < 0].sum()))


def excitation_curve(
    case: Case,
    *,
    scales: Sequence[float] | None = None,
    central_fields: Sequence[float] | None = None,
    good_field: float | None = None,
    radius: float | None = None,
    tolerance: float = 1e-5,
    progress: Callable[[], object] | None = None,
) -> Excitation:
    """Solve a case at each of the current `scales`, or at each of the `central_fields` (tesla).

    The flatness is that within `good_field` (metres) of the centre along x, by default the
    harmonics' `radius`.
    """
    if (scales is None) == (central_fields is None):
        raise InputError("give either current scales or central fields")
    targets = list(scales if scales is not None else central_fields or ())
    if not targets or 0 in targets:
        raise InputError("there is no field to survey at zero current", mend="Start above zero")
    if ampere_turns(case) == 0:
        raise InputError("the case has no current", mend="Give a region ampere_turns")
    radius = survey.reference_radius(case, radius)
    points = good_points(case, good_field or radius, density=2)
    gauge = None if central_fields is None else np.array(case.centre, float)
    goal = Goal(np.vstack([points, survey.harmonic_points(case, radius)]), tolerance, gauge)
    if gauge is not None:
        _require_dipole(case, goal.points, radius)
    solutions = Solver(case, goal).sweep(targets, progress)
    warn_past_tables(solutions)
    found = [OperatingPoint.of(solution, points, radius) for solution in solutions]
    return Excitation(case, good_field or radius, found)


def _require_dipole(case: Case, points: Floats, radius: float) -> None:
    if survey.harmonics(Solver(case, Goal(points, 1e-3)).solve(0.1), radius).main != 1:
        raise InputError(
            "the magnet is no dipole: it has no central field", mend="Sweep its current"
        )
