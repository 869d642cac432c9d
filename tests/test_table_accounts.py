"""No part of a table, a workbook or a B(H) file is dropped without a word."""

import json
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pytest

from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.base.accounts import keeping_accounts, take_accounts
from poleshim.formats.base.tables.table import parse_table
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.inputs.points import read_points
from poleshim.materials import Steel
from poleshim.units import MU0

pytestmark = pytest.mark.filterwarnings("error::poleshim.errors.PoleshimWarning")

H = np.array([100, 200, 400, 800, 1600, 4000, 1e4, 2.5e4, 4.5e4, 1e5, 2e5, 4e5, 8e5])
B = np.array([0.3, 0.7, 1.1, 1.35, 1.5, 1.65, 1.8, 1.98, 2.0812, 2.15, 2.275, 2.525, 3.025])
POINTS = "x (mm),y (mm)\n1,2\n3,4\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def steel_text(header="H (A/m),B (T)", *others, h=H, b=B):
    rows = zip(h, b, *others, strict=True)
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def account_of(reader, file):
    with keeping_accounts():
        reader(file)
        (account,) = take_accounts()
    return str(account)


@pytest.mark.parametrize(
    "text",
    [
        "x (mm)\t\ty (mm)\tB (T)\n1\t2\t3\n4\t5\t6",
        "x (mm)\t\ty (mm)\t\t\tB (T)\t\n1\t2\t3\n4\t5\t6",
        "x (mm)\ty (mm)\tB (T)\n1\t\t2\t\t3\n4\t\t5\t\t6",
        "x (mm)\t\ty (mm)\tB (T)\n1\t\t2\t3\n4\t5\t\t\t6",
        "# x (mm)\t\ty (mm)\tB (T)\n1\t2\t3\n4\t5\t6",
        "x\t\ty\tB\n(mm)\t(mm)\t\t(T)\n1\t2\t3\n4\t5\t6",
        "x (mm),,y (mm),B (T)\n1,,2,3\n4,,5,6",
        "x(mm) y(mm) B(T) probe\n1 2 3 A\n4 5 6 A",
        "Point #,x (mm),y (mm),B (T)\n1,1,2,3\n2,4,5,6",
        "date;x (mm);y (mm);B (T)\n14.05.2021;1,0;2;3\n14.05.2021;4;5;6",
    ],
)
def test_headings_stay_above_their_columns(text):
    table = parse_table(text, "map")
    found = [(c.unit, *c.values) for c in map(table.find, "xyB")]
    assert found == [("mm", 1, 4), ("mm", 2, 5), ("T", 3, 6)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x (mm),,y (mm),z (mm)\n1,2,3\n", "header does not line up"),
        ("x (mm);;y (mm);z (mm)\n1;2;3;\n", "header does not line up"),
        ("\tz (mm)\tx (mm)\ty (mm)\n1\t2\t3\n", "header does not line up"),
        (POINTS + "x (cm),y (cm)\n5,6\n", "line 4.*second table"),
        (POINTS + "# x (cm),y (cm)\n5,6\n", "line 4.*second table"),
        ("x (mm),y (mm)\n#REF!,#REF!\n1,2\n3,4\n", "line 2"),
    ],
)
def test_shifted_headers_and_second_tables_are_refused(saved, text, said):
    with pytest.raises(InputError, match=said):
        read_points(saved(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x (mm),y (mm),z (mm)\n1,2,0\n3,4,5\n", "column 'z'"),
        ("x (mm),y (mm),dx (mm)\n1,2,0\n3,4,5\n", "column 'dx'"),
        ("x (mm),y (mm),\n1,2,7\n3,4,5\n", "column 3.*no heading"),
        ("x (mm),y (mm),z (mm)\n1,2\n3,4\n", "column 'z'.*shorter"),
        ("x (mm),y (mm),unit\n1,2,mm\n3,4,cm\n", "unit cm"),
        ("name,x (mm),y (mm)\nA,1,2\nB,3,4\nMean,2,3\n", "line 4.*summary"),
        ("a,b,c\n7,8,9\n" + POINTS + "# end", "line 2.*above the table"),
        (POINTS + "*5,6\n", "line 4.*comment"),
        (POINTS + "#DIV/0!,#DIV/0!\n", "line 4"),
        ("scale factor: 2\n" + POINTS, "line 1.*no factor"),
        ("x offset (mm) = -5\n" + POINTS, "line 1.*no offset"),
        ("# units: cm\n" + POINTS, "unit cm"),
        ("All lengths in inches\n" + POINTS, "unit inches"),
    ],
)
def test_what_may_matter_is_warned_of(saved, text, said):
    with pytest.warns(PoleshimWarning, match=said):
        assert read_points(saved(text)) == pytest.approx(np.array([[1, 2], [3, 4]]) / 1e3)


