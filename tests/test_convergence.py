"""Manufactured solutions: the field's error falls like the element size to the order."""

import numpy as np
import pytest

from poleshim.fem.mapping import Mapping
from poleshim.fem.newton import newton
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.materials import LinearIron, Steel
from poleshim.meshing.generate import mesh_case
from poleshim.meshing.refine import Refinement
from poleshim.units import MU0

_B = np.linspace(0, 4, 401)
SMOOTH_STEEL = Steel(_B, _B * (0.01 + 0.002 * _B**2) / MU0)


def planar_field(x, y):
    """Of A = sin(πx) sin(πy)/2."""
    sx, cx, sy, cy = np.sin(np.pi * x), np.cos(np.pi * x), np.sin(np.pi * y), np.cos(np.pi * y)
    return np.pi / 2 * np.array([sx * cy, -cx * sy])


def round_field(r, z):
    """Of A = r cos(πr/2) sin(πz)."""
    s, c = np.sin(np.pi * r / 2), np.cos(np.pi * r / 2)
    radial = -np.pi * r * c * np.cos(np.pi * z)
    return np.array([radial, (2 * c - np.pi / 2 * r * s) * np.sin(np.pi * z)])


def current_density(field, material, x, y, sign):
    """μ0 curl H, by differences of the exact field."""

    def h(x, y):
        b = field(x, y)
        return material.reluctivities(np.hypot(*b))[0] * b

    d = 1e-5
    return sign * (h(x + d, y)[1] - h(x - d, y)[1] - h(x, y + d)[0] + h(x, y - d)[0]) / (2 * d)


def error_on(mesh, order, field, material):
    system = System(Space(Mapping(mesh), order))
    (block,) = system.blocks
    sign = -1 if mesh.case.axisymmetric else 1
    system.load = block.load(current_density(field, material, *block.places, sign))
    watch = system.space.field_matrix(*system.space.mapping.locate(np.array([[0.3, 0.4]])))
    u = newton(system, np.zeros(system.space.size), 1.0, watch, 1e-10).u
    return np.sqrt(((block.field_of(u) - field(*block.places)) ** 2 * block.volume).sum())


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("material", [LinearIron(50), SMOOTH_STEEL], ids=["linear", "nonlinear"])
@pytest.mark.parametrize(
    ("geometry", "field"), [("planar", planar_field), ("axisymmetric", round_field)]
)
def test_the_order_of_convergence_is_the_elements(geometry, field, material, order):
    square = Region("iron", Outline.box((0, 1), (0, 1)), material)
    mesh, errors = mesh_case(Case(geometry, Domain.box((0, 1), (0, 1)), (square,))), []
    for _ in range(2):
        mesh = Refinement.of(mesh).halved(np.ones(len(mesh.triangles), bool)).mesh
        errors.append(error_on(mesh, order, field, material))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)
