"""What a study makes of its results, and the comparisons that several studies have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.outputs.tables import Cell, Rounded
from poleshim.report.charts.curves import CurveChart

ANALYTIC_DIGIT = 1e-6
"""An analytic length is printed to this many half gaps, although it is known far better."""


class Findings:
    """A study's checks, notes, tables and charts, which its `examine` adds one by one.

    Attributes:
        checks: What must hold before the tables are written.
        notes: Sentences of plain text for the summary.
        tables: The rows of each table, by its key in the study file's `[tables]`.
        charts: Each chart, by its key in the study file's `[figures]`.
    """

    def __init__(self) -> None:
        self.checks: list[Check] = []
        self.notes: list[str] = []
        self.tables: dict[str, Any] = {}
        self.charts: dict[str, CurveChart] = {}

    def row(self, table: str, *parts: Mapping[str, Any]) -> None:
        """Add a row to a table. Its cells, by their headings, may come in several parts."""
        self.tables.setdefault(table, []).append({k: c for part in parts for k, c in part.items()})

    def note(self, sentence: str) -> None:
        """Add a sentence to the summary."""
        self.notes.append(sentence)

    def chart(self, name: str, title: str = "", **settings: Any) -> CurveChart:
        """A new chart, to add curves to."""
        return self.charts.setdefault(name, CurveChart(title, **settings))

    def check(
        self, family: str, name: str, value: float, reference: float, tolerance: float, reason: str
    ) -> None:
        """Check that |value − reference| ≤ tolerance. The `reason` is that for the tolerance."""
        self.checks.append(Check(name, value, reference, tolerance, reason, family))

    def within_error(
        self, family: str, name: str, fem: Estimate[float], exact: float = 0, allowance: float = 0
    ) -> None:
        """Check that a result of finite elements is within its own error of an exact one. An
        `allowance` widens that, for what the exact model leaves out."""
        reason = "the FEM error" + (", and the study's allowance" if allowance else "")
        self.check(family, name, fem.value, exact, fem.error + allowance, reason)

    def within_errors(
        self, family: str, name: str, one: Estimate[float], other: Estimate[float]
    ) -> None:
        """Check that two solves, as on two meshes, differ by less than the sum of their errors."""
        self.check(family, name, one.value, other.value, one.error + other.error, "their errors")

    def found_again(
        self, family: str, label: str, pairs: Mapping[str, tuple[float, Estimate[float]]]
    ) -> None:
        """Check numbers that were each found again against the errors that were stated for them.

        Only the check that comes nearest to failing, or that fails by most, is kept.
        """
        checks = [
            Check(f"{label}: {name}", again, first.value, first.error, "the stated error", family)
            for name, (again, first) in pairs.items()
        ]
        worst = max(checks, key=lambda c: (not c.passed, abs(c.value - c.reference) / c.tolerance))
        self.checks.append(worst)

    def no_loss(self, family: str, name: str, losses: Sequence[float]) -> None:
        """Check that no best shim needs more overhang than its rival, by these `losses`."""
        self.check(family, name, max(*losses, 0.0), 0, 0, "an optimum may lose nothing")


def largest_miss(found: Estimate[Floats], reference: ArrayLike = 0) -> Estimate[float]:
    """The largest difference of an array from the `reference`, with the array's largest error."""
    return Estimate(float(np.abs(found.value - reference).max()), float(found.error.max()))


def longest(b: Floats) -> float:
    """The largest size of the field vectors (n, 2)."""
    return float(np.hypot(*b.T).max())


def entry_of(found: Estimate[Floats], *index: int) -> Estimate[Any]:
    """One entry or row of an array, with its error."""
    return Estimate(found.value[index], found.error[index])


def compared_cells(
    name: str,
    analytic: float,
    fem: Estimate[float],
    digit: float = ANALYTIC_DIGIT,
    unit: str = "half gaps",
) -> dict[str, Cell]:
    """Three cells of a row: an analytic value down to `digit`, the FEM's, and their difference."""
    return {
        f"analytic {name} ({unit})": Rounded(analytic, digit),
        f"FEM {name} ({unit})": fem,
        f"{name} difference ({unit})": Rounded(fem.value - analytic, fem.error),
    }
