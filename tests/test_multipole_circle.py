"""A change of a multipole's face cannot hide its error in orders that nobody listed."""

import math
from dataclasses import replace

import numpy as np
import pytest

import poleshim
from poleshim import ComputationError, InputError, Multipole, PoleshimWarning, UnmetError
from poleshim.multipoles.deviation import deviation_rows, largest_deviation

QUADRUPOLE = Multipole(order=2, bore_radius=0.03)
ZIG_ZAG = {"b6": -22, "b10": -7, "b14": -0.9}
"""At 24 mm, the thinnest change that cancels these leaves b18 = −3.5 and b22 = 2.1."""


def deviation_at_points(case, order, radius):
    """From the field itself, without a series."""
    z = np.exp(1j * np.linspace(0, np.pi / 2, 40 * order + 1))
    b = poleshim.solve(case, radius * np.c_[z.real, z.imag], tolerance=1e-5).samples.b
    relative = b @ [1j, 1] / z ** (order - 1)
    return 1e4 * np.abs(relative / np.trapezoid(relative.real) * (len(z) - 1) - 1).max()


def steepest(magnet):
    """The largest angle between a chord of the changed face and the ideal face, in degrees."""
    places, thickness = np.transpose(magnet.face_change)
    ideal = magnet.face.at([magnet.face.angle(y) for y in places])
    return np.degrees(np.arctan(np.abs(np.diff(thickness) / np.abs(np.diff(ideal))))).max()


def test_the_components_bracket_the_deviation():
    for terms in np.random.default_rng(1).normal(size=(20, 12)):
        size = largest_deviation(terms)
        assert size <= np.abs(deviation_rows(12, dense=True) @ terms).max() <= 1.005 * size
    assert largest_deviation(np.array([0.0, 2.0, -1.0])) == pytest.approx(3)


@pytest.mark.filterwarnings("ignore:the coil carries")
@pytest.mark.parametrize(("order", "radius"), [(2, 0.027), (3, 0.026)])
def test_a_polygon_is_good_on_the_whole_circle(order, radius):
    """With only three terms held, these left 53 and 7 units."""
    magnet = Multipole(order=order, bore_radius=0.03, material="ideal")
    design = poleshim.design_multipole_shim(magnet, [0.6], radius, shape="polygon")
    found = deviation_at_points(design.case, order, radius)
    assert found < 0.5 and design.max_deviation == 1
    assert design.deviation.value == pytest.approx(found, abs=design.deviation.error + 0.05)
    assert design.stages["given"].deviations[0].value > 50
    thickness = np.array(design.magnet.face_change)[:, 1]
    assert np.abs(thickness[:5]).max() < 0.1 * thickness[-1]
    assert steepest(design.magnet) <= math.degrees(design.slope) <= 30


def test_a_polygon_keeps_to_its_slope(poleshim, tmp_path):
    asked = "--order 2 --bore-radius 30mm --steel ideal --tip-field 0.5T --shape polygon --json"
    found = poleshim("multipole", "shim", *asked.split(), "--max-slope", "3deg", "--out", tmp_path)
    magnet = Multipole(
        order=2, bore_radius=0.03, face_change=found.json["exported"]["face_change_m"]
    )
    assert 2.7 < steepest(magnet) <= found.json["slope_deg"] <= 3.00001
    assert "the steepest slope allowed, 3°" in found.json["limits_reached"]
    assert found.json["deviation_units"] < found.json["max_deviation_units"] == 1


def test_a_shim_at_the_edge_gives_its_deviation_and_can_be_held_to_one():
    magnet, asked = Multipole(order=2, bore_radius=0.03, material="ideal"), {"cancel": [6]}
    free = poleshim.design_multipole_shim(magnet, [0.5], 0.024, **asked)
    assert free.max_deviation is None and free.slope is None
    assert free.deviation.value == pytest.approx(deviation_at_points(free.case, 2, 0.024), abs=0.05)
    held = poleshim.design_multipole_shim(magnet, [0.5], 0.024, max_deviation=0.8, **asked)
    assert deviation_at_points(held.case, 2, 0.024) < 0.8 < free.deviation.value


