"""Time NGSolve at many settings in one process. It needs NGSolve, and nothing of poleshim.

Usage: ngsolve_scan.py CASE POINTS SCALE, with a JSON list of [order, size, corner, accuracy] as
input.
"""

import json
import sys
import time
import tomllib
from pathlib import Path

import ngsolve
import numpy as np
from ngsolve_solve import METRES, make_mesh, solve


def main() -> None:
    """Print each setting's processor time, meshing included, and its field at the points."""
    file, points_file, scale = Path(sys.argv[1]), sys.argv[2], float(sys.argv[3])
    case = tomllib.loads(file.read_text())
    millimetres = np.loadtxt(points_file, delimiter=",", skiprows=1, ndmin=2)
    points, runs = millimetres * 1e-3 / METRES[case["length_unit"]], []
    ngsolve.SetNumThreads(1)
    for order, size, corner, accuracy in json.load(sys.stdin):
        start = time.process_time()
        mesh = make_mesh(case, points, size, corner)
        try:
            ((field, _, _),) = solve(case, file.parent, mesh, order, [scale], accuracy)
            b = field(mesh(*points.T)).tolist()
        except SystemExit:  # it did not converge
            b = (np.nan * points).tolist()
        runs.append({"seconds": time.process_time() - start, "b": b})
    print(json.dumps(runs))


if __name__ == "__main__":
    main()
