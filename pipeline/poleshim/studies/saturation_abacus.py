"""The best shim against the field, by nonlinear finite elements, for long or round poles."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from poleshim.abacus.bench import Aim, BestShim
from poleshim.abacus.lookup import AbacusEntry
from poleshim.abacus.recheck import rows_again, searched_again
from poleshim.abacus.rows import abacus_rows
from poleshim.design.shapes import ALIASES, shape_names
from poleshim.estimates import Estimate
from poleshim.formats.base.sections import Section, chosen
from poleshim.formats.outputs.abacus import abacus_table
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import entries, key, named_steel
from poleshim.studies.base.reference_dipole import h_dipole, side_name
from poleshim.studies.base.study import BaseStudy, Computation, Results, Task, Writers, grouped
from poleshim.templates.dipoles import Dipole, HDipole, PotMagnet

SAMPLE_STRIDE = 7
"""To save time, only one row of each magnet is searched again. It lies this many rows further on
than that of the magnet before, so that the samples differ in field and shape."""


def _shapes(settings: Section, name: str) -> list[str]:
    with settings.at(name):
        words = (chosen(str(word), shape_names()) for word in settings.items(name))
        return list(dict.fromkeys(ALIASES.get(word, word) for word in words))


class SaturationAbacusStudy(BaseStudy):
    """Varies the steel and the side of the magnet in `case`. With `pole_radii`, in half gaps, the
    magnet is turned into pots of these radii. A steel may add `more_fields` to the `fields`."""

    case = key(h_dipole)
    steels = key(entries, "steel", "name", "more_fields")
    fields = key(Section.numbers, kind="field")
    flatness = key(Section.numbers)
    side_angles = key(Section.numbers, kind="angle")
    shapes = key(_shapes)
    pole_radii = key(Section.numbers, [])

    def prepare(self) -> None:
        self.magnets: dict[str, tuple[Dipole, list[float]]] = {}
        for entry in self.steels:
            steel = named_steel(entry, "name")
            fields = sorted({*self.fields, *entry.numbers("more_fields", [], kind="field")})
            for angle in self.side_angles:
                for magnet in self._turned(replace(self.case, material=steel, side_angle=angle)):
                    self.magnets[_name(magnet)] = magnet, fields
        if not (self.magnets and self.shapes):
            raise self.settings.error("", "one of its lists is empty", "Give each a value")

    def _turned(self, magnet: HDipole) -> list[Dipole]:
        pot = PotMagnet(**vars(magnet))
        return [replace(pot, pole_half_width=r * pot.half_gap) for r in self.pole_radii] or [magnet]

    def tasks(self) -> Iterator[Task]:
        for number, (name, (magnet, fields)) in enumerate(self.magnets.items(), 1):
            yield Computation(name, self._rows, number, magnet, fields)

    def _rows(self, number: int, magnet: Dipole, fields: list[float]) -> tuple[Any, ...]:
        """One magnet's rows; each of them solved again on finer meshes; and a sample among them,
        with what a search on those meshes finds from another start."""
        rows = abacus_rows(magnet, self.shapes, fields, self.flatness)
        sample = rows[SAMPLE_STRIDE * number % len(rows)]
        return rows, rows_again(rows), sample, searched_again(sample)

    def examine(self, results: Results, out: Findings) -> None:
        for name, (rows, again, sample, searched) in results.items():
            for row, pairs in zip(rows, again, strict=True):
                label = f"{row_label(name, row.shape, row.aim)}, on finer meshes"
                out.found_again("abacus row again", label, pairs)
            label = f"{row_label(name, sample.shape, sample.aim)}, from another start"
            out.found_again("abacus search again", label, searched)
            label = f"{name}: the most that a best shim loses to the analytic one or to none"
            out.no_loss("abacus shim wins", label, [row.loss for row in rows])
        out.tables["abacus"] = abacus_table(self.entries(results))
        rows = [row for own, *_ in results.values() for row in own]
        reached = [row for row in rows if row.reached]
        out.note(f"A shim reaches the flatness in {len(reached)} of {len(rows)} rows.")
        if rising := sum(not row.best.ends_on_fall for row in reached):
            out.note(
                f"In {rising} of them the field rises past the flatness under the flat face, and "
                "an edge shim gains little."
            )
        if reached:
            over_none = [row.plain_overhang.value - row.best.overhang.value for row in reached]
            over_map = [row.analytic_overhang.value - row.best.overhang.value for row in reached]
            out.note(
                f"On each side it saves {min(over_none):.1f} to {max(over_none):.1f} half gaps "
                f"against no shim, and {min(over_map):.1f} to {max(over_map):.1f} against the "
                "analytic one."
            )

    def entries(self, results: Results) -> list[AbacusEntry]:
        """The table's rows."""
        return list(_entries(results))

    def figures(self, results: Results) -> Writers:
        """A figure for each steel, or for each shape if the poles are round."""
        from poleshim.report.charts.saturation_abacus import draw_abacus

        def title(entry: AbacusEntry) -> str:
            return f"{side_name(entry.side_angle)}, ±{entry.flatness:g}"

        figures = grouped(self.entries(results), lambda e: e.shape if self.pole_radii else e.steel)
        return {name: partial(draw_abacus, grouped(own, title)) for name, own in figures.items()}


def row_label(name: str, shape: str, aim: Aim) -> str:
    """What the checks call a row of the magnet of this name."""
    return f"{name}, {shape}, {aim.field:g} T, ±{aim.flatness:g}"


def _radius(magnet: Dipole) -> float | None:
    """A round pole's radius in half gaps, and None for a long pole."""
    ratio = round(magnet.pole_half_width / magnet.half_gap, 9)
    return ratio if isinstance(magnet, PotMagnet) else None


def _name(magnet: Dipole) -> str:
    radius = f", radius {_radius(magnet):g}" if _radius(magnet) else ""
    return f"{magnet.material.name}{radius}, side {math.degrees(magnet.side_angle):g}°"


def best_values(best: BestShim) -> dict[str, Estimate[float]]:
    """The numbers of a best shim, under the names that an `AbacusEntry` has for them."""
    return {
        name.replace("_", " "): value
        for name, value in vars(best).items()
        if type(value) is Estimate
    }


def _entries(results: Results) -> Iterator[AbacusEntry]:
    for rows, *_ in results.values():
        for row in sorted(rows, key=lambda row: (row.shape, -row.aim.flatness, row.aim.field)):
            values = (best_values(row.best) if row.reached else {}) | {
                "analytic width": Estimate(row.analytic_size[0], 0.0),
                "analytic height": Estimate(row.analytic_size[1], 0.0),
                "analytic overhang": row.analytic_overhang,
                "analytic tip field": row.analytic_tip_field,
                "unshimmed overhang": row.plain_overhang,
            }
            entry = entry_for(row.magnet, row.shape, row.aim, values)
            yield replace(entry, band=row.aim.band, ends_on_rise=not row.best.ends_on_fall)


def entry_for(
    magnet: Dipole, shape: str, aim: Aim, values: Mapping[str, Estimate[float]]
) -> AbacusEntry:
    """The row of a table that has these `values` for a magnet."""
    setting = magnet.material.name, magnet.side_angle, shape, _radius(magnet)
    return AbacusEntry(*setting, aim.flatness, aim.field, values)
