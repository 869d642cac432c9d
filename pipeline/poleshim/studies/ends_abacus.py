"""The abacus of a dipole's ends: how its effective length follows the chamfer and the field.

Lengths are in half gaps.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import pairwise

import numpy as np

from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.geometry import Chamfer, Ends
from poleshim.quality.ends.solution import EndsSolution
from poleshim.quality.ends.solving import solve_ends
from poleshim.studies.base.findings import Findings, entry_of
from poleshim.studies.base.keys import key, named_entries
from poleshim.studies.base.reference_dipole import h_dipole
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.templates.dipoles import HDipole

CHAMFER, FIELD = "chamfer (half gaps)", "central field (T)"
EXTENSION, FINT = "extension per end (half gaps)", "FINT"
CENTRAL_B3, INTEGRATED_B3 = "central b3 (units)", "integrated b3 (units)"
END_B3 = "b3 per end (units × half gaps)"

Cells = dict[str, Estimate[float]]


@dataclass(frozen=True)
class ChamferedDipole:
    """A `section`, the `length` of its iron, and the `clearance` from there to the coil's end."""

    section: HDipole
    length: float
    clearance: float

    def ends(self, chamfer: float) -> Ends:
        """Its ends, with a 45° chamfer of this depth."""
        gap = self.section.half_gap
        cut = Chamfer(chamfer * gap, chamfer * gap)
        return Ends(self.length * gap, cut, coil_clearance=self.clearance * gap)

    def cells(self, found: EndsSolution) -> Cells:
        """What the abacus has of a solution. A long magnet's integrated b3 is its central one,
        and twice the b3 per end over its effective length."""
        length = found.effective_length.times(1 / self.section.half_gap)
        central, whole = (entry_of(s.normal_units, 2) for s in (found.central, found.integrated))
        added = whole.value - central.value
        doubt = (whole.error + central.error) * length.value + abs(added) * length.error
        assert found.fringe_integral
        return {
            EXTENSION: Estimate(length.value - self.length, length.error).times(0.5),
            FINT: found.fringe_integral,
            CENTRAL_B3: central,
            INTEGRATED_B3: whole,
            END_B3: Estimate(added * length.value, doubt).times(0.5),
        }


class EndsAbacusStudy(BaseStudy):
    """Solves the H dipole `case` with each of the `chamfers` at each of the `fields`. Each of the
    `[[changes]]` is another magnet, which shows how far one row carries over."""

    case = key(h_dipole)
    length = key(Section.number)
    coil_clearance = key(Section.number)
    radius = key(Section.number)
    chamfers = key(Section.numbers)
    fields = key(Section.numbers, kind="field")
    tolerance = key(Section.number, 1e-3)
    units = key(Section.number, 2.0)
    changes = key(named_entries, "change", "length", "coil_clearance", "pole_half_width")
    other_half_gap = key(Section.length)

    def prepare(self) -> None:
        for name, values in (("chamfers", self.chamfers), ("fields", self.fields)):
            if len(values) < 2 or np.diff(values).min() <= 0:
                raise self.settings.error(name, "they do not rise", "Give two or more, in order")
        self.magnet = ChamferedDipole(self.case, self.length, self.coil_clearance)
        self.middle = self.chamfers[len(self.chamfers) // 2]

    def _changed(self, change: Section) -> ChamferedDipole:
        gap = self.case.half_gap
        width = gap * change.number("pole_half_width", self.case.pole_half_width / gap)
        return ChamferedDipole(
            replace(self.case, pole_half_width=width),
            change.number("length", self.length),
            change.number("coil_clearance", self.coil_clearance),
        )

    def tasks(self) -> Iterator[Task]:
        for chamfer in self.chamfers:
            yield Computation(f"chamfer {chamfer:g}", self._rows, self.magnet, chamfer, self.fields)
        resized = replace(self.magnet, section=_resized(self.case, self.other_half_gap))
        yield Computation("resized", self._rows, resized, self.middle, self.fields[-1:])
        for name, change in self.changes.items():
            magnet = self._changed(change)
            yield Computation(f"change: {name}", self._rows, magnet, self.middle, self.fields[:1])

    def _rows(
        self, magnet: ChamferedDipole, chamfer: float, central: Sequence[float]
    ) -> list[Cells]:
        found = solve_ends(
            magnet.section,
            magnet.ends(chamfer),
            radius=self.radius * magnet.section.half_gap,
            tolerance=self.tolerance * self.length / magnet.length,
            harmonic_tolerance=self.units,
            central_fields=central,
        )
        return list(map(magnet.cells, found.solutions))

    def examine(self, results: Results, out: Findings) -> None:
        grid = {chamfer: results[f"chamfer {chamfer:g}"] for chamfer in self.chamfers}
        chart = out.chart("abacus", legend="45° chamfer\n(half gaps)", xlabel=FIELD)
        for chamfer, rows in grid.items():
            for field, cells in zip(self.fields, rows, strict=True):
                out.row("abacus", {CHAMFER: chamfer, FIELD: field}, cells)
                for name in (EXTENSION, FINT, END_B3):
                    title, _, unit = name.removesuffix(")").partition(" (")
                    panel = chart.panel(title, ylabel=unit)
                    chart.add(panel, f"{chamfer:g}", field, cells[name].value)
        self._examine_trends(grid, out)
        self._examine_others(results, grid[self.middle], out)

    def _examine_trends(self, grid: dict[float, list[Cells]], out: Findings) -> None:
        def falls(family: str, label: str, values: Sequence[Estimate[float]]) -> None:
            rises = [b.value - a.value + a.error + b.error for a, b in pairwise(values)]
            reason = "each step must exceed the errors at its two ends"
            out.check(family, f"{label}: {family}", np.max([*rises, 0.0]), 0, 0, reason)

        for field, *column in zip(self.fields, *grid.values(), strict=True):
            falls("a chamfer shortens the field", f"{field:g} T", [c[EXTENSION] for c in column])
        softness = [grid[chamfer][0][FINT] for chamfer in (self.chamfers[-1], self.chamfers[0])]
        falls("a chamfer softens the fringe", f"{self.fields[0]:g} T", softness)
        for chamfer, (low, *_, high) in grid.items():
            pair = low[EXTENSION], high[EXTENSION]
            falls("saturation shortens the field", f"chamfer {chamfer:g}", pair)
            out.note(
                f"Chamfer {chamfer:g}: each end adds {pair[0]} half gaps at {self.fields[0]:g} T, "
                f"and {pair[1]} at {self.fields[-1]:g} T."
            )

    def _examine_others(self, results: Results, rows: list[Cells], out: Findings) -> None:
        (resized,) = results["resized"]
        label = f"half gap {1e3 * self.other_half_gap:g} mm"
        for name, cell in rows[-1].items():
            out.within_errors(
                "the ends scale with the gap", f"{label}: {name}", resized[name], cell
            )
        magnets = {"none": rows[0]} | {name: results[f"change: {name}"][0] for name in self.changes}
        for name, cells in magnets.items():
            out.row("changes", {"change": name, CHAMFER: self.middle, FIELD: self.fields[0]}, cells)


def _resized(magnet: HDipole, half_gap: float) -> HDipole:
    """The same magnet, with every length in proportion to another half gap."""
    lengths = (entry.name for entry in fields(magnet) if entry.metadata.get("kind") == "length")
    given = {name: size for name in lengths if (size := getattr(magnet, name)) is not None}
    return replace(magnet, **{k: size * half_gap / magnet.half_gap for k, size in given.items()})
