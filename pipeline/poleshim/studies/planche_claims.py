"""The four claims of Planche et al. (2018), against nonlinear finite elements."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from poleshim.abacus.claims import Squares, analytic_effects, superposition_miss
from poleshim.analytic.edge_map import narrow_pole_profile
from poleshim.analytic.rose import RectangularShim
from poleshim.analytic.rounded import TIP_LIMIT, rounded_shim
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.tables import Cell, Rows
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.studies.saturation_abacus import reference_magnet
from poleshim.templates.dipoles import Dipole, PotMagnet
from poleshim.templates.edge import PoleEdge

IDEAL, STRAIGHT, ROUND = "ideal iron, far coil", "H dipole", "round pole"


class Study(BaseStudy):
    """Each claim has a table of settings. Plain lengths are in half gaps."""

    keys = ("case", "side_angles", "tip_rule", "low_shim", "superposition", "test_stand")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.base = reference_magnet(settings)
        self.sides = {
            round(math.degrees(angle), 6): replace(self.base, side_angle=angle)
            for angle in settings.numbers("side_angles", kind="angle")
        }
        self.tip = settings.section("tip_rule").allow("heights", "tip_fields", "flatness")
        self.low = settings.section("low_shim").allow("height", "fields", "flatness", "saving")
        self.narrow = settings.section("superposition").allow("half_width", "height", "fields")
        self.stand = settings.section("test_stand")
        self.stand.allow("half_gap", "pole_length", "field", "sizes", "overshoots")

    def tasks(self) -> list[Task]:
        parts = {
            "tip rule": self._tip_rule,
            "low shim": self._low_shim,
            "superposition": self._superposition,
            "test stand": self._test_stand,
        }
        return [Computation(name, run) for name, run in parts.items()]

    def _tip_rule(self) -> Rows:
        rows: list[dict[str, Cell]] = []
        tips, bound = self.tip.numbers("tip_fields", kind="field"), self.tip.number("flatness")
        for angle, magnet in self.sides.items():
            for height in self.tip.numbers("heights"):
                fields = [round(rounded_shim(height=height).allowed_field(tip), 4) for tip in tips]
                for shape, effects in analytic_effects(magnet, height, fields, [bound]).items():
                    rows += [
                        {
                            "side angle (deg)": angle,
                            "shape": shape,
                            "height (half gaps)": height,
                            "tip field by the rule (T)": tip,
                            "central field (T)": effect.field,
                            "tip field (T)": effect.tip_field,
                            "flatness": bound,
                            "overhang saved (half gaps)": effect.savings[bound],
                        }
                        for tip, effect in zip(tips, effects, strict=True)
                    ]
        return rows

    def _low_shim(self) -> Rows:
        height, bounds = self.low.number("height"), self.low.numbers("flatness")
        fields = self.low.numbers("fields", kind="field")
        return [
            {
                "side angle (deg)": angle,
                "shape": shape,
                "height (half gaps)": height,
                "flatness": bound,
                "central field (T)": effect.field,
                "pole width saved (half gaps)": replace(
                    saving, value=2 * saving.value, error=2 * saving.error
                ),
            }
            for angle, magnet in self.sides.items()
            for shape, effects in analytic_effects(magnet, height, fields, bounds).items()
            for bound in bounds
            for effect in effects
            for saving in [effect.savings[bound]]
        ]

    def _superposition(self) -> Rows:
        half_width, height = self.narrow.number("half_width"), self.narrow.number("height")
        fields = self.narrow.numbers("fields", kind="field")
        settings: list[tuple[str, float, Dipole | PoleEdge, float]] = [
            (IDEAL, 0.0, PoleEdge(half_gap=self.base.half_gap), fields[0]),
            *((STRAIGHT, a, magnet, field) for a, magnet in self.sides.items() for field in fields),
        ]
        return [
            {
                "magnet": name,
                "side angle (deg)": angle,
                "pole half-width (half gaps)": half_width,
                "central field (T)": field,
                "largest miss under the pole (B0)": superposition_miss(
                    magnet, half_width, height, field
                ),
            }
            for name, angle, magnet, field in settings
        ]

    def _test_stand(self) -> dict[str, Squares]:
        gap, half_length = self.stand.length("half_gap"), self.stand.length("pole_length") / 2
        dipole = type(self.base)(
            half_gap=gap, pole_half_width=half_length, material=self.base.material, side_angle=0
        )
        magnets: dict[str, Dipole | PoleEdge] = {
            IDEAL: PoleEdge(half_gap=gap, pole_half_width=half_length),
            STRAIGHT: dipole,
            ROUND: PotMagnet(**vars(dipole)),
        }
        sizes, field = self.stand.numbers("sizes"), self.stand.number("field", kind="field")
        return {name: Squares.on(magnet, sizes, field) for name, magnet in magnets.items()}

    def checks(self, results: Results) -> list[Check]:
        """The stand's flat square shim in ideal iron, by FEM and by the sum of two maps."""
        found = results["test stand"][IDEAL]
        half_width = self.stand.length("pole_length") / 2 / self.stand.length("half_gap")
        edges = (RectangularShim.of(size, size) for size in found.sizes)
        added = np.array([narrow_pole_profile(edge, half_width, found.x) for edge in edges])
        maps = replace(found, deviations=added / added[:, :1] - 1)
        fem, analytic = (each.largest(0.0) or Estimate(math.nan, 0.0) for each in (found, maps))
        name = "test stand in ideal iron: the flat square shim by FEM and by two maps"
        family = "test stand against the maps"
        return [Check(name, fem.value, analytic.value, fem.error, "the FEM error", family)]

    def tables(self, results: Results) -> dict[str, Rows]:
        stand: Rows = [
            {"magnet": name, "overshoot": rise, "square shim (half gaps)": squares.largest(rise)}
            for name, squares in results["test stand"].items()
            for rise in self.stand.numbers("overshoots")
        ]
        made = {name.replace(" ", "_"): rows for name, rows in results.items()}
        return made | {"test_stand": stand}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.planche_claims import (
            draw_low_shim,
            draw_test_stand,
            draw_tip_rule,
        )

        return {
            "tip_rule": partial(draw_tip_rule, results["tip rule"], TIP_LIMIT),
            "low_shim": partial(draw_low_shim, results["low shim"], self.low.number("saving")),
            "test_stand": partial(draw_test_stand, results["test stand"]),
        }

    def notes(self, results: Results) -> list[str]:
        return [*self._tip_notes(results["tip rule"]), *self._low_notes(results["low shim"])]

    def _tip_notes(self, rows: list[dict]) -> list[str]:
        first: dict[tuple, float] = {}
        kept: dict[float, list[float]] = {}
        for row in rows:
            key = row["side angle (deg)"], row["shape"], row["height (half gaps)"]
            saving = row["overhang saved (half gaps)"].value
            first.setdefault(key, saving)
            if row["tip field by the rule (T)"] == TIP_LIMIT:
                kept.setdefault(key[0], []).append(saving / first[key])
        return [
            f"Side {angle:g}°: at the tip rule's limit, the analytic shims keep {min(shares):.0%} "
            f"to {max(shares):.0%} of their saving."
            for angle, shares in kept.items()
        ]

    def _low_notes(self, rows: list[dict]) -> list[str]:
        claimed, bound = self.low.number("saving"), self.low.numbers("flatness")[0]
        holds: dict[tuple, list[float]] = {}
        for row in rows:
            fields = holds.setdefault((row["side angle (deg)"], row["shape"]), [])
            if row["flatness"] == bound and row["pole width saved (half gaps)"].value >= claimed:
                fields.append(row["central field (T)"])
        return [
            f"Side {angle:g}°: the low {shape} shim saves {claimed:g} half gap of pole width at "
            f"±{bound:g} " + (f"up to {max(fields):g} T." if fields else "at no field.")
            for (angle, shape), fields in holds.items()
        ]
