import itertools

import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear

from poleshim.analytic.lambertson import Kernel
from poleshim.shimming.continuous import Relaxation
from poleshim.shimming.optimum import optimise
from poleshim.shimming.problem import Fit, Limits

OBJECTIVES = ("minimax", "least-squares")


def ring_fit(seed, shims, points, objective, radius=0.15, noise=1e-5):
    random, edges = np.random.default_rng(seed), np.linspace(0, radius, shims + 1)
    r, kernel = np.linspace(0, 0.9 * radius, points), Kernel(0.02, 30, 1)
    matrix = np.array([kernel.ring(a, b, r) for a, b in itertools.pairwise(edges)]).T
    error = matrix @ random.normal(0, 1e-4, shims) + noise * random.normal(size=points)
    error += 1e-3 * (r / radius) ** 2
    return Fit(matrix, error, np.ones(points), np.diff(edges**2), objective)


def box(count, low, high, step=0.0):
    return Limits(*(np.full(count, float(value)) for value in (low, high, step)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("bounds", [(-1e-3, 1e-3), (0, 5e-5), (2e-5, 3e-4)])
def test_the_interior_point_method_agrees_with_other_solvers(seed, bounds):
    fit, limits = ring_fit(seed, 12, 50, "minimax"), box(12, *bounds)
    a, ones, scaled = fit.matrix, np.ones((50, 1)), tuple(1e4 * np.array(bounds))
    rows = np.block([[a, -ones, -ones], [-a, ones, -ones]])
    sides = 1e4 * np.r_[-fit.error, fit.error]
    least = linprog(np.eye(14)[-1], rows, sides, bounds=[scaled] * 12 + [(None, None)] * 2).fun
    assert np.ptp(fit.residual(Relaxation(fit, limits).best)) / 2 == pytest.approx(
        least / 1e4, rel=1e-3
    )
    fit = ring_fit(seed, 12, 50, "least-squares")
    other = lsq_linear(a - a.mean(axis=0), -1e4 * (fit.error - fit.error.mean()), scaled, "bvls")
    assert Relaxation(fit, limits).best == pytest.approx(other.x / 1e4, abs=1e-8)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("seed", "points"), [(0, 9), (1, 30), (2, 30), (3, 60), (4, 450)])
def test_stock_sizes_equal_exhaustive_search(objective, seed, points):
    fit, low = ring_fit(seed, 4, points, objective, radius=0.04 + 0.03 * seed), -1.87e-4
    grid = low + 5e-5 * np.array(list(itertools.product(range(9), repeat=4)))
    fields = 1 + fit.error + grid @ fit.matrix.T
    spreads = np.ptp(fields, axis=1) / (fields.max(axis=1) + fields.min(axis=1))
    scores = spreads if objective == "minimax" else fields.std(axis=1)
    found = optimise(fit, box(4, low, low + 4e-4, 5e-5), None, None, 60)
    assert found.change == pytest.approx(grid[scores.argmin()], abs=1e-12)
    assert found.gap == 0


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_shims_with_and_without_stock_sizes_are_fitted_together(objective):
    fit, limits = ring_fit(5, 4, 30, objective), box(4, -2e-4, 2e-4, 1e-4)
    limits.step[[1, 3]] = 0
    misfits = []
    for first, third in itertools.product(np.linspace(-2e-4, 2e-4, 5), repeat=2):
        rest = fit.holding(limits.stocked, np.array([first, 0, third, 0]))
        misfits.append(rest.misfit(Relaxation(rest, box(2, -2e-4, 2e-4)).best))
    found = optimise(fit, limits, 0, 0, 60).change
    assert fit.misfit(found) == pytest.approx(min(misfits), rel=1e-3)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_huge_alternating_shims_give_way_to_a_nearly_equal_answer(objective):
    fit, limits = ring_fit(0, 20, 200, objective, radius=0.06), box(20, -5e-3, 5e-3)
    raw, found = Relaxation(fit, limits).best, optimise(fit, limits, 0.02, 1e-5, 1).change
    assert fit.iron(found) < 0.1 * fit.iron(raw)
    assert fit.misfit(found) < 1.03 * fit.misfit(raw) + 1.05e-5


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("step", [0, 1e-5])
def test_of_two_shims_that_do_the_same_the_smaller_is_used(objective, step):
    column = np.linspace(0, 10, 9)
    matrix = np.c_[column, column, 0 * column]
    fit = Fit(matrix, -2e-4 * column, np.ones(9), np.array([1.5, 1, 1]), objective)
    found = optimise(fit, box(3, -1e-3, 1e-3, step), 0.02, 0, 10).change
    assert found.sum() == pytest.approx(2e-4)
    assert fit.iron(found) == pytest.approx(2e-4, rel=0.01)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_search_that_stops_early_beats_rounding_and_states_its_gap(objective):
    fit, limits = ring_fit(1, 40, 120, objective, radius=0.3), box(40, -1e-3, 1e-3, 2e-5)
    found, free = optimise(fit, limits, 0.02, 0, 0), Relaxation(fit, limits).best
    assert found.change == pytest.approx(limits.nearest(found.change), abs=1e-15)
    assert fit.misfit(free) * 0.999 <= found.bound < found.least
    assert fit.misfit(found.change) < 0.8 * fit.misfit(limits.nearest(free))
    assert 0 < found.gap < 1


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_noise_that_the_map_plainly_shows_is_not_chased(objective):
    fit, limits = ring_fit(2, 20, 40, objective, radius=0.12), box(20, -5e-3, 5e-3)
    places = np.linspace(0, 1, 40)[:, None]
    chasing, found = (optimise(fit, limits, None, n, 1, places).change for n in (0, None))
    assert fit.iron(found) < 0.8 * fit.iron(chasing)
    assert fit.misfit(found) < fit.misfit(chasing) + 0.6e-5


def test_a_long_search_does_not_stray_to_huge_stock_sizes():
    fit, limits = ring_fit(0, 20, 40, "minimax", radius=0.12), box(20, -5e-3, 5e-3, 1e-5)
    assert np.abs(optimise(fit, limits, None, None, 0.5).change).max() < 1e-3


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_far_more_shims_than_the_field_can_tell_apart_still_converge(objective, seed):
    fit, limits = ring_fit(seed, 60, 40, objective, radius=0.02), box(60, -0.01, 0.01)
    found = optimise(fit, limits, None, None, 1)
    assert found.least <= fit.misfit(found.change) * (1 + 1e-3) < 4e-5
