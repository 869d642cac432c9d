"""Measurements that test the claims of Planche et al. (2018). Lengths are in half gaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from poleshim.abacus.bench import tip_field
from poleshim.abacus.rows import bench_for
from poleshim.analytic.edge_map import narrow_pole_profile
from poleshim.analytic.rose import rose_shim
from poleshim.arrays import Floats
from poleshim.design.guess import analytic_width
from poleshim.design.model import solve_at
from poleshim.estimates import Estimate
from poleshim.quality.survey import deviation
from poleshim.templates.dipoles import Dipole
from poleshim.templates.edge import PoleEdge

NEAR_CENTRE = 0.1
"""A field that has risen at this distance from the centre counts as overshooting."""


@dataclass(frozen=True)
class Effect:
    """An analytic shim at one field: |B| in its tip (T), and by flatness the overhang it saves."""

    field: float
    tip_field: Estimate[float]
    savings: dict[float, Estimate[float]]


def analytic_effects(
    magnet: Dipole, height: float, fields: Sequence[float], bounds: Sequence[float]
) -> dict[str, list[Effect]]:
    """What Rose's and Planche's shims of this height do at each field, by shape."""
    plain, effects = bench_for(magnet, "none", min(bounds)).solve((0, 0), fields), {}
    for shape in ("rectangular", "rounded"):
        bench, size = bench_for(magnet, shape, min(bounds)), (analytic_width(shape, height), height)
        effects[shape] = [
            Effect(
                field,
                tip,
                {
                    bound: Estimate(without.value - with_it.value, without.error + with_it.error)
                    for bound in bounds
                    for without, with_it in [[bench.overhang(s, bound) for s in (bare, shimmed)]]
                },
            )
            for field, bare, shimmed, tip in zip(
                fields,
                plain,
                bench.solve(size, fields),
                map(tip_field, bench.solve_for_tip(size, fields)),
                strict=True,
            )
        ]
    return effects


def superposition_miss(
    magnet: Dipole | PoleEdge, half_width: float, height: float, field: float
) -> Estimate[float]:
    """The largest difference in B/B(0) under a pole with Rose's shim, between finite elements and
    the sum of two analytic edges."""
    gap, x = magnet.half_gap, np.linspace(0, half_width, 21)
    pole = replace(
        magnet, pole_half_width=gap * half_width, shim="rectangular", shim_height=gap * height
    )
    found = deviation(solve_at(pole.case(), gap * np.c_[x, 0 * x], [field], 1e-6)[0].samples)
    added = narrow_pole_profile(rose_shim(height=height), half_width, x)
    miss = np.abs(1 + found.value - added / added[0]).max()
    return Estimate(float(miss), float(found.error.max()))


@dataclass(frozen=True)
class Squares:
    """B/B0 − 1 at `x` under square shims of several `sizes`, as rows, with its `errors`."""

    x: Floats
    sizes: Floats
    deviations: Floats
    errors: Floats

    @classmethod
    def on(cls, magnet: Dipole | PoleEdge, sizes: Sequence[float], field: float) -> "Squares":
        """Solve a magnet with each of the square shims."""
        gap, found = magnet.half_gap, []
        x = np.arange(0, (magnet.pole_half_width or gap) / gap - 0.4, NEAR_CENTRE / 5)
        for side in gap * np.array(sizes):
            case = replace(magnet, shim="rectangular", shim_width=side, shim_height=side).case()
            found.append(deviation(solve_at(case, gap * np.c_[x, 0 * x], [field], 2e-6)[0].samples))
        values, errors = np.array([(part.value, part.error) for part in found]).swapaxes(0, 1)
        return cls(x, np.array(sizes), values, errors)

    def largest(self, overshoot: float) -> Estimate[float] | None:
        """The size at which the field starts to rise by more than `overshoot`, if it is among
        those solved. Its error counts that of the field, and that of interpolating."""
        beyond = self.x >= NEAR_CENTRE * (1 - 1e-9)

        def root(curves: Callable[[float], Floats]) -> float:
            return brentq(lambda s: curves(s)[beyond].max() - overshoot, *self.sizes[[0, -1]])

        fewer = np.arange(len(self.sizes)) != len(self.sizes) // 2
        try:
            size, *others = (
                root(CubicSpline(sizes, values))
                for sizes, values in (
                    (self.sizes, self.deviations),
                    (self.sizes, self.deviations + self.errors.max(axis=0)),
                    (self.sizes[fewer], self.deviations[fewer]),
                )
            )
        except ValueError:
            return None
        return Estimate(size, float(np.abs(np.subtract(others, size)).sum()))
