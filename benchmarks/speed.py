"""poleshim against NGSolve at equal true error, on one thread each.

Each side gets the fastest of its settings that reaches the error. Ours is the tolerance, and our
times include the error estimates. The truth is our own solve at 3e-9, which NGSolve converges to.
"""

import json
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from pathlib import Path

import numpy as np

from benchmarks import peer
from benchmarks.processes import POLESHIM, print_table, run
from poleshim import Case, CDipole, read_case, read_points, solve, sweep
from poleshim.arrays import Floats
from poleshim.bundle import bundled
from poleshim.geometry.chords import flattened
from poleshim.templates.multipole import Multipole

ERRORS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
CURVE_ERROR = 1e-5
SCALES = np.round(np.linspace(0.06, 1.2, 20), 2).tolist()
TOLERANCES = [factor * 10.0**-power for power in range(2, 8) for factor in (5, 2, 1)]
MESHES = [
    *product((3, 4, 5, 6, 7), (0.4, 0.2, 0.1), (5, 20)),
    *product((4, 5), (0.2, 0.1), (50,)),
    *product((5, 6), (0.4, 0.2, 0.1), (100,)),
    *product((6,), (0.2, 0.1), (600,)),
    (7, 0.05, 2000),
]
ACCURACIES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4)
"""NGSolve's last Newton step. The meshes are ranked at the last, and the best are tried at all."""

FINALISTS = 3

Mesh = tuple[int, float, float]
Run = tuple[float, float, peer.Setting]
"""Time, error and setting."""


def magnets() -> Iterator[tuple[str, Case, Floats]]:
    """The four magnets, each with its points."""
    for name, file in (("H dipole", "h_dipole"), ("pot magnet", "ring_pot")):
        stem = bundled("geometries", "cases", file)
        yield name, read_case(f"{stem}.toml"), read_points(f"{stem}.points.csv")
    shim = {"shim": "rectangular", "shim_width": 0.007, "shim_height": 0.002}
    dipole = CDipole(
        half_gap=0.025, pole_half_width=0.075, ampere_turns=3e4, air_margin=0.3, **shim
    )
    yield "C dipole", dipole.case(), np.linspace((-0.06, 0), (0.06, 0), 25)
    quadrupole = Multipole(
        order=2, bore_radius=0.03, ampere_turns=1.2e4, extent="quadrant", air_margin=0.05
    )
    angles = np.linspace(0, np.pi / 2, 16)
    circle = 0.02 * np.c_[np.cos(angles), np.sin(angles)]
    yield "quadrupole", flattened(quadrupole.case(), 5e-5), circle


