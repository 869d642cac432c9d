import math
from dataclasses import replace

import numpy as np
import pytest

from poleshim import CDipole, HDipole, InputError, PotMagnet
from poleshim.fem.mapping import Mapping
from poleshim.fem.solver import Goal, first_mesh
from poleshim.fem.space import Space
from poleshim.fem.system import System
from poleshim.meshing.morph import Morpher, MorphError

DIPOLE = HDipole(half_gap=0.025, pole_half_width=0.1, shim="rectangular", shim_height=0.002)
GOAL = Goal(np.zeros((1, 2)), 1e-5)


def test_a_mesh_is_the_same_on_every_run():
    first = first_mesh(DIPOLE.case(), GOAL)
    first_mesh(CDipole(half_gap=1, pole_half_width=3).case(), GOAL)
    second = first_mesh(DIPOLE.case(), GOAL)
    assert np.array_equal(first.points, second.points)
    assert np.array_equal(first.triangles, second.triangles)


def test_a_mesh_is_graded_at_the_irons_corners():
    mesh = first_mesh(DIPOLE.case(), GOAL)
    smallest = mesh.points[mesh.edges[mesh.lengths.argmin()]]
    assert np.abs(smallest - (0.1, 0.023)).max() < 0.01
    assert mesh.lengths.max() > 100 * mesh.lengths.min()


@pytest.mark.parametrize("shim", ["rectangular", "rounded"])
def test_the_triangles_cover_each_region(shim):
    case = replace(DIPOLE, shim=shim).case()
    system = System(Space(Mapping(first_mesh(case, GOAL)), 4))
    areas = system.per_triangle([block.area.sum(axis=0) for block in system.blocks])
    x, y = np.vstack([e.at(np.linspace(0, 1, 20_001)) for e in case.regions[0].outline.edges]).T
    exact = abs(np.trapezoid(y, x))
    assert areas[system.space.mesh.region == 0].sum() == pytest.approx(exact, rel=1e-10)


def test_a_mesh_follows_a_small_change_and_refuses_another_outline():
    morpher = Morpher(first_mesh(DIPOLE.case(), GOAL))
    moved = morpher.onto(replace(DIPOLE, pole_half_width=0.11).case())
    assert np.isclose(moved.points, (0.11, 0.023)).all(axis=1).any()
    with pytest.raises(MorphError):
        morpher.onto(replace(DIPOLE, shim="none").case())


def test_rings_and_grooves_add_and_take_their_iron():
    pot = PotMagnet(half_gap=0.02, pole_half_width=0.1)
    rings = [(0, 0.01, 0.001), (0.01, 0.03, -0.002), (0.09, 0.1, 0.004)]
    added = replace(pot, rings=rings).case().shapes()[1].area - pot.case().shapes()[1].area
    assert added == pytest.approx(1e-5 - 4e-5 + 4e-5)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"half_gap": -1.0}, "half_gap: it must be positive"),
        ({"shim": "round"}, "Did you mean 'rounded'"),
        ({"shim_width": 0.2}, "wider than the pole"),
        ({"shim_width": 0.01, "shim_height": 0.03}, "closes the gap"),
        ({"shim_height": None}, "needs a height"),
        ({"side_angle": math.pi / 2}, "side_angle"),
        ({"shim": "profile", "shim_profile": [(0.01, 0), (0.02, 0.001), (0, 0)]}, "in order"),
    ],
)
def test_a_template_refuses_what_cannot_be_built(change, said):
    with pytest.raises(InputError, match=said):
        replace(DIPOLE, **change).case()
