"""`poleshim design`, with the exported files solved again as a user would."""

import csv
import json
import re
import tomllib

import ezdxf
import numpy as np
import pytest
from matplotlib.figure import Figure

from poleshim import HDipole, PoleshimWarning, PotMagnet, Specification, design_pole
from poleshim.analytic.edge_map import PlainEdge
from poleshim.analytic.rose import rose_shim
from poleshim.design.flatness import Flatness
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.quality.solving import sweep
from poleshim.quality.survey import flatness
from poleshim.report.charts.design import _draw_face

QUICK = ["--field", "0.8T", "--good-field", "30mm", "--flatness", "2e-3"]

POLYGONS = """
format = 1
name = "<b>mine</b>"
geometry = "planar"
length_unit = "mm"
parameters = { w = 70, a = 8, b = 1.5 }
materials = { iron = { mu_r = 3000 } }
domain = { x = [0, 400], y = [0, 300], bottom = "flux-normal" }

[[regions]]
material = "iron"
outline = [[0, 25], ["w - a", 25], ["w - a", "25 - b"], ["w", "25 - b"], ["w", 150], [250, 150],
           [250, 0], [400, 0], [400, 300], [0, 300]]

[[regions]]
ampere_turns = -10000
outline = [[150, 60], [240, 60], [240, 140], [150, 140]]
"""


@pytest.fixture
def template(cases):
    return cases.parent / "templates" / "h-dipole.toml"


def exported_flatness(folder, scales, good_field, left=0.0):
    """The worst flatness of the written case, and its central fields."""
    x = np.r_[0, np.linspace(left, good_field, 61)]
    solutions = sweep(read_case(folder / "case.toml"), np.c_[x, 0 * x], scales=scales)
    worst = max(flatness(solution.samples).value for solution in solutions)
    return worst, [np.hypot(*solution.samples.b[0]) for solution in solutions]


def test_a_range_of_fields_from_specification_to_drawing(poleshim, tmp_path):
    asked = ["--field", "1T:1.2T", "--good-field", "30mm", "--flatness", "1e-3"]
    outcome = poleshim("design", "--half-gap", "25mm", *asked, "--out", tmp_path, "--json")
    found = outcome.json
    assert "rounding and checking" in outcome.err
    assert found["unshimmed_pole_half_width_m"] - found["pole_half_width_m"] > 0.5 * 0.025

    between = np.convolve(found["scales"], [0.5, 0.5], "valid").tolist()
    worst, fields = exported_flatness(tmp_path, found["scales"] + between, 0.03)
    assert 0.85e-3 < worst < 1e-3
    assert fields[: len(found["scales"])] == pytest.approx(found["fields_T"], rel=2e-5)
    assert found["fields_T"][:: len(between)] == [1.0, 1.2]

    case = tomllib.loads((tmp_path / "case.toml").read_text())
    assert all((tmp_path / steel["bh"]).is_file() for steel in case["materials"].values())
    sizes = {name: 1e3 * size for name, size in found["dimensions_m"].items()}
    assert all(size == pytest.approx(round(size, 2)) for size in sizes.values())
    corner = pytest.approx([sizes["pole_half_width"], 25 - sizes["shim_height"]])
    assert corner in case["regions"][0]["outline"]
    lines = ezdxf.readfile(tmp_path / "profile.dxf").modelspace().query("LINE")
    assert corner in [list(line.dxf.start)[:2] for line in lines]
    with (tmp_path / "profile.csv").open() as stream:
        points = np.array(list(csv.reader(stream))[1:], float)
    assert points == pytest.approx(points[::-1] * (-1, 1))


def test_own_case_its_tolerances_and_its_name(poleshim, tmp_path):
    (tmp_path / "own.toml").write_text(POLYGONS)
    out, vary = tmp_path / "out", ["--vary", "w=35mm:100mm,a", "--vary", "b=0.1mm:3mm"]
    found = poleshim("design", tmp_path / "own.toml", *QUICK, *vary, "--out", out, "--json").json
    assert found["pole_half_width_m"] < 0.03 + 0.025 * (PlainEdge().overhang(2e-3) - 0.7)
    assert found["unshimmed_pole_half_width_m"] is None
    assert "<b>mine" not in (out / "report.html").read_text()

    def flatness_off_by(name, tolerances):
        sizes = dict(found["dimensions_m"])
        sizes[name] += tolerances * found["tolerances_m"][name]
        listed = ", ".join(f"{key} = {1e3 * size}" for key, size in sizes.items())
        (out / "case.toml").write_text(POLYGONS.replace("w = 70, a = 8, b = 1.5", listed))
        return exported_flatness(out, [1], 0.03)[0]

    for name in "wb":
        assert max(flatness_off_by(name, sign) for sign in (1, -1)) < 2e-3
        assert max(flatness_off_by(name, sign) for sign in (2, -2)) > 2e-3


