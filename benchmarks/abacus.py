"""Audit the shipped saturation abacus: are its optima global, and what is lost between its rows?"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.processes import print_table
from poleshim import HDipole, load_steel
from poleshim.abacus.bench import Aim, Bench
from poleshim.abacus.lookup import AbacusEntry
from poleshim.abacus.rows import bench_for
from poleshim.bundle import bundled
from poleshim.formats.outputs.abacus import look_up_shim, read_entries

SAMPLE = 12
STARTS = ((1.0, 0.25, 0.15), (1.5, 1.0, 0.02), (3.0, 3.0, 0.001))
"""Overhang, width and height: a tall shim, a middling one and a wide, low one."""

BETWEEN = (0.45, 0.75, 1.125, 1.425, 1.65)


def _bench(entry: AbacusEntry) -> Bench:
    steel = load_steel(entry.steel)
    magnet = HDipole(half_gap=0.025, pole_half_width=0.15, material=steel)
    return bench_for(replace(magnet, side_angle=entry.side_angle), entry.shape, entry.flatness)


def restarted() -> Iterator[list[object]]:
    """Random rows, each searched again from all the `STARTS`."""
    entries = read_entries(bundled("results", "abacus", "saturation.csv"))
    for k in np.random.default_rng(0).choice(len(entries), SAMPLE, replace=False):
        row, bench = entries[k], _bench(entries[k])
        found = [bench.optimum(Aim(row.field, row.flatness), np.array(start)) for start in STARTS]
        name = f"{row.steel}, {math.degrees(row.side_angle):.0f}°, {row.shape}, {row.field:g} T"
        overhangs = (f"{best.overhang.value:.3f}" for best in found)
        yield [name, f"{row.flatness:g}", row.values["overhang"], ", ".join(overhangs)]


def interpolated() -> Iterator[list[object]]:
    """Halfway between rows: the overhang read off, that of the shim read off, and the least."""
    for flatness in (1e-3, 1e-4):
        for field in BETWEEN:
            reading = look_up_shim(field, flatness)
            bench = _bench(reading.rows[0])
            read = np.array([reading.values[key].value for key in ("overhang", "width", "height")])
            given = bench.overhang(bench.solve(read[1:], [field])[0], flatness)
            least = bench.optimum(Aim(field, flatness), read).overhang
            yield [f"{field:g}", f"{flatness:g}", reading.values["overhang"], given, least]


def main() -> None:
    """Print the tables."""
    print_table(["row", "flatness", "overhang", "from three other starts"], restarted())
    print_table(["field (T)", "flatness", "read off", "with that shim", "least"], interpolated())
