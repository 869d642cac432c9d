"""The best shim against the field, by nonlinear finite elements, for long or round poles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from poleshim.abacus.bench import BestShim
from poleshim.abacus.lookup import AbacusEntry
from poleshim.abacus.recheck import Pairs, rows_again, searched_again
from poleshim.abacus.rows import AbacusRow, abacus_rows
from poleshim.checks import Check
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section, chosen
from poleshim.formats.inputs.cases.reader import read_case_file
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.outputs.abacus import abacus_table
from poleshim.formats.outputs.tables import Rows
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers
from poleshim.templates.dipoles import Dipole, HDipole, PotMagnet

SHAPES = ("rectangular", "rounded")

SAMPLE_STRIDE = 7
"""Each magnet has one row searched again: this many rows further on than the magnet before."""


@dataclass(frozen=True)
class Part:
    """One magnet's `rows`, each solved `again` on finer meshes, and a `sample` among them that was
    `searched` again there from another start."""

    rows: Sequence[AbacusRow]
    again: Sequence[Pairs]
    sample: AbacusRow
    searched: Pairs


def reference_magnet(settings: Section) -> HDipole:
    """The h-dipole template that a study's `case` names."""
    magnet = read_case_file(settings.path("case")).template
    if not isinstance(magnet, HDipole):
        raise settings.error("case", "it is not an h-dipole template")
    return magnet


class Study(BaseStudy):
    """Varies the steel and the side of the magnet in `case`. With `pole_radii`, in half gaps, the
    magnet is turned into pots of these radii. A steel may add `more_fields` to the `fields`."""

    keys = ("case", "steels", "fields", "flatness", "side_angles", "shapes", "pole_radii")

    def __init__(self, settings: Section) -> None:
        super().__init__(settings)
        self.flatness = settings.numbers("flatness")
        with settings.at("shapes"):
            self.shapes = [chosen(str(word), SHAPES) for word in settings.items("shapes")]
        self.radii = settings.numbers("pole_radii", [])
        self.magnets: dict[str, tuple[Dipole, list[float]]] = {}
        base, fields = reference_magnet(settings), settings.numbers("fields", kind="field")
        for entry in settings.sections("steels", "steel"):
            with entry.allow("name", "more_fields").at("name"):
                steel = load_steel(entry.text("name"), settings.file.parent)
            own = sorted({*fields, *entry.numbers("more_fields", [], kind="field")})
            for angle in settings.numbers("side_angles", kind="angle"):
                for magnet in self._turned(replace(base, material=steel, side_angle=angle)):
                    self.magnets[_name(magnet)] = magnet, own
        if not (self.magnets and fields and self.shapes and self.flatness):
            raise settings.error("", "one of its lists is empty", "Give each a value")

    def _turned(self, magnet: HDipole) -> list[Dipole]:
        pot = PotMagnet(**vars(magnet))
        return [replace(pot, pole_half_width=r * pot.half_gap) for r in self.radii] or [magnet]

    def tasks(self) -> list[Task]:
        return [
            Computation(name, partial(self._part, number, *setting))
            for number, (name, setting) in enumerate(self.magnets.items())
        ]

    def _part(self, number: int, magnet: Dipole, fields: list[float]) -> Part:
        rows = abacus_rows(magnet, self.shapes, fields, self.flatness)
        sample = rows[SAMPLE_STRIDE * (number + 1) % len(rows)]
        return Part(rows, rows_again(rows), sample, searched_again(sample))

    def checks(self, results: Results) -> list[Check]:
        checks = []
        for name, part in results.items():
            checks += [
                closest_check(f"{_label(name, row)}, on finer meshes", pairs, "abacus row again")
                for row, pairs in zip(part.rows, part.again, strict=True)
            ]
            label = f"{_label(name, part.sample)}, from another start"
            checks.append(closest_check(label, part.searched, "abacus search again"))
            title = f"{name}: the most that a best shim loses to the analytic one or to none"
            checks.append(loss_check(title, [row.loss for row in part.rows], "abacus shim wins"))
        return checks

    def tables(self, results: Results) -> dict[str, Rows]:
        return {"abacus": abacus_table(_entries(results))}

    def figures(self, results: Results) -> Writers:
        from poleshim.report.charts.saturation_abacus import draw_abacus

        groups: dict[str, list[AbacusEntry]] = {}
        for entry in _entries(results):
            groups.setdefault(entry.shape if self.radii else entry.steel, []).append(entry)
        return {key: partial(draw_abacus, entries) for key, entries in groups.items()}

    def notes(self, results: Results) -> list[str]:
        rows = [row for part in results.values() for row in part.rows]
        reached = [row for row in rows if row.reached]
        notes = [f"A shim reaches the flatness in {len(reached)} of {len(rows)} rows."]
        if rising := sum(not row.best.ends_on_fall for row in reached):
            notes.append(
                f"In {rising} of them the field rises past the flatness under the flat face, and "
                "an edge shim gains little."
            )
        if reached:
            over_none = [row.plain_overhang.value - row.best.overhang.value for row in reached]
            over_map = [row.analytic_overhang.value - row.best.overhang.value for row in reached]
            notes.append(
                f"On each side it saves {min(over_none):.1f} to {max(over_none):.1f} half gaps "
                f"against no shim, and {min(over_map):.1f} to {max(over_map):.1f} against the "
                "analytic one."
            )
        return notes


