"""poleshim against NGSolve on magnets with their ends, as whole processes on one thread each.

The dipole's true error is taken from the reference values of the study reference_ends.toml. A time
without imports is the whole one less what Python's `-X importtime` reports, for both programs.
"""

import json
import re
import sys
import tempfile
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks import peer
from benchmarks.processes import POLESHIM, Run, print_table, run
from poleshim.bundle import bundled

DIPOLE = bundled("geometries", "cases", "short_dipole.toml")
REFERENCES = bundled("geometries", "studies", "reference_ends.toml")
QUADRUPOLE = peer.FOLDER / "short_quadrupole.toml"
PEER = peer.FOLDER / "ngsolve_ends.py"

FASTEST = ["--order", 3, "--size", 0.8, "--edge", 4, "--accuracy", 3e-3]
"""NGSolve's cheapest setting known that brings the dipole's integral within 3e-4."""

FINE = ["--order", 4, "--size", 1, "--edge", 8]
"""The setting of the dipole's reference. On tetrahedra the harmonics need the fourth order."""

REPEATS = 3


def _solution(done: Run) -> dict:
    return json.loads(done.output)["solutions"][0]


def _times(done: Run) -> tuple[float, float]:
    """The whole time, and that without the imports."""
    imports = re.findall(r"^import time: *(\d+)", done.errors, re.M)
    return done.seconds, done.seconds - 1e-6 * sum(map(int, imports))


def _true_errors(found: dict) -> list[str]:
    """Those of the dipole's integral from the reference and from the refined one, and the largest
    among its integrated harmonics."""
    study = tomllib.loads(REFERENCES.read_text("utf-8"))
    entries = [*study["values"], *study["refined"]]
    integral, units = abs(found["integrated_T_m"]), found["integrated_units"]
    shares = [integral / e["reference"] - 1 for e in entries if e["of"] == "integrated field (T m)"]
    misses = [abs(units[e["n"] - 1] - e["reference"]) for e in entries if e["of"] == "integrated"]
    return [*(f"{abs(share):.1e}" for share in shares), f"{max(misses):.2f}"]


def solves(folder: Path) -> Iterator[Sequence[object]]:
    """A row for each way to solve the dipole. The programs take turns, so that a slow spell of the
    machine hits them alike."""
    ours = [sys.executable, "-X", "importtime", *POLESHIM[1:], "ends", DIPOLE, "--radius", "17mm"]
    ours += ["--tolerance", 3e-4, "--json"]
    commands = {
        "NGSolve": [peer.PYTHON, "-X", "importtime", PEER, DIPOLE, "--radius", 17, *FASTEST],
        "poleshim": ours,
        "poleshim, with `--out`": [*ours, "--out", folder / "dipole"],
    }
    rounds = [{name: run(command) for name, command in commands.items()} for _ in range(REPEATS)]
    best = {name: min((r[name] for r in rounds), key=lambda r: r.seconds) for name in commands}
    for name, done in best.items():
        times = zip(_times(done), _times(best["NGSolve"]), strict=True)
        cells = [cell for own, theirs in times for cell in (own, own / theirs)]
        yield [name, *cells, *_true_errors(_solution(done)), f"{done.megabytes:.0f}"]


def chamfers(folder: Path) -> Iterator[Sequence[object]]:
    """A row for the quadrupole as drawn, one for the designed chamfer, and one for NGSolve's
    solution with that chamfer."""

    def row(name: str, depth: float, done: Run) -> list[object]:
        found = _solution(done)
        b6 = f"{found['integrated_units'][5]:.2f}"
        if "integrated_units_error" in found:
            b6 += f" ± {found['integrated_units_error'][5]:.2f}"
        integral = f"{abs(found['integrated_T_m']):.5f}"
        return [name, f"{depth:.3f}", b6, integral, done.seconds, f"{done.megabytes:.0f}"]

    ours = [*POLESHIM, "ends", QUADRUPOLE, "--radius", "20mm", "--json"]
    yield row("poleshim, as drawn", 0, run(ours))
    design = run([*ours, "--design-chamfer", "--no-end-shims", "--out", folder / "design"])
    depth = 1e3 * json.loads(design.output)["chamfer_depth_m"]
    yield row("poleshim, `--design-chamfer`", depth, design)
    text = QUADRUPOLE.read_text("utf-8").replace('bh = "', f'bh = "{peer.FOLDER.as_posix()}/')
    cut = folder / "chamfered.toml"
    cut.write_text(f"{text}chamfer = {{ depth = {depth}, height = {depth} }}\n", "utf-8")
    yield row("NGSolve", depth, run([peer.PYTHON, PEER, cut, "--radius", 20, *FINE]))


def main() -> None:
    """Print both tables."""
    share, memory = "share of NGSolve's", "peak memory (MB)"
    with tempfile.TemporaryDirectory() as folder:
        header = ["short dipole", "time (s)", share, "without imports (s)", share]
        header += ["integral's error", "from the refined reference", "harmonics' error (units)"]
        print_table([*header, memory], solves(Path(folder)))
        header = ["short quadrupole", "chamfer (mm)", "integrated b6 (units)", "integral (T m)"]
        print_table([*header, "time (s)", memory], chamfers(Path(folder)))
