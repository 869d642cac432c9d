"""Time and memory against the number of unknowns, each size in a process of its own."""

import sys
import time

import numpy as np

from benchmarks.processes import print_table, run
from poleshim import read_case
from poleshim.bundle import bundled
from poleshim.fem.solver import Goal, Solver

FINENESS = (1.6, 5.6, 17.4)
"""These give about ten thousand, a hundred thousand and a million unknowns."""


def measure(fineness: float) -> None:
    """Mesh and solve the saturated H dipole; print its unknowns and its seconds."""
    case = read_case(bundled("geometries", "cases", "h_dipole.toml"))
    goal = Goal(np.zeros((1, 2)), 1e-5)
    Solver(case, goal).solve(0.0)
    start = time.process_time()
    solution = Solver(case, goal, fineness=fineness).solve(1.0)
    print(solution.unknowns, time.process_time() - start)


def main() -> None:
    """Print the table. Growth is scaled to exactly ten times the unknowns."""
    rows, before = [], None
    for fineness in FINENESS:
        done = run([sys.executable, "-m", "benchmarks.growth", fineness], 1 + 2 * (fineness < 10))
        now = np.array([*map(float, done.output.split()), done.megabytes])
        growth = (
            ["", ""]
            if before is None
            else 10 ** (np.log(now / before)[1:] / np.log(now / before)[0])
        )
        rows.append([f"{now[0]:,.0f}", now[1], f"{now[2]:.0f}", *growth])
        before = now
    header = ["unknowns", "time (s)", "peak memory (MB)", "time for ×10", "memory for ×10"]
    print_table(header, rows)


if __name__ == "__main__":
    measure(float(sys.argv[1]))
