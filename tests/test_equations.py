"""The plain solver, the fast assembly against it, and every derivative against a Taylor test."""

import inspect
from dataclasses import replace

import numpy as np
import pytest
import skfem

from poleshim import ComputationError, HDipole, InputError, PotMagnet, solve
from poleshim.fem import weak_form
from poleshim.fem.assembly import quadrature_degree
from poleshim.fem.mapping import Mapping
from poleshim.fem.sensitivity import Linearised
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.fem.weak_form import WeakForm, solve_plainly
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.materials import bundled_steel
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
    degree = quadrature_degree(3, space.axisymmetric)
    form = WeakForm(mesh, skfem.Basis(space.mapping.topology, space.element, intorder=degree))
    force, load, tangent = form.force(u), form.load(), form.tangent(u)
    state = system.respond(u)
    system.factor(state)
    step = skfem.solve(*skfem.condense(tangent, load, D=np.flatnonzero(space.fixed)))
    for ours, plain in ((system.force(state), force), (system.load, load)):
        np.testing.assert_allclose(ours, plain, atol=1e-11 * np.abs(plain).max())
    np.testing.assert_allclose(system.solve(load), step, atol=1e-7 * np.abs(step).max())


def endless_solenoid(geometry, ampere_turns):
    """A slice 10 mm high of a steel core in a coil, in which H is the current over that height."""
    core = Region("core", Outline.box((0, 0.02), (0, 0.01)), bundled_steel("1010"))
    coil = Region("coil", Outline.box((0.03, 0.04), (0, 0.01)), None, ampere_turns)
    normal = dict.fromkeys(("bottom", "top", "right"), "flux-normal")
    return mesh_case(
        Case(geometry, Domain.box((0, 0.05), (0, 0.01), **normal), (core, coil)), fineness=3
    )


@pytest.mark.parametrize(("geometry", "sign"), [("planar", -1), ("axisymmetric", 1)])
def test_the_plain_solver_obeys_amperes_law_in_saturated_steel(geometry, sign):
    solution = solve_plainly(endless_solenoid(geometry, sign * 500.0))
    in_core, in_air = solution.field([(0.01, 0.004), (0.025, 0.004)])[:, 1]
    assert in_core > 2
    assert bundled_steel("1010").field_strength(in_core) == pytest.approx(5e4, rel=1e-3)
    assert in_air == pytest.approx(4e-7 * np.pi * 5e4, rel=1e-3)
    with pytest.raises(InputError, match="outside the mesh"):
        solution.field([(0.06, 0.004)])


def test_the_plain_solver_refuses_rather_than_errs(monkeypatch):
    with pytest.raises(InputError, match="straight lines"):
        solve_plainly(mesh_case(HDipole(**SIZES, shim="rounded").case()))
    monkeypatch.setattr(weak_form, "MOST_STEPS", 2)
    with pytest.raises(ComputationError, match="did not converge"):
        solve_plainly(endless_solenoid("planar", 500.0), order=2)


def test_the_plain_solver_imports_nothing_of_the_fast_one():
    assert "poleshim.fem" not in inspect.getsource(weak_form)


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
