"""What is read from a field: bounds as bounds, the right main term, and implausible strengths."""

import math
import warnings

import pytest

import poleshim as package
from poleshim.multipoles.field import solve_multipole
from poleshim.quality.excitation import excitation_curve
from poleshim.units import MU0

WINDOW_FRAME = """
geometry = "planar"
length_unit = "mm"
[domain]
x = [0, 330]
y = [0, 90]
bottom = "flux-normal"
[[regions]]
name = "yoke"
material = "ideal"
outline = [[0, 40], [280, 40], [280, 0], [330, 0], [330, 90], [0, 90]]
[[regions]]
name = "coil"
ampere_turns = -8000
outline = [[260, 0], [280, 0], [280, 40], [260, 40]]
"""


@pytest.fixture
def frame(tmp_path):
    (tmp_path / "frame.toml").write_text(WINDOW_FRAME)
    return tmp_path / "frame.toml"


def coils(*spans):
    """Windings from 40 to 50 mm in radius, each as (low, high, ampere-turns)."""
    regions = [
        package.Region(f"coil {k}", package.Outline.box((0.04, 0.05), (low, high)), None, turns)
        for k, (low, high, turns) in enumerate(spans)
    ]
    domain = package.Domain.box((0, 0.4), (-0.4, 0.4), right="open", bottom="open", top="open")
    return package.Case("axisymmetric", domain, regions)


def test_a_field_that_is_good_up_to_the_coil_is_given_as_a_bound(poleshim, frame):
    (found,) = poleshim("solve", frame, "--json").json["solutions"]
    assert found["good_field_half_width_m"] == pytest.approx(0.26)
    assert (found["good_field_is_lower_bound"], found["good_field_ends_at"]) == (
        True,
        "region 'coil'",
    )
    assert "at least 260, up to region 'coil'" in poleshim("solve", frame).out


def test_a_width_beyond_the_profile_is_computed(cases):
    solution = package.solve(package.read_case(cases / "h_dipole.toml"), tolerance=1e-4)
    readings = package.readings_of(solution, flatness=0.97)
    width = readings.good_field
    assert width.limit is None
    assert width.value > readings.profile.points[-1, 0]
    centre, edge = solution.sample([(0, 0), (width.value, 0)]).b[:, 1]
    assert edge / centre == pytest.approx(0.03, rel=1e-2)


def test_a_solenoid_is_read_by_its_central_field_beyond_its_end():
    def end(z):
        return z * math.log((0.05 + math.hypot(0.05, z)) / (0.04 + math.hypot(0.04, z)))

    exact = MU0 / 2 * 2e4 / (0.01 * 0.06) * (end(0.16) - end(0.10))
    (point,) = excitation_curve(coils((0.10, 0.16, 2e4)), scales=[1], tolerance=1e-4).points
    assert point.harmonics.main == 1
    assert point.field.value == pytest.approx(exact, rel=1e-3)


def test_opposed_coils_are_read_by_their_gradient():
    case = coils((0.03, 0.05, 1e4), (-0.05, -0.03, -1e4))
    assert excitation_curve(case, scales=[1], tolerance=1e-3).points[0].harmonics.main == 2
    with pytest.raises(package.InputError, match="no central field"):
        package.solve(case, central_field=0.1)


@pytest.mark.parametrize(("order", "radius"), [(16, 0.05), (16, 0.04), (24, 0.04)])
def test_a_sweep_finds_a_high_order(order, radius):
    magnet = package.Multipole(order=order, bore_radius=0.06)
    (point,) = excitation_curve(magnet.case(), scales=[1], radius=radius).points
    tip = solve_multipole(magnet).tip_field.value
    assert (point.harmonics.main, point.harmonics.orders[-1]) == (order, 5 * order)
    assert point.field.value == pytest.approx(tip * (radius / 0.06) ** (order - 1), rel=1e-3)


@pytest.mark.parametrize("extent", ["sector", "whole"])
def test_a_central_field_is_refused_of_a_multipole(extent):
    case = package.Multipole(order=3, bore_radius=0.03, extent=extent).case()
    with pytest.raises(package.InputError, match=r"no central field.*sextupole"):
        package.field_grid(case, [0.01], [0.0], central_field=1.0)


@pytest.mark.parametrize(
    ("options", "cause"), [(["--field", "12T"], "10 kG"), (["--scale", "48"], "ampere-turns")]
)
def test_twelve_tesla_between_iron_poles_is_implausible(poleshim, frame, options, cause):
    for command in ("solve", "sweep"):
        said = poleshim(command, frame, *options, "--tolerance", 1e-3).err
        assert said.count("T between iron poles") == 1
        assert cause in said


def test_twelve_tesla_in_a_coil_is_not():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        package.solve(coils((-0.1, 0.1, 1e4)), central_field=12, tolerance=1e-3)


def test_a_pole_tip_field_past_iron_is_implausible():
    with pytest.warns(package.PoleshimWarning, match="4 T between iron poles"):
        solve_multipole(package.Multipole(order=2, bore_radius=0.03), tip_field=4, accuracy=1)
