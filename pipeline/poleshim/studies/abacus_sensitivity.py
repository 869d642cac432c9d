"""How far the saturation abacus moves when its reference magnet is changed."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from poleshim.abacus.bench import Aim, BestShim
from poleshim.abacus.recheck import Pairs, finer, shim_again
from poleshim.abacus.rows import bench_for, best_shim
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import read_curve
from poleshim.formats.outputs.abacus import search_cells, shim_cells
from poleshim.formats.outputs.tables import Rows
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.studies.saturation_abacus import (
    best_values,
    closest_check,
    loss_check,
    reference_magnet,
)
from poleshim.templates.dipoles import Dipole

REFERENCE = "reference"
LENGTHS = ("pole_half_width", "coil_bottom", "coil_clearance", "coil_width", "coil_height", "land")


@dataclass(frozen=True)
class Variant:
    """A changed magnet's best shim and its overhang without one. `borrowed` is the flatness that
    the reference magnet's shim gives it, short of the reference magnet's overhang.
    `again` has all these as finer meshes find them."""

    best: BestShim
    plain_overhang: Estimate[float]
    borrowed: Estimate[float]
    again: Pairs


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
        return [
            Computation(k, partial(self._variants, *s)) for k, s in self.settings_by_name.items()
        ]

    def _variants(self, field: float, bound: float) -> dict[str, Variant]:
        found: dict[str, Variant] = {}
        for name, magnet in self.magnets.items():
            bench, aim = bench_for(magnet, "rectangular", bound), Aim(field, bound)
            (plain,) = bench.solve((0, 0), [field])
            bare = bench.overhang(plain, bound)
            best = best_shim(bench, aim, bench.rough_start(plain, aim), bare.value)
            lent, second = found[REFERENCE].best if found else best, finer(bench)
            borrowed = bench.flatness_with(lent)
            bare_again = second.overhang(second.solve((0, 0), [field])[0], bound)
            again = {
                **shim_again(bench, best),
                "unshimmed overhang": (bare_again.value, bare),
                "flatness with the reference shim": (second.flatness_with(lent).value, borrowed),
            }
            found[name] = Variant(best, bare, borrowed, again)
        return found

    def checks(self, results: Results) -> list[Check]:
        rows = {f"{name}, {key}": v for key, found in results.items() for name, v in found.items()}
        losses = [row.best.overhang.value - row.plain_overhang.value for row in rows.values()]
        title = "changed magnets: the most that a best shim loses to none"
        return [
            *(
                closest_check(f"{label}, on finer meshes", row.again, "changed magnet again")
                for label, row in rows.items()
            ),
            loss_check(title, losses, "changed magnet's shim wins"),
        ]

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
                **search_cells(found.best.aim.band, not found.best.ends_on_fall),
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
