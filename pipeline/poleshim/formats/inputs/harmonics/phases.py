"""Harmonics that are given as amplitudes and phases.

Laboratories agree on neither the zero nor the sense of a phase, and some give the angle by which a
multipole is turned, which is the phase over n. Only what holds in all of these is taken.
"""

import numpy as np

from poleshim.arrays import Floats, Ints
from poleshim.errors import InputError
from poleshim.formats.base.accounts import Omission

LEVEL = np.radians(2)
"""A main term whose phase is this near to 0 or 180° is that of a normal magnet."""

_STATE = (
    "Give the columns b and a, or state the convention above the table: # b + i a = C exp(i phase)"
)


def normal_and_skew(
    amplitudes: Floats, phases: Floats, orders: Ints, main: int, sign: int | None
) -> tuple[Floats, Floats, list[Omission]]:
    """b and a of b + i a = C exp(± i phase). Without a stated `sign`, a is NaN unless it is 0."""
    if (amplitudes < 0).any():
        raise InputError(
            "it has phases, but a negative amplitude", mend="Head the columns for what they hold"
        )
    phases = np.where(amplitudes == 0, 0.0, phases)
    if (lacking := np.isnan(phases) & ~np.isnan(amplitudes)).any():
        raise InputError(f"n = {orders[lacking][0]} has no phase", mend="Fill it in")
    normal, skew = (amplitudes * np.round(part(phases), 12) for part in (np.cos, np.sin))
    if sign is not None:
        return normal, sign * skew, []
    own = phases[orders == main]
    if not len(own) or not abs(np.sin(own[0])) < LEVEL:
        raise InputError(
            "without a main term at a phase of 0 or 180°, the zero of its phases is not known",
            mend=_STATE,
        )
    turned = np.nan_to_num(np.abs(phases * orders))[orders != main]
    if turned.any() and (turned <= 2 * np.pi * (1 + 1e-9)).all():
        raise InputError(
            "no phase is over 360°/n, so they may be the angles by which the multipoles are turned",
            mend=_STATE,
        )
    unsure = np.nan_to_num(skew) != 0
    names = ", ".join(f"a{n}" for n in orders[unsure])
    why = f"the sense of the phase, and so their sign, is not known. {_STATE}"
    return normal, np.where(unsure, np.nan, skew), [Omission(names, why)] if names else []
