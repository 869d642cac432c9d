"""Errors planted in the solver, which the studies of its accuracy must find."""

from dataclasses import replace

from planting import SmallStudy, planted

POT = {"case": "../cases/ring_pot.toml", "reference": "../cases/ring_pot.reference.csv"}
FIELDS = SmallStudy("reference_cases", fields=[POT], harmonics=[])


@planted(FIELDS, "field against a reference")
def test_a_current_wrong_by_three_parts_in_100_000(monkeypatch):
    monkeypatch.setattr("poleshim.fem.system.MU0", 4e-7 * 3.14169)
    return FIELDS.solved_again()


@planted(FIELDS, "error under its estimate")
def test_an_estimate_twenty_times_too_small():
    return FIELDS.changed("ring_pot", lambda s: replace(s, deviations=s.deviations / 20))
