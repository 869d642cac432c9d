"""profile.dxf as a drawing: what it dimensions, with which tolerance, and that it can be read."""

import csv
import io
import math
from dataclasses import replace
from itertools import combinations

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf import bbox

import poleshim
from poleshim import CDipole, HDipole, PotMagnet
from poleshim.design.result import Size
from poleshim.design.shapes import shape_named
from poleshim.formats.outputs.multipoles import magnet_files
from poleshim.formats.outputs.profile import profile_files
from poleshim.report.results.drawings import drawing_files, multipole_sheet
from poleshim.tolerances.workshop import Allowance, Workshop

POLE = {"half_gap": 0.025, "pole_half_width": 0.06, "material": "ideal"}
SHIM = {"shim": "rectangular", "shim_width": 0.008, "shim_height": 0.002}
INNER = {"inner_shim_width": 0.02, "inner_shim_height": 3e-4}
USUAL = {"pole_half_width": 60, "shim_width": 8, "shim_height": 2}
UNLIKE = USUAL | {"inner_shim_width": 20, "inner_shim_height": 0.3}
FREE = {"shim": "profile", "shim_profile": [(0, 0.001), (0.005, -0.0015), (0.012, 0)]}
ROUNDED = shape_named("rounded").parameters([0.32, 0.08], 0.025)

KINDS = {
    "plain": (HDipole(**POLE), {"pole_half_width": 60}, [60]),
    "straight": (HDipole(**POLE, **SHIM), USUAL, [2, 8, 60]),
    "round": (PotMagnet(**POLE, **SHIM), USUAL, [2, 8, 60]),
    "unlike": (CDipole(**POLE, **SHIM, **INNER), UNLIKE, [0.3, 2, 8, 20, 60, 60]),
    "thin": (
        HDipole(**POLE, **SHIM | {"shim_height": 5e-5}),
        USUAL | {"shim_height": 0.05},
        [0.05, 8, 60],
    ),
    "rounded": (HDipole(**POLE, **ROUNDED), USUAL, [2, 8, 60]),
    "free-form": (
        HDipole(**POLE, **FREE),
        {"pole_half_width": 60, "height_at_0mm": 1, "height_at_5mm": -1.5},
        [1.5, 60],
    ),
    "gradient": (
        HDipole(**POLE, **SHIM, **INNER, gradient_length=0.4),
        UNLIKE | {"gradient_length": 400},
        [0.3, 2, 8, 20, 60, 60],
    ),
    "own names": (HDipole(**POLE, **SHIM), {"w": 60, "foot": 52, "b": 2}, [2, 52, 60]),
    "shim not varied": (
        HDipole(**POLE, **SHIM),
        {"pole_half_width": 60, "coil_clearance": 8},
        [60],
    ),
    "window frame": (poleshim.WindowFrame(**POLE, **SHIM), USUAL, [2, 8, 60]),
    "added": (
        CDipole(**POLE, **SHIM, **INNER),
        {"left_shim_width": 20, "left_shim_height": 0.3, "right_shim_width": 8},
        [0.3, 8, 20],
    ),
}
"""A magnet, its designed dimensions in mm, and the lengths that must get a tolerance."""


@pytest.fixture(scope="module")
def design():
    asked = poleshim.Specification(fields=[0.5], good_field=0.02, flatness=5e-3, machining=15e-6)
    return poleshim.design_pole(HDipole(**POLE), asked, "none")


def of_kind(design, kind):
    magnet, sizes, _ = KINDS[kind]
    return replace(
        design, case=magnet.case(), sizes=[Size(k, mm / 1e3, 1.0) for k, mm in sizes.items()]
    )


def opened(files):
    drawing = ezdxf.read(io.StringIO(files["profile.dxf"]))
    audit = drawing.audit()
    assert not audit.errors and not audit.fixes
    return drawing.modelspace()


def texts(space):
    return [entity.plain_text() for entity in space.query("TEXT")]


