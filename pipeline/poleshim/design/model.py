"""A magnet's field errors as a smooth function of its dimensions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.optimiser import SearchSpace
from poleshim.estimates import Samples
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution
from poleshim.fem.surface import Surface
from poleshim.geometry import Case
from poleshim.geometry.symmetry import mirror_axes
from poleshim.meshing.morph import MorphError
from poleshim.tolerances.workshop import with_steel_scaled

NUDGE = 1e-5
"""The step of a derivative, as a share of the dimension's size. The mesh moves with it, so that
there is no remeshing noise to rise above."""

LONGEST_MORPH = 0.6
"""A mesh follows a dimension for this share of its size. Past that it is too distorted."""

COMMON = 1e-3
"""A dimension belongs to the whole face if it moves its middle by more than this share of the most
that it moves any iron. A shim's dimensions do not move it at all."""


@dataclass(frozen=True, eq=False)
class Family:
    """The magnets that `draw` makes from the dimensions of a `space`, which are in half gaps.

    `finish` draws one as it is checked and handed over, if that differs. Of the magnets that meet
    the objective, a search takes the one whose first dimension is least. With `departure`, which
    is zero for a preferred shape, it takes a magnet near that whose field errors are small. With
    `flattest` it takes the one whose largest field error is least, whatever the limit.
    """

    space: SearchSpace
    draw: Callable[[Floats], Case]
    finish: Callable[[Floats], Case] | None = None
    departure: Callable[[Floats], Floats] | None = None
    flattest: bool = False

    def built(self, offset: Floats, steel: float = 1.0) -> "Family":
        """The magnets as they may be built: with an `offset` on their dimensions, and with the
        polarisation of their `steel` multiplied by a factor."""

        def off(draw: Callable[[Floats], Case]) -> Callable[[Floats], Case]:
            return lambda x: with_steel_scaled(draw(x + offset), steel)

        return replace(self, draw=off(self.draw), finish=self.finish and off(self.finish))

    def can_follow(self, meshed_at: Floats, x: Floats) -> bool:
        """Whether a mesh that was made for some dimensions may be moved to others."""
        sizes = np.minimum(self.space.sizes(meshed_at), self.space.sizes(x))
        return bool((np.abs(x - meshed_at) <= LONGEST_MORPH * sizes).all())

    def nudges(self, x: Floats) -> Floats:
        """The step of each dimension for a derivative. It leads away from the nearer bound."""
        inward = np.where(x < self.space.bounds.mean(axis=0), 1, -1)
        return NUDGE * self.space.sizes(x) * inward


@dataclass(frozen=True, eq=False)
class Measurer:
    """How field errors are found: `solve` gives a case's solutions at some fields, for the
    `points`, and `errors_of` turns the flux density there into the errors.

    With `hold_field`, the currents follow a change of shape so that the field is kept at the
    centre, or at the point `gauge`. If the errors can be told in a magnet that has lost its mirror
    symmetry, `sides` (n, 2) has −1 where a point stands for one beyond a mirror, and otherwise 1.
    With a `share`, the errors are those of the field to which it has added a magnet's ends.
    """

    points: Floats
    solve: Callable[[Case, Sequence[float]], list[Solution]]
    errors_of: Callable[[Floats], Floats]
    hold_field: bool = True
    gauge: Floats | None = None
    sides: Floats | None = None
    share: Callable[[Case, Samples], Samples] | None = None

    def samples(self, solution: Solution) -> Samples:
        """The field at the points that the errors are read from."""
        return self.share(solution.case, solution.samples) if self.share else solution.samples

    def errors(self, case: Case, b: Floats) -> Floats:
        """The errors of a case whose section has the field `b` at the points."""
        if self.share:
            b = self.share(case, Samples(self.points, b, np.empty((0, *b.shape)))).b
        return self.errors_of(b)

    def split_axes(self, case: Case, *, whole: bool) -> list[int]:
        """0 if the left and the right edges can err on their own, and 1 if the two poles can.
        Unless the split is to be `whole`, the poles count as one if all points lie on the median
        plane, where their errors only add up."""
        if self.sides is None:
            return []
        return [0] * (not case.axisymmetric) + [1] * bool(whole or np.ptp(self.points[:, 1]))

    def surface(self, state: Linearised, *, whole: bool) -> Surface:
        """The iron's surface in a state, with its images in the mirrors on the `split_axes`."""
        axes = sorted({*self.split_axes(state.case, whole=whole)} & {*mirror_axes(state.case)})
        return Surface(state, axes, np.ones_like(self.points) if self.sides is None else self.sides)

    def effects(self, b: Floats, changes: Floats) -> Floats:
        """What `changes` (…, n, 2) of the field `b` do to the errors, to first order."""
        step, errors = NUDGE * np.abs(b).max(), self.errors_of(b)
        steps = step * np.eye(b.size).reshape(-1, *b.shape)
        slopes = (np.array([self.errors_of(b + one) for one in steps]) - errors) / step
        return changes.reshape(*changes.shape[:-2], -1) @ slopes


