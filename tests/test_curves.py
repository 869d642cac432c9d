"""B(H) files and `poleshim steel`."""

import json
import warnings

import numpy as np
import openpyxl
import pytest

from femm_models import STEEL_ROWS, Model
from poleshim import limits
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.curves import load_steel
from poleshim.materials import STEEL_NAMES, bundled_steel
from poleshim.units import MU0

pytestmark = pytest.mark.filterwarnings("error::poleshim.errors.PoleshimWarning")

B, H = np.array(STEEL_ROWS[1:], float).T
J, MU_R, OE = B - MU0 * H, B / (MU0 * H), 1e4 * MU0 * H


def table(header, *columns):
    rows = (",".join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]).strip()


@pytest.fixture
def load(tmp_path):
    def written(text, suffix="", name="steel.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_steel(name + suffix, tmp_path)

    return written


def assert_is_ours(steel):
    assert steel.field_strength(B) == pytest.approx(H, rel=1e-7)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("B (T),H (A/m)", (B, H)),
        ("h [a/m],b [t]", (np.r_[0, H][::-1], np.r_[0, B][::-1])),
        ("H (Oe),B (kG)", (OE, 10 * B)),
        ("H / kA/m,B / mT", (H / 1e3, 1e3 * B)),
        ("Magnetizing force (Oersteds),Induction (Gauss)", (OE, 1e4 * B)),
        ("Feldstärke H [A/cm],Polarisation J [T]", (H / 100, J)),
        ("H (A·m⁻¹),μ₀M (T)", (H, J)),
        ("H (Amp-turns/meter),M (kA/m)", (H, J / MU0 / 1e3)),
        ("µ0·H (T),B (T)", (MU0 * H, B)),
        ("B (G),H (G)", (1e4 * B, OE)),
        ("B (T),μr", (B, MU_R)),
        ("Relative permeability [-],H (A/m)", (MU_R, H)),
        ("A/m,Tesla", (H, B)),
        ("No,mu_r,J (T),Core loss (W/kg),B (T),H (A/m)", (range(6), MU_R, J, B, B, H)),
        ("B (T),H (A/m),H (Oe)", (B, H, OE)),
        ("B (T),H (A/m)", (np.r_[-B[::-1], 0, B], np.r_[-H[::-1], 0, H])),
        ("B (T),H (A/m)", (np.repeat(B, 2), np.repeat(H, 2))),
    ],
)
def test_headed_tables(load, header, columns):
    assert_is_ours(load(table(header, *columns)))


@pytest.mark.parametrize(
    ("header", "columns", "said"),
    [
        ("", (B, H), r"B \(T\), H \(A/m\)"),
        ("", (H[::-1], 1e4 * B[::-1]), r"H \(A/m\), B \(G\)"),
        ("", (MU0 * H, B), r"mu0\*H \(T\), B \(T\)"),
        ("", (B, MU_R), r"B \(T\), mu_r"),
        ("# B-H curve", (H, B), r"H \(A/m\), B \(T\)"),
        ("H,B", (H, B), r"H \(A/m\), B \(T\)"),
    ],
)
def test_the_only_possible_reading_is_taken_and_said(load, header, columns, said):
    with pytest.warns(PoleshimWarning, match=said):
        assert_is_ours(load(table(header, *columns)))


def test_an_ambiguous_table_asks_for_its_units(load):
    with pytest.raises(InputError, match=r"could be.*\(Oe\).*units"):
        load(table("", B, OE))
    assert_is_ours(load(table("", B, OE), ":T,Oe"))
    assert_is_ours(load(table("", J, B, OE), ":J (T), -, H (Oe)"))


@pytest.mark.parametrize("name", STEEL_NAMES)
def test_a_guess_is_never_wrong(load, name):
    """In any usual units, and wherever the table ends, it is read right or refused."""
    taken = 0
    for end in (1e3, 2e4, 3e5):
        h = np.geomspace(30, end, 12)
        b = bundled_steel(name).flux_density(h)
        for per_tesla, per_si in np.ndindex(4, 5):
            columns = b * (1, 10, 1e3, 1e4)[per_tesla], h * (1, 1e-3, 1e-2, 1e4 * MU0, MU0)[per_si]
            with warnings.catch_warnings(action="ignore"):
                try:
                    steel = load(table("", *columns))
                except InputError:
                    continue
            assert steel.h[1:] == pytest.approx(h)
            assert steel.b[1:] == pytest.approx(b)
            taken += 1
    assert taken >= 8


@pytest.mark.parametrize("header", ["B (T),H (A/m)", "# no header"])
def test_the_row_that_is_not_monotone_is_named(load, header):
    named = r"steel\.csv: line 5: the curve is not monotone"
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=named):
        load(table(header, [0.6, 1.2, 1.6, 1.55, 2.2, 2.46], H))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("B (T),H (A/m)", H, B), "order and units"),
        (table("B (T),H (A/m)", 10 * B, H), "no alloy"),
        (table("B (T),H x 1000 (A/m)", B, H / 1e3), "multiplier"),
        (table("B (T),H (mm)", B, H), "'mm' is not a unit"),
        (table("B (T),H (A/m)", B, H - 300), "line 2.*hysteresis"),
        (table("H (A/m),B (T),B (T)", H, B, 0.9 * B), "several curves"),
        (table("x (mm),y (mm)", B, H), "not among its columns"),
        ("B (T),H (A/m)\n0,0\n1,300", "fewer than two"),
        ("B (T),H (A/m)\n" + "1,2\n" * (limits.CURVE_ROWS + 1), "limit"),
        ('{"B (T)": [1, 1.5, 2], "H (A/m)": [300, 1500]}', "point 3.*missing"),
        ('{"B": [1, 2],}', "line 1.*JSON"),
    ],
    ids=range(11),
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_short_table_is_continued_and_said_to_be(load):
    with pytest.warns(PoleshimWarning, match=r"ends before saturation, at 1\.6 T.*continued"):
        steel = load(table("B (T),H (A/m)", B[:3], H[:3]))
    assert 1.6 < steel.saturation < 2.45


