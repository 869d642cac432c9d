"""Errors planted in the saturation abacus, which its checks must find."""

from dataclasses import replace

import numpy as np

from planting import SmallStudy, planted
from poleshim.abacus import bench as abacus
from poleshim.abacus import buildable, lookup
from poleshim.abacus import rows as abacus_rows

ROWS = SmallStudy(
    "saturation_abacus",
    fields=["1.5T"],
    flatness=[1e-3],
    side_angles=["34deg"],
    shapes=["rectangular"],
    steels=[{"name": "1010"}],
)
CHANGED = SmallStudy("abacus_sensitivity", fields=["1.5T"], flatness=[1e-3], changes=[])
BUILDABLE = SmallStudy("buildable_abacus", fields=["1.1T", "1.2T"], flatness=[1e-3], requests=2)


def spoil_first_meshes(monkeypatch):
    """A mesher that puts the shim's face 5 % too far out, but for the finer meshes."""
    case = abacus.Bench.case

    def spoilt(bench, size):
        return case(bench, np.multiply(size, (1, 1.05 if bench.fineness == 1 else 1)))

    monkeypatch.setattr(abacus.Bench, "case", spoilt)


@planted(ROWS, "abacus row again")
def test_a_shim_meshed_too_tall(monkeypatch):
    spoil_first_meshes(monkeypatch)
    return ROWS.solved_again()


@planted(CHANGED, "changed magnet again")
def test_a_changed_magnets_shim_meshed_too_tall(monkeypatch):
    spoil_first_meshes(monkeypatch)
    return CHANGED.solved_again()


@planted(ROWS, "abacus row again", "abacus search again")
def test_a_search_that_cannot_get_within_a_third_of_the_best_height(monkeypatch):
    least = abacus.Trials.least

    def confined(trials, start):
        if trials.bench.fineness == 1:
            trials.space = trials.space.limited(2, 0.001, 0.028)
        return least(trials, start)

    monkeypatch.setattr(abacus.Trials, "least", confined)
    return ROWS.solved_again()


def keep_a_shim_that_overshoots(monkeypatch, module):
    def overshooting(bench, aim, start, _):
        best = bench.optimum(aim, start)
        (solution,) = bench.solve(best.size * (2, 3), [aim.field])
        return replace(best, overhang=bench.overhang(solution, aim.flatness))

    monkeypatch.setattr(f"{module}.best_shim", overshooting)


@planted(ROWS, "abacus shim wins")
def test_a_shim_whose_overshoot_ends_the_good_field(monkeypatch):
    keep_a_shim_that_overshoots(monkeypatch, abacus_rows.__name__)
    return ROWS.solved_again()


@planted(CHANGED, "changed magnet's shim wins")
def test_a_changed_magnets_shim_whose_overshoot_ends_the_good_field(monkeypatch):
    keep_a_shim_that_overshoots(monkeypatch, "poleshim.studies.abacus_sensitivity")
    return CHANGED.solved_again()


@planted(BUILDABLE, "buildable row again")
def test_buildable_rows_that_overlook_the_steels_spread(monkeypatch):
    def overlooking(*arguments):
        *others, workshop = arguments
        rows = buildable.buildable_rows(*others, replace(workshop, steel_spread=0.0))
        return [replace(r, workshop=workshop, plain=p) for r, p in zip(rows, sound, strict=True)]

    sound = [row.plain for checked in BUILDABLE.sound.values() for row, _ in checked]
    monkeypatch.setattr("poleshim.studies.buildable_abacus.buildable_rows", overlooking)
    return BUILDABLE.solved_again()


@planted(BUILDABLE, "buildable between rows")
def test_a_height_that_is_read_a_fifth_too_tall(monkeypatch):
    blend = lookup._blend

    def spoilt(cells, weights, logarithm):
        return blend(cells, weights, logarithm).times(1.2 if logarithm else 1.0)

    monkeypatch.setattr(lookup, "_blend", spoilt)
    return BUILDABLE.sound
