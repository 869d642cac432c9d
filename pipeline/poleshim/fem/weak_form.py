"""The problem, as plain scikit-fem forms. `fem.assembly` computes the same, faster.

Find u such that, for all v that vanish on flux-parallel sides,

    ∫ ν(|B(u)|) B(u)·B(v) dV = μ0 ∫ J A(v) dV

with ν = μ0 H/B. Flux-normal sides are natural. In a planar case A(v) = v and dV = dx dy; in an
axisymmetric one A(v) = r v and dV = r dr dz. The left side is the gradient of a convex energy.
"""

from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.helpers import dot

from poleshim.arrays import Floats
from poleshim.materials import Material
from poleshim.units import MU0


class WeakForm:
    """The forms of one material. They take the present solution as the keyword `u`."""

    def __init__(self, material: Material, axisymmetric: bool) -> None:
        self.material, self.axisymmetric = material, axisymmetric
        self.force, self.tangent = LinearForm(self._force), BilinearForm(self._tangent)
        self.load = LinearForm(self._load)

    def _radius(self, w: Any) -> Any:
        return w.x[0] if self.axisymmetric else 1.0

    def _curl(self, u: Any, w: Any) -> Floats:
        if self.axisymmetric:
            return np.array([-w.x[0] * u.grad[1], 2 * u + w.x[0] * u.grad[0]])
        return np.array([u.grad[1], -u.grad[0]])

    def _load(self, v: Any, w: Any) -> Floats:
        return MU0 * w.current_density * v * self._radius(w) ** 2

    def _force(self, v: Any, w: Any) -> Floats:
        b = self._curl(w.u, w)
        secant, _ = self.material.reluctivities(np.hypot(*b))
        return secant * dot(b, self._curl(v, w)) * self._radius(w)

    def _tangent(self, du: Any, v: Any, w: Any) -> Floats:
        b, db, test = (self._curl(f, w) for f in (w.u, du, v))
        secant, differential = self.material.reluctivities(np.hypot(*b))
        along = dot(b, db) * dot(b, test) / (dot(b, b) + 1e-200)
        return (secant * dot(db, test) + (differential - secant) * along) * self._radius(w)
