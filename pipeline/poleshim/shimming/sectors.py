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
from poleshim.arrays import Floats
from poleshim.shimming.shims import Ring

_DECAY = 17.0
"""Harmonics in θ and polynomials in r fall exponentially, and are kept down to exp(−this).
That is 4e-8, which is far below the error of the kernel itself."""

_POINTS = 1000
"""Points are taken this many at a time, which bounds the memory that their harmonics need."""


def fill_sectors(
    matrix: Floats, kernel: Kernel, sectors: Mapping[int, Ring], places: Floats
) -> None:
    """Write the response of each of the `sectors` into its column of `matrix`. `places` are
    across, along and height."""
    rings: dict[tuple[float, float, int], dict[int, float]] = defaultdict(dict)
    for column, sector in sectors.items():
        rings[sector.inner, sector.outer, sector.count][column] = sum(sector.angles) / 2
    heights = np.abs(places[:, 2]).round(9)
    radii, angles = np.hypot(*places[:, :2].T), np.arctan2(places[:, 1], places[:, 0])
    for height in np.unique(heights).tolist() if rings else ():
        rows = np.flatnonzero(heights == height)
        knots, shares = _radial_basis(radii[rows], kernel.half_gap - height)
        tables = [_harmonics(kernel, Ring(a, b, 0, count), knots, height) for a, b, count in rings]
        sector_waves = [
            _waves(np.array(list(middles.values())), table.shape[1])
            for middles, table in zip(rings.values(), tables, strict=True)
        ]
        for start in range(0, len(rows), _POINTS):
            part = slice(start, start + _POINTS)
            waves = _waves(angles[rows[part]], max(table.shape[1] for table in tables))
            for columns, table, own in zip(rings.values(), tables, sector_waves, strict=True):
                local = shares[part] @ table * waves[:, :, : table.shape[1]]
                matrix[rows[part, None], list(columns)] = (local @ own.mT).sum(axis=0)


def _waves(angles: Floats, orders: int) -> Floats:
    """cos mθ and sin mθ (2, angles, orders)."""
    phases = np.outer(angles, np.arange(orders))
    return np.array([np.cos(phases), np.sin(phases)])


def _radial_basis(radii: Floats, clearance: float) -> tuple[Floats, Floats]:
    """The radii to compute at, and the weights that interpolate each point from them. They are the
    map's own radii if those are few, and otherwise Chebyshev's nodes."""
    distinct, which = np.unique(radii.round(10), return_inverse=True)
    middle, half = (distinct[0] + distinct[-1]) / 2, np.ptp(distinct) / 2
    count = 10 + math.ceil(_DECAY * half / clearance)
    if len(distinct) <= count:
        return distinct, np.eye(len(distinct))[which]
    nodes = chebyshev.chebpts1(count)
    fit = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    return middle + half * nodes, chebyshev.chebvander((radii - middle) / half, count - 1) @ fit


def _harmonics(kernel: Kernel, ring: Ring, radii: Floats, height: float) -> Floats:
    """The harmonics of a sector that is centred on θ = 0, for each radius (rows) and order."""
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
    """The kernel times s, against ln s, where s = 1 + (distance / clearance)².

    In these terms it is smooth enough to be interpolated linearly.
    """
    logs = 20 * np.linspace(0, 1, 20_000) ** 2
    distances = (kernel.half_gap - height) * np.sqrt(np.expm1(logs))
    return logs, kernel.patch(distances, height) * np.exp(logs)
