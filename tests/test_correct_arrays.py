"""A job that is built from arrays is screened, checked and solved as one from files is."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest

import poleshim as api
from poleshim import Job, KernelModel, MeasuredMap, Measurement, Ring, Shim, Strip
from shimming_jobs import write_job, write_map

X, Y = np.meshgrid(*[np.linspace(-0.06, 0.06, 9)] * 2)
SAG = 1.2 - 1e-3 * (X**2 + Y**2) / 0.06**2 + 1e-3 * X
MODEL = KernelModel(0.04, "1010")
RIM = Shim("rim", Ring(0.065, 0.11), least=-1e-3, most=1e-3)
RIM_ENTRY = {"name": "rim", "ring": [65, 110], "min": -1, "max": 1}


def measured(field=SAG, x=X, y=Y):
    return MeasuredMap({"y": y, "x": x}, field, "Bz")


def stored(path, given):
    x, y, _ = 1e3 * given.places.T
    return write_map(path, "x (mm),y (mm),Bz (T)", x, y, given.values)


def faulty(field):
    """With a blank, a spike, a hole and a duplicate."""
    whole = measured(field)
    whole.values[[12, 40]] = np.nan, 1.5
    return whole.taken(np.r_[0:30, 31:81, 60])


def solved(job):
    """The answer, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return api.correct(job()), [str(warning.message) for warning in caught]


def assert_alike(job, file):
    (ours, said), (theirs, also_said) = solved(lambda: job), solved(lambda: api.read_job(file))
    assert ours.new.any()
    assert ours.thickness == pytest.approx(theirs.thickness, abs=1e-10)
    assert ours.after == pytest.approx(theirs.after, abs=1e-9)
    assert ours.map.places == pytest.approx(theirs.map.places)
    assert [why for _, why in ours.map.left_out] == [why for _, why in theirs.map.left_out]
    assert len(said) == len(also_said)
    return ours, said


@pytest.mark.parametrize("keep_spikes", [False, True])
def test_a_faulty_map_with_a_model_a_region_weights_and_stock_sizes(tmp_path, keep_spikes):
    stored(tmp_path / "map.csv", faulty(SAG))
    shared = {"objective": "least-squares", "keep_spikes": keep_spikes, "slack": 0}
    file = write_job(
        tmp_path,
        model={"half_gap": 40, "steel": "1010"},
        shims=[RIM_ENTRY | {"sectors": 4, "step": 0.05}],
        region={"x": [-45, 45]},
        weights=[{"y": 0, "weight": 2}],
        **shared,
    )
    sectors = replace(RIM, step=5e-5).sectors(4)
    windows = {"region": {"x": (-0.045, 0.045)}, "weights": [({"y": 0}, 2)]}
    answer, said = assert_alike(Job(faulty(SAG), sectors, MODEL, **windows, **shared), file)
    assert len(answer.map) == 60 + keep_spikes
    assert all(word in " ".join(said) for word in ("holes", "blank or zero", "duplicates"))


def test_trials_a_later_pass_and_a_target(tmp_path):
    effects = np.array([5e-4 * (X**2 + Y**2) / 0.06**2, 2e-3 * X])
    base, later = faulty(SAG), measured(SAG + 0.9 * effects[0])
    both, second = measured(SAG + effects.sum(axis=0)), faulty(SAG + effects[1])
    radii = np.linspace(0, 0.09, 10)
    law = 1.2 - 0.02 * radii**2
    stored(tmp_path / "map.csv", base)
    file = write_job(
        tmp_path,
        shims=[{"name": "a", "sectors": 2}],
        trials=[
            {"map": stored(tmp_path / "1.csv", both), "thickness": {"a": 1}},
            {"map": stored(tmp_path / "2.csv", second), "thickness": {"a.1": 1}},
        ],
        measurements=[{"map": stored(tmp_path / "3.csv", later), "thickness": {"a": [1, 0]}}],
        target=write_map(tmp_path / "law.csv", "r (m),B (T)", radii, law),
    )
    job = Job(
        base,
        Shim("a").sectors(2),
        trials=[Measurement(both, {"a": 1e-3}), Measurement(second, {"a.1": 1e-3})],
        measurements=[Measurement(later, {"a": [1e-3, 0]})],
        target=MeasuredMap({"r": radii}, law),
    )
    assert any(text.startswith("trial 2: left out") for text in assert_alike(job, file)[1])


def test_the_models_gap_axis_says_what_a_radius_is(tmp_path):
    write_map(tmp_path / "map.csv", "x (m),y (m),B (T)", X.ravel(), Y.ravel() / 2, SAG.ravel())
    model, region = {"half_gap": 40, "steel": "1010", "gap_axis": "y"}, {"r": [0, 45]}
    file = write_job(tmp_path, model=model, shims=[RIM_ENTRY], region=region)
    given = MeasuredMap({"x": X, "y": Y / 2}, SAG)
    job = Job(given, [RIM], replace(MODEL, gap_axis="y"), region={"r": (0, 0.045)})
    assert len(assert_alike(job, file)[0].map) == 63


def test_no_map_is_screened_twice_and_the_callers_arrays_are_left_alone():
    field, x = SAG.copy(), X.copy()
    field[4, 4], x[2, 2] = 0, np.nan
    job = Job(measured(field, x), iter([RIM]), MODEL)
    field *= 2
    first, said = solved(lambda: job)
    assert (len(first.map), len(job.map), first.before.max() < 1.3) == (79, 81, True)
    assert any("lack a coordinate" in text for text in said)
    again, said = solved(lambda: first.job)
    assert (again.thickness, said) == (first.thickness, [])


