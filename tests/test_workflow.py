import csv
import io
import logging
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from poleshim import run_workflow
from poleshim.errors import ComputationError, InputError
from poleshim.workflow import sources, stages
from poleshim.workflow.plan import KINDS, StudyPlan, read_plans
from poleshim.workflow.progress import Progress

HOSTILE = "<b>=1+1; $(x)"
FOLDER = "my magnets: {a} #2 $(touch hacked)"

CASE = f"""
template = "h-dipole"
name = "={HOSTILE}"
length_unit = "mm"
[materials]
steel = {{ bh = "steel.csv" }}
[parameters]
half_gap = 25
pole_half_width = 60
"""

SWEEP = f"""
kind = "sweep"
title = "{HOSTILE}"
case = "{HOSTILE}.toml"
fields = ["0.5T"]
good_field = "20mm"
tolerance = 1e-3
[dimensions]
pole_half_width = ["50mm", "70mm"]
[tables]
sweep = "my table.csv"
"""


def write_studies(folder, cases, study=SWEEP):
    studies = folder / "geometries" / "studies"
    studies.mkdir(parents=True)
    shutil.copy(cases / "steel.csv", studies)
    (studies / f"{HOSTILE}.toml").write_text(CASE)
    (studies / f"{HOSTILE} study.toml").write_text(study)
    return studies


