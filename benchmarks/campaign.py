"""Do the error estimates hold? Solve random magnets, and each again much more finely."""

import time
from dataclasses import dataclass

import numpy as np

from benchmarks.random_magnets import Trial, trial
from poleshim import Solution
from poleshim.estimates import Samples
from poleshim.fem.level import Goal
from poleshim.fem.solver import Solver

FINER = 30.0
"""The reference's tolerance is the first solve's estimate over this."""


@dataclass(frozen=True)
class Record:
    """Errors at the worst point, in tesla, and the share of points within their own estimate."""

    label: str
    true: float
    estimate: float
    points_within: float
    central_field: float
    seconds: float

    @property
    def ratio(self) -> float:
        """The true error over its estimate."""
        return self.true / self.estimate if self.true else 0.0


def solved(magnet: Trial, tolerance: float, fineness: float = 1.0) -> Solution:
    """The trial's solution. Another `fineness` starts from an independent mesh."""
    gauge = None if magnet.field is None else np.zeros(2)
    solver = Solver(magnet.case, Goal(magnet.points, tolerance, gauge), fineness=fineness)
    return solver.solve(magnet.field or magnet.scale or 0.0)


def reference(magnet: Trial, first: Solution) -> Samples:
    """The field on an independent mesh, with an error far under that of `first`."""
    peak = np.hypot(*first.samples.b.T).max()
    tolerance = first.error_estimate / peak / FINER if peak else magnet.tolerance
    return solved(magnet, max(tolerance, 1e-8), fineness=1.3).samples


def record(seed: int) -> Record:
    """Solve one magnet twice."""
    magnet, start = trial(seed), time.process_time()
    first = solved(magnet, magnet.tolerance)
    seconds = time.process_time() - start
    true = np.hypot(*(first.samples.b - reference(magnet, first).b).T)
    within = float(np.mean(true <= first.samples.error))
    centre = float(np.hypot(*first.samples.b[0]))
    return Record(magnet.label, float(true.max()), first.error_estimate, within, centre, seconds)
