"""Responses that are measured (West, Rev. Sci. Instrum. 1981), and mended by later maps."""

from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, warn
from poleshim.shimming.scatter import scatter_of
from poleshim.shimming.shims import listed

INDEPENDENT = 1e-6
"""Settings count as dependent if a singular value of theirs is under this share of the largest."""

NOISE_RANGE = 8.0
"""Noise alone spans fewer standard deviations than this, even over thousands of points."""


def unmixing(steps: Floats, needed: Flags, names: Sequence[str]) -> Floats:
    """The matrix (trials, shims) that turns the trials' changes of field into responses.

    `steps` (shims, trials) are the changes of thickness. More trials than shims are fitted by
    least squares. The response of every `needed` shim must follow from them.
    """
    inverse = np.linalg.pinv(steps, INDEPENDENT)
    unknown = needed & (np.abs(steps @ inverse - np.eye(len(steps))).max(axis=1) > 1e-4)
    if unknown.any():
        untried = unknown & ~steps.any(axis=1)
        shims = listed(names, untried if untried.any() else unknown)
        cause = f"their settings are not independent, and do not tell apart the shims {shims}"
        raise InputError(
            f"none of them changes the shims {shims}" if untried.any() else cause,
            place="trials",
            mend="Add a trial that changes each of these alone, or give them fixed = true",
        )
    return inverse


def warn_of_misfits(changes: Floats, steps: Floats, matrix: Floats, files: Sequence[str]) -> None:
    """Name the trials that changed nothing, and those that the others contradict."""
    missed = np.ptp(changes - matrix @ steps, axis=0)
    for file, seen, off, step in zip(files, np.ptp(changes, axis=0), missed, steps.T, strict=True):
        if seen == 0 and step.any():
            warn(f"{file} has the shape of the base map, though its shims differ")
        elif off > 0.2 * seen and step.any():
            warn(
                f"{file} misses the responses of all trials together by {off / seen:.0%} of its "
                "change: check its thicknesses, or take smaller steps"
            )


def noise_of(places: Floats, difference: Floats, given: float | None) -> float:
    """That of one reading: as `given`, or from the scatter of the `difference` of two maps."""
    return scatter_of(places, difference).noise / 2**0.5 if given is None else given


def warn_of_faint_trials(
    changes: Floats, places: Floats, noise: float | None, files: Sequence[str]
) -> None:
    """Name the trials whose change of the field's shape is lost in the noise."""
    for file, change in zip(files, changes.T, strict=True):
        reading = noise_of(places, change, noise)
        if (
            0 < np.ptp(change) < NOISE_RANGE * 2**0.5 * reading
            and change.std() < 2 * 2**0.5 * reading
        ):
            warn(
                f"{file} differs from the base map by little more than the noise of "
                f"{1e4 * reading:.2g} G, so its response is mostly noise. Try a thicker shim."
            )


def mend(matrix: Floats, step: Floats, change: Floats, noise: float, free_level: bool) -> None:
    """Change `matrix` least so that it gives the `change` of field that a `step` made (Broyden).

    A miss that the probe's `noise` explains teaches nothing. Nor does a miss of a level that is
    free: the current may have been changed.
    """
    miss = change - matrix @ step
    miss -= free_level * miss.mean()
    if step.any() and np.sqrt(np.mean(miss**2)) > 3 * noise:
        matrix += np.outer(miss, step / (step @ step))
