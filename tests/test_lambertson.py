import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, j1

from poleshim import InputError, report_of, survey_ring
from poleshim.analytic.lambertson import Kernel
from poleshim.materials import IDEAL_IRON, bundled_steel

RING = ("shim", "ring", "--inner-radius", 4, "--outer-radius", 5)


def transfer(k, mu, z=0.0):
    return 2 * k * np.cosh(k * z) / (np.sinh(k) + np.cosh(k) / mu)


@pytest.mark.parametrize("mu", [1, 3, 40, 3000, 1e9])
@pytest.mark.parametrize(("r", "z"), [(0, 0), (4.4, 0), (5, 0.4), (9, 0)])
def test_the_images_of_a_ring_sum_to_the_wavenumber_form(mu, r, z):
    def hankel(k):
        return transfer(k, mu, z) * (5 * j1(5 * k) - 4 * j1(4 * k)) * j0(k * r)

    expected = quad(hankel, 0, 50, limit=500, points=[1e-3, 0.1])[0]
    assert Kernel(1, mu, 2).ring(4, 5, r, z) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("mu", [3, 1e9])
def test_strips_match_the_wavenumber_form_and_long_plates(mu):
    def fourier(k):
        return transfer(k, mu) * 2 * np.sin(k / 2) / k * np.cos(0.8 * k) / np.pi

    kernel = Kernel(1, mu, 2)
    expected = quad(fourier, 0, 40, limit=200)[0]
    assert kernel.strip(1, 2, 2.3) == pytest.approx(expected, abs=1e-6)
    plate = kernel.plate((1, 2), (-1e4, 1e4), np.array([[2.3, 0, 0]]))
    assert plate == pytest.approx(expected, abs=1e-6)


def test_the_first_image_is_the_papers_dipole():
    kernel, rho = Kernel(0.2, 3, 2.1, "lambertson"), np.array([0, 0.1, 1])
    dipole = 2.1 / (2 * np.pi) * 1.5 * (2 * 0.04 - rho**2) / (rho**2 + 0.04) ** 2.5
    assert kernel.patch(rho) == pytest.approx(dipole)
    assert kernel.ring(0, 1e-4, rho) == pytest.approx(dipole * np.pi * 1e-8, rel=1e-5)


def test_a_wide_disc_of_ideal_iron_narrows_the_gap():
    assert Kernel.of(IDEAL_IRON, -1.5, 0.02).ring(0, 1, 0) == pytest.approx(1.5 / 0.02, rel=1e-5)


def test_saturated_steel_has_the_mean_of_its_two_permeabilities():
    steel = bundled_steel("1010")
    h = steel.field_strength([2.2999, 2.3, 2.3001]) * 4e-7 * np.pi
    kernel = Kernel.of(steel, 2.3, 1)
    assert kernel.polarisation == pytest.approx(2.3 - h[1])
    assert kernel.mu_r**2 == pytest.approx(2.3 / h[1] * 2e-4 / (h[2] - h[0]), rel=1e-4)


def test_the_command_takes_half_gaps_or_units(poleshim):
    bare = poleshim(*RING, "--height", 0.01, "--field", "2.3T", "--at", 4.5, "--json").json
    units = ("--height", "0.2mm", "--half-gap", "2cm", "--field", "23kG", "--at", "90mm")
    assert poleshim(*RING, *units, "--json").json["all_images_T"] == pytest.approx(
        bare["all_images_T"]
    )
    expected = 0.01 * Kernel(1, bare["mu_r"], bare["polarisation_T"]).ring(4, 5, 4.5)
    assert bare["all_images_T"] == pytest.approx([expected])


def test_the_command_warns_of_thick_rings_and_refuses_half_a_state(poleshim):
    assert "half gaps thick" in poleshim(*RING, "--height", 0.2, "--field", "1T").err
    assert poleshim(*RING, "--height", 0.01, "--mu-r", 3).status == 2
    assert poleshim(*RING, "--height", 1, "--field", "1T").status == 2


def test_python_gives_what_the_command_does(poleshim):
    printed = poleshim(*RING, "--height", 0.01, "--field", "2.3T", "--json").json
    for steel in (None, "1010", bundled_steel("1010")):
        assert report_of(survey_ring(4, 5, 0.01, field=2.3, steel=steel)).data() == printed
    with pytest.raises(InputError, match="Inner first"):
        survey_ring(5, 4, 0.01, field=2.3)
