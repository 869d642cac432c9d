"""Put the best shims on the poles of a given dipole, and change nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.design.added_families import AddedFamilies
from poleshim.design.added_search import FREE_FORM, Option, best_shims, untouched
from poleshim.design.check import Objective, Verdict
from poleshim.design.dipole import CheckedDipole, checked_dipole
from poleshim.design.flatness import MEANT_TILT, Flatness
from poleshim.design.given_ends import lengthened
from poleshim.design.integrated import EndsSearch
from poleshim.design.search import Candidate, Progress, Search
from poleshim.design.shapes import ALIASES, shape_named
from poleshim.design.share import EndsGauge, EndsShare
from poleshim.design.shortfall import require_met
from poleshim.design.specification import Specification
from poleshim.design.wanted import WantedField
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.geometry import Case
from poleshim.geometry.boundaries import Boundaries
from poleshim.geometry.pole_faces import half_gap_of
from poleshim.geometry.refacing import is_empty_space, levelled, with_air_of
from poleshim.quality.excitation import require_upright_dipole
from poleshim.quality.readings import checked_case
from poleshim.quality.solving import Drawable
from poleshim.quality.survey import relative_field
from poleshim.rounding import brief, round_error

FIRST_LOOK = 2e-4
"""Without a limit, the given magnet is first solved as for this one."""

FINEST_AIM = 4e-5
"""Without a limit, no mesh is made for a field that is flatter than this. No built magnet is."""

GIVEN_UP = 0.1
"""Without a limit, the tolerances are those that give up this share of what the shims gain. The
magnet's own flatness would be no use as a limit: it leaves no tolerance at all."""

LOOSEST, FLAT_ALREADY = 0.2, 1e-6
"""The loosest flatness that a `Specification` takes, and one that is left alone: under it, the
lowest shim would only trade errors that no magnet is built to."""

EVEN = 5e-3
"""A field is even in x if its odd part is under this share of its error. Shims that are alike on
both sides then give away no gain that can be had."""


@dataclass(frozen=True)
class ShimmedEdge:
    """What was done at one edge of a pole.

    Attributes:
        site: What the names of its dimensions start with, such as `left`. It is empty if all the
            edges are alike.
        x: Where the face ends, in metres. Widths are measured inward from there.
        pole: `upper` or `lower`.
        change: `shim`, `cut`, `profile` or `none`.
    """

    site: str
    x: float
    pole: str
    change: str


@dataclass(frozen=True, eq=False)
class AddedShims(CheckedDipole):
    """A given magnet with its new shims. Its `case` has the ampere-turns that were given.

    Attributes:
        given: The case before.
        flatness_before: Its flatness at the same points and fields, as an `Estimate`.
        deviations_before: For each of the `fields`, its B/B0 − 1 at the `points`.
        edges: A `ShimmedEdge` for each edge that is modelled.
        old_shims_removed: Whether the given shims were cut away, so that heights are measured from
            the flat face. Otherwise they are measured from the face as it was given.
        limit_derived: Whether no flatness was asked for. The tolerances are measured against that
            of the specification, which is then the one at which a tenth of the gain is lost; or,
            with limits on harmonics, that of the given magnet.
    """

    given: Case
    flatness_before: Estimate[float]
    deviations_before: Sequence[Estimate[Floats]]
    edges: Sequence[ShimmedEdge]
    old_shims_removed: bool
    limit_derived: bool

    def __repr__(self) -> str:
        return brief(
            self, shape=self.shape, flatness_before=self.flatness_before, flatness=self.flatness
        )

    @property
    def flatnesses_before(self) -> list[Estimate[float]]:
        """The given magnet's flatness at each of the `fields`."""
        return [Verdict([], [], [deviation]).worst for deviation in self.deviations_before]

    @property
    def gain(self) -> Estimate[float]:
        """The flatness before over that after."""
        before, after = self.flatness_before, self.flatness
        ratio = before.value / after.value
        return Estimate(ratio, ratio * (before.error / before.value + after.error / after.value))


