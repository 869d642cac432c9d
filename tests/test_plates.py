"""The shims of electrostatic plates. tests/test_planted_forces.py has them by finite elements."""

import csv

import numpy as np
import pytest
from scipy.optimize import brentq

from poleshim import ComputationError, InputError, RectangularShim, plate_shim, rounded_shim
from poleshim.analytic.edge_map import EdgeMap, power
from poleshim.units import parse_quantity

RATIOS = [1.001, 1.05, 1.5, 2.5, 10]


@pytest.mark.parametrize("overshoot", [0, 1e-4])
@pytest.mark.parametrize("ratio", RATIOS)
def test_the_whole_nose_is_at_the_limit_and_the_rest_under_it(ratio, overshoot):
    limit = ratio * (1 + overshoot)
    shim = plate_shim(1.0, limit, overshoot=overshoot)
    surface = shim.surface(200)
    face, step, nose, side = surface.field.reshape(4, -1)
    np.testing.assert_allclose(nose, limit, rtol=1e-9)
    assert max(face.max(), step.max(), side.max()) < limit
    assert shim.overshoot == pytest.approx(overshoot, abs=1e-13)
    assert shim.height == pytest.approx(1 - surface.y.min(), rel=1e-3)

    inward, height = shim.outline().T
    assert (np.diff(inward) <= 1e-12).all() and (inward[0], inward[-1]) == (shim.width, 0)
    assert height.max() == pytest.approx(shim.height, rel=2e-2)


def test_planches_shim_would_break_the_limit_at_its_corner():
    shim = rounded_shim(height=0.121)
    coarse, fine = (shim.surface(points).field.max() for points in (60, 600))
    assert shim.tip_field < coarse < fine / 1.5


def test_a_higher_limit_needs_less_overhang_and_ends_at_roses_tallest_shim():
    overhangs = [plate_shim(1, ratio).overhang(1e-3) for ratio in RATIOS]
    assert overhangs == sorted(overhangs, reverse=True)
    fin = plate_shim(1, 1000)
    assert fin.surface_field == 10 and fin.overhang(1e-3) == overhangs[-1]
    blade = RectangularShim.of(1e-6, 0.5 - 1 / np.pi - 1e-4)
    assert 0 < overhangs[-1] - blade.overhang(1e-3) < 0.006


class Sloped(EdgeMap):
    """A rival within the same limit, whose step rises by the angle π `slope`."""

    def __init__(self, ratio, slope):
        def foot(s):  # Rose's condition
            def rise(s2):
                return slope * (1 / (s2 - s) - s2 / (1 - s2 * s)) - 0.5 / s

            return brentq(rise, s * (1 + 1e-12), 1)

        def field(s):
            return s**-0.5 * ((1 - foot(s) * s) / (foot(s) - s)) ** slope

        self.s0 = brentq(lambda s: field(s) - ratio, 1e-3, 0.98)
        self.s2, self.t1, self.slope = foot(self.s0), ((1 - self.s0) / (1 + self.s0)) ** 2, slope

    @property
    def _knots(self):
        return np.log([self.t1 - (1 - self.t1) * (1 - self.s2) ** 2 / (4 * self.s2), self.t1, 1])

    def _factor(self, w):
        both = power(w[2], 0.5) + self.t1**0.5 * power(w[1], 0.5)
        blend = (1 - self.s2 * (1 - self.t1) / both**2) / (1 - self.s2 * self.s0)
        grown = (both / (1 + self.t1**0.5)) ** (1 + 2 * self.slope)
        return grown * blend ** (2 * self.slope) * power(w[0], -self.slope)


@pytest.mark.parametrize("ratio", [1.5, 2.5, 5])
def test_a_sloped_step_needs_more_overhang_and_an_undercut_saves_little(ratio):
    own = plate_shim(1, ratio).overhang(1e-3)
    gentle, steep, square, undercut = (
        Sloped(ratio, slope).overhang(1e-3) for slope in (0.15, 0.4, 0.5, 0.9)
    )
    assert square == pytest.approx(own, abs=1e-8)
    assert gentle > steep > own > undercut > own - 0.005


@pytest.mark.parametrize("ratio", [1.01, 1.2, 2.5])
def test_an_overshoot_of_the_flatness_shortens_the_overhang(ratio):
    plain, peaked = (plate_shim(1, ratio, overshoot=own).overhang(1e-4) for own in (0, 1e-4))
    assert peaked < plain - 0.2


@pytest.mark.parametrize("text", ["5MV/m", "50kV/cm", "5 kV/mm", "5e6 V/m", "5000kv/m", "127kV/in"])
def test_the_units_of_an_electric_field(text):
    assert parse_quantity(text, "electric field") == pytest.approx(5e6)


def test_the_command_gives_the_shim_and_its_outline(poleshim, tmp_path):
    asked = "shim", "rounded", "--field", "40kV/cm", "--surface-limit", "10MV/m"
    data = poleshim(*asked, "--half-gap", "10mm", "--json").json
    shim = plate_shim(1, 2.5)
    assert (data["width"], data["tip_field"]) == pytest.approx((shim.width, 2.5))
    assert data["height_m"] == pytest.approx(0.01 * shim.height)
    assert data["surface_field_V_per_m"] == pytest.approx(1e7)
    assert data["overhang"][0] == pytest.approx(shim.overhang(1e-3))

    printed = poleshim(*asked, "--at", "1", "--surface", tmp_path / "surface.csv").out
    assert "10 MV/m" in printed and "E/E0" in printed and "iron" not in printed
    with (tmp_path / "surface.csv").open(encoding="utf-8") as stream:
        assert max(float(row["|E|/E0"]) for row in csv.DictReader(stream)) == pytest.approx(2.5)


def test_a_limit_that_no_shim_meets_is_refused_with_the_least_that_can_be_had(poleshim):
    refused = poleshim("shim", "rounded", "--field", "3MV/m", "--surface-limit", "2MV/m")
    assert refused.status == 1 and "3.003 MV/m" in refused.err and "1.998 MV/m" in refused.err
    assert plate_shim(3e6, 3.003e6).surface_field == pytest.approx(3.003e6)
    with pytest.raises(ComputationError):
        plate_shim(3e6, 3e6)
    with pytest.raises(InputError, match="positive"):
        plate_shim(-3e6, 5e6)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--field 2MV/m", "--surface-limit"),
        ("--field 2MV/m --surface-limit 5MV/m --height 0.1", "one way"),
        ("--height 0.1 --overshoot 1e-4", "one way"),
        ("--field 2 --surface-limit 5MV/m", "no unit"),
        ("--field 1T --surface-limit 5MV/m", "kV/cm"),
        ("--field 2mV/m --surface-limit 5MV/m", "capital M"),
        ("--field 2MV/m --surface-limit 5MV/m --overshoot -1", "overshoot"),
    ],
)
def test_bad_options_are_refused(poleshim, options, said):
    refused = poleshim("shim", "rounded", *options.split())
    assert refused.status == 2 and said in refused.err
