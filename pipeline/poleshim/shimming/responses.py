"""A job's maps and responses, brought to one set of points."""

from dataclasses import dataclass, replace

import numpy as np

from poleshim.arrays import Floats
from poleshim.errors import InputError, located
from poleshim.shimming.coverage import check_clearance, check_place
from poleshim.shimming.frame import Frame, frame_of
from poleshim.shimming.job import Job
from poleshim.shimming.matching import on_shared_points
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.models import KernelModel, suited_frame
from poleshim.shimming.plausibility import check_field
from poleshim.shimming.trials import mend, noise_of, unmixing, warn_of_faint_trials, warn_of_misfits


@dataclass(frozen=True, eq=False)
class Responses:
    """The latest `map`, with its weights, and what a metre of each shim (columns) adds to its size.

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
    """From the job's model or trials, mended by its later measurements."""
    maps, states = [entry.map for entry in (*job.measurements, *job.trials)], job.states
    base, sizes = on_shared_points(_weighted(job), maps)
    if len(base) < 2:
        raise InputError("fewer than two points are left to fit", file=base.source)
    mixture, frame = None, frame_of(base)
    if job.model:
        frame = suited_frame(job.shims, base, job.model)
        check_field(base, job.model.materials)
        if isinstance(job.model, KernelModel):
            check_clearance(base, frame, job.model.half_gap)
        check_place(base, frame, job.shims, job.model.half_gap)
        matrix = job.model.responses(job.shims, base)
    else:
        check_field(base, None)
        steps = np.array([job.settings(trial, states[0]) - states[0] for trial in job.trials]).T
        needed = np.array([not shim.fixed for shim in job.shims])
        mixture, changes = unmixing(steps, needed, job.names), (sizes[len(states) :] - sizes[0]).T
        matrix = changes @ mixture
        files = [trial.map.source for trial in job.trials]
        warn_of_misfits(changes, steps, matrix, files)
        stepped = steps.any(axis=0)
        warn_of_faint_trials(changes * stepped, base.places, job.noise, files)
    floor = 1e-6 * float(np.abs(sizes[0]).mean())
    for k in range(1, len(states)):
        step, change = states[k] - states[k - 1], sizes[k] - sizes[k - 1]
        noise = job.noise or max(noise_of(base.places, change - matrix @ step, None), floor)
        mend(matrix, step, change, noise, job.has_free_level)
    latest = replace(base, values=base.sign * sizes[len(states) - 1])
    return Responses(latest, matrix, mixture, frame)


def _weighted(job: Job) -> MeasuredMap:
    """The base map's points that have a weight."""
    weights = np.ones(len(job.map)) if job.map.weights is None else job.map.weights.copy()
    for number, (window, weight) in enumerate(job.weights, 1):
        with located(place=f"weights entry {number}"):
            job.map.within(window)
        weights[job.map.inside(window)] *= weight
    if not (weights >= 0).all() or not weights.any():
        raise InputError("the weights are blank, negative or all zero", place="weights")
    return replace(job.map, weights=weights).taken(weights > 0)
