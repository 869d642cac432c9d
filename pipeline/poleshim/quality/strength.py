"""Fields that cannot be right: asked of a magnet that has none, or past what iron poles give."""

from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, warn
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.gaps import lies_between_poles
from poleshim.geometry.plausibility import density_doubts
from poleshim.quality.centre import centre_doubt, field_around_centre, strongest_gap
from poleshim.quality.harmonics import multipole_name
from poleshim.quality.survey import has_harmonics, outer_harmonics

POLE_FIELD = 3.0
"""Tesla. No iron has a polarisation over 2.45 T, and a copper coil adds little to it."""

ANY_FIELD = 50.0
"""Tesla. No magnet holds a steady field as strong."""

FAINT_CENTRE = 0.02
"""A central field under this share of the main harmonic is an error term, and sets no current."""

_ASKED = "Check the field's unit: 1 T is 10 kG"
_DRIVEN = "Check the ampere-turns, their scale and the length unit"
_BETWEEN_POLES = (
    "implausible: {:.3g} T between iron poles, which saturate near 2 T. Only a superconducting "
    "coil gives that"
)


def require_current(case: Case) -> None:
    """Refuse a case that makes no field."""
    if not any(region.ampere_turns for region in case.regions):
        raise InputError("the case has no current", mend="Give a region ampere_turns")


def check_central_fields(rough: Solution, fields: Sequence[float] | Floats) -> None:
    """Refuse to drive a magnet that has no field at its centre, and warn if the centre is in doubt
    or a field is implausible. `rough` is any solution of it."""
    case = rough.case
    require_current(case)
    if doubt := centre_doubt(rough):
        warn(f"{doubt}. The currents are set for the field at the centre")
    if has_harmonics(case):
        series = outer_harmonics(rough)
        central = np.hypot(series.normal.value[0], series.skew.value[0])
        if central < FAINT_CENTRE * series.strength.value:
            planar = f"of order {series.main} ({multipole_name(series.main)})"
            kind = "a gradient coil" if series.zonal else planar
            raise InputError(
                f"the magnet has no central field: it is no dipole, but {kind}",
                mend="Give a scale on its currents in place of a field, or set the case's centre",
            )
    if doubt := _strength_doubt(float(np.abs(fields).max(initial=0)), case, case.centre):
        warn(f"{doubt}. {_ASKED}")


def warn_if_too_strong(solution: Solution, *, by_field: bool = False) -> None:
    """Warn of a field or a current density that no real magnet has. A field that was asked for at
    the centre has had its own warning. A weak centre may lie outside the gap, which is then tested
    in its place."""
    case = solution.case
    if solution.scale not in (0, 1):
        for doubt in density_doubts(case, solution.scale):
            warn(f"implausible: at a current scale of {solution.scale:.4g}, {doubt}")
    central = field_around_centre(solution) if clear_radius(case) > 0 else 0.0
    if too_strong := _strength_doubt(central, case, case.centre):
        if not by_field:
            warn(f"{too_strong}. {_DRIVEN}")
        return
    gap = strongest_gap(solution) if central < POLE_FIELD / 2 else None
    if gap and (too_strong := _strength_doubt(gap.field, case, gap.point)):
        warn(f"{too_strong}. {'Check the centre' if by_field else _DRIVEN}")


def warn_of_tip_field(field: float, *, asked: bool) -> None:
    """Warn of a field at the tips of iron poles, in tesla, that iron cannot give."""
    if abs(field) > POLE_FIELD:
        warn(f"{_BETWEEN_POLES.format(abs(field))}. {_ASKED if asked else _DRIVEN}")


def _strength_doubt(field: float, case: Case, point: Sequence[float]) -> str | None:
    """Why a field of this size, in tesla, cannot be at this point; None if it can."""
    if field > POLE_FIELD and lies_between_poles(case, point):
        return _BETWEEN_POLES.format(field)
    if field > ANY_FIELD:
        return f"implausible: no magnet holds a steady field of {field:.3g} T"
    return None
