"""A multipole's shim is designed, and its harmonics are checked on other meshes and models."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.design.multipole import design_multipole_shim
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.outputs.tables import Rows
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import solve_multipole
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.multipole import Multipole

REMESHED = 1.6
"""The fineness of the second mesh."""


@dataclass(frozen=True, eq=False)
class Rechecked:
    """A designed `magnet` and its `bore`; its b_n at the `orders` for each stage; and in units, the
    largest `shimmed` term of the whole magnet, change under `remeshing` and `forbidden` term."""

    magnet: Multipole
    bore: Bore
    orders: list[int]
    stages: dict[str, Estimate[Floats]]
    shimmed: float
    remeshing: float
    forbidden: float


class MultipoleShim(BaseStudy):
    """Each of the `[[magnets]]` gets a shim that brings b_3N and b_5N `within` so many units."""

    keys = ("magnets", "within", "steady")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        keys = ("name", "order", "bore_radius", "steel", "tip_field", "shape")
        entries = settings.sections("magnets", "magnet")
        self.magnets = {entry.allow(*keys).text("name"): entry for entry in entries}
        self.within, self.steady = settings.number("within"), settings.number("steady")

    def tasks(self) -> list[Task]:
        return [Computation(name, partial(self._design, e)) for name, e in self.magnets.items()]

    def _design(self, entry: Section) -> Rechecked:
        with entry.at():
            steel = load_steel(entry.text("steel"), entry.file.parent)
            bore, field = entry.length("bore_radius"), entry.number("tip_field", kind="field")
            bare = Multipole(order=entry.integer("order"), bore_radius=bore, material=steel)
            shape = entry.text("shape")
            design = design_multipole_shim(bare, [field], shape=shape, within=self.within)
        first, second = (
            solve_multipole(design.magnet, fineness=fineness, accuracy=self.steady / 2).harmonics
            for fineness in (1, REMESHED)
        )
        whole = solve_multipole(replace(design.magnet, extent="whole"), accuracy=self.steady)
        terms, stages = whole.harmonics.terms, design.stages
        # The search steered by solves of its own, whose error has gone into the shim's shape.
        errors = stages["exported"].errors[0] + stages["refined"].errors[0]
        before = {"none": stages["given"], "analytic": stages.get("analytic")}
        return Rechecked(
            design.magnet,
            design.bore,
            design.orders,
            {name: Estimate(own.terms[0], own.errors[0]) for name, own in before.items() if own}
            | {"refined": Estimate(stages["exported"].terms[0], errors)},
            max(abs(t.value) for t in terms if t.n in design.targets and not t.skew),
            float(np.abs(first.normal_units.value - second.normal_units.value).max()),
            max(abs(t.value) for t in terms if t.skew or not design.bore.is_allowed(t.n)),
        )

    def checks(self, results: Results) -> list[Check]:
        """The design refuses to miss its bound on its own models, so these solve it afresh."""
        return [
            Check(f"{name}: largest {what} (units)", value, 0, bound, reason, f"multipole's {what}")
            for name, own in results.items()
            for what, value, bound, reason in (
                ("shimmed term", own.shimmed, self.within, "as asked of the design"),
                ("change under remeshing", own.remeshing, self.steady, "the two solves' accuracy"),
                ("forbidden term", own.forbidden, self.steady, "the solve's accuracy"),
            )
        ]

    def tables(self, results: Results) -> dict[str, Rows]:
        rows: Rows = [
            {"magnet": name, "shim": stage}
            | {
                f"b_{n // own.bore.order}N (units)": Estimate(value, error)
                for n, value, error in zip(own.orders, terms.value, terms.error, strict=True)
            }
            for name, own in results.items()
            for stage, terms in own.stages.items()
        ]
        return {"harmonics": rows}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.design import draw_multipole

        first = next(iter(results.values()))
        return {"pole": partial(draw_multipole, first.magnet, first.bore)}

    def notes(self, results: Results) -> list[str]:
        return [
            f"{name}: the shim leaves {own.shimmed:.2f} units at two thirds of the bore radius, "
            f"with {own.magnet.current_density / 1e6:.1f} A/mm² in the coil. Remeshing moves a "
            f"term by {own.remeshing:.1g} units; the largest forbidden one is {own.forbidden:.1g}."
            for name, own in results.items()
        ]


Study = MultipoleShim
