"""What is known of a built magnet, and what is wanted of it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, get_args

import numpy as np

from poleshim import limits
from poleshim.arguments import check_fields
from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, check_choice
from poleshim.rounding import brief
from poleshim.shimming.measured_map import PLANES, MeasuredMap, Window
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.plausibility import check_coordinates
from poleshim.shimming.problem import Objective
from poleshim.shimming.screening import screened
from poleshim.shimming.shims import MOST_SHIMS, Shim, thickness_by_shim


@dataclass(frozen=True)
class Measurement:
    """A map that was taken with some shims changed: a trial, or the result of a pass.

    Attributes:
        map: The field, at the points of the job's base map, in any order.
        thickness: The thickness of each shim that was changed, in metres, by its name. The name of
            a ring in sectors takes one number for all of them, or a list with one for each.

    Example:
        >>> import poleshim
        >>> tried = poleshim.MeasuredMap({"z": [-0.05, 0, 0.05]}, [0.4504, 0.45, 0.4504])
        >>> poleshim.Measurement(tried, {"rim": 0.5e-3}).thickness
        {'rim': 0.0005}
    """

    map: MeasuredMap
    thickness: Mapping[str, float]

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True, repr=False)
class Job:
    """A measured field, the shims that may correct it, and what is wanted. `correct` solves it.

    What each shim does to the field comes either from a `model` or from `trials`.

    Attributes:
        map: The base map, taken with each shim at its own `thickness`.
        shims: The shims, with each sector on its own, as `Shim.sectors` gives them.
        model: A `KernelModel` or a `CaseModel` of the poles.
        trials: Measurements in which some shims differ from the base map. Together they must tell
            apart all shims that are not fixed.
        measurements: The maps after earlier passes. Each differs from the one before it, and the
            last is the magnet's present state.
        target: The wanted field, as a map or in tesla. By default it is uniform, at any level.
        free_level: Whether any multiple of the target will do, because the current can be trimmed.
        objective: `"minimax"` for the smallest worst error, or `"least-squares"`.
        weights: Pairs of a window, written like `region`, and what multiplies the errors in it.
        noise: The standard deviation of one reading, in tesla. By default it is estimated.
        slack: The share of the misfit that may be given up for far less iron. By default it is
            2 %, or none if the stock sizes allow few combinations.
        time_limit: The seconds after which the search for stock sizes stops.
        gauss_seidel: A number of sweeps of Baker and Stubbins's iteration, in place of the fit.
        region: The points to fit, as ranges and slices in metres and radians, such as
            `{"x": (-0.03, 0.03), "z": 0}`. By default, all. `read_job` has already cut its maps.
        keep_spikes: Whether to fit lone readings that would otherwise count as dropouts.

    Example:
        >>> import poleshim
        >>> # The field's ends are 6 G low, and a trial with 0.5 mm on the rim raises them by 4 G.
        >>> z = {"z": [-0.05, -0.025, 0, 0.025, 0.05]}
        >>> base = poleshim.MeasuredMap(z, [0.4494, 0.44985, 0.45, 0.44985, 0.4494])
        >>> tried = poleshim.MeasuredMap(z, [0.4498, 0.44995, 0.45, 0.44995, 0.4498])
        >>> trial = poleshim.Measurement(tried, {"rim": 0.5e-3})
        >>> job = poleshim.Job(base, [poleshim.Shim("rim", step=0.25e-3)], trials=[trial])
        >>> poleshim.correct(job).thickness
        {'rim': 0.00075}
    """

    map: MeasuredMap
    shims: Sequence[Shim]
    model: KernelModel | CaseModel | None = None
    trials: Sequence[Measurement] = ()
    measurements: Sequence[Measurement] = ()
    target: MeasuredMap | float | None = None
    free_level: bool = False
    objective: Objective = "minimax"
    weights: Sequence[tuple[Any, Any]] = ()
    noise: float | None = None
    slack: float | None = None
    time_limit: float = 10.0
    gauss_seidel: int = 0
    region: Window = field(default_factory=dict)
    keep_spikes: bool = False

    def __post_init__(self) -> None:
        for key in ("shims", "trials", "measurements", "weights"):
            if isinstance(getattr(self, key), Iterator):
                vars(self)[key] = list(getattr(self, key))
        check_fields(self)
        check_choice(self.objective, get_args(Objective), "an objective", "objective")
        if not self.shims:
            raise InputError("the job has no shims", mend="Add a [[shims]] table")
        limits.enforce(len(self.shims), MOST_SHIMS, "shims", "Use fewer sectors")
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} shims are named '{name}'", mend="Give each its own name")
        if (self.model is None) == (not self.trials):
            raise InputError(
                "the responses come from a [model] or from [[trials]], and the job has "
                + ("both" if self.trials else "neither"),
                mend="Give one of the two",
            )
        for entry in self.weights:
            if len(entry) != 2 or not all(map(isinstance, entry, (Mapping, Real))):
                mend = 'Give pairs such as ({"r": (0, 0.05)}, 2.0)'
                raise InputError(f"{entry} is no window with a weight", place="weights", mend=mend)
        if not isinstance(self.target, MeasuredMap | None) and not 0 < abs(self.target) < math.inf:
            raise InputError(f"a field of {self.target:g} T cannot be shimmed for", place="target")
        for key in ("noise", "slack", "time_limit", "gauss_seidel"):
            if not (getattr(self, key) or 0) >= 0:
                raise InputError("it is negative, or not a number", place=key)

    def __repr__(self) -> str:
        return brief(self, points=len(self.map), shims=len(self.shims), objective=self.objective)

    @property
    def names(self) -> list[str]:
        """The names of the shims."""
        return [shim.name for shim in self.shims]

    @property
    def latest(self) -> MeasuredMap:
        """The map of the magnet's present state."""
        return self.measurements[-1].map if self.measurements else self.map

    @property
    def free(self) -> Flags:
        """Which shims the fit may change."""
        return np.array([shim.is_free for shim in self.shims])

    @property
    def has_free_level(self) -> bool:
        """Whether any multiple of the target will do."""
        return self.target is None or self.free_level

    def settings(self, measurement: Measurement, before: Floats) -> Floats:
        """Every shim's thickness in a measurement. One that it does not name is as `before`."""
        given = thickness_by_shim(measurement.thickness, self.names)
        return np.array(list(map(given.get, self.names, before)))

    @property
    def states(self) -> Floats:
        """The thicknesses (rows) under the base map and under each later measurement."""
        states = [np.array([shim.thickness for shim in self.shims], float)]
        for measurement in self.measurements:
            states.append(self.settings(measurement, states[-1]))
        return np.array(states)


