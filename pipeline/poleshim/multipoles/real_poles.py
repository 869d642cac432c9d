"""Halbach's coefficients for a real magnet, by finite elements: finite poles, saturating steel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poleshim.analytic.halbach import PHASES, Coefficients
from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.solution import Solution
from poleshim.fem.solver import Goal, Solver
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import HarmonicCircle, perfect_sector
from poleshim.multipoles.moves import POLE_KINDS, Move, natural_size
from poleshim.quality.harmonics import UNITS
from poleshim.templates.multipole import Multipole

STEP = 1e-5
"""N ε of the differences."""

MESHES = ((3e-3, 0.5), (1e-3, 0.7))
"""The tolerance and the fineness of two independent meshes."""

SAFETY = 2.0
"""The error is this times the largest difference between the meshes among neighbouring terms:
for one term alone, the two meshes may agree by chance."""

FLOOR = 2e-4
"""The error is at least this share of the largest coefficient of its kind, which is about how
well the meshes give Halbach's own coefficients (results/multipole-theory.csv)."""


@public
def fem_coefficients(magnet: Multipole, count: int | None = None) -> Coefficients:
    """The perturbation coefficients of a real magnet, at its own current, by finite elements.

    They are shape derivatives of the whole magnet: a pole takes its coil and its part of the yoke
    along, and the current is held.

    Args:
        magnet: With its finite poles and its steel.
        count: The last n; by default 16, or 4N.

    Returns:
        The `Coefficients`, laid out as those of `halbach_coefficients`.

    Example:
        >>> import poleshim
        >>> dipole = poleshim.Multipole(order=1, bore_radius=0.03, material=poleshim.IDEAL_IRON)
        >>> print(f"j_1 = {poleshim.fem_coefficients(dipole, 4).scaled.value[0, 0]:.2f}")
        j_1 = 0.50
    """
    return coefficient_sweep(magnet, [1.0], count)[0]


def coefficient_sweep(
    magnet: Multipole, scales: Sequence[float], count: int | None = None
) -> list[Coefficients]:
    """As `fem_coefficients`, at several multiples of the magnet's current."""
    if not magnet.current or not all(scales):
        raise InputError("without a current there are no harmonics", place="ampere_turns")
    whole, order = replace(perfect_sector(magnet), extent="whole"), magnet.order
    case, bore = whole.case(), Bore(order, magnet.bore_radius)
    bore = replace(bore, reference=bore.radius * 0.75 ** (1 / order))
    probe = HarmonicCircle.of(
        case, bore, range(1, 1 + (max(16, 4 * order) if count is None else count))
    )
    coarse, fine = (
        _derivatives(whole, probe, Solver(case, Goal(probe.points, bar), fineness=f).sweep(scales))
        for bar, f in MESHES
    )
    gaps = np.pad(np.abs(fine - coarse), ((0, 0), (0, 0), (2, 2)))
    nearby = np.lib.stride_tricks.sliding_window_view(gaps, 5, axis=2).max(axis=3)
    errors = SAFETY * nearby + FLOOR * np.abs(fine).max(axis=2, keepdims=True)
    return [Coefficients(order, Estimate(*pair)) for pair in zip(fine, errors, strict=True)]


def _derivatives(magnet: Multipole, probe: HarmonicCircle, solutions: Sequence[Solution]) -> Floats:
    """For each solution, the scaled coefficients."""
    bore, step = probe.bore, STEP / magnet.order
    moves = [Move("1", kind, step * natural_size(kind, bore)) for kind in POLE_KINDS]
    cases = [magnet.perturbed(move.errors(bore)) for move in moves]
    levers = np.outer(PHASES, bore.levers(probe.orders)[:, 0]) * step / UNITS
    found = []
    for solution in solutions:
        state = Linearised.of(solution)
        main = probe.tesla(state.b, bore.reference)[1]
        changes = [probe.tesla(state.change(case), bore.reference)[0] for case in cases]
        found.append((np.array(changes) / main / levers).real)
    return np.array(found)
