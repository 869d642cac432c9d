"""What is made of a map's columns: its coordinates, its field's direction, and the account."""

import numpy as np
import pytest

from poleshim.analytic.lambertson import Kernel
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.maps.reader import read_map
from shimming_jobs import MODEL, dipole_sum, write_job, write_map

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

KERNEL = Kernel(50, 3.5, 2.1)
U, V = (a.ravel() for a in np.meshgrid(np.linspace(-90, 90, 7), np.linspace(-40, 40, 5)))
PLANTED = [0.3, -0.15, 0.1, 0.45]
FIELD = 2 - sum(
    t * dipole_sum(20, 90, np.pi / 2 * np.r_[k, k + 1], U, V) for k, t in enumerate(PLANTED)
)
SECTORS = [{"name": "ring", "ring": [20, 90], "sectors": 4}]
POLAR, AZIMUTH = (a.ravel() for a in np.meshgrid(np.arange(15.0, 180, 30), np.arange(0.0, 360, 60)))


@pytest.fixture
def run(tmp_path, poleshim):
    """Runs a job on a map of these columns, by heading."""

    def call(columns, model=None, shims=SECTORS, **keys):
        write_map(tmp_path / "map.csv", ",".join(columns), *np.broadcast_arrays(*columns.values()))
        job = write_job(tmp_path, model=MODEL | (model or {}), shims=shims, **keys)
        return poleshim("correct", job, "--json")

    return call


def millimetres(outcome):
    return 1e3 * np.array(list(outcome.json["thickness_m"].values()))


def plane(gap, across, along):
    places = {f"{gap} (mm)": 0, f"{across} (mm)": U, f"{along} (mm)": V}
    return places | {f"B{gap} (T)": FIELD, f"B{across} (T)": 1e-5, f"B{along} (T)": 2e-5}


@pytest.mark.parametrize("axes", ["xyz", "yxz", "zxy"])
@pytest.mark.parametrize(
    ("size", "keys"), [({}, {}), ({"B (T)": FIELD}, {}), ({}, {"component": "magnitude"})]
)
def test_the_components_show_the_gap_whichever_column_is_fitted(run, axes, size, keys):
    outcome = run(plane(*axes) | size, region={"r": [0, 70]}, **keys)
    assert millimetres(outcome) == pytest.approx(PLANTED, abs=1e-5)
    assert outcome.json["points"] == (np.hypot(U, V) <= 70).sum()
    assert (outcome.json["gap_axis"], outcome.err) == (axes[0], "")


def test_a_model_refuses_a_component_or_an_axis_that_the_map_contradicts(run):
    assert "runs along y" in run(plane(*"yxz"), component="Bz").err
    assert "mostly By, but the job's gap_axis is z" in run(plane(*"yxz"), {"gap_axis": "z"}).err


@pytest.mark.parametrize("axes", ["xyz", "yxz"])
def test_a_guessed_gap_axis_is_warned_of_and_a_given_one_is_used(run, axes):
    columns = {f"{axes[1]} (mm)": U, f"{axes[2]} (mm)": V, "B (T)": FIELD}
    assert "gap_axis" in run(columns).err
    outcome = run(columns, {"gap_axis": axes[0]})
    assert (millimetres(outcome), outcome.err) == (pytest.approx(PLANTED, abs=1e-5), "")


def test_strips_in_a_horizontal_gap_lie_across_y(run, tmp_path):
    columns = {"y (mm)": U[:7], "Bx (T)": 2 - 0.1 * KERNEL.strip(0, 40, U[:7])}
    assert millimetres(run(columns, shims=[{"name": "s", "strip": [0, 40]}])) == pytest.approx(
        [0.1]
    )


def test_circles_about_the_beam_are_not_put_in_the_median_plane(run):
    x, y = 30 * np.cos(np.radians(2 * POLAR[:6])), 30 * np.sin(np.radians(2 * POLAR[:6]))
    field = 2 - 0.1 * KERNEL.strip(0, 40, x, y)
    columns = {"r (mm)": 30, "theta (deg)": 2 * POLAR[:6], "By (T)": field}
    shims = [{"name": "s", "strip": [0, 40]}]
    assert "go round the beam" in run(columns, shims=shims).err
    for outcome in (
        run(columns, {"gap_axis": "y"}, shims),
        run(columns | {"z (mm)": 0}, {}, shims),
    ):
        assert (millimetres(outcome), outcome.err) == (pytest.approx([0.1], abs=1e-6), "")


