"""Lambertson's response of a ring, against the difference of two nonlinear solves."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from poleshim.analytic.lambertson import Kernel
from poleshim.arrays import Floats
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rounded, Rows
from poleshim.quality.solving import sweep
from poleshim.studies.base.stand_in import MAGNET_KEYS, read_magnet
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers

FORMS = ("all images", "first image", "1957 form")
"""The first image is given with the constants of all images, and as published."""

FINER = 3
"""A ring is solved again to a tolerance this many times smaller, and the change counts as error: at
a thin, saturated ring the solver's estimate alone can fall short by half."""

HOLDS = 0.15
"""A form is said to hold where it is within this share of the peak."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """The change of field along the radius, by FEM and by each of the `FORMS`."""

    field: float
    thickness: float
    kernel: Kernel
    fem: Estimate[Floats]
    forms: dict[str, Floats]

    @property
    def peak(self) -> float:
        """The largest change by FEM."""
        return float(np.abs(self.fem.value).max())

    def miss(self, form: str) -> float:
        """A form's largest difference from FEM, over the peak."""
        return float(np.abs(self.forms[form] - self.fem.value).max()) / self.peak


class Study(BaseStudy):
    """A `ring` of each of the `thicknesses` on a pot magnet, at each of the `fields`.

    The thinnest is checked at `field`.
    """

    keys = (*MAGNET_KEYS, "ring", "thicknesses", "fields", "within")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.magnet = read_magnet(settings)
        self.inner, self.outer = settings.numbers("ring", kind="length", count=2)
        self.thicknesses = settings.numbers("thicknesses", kind="length")
        self.checked = settings.number("field", kind="field")
        self.fields = sorted({*settings.numbers("fields", kind="field"), self.checked})
        self.radii = np.linspace(0, self.inner + self.outer, 73)

    def tasks(self) -> list[Task]:
        return [Computation("rings", self._compared)]

    def _compared(self) -> list[Comparison]:
        points, plain = np.c_[self.radii, 0 * self.radii], self.magnet.case()
        solved = partial(sweep, points=points, tolerance=self.settings.number("tolerance"))
        scales = [solution.scale for solution in solved(plain, central_fields=self.fields)]
        solved = partial(solved, scales=scales)
        without, rows = solved(plain), []
        for thickness in self.thicknesses:
            ringed = replace(self.magnet, rings=((self.inner, self.outer, thickness),)).case()
            finer = solved(ringed, tolerance=self.settings.number("tolerance") / FINER)
            for field, *solutions in zip(self.fields, without, solved(ringed), finer, strict=True):
                before, rough, after = (solution.samples for solution in solutions)
                change = (after.b - before.b)[:, 1]
                error = before.error + after.error + np.abs(after.b - rough.b)[:, 1]
                rows.append(self._comparison(field, thickness, Estimate(change, error)))
        return rows

    def _comparison(self, field: float, thickness: float, fem: Estimate[Floats]) -> Comparison:
        state = (self.magnet.material, field, self.magnet.half_gap)
        full = Kernel.of(*state)
        kernels = (full, replace(full, name="lambertson"), Kernel.of(*state, "lambertson"))
        changes = (thickness * k.ring(self.inner, self.outer, self.radii) for k in kernels)
        return Comparison(field, thickness, full, fem, dict(zip(FORMS, changes, strict=True)))

    def _thinnest(self, results: Results) -> list[Comparison]:
        return [row for row in results["rings"] if row.thickness == min(self.thicknesses)]

    def checks(self, results: Results) -> list[Check]:
        row = next(row for row in self._thinnest(results) if row.field == self.checked)
        name = f"thin ring at {row.field:g} T: all images against FEM, over the peak"
        reason = "the pole's edge, the yoke and the ring's own thickness are not in the model"
        within, family = self.settings.number("within"), "thin ring against FEM"
        return [Check(name, row.miss(FORMS[0]), 0, within, reason, family)]

    def tables(self, results: Results) -> dict[str, Rows]:
        return {"responses": [self._row(row) for row in results["rings"]]}

    def _row(self, row: Comparison) -> dict[str, Cell]:
        error = float(row.fem.error.max())
        return {
            "field (T)": row.field,
            "thickness (half gaps)": row.thickness / self.magnet.half_gap,
            "mu_r": float(f"{row.kernel.mu_r:.4g}"),
            "polarisation (T)": round(row.kernel.polarisation, 4),
            "FEM peak (G)": Estimate(1e4 * row.peak, 1e4 * error),
            **{f"{form} peak (G)": round(1e4 * float(row.forms[form].max()), 2) for form in FORMS},
            **{
                f"{form} largest difference (of the peak)": Rounded(
                    row.miss(form), (1 + row.miss(form)) * error / row.peak
                )
                for form in FORMS
            },
        }

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.shimming_studies import draw_ring_responses

        rows = self._thinnest(results)
        shown = next(row for row in rows if row.field == self.checked)
        return {
            "responses": partial(
                draw_ring_responses,
                title=f"A ring of {shown.thickness / self.magnet.half_gap:g} half gaps "
                f"at {shown.field:g} T",
                radii=self.radii / self.magnet.half_gap,
                fem=shown.fem.value,
                forms=shown.forms,
                fields=self.fields,
                misses={form: [row.miss(form) for row in rows] for form in FORMS},
            )
        }

    def notes(self, results: Results) -> list[str]:
        rows = self._thinnest(results)
        held = ", ".join(f"{row.field:g} T" for row in rows if row.miss(FORMS[2]) <= HOLDS)
        return [
            f"From {rows[0].field:g} to {rows[-1].field:g} T, all images give the thinnest ring's "
            f"field within {max(row.miss(FORMS[0]) for row in rows):.1%} of its peak.",
            f"The 1957 form is within {HOLDS:.0%} at: {held or 'none of the fields'}.",
        ]