@dataclass(frozen=True)
class Contest:
    """One magnet, as files that both programs read."""

    name: str
    files: tuple[Path, Path]

    def _solve(self, tolerance: float) -> tuple[float, Floats]:
        case, points = read_case(self.files[0]), read_points(self.files[1])
        start = time.process_time()
        b = solve(case, points, tolerance=tolerance).samples.b
        return time.process_time() - start, b

    @cached_property
    def _truth(self) -> Floats:
        return self._solve(3e-9)[1]

    @cached_property
    def _theirs(self) -> list[Run]:
        """Fastest first."""
        return self._scanned([(*mesh, ACCURACIES[-1]) for mesh in MESHES])

    def _scanned(self, settings: list[peer.Setting]) -> list[Run]:
        runs = zip(peer.scan(self.files, settings), settings, strict=True)
        return sorted((seconds, _error(b, self._truth), setting) for (seconds, b), setting in runs)

    def _cheapest(self, error: float) -> list[peer.Setting]:
        """NGSolve's settings that reach the error at the full current, fastest first."""
        meshes = [setting[:3] for _, reached, setting in self._theirs if reached <= error]
        tried = [(*mesh, accuracy) for mesh in meshes[:FINALISTS] for accuracy in ACCURACIES]
        return [setting for _, reached, setting in self._scanned(tried) if reached <= error]

    @cached_property
    def _ours(self) -> list[tuple[float, float, float]]:
        runs = ((self._solve(tolerance), tolerance) for tolerance in TOLERANCES)
        return sorted((seconds, _error(b, self._truth), asked) for (seconds, b), asked in runs)

    def single(self, error: float) -> list[object]:
        """A row of the table of single solves."""
        tolerance = next(asked for _, reached, asked in self._ours if reached <= error)
        best, plain = (min(self._solve(t)[0] for _ in range(3)) for t in (tolerance, error))
        setting = next(iter(self._cheapest(error)), None)
        if setting is None:
            return [self.name, error, best, plain, "not reached", "", ""]
        theirs = min(seconds for seconds, _ in peer.scan(self.files, [setting] * 3))
        return [self.name, error, best, plain, theirs, setting, theirs / best]

    @cached_property
    def _curve_truth(self) -> list[Floats]:
        case, points = read_case(self.files[0]), read_points(self.files[1])
        return [s.samples.b for s in sweep(case, points, tolerance=1e-7, scales=SCALES)]

    def _timed_curve(self, command: list[object], repeats: int = 1) -> tuple[float, float]:
        """The time and the worst error."""
        done = run(command, repeats=repeats)
        fields = [np.c_[s["bx_T"], s["by_T"]] for s in json.loads(done.output)["solutions"]]
        return done.seconds, max(map(_error, fields, self._curve_truth))

    def _their_curves(self, mesh: Mesh, accuracies: Sequence[float]) -> list[Run]:
        runs = []
        for setting in ((*mesh, accuracy) for accuracy in accuracies):
            with suppress(RuntimeError):  # it did not converge
                command = peer.curve_command(self.files, setting, SCALES)
                runs.append((*self._timed_curve(command), setting))
        return runs

    def _their_cells(self, meshes: Iterable[Mesh], is_strict: bool) -> list[object]:
        """The time, error and setting of the fastest curve on these meshes. Its Newton step may
        leave the `CURVE_ERROR` or, unless it `is_strict`, a tenth more than the mesh's own."""
        runs = []
        for mesh in meshes:
            own = self._their_curves(mesh, ACCURACIES[1:])
            least = min((error for _, error, _ in own), default=0)
            allowed = CURVE_ERROR if is_strict else max(CURVE_ERROR, 1.1 * least)
            runs += [entry for entry in own if entry[1] <= allowed]
        if not runs:
            return ["not reached", "", ""]
        setting = min(runs)[2]
        seconds, error = self._timed_curve(peer.curve_command(self.files, setting, SCALES), 3)
        return [seconds, f"{error:.0e}", setting]

    def curve(self) -> list[object]:
        """A row of the table of excitation curves, as whole processes. NGSolve runs twice: on a
        mesh that reaches the error at every current, and on one that does at the full current."""
        command = [*POLESHIM, "solve", self.files[0], "--points", self.files[1], "--json"]
        command += ["--scale", ",".join(map(str, SCALES)), "--tolerance", CURVE_ERROR]
        seconds, error = self._timed_curve([*command, "--out", self.files[0].parent / "out"], 3)
        assert error <= CURVE_ERROR
        at_full = [setting[:3] for _, reached, setting in self._theirs if reached <= CURVE_ERROR]
        at_all = (
            mesh
            for mesh in at_full
            if any(run[1] <= CURVE_ERROR for run in self._their_curves(mesh, ACCURACIES[-1:]))
        )
        return [
            *(self.name, seconds, f"{error:.0e}"),
            *self._their_cells(islice(at_all, FINALISTS), is_strict=True),
            *self._their_cells(at_full[:FINALISTS], is_strict=False),
        ]


def _error(b: Floats, truth: Floats) -> float:
    return float(np.hypot(*(b - truth).T).max() / np.hypot(*truth.T).max())


def main() -> None:
    """Print both tables."""
    with tempfile.TemporaryDirectory() as folder:
        contests = [
            Contest(name, peer.export(case, points, Path(folder, name)))
            for name, case, points in magnets()
        ]
        setting = "its order, size, corner, accuracy"
        header = ["magnet", "true error", "poleshim (s)", "asked for that error (s)", "NGSolve (s)"]
        rows = (contest.single(error) for contest in contests for error in ERRORS)
        print_table([*header, setting, "ratio"], rows)
        header = ["20 currents", "poleshim (s)", "error"]
        for where in ("every", "the full"):
            header += [f"NGSolve, right at {where} current (s)", "error", setting]
        print_table(header, (contest.curve() for contest in contests))
