"""The saturation abacus: its search, its shipped tables and its command."""

import math
from dataclasses import replace

import numpy as np
import pytest

from poleshim.abacus.bench import Aim, tip_field
from poleshim.abacus.lookup import AbacusEntry, read_off
from poleshim.abacus.rows import abacus_rows, bench_for
from poleshim.analytic.rose import rose_shim
from poleshim.analytic.rounded import rounded_shim
from poleshim.bundle import bundled
from poleshim.design.guess import ruled_height
from poleshim.errors import ComputationError
from poleshim.estimates import Estimate
from poleshim.formats.outputs.abacus import VALUES, abacus_table, look_up_shim, read_entries
from poleshim.formats.outputs.tables import differences, results_text
from poleshim.materials import IDEAL_IRON
from poleshim.templates.dipoles import HDipole, PotMagnet

REFERENCE = {"half_gap": 0.025, "pole_half_width": 0.15}
SETTING = {"steel": "1010", "side_angle": 0.0, "shape": "rounded", "flatness": 1e-3}


def entry(field, size=None):
    names = VALUES if size else VALUES[4:]
    values = {name: Estimate(size or 1.0, 0.002) for name in names}
    return AbacusEntry(**SETTING, pole_radius=None, field=field, values=values)


def test_the_tip_rule_gives_planches_heights():
    assert rounded_shim(height=ruled_height(0.8)).tip_field * 0.8 == pytest.approx(1.5)
    assert ruled_height(0.3) == pytest.approx(0.147, abs=1e-3)
    assert ruled_height(1.8) == 0.03


def test_in_ideal_iron_the_best_shim_overshoots_as_the_conformal_map_says():
    magnet = HDipole(**REFERENCE, material=IDEAL_IRON, side_angle=0, coil_bottom=1.0)
    bench = bench_for(replace(magnet, coil_width=2.0), "rectangular", 1e-3)
    aim = Aim(1.0, 1e-3)
    best = bench.optimum(aim, bench.rough_start(bench.solve((0, 0), [1.0])[0], aim))
    mapped = rose_shim(height=best.height.value, overshoot=0.8e-3)
    assert best.width.value == pytest.approx(mapped.width, abs=0.003)
    assert best.overhang.value == pytest.approx(mapped.overhang(1e-3), abs=0.01)


@pytest.mark.parametrize(("kind", "radius"), [(HDipole, None), (PotMagnet, 5)])
def test_a_shipped_shim_gives_its_overhang_and_its_neighbours_give_more(kind, radius):
    row = look_up_shim(1.5, 1e-3, pole_radius=radius).values
    bench = replace(
        bench_for(kind(half_gap=0.025, pole_half_width=0.025 * (radius or 6)), "rectangular", 1e-3),
        fineness=1.5,
    )

    def overhang(wider, higher):
        size = wider * row["width"].value, higher * row["height"].value
        return bench.overhang(bench.solve(size, [1.5])[0], 1e-3).value

    assert overhang(1, 1) == pytest.approx(row["overhang"].value, abs=row["overhang"].error)
    assert min(overhang(1.1, 1), overhang(0.9, 1), overhang(1, 0.8)) > overhang(1, 1) + 0.02


def test_where_the_field_rises_under_the_face_the_search_still_beats_the_analytic_shim():
    pot = PotMagnet(half_gap=0.025, pole_half_width=0.2)
    (row,) = abacus_rows(pot, ["rectangular"], [0.3], [1e-4])
    assert not row.best.ends_on_fall and row.aim.band == 1
    assert row.best.overhang.value == pytest.approx(3.50, abs=0.01)
    assert row.analytic_overhang.value == pytest.approx(3.536, abs=0.005)


def test_a_shim_that_gets_past_the_rise_keeps_a_margin():
    pot = PotMagnet(half_gap=0.025, pole_half_width=0.3)
    (row,) = abacus_rows(pot, ["rectangular"], [1.2], [1e-4])
    assert row.plain_overhang.value > 5
    assert row.best.ends_on_fall and row.aim.band == 0.9
    assert row.best.overhang.value == pytest.approx(1.02, abs=0.02)


def test_a_margin_that_the_rise_all_but_fills_is_not_taken():
    magnet = HDipole(**REFERENCE, coil_bottom=0.01)
    (row,) = abacus_rows(magnet, ["rectangular"], [0.6], [1e-4])
    assert row.aim.band == 0.95
    assert row.best.overhang.value == pytest.approx(2.01, abs=0.04)
    assert row.best.overhang.error < 0.05


