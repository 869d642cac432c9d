"""Tables and points as people save them."""

import codecs

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poleshim import limits
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.base.tables.headers import split_heading
from poleshim.formats.base.tables.table import parse_table, read_table
from poleshim.formats.base.text import decode
from poleshim.formats.inputs.points import read_points

pytestmark = pytest.mark.filterwarnings("error::poleshim.errors.PoleshimWarning")

CLEAN = "x (mm),y (mm)\n0,0\n12.5,-4\n1250.5,0.25\n"
POINTS = 1e-3 * np.array([[0, 0], [12.5, -4], [1250.5, 0.25]])


@pytest.fixture
def points(tmp_path):
    def read(content):
        (tmp_path / "p.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(tmp_path / "p.csv")

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        "x (µm),y (µm)\n0,0\n12500,-4000\n1250500,250".encode("cp1252"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", " \n,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " | ", "   ", ", ")),
        *(CLEAN.replace(",", mark).replace(".", ",") for mark in ";\t "),
        CLEAN.upper(),
        CLEAN + "\x1a",
        "sep=,\n" + CLEAN,
        "Probe positions, run 7\ngap: 50\n\n" + CLEAN,
        "# probe\n# " + CLEAN + "# end\n",
        "a title\n" * 3000 + CLEAN,
        CLEAN.replace("12.5,", "x (mm),y (mm)\n12.5,"),
        CLEAN.replace("-4", "−4  # typed"),
        CLEAN.replace("-4", "-4,a remark"),
        CLEAN.replace("(mm)", "（mm）").replace("12.5", "１２．５"),
        CLEAN.replace("1250.5", '"1,250.5"'),
        'x;y\n[mm];[mm]\n0;0\n"12,5";-4\n1.250,5;0,25\n',
        "x_mm;y_mm\n0;0\n12,5;-4\n1 250,5;0,25\n",
        "name,Z / cm,R / m,use\nA,0,0,yes\nB,-0.4,1.25D-2,no\nC,.025,1.2505,yes\n",
        ",x [mm],y [mm]\n0,0,0\n1,12.5,-4\n2,1250.5,0.25\n",
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_ordinary_forms_give_the_same_points(points, content):
    assert points(content) == pytest.approx(POINTS)


@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
@pytest.mark.parametrize("fault", ["NaN", "inf", "n/a", "#DIV/0!", "1O", "1e999", "1.2.3"])
@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_faulty_cell_is_named_in_any_row(points, mark, fault, row):
    rows = [["1", "2"], ["3", "4"], ["5", "6"]]
    rows[row][row % 2] = fault
    text = "\n".join(map(mark.join, [["x(mm)", "y(mm)"], *rows]))
    if (mark, fault) == (" ", "1O") and row != 1:  # it could be a title, or a closing remark
        with pytest.warns(PoleshimWarning, match=f"line {row + 2}"):
            points(text)
        return
    with pytest.raises(InputError, match=rf"p\.csv: line {row + 2}"):
        points(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (b"\x89PNG\0\0\x01\x02 and more", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"\xd0\xcf\x11\xe0", "old Excel"),
        (b"PK\x03\x04broken", "xlsx"),
        ("x (mm),y (mm)\n", "no rows"),
        ("0,0\n1,1\n", "no header"),
        ("x,y\n0,0\n", "column 'x'.*no unit"),
        ("x (T),y (mm)\n0,0\n", "not a unit of length"),
        ("x (mm),x (mm),y (mm)\n0,0,0\n", "two columns"),
        ("x (mm),y (mm)\n0,0\n1,1\n2,5,3\n", "line 4.*decimal commas"),
        ("x (mm),y (mm)\n1,5,2,5\n3,5,4,5\n", "decimal commas"),
        ("x (mm),y (mm)\n0,0\n1,1\n2\n", "line 4.*1 value"),
        ("x (mm);y (mm)\n0,5;1.5\n", "both decimal points"),
        ("x (mm)\ty (mm)\n1,500\t0\n", "may separate thousands"),
    ],
)
def test_refusals_name_their_cause(points, content, cause):
    with pytest.raises(InputError, match=cause):
        points(content)


def test_missing_files_and_folders(tmp_path):
    for path, cause in ((tmp_path / "none.csv", "no such file"), (tmp_path, "folder")):
        with pytest.raises(InputError, match=cause):
            read_table(path)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Only a cover"])
    sheet = book.create_sheet("Run 1")
    for row in (["Probe"], [], [None, "x\n(mm)", "y (mm)"], *([None, *p] for p in 1e3 * POINTS)):
        sheet.append(row)
    sheet["B5"] = "12,5"
    book.save(tmp_path / "p.xlsx")
    assert read_points(tmp_path / "p.xlsx") == pytest.approx(POINTS)
    book.create_sheet("Run 2").append([1, 2])
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(InputError, match="Run 1, Run 2"):
        read_table(tmp_path / "p.xlsx")
    assert read_table(tmp_path / "p.xlsx", "run 1").lines.tolist() == [4, 5, 6]


def test_notes_above_a_table():
    table = parse_table("gap[mm]:\t33\n# I = 2.5 A\nx[mm] B[T]\n-----\n1 2\n", "map")
    assert table.notes == {"gap[mm]": "33", "I": "2.5 A"}
    assert [(column.name, column.unit) for column in table.columns] == [("x", "mm"), ("B", "T")]


@pytest.mark.parametrize("form", ["{} ({})", "{}[{}]", "{}_{}", "{} / {}", "{}, {}", "{} in {}"])
def test_headings(form):
    assert split_heading(form.format("H", "A/m")) == ("H", "A/m")


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")]),
)
def test_numbers_come_back_exactly(rows, marks):
    separator, decimal = marks
    lines = [separator.join(f"{value:.17e}".replace(".", decimal) for value in row) for row in rows]
    table = parse_table("\n".join([f"a{separator}b", *lines]), "table")
    assert list(zip(*(column.values for column in table.columns), strict=True)) == rows


def test_limits_refuse_before_parsing(tmp_path, points):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="bytes are more than the limit"):
        read_table(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="rows are more than the limit"):
        parse_table("1,2\n" * (limits.TABLE_ROWS + 1000), "table")
    with pytest.raises(InputError, match="more than the limit of 1,000,000"):
        points("x (mm),y (mm)\n" + "1,2\n" * (limits.POINTS + 1000))


def test_one_line_in_a_code_page_leaves_the_others_as_they_are():
    assert decode("größe\n".encode() + "20 °C\n".encode("cp1252")) == "größe\n20 °C\n"


def test_another_code_page_is_warned_of():
    with pytest.warns(PoleshimWarning, match="garbled"):
        assert decode("кольцо,1\n".encode("cp1251")).endswith(",1\n")


def test_a_column_of_quantities_is_not_passed_over(points):
    with pytest.raises(InputError, match="column 1: its cells carry units"):
        points("x,z (mm),B (T)\n0 mm,0,1.1\n30 mm,5,1.2\n")
