"""Errors planted in the solver, which the studies of its accuracy must find."""

from dataclasses import replace

import numpy as np

from planting import STUDIES, SmallStudy, planted
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.quality.field_map import field_map
from poleshim.quality.solving import solve
from poleshim.studies import field_maps

POT = {"case": "../cases/ring_pot.toml", "reference": "../cases/ring_pot.reference.csv"}
FIELDS = SmallStudy("reference_cases", fields=[POT], harmonics=[])
HARMONICS = SmallStudy("reference_cases", fields=[])
TWO_SOLVERS = SmallStudy("plain_solver", only=["ring shim"])
MAPS = SmallStudy("field_maps", only=["h_dipole"])
SWEEP = SmallStudy("../examples/shim_sweep", dimensions={"shim_width": ["10mm"]})


@planted(FIELDS, "field against a reference")
def test_a_current_wrong_by_three_parts_in_100_000(monkeypatch):
    monkeypatch.setattr("poleshim.fem.system.MU0", 4e-7 * 3.14169)
    return FIELDS.solved_again()


@planted(FIELDS, "error under its estimate")
def test_an_estimate_twenty_times_too_small():
    return FIELDS.changed("ring_pot", lambda s: replace(s, deviations=s.deviations / 20))


@planted(HARMONICS, "published harmonic")
def test_a_current_wrong_by_a_thousandth(monkeypatch):
    monkeypatch.setattr("poleshim.fem.system.MU0", 1.001 * 4e-7 * np.pi)
    return HARMONICS.solved_again()


@planted(TWO_SOLVERS, "fast solver against the plain one")
def test_saturated_steel_a_thousandth_too_weak_in_the_fast_solver():
    sound, _, _, saturated, shim = TWO_SOLVERS.sound["ring shim"]
    assert shim.value > 2.2 and saturated > 0.1

    case = read_case(STUDIES.parent / "cases" / "saturated_ring.toml")
    scale = solve(case, central_field=2.0, tolerance=1e-6).scale
    regions = (replace(r, material=r.material and r.material.packed(0.999)) for r in case.regions)
    weak = replace(case, regions=tuple(regions))
    fast = solve(weak, sound.points, scale=scale, tolerance=1e-6).samples
    return TWO_SOLVERS.changed("ring shim", lambda routes: (fast, *routes[1:]))


@planted(MAPS, "field map against the solution")
def test_a_map_stored_in_half_precision(monkeypatch):
    def rounded(solution):
        field = field_map(solution)
        return replace(field, b=field.b.astype(np.float16).astype(float))

    monkeypatch.setattr(field_maps, "field_map", rounded)
    return MAPS.solved_again()


@planted(SWEEP, "sweep against a finer solve")
def test_a_sweep_solved_more_roughly_than_its_errors_say():
    def off(curve):
        points, good_field = curve
        spoilt = [replace(p, scale=replace(p.scale, value=p.scale.value * 1.0001)) for p in points]
        return spoilt, good_field

    return SWEEP.changed(next(iter(SWEEP.sound)), off)
