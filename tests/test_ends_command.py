"""`poleshim ends`: its keys, its tables, its files and its refusals."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from poleshim import (
    Case,
    Domain,
    Ends,
    Multipole,
    Outline,
    Region,
    read_case,
    read_harmonics,
    report_of,
    solve_ends,
)
from poleshim.geometry.lengthening import with_length

PROMISED = (
    "central_T",
    "integrated_T_m",
    "effective_length_m",
    "central_units",
    "integrated_units",
)

NGSOLVE = {"central_T": 1.44580, "integrated_T_m": 0.63541, "effective_length_m": 0.43948}
"""The short dipole at 17 mm, from two meshes of order 4. Each is uncertain by 1.5e-4 of itself."""

SOLVER = "poleshim.cli.ends.solve_ends"


@pytest.fixture(scope="module")
def dipole(cases):
    case = read_case(cases / "short_dipole.toml")
    return solve_ends(case, radius=0.017, tolerance=3e-2, scales=[0.5, 1])


@pytest.fixture(scope="module")
def sextupole():
    magnet = Multipole(order=3, bore_radius=0.03, pole_half_width=0.012, ampere_turns=2000)
    return solve_ends(magnet, Ends(0.1), tolerance=0.1)


@pytest.fixture
def folder(cases, tmp_path, monkeypatch):
    """The working folder, with the short dipole as magnet.toml."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(cases / "short_dipole.toml", "magnet.toml")
    shutil.copy(cases / "steel.csv", "steel.csv")
    return tmp_path


@pytest.fixture
def run(poleshim, folder, dipole, monkeypatch):
    """Runs the command on the dipole that is solved already."""
    monkeypatch.setattr(SOLVER, lambda *_, **__: dipole)
    return lambda line: poleshim("ends", "magnet.toml", *line.split())


def columns(file):
    with Path(file).open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    return {key: [row[key] for row in rows] for key in rows[0]}


def numbers(file, *keys):
    return [np.array(columns(file)[key], float) for key in keys]


def listed_terms(text):
    return re.findall(r"^([ab]\d+) ", text, re.M)


def test_a_whole_run_gives_the_promised_keys_and_loads_nothing_that_draws(folder):
    script = (
        "import sys; from poleshim.cli.main import run; status = run(sys.argv[1:]); "
        "print(*{'matplotlib', 'pyvista', 'jinja2'} & set(sys.modules), file=sys.stderr); "
        "sys.exit(status)"
    )
    line = "ends magnet.toml --radius 17mm --tolerance 3e-2 --out out --json"
    done = subprocess.run(
        [sys.executable, "-c", script, *line.split()], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.strip()) == (0, "")
    data = json.loads(done.stdout)
    assert data == json.loads(Path("out/ends.json").read_text())
    assert Path("out/field.vtu").read_bytes().startswith(b"<?xml")
    assert (data["format"], data["radius_m"], data["n"][:3]) == (1, 0.017, [1, 2, 3])
    assert data["half_gap_m"] == pytest.approx(0.025)
    (found,) = data["solutions"]
    assert (found["scale"], found["ampere_turns_A"]) == (1, 30000)
    for key in PROMISED:
        assert np.shape(found[key]) == np.shape(found[f"{key}_error"])
    for key, reference in NGSOLVE.items():
        assert 0 < found[f"{key}_error"] < 3e-2 * reference
        assert abs(found[key] - reference) <= found[f"{key}_error"] + 1.5e-4 * reference
    for key, b3, doubt in (("central_units", -2.08, 0.05), ("integrated_units", -7.25, 0.2)):
        assert found[key][0] == pytest.approx(1e4)
        assert abs(found[key][2] - b3) <= found[f"{key}_error"][2] + doubt


def test_the_options_reach_the_solver(poleshim, folder, dipole, monkeypatch):
    calls = []
    monkeypatch.setattr(SOLVER, lambda case, **options: calls.append((case, options)) or dipole)
    line = "--length 0.5m --field 1T,12kG --harmonic-tolerance 0.3 --flatness 2e-4 --json"
    data = poleshim("ends", "magnet.toml", *line.split()).json
    ((case, options),) = calls
    assert case.ends == replace(read_case("magnet.toml").ends, length=0.5)
    assert options["central_fields"] == pytest.approx([1.0, 1.2])
    assert (options["harmonic_tolerance"], options["tolerance"]) == (0.3, 1e-3)
    width = data["solutions"][1]["good_field_half_width_m"]
    assert width == dipole.solutions[1].good_field(2e-4).value


