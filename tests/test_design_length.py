"""`poleshim design --length`: a pole for the integrated field, solved again as a user would."""

import json
from dataclasses import replace

import numpy as np
import pytest

from poleshim import (
    Chamfer,
    Ends,
    HDipole,
    Specification,
    UnmetError,
    add_shims,
    design_pole,
    read_case,
    read_case_file,
    report_of,
    solve,
    solve_ends,
)
from poleshim.design.given_ends import TemplateEnds
from poleshim.design.share import EndsGauge, EndsShare
from poleshim.quality.survey import relative_field
from poleshim.tolerances.workshop import with_steel_scaled

pytestmark = pytest.mark.filterwarnings("ignore:the pole must be cut")

LINE = np.c_[np.linspace(0, 0.025, 11), np.zeros(11)]
QUICK = ["--field", "0.8T", "--good-field", "25mm", "--flatness", "2e-3"]
TEMPLATE = """
template = "h-dipole"
length_unit = "mm"
parameters = { half_gap = 25, pole_half_width = 70, material = "ideal" }
ends = { length = 500, chamfer = { depth = 10, height = 5 }, coil_clearance = 20 }
"""
CLAMP = """
[[regions]]
name = "clamp"
material = "pure-iron"
z = [400, 410]
outline = [[0, 30], ["pole_half_width", 30], ["pole_half_width", 90], [0, 90]]
"""


def integrated(case, **drive):
    """The solution with ends, and its integrated deviation along the good field."""
    (found,) = solve_ends(case, tolerance=3e-3, harmonic_tolerance=2, **drive).solutions
    return found, found.integrate(LINE).derive(relative_field)


def test_the_written_case_has_the_integrated_flatness_and_the_field(poleshim, tmp_path):
    (file := tmp_path / "mine.toml").write_text(TEMPLATE)
    out = tmp_path / "out"
    outcome = poleshim("design", file, *QUICK, "--length", "200mm", "--out", out)
    assert "integrated flatness reached" in outcome.out, outcome.err
    found, case = json.loads((out / "design.json").read_text()), read_case(out / "case.toml")
    assert (case.ends.length, case.ends.coil_clearance) == pytest.approx((0.2, 0.02))
    assert case.ends.chamfer == Chamfer(0.01, 0.005)

    solution, deviation = integrated(case, scales=found["scales"])
    (point,) = found["operating_points"]
    assert abs(solution.central_field.value) == pytest.approx(0.8, rel=1e-3)
    assert solution.effective_length.value == pytest.approx(point["effective_length_m"], rel=1e-3)
    assert abs(deviation.value).max() == pytest.approx(found["flatness_reached"], abs=1e-4)
    assert 1.2e-3 < found["flatness_reached"] + found["flatness_reached_error"] <= 2e-3

    section = relative_field(solve(case, LINE, central_field=0.8).samples.b)
    assert abs(section).max() == pytest.approx(point["section_flatness"], rel=0.02)
    assert abs(section - deviation.value).max() > 2e-3  # the section alone would mislead
    assert found["unshimmed_pole_half_width_m"] > found["pole_half_width_m"]


def test_added_shims_flatten_the_integrated_field():
    magnet = HDipole(half_gap=0.025, pole_half_width=0.06, material="ideal")
    asked = Specification(fields=[0.8], good_field=0.025, flatness=2e-3, length=0.2)
    shims = add_shims(magnet, asked)
    pairs = (
        (replace(magnet.case(), ends=Ends(0.2)), shims.flatness_before),
        (shims.case, shims.flatness),
    )
    for case, claimed in pairs:
        solution, deviation = integrated(case, scales=[shims.checked[0].scale.value])
        assert abs(deviation.value).max() == pytest.approx(claimed.value, abs=1e-4)
    assert abs(solution.central_field.value) == pytest.approx(0.8, rel=1e-3)
    assert shims.gain.value > 5
    assert "integrated flatness before" in report_of(shims).text()


def test_a_pole_that_the_ends_spoil_is_not_handed_over():
    magnet = HDipole(half_gap=0.025, pole_half_width=0.06, material="ideal")
    asked = Specification(fields=[0.8], good_field=0.025, flatness=2e-3, max_half_width=0.07)
    design_pole(magnet, asked, "none")
    with pytest.raises(UnmetError, match=r"(?s)integrated over 100 mm.*the ends: they add"):
        design_pole(magnet, replace(asked, length=0.1), "none")


def test_a_weaker_steel_has_the_share_of_a_higher_field():
    case = HDipole(half_gap=0.025, pole_half_width=0.05).case()
    asked = Specification(fields=[1.3], good_field=0.025, flatness=2e-3, steel_spread=0.05)
    gauge = EndsGauge(asked, lambda own: replace(own, ends=Ends(0.2)))
    share, weaker = EndsShare.of(gauge, [case]), with_steel_scaled(case, 0.95)
    section = solve(weaker, LINE, central_field=1.3).samples
    foreseen, unchanged = (
        share.added(own, section).derive(relative_field) for own in (weaker, case)
    )
    found = integrated(replace(weaker, ends=Ends(0.2)), central_fields=[1.3])[1].value[-1]
    assert abs(foreseen.value[-1] - found) < foreseen.error[-1]
    assert abs(foreseen.value[-1] - found) < abs(unchanged.value[-1] - found) / 3


def test_a_design_of_the_section_keeps_the_files_ends(poleshim, tmp_path):
    (file := tmp_path / "mine.toml").write_text(TEMPLATE + CLAMP)
    (tmp_path / "case.pure-iron.csv").write_text("mine")
    options = [*QUICK, "--shape", "none", "--out", tmp_path, "--json"]
    outcome = poleshim("design", file, *options)
    assert (outcome.status, "without a shim" in outcome.err) == (2, False)
    (tmp_path / "case.pure-iron.csv").unlink()
    width = poleshim("design", file, *options).json["pole_half_width_m"]
    ends = read_case(tmp_path / "case.toml").ends
    assert (ends.length, ends.chamfer) == (0.5, Chamfer(0.01, 0.005))
    assert ends.regions[0].outline.polygon[:, 0].max() == pytest.approx(width)


def test_plates_are_kept_at_the_files_own_length(tmp_path):
    (file := tmp_path / "mine.toml").write_text(TEMPLATE + CLAMP)
    magnet = read_case_file(file)
    case = TemplateEnds(magnet, magnet.template, 0.5).put_on(magnet.template.case())
    assert [region.name for region in case.ends.regions] == ["clamp"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--half-gap", "25mm", "--axisymmetric", "--length", "400mm"], "round, and has no ends"),
        (["--half-gap", "25mm", "--length", "400"], "unit"),
        (["FILE", "--vary", "pole_half_width", "--length", "500mm"], "own lengths vary"),
        (["FILE", "--length", "400mm"], "'clamp' has a z of its own"),
        (["FILE", "--add-shims", "--length", "400mm"], "'clamp' has a z of its own"),
    ],
)
def test_what_has_no_length_to_design_for_is_refused(poleshim, tmp_path, options, said):
    (file := tmp_path / "mine.toml").write_text(TEMPLATE + CLAMP)
    outcome = poleshim("design", *(file if word == "FILE" else word for word in options), *QUICK)
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err
