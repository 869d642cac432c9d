"""Audit the shipped abacuses: are their optima global, and what is lost between their rows?

`python -m benchmarks.abacus SEED [COUNT]` only tries the buildable one, with other requests.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.processes import print_table
from poleshim import HDipole, PotMagnet, load_steel
from poleshim.abacus.bench import Aim, Bench
from poleshim.abacus.between import AS_DRAWN, MOST_EXCESS, overhang_needed, random_requests
from poleshim.abacus.buildable import CORNERS, RIPPLE_SHARE, BuildableRow, shimmed
from poleshim.abacus.lookup import AbacusEntry
from poleshim.abacus.rows import bench_for
from poleshim.bundle import bundled
from poleshim.formats.outputs.abacus import look_up_shim, read_entries
from poleshim.tolerances.workshop import Workshop

SAMPLE = 12
STARTS = ((1.0, 0.25, 0.15), (1.5, 1.0, 0.02), (3.0, 3.0, 0.001))
"""Overhang, width and height: a tall shim, a middling one and a wide, low one."""

BETWEEN = (0.45, 0.75, 1.125, 1.425, 1.65)

REQUESTS = 30
BUILDABLE = ("buildable.csv", "buildable-rings.csv")


def _bench(entry: AbacusEntry) -> Bench:
    kind, half_width = PotMagnet if entry.pole_radius else HDipole, entry.pole_radius or 6
    steel = load_steel(entry.steel)
    magnet = kind(half_gap=0.025, pole_half_width=0.025 * half_width, material=steel)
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


def _buildable() -> list[list[AbacusEntry]]:
    return [read_entries(bundled("results", "abacus", name)) for name in BUILDABLE]


def buildable_restarted() -> Iterator[list[object]]:
    """The first buildable row without a shim in each run of them, searched from the `STARTS`."""
    for entries in _buildable():
        for before, entry in zip([None, *entries], entries, strict=False):
            begins = before is None or before.reached or before.field > entry.field
            if entry.reached or not begins:
                continue
            bench, plain = replace(_bench(entry), trusted=0.0), entry.values["unshimmed overhang"]
            workshop = Workshop(entry.machining * bench.magnet.half_gap, entry.steel_spread)
            aim = Aim(entry.field, entry.flatness, RIPPLE_SHARE)
            row = BuildableRow(bench, aim, workshop, plain)
            shims = (shimmed(row, np.array(start)).shim for start in STARTS)
            yield [entry.place, plain, ", ".join(str(s.overhang) if s else "none" for s in shims)]


def buildable_between(seed: int = 0, count: int = REQUESTS) -> None:
    """Solve shims that are read between the rows, for long and round poles in turn. Each is solved
    as drawn, and at all eight corners of its errors."""
    streams = [random_requests(entries, seed) for entries in _buildable()]
    rows, excesses, refused = list[list[object]](), [], 0
    while len(rows) < count:
        asked = next(streams[len(rows) % len(streams)])
        if not (reading := asked.reading):
            refused += 1
            continue
        magnet, read = _bench(asked.place).magnet, reading.values["overhang"].value
        needed = [overhang_needed(magnet, asked.place, reading, c) for c in (AS_DRAWN, CORNERS)]
        rows.append([asked.place.place, f"{read:.3f}", *needed])
        excesses.append([overhang.value - read for overhang in needed])
    print_table(["request", "overhang read off", "as drawn", "worst build"], rows)
    drawn, worst = np.max(excesses, axis=0)
    print(
        f"\nThe most overhang beyond that read off is {drawn:+.3f} half gaps as drawn, and "
        f"{worst:+.3f} in the worst build. Besides these {count} requests, {refused} were refused."
    )
    if max(drawn, worst) > MOST_EXCESS:
        raise SystemExit(f"That is more than the {MOST_EXCESS} that the buildable abacus promises.")


def main() -> None:
    """Print the tables."""
    print_table(["row", "flatness", "overhang", "from three other starts"], restarted())
    print_table(["field (T)", "flatness", "read off", "with that shim", "least"], interpolated())
    print_table(["row without a shim", "overhang", "from three starts"], buildable_restarted())
    buildable_between()


if __name__ == "__main__":
    buildable_between(*map(int, sys.argv[1:]))
