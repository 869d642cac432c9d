"""Fields that are known in closed form or from another program."""

import numpy as np
import pytest
from scipy.special import ellipe, ellipk

from poleshim import (
    IDEAL_IRON,
    Case,
    Domain,
    LinearIron,
    Outline,
    Region,
    load_steel,
    read_case,
    solve,
)
from poleshim.quality.survey import harmonic_points, harmonics
from poleshim.units import MU0

OPEN = dict.fromkeys(("left", "right", "bottom", "top"), "open")
POINTS = np.array([(0, 0), (0, 0.06), (0.01, 0.02), (0.09, 0.03), (0.1, -0.1)])
COIL = (0.04, 0.06), (-0.01, 0.02)


def filaments():
    """Gauss points over the coil, with their shares of its current."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    x, y = (np.mean(span) + np.ptp(span) / 2 * nodes for span in COIL)
    return *(grid.ravel() for grid in np.meshgrid(x, y)), np.outer(weights, weights).ravel() / 4


def bar_field(x, y):
    a, b, share = filaments()
    field = MU0 / (2 * np.pi) * share @ (1 / (x - a + 1j * (y - b)))
    return field.imag, field.real


def ring_field(r, z):
    a, b, share = filaments()
    far, near = (a + r) ** 2 + (z - b) ** 2, (a - r) ** 2 + (z - b) ** 2
    k, e, size = ellipk(1 - near / far), ellipe(1 - near / far), MU0 / (2 * np.pi * np.sqrt(far))
    axial = size * (k + (a * a - r * r - (z - b) ** 2) / near * e)
    radial = size * (z - b) / r * (-k + (a * a + r * r + (z - b) ** 2) / near * e) if r else 0 * a
    return share @ radial, share @ axial


def assert_holds(solution, exact, tolerance):
    true = np.hypot(*(solution.samples.b - exact).T).max()
    assert (
        true <= solution.error_estimate <= tolerance * np.hypot(*np.transpose(exact)).max() * 1.01
    )


@pytest.mark.parametrize(
    ("geometry", "field"), [("planar", bar_field), ("axisymmetric", ring_field)]
)
def test_a_coil_in_open_space_follows_biot_and_savart(geometry, field):
    domain = Domain.box((-0.1 * (geometry == "planar"), 0.1), (-0.1, 0.1), **OPEN)
    case = Case(geometry, domain, (Region("coil", Outline.box(*COIL), None, 1000.0),))
    exact = [1000 * np.array(field(*point)) for point in POINTS]
    assert_holds(solve(case, POINTS, tolerance=1e-6), exact, 1e-6)


@pytest.mark.parametrize("iron", [LinearIron(300), load_steel("1010").packed(0.95)])
def test_a_tube_around_a_wire_follows_amperes_law(iron):
    bore = Outline.circle((0, 0), 0.02)
    tube = Region("tube", Outline.circle((0, 0), 0.05), iron, holes=(bore,))
    wire = Region("wire", Outline.circle((0, 0), 0.01), None, 800.0)
    case = Case(
        "planar", Domain(Outline.circle((0, 0), 0.08), ("flux-parallel",) * 4), (tube, wire)
    )
    radii = np.array([0.025, 0.04])
    h = 800 / (2 * np.pi * radii)
    b = MU0 * 300 * h if isinstance(iron, LinearIron) else iron.flux_density(h)
    assert_holds(solve(case, np.c_[radii, 0 * radii], tolerance=1e-6), np.c_[0 * b, b], 1e-6)


def test_a_window_frame_of_ideal_iron_has_a_uniform_field():
    frame = Outline.of([(0, 1), (3, 1), (3, 0), (4, 0), (4, 2), (0, 2)])
    regions = (
        Region("yoke", frame, IDEAL_IRON),
        Region("coil", Outline.box((2, 3), (0, 1)), None, -1e6),
    )
    case = Case("planar", Domain.box((0, 4), (0, 2), bottom="flux-normal"), regions)
    solution = solve(case, [(0, 0), (1.5, 0.7)], tolerance=1e-7)
    np.testing.assert_allclose(solution.samples.b, [(0, 1e6 * MU0)] * 2, atol=1e-7)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
@pytest.mark.parametrize("name", ["h_dipole", "ring_pot", "poisson_h_magnet"])
def test_the_reference_cases_hold_within_the_estimate(cases, name, tolerance):
    table = np.loadtxt(cases / f"{name}.reference.csv", delimiter=",", skiprows=1)
    solution = solve(read_case(cases / f"{name}.toml"), table[:, :2] / 1e3, tolerance=tolerance)
    assert_holds(solution, table[:, 2:], tolerance)


def test_the_poisson_magnet_has_the_manuals_harmonics(cases):
    case = read_case(cases / "poisson_h_magnet.toml")
    gauss = 1e4 * harmonics(solve(case, harmonic_points(case, 0.015)), 0.015).normal.value
    assert gauss[0] == pytest.approx(15090, abs=1)
    assert gauss[2] == pytest.approx(-6.9, abs=0.3)


def test_harmonics_of_a_wire_follow_the_stated_convention():
    place = 0.05 + 0.03j
    wire = Region("wire", Outline.circle((place.real, place.imag), 0.004), None, 1000.0)
    case = Case("planar", Domain.box((-0.1, 0.1), (-0.1, 0.1), **OPEN), (wire,))
    found = harmonics(solve(case, harmonic_points(case, 0.03), tolerance=1e-6), 0.03, count=6)
    exact = -MU0 * 1000 / (2 * np.pi * place) * (0.03 / place) ** np.arange(6)
    np.testing.assert_allclose(found.normal.value + 1j * found.skew.value, exact, atol=4e-9)


def test_zonal_harmonics_add_up_to_the_field_on_the_axis():
    domain = Domain.box((0, 0.1), (-0.1, 0.1), **OPEN)
    case = Case("axisymmetric", domain, (Region("coil", Outline.box(*COIL), None, 1.0),))
    found = harmonics(solve(case, harmonic_points(case, 0.02), tolerance=1e-6), 0.02)
    series = np.polynomial.polynomial.polyval(0.6, found.normal.value)
    assert series == pytest.approx(ring_field(0, 0.012)[1], rel=2e-6)
