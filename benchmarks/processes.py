"""Time a whole process, and print tables."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

POLESHIM = [sys.executable, "-m", "poleshim"]


@dataclass(frozen=True)
class Run:
    """Wall time, peak memory and what was printed. The peak is never under the caller's own."""

    seconds: float
    megabytes: float
    output: str
    errors: str


def run(command: Sequence[object], repeats: int = 1) -> Run:
    """The fastest of several runs of a command that must succeed."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            start = time.perf_counter()
            process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - start, status
            output.seek(0), errors.seek(0)
            if status:
                raise RuntimeError(f"{command} failed:\n{errors.read()}")
            runs.append(Run(seconds, usage.ru_maxrss / 1024, output.read(), errors.read()))
    return min(runs, key=lambda run: run.seconds)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, row by row as they come."""
    print()
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
        print("| " + " | ".join(texts) + " |", flush=True)
