"""`poleshim design CASE --add-shims`, with the written case solved again as a user would."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from drawn_dipoles import FRAME, IRON, PLAIN, box, quarter, whole
from poleshim import (
    Case,
    CDipole,
    Domain,
    HDipole,
    InputError,
    Multipole,
    PoleshimWarning,
    PotMagnet,
    Specification,
    UnmetError,
    add_shims,
    read_case,
    read_points,
    report_of,
    sweep,
    write_case,
)
from poleshim.design.added_families import AddedFamilies
from poleshim.geometry.boundaries import Boundaries
from poleshim.geometry.gaps import iron_of
from poleshim.quality.survey import flatness

pytestmark = pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")

ASKED = Specification(fields=[1.0], good_field=0.03)
OPTIONS = ["--add-shims", "--field", "1T", "--good-field", "30mm"]
TOO_WIDE = [(0, 25), (40, 25), (40, 24), (67.5, 24), (67.5, 30)]


def test_the_written_case_has_the_figures_and_nothing_else_is_changed(poleshim, tmp_path):
    write_case(HDipole(half_gap=0.025, pole_half_width=0.0675).case(), given := tmp_path / "h.toml")
    out, options = tmp_path / "out", ["--field", "0.5T:0.6T", "--good-field", "30mm"]
    data = poleshim("design", given, "--add-shims", *options, "--out", out, "--json").json
    assert data["flatness_before"] > 5 * data["flatness_reached"]
    assert data["flatness_derived"]
    kept = (data["flatness_before"] - data["flatness"]) / data["flatness_before"]
    assert kept == pytest.approx(0.9 * (1 - 1 / data["gain"]), abs=0.01)

    points = read_points(out / "good-field.csv")
    after = sweep(read_case(out / "case.toml"), points, scales=data["scales"], tolerance=1e-6)
    before = sweep(read_case(given), points, central_fields=data["fields_T"], tolerance=1e-6)
    assert [abs(s.samples.b[0, 1]) for s in after] == pytest.approx(data["fields_T"], rel=1e-5)
    for key, solutions in (("flatness_reached", after), ("flatness_before", before)):
        assert max(flatness(s.samples).value for s in solutions) == pytest.approx(
            data[key], abs=1e-6
        )

    old, new = (tomllib.loads(file.read_text()) for file in (given, out / "case.toml"))
    assert (new["domain"], new["regions"][1:]) == (old["domain"], old["regions"][1:])
    corners = new["regions"][0]["outline"]
    assert corners[:1] + corners[4:] == old["regions"][0]["outline"]
    width, height = (1e3 * data["dimensions_m"][f"shim_{name}"] for name in ("width", "height"))
    assert corners[2] == pytest.approx([67.5 - width, 25 - height])
    assert json.loads((out / "design.json").read_text())["scales"] == data["scales"]
    assert (out / "design.png").stat().st_size > 10_000


def test_a_round_pole_gains_fivefold():
    shims = add_shims(
        PotMagnet(half_gap=0.025, pole_half_width=0.0675, material=IRON), ASKED, "rounded"
    )
    assert shims.gain.value > 5
    assert shims.shape == "rounded"


def test_the_edges_of_a_c_yoke_differ_so_that_its_tilt_is_mended():
    magnet = CDipole(half_gap=0.025, pole_half_width=0.0975, material=IRON)
    shims = add_shims(magnet, replace(ASKED, good_field=0.06, flatness=2e-4))
    assert shims.gain.value > 5
    assert [(edge.site, edge.x) for edge in shims.edges] == [("left", -0.0975), ("right", 0.0975)]
    x, deviations = shims.points[:, 0], (shims.deviations_before[0], shims.checked[0].deviation)
    before, after = (abs(np.polyfit(x, deviation.value, 1)[0]) for deviation in deviations)
    assert after < before / 3


def test_mirror_images_share_their_shims():
    def names(case, even):
        return [site.name for site in AddedFamilies(Boundaries(case), ASKED, 0.025, even).sites]

    magnet, other = (whole(quarter(face), (0.1, -0.037)) for face in (PLAIN, TOO_WIDE))
    assert names(magnet, even=True) == [""]
    assert names(magnet, even=False) == ["left", "right"]
    mixed = replace(magnet, regions=[*magnet.regions[:2], other.regions[2], *magnet.regions[3:]])
    assert names(mixed, even=False) == ["left", "upper_right", "lower_right"]


def test_an_old_shim_that_is_too_wide_is_cut_away():
    case = quarter(TOO_WIDE)
    shims = add_shims(case, ASKED)
    assert shims.old_shims_removed
    assert shims.gain.value > 50
    assert "the old shims are cut away" in report_of(shims).text()


def test_without_cuts_such_a_magnet_comes_back_as_it_was(tmp_path):
    case = quarter(PLAIN, box("old shim", (40, 67.5), (24, 25), IRON))
    with pytest.warns(PoleshimWarning, match="left as it is"):
        shims = add_shims(case, ASKED, "rose", cuts=False)
    assert (shims.case, shims.shape, shims.gain.value) == (case, "none", 1)
    report_of(shims).write(tmp_path)


def test_a_field_that_rises_gets_a_cut():
    shims = add_shims(FRAME, replace(ASKED, good_field=0.05))
    assert shims.gain.value > 5
    assert [size.name for size in shims.sizes] == ["cut_width", "cut_depth"]
    removed = iron_of(FRAME).area - iron_of(shims.case).area
    assert removed == pytest.approx(shims.sizes[0].value * shims.sizes[1].value)


def test_a_limit_holds_as_built_or_is_reported_as_missed():
    shims = add_shims(quarter(), replace(ASKED, flatness=2e-4, machining=2e-5))
    assert not shims.limit_derived
    assert shims.flatness.value < shims.reached_as_built["flatness"].value < 2e-4
    with pytest.raises(UnmetError, match="the largest shim_height allowed"):
        add_shims(quarter(), replace(ASKED, flatness=2e-4, max_height=2e-5), "rose")


def test_a_single_harmonic_is_not_met_at_the_cost_of_the_flatness():
    shims = add_shims(quarter(), replace(ASKED, harmonics={"b3": 0.1}))
    assert shims.reached["b3"].value < 0.1
    assert shims.gain.value > 5
    assert "the given magnet's own is the limit" in report_of(shims).text()


def test_a_gradient_is_warned_of_or_is_kept():
    magnet = CDipole(half_gap=0.025, pole_half_width=0.06, material=IRON).case()
    yoke = magnet.regions[0].outline.mapped(lambda x, y: (x, y - 0.01 * x * (0.02 < y < 0.026)))
    case = replace(magnet, regions=(replace(magnet.regions[0], outline=yoke), *magnet.regions[1:]))
    with pytest.warns(PoleshimWarning, match=r"--gradient 0\.4\d*T/m"), pytest.raises(InputError):
        add_shims(case, ASKED, pole_edges=[0.09])
    shims = add_shims(case, replace(ASKED, gradient=0.4, flatness=1e-3), "rose")
    assert shims.gain.value > 5


def _turned():
    case = quarter()
    regions = [replace(r, outline=r.outline.mapped(lambda x, y: (y, x))) for r in case.regions]
    return Case("planar", Domain.box((0, 0.24), (0, 0.3), left="flux-normal"), regions)


@pytest.mark.parametrize(
    ("case", "said"),
    [
        (lambda: Multipole(order=2, bore_radius=0.03), "no dipole"),
        (_turned, "Turn the case"),
        (lambda: replace(quarter(), regions=quarter().regions[1:]), "no iron above the centre"),
        (lambda: replace(quarter(), centre=(0.0, 0.1)), "centre"),
        (lambda: replace(quarter(), geometry="axisymmetric", centre=(0.02, 0)), "on its axis"),
    ],
)
def test_what_cannot_be_shimmed_is_refused(case, said):
    with pytest.raises(InputError, match=said):
        add_shims(case(), ASKED)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ([*OPTIONS, "--vary", "a"], "--vary does not go"),
        ([*OPTIONS, "--shape", "none"], "adds no shim"),
        ([*OPTIONS, "--max-half-width", "80mm"], "keeps its width"),
        ([*OPTIONS, "--steel", "1010"], "given with a case"),
        ([*OPTIONS, "--pole-edges", "90mm"], "The face ends at 75mm"),
        ([*OPTIONS, "--step", "5mm"], "smaller machining step"),
        ([*OPTIONS[1:], "--no-cuts"], "need --add-shims"),
    ],
)
def test_wrong_options_are_refused(poleshim, cases, tmp_path, options, said):
    outcome = poleshim("design", cases / "h_dipole.toml", *options, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert said in outcome.err
    assert not (tmp_path / "out").exists()


def test_it_needs_a_case(poleshim):
    assert "needs the magnet" in poleshim("design", "--half-gap", "25mm", *OPTIONS).err
