"""Input that cannot be right, and its likely cause, which is usually a unit."""

import math
from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, doubt
from poleshim.materials import Material, Steel
from poleshim.shimming.measured_map import MeasuredMap

LONGEST = 50.0
"""Metres. No map of a magnet reaches as far."""

MOST_POLARISATION = 2.5
"""Tesla. Cobalt iron, the strongest of the steels, saturates at 2.4 T."""

STRONGEST = 50.0
"""Tesla. No magnet has held a steady field above this."""

STRONGEST_IN_IRON = 10.0
"""Tesla. The strongest superconducting cyclotrons have 9 T between their poles."""

USUAL = (5e-3, 3.0)
"""Tesla. A magnet whose iron shapes the field works within these."""

WEAKEST_IN_IRON = 3e-4
"""Tesla. The remanence of soft iron alone gives more."""

OVERDRIVEN = 1.4
"""Coils drive the gap's field to at most this many times the steel's saturation."""

OTHER_UNIT, OTHER_CURRENT = 3.0, 1.1
"""Fields that differ by the first factor are in different units: the nearest units differ by ten,
and three is about halfway there. No thin shim changes a field by the second factor."""

_MEANT = (("kG", 0.1), ("mT", 1e-3), ("gauss", 1e-4), ("microtesla", 1e-6))


def _level(measured: MeasuredMap) -> float:
    """The size of the field where it is strong, which neither a fringe nor a few spikes change."""
    return float(np.quantile(np.abs(measured.values), 0.9))


def check_field(measured: MeasuredMap, iron: Sequence[Material] | None) -> None:
    """Refuse or warn of a field that no magnet has. `iron` is that of the model's poles, as far as
    it is known, and None without a model."""
    field, modelled = _level(measured), iron is not None
    saturations = [m.saturation for m in iron or () if isinstance(m, Steel)]
    if field > USUAL[1]:
        meant = [unit for unit, size in _MEANT if 0.05 < field * size < USUAL[1]]
        cause = f"its field of {field:.4g} T is implausible between iron poles"
        hint = f": are the readings in {' or '.join(meant)}?" if meant else ""
        certain = field > (STRONGEST_IN_IRON if modelled else STRONGEST)
    elif field < USUAL[0]:
        cause = f"its field of {1e4 * field:.3g} G is implausibly weak for an iron magnet"
        hint = ": are the readings in a larger unit, such as T, or only differences?"
        certain = modelled and field < WEAKEST_IN_IRON
    elif saturations and field > OVERDRIVEN * max(saturations):
        cause = (
            f"its field of {field:.3g} T is implausible for the job's steel, which saturates at "
            f"{max(saturations):.3g} T"
        )
        hint, certain = ", and the steel", False
    else:
        return
    mend = f"Check the unit in the field's heading{hint}"
    doubt(InputError(cause, file=measured.source, mend=mend), certain=certain)


def check_like(measured: MeasuredMap, base: MeasuredMap) -> None:
    """Refuse or warn of a trial or later map of another component or level than the base map."""
    mine, theirs = measured.component, base.component
    if "B" in (mine, theirs):
        mine, theirs = (f"B{m.direction or ''}" for m in (measured, base))
    if "B" not in (mine, theirs) and mine != theirs:
        cause = f"its field is {mine}, and the base map's is {theirs}"
        raise InputError(cause, file=measured.source, mend='Choose one with component = "…"')
    ratio = _level(measured) / _level(base)
    if (factor := max(ratio, 1 / ratio)) > OTHER_CURRENT:
        cause = f"its field is {ratio:.3g} times that of {base.source}, which shims do not explain"
        mend = "Check the unit in the heading of each, and that the current was the same"
        doubt(InputError(cause, file=measured.source, mend=mend), certain=factor > OTHER_UNIT)


def check_target(wanted: float, measured: float) -> None:
    """Refuse a target whose level no shims could reach."""
    if not measured / OTHER_UNIT < wanted < measured * OTHER_UNIT:
        raise InputError(
            f"it asks for {wanted:.4g} T, and the map has {measured:.4g} T",
            place="target",
            mend="Check the unit of each, or set free_level = true if only the shape counts",
        )


def check_polarisation(polarisation: float) -> None:
    """Warn of a polarisation (T) that no steel has, and refuse twice as much."""
    if polarisation > MOST_POLARISATION:
        cause, mend = f"no steel reaches {polarisation:g} T", "Check its unit, which is tesla"
        error = InputError(cause, place="polarisation_T", mend=mend)
        doubt(error, certain=polarisation > 2 * MOST_POLARISATION)


def check_coordinates(measured: MeasuredMap) -> None:
    """Refuse or warn of coordinates that are plainly not in metres and radians."""
    for name, values in measured.coordinates.items():
        if not (found := (beyond_turns if name == "theta" else beyond_magnets)(values)):
            continue
        cause, certain = found
        mend = "Give coordinates in metres and radians"
        doubt(InputError(cause, file=measured.source, place=name, mend=mend), certain=certain)


def beyond_magnets(lengths: Floats) -> tuple[str, bool] | None:
    """If these lengths in metres are too long for a magnet: the cause, and that it is certain."""
    reach = np.abs(lengths[np.isfinite(lengths)]).max(initial=0)
    return (f"it reaches {reach:.4g} m, which no magnet does", True) if reach > LONGEST else None


def beyond_turns(angles: Floats) -> tuple[str, bool] | None:
    """If these radians look like degrees, because they pass two turns or one turn in round numbers:
    the cause, and whether it is certain."""
    reach = np.abs(given := angles[np.isfinite(angles)]).max(initial=0)
    if reach <= (1.1 if are_round(given) else 2.1) * math.tau:
        return None
    cause = f"it reaches {reach:.4g} radians, or {reach / math.tau:.2g} turns"
    return cause, are_round(given) or reach < 361


def are_round(numbers: Floats) -> bool:
    """Whether all are multiples of 0.05, as people choose degrees."""
    return np.allclose(numbers, np.round(20 * numbers) / 20, 0, 1e-6)
