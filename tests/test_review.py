"""The figures of a design review, against closed forms and across a magnet's symmetries."""

import math
from dataclasses import replace

import pytest

from poleshim import (
    Case,
    CDipole,
    Domain,
    HDipole,
    LinearIron,
    Multipole,
    Outline,
    Region,
    load_steel,
    solve,
)
from poleshim.design.review import FILL_FACTOR, RESISTIVITY, STEEL_DENSITY, review_of
from poleshim.report.results.report import text_of
from poleshim.report.results.review import review_blocks, review_json
from poleshim.units import MU0

GAP, BORE, COIL, CURRENT = 0.02, 0.05, 0.03, 8000.0
FIELD = MU0 * CURRENT / GAP


def window_frame(geometry):
    """In ideal iron the field is uniform in the bore, and falls linearly across the coil."""
    wall = BORE + COIL
    frame = Outline.of([(0, GAP), (wall, GAP), (wall, 0), (0.12, 0), (0.12, 0.06), (0, 0.06)])
    regions = (
        Region("yoke", frame, LinearIron(math.inf, packing_factor=0.9)),
        Region("coil", Outline.box((BORE, wall), (0, GAP)), None, CURRENT),
    )
    return Case(geometry, Domain.box((0, 0.12), (0, 0.06), bottom="flux-normal"), regions)


def holds(found, exact):
    return abs(found.value - exact) <= found.error + 1e-12 * exact and found.error < 1e-3 * exact


@pytest.mark.parametrize("geometry", ["planar", "axisymmetric"])
def test_a_window_frame_has_its_closed_forms(geometry):
    review, wall = review_of(solve(window_frame(geometry), scale=-2)), BORE + COIL
    if geometry == "planar":
        area, copper = 2 * (BORE + COIL / 3), 2 * COIL
        steel = 4 * (0.12 * 0.06 - wall * GAP)
    else:
        area = math.pi * (BORE**2 + 2 * BORE * COIL / 3 + COIL**2 / 6)
        copper, steel = (
            math.pi * (wall**2 - BORE**2),
            2 * math.pi * (0.12**2 * 0.06 - wall**2 * GAP),
        )
    pull, density = (2 * FIELD) ** 2 / (2 * MU0) * area, 2 * CURRENT / (COIL * GAP)
    assert holds(review.ampere_turns, 4 * CURRENT)
    assert holds(review.attraction, pull)
    assert holds(review.energy, pull * 2 * GAP)
    assert holds(review.inductance, MU0 * area / (2 * GAP))
    assert holds(review.current_density, density)
    assert holds(review.power, RESISTIVITY / FILL_FACTOR * density**2 * copper * 2 * GAP)
    assert review.steel_mass == pytest.approx(0.9 * STEEL_DENSITY * steel)


def test_the_inductance_of_a_saturated_core_is_the_secant_one():
    """A long solenoid that its core fills, with a thin winding."""
    steel, h, core, length = load_steel("1010"), 3e4, 0.05, 0.01
    regions = (
        Region("core", Outline.box((0, core), (0, length)), steel),
        Region("coil", Outline.box((core, core + 1e-3), (0, length)), None, h * length),
    )
    ends = dict.fromkeys(("bottom", "top", "right"), "flux-normal")
    case = Case("axisymmetric", Domain.box((0, 0.06), (0, length), **ends), regions)
    review = review_of(solve(case, (0.01, 0.005)))
    flux = math.pi * (core**2 * steel.flux_density(h) + MU0 * h * (2e-3 * core / 3 + 1e-6 / 6))
    assert holds(review.inductance, flux / (2 * h * length))
    assert review.attraction is None


def unfolded(case, axis):
    """The case with its image across x = 0 (axis 0, flux-parallel) or y = 0 (flux-normal)."""
    sign = (2 * axis - 1, 1 - 2 * axis)
    images = [
        Region(r.name, r.outline.mapped(lambda x, y: (sign[0] * x, sign[1] * y)), r.material)
        for r in case.regions
    ]
    images = [
        replace(image, ampere_turns=sign[0] * r.ampere_turns)
        for image, r in zip(images, case.regions, strict=True)
    ]
    ranges = case.domain.bounds.T.tolist()
    ranges[axis][0] = -ranges[axis][1]
    domain = Domain.box(*ranges, bottom="flux-parallel" if axis else "flux-normal")
    return replace(case, domain=domain, regions=(*case.regions, *images))


def test_a_quarter_a_half_and_a_whole_dipole_agree_however_they_are_turned():
    quarter = HDipole(half_gap=0.02, pole_half_width=0.05).case()
    half = unfolded(quarter, 0)
    whole = unfolded(half, 1)
    lying = [replace(r, outline=r.outline.mapped(lambda x, y: (y, x))) for r in whole.regions]
    turned = Case("planar", Domain.box(*whole.domain.bounds.T[::-1].tolist()), lying)
    first, *others = (
        review_of(solve(case, central_field=1.5, tolerance=1e-4))
        for case in (quarter, half, whole, turned)
    )
    for other in others:
        assert other.steel_mass == pytest.approx(first.steel_mass)
        for name in ("ampere_turns", "inductance", "energy", "attraction", "power"):
            one, two = getattr(first, name), getattr(other, name)
            assert abs(one.value - two.value) <= one.error + two.error < 5e-3 * one.value, name


def test_a_c_dipole_counts_each_turn_once():
    magnet = CDipole(half_gap=0.02, pole_half_width=0.06, ampere_turns=CURRENT, material="ideal")
    review = review_of(solve(magnet, tolerance=1e-4))
    assert review.ampere_turns.value == pytest.approx(2 * CURRENT)
    twice = review.inductance.times((2 * CURRENT) ** 2)
    assert abs(twice.value - 2 * review.energy.value) <= twice.error
    face = FIELD**2 / (2 * MU0) * 0.12
    assert face < review.attraction.value < face * (1 + 0.02 / 0.06)  # the fringe adds a little


@pytest.mark.parametrize("order", [2, 3])
def test_a_multipole_has_no_attraction_and_its_parts_agree(order):
    magnet = Multipole(order=order, bore_radius=0.03)
    sector, quadrant = (
        review_of(solve(replace(magnet, extent=extent), (0.02, 0.001), tolerance=1e-4))
        for extent in ("sector", "quadrant")
    )
    assert sector.attraction is None and quadrant.attraction is None
    assert quadrant.ampere_turns.value == pytest.approx(2 * order * magnet.current)
    assert quadrant.steel_mass == pytest.approx(sector.steel_mass)
    apart = abs(sector.inductance.value - quadrant.inductance.value)
    assert apart <= sector.inductance.error + quadrant.inductance.error
    assert review_json(quadrant)["review"]["pole_attraction_N_per_m"] is None
    assert "attraction" not in text_of(review_blocks(quadrant))


def test_the_report_names_its_units_and_its_assumptions():
    flat, round_ = (review_of(solve(window_frame(kind))) for kind in ("planar", "axisymmetric"))
    assert review_json(flat)["review"]["coil_power_W_per_m"] == flat.power.value
    assert review_json(round_)["review"]["steel_mass_kg"] == round_.steel_mass
    assert review_json(flat)["review"]["assumed"]["fill_factor"] == FILL_FACTOR
    assert "(kJ/m)" in text_of(review_blocks(flat)) and "(kJ) " in text_of(review_blocks(round_))
    assert "7850 kg/m³" in text_of(review_blocks(flat))
