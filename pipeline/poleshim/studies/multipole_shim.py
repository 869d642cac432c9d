"""A multipole's shim is designed, and its harmonics are checked on other meshes and models."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from poleshim.design.multipole import design_multipole_shim
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.multipoles.field import solve_multipole
from poleshim.studies.base.findings import Findings, entry_of
from poleshim.studies.base.keys import key, named_entries, named_steel
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.multipole import Multipole

REMESHED = 1.6
"""The second mesh starts this many times finer, so that it shares nothing with the first."""


class MultipoleShimStudy(BaseStudy):
    """Each of the `[[magnets]]` gets a shim that brings b_3N and b_5N `within` so many units.
    Remeshing may move a term by `steady` units, and no forbidden term may be larger."""

    magnets = key(named_entries, "magnet", "order", "bore_radius", "steel", "tip_field", "shape")
    within = key(Section.number)
    steady = key(Section.number)

    def tasks(self) -> list[Task]:
        return [Computation(name, self._design, entry) for name, entry in self.magnets.items()]

    def _design(self, entry: Section) -> tuple[Any, ...]:
        """The designed magnet and its bore; its b_n by stage; and as solved afresh, its largest
        shimmed term, change under remeshing and forbidden term."""
        with entry.at():
            bore, field = entry.length("bore_radius"), entry.number("tip_field", kind="field")
            steel, shape = named_steel(entry, "steel"), entry.text("shape")
            bare = Multipole(order=entry.integer("order"), bore_radius=bore, material=steel)
            design = design_multipole_shim(bare, [field], shape=shape, within=self.within)
        first, second = (
            solve_multipole(design.magnet, fineness=fineness, accuracy=self.steady / 2).harmonics
            for fineness in (1, REMESHED)
        )
        whole = solve_multipole(replace(design.magnet, extent="whole"), accuracy=self.steady)
        terms, stages = whole.harmonics.terms, design.stages
        before = {"none": stages["given"], "analytic": stages.get("analytic")}
        # The search steered by solves of its own, whose error has gone into the shim's shape.
        errors = stages["exported"].errors[0] + stages["refined"].errors[0]
        return (
            design.magnet,
            design.bore,
            {name: Estimate(own.terms[0], own.errors[0]) for name, own in before.items() if own}
            | {"refined": Estimate(stages["exported"].terms[0], errors)},
            max(abs(t.value) for t in terms if t.n in design.targets and not t.skew),
            float(np.abs(first.normal_units.value - second.normal_units.value).max()),
            max(abs(t.value) for t in terms if t.skew or not design.bore.is_allowed(t.n)),
        )

    def examine(self, results: Results, out: Findings) -> None:
        """The design refuses to miss its bound on its own models, so the checks solve it afresh."""
        for name, (magnet, _, stages, shimmed, remeshing, forbidden) in results.items():
            for what, value, bound, reason in (
                ("shimmed term", shimmed, self.within, "as asked of the design"),
                ("change under remeshing", remeshing, self.steady, "the two solves' accuracy"),
                ("forbidden term", forbidden, self.steady, "the solve's accuracy"),
            ):
                label = f"{name}: largest {what} (units)"
                out.check(f"multipole's {what}", label, value, 0, bound, reason)
            for stage, b in stages.items():
                cells = {f"b_{3 + 2 * k}N (units)": entry_of(b, k) for k in range(len(b.value))}
                out.row("harmonics", {"magnet": name, "shim": stage}, cells)
            out.note(
                f"{name}: the shim leaves {shimmed:.2f} units at two thirds of the bore radius, "
                f"with {magnet.current_density / 1e6:.1f} A/mm² in the coil. Remeshing moves a "
                f"term by {remeshing:.1g} units; the largest forbidden one is {forbidden:.1g}."
            )

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.design import draw_multipole

        return {"pole": partial(draw_multipole, *next(iter(results.values()))[:2])}