def screened_job(job: Job, *, from_files: bool = False) -> Job:
    """The job with every map cut to its region and screened. No map is screened twice.

    The reader of a job `from_files` has checked the units of the coordinates, and tells the user
    what was left out.
    """
    gap_axis = job.model.gap_axis if job.model else None

    def usable(measured: MeasuredMap, role: str) -> MeasuredMap:
        if measured.source == MeasuredMap.source:
            measured = replace(measured, source=role)
        if measured.left_out is None and not from_files:
            check_coordinates(measured)
        if measured.left_out is None and gap_axis and "r" not in measured.coordinates:
            if measured.axis in PLANES and measured.axis != gap_axis:
                raise InputError(
                    f"its field is mostly B{measured.axis}, but the job's gap_axis is {gap_axis}",
                    file=measured.source,
                    mend="Leave gap_axis out, or name the components as the coordinates are",
                )
            measured = replace(measured, axis=gap_axis)
        is_target = role == "the target"
        spikes = not (job.keep_spikes or is_target)
        return screened(
            measured, job.region, spikes=spikes, slices_only=is_target, quiet=from_files
        )

    def later(entries: Sequence[Measurement], noun: str) -> list[Measurement]:
        return [replace(e, map=usable(e.map, f"{noun} {k}")) for k, e in enumerate(entries, 1)]

    target = job.target
    return replace(
        job,
        map=usable(job.map, "the map"),
        trials=later(job.trials, "trial"),
        measurements=later(job.measurements, "measurement"),
        target=usable(target, "the target") if isinstance(target, MeasuredMap) else target,
        region={},
    )
