"""Solve the abacus's rows again, on meshes that share nothing with the first ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeAlias

import numpy as np

from poleshim.abacus.bench import PRECISION, Bench, BestShim, Trials, tip_field
from poleshim.abacus.buildable import CORNERS, EXTREMES, BuildableRow, builds, worst_overhang
from poleshim.abacus.rows import AbacusRow, rival_bench
from poleshim.design.flatness import CHECK_FINENESS
from poleshim.design.optimiser import minimise
from poleshim.estimates import Estimate

FINENESS, SHARPNESS = 2.0, 5.0
"""The second meshes start with elements half the size. The best shim's is also refined to a fifth
of the error; its rivals are that accurate already."""

CORNER_STRIDE = 17
"""To save time, only one buildable row in so many is solved at all eight corners of its errors. The
others are solved at the two extremes."""

Pairs: TypeAlias = Mapping[str, tuple[float, Estimate[float]]]
"""By its name, a figure as it was found again, and as it was first stated."""


def finer(bench: Bench) -> Bench:
    """The bench with independent meshes that are fit to judge its results."""
    return replace(bench, tolerance=bench.tolerance / SHARPNESS, fineness=FINENESS)


def shim_again(bench: Bench, best: BestShim) -> Pairs:
    """The overhang and the tip field of the `best` shim, and where a search goes on to from it."""
    bench = finer(bench)
    trials, start = Trials(bench, best.aim, bench.tolerance), np.r_[best.trial.x[0], best.size]
    (solution,) = bench.solve(best.size, [best.aim.field])
    (at_tip,) = bench.solve_for_tip(best.size, [best.aim.field])
    trials.model.start_from(best.size, [solution])
    least, width, height = minimise(
        trials, trials.space, start, precision=PRECISION, trusted=bench.trusted
    ).x
    return {
        "overhang": (bench.overhang(solution, best.aim.flatness).value, best.overhang),
        "tip field (T)": (tip_field(at_tip).value, best.tip_field),
        "least overhang": (best.overhang.value + least - start[0], best.overhang),
        "best width": (width, best.width),
        "best height": (height, best.height),
    }


def rows_again(rows: Sequence[AbacusRow]) -> list[Pairs]:
    """Every computed figure of each of one magnet's `rows`."""
    first = rival_bench(rows[0].magnet, rows[0].shape, [row.aim.flatness for row in rows])
    strictest = replace(first, fineness=FINENESS)

    def rival(row: AbacusRow) -> tuple[str, tuple[float, float]]:
        return row.shape, row.analytic_size

    fields = sorted({row.aim.field for row in rows})
    plain = dict(zip(fields, strictest.solve((0, 0), fields), strict=True))
    found: dict[int, Pairs] = {}
    for (shape, size), group in groupby(sorted(rows, key=rival), rival):
        bench, alike = replace(strictest, shape=shape), list(group)
        own = [row.aim.field for row in alike]
        tips = map(tip_field, bench.solve_for_tip(size, own))
        for row, analytic, tip in zip(alike, bench.solve(size, own), tips, strict=True):
            bare, mapped = (
                bench.overhang(solution, row.aim.flatness).value
                for solution in (plain[row.aim.field], analytic)
            )
            found[id(row)] = {
                **shim_again(row.bench, row.best),
                "unshimmed overhang": (bare, row.plain_overhang),
                "analytic overhang": (mapped, row.analytic_overhang),
                "analytic tip field (T)": (tip.value, row.analytic_tip_field),
            }
    return [found[id(row)] for row in rows]


def searched_again(row: AbacusRow) -> Pairs:
    """The optimum that the finer meshes reach from a start well away from the row's."""
    start = np.r_[row.best.overhang.value + 0.1, row.best.size * (1.05, 0.9)]
    found = replace(finer(row.bench), trusted=0.0).optimum(row.aim, start)
    return {
        "least overhang": (found.overhang.value, row.best.overhang),
        "best width": (found.width.value, row.best.width),
        "best height": (found.height.value, row.best.height),
        "tip field (T)": (found.tip_field.value, row.best.tip_field),
    }


def buildable_again(rows: Sequence[BuildableRow]) -> list[Pairs]:
    """The overhangs of the worst builds, for each of one magnet's `rows`."""
    first, fields = rows[0], sorted({row.aim.field for row in rows})
    rival = rival_bench(first.bench.magnet, first.bench.shape, [row.aim.flatness for row in rows])
    bare = builds(replace(rival, fineness=CHECK_FINENESS), (0, 0), fields, first.workshop)
    found: list[Pairs] = []
    for number, row in enumerate(rows):
        bench, aim = replace(row.bench, fineness=CHECK_FINENESS), row.aim
        plain = worst_overhang(bench, bare[fields.index(aim.field)], aim.flatness)
        pairs = {"unshimmed overhang": (plain.value, row.plain)}
        if row.shim:
            corners = EXTREMES if number % CORNER_STRIDE else CORNERS
            (built,) = builds(bench, row.shim.size.value, [aim.field], row.workshop, corners)
            again = worst_overhang(bench, built, aim.flatness)
            pairs["overhang"] = again.value, row.shim.overhang
        found.append(pairs)
    return found
