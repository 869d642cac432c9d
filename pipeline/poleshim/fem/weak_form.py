"""The whole method in plain scikit-fem: to learn it from, and to check the fast solver against.

The two share the case, the B(H) law and the mesher, and nothing else.

The unknown u is A_z in a planar case, where dV = dx dy. In an axisymmetric one it is A_φ/r, which
is smooth on the axis, and dV = r dr dz. B(u) is the curl of that potential A(u), so div B = 0 holds
of itself. Multiplying Ampère's law, curl H = J, by A(v) and integrating by parts gives the weak
form: find u, zero on flux-parallel sides, such that for every v that is zero there too

    force(u; v) = ∫ ν(|B(u)|) B(u)·B(v) dV = μ0 ∫ J A(v) dV = load(v)

with the reluctivity ν = μ0 H/B. Flux-normal sides need nothing. Force minus load is the gradient of
a convex energy, so Newton's method converges from zero if no step passes the energy's minimum.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from scipy.optimize import brentq
from skfem.helpers import dot

from poleshim.arrays import Floats, Ints
from poleshim.errors import ComputationError, InputError
from poleshim.meshing.mesh import Mesh
from poleshim.units import MU0

ELEMENTS = {2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}

LAST_STEP = 1e-7
"""Newton's method ends with a step of this share of the solution, both measured by the root of
their energy. Convergence is quadratic by then, so what is left is far smaller."""

MOST_STEPS = 50
"""This only ends an iteration that is stuck."""


def curl(u: Any, x: Floats, axisymmetric: bool) -> Floats:
    """B(u) at the places x: (Bx, By), or (Br, Bz)."""
    if axisymmetric:
        return np.array([-x[0] * u.grad[1], 2 * u + x[0] * u.grad[0]])
    return np.array([u.grad[1], -u.grad[0]])


class WeakForm:
    """The forms of a meshed case, assembled on a `basis`. Arrays have a row for each triangle and
    a column for each of its quadrature points."""

    def __init__(self, mesh: Mesh, basis: skfem.Basis) -> None:
        self.mesh, self.basis, self.x = mesh, basis, np.array(basis.global_coordinates())
        self.r = self.x[0] if mesh.case.axisymmetric else 1.0

    def curl(self, u: Any) -> Floats:
        """B(u) at the quadrature points."""
        return curl(u, self.x, self.mesh.case.axisymmetric)

    def state(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """B, ν and the differential reluctivity μ0 dH/dB. In air both of these are 1."""
        b = self.curl(self.basis.interpolate(u))
        secant, differential = np.ones((2, *b.shape[1:]))
        for number, material in enumerate(self.mesh.case.materials):
            own = self.mesh.material == number
            secant[own], differential[own] = material.reluctivities(np.hypot(*b[:, own]))
        return b, secant, differential

    def load(self) -> Floats:
        """μ0 ∫ J A(v) dV, with each region's ampere-turns spread evenly over it."""
        density = np.zeros(self.basis.dx.shape)
        for number, region in enumerate(self.mesh.case.regions):
            if (own := self.mesh.region == number).any():
                density[own] = region.ampere_turns / self.basis.dx[own].sum()
        return skfem.LinearForm(lambda v, _: MU0 * density * v * self.r**2).assemble(self.basis)

    def force(self, u: Floats) -> Floats:
        """∫ ν B(u)·B(v) dV."""
        b, secant, _ = self.state(u)
        form = skfem.LinearForm(lambda v, _: secant * dot(b, self.curl(v)) * self.r)
        return form.assemble(self.basis)

    def tangent(self, u: Floats) -> Any:
        """The force's derivative by u. A change of B along B meets the differential reluctivity,
        and one across it meets ν."""
        b, secant, differential = self.state(u)
        along = b / np.maximum(np.hypot(*b), np.finfo(float).tiny)

        @skfem.BilinearForm
        def form(du: Any, v: Any, _: Any) -> Floats:
            change, test = self.curl(du), self.curl(v)
            stiffening = (differential - secant) * dot(along, change) * dot(along, test)
            return (secant * dot(change, test) + stiffening) * self.r

        return form.assemble(self.basis)


def newton(form: WeakForm, load: Floats, fixed: Ints) -> Floats:
    """The u that is zero at the `fixed` unknowns, and whose force balances the `load`."""
    u = form.basis.zeros()
    for _ in range(MOST_STEPS):
        residual = load - form.force(u)
        step = skfem.solve(*skfem.condense(form.tangent(u), residual, D=fixed))
        if step @ residual <= LAST_STEP**2 * (u @ load):
            return u + step
        u = u + _share_to_take(form, load, u, step) * step
    raise ComputationError(f"Newton's method did not converge in {MOST_STEPS} steps")


def _share_to_take(form: WeakForm, load: Floats, u: Floats, step: Floats) -> float:
    """The whole step, unless the energy rises again before its end."""

    def slope(share: float) -> float:
        return step @ (form.force(u + share * step) - load)

    return 1.0 if slope(1.0) <= 0 else brentq(slope, 0.0, 1.0, rtol=1e-3)


@dataclass(frozen=True, eq=False)
class PlainSolution:
    """The coefficients `u` of the potential in the `form`'s basis."""

    form: WeakForm
    u: Floats

    def field(self, points: Floats) -> Floats:
        """B (n, 2) in tesla at `points` (n, 2) in metres."""
        return np.array([self._field_at(point) for point in np.asarray(points, float)])

    def _field_at(self, point: Floats) -> Floats:
        """The point becomes the only quadrature point of the triangle that it is deepest in."""
        basis = self.form.basis
        local = basis.mapping.invF(point[:, None, None])
        depth = np.minimum(local.min(axis=0), 1 - local.sum(axis=0))
        if depth.max() < -1e-9:
            raise InputError(f"the point {tuple(point.tolist())} m is outside the mesh")
        triangle = int(depth.argmax())
        rule = local[:, triangle], np.ones(1)
        there = skfem.Basis(basis.mesh, basis.elem, elements=[triangle], quadrature=rule)
        return curl(there.interpolate(self.u), point, self.form.mesh.case.axisymmetric).ravel()


def solve_plainly(mesh: Mesh, order: int = 4, scale: float = 1.0) -> PlainSolution:
    """Solve on a given mesh, with Lagrange elements of this `order`, at `scale` times the currents.

    It estimates no error: solve again on a finer mesh, and compare.
    """
    if len(mesh.curved_traces):
        raise InputError("the plain solver takes only outlines of straight lines")
    triangles = skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
    basis = skfem.Basis(triangles, ELEMENTS[order](), intorder=2 * order + 2)
    walls = {tuple(ends) for ends in mesh.traces.ends[mesh.traces.fixed].tolist()}
    facets = np.flatnonzero([tuple(ends) in walls for ends in triangles.facets.T.tolist()])
    if not walls and not (mesh.case.axisymmetric and mesh.points[:, 0].min() <= 0):
        raise InputError("the plain solver needs a flux-parallel side, or the axis")
    form = WeakForm(mesh, basis)
    return PlainSolution(form, newton(form, scale * form.load(), basis.get_dofs(facets).all()))
