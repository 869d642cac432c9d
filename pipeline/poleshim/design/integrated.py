"""Search for a pole whose integrated field is flat, and check it with its ends."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.check import Objective, Verdict, check_pole
from poleshim.design.flatness import Flatness, solve_at
from poleshim.design.model import Family
from poleshim.design.search import Candidate, Search
from poleshim.design.share import EndsGauge, EndsShare
from poleshim.estimates import Estimate
from poleshim.geometry import Case
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.excitation import OperatingPoint
from poleshim.quality.harmonics import Harmonics
from poleshim.rounding import brief

MOST_ROUNDS = 6
"""Of solving the best pole with its ends and searching again. Each leaves about the ends' part of
the length of what the last one missed: a tenth in a magnet that is ten gaps long."""

SETTLED = 0.15
"""A pole is searched again if its share was foreseen wrongly by more than this part of the limit,
even if it holds. A narrower one may then hold too."""

RISE = 0.02
"""The current's slope against the field is taken over this share of the field, and upward, since
the magnet with its ends is a little more saturated than its section."""

RESERVE, GROWING_RESERVE = 1.25, 0.25
"""A search leaves this many times the share's error of the limit unused. Once is for the check,
which counts it against the pole, and the rest for the noise of that check's new mesh. The second
adds to it with each further round, so that noise cannot keep a pole from settling."""


@dataclass(frozen=True, eq=False)
class WithEnds:
    """A designed dipole with its ends, at one central field.

    Attributes:
        section: The `OperatingPoint` of its cross-section alone, with the same central field.
        solution: The `EndsSolution`, with the `integral` and the `effective_length`.
        harmonics: Those of the integrated field, at the radius of the section's.
        steepness: The share by which the current rises, over that by which the field does.
    """

    section: OperatingPoint
    solution: EndsSolution
    harmonics: Harmonics
    steepness: float

    def __repr__(self) -> str:
        return brief(self, field=self.section.field, length=self.solution.effective_length)

    @property
    def scale(self) -> Estimate[float]:
        """The factor on the currents that were searched with. Its error covers how far the central
        field may be from the wanted one."""
        found, own = self.solution.central.strength, self.section
        share = (abs(found.value - own.field.value) + found.error) / found.value
        return Estimate(self.solution.scale, self.steepness * share * abs(self.solution.scale))

    @property
    def excess(self) -> Estimate[float]:
        """Its current over the section's. It is above 1, since the ends' flux loads the yoke."""
        return self.scale.times(1 / self.section.scale.value)

    def integrated(self, deviation: Estimate[Floats]) -> OperatingPoint:
        """The operating point with its currents, and with this integrated `deviation`."""
        return replace(
            self.section,
            scale=self.scale,
            ampere_turns=self.excess.times(self.section.ampere_turns.value),
            flatness=Verdict([], [], [deviation]).worst,
            deviation=deviation,
        )


@dataclass(kw_only=True)
class EndsSearch(Search):
    """A search whose objective has the ends' share, and learns it anew from the `gauge` for each
    pole that it settles on."""

    gauge: EndsGauge

    @classmethod
    def of(cls, search: Search, gauge: EndsGauge, sampled: Sequence[Case]) -> "EndsSearch":
        """Such a search in place of a plain one, with a first share from the `sampled` sections."""
        search.tell("the ends' share of the field")
        objective = copy(cast(Flatness, search.objective))
        objective.share = EndsShare.of(gauge, sampled)
        return cls(**{**vars(search), "objective": objective}, gauge=gauge)

    def taught(
        self, objective: Objective, case: Case, fields: Sequence[float], *, alike: bool = False
    ) -> Flatness:
        """An objective with the share that this section has at these fields. The section may be
        `alike` in shape to the one that it was last taught."""
        taught = copy(cast(Flatness, objective))
        assert taught.share
        taught.share = taught.share.with_pole(self.gauge.solve(case, fields), alike=alike)
        self.tell()
        return taught

    def settle(self, family: Family, start: Floats, share: float = 0.1) -> Candidate:
        """As a plain search does it, but a pole holds only if it does so with its own ends. Each
        pole is first solved at the ends of the range, and at any field where another has failed."""
        fields, tried, error = {self.objective.fields[0], self.objective.fields[-1]}, [], 0.0
        for count in range(MOST_ROUNDS):
            search = self._foreseeing(error, RESERVE + GROWING_RESERVE * count)
            foreseen = search.settle(family, start, share)
            start, old, limit = foreseen.smooth.x, foreseen.verdict, self.objective.limit
            case = self._learn(foreseen, sorted(fields), alike=count > 0)
            new = Verdict.of(self.objective.measurer(case, dense=True), old.fields, old.solutions)
            rows, workshop = (
                np.isin(old.fields, [*fields]),
                foreseen.built.bounds.max() - old.bounds.max(),
            )
            is_near = np.abs(new.values - old.values)[rows].max() <= SETTLED * limit + error
            is_spoilt = foreseen.holds and new.bounds[rows].max() + workshop > limit
            if (is_near and not is_spoilt) or count == MOST_ROUNDS - 1:
                tried.append(found := self._checked(foreseen))
                if found.holds or not foreseen.holds:
                    break
                new, fields = found.verdict, fields | found.built.extreme_fields()
            error = float(new.errors.max())
        return min(tried, key=lambda candidate: candidate.rank)

    def _foreseeing(self, error: float, reserve: float) -> Search:
        """A plain search with the present share. It takes the `error` that a check is expected to
        find off its limit, and aims a `reserve` of so many errors lower."""
        objective, limit = copy(cast(Flatness, self.objective)), self.objective.limit
        assert objective.share
        objective.share = replace(objective.share, counted=False)
        error = min(error, limit / 2 / reserve)  # a pole that needs more fails its check
        objective.limit = limit - error
        objective.margin = 1 - min(self.bound, limit - reserve * error) / objective.limit
        return Search(objective, self.half_gap, self.step, self.progress, self.stage)

    def _learn(self, candidate: Candidate, fields: Sequence[float], *, alike: bool) -> Case:
        """Take the share of a candidate's section, which is returned."""
        case = candidate.verdict.solutions[-1].case
        self.objective = self.taught(self.objective, case, fields, alike=alike)
        return case

    def _checked(self, candidate: Candidate) -> Candidate:
        """The candidate with its own share, solved at every field of its check."""
        verdict, solved = candidate.verdict, set[float]()
        while not solved.issuperset(verdict.fields):
            solved.update(verdict.fields)
            case = self._learn(candidate, sorted(solved), alike=True)
            objective = copy(self.objective)
            objective.fields = sorted(solved)
            verdict = check_pole(case, objective)
        linear, built = self.as_built(candidate.family, candidate.x, verdict)
        holds = bool(built.bounds.max() <= self.objective.limit)
        return replace(candidate, verdict=verdict, linear=linear, built=built, holds=holds)

    def with_ends(
        self, case: Case, field: float, section: OperatingPoint, radius: float
    ) -> WithEnds:
        """A pole that was checked, at one of the check's fields."""
        solution = self.gauge.solve(case, [field]).surveys[field].solutions[0]
        low, high = solve_at(case, np.array([case.centre]), [field, (1 + RISE) * field], RISE / 100)
        steepness = max((high.scale / low.scale - 1) / RISE, 1.0)
        return WithEnds(section, solution, solution.integrated.at(radius), steepness)

    def handed_over(self, case: Case, field: float, scale: float) -> Case:
        """That pole with its currents multiplied, and with the ends that it was solved with."""
        case = self.gauge.solve(case, [field]).surveys[field].case
        regions = tuple(replace(r, ampere_turns=scale * r.ampere_turns) for r in case.regions)
        return replace(case, regions=regions)
