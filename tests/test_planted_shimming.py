"""Errors planted in the shims' responses and in the maps that are measured."""

from dataclasses import replace

import numpy as np

from planting import SmallStudy, planted
from poleshim.analytic.lambertson import Kernel
from poleshim.fem.face_layers import FaceLayers
from poleshim.shimming import models
from poleshim.studies.base.stand_in import StandIn

RING = SmallStudy("ring_response", thicknesses=[0.1], fields=["2.3T"])
CYCLOTRON = SmallStudy("cyclotron", tolerance=1e-4, loop={"passes": 2, "error": "20G"})
WEST = SmallStudy("west", only=["a thin plate"], tolerance=1e-4)


def probe_with_slope(monkeypatch, share):
    """The probe's gain drifts by this share from the first point of a map to the last."""
    sound = StandIn.measured

    def measured(magnet, samples, noise):
        gain = 1 + np.linspace(0, share, len(samples.b))[:, None]
        return sound(magnet, replace(samples, b=gain * samples.b), noise)

    monkeypatch.setattr(StandIn, "measured", measured)


@planted(RING, "thin ring against FEM")
def test_images_in_the_secant_permeability(monkeypatch):
    sound = Kernel.of

    def secant(material, field, *rest):
        mu_r = 1 / material.reluctivities(np.array([field]))[0][0]
        return replace(sound(material, field, *rest), mu_r=mu_r)

    monkeypatch.setattr(Kernel, "of", secant)
    return RING.solved_again()


@planted(CYCLOTRON, "cyclotron's element")
def test_an_element_on_one_pole_only(monkeypatch):
    sound = models.KernelModel.responses
    monkeypatch.setattr(models.KernelModel, "responses", lambda *given: sound(*given) / 2)
    return CYCLOTRON.solved_again("element")


@planted(CYCLOTRON, "cyclotron's recovered volume", "cyclotron's round answer")
def test_layers_too_strong_and_one_sector_too_weak(monkeypatch):
    layer, sectors = FaceLayers.response, models.fill_sectors

    def uneven(matrix, kernel, divided, places):
        sectors(matrix, kernel, divided, places)
        matrix[:, [k for k in divided if k % 12 == 0]] *= 0.999

    monkeypatch.setattr(FaceLayers, "response", lambda *given: 1.04 * layer(*given))
    monkeypatch.setattr(models, "fill_sectors", uneven)
    return CYCLOTRON.solved_again("test")


@planted(CYCLOTRON, "cyclotron's closed loop")
def test_a_probe_that_drifts_by_two_parts_in_10_000(monkeypatch):
    probe_with_slope(monkeypatch, 2e-4)
    return CYCLOTRON.solved_again("all images")


@planted(WEST, "closed loop from trials")
def test_the_last_rings_cut_to_the_nearest_half_millimetre():
    study = WEST.study()
    magnet = StandIn(study, "z", study.axis)

    def recut(loop):
        fields, thickness = loop
        last = magnet.samples(study.rings, 5e-4 * np.round(thickness / 5e-4)).b[:, 1]
        return [*fields[:-1], last], thickness

    return WEST.changed("a thin plate", recut)
