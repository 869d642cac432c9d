"""Files of harmonics in other frames than the one that is asked for."""

import json

import openpyxl
import pytest

from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.harmonics import read_harmonics

pytestmark = pytest.mark.filterwarnings("error::poleshim.errors.PoleshimWarning")

TABLE = "n,b (units),a (units)\n1,4,\n3,1.5,-0.5\n6,2,\n"
AS_GIVEN = {"b1": 4, "b3": 1.5, "a3": -0.5, "b6": 2}
FROM_10_MM = {"b1": 2, "b3": 3, "a3": -1, "b6": 32}


def terms_in(file):
    return read_harmonics(file, 2, 0.02, 0.03).terms


@pytest.fixture
def read(tmp_path):
    def terms(text, name="terms.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return {term.name: term.value for term in terms_in(tmp_path / name)}

    return terms


@pytest.mark.parametrize(
    "line",
    [
        "# Harmonics at reference radius r = 10 mm",
        "# reference radius: 1 cm",
        "Rref (mm): 10",
        "R_ref [m] = 0.01",
        "r_ref_mm=10",
        "Rref=10mm",
        "Rref10mm",
        "R_{ref} = 10 mm",
        "# normalised to 10 mm",
        "# R0 = 10 mm (reference radius)",
        "# bore radius 30 mm reference radius 10 mm",
        "Ref. radius,10,mm",
        "Reference radius (mm),10,",
        "reference radius in mm: 10",
        "# Referenzradius: 10,0 mm",
        "# rayon de référence : 10 mm",
        "# normalisation radius 1e-2 m",
        "# reference radius r0 = 10 mm",
        "# reference diameter: 20 mm",
        "# reference radius = 0.3937008 in",
        "# the reference radius is 10 mm in this table",
        "# R = 10 mm",
        "# QF-12 at 120 A, r=10mm, z = 25 mm",
        "Multipoles @ 10 mm",
        "Quadrupole Q1 (bore radius 30 mm), harmonics at 10 mm",
        "# harmonics on a 10 mm radius",
        "# 10 mm reference radius; 30 mm bore radius",
        "# bore radius: 30 mm\n# coil radius: 25 mm\n# Rref: 10 mm",
        "# in units of 1e-4 at R=10 mm",
    ],
)
def test_a_radius_in_any_line_is_scaled_from(read, line):
    assert read(f"{line}\n{TABLE}") == pytest.approx(FROM_10_MM, rel=1e-6)
    if line.startswith("#"):
        assert read(f"{TABLE}{line}\n") == pytest.approx(FROM_10_MM, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "n,b (units),a (units),R (mm)\n1,4,,10\n3,1.5,-0.5,10\n6,2,,10",
        "n,b (units),a (units),r_ref_cm\n1,4,,1\n3,1.5,-0.5,\n6,2,,",
        "n,b (T),a (T),radius (m)\n1,4e-4,,.01\n2,1,,.01\n3,1.5e-4,-5e-5,.01\n6,2e-4,,.01",
        TABLE.replace("(units)", "(units @ 10 mm)"),
        TABLE.replace("(units)", "at r=10mm (units)"),
        TABLE.replace("(units)", "(units) at 10 mm"),
        TABLE.replace("a (units)", "a (units)  # at 10 mm"),
        TABLE.replace("a (units)", "a (units),Rref = 10 mm"),
        "n,b (units),a (units),remark\n1,4,,run 7\n3,1.5,-0.5,at r = 10 mm\n6,2,,",
        TABLE + "Reference radius: 10 mm\n",
        "Rref (mm),10,\nn,b,a\n1,4,\n2,10000,\n3,1.5,-0.5\n6,2,",
        json.dumps(
            {"Rref": "10 mm", "n": [1, 3, 6], "b_units": [4, 1.5, 2], "a_units": [None, -0.5, None]}
        ),
    ],
)
def test_a_radius_in_a_column_a_heading_or_a_key_is_scaled_from(read, text):
    assert read(text) == pytest.approx(FROM_10_MM)


@pytest.mark.parametrize(
    "beside",
    [
        {"meta": {"magnet": "QF-12", "reference_radius_mm": 10, "length_mm": 250}},
        {"bench": {"analysis": {"Rref": "1 cm"}}},
        {"reference": {"radius": {"value": 10, "unit": "mm"}}},
        {"settings": [{"name": "Rref", "value": 0.01, "unit": "m"}, {"name": "run", "value": 3}]},
    ],
)
def test_a_radius_anywhere_in_a_json_file_is_scaled_from(read, beside):
    terms = {"n": [1, 3, 6], "b_units": [4, 1.5, 2], "a_units": [None, -0.5, None]}
    assert read(json.dumps({"terms": terms} | beside)) == pytest.approx(FROM_10_MM)


