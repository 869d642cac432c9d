"""How far the saturation abacus moves when its reference magnet is changed."""

from dataclasses import replace
from typing import Any

import numpy as np

from poleshim.abacus.bench import Aim
from poleshim.abacus.recheck import finer, shim_again
from poleshim.abacus.rows import bench_for, best_shim
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import read_curve
from poleshim.formats.outputs.abacus import search_cells, shim_cells
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import key, named_entries
from poleshim.studies.base.reference_dipole import h_dipole
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task
from poleshim.studies.saturation_abacus import best_values

REFERENCE = "reference"
LENGTHS = ("pole_half_width", "coil_bottom", "coil_clearance", "coil_width", "coil_height", "land")


class AbacusSensitivityStudy(BaseStudy):
    """Each of the `changes` to the magnet in `case` has a `name`, and lengths or a `bh` file."""

    case = key(h_dipole)
    fields = key(Section.numbers, kind="field")
    flatness = key(Section.numbers)
    changes = key(named_entries, "change", "bh", *LENGTHS)

    def prepare(self) -> None:
        self.magnets = {REFERENCE: self.case}
        for name, entry in self.changes.items():
            steel = read_curve(entry.path("bh")) if "bh" in entry else self.case.material
            lengths: dict[str, Any] = {
                part: entry.length(part) for part in LENGTHS if part in entry
            }
            self.magnets[name] = replace(self.case, material=steel, **lengths)
        self.aims = {
            f"{field:g} T, ±{bound:g}": Aim(field, bound)
            for bound in self.flatness
            for field in self.fields
        }

    def tasks(self) -> list[Task]:
        return [Computation(name, self._all_magnets, aim) for name, aim in self.aims.items()]

    def _all_magnets(self, aim: Aim) -> dict[str, tuple[Any, ...]]:
        """For each magnet: its best shim; the overhang that it needs without one; its flatness with
        the reference magnet's shim and overhang; and all these as finer meshes find them."""
        found: dict[str, tuple[Any, ...]] = {}
        for name, magnet in self.magnets.items():
            bench = bench_for(magnet, "rectangular", aim.flatness)
            (plain,) = bench.solve((0, 0), [aim.field])
            bare = bench.overhang(plain, aim.flatness)
            best = best_shim(bench, aim, bench.rough_start(plain, aim), bare.value)
            lent, second = found[REFERENCE][0] if found else best, finer(bench)
            borrowed = bench.flatness_with(lent)
            bare_again = second.overhang(second.solve((0, 0), [aim.field])[0], aim.flatness)
            again = {
                **shim_again(bench, best),
                "unshimmed overhang": (bare_again.value, bare),
                "flatness with the reference shim": (second.flatness_with(lent).value, borrowed),
            }
            found[name] = best, bare, borrowed, again
        return found

    def examine(self, results: Results, out: Findings) -> None:
        losses = []
        moves: dict[str, dict[str, float]] = {name: {} for name in self.magnets}
        for task, aim in self.aims.items():
            for name, (best, bare, borrowed, again) in results[task].items():
                out.found_again("changed magnet again", f"{name}, {task}, on finer meshes", again)
                out.row(
                    "changes",
                    {"flatness": aim.flatness, "central field (T)": aim.field, "magnet": name},
                    shim_cells(best_values(best) | {"unshimmed overhang": bare}),
                    {"flatness with the reference shim": borrowed},
                    search_cells(best.aim.band, not best.ends_on_fall),
                )
                losses.append(best.overhang.value - bare.value)
                moves[name][task] = best.overhang.value - results[task][REFERENCE][0].overhang.value
        label = "changed magnets: the most that a best shim loses to none"
        out.no_loss("changed magnet's shim wins", label, losses)
        for name in self.changes:
            task, worst = max(moves[name].items(), key=lambda move: abs(move[1]))
            median = np.median(np.abs([*moves[name].values()]))
            out.note(
                f"{name}: the least overhang moves by a median of {median:.2f} half gaps, and by "
                f"{worst:+.2f} at {task}."
            )
