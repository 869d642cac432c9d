"""FEMM models as cases."""

import math
import re
import warnings

import numpy as np
import pytest

from femm_models import STEEL_ROWS, Model, dipole
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.geometry import Case, Domain, Outline, Region
from poleshim.materials import LinearIron
from poleshim.quality.solving import solve
from poleshim.units import MU0

pytestmark = pytest.mark.filterwarnings("error::poleshim.errors.PoleshimWarning")


def currents(case):
    return [region.ampere_turns for region in case.regions]


def test_a_model_gives_the_field_of_the_same_case_drawn_directly(tmp_path):
    case = read_case(dipole().save(tmp_path))
    yoke = [(0, 10), (40, 10), (40, 50), (80, 50), (80, 0), (130, 0), (130, 100), (0, 100)]
    regions = (
        Region("yoke", Outline.of(1e-3 * np.array(yoke)), LinearIron(2000)),
        Region("coil", Outline.box((0.045, 0.075), (0.015, 0.045)), None, -4000),
    )
    drawn = Case("planar", Domain.box((0, 0.2), (0, 0.15), bottom="flux-normal"), regions)
    assert case.domain == drawn.domain
    assert case.centre == (0, 0)
    ours, theirs = (solve(each, tolerance=1e-4).samples.b[0, 1] for each in (case, drawn))
    assert ours == pytest.approx(theirs, rel=2e-4)
    assert ours == pytest.approx(MU0 * 4000 / 0.01, rel=0.03)


def test_a_round_wire_with_a_current_density_has_amperes_field(tmp_path):
    model = Model(LengthUnits="centimeters")
    model.circle(0, 0, 10, model.add("Bdry", "zero", BdryType=0))
    model.circle(0, 0, 1)
    model.label(0, 0, model.add("Block", "wire", J_re=2))
    model.label(5, 0, model.add("Block", "Air"))
    case, current = read_case(model.save(tmp_path)), 2e6 * math.pi * 1e-4
    assert currents(case) == [pytest.approx(current, rel=1e-12)]
    field = solve(case, [(0.05, 0)]).samples.b[0, 1]
    assert field == pytest.approx(MU0 * current / (2 * math.pi * 0.05), rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("inches", 0.0254),
        ("centimeters", 0.01),
        ("meters", 1),
        ("mils", 2.54e-5),
        ("microns", 1e-6),
    ],
)
def test_every_unit(tmp_path, unit, metres):
    with warnings.catch_warnings(action="ignore"):  # most of these sizes are implausible
        case = read_case(dipole(LengthUnits=unit).save(tmp_path))
    assert case.domain.size == pytest.approx(200 * metres)


def two_conductors(circuit_type, sigmas=(0, 0), turns=(1, 1), **settings):
    model = Model(**settings)
    wall = model.add("Bdry", "zero", BdryType=0)
    model.box(0, -50, 100, 50, (wall,) * 4)
    circuit = model.add("Circuit", "both", TotalAmps_re=30, CircuitType=circuit_type)
    for (x0, x1), sigma, count in zip(((10, 20), (40, 60)), sigmas, turns, strict=True):
        model.box(x0, 0, x1, 10)
        model.label(x0 + 1, 5, model.add("Block", "bar", Sigma=sigma), circuit, count)
    model.label(90, 40, model.add("Block", "Air"))
    return model


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (two_conductors(1, turns=(5, -7)), [150, -210]),
        (two_conductors(0), [10, 20]),
        (two_conductors(0, sigmas=(58, 14.5)), [20, 10]),
        (two_conductors(0, sigmas=(58, 14.5), turns=(9, 9)), [10, 20]),
    ],
)
def test_series_and_parallel_circuits(tmp_path, model, expected):
    assert currents(read_case(model.save(tmp_path))) == pytest.approx(expected)


def test_parallel_solid_rings_share_by_conductance_and_are_warned_of(tmp_path):
    model = two_conductors(0, sigmas=(58, 58), ProblemType="axisymmetric")
    with pytest.warns(PoleshimWarning, match="1/r"):
        case = read_case(model.save(tmp_path))
    assert currents(case) == pytest.approx(30 * np.log([2, 1.5]) / np.log(3), rel=1e-5)
    assert case.axisymmetric
    assert case.centre[0] == 0


def test_a_default_label_fills_the_areas_without_one(tmp_path):
    model = dipole()
    del model.labels[:2]
    with pytest.raises(InputError, match="has no block label"):
        read_case(model.save(tmp_path))
    model.label(-50, -50, 1, flags=2)
    assert read_case(model.save(tmp_path)) == read_case(dipole().save(tmp_path))