def test_a_length_gives_a_section_the_usual_ends(cases):
    assert with_length(read_case(cases / "h_dipole.toml"), 0.3).ends == Ends(0.3)


def test_the_text_has_the_convention_the_allowed_terms_and_the_change_with_current(run, dipole):
    text, last = run("").out, dipole.solutions[-1]
    assert "R = 17 mm" in text and "n = 1 the dipole" in text and "--plot" in text
    assert re.search(rf"^integrated field \(T m\) +{last.integral}$", text, re.M)
    assert re.search(rf"FINT, for HGAP = 0.025 m +{last.fringe_integral}$", text, re.M)
    assert re.search(r"L = 0\.4\d+, K0L = 0\.6\d+/Bρ, HGAP = 0.025, FINT = 0\.4", text)
    assert listed_terms(text) == [f"b{n}" for n in range(3, 16, 2)]
    assert re.search(rf"^0.5 +{dipole.solutions[0].central_field} ", text, re.M)


def test_the_tables_agree_with_the_solution_and_with_each_other(run, dipole):
    assert run("--out out").status == 0
    low, last = dipole.solutions
    z, field, b3 = numbers("out/along-z.csv", "z (mm)", "B1 (T)", "b3 (units)")
    assert 2e-3 * np.trapezoid(field, z) == pytest.approx(last.integral.value, rel=5e-3)
    integrated_b3 = 2e-3 * np.trapezoid(b3, z) / last.effective_length.value
    assert integrated_b3 == pytest.approx(last.integrated.normal_units.value[2], abs=2)

    x, whole, middle = numbers(
        "out/across-gap.csv", "offset (mm)", "integrated B/B0 - 1", "central B/B0 - 1"
    )
    assert (np.diff(x) > 0).all()
    edge = 1e3 * last.good_field().value
    assert np.interp([-edge, edge], x, whole) == pytest.approx(-1e-3, rel=0.1)
    assert np.interp(17, x, middle) == pytest.approx(-2.5e-4, abs=1.5e-4)  # NGSolve's b3 + b5

    turns, linearity = numbers("out/against-current.csv", "ampere-turns (A)", "linearity")
    assert list(turns) == [15000, 30000]
    assert linearity == pytest.approx([1, last.integral.value / low.integral.value / 2], abs=2e-3)

    for name, series in (("central", last.central), ("integrated", last.integrated)):
        read = read_harmonics(f"out/{name}-harmonics.csv", 1, 0.017).normal_units
        assert read.value[2] == pytest.approx(series.normal_units.value[2], abs=read.error[2])
    assert "normal (T m)" in columns("out/integrated-harmonics.csv")


def test_a_chart_and_a_file_for_madx_may_lie_among_the_tables(run, dipole):
    assert run("--out out").status == 0
    tables = set(os.listdir("out"))  # noqa: PTH208
    outcome = run("--out out --plot out/a.png --madx out/mb.madx --element MB")
    assert (outcome.status, outcome.err) == (0, "")
    assert set(os.listdir("out")) == tables | {"a.png", "mb.madx"}  # noqa: PTH208
    assert Path("out/a.png").read_bytes().startswith(b"\x89PNG")
    terms = re.search(r"dknr=\{(.*?)\}", Path("out/mb.madx").read_text())[1].split(",")
    b3 = dipole.solutions[-1].integrated.normal_units.value[2]
    assert (float(terms[0]), float(terms[2])) == pytest.approx((0, 1e-4 * b3))


def test_a_page_has_the_tables_and_the_charts(run):
    assert run("--plot page.html").status == 0
    page = Path("page.html").read_text("utf-8")
    assert "effective length (mm)" in page and "data:image/png" in page


