"""Run NGSolve in a process of its own: that of the environment, or $NGSOLVE_PYTHON."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from poleshim import Case, write_case
from poleshim.arrays import Floats

PYTHON = os.environ.get("NGSOLVE_PYTHON", sys.executable)
FOLDER = Path(__file__).parent

Setting = tuple[int, float, float, float]
"""The order, the longest edge over the domain's size, that over the edge at corners, and the size
of Newton's last step."""

CONVERGED = 1e-7
"""A last Newton step that leaves no error of its own."""


def export(case: Case, points: Floats, folder: Path) -> tuple[Path, Path]:
    """Write a case of plain polygons and its points as both programs read them."""
    write_case(case, folder / "case.toml", portable=True)
    header = "x (mm),y (mm)"
    np.savetxt(folder / "points.csv", 1e3 * points, "%.14g", ",", header=header, comments="")
    return folder / "case.toml", folder / "points.csv"


def scan(
    files: tuple[Path, Path], settings: Sequence[Setting], scale: float = 1.0
) -> list[tuple[float, Floats]]:
    """The time and the field of one solve at each setting; NaN if it did not converge."""
    command = [PYTHON, FOLDER / "ngsolve_scan.py", *files, str(scale)]
    done = subprocess.run(
        command, input=json.dumps(settings), capture_output=True, text=True, check=True
    )
    return [(run["seconds"], np.array(run["b"])) for run in json.loads(done.stdout)]


def curve_command(files: tuple[Path, Path], setting: Setting, scales: Sequence[float]) -> list:
    """The command for an excitation curve."""
    options = zip(("--order", "--size", "--corner", "--accuracy"), map(str, setting), strict=True)
    flags = [word for option in options for word in option]
    return [PYTHON, FOLDER / "ngsolve_solve.py", *files, *flags, "--scale", *map(str, scales)]
