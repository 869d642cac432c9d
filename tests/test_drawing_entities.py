"""Each kind of DXF entity is read as CAD shows it, or is accounted for."""

import math
import struct
import warnings

import ezdxf
import numpy as np
import pytest
import shapely

from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.base.accounts import keeping_accounts, take_accounts
from poleshim.formats.inputs.drawings.model import DrawingReader

PLATE = [(10, 20), (130, 20), (130, 120), (10, 120)]
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


class Sheet:
    """A drawing of a plate. `read` gives the areas of what else is drawn, in mm²."""

    def __init__(self, folder):
        self.file, self.document = folder / "drawing.dxf", ezdxf.new(units=4)
        self.space = self.document.modelspace()
        self.space.add_lwpolyline(PLATE, close=True)

    def block(self, name, **attributes):
        block = self.document.blocks.new(name)
        block.add_lwpolyline(SQUARE, close=True, dxfattribs=attributes)
        return block

    def read(self, save=True, **options):
        if save:
            self.document.saveas(self.file)
        with warnings.catch_warnings(record=True, action="always") as caught, keeping_accounts():
            self.case = DrawingReader(self.file, **options).case()
            (self.account,) = take_accounts()
        self.said = " ".join(str(w.message) for w in caught if w.category is PoleshimWarning)
        return [1e6 * shape.area for shape in self.case.shapes()[2:]]

    def distances(self, points):
        """From the second region's outline, in mm."""
        edges = self.case.regions[1].outline.edges
        lines = shapely.MultiLineString([1e3 * e.at(np.linspace(0, 1, 3000)) for e in edges])
        return shapely.distance(lines, shapely.points(np.array(points)[:, :2]))


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


def test_notes_are_accounted_for_without_a_warning(sheet):
    sheet.space.add_text("1010")
    sheet.space.add_linear_dim((0, 130), (10, 120), (130, 120)).render()
    sheet.space.add_hatch().paths.add_polyline_path(PLATE)
    sheet.space.add_line(*PLATE[:2])
    sheet.document.paperspace().add_circle((50, 50), 5)
    assert sheet.read() == []
    assert sheet.said == ""
    for phrase in ("in mm", "1 LWPOLYLINE", "1 TEXT", "1 DIMENSION", "1 HATCH", "1 of 5 edges"):
        assert phrase in str(sheet.account)
    assert "1 CIRCLE (in the paper space)" in str(sheet.account)


@pytest.mark.parametrize(
    ("kind", "add"),
    [
        ("HATCH", lambda space: space.add_hatch().paths.add_polyline_path(SQUARE)),
        ("SOLID", lambda space: space.add_solid(SQUARE)),
        ("3DFACE", lambda space: space.add_3dface(SQUARE)),
        ("MLINE", lambda space: space.add_mline(SQUARE)),
        ("POLYLINE", lambda space: space.add_polyface().append_face(SQUARE)),
        ("INSERT", lambda space: space.add_blockref("elsewhere", (0, 0))),
        ("CIRCLE", lambda space: space.add_circle((50, 50), 5, {"invisible": 1})),
    ],
)
def test_what_may_be_a_part_is_warned_of(sheet, kind, add):
    sheet.document.add_xref_def("other.dxf", "elsewhere")
    add(sheet.space)
    assert sheet.read() == []
    assert f"left out 1 {kind}" in sheet.said


@pytest.mark.parametrize("kind", ["REGION", "ACAD_PROXY_ENTITY", "ACMSTDPART"])
def test_foreign_entities_are_warned_of(sheet, kind):
    sheet.document.saveas(sheet.file)
    entity = f"ENTITIES\n0\n{kind}\n5\nFFF\n100\nAcDbEntity\n8\n0\n100\nAcDbOther\n"
    sheet.file.write_text(sheet.file.read_text().replace("ENTITIES\n", entity))
    assert sheet.read(save=False) == []
    assert f"left out 1 {kind}" in sheet.said


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    ("state", "own_layer", "shown"),
    [("freeze", "iron", 0), ("freeze", "0", 0), ("off", "iron", 1), ("off", "0", 0)],
)
def test_an_insert_on_a_hidden_layer(sheet, state, own_layer, shown, nested):
    getattr(sheet.document.layers.add("old"), state)()
    sheet.block("shim", layer=own_layer)
    holder = sheet.document.blocks.new("pole") if nested else sheet.space
    holder.add_blockref("shim", (50, 50), {"layer": "old"})
    if nested:
        sheet.space.add_blockref("pole", (0, 0))
    assert sheet.read() == pytest.approx([100] * shown)
    assert ("layer 'old'" in sheet.said) != shown
    assert sheet.read(layers=["0", "old", own_layer]) == pytest.approx([100])