def test_a_hole_leaves_the_domain_with_its_own_condition(tmp_path):
    model = dipole()
    model.circle(170, 100, 10, boundary=1)
    model.holes.append((170, 100, 0))
    (hole,) = read_case(model.save(tmp_path)).domain.holes
    assert set(hole.conditions) == {"flux-parallel"}
    assert hole.bounds == pytest.approx(np.array([[0.16, 0.09], [0.18, 0.11]]), abs=1e-5)


def test_lamination_fill_is_the_packing_factor(tmp_path):
    case = read_case(dipole({"LamFill": 0.9, "BHPoints": STEEL_ROWS}).save(tmp_path))
    assert case.materials[0].flux_density(3000) == pytest.approx(0.9 * 1.6 + 0.1 * MU0 * 3000)


def test_the_rows_of_other_versions(tmp_path):
    model = dipole()
    expected = read_case(model.save(tmp_path))
    model.segments = [row[:4] for row in model.segments]
    model.labels = [(*row[:8], 0, '"theta + 90"') for row in model.labels[:2]] + [
        model.labels[2][:7],
        model.labels[3][:8],
    ]
    text = model.text().upper().replace("IRON", "Iron").replace("COPPER", "Copper")
    (tmp_path / "model.FEM").write_text(text + "[Solution]\n2\n0 0 0\n1 1 1\n", "utf-16")
    assert read_case(tmp_path / "model.FEM") == expected


def test_the_centre_is_found_away_from_the_origin(tmp_path):
    assert read_case(dipole(shift=500).save(tmp_path)).centre == pytest.approx((0.5, 0))


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (dipole({"Mu_x": 1.05, "Mu_y": 1.05, "H_c": 9e5}), "'Iron'.*permanent magnets"),
        (dipole({"Mu_x": 100, "Mu_y": 900}), "'Iron'.*anisotropic"),
        (dipole({"Mu_x": 900, "LamType": 1, "LamFill": 0.9}), "'Iron'.*laminations on edge"),
        (dipole({"Mu_x": 900, "Mu_y": 900, "Sigma": 2}, Frequency=50), "eddy currents"),
        (dipole(boundary={"BdryType": 4}), "'wall'.* periodic"),
        (dipole(boundary={"BdryType": 5}), "'wall'.*antiperiodic"),
        (dipole(boundary={"BdryType": 2, "c0": 1e7}), "'wall'.*mixed"),
        (dipole(boundary={"BdryType": 0, "A_1": 0.1}), "'wall'.*prescribed potential"),
        (dipole(boundary={"BdryType": 2}), "no return path"),
        (dipole(PrevSoln='"dc.ans"', PrevType=1), "frozen permeability"),
        (dipole(Format=3.2), "'main'.*voltage"),
        (dipole(LengthUnits="cubits"), "LengthUnits"),
        (dipole(shift=-20, ProblemType="axisymmetric"), "negative radius"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tmp_path, model, named):
    with pytest.raises(InputError, match=rf"model\.fem.*{named}"):
        read_case(model.save(tmp_path))


def test_what_is_defined_but_not_used_is_no_obstacle(tmp_path):
    model = dipole()
    model.add("Block", "NdFeB", H_c=9e5, BHPoints=[(1, 1), (0, 5)])
    model.add("Bdry", "periodic", BdryType=4)
    model.add("Point", "wire", I_re=5)
    model.marks[200, 150] = model.add("Point", "zero")
    assert read_case(model.save(tmp_path)) == read_case(dipole().save(tmp_path))
    model.marks[45, 15] = 1
    with pytest.raises(InputError, match=r"'wire'.*point currents"):
        read_case(model.save(tmp_path))


def test_a_frequency_without_conductors_is_static(tmp_path):
    with pytest.warns(PoleshimWarning, match="nothing conducts at 50 Hz"):
        case = read_case(two_conductors(1, Frequency=50).save(tmp_path))
    assert currents(case) == pytest.approx([30, 30])


