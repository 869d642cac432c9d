"""The symmetry of a drawn sector, and of a typed one, is tested against its poles."""

import cmath
import math
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
import shapely
from shapely import affinity

from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.cases.importing import import_model
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.outputs.case_writer import write_case
from poleshim.geometry.poles import completed, side_doubts
from poleshim.geometry.symmetry import mirror_planes
from poleshim.quality.solving import solve
from poleshim.templates import template_named

pytestmark = pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")

NORMAL, PARALLEL = -1, 1
ORIGIN = shapely.Point(0, 0)


def magnet(order):
    """The yoke of a normal multipole with flat poles, in mm."""
    pole = shapely.box(25, -30 / order, 110, 30 / order)
    poles = [affinity.rotate(pole, (2 * k + 1) * 90 / order, ORIGIN) for k in range(2 * order)]
    return shapely.union_all([ORIGIN.buffer(140, 12) - ORIGIN.buffer(100, 12), *poles])


def cut(shape, low, high):
    rim = 1e3 * np.exp(1j * np.radians(np.linspace(low, high, 9)))
    return shapely.set_precision(
        shape & shapely.Polygon([(0, 0), *zip(rim.real, rim.imag, strict=True)]), 1e-9
    )


C_CORE = (
    shapely.box(-150, -100, 40, 100)
    - shapely.box(-100, -50, -40, 50)
    - shapely.box(-50, -12, 50, 12)
)
FRAME = shapely.box(-130, -80, 130, 80) - shapely.box(-80, -30, 80, 30)
RING = ORIGIN.buffer(100) - ORIGIN.buffer(50)


@pytest.fixture
def imported(tmp_path):
    def saved(*shapes, digits=3, **options):
        document = ezdxf.new(units=4)
        for ring in shapely.get_rings(shapely.get_parts(shapes)):
            document.modelspace().add_lwpolyline(np.round(ring.coords, digits))
        document.saveas(tmp_path / "sector.dxf")
        return import_model(tmp_path / "sector.dxf", **options).case

    return saved


def planes(case):
    """The parity of each symmetry plane, by its direction in degrees."""
    return {round(math.degrees(math.atan2(x, -y))) % 180: p for (x, y), p in mirror_planes(case)}


@pytest.mark.parametrize(
    ("turn", "shift"), [(0, (0, 0)), (90, (0, 0)), (-45, (0, 0)), (17, (0, 0)), (0, (300, -70))]
)
@pytest.mark.parametrize(
    ("order", "low", "high", "parities"),
    [
        (1, 0, 180, [NORMAL]),
        (1, 0, 90, [NORMAL, PARALLEL]),
        (1, 180, 270, [NORMAL, PARALLEL]),
        (2, 0, 180, [NORMAL]),
        (2, 0, 90, [NORMAL, NORMAL]),
        (2, 45, 135, [PARALLEL, PARALLEL]),
        (2, 0, 45, [NORMAL, PARALLEL]),
        (2, 45, 90, [PARALLEL, NORMAL]),
        (3, 0, 90, [NORMAL, PARALLEL]),
        (3, 0, 60, [NORMAL, NORMAL]),
        (3, 60, 90, [NORMAL, PARALLEL]),
    ],
)
def test_any_sector_in_any_place(imported, order, low, high, parities, turn, shift):
    shape = affinity.rotate(cut(magnet(order), low, high), turn, ORIGIN)
    shape = affinity.translate(shape, *shift)
    if any(shift) and (order, high - low) == (1, 90):
        with pytest.raises(InputError, match=r"H dipole, or half a C.*--origin"):
            imported(shape)
        case, shift = imported(shape, origin=1e-3 * np.array(shift)), (0, 0)
    else:
        case = imported(shape)
    directions = [(low + turn) % 180, (high + turn) % 180]
    assert planes(case) == dict(zip(directions, parities, strict=False))
    assert 1e3 * np.array(case.centre) == pytest.approx(shift, abs=0.01)


