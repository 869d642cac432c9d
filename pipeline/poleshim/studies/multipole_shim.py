"""A multipole's shim is designed, and its harmonics are checked on other meshes and models."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.outputs.multipoles import polygon_case
from poleshim.formats.outputs.tables import Rows
from poleshim.multipoles.bore import FieldErrors
from poleshim.multipoles.field import solve_multipole
from poleshim.multipoles.handover import checked_handover, quadrant
from poleshim.multipoles.shims import ShimDesign, Stage, design_multipole_shim
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.multipole import Multipole

REMESHED = 1.6
"""The fineness of the second mesh."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The designed `magnet`; its harmonics without and with the shim; and in units, the largest
    `shimmed` term of the whole magnet, change under `remeshing` and `forbidden` term."""

    magnet: Multipole
    stages: dict[str, FieldErrors]
    shimmed: float
    remeshing: float
    forbidden: float


class Study(BaseStudy):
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

    def _design(self, entry: Section) -> Outcome:
        with entry.at():
            steel = load_steel(entry.text("steel"), entry.file.parent)
            bore, field = entry.length("bore_radius"), entry.number("tip_field", kind="field")
            bare = Multipole(order=entry.integer("order"), bore_radius=bore, material=steel)
            shape = entry.text("shape")
            design = design_multipole_shim(bare, [field], shape=shape, within=self.within)
        result = checked_handover(design, polygon_case(quadrant(design)))
        first, second = (
            solve_multipole(result.magnet, fineness=fineness, accuracy=self.steady / 2)
            for fineness in (1, REMESHED)
        )
        whole = solve_multipole(replace(result.magnet, extent="whole"), accuracy=self.steady)
        orders, normal = whole.harmonics.orders, whole.harmonics.normal.value
        forbidden = np.r_[normal[~design.bore.is_allowed(orders)], whole.harmonics.skew.value]
        stages = {"none": design.given, "analytic": design.analytic}
        return Outcome(
            result.magnet,
            {name: stage.fields[0].harmonics for name, stage in stages.items() if stage}
            | {"refined": _refined(design, result.checked)},
            float(np.abs(normal[np.isin(orders, design.targets)]).max()),
            float(np.abs(first.harmonics.normal.value - second.harmonics.normal.value).max()),
            float(np.abs(forbidden).max()),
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
                f"b_{n // terms.bore.order}N (units)": Estimate(value, error)
                for n, value, error in zip(
                    terms.orders, terms.normal.value, terms.normal.error, strict=True
                )
            }
            for name, own in results.items()
            for stage, terms in own.stages.items()
        ]
        return {"harmonics": rows}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.multipoles import draw_design

        first = next(iter(results.values()))
        magnet = replace(first.magnet, extent="quadrant")
        return {"pole": partial(draw_design, magnet=magnet, bore=first.stages["refined"].bore)}

    def notes(self, results: Results) -> list[str]:
        return [
            f"{name}: the shim leaves {own.shimmed:.2f} units at two thirds of the bore radius, "
            f"with {own.magnet.current_density / 1e6:.1f} A/mm² in the coil. Remeshing moves a "
            f"term by {own.remeshing:.1g} units; the largest forbidden one is {own.forbidden:.1g}."
            for name, own in results.items()
        ]


def _refined(design: ShimDesign, checked: Stage) -> FieldErrors:
    """The exported case's terms. The search steered by solves of its own, whose error has gone into
    the shim's shape, so it is added to that of the last solve."""
    terms = checked.fields[0].harmonics
    error = terms.normal.error + design.refined.errors[0]
    return replace(terms, normal=Estimate(terms.normal.value, error))
