"""A shape that is added as one file works in designs, their tolerances and the abacus."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import poleshim
from poleshim.abacus.rows import abacus_rows
from poleshim.design import shapes
from poleshim.quality.survey import flatness

MAGNET = poleshim.HDipole(half_gap=0.025, pole_half_width=0.1)
ASKED = poleshim.Specification(fields=[0.8], good_field=0.03, flatness=1e-3)
RECIPE = Path(__file__).parents[1] / "docs" / "developing.md"

TWO_STEPS = """
from poleshim.design.shapes import ShimShape

class TwoSteps(ShimShape):
    further = {"apron": (0.05, 0.2, 0.5)}

    def outline(self, width, height, apron):
        inner = width / (1 + apron)
        return [(width, 0), (width, height / 4), (inner, height / 4), (inner, height), (0, height)]
"""


@pytest.fixture(autouse=True)
def added(tmp_path, monkeypatch):
    """The manual's own example as `ramp`, and a shape with a third dimension as `two-steps`."""
    (tmp_path / "ramp.py").write_text(
        re.search(r"```python\n(.*?)```", RECIPE.read_text(), re.S)[1]
    )
    (tmp_path / "two_steps.py").write_text(TWO_STEPS)
    monkeypatch.setattr(shapes, "__path__", [*shapes.__path__, str(tmp_path)])
    yield
    for name in ("ramp", "two_steps", "wrong"):
        sys.modules.pop(f"{shapes.__name__}.{name}", None)


@pytest.mark.parametrize(("shape", "count"), [("ramp", 3), ("two-steps", 4)])
def test_a_new_shape_is_designed_with_its_tolerances(shape, count):
    design = poleshim.design_pole(MAGNET, ASKED, shape)
    assert (design.shape, len(design.sizes)) == (shape, count)
    assert design.saving > 0.5
    assert 0 < design.joint_tolerance <= min(size.tolerance for size in design.sizes)
    fresh = poleshim.solve(design.case, design.points, tolerance=1e-5)
    assert flatness(fresh.samples).value < ASKED.flatness
    width, height = (size.value for size in design.sizes[1:3])
    assert np.isclose(design.profile, (design.pole_half_width - width, 0.025)).all(axis=1).any()
    assert design.profile[:, 1].min() == pytest.approx(0.025 - height)


def test_a_new_shape_has_rows_in_the_abacus():
    (row,) = abacus_rows(MAGNET, ["ramp"], [0.8], [1e-3])
    assert row.best.overhang.value < row.plain_overhang.value - 0.5
    assert row.best.tip_field.value > 0.8


def test_a_new_shape_shims_a_multipole():
    quadrupole = poleshim.Multipole(order=2, bore_radius=0.03)
    design = poleshim.design_multipole_shim(quadrupole, [0.5], shape="ramp")
    assert design.magnet.shim == "profile"
    found = poleshim.solve_multipole(design.magnet, accuracy=0.02).harmonics
    assert np.abs(found.normal_units.value[1:3]).max() < 0.5


def test_an_unknown_shape_is_refused_with_the_known_ones():
    with pytest.raises(poleshim.InputError, match=r"ramp.*free-form"):
        poleshim.design_pole(MAGNET, ASKED, "zigzag")


def test_a_templates_own_lengths_are_varied_without_a_file():
    magnet = poleshim.HDipole(
        half_gap=0.025, pole_half_width=0.06, shim="rectangular", shim_height=0.002
    )
    vary = {"shim_width": (0.003, 0.02), "pole_half_width": None}
    design = poleshim.design_pole(magnet, ASKED, vary=vary)
    assert [size.name for size in design.sizes] == ["pole_half_width", "shim_width"]
    assert design.saving > 0.5
    for wrong in ({"colour": None}, {"shim_width": (1, 2, 3)}, {"shim_width": ("1mm", "2mm")}):
        with pytest.raises(poleshim.InputError):
            poleshim.design_pole(magnet, ASKED, vary=wrong)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("(ShimShape)", "", "one subclass"),
        ("def outline", "def outlines", "one subclass"),
        ("(0, height)]", "(0, height)][::-1]", "Start at"),
        (", (0, height)]", "]", "Start at"),
        ("(0, height)]", "(width, height), (0, height)]", "Start at"),
        ("(0, height)]", "(0, height)] + [(0, 0)] * (width > 0.5)", "number of corners"),
    ],
)
def test_a_slip_in_a_shapes_file_is_named_before_any_search(tmp_path, old, new, said):
    (tmp_path / "wrong.py").write_text((tmp_path / "ramp.py").read_text().replace(old, new))
    with pytest.raises(poleshim.InputError, match=rf"wrong\.py.*{said}"):
        poleshim.design_pole(MAGNET, ASKED, "wrong", progress=pytest.fail)
