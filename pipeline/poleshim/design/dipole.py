"""A finished design of a dipole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.design.allowances import Allowances
from poleshim.design.check import Verdict
from poleshim.design.costs import Cost, costs_of
from poleshim.design.flatness import reached
from poleshim.design.integrated import EndsSearch, WithEnds
from poleshim.design.result import CheckedPole, checked_pole
from poleshim.design.search import Candidate, Search
from poleshim.design.shortfall import require_met
from poleshim.design.specification import Specification
from poleshim.design.wanted import WantedField
from poleshim.errors import warn
from poleshim.estimates import Estimate
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.chords import flattened
from poleshim.quality.excitation import OperatingPoint
from poleshim.quality.survey import reference_radius
from poleshim.rounding import brief
from poleshim.tolerances.workshop import Allowance

PROFILE_SAG = 2e-7
"""Metres. A pole's arcs and curves are handed over as chords that stay this near them, which is
finer than any workshop cuts."""


@dataclass(frozen=True, eq=False)
class CheckedDipole(CheckedPole):
    """A dipole's pole that passed its check. Lengths are in metres.

    Attributes:
        specification: What was asked for.
        half_gap: From the median plane to the flat face.
        flatness: The largest |B/B0 − 1| that the check found in the magnet as drawn, as an
            `Estimate`.
        reached: The largest size of each thing that is limited, as an `Estimate`: the `flatness`,
            and each harmonic by its name, in units.
        reached_as_built: The same in the worst magnet that the workshop may build.
        band: The upper and the lower bound of the deviation at each of the `points`, over all the
            fields and all that the workshop may build. It is None without errors or a flatness.
        fields: The central fields that were checked, in tesla, lowest first.
        points: Where the field was checked, with the centre first.
        checked: For each of the `fields`: its current `scale`, `ampere_turns`, `flatness`,
            `harmonics`, and the `deviation` B/B0 − 1 at the `points`.
        with_ends: If the specification has a length, a `WithEnds` for each of the `fields`. Every
            flatness and deviation above is then that of the integrated field, and every current
            that of the magnet with its ends. The `harmonics` in `checked` stay the section's.
    """

    specification: Specification
    half_gap: float
    flatness: Estimate[float]
    reached: Mapping[str, Estimate[float]]
    reached_as_built: Mapping[str, Estimate[float]]
    band: Floats | None
    fields: Sequence[float]
    points: Floats
    checked: Sequence[OperatingPoint]
    with_ends: Sequence[WithEnds]

    @cached_property
    def profile(self) -> Floats:
        """The corners of the pole that is nearest the centre, from left to right and as far up as
        its coil. A planar pole is whole; a round one starts on the axis."""
        return _pole_profile(self.case)


@dataclass(frozen=True, eq=False)
class Design(CheckedDipole):
    """The narrowest pole that was found for a specification.

    Attributes:
        unshimmed: The half-width that a pole without a shim needs, in metres. It is None if no such
            pole holds the flatness, or if none was sought.
        compared: Whether one was sought.
        costs: If the workshop has errors, a `Cost` for it and for some better and worse ones.
            There are none for a specification with a length.
    """

    unshimmed: float | None
    compared: bool
    costs: Sequence[Cost]

    def __repr__(self) -> str:
        return brief(
            self, shape=self.shape, pole_half_width=self.pole_half_width, flatness=self.flatness
        )

    @property
    def pole_half_width(self) -> float:
        """The half-width, or the radius, of the pole's face: the dimension that was minimised."""
        return self.sizes[0].value

    @property
    def saving(self) -> float | None:
        """How much narrower each side is than without a shim, in half gaps."""
        if self.unshimmed is None:
            return None
        return (self.unshimmed - self.pole_half_width) / self.half_gap


