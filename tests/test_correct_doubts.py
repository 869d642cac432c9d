"""Jobs whose answer must not pass in silence: implausible maps, noise, and limits."""

import numpy as np
import pytest

from poleshim.analytic.lambertson import Kernel
from poleshim.shimming.noise import scatter_of
from shimming_jobs import write_job, write_map

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

X, Y = (a.ravel() for a in np.meshgrid(*[np.linspace(-60, 60, 9)] * 2))
SAG = 1.2 - 1e-3 * (X**2 + Y**2) / 60**2 + 1e-6 * X
BOUNDS = {"min": -1, "max": 1}
RINGS = [{"name": f"r{a}", "ring": [a, a + 45], "sectors": 4, **BOUNDS} for a in (20, 65)]
STRIPS = [{"name": f"s{a}", "strip": [a, a + 45], **BOUNDS} for a in (-90, -45, 0, 45)]
HEADER = "x (mm),y (mm),Bz (T)"
EDGE, SIDE = 5e-4 * (X**2 + Y**2) / 60**2, 2e-6 * X


def noise(size, seed=0):
    return size * np.random.default_rng(seed).normal(size=len(X))


@pytest.fixture
def run(tmp_path, poleshim):
    """Runs a job with a model."""

    def call(x=X, y=Y, field=SAG, **keys):
        write_map(tmp_path / "map.csv", HEADER, x, y, field)
        keys = {"model": {"half_gap": 40, "steel": "1010"}, "shims": RINGS} | keys
        return poleshim("correct", write_job(tmp_path, **keys), "--json")

    return call


@pytest.fixture
def tried(tmp_path, poleshim):
    """Runs a job with trials, whose answer is 2 mm and −0.5 mm. The first trial may be changed."""

    def call(x=X, y=Y, field=SAG + EDGE, base=(X, Y, SAG), above=("", ""), **keys):
        write_map(tmp_path / "map.csv", above[0] + HEADER, *base)
        trials = [
            {"map": write_map(tmp_path / f"{name}.csv", header, *columns), "thickness": {name: 1}}
            for name, header, columns in (
                ("edge", above[1] + HEADER, (x, y, field)),
                ("side", HEADER, (X, Y, SAG + SIDE)),
            )
        ]
        keys = {"shims": [{"name": "edge"}, {"name": "side"}], "trials": trials} | keys
        return poleshim("correct", write_job(tmp_path, **keys), "--json")

    return call


def millimetres(outcome):
    return 1e3 * np.array(list(outcome.json["thickness_m"].values()))


@pytest.mark.parametrize("shims", [RINGS, STRIPS])
@pytest.mark.parametrize("factor", [0.02, 1, 2])
def test_a_sound_map_raises_no_alarm(run, shims, factor):
    outcome = run(field=factor * (SAG + noise(1e-6)), shims=shims)
    assert (outcome.status, outcome.err) == (0, "")


def test_half_a_map_raises_no_alarm_with_whole_rings(run):
    shims = [ring | {"sectors": 1} for ring in RINGS]
    assert run(X[X >= 0], Y[X >= 0], SAG[X >= 0], shims=shims).err == ""


@pytest.mark.parametrize(
    ("factor", "status", "said"),
    [
        (1e4, 2, "in gauss?"),
        (1e3, 2, "in mT"),
        (10, 2, "in kG?"),
        (4, 0, "in kG?"),
        (1e-3, 0, "implausibly weak"),
        (1e-6, 2, "implausibly weak"),
    ],
)
def test_a_field_in_another_unit(run, factor, status, said):
    outcome = run(field=factor * SAG)
    assert (outcome.status, said in outcome.err) == (status, True)


def test_iron_that_cannot_be(run, tmp_path):
    h = np.geomspace(10, 1e5, 20)
    write_map(tmp_path / "ferrite.csv", "H (A/m),B (T)", h, 0.6 * h / (h + 300) + 4e-7 * np.pi * h)
    assert "saturates at 0.6" in run(model={"half_gap": 40, "steel": "ferrite.csv"}).err
    assert "no steel reaches 21" in run(model={"half_gap": 40, "mu_r": 3, "polarisation_T": 21}).err


