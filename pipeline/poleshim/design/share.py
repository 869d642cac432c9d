"""The ends' share of a dipole's field: the integrated field less the section's, each over its own
value at the centre.

A search in two dimensions adds it to the section's field. It changes slowly with the pole, so it is
solved for a few poles and carried from there to the others.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from poleshim.arrays import Floats
from poleshim.design.specification import Specification
from poleshim.errors import PoleshimWarning
from poleshim.estimates import Samples
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.geometry import Case
from poleshim.materials import Steel
from poleshim.quality.ends.solving import EndsSurvey, solve_ends
from poleshim.quality.harmonics import UNITS
from poleshim.quality.region import good_points

ROUGH = (1e-2, 2.0)
"""The tolerances of the integral and of the harmonics, in units, where the share is only foreseen.
Its change with the pole's width is tens of units."""

TOLERANCE = 1e-3
"""Of the integrated field of a pole that is checked."""

UNITS_SHARE, FINEST_UNITS = 0.07, 0.15
"""The harmonics of such a pole are solved to this share of the flatness, so that their error fits
in the usual margin, and to no fewer units than the second, which takes ten times a rough solve."""

SECTION_SHARE = 0.1
"""The section is solved to this share of the harmonics' tolerance, where it adds no error."""

APART = 0.03
"""Two poles whose widths differ by less than this share tell nothing of the share's change with
the width: it is lost in the noise of their meshes."""

STEEL_ERROR = 0.25
"""The error of what a steel's spread adds to the share, as a part of it. The spread is taken for a
change of the field, which leaves out that it changes the permeability too."""


@dataclass(frozen=True, eq=False)
class Solved:
    """One pole of a `width`. For each central field it has a survey with the ends, of that field
    alone, and the solution of its section, which takes less current for the same field."""

    width: float
    surveys: Mapping[float, EndsSurvey]
    sections: Mapping[float, Solution]
    _known: dict[bytes, Callable[[float], Floats]] = field(default_factory=dict)

    def share(self, points: Floats, central: float) -> Floats:
        """The share at points, the first of which is the centre, and then its deviations; shape
        (1 + deviations, points, 2). Between the fields that were solved it follows a curve."""
        if (key := points.tobytes()) not in self._known:
            fields = sorted(self.surveys)
            shares = [_share(self.surveys[own], self.sections[own], points) for own in fields]
            count = max(map(len, shares))
            shares = [np.pad(own, ((0, count - len(own)), (0, 0), (0, 0))) for own in shares]
            self._known[key] = _through(fields, np.array(shares))
        return self._known[key](central)


def _through(places: Sequence[float], values: Floats) -> Callable[[float], Floats]:
    """A curve that does not overshoot the values, and goes on straight beyond the last places."""
    if len(places) == 1:
        return lambda _: values[0]
    curve = PchipInterpolator(places, values)

    def at(place: float) -> Floats:
        inside = min(max(place, places[0]), places[-1])
        return (
            curve(place) if place == inside else curve(inside) + (place - inside) * curve(inside, 1)
        )

    return at


def _share(survey: EndsSurvey, section: Solution, points: Floats) -> Floats:
    def relative(b: Floats) -> Floats:
        return b / np.hypot(*b[0])

    whole, flat = survey.solutions[0].integrate(points), section.sample(points, unfold=True)
    errors = (
        relative(own.b + d) - relative(own.b) for own in (whole, flat) for d in own.deviations
    )
    return np.array([relative(whole.b) - relative(flat.b), *errors])


