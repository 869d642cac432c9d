"""How far each dimension may be off before a checked pole misses its flatness."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.model import Model
from poleshim.design.search import Candidate, Search

LINEAR_SHARE = 0.02
"""No tolerance is stated beyond this share of a dimension's size, where slopes are not enough."""

CAUTION = 0.9
"""Covers what first derivatives leave out."""


@dataclass(frozen=True)
class Size:
    """A dimension and the ± error that it alone may have, in metres."""

    name: str
    value: float
    tolerance: float


def toleranced(search: Search, candidate: Candidate) -> tuple[list[Size], float]:
    """The candidate's dimensions, and the ± error in metres that all may have at once, each with
    its worst sign. An error is taken to be the same on all edges that the symmetry joins."""
    verdict, space, gap = candidate.verdict, candidate.family.space, search.half_gap
    model = Model(candidate.family, verdict.points, verdict.fields, search.tolerance)
    slopes = np.abs(model(candidate.x)[1])
    room = np.maximum(search.specification.flatness - verdict.bounds, 0)
    longest = LINEAR_SHARE * space.sizes(candidate.x)

    def allowed(slope: Floats) -> float:
        return CAUTION * float((room / (slope + 1e-30)).min())

    step = search.specification.step_for(gap)
    sizes = [
        Size(
            dimension.name,
            float(f"{round(candidate.x[k] * gap / step) * step:.12g}"),
            gap * min(allowed(slopes[..., k]), float(longest[k])),
        )
        for k, dimension in enumerate(space.dimensions)
    ]
    return sizes, min(gap * allowed(slopes.sum(axis=-1)), *(size.tolerance for size in sizes))
