"""The field of thin shims between wide, flat poles: Lambertson's dipoles and their images.

A pair of shims, one on each pole at ±y, of thickness h and polarisation J, changes the size of the
field in the median plane, at a horizontal distance ρ from their element dS, by

    dB = (J h / 2π) · 2μ/(μ + 1) · Σ qⁿ (2yₙ² − ρ²)/(ρ² + yₙ²)^(5/2) dS

with yₙ = (2n + 1) y and q = (μ − 1)/(μ + 1). The term n = 0 is equation (8) of Baker and Stubbins,
UCRL-3907 (1957). At a height z, each term is the mean of its values for yₙ + z and yₙ − z.
The model is linear in h, and knows neither the pole's edge nor the yoke.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from poleshim.arrays import Floats
from poleshim.errors import InputError
from poleshim.materials import Material, Steel

KernelName = Literal["all-images", "lambertson"]

THIN = 0.05
"""Half gaps. Past this thickness, a response that is linear in it is off by a tenth and more."""

_SUMMED = 12
"""This many images are added one by one. The sum of the others is replaced by an integral, with
Euler and Maclaurin's first correction. A test holds the result to 1e-6 of the exact sum."""


@dataclass(frozen=True)
class Kernel:
    """Poles at ±`half_gap` (m) of permeability `mu_r`, with shims of `polarisation` (T).

    Responses are in tesla for each metre of thickness on both poles.
    """

    half_gap: float
    mu_r: float
    polarisation: float
    name: KernelName = "all-images"

    def __post_init__(self) -> None:
        if not (self.half_gap > 0 and self.polarisation > 0 and self.mu_r >= 1):
            raise InputError(
                "the half gap and the polarisation must be positive, and mu_r at least 1"
            )

    @classmethod
    def of(
        cls, material: Material, field: float, half_gap: float, name: KernelName = "all-images"
    ) -> "Kernel":
        """The kernel of poles that carry the flux density `field` (T).

        Saturated steel answers a small change with its differential permeability along the field
        and its secant one across it; their geometric mean is the μ of the images. The 1957 form
        keeps its own constants: the secant permeability, and the polarisation at saturation.
        """
        secant, differential = (float(v[0]) for v in material.reluctivities(np.abs([field])))
        if name == "lambertson" and isinstance(material, Steel):
            return cls(half_gap, 1 / secant, material.saturation, name)
        mu_r = max((secant * differential) ** -0.5, 1.0)
        return cls(half_gap, mu_r, abs(field) * (1 - secant), name)

    @cached_property
    def _images(self) -> tuple[Floats, Floats]:
        """Heights and strengths of a few images that stand for them all."""
        q = 0.0 if self.name == "lambertson" else 1 - 2 / (self.mu_r + 1)
        nodes, shares = np.polynomial.legendre.leggauss(7)
        far = (_SUMMED - 0.5) * np.exp(np.add.outer(np.arange(1, 18, 2), nodes)).ravel()
        n = np.r_[np.arange(_SUMMED + 1), far]
        counts = np.r_[np.ones(_SUMMED - 1), 23 / 24, 1 / 24, far * np.tile(shares, 9)]
        strengths = counts * q**n
        kept = strengths > 1e-10
        factor = self.polarisation / math.pi / (1 + 1 / self.mu_r)
        return (2 * n[kept] + 1) * self.half_gap, factor * strengths[kept]

    def _summed(self, term: Callable[[Floats], Floats], height: ArrayLike) -> Floats:
        """The sum over the images of a `term`, a function of an image's distance along y."""
        z = np.asarray(height, float)
        shifts = (z, -z) if z.any() else (z,)
        pairs = zip(*self._images, strict=True)
        return np.asarray(sum(w * term(y + s) for y, w in pairs for s in shifts)) / len(shifts)

    def patch(self, distance: Floats, height: float = 0.0) -> Floats:
        """The response to a square metre of shim, were it all at one horizontal `distance`."""
        square = distance**2
        return self._summed(lambda y: (2 * y**2 - square) / (square + y**2) ** 2.5, height)

    def ring(self, inner: float, outer: float, radius: ArrayLike, height: ArrayLike = 0) -> Floats:
        """The response to a whole ring, which is that of a current loop along each of its rims."""
        from scipy.special import ellipe, ellipkm1

        r = np.abs(np.asarray(radius, float))

        def loop(rim: float, y: Floats) -> Floats:
            near, far = (rim - r) ** 2 + y**2, (rim + r) ** 2 + y**2
            second = (rim**2 - r**2 - y**2) / near * ellipe(1 - near / far)
            return 2 * (ellipkm1(near / far) + second) / np.sqrt(far)

        return self._summed(lambda y: loop(outer, y) - loop(inner, y), height)

    def strip(self, left: float, right: float, x: ArrayLike, height: ArrayLike = 0) -> Floats:
        """The response to an endless straight strip from x = `left` to `right`."""
        a, b = left - np.asarray(x, float), right - np.asarray(x, float)
        return self._summed(lambda y: 2 * b / (b**2 + y**2) - 2 * a / (a**2 + y**2), height)

    def plate(self, across: Sequence[float], along: Sequence[float], places: Floats) -> Floats:
        """The response to a rectangle, at `places` (n, 3): across, along and height."""

        def corner(i: int, j: int, y: Floats) -> Floats:
            a, b = across[i] - places[:, 0], along[j] - places[:, 1]
            return a * b * (1 / (a**2 + y**2) + 1 / (b**2 + y**2)) / np.sqrt(a**2 + b**2 + y**2)

        return self._summed(
            lambda y: corner(1, 1, y) - corner(0, 1, y) - corner(1, 0, y) + corner(0, 0, y),
            places[:, 2],
        )
