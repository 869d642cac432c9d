"""Time `poleshim design`, and let NGSolve judge each exported case at every field checked."""

import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import peer
from benchmarks.processes import POLESHIM, print_table, run
from poleshim import read_points
from poleshim.arrays import Floats

RANGE = "--field 0.4T:1.2T --flatness 2e-4"
DESIGNS = {
    "rectangular": RANGE,
    "rounded": f"{RANGE} --shape rounded",
    "free-form": f"{RANGE} --shape free-form",
    "round pole": "--field 1.3T --flatness 1e-4 --axisymmetric",
    "gradient": "--field 0.4T:1T --flatness 5e-4 --gradient 2T/m",
}
EVERY_DESIGN = "--half-gap 25mm --good-field 30mm --steel 1010"

PEER_SETTING = (6, 0.1, 500.0, peer.CONVERGED)


def designed(options: str, folder: Path) -> tuple[dict, float]:
    """A design's JSON, and the CPU time of its whole command. Its files go into the folder."""
    before = os.times()
    done = run([*POLESHIM, "design", *options.split(), "--json", "--out", folder])
    return json.loads(done.output), sum(os.times()[2:4]) - sum(before[2:4])


def peer_flatness(files: tuple[Path, Path], scales: Sequence[float], slope: float = 0.0) -> Floats:
    """NGSolve's largest deviation from B0 (1 + slope x) at each scale, over B0."""
    solved = json.loads(run(peer.curve_command(files, PEER_SETTING, scales)).output)
    sizes = np.array([np.hypot(entry["bx_T"], entry["by_T"]) for entry in solved["solutions"]])
    return np.abs(sizes / sizes[:, :1] - 1 - slope * read_points(files[1])[:, 0]).max(axis=1)


def measure(options: str, folder: Path) -> list[object]:
    """A row of the table."""
    design, seconds = designed(f"{EVERY_DESIGN} {options}", folder)
    files = folder / "case.toml", folder / "good-field.csv"
    slope = design["gradient_T_per_m"] / design["fields_T"][-1]
    theirs = peer_flatness(files, design["scales"], slope)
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
