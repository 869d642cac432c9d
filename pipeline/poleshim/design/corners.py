"""The worst that a workshop can make of a pole: in a search, and in the final check.

Each dimension and the steel may be off either way, so the magnets that may be built fill a box.
A field error is largest at one of its corners. There are too many to solve, and each point of the
good field has a worst corner of its own. So the corners that matter most are solved, and the slopes
carry every error from there to its own corner.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.check import Objective, Verdict
from poleshim.design.model import Family, Measurer, Model
from poleshim.design.optimiser import Dimension, SearchSpace
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.tolerances.workshop import Workshop, with_steel_scaled

SIDES = (1, -1)
"""The upper and the lower bound of the field errors."""

THINNEST = 2.0
"""A length that must be positive is at least this many machining errors, so that half of it is
left in the worst case."""

RIVAL = 0.85
"""A corner is solved if an error there is foreseen to reach this share of the worst. What the
slopes foresee is off by a few per cent of the limit."""

SAME_CORNER = 0.01
"""Two corners whose errors differ by less than this share of the limit need not both be solved."""

CARRY_ERROR = 0.1
"""The error of what the slopes add to a solved value, as a share of it. They change by about the
share by which the dimensions move. Their split among the edges is good to 2 %."""

MOST_CORNERS = 6
"""Solved in one check. A shim of a width and a height has two or three that matter."""


def thick_enough(space: SearchSpace, workshop: Workshop, half_gap: float) -> SearchSpace:
    """The space without the lengths that a machining error could take away altogether."""
    least = THINNEST * workshop.machining / half_gap
    for k, dimension in enumerate(space.dimensions):
        if 0 < dimension.low < least:
            if dimension.high < least:
                raise InputError(
                    f"it is more than half the largest {dimension.name} allowed, "
                    f"{1e3 * half_gap * dimension.high:.4g} mm",
                    place="machining",
                    mend="Check its unit, such as 15um",
                )
            space = space.limited(k, least, dimension.high)
    return space


@dataclass(frozen=True, eq=False)
class Box:
    """The magnets that a `workshop` may build of a `family`. A place in the box has the family's
    dimensions and then, if the steel has a spread, the factor on its polarisation."""

    family: Family
    workshop: Workshop
    half_gap: float

    @cached_property
    def reach(self) -> Floats:
        """From the middle to a corner."""
        lengths = np.full(
            len(self.family.space.dimensions), self.workshop.machining / self.half_gap
        )
        return np.r_[lengths, [spread] if (spread := self.workshop.steel_spread) else []]

    def middle(self, x: Floats) -> Floats:
        """The place of the magnet as drawn."""
        return np.r_[x, np.ones(len(self.reach) - len(x))]

    @cached_property
    def magnets(self) -> Family:
        """The family whose dimensions are the places in the box."""
        if not self.workshop.steel_spread:
            return self.family
        space = SearchSpace([*self.family.space.dimensions, Dimension("steel", 0, 2, 1)])
        return Family(space, lambda x: with_steel_scaled(self.family.draw(x[:-1]), float(x[-1])))

    def spread(self, model: Model, slopes: Floats) -> Floats:
        """How far the errors (fields, errors) can move from the middle, with each edge erring on
        its own. The `slopes` are of the model's last call."""
        parts = model.by_edge(slopes) if self.workshop.machining else slopes[None]
        return np.abs(parts).sum(axis=0) @ self.reach


