"""Other people's curves, models and drawings."""

import json
import re

import numpy as np
import pytest

from poleshim import report_of
from poleshim.errors import InputError, PoleshimWarning
from poleshim.formats.inputs.cases.importing import import_model
from poleshim.formats.inputs.cases.reader import read_case
from poleshim.formats.inputs.curves import load_steel
from poleshim.formats.inputs.curves.blocks import block_steel, curve_blocks
from poleshim.formats.inputs.femm.syntax import parse_document
from poleshim.geometry.aperture import inner_points
from poleshim.materials import STEEL_NAMES, bundled_steel
from poleshim.quality.solving import solve
from poleshim.units import MU0

pytestmark = pytest.mark.filterwarnings("ignore::poleshim.errors.PoleshimWarning")

SOURCE_NAMES = {
    "1010": "1010 Steel",
    "pure-iron": "Pure Iron",
    "silicon-steel": "M-19 Steel",
    "cobalt-iron": "Hiperco-50",
}


def assert_passes_through(steel, b, h):
    """Through every row, but for those that are flatter than vacuum."""
    j = b - MU0 * h
    rows = (b > 0) & (j >= np.maximum.accumulate(j))
    assert rows.sum() >= min(len(b) / 2, 8)
    assert steel.field_strength(b[rows]) == pytest.approx(h[rows], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "b_column", "h_unit"),
    [
        ("sis100_BH.txt", {}, 0, 1),
        ("ansys_30DH_20C_smooth.tab", {"skiprows": 1}, 1, 1),
        ("dillinger_A_per_m-T.csv", {"delimiter": ","}, 1, 1),
        ("dillinger_mu0H_T.csv", {"delimiter": ","}, 1, 1 / MU0),
    ],
)
def test_tables(samples, name, options, b_column, h_unit):
    columns = np.loadtxt(samples / "bh" / name, **options).T
    steel = load_steel(samples / "bh" / name)
    assert_passes_through(steel, columns[b_column], h_unit * columns[1 - b_column])


def test_json(samples):
    file = samples / "bh" / "snoopy_aisi1010.json"
    data = json.loads(file.read_text())["BH_data"]
    assert_passes_through(load_steel(file), np.array(data["B(T)"]), np.array(data["H(A/m)"]))


def test_the_two_dillinger_files_are_one_curve(samples):
    """One of them gives μ0 H to three digits in its first rows."""
    first, second = (load_steel(file) for file in sorted((samples / "bh").glob("dillinger*")))
    h = np.geomspace(240, 2e5, 300)
    assert first.flux_density(h) == pytest.approx(second.flux_density(h), rel=1.5e-3)


def library_rows(samples):
    blocks = (samples / "bh" / "femm_matlib.dat").read_text().split("<BeginBlock>")[1:]
    for block in blocks:
        rows = np.array(block.split("<BHPoints> =")[1].split("<")[0].split()[1:], float)
        if len(rows) and "<H_c> = 0\n" in block:
            yield re.search('"(.*)"', block)[1], *rows.reshape(-1, 2).T


def test_every_soft_material_of_femms_library(samples):
    file = samples / "bh" / "femm_matlib.dat"
    blocks = curve_blocks(parse_document(file.read_text()))
    soft = [block for block in blocks.values() if not block.uses("h_c")]
    for block, (name, b, h) in zip(soft, library_rows(samples), strict=True):
        assert block.name == name
        assert_passes_through(block_steel(block, file), b, h)
    with pytest.raises(InputError, match="60 curves"):
        load_steel(file)


@pytest.mark.parametrize("name", STEEL_NAMES)
def test_bundled_steels_are_within_two_percent_of_the_library(samples, name):
    source = load_steel(samples / "bh" / "femm_matlib.dat", entry=SOURCE_NAMES[name])
    rows = source.b >= 0.5
    assert bundled_steel(name).flux_density(source.h[rows]) == pytest.approx(source.b[rows], 0.02)


@pytest.mark.parametrize(
    ("name", "unit", "nodes_past_one_percent"), [("feladat2", 0.01, 0), ("roters_moved", 0.0254, 2)]
)
def test_femms_own_solutions(samples, name, unit, nodes_past_one_percent):
    """Two nodes of the second model miss 1 %, where FEMM has two elements across the iron.

    `benchmarks/femm_agreement.py` shows that first-order elements on its mesh make that error.
    """
    case = read_case(samples / "femm" / f"{name}.fem")
    count, *lines = (
        (samples / "femm" / f"{name}.ans").read_text().split("[Solution]\n")[1].split("\n")
    )
    nodes = np.array([line.split()[:3] for line in lines[: int(count)]], float)
    points, theirs = unit * nodes[:, :2], nodes[:, 2]
    ours = solve(case, inner_points(case), tolerance=1e-3).potential(points)
    ours *= 2 * np.pi * points[:, 0] if case.axisymmetric else 1
    difference = np.abs(ours - theirs) / np.abs(theirs).max()
    assert (difference > 0.01).sum() <= nodes_past_one_percent
    assert difference.max() < 0.015
    assert np.sqrt(np.mean(difference**2)) < 0.002


def test_the_flawed_sis100_models_are_warned_of(samples):
    with pytest.warns(PoleshimWarning) as caught:
        read_case(samples / "femm" / "sis100.FEM")
    said = " ".join(str(warning.message) for warning in caught)
    assert re.search("165 m across.*iron in the aperture", said)
    with pytest.warns(PoleshimWarning, match="no region carries a current"):
        assert len(read_case(samples / "femm" / "sis_v2.fem").regions) == 20


def test_the_sirius_drawing_solves(samples, tmp_path):
    """With the ampere-turns of the real magnet, the steel takes a little of the ideal field."""
    imported = import_model(samples / "dxf" / "sirius_TB_dipole_model02.dxf")
    report_of(imported).write(tmp_path / "imported", pictures=False)
    text = (
        (tmp_path / "imported" / "case.toml")
        .read_text()
        .replace('# material = "1010"', 'material = "1010"')
    )
    for s in (-1, 1):
        text += f"[[regions]]\nampere_turns = {s * 23 * 253.622}\noutline = "
        text += f"{[[s * 60, 45], [s * 100, 45], [s * 100, 90], [s * 60, 90]]}\n"
    (tmp_path / "case.toml").write_text(text)
    solution = solve(read_case(tmp_path / "case.toml"), tolerance=1e-3)
    assert 0.98 < -solution.samples.b[0, 1] / (MU0 * 23 * 253.622 / 0.0165) < 1
