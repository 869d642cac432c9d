"""How far the saturation abacus moves when its reference magnet is changed."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from poleshim.design.abacus import Optimum
from poleshim.design.abacus_rows import bench_for
from poleshim.estimates import Estimate
from poleshim.formats.abacus import shim_cells
from poleshim.formats.curves import read_curve
from poleshim.formats.results import Rows
from poleshim.formats.sections import Section
from poleshim.templates.dipoles import Dipole
from poleshim.validation.checks import Check
from poleshim.workflow.studies.saturation_abacus import best_values, reference_magnet
from poleshim.workflow.study import BaseStudy, Results, Search, Task

REFERENCE = "reference"
LENGTHS = ("pole_half_width", "coil_bottom", "coil_clearance", "coil_width", "coil_height", "land")


@dataclass(frozen=True)
class Variant:
    """A changed magnet's best shim and its overhang without one. `borrowed` is the flatness that
    the reference magnet's shim gives it, short of the reference magnet's overhang."""

    best: Optimum
    plain_overhang: Estimate[float]
    borrowed: Estimate[float]


class Study(BaseStudy):
    """Each of the `changes` to the magnet in `case` has a `name`, and lengths or a `bh` file."""

    keys = ("case", "fields", "flatness", "changes")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        base = reference_magnet(settings)
        self.magnets: dict[str, Dipole] = {REFERENCE: base}
        for entry in settings.sections("changes", "change"):
            entry.allow("name", "bh", *LENGTHS)
            steel = read_curve(entry.path("bh")) if "bh" in entry else base.material
            lengths: dict[str, Any] = {key: entry.length(key) for key in LENGTHS if key in entry}
            self.magnets[entry.text("name")] = replace(base, material=steel, **lengths)
        self.settings_by_name = {
            f"{field:g} T, ±{bound:g}": (field, bound)
            for bound in settings.numbers("flatness")
            for field in settings.numbers("fields", kind="field")
        }

    def tasks(self) -> list[Task]:
        return [Search(k, partial(self._variants, *s)) for k, s in self.settings_by_name.items()]

    def _variants(self, field: float, bound: float) -> dict[str, Variant]:
        found: dict[str, Variant] = {}
        for name, magnet in self.magnets.items():
            bench = bench_for(magnet, "rectangular", bound)
            (plain,) = bench.solve((0, 0), [field])
            bare = bench.overhang(plain, bound)
            best = bench.optimum(field, bound, bench.rough_start(plain, bound)).or_none(bare)
            lent = found[REFERENCE].best if found else best
            width = min(lent.width.value, 0.95 * bench.half_width)
            (solution,) = bench.solve((width, lent.height.value), [field])
            borrowed = bench.flatness(solution, lent.overhang.value)
            # The good field's end is uncertain, and the field falls steeply there.
            shorter = bench.flatness(solution, lent.overhang.value + lent.overhang.error)
            error = borrowed.error + borrowed.value - shorter.value + 0.1 * bound
            found[name] = Variant(best, bare, replace(borrowed, error=error))
        return found

    def checks(self, results: Results) -> list[Check]:
        loss = max(
            variant.best.overhang.value - variant.plain_overhang.value
            for variants in results.values()
            for variant in variants.values()
        )
        name = "changed magnets: the most that a best shim loses to none"
        return [Check(name, max(loss, 0.0), 0, 0, "an optimum may lose nothing")]

    def tables(self, results: Results) -> dict[str, Rows]:
        rows: Rows = [
            {
                "flatness": bound,
                "central field (T)": field,
                "magnet": name,
                **shim_cells(
                    best_values(found.best) | {"unshimmed overhang": found.plain_overhang}
                ),
                "flatness with the reference shim": found.borrowed,
            }
            for key, (field, bound) in self.settings_by_name.items()
            for name, found in results[key].items()
        ]
        return {"changes": rows}

    def notes(self, results: Results) -> list[str]:
        notes = []
        for name in list(self.magnets)[1:]:
            moves = {
                key: found[name].best.overhang.value - found[REFERENCE].best.overhang.value
                for key, found in results.items()
            }
            worst = max(moves, key=lambda key: abs(moves[key]))
            notes.append(
                f"{name}: the least overhang moves by a median of "
                f"{np.median(np.abs([*moves.values()])):.2f} half gaps, and by {moves[worst]:+.2f} "
                f"at {worst}."
            )
        return notes
