"""Design the narrowest pole that holds a specification."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from poleshim.analytic.edge_map import PlainEdge
from poleshim.arrays import Floats
from poleshim.design import guess
from poleshim.design.model import Family, solve_at
from poleshim.design.optimiser import Dimension, SearchSpace
from poleshim.design.result import Design, design_of
from poleshim.design.search import Candidate, Search
from poleshim.design.shapes import FLAT_MIDDLE, NARROWEST_POLE, Shapes, pole_dimension
from poleshim.design.shortfall import unmet
from poleshim.design.specification import Specification
from poleshim.errors import InputError, suggest, warn
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.quality.survey import deviation
from poleshim.templates.dipoles import Dipole

SHAPES = ("rose", "rectangular", "rounded", "free-form", "none")
"""`rose` is another name of `rectangular`."""

PLAIN_ALLOWANCE = 4.0
"""The unshimmed pole, which is only there to compare with, may be this much over the limit."""

SCATTER = 2
"""Starts for each further dimension of a user's case, of whose shape we know nothing."""

Progress = Callable[[str], object]
"""Called with the name of the stage, after each trial."""


class _Stages:
    def __init__(self, progress: Progress | None) -> None:
        self.progress, self.name = progress, ""

    def begin(self, name: str) -> None:
        self.name = name
        self.tick()

    def tick(self) -> None:
        if self.progress:
            self.progress(self.name)


def design_pole(
    magnet: Dipole,
    specification: Specification,
    shape: str = "rectangular",
    *,
    progress: Progress | None = None,
) -> Design:
    """The narrowest pole of this `shape` for an H dipole, a C dipole or a pot magnet, whose own
    pole width and shim are set aside. Raises `UnmetError` if none holds the specification."""
    if shape not in SHAPES:
        raise InputError(f"'{shape}' is not a shape", mend=suggest(shape, SHAPES))
    shape, stages = "rectangular" if shape == "rose" else shape, _Stages(progress)
    shapes = Shapes(magnet, specification)
    search = Search(specification, magnet.half_gap, stages.tick)
    shimmed = shapes.shimmed("rounded" if shape == "rounded" else "rectangular")
    stages.begin("the pole without a shim")
    plain = _plain(shapes, search, shapes.widest if shape == "none" else _plain_limit(shapes))
    found = {"none": plain} if plain.x[0] <= shapes.widest * (1 + 1e-9) else {}
    if shape != "none":
        simple = "rounded" if shape == "rounded" else "rectangular"
        stages.begin(f"the {simple} shim")
        rough = search.explore(shimmed, _starts(shapes, search, simple, plain))
        stages.begin(f"rounding and checking the {simple} shim")
        found[simple] = search.settle(shimmed, rough.x)
    if shape == "free-form":
        found[shape] = _free_form(shapes, search, stages, found["rectangular"])
    name = min(found, key=lambda key: found[key].rank)
    if name != shape and found[name].holds:
        warn(f"no {shape} shim was found that betters the shape '{name}', which is given instead")
    return _finished(search, stages, found[name], name, plain)


def design_dimensions(
    draw: Callable[[Mapping[str, float]], Case],
    dimensions: Mapping[str, tuple[float, float, float]],
    specification: Specification,
    *,
    unshimmed: Callable[[Mapping[str, float]], Case] | None = None,
    export: Callable[[Case], Case] = lambda case: case,
    progress: Progress | None = None,
) -> Design:
    """Minimise the first of the `dimensions`, each given as (low, start, high) in metres, of the
    case that `draw` makes from them. `unshimmed` draws the magnet to compare with from the first
    dimension alone, and `export` gives a case the form in which it is checked and handed over."""
    for name, (low, start, high) in dimensions.items():
        if not low <= start <= high or low == high:
            raise InputError("its range is empty, or does not hold its start", place=name)
    names, starts = list(dimensions), np.array([start for _, start, _ in dimensions.values()])
    gap = clear_radius(draw(dict(zip(names, starts.tolist(), strict=True))))
    if gap == 0:
        raise InputError("the centre is not in free space", mend="Set the case's centre")
    free = [
        Dimension(name, low / gap, high / gap, min(abs(start) or gap, high - low) / gap / 5)
        for name, (low, start, high) in dimensions.items()
    ]
    if names[0] == "pole_half_width":
        free[0] = pole_dimension(free[0].low, free[0].high, specification.good_field / gap)
    stages, plain = _Stages(progress), None
    search = Search(specification, gap, stages.tick, export)

    def searched(drawn: Callable[[Mapping[str, float]], Case], space: SearchSpace) -> Candidate:
        family = Family(space, lambda x: drawn(dict(zip(names, (gap * x).tolist(), strict=False))))
        others = len(space.dimensions) - 1
        rough = search.explore(family, [starts[: 1 + others] / gap], SCATTER * others)
        return search.settle(family, rough.x)

    if unshimmed:
        stages.begin("the pole without a shim")
        low, high = min(free[0].low, NARROWEST_POLE), PLAIN_ALLOWANCE * free[0].high
        plain = searched(unshimmed, SearchSpace([replace(free[0], low=low, high=high)]))
    stages.begin(", ".join(names))
    best = searched(draw, SearchSpace(free))
    design = _finished(search, stages, best, "as drawn", plain)
    reached = float(f"{clear_radius(design.case):.12g}")  # the gap may be among the dimensions
    stepped = replace(specification, step=specification.step_for(gap))
    return replace(design, half_gap=reached, specification=stepped)


