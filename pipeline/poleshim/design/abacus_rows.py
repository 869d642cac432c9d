"""One magnet's part of the abacus: no shim, the analytic shim and the best one, field by field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from poleshim.analytic.rose import ring_width
from poleshim.arrays import Floats
from poleshim.design.abacus import DECIMALS, DOUBT, LEAST_GAIN, LEAST_GOOD_FIELD, Bench, Optimum
from poleshim.design.guess import analytic_width, ruled_height
from poleshim.design.specification import TALLEST
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.templates.dipoles import Dipole, PotMagnet

ERROR_SHARE = 0.2
"""A bench's tolerance over its flatness. It binds at the pole's edge; inside, errors are less."""

NARROW = 0.7
"""Half gaps. A narrower shim saturates, so a neighbour's optimum is a better start than a guess."""

FINER = 2.0


@dataclass(frozen=True)
class Row:
    """Lengths are in half gaps. `analytic_size` is the width and the height of the analytic shim,
    which has the height of Planche's tip rule and, on a round pole, TM-710's width."""

    magnet: Dipole
    shape: str
    field: float
    flatness: float
    best: Optimum
    analytic_size: tuple[float, float]
    analytic_overhang: Estimate[float]
    analytic_tip_field: Estimate[float]
    plain_overhang: Estimate[float]

    @property
    def bench(self) -> Bench:
        """What the best shim was measured on."""
        return bench_for(self.magnet, self.shape, self.flatness)

    @property
    def reached(self) -> bool:
        """Whether there is a best shim, which holds the flatness over a useful width."""
        good_field = self.bench.half_width - self.best.overhang.value
        return bool(self.best.size.all() and good_field >= LEAST_GOOD_FIELD)

    @property
    def loss(self) -> float:
        """The overhang that the best shim loses to the analytic one or to none. In a row without a
        best shim, it is what the analytic one gains beyond `LEAST_GAIN`."""
        rival = min(self.analytic_overhang.value, self.plain_overhang.value)
        return self.best.overhang.value - rival - (0 if self.best.size.all() else LEAST_GAIN)


def bench_for(magnet: Dipole, shape: str, flatness: float) -> Bench:
    """A bench that is accurate enough for a flatness."""
    return Bench(magnet, shape, ERROR_SHARE * flatness)


def abacus_rows(
    magnet: Dipole, shapes: Sequence[str], fields: Sequence[float], bounds: Sequence[float]
) -> list[Row]:
    """A row for each shape, each of the rising `fields` and each flatness in `bounds`."""
    solved = bench_for(magnet, shapes[0], min(bounds)).solve((0, 0), fields)
    plain = dict(zip(fields, solved, strict=True))
    rows: list[Row] = []
    for shape in shapes:
        for field, size, analytic in _analytic(bench_for(magnet, shape, min(bounds)), fields):
            for bound in bounds:
                bench = bench_for(magnet, shape, bound)
                bare, mapped = (bench.overhang(s, bound) for s in (plain[field], analytic))
                near = [r for r in rows if r.flatness == bound and r.field <= field]
                start = _start(bench.rough_start(plain[field], bound), near, field)
                best = bench.optimum(field, bound, start)
                if best.overhang.value > min(bare.value, mapped.value) - DOUBT:
                    best = _second_try(bench, field, bound, best, np.r_[mapped.value, size])
                rivals = size, mapped, bench.tip_field(analytic, size), bare
                rows.append(Row(magnet, shape, field, bound, best.or_none(bare), *rivals))
    return rows


def _analytic(
    bench: Bench, fields: Sequence[float]
) -> Iterator[tuple[float, tuple[float, float], Solution]]:
    """Each field with its analytic shim's size and solution. Fields of one shim share a mesh."""
    for height, group in groupby(fields, lambda field: round(ruled_height(field), DECIMALS[1])):
        size, alike = (round(_analytic_width(bench, height), DECIMALS[0]), height), list(group)
        for field, solution in zip(alike, bench.solve(size, alike), strict=True):
            yield field, size, solution


def _second_try(bench: Bench, field: float, bound: float, first: Optimum, other: Floats) -> Optimum:
    """The best of a search that gained little, one from the `other` start, and one from a tall
    shim that is just wide enough for its saturated flux."""
    starts = other, np.array([1.0, 0.1 + 0.2 * field, TALLEST])
    found = (bench.optimum(field, bound, start) for start in starts)
    return min(first, *found, key=lambda optimum: optimum.overhang.value)


def _analytic_width(bench: Bench, height: float) -> float:
    width = analytic_width(bench.shape, height)
    return ring_width(width, bench.half_width) if isinstance(bench.magnet, PotMagnet) else width


def _start(rough: Floats, earlier: Sequence[Row], field: float) -> Floats:
    """The nearest of the `earlier` rows is another shape at this field, or the field before."""
    near = max(earlier, key=lambda row: row.field, default=None)
    if near is None or not near.best.size.all() or rough[1] > NARROW:
        return rough
    overhang, (width, height) = near.best.overhang.value, near.best.size
    if near.field == field:
        return np.array([overhang + 0.02, width + 0.07, 1.2 * height])
    if rough[1] > 0.3:
        return np.array([rough[0] + 0.1, rough[1] + 0.19, 0.72 * rough[2]])
    return np.array([overhang, width * (field / near.field) ** 0.9, height])


def solved_again(row: Row) -> tuple[Estimate[float], Optimum]:
    """On independent, finer meshes: the overhang of the row's shim, and the optimum that is found
    from a start well away from it."""
    bench = replace(row.bench, tolerance=row.bench.tolerance / 5, fineness=FINER, trusted=0.0)
    overhang = bench.overhang(bench.solve(row.best.size, [row.field])[0], row.flatness)
    start = np.r_[overhang.value + 0.1, row.best.size * (1.05, 0.9)]
    return overhang, bench.optimum(row.field, row.flatness, start).or_none(row.plain_overhang)
