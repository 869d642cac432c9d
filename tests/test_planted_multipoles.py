"""Errors planted in Halbach's theory and in the multipoles' models."""

from dataclasses import replace

import numpy as np

from planting import SmallStudy, planted
from poleshim.analytic import halbach
from poleshim.multipoles import assembly, field
from poleshim.studies import multipole_shim, multipole_theory
from poleshim.templates.multipole import Multipole

TABLES = SmallStudy("multipole_tables", orders=[2, 3])
THEORY = SmallStudy("multipole_theory", orders=[2])
DRIFT = SmallStudy("multipole_drift", orders=[2], half_widths=[1.6], tip_fields=["0.8T"])
SHIM = SmallStudy("multipole_shim")


def scaled_by(coefficients, factor):
    scaled = coefficients.scaled
    return replace(coefficients, scaled=replace(scaled, value=scaled.value * factor))


@planted(TABLES, "printed coefficients")
def test_the_integral_over_the_pole_cut_short(monkeypatch):
    monkeypatch.setattr(halbach, "_REACH", 7.0)
    return TABLES.solved_again()


@planted(TABLES, "identities of all poles")
def test_rotations_taken_clockwise(monkeypatch):
    monkeypatch.setattr(assembly, "PHASES", halbach.PHASES * [1, 1, 1, -1])
    return TABLES.sound


@planted(THEORY, "coefficients against Halbach's")
def test_shape_derivatives_two_thousandths_too_large():
    return THEORY.changed("2 coefficients", lambda found: scaled_by(found, 1.002))


@planted(THEORY, "bump against Halbach's")
def test_a_bump_drawn_a_tenth_of_a_degree_off(monkeypatch):
    sound = multipole_theory.with_change

    def shifted(magnet, change):
        return sound(magnet, replace(change, angles=change.angles + np.radians(0.1)))

    monkeypatch.setattr(multipole_theory, "with_change", shifted)
    return THEORY.solved_again("2 bump")


@planted(THEORY, "carried shim")
def test_a_shim_carried_over_a_thousandth_too_tall(monkeypatch):
    sound = multipole_theory.carried_shim

    def taller(*arguments):
        magnet = sound(*arguments)
        return replace(magnet, shim_height=1.001 * magnet.shim_height)

    monkeypatch.setattr(multipole_theory, "carried_shim", taller)
    return THEORY.solved_again("2 rose")


@planted(DRIFT, "turning all poles")
def test_coefficients_over_a_main_term_that_is_two_thousandths_off():
    def off(points):
        return [replace(p, coefficients=scaled_by(p.coefficients, 1.002)) for p in points]

    return DRIFT.changed("N = 2, 1.6", off)


@planted(
    SHIM,
    "multipole's shimmed term",
    "multipole's forbidden term",
    "multipole's change under remeshing",
)
def test_a_magnet_that_is_not_built_as_designed(monkeypatch):
    """Its shim is a tenth too tall, one pole is a micrometre out, and remeshing loses a hundredth
    of the shim's height."""

    def built(magnet: Multipole, fineness=1, **goal):
        magnet = replace(magnet, shim_height=magnet.shim_height * (1.1 if fineness == 1 else 1.09))
        if magnet.extent == "whole":
            magnet = replace(magnet, radial_shift=1e-6)
        return field.solve_multipole(magnet, fineness=fineness, **goal)

    monkeypatch.setattr(multipole_shim, "solve_multipole", built)
    return SHIM.solved_again()
