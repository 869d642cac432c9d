"""From the errors of a magnet's poles to its harmonics, to first order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poleshim.analytic.halbach import PHASES, Coefficients, halbach_coefficients
from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.multipoles.bore import Bore, FieldErrors
from poleshim.multipoles.moves import POLE_KINDS, Move, natural_size, pole_errors
from poleshim.quality.harmonics import Term

LINEAR_RANGE = 0.05
"""A move, over the equivalent dipole's half gap r0/N, at which the second order is a few %."""

LINEAR_EXCITATION = 0.1
"""A larger error of a pole's current changes the main term, and the saturation, by several %."""

MOST_TERMS = 1000


@dataclass(frozen=True, eq=False)
class Assembly:
    """A magnet's bore with the perturbation coefficients of its poles: Halbach's, from `ideal`, or
    those of a real pole, from `fem_coefficients`."""

    bore: Bore
    coefficients: Coefficients

    def __post_init__(self) -> None:
        if self.coefficients.order != self.bore.order:
            raise InputError("the coefficients are those of another order")
        if self.count > MOST_TERMS:
            raise InputError(f"the last term, n = {self.count}, is past {MOST_TERMS}")

    @classmethod
    def ideal(cls, bore: Bore, count: int | None = None) -> "Assembly":
        """With endless poles of ideal iron, up to n = `count`."""
        return cls(bore, halbach_coefficients(bore.order, count))

    @property
    def count(self) -> int:
        """The last n."""
        return len(self.coefficients.orders)

    @cached_property
    def _levers(self) -> Complexes:
        return self.bore.levers(self.coefficients.orders)

    def _epsilon(self, errors: Floats) -> Floats:
        return errors / [natural_size(kind, self.bore) for kind in POLE_KINDS]

    def _effect(self, errors: Floats) -> tuple[Complexes, Floats]:
        """b_n + i a_n and its error."""
        epsilon, scaled = self._epsilon(errors), self.coefficients.scaled
        sums = self._levers @ epsilon * PHASES
        effect = (sums * scaled.value.T).sum(axis=1)
        rounding = 1e-13 * np.abs(self._levers[:, 0]) * (np.abs(epsilon) @ abs(scaled.value)).sum(0)
        real, imag = (
            np.where(abs(part) > rounding, part, 0) for part in (effect.real, effect.imag)
        )
        return real + 1j * imag, (np.abs(sums) * scaled.error.T).sum(axis=1)

    def harmonics(self, moves: Iterable[Move]) -> FieldErrors:
        """What the `moves` add, about the nominal axis and over the nominal main term.

        The error is that of the coefficients, and leaves out the second order.
        """
        errors = pole_errors(self.bore, moves)
        self.check_small(errors)
        effect, error = self._effect(errors)
        normal, skew = Estimate(effect.real, error), Estimate(effect.imag, error)
        return FieldErrors(self.bore, self.coefficients.orders, normal, skew)

    def responses(self, moves: Sequence[Move], terms: Sequence[Term] | None = None) -> Floats:
        """A column for each move, and a row for each of the `terms`: by default all b_n and then
        all a_n. What is zero within its error is zero."""
        columns = []
        for move in moves:
            effect, error = self._effect(move.errors(self.bore))
            parts = np.r_[effect.real, effect.imag]
            columns.append(np.where(np.abs(parts) > np.r_[error, error], parts, 0))
        matrix = np.reshape(columns, (len(moves), 2 * self.count)).T
        if terms is None:
            return matrix
        if (last := max(term.n for term in terms)) > self.count:
            raise InputError(f"n = {last} is past the last coefficient, n = {self.count}")
        return matrix[[term.n - 1 + term.skew * self.count for term in terms]]

    def check_small(self, errors: Floats) -> None:
        """Warn of moves too large for a first-order theory."""
        if (share := float(np.abs(errors[:, 0]).max())) > LINEAR_EXCITATION:
            warn(
                f"a pole's current is off by {share:.0%}, and past {LINEAR_EXCITATION:.0%} the "
                "first order is a rough guide: check it with `poleshim multipole solve --move`"
            )
        largest = float(np.abs(self._epsilon(errors)[:, 1:]).max())
        if largest * self.bore.order > LINEAR_RANGE:
            warn(
                f"a pole moves by {largest:.2%} of the bore radius, and past "
                f"{LINEAR_RANGE / self.bore.order:.2%} the first order is a rough guide: check it "
                "with `poleshim multipole solve --move`"
            )
