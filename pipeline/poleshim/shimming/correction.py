"""A job's answer."""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats
from poleshim.shimming.frame import Frame
from poleshim.shimming.job import Job
from poleshim.shimming.measured_map import MeasuredMap, spread


@dataclass(frozen=True, eq=False)
class Correction:
    """The `present` and the `new` thickness of each of the job's shims, and the field they give.

    `before` and `after` are the field's size at the points of `map`; `wanted_before` and `wanted`
    are the target at the level that suits each. `thickness_error` and `field_error` are standard
    deviations that follow from the probe's `noise`; the responses' own error is not in them.
    A longer search for stock sizes might lower the misfit by the share `gap`. `history` has the
    largest error (T) before and after each sweep of Gauss-Seidel. `limits` name what stops each
    shim, if anything does, and `frame` says how the map lies in the gap.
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
