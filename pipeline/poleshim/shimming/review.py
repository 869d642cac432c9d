"""Refuse an answer that cannot be built, and warn of one that is in doubt."""

from functools import partial

import numpy as np

from poleshim.analytic.lambertson import THIN
from poleshim.errors import ComputationError, warn
from poleshim.shimming.correction import Correction
from poleshim.shimming.optimum import MOST_BRANCHED
from poleshim.shimming.scatter import Scatter
from poleshim.shimming.shims import DEFAULT_LIMIT, listed

NOISY = 1 / 3
"""Shims are in doubt if noise makes up this share of the field that they add."""

UNSETTLED = 0.02
"""Gauss-Seidel has not settled if its last sweep changed the error by this share, and as much of
the first error is left."""

FRINGE = 0.2
"""A field that is this far from its target has left the poles."""


def review(correction: Correction, scatter: Scatter) -> None:
    """`scatter` is that of the corrected map, in tesla."""
    _review_thickness(correction)
    _review_limits(correction)
    _review_search(correction)
    _review_noise(correction, scatter)
    _review_field(correction)


def _review_thickness(correction: Correction) -> None:
    job, change = correction.job, correction.new - correction.present
    if not job.model:
        return
    named, half_gap = partial(listed, job.names), job.model.half_gap
    if (closing := correction.new >= half_gap).any():
        raise ComputationError(f"{named(closing)} would close the gap. Lower their max.")
    depth = np.maximum(np.abs(correction.new), np.abs(correction.present))
    if (thick := (change != 0) & (np.maximum(depth, np.abs(change)) > THIN * half_gap)).any():
        warn(
            f"too thick for the linear model, at over {THIN:g} half gaps: {named(thick)}. "
            "Expect to need another pass after measuring."
        )


def _review_limits(correction: Correction) -> None:
    job, limits = correction.job, np.array(correction.limits)
    if (capped := limits == DEFAULT_LIMIT).any():
        warn(
            f"{listed(job.names, capped)} stopped at the limit for shims without a min or a max, "
            "and not at an optimum. Give them both, and check that the map shows what they do."
        )
    stopped = np.isin(limits, ("min", "max")) & (correction.new != correction.present)
    if stopped.any() and stopped[job.free].all():
        warn(
            "every free shim stopped at its min or max: these limits set the answer, not the map. "
            "Widen them, or check the target and the units."
        )


def _review_search(correction: Correction) -> None:
    if correction.gap:
        can_go_on = correction.job.free.sum() <= MOST_BRANCHED
        warn(
            f"the search for stock sizes stopped early: the optimum may be up to "
            f"{correction.gap:.1%} lower. "
            + (
                "A larger time_limit lets it go on."
                if can_go_on
                else f"Past {MOST_BRANCHED} shims, it is only a local one."
            )
        )
    if len(history := correction.history) > 1:
        moving = abs(history[-1] - history[-2]) > UNSETTLED * history[-2]
        if moving and history[-1] > UNSETTLED * history[0]:
            warn(
                f"Gauss-Seidel has not settled after {len(history) - 1} sweeps: the last took the "
                f"error from {1e4 * history[-2]:.3g} G to {1e4 * history[-1]:.3g} G. Give it more."
            )


def _review_noise(correction: Correction, scatter: Scatter) -> None:
    job, points = correction.job, len(correction.map)
    change = np.where(job.free, correction.new - correction.present, 0.0)
    noise = f"{1e4 * scatter.noise:.2g} G, " + ("as given" if job.noise else "from its scatter")
    mend = "Average more readings" + ("." if job.noise else ", or give `noise` if it is known.")
    moved = int(np.count_nonzero(change))
    followed = scatter.noise * np.sqrt(min(moved, scatter.patterns) / points)
    doubtful = correction.thickness_error > np.abs(change)
    if job.free.any() and not scatter.patterns:
        warn(
            f"the shims change the field alike at every point of {job.latest.source}, so it says "
            "nothing of them. Check its coordinates and the [region]."
        )
    elif scatter.is_all:
        outcome = "they only follow it" if change.any() else "they stay as they are"
        warn(
            f"{job.latest.source} shows nothing above its noise ({noise}) that the shims could "
            f"correct, so {outcome}. {mend}"
        )
    elif followed > NOISY * np.std(correction.after - correction.before) > 0:
        warn(
            f"the shims partly follow the noise of {job.latest.source} ({noise}), so the gain "
            f"will be less than predicted. {mend}"
        )
    elif (job.noise or scatter.is_heavy) and doubtful.any():
        names = listed(job.names, doubtful)
        warn(f"the probe's noise ({noise}) could account for the whole change of {names}")
    if moved > points - job.has_free_level:
        warn(
            f"{moved} shims are fitted to {points} points, so they follow any "
            "noise, and the field between the points is unknown. Map more points."
        )


def _review_field(correction: Correction) -> None:
    job, field = correction.job, float(np.abs(correction.wanted).max())
    miss = correction.after - correction.wanted
    if np.ptp(correction.before - correction.wanted_before) > FRINGE * field:
        warn(
            f"the field of {job.latest.source} is up to {correction.deviation_before:.2g} T "
            "from the target, far more than shims correct. If the map reaches into the fringe "
            "field, choose the [region] that counts."
        )
    elif (
        not job.has_free_level and job.free.any() and abs(miss.mean()) > np.ptp(miss) + 1e-4 * field
    ):
        warn(
            f"the shims cannot reach the target's level, and miss it by {1e4 * miss.mean():.3g} G. "
            "If the current can be trimmed, set free_level = true."
        )
    if correction.deviation_after > 1.001 * correction.deviation_before:
        warn("the worst point is predicted to get worse: check the limits and the weights")