@pytest.mark.parametrize("shift", [(0, 0), (150, 0), (70, 0), (200, 0)])
def test_half_a_c_wherever_its_gap_is(imported, shift):
    case = imported(affinity.translate(cut(C_CORE, 0, 180), *shift))
    assert planes(case) == {0: NORMAL}
    assert 1e3 * np.array(case.centre) == pytest.approx(shift, abs=0.01)


@pytest.mark.parametrize(
    "whole",
    [
        magnet(2),
        C_CORE,
        C_CORE - shapely.Polygon([(40, -70), (40, 70), (18, 12), (18, -12)]),
        affinity.translate(C_CORE, 150, 100),
        affinity.translate(C_CORE, 300, 100),
        affinity.translate(C_CORE, -40, 300),
        affinity.translate(magnet(2), 0, 140),
        affinity.translate(FRAME - shapely.box(-90, -80, 90, -77), 0, 80),
        affinity.translate(C_CORE.buffer(-15).buffer(15, 1), 150, 100),
    ],
)
def test_a_whole_magnet_is_not_cut(imported, whole):
    assert set(imported(whole).domain.conditions) == {"open"}


@pytest.mark.parametrize("joint", [0.01, 0.5])
def test_a_gap_in_the_joint_is_kept(imported, joint):
    case = imported(magnet(1) & shapely.box(-200, joint, 200, 200))
    assert planes(case) == {0: NORMAL}
    assert case.domain.bounds[0, 1] == 0
    assert 1e3 * case.shapes()[1].bounds[1] == pytest.approx(joint)


def test_coils_and_a_closed_aperture_do_not_hide_the_poles(imported):
    quadrant = cut(magnet(2), 0, 90)
    coils = shapely.box(60, 5, 80, 25), shapely.box(5, 60, 25, 80)
    assert planes(imported(quadrant, *coils)) == {0: NORMAL, 90: NORMAL}
    assert planes(imported(quadrant, *coils, shapely.box(0, 0, 400, 400))) == {
        0: NORMAL,
        90: NORMAL,
    }
    frame = imported(cut(FRAME, 0, 90), shapely.box(50, 0, 80, 30))
    assert planes(frame) == {0: NORMAL, 90: PARALLEL}


@pytest.mark.parametrize(("high", "parity"), [(90, NORMAL), (45, PARALLEL)])
def test_a_quadrupole_whose_yoke_is_open_at_the_median_plane(imported, high, parity):
    sector = cut(magnet(2) - shapely.box(60, -20, 200, 20), 0, high)
    assert planes(imported(sector)) == {0: NORMAL, high: parity}


def test_a_round_yoke_needs_its_symmetry_named(imported):
    shapes = cut(RING, 0, 90), cut(ORIGIN.buffer(45) - ORIGIN.buffer(30), 0, 30)
    with pytest.raises(InputError, match=r"sector from 0° to 90°.*--symmetry"):
        imported(*shapes)
    assert planes(imported(*shapes, symmetry="dipole")) == {0: NORMAL, 90: PARALLEL}
    assert planes(imported(*shapes, symmetry="Quadrupole")) == {0: NORMAL, 90: NORMAL}
    assert planes(imported(*shapes, symmetry="skew-dipole")) == {0: PARALLEL, 90: NORMAL}
    assert planes(imported(*shapes, symmetry="none")) == {}
    with pytest.raises(InputError, match="symmetry planes of a dipole"):
        imported(cut(RING, 0, 45), symmetry="dipole")


def test_a_sector_that_does_not_fill_the_circle_evenly_is_refused(imported):
    with pytest.raises(InputError, match="--symmetry"):
        imported(cut(magnet(3), 0, 120))


