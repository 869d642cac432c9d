"""A case's field on a regular grid, for tracking codes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from poleshim import limits
from poleshim.arguments import public
from poleshim.arrays import Flags, Floats, finite_array
from poleshim.errors import ComputationError, InputError, warn
from poleshim.fem.mapping import BORDER, first_outside, outside_error
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius, clearance
from poleshim.geometry.symmetry import fold
from poleshim.quality.ends.solution import EndsSolution, field_of
from poleshim.quality.ends.solving import solve_ends
from poleshim.quality.readings import checked_case, warn_past_tables
from poleshim.quality.solving import Drawable, solve
from poleshim.rounding import brief, round_error

NEAR_SHARE = 0.1
"""The tolerance holds at points that are this share of the free radius away from iron and coils.
Nearer a sharp corner no mesh meets it."""

WATCHED = 500
"""The solver refines for this many of the points, and then for as many of those that it missed.
Every Newton step evaluates the field at them, which all of a large grid would make slow."""

ROUNDS = 5
"""The most solves for one grid. Each adds points that the one before missed, so the limit only ends
a search for a tolerance that cannot be had."""

INTEGRAL_TOLERANCE = 1e-3
"""The default tolerance of a grid in three dimensions, which is that of `solve_ends`."""

ROUGH_SHARE = 1e-2
"""A point of such a grid is warned of if its error is above this share of the largest field,
because the field there is then too rough to track through."""


class _Default(float):
    """A default that can be told from the same number when the caller gives it."""


PLANE_TOLERANCE = _Default(1e-5)
"""The default tolerance of a grid in a plane."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A magnet's field on a regular grid.

    Attributes:
        solution: The `Solution` that the field was read from, or with `z` the `EndsSolution`.
        x: The nx values of x, or of the radius, in metres and ascending.
        y: The ny values of y, or of z in a round magnet, in metres and ascending.
        b: The field (nx, ny, 2), or with `z` (nx, ny, nz, 3), in tesla.
        error: Its error (nx, ny) or (nx, ny, nz), in tesla.
        held: Whether each point's error is within the tolerance, as a share of the largest field.
        z: The nz places along the beam, from the magnet's middle, or None for a grid in a plane.
    """

    solution: Solution | EndsSolution
    x: Floats
    y: Floats
    b: Floats
    error: Floats
    held: Flags
    z: Floats | None = None

    def __repr__(self) -> str:
        return brief(self, shape=self.error.shape, error_T=self.error.max())

    @property
    def case(self) -> Case:
        """The magnet."""
        found = self.solution
        return found.case if isinstance(found, Solution) else field_of(found).magnet.case

    @property
    def axes(self) -> dict[str, Floats]:
        """The values along each of the grid's two or three axes, by its letter."""
        own = zip("rz" if self.case.axisymmetric else "xy", (self.x, self.y), strict=True)
        return dict(own) | ({} if self.z is None else {"z": self.z})


