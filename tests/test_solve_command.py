import json
import shutil
import subprocess
import sys

import meshio
import numpy as np
import pytest

import poleshim as package


@pytest.fixture
def dipole(cases):
    return cases / "h_dipole.toml", "--points", cases / "h_dipole.points.csv"


def test_scripts_get_a_solution_for_each_scale(poleshim, dipole, cases, tmp_path):
    result = poleshim("solve", *dipole, "--scale", "0,0.5,1", "--out", tmp_path, "--json").json
    off, half, full = result["solutions"]
    reference = np.loadtxt(cases / "h_dipole.reference.csv", delimiter=",", skiprows=1)
    assert np.abs(np.c_[full["bx_T"], full["by_T"]] - reference[:, 2:]).max() < 1.5e-5
    assert not any(off["by_T"])
    assert full["by_T"][0] / 2 < half["by_T"][0] < 0.52 * full["by_T"][0]
    assert 0 < full["error_estimate_T"] < 1.5e-5
    assert full["newton_steps"] > 1
    assert full["saturation"][0]["peak_field_T"] > half["saturation"][0]["peak_field_T"]
    assert json.loads((tmp_path / "solution.json").read_text()) == result
    assert len(meshio.read(tmp_path / "field.vtu").points) > 1000


def test_people_get_the_good_field_and_the_harmonics(poleshim, cases):
    outcome = poleshim("solve", cases / "ring_pot.toml", "--field", "12kG", "--radius", "1cm")
    assert outcome.status == 0
    for words in ("central field (T)", "1.2000", "good-field radius", "R = 10 mm", "P_(n−1)"):
        assert words in outcome.out


def test_the_good_field_ends_where_the_deviation_is_the_bound(cases):
    case = package.read_case(cases / "h_dipole.toml")
    width = package.readings_of(package.solve(case), 1e-3).good_field
    centre, edge = package.solve(case, [(0, 0), (width.value, 0)], tolerance=1e-7).samples.b[:, 1]
    assert edge / centre - 1 == pytest.approx(-1e-3, abs=1e-5)


def test_steel_past_its_table_is_reported(poleshim, dipole, tmp_path):
    shutil.copy(dipole[0], tmp_path)
    (tmp_path / "steel.csv").write_text("B (T),H (A/m)\n0.5,200\n1.0,500\n1.3,1200\n")
    outcome = poleshim("solve", tmp_path / "h_dipole.toml", "--tolerance", 1e-3, "--json")
    assert outcome.json["solutions"][0]["saturation"][0]["past_table_share"] > 0.05
    assert "region 'yoke' is past the end" in outcome.err


@pytest.mark.parametrize(
    ("points", "said"),
    [("0,0\n400,0", "point 2: (400, 0) mm lies outside"), ("75,23.02", "sharp corner")],
)
def test_a_point_without_a_field_is_refused(poleshim, dipole, tmp_path, points, said):
    file = tmp_path / "probe.csv"
    file.write_text(f"x (mm),y (mm)\n{points}\n")
    outcome = poleshim("solve", dipole[0], "--points", file, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert said in outcome.err and "probe.csv" in outcome.err
    assert not (tmp_path / "out").exists()


def test_an_unreachable_tolerance_says_what_was_reached(poleshim, dipole, monkeypatch, tmp_path):
    monkeypatch.setattr("poleshim.limits.UNKNOWNS", 30_000)
    outcome = poleshim("solve", *dipole, "--tolerance", 1e-14, "--out", tmp_path, "--json")
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (1, "", [])
    assert "The error reached is" in outcome.err


def test_an_input_is_never_written_over(poleshim, dipole, tmp_path):
    points = shutil.copy(dipole[2], tmp_path / "profile.csv")
    outcome = poleshim("solve", dipole[0], "--points", points, "--out", tmp_path)
    assert outcome.status == 2
    assert list(tmp_path.iterdir()) == [points]
    assert points.read_bytes() == dipole[2].read_bytes()


def test_the_package_and_its_help_load_nothing_heavy():
    code = (
        "import sys, poleshim; from poleshim.cli.main import run; run(['--help']); "
        "print({'numpy', 'gmsh', 'pyvista', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.endswith("set()\n")


def test_the_main_harmonic_of_a_magnet_with_many_poles_is_found():
    case = package.Multipole(order=16, bore_radius=0.05).case()
    series = package.readings_of(package.solve(case, [(0.033, 0)], tolerance=1e-3)).harmonics
    assert (series.main, series.orders[-1]) == (16, 80)


def test_python_gives_and_writes_what_the_command_does(poleshim, cases, tmp_path):
    asked = ["--field", "0.5T,1T", "--tolerance", 1e-3, "--out", tmp_path / "a", "--json"]
    printed = poleshim("solve", cases / "h_dipole.toml", *asked).json
    case = package.read_case(cases / "h_dipole.toml")
    survey = package.survey_case(case, central_fields=np.array([0.5, 1]), tolerance=1e-3)
    report = package.report_of(survey)
    assert report.data() | {"files_read": printed["files_read"]} == printed
    report.write(tmp_path / "b")
    for name in ("field-at-points.csv", "profile.csv", "harmonics.csv", "field.vtu"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    assert "good-field half-width" in report.html()
    for result in (survey, survey.readings[0], survey.readings[0].solution):
        assert len(repr(result)) < 100


def test_a_template_stands_for_its_case():
    magnet = package.HDipole(half_gap=0.025, pole_half_width=0.08)
    drawn, given = (package.solve(it, tolerance=1e-2).samples.b for it in (magnet.case(), magnet))
    assert (drawn == given).all()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"case": "h_dipole.toml"}, "read_case"),
        ({"case": package.HDipole}, "not a Case"),
        ({"scales": 0.5}, "not a list"),
        ({"scales": []}, "empty"),
        ({"scales": [1], "central_fields": [1]}, "Give one"),
        ({"radius": "10mm"}, "in SI"),
        ({"flatness": 2}, "between 0 and 1"),
        ({"tolerance": 2}, "between 0 and 1"),
        ({"points": [0, 1, 2]}, "pairs"),
    ],
)
def test_a_wrong_call_is_an_input_error(arguments, said):
    magnet = package.HDipole(half_gap=0.025, pole_half_width=0.08)
    with pytest.raises(package.InputError, match=said):
        package.survey_case(**{"case": magnet} | arguments)


def test_millimetres_taken_for_metres_are_warned_of_once(poleshim, tmp_path):
    huge = package.HDipole(half_gap=25.0, pole_half_width=80.0)
    with pytest.warns(package.PoleshimWarning, match="length unit"):
        package.survey_case(huge, tolerance=1e-2)
    package.write_case(huge.case(), tmp_path / "huge.toml")
    said = poleshim("solve", tmp_path / "huge.toml", "--tolerance", 1e-2).err
    assert said.count("m across") == said.count("huge.toml: implausible: the magnet") == 1