def test_a_zero_potential_inside_is_refused(tmp_path):
    model = dipole()
    model.line((150, 20), (180, 20), boundary=1)
    with pytest.raises(InputError, match=r"'wall'.*inside the model"):
        read_case(model.save(tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[NumHoles] = 0", "[NumHoles] = 2", "declares 2 rows"),
        ("[NumBlockLabels] = 4", "[NumBlockLabels] = 3", "past the count"),
        ("[NumPoints] = ", "[NumPoints] = 99999", "limit"),
        ("150\t120\t1", "150\t120\t9", "block property 9"),
        ("150\t120\t1", "150\t120\t0", "no material"),
        ("150\t120\t1", "100\t60\t1", "shares its area"),
        ("60\t30\t3", "600\t30\t3", "no closed area"),
    ],
)
def test_a_damaged_model_names_its_fault(tmp_path, old, new, cause):
    (tmp_path / "bad.fem").write_text(dipole().text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_case(tmp_path / "bad.fem")


def test_implausible_models_are_warned_of(tmp_path):
    model = dipole(LengthUnits="meters")
    model.labels[0] = (20, 5, 2, *model.labels[0][3:])
    with pytest.warns(PoleshimWarning) as caught:
        read_case(model.save(tmp_path))
    assert re.search("130 m across.*iron in the aperture", " ".join(str(w.message) for w in caught))


def test_an_imported_model_is_the_same_case(tmp_path, poleshim):
    model = dipole({"LamFill": 0.97, "BHPoints": STEEL_ROWS})
    model.circle(100, 30, 5)
    model.label(100, 30, 1)
    file = model.save(tmp_path)
    result = poleshim("import", file, "--out", tmp_path / "new", "--json").json
    ours, theirs = read_case(result["case"]), read_case(file)
    assert all(map(lambda a, b: a.equals_exact(b, 1e-12), ours.shapes(), theirs.shapes()))
    assert currents(ours) == pytest.approx(currents(theirs))
    assert ours.materials[0].field_strength(1.7) == theirs.materials[0].field_strength(1.7)
    assert (tmp_path / "new" / "case.png").read_bytes().startswith(b"\x89PNG")
    assert poleshim("import", file, "--out", tmp_path / "new").status == 0
    with (tmp_path / "new" / "case.toml").open("a") as case:
        case.write("# with my coils\n")
    assert "--force" in poleshim("import", file, "--out", tmp_path / "new").err


def test_a_curve_at_a_frequency_is_said_to_be_the_dc_one(tmp_path):
    model = dipole({"BHPoints": STEEL_ROWS}, Frequency=50)
    model.groups["Block"][2]["Sigma"] = 0
    with pytest.warns(PoleshimWarning, match=r"DC B\(H\) curve of 'Iron'.*FEMM uses an effective"):
        read_case(model.save(tmp_path))


def test_every_key_is_accounted_for(tmp_path, poleshim):
    model = dipole({"LamFill": 0.9, "d_lam": 0.5, "BHPoints": STEEL_ROWS}, Depth=300)
    model.add("Circuit", "trim", TotalAmps_re=5)
    done = poleshim("import", model.save(tmp_path), "--out", tmp_path)
    assert done.err == ""
    for phrase in ("millimeters", "fill 0.9", "-100 A, series", "d_lam", "depth", "'trim' (not"):
        assert phrase in done.out


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("<Mu_y> = 2000", "<Mu_y> = 2000\n<Fill> = 0.9", "key 'fill'"),
        ("<Mu_y> = 2000", "<Mu_y> = 2000\n<LamFill> 0.9", "LamFill> 0.9"),
        ("<Mu_y> = 2000", "<Mu_y> = 20\n<Mu_y> = 2000", "gives it again"),
        ("<Mu_y> = 2000", "<Mu_y> = 2000\n<LamType> = 3", "permeability of 'Iron'"),
        ("[NumArcSegments] = 0", "[NumArcSegments] = 1\n12 13 60 30 0 0 0", "segments of 30°"),
    ],
)
def test_a_value_without_effect_is_warned_of(tmp_path, old, new, said):
    model = dipole()
    model.label(60, 14, 1)
    model.groups["Block"][2]["J_re"] = 1
    (tmp_path / "odd.fem").write_text(model.text().replace(old, new))
    with pytest.warns(PoleshimWarning, match=said):
        read_case(tmp_path / "odd.fem")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (dipole().text().replace("[BlockProps] = 3", "[BlockProps] = 4"), "4 block properties"),
        (dipole().text().replace("<EndBlock>", "", 1), "before the last has ended"),
        (dipole().text().replace("<CircuitType> = 1", "<CircuitType> = 2"), "voltage"),
        (dipole().text().removesuffix("0\t0\r\n"), "ends inside a block label"),
        (dipole().text().replace("\t40\t0\r\n", "\r\n"), "no turns"),
        (dipole(PrevSoln='"dc.ans"').text(), "incremental"),
        (two_conductors(0, sigmas=(58, 58), turns=(1, 9)).text(), "windings in parallel"),
    ],
    ids=range(7),
)
def test_what_would_be_read_otherwise_is_refused(tmp_path, text, cause):
    (tmp_path / "bad.fem").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_case(tmp_path / "bad.fem")