@pytest.mark.parametrize(
    "cells", [["Reference radius", 10, "mm"], ["Rref (m)", 0.01], ["All terms are at r = 10 mm"]]
)
def test_a_radius_on_a_cover_sheet_is_scaled_from(tmp_path, cells):
    book = openpyxl.Workbook()
    for row in (["Magnet", "QF-12"], cells):
        book.active.append(row)
    sheet = book.create_sheet("terms")
    for line in TABLE.splitlines():
        sheet.append(line.split(","))
    book.save(tmp_path / "terms.xlsx")
    found = {term.name: term.value for term in terms_in(tmp_path / "terms.xlsx")}
    assert found == pytest.approx(FROM_10_MM)


@pytest.mark.parametrize(
    "line",
    [
        "# Quadrupole QF-12, run 3 at 120 A and 20 C, 2021-05-14",
        "# bore radius: 30 mm\n# magnetic length: 250 mm\n# z = 12 mm",
        "# harmonics at the reference radius",
        "# coil radius: 20 mm",
        "# radius: 30 mm (bore)",
        "# winding: R = 0.35 Ohm",
        "# main harmonic: 2\n# magnet type: quadrupole",
        "# By + i Bx = Σ (B_n + i A_n)(z/R)^(n−1), n = 1 the dipole",
        "# all terms in units of 1e-4",
        "# operator: R. Smith, room 12",
    ],
)
def test_other_lines_raise_no_alarm(read, line):
    assert read(f"{line}\n{TABLE}") == pytest.approx(AS_GIVEN)


@pytest.mark.parametrize(
    "text",
    [
        "n,b_n (units),a_n skew (units)\n1,4,\n3,1.5,-0.5\n6,2,",
        "Order,Normal term (units),SkewAn (units)\n1,4,\n3,1.5,-0.5\n6,2,",
        "n,b,a\n-,units,units\n1,4,\n3,1.5,-0.5\n6,2,",
        "# values in units of 1e-4\nn,b,a\n1,4,\n3,1.5,-0.5\n6,2,",
        "n,Bn (T m),An (G cm)\n1,4e-4,\n2,1,\n3,1.5e-4,-50\n6,2e-4,",
        "n,b (units),a (units)\n0,4,\n1,10000,\n2,1.5,-0.5\n5,2,",
        "# n = 0 is the dipole\nn,b (units),a (units)\n0,4,\n2,1.5,-0.5\n5,2,",
        "# US convention\n# main order: 1\nn,b (units),a (units)\n0,4,\n2,1.5,-0.5\n5,2,",
        "n,name,b (units),a (units)\n0,dipole,4,\n2,sextupole,1.5,-0.5\n5,12-pole,2,",
    ],
)
def test_other_headings_units_and_countings(read, text):
    assert read(text) == pytest.approx(AS_GIVEN)


POLAR = "n,Bn (units),phase (deg)\n2,10000,0\n3,2,60\n6,4,180\n"


def test_phases_give_the_normal_terms_and_only_a_stated_sense_gives_the_skew_ones(read):
    known = {"a2": 0, "b3": 1, "b6": -4, "a6": 0}
    with pytest.warns(PoleshimWarning, match="left out a3.*sense of the phase"):
        assert read(POLAR) == pytest.approx(known)
    for formula, sign in (("exp(i phase)", 1), ("exp(-iφ)", -1)):
        found = read(f"# C {formula}\n{POLAR.replace('Bn', 'amplitude')}")
        assert found == pytest.approx(known | {"a3": sign * 3**0.5})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# Rref = 17\n" + TABLE, "line 1.*no length with a unit"),
        ("# r = 17\n" + TABLE, "no length with a unit"),
        ("# reference radius: 2/3 of the bore\n" + TABLE, "no length with a unit"),
        ("# Rref: 17 m\n" + TABLE, "does not suit"),
        ("# Rref: 17 mm\n# Rref: 10 mm\n" + TABLE, "two reference radii"),
        ("# coil radius: 17 mm\n" + TABLE, "may or may not"),
        ("# corner radius: 5 mm\n" + TABLE, "may or may not"),
        ("# probe at 10 mm\n" + TABLE, "may or may not"),
        ("# r0 = 17 mm\n" + TABLE, "may or may not"),
        ("n,b (units),R\n3,1,17\n", "column 'R'.*no unit"),
        ("n,b (units),R (mm)\n3,1,17\n4,1,10\n", "two reference radii"),
        ("# main harmonic: 3\n" + TABLE, "sextupole, but the magnet is a quadrupole"),
        ("Magnet type: Dipole\n" + TABLE, "dipole, but"),
        ("# Bx + i By = Σ (b_n + i a_n) z^(n-1)\n" + TABLE, "its series"),
        ("n,normal (T),series\n2,1,Bz = Σ B_n P_(n−1)(cos θ)\n", "round magnet"),
        ("n,type,b (units)\n3,normal,1\n4,skew,1\n", "marks rows as skew"),
        ("n,b (units)\n2,1\n3,0.0002\n", "main term is 1"),
        ("n,amplitude (units)\n3,1\n", "no phase"),
        (POLAR.replace("2,10000,0\n", ""), "zero of its phases"),
        (POLAR.replace("10000,0", "10000,90"), "zero of its phases"),
        (POLAR.replace("180", "30"), "360°/n"),
        (POLAR.replace("(deg)", ""), "no unit"),
        (POLAR.replace("3,2,", "3,-2,"), "negative amplitude"),
    ],
)
def test_what_is_ambiguous_or_for_another_magnet_is_refused(read, text, said):
    with pytest.raises(InputError, match=said) as caught:
        read(text)
    assert "terms.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("n,b (units),roll (units)\n3,1.5,2\n", "column 'roll'"),
        ("n,b (units),R (mm)\n3,1.5,\n", "column 'R'.*empty"),
        ("Rr = 12 mm\nn,b (units)\n3,1.5\n", "12 mm in line 1"),
        ("n,b (units),R (mm)\n3,1.5,NaN\n", "column 'R'.*empty"),
        ("Harmonics, 12 mm\nn,b (units)\n3,1.5\n", "12 mm in line 1"),
        ("Sextupole SF-1\nn,b (units)\n3,1.5\n", "Sextupole"),
        ("# in units of 1e-3\nn,b (units)\n3,1.5\n", "no factor"),
    ],
)
def test_what_may_matter_is_warned_of(read, text, said):
    with pytest.warns(PoleshimWarning, match=said):
        assert read(text) == {"b3": 1.5}


