import math
import re

import numpy as np
import pytest

from poleshim import Harmonics, read_case_file, readings_of, solve, write_madx
from poleshim.errors import InputError
from poleshim.estimates import Estimate
from poleshim.formats.inputs.harmonic_tables import parse_terms, read_change
from poleshim.formats.inputs.harmonics import read_harmonics
from poleshim.formats.outputs.madx import efcomp_text, error_table_text
from poleshim.formats.outputs.multipoles import magnet_files
from poleshim.materials import IDEAL_IRON, Steel
from poleshim.multipoles.bore import Bore
from poleshim.templates.multipole import Multipole
from poleshim.templates.multipole_face import IdealFace


def read_terms(file):
    return read_harmonics(file, 2, 0.02, 0.03).terms


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "terms.csv").write_text(text, encoding="utf-8")
        return tmp_path / "terms.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "n,b (units),a (units)\n3,1.5,-0.5\n4,0.25,\n",
        "n,b_n,a_n\n2,10000,\n3,1.5,-0.5\n4,0.25,\n",
        "n,bn,an\n2,1,\n3,1.5e-4,-0.5e-4\n4,0.25e-4,\n",
        "order;normal [1e-4];skew [1e-4]\n2;-10000;\n3;-1,5;0,5\n4;-0,25;\n",
        "n,B_n (mT),A_n (G)\n2,-500,\n3,-0.075,0.25\n4,-0.0125,\n",
        "# reference radius: 2 cm\nn,b_units,a_units\n4,0.25,\n3,1.5,-0.5\n",
    ],
)
def test_tables_of_harmonics_are_read_alike(written, text):
    found = {term.name: term.value for term in read_terms(written(text))}
    assert found == pytest.approx({"b3": 1.5, "a3": -0.5, "b4": 0.25})


def test_errors_follow_their_terms(written):
    file = written("n,b (T),b error (mT),a (T)\n2,-0.5,0,0\n3,1e-4,0.01,2e-4\n")
    b3, a3 = read_terms(file)[1:]
    assert (b3.value, b3.error, a3.value, a3.error) == pytest.approx((-2, 0.2, -4, None))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("n,b,a\n3,1.5,0.5\n4,1,1\n", "no unit"),
        ("n,b (units),a (units)\n0,1,1\n1,2,0\n", "Count from n = 1"),
        ("n,b (units),a (units)\n1,10000,0\n2,1,1\n", "b1, not b2"),
        ("n,b (units),a (units)\n2,3,10000\n3,1,1\n", "a2, not b2"),
        ("n,b (T),a (T)\n3,1e-4,0\n4,0,1e-5\n", "Include the main term"),
        ("n,b (units),a (units)\n3,1,1\n3,2,2\n", "twice"),
        ("n,b (units),a (units)\n3.5,1,1\n", "line 2"),
        ("n,b (mm),a (mm)\n3,1,1\n", "no unit of a harmonic"),
        ("n,b (units),a (T)\n3,1,1\n", "unlike"),
        ("x,b (units),a (units)\n3,1,1\n", "no column n"),
    ],
)
def test_doubtful_tables_are_refused(written, text, said):
    with pytest.raises(InputError, match=said) as caught:
        read_terms(written(text))
    assert "terms.csv" in str(caught.value)


def test_terms_on_the_command_line():
    found = {term.name: term.value for term in parse_terms("B3=1.5, a4-5=-2,6=1e-1")}
    assert found == {"b3": 1.5, "a4": -2, "a5": -2, "b6": 0.1, "a6": 0.1}


def test_a_change_is_read_by_distance_or_angle_in_either_direction(written):
    face = IdealFace(1, 0.03)
    for text in ("y (mm),thickness (um)\n30,5\n0,0\n", "alpha (deg),h (mm)\n0,0\n45,0.005\n"):
        found = read_change(written(text), face)
        assert np.r_[found.angles, found.thickness] == pytest.approx([0, math.pi / 4, 0, 5e-6])


def sextupole_errors():
    normal, skew = (Estimate(np.array(v), np.zeros(2)) for v in ([2.0, -3.0], [0.5, 1.0]))
    return Bore(3, 0.03, 0.02).harmonics(np.array([1, 5]), normal, skew)


def test_efcomp_counts_from_zero():
    text = efcomp_text(sextupole_errors(), "SF.1")
    assert "class=SF.1;" in text and "order=2, radius=0.02," in text
    assert "dknr={0.0002, 0, 0, 0, -0.0003}" in text and "dksr={5e-05, 0, 0, 0, 0.0001}" in text


def test_the_error_table_gives_the_same_kick():
    lines = error_table_text(sextupole_errors(), "sf", -4.0).splitlines()
    names, cells = lines[-3].split()[2:], lines[-1].split()[1:]
    z, kick = 0.011 + 0.007j, 0
    for name, cell in zip(names, cells, strict=True):
        m, skew = re.fullmatch(r"K(\d+)(S?)L", name).groups()
        kick += float(cell) * (1j if skew else 1) * z ** int(m) / math.factorial(int(m))
    main = -4.0 * 0.02**2 / 2
    assert kick == pytest.approx(main * 1e-4 * (2 + 0.5j + (-3 + 1j) * (z / 0.02) ** 4))


@pytest.mark.parametrize("name", ["q; stop", "", "1q", 'q"', "q\n"])
def test_an_elements_name_cannot_become_a_command(name):
    with pytest.raises(InputError):
        efcomp_text(sextupole_errors(), name)


@pytest.mark.parametrize(
    "material",
    [IDEAL_IRON, Steel([0, 1, 1.5, 2, 2.3, 2.43], [0, 200, 1500, 4e4, 2e5, 3e5], name="own")],
)
def test_a_magnet_is_read_as_it_was_written(tmp_path, material):
    change = ((0.002, 0.0), (0.004, 1e-4))
    magnet = Multipole(
        order=3, bore_radius=0.02, material=material, side_angle=0.1, face_change=change
    )
    for name, text in magnet_files(magnet).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    again = read_case_file(tmp_path / "magnet.toml").template
    assert again.material.field_strength(1.7) == pytest.approx(material.field_strength(1.7))
    assert again.case().layout.vertices == pytest.approx(magnet.case().layout.vertices, abs=1e-11)
    assert again.side_angle == pytest.approx(0.1)
    assert (again.order, again.bore_radius, again.face_change) == (3, 0.02, change)


def test_a_solved_fields_harmonics_go_to_madx_without_their_main_term(tmp_path):
    magnet = Multipole(order=2, bore_radius=0.03, material=IDEAL_IRON, extent="quadrant")
    series = readings_of(solve(magnet.case(), [(0.02, 0)], tolerance=1e-3)).harmonics
    write_madx(series, tmp_path / "q.madx", "QF")
    normal = re.search(r"dknr={(.*?)}", (tmp_path / "q.madx").read_text())[1].split(",")
    assert abs(float(normal[1])) < 1e-12
    assert float(normal[5]) == pytest.approx(1e-4 * series.normal_units.value[5])
    with pytest.raises(InputError, match="normal planar magnet"):
        write_madx(Harmonics.of({"a2": 1e4, "b6": 1}, 0.02, 2), tmp_path / "skew.madx", "QS")
