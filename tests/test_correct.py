import csv
import itertools
import shutil
import tomllib

import numpy as np
import pytest

from poleshim.analytic.lambertson import Kernel
from poleshim.formats.inputs.maps.reader import read_map
from poleshim.shimming.measured_map import MeasuredMap
from poleshim.shimming.models import KernelModel
from poleshim.shimming.shims import Ring, Shim
from shimming_jobs import MODEL, dipole_sum, write_job, write_map

R, THETA = (a.ravel() for a in np.meshgrid(np.arange(0, 151, 25.0), np.arange(0, 360, 45.0)))
X, Y = R * np.cos(np.radians(THETA)), R * np.sin(np.radians(THETA))
SECTORS = np.array([dipole_sum(60, 130, np.pi / 2 * np.r_[k, k + 1], X, Y) for k in range(4)]).T
PLANTED = np.array([0.3, -0.15, 0.0, 0.45])
RING = {"name": "ring", "ring": [60, 130], "sectors": 4, "min": -2, "max": 2}

Z = np.linspace(-95, 95, 29)
AXIAL = np.array([(Z / 95) ** 2, (Z / 95) ** 4, Z / 95]).T * [8, 5, 3]
TRIAL_SHIMS = [{"name": name, "thickness": 0.52, "min": 0, "max": 3} for name in "abc"]


@pytest.fixture
def polar(tmp_path, poleshim):
    """Runs a job on a map that the `PLANTED` changes make uniform."""

    def run(*flags, sign=1, shim=None, **keys):
        field = sign * (2 - SECTORS @ PLANTED)
        write_map(tmp_path / "map.csv", "r (mm),theta (deg),B (T)", R, THETA, field)
        keys = {"model": MODEL, "shims": [RING | (shim or {})]} | keys
        return poleshim("correct", write_job(tmp_path, **keys), "--json", *flags)

    return run


@pytest.fixture
def axial(tmp_path, poleshim):
    """Runs a job with trials, on a field that is uniform with shims of 1, 0.2 and 0.7 mm."""

    def measure(name, thickness, rows=slice(None)):
        field = -4500 - AXIAL @ (np.array(thickness) - [1, 0.2, 0.7])
        return write_map(tmp_path / name, "z (mm),B (G)", Z[rows], field[rows])

    def run(settings, **keys):
        measure("map.csv", [0.52] * 3)
        trials = [
            {
                "map": measure(
                    f"{k}.csv", [named.get(n, 0.52) for n in "abc"], slice(None, None, -1)
                ),
                "thickness": named,
            }
            for k, named in enumerate(settings)
        ]
        keys = {"shims": TRIAL_SHIMS, "trials": trials} | keys
        return poleshim("correct", write_job(tmp_path, **keys), "--json")

    return run


def millimetres(outcome):
    return 1e3 * np.array(list(outcome.json["thickness_m"].values()))


@pytest.mark.parametrize(("kernel", "images"), [("all-images", 60), ("lambertson", 1)])
def test_sectors_at_scattered_points_equal_the_sum_of_dipoles(kernel, images):
    x, y = np.random.default_rng(0).uniform(-200, 200, (2, 150))
    shims = Shim("s", Ring(0.06, 0.13)).sectors(5)
    places = MeasuredMap({"x": x / 1e3, "y": y / 1e3}, np.ones(150))
    matrix = KernelModel(0.05, (3.5, 2.1), kernel).responses(shims, places) / 1e3
    expected = dipole_sum(60, 130, shims[3].shape.angles, x, y, images)
    assert matrix[:, 3] == pytest.approx(expected, abs=2e-6 * expected.max())


