"""Energy and forces. The closed forms in iron, and the work of a move, are in the study `forces`,
which tests/test_planted_forces.py runs."""

import math
from dataclasses import replace

import numpy as np
import pytest

from poleshim import (
    Case,
    Domain,
    HDipole,
    InputError,
    LinearIron,
    Outline,
    PoleshimWarning,
    Region,
    energy_and_forces,
    load_steel,
    read_case,
    report_of,
    solve,
)
from poleshim.units import MU0

OPEN = dict.fromkeys(("left", "right", "bottom", "top"), "open")
SPACE = Domain.box((-0.1, 0.1), (-0.1, 0.1), **OPEN)
CURRENT, RADIUS = 1000.0, 0.005
PULL = MU0 * CURRENT**2 / (2 * math.pi)


def wire(x, y, current=CURRENT, name="wire", material=None):
    return Region(name, Outline.circle((x, y), RADIUS), material, current)


def forces_in(domain, *regions, tolerance=1e-5, point=(0.09, 0.09)):
    return energy_and_forces(solve(Case("planar", domain, regions), point), tolerance)


def assert_holds(found, exact, share=1e-4):
    assert np.all(np.abs(found.value - exact) <= found.error), (found, exact)
    assert np.max(found.error) <= share * np.abs(exact).max()


def assert_agree(one, other):
    assert np.all(np.abs(one.value - other.value) <= one.error + other.error), (one, other)


def test_two_wires_in_open_space_whole_or_halved():
    energy = PULL * (math.log(0.04 / RADIUS) + 1 / 4)
    whole = forces_in(SPACE, wire(0.02, 0), wire(-0.02, 0, -CURRENT))
    right = Domain.box((0, 0.1), (-0.1, 0.1), **OPEN | {"left": "flux-parallel"})
    half = forces_in(right, wire(0.02, 0))
    assert (whole.images, half.images, list(whole.forces)) == (1, 2, ["wire", "wire (2)"])
    for found in (whole, half):
        assert_holds(found.energy, energy)
        assert_holds(found.coenergy, energy)
        assert_holds(found.forces["wire"], [PULL / 0.04, 0])
    assert_holds(whole.forces["wire (2)"], [-PULL / 0.04, 0])


@pytest.mark.parametrize("mu_r", [5, math.inf])
def test_a_wire_pulls_a_rod_as_its_images_do_and_has_no_finite_energy(mu_r):
    rod = Region("rod", Outline.circle((0, 0), 0.02), LinearIron(mu_r))
    with pytest.warns(PoleshimWarning, match="return conductor"):
        found = forces_in(SPACE, rod, wire(0, 0.04))
    pull = PULL * (1 - 2 / (mu_r + 1)) * (1 / (0.04 - 0.02**2 / 0.04) - 1 / 0.04)
    assert_holds(found.forces["rod"], [0, pull], 1e-3)
    assert_holds(found.forces["wire"], [0, -pull], 1e-3)
    assert found.energy is None and report_of(found).data()["energy_J_per_m"] is None


def test_an_iron_wire_feels_the_force_on_its_current_and_on_its_iron():
    found = forces_in(SPACE, wire(0.02, 0, material=LinearIron(9)), wire(-0.02, 0, -CURRENT, "b"))
    images = 0.8 * (1 / (0.04 - RADIUS**2 / 0.04) - 1 / 0.04)
    assert_holds(found.forces["wire"], [PULL * (1 / 0.04 - images), 0])


