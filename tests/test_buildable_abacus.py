"""The buildable abacus: its search, its shipped tables and its command."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

from planting import SmallStudy
from poleshim import ComputationError, HDipole, InputError, PotMagnet, look_up_shim
from poleshim.abacus.between import overhang_needed, random_requests
from poleshim.abacus.buildable import CORNERS, buildable_rows, builds, worst_overhang
from poleshim.abacus.lookup import RISES, SAGS, AbacusEntry, read_off
from poleshim.abacus.rows import bench_for
from poleshim.analytic.rose import rose_shim
from poleshim.bundle import bundled
from poleshim.estimates import Estimate
from poleshim.formats.outputs.abacus import abacus_table, read_entries
from poleshim.formats.outputs.tables import differences, results_text
from poleshim.materials import IDEAL_IRON
from poleshim.studies.base.study import grouped
from poleshim.tolerances.workshop import Workshop

REFERENCE = HDipole(half_gap=0.025, pole_half_width=0.15)
WORKSHOP = Workshop(12.5e-6, 0.02)
SETTING = {"steel": "1010", "side_angle": 0.0, "shape": "rounded", "flatness": 1e-3}
TABLES = {"buildable.csv": REFERENCE, "buildable-rings.csv": PotMagnet(**vars(REFERENCE))}


def shipped(name):
    return read_entries(bundled("results", "abacus", name))


def entry(field, width=None, height=0.04):
    figures = {"width": width, "height": height, "overhang": 1.2345} if width else {}
    values = {k: Estimate(v, 0.11) for k, v in (figures | {"unshimmed overhang": 2.0}).items()}
    borne = {"machining": 5e-4, "steel_spread": 0.02, "obstacle": SAGS}
    return AbacusEntry(**SETTING, pole_radius=None, field=field, values=values, **borne)


def test_in_ideal_iron_the_extreme_builds_are_as_the_conformal_map_says():
    magnet = replace(REFERENCE, material=IDEAL_IRON, side_angle=0, coil_bottom=1.0, coil_width=2.0)
    (row,) = buildable_rows(magnet, ["rectangular"], [1.0], [1e-3], Workshop(50e-6))
    width, height = row.shim.size.value
    largest = rose_shim(height=height + 2e-3, overshoot=0.75e-3)
    assert width + 2e-3 == pytest.approx(largest.width, abs=0.003)
    exact = rose_shim(height=height, overshoot=0.75e-3)
    assert width < exact.width - 0.015
    assert row.shim.overhang.value > exact.overhang(1e-3) + 0.03


def test_a_buildable_shim_bears_the_errors_that_the_exact_one_does_not():
    bench, excess = bench_for(REFERENCE, "rectangular", 1e-4), {}
    for buildable in (False, True):
        values = look_up_shim(1.05, 1e-4, buildable=buildable).values
        size = values["width"].value, values["height"].value
        (built,) = builds(bench, size, [1.05], WORKSHOP, CORNERS)
        excess[buildable] = worst_overhang(bench, built, 1e-4).value - values["overhang"].value
    assert excess[False] > 0.5
    assert abs(excess[True]) < 0.03


def test_a_row_says_what_keeps_a_shim_from_being_built():
    pot = PotMagnet(half_gap=0.025, pole_half_width=0.3)
    rows = buildable_rows(pot, ["rectangular"], [0.3, 1.1, 1.5], [5e-4], WORKSHOP)
    assert [row.obstacle for row in rows] == [RISES, "", SAGS]


@pytest.mark.parametrize("name", TABLES)
def test_a_shipped_shim_only_gets_wider_with_the_field(name):
    rows = [row for row in shipped(name) if row.reached]
    assert {(row.machining, row.steel_spread) for row in rows} == {(5e-4, 0.02)}
    assert min(row.values["height"].value for row in rows) >= 5 * 5e-4
    for line in grouped(rows, lambda row: (row.pole_radius, row.flatness)).values():
        assert all(a.values["width"].value < b.values["width"].value for a, b in pairwise(line))


@pytest.mark.parametrize(("name", "magnet"), TABLES.items())
def test_between_unlike_rows_the_worst_build_needs_the_overhang_that_is_read_off(name, magnet):
    answered = (asked for asked in random_requests(shipped(name), seed=5) if asked.reading)
    steep = (a for a in answered if np.ptp([r.values["width"].value for r in a.reading.rows]) > 0.3)
    for asked in islice(steep, 3):
        needed = overhang_needed(magnet, asked.place, asked.reading)
        assert needed.value == pytest.approx(asked.reading.values["overhang"].value, abs=0.1)


def test_the_width_is_read_linearly_and_the_height_by_its_logarithm():
    values = read_off([entry(1.0, 0.6), entry(2.0, 1.0, 0.0256)], field=1.5, **SETTING).values
    assert (values["width"].value, values["height"].value) == pytest.approx((0.8, 0.032))


@pytest.mark.parametrize("size", [(2.0, 0.04), (1.0, 0.01)])
def test_nothing_is_read_between_rows_that_differ_too_much(size):
    entries = [entry(1.0, 0.6), entry(2.0, *size)]
    assert read_off(entries, field=2.0, **SETTING).values["width"].value == size[0]
    with pytest.raises(ComputationError, match=r"too fast .* rows for 1 T, ±0.001 and 2 T"):
        read_off(entries, field=1.5, **SETTING)


def test_a_table_reads_back_with_its_tolerance_its_digits_and_its_obstacle(poleshim, tmp_path):
    rows = abacus_table([entry(1.0, 0.6789), entry(2.0)])
    (file := tmp_path / "mine.csv").write_text(text := results_text(rows))
    first, second = read_entries(file)
    assert first.values["overhang"].value == pytest.approx(1.2345, abs=6e-4)
    assert (first.machining, first.steel_spread, second.obstacle) == (5e-4, 0.02, SAGS)
    assert not differences(text, rows)
    asked = ["abacus", "--table", file, "--shape", "rounded", "--side-angle", "0deg", "--field"]
    found = poleshim(*asked, "1T", "--json").json
    assert (found["table"], found["buildable"]) == ("mine.csv", True)
    file.write_text(text.replace("1.234", "").replace("1.235", ""))
    assert "damaged" in poleshim(*asked, "1T").err


def test_the_command_names_its_table(poleshim):
    asked = ["abacus", "--field", "1.05T", "--half-gap", "40mm"]
    exact, cut = (poleshim(*asked, *more, "--json").json for more in ([], ["--machining", "20um"]))
    assert (exact["table"], exact["buildable"]) == ("saturation.csv", False)
    assert (cut["table"], cut["buildable"], cut["steel_spread"]) == ("buildable.csv", True, 0.02)
    assert cut["machining_m"] == pytest.approx(20e-6)
    assert cut["overhang_m"] > exact["overhang_m"]
    assert all(words in poleshim(*asked).out for words in ("saturation.csv", "--buildable"))
    ring = poleshim(*asked, "--pole-radius", "0.25m", "--buildable")
    assert ring.err == "" and "buildable-rings.csv" in ring.out and "20 µm" in ring.out


def test_the_printed_size_is_within_a_tenth_of_the_tolerance(poleshim):
    lines = poleshim("abacus", "--field", "1.73T", "--buildable").out.splitlines()
    printed = dict(line.split()[:2] for line in lines[1:3])
    values = look_up_shim(1.73, 1e-3, buildable=True).values
    for name in ("width", "height"):
        assert float(printed[name]) == pytest.approx(values[name].value, abs=5e-5)


def test_a_tolerance_that_a_small_gap_makes_too_fine_is_warned_of(poleshim):
    outcome = poleshim("abacus", "--field", "1T", "--half-gap", "10mm", "--buildable")
    assert outcome.status == 0 and "only ±5 µm" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--machining", "15um", "--half-gap", "25mm"], 2, "only ±12.5 µm"),
        (["--machining", "10um"], 2, "needs the gap"),
        (["--machining", "-1um", "--half-gap", "25mm"], 2, "negative"),
        (["--steel-spread", "3%"], 2, "only ±2 %"),
        (["--steel", "pure-iron"], 2, "one of: 1010"),
        (["--table", bundled("results", "abacus", "saturation.csv")], 2, "allow for no errors"),
        (["--field", "1.5T", "--flatness", "1e-4"], 1, "is the row for 1.5 T, ±0.0001, where no"),
        (["--field", "1.17T", "--flatness", "1e-4"], 1, "beside the row for 1.2 T"),
    ],
)
def test_the_command_refuses_what_the_rows_do_not_bear(poleshim, arguments, status, words):
    outcome = poleshim("abacus", "--buildable", "--field", "1T", *arguments)
    assert outcome.status == status
    assert words in outcome.err


@pytest.mark.parametrize(
    ("name", "value"),
    [("machining", 0), ("machining", 0.015), ("steel_spread", 2), ("requests", -1)],
)
def test_a_study_refuses_wrong_errors(name, value):
    with pytest.raises(InputError, match=name):
        SmallStudy("buildable_abacus", **{name: value}).study()
