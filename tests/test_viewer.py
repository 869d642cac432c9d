import shutil
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from PIL import Image

from poleshim import InputError, PoleshimWarning, read_case, read_field, solve, view
from poleshim.formats.outputs.vtu import write_field
from poleshim.quality.field_map import field_map, unfolded
from poleshim.report.viewer import display
from poleshim.report.viewer.pictures import render
from poleshim.report.viewer.quantities import colouring
from poleshim.report.viewer.scene import COPPER, Look
from poleshim.report.viewer.surfaces import Surfaces
from poleshim.report.viewer.window import Viewer

PLAIN = Look("b", 2.0, "magnet", False, False, False, False, False, False)


@pytest.fixture(scope="module")
def solution(cases):
    return solve(read_case(cases / "h_dipole.toml"), [[0, 0], [0.03, 0]], tolerance=1e-4)


@pytest.fixture(scope="module")
def dipole(solution):
    return field_map(solution)


@pytest.fixture(scope="module")
def pot(cases):
    return field_map(solve(read_case(cases / "ring_pot.toml"), tolerance=1e-2))


@pytest.fixture(scope="module")
def stored(dipole, tmp_path_factory):
    file = tmp_path_factory.mktemp("viewer") / "field.vtu"
    write_field(replace(dipole, legend=replace(dipole.legend, name=r"$\bad{$ <b>|")), file)
    return file


@pytest.fixture
def renderer():
    if not display.window_class():
        pytest.skip("this machine has no OpenGL")


def colour_at(viewer, image, x, y):
    stage = viewer.plotter.renderer
    stage.SetWorldPoint(1e3 * x, 1e3 * y, 0, 1)
    stage.WorldToDisplay()
    column, row, _ = stage.GetDisplayPoint()
    return image[len(image) - 1 - int(row), int(column)] / 255


def test_the_probe_follows_the_solution(solution, dipole):
    drawing, ends = Surfaces(unfolded(dipole)), np.array([[-0.03, 0], [0.03, 0]])
    scale = colouring(drawing, "deviation", None, drawing.solid)
    values = drawing.probe(ends, scale.values, scale.painted)
    size = np.hypot(*solution.sample(np.linspace(*ends, len(values)), unfold=True).b.T)
    assert values.min() < -5
    assert values == pytest.approx(1e4 * (size / dipole.legend.central_field - 1), abs=0.5)


def test_outlines_do_not_show_the_symmetry_planes(dipole):
    drawing = Surfaces(unfolded(dipole))
    border = drawing.border(drawing.solid)
    ends = border.points[border.lines.reshape(-1, 3)[:, 1:], :2]
    assert len(ends) > 100
    assert not (np.abs(ends) < 1e-9).all(axis=1).any()


def test_flux_lines_follow_the_field(solution, pot, dipole):
    for field in (dipole, pot):
        drawing, every = Surfaces(field), np.ones(len(field.triangles), bool)
        lines = drawing.flux_lines(every, every)
        ends = 1e-3 * lines.points[lines.lines.reshape(-1, 3)[:, 1:], :2]
        steps, middles = ends[:, 1] - ends[:, 0], ends.mean(axis=1)[::20]
        b = field.b[[np.hypot(*(field.points - middle).T).argmin() for middle in middles]]
        cosines = (steps[::20] * b).sum(axis=1) / np.hypot(*steps[::20].T) / np.hypot(*b.T)
        assert np.quantile(np.abs(cosines), 0.2) > 0.99


def test_a_deviation_is_not_shown_where_its_error_is_larger(dipole):
    every, middles = np.ones(len(dipole.triangles), bool), dipole.points[dipole.triangles[:, 0]]
    centre = np.hypot(*middles.T) < 0.005
    assert colouring(Surfaces(dipole), "deviation", None, every).painted[centre].all()
    rough = colouring(
        Surfaces(replace(dipole, error=dipole.error + 1e-3)), "deviation", None, every
    )
    assert not rough.painted[centre].any()
    assert "blank" in rough.label


def test_the_picture_has_the_fields_colours(renderer, solution, dipole):
    viewer = Viewer(dipole, PLAIN, None, off_screen=True)
    image = viewer.plotter.screenshot()
    for point in [(0.02, 0.01), (0.15, 0.07), (0.24, 0.05)]:
        wanted = matplotlib.colormaps["viridis"](np.hypot(*solution.sample(point).b[0]) / 2)
        assert colour_at(viewer, image, *point) == pytest.approx(wanted[:3], abs=0.03)

    viewer.step_quantity(-2)
    viewer.switch("probe")
    assert viewer.scene.look == replace(PLAIN, quantity="deviation", limit=None, probe=True)
    copper = matplotlib.colors.to_rgb(COPPER)
    assert colour_at(viewer, viewer.plotter.screenshot(), 0.15, 0.07) == pytest.approx(copper)
    viewer.probe.move(np.array([[0, 0], [0.03, 0]]))
    assert viewer.probe.curve.x[-1] == pytest.approx(30)
    assert viewer.probe.curve.y[0] == pytest.approx(0, abs=0.1)
    viewer.plotter.close()


