"""From a job to its shims."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from poleshim.analytic.lambertson import THIN
from poleshim.arrays import Flags, Floats
from poleshim.errors import ComputationError, InputError, warn
from poleshim.shimming.correction import Correction
from poleshim.shimming.field_map import FieldMap
from poleshim.shimming.gauss_seidel import gauss_seidel
from poleshim.shimming.job import Job
from poleshim.shimming.matching import wanted_at
from poleshim.shimming.models import gap_places
from poleshim.shimming.noise import condition, roughness, thickness_errors
from poleshim.shimming.optimum import Optimum, optimise
from poleshim.shimming.problem import Fit, Limits
from poleshim.shimming.responses import Responses, responses_of
from poleshim.shimming.shims import Ring, Shim, listed


def correct(job: Job) -> Correction:
    """The thicknesses that bring the job's field nearest to its target, within every limit."""
    present = job.states[-1]
    for shim, thickness in zip(job.shims, present, strict=True):
        shim.choices(thickness, 0.0)  # limits that nothing meets are refused before any work
    responses = responses_of(job)
    measured, before = responses.map, responses.map.sizes
    target, limits = _target(job, measured), _limits(job, responses)
    field, held = float(np.abs(target).mean()), limits.high <= limits.low
    fit, free = _fit(job, responses, target, held, limits.low), limits.part(~held)
    history, change = np.empty(0), limits.low.copy()
    if job.gauss_seidel:
        change[~held], history = _iterated(job, fit, free, measured, ~held)
        found = Optimum(change[~held], 0.0, 0.0)
    else:
        share = None if job.noise is None else job.noise / field
        found = optimise(fit, free, job.slack, share, job.time_limit, measured.places)
        change[~held] = found.change
    new = np.where(change == 0, present, (present + change).round(12)) + 0.0
    after = before + responses.matrix @ (new - present)
    noise = roughness(measured.places, after - target) if job.noise is None else job.noise
    field_error, errors = noise * responses.noise_gain(change), np.zeros(len(change))
    moving = (found.change > free.low) & (found.change < free.high) & (found.change != 0)
    errors[~held] = thickness_errors(fit, free, moving, field_error / field)
    wanted = [
        target * (1 + fit.best_level(_weights(measured) * (sizes - target) / field))
        for sizes in (before, after)
    ]
    correction = Correction(
        *(job, measured, present, new, errors, before, after, wanted[0], wanted[1]),
        noise=noise,
        field_error=field_error,
        condition=condition(fit),
        gap=found.gap,
        history=field * history,
    )
    _review(correction)
    return correction


def _weights(measured: FieldMap) -> Floats:
    weights = np.ones(len(measured)) if measured.weights is None else measured.weights
    return weights / weights.max()


def _target(job: Job, measured: FieldMap) -> Floats:
    sizes = measured.sizes
    if isinstance(job.target, FieldMap):
        return wanted_at(job.target, measured)
    if sizes.min() <= 0:
        raise InputError(
            f"the field changes sign, at {measured.named(np.flatnonzero(sizes <= 0), 2)}",
            file=measured.source,
            mend="Choose the [region] that should be uniform",
        )
    return np.full(len(sizes), abs(job.target or (sizes.max() + sizes.min()) / 2))


def _limits(job: Job, responses: Responses) -> Limits:
    """Of the changes. Without a bound, a shim may change by half of the half gap, or with trials,
    until it changes the field by half somewhere."""
    present, matrix = job.states[-1], responses.matrix
    if job.model:
        reach = np.full(len(present), job.model.half_gap / 2)
    else:
        effects = np.abs(matrix).max(axis=0) / np.abs(responses.map.values).mean()
        reach = 0.5 / np.maximum(effects, 0.5)
    ends = np.array([s.choices(t, r) for s, t, r in zip(job.shims, present, reach, strict=True)])
    changes = ends.T - present
    changes[np.abs(changes) < 1e-13] = 0.0
    return Limits(changes[0], changes[1], np.array([shim.step for shim in job.shims]))


def _fit(job: Job, responses: Responses, target: Floats, held: Flags, given: Floats) -> Fit:
    """Of the shims that are not `held` to their `given` changes."""
    scale = _weights(responses.map) / np.abs(target).mean()
    sizes = responses.map.sizes + responses.matrix @ np.where(held, given, 0.0)
    matrix = responses.matrix.compress(~held, axis=1)
    matrix *= scale[:, None]
    placed = all(shim.shape for shim in job.shims)
    areas = np.array([shim.shape.area if shim.shape and placed else 1.0 for shim in job.shims])
    areas *= [2 if shim.pole == "both" else 1 for shim in job.shims]
    level = scale * target if job.has_free_level else None
    return Fit(matrix, scale * (sizes - target), level, areas[~held], job.objective)


def _iterated(
    job: Job, fit: Fit, limits: Limits, measured: FieldMap, free: Flags
) -> tuple[Floats, Floats]:
    shims = [shim for shim, is_free in zip(job.shims, free, strict=True) if is_free]
    centres = [(*shim.shape.centre, 0.0) for shim in shims if shim.shape]
    if not shims or len(centres) < len(shims) or limits.stocked.any():
        raise InputError(
            "it needs free shims that have a place, and it cannot keep to stock sizes",
            place="gauss_seidel",
            mend="Give each shim a ring or a strip and no step, or leave gauss_seidel out",
        )
    places = gap_places(measured, job.model.gap_axis if job.model else None)
    rows = [_above(shim, centre, places) for shim, centre in zip(shims, centres, strict=True)]
    if len(set(rows)) < len(rows):
        raise InputError(
            "two shims have their centres at one point of the map",
            place="gauss_seidel",
            mend="Measure above each shim's centre, or leave gauss_seidel out",
        )
    return gauss_seidel(fit.matrix[rows], fit.levelled(fit.error)[rows], limits, job.gauss_seidel)


def _above(shim: Shim, centre: Sequence[float], places: Floats) -> int:
    """The point nearest to a shim's centre; for a whole ring, to its middle radius."""
    offsets = places - centre
    if isinstance(shim.shape, Ring) and shim.shape.count == 1:
        offsets = np.c_[np.hypot(*places[:, :2].T) - np.hypot(centre[0], centre[1]), places[:, 2]]
    return int(np.linalg.norm(offsets, axis=1).argmin())


def _review(correction: Correction) -> None:
    """Refuse an answer that cannot be built, and warn of one that is in doubt."""
    job, change = correction.job, correction.new - correction.present
    named = partial(listed, job.names)
    if job.model:
        half_gap = job.model.half_gap
        if (closing := correction.new >= half_gap).any():
            raise ComputationError(f"{named(closing)} would close the gap. Lower their max.")
        depth = np.maximum(np.abs(correction.new), np.abs(correction.present))
        if (thick := (change != 0) & (np.maximum(depth, np.abs(change)) > THIN * half_gap)).any():
            warn(
                f"too thick for the linear model, at over {THIN:g} half gaps: {named(thick)}. "
                "Expect to need another pass after measuring."
            )
    if correction.gap:
        warn(
            f"the search for stock sizes stopped early: the optimum may be up to "
            f"{correction.gap:.1%} lower. A larger time_limit lets it go on."
        )
    if (doubtful := correction.thickness_error > np.abs(change)).any() and job.noise:
        warn(f"the probe's noise could account for the whole change of {named(doubtful)}")
    if correction.deviation_after > 1.001 * correction.deviation_before:
        warn("the worst point is predicted to get worse: check the limits and the weights")
