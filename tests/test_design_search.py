"""The optimiser, the model's derivatives and the check, each on its own."""

from dataclasses import replace

import numpy as np
import pytest

from poleshim.abacus.valley import valley_of
from poleshim.design.check import check_pole
from poleshim.design.families import STEEPEST, DipoleFamilies
from poleshim.design.flatness import Flatness, fields_across, flatness_measurer, solve_at
from poleshim.design.model import Model
from poleshim.design.optimiser import Dimension, SearchSpace, Trial, minimise, next_point
from poleshim.design.restarts import narrowest
from poleshim.design.shapes import shape_named
from poleshim.design.specification import Specification
from poleshim.errors import ComputationError, InputError
from poleshim.quality.region import good_points
from poleshim.quality.survey import deviation
from poleshim.templates.dipoles import CDipole, HDipole

GAP = 0.025
MAGNET = HDipole(half_gap=GAP, pole_half_width=0.07)
ASKED = Specification(fields=(1.2,), good_field=0.03, flatness=1e-3)
PLANE = SearchSpace([Dimension("w", 0.5, 10, 1), Dimension("b", 0.1, 5, 0.1)])


def valley(x):
    """Holds where w ≥ 1 + b and w ≥ 6/b: the least w is 3, at b = 2."""
    w, b = x
    slopes = np.array([[-(1 + b) / w**2, 1 / w], [6 / (w * w * b), 6 / (w * b * b)]])
    return Trial(x, np.array([(1 + b) / w, -6 / (w * b)]), slopes)


@pytest.mark.parametrize("start", [(9, 4), (0.5, 0.1), (1, 5)])
def test_the_optimum_is_found_from_inside_and_from_outside(start):
    found = minimise(valley, PLANE, np.array(start, float))
    assert found.holds
    assert found.x == pytest.approx([3, 2], rel=0.012)


def test_where_nothing_holds_the_worst_ratio_is_minimised():
    narrow = SearchSpace([Dimension("w", 0.5, 2, 1), PLANE.dimensions[1]])
    found = minimise(valley, narrow, np.array([1.0, 0.5]))
    assert not found.holds
    assert found.worst == pytest.approx(1.5, rel=0.012)


@pytest.mark.parametrize(("wanted", "best"), [((5, 3), (5, 3)), ((3, 3), (3.5, 2.5))])
def test_a_sum_of_squares_is_least_where_the_ratios_hold(wanted, best):
    def nearest(x):
        return replace(valley(x), squares=np.c_[x - wanted, np.eye(2)], slack=1e-4)

    found = minimise(nearest, PLANE, np.array([0.6, 0.2]), precision=1e-8)
    assert found.holds
    assert found.x == pytest.approx(best, abs=1e-3)


def test_dimensions_that_make_no_magnet_are_backed_away_from():
    def walled(x):
        if x[0] < 4:
            raise InputError("the outline crosses itself")
        return valley(x)

    assert minimise(walled, PLANE, np.array([8.0, 2.0])).x[0] == pytest.approx(4, abs=0.02)


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    assert not minimise(valley, PLANE, np.array([9.0, 4.0])).cut_short
    monkeypatch.setattr("poleshim.design.optimiser.MOST_STEPS", 2)
    assert minimise(valley, PLANE, np.array([9.0, 4.0])).cut_short


