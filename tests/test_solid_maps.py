"""The three-dimensional field map: its file and its pictures."""

import json
from dataclasses import replace

import matplotlib
import meshio
import numpy as np
import pytest
import pyvista

from poleshim import (
    Chamfer,
    Ends,
    HDipole,
    InputError,
    Multipole,
    Outline,
    Region,
    read_field,
    solve_ends,
    view,
    write_field,
)
from poleshim.quality.solid_map import solid_map
from poleshim.report.viewer import display
from poleshim.report.viewer.scene import COPPER, Look
from poleshim.report.viewer.solids import Solids
from poleshim.report.viewer.straight import CutOpen, MedianPlane
from poleshim.report.viewer.window import Viewer

CUT_OPEN = Look("b", 2.0, "magnet", False, False, False, True, True, False)

SECTION = HDipole(half_gap=0.025, pole_half_width=0.06, side_angle=0.0).case()

CLAMP = Region(
    "clamp",
    Outline.of([(0, 0.04), (0.08, 0.04), (0.08, 0.06), (0, 0.06)]),
    SECTION.materials[0],
    z=(0.3, 0.31),
)


@pytest.fixture(scope="module")
def solution():
    ends = Ends(0.3, Chamfer(0.01, 0.01), regions=(CLAMP,))
    return solve_ends(SECTION, ends, tolerance=3e-2).solutions[0]


@pytest.fixture(scope="module")
def dipole(solution):
    return solid_map(solution)


@pytest.fixture(scope="module")
def stored(solution, tmp_path_factory):
    file = tmp_path_factory.mktemp("solid") / "field.vtu"
    write_field(solution, file)
    return file


@pytest.fixture(scope="module")
def quadrupole():
    magnet = Multipole(order=2, bore_radius=0.03)
    return solve_ends(magnet, Ends(0.2), tolerance=3e-2).solutions[0]


@pytest.fixture
def renderer():
    if not display.window_class():
        pytest.skip("this machine has no OpenGL")


def volumes(grid):
    """Those of the cells. Their common sign depends on VTK's version."""
    found = np.asarray(grid.compute_cell_sizes(length=False, area=False)["Volume"])
    return found * np.sign(found.sum())


def test_the_prisms_fill_the_iron_less_its_chamfer(stored, dipole):
    grid = pyvista.read(stored)
    assert volumes(grid).min() > 0
    found = {
        p.name: volumes(grid)[grid["region"] == k].sum() for k, p in enumerate(dipole.legend.parts)
    }
    iron = [
        s.area for s, r in zip(SECTION.shapes()[1:], SECTION.regions, strict=True) if r.material
    ]
    assert found.pop("clamp") == pytest.approx(0.08 * 0.02 * 0.01)
    assert sum(found.values()) == pytest.approx(0.15 * sum(iron) - 0.06 * 0.01**2 / 2, rel=1e-6)


def test_the_map_ends_near_the_magnet(dipole):
    assert 0.31 + 0.1 < dipole.points[:, 2].max() <= 0.31 + 0.151
    assert dipole.points[:, :2].max() < 2 * SECTION.domain.size


def test_the_map_has_the_solutions_values(solution, dipole):
    x, y, z = dipole.points.T
    own = (x < 0.04) & (y < 0.015) & (z < 0.28)
    found = solution.sample(dipole.points[own])
    misses = np.linalg.norm(found.b - dipole.b[own], axis=1)
    assert (misses < 2 * np.hypot(dipole.error[own], found.error)).mean() > 0.97
    assert np.median(misses) < 2e-3 * dipole.legend.central_field
    assert dipole.legend.central_field == pytest.approx(abs(solution.central_field.value))


def test_the_irons_surface_is_sharp(dipole):
    air, iron = (np.unique(dipole.prisms[own]) for own in (dipole.region < 0, dipole.region >= 0))
    assert not np.intersect1d(air, iron).size
    assert (dipole.mu_r[air] == 1).all()
    assert not dipole.saturation[air].any()
    assert np.median(dipole.mu_r[iron]) > 100


def test_a_file_gives_the_map_back(stored, dipole):
    back = read_field(stored)
    assert (back.legend, back.median, back.coils) == (dipole.legend, dipole.median, dipole.coils)
    assert back.central_error == dipole.central_error > 0
    for name in ("points", "prisms", "b", "error", "mu_r", "saturation", "region", "element"):
        assert np.allclose(getattr(back, name), getattr(dipole, name), rtol=1e-6, atol=1e-30)
    assert json.loads(meshio.read(stored).field_data["poleshim"].tobytes())["format"] == 2


def test_a_damaged_file_is_refused(dipole, tmp_path):
    flaws = {
        "no such point": {"prisms": dipole.prisms + 1},
        "no such region": {"region": dipole.region + 9},
        "not a number": {"b": np.nan * dipole.b},
        "coil": {"coils": ()},
        "a size": {"legend": replace(dipole.legend, clear_radius=0.0)},
    }
    for cause, flaw in flaws.items():
        write_field(replace(dipole, **flaw), tmp_path / "bad.vtu")
        with pytest.raises(InputError, match=f"damaged.*{cause}"):
            read_field(tmp_path / "bad.vtu")


def test_a_coil_has_the_volume_of_its_racetrack(dipole):
    (coil,), found = dipole.coils, Solids(dipole, unfold=True).coils
    shape = next(
        s for s, r in zip(SECTION.shapes()[1:], SECTION.regions, strict=True) if r.ampere_turns
    )
    radius = coil.corner + shape.centroid.x - shape.bounds[0]
    straight = shape.bounds[0] + coil.reach - 2 * coil.corner
    half = 1e9 * shape.area * (2 * straight + np.pi * radius)
    assert [volumes(grid).sum() for grid in found] == pytest.approx([half, half], rel=2e-3)


