"""Errors planted in the studies of magnets with their ends, and the verdict on Planche's shim."""

from dataclasses import replace

import pytest

from planting import SmallStudy, planted
from poleshim import Estimate, InputError
from poleshim.studies import ends_abacus, reference_ends
from poleshim.studies.planche_stand import IDEAL, OURS, Stand, verdict

REFERENCE = SmallStudy("reference_ends")
ABACUS = SmallStudy(
    "ends_abacus", chamfers=[0, 1], fields=["0.5T", "1.7T"], tolerance=3e-3, units=6, changes=None
)
STAND = SmallStudy("planche_stand", tolerance=3e-3, overshoots=[1e-3], variants=None)


@planted(
    REFERENCE,
    "field with ends against a reference",
    "harmonics with ends against a reference",
    "error with ends under its estimate",
)
def test_a_chamfer_cut_half_as_deep_again(monkeypatch):
    sound = reference_ends.read_case

    def deeper(file):
        ends = (case := sound(file)).ends
        chamfer = replace(ends.chamfer, depth=1.5 * ends.chamfer.depth)
        return replace(case, ends=replace(ends, chamfer=chamfer))

    monkeypatch.setattr(reference_ends, "read_case", deeper)
    return REFERENCE.solved_again()


@planted(ABACUS, "a chamfer shortens the field", "a chamfer softens the fringe")
def test_a_chamfer_that_is_never_cut():
    return ABACUS.changed("chamfer 1", lambda _: ABACUS.sound["chamfer 0"])


@planted(ABACUS, "saturation shortens the field")
def test_steel_that_never_saturates():
    return ABACUS.changed("chamfer 0", lambda rows: [rows[0]] * len(rows))


@planted(ABACUS, "the ends scale with the gap")
def test_a_larger_magnet_whose_pole_is_a_tenth_too_narrow(monkeypatch):
    def resized(magnet, half_gap):
        return replace(magnet, half_gap=half_gap, pole_half_width=2.7 * half_gap)

    monkeypatch.setattr(ends_abacus, "_resized", resized)
    return ABACUS.solved_again("resized")


@pytest.fixture
def larger_shims(monkeypatch):
    """Plants shims that are drawn a twentieth larger than their size."""
    sound = Stand.shimmed
    return lambda: monkeypatch.setattr(Stand, "shimmed", lambda s, size: sound(s, 1.05 * size))


@planted(STAND, "end shims against the maps")
def test_an_end_shim_in_ideal_iron_drawn_too_large(larger_shims):
    larger_shims()
    return STAND.solved_again(IDEAL)


@planted(STAND, "the test stand's optimum solved afresh")
def test_the_best_shim_drawn_too_large(larger_shims):
    shims, _ = STAND.sound[OURS]
    larger_shims()
    return STAND.sound | {OURS: (shims, STAND.study()._profile(OURS, shims.largest(1e-3).value))}


@planted(STAND, "the test stand's optimum lies among the sizes solved")
def test_a_field_read_in_per_cent_of_itself():
    shims, proof = STAND.sound[OURS]
    return STAND.sound | {OURS: (replace(shims, deviations=shims.deviations / 100), proof)}


@pytest.mark.parametrize(
    ("claimed", "place"),
    [
        (0.12, "below"),
        (0.1295, "within the errors of an end of"),
        (0.133, "inside"),
        (0.15, "above"),
    ],
)
def test_the_verdict_follows_the_optima_and_their_errors(claimed, place):
    sizes = [Estimate(size, 0.001) for size in (0.135, 0.13, 0.14)]
    assert verdict(claimed, sizes).endswith(f"% is {place} that range.")


@pytest.mark.parametrize(
    ("small", "message"),
    [
        (SmallStudy("ends_abacus", chamfers=[1, 0]), "chamfers: they do not rise"),
        (SmallStudy("planche_stand", magnet={"sizes": [12.1, 13.3, 14.5]}), "sizes: they are not"),
        (SmallStudy("reference_ends", values=[{"of": "length"}]), "'length' is not known"),
    ],
)
def test_a_wrong_study_file_is_refused(small, message):
    with pytest.raises(InputError, match=message):
        small.study()