def test_a_multipole_has_its_derivative_in_place_of_a_dipoles_figures(sextupole, tmp_path):
    report = report_of(sextupole)
    data = report.data()
    (found,) = data["solutions"]
    factor = 2 / data["radius_m"] ** 2
    assert found["central_derivative_T_per_m2"] == pytest.approx(factor * found["central_T"])
    assert found["integrated_derivative_T_per_m_error"] == pytest.approx(
        factor * found["integrated_T_m_error"]
    )
    assert found["fringe_integral"] is found["good_field_half_width_m"] is None
    assert data["ends"]["coil_clearance_m"] == pytest.approx(0.6 * 0.03, rel=1e-4)
    assert listed_terms(report.text()) == ["b9", "b15"]
    report.write(tmp_path)
    assert (tmp_path / "ends.png").exists() and not (tmp_path / "across-gap.csv").exists()


def test_a_dipole_on_its_side_is_skew():
    corners = [(20, 0), (90, 0), (90, 100), (0, 100), (0, 70), (60, 70), (60, 40), (20, 40)]
    pole = Outline.of([(x / 1e3, y / 1e3) for x, y in corners])
    coil = Region("coil", Outline.box((0.03, 0.055), (0.045, 0.065)), ampere_turns=2000)
    domain = Domain.box((0, 0.09), (0, 0.1), left="flux-normal")
    case = Case("planar", domain, [Region("yoke", pole, "1010"), coil])
    report = report_of(solve_ends(case, Ends(0.1), tolerance=0.1))
    data, text = report.data(), report.text()
    (found,) = data["solutions"]
    assert data["main_is_skew"]
    assert found["integrated_skew_units"][0] == pytest.approx(1e4)
    assert abs(found["central_T"]) == pytest.approx(4e-7 * math.pi * 2000 / 0.02, rel=0.05)
    assert listed_terms(text) == [f"a{n}" for n in range(3, 16, 2)]
    assert "skew dipole" in text and "half-width along y" in text and "K0SL" in text


CLAMP = """
[[regions]]
name = "clamp"
material = "steel"
z = [{}, {}]
outline = [[0, 30], [185, 30], [185, 0], [300, 0], [300, 240], [0, 240]]
"""


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda text: text + CLAMP.format(230, 245), "", "runs through region 'clamp'"),
        (lambda text: text.replace("depth = 20", "depth = 250"), "", "longer than the magnet"),
        (lambda text: text.replace('"planar"', '"axisymmetric"'), "", "axisymmetric"),
        (
            lambda text: text.replace('"planar"', '"axisymmetric"').partition("[ends]")[0],
            "--length 1m",
            "axisymmetric",
        ),
        (lambda text: text.partition("[ends]")[0], "", "Add an [ends] table"),
        (str, "--length 30mm", "--length, chamfer: two chamfers 20 mm deep"),
        (lambda text: text + CLAMP.format(300, 315), "--length 1m", "'clamp' has a z of its own"),
        (str, "--radius 24mm", "Give a radius up to"),
        (str, "--scale 1 --field 1T", "Give one"),
        (str, "--scale 0,1", "zero current"),
        (str, "--tolerance 2", "such as 1e-3"),
    ],
)
def test_a_wrong_magnet_is_refused_by_its_files_name(poleshim, folder, change, options, said):
    Path("magnet.toml").write_text(change(Path("magnet.toml").read_text("utf-8")), "utf-8")
    outcome = poleshim("ends", "magnet.toml", "--out", "out", "--json", *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.splitlines()[-1].startswith("error: magnet.toml: ")
    assert said in outcome.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--plot a.jpg", "End it in .png"),
        ("--out out --plot mine.png", "--force"),
        ("--flatness 2", "not between 0 and 1"),
        ("--length 400", "unit"),
        ("--madx a.madx", "--element"),
        ("--madx a.madx --element 1st", "not the name of a MAD-X element"),
        ("--madx a.tfs --element MB", "--strength"),
    ],
)
def test_a_wrong_option_is_refused_before_the_solve(poleshim, folder, monkeypatch, options, said):
    monkeypatch.setattr(SOLVER, None)
    Path("mine.png").write_text("mine")
    outcome = poleshim("ends", "magnet.toml", *options.split())
    assert outcome.status == 2
    assert said in outcome.err
    assert {path.name for path in folder.iterdir()} == {"magnet.toml", "steel.csv", "mine.png"}
