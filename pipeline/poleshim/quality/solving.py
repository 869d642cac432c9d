"""Solve a user's own case, and warn if its centre or its strength cannot be right."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from inspect import ismethod
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arguments import public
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
"""A rough solution is only compared with shares of 2 % and more, so its mesh is graded for this."""

ROUGH_FIELD = 3e-3
"""Tesla: μ0 NI over the magnet's size in a rough solution. Its gap then has a few tenths of a tesla
at most, so the iron is not saturated whatever the case's own currents are."""


class Drawable(Protocol):
    """A template, such as `HDipole`, which may be given in place of its case."""

    def case(self) -> Case: ...


def as_case(case: Case | Drawable) -> Case:
    """The case itself, or the one that a template draws."""
    draw = getattr(case, "case", None)
    if isinstance(drawn := draw() if ismethod(draw) else case, Case):
        return drawn
    mend = "Give what read_case returns, or a template such as HDipole(half_gap=0.025, ...)"
    raise InputError(f"{repr(case)[:60]} is not a Case", place="case", mend=mend)


@public
def solve(
    case: Case | Drawable,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    scale: float | None = None,
    central_field: float | None = None,
) -> Solution:
    """Solve for a magnet's field by finite elements, refining the mesh until the tolerance is met.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`.
        points: The (x, y) pairs where the field is wanted, in metres. By default the centre.
        tolerance: The error allowed at each point, as a share of the largest field among them.
        scale: A factor on all of the case's currents. By default 1.
        central_field: In place of a scale, the size of the field wanted at the case's centre, in
            tesla. A negative one reverses the currents.

    Returns:
        A `Solution`, whose `samples` hold the field at the points and its error.

    Raises:
        InputError: If a point has no field, or a central field is asked of a magnet without one,
            such as a quadrupole.
        ComputationError: If the tolerance cannot be reached.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> solution = poleshim.solve(magnet, [(0, 0), (0.05, 0)], central_field=1.2)
        >>> abs(solution.samples.b[:, 1]).round(2).tolist()
        [1.2, 1.19]
    """
    scales, fields = (None if value is None else [value] for value in (scale, central_field))
    return sweep(case, points, tolerance=tolerance, scales=scales, central_fields=fields)[0]


@public
def sweep(
    case: Case | Drawable,
    points: ArrayLike | None = None,
    *,
    tolerance: float = 1e-5,
    scales: Sequence[float] | Floats | None = None,
    central_fields: Sequence[float] | Floats | None = None,
    progress: Callable[[], object] | None = None,
) -> list[Solution]:
    """Solve as `solve` does, at several excitations. They share a mesh, which is much faster.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`.
        points: The (x, y) pairs where the field is wanted, in metres. By default the centre.
        tolerance: The error allowed at each point, as a share of the largest field among them.
        scales: Factors on all of the case's currents. By default only 1.
        central_fields: In place of scales, the sizes of the field wanted at the centre, in tesla.
        progress: It is called without arguments after each solve.

    Returns:
        A `Solution` for each excitation, in the order given.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> low, high = poleshim.sweep(magnet, central_fields=[0.9, 1.8], tolerance=1e-3)
        >>> bool(high.scale > 2 * low.scale)  # the steel saturates
        True
    """
    if scales is not None and central_fields is not None:
        raise InputError("both a current scale and a central field are given", mend="Give one")
    case, by_field = as_case(case), central_fields is not None
    targets = central_fields if central_fields is not None else [1.0] if scales is None else scales
    watched = as_points(case.centre if points is None else points)
    gauge = np.array(case.centre, float) if by_field else None
    solver = Solver(case, Goal(watched, tolerance, gauge))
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
