"""What must not change the field: scaling, mirroring, reversing the current, and units."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from poleshim import Domain, HDipole, PotMagnet, Region, load_steel, read_case, solve, write_case
from poleshim.materials import STEEL_NAMES

POINTS = np.array([(0, 0), (0.02, 0.004), (0.05, 0)])
few = settings(max_examples=4)


@st.composite
def magnets(draw, kinds=(HDipole, PotMagnet)):
    return draw(st.sampled_from(kinds))(
        half_gap=0.02,
        pole_half_width=draw(st.floats(0.04, 0.1)),
        material=load_steel(draw(st.sampled_from(STEEL_NAMES))),
        ampere_turns=draw(st.floats(2e3, 5e4)),
        shim="rectangular",
        shim_width=draw(st.floats(0.002, 0.02)),
        shim_height=draw(st.floats(2e-4, 3e-3)),
        side_angle=draw(st.sampled_from([0.0, 0.5])),
    ).case()


def field(case, points=POINTS, **more):
    return solve(case, points, tolerance=1e-4, **more).samples


def assert_same(first, second, factor=1):
    miss = np.hypot(*(first.b * factor - second.b).T).max()
    assert miss <= first.error.max() + second.error.max()


@few
@given(magnets(), st.sampled_from([1e-2, 0.3, 50.0]))
def test_lengths_and_ampere_turns_scale_together(case, k):
    def scaled(x, y):
        return k * x, k * y

    regions = [
        Region(r.name, r.outline.mapped(scaled), r.material, k * r.ampere_turns)
        for r in case.regions
    ]
    domain = replace(case.domain, outline=case.domain.outline.mapped(scaled))
    assert_same(field(case), field(replace(case, domain=domain, regions=regions), k * POINTS))


@few
@given(magnets())
def test_a_reversed_current_reverses_the_field(case):
    assert_same(field(case), field(case, scale=-1.0), -1)


@few
@given(magnets())
def test_a_symmetry_plane_stands_for_the_mirrored_half(case):
    below = [replace(r, outline=r.outline.mapped(lambda x, y: (x, -y))) for r in case.regions]
    (left, _), (right, top) = case.domain.bounds
    whole = replace(
        case, domain=Domain.box((left, right), (-top, top)), regions=(*case.regions, *below)
    )
    mirrored = POINTS * [1, -1]
    half = solve(case, POINTS, tolerance=1e-4).sample(mirrored, unfold=True)
    assert_same(half, field(whole, mirrored))


@few
@given(magnets(), st.floats(0.2, 2.2))
def test_the_current_for_a_field_gives_that_field(case, wanted):
    driven = solve(case, POINTS, tolerance=1e-4, central_field=wanted)
    again = field(case, scale=driven.scale)
    slack = again.error[0] + wanted * driven.scale_error / driven.scale
    assert abs(again.b[0, 1] - wanted) <= slack


@few
@given(case=magnets())
def test_a_written_case_gives_the_same_field(tmp_path_factory, case):
    file = tmp_path_factory.mktemp("written") / "case.toml"
    write_case(case, file, portable=True)
    assert_same(field(case), field(read_case(file)))


def test_a_case_in_another_unit_gives_the_same_field(cases, tmp_path):
    """A linear magnet ten times smaller, with the same current, has ten times the field."""
    text = (cases / "poisson_h_magnet.toml").read_text()
    (tmp_path / "small.toml").write_text(text.replace('"cm"', '"mm"'))
    large = field(read_case(cases / "poisson_h_magnet.toml"))
    small = field(read_case(tmp_path / "small.toml"), POINTS / 10)
    np.testing.assert_allclose(small.b, 10 * large.b, atol=20 * large.error.max())
