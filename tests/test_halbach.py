import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

from poleshim.analytic.halbach import halbach_coefficients
from poleshim.analytic.halbach_face import face_functions, polygon_effect
from poleshim.errors import InputError

QUADRUPOLE = """
    0.19947   -0.42542   0.074584  0.17604
    0.25000   -0.51631   0.21386   0.50000
    0.15666   -0.28824   0.28824   0.65962
    0.000000  0.067630   0.23090   0.50000
    -0.020507 0.10823    0.10823   0.19079
    0.000000  0.044464   0.028744  0.000000
    0.016106  -0.010391  0.010391  -0.030620
"""

ORDERS = [1, 2, 3, 5, 12, 97]


def test_quadrupole_holds_to_the_printed_digits():
    found = halbach_coefficients(2, 7).scaled.value.T.ravel()
    for value, text in zip(found, QUADRUPOLE.split(), strict=True):
        assert f"{value:.{len(text.partition('.')[2])}f}" == text


@pytest.mark.parametrize("order", ORDERS)
def test_all_poles_together_carry_the_ideal_field(order):
    j, b, a, rho = halbach_coefficients(order, 8 * order).plain.value
    n = np.arange(1, 8 * order + 1)
    allowed = n % (2 * order) == order
    for row in (j, rho / order):
        assert 2 * order * row[allowed] == pytest.approx(1.0 * (n[allowed] == order), abs=1e-11)
    below, above = (n + 1) % (2 * order) == order, (n - 1) % (2 * order) == order
    assert (b - a)[below] == pytest.approx(-1.0 * (n[below] == order - 1), abs=1e-11)
    assert (b + a)[above] == pytest.approx(0, abs=1e-11)


def test_a_tilted_dipole_pole_gives_its_gradient():
    j, b, a, rho = halbach_coefficients(1, 6).plain.value
    assert j == pytest.approx([0.5, 0, 0, 0, 0, 0], abs=1e-13)
    assert b == pytest.approx(-j) and not a.any()
    assert rho == pytest.approx([0.5, 0.25, 0, 0, 0, 0], abs=1e-13)


@pytest.mark.parametrize("order", [3, 7])
def test_the_series_takes_the_added_potential_near_the_pole(order):
    """At the tip the series sums to the boundary value, and to its slope along the face."""
    j, _, a, rho = halbach_coefficients(order, 60 * order).plain.value
    n = np.arange(1, 60 * order + 1)
    assert j.sum() + 1 / (2 * order) == pytest.approx(1, abs=2e-3)
    assert (n * rho).sum() == pytest.approx(order**2, rel=0.05)
    assert (n * a).sum() == pytest.approx(order * (order - 1), rel=0.05)


def test_the_error_covers_a_longer_table():
    short, long = halbach_coefficients(4, 20).scaled, halbach_coefficients(4, 400).scaled
    assert (np.abs(short.value - long.value[:, :20]) <= short.error + long.error[:, :20]).all()
    assert long.error.max() < 1e-10


def test_p_has_the_reference_values():
    found = face_functions(2, [3], np.radians([0, 30])).in_degrees().p[0]
    assert [f"{found[0]:.6f}", f"{found[1]:.7f}"] == ["0.135290", "-0.0517401"]


@pytest.mark.parametrize(("order", "k", "alpha"), [(1, 7, 0.0), (3, 5, 0.6), (4, 21, 1.2)])
def test_p_against_a_taylor_series_in_many_digits(order, k, alpha):
    with mpmath.workdps(30):
        wall = mpmath.cosh(mpmath.pi * mpmath.tan(alpha))
        term = mpmath.taylor(lambda w: mpmath.sinpi(w) / (wall + mpmath.cospi(w)), 0, k)[k]
    expected = k * order * math.cos(alpha) ** (1 / order - 3) * float(term)
    assert face_functions(order, [k], alpha).p[0, 0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("order", ORDERS)
def test_iron_on_all_faces_is_an_inward_shift(order):
    alpha, multiples = np.linspace(0, np.pi / 2, 2001), np.array([1, 3, 5])
    effect = polygon_effect(order, multiples, alpha, np.cos(alpha * (1 - 1 / order))).value
    b = halbach_coefficients(order, 5 * order).scaled.value[1, multiples * order - 1]
    assert effect == pytest.approx(-2 * order * b, abs=1e-6 * order)


def test_equation_9_is_the_integral_of_p():
    angles, thickness = [0.1, 0.4, 0.4, 0.9], [0.0, 2.0, -1.0, 0.5]

    def integrand(alpha):
        return face_functions(3, [5], alpha).p[0, 0] * np.interp(alpha, angles, thickness)

    expected = quad(integrand, 0.1, 0.4)[0] + quad(integrand, 0.4, 0.9)[0]
    assert polygon_effect(3, [5], angles, thickness).value[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda: halbach_coefficients(0),
        lambda: halbach_coefficients(2.5),
        lambda: halbach_coefficients(2, 0),
        lambda: halbach_coefficients(2, 10**9),
        lambda: face_functions(2, [2], 0.1),
        lambda: face_functions(2, [3], 1.6),
        lambda: face_functions(2, [3], math.nan),
        lambda: polygon_effect(2, [3], [0.5, 0.2], [1, 1]),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
