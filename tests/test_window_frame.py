"""The window-frame template, against the closed form for ideal iron."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import poleshim
from poleshim import InputError, WindowFrame
from poleshim.units import MU0

FRAME = WindowFrame(half_gap=0.025, pole_half_width=0.05, coil_width=0.03, material="ideal")
X = np.linspace(0, 0.045, 10)


def closed_form(magnet, x):
    """By on the median plane, short of the coil: a cosine series in y, in a box of ideal iron."""
    gap, near, width = magnet.half_gap, magnet.pole_half_width, magnet.coil_width
    wall = near + width + magnet.size("leg_clearance")
    low, high = magnet.coil_bottom, gap - magnet.size("coil_clearance")
    k = np.pi / gap * np.arange(1, 36)
    heights = 2 * (np.sin(k * high) - np.sin(k * low)) / (k * (high - low))
    widths = (np.sinh(k * (wall - near)) - np.sinh(k * (wall - near - width))) / (k * width)
    series = np.cosh(np.outer(x, k)) @ (heights * widths / np.cosh(k * wall))
    return MU0 * magnet.ampere_turns / gap * (1 + series)


def field(magnet):
    return poleshim.solve(magnet.case(), np.c_[X, 0 * X], tolerance=1e-6).samples


@pytest.mark.parametrize(
    ("changes", "sign"),
    [
        ({"coil_clearance": 0, "leg_clearance": 0}, 0),
        ({"coil_clearance": 0.003}, 1),
        ({"coil_clearance": 0, "coil_bottom": 0.002, "leg_clearance": 0.01}, -1),
    ],
)
def test_ideal_iron_gives_the_closed_form(changes, sign):
    magnet = replace(FRAME, ampere_turns=2e4, **changes)
    exact, found = closed_form(magnet, X), field(magnet)
    assert found.b[:, 1] == pytest.approx(exact, abs=2e-6)
    assert np.sign(np.round(exact[-1] / exact[0] - 1, 3)) == sign


@pytest.mark.parametrize("height", [2e-4, -2e-4])
def test_a_shim_ends_at_the_coil_and_raises_the_field_there(height):
    bare = replace(FRAME, coil_clearance=0)
    shimmed = replace(bare, shim="rectangular", shim_width=0.008, shim_height=height)
    before, after = (
        shapely.Polygon(own.case().regions[0].outline.polygon) for own in (bare, shimmed)
    )
    low, high = sorted([0.025, 0.025 - height])
    assert (before ^ after).bounds == pytest.approx((0.042, low, 0.05, high))
    b = field(shimmed).b[:, 1]
    assert (b[-1] / b[0] - 1) * np.sign(height) > 1e-3


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"coil_clearance": 0.02, "coil_bottom": 0.006}, "coil_clearance"),
        ({"shim": "rectangular", "shim_height": 1e-4}, "shim_width"),
        ({"shim": "rounded", "shim_height": -1e-4, "shim_width": 0.01}, "shim_height"),
        ({"shim": "rectangular", "shim_height": 1e-4, "shim_width": 0.05}, "shim"),
    ],
)
def test_a_frame_that_cannot_be_built_is_refused(changes, place):
    with pytest.raises(InputError) as caught:
        replace(FRAME, **changes).case()
    assert caught.value.place == place


def test_the_example_is_checked_and_swept(poleshim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = poleshim("init", "window-frame", "--out", tmp_path, "--json").json["case"]
    checked = poleshim("check", case)
    assert checked.status == 0 and "warning" not in checked.err
    swept = poleshim("sweep", case, "--scale", "0.5,1", "--tolerance", "1e-3", "--out", tmp_path)
    assert swept.status == 0
    fields = np.loadtxt(tmp_path / "sweep.csv", delimiter=",", skiprows=1, usecols=0)
    assert fields == pytest.approx([0.5, 1], rel=0.01)


def test_a_design_tunes_the_coils_clearance():
    magnet = replace(
        FRAME, ampere_turns=2e4, coil_width=0.1, coil_bottom=0.002, coil_clearance=0.005
    )
    asked = poleshim.Specification(fields=[0.5], good_field=0.035, flatness=5e-4)
    (size,) = poleshim.design_pole(magnet, asked, vary={"coil_clearance": (1e-4, 0.006)}).sizes

    def flatness(clearance):
        b = closed_form(replace(magnet, coil_clearance=clearance), np.linspace(0, 0.035, 36))
        return np.abs(b / b[0] - 1).max()

    assert flatness(size.value) < 5e-4 < flatness(size.value - 2e-4)
