import ezdxf
import numpy as np
import pytest

from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.points import read_points
from poleshim.quality.solving import solve

QUADRUPOLE = ("--order", 2, "--bore-radius", "30mm", "--radius", "20mm")


@pytest.fixture
def multipole(poleshim):
    return lambda *arguments: poleshim("multipole", *arguments)


def test_the_table_has_the_keys_that_scripts_use(multipole):
    found = multipole("table", "--order", 2, "--json").json
    assert found["n"] == list(range(1, 17))
    third = [found[key][2] for key in ("j", "b", "a", "rho")]
    assert third == pytest.approx([0.15666, -0.28824, 0.28824, 0.65962], abs=5e-6)
    assert found["plain"]["rho"][2] == pytest.approx(0.65962 * 2 / 3, abs=5e-6)
    assert len(multipole("table", "--order", 50, "--json").json["rho"]) == 200
    assert "0.659622" in multipole("table", "--order", 2).out


def test_face_writes_its_table_and_graph(multipole, tmp_path):
    files = ("--out", tmp_path / "p.csv", "--plot", tmp_path / "p.png")
    found = multipole("face", "--order", 2, "--at", "0,30deg", *files, "--json").json
    assert found["p_per_deg"][0] == pytest.approx([0.135290, -0.0517401], abs=5e-7)
    assert "-0.0517401" in (tmp_path / "p.csv").read_text()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_align_undoes_what_errors_wrote(multipole, tmp_path):
    file = tmp_path / "terms.csv"
    assert multipole("errors", *QUADRUPOLE, "--move", "upper:dx=40um", "--out", file).status == 0
    found = multipole(
        "align", *QUADRUPOLE, "--measured", file, "--free", "halves:dx", "--json"
    ).json
    assert [move["move_m"] for move in found["moves"]] == pytest.approx([-4e-5, 0], abs=1e-10)
    assert "cannot determine 1 of the 8" in multipole("align", *QUADRUPOLE, "--measured", file).out


def test_spread_returns_the_budgets_limit(multipole):
    asked = ("--limits", "b3=2", "--free", "poles:radial")
    size = multipole("budget", *QUADRUPOLE, *asked, "--json").json["tolerances"][0]["tolerance_m"]
    given = ("--tolerance", f"poles:radial={size}m")
    found = multipole("spread", *QUADRUPOLE, *given, "--json").json
    assert found["normal_bound_units"][2] == pytest.approx(2, abs=0.02)
    assert "95 %" in multipole("spread", *QUADRUPOLE, *given).out
    assert " um" in multipole("budget", *QUADRUPOLE, *asked).out


def test_a_trim_does_by_fem_what_it_says(multipole, tmp_path):
    pole = (*QUADRUPOLE, "--pole-half-width", "30mm")
    assert multipole("trim", *pole, "--measured", "b6=3,b10=-0.5", "--out", tmp_path).status == 0
    theory = multipole("change", *QUADRUPOLE, "--polygon", tmp_path / "change.csv", "--json").json
    assert theory["normal_units"][1:3] == pytest.approx([-3, 0.5], abs=1e-3)
    before = multipole("solve", *pole, "--json").json["normal_units"]
    after = multipole("solve", "--case", tmp_path / "magnet.toml", "--json").json["normal_units"]
    assert np.subtract(after, before)[1:3] == pytest.approx([-3, 0.5], rel=0.02)


def test_the_exported_quadrupole_meets_its_harmonics(multipole, tmp_path):
    asked = ("--tip-field", "0.8T", "--steel", "1010", "--out", tmp_path)
    found = multipole("shim", *QUADRUPOLE, *asked, "--json").json
    points, case = read_points(tmp_path / "points.csv"), read_case(tmp_path / "case.toml")
    b, z = solve(case, points, tolerance=1e-3).samples.b, points @ [1, 1j] / 0.02
    main, b6, b10 = ((b @ [1j, 1] / z ** (n - 1)).mean().real for n in (2, 6, 10))
    assert case.domain.is_box and 1.5 * main == pytest.approx(0.8, rel=1e-3)
    assert max(abs(b6), abs(b10)) < 0.5e-4 * main
    assert abs(found["given"]["normal_units"][0][0]) > 5
    assert found["current_density_A_per_m2"] < 6e6
    lines = ezdxf.readfile(tmp_path / "profile.dxf").modelspace().query("LINE")
    assert min(line.dxf.start.y for line in lines) == pytest.approx(30)


def test_the_example_is_a_quadrupole_of_0_8_tesla(multipole, cases):
    found = multipole("solve", "--case", cases.parent / "templates" / "multipole.toml", "--json")
    assert found.json["tip_field_T"] == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("table", "--order"),
        ("table --order 0", "half the number of poles"),
        ("table --order 2 --count -1", "last term"),
        ("face --order 2 --at 95deg", "90°"),
        ("errors --order 2 --move 1:dx=1um", "--bore-radius"),
        ("errors Q", "--move"),
        ("errors Q --move 1:radial=5", "no unit"),
        ("errors Q --move 1:radail=5um", "'radial'"),
        ("errors Q --move 5:radial=5um", "no pole 5"),
        ("errors Q --move radial=5um", "names no poles"),
        ("errors Q --move 1:excitation=5", "share"),
        ("errors Q --radius 40mm --move 1:dx=1um", "reference radius"),
        ("errors Q --move 1:dx=1um --madx q.madx", "--element"),
        ("errors Q --move 1:dx=1um --madx q.tfs --element q", "--strength"),
        ("spread Q --tolerance poles:radial=-1um", "negative"),
        ("spread Q --tolerance poles:dx=1um,dx=2um", "twice"),
        ("spread Q --tolerance poles:dx=1um --confidence 95", "0.95"),
        ("spread Q --order 3 --tolerance quadrants:dx=1um", "cut through"),
        ("budget Q --limits b3=0", "not positive"),
        ("budget Q --limits b3=1 --free magnet:dx", "none of these"),
        ("align Q --measured b0=1", "Count from n = 1"),
        ("align Q --measured b6=1", "trim"),
        ("align Q --measured missing.csv", "missing.csv"),
        ("change Q --polygon 10mm=0", "two or more"),
        ("trim Q --measured b6=1", "--pole-half-width"),
        ("trim Q --pole-half-width 20mm --measured b3=1", "move the poles"),
        ("trim Q --pole-half-width 20mm --measured b6=1 --from 25mm", "no part"),
        ("trim Q --pole-half-width 20mm --measured b6=1 --bounds 1mm,2mm", "holds 0"),
        ("solve Q --radius 29.5mm", "too near"),
        ("solve Q --tip-field 80T", "between"),
        ("shim Q --out x", "--tip-field"),
        ("shim Q --tip-field 0.5T --cancel 8 --out x", "b8"),
    ],
)
def test_bad_input_is_named(multipole, tmp_path, monkeypatch, line, said):
    monkeypatch.chdir(tmp_path)
    words = [part for word in line.split() for part in (QUADRUPOLE if word == "Q" else [word])]
    outcome = multipole(*words)
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert said in outcome.err