def two_optima(x):
    """Holds near w = 2 if b is near 1, and for any b from w = 8 on."""

    def ratio(w, b):
        return 8 / w - 3.2 * np.exp(-((w - 2) ** 2) - np.log(b) ** 2)

    slopes = [(ratio(*x + step) - ratio(*x - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    return Trial(x, np.array([ratio(*x)]), np.array([slopes]))


@pytest.mark.parametrize("widest", [3, 7, 10, 50])
def test_a_wider_range_does_not_lose_the_narrow_optimum(widest):
    start = np.array([6.0, 3.0])
    assert minimise(two_optima, PLANE, start).x[0] == pytest.approx(8, rel=0.02)
    found = narrowest(two_optima, PLANE.limited(0, 0.5, widest), [start])
    assert found.holds
    assert found.x == pytest.approx([1.916, 1], rel=0.05)


def test_a_smooth_dip_has_the_valley_that_its_curvature_gives():
    def dip(x):
        need = 2 + np.log(x[1]) ** 2 / 50
        slopes = [-need / x[0] ** 2, np.log(x[1]) / 25 / x[1] / x[0]]
        return Trial(x, np.array([need / x[0]]), np.array([slopes]))

    found = valley_of(dip(np.array([2.0, 1.0])), dip, PLANE, np.array([0.005]), 0.0)
    assert found.off == pytest.approx(0.01, rel=0.01)
    assert 1 + found.ends[:, 1] == pytest.approx(np.exp([-1, 1]), rel=0.1)


def test_a_check_that_cannot_find_the_worst_field_gives_no_verdict(monkeypatch):
    monkeypatch.setattr("poleshim.design.check.MOST_ROUNDS", 1)
    monkeypatch.setattr("poleshim.design.check._peaks_between", lambda *_: [1.1])
    with pytest.raises(ComputationError, match=r"worse at 1\.1 T"):
        check_pole(MAGNET.case(), Flatness(ASKED))


def test_rounding_picks_a_grid_point_that_holds_not_the_nearest():
    x = next_point(valley(np.array([3.0, 2.0])), PLANE, np.ones(2), grid=0.35)
    assert x / 0.35 == pytest.approx([9, 6])
    assert valley(x).holds


def test_the_model_has_the_derivatives_of_fresh_solves():
    family, x = (
        DipoleFamilies(MAGNET, ASKED).shimmed(shape_named("rose")),
        np.array([2.4, 0.4, 0.06]),
    )
    points, move = good_points(MAGNET.case(), 0.03), np.array([0.02, 0.01, 0.002])
    ahead, behind = (
        deviation(solve_at(family.draw(x + sign * move), points, [1.2], 1e-5)[0].samples).value
        for sign in (1, -1)
    )
    slopes = Model(family, flatness_measurer(points, 1e-5), [1.2])(x)[1][0]
    assert np.abs(ahead - behind).max() > 1e-4
    assert slopes @ (2 * move) == pytest.approx(ahead - behind, abs=2e-6)


def test_the_check_covers_the_range_and_low_fields():
    fields = fields_across((0.01, 0.77, 1.2))
    assert {0.01, 0.77, 1.2} <= set(fields)
    assert np.diff(fields).max() <= 0.101
    assert (np.divide(fields[1:], fields[:-1]) <= 2.01).all()
    assert fields_across((0.5,)) == [0.5]


def test_the_check_counts_the_error_against_the_pole():
    verdict = check_pole(MAGNET.case(), Flatness(ASKED))
    assert verdict.worst.error > 0
    assert verdict.bounds.max() == pytest.approx(verdict.worst.value + verdict.worst.error)


def test_the_good_field_is_watched_on_both_sides_of_a_c_dipole_only():
    half = good_points(MAGNET.case(), 0.03, 0.01)
    whole = good_points(CDipole(half_gap=GAP, pole_half_width=0.07).case(), 0.03)
    assert half[0].tolist() == whole[0].tolist() == [0, 0]
    assert [*half.min(axis=0), *half.max(axis=0)] == pytest.approx([0, 0, 0.03, 0.01])
    assert [whole[:, 0].min(), whole[:, 0].max()] == pytest.approx([-0.03, 0.03])


def test_a_free_profile_keeps_to_the_machining_limits():
    shapes = DipoleFamilies(MAGNET, ASKED)
    knots = shapes.knots(2.8)
    assert np.diff(knots).min() >= 0.1 - 1e-12
    assert knots * GAP / 1e-5 == pytest.approx(np.round(knots * GAP / 1e-5))
    space = shapes.free_form(knots).space
    x = np.r_[2.8, np.zeros(len(knots) - 1)]
    for share, allowed in ((0.99, True), (1.01, False)):
        x[1] = share * np.tan(STEEPEST) * knots[1]
        assert (space.rules @ x <= space.ceilings).all() == allowed