def after(space, caption):
    return texts(space)[texts(space).index(caption) + 1]


def held(space):
    """The lengths and tolerances that a CAD program takes from the points, which must be those of
    the texts."""
    found = []
    for entity in space.query("DIMENSION"):
        style, (size, _, tolerance) = entity.override(), entity.dxf.text.partition(" %%p")
        length = entity.get_measurement() * style["dimlfac"]
        assert float(size.strip("R()")) == pytest.approx(length, abs=1e-4)
        assert bool(style.get("dimtol")) == bool(tolerance)
        if tolerance:
            assert style["dimtp"] == style["dimtm"] == pytest.approx(float(tolerance))
            found.append((length, float(tolerance)))
    return np.array(sorted(found)).T


def assert_legible(space):
    """No text touches another or the outline, and all are inside the frame."""
    labels = [e for own in space.query("DIMENSION") for e in own.virtual_entities()]
    boxes = []
    for entity in [*space.query("TEXT"), *(e for e in labels if e.dxftype() == "MTEXT")]:
        turn = entity.get_rotation() if entity.dxftype() == "MTEXT" else 0
        box = bbox.extents([entity.copy().rotate_z(-math.radians(turn))])
        upright = shapely.box(*box.extmin.vec2, *box.extmax.vec2)
        boxes.append(shapely.affinity.rotate(upright, turn, (0, 0)))
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    outline = shapely.MultiLineString([[e.dxf.start, e.dxf.end] for e in space.query("LINE")])
    assert not shapely.intersects(boxes, outline).any()
    frame = bbox.extents(space.query("INSERT"), fast=True)
    assert shapely.box(*frame.extmin.vec2, *frame.extmax.vec2).contains(boxes).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_dipoles_own_dimensions_have_the_tolerance_and_no_other_has(design, kind):
    own = of_kind(design, kind)
    files = drawing_files(own)
    space, bare = opened(files), profile_files(own.profile.tolist())
    lengths, tolerances = held(space)
    assert lengths == pytest.approx(KINDS[kind][2], abs=0.01 if kind == "rounded" else 1e-6)
    assert set(tolerances) == {0.015}
    assert {"A", "B", *KINDS[kind][1]} <= {*texts(space)}
    assert_legible(space)

    lines = [[(e.dxf.start, e.dxf.end) for e in s.query("LINE ARC")] for s in (space, opened(bare))]
    assert lines[0] == lines[1] and files["profile.csv"] == bare["profile.csv"]
    assert list(space.query("*[layer=='POLE']")) == list(space.query("LINE"))


def test_a_shim_that_is_a_region_of_its_own_is_on_the_drawing(design):
    own, bare = of_kind(design, "straight"), HDipole(**POLE).case()
    shim = poleshim.Region("shim", poleshim.Outline.box((0.052, 0.06), (0.023, 0.025)), "ideal")
    space = opened(drawing_files(replace(own, case=replace(bare, regions=(*bare.regions, shim)))))
    assert held(space)[0] == pytest.approx([2, 8, 60])


def test_a_pole_whose_face_is_a_side_of_the_yokes_window_is_drawn(design):
    right = [(52, 25), (52, 23), (60, 23), (60, 100), (170, 100)]
    upper = [(-x, y) for x, y in right[::-1]] + right
    window = poleshim.Outline.of(1e-3 * np.array([*upper, *((x, -y) for x, y in upper[::-1])]))
    box = poleshim.Outline.box
    regions = (
        poleshim.Region("yoke", box((-0.25, 0.25), (-0.2, 0.2)), "ideal", holes=(window,)),
        poleshim.Region("coil", box((0.1, 0.16), (-0.08, 0.08)), ampere_turns=1),
    )
    case = poleshim.Case("planar", poleshim.Domain.box((-0.4, 0.4), (-0.3, 0.3)), regions)
    own = replace(of_kind(design, "straight"), case=case)
    assert 1e3 * own.profile == pytest.approx(np.array(upper[1:-1]))