class WorstCase:
    """As a `Model`, but it gives the upper bounds of the errors and then their lower bounds.

    Each field is solved at the corner that was worst the last time, and at that of the other bound
    if it comes near. The slopes are those at the corner, so that a search sees what makes a pole
    less sensitive.
    """

    def __init__(self, box: Box, measurer: Measurer, fields: Sequence[float]) -> None:
        self.box, self.measurer, self.fields = box, measurer, fields
        self._models: dict[tuple[int, int], Model] = {}
        self._corners: dict[tuple[int, int], Floats] = {}
        self._leading = [SIDES[0]] * len(fields)
        self._meshed_at = np.empty(0)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        if not self._models or not self.box.family.can_follow(self._meshed_at, x):
            self._mesh(x)
        if not self._corners:  # the first solve is in the middle, and finds the corners
            for k in range(len(self.fields)):
                self._solved(k, self._leading[k], x)
        leading = list(self._leading)
        found = [self._solved(k, side, x) for k, side in enumerate(leading)]
        worst = max(np.abs(values).max() for bounds in found for values, _ in bounds.values())
        for k, (side, bounds) in enumerate(zip(leading, found, strict=True)):
            if (-side * bounds[-side][0]).max() > RIVAL * worst:
                bounds[-side] = self._solved(k, -side, x)[-side]
        values, slopes = zip(*(bounds[side] for side in SIDES for bounds in found), strict=True)
        return np.array(values), np.array(slopes)[..., : len(x)]

    def _mesh(self, x: Floats) -> None:
        """All corners start on one mesh, of the magnet as drawn."""
        solutions = self.measurer.solve(self.box.family.draw(x), self.fields)
        for k, (field, solution) in enumerate(zip(self.fields, solutions, strict=True)):
            for side in SIDES:
                model = self._models[k, side] = Model(self.box.magnets, self.measurer, [field])
                model.start_from(self.box.middle(x), [solution])
        self._meshed_at = x

    def _solved(self, k: int, side: int, x: Floats) -> dict[int, tuple[Floats, Floats]]:
        """Both bounds at field `k`, each with its slopes, from the corner of one `side`."""
        model, offset = self._models[k, side], self.box.reach * self._corners.get((k, side), 0)
        values, slopes = model(self.box.middle(x) + offset)
        middle, spread = values[0] - slopes[0] @ offset, self.box.spread(model, slopes)[0]
        for own in SIDES:
            self._corners[k, own] = own * np.sign(slopes[0, (own * middle + spread).argmax()])
        self._leading[k] = max(SIDES, key=lambda own: (own * middle + spread).max())
        return {own: (middle + own * spread, slopes[0]) for own in SIDES}


@dataclass(frozen=True, eq=False)
class Linear:
    """How the errors at a check's points and `fields` change about the dimensions `x`. They are
    found on a search's mesh, when they are first asked for."""

    family: Family
    x: Floats
    objective: Objective
    fields: Sequence[float]
    half_gap: float

    @cached_property
    def box(self) -> Box:
        """The magnets that may be built."""
        return Box(self.family, self.objective.workshop, self.half_gap)

    @cached_property
    def measurer(self) -> Measurer:
        """With the check's points."""
        return self.objective.measurer(self.family.draw(self.x), dense=True)

    @cached_property
    def _solved(self) -> tuple[Model, Floats]:
        model = Model(self.box.magnets, self.measurer, self.fields)
        return model, model(self.box.middle(self.x))[1]

    @property
    def slopes(self) -> Floats:
        """By each coordinate of the box; shape (fields, errors, coordinates)."""
        return self._solved[1]

    @cached_property
    def by_edge(self) -> Floats:
        """The part of the slopes that each mirror image has, along a further first axis."""
        return self._solved[0].by_edge(self.slopes, whole=True)


def check_corners(linear: Linear, drawn: Verdict) -> Verdict:
    """The verdict on a pole as `drawn`, with each error replaced by the worst in the box. The
    corners that come near the worst are solved as the pole itself was."""
    box, objective = linear.box, linear.objective
    if box.workshop.exact:
        return drawn
    measurer = objective.measurer(drawn.solutions[0].case, final=True, dense=True)
    sides, count = np.reshape(SIDES, (2, 1, 1)), len(linear.x)
    effects = linear.slopes * box.reach
    parts = linear.by_edge if box.workshop.machining else linear.slopes[None]
    spread, alike = np.abs(parts).sum(axis=0) @ box.reach, np.abs(effects).sum(axis=-1)
    # For both sides of each error: its bound, with its error, and how far the slopes carried it.
    bounds, errors = sides * drawn.values + spread, np.array([drawn.errors] * 2)
    carried = np.array([alike] * 2)
    for solved in range(MOST_CORNERS):
        open_ = np.where((carried > SAME_CORNER * objective.limit) | (not solved), bounds, -np.inf)
        side, field, k = np.unravel_index(open_.argmax(), open_.shape)
        if open_[side, field, k] < RIVAL * bounds.max():
            break
        signs = SIDES[side] * np.sign(effects[field, k])
        place = box.middle(0 * linear.x) + signs * box.reach
        family = box.family.built(place[:count], float(place[count:].prod()))
        solutions = measurer.solve((family.finish or family.draw)(linear.x), drawn.fields)
        found = Verdict.of(measurer, drawn.fields, solutions)
        rest = alike - sides * (effects @ signs)
        nearer = rest <= carried
        bounds = np.where(nearer, sides * (found.values - effects @ signs) + spread, bounds)
        errors, carried = np.where(nearer, found.errors, errors), np.minimum(rest, carried)
    errors = errors + CARRY_ERROR * (carried + spread - alike)
    worse = (bounds + errors).argmax(axis=0)[None]
    values, errors = (np.take_along_axis(part, worse, 0)[0] for part in (sides * bounds, errors))
    return replace(drawn, deviations=list(map(Estimate, values, errors)), band=sides * bounds)
