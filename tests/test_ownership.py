"""No command replaces a file that it did not write, or leaves its own stale files."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import click
import ezdxf
import pytest

from poleshim import InputError, PoleshimWarning, load_steel, read_case, write_case
from poleshim.cli import main
from poleshim.cli.options import PATH
from poleshim.cli.writers import FOLDERS, OUTPUT_OPTIONS
from poleshim.formats.base.output import delegated_output, output_folder
from poleshim.formats.base.ownership import KEPT, Writer, writing_as
from poleshim.formats.base.record import RECORD, read_record
from poleshim.formats.base.text import protecting_inputs, read_text

DESIGN = "design --half-gap 25mm --field 0.8T --good-field 20mm --flatness 2e-3 --shape none"
SOLVE = "solve pole/case.toml --tolerance 1e-3"
TRIM = "multipole trim --order 2 --bore-radius 30mm --pole-half-width 20mm --radius 20mm"
ERRORS = "multipole errors --order 2 --bore-radius 30mm --move 1:radial=50um"
EXPORT = "export pole/case.toml --tolerance 1e-3 --x 0mm:9mm:3 --y 0mm:9mm:3"
JOB = Path(__file__).parents[1] / "geometries" / "jobs" / "round_pole.toml"

INTO_FOLDERS = {
    "design": DESIGN,
    "solve": SOLVE,
    "sweep": "sweep pole/case.toml --tolerance 1e-3 --scale 1",
    "ends": "ends pole/case.toml --length 200mm --tolerance 3e-2",
    "correct": "correct job/round_pole.toml",
    "multipole trim": f"{TRIM} --measured b6=2",
}

INTO_FILES = [
    "steel 1010 --plot a.png",
    "steel 1010 --plot a.svg",
    "steel 1010 --plot a.pdf",
    "check pole/case.toml --plot a.png",
    "check pole/case.toml --plot a.svg",
    "shim rose --height 0.1 --surface a.csv",
    "multipole table --order 2 --out a.csv",
    "multipole face --order 2 --out a.csv",
    "multipole face --order 2 --plot a.png",
    f"{ERRORS} --out a.csv",
    f"{ERRORS} --element QF --madx a.madx",
    f"{ERRORS} --element QF --strength 1 --madx a.tfs",
    f"{EXPORT} --out a.csv",
    f"{EXPORT} --length 1m --out a.h5",
]


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designed")
    assert main.run([*DESIGN.split(), "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def run(poleshim, designed, tmp_path, monkeypatch):
    """Runs a command line in a folder that has a design in pole/ and a job in job/."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(designed, "pole")
    shutil.copytree(JOB.parent, "job")
    return lambda line: poleshim(*line.split())


