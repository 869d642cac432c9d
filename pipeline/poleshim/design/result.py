"""What every finished design has: the case that passed its check, and its tolerances."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.allowances import Allowances
from poleshim.design.model import Model
from poleshim.design.review import Review, review_of
from poleshim.design.search import Candidate, Search
from poleshim.errors import warn
from poleshim.geometry import Case
from poleshim.quality.readings import warn_past_tables
from poleshim.rounding import floored
from poleshim.tolerances.machining import Machining
from poleshim.tolerances.workshop import FINEST_USUAL, Allowance, Workshop

DENSEST_CURRENT = 1e7
"""A/m². More than a water-cooled copper coil usually carries."""

ON_LIMIT = 1e-3
"""A dimension this share of its size from a limit is on it: searches are no more precise."""


@dataclass(frozen=True)
class Size:
    """One dimension of a designed pole.

    Attributes:
        name: Such as `shim_height`.
        value: In metres.
        tolerance: The ± error in metres that it alone may have, if the error is the same on all
            edges that the magnet's symmetry joins.
        at_least: Whether the tolerance is only a lower bound: the limit still holds at that
            error, and a larger one makes no magnet or is as large as the dimension itself.
    """

    name: str
    value: float
    tolerance: float
    at_least: bool = False


@dataclass(frozen=True, eq=False)
class CheckedPole:
    """A designed pole that passed its final check.

    Attributes:
        shape: The name of its shim's shape.
        case: The magnet that was checked, with the currents of the highest field.
        sizes: Each dimension that was varied, with its tolerance.
        joint_tolerance: The ± error in metres that all dimensions may have at once.
        joint_at_least: Whether that is only a lower bound.
        limits_met: `smallest` or `largest`, for each dimension that ended on a limit of its range.
        converged: False if a search ran out of steps, so that a better pole may exist.
        workshop: The `machining` error (m) and the `steel_spread` that it was designed to bear.
        allowances: An `Allowance` for each error that is no dimension, such as a wavy face.
        review: The whole magnet's `energy`, `inductance`, `attraction`, `steel_mass` and `power`
            at the highest field.
    """

    shape: str
    case: Case
    sizes: Sequence[Size]
    joint_tolerance: float
    joint_at_least: bool
    limits_met: Mapping[str, str]
    converged: bool
    workshop: Workshop
    allowances: Sequence[Allowance]
    review: Review

    @property
    def face_tolerance(self) -> float:
        """The ± waviness in metres that the faces may have, on top of the workshop's errors."""
        return next(one.on_top for one in self.allowances if one.name == "waviness")

    @property
    def drawing_tolerance(self) -> float:
        """The ± error in metres that all dimensions may have at once, each edge on its own."""
        each = [one.on_top for one in self.allowances if one.name == "each_edge"]
        return self.workshop.machining or min([self.joint_tolerance, *each])

    @property
    def current_density(self) -> float:
        """The largest in a coil, over its whole cross-section, in A/m²."""
        return self.review.current_density.value


def checked_pole(
    search: Search,
    best: Candidate,
    shape: str,
    more: Callable[[Allowances], list[Allowance]] | None = None,
) -> dict[str, Any]:
    """The fields of a `CheckedPole`, for a candidate that passed its check. `more` gives the
    allowances that only one kind of magnet has."""
    search.tell("the tolerances")
    top, gap, machining = best.verdict.solutions[-1], search.half_gap, _machining(search, best)
    regions = tuple(replace(r, ampere_turns=top.scale * r.ampere_turns) for r in top.case.regions)
    alone = [machining.tolerance(erring) for erring in np.eye(len(best.x))]
    joint = min([*alone, machining.tolerance(np.ones(len(alone)))] if len(alone) > 1 else alone)
    step = search.step or 1e-12
    sizes = [
        Size(dimension.name, float(f"{round(gap * x / step) * step:.12g}"), gap * error, at_least)
        for dimension, x, (error, at_least) in zip(
            best.family.space.dimensions, best.x, alone, strict=True
        )
    ]
    limits_met = {dimension.name: end for dimension, end in best.limits_met(ON_LIMIT)}
    case, converged = replace(top.case, regions=regions), not best.smooth.cut_short
    workshop = search.objective.workshop
    together = max(gap * joint[0], workshop.machining)  # the check has solved that much
    room = Allowances(best, search.objective.limit)
    allowances = [room.waviness(), *(more(room) if more else [])]
    allowances += room.edges(gap * best.x, np.array([size.tolerance for size in sizes]), together)
    pole = CheckedPole(
        shape,
        case,
        sizes,
        together,
        joint[1],
        limits_met,
        converged,
        workshop,
        allowances,
        review_of(top),
    )
    if pole.drawing_tolerance < FINEST_USUAL and not workshop.machining:
        warn(
            f"the pole must be cut to ±{1e6 * floored(pole.drawing_tolerance):.2g} µm, and a "
            "good workshop holds 10 to 20 µm. Give --machining 15um (in Python, machining=15e-6) "
            "for a pole that bears that"
        )
    for size in (size for size in sizes if size.at_least):
        warn(f"the tolerance of {size.name} is a lower bound: the field is still good there")
    if pole.current_density > DENSEST_CURRENT:
        warn(
            f"the coil carries {pole.current_density / 1e6:.3g} A/mm², which is hard to cool. A "
            "larger one changes the field: design from a case file that has room for your own coil"
        )
    warn_past_tables(list(best.verdict.solutions))
    return vars(pole)


def _machining(search: Search, best: Candidate) -> Machining:
    """The check gives the field errors, and a search's mesh how they change."""
    verdict, linear, count = best.verdict, best.linear, len(best.x)
    steel = np.abs(linear.slopes[..., count:]) @ linear.box.reach[count:]
    limits = search.objective.limit - verdict.errors - steel
    ratios = verdict.values / limits
    # A large error is solved at the ends of the range, and at the field that has least room.
    some = sorted({0, len(ratios) - 1, int(np.abs(ratios).max(axis=1).argmax())})
    model = Model(best.family, linear.measurer, [verdict.fields[k] for k in some])

    @cache
    def start() -> Floats:
        return model.values(best.x)

    def changes(move: Floats) -> Floats:
        before = start()
        found = model.values(best.x + move) - before
        weights = [np.interp(verdict.fields, model.fields, one) for one in np.eye(len(some))]
        return np.transpose(weights) @ found / limits

    slopes = linear.slopes[..., :count] / limits[..., None]
    return Machining(best.x, best.family.space.sizes(best.x), ratios, slopes, changes)
