"""DXF drawings as cases."""

import math
import random

import ezdxf
import numpy as np
import pytest

from poleshim import Outline, Region, report_of
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.cases.importing import import_model
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.drawings.model import DrawingReader
from poleshim.geometry.edges import ArcEdge
from poleshim.quality.solving import solve
from poleshim.units import MU0

pytestmark = pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")

HALF_YOKE = [(40, 10), (40, 50), (80, 50), (80, 0), (130, 0), (130, 100)]
YOKE = [*HALF_YOKE, *((-x, y) for x, y in reversed(HALF_YOKE))]
YOKE_AREA = 260 * 100 - 160 * 50 + 80 * 40


@pytest.fixture
def document():
    return ezdxf.new(units=4)


@pytest.fixture
def space(document):
    return document.modelspace()


@pytest.fixture
def read(document, tmp_path):
    def saved(**options):
        document.saveas(tmp_path / "drawing.dxf")
        return DrawingReader(tmp_path / "drawing.dxf", **options).case()

    return saved


def areas(case):
    return [1e6 * shape.area for shape in case.shapes()[1:]]


def sides(points):
    return list(zip(points, [*points[1:], points[0]], strict=True))


def test_unordered_repeated_and_overlapping_lines(space, read):
    lines = [*sides(YOKE), *sides(YOKE)[:3], ((-50, 100), (20, 100)), ((5, 5), (5, 5))]
    random.Random(1).shuffle(lines)
    for k, line in enumerate(lines):
        space.add_line(*line[:: (-1) ** k])
    case = read()
    assert areas(case) == pytest.approx([YOKE_AREA])
    assert case.domain.conditions == ("flux-normal", "open", "open", "open")


@pytest.mark.parametrize("seed", range(3))
def test_small_gaps_and_overshoots_are_closed(space, read, seed):
    noise = np.random.default_rng(seed).uniform(-0.03, 0.03, (len(YOKE), 2, 2))
    for line in np.array(sides(YOKE)) + noise:
        space.add_line(*line)
    with pytest.warns(PoleshimWarning, match="gaps closed"):
        case = read()
    assert areas(case) == pytest.approx([YOKE_AREA], rel=1e-3)
    assert case.domain.conditions == ("flux-normal", "open", "open", "open")


def test_a_wide_gap_is_named_and_closed_on_request(space, read):
    space.add_lwpolyline([(10, 10), (50, 10), (50, 50), (10, 50), (10, 11)])
    with pytest.raises(InputError, match=r"\(10, 11\) mm.*--gap"):
        read()
    assert areas(read(gap=2e-3)) == pytest.approx([1600], rel=0.02)


def test_bulges_stay_arcs(space, read):
    space.add_lwpolyline([(10, 10, 0), (50, 10, 1), (50, 30, 0), (10, 30, -0.5)], "xyb", close=True)
    edges = read().regions[0].outline.edges
    angles = sorted(edge.angle for edge in edges if isinstance(edge, ArcEdge))
    assert angles == pytest.approx([-4 * math.atan(0.5), math.pi], abs=1e-5)


def test_blocks_nested_mirrored_stretched_and_in_arrays(document, space, read):
    sector = document.blocks.new("sector")
    sector.add_lwpolyline(
        [(0, 0, 0), (10, 0, math.tan(math.pi / 8)), (0, 10, 0)], "xyb", close=True
    )
    document.blocks.new("outer").add_blockref("sector", (0, 0), {"rotation": 30})
    space.add_blockref("outer", (100, 50), {"xscale": -1})
    space.add_blockref("sector", (50, 50), {"xscale": 2})
    space.add_blockref("sector", (-50, 50)).grid((1, 2), (0, 20))
    assert areas(read()) == pytest.approx(25 * math.pi * np.array([2, 1, 1, 1]), rel=1e-3)


def test_ellipses_and_splines(space, read):
    space.add_ellipse((0, 100), (30, 10), 0.5)
    space.add_open_spline([(0, 10), (15, 40), (30, 10)], degree=2)
    space.add_line((-5, 10), (35, 10))
    corners = [(60, 10), (70, 10), (70, 20), (60, 20), (60, 10)]
    space.add_open_spline(corners, degree=1)
    assert areas(read()) == pytest.approx([500 * math.pi, 300, 100], rel=3e-4)


def test_crossing_shapes_are_cut_at_their_true_crossings(space, read):
    space.add_circle((0, 50), 10)
    space.add_circle((10, 50), 10)
    space.add_circle((10, 50), 10)
    lens = 200 * math.pi / 3 - 50 * math.sqrt(3)
    case = read()
    assert areas(case) == pytest.approx([100 * math.pi - lens] * 2 + [lens], rel=5e-4)
    corners = np.array([edge.start for edge in case.regions[2].outline.edges])
    assert corners[:, 1].max() == pytest.approx(0.05 + 0.005 * math.sqrt(3), abs=1e-8)