def checked_dipole(
    search: Search, asked: Specification, best: Candidate, shape: str
) -> dict[str, Any]:
    """The fields of a `CheckedDipole`, for a candidate that passed its check."""
    verdict, gap, top = best.verdict, search.half_gap, best.verdict.solutions[-1]
    wanted = WantedField(asked, top.case, dense=True)
    radius = wanted.radius or min(reference_radius(top.case), max(asked.good_field, gap / 4))

    solved = [OperatingPoint.of(s, wanted.good, radius, 1, asked.slope) for s in verdict.solutions]

    def more(room: Allowances) -> list[Allowance]:
        return [*room.tilt(len(wanted.good)), *room.gap()]

    flat = Verdict(
        verdict.fields,
        verdict.solutions,
        [best.linear.measurer.samples(s).derive(wanted.deviation) for s in verdict.solutions],
    )
    band = best.built.band if asked.flatness else None
    if band is not None:
        band = np.array([band[0].max(axis=0), band[1].min(axis=0)])[:, : len(wanted.good)]
    pole, with_ends, strongest = checked_pole(search, best, shape, more), [], top.scale
    if isinstance(search, EndsSearch):
        pairs = zip(verdict.fields, solved, strict=True)
        with_ends = [search.with_ends(top.case, field, point, radius) for field, point in pairs]
        solved = [one.integrated(d) for one, d in zip(with_ends, flat.deviations, strict=True)]
        strongest = solved[-1].scale.value
        pole["review"] = pole["review"].with_currents(with_ends[-1].excess)
        pole["case"] = search.handed_over(top.case, verdict.fields[-1], strongest)
    return pole | {
        "specification": asked,
        "half_gap": gap,
        "flatness": flat.worst,
        "reached": reached(asked, best.verdict),
        "reached_as_built": reached(asked, best.built),
        "band": band,
        "fields": verdict.fields,
        "points": wanted.good,
        "checked": [
            replace(p, scale=Estimate(p.scale.value / strongest, p.scale.error / strongest))
            for p in solved
        ],
        "with_ends": with_ends,
    }


def design_of(
    search: Search,
    asked: Specification,
    found: Mapping[str, Candidate],
    shape: str,
    plain: Candidate | None,
) -> Design:
    """The design of one `shape` among the candidates `found`, with the `plain` one that has no shim
    to compare with. Raises `UnmetError` if it failed its check."""
    best = found[shape]
    unshimmed = float(f"{search.half_gap * plain.x[0]:.12g}") if plain and plain.holds else None
    wider = "the pole's width: without a shim, a half-width of {:.6g} mm holds it"
    otherwise = "the shape: try another, a smaller good field or a looser flatness"
    require_met(search, best, [wider.format(1e3 * unshimmed)] if unshimmed else [], otherwise)
    pole = checked_dipole(search, asked, best, shape)
    pole["converged"] &= not (plain and plain.smooth.cut_short)
    design = Design(
        **pole,
        unshimmed=unshimmed,
        compared=plain is not None,
        costs=[] if asked.length else costs_of(search, found, shape),
    )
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
    return design


def _pole_profile(case: Case) -> Floats:
    centre, case = np.array(case.centre), flattened(case, PROFILE_SAG)
    irons = [r for r in case.regions if r.material and not r.ampere_turns] or case.regions[:1]
    shapes = [shapely.Polygon(region.outline.polygon) for region in irons]
    for k, region in enumerate(irons):
        for hole in region.holes:  # the face may be a side of the yoke's window
            shapes[k] -= shapely.Polygon(hole.polygon)
    iron = shapely.union_all(shapes) if len(shapes) > 1 else shapes[0]
    rings = shapely.get_rings(shapely.get_parts(iron))
    above = shapely.Point(centre + np.array([0, 1e-6 * case.domain.size]))
    ring = np.array(min(rings, key=above.distance).coords)[:-1]
    sides = shapely.linestrings(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1))
    ring = np.roll(ring, -1 - int(shapely.distance(sides, above).argmin()), axis=0)
    top = max(
        np.abs(r.outline.polygon - centre)[:, 1].max() for r in case.regions if r.ampere_turns
    )
    if top <= (1 + 1e-9) * clear_radius(case):  # a window frame's coil is no higher than its face
        top = np.inf
    on_mirror = np.isclose(ring[:, 0], centre[0]) & (case.domain.bounds[0, 0] == centre[0])
    ends = np.flatnonzero(on_mirror | (np.abs(ring - centre)[:, 1] >= top))
    if len(ends) < 2:
        return np.vstack([ring, ring[:1]])
    path = np.vstack([ring[ends[-1] :], ring[: ends[0] + 1]])
    path = path[::-1] if path[0, 0] > path[-1, 0] else path
    if on_mirror[ends[[0, -1]]].any() and not case.axisymmetric:
        return np.vstack([path[:0:-1] * (-1, 1) + (2 * centre[0], 0), path])
    return path