@pytest.mark.parametrize(("order", "high"), [(1, 180), (1, 90), (2, 90), (2, 45)])
def test_a_key_across_a_cut_is_refused(imported, order, high):
    with pytest.raises(InputError, match=r"across its symmetry plane near \(120, -2"):
        imported(cut(magnet(order), 0, high) | shapely.box(115, -5, 125, 1))


def test_a_named_symmetry_is_tested_too(imported):
    with pytest.warns(PoleshimWarning, match="poles are those of a quadrupole"):
        imported(cut(magnet(2), 0, 90), symmetry="dipole")


def test_a_guess_is_warned_of_until_it_is_confirmed(imported, poleshim, tmp_path):
    with pytest.warns(PoleshimWarning, match="0° to 45°.*quadrupole"):
        imported(cut(magnet(2), 0, 45))
    done = poleshim(
        "import", tmp_path / "sector.dxf", "--out", tmp_path, "--symmetry", "quadrupole"
    )
    assert (done.status, done.err) == (0, "")
    assert "of a quadrupole" in done.out


def test_an_octant_left_open_at_its_cuts(tmp_path):
    document = ezdxf.new(units=4)
    diagonal = cmath.exp(0.25j * math.pi)
    for path in (
        [25 * diagonal, (25 - 15j) * diagonal, (95 - 15j) * diagonal, 100],
        [140, 140 * diagonal],
    ):
        document.modelspace().add_lwpolyline([(z.real, z.imag) for z in map(complex, path)])
    document.saveas(tmp_path / "open.dxf")
    assert planes(import_model(tmp_path / "open.dxf").case) == {0: NORMAL, 45: PARALLEL}


def quadrupole(extent):
    return template_named("multipole")(order=2, bore_radius=0.03, extent=extent).case()


def test_an_imported_octant_has_the_field_of_its_quadrant(imported):
    octant = quadrupole("sector")
    case = imported(*(affinity.scale(s, 1e3, 1e3, origin=ORIGIN) for s in octant.shapes()[1:]))
    filled = [
        replace(drawn, material=own.material, ampere_turns=own.ampere_turns)
        for drawn, own in zip(case.regions, octant.regions, strict=True)
    ]
    ours, theirs = (
        solve(each, [(0.01, 0.004)], tolerance=1e-3).samples.b
        for each in (replace(case, regions=filled), quadrupole("quadrant"))
    )
    assert ours == pytest.approx(theirs, rel=2e-3)


@pytest.mark.parametrize("extent", ["sector", "quadrant", "half"])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_templates_raise_no_doubt(order, extent):
    case = template_named("multipole")(order=order, bore_radius=0.03, extent=extent).case()
    assert list(side_doubts(case)) == []


def test_sides_and_coils_that_contradict_the_poles_are_warned_of(tmp_path):
    case = quadrupole("quadrant")
    iron, first, second = case.regions
    as_dipole = replace(case.domain, conditions=(*case.domain.conditions[:3], "flux-parallel"))
    for wrong, doubt in [
        (replace(case, domain=as_dipole), "quadrupole.*90° to be flux-normal"),
        (replace(case, regions=(iron, first)), "coils do not excite"),
        (
            replace(case, regions=(iron, first, replace(second, ampere_turns=first.ampere_turns))),
            "signs",
        ),
    ]:
        write_case(wrong, tmp_path / "case.toml")
        with pytest.warns(PoleshimWarning, match=doubt):
            read_case(tmp_path / "case.toml")
        (tmp_path / "case.toml").unlink()


def test_a_corner_just_off_its_plane_leaves_no_vanishing_edge():
    part = shapely.Polygon([(0, 0.02), (0.3, 0.02), (0.3, 0.25), (1e-303, 0.25)])
    whole = completed(part, 0, 2)
    assert whole.area == pytest.approx(4 * part.area, rel=2e-3)
    for ring in shapely.get_rings(shapely.get_parts(whole)):
        assert np.hypot(*np.diff(ring.coords, axis=0).T).min() > 1e-15