def test_a_coil_that_touches_the_yoke(space, read):
    space.add_lwpolyline(YOKE, close=True)
    space.add_lwpolyline([(40, 20), (70, 20), (70, 50), (40, 50)], close=True)
    assert areas(read()) == pytest.approx([YOKE_AREA, 900])


def test_dimensions_frames_and_centre_lines_are_passed_over(document, space, read):
    document.layers.add("old").off()
    space.add_lwpolyline(YOKE, close=True, dxfattribs={"layer": "Yoke"})
    frame = [(-200, -50), (220, -50), (220, 247), (-200, 247)]
    space.add_lwpolyline(frame, close=True, dxfattribs={"layer": "A3_FRAME"})
    space.add_line((0, -10), (0, 120), {"linetype": "CENTER"})
    space.add_circle((100, 50), 5, {"layer": "old"})
    space.add_linear_dim((0, 120), (-130, 100), (130, 100)).render()
    space.add_text("1010")
    space.add_hatch().paths.add_polyline_path(YOKE)
    with pytest.warns(PoleshimWarning, match="passed over.*A3_FRAME"):
        assert areas(read()) == pytest.approx([YOKE_AREA])
    assert areas(read(layers=["OLD"])) == pytest.approx([25 * math.pi], rel=1e-3)
    with pytest.raises(InputError, match="Did you mean 'Yoke'"):
        read(layers=["Yokes"])


def test_a_frame_on_the_parts_own_layer_is_known_by_its_size(space, read):
    space.add_lwpolyline(YOKE, close=True)
    for x, y, width, height in ((-210, -90, 420, 297), (-190, -80, 390, 277), (20, -80, 180, 36)):
        space.add_lwpolyline(
            np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (width, height) + (x, y), close=True
        )
    with pytest.warns(PoleshimWarning, match="frame"):
        assert areas(read()) == pytest.approx([YOKE_AREA])
    assert len(read(layers=["0"]).regions) == 4


def test_a_quarter_left_open_at_its_planes(space, read):
    space.add_lwpolyline([(0, 10), *HALF_YOKE[:4]])
    space.add_lwpolyline([*HALF_YOKE[4:], (0, 100)])
    case = read()
    assert areas(case) == pytest.approx([YOKE_AREA / 2])
    assert case.domain.conditions == ("flux-normal", "open", "open", "flux-parallel")


def test_a_whole_magnet_with_the_origin_at_its_corner(document, space, tmp_path):
    core = [(0, 0), (100, 0), (100, 45), (70, 45), (70, 30), (30, 30)]
    space.add_lwpolyline([*core, *((x, 100 - y) for x, y in reversed(core))], close=True)
    document.saveas(tmp_path / "c.dxf")
    case = import_model(tmp_path / "c.dxf").case
    assert set(case.domain.conditions) == {"open"}
    assert case.centre == pytest.approx((0.085, 0.05))


def test_a_closed_aperture_holds_the_centre(document, space, tmp_path):
    space.add_lwpolyline([(-130, -100), (130, -100), (130, 100), (-130, 100)], close=True)
    half = [(40, 10), (40, 50), (80, 50), (80, -50), (40, -50), (40, -10)]
    aperture = np.array([*half, *((-x, -y) for x, y in half)])
    space.add_lwpolyline(aperture + np.array([7, 3]), close=True)
    for shift, centre in ((0, (0, 0)), (500, (0.5, 0))):
        for entity in space:
            entity.translate(shift - 7 * (shift > 0), -3 * (shift > 0), 0)
        document.saveas(tmp_path / "h.dxf")
        assert import_model(tmp_path / "h.dxf").case.centre == pytest.approx(centre)


def test_grazing_circles_and_upright_drawings_are_refused(space, read):
    space.add_polyline3d([(5, 0, 5), (50, 0, 5), (50, 0, 50)], close=True)
    with pytest.raises(InputError, match="in xy"):
        read()
    space.add_circle((0, 50), 30)
    space.add_circle((6, 58), 20)
    with pytest.raises(InputError, match=r"grazes another near \(1[78]"):
        read()


def test_units_are_stated_declared_or_announced(document, space, read):
    space.add_lwpolyline(YOKE, close=True)
    document.units = 1
    assert areas(read()) == pytest.approx([25.4**2 * YOKE_AREA])
    assert areas(read(unit="cm")) == pytest.approx([100 * YOKE_AREA])
    document.units = 0
    with pytest.warns(PoleshimWarning, match="millimetres were taken"):
        assert areas(read()) == pytest.approx([YOKE_AREA])


