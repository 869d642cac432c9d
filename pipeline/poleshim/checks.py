"""The record of one check. validation.csv, the summary and the exit status all come from these."""

from collections.abc import Iterable
from dataclasses import dataclass

from poleshim.errors import ComputationError


@dataclass(frozen=True)
class Check:
    """A comparison that passes if |value − reference| ≤ tolerance. `reason` says where the
    tolerance comes from.

    Checks that make one comparison for different inputs share a `family`. For each family of the
    bundled studies, a test plants an error and sees it fail: see tests/planting.py.
    """

    name: str
    value: float
    reference: float
    tolerance: float
    reason: str
    family: str = ""

    @property
    def passed(self) -> bool:
        """The verdict. A value that is not a number fails."""
        return bool(abs(self.value - self.reference) <= self.tolerance)

    def __str__(self) -> str:
        return f"{self.name}: {self.value:.9g} against {self.reference:.9g} ± {self.tolerance:.3g}"


def require(checks: Iterable[Check]) -> None:
    """Raise an error that names every check that failed."""
    if failed := [check for check in checks if not check.passed]:
        raise ComputationError("validation failed:" + "".join(f"\n  {check}" for check in failed))
