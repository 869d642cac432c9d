"""What a pole is designed for, and the final check that it does it: on a fresh, finer mesh."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from poleshim.arrays import Floats
from poleshim.design.model import Measurer
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.geometry import Case
from poleshim.tolerances.workshop import Workshop

MOST_ROUNDS = 12
"""Of adding fields where a peak is foreseen. A smooth B(H) curve needs two or three."""


class Objective(ABC):
    """Some field errors, which must stay within ± `limit` at each of the rising `fields`.

    The search leaves the share `margin` of the limit unused, and starts with the `first_fields`.
    If the fields stand for a range, `peak_noise` is set: the check then looks between them for
    peaks that are higher by more than this. The limit must hold for all that the `workshop` builds.
    """

    limit: float
    margin: float
    fields: Sequence[float]
    first_fields: Sequence[float]
    peak_noise: float | None = None
    workshop: Workshop = Workshop()

    @abstractmethod
    def measurer(self, case: Case, *, final: bool = False, dense: bool = False) -> Measurer:
        """How the errors of magnets like this one are found: on the meshes of a search or of the
        `final` check, and at the points of a search or the `dense` ones of the check."""

    @abstractmethod
    def shortfall(self, verdict: "Verdict") -> tuple[str, list[str]]:
        """Of a magnet that failed its check: what was asked and reached, and the causes in its
        field and its steel."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """A case's `solutions` at the rising `fields`, and at each its field errors, `deviations`.

    If those are the worst of many builds, `band` has each error's upper and its lower bound.
    """

    fields: Sequence[float]
    solutions: Sequence[Solution]
    deviations: Sequence[Estimate[Floats]]
    band: Floats | None = None

    @classmethod
    def of(
        cls, measurer: Measurer, fields: Sequence[float], solutions: Sequence[Solution]
    ) -> "Verdict":
        """Read the solutions that a measurer gave."""
        deviations = [measurer.samples(s).derive(measurer.errors_of) for s in solutions]
        return cls(fields, solutions, deviations)

    @property
    def values(self) -> Floats:
        """The field errors; shape (fields, errors)."""
        return np.array([deviation.value for deviation in self.deviations])

    @property
    def errors(self) -> Floats:
        """Their numerical errors."""
        return np.array([deviation.error for deviation in self.deviations])

    @property
    def bounds(self) -> Floats:
        """Their sizes plus their numerical errors."""
        return np.abs(self.values) + self.errors

    @property
    def worst(self) -> Estimate[float]:
        """The size of the field error that may be the largest."""
        return self.worst_of(slice(None))

    def extreme_fields(self, over: float = -np.inf) -> set[float]:
        """The fields with the highest error and with the lowest, if that is `over` this size."""
        return {
            self.fields[int((sign * self.values).max(axis=1).argmax())]
            for sign in (1, -1)
            if (sign * self.values).max() > over
        }

    def worst_of(self, errors: slice) -> Estimate[float]:
        """The same among some of the errors."""
        place = self.bounds[:, errors].argmax()
        return Estimate(
            *(abs(float(part[:, errors].flat[place])) for part in (self.values, self.errors))
        )


def check_pole(case: Case, objective: Objective) -> Verdict:
    """Solve at the objective's fields and, in a range, wherever a spline through them says that
    the field is worse in between."""
    measurer, fields = objective.measurer(case, final=True, dense=True), objective.fields
    solved: dict[float, Solution] = {}
    for _ in range(MOST_ROUNDS):
        solved |= zip(fields, measurer.solve(case, fields), strict=True)
        verdict = Verdict.of(measurer, sorted(solved), [solved[field] for field in sorted(solved)])
        if not (fields := _peaks_between(verdict, objective.peak_noise)):
            return verdict
    raise ComputationError(
        f"the check cannot find the worst field: after {len(solved)} fields, the flatness is still "
        f"foreseen to be worse at {fields[0]:g} T. Smooth the B(H) table, or narrow the range"
    )


def _peaks_between(verdict: Verdict, noise: float | None) -> list[float]:
    """The fields at which a deviation of either sign is foreseen to pass those seen so far."""
    if noise is None or len(verdict.fields) < 3:
        return []
    values, count = verdict.values, len(verdict.fields)
    dense = np.interp(np.arange(0, count - 1, 0.1), np.arange(count), verdict.fields)
    foreseen = CubicSpline(verdict.fields, values)(dense)
    peaks = {
        float(f"{dense[(sign * foreseen).max(axis=1).argmax()]:.4g}")
        for sign in (1, -1)
        if (sign * foreseen).max() > np.abs(values).max() + noise
    }
    inside = {field for field in peaks if verdict.fields[0] < field < verdict.fields[-1]}
    return sorted(inside - set(verdict.fields))
