"""What the workshop's errors cost: the pole's width against the machining tolerance."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from poleshim.design.optimiser import Trial, next_point
from poleshim.design.restarts import PRECISION
from poleshim.design.search import Candidate, Search
from poleshim.errors import PoleshimError
from poleshim.estimates import Estimate
from poleshim.tolerances.workshop import FINEST_USUAL, Workshop


@dataclass(frozen=True)
class Cost:
    """The pole that another workshop would need.

    Attributes:
        workshop: Its `machining` error in metres, and its `steel_spread`.
        half_width: In metres, as an `Estimate`. It is None if no such pole was found.
        shape: Of its shim.
    """

    workshop: Workshop
    half_width: Estimate[float] | None
    shape: str


def costs_of(search: Search, found: Mapping[str, Candidate], shape: str) -> list[Cost]:
    """With half, twice and none of the machining error, and with an exact steel too. The searches
    go on from the pole of the chosen `shape`, and from the others `found` where they come near.
    The design's own row is the pole that was checked; the others are not rounded or checked."""
    own, best = search.objective.workshop, found[shape]
    if own.exact:
        return []
    search.tell("what the errors cost")
    size = own.machining or FINEST_USUAL
    finer = [replace(own, machining=share * own.machining) for share in (0.5, 0)] + [Workshop()]
    coarser = [replace(own, machining=share * size) for share in (1, 2)]
    rows = {own: Cost(own, Estimate(search.half_gap * best.x[0], 0.0), shape)}
    for chain in (finer, coarser):
        starts = {name: found[name].smooth.x for name in (shape, *found)}
        for workshop in chain:
            if workshop in rows:
                continue
            objective = copy(search.objective)
            objective.workshop = workshop
            other, rows[workshop] = (
                replace(search, objective=objective),
                Cost(workshop, None, shape),
            )
            for name, start in starts.items():
                candidate, known = found[name], rows[workshop].half_width
                if known and known.value < 0.9 * search.half_gap * start[0]:
                    continue
                try:
                    trial = other.descend(candidate.offered, start, _hardest(candidate))
                except PoleshimError:  # such as an error that is as large as the tallest shim
                    continue
                width = _width(trial, candidate, search).times(search.half_gap)
                if trial.holds and not (known and known.value <= width.value):
                    rows[workshop] = Cost(workshop, width, name)
                    starts[name] = trial.x
    return sorted(
        rows.values(), key=lambda row: (row.workshop.steel_spread, row.workshop.machining)
    )


def _hardest(candidate: Candidate) -> list[float]:
    """The ends of the range, and the fields at which the errors are highest and lowest."""
    built = candidate.built
    return sorted({built.fields[0], built.fields[-1], *built.extreme_fields()})


def _width(trial: Trial, like: Candidate, search: Search) -> Estimate[float]:
    """A trial's first dimension. Its error is what the search's slack is worth, together with what
    the check of a candidate `like` it differed by from its search."""
    off = abs(like.built.worst.value - like.foreseen) / search.bound
    tighter, space = 1 + trial.slack + off, like.offered.space
    strict = replace(trial, ratios=tighter * trial.ratios, slopes=tighter * trial.slopes)
    x = next_point(strict, space, np.r_[space.sizes(trial.x)[0], 0.1 * space.sizes(trial.x)[1:]])
    return Estimate(float(trial.x[0]), PRECISION + abs(float(x[0] - trial.x[0])))