def test_other_ways_to_hide_a_block(sheet):
    sheet.document.layers.add("help", plot=False)
    sheet.block("shim", linetype="BYBLOCK")
    for k, hidden in enumerate([{"invisible": 1}, {"layer": "help"}, {"linetype": "DASHED"}, {}]):
        sheet.space.add_blockref("shim", (20 + 20 * k, 50), hidden)
    assert sheet.read() == pytest.approx([100])
    assert all(word in sheet.said for word in ("invisible", "not plotted", "DASHED"))


def test_an_array_within_a_stretched_and_mirrored_block(sheet):
    sheet.block("shim").base_point = (5, 5)
    sheet.document.blocks.new("row").add_blockref("shim", (0, 0)).grid((1, 2), (0, 15))
    sheet.space.add_blockref("row", (100, 50), {"xscale": -2})
    assert sheet.read() == pytest.approx([200, 200])
    middles = sorted(shape.centroid.coords[0] for shape in sheet.case.shapes()[2:])
    assert 1e3 * np.array(middles) == pytest.approx(np.array([(70, 50), (100, 50)]))


def test_a_sheared_circle_and_a_mirrored_extrusion(sheet):
    sheet.document.blocks.new("hole").add_circle((0, 0), 10)
    sheet.document.blocks.new("turned").add_blockref("hole", (0, 0), {"rotation": 30})
    sheet.space.add_blockref("turned", (100, 50), {"yscale": 2})
    down = {"extrusion": (0, 0, -1)}
    sheet.space.add_lwpolyline([(-30, 50, 1), (-30, 70, 0)], "xyb", close=True, dxfattribs=down)
    assert sheet.read() == pytest.approx([200 * math.pi, 50 * math.pi], rel=3e-4)
    assert 1e3 * np.array(sheet.case.shapes()[3].bounds) == pytest.approx([20, 50, 30, 70], 1e-3)


@pytest.mark.parametrize("angles", [(0, 0), (180, 180), (30, 390.000001), (360, 0), (0, 359.9999)])
def test_arcs_and_ellipses_that_close(sheet, angles):
    sheet.space.add_arc((40, 50), 10, *angles)
    start, end = np.radians(angles).round(4)
    sheet.space.add_ellipse((90, 50), (10, 0), 0.5, start, end)
    assert sheet.read() == pytest.approx([100 * math.pi, 50 * math.pi], rel=3e-4)
    assert ("taken as whole" in sheet.said) == (angles[0] == angles[1])


@pytest.mark.parametrize("repeats", [0, 1])
def test_a_closed_spline_through_fit_points_is_periodic(sheet, repeats):
    """Through the ends of two axes a and b, the periodic cubic encloses 3.05 ab."""
    points = [(100, 70), (70, 90), (40, 70), (70, 50)]
    sheet.space.add_spline(points + points[:repeats]).closed = True
    assert sheet.read() == pytest.approx([3.05 * 30 * 20], rel=3e-4)


@pytest.mark.parametrize("knots", [[], range(5), range(7)])
def test_a_closed_spline_whose_control_points_are_not_repeated(sheet, knots):
    """Each corner of the square loses a third of the triangle that its parabola spans."""
    spline = sheet.space.add_spline()
    spline.control_points = [(40, 40), (80, 40), (80, 80), (40, 80)]
    spline.dxf.degree, spline.knots, spline.closed = 2, range(7), True
    sheet.document.saveas(sheet.file)
    written, wanted = ("".join(f" 40\n{k:.1f}\n" for k in own) for own in (range(7), knots))
    text = sheet.file.read_text()
    assert written in text
    sheet.file.write_text(text.replace(written, wanted))
    assert sheet.read(save=False) == pytest.approx([1600 - 4 * 200 / 3], rel=3e-4)


def test_a_rational_spline_is_a_circle(sheet):
    corners, weights = [(80, 50), (80, 80), (50, 80)], [1, math.sqrt(0.5), 1]
    sheet.space.add_rational_spline(corners, weights, degree=2)
    sheet.space.add_lwpolyline([(50, 80), (50, 50), (80, 50)])
    sheet.read()
    angles = np.linspace(0, math.pi / 2, 20)
    assert sheet.distances(50 + 30 * np.c_[np.cos(angles), np.sin(angles)]).max() < 5e-4


