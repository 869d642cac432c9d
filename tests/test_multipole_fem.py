import math
from dataclasses import replace

import numpy as np
import pytest

from poleshim.analytic.halbach import halbach_coefficients
from poleshim.design.multipole import design_multipole_shim
from poleshim.errors import ComputationError, InputError
from poleshim.materials import IDEAL_IRON
from poleshim.multipoles.assembly import assembly_errors
from poleshim.multipoles.bore import Bore
from poleshim.multipoles.field import solve_multipole
from poleshim.multipoles.moves import Move
from poleshim.multipoles.real_poles import fem_coefficients
from poleshim.multipoles.trimming import FaceChange, Reach, face_harmonics, with_change
from poleshim.quality.solving import solve
from poleshim.templates.multipole import Multipole
from poleshim.units import MU0


def ideal(order, half_width=None, **more):
    magnet = Multipole(order=order, bore_radius=0.03, material=IDEAL_IRON, **more)
    if half_width is None:
        return magnet
    return replace(magnet, pole_half_width=magnet.face.distance(math.atan(half_width)))


@pytest.mark.parametrize("order", [1, 2, 3, 30])
def test_wide_poles_give_the_ideal_field(order):
    found = solve_multipole(ideal(order, 6, ampere_turns=-1000.0))
    assert found.tip_field.value == pytest.approx(-order * MU0 * 1000 / 0.03, rel=1e-5)
    assert found.ampere_turns.value == -1000
    assert np.abs(found.harmonics.normal_units.value).max() < 0.005


def test_the_field_is_normal_and_rises_along_x():
    b = solve(ideal(2).case(), [[0.01, 0.0]], tolerance=1e-3).samples.b[0]
    assert b == pytest.approx([0, 0.5 / 3], abs=1e-3)


@pytest.mark.parametrize("order", [1, 2, 7])
def test_explicit_dimensions_draw_the_same_magnet(order):
    cases = ideal(order).case(), ideal(order).explicit().case()
    assert cases[1].layout.vertices == pytest.approx(cases[0].layout.vertices, abs=1e-12)


def test_every_extent_gives_the_sectors_terms():
    sector = solve_multipole(ideal(3), count=15).harmonics
    assert sector.orders.tolist() == [3, 9, 15]
    for extent in ("quadrant", "half"):
        found = solve_multipole(ideal(3, extent=extent), count=15, accuracy=0.05).harmonics
        expected = np.zeros(15)
        expected[sector.orders - 1] = sector.normal_units.value
        assert found.normal_units.value == pytest.approx(expected, abs=0.01)


def test_a_moved_magnet_has_the_signs_and_phases_of_the_theory():
    moves = [Move("2", "radial", 6e-6), Move("3", "azimuthal", -9e-6), Move("lower", "dx", 5e-6)]
    moves += [Move("4", "rotation", 2e-4), Move("1", "excitation", 5e-4)]
    found = solve_multipole(ideal(2, 5), moves=moves, count=8, accuracy=0.05)
    theory = assembly_errors(Bore(2, 0.03), moves, count=8)
    normal = found.harmonics.normal_units.value
    normal[1] = 1e4 * (found.tip_field.value / 0.5 - 1)
    assert normal == pytest.approx(theory.normal_units.value, abs=0.01)
    assert found.harmonics.skew_units.value == pytest.approx(theory.skew_units.value, abs=0.01)
    assert np.abs(theory.skew_units.value[:4]).min() > 0.1


def test_the_templates_own_error_is_that_poles():
    magnet = ideal(2, extent="whole")
    errors = Move("3", "radial", 1e-4).errors(Bore(2, 0.03))
    assert replace(magnet, perturbed_pole=3, radial_shift=1e-4).case() == magnet.perturbed(errors)


def test_a_dipoles_coefficients_by_fem():
    found, theory = fem_coefficients(ideal(1, 6), 4).scaled, halbach_coefficients(1, 4).scaled
    assert found.value == pytest.approx(theory.value, abs=1e-3)


def test_a_stepped_bump_has_the_signs_of_equation_9():
    magnet, bore = ideal(4, 5), Bore(4, 0.03, 0.027)
    change = FaceChange(np.radians([22, 38]), np.array([-3e-6, -2e-6]))
    found = solve_multipole(with_change(magnet, change), 0.027, count=20, accuracy=2e-3).harmonics
    theory = face_harmonics(bore, change, multiples=[3, 5]).normal_units.value
    assert found.normal_units.value[1:] == pytest.approx(theory, rel=0.02)


