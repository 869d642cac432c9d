"""A job's answer, and the review that refuses it or warns of doubts about it."""

from dataclasses import dataclass

import numpy as np

from poleshim.analytic.lambertson import THIN
from poleshim.arrays import Floats
from poleshim.errors import ComputationError, warn
from poleshim.rounding import brief
from poleshim.shimming.job import Job
from poleshim.shimming.measured_map import MeasuredMap, spread
from poleshim.shimming.noise import Scatter
from poleshim.shimming.optimum import MOST_BRANCHED
from poleshim.shimming.placement import Frame
from poleshim.shimming.shims import DEFAULT_LIMIT, listed

NOISY = 1 / 3
"""Shims are in doubt if noise makes up this share of the field that they add, which is then less
than three standard deviations of it."""

UNSETTLED = 0.02
"""Gauss-Seidel has not settled if its last sweep changed the error by this share, and as much of
the first error is left. It is the share within which the fit too takes misfits as equal."""

FRINGE = 0.2
"""A field that is this share from its target has left the poles: thin shims change it by a few per
cent at most."""


@dataclass(frozen=True, eq=False, repr=False)
class Correction:
    """The new shims of a job, and the field that is predicted for them. `correct` returns it.

    Arrays of shims are in the order of `job.shims`, and arrays of the field in that of `map`.
    Fields are counted positive in the map's main direction. The errors follow from the probe's
    noise alone: the error of the responses is not in them.

    Attributes:
        job: The job, with its maps cut to its region and screened.
        map: The latest map, at the points that were fitted.
        present: Each shim's thickness now, in metres.
        new: Each shim's new thickness, in metres. `thickness` has them by name.
        thickness_error: The standard deviation of each new thickness, in metres.
        before: The measured field, in tesla.
        after: The predicted field, in tesla.
        wanted_before: The target at the level that suits the measured field, in tesla.
        wanted: The target at the level that suits the predicted field, in tesla.
        noise: The standard deviation of one reading, as given or estimated, in tesla.
        field_error: The standard deviation of the predicted field, in tesla.
        condition: The condition number of the responses, each scaled to a like effect.
        gap: The share by which a longer search for stock sizes might lower the misfit.
        history: The largest error before and after each sweep of Gauss-Seidel, in tesla.
        limits: What stops each shim: `min`, `max`, `max_change`, `default limit`, or nothing.
        frame: The map's coordinates through the `gap`, `across` the pole and `along` it.
    """

    job: Job
    map: MeasuredMap
    present: Floats
    new: Floats
    thickness_error: Floats
    before: Floats
    after: Floats
    wanted_before: Floats
    wanted: Floats
    noise: float
    field_error: float
    condition: float
    gap: float
    history: Floats
    limits: tuple[str, ...]
    frame: Frame

    def __repr__(self) -> str:
        before, after = self.spread_before, self.spread_after
        return brief(self, shims=len(self.new), spread_before=before, spread_after=after)

    @property
    def thickness(self) -> dict[str, float]:
        """The new thickness of each shim, in metres."""
        return dict(zip(self.job.names, self.new.tolist(), strict=True))

    @property
    def spread_before(self) -> float:
        """(max − min)/(max + min) of the measured field's size."""
        return spread(self.before)

    @property
    def spread_after(self) -> float:
        """The same, predicted for the new shims."""
        return spread(self.after)

    @property
    def spread_error(self) -> float:
        """The standard deviation of the predicted field, as a share of it."""
        return self.field_error / float(np.abs(self.after).mean())

    @property
    def deviation_before(self) -> float:
        """The measured field's largest distance from the target, in tesla."""
        return float(np.abs(self.before - self.wanted_before).max())

    @property
    def deviation_after(self) -> float:
        """The same, predicted for the new shims."""
        return float(np.abs(self.after - self.wanted).max())


def review(correction: Correction, scatter: Scatter) -> None:
    """Refuse an answer that cannot be built, and warn of one that is in doubt. `scatter` is that
    of the latest map, in tesla."""
    _review_thickness(correction)
    _review_limits(correction)
    _review_search(correction)
    _review_noise(correction, scatter)
    _review_field(correction)


def _review_thickness(correction: Correction) -> None:
    job, change = correction.job, correction.new - correction.present
    if not job.model:
        return
    names, half_gap = job.names, job.model.half_gap
    if (closing := correction.new >= half_gap).any():
        raise ComputationError(f"{listed(names, closing)} would close the gap. Lower their max.")
    depth = np.abs([correction.new, correction.present, change]).max(axis=0)
    if (thick := (change != 0) & (depth > THIN * half_gap)).any():
        warn(
            f"too thick for the linear model, at over {THIN:g} half gaps: {listed(names, thick)}. "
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
        mend = "A larger time_limit lets it go on."
        if correction.job.free.sum() > MOST_BRANCHED:
            mend = f"Past {MOST_BRANCHED} shims, it is only a local one."
        warn(
            f"the search for stock sizes stopped early: the optimum may be up to "
            f"{correction.gap:.1%} lower. {mend}"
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
    misses_level = abs(miss.mean()) > np.ptp(miss) + 1e-4 * field
    if np.ptp(correction.before - correction.wanted_before) > FRINGE * field:
        warn(
            f"the field of {job.latest.source} is up to {correction.deviation_before:.2g} T "
            "from the target, far more than shims correct. If the map reaches into the fringe "
            "field, choose the [region] that counts."
        )
    elif misses_level and not job.has_free_level and job.free.any():
        warn(
            f"the shims cannot reach the target's level, and miss it by {1e4 * miss.mean():.3g} G. "
            "If the current can be trimmed, set free_level = true."
        )
    if correction.deviation_after > 1.001 * correction.deviation_before:
        warn("the worst point is predicted to get worse: check the limits and the weights")
