"""A multipole's objective: small allowed harmonics, at each of some pole-tip fields."""

from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.design.check import Objective, Verdict
from poleshim.design.model import Measurer
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.deviation import deviation_rows, largest_deviation
from poleshim.multipoles.field import (
    MOST_TURNS,
    HarmonicCircle,
    MultipoleField,
    solve_fields,
    tip_gauge,
)
from poleshim.quality.harmonics import Term, check_terms

ACCURACY_SHARE, COARSEST = 0.1, 0.02
"""Each term is solved to this share of the limit, and to this many units at least."""


class Purity(Objective):
    """b_n within ± `limit` units for each n in `targets`, at the `tip_fields` or else at the case's
    own current. The terms of all `orders` are followed, and `offset` is added to them: what a
    built magnet differs by from its model.

    With a `max_deviation`, the field on the whole reference circle is held to that as well. Its
    components follow the terms among the errors, scaled so that `limit` stands for their bound.
    """

    margin = ACCURACY_SHARE
    max_deviation: float | None = None

    def __init__(
        self,
        bore: Bore,
        targets: Sequence[int],
        limit: float,
        tip_fields: Sequence[float],
        measured: Sequence[Term],
    ) -> None:
        if not 1e-3 <= limit <= 1e3:
            raise InputError(f"the bound of {limit:g} units is not between 0.001 and 1000")
        check_terms([Term(n, False, 0.0) for n in targets])
        if wrong := [n for n in targets if n == bore.order or not bore.is_allowed(n)]:
            mend = f"Choose from {3 * bore.order}, {5 * bore.order}, {7 * bore.order}, …"
            raise InputError(f"a shim on every pole cannot cancel b{wrong[0]}", mend=mend)
        if max(targets) > MOST_TURNS * bore.order:
            raise InputError(f"b{max(targets)} is past n = {MOST_TURNS * bore.order}")
        self.bore, self.targets, self.limit = bore, sorted(map(int, targets)), limit
        self.by_field = bool(len(tip_fields))
        self.fields = self.first_fields = sorted(set(tip_fields)) or [1.0]
        last = max(9 * bore.order, *self.targets, *(term.n for term in measured))
        self.orders = list(range(3 * bore.order, last + 1, 2 * bore.order))
        self.offset = np.zeros(len(self.orders))
        self._last: tuple[object, list[MultipoleField]] = None, []

    def circle(self, case: Case) -> HarmonicCircle:
        """Where the terms of a case are read."""
        return HarmonicCircle.of(case, self.bore, self.orders)

    def solve(
        self, case: Case, circle: HarmonicCircle, fields: Sequence[float]
    ) -> list[MultipoleField]:
        """The case at some of the `fields`. The last is kept: a search starts from it."""
        accuracy, bound = min(ACCURACY_SHARE * self.limit, COARSEST), self.max_deviation

        def error_of(field: MultipoleField) -> float:
            if bound is None:
                return field.error
            share = self.deviation(field, circle).error / (ACCURACY_SHARE * bound)
            return max(field.error, share * accuracy)

        if self._last[0] != (key := (case, circle.radius, list(fields), bound)):
            tips = key[2] * self.by_field
            self._last = key, solve_fields(case, circle, tips, accuracy=accuracy, error_of=error_of)
        return self._last[1]

    def deviation(
        self, field: MultipoleField, circle: HarmonicCircle, without: Sequence[int] = ()
    ) -> Estimate[float]:
        """The largest on the reference circle, in units, `without` the terms of some orders."""
        left_out = [self.orders.index(n) for n in without]

        def largest(b: Floats) -> float:
            terms = self._all_terms(circle, b)
            terms[left_out] = 0
            return largest_deviation(terms)

        return field.solution.sample(circle.points, unfold=True).derive(largest)

    def _all_terms(self, circle: HarmonicCircle, b: Floats) -> Floats:
        terms = circle.allowed(b)
        terms[: len(self.offset)] += self.offset
        return terms

    def measurer(self, case: Case, *, final: bool = False, dense: bool = False) -> Measurer:
        """The final check needs no finer mesh: it solves another model, a quadrant in a box."""
        circle = self.circle(case)
        (points, unfolded), columns = circle.folded(case), np.isin(self.orders, self.targets)

        def solutions(case: Case, fields: Sequence[float]) -> list[Solution]:
            return [found.solution for found in self.solve(case, circle, fields)]

        def errors(b: Floats) -> Floats:
            terms = self._all_terms(circle, unfolded(b))
            held = terms[np.flatnonzero(columns)]
            if self.max_deviation is None:
                return held
            components = deviation_rows(len(terms), dense=dense) @ terms
            return np.r_[held, components * self.limit / self.max_deviation]

        return Measurer(points, solutions, errors, self.by_field, tip_gauge(self.bore, ())[0])

    def shortfall(self, verdict: Verdict) -> tuple[str, list[str]]:
        sizes, components = np.split(verdict.bounds.max(axis=0), [len(self.targets)])
        left = ", ".join(
            f"|b{n}| = {size:.3g}" for n, size in zip(self.targets, sizes, strict=True)
        )
        asked = f"brings the terms under {self.limit:g} units"
        if bound := self.max_deviation:
            asked += f" and the deviation on the reference circle under {bound:.3g}"
            left += f" and a deviation of {components.max() * bound / self.limit:.3g}"
        swing = float(np.ptp(verdict.values[:, : len(sizes)], axis=0).max())
        cause = (
            f"the range of fields: the steel's permeability moves a term by {swing:.2g} units, and "
            "a fixed shim can only halve that. Narrow the range"
        )
        return f"{asked}. The best leaves {left}", [cause] * (swing > verdict.worst.value)
