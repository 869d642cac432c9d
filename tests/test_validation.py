"""A planted error must fail the validation, and the failure must name its check."""

import csv
import shutil
from pathlib import Path

import pytest

from planting import TESTS, planted_families
from poleshim import ComputationError
from poleshim.checks import Check
from poleshim.workflow import stages

STUDY = """
kind = "reference-cases"
tables = { errors = "errors.csv" }
fields = [{ case = "../cases/h_dipole.toml", reference = "../cases/h_dipole.reference.csv" }]
"""


@pytest.fixture
def study(tmp_path, cases, monkeypatch):
    shutil.copytree(cases, tmp_path / "cases")
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies" / "small.toml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    return "studies/small.toml"


def verdicts(study):
    stages.mesh(study)
    stages.solve(study, "0")
    stages.compare(study)
    stages.validate("studies")
    with Path("results/validation.csv").open(encoding="utf-8") as stream:
        return [row["passed"] for row in csv.DictReader(stream)]


def test_the_sound_solver_passes(study, tmp_path):
    assert verdicts(study) == ["true", "true"]
    stages.tabulate(study)
    assert (tmp_path / "results" / "errors.csv").exists()


def test_a_current_wrong_by_three_parts_in_100_000_fails(study, tmp_path, monkeypatch):
    monkeypatch.setattr("poleshim.fem.system.MU0", 4e-7 * 3.14169)
    assert verdicts(study) == ["false", "false"]
    with pytest.raises(ComputationError, match="h_dipole: error over the peak"):
        stages.tabulate(study)
    assert not (tmp_path / "results" / "errors.csv").exists()


def test_a_value_that_is_no_number_fails():
    assert not Check("lost", float("nan"), 0, 1, "").passed


def test_every_committed_family_of_checks_has_a_planted_error():
    with (TESTS.parent / "results" / "validation.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["check"] for row in rows if not row.get("family")] == []
    assert {row["family"] for row in rows} - planted_families() == set()