@public
def field_grid(
    case: Case | Drawable,
    x: ArrayLike,
    y: ArrayLike,
    *,
    z: ArrayLike | None = None,
    tolerance: float = PLANE_TOLERANCE,
    scale: float | None = None,
    central_field: float | None = None,
) -> Grid:
    """Solve for the field on a regular grid, as `poleshim export` does.

    The grid may reach beyond the case's symmetry planes. Points in or next to iron and coils may
    miss the tolerance: they keep their own error, and there is a warning.

    With `z`, a case that has ends is solved in three dimensions. The tolerance is then that of the
    integrated field, and single points have larger errors.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`.
        x: Evenly spaced values of x, or of the radius, in metres.
        y: Evenly spaced values of y, or of z in a round magnet, in metres.
        z: Evenly spaced places along the beam, in metres from the magnet's middle.
        tolerance: The error allowed at each point, as a share of the largest field among them.
            With `z` it is the relative error allowed in the integrated field, by default 1e-3.
        scale: A factor on all of the case's currents. By default 1.
        central_field: In place of a scale, the size of the field wanted at the centre, in tesla.

    Returns:
        A `Grid`, with the field `b` and its `error`. `write_grid` stores it.

    Raises:
        InputError: If the grid has more than a million points, or has a `z` and the case no ends.
        ComputationError: If the tolerance cannot be reached in free space.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.08)
        >>> grid = poleshim.field_grid(magnet, [-0.02, 0, 0.02], [0, 0.01], central_field=1.0)
        >>> grid.b.shape, bool(grid.held.all())
        ((3, 2, 2), True)
    """
    case = checked_case(case)
    across, up = _axis(x, "x"), _axis(y, "y")
    if z is not None:
        tolerance = INTEGRAL_TOLERANCE if isinstance(tolerance, _Default) else tolerance
        return _solid_grid(case, (across, up, _axis(z, "z")), tolerance, scale, central_field)
    limits.enforce(len(across) * len(up), limits.POINTS, "grid points", "Use a coarser grid")
    if case.axisymmetric and across[0] < 0:
        raise InputError("a radius is negative", place="x", mend="Start at 0 or beyond")
    points = np.stack(np.meshgrid(across, up, indexing="ij"), axis=-1).reshape(-1, 2)
    inside = fold(case, points)[0]
    if (stray := first_outside(case, inside, BORDER if case.domain.is_box else 1e-3)) is not None:
        cause = outside_error(points, stray).cause
        raise InputError(cause, place="the grid", mend="Shrink it, or enlarge the domain")
    room = clearance(case, points)
    held = room >= NEAR_SHARE * (clear_radius(case) or room.max())
    held |= not held.any()
    watched = _thinned(np.flatnonzero(held))
    for _ in range(ROUNDS):
        goal = inside[watched]
        solution = solve(case, goal, tolerance=tolerance, scale=scale, central_field=central_field)
        samples = solution.sample(points, unfold=True)
        missed = samples.error > tolerance * np.hypot(*samples.b[held].T).max()
        if not (missed & held).any():
            break
        watched = np.union1d(watched, _thinned(np.flatnonzero(missed & held)))
    else:
        raise ComputationError(
            f"the tolerance {tolerance:g} was not reached at {(missed & held).sum()} grid points, "
            f"whose error is up to {samples.error[held].max():.2g} T. Ask for a larger one."
        )
    if missed.any():
        warn(
            f"{missed.sum():,} of {len(points):,} points lie in or next to iron or coils and miss "
            f"the tolerance, with errors up to {samples.error.max():.2g} T. Each point has its own "
            "error; on a sharp corner the field has no value"
        )
    warn_past_tables([solution])
    shape = len(across), len(up)
    values = samples.b.reshape(*shape, 2), samples.error.reshape(shape), ~missed.reshape(shape)
    return Grid(solution, across, up, *values)


def _solid_grid(
    case: Case,
    axes: tuple[Floats, Floats, Floats],
    tolerance: float,
    scale: float | None,
    central_field: float | None,
) -> Grid:
    shape = tuple(map(len, axes))
    limits.enforce(math.prod(shape), limits.POINTS, "grid points", "Use a coarser grid")
    if not (case.ends or case.axisymmetric):
        raise InputError(
            "the case has no ends, so its field does not change along z",
            mend="Add an [ends] table with the iron's length, or leave z out",
        )
    scales, fields = (None if value is None else [value] for value in (scale, central_field))
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    try:
        found = solve_ends(
            case, points=points, tolerance=tolerance, scales=scales, central_fields=fields
        )
        solution = found.solutions[0]
        samples = solution.sample(points)
    except InputError as error:
        if (error.place or "").startswith("point"):
            raise InputError(error.cause, place="the grid", mend="Shrink it") from None
        raise
    b, errors = samples.b.reshape(*shape, 3), samples.error.reshape(shape)
    # A grid along a multipole's axis has no field of its own to measure the errors by.
    peak = max(np.linalg.norm(b, axis=-1).max(), abs(solution.central_field.value))
    if (rough := errors > ROUGH_SHARE * peak).any():
        warn(
            f"{rough.sum():,} of {rough.size:,} points have errors above {ROUGH_SHARE:.0%} of the "
            f"largest field, up to {round_error(errors.max())} T. Keep the grid further from iron "
            "and coils, or ask for a smaller tolerance; on a sharp edge the field has no value"
        )
    return Grid(solution, *axes[:2], b, errors, errors <= tolerance * peak, axes[2])


def _axis(values: ArrayLike, name: str) -> Floats:
    """The values in ascending order, checked. One that is zero but for rounding becomes zero."""
    if (axis := finite_array(values, 1)) is None:
        raise InputError("it is not a list of finite lengths", place=name)
    axis.sort()
    steps = np.diff(axis)
    if len(steps) and (steps.min() <= 0 or np.ptp(steps) > 1e-9 * steps.max()):
        raise InputError(
            "the values are not evenly spaced", place=name, mend="Give first:last:count"
        )
    return np.where(np.abs(axis) < 1e-12 * np.abs(axis).max(), 0.0, axis)


def _thinned(numbers: Floats) -> Floats:
    """Some of the numbers, with the first and the last. An even stride could follow one row."""
    if len(numbers) <= WATCHED:
        return numbers
    drawn = np.random.default_rng(0).choice(numbers, WATCHED, replace=False)
    return np.union1d(drawn, numbers[[0, -1]])
