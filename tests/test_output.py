import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from poleshim.errors import ComputationError, InputError
from poleshim.formats.base.output import output_folder, write_text
from poleshim.formats.base.text import protecting_inputs, read_text
from poleshim.formats.outputs.tables import csv_text

posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals, pipes or limits")


@pytest.fixture
def old(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("old")
    return tmp_path


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


def write_both(folder, failure=None):
    with output_folder(folder) as staging:
        for name in "ab":
            (staging / name).write_text("new")
        if failure:
            raise failure


def failing_second_move(monkeypatch, failure):
    replace, calls = Path.replace, []

    def move(path, target):
        calls.append(path)
        if len(calls) == 2:
            raise failure
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", move)


def test_ctrl_c_while_writing_leaves_the_old_results(old):
    with pytest.raises(KeyboardInterrupt):
        write_both(old, KeyboardInterrupt())
    assert contents(old) == {"a": "old", "b": "old"}


def test_ctrl_c_while_moving_leaves_the_new_results(old, monkeypatch):
    failing_second_move(monkeypatch, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_both(old)
    assert contents(old) == {"a": "new", "b": "new"}


def test_old_and_new_results_are_never_mixed(old, monkeypatch):
    failing_second_move(monkeypatch, OSError(errno.EIO, "Input/output error"))
    with pytest.raises(ComputationError, match="Input/output error"):
        write_both(old)
    assert contents(old) == {"a": "new"}


def test_a_disk_too_full_for_a_folder_is_no_bad_input(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(ComputationError, match="No space left"):
        write_both(tmp_path / "out")


@posix
@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "--out", "."],
        ["export", "--x", "0mm:9mm:40", "--y", "0mm:9mm:9", "--length", "1m", "--out", "field.h5"],
    ],
)
def test_a_write_that_is_cut_short_leaves_nothing(poleshim, old, cases, monkeypatch, arguments):
    import resource

    monkeypatch.chdir(old)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        outcome = poleshim(*arguments, cases / "poisson_h_magnet.toml", "--tolerance", 1e-3)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.status == 1
    assert "could not be written" in outcome.err
    assert ".unfinished" not in outcome.err
    assert contents(old) == {"a": "old", "b": "old"}


@posix
def test_what_a_kill_leaves_is_hidden_and_then_removed(old):
    script = (
        "import os, sys\nfrom poleshim.formats.base.output import output_folder\n"
        "with output_folder(sys.argv[1]) as staging:\n"
        "    (staging / 'a').write_text('ne')\n    os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, old]).returncode == -signal.SIGKILL
    (left,) = set(contents(old)) - {"a", "b"}
    assert left.startswith(".unfinished")
    assert contents(old)["a"] == "old"
    write_both(old)
    assert contents(old) == {"a": "new", "b": "new"}


def test_a_living_writer_is_left_alone(tmp_path):
    with output_folder(tmp_path) as staging:
        (staging / "inner").mkdir()
        (staging / "inner" / "c").write_text("slow")
        write_both(tmp_path)
    assert (tmp_path / "inner" / "c").read_text() == "slow"


def test_an_input_is_never_replaced(old):
    with protecting_inputs(), pytest.raises(InputError, match="would replace this input"):
        read_text(old / "b")
        write_both(old)
    assert contents(old) == {"a": "old", "b": "old"}


@posix
def test_a_pipe_is_never_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="a device or a pipe"):
        write_text(tmp_path / "pipe", "text")


def test_a_file_is_no_folder(old):
    with pytest.raises(InputError, match="it is a file"):
        write_both(old / "a")


def test_text_is_no_formula_but_a_number_stays_one():
    rows = [{"=key": "=1+1", "n": -1.5}, {"=key": " @x\n-y", "n": True}]
    assert csv_text(rows) == "'=key,n\n'=1+1,-1.5\n' @x -y,true\n"