def _finished(
    search: Search, stages: _Stages, best: Candidate, shape: str, plain: Candidate | None
) -> Design:
    if not best.holds:
        raise unmet(search, best, plain)
    stages.begin("the tolerances")
    return design_of(search, best, shape, plain)


def _plain(shapes: Shapes, search: Search, limit: float) -> Candidate:
    family = shapes.plain(limit)
    return search.settle(family, search.explore(family, [_plain_start(shapes)]).x)


def _plain_limit(shapes: Shapes) -> float:
    gap, usual = shapes.magnet.half_gap, replace(shapes.specification, max_half_width=None)
    return max(PLAIN_ALLOWANCE * usual.widest_for(gap) / gap, shapes.widest)


def _plain_start(shapes: Shapes) -> Floats:
    overhang = PlainEdge().overhang(max(shapes.specification.flatness, 1e-8))
    return np.array([shapes.specification.good_field / shapes.magnet.half_gap + overhang])


def _starts(shapes: Shapes, search: Search, shape: str, plain: Candidate) -> list[Floats]:
    """The analytic shim, and the thin shim that best mends a plain pole that is too narrow."""
    good, ideal = search.specification.good_field / search.half_gap, _plain_start(shapes)[0]
    height = min(guess.ruled_height(search.specification.fields[-1]), shapes.tallest, 0.1)
    size = np.array([guess.analytic_width(shape, max(height, 1e-3)), height])
    starts = [(good + 0.6 * (ideal - good), size)]
    wide = min(good + 0.6 * (plain.x[0] - good), shapes.widest) if plain.holds else shapes.widest
    wide = max(wide, min(1.0, shapes.widest))
    case = shapes.plain(shapes.widest).draw(np.array([wide]))
    points = search.points(case)
    points = points[points[:, 1] == 0]
    solutions = solve_at(case, points, search.first_fields, search.tolerance)
    sizes, added = guess.thin_shims(wide, points[:, 0] / search.half_gap, shapes.tallest, shape)
    worst = np.max([np.abs(deviation(s.samples).value + added).max(1) for s in solutions], axis=0)
    starts.append((wide, sizes[worst.argmin()]))
    return [_within(shapes, width, size) for width, size in starts]


def _within(shapes: Shapes, width: float, size: Floats) -> Floats:
    width = min(max(width, 0.5), shapes.widest)
    shim = [min(size[0], width - 2 * FLAT_MIDDLE), size[1]]
    return np.array([width, *shim * len(shapes.edges)])


def _free_form(shapes: Shapes, search: Search, stages: _Stages, simple: Candidate) -> Candidate:
    """Start from the rectangular shim, with its step spread over a facet."""
    stages.begin("the free profile")
    x = simple.smooth.x
    knots = shapes.knots(x[0])
    if knots[-1] + FLAT_MIDDLE > shapes.widest:
        return simple
    borders = np.r_[0, (knots[1:] + knots[:-1]) / 2]
    covered = [
        b * np.clip((a - borders[:-1]) / np.diff(borders), 0, 1) for a, b in x[1:].reshape(-1, 2)
    ]
    family = shapes.free_form(knots)
    rough = search.descend(family, np.concatenate([x[:1], *covered]))
    stages.begin("rounding and checking the free profile")
    return search.settle(family, rough.x)