def closest_check(label: str, pairs: Pairs, family: str) -> Check:
    """The check of the figure that comes nearest to leaving its stated error, or leaves it most."""
    checks = [
        Check(f"{label}: {name}", again, first.value, first.error, "the stated error", family)
        for name, (again, first) in pairs.items()
    ]
    return max(checks, key=lambda c: (not c.passed, abs(c.value - c.reference) / c.tolerance))


def loss_check(name: str, losses: Sequence[float], family: str) -> Check:
    """That none of these losses of overhang is positive."""
    return Check(name, max(*losses, 0.0), 0, 0, "an optimum may lose nothing", family)


def _label(name: str, row: AbacusRow) -> str:
    return f"{name}, {row.shape}, {row.aim.field:g} T, ±{row.aim.flatness:g}"


def _radius(magnet: Dipole) -> float | None:
    ratio = round(magnet.pole_half_width / magnet.half_gap, 9)
    return ratio if isinstance(magnet, PotMagnet) else None


def _name(magnet: Dipole) -> str:
    radius = f", radius {_radius(magnet):g}" if _radius(magnet) else ""
    return f"{magnet.material.name}{radius}, side {math.degrees(magnet.side_angle):g}°"


def best_values(best: BestShim) -> dict[str, Estimate[float]]:
    """An optimum under the names of an entry's values."""
    return {
        name.replace("_", " "): value
        for name, value in vars(best).items()
        if type(value) is Estimate
    }


def _entries(results: Results) -> list[AbacusEntry]:
    entries = []
    for part in results.values():
        for row in sorted(part.rows, key=lambda row: (row.shape, -row.aim.flatness, row.aim.field)):
            values = (best_values(row.best) if row.reached else {}) | {
                "analytic width": Estimate(row.analytic_size[0], 0.0),
                "analytic height": Estimate(row.analytic_size[1], 0.0),
                "analytic overhang": row.analytic_overhang,
                "analytic tip field": row.analytic_tip_field,
                "unshimmed overhang": row.plain_overhang,
            }
            magnet = row.magnet
            setting = magnet.material.name, magnet.side_angle, row.shape, _radius(magnet)
            aim, on_rise = row.aim, not row.best.ends_on_fall
            entries.append(
                AbacusEntry(*setting, aim.flatness, aim.field, values, aim.band, on_rise)
            )
    return entries