def test_the_report_is_what_the_command_prints_and_writes(tmp_path, poleshim):
    stored(tmp_path / "map.csv", measured())
    keys = {"model": {"half_gap": 40, "steel": "1010"}, "shims": [RIM_ENTRY], "gauss_seidel": 3}
    file = write_job(tmp_path, **keys)
    report = api.report_of(api.correct(api.read_job(file)))
    report.write(tmp_path / "ours")
    printed = poleshim("correct", file, "--out", tmp_path / "theirs", "--json").json
    del printed["files_read"]
    assert json.loads(report.json()) == printed
    assert poleshim("correct", file).out.startswith(report.text())
    ours, theirs = (
        {path.name: path.read_bytes() for path in (tmp_path / name).glob("[a-z]*")}
        for name in ("ours", "theirs")
    )
    assert (ours == theirs, len(ours)) == (True, 6)
    assert report.html().count("<img") == 2
    assert repr(report.result).startswith("<Correction shims=1, spread_before=")


def corrected(given=None, shims=(RIM,), model=MODEL, **keys):
    return api.correct(Job(given or measured(), shims, model, **keys))


def tried(thickness, given=None):
    return corrected(model=None, trials=[Measurement(given or measured(SAG + 1e-3 * X), thickness)])


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: MeasuredMap(X, SAG), "coordinates"),
        (lambda: MeasuredMap({"x": X, "r": X}, SAG), "are not x, y, z"),
        (lambda: MeasuredMap({"theta": X}, SAG), "are not x, y, z"),
        (lambda: MeasuredMap({"x": X[0], "y": Y}, SAG), "x: .* not a list of 9 × 9 numbers"),
        (lambda: MeasuredMap({"x": [0, 1]}, ["1.2T", "1.3T"]), "values"),
        (lambda: MeasuredMap({"x": [0, 1]}, [[1, 2], [3]]), "values"),
        (lambda: MeasuredMap({"x": [0, 1]}, [1, 1], weights=[1]), "weights"),
        (lambda: api.correct(Job(MeasuredMap({"x": []}, []), [RIM], MODEL)), "has no point"),
        (lambda: corrected(measured(SAG, 1e3 * X, 1e3 * Y)), "60 m, which no magnet does"),
        (lambda: corrected(MeasuredMap({"r": 0.05, "theta": [0, 90]}, [1, 1])), "90 radians"),
        (lambda: corrected(measured(1e4 * SAG)), "in gauss"),
        (lambda: corrected(measured(0 * SAG)), "no readings"),
        (
            lambda: corrected(replace(measured(), axis="y"), model=replace(MODEL, gap_axis="z")),
            "By",
        ),
        (lambda: Ring("50mm", 0.1), "in SI"),
        (lambda: Ring(0, 0.1, 4, 4), "no sector 4"),
        (lambda: Strip(0, np.nan), "does not increase"),
        (lambda: Strip(0, 0.1, along=[0.1]), "does not increase"),
        (lambda: Shim(" "), "blank"),
        (lambda: Shim("a", (0, 0.1)), "Ring"),
        (lambda: Shim("a", most=np.nan), "not a finite number"),
        (lambda: Shim("a", max_change=np.nan), "not a finite number"),
        (lambda: Shim("a", pole="top"), "upper"),
        (lambda: RIM.sectors(0), "1 or more"),
        (lambda: RIM.sectors(2.5), "whole number"),
        (lambda: RIM.sectors(10**9), "limit"),
        (lambda: KernelModel(0.04, "1011"), "not a bundled steel"),
        (lambda: KernelModel(-0.04, "1010"), "half_gap"),
        (lambda: KernelModel(0.04, (3.5,)), "does nothing"),
        (lambda: KernelModel(0.04, (3.5, 21)), "no steel reaches"),
        (lambda: KernelModel(0.04, "1010", "lamberston"), "Did you mean 'lambertson'"),
        (lambda: KernelModel(0.04, "1010", gap_axis="r"), "gap_axis"),
        (lambda: api.CaseModel("magnet.toml"), "Case"),
        (lambda: corrected(shims=RIM), "a list"),
        (lambda: corrected(shims=[RIM.sectors(2)]), "Shim"),
        (lambda: corrected(objective="minmax"), "Did you mean 'minimax'"),
        (lambda: corrected(target="1.2T"), "in SI"),
        (lambda: corrected(target=0), "cannot be shimmed for"),
        (lambda: corrected(noise=np.nan), "noise"),
        (lambda: corrected(weights=[(2, {"x": 0})]), "no window with a weight"),
        (lambda: corrected(region={"x": (0.03, -0.03)}), "region, x: the range does not increase"),
        (lambda: corrected(region={"x": "30mm"}), "region, x"),
        (lambda: corrected(region={"u": 0}), "no coordinate u"),
        (lambda: tried({"rin": 1e-3}), "is not a shim"),
        (lambda: tried({"rim": "1mm"}), "rim"),
        (lambda: tried({"rim": np.nan}), "not a finite number"),
        (lambda: tried({"rim": 1e-3}, replace(measured(), component="Bx")), "base map's is Bz"),
        (lambda: Measurement(SAG, {}), "MeasuredMap"),
    ],
)
def test_what_a_newcomer_may_get_wrong_is_an_input_error(call, said):
    with pytest.raises(api.InputError, match=said):
        call()