@public
def add_shims(
    case: Case | Drawable,
    specification: Specification,
    shape: str | None = None,
    *,
    pole_edges: Sequence[float] = (),
    cuts: bool = True,
    progress: Progress | None = None,
) -> AddedShims:
    """Find the shims that make a given dipole's field flattest, and check them.

    Args:
        case: The magnet, as a `Case` or as a template such as `HDipole`. Its field at the centre
            must be along y.
        specification: The fields, the good-field region and the workshop's limits. A flatness is
            optional: the result is the flattest that is found, and must then be within it. With
            a `length`, it is that of the integrated field, and the case's own ends are kept.
        shape: Of the shims: `rectangular` (or `rose`), `rounded` or `free-form`. By default they
            are rectangular, unless those gain little and a free profile does much better.
        pole_edges: The x at which the pole's face ends, in metres, for one side or for both. By
            default the edges are found.
        cuts: Whether iron may be taken away, where the field is too high or an old shim is in the
            way. Without cuts, iron is only added.
        progress: A function that is called with the name of the stage after each trial.

    Returns:
        The `AddedShims`, with the new case, the `flatness_before` and the `flatness` after. If no
        shim betters the magnet, it comes back as it was, with the shape `none` and a warning.

    Raises:
        InputError: If the case is no dipole with a face to shim, or its edge is doubtful.
        UnmetError: If a limit was asked for and no shim holds it.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.06)
        >>> asked = poleshim.Specification(fields=[0.8], good_field=0.03)
        >>> shimmed = poleshim.add_shims(magnet, asked)
        >>> shimmed.gain.value > 10
        True
    """
    given, asked = checked_case(case), specification
    given = lengthened(given, asked.length) if asked.length else given
    shape = _checked_shape(shape, asked)
    solid = replace(given, regions=tuple(r for r in given.regions if not is_empty_space(r)))
    _require_shimmable(solid)
    drawn = Boundaries(solid)
    gap, derived = float(f"{half_gap_of(drawn):.12g}"), not (asked.flatness or asked.harmonics)
    search = Search(
        Flatness(replace(asked, flatness=FIRST_LOOK)), gap, asked.step_for(gap), progress
    )
    if asked.length:
        gauge = EndsGauge(asked, lambda own: replace(own, ends=given.ends))
        search = EndsSearch.of(search, gauge, [solid])
    first, share = search, cast(Flatness, search.objective).share
    if asked.harmonics and not asked.flatness:  # or else they could be met at its cost
        look = _first_look(
            solid, Flatness(replace(asked, flatness=FIRST_LOOK, harmonics={}), share)
        )
        asked = replace(asked, flatness=min(float(round_error(look.bounds.max())), LOOSEST))

    def search_for(limit: float) -> Search:
        own = replace(asked, flatness=min(limit, LOOSEST)) if derived else asked
        return replace(first, objective=Flatness(own, share))

    def aimed(worst: float) -> Search:
        return search_for(max(worst, FINEST_AIM))

    search = search_for(FIRST_LOOK)
    search.tell("the magnet as it is")
    before = _first_look(solid, search.objective)
    even, worst = not asked.gradient and _is_even(before, asked, share), before.worst.value
    choices = [AddedFamilies(drawn, asked, gap, even, pole_edges)]
    if cuts and (bare := levelled(drawn, choices[0].faces)):
        choices.append(AddedFamilies(Boundaries(bare), asked, gap, even, pole_edges))
    if gains := worst > min(FLAT_ALREADY, search.bound):
        bound = np.inf if derived else search.bound
        option, best = best_shims(choices, aimed, worst, bound, shape, cuts)
        search.tell("the magnet before, at the same points and fields")
        before = _before(solid, best, search)
        after = best.verdict if asked.steel_spread else best.built  # the old steel spreads too
        gains = bool(after.bounds.max() < before.worst.value - before.worst.error)
    if not gains:
        option, best = untouched(choices[0], aimed(worst))
        before = best.verdict
    if derived:
        search = search_for(_derived_limit(before, best))
        best = replace(best, holds=bool(best.built.bounds.max() <= search.objective.limit))
    require_met(search, best, [], _otherwise(option, cuts))
    if not gains:
        warn("no shim was found that betters the magnet, so it is left as it is")
    return _result(given, search, option, best, before, specification.flatness is None)


def _checked_shape(shape: str | None, asked: Specification) -> str | None:
    if asked.max_half_width:
        raise InputError("the pole keeps its width", place="max_half_width", mend="Leave it out")
    if shape == "none":
        mend = "Choose another; `poleshim sweep` gives the flatness of the magnet as it is"
        raise InputError("'none' adds no shim", place="shape", mend=mend)
    if shape not in (None, FREE_FORM):
        shape_named(str(shape), [FREE_FORM])
    return shape and ALIASES.get(shape, shape)


