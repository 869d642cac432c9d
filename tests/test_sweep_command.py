import csv

import numpy as np
import pytest

import poleshim as package
from poleshim.units import MU0

DIPOLE = """
template = "h-dipole"
[parameters]
half_gap = "25mm"
pole_half_width = "75mm"
ampere_turns = "20kA"
"""


@pytest.fixture
def dipole(tmp_path):
    (tmp_path / "dipole.toml").write_text(DIPOLE)
    return tmp_path / "dipole.toml"


def test_a_dipole_follows_amperes_law_until_it_saturates(poleshim, dipole, tmp_path):
    asked = ["--scale", "0.5,2.5", "--good-field", "30mm", "--out", tmp_path, "--json"]
    low, high = poleshim("sweep", dipole, *asked).json["operating_points"]
    assert low["ampere_turns_A"] == 1e4
    assert 0.985 < low["field_T"] / (MU0 * 1e4 / 0.025) < 1
    assert high["linearity"] == pytest.approx(high["field_T"] / low["field_T"] / 5)
    assert high["linearity"] < 0.85
    assert high["flatness"] > 3 * low["flatness"]
    assert high["harmonics"]["normal_units"][2] < low["harmonics"]["normal_units"][2] < 0
    assert low["saturated_share"] == 0 < high["saturated_share"]
    with (tmp_path / "sweep.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert float(rows[1]["field (T)"]) == pytest.approx(high["field_T"], abs=1e-4)
    assert "b3 (units)" in rows[0] and "b2 (units)" not in rows[0]


def test_a_sweep_by_field_gives_the_current_that_makes_it(poleshim, dipole):
    (by_field,) = poleshim("sweep", dipole, "--field", "1.6T", "--json").json["operating_points"]
    outcome = poleshim("sweep", dipole, "--scale", -by_field["scale"])
    assert float(outcome.out.splitlines()[3].split()[0]) == pytest.approx(1.6, abs=1e-4)


def test_a_quadrupole_is_swept_by_its_main_harmonic(poleshim, cases):
    quadrupole = cases.parent / "templates" / "multipole.toml"
    asked = ["--scale", "0.1,0.2", "--tolerance", "1e-3", "--json"]
    points = poleshim("sweep", quadrupole, *asked).json["operating_points"]
    assert [(p["harmonics"]["main"], p["flatness"]) for p in points] == [(2, None)] * 2
    assert np.divide(*[p["field_T"] for p in points]) == pytest.approx(0.5, rel=0.02)
    assert "no dipole" in poleshim("sweep", quadrupole, "--field", "1T").err


@pytest.mark.parametrize(
    "arguments",
    [
        ["--scale", "1", "--field", "1T"],
        ["--scale", "0"],
        ["--good-field", "1m"],
        ["--radius", "25mm"],
    ],
)
def test_bad_input_is_refused(poleshim, dipole, arguments):
    assert poleshim("sweep", dipole, *arguments).status == 2


def test_python_has_the_commands_default_currents_and_files(dipole, tmp_path):
    curve = package.excitation_curve(package.read_case(dipole), tolerance=1e-2)
    assert [p.scale.value for p in curve.points] == pytest.approx(np.linspace(0.1, 1.2, 12))
    package.report_of(curve).write(tmp_path / "out", pictures=False)
    assert {file.name for file in (tmp_path / "out").glob("sweep.*")} == {"sweep.csv", "sweep.json"}


@pytest.mark.parametrize("arguments", [{"scales": []}, {"good_field": -0.01}, {"radius": -0.01}])
def test_python_refuses_what_the_command_cannot_be_given(dipole, arguments):
    with pytest.raises(package.InputError):
        package.excitation_curve(package.read_case(dipole), **arguments)
