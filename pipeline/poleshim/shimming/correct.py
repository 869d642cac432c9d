"""From a job to its shims."""

from itertools import compress

import numpy as np

from poleshim.arguments import public
from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.shimming.correction import Correction, review
from poleshim.shimming.gauss_seidel import gauss_seidel
from poleshim.shimming.job import Job, screened_job
from poleshim.shimming.matching import wanted_at
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.noise import condition, roughness, scatter_of, thickness_errors
from poleshim.shimming.optimum import optimise
from poleshim.shimming.plausibility import check_target
from poleshim.shimming.problem import Fit, Limits
from poleshim.shimming.responses import Responses, responses_of
from poleshim.shimming.shims import Shim


@public
def correct(job: Job) -> Correction:
    """The thicknesses that bring a measured field nearest to its target, within every limit.

    Faults of the maps, and doubts about the answer, are raised as `PoleshimWarning`s.

    Args:
        job: The maps, the shims and the target, from `read_job` or built as a `Job`.

    Returns:
        A `Correction`, with each shim's new `thickness` in metres and the predicted field.
        `report_of` makes the workshop's list and the pictures from it.

    Raises:
        InputError: If a map cannot be right, or no thickness meets a shim's limits.
        ComputationError: If the fit fails, or a shim would close the gap.

    Example:
        >>> import poleshim
        >>> import numpy as np
        >>> r = np.linspace(0, 0.1, 21)  # 1.2 T sags by 20 G towards the rim of a round pole
        >>> measured = poleshim.MeasuredMap({"r": r}, 1.2 - 20e-4 * (r / 0.1) ** 4)
        >>> rim = poleshim.Shim("rim", poleshim.Ring(0.1, 0.15), least=0, most=1e-3, step=5e-5)
        >>> job = poleshim.Job(measured, [rim], poleshim.KernelModel(0.05, "1010"))
        >>> answer = poleshim.correct(job)
        >>> answer.thickness
        {'rim': 0.00015}
        >>> print(f"±{answer.spread_before:.1e}, then ±{answer.spread_after:.1e}")
        ±8.3e-04, then ±1.3e-04
    """
    job = screened_job(job)
    present = job.states[-1]
    _limits(job, np.zeros(len(present)))  # limits that nothing meets are refused before any work
    responses = responses_of(job)
    measured, before = responses.map, responses.map.sizes
    target, reach = _target(job, measured), _reach(job, responses)
    limits = _limits(job, reach)
    fitted, change = limits.high > limits.low, limits.low.copy()
    free = limits.part(fitted)

    level = target if job.has_free_level else None
    fit = Fit(responses.matrix, before - target, level, _areas(job), job.objective)
    fit = fit.holding(~fitted, change)
    scatter = scatter_of(measured.places, fit.error, level, fit.matrix, job.noise)
    field = float(np.abs(target).mean())
    weights = np.asarray(measured.weights)
    scale = weights / weights.max() / field
    fit = fit.weighted(scale)

    history, gap = np.empty(0), 0.0
    if job.gauss_seidel:
        shims, places = list(compress(job.shims, fitted)), responses.frame.places(measured)
        change[fitted], history = gauss_seidel(fit, free, shims, places, int(job.gauss_seidel))
    elif scatter.is_all and job.slack != 0 and np.abs(free.least).max() < 1e-12:
        change[fitted] = 0.0
    elif fitted.any():
        given = None if job.noise is None else job.noise / field
        heavy = scatter.noise / field if scatter.is_heavy and job.slack != 0 else 0.0
        found = optimise(fit, free, job.slack, given, job.time_limit, measured.places, heavy)
        change[fitted], gap = found.change, found.gap

    new = np.where(change == 0, present, (present + change).round(12)) + 0.0
    after = before + responses.matrix @ (new - present)
    noise = scatter.noise if scatter.freedom else roughness(measured.places, after - target)
    field_error, errors = noise * responses.noise_gain(change), np.zeros(len(change))
    errors[fitted] = thickness_errors(fit, free, change[fitted], field_error / field)
    wanted_before, wanted = (
        target * (1 + fit.best_level(scale * (sizes - target))) for sizes in (before, after)
    )
    correction = Correction(
        *(job, measured, present, new, errors, before, after, wanted_before, wanted),
        noise=noise,
        field_error=field_error,
        condition=condition(fit),
        gap=gap,
        history=field * history,
        limits=tuple(map(Shim.limit_at, job.shims, new, present, reach)),
        frame=responses.frame,
    )
    review(correction, scatter)
    return correction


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


def _reach(job: Job, responses: Responses) -> Floats:
    """How far each shim may change without a bound: by half of the half gap, or with trials, until
    it changes the field by half somewhere. No linear response holds further."""
    if job.model:
        return np.full(len(job.shims), job.model.half_gap / 2)
    effects = np.abs(responses.matrix).max(axis=0) / np.abs(responses.map.values).mean()
    return 0.5 / np.maximum(effects, 0.5)


def _limits(job: Job, reach: Floats) -> Limits:
    """The limits of the changes of thickness."""
    present = job.states[-1]
    changes = np.transpose(list(map(Shim.choices, job.shims, present, reach))) - present
    changes[np.abs(changes) < 1e-13] = 0.0
    return Limits(changes[0], changes[1], np.array([shim.step for shim in job.shims]))


def _areas(job: Job) -> Floats:
    """Each shim's area on both poles. If some shim has no place, all count alike on each pole."""
    areas = [shim.shape.area for shim in job.shims if shim.shape]
    poles = np.array([2.0 if shim.pole == "both" else 1.0 for shim in job.shims])
    return poles * areas if len(areas) == len(poles) else poles