def visible(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


def write(folder, command="first", **texts):
    with writing_as(Writer(command, group="all")), output_folder(folder) as staging:
        for name, text in texts.items():
            (staging / name).write_text(text)


def leaves(group, context):
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield from leaves(command, context) if isinstance(command, click.Group) else [command]


def test_every_path_option_is_an_input_or_is_guarded():
    for command in leaves(main.poleshim, click.Context(main.poleshim)):
        options = [entry for entry in command.params if isinstance(entry, click.Option)]
        paths = {option.name for option in options if option.type is PATH}
        outputs = paths - {"points_file", "case", "studies", "table"}
        assert outputs <= set(OUTPUT_OPTIONS), command.name
        assert [option.name for option in options].count("force") == bool(outputs), command.name


@pytest.mark.parametrize("name", FOLDERS)
def test_a_users_file_is_refused_before_the_work(run, name, monkeypatch):
    shim = "multipole shim --order 2 --bore-radius 30mm --tip-field 0.5T"
    monkeypatch.setattr("poleshim.meshing.triangulation.fresh_model", None)
    for file in FOLDERS[name]:
        Path("mine").mkdir()
        Path("mine", file).write_text("x (mm),y (mm)\n1,2\n")
        outcome = run(f"{INTO_FOLDERS.get(name, shim)} --out mine")
        assert outcome.status == 2
        assert file in outcome.err
        assert "--force" in outcome.err
        assert os.listdir("mine") == [file]  # noqa: PTH208
        shutil.rmtree("mine")


def test_a_users_steel_table_is_refused_before_the_search(run):
    Path("case.1010.csv").write_text("B (T),H (A/m)\n0,0\n1,100\n")
    outcome = run(f"{DESIGN} --out .")
    assert outcome.err.startswith("error: case.1010.csv: this command did not write it")


@pytest.mark.parametrize("name", INTO_FOLDERS)
def test_a_folder_is_written_again_with_its_record_and_without(run, name):
    line = f"{INTO_FOLDERS[name]} --out out"
    assert run(line).status == 0
    assert set(FOLDERS[name]) <= set(visible("out")) <= {*FOLDERS[name], "case.1010.csv"}
    Path("out", RECORD).unlink()
    assert run(line).status == 0
    assert set(read_record(Path("out"))) == set(visible("out"))


@pytest.mark.parametrize("line", INTO_FILES)
def test_a_single_file_is_replaced_only_if_it_is_the_commands_own(run, line):
    file = Path(line.split()[-1])
    file.write_text("my notes")
    assert (run(line).status, file.read_text()) == (2, "my notes")
    assert run(f"{line} --force").status == 0
    again = run(line)
    assert (again.status, again.err) == (0, "")
    Path(RECORD).unlink()
    assert run(line).status == 0
    edited = file.read_bytes() + b"\n"
    file.write_bytes(edited)
    assert "changed after it was written" in run(line).err
    assert file.read_bytes() == edited


def test_another_commands_result_is_named(run):
    assert run("multipole table --order 2 --out a.csv").status == 0
    assert "`poleshim multipole table`" in run("multipole face --order 2 --out a.csv").err


def test_cases_that_are_imported_side_by_side_all_stay(run):
    drawing = ezdxf.new(units=4)
    drawing.modelspace().add_lwpolyline([(0, 9), (20, 9), (20, 30), (0, 30)], close=True)
    drawing.saveas("yoke.dxf")
    for name in "aba":
        assert run(f"import yoke.dxf --out new/{name}.toml").status == 0
    assert sorted(visible("new")) == ["a.png", "a.toml", "b.png", "b.toml"]


def test_an_empty_file_is_no_loss(run):
    Path("a.csv").touch()
    assert run("multipole table --order 2 --out a.csv").status == 0


def test_force_replaces_no_input(run):
    shutil.copy("pole/good-field.csv", "harmonics.csv")
    outcome = run(f"{SOLVE} --points harmonics.csv --out . --force")
    assert "would replace this input" in outcome.err


@pytest.mark.parametrize("recorded", [True, False])
def test_a_design_is_solved_in_its_own_folder(run, recorded):
    if not recorded:
        Path("pole", RECORD).unlink()
    before = visible("pole")
    for _ in range(2):
        outcome = run(f"{SOLVE} --out pole")
        assert outcome.status == 0
        assert "field-profile.csv" in outcome.err
    assert before.items() <= visible("pole").items()
    assert "By (T)" in Path("pole/field-profile.csv").read_text()


def test_an_edit_is_seen_without_a_record(run):
    Path("pole", RECORD).unlink()
    case = Path("pole/case.toml")
    case.write_text(case.read_text().replace("h-dipole", "mine"))
    later = Path("pole/design.json").stat().st_mtime + 60
    os.utime(case, (later, later))
    assert "case.toml" in run(f"{DESIGN} --out pole").err
    assert "mine" in case.read_text()


@pytest.mark.parametrize("recorded", [True, False])
def test_stale_pictures_go(run, recorded):
    assert run("correct job/round_pole.toml --out out").status == 0
    picture = Path("out/field.png").read_bytes()
    Path("out/photo.png").write_bytes(picture)
    if not recorded:
        Path("out", RECORD).unlink()
    assert run("correct job/round_pole.toml --out out --no-pictures").status == 0
    assert [name for name in visible("out") if name.endswith(".png")] == ["photo.png"]
    kept = [path.read_bytes() for path in Path("out", KEPT).rglob("field.png")]
    assert kept == ([] if recorded else [picture])


def test_stale_files_stay_if_they_are_edited_read_or_anothers(tmp_path):
    write(tmp_path, stale="1", edited="1", read="1", again="1")
    write(tmp_path, "second", other="1")
    (tmp_path / "edited").write_text("mine")
    with protecting_inputs(), pytest.warns(PoleshimWarning, match="edited is of an earlier run"):
        read_text(tmp_path / "read")
        write(tmp_path, again="2")
    assert visible(tmp_path) == {"edited": b"mine", "read": b"1", "again": b"2", "other": b"1"}


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    with (
        pytest.raises(InputError, match="did not write it"),
        writing_as(Writer("first")),
        output_folder(tmp_path) as staging,
    ):
        (staging / "a").write_text("new")
        (tmp_path / "a").write_text("mine")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("damage", ["", "{", "[1]", '{"format": 1, "files": {"a": 3}}'])
def test_a_damaged_record_lets_nothing_be_replaced(tmp_path, damage):
    write(tmp_path, a="1")
    (tmp_path / RECORD).write_text(damage)
    with pytest.raises(InputError, match="did not write it"):
        write(tmp_path, a="2")


def test_a_newer_record_is_refused(tmp_path):
    (tmp_path / RECORD).write_text('{"format": 2}')
    with pytest.raises(InputError, match="a newer poleshim"):
        write(tmp_path, a="1")


@pytest.mark.skipif(os.name != "posix", reason="it needs locks and signals")
class TestProcesses:
    START = (
        "import os, pathlib, sys\n"
        "from poleshim.formats.base.output import write_text\n"
        "from poleshim.formats.base.ownership import Writer, writing_as\n"
        "with writing_as(Writer('first')):\n"
    )

    def test_parallel_runs_share_a_record(self, tmp_path):
        script = self.START + "    for k in range(25): write_text(f'{sys.argv[1]}{k}', 'text')"
        runs = [subprocess.Popen([sys.executable, "-c", script, n], cwd=tmp_path) for n in "abcd"]
        assert [process.wait() for process in runs] == [0] * 4
        assert len(read_record(tmp_path)) == 100

    @pytest.mark.parametrize("move", ["None", "move(path, to)"])
    def test_a_run_that_is_killed_at_its_move_can_run_again(self, tmp_path, move):
        write(tmp_path, a="1")
        script = self.START + (
            "    move = pathlib.Path.replace\n"
            "    pathlib.Path.replace = lambda path, to: "
            f"({move}, os._exit(9)) if path.name == 'a' else move(path, to)\n"
            "    write_text('a', '2')"
        )
        assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 9
        write(tmp_path, a="3")
        assert visible(tmp_path) == {"a": b"3"}


def test_write_case_replaces_its_path_but_no_table_of_the_users(tmp_path, cases):
    case, file = read_case(cases / "h_dipole.toml"), tmp_path / "magnet.toml"
    file.write_text("mine")
    write_case(case, file)
    write_case(case, file, portable=True)
    (table,) = tmp_path.glob("magnet.*.csv")
    table.write_text("B (T),H (A/m)\n0,0\n1,100\n")
    with pytest.raises(InputError, match=table.name):
        write_case(case, file)
    assert table.read_text().endswith("1,100\n")


def test_a_case_without_tables_leaves_no_record(tmp_path, cases):
    case, steel = read_case(cases / "h_dipole.toml"), load_steel("1010")
    regions = tuple(replace(r, material=r.material and steel) for r in case.regions)
    write_case(replace(case, regions=regions), tmp_path / "magnet.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["magnet.toml"]


@pytest.mark.parametrize("name", ["README.md", "validation.csv", "abacus/rose.csv"])
def test_the_workflow_keeps_a_users_results(poleshim, tmp_path, name):
    (tmp_path / "s.toml").write_text(
        (JOB.parents[1] / "studies" / "ring_response.toml")
        .read_text()
        .replace("ring-response.csv", "abacus/rose.csv")
    )
    file = tmp_path / "results" / name
    file.parent.mkdir(parents=True)
    file.write_text("mine")
    outcome = poleshim("run", "--out", tmp_path, "--studies", tmp_path / "s.toml")
    assert (outcome.status, file.read_text()) == (2, "mine")
    assert file.name in outcome.err


def delegate(folder, names, written, group="studies", force=False):
    with writing_as(Writer("run", force)), delegated_output(folder, names, group):
        for name in written:
            (folder / name).write_text("result")


def test_the_workflow_removes_what_the_same_studies_stopped_naming(tmp_path):
    delegate(tmp_path, "abc", "abc")
    delegate(tmp_path, "d", "d", group="other studies")
    (tmp_path / "c").write_text("mine")
    delegate(tmp_path, "ae", "")
    assert sorted(visible(tmp_path)) == list("abcd")
    with pytest.warns(PoleshimWarning, match="c is of an earlier run"):
        delegate(tmp_path, "ae", "e")
    assert sorted(visible(tmp_path)) == list("acde")


def test_a_forced_dry_run_leaves_a_users_file_the_users(tmp_path):
    (tmp_path / "a").write_text("mine")
    delegate(tmp_path, "a", "", force=True)
    with pytest.raises(InputError, match="did not write it"):
        delegate(tmp_path, "a", "a")


def test_results_of_a_case_that_has_changed_are_named(run):
    assert run(f"{SOLVE} --out pole").status == 0
    assert "warning" not in run(f"{DESIGN} --out pole").err
    said = run(f"{DESIGN.replace('20mm', '30mm')} --out pole").err
    assert "case.toml has changed" in said and "`poleshim solve`" in said and "field.vtu" in said