def run_in(folder):
    command = [sys.executable, "-m", "poleshim", "run", "--", "--cores", "1"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def rows_of(file):
    return list(csv.DictReader(file.read_text("utf-8").splitlines()))


@pytest.fixture(scope="module")
def finished(tmp_path_factory, cases):
    folder = tmp_path_factory.mktemp("workflow") / FOLDER
    write_studies(folder, cases)
    run = run_in(folder)
    assert run.returncode == 0, run.stderr
    folder.with_name("screen.txt").write_text(run.stderr + run.stdout, "utf-8")
    shutil.copytree(folder, folder.with_name("kept"))
    return folder


@pytest.fixture
def project(finished):
    """The finished run, to change. Snakemake's records name the folder, so it keeps its place."""
    yield finished
    shutil.rmtree(finished)
    shutil.copytree(finished.with_name("kept"), finished)


@pytest.fixture
def due(poleshim, project):
    """The stages that a run would now go through."""

    def stages_due():
        outcome = poleshim("run", "--out", project, "--", "--dry-run", "--config", "other=1")
        assert outcome.status == 0, outcome.err
        due = set(re.findall(r"^([a-z]+)\w* +\d+$", outcome.err, re.MULTILINE)) - {"all", "total"}
        assert due or "Nothing to be done" in outcome.err, outcome.err
        return due

    return stages_due


EVERYTHING = {"begin", "mesh", "solve", "compare", "tabulate", "validate", "summarise"}


def test_a_sweep_tabulates_every_variant(finished):
    narrow, wide = rows_of(finished / "results" / "my table.csv")
    assert (narrow["pole_half_width (mm)"], wide["pole_half_width (mm)"]) == ("50", "70")
    assert float(narrow["flatness (±)"]) > 3 * float(wide["flatness (±)"]) > 0
    assert float(narrow["b3 (units)"]) < float(wide["b3 (units)"]) < 0
    assert float(wide["ampere-turns (A)"]) == pytest.approx(0.5 * 0.025 / 1.2566e-6, rel=0.03)
    checks = rows_of(finished / "results" / "validation.csv")
    assert [check["passed"] for check in checks] == ["true"] * 4


def test_a_run_shows_a_line_for_each_step_and_then_where_to_look(finished):
    *before, report = finished.with_name("screen.txt").read_text("utf-8").splitlines()
    steps = [line for line in before if line.startswith("[")]
    assert [line[:5] for line in steps] == [f"[{k}/8]" for k in range(1, 9)]
    assert any(line.endswith(f"{HOSTILE} study: solved") for line in steps)
    log = before[before.index(steps[-1]) + 1]
    assert before.index(steps[-1]) < len(steps) + 2  # which studies, and which profile
    assert "Job stats" in Path(log.removeprefix("The log is ")[:-1]).read_text("utf-8")
    assert report.startswith("The report is results/report.html")


def test_a_users_text_stays_text(finished):
    results = finished / "results"
    assert rows_of(results / "my table.csv")[0]["case"] == f"'={HOSTILE}"
    assert rows_of(results / "validation.csv")[0]["check"].startswith(f"'={HOSTILE}")
    report = (results / "report.html").read_text("utf-8")
    assert "<b>" not in report
    assert "<td>=&lt;b&gt;=1+1; $(x)</td>" in report
    assert r"## \<b\>=1+1; \$(x)" in (results / "README.md").read_text("utf-8")
    assert not list(finished.parent.rglob("hacked"))


def test_the_report_needs_no_other_file(finished):
    report = (finished / "results" / "report.html").read_text("utf-8")
    addresses = re.findall(r'(?:src|href)="([^"]*)"', report)
    assert any(address.startswith("data:text/csv") for address in addresses)
    assert all(address.startswith(("data:", "#")) for address in addresses)


def test_a_finished_run_has_nothing_to_do(due):
    assert due() == set()


def test_a_fresh_clone_recomputes(project, due):
    for ignored in ("results/work", ".snakemake"):
        shutil.rmtree(project / ignored)
    assert due() == EVERYTHING


@pytest.mark.parametrize("records", ["kept", "lost"])
def test_an_edit_to_the_steel_reruns(project, due, records):
    if records == "lost":
        shutil.rmtree(project / ".snakemake")
    with (project / "geometries/studies/steel.csv").open("a") as steel:
        steel.write("\n")
    assert due() >= EVERYTHING - {"begin"}


def test_an_interrupted_run_resumes_after_its_solves(project, due):
    results = project / "results"
    late = ["work/*/findings.pickle", "work/*/passed", "*.csv", "*.md", "*.html"]
    for file in (file for pattern in late for file in results.glob(pattern)):
        file.unlink()
    assert due() == {"compare", "tabulate", "validate", "summarise"}


def test_a_failed_check_fails_the_run_and_names_itself(project, cases):
    shutil.copy(cases / "poisson_h_magnet.toml", project / "geometries/studies")
    (project / "geometries/studies/wrong.toml").write_text(
        'kind = "reference-cases"\ntolerance = 1e-3\n[tables]\nerrors = "wrong.csv"\n'
        '[[harmonics]]\nname = "planted dipole"\ncase = "poisson_h_magnet.toml"\n'
        'radius = "1cm"\nn = 1\nsize = "15000G"\nwithin = "10G"\n'
    )
    run, results = run_in(project), project / "results"
    assert run.returncode == 1
    assert "planted dipole" in run.stderr.splitlines()[-1]
    assert "FAILED: tabulate_wrong" in run.stderr and "The log is" in run.stderr
    assert "Traceback" not in run.stderr and "jobid" not in run.stderr
    failed = [row for row in rows_of(results / "validation.csv") if row["passed"] == "false"]
    assert [row["check"] for row in failed] == ["planted dipole (T)"]
    assert sorted(path.name for path in results.glob("*.*")) == ["my table.csv", "validation.csv"]


def test_snakemakes_own_error_is_shown_if_no_job_said_why(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logger, screen = logging.Logger("a run"), logging.StreamHandler(io.StringIO())
    screen.name = "DefaultStreamHandler"
    logger.addHandler(screen)
    progress = Progress(logger, [], launched=False)
    progress.take_screen()
    progress.start()
    logger.info("Select jobs to execute...")
    logger.warning("a warning")
    logger.error("the job was killed")
    assert screen.stream.getvalue() == "a warning\nthe job was killed\n"


def test_a_stale_table_is_found(project, monkeypatch):
    monkeypatch.chdir(project)
    shutil.copytree("results", "stored")
    stages.confirm("geometries/studies", "stored")
    table = Path("stored/my table.csv")
    table.write_text(table.read_text().replace(rows_of(table)[0]["scale"], "0.6"))
    with pytest.raises(ComputationError, match=r"line 2, scale: 0\.6"):
        stages.confirm("geometries/studies", "stored")


def test_an_edit_to_the_code_changes_only_what_depends_on_it(tmp_path, monkeypatch):
    shutil.copytree(sources._ROOT, tmp_path / "poleshim")
    monkeypatch.setattr(sources, "_ROOT", tmp_path / "poleshim")

    def digests(edited=None, study="field_maps"):
        if edited:
            with (tmp_path / "poleshim" / edited).open("a") as file:
                file.write("\n")
        for cached in (sources.source_digest, sources._file_hash, sources._files, sources._imports):
            cached.cache_clear()
        module = f"poleshim.studies.{study}"
        return [sources.source_digest.__wrapped__(module, drawing=d) for d in (False, True)]

    def changed(edited, study="field_maps"):
        before, after = digests(None, study), digests(edited, study)
        return [old != new for old, new in zip(before, after, strict=True)]

    try:
        assert changed("fem/newton.py") == [True, True]
        assert changed("templates/dipoles.py") == [True, True]
        assert changed("templates/multipole.py") == [True, True]
        assert changed("report/viewer/scene.py") == [False, True]
        assert changed("report/pages/base.html.jinja") == [False, True]
        assert changed("cli/view.py") == [False, False]
        for study in ("planche_stand", "ends_abacus", "reference_ends"):
            for file in ("fem/prisms/system.py", "meshing/prisms.py", "geometry/windings.py"):
                assert changed(file, study) == [True, True]
    finally:
        monkeypatch.undo()
        digests()


@pytest.mark.parametrize(
    ("code", "counted"),
    [
        ("import poleshim.other", {"other.py"}),
        ("from poleshim import (\n    other,  # not (third)\n)", {"other.py"}),
        ("def late():\n    try:\n        from . import other\n\n    finally: pass", {"other.py"}),
        ('"""\nimport poleshim.other\n\n"""', set()),
        ("from poleshim.design.shapes.rose import Rose", {"design/shapes/new.py"}),
        ("from poleshim.design import shapes", {"design/shapes/new.py"}),
    ],
)
def test_imports_are_read_as_python_reads_them(tmp_path, monkeypatch, code, counted):
    root, others = tmp_path / "poleshim", {"other.py", "third.py", "design/shapes/new.py"}
    (root / "design/shapes").mkdir(parents=True)
    for name in (*others, "design/shapes/__init__.py", "design/shapes/rose.py"):
        (root / name).touch()
    (root / "own.py").write_text(code)
    monkeypatch.setattr(sources, "_ROOT", root)
    monkeypatch.setattr(sources, "_files", sources._files.__wrapped__)
    found = {file.relative_to(root).as_posix() for file in sources._imports(root / "own.py")}
    assert found & others == counted


def test_every_kind_of_study_has_one_class_with_a_name_of_its_own():
    modules = (f"poleshim.studies.{kind.replace('-', '_')}" for kind in KINDS)
    assert len({stages.study_class(module).__name__ for module in modules}) == len(KINDS)


def test_two_entries_of_one_name_are_refused(tmp_path):
    entry = '[[harmonics]]\nname = "dipole"\n'
    (tmp_path / "study.toml").write_text(f'kind = "reference-cases"\n{entry}{entry}')
    with pytest.raises(InputError, match="harmonic 'dipole', name: another entry has it too"):
        run_workflow(tmp_path, tmp_path / "study.toml")


def test_one_text_is_not_taken_for_a_list_of_arguments(tmp_path):
    with pytest.raises(InputError, match="arguments: '--dry-run' is not a list"):
        run_workflow(tmp_path, arguments="--dry-run")


def test_a_steel_in_a_library_counts_as_an_input(tmp_path):
    (tmp_path / "library.dat").write_text("steels")
    (tmp_path / "case.toml").write_text('[materials]\nsteel = { bh = "library.dat:M-19" }')
    (tmp_path / "study.toml").write_text('kind = "sweep"\ncase = "case.toml"')
    names = [file.name for file in StudyPlan.read(tmp_path / "study.toml").inputs]
    assert names == ["study.toml", "case.toml", "library.dat"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("fields", "feilds", "Did you mean 'fields'"),
        ('kind = "sweep"', 'kind = "swep"', "Did you mean 'sweep'"),
        ('kind = "sweep"', "", "'kind' is missing"),
        ("pole_half_width", "pole_halfwidth", "Did you mean 'pole_half_width'"),
        ('"50mm"', "50", "has no unit"),
        ('"0.5T"', '"0T"', "no field at zero"),
        ("tolerance = 1e-3", "harmonics = [2.5]", "not one of 1 to"),
        ("tolerance = 1e-3", "scales = [1]", "both fields and scales"),
        ('["50mm", "70mm"]', '{first = "1mm", last = "2mm", count = 1e9}', "not between 2 and"),
        ("my table.csv", "../outside.csv", "not a plain path"),
        ("my table.csv", "Validation.csv", "the workflow writes"),
        ('sweep = "my', 'swep = "my', "Did you mean 'sweep'"),
        ("[tables]", "[figures]", "not a picture's name"),
    ],
)
def test_a_bad_study_is_refused_before_any_job(poleshim, tmp_path, cases, old, new, said):
    write_studies(tmp_path, cases, SWEEP.replace(old, new))
    outcome = poleshim("run", "--out", tmp_path)
    assert outcome.status == 2
    assert said in outcome.err
    assert "study.toml" in outcome.err
    assert not (tmp_path / "results").exists()


def test_a_result_may_not_replace_an_input(tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results/steel.csv").write_text("mine")
    (tmp_path / "a.toml").write_text('bh = "results/steel.csv"\n[tables]\nsweep = "steel.csv"')
    with pytest.raises(InputError, match="is an input"):
        read_plans(tmp_path, tmp_path)


def test_a_folder_without_studies_is_refused(poleshim, tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    outcome = poleshim("run", "--out", tmp_path, "--studies", tmp_path)
    assert outcome.status == 2
    assert "no study in it" in outcome.err


def test_the_bundled_studies_are_copied_once(poleshim, tmp_path):
    copied = Path(poleshim("run", "--out", tmp_path, "--copy", "--json").json["geometries"])
    assert len(read_plans(copied / "studies")) > 1
    stages.open_study(read_plans(copied / "examples")[0].file)
    assert poleshim("run", "--out", tmp_path, "--copy").status == 2