def test_a_saturated_pole_is_not_widened_past_its_narrow_optimum(poleshim, template):
    asked = ["--field", "1.5T", "--good-field", "30mm", "--flatness", "1e-4", "--json"]
    vary = ["--vary", "pole_half_width,shim_width,shim_height"]
    found = poleshim("design", template, *asked, *vary).json
    assert found["pole_half_width_m"] == pytest.approx(0.0512, abs=5e-4)
    assert found["converged"] and found["limits_met"] == {}


def test_a_loose_tolerance_is_the_error_that_uses_up_the_flatness(poleshim):
    asked = ["--half-gap", "25mm", *QUICK, "--shape", "none", "--margin", 0.6]
    found = poleshim("design", *asked, "--json").json
    width, tolerance = found["pole_half_width_m"], found["tolerances_m"]["pole_half_width"]
    assert tolerance > 0.05 * width and found["tolerances_at_least"] == []

    def flatness_off_by(tolerances):
        magnet = HDipole(half_gap=0.025, pole_half_width=width - tolerances * tolerance)
        points = np.linspace((0, 0), (0.03, 0), 13)
        return flatness(sweep(magnet.case(), points, central_fields=[0.8])[0].samples).value

    assert flatness_off_by(1) < 2e-3 < flatness_off_by(1.25)


def test_limits_are_given_as_limits(poleshim, template, tmp_path):
    vary = ["--vary", "pole_half_width=110mm:150mm,shim_height", "--out", tmp_path / "out"]
    outcome = poleshim("design", template, *QUICK[:4], "--flatness", "0.02", *vary)
    assert "pole_half_width ended on the low end of its range, 110 mm" in outcome.err
    assert "the tolerance of shim_height is a lower bound" in outcome.err
    assert re.search(r"shim_height +2 +at least ±1\.\d", outcome.out)
    assert "the smallest pole_half_width allowed" in (tmp_path / "out/report.html").read_text()
    plain = json.loads((tmp_path / "out/design.json").read_text())["unshimmed_pole_half_width_m"]
    assert plain == pytest.approx(0.03 + 0.025 * PlainEdge().overhang(0.018), rel=0.1)


def test_a_design_reports_its_own_gap_and_only_the_poles_that_were_sought(poleshim, tmp_path):
    (tmp_path / "own.toml").write_text(
        POLYGONS.replace("25", "g")
        .replace("g0", "250")
        .replace(", g]", ', "g"]')
        .replace("{ w = 70", "{ g = 25, w = 70")
    )
    vary = ["--vary", "g=20mm:30mm", "--out", tmp_path / "out"]
    outcome = poleshim("design", tmp_path / "own.toml", *QUICK[:4], "--flatness", "0.02", *vary)
    assert "half gap 20 mm" in outcome.out and "without a shim" not in outcome.out
    assert json.loads((tmp_path / "out/design.json").read_text())["half_gap_m"] == 0.02


def test_a_design_whose_search_ran_out_of_steps_says_so(poleshim, monkeypatch):
    monkeypatch.setattr("poleshim.design.optimiser.MOST_STEPS", 0)
    asked = ["--half-gap", "25mm", *QUICK[:4], "--flatness", "0.02", "--shape", "none"]
    outcome = poleshim("design", *asked, "--json")
    assert not outcome.json["converged"]
    assert "ran out of steps" in outcome.err


def test_a_field_that_iron_cannot_give_is_warned_of_before_the_search():
    asked = Specification(fields=(12,), good_field=0.03, flatness=1e-3)
    with pytest.warns(PoleshimWarning, match="12 T between iron poles.*10 kG"):
        Flatness(asked)