def test_the_tip_field_is_met_in_steel():
    found = solve_multipole(Multipole(order=3, bore_radius=0.02), tip_field=0.9, accuracy=0.05)
    assert found.tip_field.value == pytest.approx(0.9, rel=1e-4)
    assert found.ampere_turns.value > 1.02 * 0.9 * 0.02 / (3 * MU0)


def test_a_carried_shim_on_a_dipole_is_roses(monkeypatch):
    monkeypatch.setattr("poleshim.design.multipole.START_HEIGHT", 0.1)
    magnet = design_multipole_shim(ideal(1), shape="rose").stages["analytic"].magnet
    assert magnet.shim_height == pytest.approx(0.003)
    assert magnet.shim_width == pytest.approx(0.187929265 * 0.03, rel=1e-8)


def test_a_rounded_shim_holds_over_a_range_of_field():
    bare = Multipole(order=3, bore_radius=0.025)
    design = design_multipole_shim(bare, [0.3, 0.6], shape="rounded", within=0.3)
    assert abs(design.stages["given"].terms[:, 0]).min() > 5
    again = solve_multipole(design.magnet, tip_field=0.45, accuracy=0.05, fineness=1.3)
    assert np.abs(again.harmonics.normal_units.value[1:3]).max() < 0.3


def test_a_polygon_cancels_what_was_measured_by_cutting_only():
    magnet = ideal(2)
    design = design_multipole_shim(
        magnet, shape="polygon", corners=6, bounds=(-5e-4, 0), measured={"b6": 2.0}, within=0.1
    )
    assert max(h for _, h in design.magnet.face_change) <= 0
    before, after = (
        s.fields[0].harmonics.normal_units.value[0]
        for s in map(design.stages.get, ("given", "refined"))
    )
    assert after - before == pytest.approx(-2, abs=0.1)


def test_a_shimmed_pole_can_be_trimmed_twice():
    magnet = ideal(2, shim="rectangular", shim_height=6e-4)
    for corners in (4, 7):
        reach = Reach.on(magnet, 0.0, corners)
        magnet = with_change(magnet, reach.change(np.full(corners - 1, 0.02)))
        assert magnet.face_change[-1][1] == 0 and magnet.case()
    with pytest.raises(InputError, match="return to zero"):
        with_change(magnet, FaceChange(reach.angles, np.full(7, 1e-5))).case()


def test_a_shim_that_cannot_do_it_is_a_failure():
    magnet = ideal(2)
    with pytest.raises(ComputationError, match=r"\|b6\| = "):
        design_multipole_shim(magnet, shape="polygon", corners=3, bounds=(-1e-6, 1e-6))


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"order": 31}, "order"),
        ({"pole_half_width": 1.0}, "pole_half_width"),
        ({"side_angle": 0.8}, "side_angle"),
        ({"window_width": 0.5}, "window_width"),
        ({"coil_clearance": 0.1}, None),
        ({"radial_shift": 1e-5}, "extent"),
        ({"perturbed_pole": 5}, "perturbed_pole"),
        ({"material": None}, "material"),
        ({"shim": "rectangular", "shim_height": 1e-3, "shim_width": 0.1}, "shim"),
        ({"face_change": ((0.01, 0), (0.005, 1e-4))}, "face_change"),
        ({"face_change": ((0.01, 0), (0.05, 1e-4))}, "face_change"),
        ({"face_change": ((0.0, 0.02), (0.01, 0))}, "face_change"),
    ],
)
def test_a_magnet_that_cannot_be_built_is_refused(changes, place):
    with pytest.raises(InputError) as caught:
        replace(ideal(2), **changes).case()
    assert caught.value.place == place


def test_a_multipoles_tolerances_hold_and_are_not_timid():
    design = design_multipole_shim(Multipole(order=2, bore_radius=0.03), [0.8])

    def worst(share, names):
        sizes = [size for size in design.sizes if size.name in names]
        error = sizes[0].tolerance if len(sizes) == 1 else design.joint_tolerance
        magnets = (
            replace(design.magnet, **{s.name: s.value + sign * share * error for s in sizes})
            for sign in (1, -1)
        )
        found = (solve_multipole(own, tip_field=0.8, accuracy=0.02).harmonics for own in magnets)
        return max(np.abs(own.normal_units.value[1:3]).max() for own in found)

    for names in (["shim_height"], ["shim_width", "shim_height"]):
        assert worst(1, names) < 0.5 < worst(1.4, names)