def _require_shimmable(case: Case) -> None:
    if case.axisymmetric and case.centre[0]:
        raise InputError(
            "a round magnet is shimmed only about a centre on its axis",
            place="centre",
            mend="Put it there; or, for a ring-shaped gap, use `poleshim shim rose --inner-radius`",
        )
    require_upright_dipole(case)


def _first_look(case: Case, objective: Objective) -> Verdict:
    """The verdict on a search's mesh, at a search's fields."""
    measurer, fields = objective.measurer(case), objective.first_fields
    return Verdict.of(measurer, fields, measurer.solve(case, fields))


def _is_even(verdict: Verdict, asked: Specification, share: EndsShare | None) -> bool:
    """Whether the field is the same on both sides. One that has a gradient is warned of."""
    across = np.outer([0, -1, 1, -0.5, 0.5], (asked.good_field, 0))
    case = verdict.solutions[0].case
    fields = [solution.sample(case.centre + across, unfold=True) for solution in verdict.solutions]
    fields = [share.added(case, own) if share else own for own in fields]
    odd = [own.derive(lambda b: np.diff(relative_field(b)[1:])[::2] / 2) for own in fields]
    if abs(tilt := 2 * odd[-1].value[1]) > MEANT_TILT:
        gradient = f"{tilt * verdict.fields[-1] / asked.good_field:.3g}T/m"
        warn(f"the shims work against the field's gradient. To keep it, give --gradient {gradient}")
    allowed = EVEN * verdict.worst.value
    return all((np.abs(part.value) <= np.maximum(allowed, part.error)).all() for part in odd)


def _derived_limit(before: Verdict, best: Candidate) -> float:
    """What the worst build reaches, plus a share of the gain or of itself, rounded up."""
    built = float(best.built.bounds.max())
    gained = before.worst.value - best.verdict.worst.value
    return float(round_error(built + GIVEN_UP * max(gained, built)))


def _before(case: Case, best: Candidate, search: Search) -> Verdict:
    """The verdict on the given case at the points and the fields of the `best` one's check."""
    after, objective = best.verdict, best.linear.objective
    if isinstance(search, EndsSearch):
        objective = search.taught(objective, case, after.fields)
    measurer = objective.measurer(after.solutions[-1].case, final=True, dense=True)
    return Verdict.of(measurer, after.fields, measurer.solve(case, after.fields))


def _otherwise(found: Option, cuts: bool) -> str:
    other = "" if found.shape == FREE_FORM else "the free-form shape, "
    return f"the pole's width: try {other}{'' if cuts else 'cuts, '}or a smaller good field"


def _result(
    given: Case, search: Search, found: Option, best: Candidate, before: Verdict, derived: bool
) -> AddedShims:
    top = best.verdict.solutions[-1]
    asked = cast(Flatness, search.objective).specification
    pole = checked_dipole(search, asked, best, found.shape)
    case = given if found.shape == "none" else with_air_of(given, top.case)
    pole["case"] = replace(case, ends=pole["case"].ends)
    scales = [one.scale for one in pole["with_ends"]]
    scales = scales or [Estimate(own.scale, own.scale_error) for own in best.verdict.solutions]
    pairs = zip(pole["checked"], scales, strict=True)
    pole["checked"] = [replace(point, scale=scale) for point, scale in pairs]
    if found.shape == "none":
        pole["limits_met"] = {}
    wanted = WantedField(asked, top.case, dense=True)
    read = best.linear.measurer.samples
    if isinstance(search, EndsSearch):
        objective = search.taught(search.objective, before.solutions[0].case, before.fields)
        read = objective.measurer(top.case, dense=True).samples
    deviations = [read(solution).derive(wanted.deviation) for solution in before.solutions]
    changes = {"none": "none", FREE_FORM: "profile"}
    return AddedShims(
        **pole,
        given=given,
        flatness_before=replace(before, deviations=deviations).worst,
        deviations_before=deviations,
        edges=[
            ShimmedEdge(
                site.name,
                edge.x,
                "upper" if face.side > 0 else "lower",
                changes.get(found.shape, "shim" if sign > 0 else "cut"),
            )
            for site, sign in zip(found.families.sites, found.signs, strict=True)
            for face, edge in site.edges
        ],
        old_shims_removed=found.levelled,
        limit_derived=derived,
    )
