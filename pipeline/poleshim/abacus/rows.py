"""One magnet's part of the abacus: no shim, the analytic shim and the best one, field by field."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from poleshim.abacus.bench import (
    BAND,
    DECIMALS,
    DOUBT,
    Aim,
    Bench,
    BestShim,
    Trials,
    ends_on_fall,
    tip_field,
)
from poleshim.analytic.rose import ring_width
from poleshim.arrays import Floats
from poleshim.design.guess import ruled_height
from poleshim.design.shapes import shape_named
from poleshim.design.specification import TALLEST
from poleshim.estimates import Estimate
from poleshim.fem.solution import Solution
from poleshim.templates.dipoles import Dipole, PotMagnet

ERROR_SHARE = 0.2
"""The solver's tolerance for the best shim, as a share of the flatness. The solver meets it at the
pole's edge, where the error is largest, so inside the good field the error is much smaller."""

RIVAL_SHARE = 0.025
"""The same for the best shim's rivals: the analytic shim and the plain pole. Their good field can
end where the field changes by only three times the flatness in a half gap. An error of 0.4 % of the
flatness then moves the overhang by its last printed digit."""

NARROW = 0.7
"""Half gaps. A narrower shim saturates, which the thin-shim estimate of `guess` leaves out, so the
optimum of a neighbouring row is then the better start."""

BANDS = (BAND, 0.9, 0.95)
"""The shares of the flatness that the ripple may take, in the order in which they are tried. Each
leaves half the margin of the one before."""

LEAST_GOOD_FIELD = 2 / 3
"""Half gaps. It is the usual reference radius: a good field of a smaller half-width is of no use,
and its row is left blank."""


@dataclass(frozen=True)
class AbacusRow:
    """Lengths are in half gaps. `analytic_size` is the width and the height of the analytic shim,
    which has the height of Planche's tip rule and, on a round pole, TM-710's width."""

    magnet: Dipole
    shape: str
    best: BestShim
    analytic_size: tuple[float, float]
    analytic_overhang: Estimate[float]
    analytic_tip_field: Estimate[float]
    plain_overhang: Estimate[float]

    @property
    def aim(self) -> Aim:
        """The row's field and flatness."""
        return self.best.aim

    @property
    def bench(self) -> Bench:
        """What the best shim was measured on."""
        return bench_for(self.magnet, self.shape, self.aim.flatness)

    @property
    def reached(self) -> bool:
        """Whether the best shim holds the flatness over a useful width."""
        return self.bench.half_width - self.best.overhang.value >= LEAST_GOOD_FIELD

    @property
    def loss(self) -> float:
        """The overhang that the best shim loses to the analytic one or to none."""
        rival = min(self.analytic_overhang.value, self.plain_overhang.value)
        return self.best.overhang.value - rival


def bench_for(magnet: Dipole, shape: str, flatness: float) -> Bench:
    """A bench that is accurate enough for a flatness."""
    return Bench(magnet, shape, ERROR_SHARE * flatness)


def rival_bench(magnet: Dipole, shape: str, bounds: Sequence[float]) -> Bench:
    """A bench for the analytic shim and the plain pole, whose solves serve every flatness."""
    return Bench(magnet, shape, RIVAL_SHARE * min(bounds))


def abacus_rows(
    magnet: Dipole, shapes: Sequence[str], fields: Sequence[float], bounds: Sequence[float]
) -> list[AbacusRow]:
    """A row for each shape, each of the rising `fields` and each flatness in `bounds`."""
    solved = rival_bench(magnet, shapes[0], bounds).solve((0, 0), fields)
    plain = dict(zip(fields, solved, strict=True))
    rows: list[AbacusRow] = []
    for shape in shapes:
        for field, size, analytic, tip in _analytic(rival_bench(magnet, shape, bounds), fields):
            for bound in bounds:
                bench, aim = bench_for(magnet, shape, bound), Aim(field, bound)
                bare, mapped = (bench.overhang(s, bound) for s in (plain[field], analytic))
                near = [r for r in rows if r.aim.flatness == bound and r.aim.field <= field]
                start = _start(bench.rough_start(plain[field], aim), near, field)
                best = best_shim(bench, aim, start, min(bare.value, mapped.value))
                rivals = size, mapped, tip, bare
                rows.append(AbacusRow(magnet, shape, best, *rivals))
    return rows


def _analytic(
    bench: Bench, fields: Sequence[float]
) -> Iterator[tuple[float, tuple[float, float], Solution, Estimate[float]]]:
    """Each field with its analytic shim's size, solution and tip field."""
    for height, group in groupby(fields, lambda field: round(ruled_height(field), DECIMALS[1])):
        size, alike = (round(_analytic_width(bench, height), DECIMALS[0]), height), list(group)
        tips = map(tip_field, bench.solve_for_tip(size, alike))
        for field, solution, tip in zip(alike, bench.solve(size, alike), tips, strict=True):
            yield field, size, solution, tip


def best_shim(bench: Bench, aim: Aim, start: Floats, rival: float) -> BestShim:
    """The optimum from `start`, unless it gains little on the `rival` overhang or ends on a rise.

    On a wide pole the field rises under the flat face by itself. A search whose ripple is less than
    that rise ends its good field there, and so finds the best shim for a place where the good field
    does not really end. It is done again with the whole flatness, from a narrow and a wide tall
    shim, which lower the rise by drawing flux through the pole's edge. If that gets past the rise,
    the ripple is given the smallest of the `BANDS` that does so too, beyond doubt.
    """
    first = bench.optimum(aim, start)
    if first.ends_on_fall and first.overhang.value < rival - DOUBT:
        return first
    whole = replace(aim, band=1.0)
    # A tall shim saturates, and then needs more width the higher the field is.
    starts = [np.array([rival, width, TALLEST]) for width in (0.1 + 0.2 * aim.field, rival / 3)]
    trials = Trials(bench, whole, bench.tolerance)
    loose = min(map(trials.least, starts), key=lambda trial: trial.rank)
    for band in BANDS if ends_on_fall(loose) else ():
        found = bench.optimum(replace(aim, band=band), loose.x)
        if found.ends_on_fall and found.valley.off < DOUBT:
            return min(first, found, key=lambda optimum: optimum.overhang.value)
    return bench.optimum(whole, loose.x)


def _analytic_width(bench: Bench, height: float) -> float:
    width = shape_named(bench.shape).analytic_width(height)
    return ring_width(width, bench.half_width) if isinstance(bench.magnet, PotMagnet) else width


def _start(rough: Floats, earlier: Sequence[AbacusRow], field: float) -> Floats:
    """An overhang, a width and a height to start a search from: the `rough` estimate, unless the
    shim is `NARROW`.

    The nearest of the `earlier` rows is then another shape at this field, or this shape at the
    field before. The offsets and factors are rules of thumb for how such neighbours differ in the
    reference magnet: a rounded shim is a little wider and taller than a rectangular one, and a
    saturated shim's width grows nearly in proportion to the field. They only save steps, since each
    row's optimum is checked by a second search on other meshes (see `recheck`).
    """
    near = max(earlier, key=lambda row: row.aim.field, default=None)
    if near is None or not near.best.ends_on_fall or rough[1] > NARROW:
        return rough
    overhang, (width, height) = near.best.overhang.value, near.best.size
    if near.aim.field == field:
        return np.array([overhang + 0.02, width + 0.07, 1.2 * height])
    if rough[1] > 0.3:
        return np.array([rough[0] + 0.1, rough[1] + 0.19, 0.72 * rough[2]])
    return np.array([overhang, width * (field / near.aim.field) ** 0.9, height])