def test_sectors_add_up_to_their_ring_off_the_median_plane():
    r, z = np.linspace(0, 0.2, 6), np.tile([0.0, -0.03], 3)
    places = MeasuredMap({"r": r, "theta": 9 * r, "z": z}, np.ones(6))
    matrix = KernelModel(0.05, (900, 1)).responses(Shim("s", Ring(0, 0.13)).sectors(7), places)
    assert matrix.sum(axis=1) == pytest.approx(Kernel(0.05, 900, 1).ring(0, 0.13, r, z), abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("objective", ["minimax", "least-squares"])
def test_planted_shims_are_found_in_either_sign_of_field(polar, sign, objective):
    outcome = polar(sign=sign, objective=objective, shim={"thickness": [0.1, 0, 0, -0.2]})
    field = 2 - SECTORS @ PLANTED
    assert list(outcome.json["thickness_m"]) == ["ring.0", "ring.1", "ring.2", "ring.3"]
    assert millimetres(outcome) == pytest.approx(PLANTED + np.r_[0.1, 0, 0, -0.2], abs=1e-5)
    assert outcome.json["spread_before"] == pytest.approx(
        np.ptp(field) / (field.max() + field.min())
    )
    assert outcome.json["spread_after"] < 1e-7
    assert outcome.err == ""


def test_every_limit_holds_and_the_prediction_is_of_the_shims_listed(polar):
    present = np.array([0.013, 0.013, 0.013, 1.0])
    limits = {"min": -0.1, "max": 0.93, "step": 0.05, "max_change": 0.2, "fixed": [2]}
    outcome = polar(shim={"thickness": present.tolist(), **limits})
    new = millimetres(outcome)
    assert new[2] == pytest.approx(0.013)
    near_zero = np.linspace(-0.1, 0.2, 7)
    allowed = np.array(list(itertools.product(near_zero, near_zero, [0.013], [0.8, 0.85, 0.9])))
    assert np.abs(allowed - new).max(axis=1).min() < 1e-9
    fields = 2 + (allowed - present - PLANTED) @ SECTORS.T
    least = (np.ptp(fields, axis=1) / (fields.max(axis=1) + fields.min(axis=1))).min()
    assert outcome.json["spread_after"] == pytest.approx(least, rel=1e-4)
    field = 2 + SECTORS @ (new - present - PLANTED)
    assert outcome.json["spread_after"] == pytest.approx(
        np.ptp(field) / (field.max() + field.min())
    )


def test_given_changes_are_predicted_in_a_map_that_reads_back(polar, tmp_path):
    outcome = polar("--out", tmp_path / "out", "--no-pictures", sign=-1, shim={"new": [1, 0, 0, 0]})
    assert "predicted to get worse" in outcome.err
    expected = SECTORS @ PLANTED - 2 - SECTORS[:, 0]
    assert read_map(tmp_path / "out" / "predicted.csv").values == pytest.approx(expected, abs=1e-7)


def test_a_radial_law_is_met_at_its_own_level_or_at_a_free_one(polar, tmp_path):
    radii = np.arange(0, 160, 5.0)
    law = 2 + 2e-4 * Kernel(0.05, 3.5, 2.1).ring(0.06, 0.13, radii / 1e3)
    write_map(tmp_path / "law.csv", "r (mm),B (T)", radii, law)
    assert millimetres(polar(target="law.csv")) == pytest.approx(PLANTED + 0.2, abs=1e-4)
    write_map(tmp_path / "law.csv", "r (mm),B (T)", radii, 1.001 * law)
    assert polar(target="law.csv").json["deviation_after_T"] > 5e-4
    assert polar(target="law.csv", free_level=True).json["deviation_after_T"] < 1e-5
    assert millimetres(polar(target="20kG")) == pytest.approx(PLANTED, abs=1e-4)


def test_weights_and_regions_choose_what_counts(polar):
    only = {"shim": {"fixed": [1, 2, 3]}, "objective": "least-squares"}
    weights, near = np.where(R <= 75, 5.0, 1.0), (R <= 75) & ((THETA <= 90) | (THETA >= 315))
    for keys, w in (
        ({"weights": [{"r": [0, 75], "weight": 5}]}, weights),
        ({"region": {"r": [0, 75], "theta": ["-45deg", "90deg"]}}, 1.0 * near),
    ):
        expected = np.linalg.lstsq(np.c_[w * SECTORS[:, 0], w], w * (SECTORS @ PLANTED))[0][0]
        assert millimetres(polar(**only, **keys))[0] == pytest.approx(expected, rel=1e-4)


def test_gauss_seidel_converges_and_tells_its_history(polar):
    outcome = polar(gauss_seidel=9, target="2T")
    history = outcome.json["history_T"]
    assert len(history) == 10
    assert history[-1] < 1e-6 * history[0]
    assert millimetres(outcome) == pytest.approx(PLANTED, abs=1e-5)


def test_the_stated_noise_error_is_the_scatter_of_repeated_fits(polar):
    stated = polar(objective="least-squares", noise="0.1G").json["thickness_error_m"]
    noise = 1e-5 * np.random.default_rng(0).normal(size=(len(R), 2000))
    scatter = np.linalg.lstsq(np.c_[SECTORS, np.ones(len(R))], noise)[0][:4].std(axis=1)
    assert 1e3 * np.array(list(stated.values()))[[0, 1, 3]] == pytest.approx(
        scatter[[0, 1, 3]], rel=0.4
    )


def test_a_later_measurement_mends_a_wrong_model(polar, tmp_path):
    wrong = MODEL | {"polarisation_T": 1.5}
    first = polar("--out", tmp_path, "--no-pictures", model=wrong)
    field = 2 + SECTORS @ (millimetres(first) - PLANTED)
    write_map(tmp_path / "pass-1.csv", "r (mm),theta (deg),B (T)", R, THETA, field)
    later = tomllib.loads((tmp_path / "next-pass.toml").read_text())
    second = polar(model=wrong, **later)
    assert second.json["spread_before"] == pytest.approx(
        np.ptp(field) / (field.max() + field.min())
    )
    assert millimetres(second) == pytest.approx(PLANTED, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shim": {"min": 3}}, "shim 'ring': min is above max"),
        ({"shim": {"min": 0.01, "max": 0.04, "step": 0.05}}, "no multiple of the step"),
        ({"shim": {"thickness": 3, "max_change": 0.5}}, "max_change does not let"),
        ({"shim": {"ring": [9, 3]}}, "radii do not increase"),
        ({"shim": {"sectors": 0}}, "sectors"),
        ({"shim": {"stpe": 1}}, "Did you mean 'step'"),
        ({"shim": {"thickness": [1, 2]}}, "not a list of 4"),
        ({"shims": [RING, RING]}, "2 shims are named 'ring.0'"),
        ({"shims": [{"name": "a"}]}, "needs its place"),
        ({"shims": []}, "no shims"),
        ({"model": {"half_gap": 50}}, "Give steel"),
        ({"region": {"r": [900, 901]}}, "r from 0 mm to 150 mm"),
        ({"target": "flat"}, 'Give "uniform"'),
        ({"noise": 1}, "has no unit"),
        ({"gauss_seidel": 3, "shim": {"step": 0.1}}, "stock sizes"),
    ],
)
def test_bad_jobs_are_refused_and_nothing_is_written(polar, tmp_path, keys, message):
    outcome = polar("--out", tmp_path / "out", **keys)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert "job.toml" in outcome.err
    assert not (tmp_path / "out").exists()


