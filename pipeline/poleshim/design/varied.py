"""A design from the dimensions of the user's own magnet, in place of a shim of a known shape."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.dipole import Design, design_of
from poleshim.design.families import NARROWEST_POLE, PLAIN_ALLOWANCE, pole_dimension
from poleshim.design.flatness import Flatness
from poleshim.design.model import Family
from poleshim.design.optimiser import Dimension, SearchSpace
from poleshim.design.search import Candidate, Progress, Search
from poleshim.design.shapes import shape_named
from poleshim.design.specification import Specification
from poleshim.errors import InputError, located, suggest, warn
from poleshim.geometry import Case
from poleshim.geometry.aperture import clear_radius
from poleshim.geometry.chords import flattened
from poleshim.quality.excitation import require_upright_dipole
from poleshim.templates import window_frame
from poleshim.templates.dipoles import PROPORTIONS, Dipole
from poleshim.templates.parameters import Template

USUAL_RANGE = 4.0
"""Without a range, a dimension may shrink or grow by this factor."""

CHORD_SHARE = 0.05
"""Curves are exported as chords that stay within this times the flatness times the half gap, so
that they change the field by a small part of the flatness."""

SCATTER = 2
"""Starts for each dimension after the first, since we know nothing of the pole's shape."""

Ranges = Mapping[str, tuple[float, float] | None]
Draw = Callable[[Mapping[str, float]], Case]


@runtime_checkable
class ParametricCase(Protocol):
    """A case whose lengths may be changed, as `read_case_file` gives it."""

    @property
    def lengths(self) -> Mapping[str, float]: ...

    @property
    def template(self) -> Template | None: ...

    def case(self, lengths: Mapping[str, float] | None = None) -> Case: ...


def design_varied(
    magnet: Template | ParametricCase, vary: Ranges, asked: Specification, progress: Progress | None
) -> Design:
    """The part of `design_pole` for its argument `vary`."""
    template, lengths, draw = _opened(magnet)
    names, spans = sorted(vary, key=lambda name: name != "pole_half_width"), []
    for name in names:
        with located(place=f"--vary {name}"):
            spans.append(_span(template, lengths, name, vary[name]))
    lows, starts, highs = np.array(spans).T
    highs[0] = min(highs[0], asked.max_half_width or math.inf)
    starts = np.minimum(starts, highs)
    if empty := [name for name, low, high in zip(names, lows, highs, strict=True) if low >= high]:
        raise InputError("its range is empty", place=empty[0])
    if not isinstance(template, Dipole):
        require_upright_dipole(draw({}))
    if (gap := clear_radius(draw(dict(zip(names, starts.tolist(), strict=True))))) == 0:
        raise InputError("the centre is not in free space", mend="Set the case's centre")
    free = [
        Dimension(name, low / gap, high / gap, min(abs(start) or gap, high - low) / gap / 5)
        for name, low, start, high in zip(names, lows, starts, highs, strict=True)
    ]
    search, plain = Search(Flatness(asked), gap, asked.step_for(gap), progress), None

    def searched(drawn: Draw, dimensions: list[Dimension]) -> Candidate:
        def case(x: Floats) -> Case:
            return drawn(dict(zip(names, (gap * x).tolist(), strict=False)))

        def chords(x: Floats) -> Case:
            return flattened(made := case(x), CHORD_SHARE * asked.limit * clear_radius(made))

        family, count = Family(SearchSpace(dimensions), case, chords), len(dimensions)
        rough = search.explore(family, [starts[:count] / gap], SCATTER * (count - 1))
        return search.settle(family, rough.x)

    if names[0] == "pole_half_width":
        pole = free[0] = pole_dimension(free[0].low, free[0].high, asked.good_field / gap)
        if isinstance(template, Dipole):
            search.tell("the pole without a shim")
            low, high = min(pole.low, NARROWEST_POLE), PLAIN_ALLOWANCE * pole.high
            bare = _opened(replace(template, shim="none"))[2]
            plain = searched(bare, [replace(pole, low=low, high=high)])
    search.tell(", ".join(names))
    stepped = replace(asked, step=search.step)
    design = design_of(search, stepped, {"as drawn": searched(draw, free)}, "as drawn", plain)
    for name, end in design.limits_met.items():
        if not vary[name] and (name, end) != (names[0], "smallest"):
            warn(
                f"{name} ended on the {end} value of its default range, a factor of "
                f"{USUAL_RANGE:g} from the file's. A wider range may give a narrower pole: "
                f"--vary {name}=LOW:HIGH"
            )
    # The gap may be among the dimensions.
    return replace(design, half_gap=float(f"{clear_radius(design.case):.12g}"))


def _opened(magnet: Template | ParametricCase) -> tuple[Template | None, Mapping[str, float], Draw]:
    """A magnet's template if it has one, its lengths, and what draws it with other lengths."""
    if not isinstance(magnet, Template):
        return magnet.template, magnet.lengths, magnet.case

    def draw(lengths: Mapping[str, Any]) -> Case:
        return replace(magnet, **lengths).case()

    own = (entry.name for entry in fields(magnet) if entry.metadata.get("kind") == "length")
    return magnet, {k: v for k in own if (v := getattr(magnet, k)) is not None}, draw


def _span(
    template: Template | None,
    lengths: Mapping[str, float],
    name: str,
    ends: tuple[float, float] | None,
) -> tuple[float, float, float]:
    """A dimension's low end, start and high end."""
    start = lengths.get(name, _derived(template, lengths, name))
    if start is None and not hasattr(template, name):
        raise InputError("it is not a length of the case", mend=suggest(name, lengths))
    if not ends:
        if start is None:
            mend = f"Give it one in the file, or a range: {name}=1mm:5mm"
            raise InputError("the case has no length for it", mend=mend)
        if start <= 0:
            raise InputError("it is not positive, so it needs a range", mend=f"Try {name}=-1mm:1mm")
        return start / USUAL_RANGE, start, start * USUAL_RANGE
    if np.shape(ends) != (2,) or not all(isinstance(end, Real) for end in ends):
        raise InputError(f"{ends!r} is not a range", mend="Give two lengths in metres")
    low, high = sorted(ends)
    if start is None:
        start = math.sqrt(low * high) if low > 0 else (low + high) / 2
    return low, min(max(start, low), high), high


def _derived(magnet: Template | None, lengths: Mapping[str, float], name: str) -> float | None:
    """The value that a dipole template takes for a dimension that is not given."""
    if isinstance(magnet, window_frame.WindowFrame) and name in window_frame.PROPORTIONS:
        return magnet.size(name)
    if not isinstance(magnet, Dipole) or not hasattr(magnet, name):
        return None
    if name in PROPORTIONS:
        return magnet.size(name)
    name, gap = name.removeprefix("inner_"), magnet.half_gap
    if name == "shim_width" and not magnet.shim_width and magnet.shim_height:
        shape = shape_named("rounded" if magnet.shim == "rounded" else "rectangular")
        return gap * shape.analytic_width(magnet.shim_height / gap)
    return lengths.get(name)