def test_the_tip_fields_error_is_what_the_ends_of_the_valley_give():
    bench, aim = bench_for(HDipole(**REFERENCE), "rectangular", 1e-3), Aim(1.5, 1e-3)
    best = bench.optimum(aim, np.array([1.0, 0.86, 0.043]))
    sizes = best.size + best.valley.ends[:, 1:]
    tips = [tip_field(bench.solve_for_tip(size, [1.5])[0]).value for size in sizes]
    moved = np.abs(np.subtract(tips, best.tip_field.value)).max()
    assert 0.5 * best.tip_field.error < moved < best.tip_field.error


def test_no_shipped_ring_row_is_blank_and_a_rise_is_warned_of(poleshim):
    rows = read_entries(bundled("results", "abacus", "saturation-rings.csv"))
    assert {row.pole_radius for row in rows if row.reached} == {3, 5, 8, 12}
    assert all(row.reached for row in rows)
    asked = ["abacus", "--field", "0.6T", "--flatness", "9e-4", "--half-gap", "25mm", "--json"]
    on_grid, beside = (poleshim(*asked, "--pole-radius", size) for size in ("125mm", "130mm"))
    assert on_grid.err == "" and "0.3 T, ±0.0001, radius 8, where the field rises" in beside.err
    overhangs = [outcome.json["overhang_half_gaps"] for outcome in (on_grid, beside)]
    assert overhangs[1] == pytest.approx(overhangs[0], abs=0.02)


def test_a_shim_on_the_limit_of_the_search_says_so(poleshim):
    assert "height is the largest" in poleshim("abacus", "--field", "0.9T").out
    assert poleshim("abacus", "--field", "1.8T", "--json").json["limits_met"] == {}


def test_between_rows_the_error_reaches_both():
    values = read_off([entry(1.0, 0.01), entry(2.0, 0.04)], field=1.5, **SETTING).values
    assert values["height"].value == pytest.approx(0.02)
    assert values["height"].error == pytest.approx(0.022)
    assert values["overhang"].value == pytest.approx(0.025)


def test_nothing_is_interpolated_towards_a_row_that_no_shim_reaches():
    entries = [entry(1.0, 0.01), entry(2.0)]
    assert read_off(entries, field=1.0, **SETTING).values["width"].value == 0.01
    with pytest.raises(
        ComputationError, match=r"beside the row for 2 T, ±0.001, where no shim holds"
    ):
        read_off(entries, field=1.1, **SETTING)


def test_a_table_reads_back_and_a_moved_shim_is_noticed(tmp_path):
    text = results_text(abacus_table([entry(1.0, 0.1234), entry(2.0)]))
    (tmp_path / "table.csv").write_text(text)
    first, second = read_entries(tmp_path / "table.csv")
    assert (first.values["width"].value, first.values["width"].error) == (0.1234, 0.002)
    assert "two thirds of a half gap" in text and not second.reached
    assert not differences(text, abacus_table([entry(1.0, 0.1244), entry(2.0)]))
    assert any(
        "width" in d for d in differences(text, abacus_table([entry(1.0, 0.13), entry(2.0)]))
    )


def test_the_command_scales_to_the_gap_and_names_its_rows(poleshim):
    asked = ["--field", "11kG", "--flatness", "3e-4", "--steel", "M-19", "--half-gap", "40mm"]
    found = poleshim("abacus", *asked, "--json").json
    assert found["width_m"] == pytest.approx(0.04 * found["width_half_gaps"])
    assert {(row["field_T"], row["flatness"]) for row in found["rows"]} == {
        (field, bound) for field in (0.9, 1.2) for bound in (1e-3, 1e-4)
    }
    assert "Interpolated" in poleshim("abacus", *asked).out
    on_row = look_up_shim(0.9, 1e-3, side_angle=math.radians(34))
    assert len(on_row.rows) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--field", "1.9T"], "0.3 to 1.8 T"),
        (["--flatness", "1e-5"], "outside the table"),
        (["--steel", "mine.csv"], "pure-iron"),
        (["--side-angle", "20deg"], "0deg, 34deg"),
        (["--pole-radius", "1m"], "--half-gap"),
        (["--pole-radius", "1m", "--half-gap", "25mm"], "3 to 12 half gaps"),
        (["--pole-radius", "0.1m", "--half-gap", "25mm", "--steel", "iron"], "one of: 1010"),
    ],
)
def test_the_command_refuses_what_is_outside_the_tables(poleshim, arguments, words):
    outcome = poleshim("abacus", "--field", "1T", *arguments)
    assert outcome.status == 2
    assert words in outcome.err
