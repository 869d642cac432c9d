from dataclasses import replace

import meshio
import numpy as np
import pytest

from poleshim import Case, Domain, InputError, Outline, PoleshimWarning, Region, read_case, solve
from poleshim.formats.outputs.vtu import read_field, write_field
from poleshim.quality import field_map as maps
from poleshim.quality.field_map import Plane, field_map, unfolded
from poleshim.templates.multipole import Multipole
from poleshim.units import MU0


@pytest.fixture(scope="module", params=["h_dipole", "ring_pot"])
def solution(request, cases):
    return solve(read_case(cases / f"{request.param}.toml"), tolerance=1e-4)


def areas(field):
    a, b = (
        field.points[field.triangles[:, k]] - field.points[field.triangles[:, 0]] for k in (1, 2)
    )
    return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2


def test_the_map_tiles_every_region(solution):
    field, (domain, *shapes) = field_map(solution), solution.case.shapes()
    assert areas(field).min() > 0
    assert areas(field).sum() == pytest.approx(domain.area)
    for number, shape in enumerate(shapes):
        assert areas(field)[field.region == number].sum() == pytest.approx(shape.area)


def test_the_map_has_the_solutions_values(solution):
    field = field_map(solution)
    gap = np.hypot(*field.points.T) < 0.6 * field.legend.clear_radius
    samples = solution.sample(field.points[gap])
    assert np.abs(field.b[gap] - samples.b).max() < 1e-4
    assert 0.3 < np.median(field.error[gap] / samples.error) < 3
    assert field.potential == pytest.approx(solution.potential(field.points), abs=1e-10)
    assert field.legend.central_field == pytest.approx(np.hypot(*solution.samples.b[0]))


def test_the_irons_edge_is_sharp(solution):
    field, steel = field_map(solution), solution.case.materials[0]
    iron, others = (np.unique(field.triangles[(field.region == 0) == k]) for k in (True, False))
    assert not np.intersect1d(iron, others).size
    assert (field.mu_r[others] == 1).all()
    assert not field.saturation[others].any()
    size = np.hypot(*field.b[iron].T)
    h = MU0 * steel.field_strength(size)
    assert field.mu_r[iron] * h == pytest.approx(size)
    assert field.saturation[iron] == pytest.approx((size - h) / steel.saturation, abs=1e-6)


def test_a_large_mesh_is_cut_less(solution, monkeypatch):
    monkeypatch.setattr(maps, "MOST_TRIANGLES", 10)
    field = field_map(solution)
    assert len(field.triangles) == len(set(field.element))


def test_open_space_is_left_out():
    domain = Domain.box((0, 0.1), (-0.1, 0.1), right="open", top="open", bottom="open")
    coil = Region("coil", Outline.box((0.04, 0.05), (-0.01, 0.01)), None, 100.0)
    field = field_map(solve(Case("axisymmetric", domain, (coil,)), tolerance=1e-3))
    assert areas(field).sum() == pytest.approx(0.02)


def test_a_file_gives_the_map_back(solution, tmp_path):
    field = field_map(solution)
    field = replace(field, legend=replace(field.legend, name='</FieldData> "µ" & $(x)'))
    write_field(field, tmp_path / "field.vtu")
    back = read_field(tmp_path / "field.vtu")
    assert back.legend == field.legend
    assert repr(back).endswith(f"triangles={len(field.triangles)}>")
    for key in ("points", "triangles", "b", "potential", "region", "element"):
        assert np.array_equal(getattr(back, key), getattr(field, key))
    assert np.allclose(back.error, field.error, rtol=1e-6, atol=0)


def test_vtk_reads_the_file(solution, tmp_path):
    import pyvista

    write_field(solution, tmp_path / "field.vtu")
    grid = pyvista.read(tmp_path / "field.vtu")
    at = pyvista.PolyData([[0.001, 0.001, 0.0]]).sample(grid)
    assert at["B_T"][0, :2] == pytest.approx(solution.sample([0.001, 0.001]).b[0], abs=1e-4)
    assert "poleshim" in grid.field_data


def test_other_files_are_refused(solution, tmp_path, monkeypatch):
    file, field = tmp_path / "field.vtu", field_map(solution)

    def refusal():
        with pytest.raises(InputError, match=r"field\.vtu") as caught:
            read_field(file)
        return caught.value.cause

    assert "no such file" in refusal()
    write_field(field, file)
    whole = file.read_bytes()
    for broken in (b"", b"x,y\n1,2", b"<a/>", whole[: len(whole) // 2]):
        file.write_bytes(broken)
        assert "not a whole" in refusal()
    meshio.write_points_cells(file, np.eye(3), [("triangle", [[0, 1, 2]])])
    assert "did not write it" in refusal()
    write_field(replace(field, triangles=field.triangles + 5), file)
    assert "damaged" in refusal()
    with monkeypatch.context() as later:
        later.setattr("poleshim.formats.outputs.vtu.FIELD_FORMAT", 3)
        write_field(field, file)
    assert "does not know format 3" in refusal()


def test_unfolding_gives_the_field_beyond_the_planes(solution):
    field = field_map(solution)
    whole = unfolded(field)
    assert len(whole.points) == (2 if solution.case.axisymmetric else 4) * len(field.points)
    assert areas(whole).min() > 0
    inside = (np.abs(whole.points) < [0.06, 0.01]).all(axis=1)
    samples = solution.sample(whole.points[inside], unfold=True)
    assert np.abs(samples.b[:, 0]).max() > 1e-3
    assert (np.abs(whole.b[inside] - samples.b).max(axis=1) < 3 * samples.error + 1e-5).all()


def test_a_sector_unfolds_to_a_whole_quadrupole():
    solution = solve(Multipole(order=2, bore_radius=0.03).case(), [0.01, 0.002], tolerance=1e-3)
    whole = unfolded(field_map(solution))
    assert whole.legend.central_field == 0
    inside = np.hypot(*whole.points.T) < 0.012
    (x, y), gradient = whole.points[inside].T, solution.samples.b[0, 1] / 0.01
    assert len(set(np.floor(np.arctan2(y, x) / (np.pi / 4)) % 8)) == 8
    assert whole.b[inside] / gradient == pytest.approx(np.c_[y, x], abs=1e-4)
    potential = whole.potential[inside] / gradient
    assert potential == pytest.approx((y * y - x * x) / 2, abs=1e-6)


def test_planes_that_make_no_magnet_are_not_unfolded(cases):
    field = field_map(solve(read_case(cases / "poisson_h_magnet.toml"), tolerance=1e-2))
    planes = Plane((0.0, 1.0), -1.0), Plane((np.sin(1.0), -np.cos(1.0)), 1.0)
    with pytest.warns(PoleshimWarning, match="not unfolded"):
        whole = unfolded(replace(field, legend=replace(field.legend, planes=planes)))
    assert len(whole.points) == len(field.points)