def test_the_account_names_all_that_a_file_holds(saved):
    above = "Survey 7\nscale: 1\noffset: 0\ngap (cm): 5\n"
    rows = "No,x (mm),y (mm),z (mm),B (T),name,remark\n1,1,2,0,1,A,\n2,3,4,0,1,B,\nSource: drawing"
    said = account_of(read_points, saved(above + rows))
    used, left_out = said.split("Left out")
    assert "2 rows; column 'x' in mm; column 'y' in mm" in used
    assert all(f"'{name}'" in left_out for name in ("No", "z", "B", "name", "remark"))
    assert "lines 1-4, 8" in left_out


def test_the_case_decides_which_coordinates_count(saved):
    polar = saved("r (m),theta (deg),z (m)\n2,90,0\n")
    assert read_points(polar, axisymmetric=False) == pytest.approx(np.array([[0, 2]]))
    assert read_points(polar, axisymmetric=True).tolist() == [[2, 0]]
    assert read_points(saved("x (m),y (m),z (m)\n2,0,3\n"), axisymmetric=True).tolist() == [[2, 3]]
    with pytest.raises(InputError, match="either y or z"):
        read_points(saved("x (m),y (m),z (m)\n2,1,3\n"), axisymmetric=True)


@pytest.fixture
def book(tmp_path):
    """A steel's sheet, and a function that saves it and gives its path."""
    workbook = openpyxl.Workbook()
    for row in [("H (A/m)", "B (T)"), *zip(H, B, strict=True)]:
        workbook.active.append(row)

    def save():
        workbook.save(tmp_path / "steel.xlsx")
        return tmp_path / "steel.xlsx"

    return workbook.active, save


@pytest.mark.parametrize(
    "cells", [["A14", "B14"], ["A2", "B2"], ["A7", "B7"], ["B7"], [f"B{n}" for n in range(2, 15)]]
)
def test_formulas_without_values_are_refused(book, cells):
    sheet, save = book
    for cell in cells:
        sheet[cell] = f"={sheet[cell].value}*1"
    with pytest.raises(InputError, match=f"row {cells[0][1:]}.*formulas"):
        load_steel(save())


@pytest.mark.parametrize("stored", ["3.025", "0"])
def test_a_formula_is_read_by_its_stored_value_but_not_by_a_placeholder(book, tmp_path, stored):
    sheet, save = book
    sheet["B14"] = "=3.025*1"
    with zipfile.ZipFile(save()) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode().replace("<v />", "<v/>").replace("<v></v>", "<v/>")
            new.writestr(name, text.replace("<v/>", f"<v>{stored}</v>"))
    if stored == "0":
        with pytest.raises(InputError, match="formulas"):
            load_steel(tmp_path / "new.xlsx")
    else:
        assert load_steel(tmp_path / "new.xlsx").b[-1] == 3.025


def test_faults_in_a_column_that_is_not_needed_do_no_harm(book):
    sheet, save = book
    sheet["C1"], sheet["C2"], sheet["C3"] = "mu_r", "#DIV/0!", "=B3/A3"
    sheet.parent.create_sheet("Notes")["A1"] = "Melt 17"
    said = account_of(load_steel, save())
    assert all(words in said for words in ("sheet 'Sheet'", "13 rows", "'mu_r'", "sheet 'Notes'"))


