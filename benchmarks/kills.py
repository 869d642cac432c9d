"""Kill a workflow at random moments, and see that it resumes to the same tables.

Each kill is SIGKILL to the whole process group of a fresh run, at a random moment of its own share
of the run's time, so that every stage is hit.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from poleshim.bundle import bundled

SEED = 7


def start(folder: Path, studies: Path) -> subprocess.Popen[bytes]:
    """`poleshim run`, in a process group of its own."""
    command = [sys.executable, "-m", "poleshim", "run", "--out", folder, "--studies", studies]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)


def results(folder: Path) -> dict[Path, bytes]:
    """Every file that a user would take for a result."""
    files = (path.relative_to(folder) for path in folder.glob("results/**/*") if path.is_file())
    return {
        file: (folder / file).read_bytes()
        for file in files
        if file.parts[1] != "work" and not any(part.startswith(".") for part in file.parts)
    }


def killed(run: subprocess.Popen[bytes], seconds: float) -> bool:
    """Whether the run was still going after that time."""
    try:
        run.wait(seconds)
    except subprocess.TimeoutExpired:
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        return True
    return False


def finished_batches(folder: Path) -> dict[Path, int]:
    """When each batch was written."""
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/work/*/batch-*.pickle")}


def resume(folder: Path, studies: Path, wanted: dict[Path, bytes]) -> str:
    """Finish a killed run, and say what it kept. Stop if anything differs from what is wanted."""
    left, batches = results(folder), finished_batches(folder)
    if any(wanted.get(file) != content for file, content in left.items()):
        sys.exit("the kill left a result that is not whole")
    status = start(folder, studies).wait()
    if status or results(folder) != wanted or list(folder.rglob(".unfinished-*")):
        sys.exit(f"the resumed run ended with status {status}, other results or unfinished files")
    kept = len(batches.items() & finished_batches(folder).items())
    return f"{len(left)} whole results were left; {kept} of {len(batches)} batches were kept"


def trial(scratch: Path, kills: int) -> None:
    """Compare killed runs with one that was left alone."""
    studies = scratch / "studies"
    shutil.copytree(bundled("geometries", "examples"), studies)
    began = time.monotonic()
    if start(scratch / "whole", studies).wait():
        sys.exit("the run fails even when it is left alone")
    duration, wanted = time.monotonic() - began, results(scratch / "whole")
    print(f"left alone: {len(wanted)} results in {duration:.1f} s", flush=True)
    draws, done = random.Random(SEED), 0
    while done < kills:
        folder, began = Path(tempfile.mkdtemp(dir=scratch)), time.monotonic()
        moment = (done + draws.random()) / kills * duration
        if killed(start(folder, studies), moment):
            done += 1
            print(f"kill {done} at {moment:.1f} s: {resume(folder, studies, wanted)}", flush=True)
        else:
            duration = time.monotonic() - began
    print(f"all {kills} runs resumed to the same results, byte for byte")


def main() -> None:
    """Kill ten runs."""
    with tempfile.TemporaryDirectory() as name:
        trial(Path(name), 10)
