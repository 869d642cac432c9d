"""A finished design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.design.machining import Size, toleranced
from poleshim.design.search import Candidate, Search
from poleshim.design.specification import Specification
from poleshim.errors import warn
from poleshim.estimates import Estimate
from poleshim.geometry import Case
from poleshim.quality.excitation import OperatingPoint
from poleshim.quality.readings import warn_past_tables
from poleshim.quality.survey import reference_radius

DENSEST_CURRENT = 1e7
"""A/m². More than a water-cooled copper coil usually carries."""

ON_LIMIT = 1e-3
"""A dimension this share of its size from a limit is on it: searches are no more precise."""


@dataclass(frozen=True, eq=False)
class Design:
    """A pole that passed its check. Lengths are in metres.

    `case` has the currents of the highest field. `sizes[0]` is the dimension that was minimised,
    and `unshimmed` is its value without a shim: None if no plain pole holds the flatness, or if
    none was sought, as `compared` tells. `checked` has an entry for each of the `fields`, lowest
    first, whose deviations are at `points`. `limits_met` gives `smallest` or `largest` for each
    dimension that ended on a limit of its range, and `converged` is false if the search ran out of
    steps.
    """

    specification: Specification
    shape: str
    half_gap: float
    case: Case
    sizes: Sequence[Size]
    joint_tolerance: float
    unshimmed: float | None
    flatness: Estimate[float]
    fields: Sequence[float]
    points: Floats
    checked: Sequence[OperatingPoint]
    joint_at_least: bool = False
    limits_met: Mapping[str, str] = field(default_factory=dict)
    converged: bool = True
    compared: bool = True

    @property
    def pole_half_width(self) -> float:
        """The half-width, or the radius, of the pole's face."""
        return self.sizes[0].value

    @property
    def saving(self) -> float | None:
        """How much narrower each side is than without a shim, in half gaps."""
        if self.unshimmed is None:
            return None
        return (self.unshimmed - self.pole_half_width) / self.half_gap

    @cached_property
    def profile(self) -> Floats:
        """The corners of the pole that is nearest the centre, from left to right and as far up as
        its coil. A planar pole is whole; a round one starts on the axis."""
        return _pole_profile(self.case)


def design_of(search: Search, best: Candidate, shape: str, plain: Candidate | None) -> Design:
    """The design of a candidate that passed its check."""
    verdict, gap = best.verdict, search.half_gap
    case, factor = verdict.solutions[-1].case, verdict.solutions[-1].scale
    radius = min(reference_radius(case), max(search.specification.good_field, gap / 4))
    checked = [
        replace(point, scale=Estimate(point.scale.value / factor, point.scale.error / factor))
        for point in verdict.operating_points(radius)
    ]
    regions = tuple(replace(r, ampere_turns=factor * r.ampere_turns) for r in case.regions)
    sizes, joint, joint_at_least = toleranced(search, best)
    design = Design(
        search.specification,
        shape,
        gap,
        replace(case, regions=regions),
        sizes,
        joint,
        float(f"{gap * plain.x[0]:.12g}") if plain and plain.holds else None,
        verdict.flatness,
        verdict.fields,
        verdict.points,
        checked,
        joint_at_least,
        {dimension.name: end for dimension, end in best.limits_met(ON_LIMIT)},
        not any(candidate.smooth.cut_short for candidate in (best, plain) if candidate),
        plain is not None,
    )
    _warn_of_limits(design)
    _warn_of_coil(design)
    warn_past_tables(list(verdict.solutions))
    return design


def _warn_of_limits(design: Design) -> None:
    first = design.sizes[0]
    if design.limits_met.get(first.name) == "smallest":
        warn(
            f"{first.name} ended on the low end of its range, {1e3 * first.value:g} mm: it is a "
            "bound, and a smaller one may hold the flatness too"
        )
    if not design.converged:
        warn(
            "a search ran out of steps. The pole has passed its check, but a narrower one may "
            "exist, with a shim or without"
        )
    for size in design.sizes:
        if size.at_least:
            warn(f"the tolerance of {size.name} is a lower bound: the flatness still holds there")


def _warn_of_coil(design: Design) -> None:
    areas = (shape.area for shape in design.case.shapes()[1:])
    density = max(abs(r.ampere_turns) / a for r, a in zip(design.case.regions, areas, strict=True))
    if density > DENSEST_CURRENT:
        warn(
            f"the coil carries {density / 1e6:.3g} A/mm². A larger one changes the field: design "
            "from a case file that has your own coil"
        )


def _pole_profile(case: Case) -> Floats:
    centre = np.array(case.centre)
    irons = [r.outline.polygon for r in case.regions if r.material and not r.ampere_turns]
    rings = [shapely.LinearRing(ring) for ring in irons or [case.regions[0].outline.polygon]]
    above = shapely.Point(centre + np.array([0, 1e-6 * case.domain.size]))
    ring = np.array(min(rings, key=above.distance).coords)[:-1]
    sides = shapely.linestrings(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1))
    ring = np.roll(ring, -1 - int(shapely.distance(sides, above).argmin()), axis=0)
    top = max(
        np.abs(r.outline.polygon - centre)[:, 1].max() for r in case.regions if r.ampere_turns
    )
    on_mirror = np.isclose(ring[:, 0], centre[0]) & (case.domain.bounds[0, 0] == centre[0])
    ends = np.flatnonzero(on_mirror | (np.abs(ring - centre)[:, 1] >= top))
    if len(ends) < 2:
        return np.vstack([ring, ring[:1]])
    path = np.vstack([ring[ends[-1] :], ring[: ends[0] + 1]])
    path = path[::-1] if path[0, 0] > path[-1, 0] else path
    if on_mirror[ends[[0, -1]]].any() and not case.axisymmetric:
        return np.vstack([path[:0:-1] * (-1, 1) + (2 * centre[0], 0), path])
    return path
