"""Try the buildable abacus between its rows: read a shim off, and solve it afresh."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from poleshim.abacus.buildable import EXTREMES, builds, worst_overhang
from poleshim.abacus.lookup import AbacusEntry, AbacusReading, read_off
from poleshim.abacus.rows import bench_for
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.templates.dipoles import Dipole
from poleshim.tolerances.workshop import Workshop

MOST_EXCESS = 0.1
"""Half gaps. The buildable abacus promises that a shim which is read between its rows needs at most
so much more overhang than is read off with it."""

AS_DRAWN = ((0, 0, 0),)
"""The one build that has no errors."""


@dataclass(frozen=True)
class AbacusRequest:
    """A `place` between the rows, and the `reading` there; None if the abacus refuses one."""

    place: AbacusEntry
    reading: AbacusReading | None


def random_requests(entries: Sequence[AbacusEntry], seed: int) -> Iterator[AbacusRequest]:
    """Endless requests for the steel, side and shape of a random row. They are spread evenly over
    the table in the field, the flatness's logarithm and the pole's curvature. A third keep the
    row's flatness and a third its radius: at high fields, only such requests are answered."""
    random = np.random.default_rng(seed)
    while True:
        row = entries[int(random.integers(len(entries)))]
        rows = [entry for entry in entries if entry.steel == row.steel]
        places = [(e.field, math.log(e.flatness), 1 / (e.pole_radius or math.inf)) for e in rows]
        field, logarithm, curvature = random.uniform(np.min(places, 0), np.max(places, 0)).tolist()
        flatness = row.flatness if random.random() < 1 / 3 else math.exp(logarithm)
        radius = row.pole_radius if random.random() < 1 / 3 or not curvature else 1 / curvature
        place = replace(row, field=field, flatness=flatness, pole_radius=radius)
        asked = ("field", "flatness", "steel", "side_angle", "shape", "pole_radius")
        try:
            reading = read_off(rows, **{name: getattr(place, name) for name in asked})
        except ComputationError:
            reading = None
        yield AbacusRequest(place, reading)


def overhang_needed(
    magnet: Dipole,
    place: AbacusEntry,
    reading: AbacusReading,
    corners: Sequence[tuple[int, ...]] = EXTREMES,
) -> Estimate[float]:
    """The overhang of the worst of these builds of the shim that was read off for a `place`. A
    round `magnet` is given that place's radius."""
    if place.pole_radius:
        magnet = replace(magnet, pole_half_width=place.pole_radius * magnet.half_gap)
    bench = bench_for(magnet, place.shape, place.flatness)
    workshop = Workshop(reading.machining * magnet.half_gap, reading.steel_spread)
    size = [reading.values[name].value for name in ("width", "height")]
    (built,) = builds(bench, size, [place.field], workshop, corners)
    return worst_overhang(bench, built, place.flatness)