def test_a_thin_shim_is_enlarged_until_it_can_be_seen(design):
    space = opened(drawing_files(of_kind(design, "unlike")))
    (thin,) = (e for e in space.query("DIMENSION") if e.dxf.text.startswith("0.3 "))
    assert thin.get_measurement() / thin.override()["dimscale"] >= 2


def test_the_tolerance_holds_for_all_dimensions_at_once(design):
    allowances = [
        Allowance("waviness", 9e-6, 2.39e-6),
        Allowance("tilt", 9e-4, 1.29e-4, "rad"),
        Allowance("gap", 9e-4, 5e-5),
    ]
    own = replace(of_kind(design, "straight"), joint_tolerance=6.89e-6, allowances=allowances)
    space = opened(drawing_files(replace(own, workshop=Workshop())))
    assert set(held(space)[1]) == {0.0068}
    captions = ("Waviness of the face", "Tilt of one pole", "The whole gap", "Units")
    assert [after(space, c) for c in captions] == ["±0.0023 mm", "±0.12 mrad", "±0.05 mm", "mm"]
    assert "shared by the general tolerance" in " ".join(texts(space))
    space = opened(drawing_files(replace(own, workshop=Workshop(12.5e-6, 0.02))))
    assert set(held(space)[1]) == {0.0125} and "±2 %" in after(space, "Steel")
    assert after(space, "Designed for") == "flatness ±0.005 over ±20 mm, at 0.5 T"


def test_a_name_stays_text(design):
    name = "Dipôle {\\C1;a}\\P %%c ^J\n  0\nEOF \\U+00e9 %<x>%"
    own = of_kind(design, "straight")
    long = replace(
        own, case=replace(own.case, name=name), sizes=[Size("%%u" + "x" * 99, 0.06, 1.0)]
    )
    space = opened(drawing_files(long))
    (title,) = (text for text in texts(space) if text.startswith("Dipôle"))
    assert title.replace(" ", "").startswith("".join(name.split()))
    assert not any(code in title for code in ("%%", "%<", "\\U", "\\P"))
    assert_legible(space)


@pytest.mark.parametrize("shape", ["rectangular", "polygon"])
def test_a_multipoles_table_lies_on_its_outline(shape):
    magnet = poleshim.Multipole(order=2, bore_radius=0.03, material="ideal")
    found = poleshim.design_multipole_shim(magnet, [0.5], shape=shape, within=3, corners=5)
    files = magnet_files(found.magnet, multipole_sheet(found))
    space, sizes = opened(files), sorted(1e3 * size.value for size in found.sizes)
    lengths, tolerances = held(space)
    if shape == "rectangular":  # the shim's three corners, carried over by z = r0 √w
        height, width = np.divide(sizes, 1e3 * magnet.face.half_gap(magnet.edge_angle))
        w = np.array([1 - 1j * width, 1 - height - 1j * width, 1 - height]) + 1.8j
        sizes = np.abs(np.diff(30 * np.sqrt(w)))
    assert lengths == pytest.approx(sizes[-len(lengths) :], abs=1e-5)
    assert 0.9 < tolerances.max() / (1e3 * found.joint_tolerance) <= 1
    assert_legible(space)

    rows, cells = {}, texts(space)
    for k, number in enumerate(cells[:-2]):
        if number == str(len(rows) + 1) and "." in cells[k + 1] and "." in cells[k + 2]:
            rows[number] = [float(cell) for cell in cells[k + 1 : k + 3]]
    points = np.array(list(csv.reader(io.StringIO(files["profile.csv"])))[1:], float)
    table = shapely.LineString([*rows.values()])
    (note,) = (cell for cell in cells if "stray by up to" in cell)
    stated = float(note.split("up to ")[1].split()[0])
    half = shapely.LineString(points[points[:, 0] >= 0])
    assert 0.8 * stated < shapely.hausdorff_distance(table, half) < stated + 1e-4 < 1e-3