def test_dates_and_per_cents_are_not_taken_for_numbers(book):
    sheet, save = book
    sheet["B6"].number_format = "0.0%"
    with pytest.raises(InputError, match=r"row 6.*150 %"):
        load_steel(save())
    sheet["B5"] = date(2024, 5, 1)
    with pytest.raises(InputError, match=r"row 5.*is a date"):
        load_steel(save())


def test_hidden_rows_and_merged_cells_are_warned_of(book):
    sheet, save = book
    sheet.row_dimensions[4].hidden = True
    sheet.merge_cells("B6:C6")
    with pytest.warns(PoleshimWarning) as caught:
        assert load_steel(save()).b[1:] == pytest.approx(B)
    hidden, merged = (str(warning.message) for warning in caught)
    assert "hides row 4" in hidden and "cells in row 6" in merged


def test_saturated_rows_a_little_flatter_than_vacuum_are_followed(saved):
    file = saved(steel_text())
    steel = load_steel(file)
    assert steel.flux_density(H) == pytest.approx(B, rel=2e-3)
    assert steel.table_end == pytest.approx(B[-1], rel=2e-3)
    assert "slight fall of J = B − μ0 H in lines 11-14" in account_of(load_steel, file)


@pytest.mark.parametrize("seed", range(20))
def test_the_law_follows_every_row_that_it_does_not_list(seed):
    h = np.r_[H[:9], np.linspace(1e5, 2e6, 12)]
    noise = np.random.default_rng(seed).normal(0, 0.001 * (1 + seed % 5), 12)
    b = np.r_[B[:9], (2.03 + MU0 * h[9:]) * (1 + noise)]
    steel = Steel(b, h)
    missed = np.flatnonzero(np.abs(steel.flux_density(h) / b - 1) > 2e-3)
    assert tuple(missed) == steel.dropped_rows


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (steel_text("H (A/m),B (T),mu_r", 80 * B / (MU0 * H)), "'mu_r'.*does not agree"),
        (steel_text("H (A/m),B (T),B hot (T)", 0.99 * B), "'B hot'.*does not agree"),
        (steel_text("H (A/m),B (T),T (C)", range(20, 33)), "column 'T'"),
        (steel_text("H (A/m),B (T),status", ["ok"] * 12 + ["bad"]), "column 'status'"),
        ("stacking factor: 0.97\n" + steel_text(), "no factor"),
        (steel_text().replace("\n400.0", "\nNaN,NaN\n400.0"), "line 4.*no values"),
    ],
    ids=range(6),
)
def test_what_may_change_a_steel_is_warned_of(saved, text, said):
    with pytest.warns(PoleshimWarning, match=said):
        assert load_steel(saved(text)).b[1:] == pytest.approx(B)


def test_an_h_in_the_wrong_unit_is_suspected(saved):
    for factor, said in ((1e4 * MU0, "H may be in Oe"), (80, "far less magnetic")):
        with pytest.warns(PoleshimWarning) as caught:
            load_steel(saved(steel_text(h=factor * H[:7], b=B[:7])))
        assert said in str(caught[0].message)


def test_the_keys_of_a_json_file_are_accounted_for(saved):
    content = {"grade": "1010", "curve": {"H (A/m)": [*H], "B (T)": [*B]}}
    said = account_of(load_steel, saved(json.dumps(content), "s.json"))
    assert "the key 'curve'" in said and "the key 'grade'" in said
    with pytest.warns(PoleshimWarning, match="packing_factor"):
        load_steel(saved(json.dumps(content | {"packing_factor": 0.95}), "s.json"))
    with pytest.raises(InputError, match="comes 2 times"):
        load_steel(saved('{"B": [1, 2], "B": [1, 3], "H": [1, 2]}', "s.json"))


def test_a_workbook_has_rows_and_no_lines(book):
    sheet, save = book
    sheet.insert_rows(1)
    sheet["A1"] = "Melt 17"
    sheet.append(["H (A/m)", "B (T)"])
    said = account_of(load_steel, save())
    assert "row 16 (the header again)" in said and "the text in row 1 " in said
    assert "line" not in said.partition("steel.xlsx")[2]
