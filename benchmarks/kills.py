"""Kill a workflow at random moments, and see that it resumes to the same tables.

    python -m benchmarks.kills [KILLS]

Each kill is SIGKILL to the whole process group. The run is then started again in the same folder;
if it ends before the kill comes, its tables are compared and a new folder is begun.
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


def require_same(folder: Path, status: int, wanted: dict[Path, bytes]) -> None:
    """Stop unless a run ended well, with the wanted results and nothing unfinished."""
    if status or results(folder) != wanted or list(folder.rglob(".unfinished-*")):
        sys.exit(f"a resumed run ended with status {status}, other results or unfinished files")
    print("resumed to the same results", flush=True)


def trial(scratch: Path, kills: int) -> None:
    """Compare killed runs with one that was left alone."""
    studies = scratch / "studies"
    shutil.copytree(bundled("geometries", "examples"), studies)
    began = time.monotonic()
    if start(scratch / "whole", studies).wait():
        sys.exit("the run fails even when it is left alone")
    duration, wanted = time.monotonic() - began, results(scratch / "whole")
    print(f"left alone: {len(wanted)} results in {duration:.1f} s", flush=True)
    draws, done, folder = random.Random(SEED), 0, Path(tempfile.mkdtemp(dir=scratch))
    while done < kills:
        run, moment = start(folder, studies), draws.uniform(0.05, 0.7) * duration
        if not killed(run, moment):
            require_same(folder, run.returncode, wanted)
            folder = Path(tempfile.mkdtemp(dir=scratch))
            continue
        done, left = done + 1, results(folder)
        if any(wanted.get(file) != content for file, content in left.items()):
            sys.exit(f"kill {done} left a result that is not whole")
        work = len(list(folder.glob("results/work/*/*.pickle")))
        print(f"kill {done} at {moment:.1f} s left {work} work files, {len(left)} whole results")
    require_same(folder, start(folder, studies).wait(), wanted)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        trial(Path(name), int(sys.argv[1]) if len(sys.argv) > 1 else 10)
