"""Errors planted in the energy, the forces and the plates' shims, which their studies must find."""

from dataclasses import replace

from planting import SmallStudy, planted
from poleshim import Steel, energy_and_forces
from poleshim.analytic.plates import PlateShim
from poleshim.studies import forces, plates

CLOSED = ["two ring coils", "linear tube", "linear core", "saturated tube", "saturated core"]
CLOSED_FORMS = SmallStudy("forces", only=CLOSED)
MOVES = SmallStudy("forces", only=["block in an H dipole", "ring in a pot magnet"], tolerance=1e-5)
PLATES = SmallStudy("plates", limits=["5MV/m"])


@planted(CLOSED_FORMS, "energy against a closed form", "force against a closed form")
def test_a_stored_energy_a_thousandth_too_large_in_steel(monkeypatch):
    sound = Steel.energy_density
    monkeypatch.setattr(Steel, "energy_density", lambda steel, b: 1.001 * sound(steel, b))
    return CLOSED_FORMS.solved_again("saturated core")


@planted(MOVES, "force against the work of a move")
def test_the_energy_taken_for_the_coenergy(monkeypatch):
    def mistaken(*arguments):
        found = energy_and_forces(*arguments)
        return replace(found, coenergy=found.energy)

    monkeypatch.setattr(forces, "energy_and_forces", mistaken)
    return MOVES.solved_again("block in an H dipole")


@planted(PLATES, "a plate's surface field")
def test_a_shim_for_a_limit_half_a_per_cent_higher(monkeypatch):
    sound = plates.plate_case
    monkeypatch.setattr(
        plates, "plate_case", lambda shim: sound(replace(shim, tip_field=1.005 * shim.tip_field))
    )
    return PLATES.solved_again("5 MV/m: surface")


@planted(PLATES, "a plate's overhang")
def test_a_shim_cut_a_thousandth_too_low(monkeypatch):
    sound = PlateShim.outline
    monkeypatch.setattr(PlateShim, "outline", lambda shim: sound(shim) * [1, 0.999])
    return PLATES.solved_again("5 MV/m: overhang")
