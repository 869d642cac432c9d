"""From measured harmonics to the moves of the poles that cancel them.

It is a least-squares fit, weighted by the measurement's errors. Of the moves that fit equally well
it takes the smallest, counting a shift over the bore radius like a rotation or an excitation error.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.multipoles.assembly import Assembly
from poleshim.multipoles.bore import Bore, Magnet, Terms
from poleshim.multipoles.moves import Freedom, Move, check_distinct, natural_size, pole_errors
from poleshim.quality.harmonics import Term
from poleshim.rounding import brief

USUAL_FREEDOMS = (Freedom("poles", "radial"), Freedom("poles", "azimuthal"))

USUAL_NOISE = 0.1
"""Units: the standard error of a term, unless it comes with a larger one."""

RESOLUTION = 2e-3
"""A pattern of moves is determined if the noise leaves it uncertain by less than this share of
r0/N, or if the measurement shows it by more than `SIGNIFICANT` standard errors."""

SIGNIFICANT = 3.0


@dataclass(frozen=True, eq=False)
class Alignment:
    """The moves of the poles that cancel measured harmonics.

    Attributes:
        assembly: The magnet's `bore`, with the coefficients that were used.
        moves: What to do, each as a `Move`.
        errors: The standard error that the noise gives each move.
        determined: For each move, the share of a true error of that one kind that the fit would
            put in its own place: 1 if the data fix it.
        undetermined: Each row is a pattern of the moves, in bore radii, radians and shares, that
            the data cannot see. Any amount of it may be present.
        used: The measured terms that were fitted.
        residual: What remains of each of them, in units.
        ignored: The terms that no move explains.
    """

    assembly: Assembly
    moves: list[Move]
    errors: Floats
    determined: Floats
    undetermined: Floats
    used: list[Term]
    residual: Floats
    ignored: list[Term]

    def __repr__(self) -> str:
        return brief(self, moves=len(self.moves), undetermined=len(self.undetermined))


@public
def cancelling_moves(
    magnet: Magnet,
    measured: Terms,
    radius: float | None = None,
    *,
    free: Sequence[Freedom] = (),
    noise: float = USUAL_NOISE,
) -> Alignment:
    """The smallest moves of the poles that cancel measured harmonics.

    The main term and the allowed b_n are ignored: the current and the poles' shape set them.

    Args:
        magnet: A `Bore`, for Halbach's coefficients of ideal poles; or a `Multipole`, whose own
            coefficients are then found by finite elements.
        measured: The magnet's `Harmonics`, or units by name, such as `{"b3": 2.1}`.
        radius: The reference radius in metres. By default it is that of the `Harmonics`, or else
            2/3 of the bore radius.
        free: What may move; by default each pole, radially and azimuthally.
        noise: The standard error, in units, of terms that do not come with a larger one.

    Returns:
        The `Alignment`, with the moves and what the data cannot determine.

    Example:
        >>> import poleshim
        >>> free = [poleshim.Freedom("magnet", "dx")]
        >>> found = poleshim.cancelling_moves(poleshim.Bore(2, 0.03), {"b1": 10}, free=free)
        >>> print(f"{1e6 * found.moves[0].size:.1f} um")
        20.0 um
    """
    bore, freedoms = Bore.of(magnet, radius, measured), free or USUAL_FREEDOMS
    measured = bore.terms(measured)
    check_distinct(freedoms)
    if not 1e-6 <= noise < 1e4:
        raise InputError(f"the noise of {noise:g} units is not between 1e-6 and 1e4")
    ignored = [term for term in measured if bore.is_allowed(term.n) and not term.skew]
    used = [replace(t, error=max(t.error or 0, noise)) for t in measured if t not in ignored]
    if not used:
        raise InputError(
            "only terms that a perfect magnet has are given, which no move of a pole explains",
            mend="Cancel these with `poleshim multipole trim`",
        )
    assembly = Assembly.of(magnet, bore, max(term.n for term in measured))
    moves = [move for freedom in freedoms for move in freedom.moves(bore.order)]
    sizes = np.array([natural_size(move.kind, bore) for move in moves])
    values, sigma = np.array([(term.value, term.error) for term in used]).T
    matrix = assembly.responses(moves, used) * sizes
    left, gains, right = np.linalg.svd(matrix / sigma[:, None], full_matrices=False)
    signal = left.T @ (values / sigma)
    seen = (gains * RESOLUTION > bore.order) | (np.abs(signal) > SIGNIFICANT)
    seen &= gains > max(1e-9 * gains.max(), _blur(assembly, used, sigma), bore.order)
    inverse = right[seen].T / gains[seen]
    best = -inverse @ signal[seen]
    best[np.abs(best) < 1e-10 * np.abs(best).max()] = 0
    found = [replace(m, size=float(size)) for m, size in zip(moves, best * sizes, strict=True)]
    assembly.check_small(pole_errors(bore, found))
    return Alignment(
        assembly,
        found,
        np.linalg.norm(inverse, axis=1) * sizes,
        (right[seen] ** 2).sum(axis=0),
        _patterns(right[seen]),
        used,
        np.round(values + matrix @ best, 9) + 0.0,
        ignored,
    )


def _blur(assembly: Assembly, terms: Sequence[Term], sigma: Floats) -> float:
    """The gain that the errors of the coefficients alone could give a pattern."""
    orders = np.array([term.n for term in terms])
    levers = np.abs(assembly.bore.levers(orders)[:, 0])
    return float(
        (levers * assembly.coefficients.scaled.error.max(axis=0)[orders - 1] / sigma).max()
    )


def _patterns(seen: Floats) -> Floats:
    """Rows that span what is orthogonal to the `seen` rows, each with as many zeros as may be."""
    from scipy.linalg import null_space, qr  # slow to import

    unseen = null_space(seen).T if len(seen) else np.eye(seen.shape[1])
    if not len(unseen):
        return unseen
    leading = np.sort(qr(unseen, pivoting=True)[2][: len(unseen)])
    rows = np.linalg.solve(unseen[:, leading], unseen)
    return np.round(rows / np.abs(rows).max(axis=1, keepdims=True), 6) + 0.0
