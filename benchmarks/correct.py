"""Time `poleshim correct` from a map's file to the shim list, each job in a fresh process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RADIUS = 2.0

# rings, sectors, points, half gap (mm), objective, step (mm)
JOBS = {
    "small": [(20, 12, 2000, 178, "minimax", 0), (20, 12, 2000, 178, "least-squares", 0)],
    "stock": [(20, 12, 2000, 178, "minimax", 0.05), (20, 12, 2000, 178, "least-squares", 0.05)],
    "large": [(40, 60, 20_000, 178, "least-squares", 0)],
}


def write_map(file, count):
    """Scattered points, which no symmetry helps with, in a field with errors of about 50 G."""
    random = np.random.default_rng(0)
    r, theta = np.sqrt(random.random(count)), 2 * np.pi * random.random(count)
    errors = 4 * r**2 + r * np.cos(theta) + r**2 * np.sin(2 * theta) + np.cos(7 * r)
    field = 2.3 - 1e-3 * errors + 1e-5 * random.normal(size=count)
    table = np.c_[0.9 * RADIUS * r, np.degrees(theta), field]
    np.savetxt(file, table, "%.7f", ",", header="r (m),theta (deg),B (T)", comments="")


def job_text(rings, sectors, half_gap, objective, step):
    text = f'length_unit = "mm"\nmap = "map.csv"\nobjective = "{objective}"\n'
    text += f'[model]\nhalf_gap = {half_gap}\nsteel = "1010"\n'
    radii = np.linspace(0, 1e3 * RADIUS, rings + 1).tolist()
    for k in range(rings):
        text += f'[[shims]]\nname = "ring{k}"\nring = {radii[k : k + 2]}\nsectors = {sectors}\n'
        text += f"min = -8\nmax = 8\nstep = {step}\n"
    return text


def measure(rings, sectors, points, half_gap, objective, step):
    with tempfile.TemporaryDirectory() as folder:
        write_map(Path(folder, "map.csv"), points)
        Path(folder, "job.toml").write_text(job_text(rings, sectors, half_gap, objective, step))
        command = [sys.executable, "-m", "poleshim", "correct", "job.toml", "--out", "out"]
        start = time.perf_counter()
        process = subprocess.Popen(
            [*command, "--no-pictures", "--json"], cwd=folder, stdout=subprocess.PIPE
        )
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    print(
        f"{rings * sectors} shims, {points} points, {objective}, step {step} mm: "
        f"{time.perf_counter() - start:.2f} s, {usage.ru_utime + usage.ru_stime:.2f} s of CPU, "
        f"{usage.ru_maxrss / 1024:.0f} MB; spread {result['spread_before']:.2e} to "
        f"{result['spread_after']:.2e}, gap {result['optimality_gap']:.0%}",
        flush=True,
    )


def main() -> None:
    """Print a line for each job."""
    for jobs in JOBS.values():
        for job in jobs:
            measure(*job)
