"""The fast assembly against the plain weak form, and every derivative against a Taylor test."""

from dataclasses import replace

import numpy as np
import pytest
import skfem

from poleshim import HDipole, LinearIron, PotMagnet, solve
from poleshim.fem.assembly import quadrature_degree
from poleshim.fem.mapping import Mapping
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.fem.weak_form import WeakForm
from poleshim.meshing.generate import mesh_case

SIZES = {"half_gap": 0.025, "pole_half_width": 0.075, "shim_width": 0.008, "shim_height": 0.002}


@pytest.fixture(scope="module", params=[HDipole, PotMagnet])
def saturated(request):
    """A system of third order, and a state well past the knee."""
    system = System(Space(Mapping(mesh_case(request.param(**SIZES).case())), 3))
    system.factor(system.respond(np.zeros(system.space.size)))
    return system, system.solve(1.5 * system.load)


def test_the_fast_path_equals_the_weak_form(saturated):
    system, u = saturated
    space, mesh = system.space, system.space.mesh
    force, load, tangent = 0, 0, 0
    for number, region in [*enumerate(mesh.case.regions), (-1, None)]:
        basis = skfem.Basis(
            space.mapping.topology,
            space.element,
            intorder=quadrature_degree(3, space.axisymmetric),
            elements=np.flatnonzero(mesh.region == number),
        )
        form = WeakForm((region and region.material) or LinearIron(1), space.axisymmetric)
        density = region.ampere_turns / basis.dx.sum() if region else 0.0
        force += form.force.assemble(basis, u=basis.interpolate(u))
        tangent += form.tangent.assemble(basis, u=basis.interpolate(u))
        load += form.load.assemble(basis, current_density=density)
    state = system.respond(u)
    system.factor(state)
    step = skfem.solve(*skfem.condense(tangent, load, D=np.flatnonzero(space.fixed)))
    for ours, plain in ((system.force(state), force), (system.load, load)):
        np.testing.assert_allclose(ours, plain, atol=1e-11 * np.abs(plain).max())
    np.testing.assert_allclose(system.solve(load), step, atol=1e-7 * np.abs(step).max())


def test_the_jacobian_passes_a_taylor_test(saturated):
    system, u = saturated
    state = system.respond(u)
    system.factor(state)
    direction, free = system.solve(system.load), ~system.space.fixed

    def remainder(h):
        change = system.force(system.respond(u + h * direction)) - system.force(state)
        return np.linalg.norm((change - h * system.load)[free])

    assert np.log2(remainder(2e-4) / remainder(1e-4)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("hold_field", [False, True])
@pytest.mark.parametrize(("kind", "shim"), [(HDipole, "rounded"), (PotMagnet, "rectangular")])
def test_the_shape_derivative_passes_a_taylor_test(kind, shim, hold_field):
    magnet, points = kind(**SIZES, shim=shim), [(0.03, 0), (0.05, 0.01)]
    solution = solve(magnet.case(), points, central_field=1.3, tolerance=1e-4)
    # Converge first: what the solve left of Newton's error is larger than the remainders.
    about = Linearised.of(solution, hold_field=hold_field).moved(magnet.case())

    def taller(h):
        return replace(magnet, shim_height=magnet.shim_height + h).case()

    slope, start = about.change(taller(1e-8)) / 1e-8, about.moved(taller(0)).b
    first, second = (
        np.abs(about.moved(taller(h)).b - start - h * slope).max() for h in (2e-5, 1e-5)
    )
    assert np.log2(first / second) == pytest.approx(2, abs=0.25)
