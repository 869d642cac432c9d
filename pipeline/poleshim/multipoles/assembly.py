"""From the errors of a magnet's poles to its harmonics, to first order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from poleshim.analytic.halbach import PHASES, Coefficients, halbach_coefficients
from poleshim.arguments import public
from poleshim.arrays import Complexes, Floats
from poleshim.errors import InputError, warn
from poleshim.estimates import Estimate
from poleshim.multipoles.bore import IDEAL_MODEL, Bore, Magnet
from poleshim.multipoles.moves import POLE_KINDS, Move, natural_size, pole_errors
from poleshim.quality.harmonics import Harmonics, Term

LINEAR_RANGE = 0.05
"""A move, over the equivalent dipole's half gap r0/N, at which the second order is a few %."""

LINEAR_EXCITATION = 0.1
"""A larger error of a pole's current changes the main term, and the saturation, by several %."""

MOST_TERMS = 1000


@dataclass(frozen=True, eq=False)
class Assembly:
    """A magnet's bore with the perturbation coefficients of its poles: Halbach's, or those of
    a real pole. `model` says which."""

    bore: Bore
    coefficients: Coefficients
    model: str = IDEAL_MODEL

    def __post_init__(self) -> None:
        if self.count > MOST_TERMS:
            raise InputError(f"the last term, n = {self.count}, is past {MOST_TERMS}")

    @classmethod
    def of(cls, magnet: Magnet, bore: Bore, count: int | None = None) -> "Assembly":
        """With coefficients up to n = `count`: Halbach's if the magnet is only a bore."""
        if isinstance(magnet, Bore):
            return cls(bore, halbach_coefficients(bore.order, count))
        from poleshim.multipoles.real_poles import fem_coefficients

        model = f"first order, with the coefficients of {magnet.name or 'the magnet'} by FEM"
        return cls(bore, fem_coefficients(magnet, count), model)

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

    def harmonics(self, moves: Iterable[Move]) -> Harmonics:
        """What the `moves` add, about the nominal axis and over the nominal main term.

        The error is that of the coefficients, and leaves out the second order.
        """
        errors = pole_errors(self.bore, moves)
        self.check_small(errors)
        effect, error = self._effect(errors)
        normal, skew = Estimate(effect.real, error), Estimate(effect.imag, error)
        return self.bore.harmonics(self.coefficients.orders, normal, skew, self.model)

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


@public
def assembly_errors(
    magnet: Magnet, moves: Sequence[Move], radius: float | None = None, *, count: int | None = None
) -> Harmonics:
    """The harmonics that errors of poles, halves or quadrants make, to first order.

    Args:
        magnet: A `Bore`, for Halbach's coefficients of ideal poles; or a `Multipole`, whose own
            coefficients are then found by finite elements.
        moves: The errors.
        radius: The reference radius in metres; by default 2/3 of the bore radius.
        count: The last n; by default 16, or 4N.

    Returns:
        The `Harmonics` that the errors add, in units. b_N is the change of the strength.

    Example:
        >>> import poleshim
        >>> shifted = poleshim.Move("all", "dx", 20e-6)
        >>> found = poleshim.assembly_errors(poleshim.Bore(2, 0.03), [shifted], radius=0.02)
        >>> print(f"b1 = {found.normal_units.value[0]:.2f} units")
        b1 = -10.00 units
    """
    if not moves:
        raise InputError("no error is given", mend="Give one, such as --move 1:radial=50um")
    return Assembly.of(magnet, Bore.of(magnet, radius), count).harmonics(moves)