class Model:
    """The field errors of a `family`'s magnets, at each of the `fields`.

    One mesh follows the dimensions, so that values and derivatives are free of remeshing noise.
    It is replaced only after a long way.
    """

    def __init__(self, family: Family, measurer: Measurer, fields: Sequence[float]) -> None:
        self.family, self.measurer, self.fields = family, measurer, fields
        self._states: list[Linearised] = []
        self._meshed_at = np.empty(0)
        self._nudged: tuple[list[Case], Floats] = [], np.empty(0)

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The errors (fields, errors), and their derivatives (fields, errors, dimensions)."""
        values, nudges, errors = self.values(x), self.family.nudges(x), self.measurer.errors
        nudged = [self.family.draw(x + row) for row in np.diag(nudges)]
        self._nudged = nudged, nudges
        moved = [[errors(case, s.b + s.change(case)) for case in nudged] for s in self._states]
        return values, (np.swapaxes(moved, 1, 2) - values[..., None]) / nudges

    def by_edge(self, slopes: Floats, *, whole: bool = False) -> Floats:
        """The `slopes` of the last call, split into the part of each edge of each pole; shape
        (edges, fields, errors, dimensions). `whole` is as in `Measurer.split_axes`."""
        (nudged, nudges), case, found = self._nudged, self._states[0].case, []
        if not (axes := self.measurer.split_axes(case, whole=whole)):
            return slopes[None]
        for state in self._states:
            surface = self.measurer.surface(state, whole=whole)
            thickness = np.array([surface.thickness(own) for own in nudged]) / nudges[:, None]
            changes = surface.by_quadrant(thickness, [*{*axes} - {*mirror_axes(case)}])
            # What moves the middle of the face is one length, and not one for each edge.
            middle = thickness[:, np.hypot(*(surface.places - case.centre).T).argmin()]
            common = np.abs(middle) > COMMON * np.abs(thickness).max(axis=1)
            changes[:, :, common] = changes[:, :, common].mean(axis=0)
            found.append(self.measurer.effects(state.b, np.concatenate(changes)))
        parts = np.transpose(found, (1, 0, 3, 2))
        # The surface's integral is less accurate than the slopes, so it only shares them out.
        shares = (np.abs(parts) + 1e-300) / (np.abs(parts) + 1e-300).sum(axis=0)
        return parts + shares * (slopes - parts.sum(axis=0))

    def values(self, x: Floats) -> Floats:
        """The errors alone."""
        self._states = self._followed(x)
        if not self._states:
            self.start_from(x, self.measurer.solve(self.family.draw(x), self.fields))
        return np.array([self.measurer.errors(state.case, state.b) for state in self._states])

    def start_from(self, x: Floats, solutions: Sequence[Solution]) -> None:
        """Go on with the mesh of these `solutions`, which are at `x` and at the model's points."""
        held, gauge = self.measurer.hold_field, self.measurer.gauge
        self._states = [Linearised.of(s, hold_field=held, gauge=gauge) for s in solutions]
        self._meshed_at = x

    def _followed(self, x: Floats) -> list[Linearised]:
        if not self._states or not self.family.can_follow(self._meshed_at, x):
            return []
        try:
            case = self.family.draw(x)
            return [state.moved(case) for state in self._states]
        except MorphError:
            return []