def test_thick_shims_are_warned_of(polar):
    assert "too thick for the linear model" in polar(shim={"new": 3, "max": 5}).err


def test_any_independent_trials_give_the_shims(axial):
    mixed = [{"a": 1.52, "b": 0.0}, {"b": 1.0, "c": 1.0}, {"a": 0.0, "c": 2.0}]
    assert millimetres(axial(mixed)) == pytest.approx([1, 0.2, 0.7], abs=1e-5)
    stocked = [shim | {"step": 0.1} for shim in TRIAL_SHIMS]
    assert millimetres(axial([*mixed, {"c": 0.1}], shims=stocked)) == pytest.approx([1, 0.2, 0.7])


def test_dependent_trials_are_refused_unless_the_shims_in_doubt_are_fixed(axial):
    together = [{"a": 1.0}, {"b": 1.02, "c": 1.02}, {"b": 1.52, "c": 1.52}]
    outcome = axial(together)
    assert outcome.status == 2
    assert "do not tell apart the shims 'b', 'c'" in outcome.err
    assert "none of them changes the shims 'c'" in axial([{"a": 1.0}, {"b": 1.0}]).err
    shims = [TRIAL_SHIMS[0], *(shim | {"fixed": True} for shim in TRIAL_SHIMS[1:])]
    assert millimetres(axial(together, shims=shims))[1:] == pytest.approx([0.52, 0.52])


