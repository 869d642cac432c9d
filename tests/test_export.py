import h5py
import numpy as np
import pytest
from beamphysics import FieldMesh

from poleshim import PoleshimWarning, read_case, report_of
from poleshim.formats.inputs.points import read_points
from poleshim.quality.grid import field_grid


def reference(cases, name):
    """Points in metres and the field there, as another program computed it."""
    file = cases / f"{name}.reference.csv"
    rows = [line.split(",") for line in file.read_text().splitlines() if line[0] in "0123456789"]
    return read_points(file), np.array(rows, float)[:, 2:4]


def on_millimetres(points, x, y):
    whole = (np.abs(1e3 * points - np.round(1e3 * points)) < 1e-9).all(axis=1)
    return whole & (points <= [x + 1e-9, y + 1e-9]).all(axis=1)


def test_a_planar_map_is_read_back_by_beamphysics(poleshim, cases, tmp_path):
    grid = "--x", "-50mm:50mm:101", "--y", "-15mm:15mm:31", "--length", "2m"
    out = poleshim("export", cases / "h_dipole.toml", *grid, "--out", tmp_path / "a.h5", "--json")
    assert out.json["shape"] == [101, 31]
    assert out.json["error_estimate_T"] < 1.5e-5
    mesh = FieldMesh(str(tmp_path / "a.h5"))
    assert (mesh.geometry, mesh.is_static, mesh.is_pure_magnetic) == ("rectangular", True, True)
    assert [*mesh.mins, *mesh.maxs] == pytest.approx([-0.05, -0.015, 0, 0.05, 0.015, 2])
    points, b = reference(cases, "h_dipole")
    chosen = on_millimetres(points, 0.05, 0.015)
    assert np.abs(b[chosen, 0]).max() > 1e-4
    for sx, sy in [(1, 1), (-1, 1), (1, -1)]:
        places = np.c_[points[chosen] * [sx, sy] * (1 - 1e-12), np.ones(chosen.sum())]
        assert mesh.interpolate("Bx", places) == pytest.approx(sx * sy * b[chosen, 0], abs=1.5e-5)
        assert mesh.interpolate("By", places) == pytest.approx(b[chosen, 1], abs=1.5e-5)
    assert not mesh["Bz"].any()
    with h5py.File(tmp_path / "a.h5") as file:
        errors = file["ExternalFieldPath/1/magneticFieldError"][...]
    assert errors.max() == out.json["error_estimate_T"]


def test_a_round_map_is_cylindrical(poleshim, cases, tmp_path):
    grid = "--x", "0mm:70mm:71", "--y", "-12mm:12mm:25"
    assert (
        poleshim("export", cases / "ring_pot.toml", *grid, "--out", tmp_path / "a.h5").status == 0
    )
    mesh = FieldMesh(str(tmp_path / "a.h5"))
    assert (mesh.geometry, tuple(mesh.shape)) == ("cylindrical", (71, 1, 25))
    points, b = reference(cases, "ring_pot")
    chosen = on_millimetres(points, 0.07, 0.012)
    assert np.abs(b[chosen, 0]).max() > 1e-4
    r, z = np.round(1e3 * points[chosen]).astype(int).T
    assert mesh["Br"][r, 0, 12 - z] == pytest.approx(-b[chosen, 0], abs=1.6e-5)
    assert mesh["Bz"][r, 0, 12 + z] == pytest.approx(b[chosen, 1], abs=1.6e-5)


def test_a_csv_map_has_units_and_the_wanted_field(poleshim, cases, tmp_path):
    arguments = (
        "--x",
        "-1cm:1cm:3",
        "--y",
        "0cm,1cm",
        "--field",
        "12kG",
        "--out",
        tmp_path / "a.csv",
    )
    assert poleshim("export", cases / "poisson_h_magnet.toml", *arguments).status == 0
    header, *rows = (tmp_path / "a.csv").read_text().splitlines()
    assert header == "x (m),y (m),Bx (T),By (T),error (T)"
    table = np.array([row.split(",") for row in rows], float)
    assert table[:, :2].tolist() == [[x, y] for x in (-0.01, 0, 0.01) for y in (0, 0.01)]
    assert table[2, 3] == pytest.approx(1.2, abs=1e-7)
    assert table[1, 2] == -table[5, 2] != 0
    assert 0 < table[:, 4].min() <= table[:, 4].max() < 1.3e-5


