"""The responses of sectors, from their rings' azimuthal harmonics.

An element at radius R acts on a point at radius r through Σ Kₘ(r, R) cos m(θ − θ′). So the
harmonics, integrated over a ring's width once, serve every sector and every angle.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from poleshim.analytic.lambertson import Kernel
from poleshim.arrays import Floats, Ints
from poleshim.shimming.shims import Ring

_DECAY = 17.0
"""Harmonics in θ and polynomials in r fall exponentially, and are kept down to exp(−this)."""

_POINTS = 1000


def fill_sectors(
    matrix: Floats, kernel: Kernel, sectors: Mapping[int, Ring], places: Floats
) -> None:
    """Put the `sectors`, by column, into `matrix`. `places` are across, along and height."""
    rings: dict[tuple[float, float, int], dict[int, Ring]] = defaultdict(dict)
    for column, sector in sectors.items():
        rings[sector.inner, sector.outer, sector.count][column] = sector
    heights = np.abs(places[:, 2]).round(9)
    for height in np.unique(heights).tolist() if rings else ():
        rows = np.flatnonzero(heights == height)
        _fill_plane(matrix, rows, kernel, list(rings.values()), places[rows, :2], height)


def _fill_plane(
    matrix: Floats,
    rows: Ints,
    kernel: Kernel,
    rings: list[dict[int, Ring]],
    points: Floats,
    height: float,
) -> None:
    radii, angles = np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])
    knots, shares = _radial_basis(radii, kernel.half_gap - height)
    harmonics = [_harmonics(kernel, next(iter(ring.values())), knots, height) for ring in rings]
    orders = np.arange(max(table.shape[1] for table in harmonics))
    turns = [
        np.outer(orders[: table.shape[1]], [sum(sector.angles) / 2 for sector in ring.values()])
        for table, ring in zip(harmonics, rings, strict=True)
    ]
    sector_waves = [(np.cos(turn), np.sin(turn)) for turn in turns]
    for start in range(0, len(rows), _POINTS):
        part = slice(start, start + _POINTS)
        phases = np.outer(angles[part], orders)
        waves = np.cos(phases), np.sin(phases)
        for ring, table, own in zip(rings, harmonics, sector_waves, strict=True):
            local, kept = shares[part] @ table, table.shape[1]
            block = sum((local * a[:, :kept]) @ b for a, b in zip(waves, own, strict=True))
            matrix[rows[part, None], list(ring)] = block


def _radial_basis(radii: Floats, clearance: float) -> tuple[Floats, Floats]:
    """The radii to compute at, and each point's shares of them. If the map's own are many, they
    are Chebyshev's."""
    distinct, which = np.unique(radii.round(10), return_inverse=True)
    middle, half = (distinct[0] + distinct[-1]) / 2, np.ptp(distinct) / 2
    count = 10 + math.ceil(_DECAY * half / clearance)
    if len(distinct) <= count:
        return distinct, np.eye(len(distinct))[which]
    nodes = chebyshev.chebpts1(count)
    fit = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    return middle + half * nodes, chebyshev.chebvander((radii - middle) / half, count - 1) @ fit


def _harmonics(kernel: Kernel, ring: Ring, radii: Floats, height: float) -> Floats:
    """Of a sector about θ = 0, for each radius (rows) and order."""
    clearance = kernel.half_gap - height
    orders = 16 * (2 + int(_DECAY * ring.outer / clearance / 16))
    chords = 4 * np.sin(np.linspace(0, math.pi / 2, orders + 1)) ** 2
    panels = math.ceil((ring.outer - ring.inner) / clearance)
    width = (ring.outer - ring.inner) / panels
    nodes, shares = np.polynomial.legendre.leggauss(3 + math.ceil(4 * width / clearance))
    rims = ring.inner + width * np.add.outer(np.arange(panels), (nodes + 1) / 2).ravel()
    logs, table = _profile(kernel, height)
    summed = np.zeros((len(radii), orders + 1))
    for rim, share in zip(rims, np.tile(shares, panels), strict=True):
        squares = (radii[:, None] - rim) ** 2 + np.outer(radii * rim, chords)
        stretch = 1 + squares / clearance**2
        summed += share * rim * np.interp(np.log(stretch), logs, table) / stretch
    harmonics = np.fft.hfft(summed * width / 2)[:, :orders] / orders
    harmonics[:, 0] /= 2
    return harmonics * math.tau / ring.count * np.sinc(np.arange(orders) / ring.count)


@lru_cache(maxsize=16)
def _profile(kernel: Kernel, height: float) -> tuple[Floats, Floats]:
    """The kernel times s, against ln s, where s = 1 + (distance / clearance)²."""
    logs = 20 * np.linspace(0, 1, 20_000) ** 2
    distances = (kernel.half_gap - height) * np.sqrt(np.expm1(logs))
    return logs, kernel.patch(distances, height) * np.exp(logs)
