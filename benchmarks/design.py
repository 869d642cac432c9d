"""Time `poleshim design`, and let NGSolve judge each exported case at every field checked."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import peer
from benchmarks.processes import POLESHIM, print_table, run

RANGE = "--field 0.4T:1.2T --flatness 2e-4"
DESIGNS = {
    "rectangular": RANGE,
    "rounded": f"{RANGE} --shape rounded",
    "free-form": f"{RANGE} --shape free-form",
    "round pole": "--field 1.3T --flatness 1e-4 --axisymmetric",
}
EVERY_DESIGN = "design --half-gap 25mm --good-field 30mm --steel 1010 --json"

PEER_SETTING = (6, 0.1, 500.0, peer.CONVERGED)


def measure(options: str, folder: Path) -> list[object]:
    """A row of the table."""
    before = os.times()
    done = run([*POLESHIM, *f"{EVERY_DESIGN} {options}".split(), "--out", folder])
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    design = json.loads(done.output)
    files = folder / "case.toml", folder / "good-field.csv"
    solved = json.loads(run(peer.curve_command(files, PEER_SETTING, design["scales"])).output)
    sizes = np.array([np.hypot(entry["bx_T"], entry["by_T"]) for entry in solved["solutions"]])
    theirs = np.abs(sizes / sizes[:, :1] - 1).max(axis=1)
    ours = [point["flatness"] for point in design["operating_points"]]
    return [
        f"{1e3 * design['pole_half_width_m']:g}",
        f"{1e3 * design['unshimmed_pole_half_width_m']:g}",
        f"{design['saving_half_gaps']:.2f}",
        f"{max(ours):.3e}",
        f"{theirs.max():.3e}",
        f"{np.abs(theirs - ours).max():.0e}",
        f"{seconds:.0f}",
    ]


def main() -> None:
    """Print the table."""
    header = ["design", "half-width (mm)", "unshimmed (mm)", "saving (half gaps)", "flatness"]
    header += ["by NGSolve", "largest difference", "CPU time (s)"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(header, ([name, *measure(o, Path(folder))] for name, o in DESIGNS.items()))