def test_points_at_the_iron_keep_their_own_error(cases):
    case, x, y = read_case(cases / "poisson_h_magnet.toml"), [0, 0.051], np.linspace(0, 0.04, 3)
    with pytest.warns(PoleshimWarning, match="miss the tolerance"):
        grid = field_grid(case, x, y, tolerance=1e-4)
    assert grid.held[:, 0].all()
    assert not grid.held[1, 1]  # the pole's corner
    assert grid.error[grid.held].max() < 1.6e-4 < grid.error[1, 1]


@pytest.mark.parametrize(
    ("case", "x", "more", "said"),
    [
        ("h_dipole", "0mm,1mm,3mm", ["a.csv"], "not evenly spaced"),
        ("h_dipole", "0:10:3", ["a.csv"], "has no unit"),
        ("h_dipole", "-1m:0m:3", ["a.csv"], "(-1000, 0) mm lies outside"),
        ("h_dipole", "0mm", ["a.h5"], "needs a length"),
        ("h_dipole", "0mm", ["a.txt"], ".csv or .h5"),
        ("h_dipole", "0mm", ["a.csv", "--length", "1m"], "only an openPMD map"),
        ("h_dipole", "0mm", ["a.csv", "--scale", "1", "--field", "1T"], "Give one"),
        ("ring_pot", "-1mm:1mm:3", ["a.csv"], "radius is negative"),
    ],
)
def test_bad_requests_are_refused(poleshim, cases, tmp_path, monkeypatch, case, x, more, said):
    monkeypatch.chdir(tmp_path)
    outcome = poleshim("export", cases / f"{case}.toml", "--x", x, "--y", "0mm", "--out", *more)
    assert outcome.status == 2
    assert said in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("radii", ["0mm:70mm:15", "50mm:70mm:5", "70mm:50mm:5"])
def test_a_round_map_starts_on_the_axis(poleshim, cases, tmp_path, radii):
    grid = "--x", radii, "--y", "-5mm:5mm:3", "--tolerance", 1e-4
    outcome = poleshim("export", cases / "ring_pot.toml", *grid, "--out", tmp_path / "a.h5")
    assert ("10 radii from 0 are added" in outcome.err) == (not radii.startswith("0"))
    mesh = FieldMesh(str(tmp_path / "a.h5"))
    assert mesh.coord_vec("r") == pytest.approx(np.linspace(0, 0.07, 15))
    assert mesh.attrs["eleAnchorPt"] == "center"
    mesh.write_astra_1d(tmp_path / "astra.dat")
    points, b = reference(cases, "ring_pot")
    (central,) = b[~points.any(axis=1), 1]
    assert np.loadtxt(tmp_path / "astra.dat")[1] == pytest.approx([0, central], abs=1.6e-4)


@pytest.mark.parametrize(
    ("radii", "name", "warned"),
    [("51mm:71mm:5", "a.h5", True), ("50mm", "a.h5", True), ("50mm:70mm:5", "a.csv", False)],
)
def test_radii_that_miss_the_axis_are_kept(poleshim, cases, tmp_path, radii, name, warned):
    grid = "--x", radii, "--y", "0mm", "--tolerance", 1e-3, "--json"
    outcome = poleshim("export", cases / "ring_pot.toml", *grid, "--out", tmp_path / name)
    assert outcome.json["shape"] == [5 if ":" in radii else 1, 1]
    assert ("for the axis" in outcome.err) == warned


def test_a_grid_has_a_report(cases, tmp_path):
    grid = field_grid(read_case(cases / "h_dipole.toml"), [0, 0.01], [0], tolerance=1e-3)
    report_of(grid).write(tmp_path)
    assert report_of(grid).data()["shape"] == [2, 1]
    table = np.loadtxt(tmp_path / "grid.csv", delimiter=",", skiprows=1)
    assert table[:, 3] == pytest.approx(grid.b[:, 0, 1], abs=grid.error.max())
