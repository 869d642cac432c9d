"""A magnet against its current: the field, the flatness, the harmonics and the saturation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.fem.saturation import Saturation
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal
from poleshim.geometry import Case
from poleshim.geometry.aperture import ALONG_X, direction_name, free_run
from poleshim.geometry.edges import Point
from poleshim.geometry.symmetry import fold
from poleshim.quality import survey
from poleshim.quality.centre import centre_doubt
from poleshim.quality.harmonics import Harmonics, multipole_name
from poleshim.quality.readings import warn_of_centre, warn_past_tables
from poleshim.quality.region import good_points
from poleshim.quality.solving import checked_sweep, rough_solution

SIDE_POINTS = 96
"""On each side of the centre, where the median plane does not lie along x."""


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
    def of(
        cls, solution: Solution, points: Floats, radius: float | None, main: int | None = None
    ) -> "OperatingPoint":
        """From a solution. The `points` are those of `good_points`, with the centre first."""
        found = survey.harmonics(solution, radius, main=main)
        turns = ampere_turns(solution.case)
        samples = solution.sample(points) if found.main == 1 else None
        return cls(
            Estimate(solution.scale, solution.scale_error),
            Estimate(turns * solution.scale, turns * solution.scale_error),
            found.strength,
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
    """Operating points in the order asked for, and the half-width and the `direction` that their
    flatness is of."""

    case: Case
    good_field: float
    points: Sequence[OperatingPoint]
    direction: Point = ALONG_X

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

    The flatness is that within `good_field` (metres) of the centre on the median plane, by default
    the harmonics' `radius`.
    """
    if (scales is None) == (central_fields is None):
        raise InputError("give either current scales or central fields")
    targets = list(scales if scales is not None else central_fields or ())
    if not targets or 0 in targets:
        raise InputError("there is no field to survey at zero current", mend="Start above zero")
    if ampere_turns(case) == 0:
        raise InputError("the case has no current", mend="Give a region ampere_turns")
    radius = survey.reference_radius(case, radius)
    rough = rough_solution(case)
    main = survey.main_order_of(rough)
    if main != 1 and central_fields is not None:
        raise _no_dipole(rough, main, "Sweep its current")
    if main != 1 and good_field:
        warn(f"the good field is not used: a field whose main term is n = {main} has no flatness")
    width = good_field if good_field and main == 1 else radius
    direction = survey.median_direction(rough) if main == 1 else ALONG_X
    points = _median_points(case, width, direction)
    gauge = None if central_fields is None else np.array(case.centre, float)
    goal = Goal(np.vstack([points, survey.harmonic_points(case, radius)]), tolerance, gauge)
    solutions = checked_sweep(case, goal, targets, progress)
    warn_past_tables(solutions)
    found = [OperatingPoint.of(solution, points, radius, main) for solution in solutions]
    warn_of_centre(solutions[int(np.abs(targets).argmin())])
    return Excitation(case, width, found, direction)


def require_upright_dipole(case: Case) -> None:
    """Refuse a case whose poles cannot be shaped for a flat field along x through its centre."""
    if ampere_turns(case) == 0:
        raise InputError("the case has no current", mend="Give a region ampere_turns")
    rough = rough_solution(case)
    if doubt := centre_doubt(rough):
        raise InputError(doubt)
    if survey.has_harmonics(case) and (main := survey.main_order_of(rough)) != 1:
        raise _no_dipole(rough, main, "Use `poleshim multipole shim` for a multipole")
    if (direction := survey.median_direction(rough)) != ALONG_X:
        raise InputError(
            f"the median plane lies along {direction_name(direction)}, and the good field is "
            "measured along x",
            mend="Turn the case so that its central field is along y",
        )


def _no_dipole(rough: Solution, main: int, mend: str) -> InputError:
    name = "" if rough.case.axisymmetric else f", a {multipole_name(main)}"
    return InputError(
        f"the magnet is no dipole: its main term is n = {main}{name}, and not a central field",
        mend=f"{mend}; but {doubt}" if (doubt := centre_doubt(rough)) else mend,
    )


def _median_points(case: Case, width: float, direction: Point) -> Floats:
    """The centre, then points within `width` of it in the modelled part of the median plane."""
    if direction == ALONG_X:
        return good_points(case, width, density=2)
    free, limit = min(free_run(case, side) for side in (direction, (-direction[0], -direction[1])))
    if width >= free:
        raise InputError(f"the good-field region reaches {limit}", mend="Make the region smaller")
    offsets = np.r_[0, np.linspace(-width, width, 2 * SIDE_POINTS)]
    return fold(case, case.centre + np.outer(offsets, direction))[0]
