"""Design the narrowest dipole pole that holds a specification."""

from dataclasses import replace
from typing import cast

import numpy as np

from poleshim.analytic.edge_map import PlainEdge
from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.design import guess
from poleshim.design.dipole import Design, design_of
from poleshim.design.families import FLAT_MIDDLE, PLAIN_ALLOWANCE, DipoleFamilies
from poleshim.design.flatness import Flatness
from poleshim.design.given_ends import TemplateEnds
from poleshim.design.integrated import EndsSearch
from poleshim.design.search import Candidate, Progress, Search
from poleshim.design.shapes import ALIASES, ShimShape, shape_named
from poleshim.design.share import EndsGauge
from poleshim.design.specification import Specification
from poleshim.design.varied import ParametricCase, Ranges, design_varied
from poleshim.errors import InputError, warn
from poleshim.geometry import Case
from poleshim.templates.dipoles import Dipole
from poleshim.templates.parameters import Template

FACES = ("free-form", "none")
"""What a design may have in place of a shim's shape."""

OVERHANGS = (0.7, 2.0, 5.0)
"""Half gaps. The ends' share is first solved for poles that are this much wider than the good
field: as narrow as a shim allows, as wide as is usual, and so wide that little of it is left."""


@public
def design_pole(
    magnet: Template | ParametricCase,
    specification: Specification,
    shape: str = "rectangular",
    *,
    vary: Ranges | None = None,
    progress: Progress | None = None,
) -> Design:
    """Find the narrowest pole that holds a flatness over a range of fields, and check it.

    Args:
        magnet: An `HDipole`, a `CDipole` or a `PotMagnet`, whose coil and yoke are kept and whose
            own pole width and shim are set aside; or such a template's file from `read_case_file`,
            whose ends are kept too. With `vary` it may be any template, or any case
            with parameters from `read_case_file`.
        specification: The fields, the good-field region, the flatness and the workshop's limits.
            With a `length`, the flatness is that of the integrated field, and is checked in three
            dimensions.
        shape: Of the shim: `rectangular` (or `rose`), `rounded`, `free-form` or `none`.
        vary: The magnet's own lengths to vary in place of a `shape`, by name. Each has its least
            and its largest value in metres, or None for a quarter to four times its present one.
            `pole_half_width` is minimised if it is among them, and otherwise the first.
        progress: A function that is called with the name of the stage after each trial.

    Returns:
        The `Design`, with its dimensions, their tolerances and the case that was checked.

    Raises:
        UnmetError: If no pole holds the specification.

    Example:
        >>> import poleshim
        >>> magnet = poleshim.HDipole(half_gap=0.025, pole_half_width=0.07)
        >>> asked = poleshim.Specification(fields=[0.8], good_field=0.03, flatness=1e-3)
        >>> design = poleshim.design_pole(magnet, asked)
        >>> print(f"{design.pole_half_width:.3f} m, against {design.unshimmed:.3f} m")
        0.047 m, against 0.075 m
    """
    if vary and specification.length:
        mend = "Leave one of the two out; --add-shims takes any case with a length"
        raise InputError(
            "the ends are not followed while a case's own lengths vary", place="length", mend=mend
        )
    if vary:
        if ALIASES.get(shape, shape) != "rectangular" or specification.max_height:
            mend = "Draw the shim in the magnet, and give shim_height a range"
            raise InputError("a shape and max_height do not go with vary", mend=mend)
        return design_varied(magnet, vary, specification, progress)
    template = magnet if isinstance(magnet, Template) else magnet.template
    if not isinstance(template, Dipole):
        mend = "Name its free lengths with --vary, or in Python with vary"
        raise InputError("it is no dipole template", mend=mend)
    shape, gap = ALIASES.get(shape, shape), template.half_gap
    simple = "rectangular" if shape in FACES else shape
    edge, families = shape_named(simple, FACES), DipoleFamilies(template, specification)
    search = Search(Flatness(specification), gap, specification.step_for(gap), progress)
    shimmed, ends = families.shimmed(edge), TemplateEnds(magnet, template, specification.length)
    if shape != "none":
        search.buildable(shimmed)  # to refuse too large an error before any search
    if specification.length:
        gauge = EndsGauge(specification, ends.put_on, ends.half_width)
        search = EndsSearch.of(search, gauge, _sampled(families))
    search.tell("the pole without a shim")
    plain = _plain(families, search, families.widest if shape == "none" else _plain_limit(families))
    found = {"none": plain} if plain.x[0] <= families.widest * (1 + 1e-9) else {}
    if shape != "none":
        search.tell(f"the {simple} shim")
        rough = search.explore(shimmed, _starts(families, search, edge, plain))
        search.tell(f"rounding and checking the {simple} shim")
        found[simple] = search.settle(shimmed, rough.x)
    if shape == "free-form":
        found[shape] = _free_form(families, search, found[simple])
    name = min(found, key=lambda key: found[key].rank)
    if name != shape and found[name].holds:
        warn(f"no {shape} shim was found that betters the shape '{name}', which is given instead")
    design = design_of(search, specification, found, name, plain)
    return design if specification.length else replace(design, case=ends.kept_on(design.case))


