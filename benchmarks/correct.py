"""Time `poleshim correct` from a map's file to the shim list, each job in a fresh process."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import POLESHIM, print_table, run

RADIUS = 2.0

# rings, sectors, points, objective, step (mm)
JOBS = [
    *((20, 12, 2000, aim, step) for step in (0, 0.05) for aim in ("minimax", "least-squares")),
    (40, 60, 20_000, "least-squares", 0),
]


def write_map(file: Path, count: int) -> None:
    """Scattered points, which no symmetry helps with, in a field with errors of about 50 G."""
    random = np.random.default_rng(0)
    r, theta = np.sqrt(random.random(count)), 2 * np.pi * random.random(count)
    errors = 4 * r**2 + r * np.cos(theta) + r**2 * np.sin(2 * theta) + np.cos(7 * r)
    field = 2.3 - 1e-3 * errors + 1e-5 * random.normal(size=count)
    table = np.c_[0.9 * RADIUS * r, np.degrees(theta), field]
    np.savetxt(file, table, "%.7f", ",", header="r (m),theta (deg),B (T)", comments="")


def job_text(rings: int, sectors: int, objective: str, step: float) -> str:
    """A job on the poles of the 184-inch cyclotron."""
    text = f'length_unit = "mm"\nmap = "map.csv"\nobjective = "{objective}"\n'
    text += '[model]\nhalf_gap = 178\nsteel = "1010"\n'
    radii = np.linspace(0, 1e3 * RADIUS, rings + 1).tolist()
    for k in range(rings):
        text += f'[[shims]]\nname = "ring{k}"\nring = {radii[k : k + 2]}\nsectors = {sectors}\n'
        text += f"min = -8\nmax = 8\nstep = {step}\n"
    return text


def measure(rings: int, sectors: int, points: int, objective: str, step: float) -> list[object]:
    """A row of the table."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_map(folder / "map.csv", points)
        (folder / "job.toml").write_text(job_text(rings, sectors, objective, step))
        command = ["correct", folder / "job.toml", "--out", folder / "out", "--no-pictures"]
        done = run([*POLESHIM, *command, "--json"], repeats=1 if step or points > 2000 else 3)
    gap = f"{json.loads(done.output)['optimality_gap']:.0%}"
    return [rings * sectors, points, objective, step, done.seconds, f"{done.megabytes:.0f}", gap]


def main() -> None:
    """Print the table."""
    header = ["shims", "points", "objective", "stock (mm)", "time (s)", "memory (MB)", "gap"]
    print_table(header, (measure(*job) for job in JOBS))
