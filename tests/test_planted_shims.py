"""Errors planted in the conformal maps and in the shims' outlines."""

from dataclasses import replace

import pytest

from planting import SmallStudy, planted
from poleshim.analytic import edge_map, rose
from poleshim.analytic.rounded import RoundedShim
from poleshim.studies.base import ideal_edges, published_shims
from poleshim.studies.shims_in_steel import ShimsInSteelStudy
from poleshim.templates.shims import EdgeShim

IDEAL = SmallStudy(
    "ideal_shims",
    rose={"heights": [0.06]},
    overshoot={"heights": [0.06], "overshoots": [1e-4]},
    rounded={"heights": [0.06]},
    square={"sizes": [0.1]},
    drawn={"profiles": [0.06], "surface": 0.06},
)
NARROW = SmallStudy("narrow_poles", heights=[0.121], half_widths=[3])
RINGS = SmallStudy("ring_shims", heights=[0.06], outer_radii=[10, 20, 100], inner_radii=None)
STEEL = SmallStudy("shims_in_steel", fields=["0.3T"], side_angles=[0], shims=[{"shape": "none"}])
STAND = SmallStudy(
    "planche_claims",
    side_angles=[0],
    tip_rule={"heights": [0.06], "tip_fields": ["1.5T"]},
    low_shim={"fields": ["0.3T"], "flatness": [1e-3]},
    superposition={"fields": ["0.3T"]},
    test_stand={"sizes": [0.11, 0.121, 0.133, 0.145]},
)


@pytest.fixture
def draw_taller(monkeypatch):
    """Makes finite elements see every shim taller than it is, by a share of its height."""
    sound = EdgeShim.steps

    def plant(share):
        def steps(shim, *place):
            width = shim.width or rose.rose_shim(height=shim.height / place[1]).width * place[1]
            return sound(replace(shim, width=width, height=shim.height * (1 + share)), *place)

        monkeypatch.setattr(EdgeShim, "steps", steps)

    return plant


@planted(IDEAL, "profile against the map", "Rose's width against the map")
def test_a_shim_drawn_a_thousandth_too_tall(draw_taller):
    draw_taller(1e-3)
    return IDEAL.solved_again("Rose shim, height 0.06", "width of Rose shim, height 0.06")


@planted(IDEAL, "tip field against the map")
def test_the_tip_field_taken_beside_the_tip(monkeypatch):
    sound = RoundedShim.tip_field.fget

    class Beside(RoundedShim):
        @property
        def _tip(self):
            return 0.999 * super()._tip

    monkeypatch.setattr(RoundedShim, "tip_field", property(lambda s: sound(Beside(s.turn, s.t2))))
    return IDEAL.sound


@planted(IDEAL, "elliptic integrals", "map against an independent computation")
def test_pi_to_eight_digits_in_the_quadrature(monkeypatch):
    monkeypatch.setattr(edge_map, "_WEIGHTS", edge_map._WEIGHTS * 3.1415927 / 3.141592653589793)
    return IDEAL.sound | {"published": published_shims.published_checks()}


@planted(IDEAL, "TM-710's table")
def test_swapped_curvature_corrections(monkeypatch):
    def swapped(width, radius, inner=False):
        return rose.ring_width(width, radius, inner=not inner)

    monkeypatch.setattr(published_shims, "ring_width", swapped)
    return IDEAL.sound | {"published": list(published_shims._tm710_checks())}


@planted(NARROW, "wide poles have independent edges")
def test_a_narrow_poles_shim_drawn_a_thousandth_too_tall(draw_taller):
    draw_taller(1e-3)
    return NARROW.solved_again()


@planted(RINGS, "a large ring is a straight edge")
def test_a_ring_drawn_two_thousandths_too_tall(draw_taller):
    draw_taller(2e-3)
    return RINGS.solved_again()


@planted(STEEL, "unsaturated steel is nearly ideal")
def test_a_flatness_taken_as_peak_to_peak(monkeypatch):
    sound = ideal_edges.reach
    monkeypatch.setattr(ideal_edges, "reach", lambda line, bound, **_: sound(line, bound / 2))
    return STEEL.solved_again()


@planted(STEEL, "overhang in steel on another mesh")
def test_a_profile_read_on_too_few_points(monkeypatch):
    sound = ShimsInSteelStudy._line
    monkeypatch.setattr(ShimsInSteelStudy, "_line", lambda study, _: sound(study, 25))
    return STEEL.solved_again("no shim, straight side")


@planted(STAND, "test stand against the maps")
def test_square_shims_a_thousandth_larger_than_their_names():
    def mislabelled(stands):
        return {name: replace(found, sizes=found.sizes / 1.001) for name, found in stands.items()}

    return STAND.changed("test_stand", mislabelled)
