"""Cases whose field another program has computed."""

from functools import partial

import numpy as np

from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.base.tables.table import read_table
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.points import read_points
from poleshim.formats.outputs.tables import Rounded, Rows
from poleshim.geometry import Case
from poleshim.quality.survey import harmonic_points, harmonics
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task

REFERENCE_ERROR = 1e-7
"""The reference fields hold to about this share of their peak."""


class Study(BaseStudy):
    """Compares the field of each `[[fields]]` entry, and the term of each `[[harmonics]]`."""

    keys = ("tolerance", "fields", "harmonics")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.tolerance = settings.number("tolerance", 1e-5)
        self.fields = {
            entry.allow("case", "reference").path("case").stem: entry
            for entry in settings.sections("fields", "fields entry")
        }
        self.terms = {
            entry.allow("name", "case", "radius", "n", "size", "within").text("name"): entry
            for entry in settings.sections("harmonics", "harmonic")
        }

    def tasks(self) -> list[Task]:
        def on_points(entry: Section) -> tuple[Case, Goal]:
            goal = Goal(read_points(entry.path("reference")), self.tolerance)
            return read_case(entry.path("case")), goal

        def on_circle(entry: Section) -> tuple[Case, Goal]:
            case = read_case(entry.path("case"))
            return case, Goal(harmonic_points(case, entry.length("radius")), self.tolerance / 10)

        def term(entry: Section, solver: Solver) -> Estimate[float]:
            n = entry.integer("n")
            normal = harmonics(solver.solve(1.0), entry.length("radius"), count=n).normal
            return Estimate(abs(normal.value[-1]), normal.error[-1])

        return [
            *(
                Solve(name, partial(on_points, entry), lambda solver: solver.solve(1.0).samples)
                for name, entry in self.fields.items()
            ),
            *(Solve(n, partial(on_circle, e), partial(term, e)) for n, e in self.terms.items()),
        ]

    def _errors(self, results: Results, name: str) -> tuple[float, float, float]:
        """The peak field, and the true and the estimated error over it."""
        reference = _reference(self.fields[name])
        peak, samples = float(np.hypot(*reference.T).max()), results[name]
        return peak, np.hypot(*(samples.b - reference).T).max() / peak, samples.error.max() / peak

    def checks(self, results: Results) -> list[Check]:
        checks = []
        for name in self.fields:
            _, true, estimate = self._errors(results, name)
            for what, bound, reason, family in (
                ("over the peak", self.tolerance, "as asked for", "field against a reference"),
                ("under its estimate", estimate, "our own estimate", "error under its estimate"),
            ):
                checks.append(Check(f"{name}: error {what}", true, 0, bound, reason, family))
        for name, entry in self.terms.items():
            size, within = (entry.number(key, kind="field") for key in ("size", "within"))
            reason, family = "the published value's own error", "published harmonic"
            checks.append(Check(f"{name} (T)", results[name].value, size, within, reason, family))
        return checks

    def tables(self, results: Results) -> dict[str, Rows]:
        rows: Rows = [
            {
                "case": name,
                "peak field (T)": Estimate(peak, estimate * peak),
                "largest difference (of the peak)": Rounded(true, max(estimate, REFERENCE_ERROR)),
            }
            for name in self.fields
            for peak, true, estimate in [self._errors(results, name)]
        ]
        return {"errors": rows}

    def notes(self, results: Results) -> list[str]:
        notes = [
            f"{name}: within {true:.1e} of the peak field; the estimate is {estimate:.1e}."
            for name in self.fields
            for _, true, estimate in [self._errors(results, name)]
        ]
        gauss = {
            name: Estimate(1e4 * results[name].value, 1e4 * results[name].error)
            for name in self.terms
        }
        return notes + [f"{name}: {value} G." for name, value in gauss.items()]


def _reference(entry: Section) -> Floats:
    table = read_table(entry.path("reference"))
    across, up = table.find("Bx", "Br"), table.find("By", "Bz")
    if across is None or up is None:
        raise entry.error("reference", "the file has no columns Bx and By")
    return np.c_[table.in_si(across, "field"), table.in_si(up, "field")]