def test_a_round_magnet_is_revolved(renderer, pot):
    viewer = Viewer(pot, replace(PLAIN, cutaway=True, unfold=True), None, off_screen=True)
    bounds = [-330, 330, -260, 260, -330, 330 * np.sin(np.radians(60))]
    assert list(viewer.plotter.renderer.bounds) == pytest.approx(bounds, abs=1)
    viewer.plotter.close()


def test_every_key_leads_back_to_the_same_picture(renderer, pot):
    viewer = Viewer(pot, replace(PLAIN, unfold=True), None, off_screen=True)
    first = viewer.plotter.screenshot()
    for name in ("flux_lines", "outlines", "mesh", "unfold", "probe", "cutaway"):
        viewer.switch(name)
        assert not np.array_equal(viewer.plotter.screenshot(), first), name
        viewer.switch(name)
    for _ in range(3):
        viewer.step_zoom()
    assert np.array_equal(viewer.plotter.screenshot(), first)
    viewer.plotter.close()


def test_python_draws_the_commands_picture(renderer, poleshim, stored, tmp_path):
    flags = "--show", "deviation", "--limit", "5e-4", "--probe", "0mm,0mm,30mm,0mm", "--mesh"
    assert poleshim("view", stored, *flags, "--screenshot", tmp_path / "a.png").status == 0
    look = {"limit": 5e-4, "probe": [(0, 0), (0.03, 0)], "mesh": True}
    view(read_field(stored), "deviation", **look, screenshot=tmp_path / "b.png").close()
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"limit": "2T"}, "Give numbers in SI"),
        ({"limit": -1}, "not a positive number"),
        ({"quantity": "saturaton"}, "Did you mean 'saturation'"),
        ({"quantity": 3}, "not text"),
        ({"zoom": "pole"}, "magnet, gap, domain"),
        ({"probe": "0mm,0mm,30mm,0mm"}, "array of numbers"),
        ({"screenshot": "field.vtu"}, "not a picture's name"),
        ({"screenshot": True}, "screenshot"),
    ],
)
def test_wrong_arguments_are_refused(dipole, wrong, said):
    with pytest.raises(InputError, match=said):
        view(dipole, **wrong)


def test_without_a_display_a_picture_is_written(renderer, poleshim, stored, tmp_path, monkeypatch):
    monkeypatch.setattr(display, "has_display", lambda: False)
    (tmp_path / "field.png").write_text("mine")
    outcome = poleshim("view", shutil.copy(stored, tmp_path), "--mesh", "--no-unfold")
    assert outcome.status == 0, outcome.err
    assert "no display" in outcome.out
    assert "field-2.png" in outcome.out
    assert (tmp_path / "field.png").read_text() == "mine"
    assert len(Image.open(tmp_path / "field-2.png").getcolors(10**6)) > 200


def test_a_renderer_that_crashes_gives_a_message(poleshim, stored, dipole, tmp_path, monkeypatch):
    monkeypatch.setattr(display, "_TRIAL", "import os; os._exit(139)")
    monkeypatch.setattr(display, "window_class", display.window_class.__wrapped__)
    outcome = poleshim("view", stored, "--screenshot", tmp_path / "a.png")
    assert outcome.status == 1
    assert "libegl1" in outcome.err
    assert not list(tmp_path.iterdir())
    with pytest.warns(PoleshimWarning, match="cannot render"):
        render(dipole, {}, tmp_path / "notice.png")
    assert Image.open(tmp_path / "notice.png").height < 200


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--cutaway"], "only a round magnet"),
        (["--show", "br"], "has no br"),
        (["--limit", "2"], "has no unit"),
        (["--show", "deviation", "--limit", "1T"], "not a plain number"),
        (["--probe", "0mm,0mm"], "not four lengths"),
        (["--probe", "0mm,0mm,0mm,0mm"], "two different points"),
        (["--probe", "1m,1m,2m,2m"], "the probe lies where"),
        (["--screenshot", "a.vtu"], "not a picture's name"),
    ],
)
def test_bad_requests_are_refused(poleshim, stored, tmp_path, arguments, said):
    outcome = poleshim("view", stored, "--screenshot", tmp_path / "a.png", *arguments)
    assert outcome.status == 2
    assert said in outcome.err