def test_what_lies_in_a_hole_is_a_body_of_its_own():
    """Two wires in the bore of ideal iron have an image each. The air in the bore feels nothing."""
    bore, a, b = 0.04, 0.03, -0.01
    hole = Outline.circle((0, 0), bore)
    tube = Region("tube", Outline.circle((0, 0), 0.06), "ideal", holes=(hole,))
    spacer = Region("spacer", Outline.box((0, 0.01), (0.01, 0.02)))
    found = forces_in(SPACE, tube, wire(a, 0), wire(b, 0, -CURRENT, "b"), spacer, point=(0.01, 0))
    on_wires = sum(
        sign * other * PULL / (bore**2 / source - x)
        for x, sign in ((a, 1), (b, -1))
        for source, other in ((a, 1), (b, -1))
    )
    assert_holds(found.forces["tube"], [-on_wires, 0])
    assert not found.forces["spacer"].value.any()


def test_ideal_iron_around_a_current_has_no_finite_energy():
    hole = Outline.circle((0, 0), 0.04)
    tube = Region("tube", Outline.circle((0, 0), 0.06), "ideal", holes=(hole,))
    case = Case("planar", Domain.box((-0.1, 0.1), (-0.1, 0.1)), (tube, wire(0.02, 0)))
    with pytest.warns(PoleshimWarning) as said:
        found = energy_and_forces(solve(case, (0, 0), tolerance=1e-3), 1e-3)
    assert any("closes a loop" in str(warning.message) for warning in said)
    assert found.energy is None
    assert_holds(found.forces["wire"], [PULL / (0.04**2 / 0.02 - 0.02), 0], 1e-2)


def built_up(iron, lift=0.0, sink=0.0):
    """A pole that is bolted to a yoke, and a coil that touches it. The yoke may `lift` off the
    median plane, and the pole's top may `sink` from the yoke."""
    path = [(0, 0.1), (0.16, 0.1), (0.16, lift), (0.24, lift), (0.24, 0.18), (0, 0.18)]
    regions = (
        Region("pole", Outline.box((0, 0.07), (0.02, 0.1 - sink)), iron),
        Region("yoke", Outline.of(path), iron),
        Region("coil", Outline.box((0.07, 0.14), (0.03, 0.09)), None, 20000.0),
    )
    return Case("planar", Domain.box((0, 0.3), (0, 0.3), bottom="flux-normal"), regions)


@pytest.mark.parametrize("iron", ["ideal", "1010"])
def test_the_forces_on_touching_parts_add_up_to_that_on_the_whole(iron):
    parts = built_up(iron)
    path = [(0, 0.02), (0.07, 0.02), (0.07, 0.1), *parts.regions[1].outline.polygon[1:6]]
    joined = replace(parts, regions=(Region("iron", Outline.of(path), iron), parts.regions[2]))
    apart, whole = (energy_and_forces(solve(case)).forces for case in (parts, joined))
    pole, yoke = apart["pole"], apart["yoke"]
    assert np.abs(pole.value + yoke.value - whole["iron"].value).max() < 1e-4 * abs(yoke.value[1])
    assert pole.error.max() < 3e-3 * abs(pole.value[1])
    assert_agree(apart["coil"], whole["coil"])


@pytest.mark.parametrize(("region", "joint"), [("yoke", "lift"), ("pole", "sink")])
def test_the_pull_across_a_joint_is_the_limit_of_that_across_a_thin_gap(region, joint):
    closed, thin, wide = (
        energy_and_forces(solve(built_up("1010", **{joint: gap}), tolerance=1e-3), 1e-4)
        .forces[region]
        .value[1]
        for gap in (0, 4e-5, 1.6e-4)
    )
    assert 0.2 < (thin - closed) / (wide - closed) < 0.4  # a quarter, but for the gap's fringe


def test_iron_that_touches_in_a_point_is_warned_of():
    blocks = [
        Region(f"block {k}", Outline.box((k, k + 0.02), (k, k + 0.02)), LinearIron(30))
        for k in (0, 0.02)
    ]
    coils = wire(0.035, 0.005), wire(0.005, 0.035, -CURRENT)
    case = Case("planar", SPACE, (*blocks, *coils), centre=(0.06, 0.06))
    with pytest.warns(PoleshimWarning, match="does not settle"):
        energy_and_forces(solve(case, (0.06, 0.06), tolerance=0.3), 1e-3)


