"""`poleshim export --z`: the map of a magnet with its ends."""

import warnings
from dataclasses import replace
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from beamphysics import FieldMesh

from poleshim import (
    ComputationError,
    Ends,
    InputError,
    Multipole,
    PoleshimWarning,
    field_grid,
    read_case,
    report_of,
    write_case,
    write_grid,
)


@pytest.fixture(scope="module")
def grid(cases):
    across, along = np.linspace(-0.012, 0.012, 3), np.linspace(-0.8, 0.8, 801)
    case = read_case(cases / "short_dipole.toml")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*points have errors above")
        return field_grid(case, 2 * across, across, z=along, tolerance=3e-2)


def test_rough_points_are_warned_of(grid, monkeypatch):
    survey = SimpleNamespace(solutions=[grid.solution])
    monkeypatch.setattr("poleshim.quality.grid.solve_ends", lambda case, **_: survey)
    with pytest.warns(PoleshimWarning, match="1 of 2 points have errors above 1%"):
        field_grid(grid.case, [0], [0.0245], z=[0, 0.18])
    with pytest.raises(InputError, match="the grid: it is too far"):
        field_grid(grid.case, [0], [0], z=[400])


def test_the_map_has_a_dipoles_symmetries(grid):
    assert grid.b.shape == (3, 3, 801, 3)
    for axis, signs in enumerate([(-1, 1, 1), (-1, 1, -1), (1, 1, -1)]):
        off_plane = np.delete(grid.b, grid.b.shape[axis] // 2, axis)
        assert np.flip(off_plane, axis) == pytest.approx(off_plane * signs, abs=1e-6)
    assert abs(grid.b[..., 2]).max() > 0.1


def test_the_field_has_no_curl_in_the_fringe(grid):
    """∂Bz/∂y = ∂By/∂z, which ties the sign and the size of Bz to By."""
    fringe = (abs(grid.z) > 0.22) & (abs(grid.z) < 0.3)
    slope = np.gradient(grid.b[1, 1, :, 1], grid.z)[fringe]
    assert grid.b[1, 2, fringe, 2] / grid.y[2] == pytest.approx(slope, abs=0.1 * abs(slope).max())


def test_the_sum_along_z_is_the_integral(grid):
    lines = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1).reshape(-1, 2)
    sums, bounds = (np.trapezoid(a, grid.z, axis=2) for a in (grid.b, grid.error))
    misses = np.hypot(*(sums.reshape(-1, 3)[:, :2] - grid.solution.integrate(lines).b).T)
    assert (misses < bounds.ravel()).all()
    assert sums[1, 1, 1] == pytest.approx(0.63541, rel=2e-3)  # NGSolve's, of order 4


def test_a_csv_has_three_components_and_the_error(grid, tmp_path):
    write_grid(grid, tmp_path / "map.csv")
    header, *rows = (tmp_path / "map.csv").read_text().splitlines()
    assert header == "x (m),y (m),z (m),Bx (T),By (T),Bz (T),error (T)"
    table = np.loadtxt(rows, delimiter=",").reshape(3, 3, 801, 7)
    assert table[2, 0, 500, :3] == pytest.approx([0.024, -0.012, 0.2])
    assert abs(table[..., 3:6] - grid.b).max() < grid.error.min()
    assert (table[..., 6] >= (1 - 1e-12) * grid.error).all()


def test_beamphysics_reads_the_map(grid, tmp_path):
    write_grid(grid, tmp_path / "map.h5")
    mesh = FieldMesh(str(tmp_path / "map.h5"))
    assert (mesh.geometry, mesh.is_static, mesh.is_pure_magnetic) == ("rectangular", True, True)
    assert [*mesh.mins, *mesh.maxs] == pytest.approx([-0.024, -0.012, -0.8, 0.024, 0.012, 0.8])
    point = np.array([0.024, -0.012, 0.21]) * (1 - 1e-12)
    found = [mesh.interpolate(f"B{letter}", point) for letter in "xyz"]
    assert found == pytest.approx(grid.solution.sample(point).b[0], abs=1e-6)
    with h5py.File(tmp_path / "map.h5") as file:
        assert np.array_equal(file["ExternalFieldPath/1/magneticFieldError"], grid.error)


def test_the_report_gives_the_worst_point_beside_the_integral(grid):
    data = report_of(grid).data()
    assert data["error_estimate_T"] == grid.error.max()
    assert data["integrated_T_m_error"] == grid.solution.integral.error
    assert "3 × 3 × 801 points" in report_of(grid).text()


def test_the_command_maps_a_quadrupole(poleshim, tmp_path):
    magnet = replace(Multipole(order=2, bore_radius=0.03).case(), ends=Ends(0.2))
    write_case(magnet, tmp_path / "quad.toml")
    axes = "--x", "10mm", "--y", "0mm", "--z", "0mm:400mm:201", "--tolerance", 3e-2
    file = tmp_path / "map.h5"
    data = poleshim(
        "export", tmp_path / "quad.toml", *axes, "--scale", -0.5, "--out", file, "--json"
    ).json
    mesh = FieldMesh(str(file))
    assert (data["shape"], data["scale"], mesh.attrs["eleAnchorPt"]) == (
        [1, 1, 201],
        -0.5,
        "center",
    )
    gradient = 2 * np.trapezoid(mesh["By"][0, 0].real, dx=0.002) / 0.01
    assert gradient == pytest.approx(data["integrated_T_m"] / data["radius_m"], rel=1e-2)


@pytest.fixture
def asked(monkeypatch):
    """The keywords of each 3D solve, which then fails at once."""
    calls = []

    def stop(case, **keywords):
        calls.append(keywords)
        raise ComputationError("stopped")

    monkeypatch.setattr("poleshim.quality.grid.solve_ends", stop)
    return calls


def test_the_tolerance_is_the_integrals(poleshim, cases, tmp_path, asked):
    axes = "--x", "0mm", "--y", "0mm", "--z", "0mm", "--out", tmp_path / "map.csv"
    for more in [(), ("--tolerance", 1e-5, "--field", "1T")]:
        poleshim("export", cases / "short_dipole.toml", *axes, *more)
    assert [(c["tolerance"], c["central_fields"]) for c in asked] == [(1e-3, None), (1e-5, [1])]


@pytest.mark.parametrize(
    ("case", "options", "cause"),
    [
        (
            "short_dipole",
            "--x 0mm:9mm:200 --y 0mm:9mm:200 --z 0mm:9mm:200",
            "8,000,000 grid points",
        ),
        ("short_dipole", "--x 0mm --y 0mm --z 0mm,1mm,5mm", "not evenly spaced"),
        ("short_dipole", "--x 0mm --y 0mm --z 0mm --length 1m", "length of its grid"),
        ("h_dipole", "--x 0mm --y 0mm --z 0mm", "has no ends"),
        ("ring_pot", "--x 0mm --y 0mm --z 0mm", "Leave out --z"),
    ],
)
def test_a_bad_request_is_refused_unsolved(poleshim, cases, tmp_path, asked, case, options, cause):
    out = poleshim("export", cases / f"{case}.toml", *options.split(), "--out", tmp_path / "a.h5")
    assert (out.status, asked, list(tmp_path.iterdir())) == (2, [], [])
    assert cause in out.err
