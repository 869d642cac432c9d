import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poleshim import (
    InputError,
    PlainEdge,
    PoleEdge,
    RectangularShim,
    report_of,
    rose_shim,
    rounded_shim,
    solve,
    survey_edge,
)
from poleshim.analytic.rose import ring_width
from poleshim.quality.survey import deviation, flatness
from poleshim.studies.base.ideal_edges import HALF_GAP, rose_width
from poleshim.studies.base.published_shims import published_checks


def test_the_published_values_hold():
    checks = published_checks()
    assert len(checks) > 60
    assert [str(check) for check in checks if not check.passed] == []


@settings(max_examples=8)
@given(st.floats(0.02, 2), st.floats(0.005, 0.5))
def test_quadrature_and_elliptic_integrals_agree_off_the_optimum(width, height):
    dimensions = RectangularShim.of(width, height).elliptic_dimensions()
    assert dimensions == pytest.approx((width, height), abs=1e-9)


def test_roses_shim_doubles_the_rate_of_decay():
    near, far = 1 - rose_shim(height=0.08).profile([2.0, 2.5])
    assert np.log(near / far) / 0.5 == pytest.approx(2 * np.pi, rel=0.01)


@pytest.mark.parametrize(
    ("shape", "shim"),
    [
        ("rectangular", rose_shim(height=0.05)),
        ("rectangular", RectangularShim.of(0.7, 0.2)),
        ("rounded", rounded_shim(height=0.121)),
    ],
)
def test_finite_elements_agree_with_the_map(shape, shim):
    pole = PoleEdge(half_gap=1.0, shim=shape, shim_width=shim.width, shim_height=shim.height)
    inward = np.r_[10, np.linspace(3, 0, 16)]
    found = deviation(solve(pole.case(), np.c_[10 - inward, 0 * inward]).samples)
    assert np.abs(1 + found.value - shim.profile(inward)).max() < found.error.max() < 1e-5


def test_a_round_pole_needs_a_wider_shim_than_tm710_gives_it():
    def pole(width):
        sizes = {"pole_half_width": 4, "shim_width": width, "shim_height": 0.06, "half_gap": 1}
        metres = {name: size * HALF_GAP for name, size in sizes.items()}
        return PoleEdge(geometry="axisymmetric", shim="rectangular", **metres)

    def spread(width):
        return flatness(solve(pole(width).case(), [(0, 0), (2 * HALF_GAP, 0)]).samples).value

    straight = rose_shim(height=0.06).width
    found = rose_width(pole(straight), straight, 1e-4).value
    assert ring_width(straight, 4) < straight < found
    assert spread(found) < spread(ring_width(straight, 4)) / 10


def test_the_command_gives_the_documented_keys(poleshim):
    rose = poleshim("shim", "rose", "--height", 0.1, "--at", "0,0.5,1", "--json").json
    assert rose["width"] == pytest.approx(0.187929265, abs=1e-9)
    assert rose["profile"] == pytest.approx([0.892072324, 0.986396079, 0.999175425], abs=1e-9)
    by_width = poleshim("shim", "rose", "--width", 0.635393361, "--json").json
    assert by_width["height"] == pytest.approx(0.03, abs=1e-9)
    rounded = poleshim("shim", "rounded", "--height", 0.121, "--json").json
    assert (rounded["width"], rounded["tip_field"]) == pytest.approx((0.247916, 2.833643), abs=1e-6)


def test_the_command_gives_a_row_of_tm710_and_warns_of_its_rule(poleshim):
    ring = "--half-gap 1.5in --inner-radius 3.5in --outer-radius 12.5in"
    outcome = poleshim(*f"shim rose --height 0.1459in --overshoot 2e-4 {ring} --json".split())
    inches = [1.5 * outcome.json[key] for key in ("width", "inner_width", "outer_width")]
    assert inches == pytest.approx([0.3304, 0.3465, 0.3260], abs=4e-4)
    assert "do not bear out" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("rose --height 0.19", "0.1816"),
        ("rose --height -0.1", "between"),
        ("rose --height nan", "not a number"),
        ("rose --height 2mm", "--half-gap"),
        ("rose --height 0.1 --half-gap 25", "no unit"),
        ("rose --height 0.1 --width 0.1", "rectangular"),
        ("rose", "height or the width"),
        ("rose --height 0.1 --overshoot 1.0002", "such as 1e-4"),
        ("rose --height 0.03 --outer-radius 0.5", "--outer-radius"),
        ("rounded --height 0.3", "no rounded shim"),
    ],
)
def test_the_command_refuses_what_has_no_shim(poleshim, arguments, said):
    outcome = poleshim("shim", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_python_gives_and_writes_what_the_command_does(poleshim, tmp_path):
    asked = "--height 2mm --at 0,10mm --pole-half-width 2 --half-gap 20mm --json"
    printed = poleshim("shim", "rounded", *asked.split(), "--surface", tmp_path / "a.csv").json
    survey = survey_edge(rounded_shim(height=0.1), at=[0, 0.5], pole_half_width=2, half_gap=0.02)
    assert report_of(survey).data() == printed
    report_of(survey).write(tmp_path)
    assert (tmp_path / "surface.csv").read_text() == (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize(
    "call",
    [
        lambda: rose_shim(height="2mm"),
        lambda: RectangularShim.of(0.1, None),
        lambda: PlainEdge().profile("1mm"),
        lambda: PlainEdge().overhang([1e-3, 1e-4]),
        lambda: PlainEdge().surface(0),
        lambda: survey_edge(PlainEdge),
        lambda: survey_edge(PlainEdge(), half_gap=-1),
        lambda: survey_edge(rose_shim(height=0.1), inner_radius=5, outer_radius=4),
    ],
)
def test_a_wrong_call_is_an_input_error(call):
    with pytest.raises(InputError):
        call()
