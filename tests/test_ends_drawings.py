"""A straight magnet does not depend on how it is drawn: its rounding, its sector or its joints."""

import cmath
import math
from dataclasses import replace

import pytest

from poleshim import (
    Case,
    Chamfer,
    Domain,
    Ends,
    HDipole,
    InputError,
    Multipole,
    Outline,
    Region,
    read_case,
    report_of,
    solve_ends,
)
from poleshim.geometry.chords import flattened
from poleshim.quality.ends.magnet import straight_magnet

pytestmark = pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")


def rounded_sextupole(folder, bore, extent):
    """As a drawing gives it: polygons, with four decimals of a millimetre."""
    case = flattened(Multipole(order=3, bore_radius=bore, extent=extent).case(), 5e-5)

    def listed(outline):
        return [[round(1e3 * x, 4), round(1e3 * y, 4)] for x, y in outline.polygon.tolist()]

    lines = ['geometry = "planar"', 'length_unit = "mm"', "[domain]"]
    lines += [f"outline = {listed(case.domain.outline)}"]
    lines += [f"conditions = {list(case.domain.conditions)}"]
    for region in case.regions:
        lines += ["[[regions]]", f"outline = {listed(region.outline)}"]
        lines += [
            'material = "ideal"' if region.material else f"ampere_turns = {region.ampere_turns}"
        ]
    lines += ["[ends]", "length = 200", "chamfer = { depth = 3, height = 3 }"]
    (folder / "sextupole.toml").write_text("\n".join(lines))
    return read_case(folder / "sextupole.toml")


@pytest.mark.parametrize("extent", ["sector", "quadrant"])
@pytest.mark.parametrize("bore", [0.02, 0.0217, 0.0233, 0.029, 0.0341])
def test_a_rounded_drawing_keeps_its_pole_and_its_symmetry(tmp_path, bore, extent):
    magnet = straight_magnet(rounded_sextupole(tmp_path, bore, extent))
    assert magnet.half_gap == pytest.approx(bore, abs=6e-5)
    assert magnet.wedge.span == pytest.approx(math.pi / 6, abs=1e-5)
    assert [cut.top for cut in magnet.cuts] == [pytest.approx(magnet.half_gap + 0.003, abs=1e-5)]


def test_a_rounded_drawing_has_the_field_of_the_exact_one(tmp_path):
    exact = flattened(Multipole(order=3, bore_radius=0.0233, material="ideal").case(), 5e-5)
    cases = [rounded_sextupole(tmp_path, 0.0233, extent) for extent in ("sector", "quadrant")]
    first, *others = (
        solve_ends(case, cases[0].ends, tolerance=3e-3).solutions[0].effective_length
        for case in (exact, *cases)
    )
    assert all(abs(first.value - other.value) <= first.error + other.error for other in others)


def dipole_with_pole(z, ends):
    yoke = [(0, 0.1), (0.15, 0.1), (0.15, 0), (0.25, 0), (0.25, 0.2), (0, 0.2)]
    regions = [
        Region("yoke", Outline.of(yoke), "ideal"),
        Region("pole", Outline.box((0, 0.06), (0.025, 0.1)), "ideal", z=z),
        Region("coil", Outline.box((0.07, 0.14), (0.035, 0.09)), ampere_turns=-9000),
    ]
    return Case("planar", Domain.box((0, 0.3), (0, 0.3), bottom="flux-normal"), regions, ends=ends)


@pytest.mark.parametrize("end", [0.195, 0.205])
def test_the_half_gap_is_that_at_the_middle_whatever_the_length_of_the_pole(end):
    assert straight_magnet(dipole_with_pole((0, end), Ends(0.4))).half_gap == 0.025
    with pytest.raises(InputError, match="does not end at half the length"):
        straight_magnet(dipole_with_pole((0, end), Ends(0.4, Chamfer(0.01, 0.01))))


def test_a_shim_along_the_end_does_not_set_the_half_gap():
    shim = Region("shim", Outline.box((0, 0.06), (0.022, 0.025)), "ideal", z=(0.19, 0.2))
    assert straight_magnet(dipole_with_pole(None, Ends(0.4, regions=(shim,)))).half_gap == 0.025


def test_a_tilted_dipole_is_reported_with_both_parts_of_its_field():
    half = HDipole(half_gap=0.025, pole_half_width=0.05, material="ideal").case()

    def turned(region, sx, sy):
        def move(x, y):
            z = complex(sx * x, sy * y) * cmath.exp(0.5j)
            return z.real, z.imag

        return replace(
            region, outline=region.outline.mapped(move), ampere_turns=sx * region.ampere_turns
        )

    regions = [turned(r, sx, sy) for r in half.regions for sx in (1, -1) for sy in (1, -1)]
    case = Case("planar", Domain.box((-1, 1), (-1, 1)), regions)
    found = solve_ends(case, Ends(0.2, pole_axis=math.pi / 2 + 0.5), tolerance=1e-2)
    series, text = found.solutions[0].integrated, report_of(found).text()
    assert series.skew_units.value[0] == pytest.approx(-1e4 * math.tan(0.5), abs=2)
    assert "central B1" in text
    assert "K0SL = -0.1" in text