@pytest.mark.parametrize(
    "angles",
    [
        {"theta (deg)": POLAR, "phi (deg)": AZIMUTH},
        {"θ (rad)": np.radians(POLAR), "φ (rad)": np.radians(AZIMUTH)},
        {"phi (deg)": POLAR, "theta (deg)": AZIMUTH},
        {"elevation (deg)": 90 - POLAR, "azimuth (deg)": AZIMUTH},
        {"theta (deg)": POLAR, "phi (deg)": AZIMUTH, "z (mm)": 30 * np.cos(np.radians(POLAR))},
    ],
)
def test_a_spherical_map_is_read_in_any_convention(run, tmp_path, angles):
    flat, z = 30 * np.sin(np.radians(POLAR)), 30 * np.cos(np.radians(POLAR))
    columns = {"r (mm)": 30, **angles, "B (T)": 2 - 0.2 * KERNEL.ring(20, 60, flat, z)}
    outcome = run(columns, shims=[{"name": "ring", "ring": [20, 60]}])
    assert (millimetres(outcome), outcome.err) == (pytest.approx([0.2], abs=1e-6), "")
    y = read_map(tmp_path / "map.csv").coordinates["y"]
    assert 1e3 * y == pytest.approx(flat * np.sin(np.radians(AZIMUTH)), abs=1e-8)


def test_an_unclear_spherical_map_or_region_is_not_guessed(run):
    sphere = {"r (mm)": 30, "theta (deg)": POLAR, "phi (deg)": AZIMUTH, "B (T)": 2 + 1e-5 * POLAR}
    assert "'elevation'" in run(sphere | {"theta (deg)": POLAR - 90}).err
    assert "though phi could be" in run(sphere | {"phi (deg)": AZIMUTH / 2}).err
    assert "Give ranges of x, y and z" in run(sphere, region={"r": [0, 20]}).err


@pytest.mark.parametrize(
    ("heading", "values", "cause"),
    [
        ("theta (rad)", np.arange(0, 360, 30), "are degrees headed rad"),
        ("theta (rad)", np.arange(0, 11), "are degrees headed rad"),
        ("theta (rad)", np.arange(7) * 360 / 7, "are degrees headed rad"),
        ("theta (deg)", np.arange(12) * np.pi / 6, "are radians headed deg"),
        ("theta (deg)", np.linspace(-np.pi, np.pi, 9), "are radians headed deg"),
        ("z (m)", np.arange(0, 90, 10), "are millimetres headed m"),
    ],
)
def test_coordinates_in_another_unit_are_refused(tmp_path, heading, values, cause):
    write_map(tmp_path / "m.csv", f"r (mm),{heading},B (T)", 0 * values + 9, values, 0 * values + 1)
    with pytest.raises(InputError, match=cause):
        read_map(tmp_path / "m.csv")


def test_half_a_turn_of_radians_is_warned_of_but_a_narrow_wedge_and_two_turns_are_not(tmp_path):
    def read(unit, values):
        write_map(tmp_path / "m.csv", f"r (mm),phi ({unit}),B (T)", [9] * 9, values, [1] * 9)
        return read_map(tmp_path / "m.csv").coordinates["theta"][-1]

    with pytest.warns(PoleshimWarning, match="are radians headed deg"):
        read("deg", np.linspace(0, np.pi, 9))
    assert read("deg", np.linspace(0, 6, 9)) == pytest.approx(np.radians(6))
    assert read("rad", np.linspace(0, 4 * np.pi, 9)) == pytest.approx(4 * np.pi)


def test_the_magnitude_counts_each_direction_once(tmp_path):
    header = "x (mm),Bx (T),By (T),Bz (T),Br (T),Bphi (T)"
    write_map(tmp_path / "m.csv", header, [1, 2], *([v, v] for v in (0.1, 0.2, 2, 0.1, 0.2)))
    assert read_map(tmp_path / "m.csv", "magnitude").values == pytest.approx([4.05**0.5] * 2)


