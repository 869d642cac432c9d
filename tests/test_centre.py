"""The centre is tested against the field, and found where a model has none."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import poleshim as package
from femm_models import Model
from poleshim.geometry.gaps import centred, window_gap
from poleshim.quality.centre import WIDE_GAP, centre_doubt
from poleshim.quality.excitation import require_upright_dipole
from poleshim.quality.solving import rough_solution


def core_outline(half_gap):
    """A C around the origin, with its gap about (80, 0) mm."""
    upper = [(-60, 50), (60, 50), (60, half_gap), (100, half_gap), (100, 90), (-100, 90)]
    return [*upper, *((x, -y) for x, y in reversed(upper))]


def c_core(half_gap=5):
    regions = [
        package.Region(
            "core", package.Outline.of(np.array(core_outline(half_gap)) / 1e3), package.IDEAL_IRON
        ),
        package.Region("go", package.Outline.box((-0.056, -0.04), (-0.03, 0.03)), None, 2000),
        package.Region("back", package.Outline.box((-0.12, -0.104), (-0.03, 0.03)), None, -2000),
    ]
    return package.Case("planar", package.Domain.box((-0.4, 0.4), (-0.4, 0.4)), regions)


def femm_core(half_gap, turn):
    def at(x, y):
        z = complex(x, y) * turn
        return z.real, z.imag

    model = Model()
    wall = model.add("Bdry", "wall", BdryType=0)
    air, iron = model.add("Block", "Air"), model.add("Block", "Iron", Mu_x=1000, Mu_y=1000)
    circuit = model.add("Circuit", "main", TotalAmps_re=20, CircuitType=1)
    model.box(-400, -400, 400, 400, (wall,) * 4)
    corners = [at(*corner) for corner in core_outline(half_gap)]
    for k, corner in enumerate(corners):
        model.line(corners[k - 1], corner)
    for x, turns in ((-48, 100), (-112, -100)):
        model.box(*at(x - 8, -30), *at(x + 8, 30))
        model.label(*at(x, 0), air, circuit, turns)
    model.label(*at(0, 70), iron)
    model.label(300, 300, air)
    return model


@pytest.mark.parametrize(("half_gap", "turn"), [(1, 1), (5, 1j), (20, -1), (30, 1), (38, 1)])
def test_a_femm_core_around_the_origin_is_centred_in_its_gap(poleshim, tmp_path, half_gap, turn):
    file = femm_core(half_gap, turn).save(tmp_path)
    outcome = poleshim("solve", file, "--field", "0.5T", "--tolerance", 1e-3, "--json")
    gap = 0.08 * complex(turn)
    assert outcome.json["centre_m"] == pytest.approx([gap.real, gap.imag])
    assert outcome.err == ""


def test_the_good_field_runs_across_the_central_field(poleshim, tmp_path):
    widths, flatness = [], []
    for turn, direction in ((1, [1, 0]), (1j, [0, 1])):
        file = femm_core(5, turn).save(tmp_path)
        (found,) = poleshim("solve", file, "--json").json["solutions"]
        assert found["good_field_direction"] == direction
        widths.append(found["good_field_half_width_m"])
        swept = poleshim("sweep", file, "--scale", 1, "--good-field", "15mm", "--json").json
        flatness.append(swept["operating_points"][0]["flatness"])
    assert widths[0] > 0.01
    assert widths[1] == pytest.approx(widths[0], rel=0.01)
    assert flatness[1] == pytest.approx(flatness[0], rel=0.01)
    with pytest.raises(package.InputError, match="median plane lies along y"):
        require_upright_dipole(package.read_case(file))


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "--tolerance", "1e-3"],
        ["solve", "--tolerance", "1e-3", "--field", "0.1T"],
        ["sweep", "--tolerance", "1e-3", "--scale", "0.5,1"],
        ["export", "--field", "0.1T", "--x", "70mm:90mm:3", "--y", "0mm", "--out", "grid.csv"],
        ["check"],
    ],
)
def test_a_centre_in_the_stray_field_is_warned_of_once(poleshim, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    package.write_case(c_core(), tmp_path / "core.toml")
    outcome = poleshim(command[0], "core.toml", *command[1:])
    assert outcome.status == 0
    assert outcome.err.count("stray field") == 1
    assert "near (80, 0) mm" in outcome.err


def test_the_wide_side_of_a_gradient_magnet_is_no_window():
    upper = [(-120, 60), (-60, 60), (-60, 32), (50, 18), (60, 18), (60, 110), (-170, 110)]
    outline = np.array([*upper, *((x, -y) for x, y in reversed(upper))]) / 1e3
    regions = [
        package.Region("core", package.Outline.of(outline), package.IDEAL_IRON),
        package.Region("go", package.Outline.box((-0.115, -0.08), (-0.05, 0.05)), None, 2000),
        package.Region("back", package.Outline.box((-0.21, -0.175), (-0.05, 0.05)), None, -2000),
    ]
    case = package.Case("planar", package.Domain.box((-0.5, 0.5), (-0.5, 0.5)), regions)
    assert window_gap(case, WIDE_GAP) == (0.055, 0)
    assert centre_doubt(rough_solution(case)) is None


def test_no_pole_is_designed_for_a_stray_field():
    with pytest.raises(package.InputError, match="stray field"):
        require_upright_dipole(c_core())


@pytest.mark.parametrize(
    ("centre", "said"),
    [((0, 0.07), "in region 'core'"), ((-0.048, 0), "in region 'go'"), ((0.105, 0), "beside the")],
)
def test_a_field_asked_off_the_gap_is_warned_of(centre, said):
    with pytest.warns(package.PoleshimWarning, match=f"{said}.*near \\(80, 0\\) mm"):
        package.solve(replace(c_core(), centre=centre), central_field=0.01, tolerance=1e-2)


@pytest.mark.parametrize(
    "magnet",
    [
        package.CDipole(half_gap=0.025, pole_half_width=0.01),
        package.PotMagnet(half_gap=0.025, pole_half_width=0.3),
        package.Multipole(order=2, bore_radius=0.03, pole_half_width=0.05),
        package.Multipole(order=30, bore_radius=0.03),
    ],
)
def test_an_ordinary_magnet_raises_no_doubt(magnet):
    assert centre_doubt(rough_solution(magnet.case())) is None
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        package.readings_of(package.solve(magnet.case(), [(0.028, 0)], tolerance=1e-3, scale=0.5))


def test_a_quadrupole_off_its_axis_is_warned_of():
    case = package.Multipole(order=2, bore_radius=0.03, extent="whole").case()
    with pytest.warns(package.PoleshimWarning, match="off its axis"):
        package.readings_of(rough_solution(replace(case, centre=(0.008, 0))))


def test_the_shape_alone_finds_the_gap_of_a_c_and_the_bore_of_a_quadrupole():
    assert centred(c_core()).centre == (0.08, 0)
    whole = package.Multipole(order=2, bore_radius=0.03, extent="whole").case()
    shift = np.array([0.5, 0.3])
    regions = [
        package.Region("iron", package.Outline.of(r.outline.polygon + shift), r.material)
        for r in whole.regions
        if r.material
    ]
    moved = package.Case("planar", package.Domain.box((0, 1), (0, 1)), regions)
    assert centred(moved).centre == pytest.approx(shift, abs=1e-6)