def test_binary_and_bare_files(document, space, tmp_path):
    space.add_lwpolyline(YOKE, close=True)
    document.saveas(tmp_path / "binary.dxf", fmt="bin")
    lines = (
        f"0\nLINE\n5\n0\n10\n{a},0\n20\n{b}\n11\n{c}\n21\n{d}\n" for (a, b), (c, d) in sides(YOKE)
    )
    (tmp_path / "bare.dxf").write_text(f"0\nSECTION\n2\nENTITIES\n{''.join(lines)}0\nENDSEC\n")
    for name in ("binary.dxf", "bare.dxf"):
        assert areas(DrawingReader(tmp_path / name).case()) == pytest.approx([YOKE_AREA])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"AC1032\0\0\0", "DWG"),
        (b"0\nSECTION\n2\nENTITIES\n0\nLINE\n", "cut short"),
        (b"x,y", "code"),
    ],
)
def test_what_is_no_drawing(tmp_path, content, cause):
    (tmp_path / "bad.dxf").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        DrawingReader(tmp_path / "bad.dxf").case()


def test_endless_blocks_are_refused(document, space, read):
    document.blocks.new("loop").add_blockref("loop", (1, 1))
    insert = space.add_blockref("loop", (0, 0))
    with pytest.raises(InputError, match="contains itself"):
        read()
    insert.grid((30000, 30000), (1, 1))
    with pytest.raises(InputError, match="limit"):
        read()


def test_an_import_solves_once_it_has_materials_and_currents(document, space, tmp_path, poleshim):
    space.add_lwpolyline(YOKE, close=True)
    space.add_circle((100, 70), 4)
    for x in (-75, 45):
        space.add_lwpolyline([(x, 15), (x + 30, 15), (x + 30, 45), (x, 45)], close=True)
    document.saveas(tmp_path / "dipole.dxf")
    file = tmp_path / "new" / "dipole.toml"
    result = poleshim("import", tmp_path / "dipole.dxf", "--out", file, "--json").json
    assert [region["material"] for region in result["regions"]] == [None, None, None, "air"]
    with pytest.raises(InputError, match=r"region 'region 1'.*neither a material"):
        read_case(file)
    text = file.read_text()
    for number, line in enumerate(
        ['material = "ideal"', "ampere_turns = 4e3", "ampere_turns = -4e3"], 1
    ):
        text = text.replace(f'"region {number}"', f'"region {number}"\n{line}')
    file.write_text(text)
    field = solve(read_case(file), tolerance=1e-4).samples.b[0, 1]
    assert field == pytest.approx(MU0 * 4000 / 0.01, rel=2e-4)


def test_an_import_solves_from_python_without_a_case_file(document, space, tmp_path):
    space.add_lwpolyline(YOKE, close=True)
    space.add_circle((100, 70), 4)
    space.add_lwpolyline([(45, 15), (75, 15), (75, 45), (45, 45)], close=True)
    document.saveas(tmp_path / "dipole.dxf")
    model = import_model(tmp_path / "dipole.dxf")
    with pytest.raises(InputError, match="'region 2' is still undecided"):
        model.filled({"region 1": "ideal"})
    with pytest.raises(InputError, match="Did you mean 'region 1'"):
        model.filled({"region1": "ideal"})
    back = Region("return", Outline.box((-0.075, -0.045), (0.015, 0.045)), ampere_turns=4e3)
    case = model.filled({"region 1": "ideal"}, {"region 2": -4e3}, [back])
    field = solve(case, tolerance=1e-4).samples.b[0, 1]
    assert field == pytest.approx(MU0 * 4000 / 0.01, rel=2e-4)


def test_an_imports_report_writes_what_the_command_does(document, space, tmp_path, poleshim):
    space.add_lwpolyline(YOKE, close=True)
    document.saveas(file := tmp_path / "dipole.dxf")
    report, folder = report_of(import_model(file)), tmp_path / "out"
    printed = poleshim("import", file, "--out", folder / "other.toml", "--json").json
    assert report.data().items() <= printed.items()
    report.write(folder)
    assert (folder / "case.toml").read_text() == (folder / "other.toml").read_text()
    assert {path.name for path in folder.glob("*.png")} == {"case.png", "other.png"}
    (folder / "case.toml").write_text("# mine")
    with pytest.raises(InputError, match="would be lost"):
        report.write(folder)
    report.write(folder, force=True)
