"""The report of a field on a grid."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from poleshim.estimates import Estimate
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
        current = {"scale": solution.scale, "scale_error": solution.scale_error}
        return {"shape": error.shape, "error_estimate_T": error.max(), **current}

    def _blocks(self) -> Iterator[Block]:
        grid = self.result
        yield {
            "grid": f"{len(grid.x)} × {len(grid.y)} points",
            "current scale": Estimate(grid.solution.scale, grid.solution.scale_error),
            "largest error (T)": round_error(grid.error.max()),
        }

    def _files(self) -> dict[str, Content]:
        return {"grid.csv": partial(write_grid, self.result)}