@pytest.mark.parametrize(
    ("extra", "said"),
    [
        ({"height (mm)": 10}, "may be a coordinate"),
        ({"r (mm)": U}, "does not agree"),
        ({"I (A)": 200 + V / 100}, "the current varies"),
        ({"probe 2 (T)": FIELD}, "another field"),
        ({"B (T)": FIELD / 10}, "Check the unit of each"),
        ({"Bx (T)": 1.5}, "no component is nearly all"),
        ({"r (mm)": np.hypot(U, V), "phi (rad)": np.arctan2(V, U)}, ""),
        ({"I (A)": 200, "T (C)": 20 + V / 100, "sigma (G)": 0.1}, ""),
    ],
)
def test_a_column_that_is_left_out_is_named_and_warned_of_if_it_may_matter(run, extra, said):
    outcome = run(plane(*"zxy") | extra)
    assert said in outcome.err if said else outcome.err == ""
    for heading in extra:
        assert f"column '{heading.split(' (')[0]}'" in str(outcome.json["files_read"])


def test_every_point_is_in_the_account(run):
    columns = plane(*"zxy") | {"Bz (T)": np.where(np.arange(35) == 10, 0, FIELD)}
    columns["x (mm)"] = np.where(np.arange(35) == 1, np.nan, U)
    account = run(columns, region={"x": [-60, 60]}).json["files_read"][0]
    assert {"35 rows", "23 points", "column 'Bz' in T"} <= set(account["used"])
    assert [(o["what"][:10], o["harmless"]) for o in account["left_out"][:3]] == [
        ("1 of 35 ro", False),
        ("10 of 34 p", True),
        ("line 12 (x", False),
    ]


def test_values_in_the_header_are_held_against_the_job(run, tmp_path, poleshim):
    run({"x (mm)": U, "y (mm)": V, "Bz (T)": FIELD})
    text = (tmp_path / "map.csv").read_text()
    for note, said in (
        ("gap[mm]: 50", "half of the gap"),
        ("z = 10 mm", "give it a column"),
        ("center_pos_x[mm]: 310", "from the gap's centre"),
        ("rotation[deg]: 30", "not turned"),
        ("# measured 10 mm above the median plane", "give it a column"),
        ("# scan in the plane z = 12.5 mm", "give it a column"),
        ("# the pole's centre is at x = 0 mm, y = 310 mm", "from the gap's centre"),
        ("# Magnet centre: (310, 0) mm", "from the gap's centre"),
        ("# the bench was rotated by 30 deg", "not turned"),
        ("# the x axis is reversed", "no axis and no sign"),
        ("# probe calibration 1.023", "no calibration"),
        ("# the probe reads 2 % high", "no calibration"),
        ("# multiply by the factor 1.5", "no factor"),
        ("# probe offset of 3 G", "no offset"),
        ("# origin at the centre; pole radius 100 mm\n# calibrated 1.3.2021, plane z = 0 mm", ""),
        ("# Gap = 10 cm\nrotation[deg]: 0\nmagnet height: 300 mm\ncentre field: 2 T", ""),
    ):
        (tmp_path / "map.csv").write_text(f"{note}\n{text}")
        err = poleshim("correct", tmp_path / "job.toml").err
        assert said in err if said else err == ""


@pytest.mark.parametrize(
    ("note", "said"),
    [
        ("# theta runs clockwise, seen from above", "anticlockwise"),
        ("direction: CW", "anticlockwise"),
        ("# the angle's zero is 45 deg from the return yoke", "not turned"),
        ("# theta runs counter-clockwise, and phi anticlockwise", ""),
    ],
)
def test_a_header_that_turns_the_angle_is_warned_of(run, tmp_path, poleshim, note, said):
    run({"r (mm)": np.hypot(U, V), "theta (deg)": np.degrees(np.arctan2(V, U)), "B (T)": FIELD})
    (tmp_path / "map.csv").write_text(f"{note}\n{(tmp_path / 'map.csv').read_text()}")
    err = poleshim("correct", tmp_path / "job.toml").err
    assert said in err if said else err == ""
