"""Shims that bear a workshop's errors, against the field, for long or round poles."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from poleshim.abacus.between import MOST_EXCESS, overhang_needed, random_requests
from poleshim.abacus.buildable import LEAST_HEIGHT, USUAL_HEIGHT, BuildableRow, buildable_rows
from poleshim.abacus.lookup import AbacusEntry
from poleshim.abacus.recheck import Pairs, buildable_again
from poleshim.formats.base.sections import Section
from poleshim.formats.outputs.abacus import abacus_table
from poleshim.studies.base.findings import Findings
from poleshim.studies.base.keys import key
from poleshim.studies.base.study import Computation, Results, Task
from poleshim.studies.saturation_abacus import SaturationAbacusStudy, entry_for, row_label
from poleshim.templates.dipoles import Dipole
from poleshim.tolerances.workshop import WIDEST_SPREAD, Workshop

MOST_TRIES = 50
"""For each request that is to be checked, so many are drawn at most: some are refused."""


class BuildableAbacusStudy(SaturationAbacusStudy):
    """The magnets of a saturation abacus. Each shim bears an error of ± `machining` half gaps in
    its width and its height, and of the share ± `steel_spread` in the steel's polarisation. So
    many seeded `requests` between the rows are solved too."""

    machining = key(Section.number)
    steel_spread = key(Section.number, 0.0)
    requests = key(Section.number, 8)

    def prepare(self) -> None:
        super().prepare()
        coarsest = USUAL_HEIGHT / LEAST_HEIGHT / 2
        if not 0 < self.machining <= coarsest:
            cause = f"it is not a number of half gaps above 0 and up to {coarsest:g}"
            raise self.settings.error("machining", cause, "Try 5e-4, which is 12.5 µm in 25 mm")
        if not 0 <= self.steel_spread <= WIDEST_SPREAD:
            cause = f"it is not a share from 0 to {WIDEST_SPREAD:g}"
            raise self.settings.error("steel_spread", cause, "Give 0.02 for 2 %")
        if self.requests < 0 or self.requests % 1:
            raise self.settings.error("requests", "it is not a count", "Try 8")

    def tasks(self) -> Iterator[Task]:
        for name, (magnet, fields) in self.magnets.items():
            yield Computation(name, self._checked_rows, magnet, fields)

    def _checked_rows(
        self, magnet: Dipole, fields: list[float]
    ) -> list[tuple[BuildableRow, Pairs]]:
        """One magnet's rows, each with its figures as finer meshes give them."""
        workshop = Workshop(self.machining * magnet.half_gap, self.steel_spread)
        bounds = sorted(set(self.flatness), reverse=True)
        rows = buildable_rows(magnet, self.shapes, fields, bounds, workshop)
        return list(zip(rows, buildable_again(rows), strict=True))

    def examine(self, results: Results, out: Findings) -> None:
        for name, checked in results.items():
            for row, pairs in checked:
                label = f"{row_label(name, row.bench.shape, row.aim)}, worst build on finer meshes"
                out.found_again("buildable row again", label, pairs)
        entries = self.entries(results)
        self._examine_between(entries, out)
        out.tables["abacus"] = abacus_table(entries)
        savings = [
            row.values["unshimmed overhang"].value - row.values["overhang"].value
            for row in entries
            if row.reached
        ]
        out.note(
            f"In {len(savings)} of {len(entries)} rows a shim bears ±{self.machining:g} half gaps "
            f"in its width and height, and ±{100 * self.steel_spread:g} % in the steel."
        )
        if savings:
            out.note(
                f"On each side it saves {min(savings):.1f} to {max(savings):.1f} half gaps against "
                "no shim, in the worst build of each."
            )

    def _examine_between(self, entries: list[AbacusEntry], out: Findings) -> None:
        """These few solves are no tasks, because they need the rows of all the magnets."""
        magnets = {(m.material.name, m.side_angle): m for m, _ in self.magnets.values()}
        drawn = islice(random_requests(entries, seed=0), MOST_TRIES * int(self.requests))
        answered = ((asked.place, asked.reading) for asked in drawn if asked.reading)
        for place, reading in islice(answered, int(self.requests)):
            needed = overhang_needed(magnets[place.steel, place.side_angle], place, reading)
            out.check(
                "buildable between rows",
                f"{place.steel}, {place.shape}, {place.place}: overhang beyond that read off",
                max(needed.value - reading.values["overhang"].value, 0.0),
                0,
                MOST_EXCESS,
                "what the buildable abacus promises",
            )

    def entries(self, results: Results) -> list[AbacusEntry]:
        machining, spread = self.machining, self.steel_spread
        return [
            replace(entry, machining=machining, steel_spread=spread, obstacle=row.obstacle)
            for checked in results.values()
            for row, _ in checked
            for entry in [entry_for(row.bench.magnet, row.bench.shape, row.aim, row.values)]
        ]
