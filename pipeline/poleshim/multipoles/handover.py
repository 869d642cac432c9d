"""What leaves a design: the pole's profile, and a case that other programs can solve."""

from dataclasses import dataclass, replace

import numpy as np

from poleshim.errors import ComputationError, warn
from poleshim.geometry import Case
from poleshim.multipoles.field import HarmonicCircle, solve_fields
from poleshim.multipoles.shims import ShimDesign, Stage
from poleshim.templates.multipole import Multipole

DENSEST = 1e7
"""A/m². Water-cooled coils seldom carry more."""


@dataclass(frozen=True, eq=False)
class Handover:
    """The designed `magnet` and its quadrant as a polygon `case`, both at the strongest field's
    current. `scales` give each field, and `checked` is what the case itself was solved to have."""

    magnet: Multipole
    case: Case
    scales: list[float]
    checked: Stage


def quadrant(design: ShimDesign) -> Multipole:
    """The designed magnet in a box, at the current of the strongest field."""
    magnet, scale = design.refined.magnet, max(f.solution.scale for f in design.refined.fields)
    return replace(magnet, extent="quadrant", ampere_turns=magnet.current * scale)


def checked_handover(design: ShimDesign, case: Case) -> Handover:
    """Solve `case`, which is the `quadrant` as it will be written, at each of the design's
    currents. Raises `ComputationError` if it misses the design's bound."""
    refined, probe = design.refined, HarmonicCircle.of(case, design.bore, design.orders)
    currents = np.array([field.solution.scale for field in refined.fields])
    scales = (currents / currents.max()).tolist()
    fields = solve_fields(case, probe, scales=scales, accuracy=min(design.within / 10, 0.02))
    drift = [
        new.harmonics.normal.value - old.harmonics.normal.value
        for new, old in zip(fields, refined.fields, strict=True)
    ]
    magnet = replace(quadrant(design), extent="sector")
    checked = Stage(magnet, fields, refined.terms + drift)
    sizes = (np.abs(checked.terms) + checked.errors).max(axis=0)
    for n in design.targets:
        if (size := sizes[design.orders.index(n)]) > design.within:
            raise ComputationError(
                f"drawn with straight lines, the design has |b{n}| up to {size:.3g} units, over "
                f"the bound of {design.within:g}. Allow more."
            )
    if magnet.current_density > DENSEST:
        warn(
            f"the coil has {magnet.current_density / 1e6:.0f} A/mm² over its whole section, which "
            "is hard to cool: give it room with a larger pole_length in a case file"
        )
    return Handover(magnet, case, scales, checked)
