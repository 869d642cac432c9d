import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poleshim import (
    IDEAL_IRON,
    InputError,
    LinearIron,
    PoleshimWarning,
    Steel,
    load_steel,
    report_of,
    tabulate_steel,
)
from poleshim.materials import STEEL_NAMES
from poleshim.units import MU0

H = np.geomspace(1e-2, 1e9, 4000)


@st.composite
def tables(draw):
    """Any table whose polarisation rises, however ragged."""
    count = draw(st.integers(2, 12))
    steps = st.lists(st.floats(0.02, 1), min_size=count, max_size=count)
    h, j = 10 * np.exp(np.cumsum(draw(steps))), np.cumsum(draw(steps))
    return 2 * j / j[-1] + MU0 * h, h


@given(tables())
def test_the_law_passes_through_the_table_and_is_physical(table):
    b, h = table
    steel = Steel(b, h)
    np.testing.assert_allclose(steel.flux_density(h), b, rtol=1e-9)
    polarisation = steel.flux_density(H) - MU0 * H
    assert np.diff(polarisation).min() > -1e-12
    assert polarisation[-1] == pytest.approx(steel.saturation, rel=1e-3)
    assert steel.reluctivities(steel.flux_density(H))[1].max() <= 1 + 1e-6


@given(tables(), st.floats(0.5, 1))
def test_field_strength_inverts_flux_density(table, packing):
    steel = Steel(*table, packing)
    np.testing.assert_allclose(steel.field_strength(steel.flux_density(H)), H, rtol=1e-7)


@pytest.mark.parametrize("name", STEEL_NAMES)
def test_the_differential_reluctivity_is_the_laws_slope(name):
    steel, b = load_steel(name), np.linspace(0.01, 4, 500)
    slope = MU0 * (steel.field_strength(b + 1e-7) - steel.field_strength(b - 1e-7)) / 2e-7
    np.testing.assert_allclose(steel.reluctivities(b)[1], slope, rtol=1e-5)


def test_packing_dilutes_the_polarisation_alone():
    steel = load_steel("1010")
    expected = 0.9 * steel.flux_density(H) + 0.1 * MU0 * H
    np.testing.assert_allclose(steel.packed(0.9).flux_density(H), expected, rtol=1e-12)
    assert LinearIron(101, 0.9).permeability == pytest.approx(91)
    assert IDEAL_IRON.field_strength(1.0) < 1e-3


def test_a_row_flatter_than_vacuum_is_left_out():
    steel = Steel([1.0, 1.8, 2.0, 2.01], [300, 1e4, 5e4, 2e5])
    assert steel.dropped_rows == (3,)
    assert steel.flux_density(2e5) == pytest.approx(2.0 + MU0 * 1.5e5)
    assert steel.table_end == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("b", "h", "said"),
    [
        ([1, 0.9, 2], [100, 200, 1e4], "point 2"),
        ([1, 2], [100, np.nan], "finite"),
        ([0, 1], [0, 100], "two points"),
    ],
)
def test_a_table_that_is_no_steel_is_refused(b, h, said):
    with pytest.raises(InputError, match=said):
        Steel(b, h)


@pytest.mark.parametrize("last", [2.0005, 2.0030, 2.0100])
def test_a_ragged_tail_does_not_lift_the_saturation(last):
    h, j = np.array([300, 2e3, 2e4, 1e5, 1.5e5, 2e5]), np.array([1, 1.5, 1.9, 1.998, 2, last])
    assert last <= Steel(j + MU0 * h, h).saturation < last + 0.05


def test_a_table_that_ends_early_is_continued_like_a_steel():
    steel, h = load_steel("1010"), np.array([200, 500, 1e3, 2e3, 5e3, 1e4])
    assert Steel(steel.flux_density(h), h).saturation == pytest.approx(steel.saturation, rel=0.07)


def test_a_steel_is_tabulated_at_the_fields_asked_for():
    steel = Steel([1.0, 1.5, 2.0], [400, 1500, 4e4], name="ours")
    with pytest.warns(PoleshimWarning, match="ends at 2 T"):
        table = tabulate_steel(steel, np.array([1.5, -1, 2, 2.3]))
    assert table.h[:3] == pytest.approx([1500, -400, 4e4])
    assert table.mu_r == pytest.approx(table.b / (MU0 * table.h))
    assert table.past_table.tolist() == [False, False, False, True]
    assert repr(table) == "<SteelTable steel=ours, rows=4>"
    assert repr(steel) == "<Steel name=ours, rows=3, packing_factor=1>"


def test_a_steels_report_is_what_the_command_prints(poleshim, tmp_path):
    report = report_of(tabulate_steel("1010"))
    assert report.data() == poleshim("steel", "1010", "--json").json
    assert report.text() == poleshim("steel", "1010").out.rstrip()
    report.write(tmp_path / "out")
    assert (tmp_path / "out" / "steel.csv").read_text().startswith("B (T),H (A/m),J (T),mu_r")
    assert (tmp_path / "out" / "steel.png").stat().st_size > 1000


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: tabulate_steel("1011"), "not a bundled steel"),
        (lambda: tabulate_steel(IDEAL_IRON), "^steel: "),
        (lambda: tabulate_steel("1010", ["1T"]), "^at: "),
        (lambda: tabulate_steel("1010", []), "^at: "),
        (lambda: tabulate_steel("1010", [np.nan]), "^at: "),
        (lambda: Steel(["1T", "2T"], [300, 4e4]), "^b: "),
        (lambda: Steel([1, 2], "steel.csv"), "^h: "),
        (lambda: LinearIron("1000"), "^mu_r: "),
        (lambda: load_steel("1010").packed("97%"), "^packing_factor: "),
        (lambda: load_steel("1010").field_strength("1.5T"), "^b: "),
        (lambda: load_steel(1010), "^source: "),
    ],
)
def test_a_wrong_argument_is_named(call, said):
    with pytest.raises(InputError, match=said):
        call()
