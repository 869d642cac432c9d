"""Solve a user's own case, and warn if its centre or its strength cannot be right."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.fem.solution import Solution, as_points
from poleshim.fem.solver import Goal, Solver, discretise
from poleshim.geometry import Case
from poleshim.geometry.gaps import magnet_size
from poleshim.quality.strength import check_central_fields, warn_if_too_strong
from poleshim.quality.survey import survey_points
from poleshim.units import MU0

ROUGH_TOLERANCE = 1e-2

ROUGH_FIELD = 3e-3
"""Tesla: μ0 NI over the magnet's size in a rough solution. Its gap then has a few tenths of a tesla
at most, so the iron is not saturated whatever the case's own currents are."""


def solve(
    case: Case,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    scale: float | None = None,
    central_field: float | None = None,
) -> Solution:
    """The field of `case`, with an error at each of the `points` (metres; by default the centre)
    of at most `tolerance` times the largest field there.

    The case's currents are multiplied by `scale`, or by whatever gives a field of the size
    `central_field` (tesla) at its centre. Raises `ComputationError` rather than miss the tolerance,
    and `InputError` if a central field is asked of a magnet without one, such as a quadrupole.
    """
    scales, fields = (None if value is None else [value] for value in (scale, central_field))
    return sweep(case, points, tolerance=tolerance, scales=scales, central_fields=fields)[0]


def sweep(
    case: Case,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    scales: Sequence[float] | Floats | None = None,
    central_fields: Sequence[float] | Floats | None = None,
) -> list[Solution]:
    """As `solve`, for several excitations. They share a mesh, which is much faster."""
    if scales is not None and central_fields is not None:
        raise InputError("both a current scale and a central field are given", mend="Give one")
    gauge = None if central_fields is None else np.array(case.centre, float)
    goal = Goal(as_points(case.centre if points is None else points), tolerance, gauge)
    targets = central_fields if central_fields is not None else [1.0] if scales is None else scales
    return checked_sweep(case, goal, targets)


def checked_sweep(
    case: Case,
    goal: Goal,
    targets: Sequence[float] | Floats,
    progress: Callable[[], object] | None = None,
) -> list[Solution]:
    """`Solver.sweep` for a user's own case, whose centre and strength may be wrong. A goal's gauge
    must be the centre."""
    solver, by_field = Solver(case, goal), goal.gauge is not None
    if by_field and np.any(targets) and np.isfinite(targets).all():
        check_central_fields(rough_solution(case), targets)
    solutions = solver.sweep(targets, progress)
    if solutions:
        warn_if_too_strong(max(solutions, key=lambda s: abs(s.scale)), by_field=by_field)
    return solutions


@lru_cache(maxsize=1)
def rough_solution(case: Case) -> Solution:
    """The field at a weak current on an unrefined mesh: enough to tell where the magnet's gap is,
    and of what kind the magnet is."""
    turns = max((abs(region.ampere_turns) for region in case.regions), default=0.0)
    coarse = discretise(case, Goal(survey_points(case), ROUGH_TOLERANCE))
    return coarse.solve(turns and ROUGH_FIELD * magnet_size(case) / (MU0 * turns))