@pytest.mark.parametrize("shims", [RINGS, STRIPS])
@pytest.mark.parametrize(
    ("x", "y", "status", "said"),
    [
        (X + 400, Y + 200, 2, "wholly beside the shims"),
        (X - 170, Y, 0, "is far from that of the shims"),
        (X + 60, Y + 60, 0, "is far from that of the shims"),
        (X / 1e3, Y / 1e3, 2, "are metres headed mm"),
        (X / 10, Y / 10, 0, "Check the unit"),
        (X * 100, Y * 100, 0, "too far apart"),
        (X * 10, Y * 10, 0, "unit of its coordinates"),
    ],
)
def test_a_map_in_another_place_or_unit(run, shims, x, y, status, said):
    outcome = run(x, y, shims=shims)
    assert (outcome.status, said in outcome.err) == (status, True), outcome.err


@pytest.mark.parametrize(("shims", "blind"), [(RINGS, "'r20.1', 'r20.2'"), (STRIPS, "'s-90'")])
def test_no_symmetry_is_assumed_of_half_a_map(run, shims, blind):
    assert f"no symmetry is assumed: {blind}" in run(shims=shims, region={"x": [0, 60]}).err


def test_one_circle_says_nothing_of_whole_rings(run):
    turn, shims = np.arange(12) * np.pi / 6, [ring | {"sectors": 1} for ring in RINGS]
    outcome = run(40 * np.cos(turn), 40 * np.sin(turn), 1.2 + 1e-4 * np.cos(turn), shims=shims)
    assert "says nothing of them" in outcome.err


def test_a_map_that_reaches_into_the_fringe(run):
    assert "fringe" in run(field=SAG / (1 + (X / 60) ** 8)).err


def test_a_target_in_another_unit_or_place(run, tmp_path):
    def law(r=1.0, b=1.0, **keys):
        radii = np.linspace(0, 90, 10)
        write_map(tmp_path / "law.csv", "r (mm),B (T)", r * radii, b * (1.2 - 1e-7 * radii**2))
        return run(target="law.csv", **keys)

    assert "it asks for 1.2e+04 T" in law(b=1e4).err
    assert "it asks for 0.0012 T" in run(target="1.2mT").err
    assert "cannot reach the target's level" in run(target="1.3T").err
    assert "Check the unit of its coordinates" in law(r=25.4).err
    assert "does not reach" in law(r=1e-3).err
    shaped = millimetres(law(free_level=True))
    assert millimetres(law(b=1e4, free_level=True)) == pytest.approx(shaped, abs=1e-6)


@pytest.mark.parametrize("jitter", [0.002, 0.05, 0.3])
def test_positions_that_scatter_are_matched_and_keep_to_the_region(tried, jitter):
    order = np.random.default_rng(0).permutation(len(X))
    moved = [(X + noise(jitter, k), Y + noise(jitter, k + 1)) for k in (1, 3)]
    columns = (a[order] for a in (*moved[0], SAG + EDGE))
    outcome = tried(*columns, base=(*moved[1], SAG), region={"x": [-45, 45]})
    assert (millimetres(outcome), outcome.json["points"]) == (pytest.approx([2, -0.5]), 63)
    assert ("may account for" in outcome.err) if jitter > 0.1 else outcome.err == ""


def test_a_slice_keeps_its_points_when_they_scatter(run):
    outcome = run(X + noise(0.05), Y + noise(0.05, 1), shims=STRIPS, region={"y": 0})
    assert (outcome.json["points"], outcome.err) == (9, "")


def test_a_trial_in_another_unit_place_or_current(tried):
    assert "10 times that of" in tried(field=10 * (SAG + EDGE)).err
    assert "check the unit of its coordinates" in tried(X / 10, Y / 10).err
    assert "moved by 2 mm" in tried(X + 2).err
    assert "moved by 15 mm" in tried(X + 15).err
    assert "states a current of 210 A" in tried(above=("I: 200 A\n", "I: 210 A\n")).err
    assert "mostly noise" in tried(field=SAG + EDGE / 1e3 + noise(1e-5)).err