@dataclass(eq=False)
class EndsGauge:
    """Solves the poles of one design with their ends, which `put_on` gives to a section. The share
    is carried from pole to pole by their `width`."""

    asked: Specification
    put_on: Callable[[Case], Case]
    width: Callable[[Case], float] = lambda _: 1.0
    _known: dict[tuple[Case, float, bool], tuple[EndsSurvey, Solution]] = field(
        default_factory=dict
    )

    @cached_property
    def _accuracy(self) -> tuple[float, float]:
        limits = [1e4 * (self.asked.flatness or np.inf), *self.asked.harmonics.values()]
        units = UNITS_SHARE * min(limits) if min(limits) < np.inf else 0.0
        return TOLERANCE, min(max(units, FINEST_UNITS), ROUGH[1])

    def solve(self, case: Case, fields: Sequence[float], *, rough: bool = False) -> Solved:
        """A section with its ends, at these central fields. If the steel has a spread, the field
        that stands for the weakest steel is solved too."""
        top = self.asked.fields[-1] / (1 - self.asked.steel_spread)
        fields = sorted({*fields, top})
        if new := [own for own in fields if (case, own, rough) not in self._known]:
            tolerance, units = ROUGH if rough else self._accuracy
            with warnings.catch_warnings():
                if rough:  # the pole that is checked warns of what there is to know
                    warnings.simplefilter("ignore", PoleshimWarning)
                survey = solve_ends(
                    self.put_on(case),
                    tolerance=tolerance,
                    harmonic_tolerance=units,
                    central_fields=new,
                )
            points = good_points(case, self.asked.good_field, self.asked.good_height)
            goal = Goal(points, SECTION_SHARE * units / UNITS, np.array(case.centre, float))
            sections = Solver(case, goal).sweep(new)
            for own, solution, section in zip(new, survey.solutions, sections, strict=True):
                self._known[case, own, rough] = replace(survey, solutions=[solution]), section
        known = {own: self._known[case, own, rough] for own in fields}
        surveys = {own: survey for own, (survey, _) in known.items()}
        return Solved(self.width(case), surveys, {own: flat for own, (_, flat) in known.items()})


@dataclass(frozen=True, eq=False)
class EndsShare:
    """The share of any pole. It is that of the `latest` one, plus the change from its width that
    the `sampled` poles show, and the `earlier` ones of the same shape. `saturation` is that of the
    steel as its curve has it. Unless it is `counted`, the share is taken to have no error."""

    width: Callable[[Case], float]
    saturation: float
    sampled: Sequence[Solved]
    latest: Solved
    earlier: Sequence[Solved] = ()
    counted: bool = True
    _known: dict[tuple[bytes, float], Callable[[float], Floats]] = field(
        default_factory=dict, init=False
    )

    @classmethod
    def of(cls, gauge: EndsGauge, cases: Sequence[Case]) -> "EndsShare":
        """From rough solves of these sections, at the ends of the range of fields."""
        ends = gauge.asked.fields[0], gauge.asked.fields[-1]
        sampled = [gauge.solve(case, ends, rough=True) for case in cases]
        return cls(gauge.width, _saturation(cases[0]), sampled, sampled[0])

    def added(self, case: Case, section: Samples) -> Samples:
        """A section's field with its ends' share: the integrated field over the effective length.
        The first point is the centre."""
        points, central = section.points, float(np.hypot(*section.b[0]))
        share, *deviations = self.latest.share(points, central)
        if (factor := _saturation(case) / self.saturation) != 1:
            # A steel that saturates sooner gives the ends the share of a higher field.
            shifted = self.latest.share(points, central / factor)[0]
            share, deviations = shifted, [*deviations, STEEL_ERROR * (shifted - share)]
        if (width := self.width(case)) != self.latest.width:
            curve = self._by_width(points, central)
            share = share + curve(width) - curve(self.latest.width)
        errors = section.deviations
        if self.counted:
            errors = np.concatenate([errors, central * np.array(deviations)])
        return Samples(points, section.b + central * share, errors)

    def with_pole(self, pole: Solved, *, alike: bool) -> "EndsShare":
        """The share after another pole was solved, which may be `alike` in shape to the last."""
        kept = [self.latest, *self.earlier] if alike else []
        kept = [own for own in kept if abs(own.width / pole.width - 1) > APART]
        return replace(self, latest=pole, earlier=kept)

    def _by_width(self, points: Floats, central: float) -> Callable[[float], Floats]:
        """The share against the width, up to a constant. It is roughly in proportion to the width's
        inverse square. What the poles of this shape differ from the sampled ones by is carried on
        for as far again as they lie apart."""
        if (key := (points.tobytes(), round(central, 3))) in self._known:
            return self._known[key]

        def nodes(poles: Sequence[Solved]) -> tuple[list[float], Floats]:
            poles = sorted(poles, key=lambda pole: -pole.width)
            shares = np.array([pole.share(points, key[1])[0] for pole in poles])
            return [pole.width**-2 for pole in poles], shares

        usual, (places, shares) = (
            _through(*nodes(self.sampled)),
            nodes([self.latest, *self.earlier]),
        )
        own = _through(places, shares - [usual(place) for place in places])
        low, high = 2 * places[0] - places[-1], 2 * places[-1] - places[0]
        self._known[key] = lambda width: usual(width**-2) + own(min(max(width**-2, low), high))
        return self._known[key]


def _saturation(case: Case) -> float:
    """The polarisation at which a case's first steel saturates; 1 T if none does."""
    return next((own.saturation for own in case.materials if isinstance(own, Steel)), 1.0)
