"""Designs that bear a workshop's errors, against magnets that are solved with those errors."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import poleshim
from benchmarks.builds import NAMES, built, whole
from poleshim import HDipole, InputError, Outline, PotMagnet, Specification, design_pole, sweep
from poleshim.design.families import DipoleFamilies
from poleshim.design.flatness import Flatness
from poleshim.design.model import Family, Model
from poleshim.design.optimiser import Dimension, SearchSpace, Trial, minimise
from poleshim.design.shapes import shape_named
from poleshim.fem.sensitivity import Linearised
from poleshim.quality.survey import relative_field
from poleshim.units import MU0

GAP, GOOD, ERROR, SPREAD = 0.025, 0.015, 5e-5, 0.05
ASKED = Specification(
    fields=[1.2], good_field=GOOD, flatness=1e-3, machining=ERROR, steel_spread=SPREAD
)


@pytest.fixture(scope="module")
def design():
    return design_pole(HDipole(half_gap=GAP, pole_half_width=0.05), ASKED)


def sizes_of(design):
    return {size.name: size.value for size in design.sizes}


def deviation(case, both_sides=False):
    x = np.r_[0, np.linspace(-GOOD * both_sides, GOOD, 41)]
    (solution,) = sweep(case, np.c_[x, 0 * x], central_fields=ASKED.fields, tolerance=1e-5)
    return relative_field(solution.samples.b)


def allowance(design, name):
    return next(one for one in design.allowances if one.name == name)


def test_the_worst_build_with_unlike_edges_is_the_one_reported(design):
    sizes, nominal = sizes_of(design), deviation(design.case)
    corners = {
        signs: deviation(
            built(design.case, sizes, ERROR * np.array(signs[:3]), 1 + SPREAD * signs[3])
        )
        for signs in product((-1, 1), repeat=4)
    }
    alike = max(np.abs(found).max() for found in corners.values())
    assert alike > 1.2 * np.abs(nominal).max()
    # The far edge reaches the centre more than it reaches the good field's end, so it is worst
    # when it errs the other way.
    unlike = []
    for side in (1, -1):
        *signs, steel = max(corners, key=lambda key: (side * corners[key]).max())
        errors = ERROR * np.outer([1, 1, -1, -1], signs)
        found = deviation(whole(design.case, sizes, errors, 1 + SPREAD * steel), both_sides=True)
        unlike.append(np.abs(found).max())
    reported = design.reached_as_built["flatness"]
    assert max(unlike) > alike + 2 * reported.error
    assert max(unlike) == pytest.approx(reported.value, abs=reported.error + 3e-6)
    assert 0.85e-3 < max(unlike) < ASKED.flatness


def test_each_error_costs_width(design):
    widths = {(c.workshop.machining, c.workshop.steel_spread): c.half_width for c in design.costs}
    assert list(widths) == [(0, 0), *((share * ERROR, SPREAD) for share in (0, 0.5, 1, 2))]
    assert (np.diff([width.value for width in widths.values()]) > 0).all()
    assert widths[ERROR, SPREAD].value == pytest.approx(design.pole_half_width)
    with pytest.warns(poleshim.PoleshimWarning, match="a good workshop holds"):
        exact = design_pole(
            HDipole(half_gap=GAP, pole_half_width=0.05),
            replace(ASKED, machining=0, steel_spread=0, margin=0.099),
        )
    assert exact.pole_half_width == pytest.approx(widths[0, 0].value, abs=widths[0, 0].error)
    assert not exact.costs


def test_the_allowances_of_a_tilt_a_gap_and_one_edge_use_up_the_flatness(design):
    sizes, none = sizes_of(design), np.zeros((4, 3))
    drawn = deviation(perfect := whole(design.case, sizes, none), both_sides=True)

    def used(case):
        """The share of what is left that the error takes, with its worse sign."""
        change = np.abs(deviation(case, both_sides=True) - drawn)
        return (change / (ASKED.flatness - np.abs(drawn))).max()

    def moved(move):
        outlines = (Outline.of([move(*p) for p in r.outline.polygon]) for r in perfect.regions)
        pairs = zip(perfect.regions, outlines, strict=True)
        return replace(perfect, regions=tuple(replace(r, outline=own) for r, own in pairs))

    tilt, gap = allowance(design, "tilt").alone, allowance(design, "gap").on_top
    assert used(moved(lambda x, y: (x, y + tilt * x * (0 < y < 1.3 * GAP)))) == pytest.approx(
        0.9, abs=0.05
    )
    parted = deviation(moved(lambda x, y: (x, y + gap / 2 * np.sign(y))), both_sides=True)
    worst = design.reached_as_built["flatness"]
    left = ASKED.flatness - worst.value - worst.error
    assert np.abs(parted - drawn).max() == pytest.approx(0.9 * left, rel=0.1)
    none[0, 2] = allowance(design, "one_edge_shim_height").alone
    assert 0.7 < used(whole(design.case, sizes, none)) < 1
    assert all(one.on_top < one.alone for one in design.allowances)


@pytest.mark.parametrize("kind", [HDipole, PotMagnet])
def test_the_waviness_of_a_wide_ideal_face_is_that_of_parallel_plates(kind):
    """A layer δ(s) on both faces adds ∫ δ (π/4g²) sech²(π(x − s)/2g) ds to B/B0. The difference of
    that kernel between x and the centre integrates in size to (2/g) tanh(πx/4g), and to 2/g for
    rings far from the centre."""
    good = (1 if kind is HDipole else 4) * GAP
    magnet = kind(half_gap=GAP, pole_half_width=0.1, material="ideal")
    asked = Specification(fields=[1.0], good_field=good, flatness=1e-4, margin=0.9)
    found = design_pole(magnet, asked, "none")
    reach = math.tanh(math.pi * good / (4 * GAP))
    expected = 0.9 * (1e-4 - found.flatness.value) * GAP / (2 * reach)
    assert found.face_tolerance == pytest.approx(expected, rel=0.05)


def test_the_report_has_the_costs_and_the_further_errors(design, tmp_path):
    report = poleshim.report_of(design)
    report.write(tmp_path)
    data = report.data()
    assert data["flatness_reached"] < data["flatness_as_built"] < data["flatness"]
    assert data["joint_tolerance_m"] >= data["machining_m"] == ERROR
    assert 0 < data["face_tolerance_m"] == data["allowances"]["waviness"]["on_top_m"]
    assert set(data["dimensions_m"]) == set(NAMES)
    assert (tmp_path / "report.html").read_text().count("<img") == 2
    assert all(
        words in report.text() for words in ("this design", "tilt of one pole", "coil power")
    )


def test_a_scaled_steel_has_the_scaled_polarisation_between_its_rows():
    steel, h = poleshim.load_steel("1010").packed(0.97), np.geomspace(10, 1e5, 50)
    polarisation = steel.scaled(0.98).flux_density(h) - MU0 * h
    assert polarisation == pytest.approx(0.98 * (steel.flux_density(h) - MU0 * h), rel=1e-6)


def test_the_flattest_is_sought_also_inside_the_limit():
    def evaluate(x):
        return Trial(
            x, np.array([x[0] - 2, 3 - x[0]]) / 10, np.array([[0.1], [-0.1]]), flattest=True
        )

    found = minimise(evaluate, SearchSpace([Dimension("x", 1, 5, 1)]), np.array([4.0]))
    assert found.x == pytest.approx([2.5], abs=0.01)


def test_an_error_that_no_pole_bears_is_named_as_the_cause(poleshim):
    asked = "--half-gap 25mm --field 0.5T --good-field 30mm --flatness 2e-4 --max-half-width 58mm"
    outcome = poleshim("design", *asked.split(), "--machining", "60um")
    assert outcome.status == 1
    assert "a machining error of ±60 µm: built exactly as drawn" in outcome.err


def test_the_drawings_tolerance_allows_for_the_steel():
    asked = replace(ASKED, machining=0, step=5e-4)
    found = design_pole(HDipole(half_gap=GAP, pole_half_width=0.05), asked, "none")
    each = allowance(found, "each_edge")
    assert found.drawing_tolerance == each.on_top <= each.alone


def test_the_packing_factor_reaches_the_written_case(poleshim, tmp_path):
    asked = "--half-gap 25mm --field 1.4T --good-field 20mm --flatness 3e-3 --shape none"
    found = poleshim(
        "design", *asked.split(), "--packing-factor", "0.9", "--out", tmp_path, "--json"
    )
    solid = poleshim("design", *asked.split(), "--json").json
    assert found.json["pole_half_width_m"] > 1.02 * solid["pole_half_width_m"]
    again = poleshim(
        "solve", tmp_path / "case.toml", "--points", tmp_path / "good-field.csv", "--json"
    )
    assert abs(again.json["solutions"][0]["by_T"][0]) == pytest.approx(1.4, rel=3e-5)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--machining 15", "has no unit"),
        ("--machining -15um", "negative"),
        ("--machining 15mm", "more than half the largest shim_"),
        ("--steel-spread 2", "Give 2%"),
        ("--steel-spread 2mm", "not a share"),
        ("--packing-factor 97", "such as 0.97"),
    ],
)
def test_a_wrong_error_is_refused(poleshim, option, words):
    asked = "--half-gap 25mm --field 0.5T --good-field 30mm --flatness 1e-3"
    outcome = poleshim("design", *asked.split(), *option.split())
    assert outcome.status == 2
    assert words in outcome.err
    assert "pole without a shim" not in outcome.err


def test_a_spread_in_per_cent_is_refused_in_python():
    with pytest.raises(InputError, match="02 in Python"):
        replace(ASKED, steel_spread=2)


def test_off_the_median_plane_each_edge_has_the_effect_that_a_whole_magnet_shows():
    asked = replace(ASKED, good_height=0.01)
    families = DipoleFamilies(HDipole(half_gap=GAP, pole_half_width=0.05), asked)
    family, x = families.shimmed(shape_named("rose")), np.array([2.0, 0.5, 0.04])
    case, sizes = family.draw(x), dict(zip(NAMES, GAP * x, strict=True))
    # The template's yoke grows with its pole, where a built magnet's does not.
    family = replace(family, draw=lambda moved: built(case, sizes, GAP * (moved - x)))
    model = Model(family, measurer := Flatness(asked).measurer(case), asked.fields)
    parts = model.by_edge(model(x)[1])[:, 0]
    perfect = whole(case, sizes, np.zeros((4, 3)))
    (solution,) = sweep(perfect, measurer.points, central_fields=asked.fields)
    state, step = Linearised.of(solution, hold_field=True), 1e-7
    changes = [state.change(whole(case, sizes, step * one.reshape(4, 3))) for one in np.eye(12)]
    true = GAP / step * measurer.effects(state.b, np.reshape(changes, (4, 3, -1, 2)))
    off = np.abs(parts.swapaxes(1, 2) - true).max(axis=(0, 2)) / np.abs(true).max(axis=(0, 2))
    assert off.max() < 0.02
    assert np.abs(true).sum(axis=0).max() > 1.5 * np.abs(true.sum(axis=0)).max()


def test_the_edges_err_on_their_own_however_much_of_the_magnet_is_drawn():
    asked, x = replace(ASKED, good_height=0.01), np.array([2.0, 0.5, 0.04])
    case = (
        DipoleFamilies(HDipole(half_gap=GAP, pole_half_width=0.05), asked)
        .shimmed(shape_named("rose"))
        .draw(x)
    )
    sizes, space = dict(zip(NAMES, GAP * x, strict=True)), SearchSpace([Dimension("h", 0, 1, 0.04)])
    draws = (
        lambda h: built(case, sizes, (0, 0, GAP * h[0])),
        lambda h: whole(case, sizes, np.tile((0, 0, GAP * h[0]), (4, 1))),
    )
    spreads = []
    for draw in draws:
        model = Model(Family(space, draw), Flatness(asked).measurer(draw([0])), asked.fields)
        parts = model.by_edge(model(np.zeros(1))[1])
        spreads.append(np.abs(parts).sum(axis=0).max())
    assert spreads[0] == pytest.approx(spreads[1], rel=0.02)


def test_an_error_of_the_half_gap_is_no_step_in_the_middle_of_the_face():
    def draw(x):
        return HDipole(half_gap=GAP * x[0], pole_half_width=0.1).case()

    family = Family(SearchSpace([Dimension("half_gap", 0.5, 2, 1)]), draw)
    model = Model(family, Flatness(ASKED).measurer(draw([1])), ASKED.fields)
    assert np.abs(model.by_edge(model(np.ones(1))[1])).sum(axis=0).max() < 0.01
