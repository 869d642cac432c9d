"""The report of a field on a grid."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.formats.outputs.grids import write_grid
from poleshim.quality.grid import Grid
from poleshim.report.results.report import Block, Content, Report
from poleshim.rounding import round_error


class GridReport(Report[Grid]):
    """What `poleshim export` prints. Its file is `grid.csv`; `write_grid` also writes openPMD."""

    title = "Field on a grid"
    _command = "export"

    def _data(self) -> dict[str, Any]:
        error, solution = self.result.error, self.result.solution
        data = {"shape": error.shape, "error_estimate_T": error.max(), "scale": solution.scale}
        if isinstance(solution, Solution):
            return data | {"scale_error": solution.scale_error}
        for key, found in (
            ("central_T", solution.central_field),
            ("integrated_T_m", solution.integral),
        ):
            data |= {key: found.value, f"{key}_error": found.error}
        return data | {"radius_m": solution.central.radius}

    def _blocks(self) -> Iterator[Block]:
        error, solution = self.result.error, self.result.solution
        facts: dict[str, object] = {"grid": f"{' × '.join(map(str, error.shape))} points"}
        if isinstance(solution, Solution):
            facts["current scale"] = Estimate(solution.scale, solution.scale_error)
            yield facts | {"largest error (T)": round_error(error.max())}
            return
        series = solution.central
        where = "" if series.main == 1 else f" at {1e3 * series.radius:.4g} mm"
        yield facts | {
            "current scale": f"{solution.scale:.6g}",
            f"central field{where} (T)": solution.central_field,
            f"integrated field{where} (T m)": solution.integral,
            "median error of a point (T)": round_error(float(np.median(error))),
            "largest error of a point (T)": round_error(error.max()),
        }
        yield "The tolerance holds for the integrated field. The file has each point's own error."

    def _files(self) -> dict[str, Content]:
        return {"grid.csv": partial(write_grid, self.result)}