@pytest.mark.parametrize("last", [2.5, 2.46])
def test_a_tail_flatter_than_vacuum_is_left_out(load, last):
    with pytest.warns(PoleshimWarning, match="left out line 8.*flatter than vacuum"):
        steel = load(table("B (T),H (A/m)", [*B, last], [*H, 1e6]))
    assert_is_ours(steel)
    assert steel.flux_density(1e6) == pytest.approx(J[-1] + MU0 * 1e6, abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        {"density": 7.8, "data": {"B(T)": [*B], "H(A/m)": [*H]}},
        {"H": [*OE], "B": [*B], "units": {"H": "Oe", "B": "T"}},
        {"H": [*OE], "B": [*B], "H_unit": "Oe", "B_unit": "T"},
        [{"b_T": b, "h_A_per_m": h} for b, h in STEEL_ROWS],
        {"columns": ["B (T)", "H (A/m)"], "data": STEEL_ROWS},
        [["B (T)", "H (A/m)"], *STEEL_ROWS],
    ],
)
def test_json(load, content):
    assert_is_ours(load(json.dumps(content), name="steel.json"))


def test_entries_of_a_library_a_workbook_and_json(load, tmp_path):
    library = Model()
    library.add("Block", "Air")
    library.add("Block", "Magnet", H_c=5e4, BHPoints=STEEL_ROWS)
    library.add("Block", "1010 Steel", BHPoints=STEEL_ROWS)
    assert_is_ours(load(library.text(), name="matlib.dat"))
    library.add("Block", "Other Steel", BHPoints=[(0.9 * b, h) for b, h in STEEL_ROWS[:-1]])
    assert_is_ours(load(library.text(), ":1010", "matlib.dat"))
    for entry, cause in (("", "2 curves"), (":Air", "linear"), (":Magnet", "permanent magnet")):
        with pytest.raises(InputError, match=cause):
            load_steel(f"matlib.dat{entry}", tmp_path)
    book = openpyxl.Workbook()
    book.active.append([1, 2])
    sheet = book.create_sheet("DC")
    for row in zip(OE, B, strict=True):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert_is_ours(load_steel(f"{tmp_path}/book.xlsx:dc:Oe,T"))
    two = {name: {"B (T)": [*(k * B)], "H (A/m)": [*H]} for name, k in (("a", 0.9), ("b", 1))}
    assert_is_ours(load(json.dumps(two), ":b", "two.json"))


def test_the_command(poleshim, tmp_path):
    file, plot = tmp_path / "steel.csv", tmp_path / "steel.svg"
    file.write_text(table("B (T),H (A/m)", B, H))
    result = poleshim("steel", file, "--at", "1.2T,16kG,0,-0.6T", "--plot", plot, "--json").json
    assert result["h_A_per_m"] == pytest.approx([600, 3000, 0, -200])
    assert "H (A/m)" in plot.read_text()
    stack = 0.9 * J[2] + MU0 * H[2]
    packed = poleshim("steel", file, "--at", f"{stack}T", "--packing-factor", 0.9, "--json").json
    assert packed["h_A_per_m"] == pytest.approx([H[2]])
    assert "continuation" in poleshim("steel", "AISI 1010", "--at", "3T").err
    for arguments in (["1011"], ["none.csv"], ["1010", "--at", "1.5"], [file, "--plot", file]):
        assert poleshim("steel", *arguments).status == 2


@pytest.mark.parametrize(
    "header", ["Hrms (A/m),B (T)", "H_eff (A/m),B (T)", "H (A/m),B rms (T)", "H (A/m rms),B (T)"]
)
def test_rms_values_are_no_dc_curve(load, header):
    with pytest.raises(InputError, match="rms values"):
        load(table(header, H, B))


def test_peak_values_are_taken_from_beside_rms_ones(load):
    assert_is_ours(load(table("Hrms (A/m),H peak (A/m),B (T)", 0.6 * H, H, B)))
    with pytest.warns(PoleshimWarning, match="read as DC"):
        load(table("# 50 Hz, r.m.s. values\nH (A/m),B (T)", H, B))


@pytest.mark.parametrize("title", ["Polarization curve of our steel", "# J vs H for batch 7"])
def test_a_title_that_speaks_of_the_polarisation_is_heeded(load, title):
    with pytest.raises(InputError, match=r"line 1.*may not be B"):
        load(table(f"{title}\nA/m,T", H, J))
    assert_is_ours(load(table(f"{title}\nA/m,T", H, J), ":H (A/m),J (T)"))
    with pytest.warns(PoleshimWarning, match="B was read, and not J"):
        load(table(f"{title}\nH (A/m),B (T)", H, B))
    assert_is_ours(load(table("Saturation polarisation: 2.08 T\nH (A/m),B (T)", H, B)))


def test_b_minus_h_is_a_title_or_the_polarisation(load):
    assert_is_ours(load(table("B-H,curve\n(A/m),(T)", H, B)))
    assert_is_ours(load(table("B-H curve\nA/m T", H, B).replace(",", " ")))
    assert_is_ours(load(table("H (Oe),B-H (kG)", OE, 10 * J)))
