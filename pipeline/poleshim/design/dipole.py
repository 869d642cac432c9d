"""A finished design of a dipole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from poleshim.arrays import Floats
from poleshim.design.result import CheckedPole, checked_pole
from poleshim.design.search import Candidate, Search
from poleshim.design.shortfall import require_met
from poleshim.design.specification import Specification
from poleshim.errors import warn
from poleshim.estimates import Estimate
from poleshim.geometry import Case
from poleshim.quality.excitation import OperatingPoint
from poleshim.quality.survey import reference_radius
from poleshim.rounding import brief


@dataclass(frozen=True, eq=False)
class CheckedDipole(CheckedPole):
    """A dipole's pole that passed its check. Lengths are in metres.

    Attributes:
        specification: What was asked for.
        half_gap: From the median plane to the flat face.
        flatness: The largest |B/B0 − 1| that the check found in the magnet as drawn, as an
            `Estimate`.
        fields: The central fields that were checked, in tesla, lowest first.
        points: Where the field was checked, with the centre first.
        checked: For each of the `fields`: its current `scale`, `ampere_turns`, `flatness`,
            `harmonics`, and the `deviation` B/B0 − 1 at the `points`.
    """

    specification: Specification
    half_gap: float
    flatness: Estimate[float]
    fields: Sequence[float]
    points: Floats
    checked: Sequence[OperatingPoint]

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
    """

    unshimmed: float | None
    compared: bool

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
    verdict, gap = best.verdict, search.half_gap
    top = verdict.solutions[-1]
    radius = min(reference_radius(top.case), max(asked.good_field, gap / 4))
    solved = (OperatingPoint.of(s, top.samples.points, radius) for s in verdict.solutions)
    return checked_pole(search, best, shape) | {
        "specification": asked,
        "half_gap": gap,
        "flatness": verdict.worst,
        "fields": verdict.fields,
        "points": top.samples.points,
        "checked": [
            replace(p, scale=Estimate(p.scale.value / top.scale, p.scale.error / top.scale))
            for p in solved
        ],
    }


def design_of(
    search: Search, asked: Specification, best: Candidate, shape: str, plain: Candidate | None
) -> Design:
    """The design of the `best` candidate, with the `plain` one that has no shim to compare with.
    Raises `UnmetError` if the best one failed its check."""
    unshimmed = float(f"{search.half_gap * plain.x[0]:.12g}") if plain and plain.holds else None
    wider = "the pole's width: without a shim, a half-width of {:.6g} mm holds it"
    otherwise = "the shape: try another, a smaller good field or a looser flatness"
    require_met(search, best, [wider.format(1e3 * unshimmed)] if unshimmed else [], otherwise)
    pole = checked_dipole(search, asked, best, shape)
    pole["converged"] &= not (plain and plain.smooth.cut_short)
    design = Design(**pole, unshimmed=unshimmed, compared=plain is not None)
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
