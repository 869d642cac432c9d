"""Lambertson's response of a ring, against the difference of two nonlinear solves."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from poleshim.analytic.lambertson import Kernel
from poleshim.arrays import Floats
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Rounded
from poleshim.quality.solving import sweep
from poleshim.studies.base.findings import Findings, largest_miss
from poleshim.studies.base.keys import key
from poleshim.studies.base.stand_in import GAUSS, PotMagnetStudy
from poleshim.studies.base.study import Computation, Results, Task

FORMS = ALL_IMAGES, FIRST_IMAGE, PUBLISHED = "all images", "first image", "1957 form"
"""The forms of the response. The last two have the first image alone: with the steel's constants
as all images take them, and as Lambertson published it."""

MISS = "largest difference (of the peak)"

FINER = 3
"""A ring is solved again to a tolerance this many times smaller, and the change counts as error: at
a thin, saturated ring the solver's estimate alone can fall short by half."""

HOLDS = 0.15
"""The summary names the fields at which the published form is within this share of the peak. No
check depends on it."""


class RingResponseStudy(PotMagnetStudy):
    """A `ring` of each of the `thicknesses` on a pot magnet, at each of the `fields`.

    The thinnest is checked at `field`, and must be `within` this share of its peak.
    """

    ring = key(Section.numbers, kind="length", count=2)
    thicknesses = key(Section.numbers, kind="length")
    fields = key(Section.numbers, kind="field")
    within = key(Section.number)

    def prepare(self) -> None:
        self.fields = sorted({*self.fields, self.field})
        self.radii = np.linspace(0, sum(self.ring), 73)

    def tasks(self) -> list[Task]:
        return [Computation("rings", self._changes)]

    def _changes(self) -> dict[tuple[float, float], Estimate[Floats]]:
        """What a ring adds to the field along the radius in gauss, by its thickness and field."""
        points, plain = np.c_[self.radii, 0 * self.radii], self.magnet.case()
        solved = partial(sweep, points=points, tolerance=self.tolerance)
        scales = [solution.scale for solution in solved(plain, central_fields=self.fields)]
        solved = partial(solved, scales=scales)
        without, changes = solved(plain), {}
        for thickness in self.thicknesses:
            ringed = replace(self.magnet, rings=((*self.ring, thickness),)).case()
            finer = solved(ringed, tolerance=self.tolerance / FINER)
            for field, *solutions in zip(self.fields, without, solved(ringed), finer, strict=True):
                before, rough, after = (solution.samples for solution in solutions)
                change = (after.b - before.b)[:, 1]
                error = before.error + after.error + np.abs(after.b - rough.b)[:, 1]
                changes[thickness, field] = Estimate(GAUSS * change, GAUSS * error)
        return changes

    def _row(self, thickness: float, field: float, fem: Estimate[Floats]) -> tuple[Any, Any]:
        """One ring's row of the table, and its field by each of the `FORMS`."""
        state, (inner, outer) = (self.steel, field, self.half_gap), self.ring
        full, peak = Kernel.of(*state), largest_miss(fem)
        kernels = full, replace(full, name="lambertson"), Kernel.of(*state, "lambertson")
        changes = (GAUSS * thickness * kernel.ring(inner, outer, self.radii) for kernel in kernels)
        forms = dict(zip(FORMS, changes, strict=True))
        row = {
            "field (T)": field,
            "thickness (half gaps)": thickness / self.half_gap,
            "mu_r": float(f"{full.mu_r:.4g}"),
            "polarisation (T)": round(full.polarisation, 4),
            "FEM peak (G)": peak,
            **{f"{form} peak (G)": round(float(forms[form].max()), 2) for form in FORMS},
        }
        for form in FORMS:
            miss = largest_miss(fem, forms[form]).value / peak.value
            row[f"{form} {MISS}"] = Rounded(miss, (1 + miss) * peak.error / peak.value)
        return row, forms

    def examine(self, results: Results, out: Findings) -> None:
        chart, thinnest = out.chart("responses"), min(self.thicknesses)
        title = f"A ring of {thinnest / self.half_gap:g} half gaps at {self.field:g} T"
        profile = chart.panel(title, xlabel="radius (half gaps)", ylabel="change of the field (G)")
        error = "largest error (% of the peak)"
        errors = chart.panel("Against FEM", xlabel="field (T)", ylabel=error, yscale="log")
        misses: dict[str, dict[float, float]] = {form: {} for form in FORMS}
        for (thickness, field), fem in results["rings"].items():
            row, forms = self._row(thickness, field, fem)
            out.row("responses", row)
            if thickness == thinnest:
                for form in FORMS:
                    misses[form][field] = row[f"{form} {MISS}"].value
                    chart.add(errors, form, field, 100 * misses[form][field])
            if (thickness, field) == (thinnest, self.field):
                x = self.radii / self.half_gap
                for form in FORMS:
                    chart.add(profile, form, x, forms[form], "-")
                chart.add(profile, "nonlinear FEM", x[::2], fem.value[::2], "k.")
        name = f"thin ring at {self.field:g} T: all images against FEM, over the peak"
        reason = "the pole's edge, the yoke and the ring's own thickness are not in the model"
        miss = misses[ALL_IMAGES][self.field]
        out.check("thin ring against FEM", name, miss, 0, self.within, reason)
        out.note(
            f"From {self.fields[0]:g} to {self.fields[-1]:g} T, all images give the thinnest "
            f"ring's field within {max(misses[ALL_IMAGES].values()):.1%} of its peak."
        )
        held = ", ".join(f"{field:g} T" for field, m in misses[PUBLISHED].items() if m <= HOLDS)
        out.note(f"The 1957 form is within {HOLDS:.0%} at: {held or 'none of the fields'}.")