def test_errors_are_scaled_with_their_terms(tmp_path):
    (tmp_path / "t.csv").write_text("# Rref: 10 mm\nn,b (units),b std (units)\n4,1,0.1\n")
    (b4,) = terms_in(tmp_path / "t.csv")
    assert (b4.value, b4.error) == pytest.approx((4, 0.4))


def test_assembly_errors_written_at_one_radius_are_read_at_another(poleshim, read, tmp_path):
    errors = ["multipole", "errors", "--order", 2, "--bore-radius", "30mm", "--json"]
    errors += ["--move", "1:radial=50um", "--count", 5]
    right = poleshim(*errors, "--radius", "20mm").json
    written = poleshim(*errors, "--radius", "10mm", "--out", tmp_path / "e.csv").json
    for text in ((tmp_path / "e.csv").read_text(), json.dumps(written)):
        found = read(text)
        for letter, key in (("b", "normal_units"), ("a", "skew_units")):
            assert [found[f"{letter}{n}"] for n in right["n"]] == pytest.approx(
                right[key], abs=1e-4
            )


def test_a_solution_is_read_at_another_radius(poleshim, tmp_path):
    (tmp_path / "q.toml").write_text(
        'template = "multipole"\nlength_unit = "mm"\n[parameters]\norder = 2\nbore_radius = 30\n'
        'pole_half_width = 18\nampere_turns = 2000\nmaterial = "ideal"\n'
    )
    solve = ["solve", tmp_path / "q.toml", "--radius", "16mm", "--out", tmp_path / "out", "--json"]
    normal = poleshim(*solve).json["solutions"][0]["harmonics"]["normal_T"]
    for name in ("harmonics.csv", "solution.json"):
        (b6,) = (term for term in terms_in(tmp_path / "out" / name) if term.name == "b6")
        assert b6.value == pytest.approx(1e4 * normal[5] / normal[1] * (20 / 16) ** 4, rel=2e-3)


def test_harmonics_are_read_without_a_bore(tmp_path):
    (tmp_path / "t.csv").write_text(f"# Rref = 40 mm\n{TABLE}")
    found = read_harmonics(tmp_path / "t.csv", 2, 0.02)
    assert (found.radius, found.main, found.bore_radius) == (0.02, 2, None)
    assert {term.name: term.value for term in found.at(0.04).terms} == pytest.approx(AS_GIVEN)
    assert read_harmonics(tmp_path / "t.csv", 2, 0.02, 0.05).bore_radius == 0.05
    with pytest.raises(InputError, match="40 mm does not suit the radius asked for"):
        read_harmonics(tmp_path / "t.csv", 2, 20)


@pytest.mark.parametrize(
    ("frame", "place"),
    [
        ((0, 0.02), "order"),
        ((2.5, 0.02), "order"),
        ((2, "20mm"), "radius"),
        ((2, -0.02), "radius"),
        ((2, 0.02, 0.0), "bore_radius"),
        ((2, 0.02, 30), "bore_radius"),
    ],
)
def test_a_wrong_frame_is_refused_before_the_file_is_read(frame, place):
    with pytest.raises(InputError, match=f"^{place}: "):
        read_harmonics("missing.csv", *frame)


def test_a_radius_of_zero_is_refused(read):
    with pytest.raises(InputError, match="0 mm"):
        read(f"# Rref = 0 mm\n# reference radius: 10 mm\n{TABLE}")
