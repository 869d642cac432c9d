"""Cases whose field another program has computed."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.fem.solver import Goal, Solver
from poleshim.formats.base.sections import Section
from poleshim.formats.base.tables.table import read_table
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.points import read_points
from poleshim.formats.outputs.tables import Rounded
from poleshim.geometry import Case
from poleshim.quality.survey import harmonic_points, harmonics
from poleshim.studies.base.findings import Findings, longest
from poleshim.studies.base.keys import entries, key, named_entries
from poleshim.studies.base.study import BaseStudy, Results, Solve, Task

REFERENCE_ERROR = 1e-7
"""The reference fields hold to about this share of their peak, so no difference from them is
printed to more digits."""


class ReferenceCasesStudy(BaseStudy):
    """Compares the field of each `[[fields]]` entry, and the term of each `[[harmonics]]`."""

    tolerance = key(Section.number, 1e-5)
    fields = key(entries, "fields entry", "case", "reference")
    harmonics = key(named_entries, "harmonic", "case", "radius", "n", "size", "within")

    def prepare(self) -> None:
        self.cases = {entry.path("case").stem: entry for entry in self.fields}

    def tasks(self) -> Iterator[Task]:
        for name, entry in self.cases.items():
            yield Solve(name, self._on_points, lambda solver: solver.solve(1.0).samples, entry)
        for name, entry in self.harmonics.items():
            yield Solve(name, self._on_circle, partial(_term, entry), entry)

    def _on_points(self, entry: Section) -> tuple[Case, Goal]:
        goal = Goal(read_points(entry.path("reference")), self.tolerance)
        return read_case(entry.path("case")), goal

    def _on_circle(self, entry: Section) -> tuple[Case, Goal]:
        case = read_case(entry.path("case"))
        return case, Goal(harmonic_points(case, entry.length("radius")), self.tolerance / 10)

    def examine(self, results: Results, out: Findings) -> None:
        out.tables["errors"] = []  # a study of harmonics alone may still name this table
        for name, entry in self.cases.items():
            reference, samples = _reference(entry), results[name]
            peak = longest(reference)
            true, estimate = longest(samples.b - reference) / peak, samples.error.max() / peak
            for what, bound, reason, family in (
                ("over the peak", self.tolerance, "as asked for", "field against a reference"),
                ("under its estimate", estimate, "our own estimate", "error under its estimate"),
            ):
                out.check(family, f"{name}: error {what}", true, 0, bound, reason)
            row = {"case": name, "peak field (T)": Estimate(peak, estimate * peak)}
            miss = Rounded(true, max(estimate, REFERENCE_ERROR))
            out.row("errors", row, {"largest difference (of the peak)": miss})
            out.note(
                f"{name}: within {true:.1e} of the peak field; the estimate is {estimate:.1e}."
            )
        reason, family = "the published value's own error", "published harmonic"
        for name, entry in self.harmonics.items():
            size, within = (entry.number(part, kind="field") for part in ("size", "within"))
            out.check(family, f"{name} (T)", results[name].value, size, within, reason)
            out.note(f"{name}: {results[name].times(1e4)} G.")


def _term(entry: Section, solver: Solver) -> Estimate[float]:
    """The size of the entry's normal harmonic, in tesla."""
    normal = harmonics(solver.solve(1.0), entry.length("radius"), count=entry.integer("n")).normal
    return Estimate(abs(normal.value[-1]), normal.error[-1])


def _reference(entry: Section) -> Floats:
    """The other program's field (points, 2), in tesla."""
    table = read_table(entry.path("reference"))
    across, up = table.find("Bx", "Br"), table.find("By", "Bz")
    if across is None or up is None:
        raise entry.error("reference", "the file has no columns Bx and By")
    return np.c_[table.in_si(across, "field"), table.in_si(up, "field")]
