"""From a job to its shims."""

from collections.abc import Sequence

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError
from poleshim.shimming.correction import Correction
from poleshim.shimming.gauss_seidel import gauss_seidel
from poleshim.shimming.job import Job
from poleshim.shimming.matching import wanted_at
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.noise import condition, roughness, thickness_errors
from poleshim.shimming.optimum import BestChange, optimise
from poleshim.shimming.plausibility import check_target
from poleshim.shimming.problem import Fit, Limits
from poleshim.shimming.responses import Responses, responses_of
from poleshim.shimming.review import review
from poleshim.shimming.scatter import Scatter, scatter_of
from poleshim.shimming.shims import Ring, Shim


def correct(job: Job) -> Correction:
    """The thicknesses that bring the job's field nearest to its target, within every limit."""
    present = job.states[-1]
    for shim, thickness in zip(job.shims, present, strict=True):
        shim.choices(thickness, 0.0)  # limits that nothing meets are refused before any work
    responses = responses_of(job)
    measured, before = responses.map, responses.map.sizes
    target, reach = _target(job, measured), _reach(job, responses)
    limits = _limits(job, reach)
    field, held = float(np.abs(target).mean()), limits.high <= limits.low
    fit, free = _fit(job, responses, target, held, limits.low), limits.part(~held)
    history, change = np.empty(0), limits.low.copy()
    scatter = _scatter(job, responses, target, held, limits.low)
    if job.gauss_seidel:
        change[~held], history = _iterated(job, fit, free, responses.frame.places(measured), ~held)
        found = BestChange(change[~held], 0.0, 0.0)
    elif scatter.is_all and job.slack != 0 and np.abs(free.least).max() < 1e-12:
        change[~held] = 0.0
        found = BestChange(change[~held], 0.0, 0.0)
    else:
        share = None if job.noise is None else job.noise / field
        heavy = scatter.noise / field if scatter.is_heavy and job.slack != 0 else 0.0
        found = optimise(fit, free, job.slack, share, job.time_limit, measured.places, heavy)
        change[~held] = found.change
    new = np.where(change == 0, present, (present + change).round(12)) + 0.0
    after = before + responses.matrix @ (new - present)
    known = scatter.freedom > 0
    noise = scatter.noise if known else roughness(measured.places, after - target)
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
        limits=tuple(map(Shim.limit_at, job.shims, new, present, reach)),
        frame=responses.frame,
    )
    review(correction, scatter)
    return correction


def _weights(measured: MeasuredMap) -> Floats:
    weights = np.ones(len(measured)) if measured.weights is None else measured.weights
    return weights / weights.max()


def _target(job: Job, measured: MeasuredMap) -> Floats:
    """The wanted size of the field at each point; near the map's level, if that is free."""
    sizes = measured.sizes
    if isinstance(job.target, MeasuredMap):
        target = wanted_at(job.target, measured)
    elif sizes.min() <= 0:
        raise InputError(
            f"the field changes sign, at {measured.named(np.flatnonzero(sizes <= 0), 2)}",
            file=measured.source,
            mend="Choose the [region] that should be uniform",
        )
    else:
        target = np.full(len(sizes), abs(job.target or (sizes.max() + sizes.min()) / 2))
    wanted, level = float(np.abs(target).mean()), float(np.abs(sizes).mean())
    if not job.has_free_level:
        check_target(wanted, level)
    return target * (level / wanted if job.free_level else 1.0)


def _scatter(job: Job, responses: Responses, target: Floats, held: Flags, given: Floats) -> Scatter:
    """Of the map, in tesla and without weights, against the shims that are not `held`."""
    measured, matrix = responses.map, responses.matrix
    error = measured.sizes + matrix @ np.where(held, given, 0.0) - target
    level, free = target if job.has_free_level else None, matrix[:, ~held] if held.any() else matrix
    return scatter_of(measured.places, error, level, free, job.noise)


def _reach(job: Job, responses: Responses) -> Floats:
    """Without a bound, a shim may change by half of the half gap, or with trials, until it changes
    the field by half somewhere."""
    if job.model:
        return np.full(len(job.shims), job.model.half_gap / 2)
    effects = np.abs(responses.matrix).max(axis=0) / np.abs(responses.map.values).mean()
    return 0.5 / np.maximum(effects, 0.5)


def _limits(job: Job, reach: Floats) -> Limits:
    """Of the changes."""
    present = job.states[-1]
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
    job: Job, fit: Fit, limits: Limits, places: Floats, free: Flags
) -> tuple[Floats, Floats]:
    shims = [shim for shim, is_free in zip(job.shims, free, strict=True) if is_free]
    centres = [(*shim.shape.centre, 0.0) for shim in shims if shim.shape]
    if not shims or len(centres) < len(shims) or limits.stocked.any():
        raise InputError(
            "it needs free shims that have a place, and it cannot keep to stock sizes",
            place="gauss_seidel",
            mend="Give each shim a ring or a strip and no step, or leave gauss_seidel out",
        )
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
