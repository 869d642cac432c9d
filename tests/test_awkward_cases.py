"""Error estimates where they are most likely to fail, and refusals where there is no answer."""

import numpy as np
import pytest

from benchmarks.campaign import record
from poleshim import (
    Case,
    ComputationError,
    Domain,
    InputError,
    LinearIron,
    Outline,
    Region,
    load_steel,
    read_case,
    solve,
    sweep,
)

SQUARE = Domain.box((-1, 1), (-1, 1))


@pytest.mark.parametrize("seed", [3, 4, 11, 12, 13, 14, 16, 18, 23, 39, 63, 1210])
def test_a_slice_of_the_campaign_holds(seed):
    found = record(seed)
    assert 0.002 < found.ratio <= 1, found.label


@pytest.fixture(scope="module")
def dipole(cases):
    return read_case(cases / "h_dipole.toml")


@pytest.mark.parametrize("scale", [1e-9, 1e3])
def test_newton_converges_at_any_current(dipole, scale):
    per_unit = solve(dipole, scale=scale).samples.b[0, 1] / scale
    ideal_iron = 4e-7 * np.pi * 30_000 / 0.025
    assert (0.98 * ideal_iron < per_unit < ideal_iron) if scale < 1 else (0.05 < per_unit < 0.2)


def test_a_sweep_in_any_order_equals_single_solves(dipole):
    scales = [0.9, -1.0, 0.0, 1.0, 0.8, -0.7, 0.6, 0.01, 0.9]
    points = [(0, 0), (0.06, 0.01)]
    for scale, swept in zip(scales, sweep(dipole, points, scales=scales), strict=True):
        single = solve(dipole, points, scale=scale)
        miss = np.hypot(*(swept.samples.b - single.samples.b).T).max()
        assert swept.scale == scale
        assert miss <= swept.error_estimate + single.error_estimate


def test_a_point_on_the_iron_gets_the_field_of_the_air(dipole):
    on, below = solve(dipole, [(0.1, 0.09), (0.1 + 1e-9, 0.09)], tolerance=1e-3).samples.b
    assert on == pytest.approx(below, abs=1e-5)
    assert np.hypot(*on) < 0.5


def test_a_long_solenoid_has_its_textbook_field():
    sides = dict.fromkeys(("bottom", "top", "right"), "flux-normal")
    coil = Region("coil", Outline.box((0.05, 0.06), (0, 1)), None, 1e5)
    solution = solve(Case("axisymmetric", Domain.box((0, 0.1), (0, 1), **sides), [coil]))
    assert solution.samples.b[0] == pytest.approx([0, 4e-2 * np.pi], abs=1e-7)


def chessboard(iron):
    regions = [
        Region("a", Outline.box((0, 0.4), (0, 0.4)), iron),
        Region("b", Outline.box((-0.4, 0), (-0.4, 0)), iron),
        Region("c", Outline.box((-0.5, -0.2), (0.2, 0.5)), None, 1e5),
        Region("d", Outline.box((0.2, 0.5), (-0.5, -0.2)), None, -1e5),
    ]
    return Case("planar", SQUARE, regions)


def test_steel_that_touches_in_a_point_saturates_there_and_converges():
    coarse, fine = (
        solve(chessboard(load_steel("1010")), [(-0.1, 0.1)], tolerance=t) for t in (1e-3, 1e-5)
    )
    assert np.hypot(*(coarse.samples.b - fine.samples.b)[0]) < coarse.error_estimate


def test_linear_iron_that_touches_in_a_point_is_named_as_the_cause():
    with pytest.raises(ComputationError, match=r"single point at \(0, 0\) mm"):
        solve(chessboard(LinearIron(1000)), [(-0.1, 0.1)], tolerance=1e-3)


def test_too_many_points_are_refused(dipole):
    with pytest.raises(InputError, match="limit of 1,000,000"):
        solve(dipole, np.zeros((1_000_001, 2)))


def test_too_many_unknowns_are_refused_before_assembly(dipole, monkeypatch):
    monkeypatch.setattr("poleshim.limits.UNKNOWNS", 1000)
    monkeypatch.delattr("poleshim.fem.discretisation.System")
    with pytest.raises(ComputationError, match="limit of 1,000"):
        solve(dipole)