def test_the_picture_of_a_round_pole_has_iron_on_the_axis():
    asked = Specification(fields=(0.8,), good_field=0.02, flatness=5e-3)
    design = design_pole(PotMagnet(half_gap=0.025, pole_half_width=0.05), asked)
    axes = Figure().subplots()
    _draw_face(axes, design)
    (iron,) = axes.patches
    top = axes.get_ylim()[1]
    assert iron.get_path().contains_points([(0.1, 25.1), (0.1, top), (0.1, 24.9)]).tolist() == [
        True,
        True,
        False,
    ]


def test_a_round_pole_with_a_rounded_shim_and_a_coarse_step(poleshim, tmp_path):
    shape = ["--axisymmetric", "--shape", "rounded", "--step", "0.5mm"]
    found = poleshim(
        "design", "--half-gap", "25mm", *QUICK, *shape, "--out", tmp_path, "--json"
    ).json
    assert (found["geometry"], found["shape"]) == ("axisymmetric", "rounded")
    steps = np.array([*found["dimensions_m"].values()]) / 5e-4
    assert steps == pytest.approx(np.round(steps))
    assert "through" not in (tmp_path / "case.toml").read_text()
    assert exported_flatness(tmp_path, found["scales"], 0.03)[0] < 2e-3


def test_a_c_dipole_has_a_shim_for_each_edge(poleshim, tmp_path):
    magnet = ["--half-gap", "25mm", "--magnet", "c-dipole"]
    found = poleshim("design", *magnet, *QUICK, "--out", tmp_path, "--json").json
    sizes = found["dimensions_m"]
    assert sizes["shim_width"] != sizes["inner_shim_width"]
    assert exported_flatness(tmp_path, found["scales"], 0.03, left=-0.03)[0] < 2e-3


def test_a_free_profile_betters_any_rectangular_shim_of_ideal_iron(poleshim):
    asked = ["--half-gap", "25mm", "--field", "0.3T", "--good-field", "40mm", "--flatness", "3e-3"]
    found = poleshim("design", *asked, "--shape", "free-form", "--json").json
    rectangular = rose_shim(height=0.15, overshoot=3e-3).overhang(3e-3)
    assert found["shape"] == "free-form"
    assert found["pole_half_width_m"] < 0.04 + 0.025 * rectangular


def test_an_impossible_request_says_how_near_it_came_and_writes_nothing(poleshim, tmp_path):
    limit = ["--max-half-width", "36mm", "--out", tmp_path / "out"]
    outcome = poleshim("design", "--half-gap", "25mm", *QUICK, *limit, "--json")
    assert (outcome.status, outcome.out) == (1, "")
    assert float(outcome.err.partition("best flatness reached is ")[2].split()[0]) > 2e-3
    assert "the largest pole_half_width allowed, 36 mm" in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Give --half-gap"),
        (["--half-gap", "25"], "has no unit"),
        (["--half-gap", "25mm", "--field", "0T:1T"], "lowest and the highest"),
        (["--half-gap", "25mm", "--field", "0.4:1T"], "has no unit"),
        (["--half-gap", "25mm", "--flatness", "2"], "at most 0.2"),
        (["--half-gap", "25mm", "--good-height", "25mm"], "good"),
        (["--half-gap", "25mm", "--good-field", "30m"], "Check its unit"),
        (["--half-gap", "25mm", "--max-height", "20mm"], "12.5mm or less"),
        (["--half-gap", "25mm", "--step", "5mm"], "step"),
        (["--half-gap", "25mm", "--steel", "1011"], "Did you mean '1010'"),
        (["--half-gap", "25mm", "--magnet", "c-dipole", "--axisymmetric"], "not axisymmetric"),
        (["--half-gap", "25mm", "--vary", "w"], "needs a case"),
        (["--half-gap", "25mm", "--out", "case.toml/in"], "a file is in the folder's place"),
        (["case.toml"], "--vary"),
        (["case.toml", "--steel", "1010"], "--steel is given with a case"),
        (["case.toml", "--vary", "q"], "not a length of the case"),
        (["case.toml", "--vary", "w=1mm"], "not a range"),
        (["case.toml", "--vary", "w,w"], "named twice"),
        (["case.toml", "--vary", "w", "--out", "."], "would replace this input"),
    ],
)
def test_bad_input_is_refused(poleshim, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(POLYGONS)
    outcome = poleshim("design", *QUICK, *arguments)
    assert outcome.status == 2
    assert words in outcome.err
