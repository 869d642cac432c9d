"""What each shim does to the field at a job's points: by its model, or measured by its trials.

Trials are the method of West (Rev. Sci. Instrum. 1981). Either kind of response is then mended by
the maps that were taken after earlier passes.
"""

from dataclasses import dataclass, replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located, warn
from poleshim.shimming.job import Job
from poleshim.shimming.matching import on_shared_points
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.models import KernelModel
from poleshim.shimming.noise import scatter_of
from poleshim.shimming.placement import Frame, check_clearance, check_place, checked_frame, frame_of
from poleshim.shimming.plausibility import check_field
from poleshim.shimming.shims import listed

INDEPENDENT = 1e-6
"""The trials' settings are dependent if a singular value of theirs is under this share of the
largest. No thickness is known to six digits."""

CONTRADICTED = 0.2
"""A trial is warned of if the responses of all trials together miss this share of its change.
Less may be the non-linearity of a shim of usual thickness."""

NOISE_RANGE = 8.0
"""Noise alone spans fewer standard deviations than this, even over thousands of points."""


@dataclass(frozen=True, eq=False)
class Responses:
    """The latest `map`, and in `matrix`, what a metre of each shim (columns) adds to its field.

    With trials, `mixture` gives the multiple of each trial that a change of the shims amounts to.
    """

    map: MeasuredMap
    matrix: Floats
    mixture: Floats | None
    frame: Frame

    def noise_gain(self, change: Floats) -> float:
        """How many times a reading's noise is in the field that is predicted for a change."""
        if self.mixture is None:
            return 1.0
        shares = self.mixture @ change
        return float(np.hypot(1 - shares.sum(), np.linalg.norm(shares)))


def responses_of(job: Job) -> Responses:
    """The responses by the job's model or trials, mended by its later measurements."""
    maps, states = [entry.map for entry in (*job.measurements, *job.trials)], job.states
    base, sizes = on_shared_points(_weighted(job), maps)
    if len(base) < 2:
        raise InputError("fewer than two points are left to fit", file=base.source)
    if model := job.model:
        frame, mixture = checked_frame(base, job.shims, model.gap_axis, model.half_gap), None
        check_field(base, model.materials)
        if isinstance(model, KernelModel):
            check_clearance(base, frame, model.half_gap)
        check_place(base, frame, job.shims, model.half_gap)
        matrix = model.responses(job.shims, base)
    else:
        check_field(base, None)
        steps = np.array([job.settings(trial, states[0]) - states[0] for trial in job.trials]).T
        frame, mixture = frame_of(base), _mixture(job, steps)
        changes = sizes[len(states) :] - sizes[0]
        matrix = changes.T @ mixture
        for trial, step, change in zip(job.trials, steps.T, changes, strict=True):
            if step.any():
                _check_trial(trial.map.source, change, matrix @ step, base.places, job.noise)
    floor = 1e-6 * float(np.abs(sizes[0]).mean())  # even a map without noise has its rounding
    for step, change in zip(np.diff(states, axis=0), np.diff(sizes, axis=0), strict=False):
        # Broyden's update: change the responses least so that they give what the step did. A miss
        # that noise explains teaches nothing, nor does one of a level that the current may set.
        miss = change - matrix @ step
        noise = job.noise or max(scatter_of(base.places, miss).noise / 2**0.5, floor)
        miss -= job.has_free_level * miss.mean()
        if step.any() and np.sqrt(np.mean(miss**2)) > 3 * noise:
            matrix += np.outer(miss, step / (step @ step))
    latest = replace(base, values=base.sign * sizes[len(states) - 1])
    return Responses(latest, matrix, mixture, frame)


def _weighted(job: Job) -> MeasuredMap:
    """The base map's points that have a weight."""
    weights = np.ones(len(job.map)) if job.map.weights is None else job.map.weights.copy()
    for number, (window, weight) in enumerate(job.weights, 1):
        with located(place=f"weights entry {number}"):
            job.map.within(window)
        weights[job.map.inside(window)] *= weight
    if not ((weights >= 0) & (weights < np.inf)).all() or not weights.any():
        raise InputError("the weights are blank, negative or all zero", place="weights")
    return replace(job.map, weights=weights).taken(weights > 0)


def _mixture(job: Job, steps: Floats) -> Floats:
    """The matrix (trials, shims) that turns the trials' changes of field into responses.

    `steps` (shims, trials) are the changes of thickness. More trials than shims are fitted by
    least squares. The response of every shim that is not fixed must follow from them.
    """
    inverse = np.linalg.pinv(steps, INDEPENDENT)
    unknown = np.abs(steps @ inverse - np.eye(len(steps))).max(axis=1) > 1e-4
    unknown &= [not shim.fixed for shim in job.shims]
    if (untried := unknown & ~steps.any(axis=1)).any():
        cause = f"none of them changes the shims {listed(job.names, untried)}"
    elif unknown.any():
        shims = listed(job.names, unknown)
        cause = f"their settings are not independent, and do not tell apart the shims {shims}"
    else:
        return inverse
    mend = "Add a trial that changes each of these alone, or give them fixed = true"
    raise InputError(cause, place="trials", mend=mend)


def _check_trial(
    source: str, change: Floats, predicted: Floats, places: Floats, noise: float | None
) -> None:
    """Warn of a trial that changed nothing, that the others contradict, or that noise drowns.

    The `noise` is that of one reading, and a difference of two maps has √2 times as much.
    """
    seen, missed = np.ptp(change), np.ptp(change - predicted)
    if seen == 0:
        warn(f"{source} has the shape of the base map, though its shims differ")
    elif missed > CONTRADICTED * seen:
        warn(
            f"{source} misses the responses of all trials together by {missed / seen:.0%} of its "
            "change: check its thicknesses, or take smaller steps"
        )
    scatter = scatter_of(places, change).noise if noise is None else 2**0.5 * noise
    if 0 < seen < NOISE_RANGE * scatter and change.std() < 2 * scatter:
        warn(
            f"{source} differs from the base map by little more than the noise of "
            f"{1e4 * scatter / 2**0.5:.2g} G, so its response is mostly noise. Try a thicker shim."
        )
