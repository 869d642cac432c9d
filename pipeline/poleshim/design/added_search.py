"""Choose the shims for a given magnet: their shape, and whether they replace its old ones."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.added_families import AddedFamilies
from poleshim.design.added_starts import Start, ThinLayers
from poleshim.design.model import Family
from poleshim.design.search import Candidate, Search
from poleshim.design.shapes import shape_named
from poleshim.errors import PoleshimError
from poleshim.meshing.morph import MorphError

FREE_FORM = "free-form"

HOPED_GAIN = 30.0
"""The first searches are on meshes for a field that is this many times flatter than the given one.
Over a range of fields, shims seldom gain more."""

CUT_PRICE, CUT_FEE = 1.25, 0.02
"""Iron is taken away only if that leaves a field that is flatter by this factor, and by this share
of the given one's error besides: a shim can be screwed onto a finished magnet, and a cut cannot."""

ENOUGH_GAIN, PROFILE_PRICE = 6.0, 1.5
"""If no shape is asked for and rectangular shims gain less than the first, a free profile is tried.
It is harder to make, so it must leave a field that is flatter by the second."""

HOPELESS = 2.0
"""A start is not followed if it would lose even with its foreseen error divided by this. Starts
lie near their optima."""

Aim = Callable[[float], Search]
"""Gives the search for a field error of about this size."""


@dataclass(frozen=True, eq=False)
class Option:
    """Shims of a `shape` from the `families`, with the `signs` of their heights at the edges. They
    are `levelled` if the old shims were cut away for them."""

    families: AddedFamilies
    levelled: bool
    shape: str
    signs: Sequence[int]
    family: Family


@dataclass(frozen=True, eq=False)
class Optimum:
    """An `option` at its best unrounded dimensions `x`, with its `worst` field error."""

    option: Option
    x: Floats
    worst: float


@dataclass
class _Contest:
    """The optima that a `search` has `found` for a magnet with the field error `before`, the
    best first. Any that is within the limit which was `asked` for beats any that is not."""

    search: Search
    before: float
    asked: float
    found: list[Optimum] = field(default_factory=list)

    def rank(self, option: Option, worst: float) -> tuple[bool, float]:
        cost = worst * (PROFILE_PRICE if option.shape == FREE_FORM else 1)
        if option.levelled or min(option.signs) < 0:
            cost = CUT_PRICE * cost + CUT_FEE * self.before
        return (True, worst) if worst > self.asked else (False, cost)

    def enter(self, layers: Sequence[ThinLayers], shape: str) -> None:
        """Follow the promising starts of a shape."""
        self.search.tell(f"the {shape} shims")
        starts = sorted(_starts(layers, shape), key=lambda pair: self.rank(pair[0], pair[1].worst))
        for count, (option, start) in enumerate(starts, 1):
            hope = self.rank(option, start.worst / HOPELESS)
            if self.found and hope > self.rank(self.found[0].option, self.found[0].worst):
                continue
            try:
                trial = self.search.descend(option.family, start.x)
                self.found.append(Optimum(option, trial.x, trial.worst * self.search.bound))
                self.found.sort(key=lambda one: self.rank(one.option, one.worst))
            except PoleshimError:  # another start may still make a magnet
                if count == len(starts) and not self.found:
                    raise


def best_shims(
    choices: Sequence[AddedFamilies],
    aim: Aim,
    before: float,
    asked: float,
    shape: str | None,
    cuts: bool,
) -> tuple[Option, Candidate]:
    """The best shims that are found, rounded and checked. The first of the `choices` is the magnet
    as given, with the field error `before`, and any other is without its old shims. `asked` is the
    error that must be reached, or infinity."""
    contest = _Contest(aim(before / HOPED_GAIN), before, asked)
    layers = [ThinLayers(families, contest.search.objective, cuts) for families in choices]
    contest.enter(layers, shape or "rectangular")
    if shape is None and contest.found[0].worst > (
        asked if asked < np.inf else before / ENOUGH_GAIN
    ):
        contest.enter(layers, FREE_FORM)

    def settled(best: Optimum) -> tuple[Option, Candidate]:
        search = aim(best.worst)
        search.tell(f"rounding and checking the {best.option.shape} shims")
        return best.option, search.settle(best.option.family, best.x)

    for best in contest.found[:-1]:
        with suppress(MorphError):  # a rounded shim ends just where its outline changes its form
            return settled(best)
    return settled(contest.found[-1])


def _starts(layers: Sequence[ThinLayers], shape: str) -> Iterator[tuple[Option, Start]]:
    for k, thin in enumerate(layers):
        families = thin.families
        if shape == FREE_FORM:
            starts, family = [thin.profile_start()], partial(families.free_form, thin.cuts)
        else:
            own = shape_named(shape)
            starts, family = thin.shim_starts(own), partial(families.shimmed, own)
        for start in starts:
            yield Option(families, k > 0, shape, start.signs, family(start.signs)), start


def untouched(families: AddedFamilies, search: Search) -> tuple[Option, Candidate]:
    """The magnet as it is, checked."""
    option = Option(families, False, "none", [1] * len(families.sites), families.untouched())
    return option, search.settle(option.family, np.zeros(1))
