"""The responses of a ring's sectors, from the ring's azimuthal harmonics.

An element at radius R acts on a point at radius r through Σ Kₘ(r, R) cos m(θ − θ′). So the
harmonics, integrated over the ring's width once, serve every sector and every angle.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.fft import dct, next_fast_len

from poleshim.analytic.lambertson import Kernel
from poleshim.arrays import Floats
from poleshim.shimming.shims import Ring

_DECAY = 22.0
"""Harmonics fall like exp(−m · clearance / radius), and are kept until that exponent is this."""


def sector_responses(kernel: Kernel, sectors: Sequence[Ring], places: Floats) -> Floats:
    """Of some sectors of one ring (columns), at `places` (n, 3): across, along and height."""
    responses = np.empty((len(places), len(sectors)))
    heights = np.abs(places[:, 2]).round(9)
    for height in np.unique(heights):
        rows = np.flatnonzero(heights == height)
        x, y = places[rows, :2].T
        radii, which = np.unique(np.hypot(x, y).round(10), return_inverse=True)
        angles, angle_of = np.unique(np.arctan2(y, x).round(11), return_inverse=True)
        harmonics = _harmonics_at(kernel, sectors[0], radii, float(height))
        orders, count = np.arange(harmonics.shape[1]), sectors[0].count
        harmonics *= math.tau / count * np.sinc(orders / count)
        middles = np.outer(orders, [sum(sector.angles) / 2 for sector in sectors])
        phases, harmonics = np.outer(angles, orders), harmonics[which]
        responses[rows] = sum(
            (harmonics * wave(phases)[angle_of]) @ wave(middles) for wave in (np.cos, np.sin)
        )
    return responses


def _harmonics_at(kernel: Kernel, ring: Ring, radii: Floats, height: float) -> Floats:
    """Directly if the radii are few, and else through a spline."""
    count = 8 + math.ceil(12 * np.ptp(radii) / (kernel.half_gap - height))
    if len(radii) <= count:
        return _harmonics(kernel, ring, radii, height)
    from scipy.interpolate import make_interp_spline

    knots = np.linspace(radii[0], radii[-1], count)
    return make_interp_spline(knots, _harmonics(kernel, ring, knots, height), k=5)(radii)


def _harmonics(kernel: Kernel, ring: Ring, radii: Floats, height: float) -> Floats:
    """∫ Kₘ(r, R) R dR, for each radius r (rows) and order m."""
    clearance = kernel.half_gap - height
    orders = next_fast_len(16 + math.ceil(_DECAY * ring.outer / clearance))
    chords = 4 * np.sin(math.pi * (np.arange(orders) + 0.5) / orders / 2) ** 2
    panels = math.ceil((ring.outer - ring.inner) / clearance)
    width = (ring.outer - ring.inner) / panels
    nodes, shares = np.polynomial.legendre.leggauss(4 + math.ceil(4 * width / clearance))
    rims = ring.inner + width * np.add.outer(np.arange(panels), (nodes + 1) / 2).ravel()
    logs, table = _profile(kernel, height)
    summed = np.zeros((len(radii), orders))
    for rim, share in zip(rims, np.tile(shares, panels), strict=True):
        squares = (radii[:, None] - rim) ** 2 + np.outer(radii * rim, chords)
        stretch = 1 + squares / clearance**2
        summed += share * rim * np.interp(np.log(stretch), logs, table) / stretch
    harmonics = dct(summed * width / 2, axis=1) / orders
    harmonics[:, 0] /= 2
    return harmonics


@lru_cache(maxsize=16)
def _profile(kernel: Kernel, height: float) -> tuple[Floats, Floats]:
    """The kernel times s, against ln s, where s = 1 + (distance / clearance)²."""
    logs = 20 * np.linspace(0, 1, 20_000) ** 2
    distances = (kernel.half_gap - height) * np.sqrt(np.expm1(logs))
    return logs, kernel.patch(distances, height) * np.exp(logs)
