from dataclasses import replace

import numpy as np
import pytest

from poleshim.errors import InputError
from poleshim.fem.face_layers import FaceLayers, solver_for_layers
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.materials import bundled_steel
from poleshim.quality.solving import solve
from poleshim.templates.dipoles import PotMagnet

THIN = 1e-4


def assert_derivative(response, solved):
    slope = (solved(THIN) - solved(-THIN)) / (2 * THIN)
    assert np.abs(response - slope).max() < 5e-3 * np.abs(slope).max()


@pytest.mark.parametrize("ring", [(0.02, 0.04), (0.085, 0.1)])
def test_a_ring_in_saturated_steel_off_the_median_plane(ring):
    magnet = PotMagnet(half_gap=0.02, pole_half_width=0.1)
    points = np.c_[np.linspace(0, 0.09, 10), np.full(10, 0.006)]
    solution = solver_for_layers(magnet.case(), points, points[0]).solve(2.0)

    def solved(thickness):
        case = replace(magnet, rings=((*ring, thickness),)).case()
        return solve(case, points, scale=solution.scale, tolerance=2e-6).samples.b

    assert_derivative(FaceLayers(solution, points).response(*ring), solved)


def h_magnet(thickness=None):
    """A quarter; or the upper half, with a strip from x = −30 to 10 mm."""
    right = [(50, 20), (50, 70), (100, 70), (100, 0), (160, 0), (160, 130)]
    coil = Outline.box((0.055, 0.095), (0.025, 0.065))
    regions, points = [Region("coil", coil, None, 3e4)], [(0, 20), *right, (0, 130)]
    if thickness is not None:
        top = 20 - 1e3 * thickness
        strip = [(-30, 20), (-30, top), (10, top), (10, 20)]
        points = [*((-x, y) for x, y in reversed(right)), *strip, *right]
        regions.append(Region("return", coil.mapped(lambda x, y: (-x, y)), None, -3e4))
    yoke = Region(
        "yoke", Outline.of([(x / 1e3, y / 1e3) for x, y in points]), bundled_steel("1010")
    )
    domain = Domain.box((0 if thickness is None else -0.2, 0.2), (0, 0.17), bottom="flux-normal")
    return Case("planar", domain, (yoke, *regions))


def test_a_strip_off_the_centre_of_a_quarter_model():
    points = np.c_[np.linspace(-0.04, 0.04, 9), np.full(9, -0.004)]
    solution = solver_for_layers(h_magnet(), points, np.zeros(2)).solve(1.4)

    def solved(thickness):
        whole = solve(h_magnet(thickness), np.abs(points), scale=solution.scale, tolerance=2e-6)
        return whole.sample(points, unfold=True).b

    layers = FaceLayers(solution, points)
    assert_derivative(layers.response(-0.03, 0.01), solved)
    with pytest.raises(InputError, match="no pole face at 50 mm"):
        layers.response(0.04, 0.06)
