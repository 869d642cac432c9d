"""The bundled steels: smooth fits to the curves of FEMM 4.2's material library (David Meeker).

Each polarisation is a knee and two later rises,

    J(H) = J0 x / (1 + x^n0)^(1/n0) + Σ Jk / (1 + (Hk/H)^nk),   x = H/H0

and is within 2 % of its source in B above 0.5 T. A delivered steel differs by more.
"""

from functools import cache

import numpy as np

from poleshim.errors import InputError, suggest
from poleshim.materials.laws import Steel
from poleshim.units import MU0

_FITS = {
    "1010": [(1.17, 445.2, 2.693), (0.3006, 614.8, 3.713), (0.6174, 8697, 1.263)],
    "pure-iron": [(1.449, 88.56, 3.111), (0.2724, 1018, 1.742), (0.4505, 12730, 1.184)],
    "silicon-steel": [(0.5154, 245, 3.039), (0.8988, 56.85, 2.98), (0.6047, 6016, 1.161)],
    "cobalt-iron": [(1.535, 518.3, 4.0), (0.4416, 161.1, 2.785), (0.2968, 2644, 1.194)],
}
"""(J in T, H in A/m, n) of each term. The sources are the library's entries 1010 Steel, Pure Iron,
M-19 Steel and Hiperco-50."""

_ALIASES = {
    "aisi1010": "1010",
    "1010steel": "1010",
    "iron": "pure-iron",
    "silicon": "silicon-steel",
    "m19": "silicon-steel",
    "hiperco50": "cobalt-iron",
    **{name.replace("-", ""): name for name in _FITS},
}

STEEL_NAMES = tuple(_FITS)

_FITTED_UP_TO = 3e5
"""A/m. The sources end about here."""


def bundled_name(name: str) -> str | None:
    """The bundled steel that `name` stands for, whatever its case, spaces and hyphens."""
    return _ALIASES.get("".join(filter(str.isalnum, name.casefold())))


def bundled_steel(name: str) -> Steel:
    """One of `1010`, `pure-iron`, `silicon-steel` (M-19) and `cobalt-iron` (Hiperco 50)."""
    known = bundled_name(name)
    if known is None:
        raise InputError(f"'{name}' is not a bundled steel", mend=suggest(name, STEEL_NAMES))
    return _steel(known)


@cache
def _steel(name: str) -> Steel:
    h = np.geomspace(0.5, _FITTED_UP_TO, 160)
    (height, knee, sharpness), *rises = _FITS[name]
    j = height / (1 + (knee / h) ** sharpness) ** (1 / sharpness)
    j += sum(rise / (1 + (middle / h) ** steepness) for rise, middle, steepness in rises)
    return Steel(j + MU0 * h, h, name=name)