def test_a_trial_is_read_in_the_base_maps_component(tried, tmp_path, poleshim):
    tried()
    size = np.hypot(SAG + EDGE, 1e-3 * X)
    write_map(tmp_path / "edge.csv", HEADER + ",B (T)", X, Y, SAG + EDGE, size)
    assert millimetres(poleshim("correct", tmp_path / "job.toml", "--json")) == pytest.approx(
        [2, -0.5]
    )


@pytest.mark.parametrize("keys", [{}, {"noise": "2G"}, {"objective": "least-squares"}])
def test_a_uniform_field_under_noise_gets_no_shims(run, keys):
    outcome = run(field=1.2 + noise(2e-4), **keys)
    assert not millimetres(outcome).any()
    assert outcome.json["noise_T"] == pytest.approx(2e-4, rel=0.2)
    assert "nothing above its noise" in outcome.err


def test_a_fault_as_large_as_the_noise_is_corrected_with_a_warning(run):
    outcome = run(field=1.2 + 0.6 * (SAG - 1.2) + noise(2e-4))
    assert millimetres(outcome).any()
    assert "noise" in outcome.err


def test_a_field_that_the_shims_cannot_follow_is_not_taken_for_noise():
    places, ripple = np.c_[X, Y, 0 * X], 1e-4 * np.cos(X / 20) * np.sin(Y / 25)
    shims = Kernel(40, 3.5, 2.1).strip(0, 45, X)[:, None]
    assert scatter_of(places, ripple, 0 * X + 1, shims).noise < 5e-6
    found = scatter_of(places, ripple + noise(2e-5), 0 * X + 1, shims).noise
    assert found == pytest.approx(2e-5, rel=0.3)


def test_a_narrow_ring_under_as_many_sectors_as_points_is_not_taken_for_noise():
    r, turn = (a.ravel() for a in np.meshgrid(np.arange(0.5, 20) * 26, np.arange(12) * np.pi / 6))
    places, field = (
        np.c_[r * np.cos(turn), r * np.sin(turn), 0 * r],
        Kernel(40, 3, 2).ring(230, 300, r),
    )
    found = scatter_of(places, field, None, np.eye(240))
    assert found.noise < 0.01 * field.max()
    assert not found.is_all


@pytest.mark.parametrize("count", [5, 9, 11, 15, 21])
def test_a_short_smooth_scan_is_not_taken_for_noise(run, count):
    x = np.linspace(-60, 60, count)
    outcome = run(x, 0 * x, 1.2 - 1e-3 * np.sin(x / 40 + 0.5) ** 2, shims=STRIPS[-1:])
    assert (millimetres(outcome).any(), outcome.err) == (True, "")


def test_more_shims_than_points(run):
    rows = [0, 8, 31, 44, 72, 80]
    outcome = run(X[rows], Y[rows], SAG[rows], shims=[ring | {"min": 0.01} for ring in RINGS])
    assert "8 shims are fitted to 6 points" in outcome.err


def test_a_shim_on_a_bound_is_shown_as_such(tried):
    def stopped(edge, side=None):
        outcome = tried(shims=[{"name": "edge", **edge}, {"name": "side", **(side or {})}])
        return outcome.json["stopped_by"], outcome.err

    assert stopped({}) == ({}, "")
    assert stopped({"max": 1}) == ({"edge": "max"}, "")
    assert stopped({"max": 1.05, "step": 0.1}) == ({"edge": "max"}, "")
    assert stopped({"max": 3, "max_change": 1}) == ({"edge": "max_change"}, "")
    limits, said = stopped({"max": 1}, {"min": -0.1})
    assert (limits, "these limits set the answer" in said) == ({"edge": "max", "side": "min"}, True)


def test_a_shim_at_the_default_limit_is_warned_of(run):
    outcome = run(shims=[{"name": "tiny", "ring": [0, 0.5]}])
    assert outcome.json["stopped_by"] == {"tiny": "default limit"}
    assert "not at an optimum" in outcome.err


def test_gauss_seidel_says_when_it_has_not_settled(run):
    assert "has not settled after 1 sweeps" in run(shims=STRIPS, gauss_seidel=1).err
    assert "settled" not in run(shims=STRIPS, gauss_seidel=200).err