def test_the_errors_hold_whatever_the_field_was_solved_for(cases):
    case = read_case(cases / "ring_pot.toml")
    fine = energy_and_forces(solve(case, (0.2, 0.1), tolerance=1e-6), 1e-6)
    for tolerance in (1e-2, 1e-4):
        found = energy_and_forces(solve(case, tolerance=1e-2), tolerance)
        assert_holds(found.energy, fine.energy.value, tolerance)
        for name in ("yoke", "coil"):
            assert_holds(found.forces[name], fine.forces[name].value, 10 * tolerance)
            assert_holds(found.radial_loads[name], fine.radial_loads[name].value, 10 * tolerance)


def test_a_solve_for_a_central_field_adds_the_error_of_its_current():
    magnet = HDipole(half_gap=0.025, pole_half_width=0.06)
    rough, fine = (
        energy_and_forces(solve(magnet, central_field=1.7, tolerance=own), 1e-6)
        for own in (1e-2, 1e-6)
    )
    assert abs(rough.energy.value - fine.energy.value) > 10 * fine.energy.error
    assert_agree(rough.energy, fine.energy)
    assert_agree(rough.forces["coil"], fine.forces["coil"])


def test_the_stored_energy_of_a_packed_steel_is_the_integral_of_h():
    steel, b = load_steel("1010").packed(0.9), np.linspace(0, 3, 300_001)
    exact = np.trapezoid(steel.field_strength(b), b)
    assert steel.energy_density(np.array([0.0, 3.0])) == pytest.approx([0, exact], rel=1e-8)


def test_sides_whose_images_make_no_whole_are_warned_of():
    wedge = Domain(Outline.of([(0, 0), (0.2, 0), (0.2, 0.25)]), ("flux-parallel",) * 3)
    with pytest.warns(PoleshimWarning, match="drawn part"):
        assert forces_in(wedge, wire(0.1, 0.05), point=(0.12, 0.05)).images == 1


def test_a_tolerance_out_of_range_is_refused():
    with pytest.raises(InputError, match="tolerance"):
        forces_in(SPACE, wire(0.02, 0), wire(-0.02, 0, -CURRENT), tolerance=2)


def test_the_command_gives_each_scale_its_forces(poleshim, cases):
    asked = "solve", cases / "poisson_h_magnet.toml", "--tolerance", "1e-4", "--json"
    none, half, full = poleshim(*asked, "--forces", "--scale", "0,-0.5,1").json["solutions"]
    assert (
        full["mirror_images"] == 4
        and 0 < full["energy_error_J_per_m"] < 1e-4 * full["energy_J_per_m"]
    )
    assert half["energy_J_per_m"] == pytest.approx(full["energy_J_per_m"] / 4, rel=1e-4)
    assert none["energy_J_per_m"] == 0
    for name, force in full["forces_N_per_m"].items():
        assert 4 * np.array(half["forces_N_per_m"][name]) == pytest.approx(force, rel=1e-3)
        assert none["forces_N_per_m"][name] == none["forces_error_N_per_m"][name] == [0, 0]
    assert "energy_J_per_m" not in poleshim(*asked).json["solutions"][0]


def test_a_round_magnet_has_no_net_radial_force_but_an_outward_load(poleshim, cases):
    asked = "solve", cases / "ring_pot.toml", "--tolerance", "1e-3", "--field", "1T", "--forces"
    (found,) = poleshim(*asked, "--json").json["solutions"]
    assert found["energy_J"] > 1e3 * found["energy_error_J"] > 0
    assert found["forces_N"]["coil"][0] == 0 and found["forces_N"]["yoke"][1] < 0
    assert found["radial_loads_N"]["coil"] > 100 * found["radial_loads_error_N"]["coil"] > 0
    assert "outward load (N)" in poleshim(*asked).out
