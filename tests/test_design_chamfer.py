"""`design_chamfer` and `poleshim ends --design-chamfer`. The search is also run on made-up curves,
whose best size is known."""

import math
import tomllib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from poleshim import (
    CDipole,
    Chamfer,
    Ends,
    Estimate,
    HDipole,
    InputError,
    Multipole,
    Outline,
    PoleshimWarning,
    Region,
    design_chamfer,
    read_case,
    report_of,
    solve_ends,
)
from poleshim.design.end_shapes import EndShape, PoleEnds
from poleshim.design.nulling import Bench, Nulling
from poleshim.quality.ends.magnet import straight_magnet

GAP = 0.025
DIPOLE = HDipole(half_gap=GAP, pole_half_width=0.07, material="ideal")
QUADRUPOLE = """
template = "multipole"
length_unit = "mm"
parameters = { order = 2, bore_radius = 30, pole_half_width = 28, ampere_turns = 4000 }
ends = { length = 300, chamfer = { depth = 12, height = 8 } }
"""


def pole_ends(template, **ends):
    return PoleEnds(straight_magnet(replace(template.case(), ends=Ends(0.3, **ends))))


class MadeUp:
    """A bench whose harmonic is a `curve` of the size in mm. Rough solves are off by 0.7 unit."""

    magnet = SimpleNamespace(half_gap=GAP, poles=SimpleNamespace(order=1))
    units = 0.3

    def __init__(self, curve):
        self.curve, self.solves = curve, 0

    def fine(self, size, bias=0.0, error=0.1):
        self.solves += 1
        values = np.atleast_1d(self.curve(1e3 * size)) + bias
        return Estimate(values, np.full(len(values), error))

    def rough(self, size):
        return self.fine(size, 0.7, 1.0)

    def harmonic(self, survey):
        return survey


def searched(curve, largest=0.06):
    return Nulling(MadeUp(curve), EndShape(lambda size: size, largest, "")).explore().finish()


@pytest.mark.parametrize(
    ("curve", "root", "slope"),
    [
        (lambda d: 8 * d - 10, 1.25, 8),
        (lambda d: 20 - 30 * math.exp(-d / 10), 10 * math.log(1.5), 2),
        (lambda d: (d - 8) ** 2 / 20 - 12.8, 24, 1.6),  # it gets worse first
        (lambda d: [d - 9, d - 3], 6, 1),  # two currents are balanced
    ],
)
def test_the_search_finds_a_root_with_its_error_and_its_slope(curve, root, slope):
    found = searched(curve)
    assert not found.is_off
    assert abs(found.miss.value) <= 0.15
    assert abs(1e3 * found.size - root) <= 1e3 * found.size_error < 0.5 / slope
    assert abs(1e-3 * found.slope.value - slope) <= 1e-3 * found.slope.error < slope / 2
    assert round(1e5 * found.size, 6) % 1 == 0
    assert found.bench.solves <= 9


@pytest.mark.parametrize(
    ("curve", "largest", "best"),
    [
        (lambda d: 3 + d, 0.06, 0),
        (lambda d: -7 - (d - 30) ** 2 / 100, 0.06, 30),
        (lambda d: d - 20, 0.0075, 7.5),
        (lambda d: d - 20, 0.0, 0),
    ],
)
def test_without_a_root_the_search_ends_nearest_to_zero(curve, largest, best):
    found = searched(curve, largest)
    assert found.is_off
    assert found.size <= largest
    assert abs(found.miss.value - curve(best)) <= 0.6
    assert abs(1e3 * found.size - best) <= max(1e3 * found.size_error, 0.5)


def test_a_root_that_only_rough_solves_see_is_not_claimed():
    assert searched(lambda d: -0.6 - (d - 25) ** 2 / 100).is_off


@pytest.mark.parametrize(
    ("order", "degrees", "skew", "sign"),
    [(1, 90, False, 1), (2, 45, False, 1), (3, 90, False, 1), (1, 0, True, -1), (2, 0, True, -1)],
)
def test_the_harmonic_turns_with_the_magnet(order, degrees, skew, sign):
    """Iron at the edges lowers the potential's term cos 3Nα, with α from a pole's axis."""
    poles = SimpleNamespace(order=order, angle=math.radians(degrees))
    bench = Bench(SimpleNamespace(poles=poles), 0.01, None, None, 1e-3, 0.3)
    assert (bench.is_skew, bench.edge_sign) == (skew, sign)


def test_a_chamfer_ends_at_a_plate_or_at_the_yoke():
    plate = Region("plate", Outline.box((0, 0.06), (0.04, 0.1)), "1010", z=(0.15, 0.16))
    shape = pole_ends(DIPOLE, regions=[plate]).chamfers()
    assert shape.largest == pytest.approx(0.015, abs=5e-6)
    assert "'plate'" in shape.limit
    low = replace(DIPOLE, slope_height=0.01, coil_bottom=0.03, coil_height=0.02)
    shape = pole_ends(low).chamfers()
    assert 0.032 < shape.largest <= 0.033
    assert "into the yoke" in shape.limit


@pytest.mark.parametrize(
    ("template", "place", "count"),
    [
        (DIPOLE, "edges", 1),
        (CDipole(half_gap=GAP, pole_half_width=0.07), "edges", 2),
        (CDipole(half_gap=GAP, pole_half_width=0.07), "middle", 1),
        (Multipole(order=2, bore_radius=GAP, extent="quadrant"), "edges", 2),
        (Multipole(order=3, bore_radius=GAP, extent="whole"), "middle", 6),
    ],
)
def test_end_shims_lie_on_the_pole_and_keep_its_symmetry(template, place, count):
    poles = pole_ends(template)
    shape = next(poles.shims(place))
    case = replace(poles.magnet.case, ends=shape.draw(shape.largest))
    iron = shapely.union_all([own.shape for own in poles.magnet.irons]).buffer(2e-5)
    assert len(case.ends.regions) == count
    assert all(iron.contains(block) for block in case.end_shapes)
    assert {region.material for region in case.ends.regions} == set(case.materials)
    assert 0 < shape.largest < poles.magnet.coil_clearance
    assert straight_magnet(case).wedge.span == pytest.approx(poles.magnet.wedge.span)


