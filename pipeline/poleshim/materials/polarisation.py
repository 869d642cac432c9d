"""A smooth, monotone, saturating polarisation J(h) through tabulated points; h = μ0 H.

Between points it is the C² rational quadratic spline of Delbourgo and Gregory (IMA J. Numer.
Anal. 3, 1983). That spline is monotone for any positive slopes, and it reproduces Fröhlich's law
J = Js h/(h + c) exactly, so a few points already give a curve with a steel's shape. Past the table
the same law carries on with matching value and slope.
"""

from dataclasses import dataclass

import numpy as np

from poleshim.arrays import Floats

HIGHEST_SATURATION = 2.45
"""Tesla. No known alloy saturates above cobalt-iron, so no tail is continued past it."""

RAGGED_TAIL = 3.0
"""Past the table, J rises by at most this times what a Fröhlich law from the origin would add. A
larger value follows a sound last interval further, and a smaller one guards against a noisy one."""


@dataclass(frozen=True, eq=False)
class Polarisation:
    """The spline through `j` at the knots `h`, which are in tesla and begin at the origin. It has
    these `slopes` at the knots, and tends to `saturation`."""

    h: Floats
    j: Floats
    slopes: Floats
    saturation: float

    @classmethod
    def through(cls, h: Floats, j: Floats) -> "Polarisation":
        """Interpolate points whose h increases and whose j does not decrease."""
        slopes = _smooth_slopes(np.diff(h), np.diff(j) / np.diff(h))
        chord = (j[-1] - j[-2]) / (h[-1] - h[-2])
        slopes[-1] = slope = min(slopes[-1], chord)
        room = max(HIGHEST_SATURATION - j[-1], 0.02 * j[-1])
        if slope < chord:  # the Fröhlich law through the last interval says what is left
            room = min(room, (j[-1] - j[-2]) * slope / (chord - slope))
        if (lever := slope * h[-1]) < j[-1]:  # a ragged tail says little: so does the whole curve
            room = min(room, (RAGGED_TAIL if slope < chord else 1) * lever / (1 - lever / j[-1]))
        return cls(h, j, slopes, float(j[-1] + room))

    def __call__(self, h: Floats) -> tuple[Floats, Floats]:
        """J and dJ/dh at h ≥ 0."""
        i = np.clip(np.searchsorted(self.h, h, side="right") - 1, 0, len(self.h) - 2)
        width, rise = self.h[i + 1] - self.h[i], self.j[i + 1] - self.j[i]
        chord, d0, d1 = rise / width, self.slopes[i], self.slopes[i + 1]
        t = np.minimum((h - self.h[i]) / width, 1.0)
        bump = t * (1 - t)
        below = np.where(rise > 0, chord + (d0 + d1 - 2 * chord) * bump, 1.0)
        j = self.j[i] + rise * (chord * t * t + d0 * bump) / below
        slope = (chord / below) ** 2 * (d1 * t * t + 2 * chord * bump + d0 * (1 - t) ** 2)
        room = self.saturation - self.j[-1]
        if room > 0:
            left = 1 / (1 + self.slopes[-1] * np.maximum(h - self.h[-1], 0.0) / room)
            j, slope = j + room * (1 - left), slope * left**2
        return j, slope


def _smooth_slopes(widths: Floats, chords: Floats) -> Floats:
    """Knot slopes that make the second derivative continuous; zero beside a flat interval.

    Each inner slope d solves d (a d₋ + (a + b) d + b d₊ − c) = e, with a and b the inverse rises
    of the intervals on either side. The end intervals are Fröhlich laws: d₀ d₁ = chord².
    """
    if len(chords) == 1:
        return np.repeat(chords, 2)
    live = (chords[:-1] > 0) & (chords[1:] > 0)
    inverse_rise = 1 / np.where(chords > 0, chords * widths, 1.0)
    a, b = inverse_rise[:-1], inverse_rise[1:]
    c = 1 / widths[:-1] + 1 / widths[1:]
    e = np.where(live, chords[:-1] / widths[:-1] + chords[1:] / widths[1:], 0.0)
    d = np.r_[chords[0], np.sqrt(chords[:-1] * chords[1:]), chords[-1]]
    for _ in range(200):  # any positive slopes give a monotone C¹ curve; this loop adds C²
        rest = a * d[:-2] + b * d[2:] - c
        root = np.sqrt(rest**2 + 4 * (a + b) * e)
        inner = np.where(
            rest > 0, 2 * e / (root + np.abs(rest) + 1e-300), (root - rest) / (a + b) / 2
        )
        inner *= live
        ends = chords[[0, -1]]
        ends = ends**2 / np.maximum(inner[[0, -1]], np.array([0.2, 1e-3]) * ends + 1e-300)
        if inner[-1] == 0:
            ends[1] = chords[-1]
        d, before = np.r_[ends[0], inner, ends[1]], d
        if np.allclose(d, before, rtol=1e-11, atol=0):
            break
    return d