def test_the_users_own_case_gives_the_responses(tmp_path, poleshim, cases):
    from poleshim.formats.inputs.cases.reader import read_case
    from poleshim.quality.solving import solve

    for name in ("ring_pot.toml", "steel.csv"):
        shutil.copy(cases / name, tmp_path)
    text = (tmp_path / "ring_pot.toml").read_text()
    step = "[30, 20], [30, 20.05], [60, 20.05], [60, 20], [91, 20]"
    (tmp_path / "built.toml").write_text(text.replace("[91, 20]", step))
    r = np.linspace(0, 80, 17)
    for name, case in (("law.csv", "ring_pot.toml"), ("map.csv", "built.toml")):
        b = solve(read_case(tmp_path / case), np.c_[r, 0 * r + 4] / 1e3).samples.b
        write_map(tmp_path / name, "r (mm),z (mm),Bz (T)", r, 0 * r - 4, -b[:, 1])
    shims = [{"name": "in", "ring": [0, 30]}, {"name": "out", "ring": [30, 60]}]
    job = write_job(tmp_path, model={"case": "ring_pot.toml"}, shims=shims, target="law.csv")
    assert millimetres(poleshim("correct", job, "--json")) == pytest.approx([0, 0.05], abs=1e-3)


def test_the_example_writes_its_list_and_pictures(tmp_path, poleshim, cases):
    job = (cases.parent / "jobs" / "round_pole.toml").read_text()
    shutil.copy(cases.parent / "jobs" / "round_pole.csv", tmp_path)
    (tmp_path / "job.toml").write_text("time_limit = 0\n" + job.replace('"middle"', '"=1+$x$"'))
    outcome = poleshim("correct", tmp_path / "job.toml", "--out", tmp_path)
    assert "spread after" in outcome.out
    rows = list(csv.DictReader((tmp_path / "shims.csv").read_text().splitlines()))
    assert rows[0]["name"] == "'=1+$x$.0"
    assert rows[5]["place"] == "r 100 to 160 mm, theta 60 to 120 deg"
    assert int(rows[5]["stock pieces"]) == int(rows[5]["pieces to add"]) + 2
    assert float(rows[5]["new (mm)"]) == pytest.approx(0.01 * int(rows[5]["stock pieces"]))
    assert all((tmp_path / name).stat().st_size > 5000 for name in ("field.png", "shims.png"))


def test_strips_for_the_measured_sirius_dipole(tmp_path, poleshim, samples):
    limits = {"min": 0, "max": 0.8, "step": 0.025}
    job = write_job(
        tmp_path,
        map=str(samples / "maps" / "sirius_TBD-01_253A.dat"),
        region={"x": [-28, 28], "z": 0},
        model={"half_gap": 16.5, "steel": "1010"},
        shims=[{"name": f"at {x}", "strip": [x, x + 10], **limits} for x in range(-40, 40, 10)],
    )
    result = poleshim("correct", job, "--json").json
    assert result["spread_before"] == pytest.approx(1.137e-3, rel=1e-3)
    assert result["spread_after"] < result["spread_before"] / 3


def test_the_gap_axis_of_a_cartesian_map_is_asked_for_or_given(tmp_path, poleshim):
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(-90, 90, 13), [-20.0, 0, 20]))
    field = 2 - 0.1 * Kernel(50, 3.5, 2.1).strip(0, 40, x, y)
    shims = [{"name": "strip", "strip": [0, 40]}]

    def run(header, **model):
        write_map(tmp_path / "map.csv", header, x, y, field)
        return poleshim("correct", write_job(tmp_path, model=MODEL | model, shims=shims), "--json")

    assert "taken to lie in the median plane" in run("x (mm),y (mm),B (T)").err
    for outcome in (run("x (mm),y (mm),B (T)", gap_axis="y"), run("x (mm),y (mm),By (T)")):
        assert (millimetres(outcome), outcome.err) == (pytest.approx([0.1], abs=1e-6), "")
    assert run("x (mm),y (mm),Bx (T)").status == 2