def test_end_shims_keep_clear_of_a_chamfer_and_a_clamp():
    clamp = Region("clamp", Outline.box((0, 0.06), (0.03, 0.034)), "1010", z=(0.155, 0.16))
    assert next(pole_ends(DIPOLE, regions=[clamp]).shims("edges")).largest == pytest.approx(0.004)
    (shape,) = pole_ends(DIPOLE).shims("edges", Chamfer(0.02, 0.01))
    (block,) = shape.draw(0.004).regions
    assert block.outline.polygon[:, 1].min() == pytest.approx(GAP + 0.01 + 0.002)


def test_a_quadrupoles_chamfer_from_the_command(poleshim, tmp_path):
    (case := tmp_path / "quad.toml").write_text(QUADRUPOLE)
    out, plot = tmp_path / "out", tmp_path / "page.html"
    options = ["--radius", "20mm", "--harmonic-tolerance", 1, "--out", out, "--plot", plot]
    found = poleshim("ends", case, "--design-chamfer", *options, "--json").json
    (solution,), depth = found["solutions"], found["chamfer_depth_m"]
    assert (found["harmonic"], found["nulled"], found["end_shims"]) == ("b6", True, None)
    assert found["harmonic_after_units"] == [solution["integrated_units"][5]]
    assert abs(solution["integrated_units"][5]) <= 0.5
    assert abs(found["harmonic_before_units"][0]) > 5
    assert 0 < found["chamfer_depth_m_error"] < depth / 2
    assert "45° chamfer" in plot.read_text("utf-8")

    written = tomllib.loads((out / "case.toml").read_text("utf-8"))
    assert written["ends"]["chamfer"] == pytest.approx(
        {"depth": 1e3 * depth, "height": 1e3 * depth}
    )
    assert {"pole_axis", "coil_clearance", "coil_corner_radius"} <= set(written["ends"])
    assert all(isinstance(step, list) for own in written["regions"] for step in own["outline"])

    # The slope foresees a chamfer that is cut a fifth too deep.
    given = read_case(case)
    deeper = replace(given.ends, chamfer=Chamfer(1.2 * depth, 1.2 * depth))
    terms = solve_ends(given, deeper, radius=0.02, harmonic_tolerance=1).solutions[0].integrated
    change = terms.normal_units.value[5] - solution["integrated_units"][5]
    assert change == pytest.approx(200 * depth * found["slope_units_per_mm"], rel=0.3)


@pytest.fixture(scope="module")
def shimmed():
    stubby = replace(DIPOLE, slope_height=0.01, coil_bottom=0.03, coil_height=0.012)
    return design_chamfer(stubby, Ends(0.4), tolerance=1e-2, harmonic_tolerance=1)


def test_a_dipole_gets_end_shims_where_no_chamfer_will_do(shimmed, tmp_path):
    assert (shimmed.term, shimmed.nulled, shimmed.shim_place) == ("b3", True, "edges")
    assert shimmed.before.value[0] <= shimmed.flat.harmonic.value[0] < -2
    assert (shimmed.depth.value, shimmed.ends.chamfer) == (0, None)
    report = report_of(shimmed)
    assert "No 45° chamfer brings the integrated b3 to zero" in report.text()
    assert report.data()["end_shims"]["thickness_m"] == shimmed.shims.size.value

    report.write(tmp_path)
    again = read_case(tmp_path / "case.toml")
    assert again.ends.regions[0].z == pytest.approx((0.2, 0.2 + shimmed.shims.size.value))
    terms = solve_ends(again, tolerance=1e-2, harmonic_tolerance=1).solutions[0].integrated
    assert abs(terms.normal_units.value[2]) <= 1


def test_what_is_left_without_end_shims_is_said():
    plate = Region("plate", Outline.box((0, 0.06), (GAP, 0.06)), "ideal", z=(0.2, 0.201))
    with pytest.warns(PoleshimWarning, match="no 45° chamfer brings b3 to zero: -"):
        design = design_chamfer(
            DIPOLE,
            Ends(0.4, regions=[plate]),
            tolerance=1e-2,
            harmonic_tolerance=2,
            end_shims=False,
        )
    assert (design.nulled, design.shims, design.depth.value) == (False, None, 0)
    assert "takes no chamfer: it would undercut region 'plate'" in report_of(design).text()


def test_wrong_requests_are_refused_before_any_solve(poleshim, cases, tmp_path):
    with pytest.raises(InputError, match="has no ends"):
        design_chamfer(DIPOLE)
    with pytest.raises(InputError, match="no pole to cut"):
        design_chamfer(replace(DIPOLE, material="air"), Ends(0.3))
    outcome = poleshim("ends", cases / "short_dipole.toml", "--no-end-shims")
    assert (outcome.status, "needs --design-chamfer" in outcome.err) == (2, True)
    (tmp_path / "case.toml").write_text("# mine")
    outcome = poleshim("ends", cases / "short_dipole.toml", "--design-chamfer", "--out", tmp_path)
    assert (outcome.status, "would be lost" in outcome.err) == (2, True)
    assert "the ends as they are" not in outcome.err
