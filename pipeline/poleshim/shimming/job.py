"""What is known of a built magnet, and what is wanted of it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Flags, Floats
from poleshim.errors import InputError, suggest
from poleshim.shimming.measured_map import MeasuredMap, Window
from poleshim.shimming.models import CaseModel, KernelModel
from poleshim.shimming.problem import Objective
from poleshim.shimming.shims import Shim


@dataclass(frozen=True)
class Measurement:
    """A map, and the thickness (m) of the shims that were changed for it, by name."""

    map: MeasuredMap
    thickness: Mapping[str, float]


@dataclass(frozen=True)
class Job:
    """A shimming job, in SI. The responses come from a `model` or from `trials`.

    Trials differ from the base `map`. Each of the later `measurements` differs from the one before
    it, and the last is the magnet's present state. The `target` is a map, a field, or None for a
    uniform field at any level; with `free_level`, any multiple of it will do. Each of the `weights`
    multiplies the errors in its window. `noise` is the standard deviation of one reading.
    `slack` is the share of the misfit that may be given up for less iron, `time_limit` bounds the
    search for stock sizes in seconds, and `gauss_seidel` asks for that many sweeps instead.
    """

    map: MeasuredMap
    shims: Sequence[Shim]
    model: KernelModel | CaseModel | None = None
    trials: Sequence[Measurement] = ()
    measurements: Sequence[Measurement] = ()
    target: MeasuredMap | float | None = None
    free_level: bool = False
    objective: Objective = "minimax"
    weights: Sequence[tuple[Window, float]] = ()
    noise: float | None = None
    slack: float | None = None
    time_limit: float = 10.0
    gauss_seidel: int = 0

    def __post_init__(self) -> None:
        if not self.shims:
            raise InputError("the job has no shims", mend="Add a [[shims]] table")
        name, count = Counter(self.names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} shims are named '{name}'", mend="Give each its own name")
        if (self.model is None) == (not self.trials):
            raise InputError(
                "the responses come from a [model] or from [[trials]], and the job has "
                + ("both" if self.trials else "neither"),
                mend="Give one of the two",
            )
        for key in ("noise", "slack", "time_limit", "gauss_seidel"):
            if (getattr(self, key) or 0) < 0:
                raise InputError("it is negative", place=key)

    @property
    def names(self) -> list[str]:
        """Of the shims."""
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
        """Every shim's thickness in a measurement, if it was `before` unless named."""
        number, thickness = {name: k for k, name in enumerate(self.names)}, before.copy()
        for name, value in measurement.thickness.items():
            if name not in number:
                raise InputError(f"'{name}' is not a shim", mend=suggest(name, number))
            thickness[number[name]] = value
        return thickness

    @property
    def states(self) -> Floats:
        """The thicknesses (rows) under the base map and under each later measurement."""
        states = [np.array([shim.thickness for shim in self.shims], float)]
        for measurement in self.measurements:
            states.append(self.settings(measurement, states[-1]))
        return np.array(states)