def test_a_deviation_that_cannot_be_had_is_named():
    magnet = Multipole(order=2, bore_radius=0.03, material="ideal")
    with pytest.raises(UnmetError, match=r"circle under 1\. .* and a deviation of \d"):
        poleshim.design_multipole_shim(magnet, [0.5], 0.027, shape="polygon", corners=4)


@pytest.mark.filterwarnings("ignore:the change adds", "ignore:the thickness passes")
def test_a_trim_does_not_move_its_error_to_higher_orders():
    def left(trim):
        series = poleshim.face_harmonics(QUADRUPOLE, trim.change, 0.024, multiples=range(3, 40, 2))
        terms = series.normal_units.value + np.r_[[*ZIG_ZAG.values()], np.zeros(16)]
        assert np.abs(terms[:3]).max() < 0.5
        return np.abs(np.exp(1j * np.outer(np.linspace(0, 2, 999), series.orders)) @ terms).max()

    loose = poleshim.smallest_trim(QUADRUPOLE, ZIG_ZAG, 0.024, max_deviation=10)
    held = poleshim.smallest_trim(QUADRUPOLE, ZIG_ZAG, 0.024)
    assert left(held) < 1 < 5 < left(loose)
    assert [t.deviation for t in (held, loose)] == pytest.approx(
        [left(held), left(loose)], rel=1e-3
    )
    assert steepest(loose.magnet) > 3
    gentle = {"max_deviation": 10, "max_slope": math.radians(3)}
    assert steepest(poleshim.smallest_trim(QUADRUPOLE, ZIG_ZAG, 0.024, **gentle).magnet) <= 3


@pytest.mark.filterwarnings("ignore:the change adds", "ignore:the thickness passes")
def test_a_trim_fails_only_on_a_deviation_that_was_asked_for():
    with pytest.warns(PoleshimWarning, match="no change holds the deviation"):
        trim = poleshim.smallest_trim(QUADRUPOLE, {"b6": 30}, 0.029, corners=3)
    assert trim.deviation > 1
    with pytest.raises(ComputationError, match="no change holds the deviation"):
        poleshim.smallest_trim(QUADRUPOLE, {"b6": 30}, 0.029, corners=3, max_deviation=1)


@pytest.mark.parametrize(
    ("asked", "place"),
    [
        ({"max_slope": 0.1}, "--max-slope"),
        ({"shape": "polygon", "max_slope": 20}, "max_slope"),
        ({"shape": "polygon", "max_deviation": 1e-4}, "max_deviation"),
    ],
)
def test_a_wrong_bound_is_refused(asked, place):
    with pytest.raises(InputError) as caught:
        poleshim.design_multipole_shim(QUADRUPOLE, [0.5], **asked)
    assert caught.value.place == place


def test_a_shim_bears_the_workshops_errors():
    magnet = Multipole(order=2, bore_radius=0.03)
    design = poleshim.design_multipole_shim(magnet, [0.8], machining=15e-6, steel_spread=0.02)
    for sign in (1, -1):
        built = replace(
            design.magnet,
            shim_width=design.magnet.shim_width + sign * 15e-6,
            shim_height=design.magnet.shim_height + sign * 15e-6,
            material=magnet.material.scaled(1 + 0.02 * sign),
        )
        terms = poleshim.solve_multipole(built, tip_field=0.8, accuracy=0.02).harmonics.normal_units
        assert 0.3 < np.abs(terms.value[1:3]).max() < 0.5
        assert abs(terms.value[1]) < design.as_built["b6"].value + 0.03
    assert design.as_built["b6"].value < 0.5

    allowed = {one.name: one.alone for one in design.allowances}
    shifted = poleshim.solve_multipole(
        design.magnet, moves=[poleshim.Move(1, "radial", allowed["shift"])], accuracy=0.05
    ).harmonics
    forbidden = np.hypot(shifted.normal_units.value, shifted.skew_units.value)[2:5]
    assert 0.35 < forbidden.max() < 0.5
    assert allowed["one_edge_shim_height"] < allowed["one_edge_shim_width"]