def _sampled(families: DipoleFamilies) -> list[Case]:
    """Plain poles from which the ends' share is foreseen at other widths."""
    limit, good = _plain_limit(families), families.specification.good_field
    family = families.plain(limit)
    widths = np.add(OVERHANGS, good / families.magnet.half_gap).clip(*family.space.bounds[:, 0])
    widths = widths[np.r_[True, widths[1:] > 1.2 * widths[:-1]]]
    return [family.draw(np.r_[width, families.gradient_length]) for width in widths]


def _plain(families: DipoleFamilies, search: Search, limit: float) -> Candidate:
    family = families.plain(limit)
    return search.settle(family, search.explore(family, [_plain_start(families)]).x)


def _plain_limit(families: DipoleFamilies) -> float:
    gap, usual = families.magnet.half_gap, replace(families.specification, max_half_width=None)
    return max(PLAIN_ALLOWANCE * usual.widest_for(gap) / gap, families.widest)


def _plain_start(families: DipoleFamilies) -> Floats:
    overhang = PlainEdge().overhang(max(families.specification.limit, 1e-8))
    good = families.specification.good_field / families.magnet.half_gap
    return np.array([good + overhang, *families.gradient_length])


def _starts(
    families: DipoleFamilies, search: Search, shape: ShimShape, plain: Candidate
) -> list[Floats]:
    """The analytic shim, and the thin shim that best mends a plain pole that is too narrow."""
    good, ideal = families.specification.good_field / search.half_gap, _plain_start(families)[0]
    height = min(guess.ruled_height(families.specification.fields[-1]), families.tallest, 0.1)
    size = np.array([shape.analytic_width(max(height, 1e-3)), height])
    starts = [(good + 0.6 * (ideal - good), size)]
    wide = (
        min(good + 0.6 * (plain.x[0] - good), families.widest) if plain.holds else families.widest
    )
    wide = max(wide, min(1.0, families.widest))
    case = families.plain(families.widest).draw(np.r_[wide, plain.x[1:]])
    asked = families.specification
    asked = replace(asked, flatness=asked.limit, harmonics={}, good_height=0.0)
    on_the_plane = Flatness(asked, cast(Flatness, search.objective).share).measurer(case)
    points, solutions = on_the_plane.points, on_the_plane.solve(case, search.objective.first_fields)
    sizes, added = guess.thin_shims(wide, points[:, 0] / search.half_gap, families.tallest, shape)
    errors = (on_the_plane.errors(case, solution.samples.b) for solution in solutions)
    worst = np.max([np.abs(own + added).max(axis=1) for own in errors], axis=0)
    starts.append((wide, sizes[worst.argmin()]))
    return [_within(families, shape, width, size) for width, size in starts]


def _within(families: DipoleFamilies, shape: ShimShape, width: float, size: Floats) -> Floats:
    width = min(max(width, 0.5), families.widest)
    shim = [min(size[0], width - 2 * FLAT_MIDDLE), size[1], *shape.usual]
    return np.array([width, *shim * len(families.edges), *families.gradient_length])


def _free_form(families: DipoleFamilies, search: Search, simple: Candidate) -> Candidate:
    """Start from the rectangular shim, with its step spread over a facet."""
    search.tell("the free profile")
    x, face = np.split(simple.smooth.x, [1 + 2 * len(families.edges)])
    knots = families.knots(x[0])
    if knots[-1] + FLAT_MIDDLE > families.widest:
        return simple
    borders = np.r_[0, (knots[1:] + knots[:-1]) / 2]
    covered = [
        b * np.clip((a - borders[:-1]) / np.diff(borders), 0, 1) for a, b in x[1:].reshape(-1, 2)
    ]
    family = families.free_form(knots)
    rough = search.descend(family, np.concatenate([x[:1], *covered, face]))
    search.tell("rounding and checking the free profile")
    return search.settle(family, rough.x)
