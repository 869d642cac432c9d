"""Dipoles that are held to a gradient or to limits on harmonics."""

from dataclasses import replace

import numpy as np
import pytest

from poleshim import CDipole, HDipole, InputError, Specification, read_case, solve, sweep
from poleshim.quality.survey import harmonics

GAP = 0.025


@pytest.mark.parametrize("kind", [HDipole, CDipole])
@pytest.mark.parametrize("length", [0.5, -0.4])
def test_a_wide_hyperbolic_face_of_ideal_iron_gives_its_gradient(kind, length):
    magnet = kind(half_gap=GAP, pole_half_width=0.15, gradient_length=length, material="ideal")
    x = np.linspace(-GAP, GAP, 11)
    by = solve(magnet, np.c_[x, 0 * x]).samples.b[:, 1]
    assert by / by[5] == pytest.approx(1 + x / length, abs=2e-5)


def test_an_h_dipole_with_like_edges_is_the_same_magnet_in_its_half_model():
    quarter = HDipole(half_gap=GAP, pole_half_width=0.05, shim="rectangular", shim_height=1e-3)
    half, points = replace(quarter, inner_shim_height=1e-3), [(0, 0), (0.03, 0.01)]
    assert half.case().domain.bounds[0, 0] < 0
    assert solve(half, points).samples.b == pytest.approx(
        solve(quarter, points).samples.b, abs=2e-5
    )


def test_a_gradient_dipole_follows_its_line_at_both_fields(poleshim, tmp_path):
    asked = "--half-gap 25mm --field 0.6T:0.8T --good-field 25mm --flatness 1e-3 --gradient -1.6T/m"
    found = poleshim("design", *asked.split(), "--out", tmp_path, "--json").json
    x = np.linspace(-GAP, GAP, 101)
    solutions = sweep(read_case(tmp_path / "case.toml"), np.c_[x, 0 * x], scales=found["scales"])
    by = np.array([solution.samples.b[:, 1] for solution in solutions])
    worst = np.abs(by / by[:, 50:51] - (1 - 2.0 * x)).max()
    assert worst == pytest.approx(found["flatness_reached"], abs=1e-5)
    assert worst < 1e-3
    swept = ["--field", "0.6T,0.8T", "--good-field", "25mm", "--gradient", "-1.6T/m", "--json"]
    again = poleshim("sweep", tmp_path / "case.toml", *swept).json["operating_points"]
    assert max(point["flatness"] for point in again) == pytest.approx(worst, abs=1e-5)
    assert max(point["flatness"] for point in found["operating_points"]) < 1e-3
    assert found["pole_half_width_m"] < found["unshimmed_pole_half_width_m"] - 0.5 * GAP


def test_a_gradient_that_was_not_asked_for_is_named(poleshim, tmp_path):
    case = tmp_path / "sloped.toml"
    case.write_text(
        'length_unit = "mm"\ntemplate = "h-dipole"\n[parameters]\nhalf_gap = 25\n'
        "pole_half_width = 70\ngradient_length = 500\n"
    )
    asked = "--field 0.5T --good-field 25mm --flatness 1e-3 --vary pole_half_width=60mm:90mm"
    outcome = poleshim("design", case, *asked.split())
    assert outcome.status == 1
    assert "give --gradient 1T/m" in outcome.err or "give --gradient 0.99" in outcome.err
    assert poleshim("design", case, *asked.split(), "--gradient", "1T/m").status == 0


@pytest.mark.parametrize("more", ["", "--flatness 2e-4 --good-field 25mm", "--axisymmetric"])
def test_limits_on_harmonics_hold_alone_and_beside_a_flatness(poleshim, tmp_path, more):
    asked = "--half-gap 25mm --field 0.6T --harmonics b3=0.5,b5=2 --radius 15mm"
    found = poleshim("design", *asked.split(), *more.split(), "--out", tmp_path, "--json").json
    units = harmonics(solve(read_case(tmp_path / "case.toml"), tolerance=1e-6), 0.015).normal_units
    b3, b5 = np.abs(units.value[[2, 4]])
    assert found["harmonic_limits"]["b3"]["reached_units"] == pytest.approx(b3, abs=0.02)
    used = [b3 / 0.5, b5 / 2, found["flatness_reached"] / (found["flatness"] or np.inf)]
    assert 0.8 < max(used) < 1
    assert ("tilt" in found["allowances"]) == bool(found["flatness"])
    assert found["good_field_m"] == (0.025 if found["flatness"] else 0.015)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "nothing is asked"),
        ("--harmonics b1=1", "the dipole field itself"),
        ("--harmonics a3=2,b2=1", "symmetry forbids b2, a3"),
        ("--harmonics b2=1 --axisymmetric", "symmetry forbids b2"),
        ("--harmonics b3=0", "not between"),
        ("--harmonics b3=1,b3=2", "twice"),
        ("--harmonics sextupole", "not a harmonic"),
        ("--harmonics b3=1 --radius 24mm", "does not lie well inside"),
        ("--flatness 1e-3 --gradient 2", "has no unit"),
        ("--flatness 1e-3 --gradient 2T/mm", "Check its unit"),
        ("--flatness 1e-3 --gradient 2T/m --axisymmetric", "a round magnet has none"),
    ],
)
def test_a_wrong_target_is_refused(poleshim, options, words):
    outcome = poleshim(
        "design", "--half-gap", "25mm", "--field", "1T", "--good-field", "25mm", *options.split()
    )
    assert outcome.status == 2
    assert words in outcome.err


def test_a_specification_with_harmonics_can_be_hashed_and_compared():
    asked = Specification(fields=[1], good_field=0.02, harmonics={"B_3": 1})
    assert {asked: 1}[replace(asked, harmonics={"b3": 1.0})]
    with pytest.raises(InputError, match="not a harmonic"):
        replace(asked, harmonics={"c3": 1})
