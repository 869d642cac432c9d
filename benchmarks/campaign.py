"""Do the error estimates hold? Solve random magnets, and each again much more finely."""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import peer
from benchmarks.processes import print_table
from benchmarks.random_magnets import Trial, trial
from poleshim import Solution
from poleshim.estimates import Samples
from poleshim.fem.solver import Goal, Solver

SEEDS = range(1000, 1336)
"""The estimator's weights were chosen on other seeds, those below 336."""

PEER_SAMPLE = 14
PEER_SETTINGS = [(6, 0.1, 1000.0, peer.CONVERGED), (7, 0.07, 5000.0, peer.CONVERGED)]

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


def _peer_can_read(magnet: Trial) -> bool:
    case = magnet.case
    plain = case.domain.is_box and not case.open_sides.any() and not case.layout.curved.any()
    # Its spline through a sharp knee is not our law, and it does not converge in ideal iron.
    smooth = not any(word in magnet.label for word in ("sharp knee", "ideal", "sliver"))
    return plain and smooth and magnet.tolerance >= 1e-5 and magnet.scale != 0


def against_peer(seed: int) -> list[object]:
    """Our distance from NGSolve's finer field, and that between its two, over our estimate."""
    magnet = trial(seed)
    ours = solved(magnet, magnet.tolerance)
    with tempfile.TemporaryDirectory() as folder:
        files = peer.export(magnet.case, magnet.points, Path(folder))
        (_, coarse), (_, fine) = peer.scan(files, PEER_SETTINGS, ours.scale)
    estimate = ours.error_estimate + ours.scale_error / abs(ours.scale) * np.abs(fine).max()
    return [
        magnet.label,
        *(np.hypot(*(b - fine).T).max() / estimate for b in (ours.samples.b, coarse)),
    ]


def main() -> None:
    """Print the campaign's figures. A solve that does not converge ends it with an error."""
    sample = [seed for seed in SEEDS if _peer_can_read(trial(seed))][:PEER_SAMPLE]
    with ProcessPoolExecutor() as pool:
        print_table(["campaign", "figure"], _figures(list(pool.map(record, SEEDS))).items())
        header = ["magnet", "from NGSolve, over our estimate", "NGSolve's own change on refining"]
        print_table(header, pool.map(against_peer, sample))


def _figures(records: list[Record]) -> dict[str, object]:
    worst = sorted(records, key=lambda entry: -entry.ratio)[:3]
    ratios = np.array([entry.ratio for entry in records if entry.true])
    return {
        "magnets, all converged": len(records),
        "central fields (T)": f"0 to {max(entry.central_field for entry in records):.1f}",
        "true error under the estimate": sum(entry.ratio <= 1 for entry in records),
        "largest true errors over estimates": "; ".join(
            f"{e.ratio:.2f} ({e.label})" for e in worst
        ),
        "median estimate over true error": float(np.median(1 / ratios)),
        "points within their own estimate": f"{np.mean([e.points_within for e in records]):.1%}",
        "median time of a solve (s)": float(np.median([entry.seconds for entry in records])),
    }
