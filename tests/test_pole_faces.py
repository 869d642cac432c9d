"""Finding a given magnet's pole faces, and redrawing them with shims and cuts."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from drawn_dipoles import FRAME, IRON, PLAIN, box, outline, quarter, whole
from poleshim import Arc, Curve, HDipole, InputError, PoleshimWarning, Region, import_model
from poleshim.geometry.boundaries import Boundaries
from poleshim.geometry.edges import ArcEdge, SplineEdge
from poleshim.geometry.gaps import iron_of
from poleshim.geometry.pole_faces import facing, pole_faces
from poleshim.geometry.refacing import Layer, levelled, with_air_of, with_layers

ROSE = [(0, 25), (60, 25), (60, 23), (67.5, 23), (67.5, 30)]
FILLET = [(0, 25), (64.5, 25), Arc(math.pi / 2), (69.5, 30)]
SLOT = [(0, 25), (45, 25), (45, 35), (50, 35), (50, 25), *PLAIN[1:]]
CROWN = [
    (0, 25),
    Curve([(x, 25 + 4e-4 * x * x) for x in (20, 40, 55)]),
    (67.5, 26.8225),
    (67.5, 32),
]


def faces_of(case, chosen=(), good_field=0.03):
    return pole_faces(Boundaries(case), good_field, 0.15, chosen)


def shimmed(case, width, height):
    """The case with a rectangular shim of this size in mm at every edge."""
    corners = 1e-3 * np.array([(width, 0), (width, height), (0, height)])
    layers = [Layer(face, edge, corners) for face in faces_of(case) for edge in face.edges]
    return with_layers(Boundaries(case), layers)


def corners_of(region):
    return [tuple(np.round(1e3 * np.array(e.start), 9).tolist()) for e in region.outline.edges]


@pytest.mark.parametrize(
    ("case", "x", "room", "is_open"),
    [
        (quarter(), 67.5, 67.5, True),
        (quarter(backward=True), 67.5, 67.5, True),
        (quarter([(0, 25), (20, 25), (41, 25), *PLAIN[1:]]), 67.5, 67.5, True),
        (quarter([(0, 25), (62, 25), (67, 30)]), 62, 62, True),
        (quarter(FILLET), 64.5, 64.5, True),
        (quarter(ROSE), 67.5, 67.5, True),
        (quarter(CROWN), 67.5, 67.5, True),
        (quarter([(0, 25), (55, 25), (55, 31), (75, 31)]), 55, 55, True),
        (quarter([(0, 25), (55, 25), (55, 26), (75, 26)]), 75, 75, True),
        (quarter([(0, 25), (5, 25), (5, 35), (9, 35), (9, 25), *PLAIN[1:]]), 67.5, 58.5, True),
        (quarter([(0, 25), (67.5, 25), (60, 40)]), 67.5, 67.5, True),
        (quarter(coil=((64, 120), (2, 24))), 63.5, 63.5, False),
        (quarter(PLAIN, box("winding", (30, 40), (23, 25), current=10)), 67.5, 27, True),
        (HDipole(half_gap=0.025, pole_half_width=0.06, side_angle=1.3).case(), 60, 60, True),
        (FRAME, 69.5, 69.5, False),
    ],
    ids=[
        "plain",
        "backward",
        "collinear",
        "chamfer",
        "fillet",
        "shim",
        "curve",
        "shoulder",
        "cut",
        "slot",
        "undercut",
        "coil",
        "winding",
        "flat-side",
        "frame",
    ],
)
def test_the_edge_is_found(case, x, room, is_open):
    ((edge,),) = (face.edges for face in faces_of(case))
    assert (1e3 * edge.x, 1e3 * edge.room, edge.open) == (*map(pytest.approx, (x, room)), is_open)


def test_a_whole_magnet_off_the_origin_has_four_edges():
    faces = faces_of(whole(quarter(), (0.1, -0.037)))
    assert [(face.side, face.gap) for face in faces] == [(s, pytest.approx(0.025)) for s in (1, -1)]
    assert [e.x for face in faces for e in face.edges] == pytest.approx([0.0325, 0.1675] * 2)


def test_a_plate_opposite_the_pole_gets_no_shim():
    magnet = whole(quarter())
    upper = [region for region in magnet.regions if region.name.endswith(" 1")]
    case = replace(magnet, regions=[*upper, box("plate", (-180, 180), (-60, -25), IRON)])
    assert [len(face.edges) for face in facing(faces_of(case), 0.075)] == [2, 0]


def test_a_slot_beyond_the_good_field_is_doubtful_until_an_edge_is_chosen():
    with pytest.raises(InputError, match=r"x = 45mm or 67\.5mm.*--pole-edges"):
        faces_of(quarter(SLOT))
    for x, room, is_open in ((0.045, 0.045, True), (0.0675, 0.0175, True), (0.04, 0.04, False)):
        (edge,) = faces_of(quarter(SLOT), [x])[0].edges
        assert (edge.x, edge.room, edge.open) == (pytest.approx(x), pytest.approx(room), is_open)


@pytest.mark.parametrize(
    ("chosen", "said"),
    [([0.085], "no pole face at x = 85 mm"), ([-0.06], "do not fit"), ([0.05, 0.06], "do not fit")],
)
def test_a_wrong_edge_is_refused(chosen, said):
    with pytest.raises(InputError, match=said):
        faces_of(quarter(), chosen)


@pytest.mark.parametrize("backward", [False, True])
def test_a_shim_adds_three_corners_and_keeps_all_the_others_in_their_order(backward):
    case = quarter(backward=backward)
    old, new = corners_of(case.regions[0]), shimmed(case, 10, 2)
    added = [point for point in corners_of(new.regions[0]) if point not in old]
    assert sorted(added) == [(57.5, 23), (57.5, 25), (67.5, 23)]
    assert [point for point in corners_of(new.regions[0]) if point in old] == old
    assert (new.regions[1], new.domain) == (case.regions[1], case.domain)


@pytest.mark.parametrize(
    ("case", "height", "area"),
    [
        (quarter(ROSE), 1, 10),
        (quarter(ROSE), -1, -10),
        (quarter(FILLET), 2, 20),
        (quarter(CROWN), 2, 20),
        (quarter([(0, 25), (62, 25), (67, 30)]), -2, -22),  # the cut runs out through the chamfer
        (quarter([(0, 25), (67.5, 25), (60, 40)]), -2, -19),
        (FRAME, -2, -20),
        (whole(quarter(), (0.1, -0.037)), 2, 80),
    ],
)
def test_a_layer_adds_its_area_and_a_nudge_keeps_its_form(case, height, area):
    new, nudged = shimmed(case, 10, height), shimmed(case, 10.0001, 1.00001 * height)
    assert 1e6 * (iron_of(new).area - iron_of(case).area) == pytest.approx(area, abs=0.02)
    assert new.layout.loops == nudged.layout.loops


def test_a_shim_that_ends_at_an_old_corner_keeps_its_form_too():
    tip = [box("tip", (0, 57.5), (25, 30), IRON), box("rim", (57.5, 67.5), (25, 30), IRON)]
    for case, width in ((quarter(ROSE), 7.5), (quarter([(0, 30), (67.5, 30)], *tip), 10)):
        forms = [shimmed(case, width + nudge, 1).layout.loops for nudge in (-1e-4, 0, 1e-4)]
        assert forms[0] == forms[1] == forms[2]


def test_each_region_of_a_face_grows_in_its_own_steel():
    tip = [box("tip", (0, 62), (25, 30), "cobalt-iron"), box("rim", (62, 67.5), (25, 30), "1010")]
    case = quarter([(0, 30), (67.5, 30)], *tip)
    new = shimmed(case, 10, 2)
    grown = 1e6 * (shapely.area(new.shapes()) - shapely.area(case.shapes()))
    assert grown[1:] == pytest.approx([0, 0, 9, 11], abs=1e-6)
    assert [r.material for r in new.regions] == [r.material for r in case.regions]


def test_curves_and_holes_stay_as_they_were():
    case = quarter(FILLET)
    hole = outline([(20, 80), Arc(math.pi), (30, 80), Arc(math.pi)])
    case = replace(case, regions=(replace(case.regions[0], holes=(hole,)), case.regions[1]))
    yoke, cut = shimmed(case, 10, 2).regions[0], shimmed(case, 10, -2.5).regions[0]
    assert set(case.regions[0].outline.edges[1:]) < set(yoke.outline.edges)
    assert yoke.holes == (hole,) == cut.holes
    (arc,) = (edge for edge in cut.outline.edges if isinstance(edge, ArcEdge))
    assert math.degrees(arc.angle) == pytest.approx(30, abs=0.01)

    old = quarter(CROWN).regions[0].outline.edges[0]
    left = shimmed(quarter(CROWN), 10, 2).regions[0].outline.edges[0]
    assert isinstance(left, SplineEdge)
    assert max(math.dist(p, old.nearest_point(p)) for p in left.path) < 1e-7


@pytest.mark.parametrize(
    "case",
    [
        quarter(ROSE),
        quarter(PLAIN, box("old shim", (50, 67.5), (24, 25), IRON)),
        quarter([(0, 25), (50, 25), Curve([(60, 23)]), *PLAIN[1:]]),
        whole(quarter(ROSE)),
    ],
)
def test_old_shims_are_levelled(case):
    bare = levelled(Boundaries(case), faces_of(case))
    plain = whole(quarter()) if len(case.regions) > 3 else quarter()
    assert (iron_of(bare) ^ iron_of(plain)).area < 1e-15
    assert len(bare.regions) == len(plain.regions)


@pytest.mark.parametrize("face", [PLAIN, FILLET, CROWN, [(0, 25), (67.5, 23), (67.5, 30)]])
def test_a_face_without_shims_is_not_levelled(face):
    assert levelled(Boundaries(quarter(face)), faces_of(quarter(face))) is None


def test_air_gives_way_to_a_shim():
    far, gap = box("far", (0, 9), (0, 9)), box("gap", (10, 90), (0, 25))
    new = with_air_of(quarter(PLAIN, far, gap), shimmed(quarter(), 10, 2))
    assert new.regions[2] == far
    assert 1e6 * new.shapes()[-1].area == pytest.approx(80 * 25 - 20)
    pipe = Region("pipe", outline([(50, 14), Arc(math.pi), (70, 14), Arc(math.pi)]))
    with pytest.warns(PoleshimWarning, match="'pipe', which is left out"):
        assert len(with_air_of(quarter(PLAIN, pipe), shimmed(quarter(), 10, 2)).regions) == 2


@pytest.mark.parametrize(("width", "height"), [(0, 1), (-3, 1), (70, 1), (10, 26)])
def test_a_shim_that_does_not_fit_is_refused(width, height):
    with pytest.raises(InputError, match="the shim"):
        shimmed(quarter(), width, height)


def test_the_sirius_drawing_has_old_shims_that_end_at_rounded_corners(samples):
    file = samples / "dxf" / "sirius_TB_dipole_model02.dxf"
    case = import_model(file, unit="mm", symmetry="dipole").case
    case = replace(case, regions=(replace(case.regions[0], material=IRON),))
    (face,) = faces_of(case, good_field=0.025)
    assert [1e3 * edge.x for edge in face.edges] == pytest.approx([-48.65687, 48.65687])
    bare = levelled(Boundaries(case), [face])
    assert 1e6 * (iron_of(case).area - iron_of(bare).area) == pytest.approx(3.78, abs=0.05)
    assert bare.regions[0].holes == case.regions[0].holes