@pytest.mark.parametrize("tangents", [{}, {"start_tangent": (0, 1), "end_tangent": (1, -1)}])
def test_a_fit_spline_is_fitted_before_its_block_stretches_it(sheet, tangents):
    block = sheet.document.blocks.new("face")
    spline = block.add_spline([(0, 0), (5, 20), (30, 25), (40, 0)], dxfattribs=tangents)
    block.add_line((0, 0), (40, 0))
    sheet.space.add_blockref("face", (30, 50), {"xscale": 2})
    sheet.read()
    drawn = np.array(list(spline.construction_tool().approximate(30)))[:, :2] * (2, 1) + (30, 50)
    assert sheet.distances(drawn).max() < 2e-3


def test_a_narrow_shim_in_a_long_spline_is_kept(sheet):
    x = np.linspace(20, 120, 201)
    spline = sheet.space.add_open_spline(np.c_[x, 50 + 0.3 * (x == 73)])
    sheet.space.add_lwpolyline([(20, 50), (20, 40), (120, 40), (120, 50)])
    sheet.read()
    assert sheet.distances(list(spline.construction_tool().approximate(1000))).max() < 1.1e-3
    top = max(edge.path[:, 1].max() for edge in sheet.case.regions[1].outline.edges)
    assert 1e3 * top == pytest.approx(50.2, abs=0.01)


@pytest.mark.parametrize("kind", ["add_polyline2d", "add_polyline3d"])
def test_the_frame_of_a_spline_fit_polyline_is_not_drawn(sheet, kind):
    polyline = getattr(sheet.space, kind)([(25, 25), (90, 25), (60, 99)], close=True)
    for vertex in polyline.vertices:
        vertex.dxf.flags |= 16
    with pytest.raises(InputError, match="only a spline's frame"):
        sheet.read()
    polyline.append_vertices(np.add(SQUARE, 50), {"flags": 8})
    assert sheet.read() == pytest.approx([100])


def test_widths_and_slopes_are_warned_of(sheet):
    sheet.space.add_lwpolyline(np.add(SQUARE, 50), close=True, dxfattribs={"const_width": 3})
    sheet.space.add_polyline3d([(80, 50, 0), (90, 50, 9), (90, 60, 9)], close=True)
    assert sheet.read() == pytest.approx([100, 50])
    assert "centre lines" in sheet.said
    assert "slope out of the xy plane" in sheet.said


def test_a_far_stray_line_does_not_flatten_a_shim(sheet):
    sheet.space.add_lwpolyline(
        [(40, 40), (80, 40), (80, 50.1), (70, 50.1), (70, 50), (40, 50)], close=True
    )
    sheet.space.add_line((5e4, 0), (5e4, 100))
    assert sheet.read() == pytest.approx([401])


@pytest.mark.parametrize(("code", "doubt"), [(6, "12,000 mm across"), (3, "INSUNITS of 3")])
def test_doubtful_units(sheet, code, doubt):
    sheet.space[0].scale_uniform(0.1)
    sheet.document.header["$INSUNITS"] = code
    sheet.read()
    assert doubt in sheet.said
    sheet.read(unit="m")
    assert sheet.said == ""


@pytest.mark.parametrize("code_format", ["<B", "<H"])
def test_a_binary_file_without_a_header_is_in_millimetres(sheet, code_format):
    tags = [(0, "SECTION"), (2, "ENTITIES")]
    for radius in (30, 10):
        tags += [(0, "CIRCLE"), (10, 50), (20, 50), (40, radius)]
    sheet.file.write_bytes(
        b"AutoCAD Binary DXF\r\n\x1a\0"
        + b"".join(
            struct.pack(code_format, code)
            + (struct.pack("<d", value) if code >= 10 else value.encode() + b"\0")
            for code, value in [*tags, (0, "ENDSEC"), (0, "EOF")]
        )
    )
    assert sheet.read(save=False) == pytest.approx([100 * math.pi], rel=3e-4)
    assert "states no unit" in sheet.said


def test_two_drawings_in_one_file_are_refused(sheet):
    sheet.document.saveas(sheet.file)
    sheet.file.write_text(2 * sheet.file.read_text())
    with pytest.raises(InputError, match="several drawings"):
        sheet.read(save=False)
