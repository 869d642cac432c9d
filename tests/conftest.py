import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from poleshim.cli.main import run
from poleshim.environment import use_one_thread

use_one_thread()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def poleshim(capsys):
    """Runs the command in this process: `poleshim("shim", "rose", "--height", 0.1)`."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def saved(tmp_path):
    """Writes a text as case.toml, and gives its path."""

    def save(text, encoding="utf-8"):
        (tmp_path / "case.toml").write_text(text, encoding)
        return tmp_path / "case.toml"

    return save


@pytest.fixture(scope="session")
def cases():
    return ROOT / "geometries" / "cases"


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's files, which cannot be part of the project."""
    if not os.environ.get("POLESHIM_SAMPLES"):
        pytest.skip("POLESHIM_SAMPLES is not set")
    return Path(os.environ["POLESHIM_SAMPLES"])
