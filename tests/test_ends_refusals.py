"""Ends that cannot be built are refused with their cause, and those that can are not."""

import math
from dataclasses import replace

import pytest

from poleshim import (
    Case,
    CDipole,
    Chamfer,
    ComputationError,
    Domain,
    Ends,
    HDipole,
    InputError,
    Multipole,
    Outline,
    PoleshimWarning,
    Region,
    example_case,
    limits,
    load_steel,
    solve_ends,
)
from poleshim.quality.ends.magnet import straight_magnet, warn_of_model

DIPOLE = HDipole(half_gap=0.025, pole_half_width=0.06).case()
QUADRUPOLE = Multipole(order=2, bore_radius=0.03).case()
ENDS = Ends(0.4, coil_clearance=0.015, coil_corner_radius=0.01)


def clamp(y, z):
    return (Region("clamp", Outline.box((0, 0.3), y), "1010", z=z),)


def with_coils(case, change):
    regions = [change(region) if region.ampere_turns else region for region in case.regions]
    return replace(case, regions=[region for region in regions if region])


@pytest.mark.parametrize(
    ("case", "changes", "cause"),
    [
        (DIPOLE, {"coil_corner_radius": 0.08, "coil_clearance": 0}, "runs through region 'yoke'"),
        (DIPOLE, {"regions": clamp((0.03, 0.2), (0.25, 0.26))}, "runs through region 'clamp'"),
        (DIPOLE, {"regions": clamp((0.03, 0.2), (0.2, 0.205))}, "runs through region 'clamp'"),
        (DIPOLE, {"coil_corner_radius": 0.2}, "radius of 200 mm does not fit"),
        (DIPOLE, {"chamfer": Chamfer(0.01, 0.15)}, "past the pole and into the yoke"),
        (DIPOLE, {"pole_axis": math.pi / 4}, "no pole lies at 45°.* a dipole with a pole at 90°"),
        (QUADRUPOLE, {"pole_axis": math.pi / 2}, "a quadrupole with a pole at 45°"),
        (DIPOLE, {"regions": clamp((0.01, 0.2), (0.3, 0.31))}, "'clamp' comes within 10 mm"),
        (example_case("window-frame"), {}, "the coil of 'coil' comes within 1.5 mm"),
        (example_case("h-dipole"), {"chamfer": Chamfer(0.19, 0.01)}, "on the shims"),
        (example_case("pole-edge"), {}, "a flux-normal side stands for iron"),
        (with_coils(DIPOLE, lambda coil: None), {}, "no current"),
    ],
)
def test_ends_that_cannot_be_built_are_refused(case, changes, cause):
    with pytest.raises(InputError, match=cause):
        solve_ends(case, replace(ENDS, **changes), radius=0.017)


@pytest.mark.parametrize("z", [(0.2851, 0.3), (0.29, 0.3)])
def test_a_clamp_just_beyond_the_coil_is_not(z):
    assert straight_magnet(replace(DIPOLE, ends=replace(ENDS, regions=clamp((0.03, 0.2), z))))


def test_a_coil_needs_both_its_sides_at_one_height():
    case = CDipole(half_gap=0.025, pole_half_width=0.06).case()
    with pytest.raises(InputError, match="A have no return"):
        solve_ends(with_coils(case, lambda coil: coil.ampere_turns > 0 and coil), ENDS)

    def lowered(coil):
        drop = 0.005 * (coil.ampere_turns > 0)
        return replace(coil, outline=coil.outline.mapped(lambda x, y: (x, y - drop)))

    with pytest.raises(InputError, match="do not lie at the same heights"):
        solve_ends(with_coils(case, lowered), ENDS)


def test_a_coil_on_the_return_leg_is_wound_around_that_leg():
    corners = [(-0.2, 0), (-0.12, 0), (-0.12, 0.06), (-0.05, 0.06), (-0.05, 0.02), (0.05, 0.02)]
    yoke = Region("yoke", Outline.of([*corners, (0.05, 0.14), (-0.2, 0.14)]), "ideal")
    coils = [
        Region("inside", Outline.box((-0.115, -0.09), (0, 0.05)), ampere_turns=4000),
        Region("outside", Outline.box((-0.23, -0.205), (0, 0.05)), ampere_turns=-4000),
    ]
    domain = Domain.box((-0.5, 0.4), (0, 0.4), bottom="flux-normal")
    found = solve_ends(Case("planar", domain, [yoke, *coils]), Ends(0.5), tolerance=1e-2)
    assert found.solutions[0].central_field.value == pytest.approx(
        4e-7 * math.pi * 4000 / 0.02, rel=2e-3
    )
    assert 0.54 < found.solutions[0].effective_length.value < 0.65


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scales": [0]}, "zero current"),
        ({"scales": [1], "central_fields": [1]}, "Give one"),
        ({"scales": [math.nan]}, "finite"),
        ({"tolerance": 1e-9}, "not between"),
        ({"harmonic_tolerance": 0}, "unit or more"),
        ({"radius": 0.024}, "radius up to 22.5 mm"),
        ({"points": [(0, 0)]}, "triples"),
        ({"points": [(0, 0, 400)]}, "too far from the magnet"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve_ends(DIPOLE, ENDS, **options)


def test_a_tolerance_that_needs_too_many_unknowns_fails_with_what_was_reached(monkeypatch):
    monkeypatch.setattr(limits, "PRISM_UNKNOWNS", 25_000)
    with pytest.raises(ComputationError, match=r"more than 25,000 unknowns.*error reached is"):
        solve_ends(
            Multipole(order=2, bore_radius=0.03, material="ideal"), Ends(0.2), tolerance=1e-5
        )


def test_what_the_model_leaves_out_is_warned_of():
    laminated = HDipole(
        half_gap=0.025, pole_half_width=0.06, material=load_steel("1010").packed(0.97)
    )
    with pytest.warns(PoleshimWarning, match="laminated stack"):
        warn_of_model(laminated.case())
    lid = Domain.box(*DIPOLE.domain.bounds.T.tolist(), bottom="flux-normal", top="flux-normal")
    with pytest.warns(PoleshimWarning, match="space is open there"):
        warn_of_model(replace(DIPOLE, domain=lid))