def test_a_quadrupole_is_unfolded_with_the_right_signs(quadrupole):
    solids = Solids(solid_map(quadrupole), unfold=True)
    assert len(solids.coils) == 4
    field = CutOpen(solids).field
    corners = field.triangles[field.region >= 0]
    a, b, c = field.points[corners.T]
    normals, middles = np.cross(b - a, c - a), (a + b + c) / 3
    # Just outside a pole's face, B is what it is inside along the face's normal.
    on_tips = np.hypot(*middles[:, :2].T) < 0.033
    on_tips &= abs(normals[:, 2]) < 1e-6 * np.linalg.norm(normals, axis=1)
    assert len(np.unique(np.sign(middles[on_tips]), axis=0)) == 6
    inside = field.b[corners[on_tips]].mean(axis=1)
    outside = quadrupole.sample(middles[on_tips] * [0.95, 0.95, 1]).b
    assert ((inside * outside)[:, :2].sum(axis=1) > 0).all()
    near_end = abs(middles[on_tips, 2]) > 0.09
    inward = inside[:, 2] * middles[on_tips, 2] * (outside * middles[on_tips])[:, :2].sum(axis=1)
    assert (inward[near_end] < 0).mean() > 0.8


def test_the_median_plane_follows_the_solution(quadrupole):
    plane = MedianPlane(Solids(solid_map(quadrupole), unfold=True))
    ends = np.array([[-0.02, 0, -0.15], [0.015, 0, 0.12]])
    values = plane.probe(plane.flattened(ends), plane.field.b[:, 1], ~plane.iron)
    exact = quadrupole.sample(np.linspace(*ends, len(values))).b[:, 1]
    assert values == pytest.approx(exact, abs=0.05 * abs(exact).max())
    assert plane.letters == "zx"


def test_field_lines_follow_the_field(solution, dipole):
    lines = Solids(dipole, unfold=True).field_lines(5).split_bodies()
    steps = np.vstack([np.c_[line.points, line["b"]] for line in lines])
    assert len(lines) >= 5
    assert steps[:, 1].max() < 0
    assert steps[:, 1].min() < -25
    exact = solution.sample(1e-3 * steps[:, :3]).b
    cosines = (exact * steps[:, 3:]).sum(axis=1)
    cosines /= np.linalg.norm(exact, axis=1) * np.linalg.norm(steps[:, 3:], axis=1)
    assert np.quantile(cosines, 0.1) > 0.99


def colour_at(viewer, point):
    image, stage = viewer.plotter.screenshot(), viewer.plotter.renderer
    stage.SetWorldPoint(*(1e3 * np.array(point)), 1)
    stage.WorldToDisplay()
    column, row, _ = stage.GetDisplayPoint()
    return image[len(image) - 1 - int(row), int(column)] / 255


def test_the_picture_shows_the_median_plane_and_the_coil(renderer, solution, dipole):
    viewer, (coil,) = Viewer(dipole, CUT_OPEN, None, off_screen=True), dipole.coils
    for point in [(-0.02, 0, 0.08), (-0.02, 0, 0.18)]:
        wanted = matplotlib.colormaps["viridis"](np.linalg.norm(solution.sample(point).b) / 2)
        assert colour_at(viewer, point) == pytest.approx(wanted[:3], abs=0.03)
    top = -np.array(coil.right)[..., 1].min()
    copper = colour_at(viewer, (coil.opening[1] + 0.01, top, 0.1))
    assert copper / copper[0] == pytest.approx(
        np.divide(matplotlib.colors.to_rgb(COPPER), 0xC8 / 255), abs=0.03
    )
    viewer.plotter.close()


def test_the_keys_work_in_three_dimensions(renderer, dipole):
    viewer, seen = Viewer(dipole, replace(CUT_OPEN, unfold=False), None, off_screen=True), []
    for _ in range(4):
        viewer.step_quantity(1)
        seen.append(viewer.scene.colouring.symbol)
    assert seen == ["Bx (T)", "By (T)", "Bz (T)", "μr"]
    for name in ("mesh", "flux_lines", "outlines", "probe"):
        viewer.switch(name)
        assert getattr(viewer.scene.look, name)
    assert isinstance(viewer.scene.drawing, MedianPlane)
    viewer.step_zoom()
    viewer.switch("cutaway")
    assert isinstance(viewer.scene.drawing, CutOpen)
    assert viewer.probe is None
    viewer.plotter.close()


def test_the_command_draws_a_probe(renderer, poleshim, stored, tmp_path):
    probe, picture = ("--probe", "0mm,0mm,0mm,0mm,0mm,300mm"), tmp_path / "a.png"
    assert poleshim("view", stored, *probe, "--screenshot", picture).status == 0
    assert matplotlib.image.imread(picture).std() > 0.1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantity": "br"}, "has no br"),
        ({"probe": [[0, 0], [0.1, 0]]}, "x1,y1,z1"),
        ({"probe": [[0, 0, 0], [0, 0.01, 0.1]]}, "leaves the median plane"),
        ({"probe": [[0, 0, 0], [0, 0, 0]]}, "two different points"),
        ({"probe": [[0, 0, 5], [0, 0, 6]]}, "does not have this quantity"),
        ({"probe": [[0, 0, 0], [0, 0, 0.1]], "cutaway": True}, "flat view"),
    ],
)
def test_what_cannot_be_shown_is_refused(dipole, options, cause):
    with pytest.raises(InputError, match=cause):
        view(dipole, **options)


def test_a_quadrupole_has_no_deviation(quadrupole):
    with pytest.raises(InputError, match="no B0"):
        view(quadrupole, "deviation")
