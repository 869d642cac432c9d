"""The manual's examples run as written, the tutorial's figures are right, and the site is whole."""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import poleshim

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.M | re.S)
NUMBER = r"(?<![\w.])\d+(?:\.\d+)?(?:e[-+]?\d+)?"
FIGURE = re.compile(rf"({NUMBER})(?: ± ({NUMBER}))?")

FIGURE_SHARE = 0.01
"""A quoted figure may be off by this or by twice its error: its last digits depend on the mesh."""

NOT_RUN = {"tutorial.md", "developing.md", "design.md"}
"""The tutorial has its own test, the developers' recipes edit the source, and a design is slow."""


def blocks(page, language):
    return [code for kind, code in BLOCK.findall(page.read_text("utf-8")) if kind == language]


def run(command, folder):
    """What the command prints. It finds `poleshim` as in the activated environment."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "PYTHONUTF8": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def is_printed(quoted, line):
    """Whether the line is the quoted one, apart from its spacing and its figures' errors. A quoted
    line that ends in "..." is the beginning of the printed one."""
    quoted, line = (" ".join(text.split()) for text in (quoted, line))
    words, printed_words = (FIGURE.sub("0", text) for text in (quoted, line))
    if not re.fullmatch(re.escape(words).replace(r"\.\.\.", ".*"), printed_words):
        return False
    return all(
        float(printed) == pytest.approx(float(value), rel=FIGURE_SHARE, abs=2 * float(error or 0))
        for (value, error), (printed, _) in zip(*map(FIGURE.findall, (quoted, line)), strict=False)
    )


@pytest.mark.skipif(not shutil.which("bash"), reason="the tutorial's commands are for a Unix shell")
def test_the_tutorial_prints_what_it_quotes(tmp_path):
    """Its first block, which installs, is left out: `make test` begins with the same `make env`."""
    (_, install), *steps = BLOCK.findall(TUTORIAL)
    assert install.startswith("make env\n")
    runners = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}
    for language, code in steps:
        if language in runners:
            printed = run([*runners[language], code], tmp_path)
            continue
        lines = iter(printed.splitlines())  # the quoted lines must come in the printed order
        for quoted in filter(None, code.splitlines()):
            assert any(is_printed(quoted, line) for line in lines), f"{quoted}\n\n{printed}"
    for name in re.findall(r"`([\w./-]+\.(?:toml|png|dxf|html))`", TUTORIAL):
        assert (tmp_path / name).is_file()


def test_the_tutorials_sentences_round_the_figures_of_its_blocks():
    shown = re.findall(NUMBER, "".join(code for _, code in BLOCK.findall(TUTORIAL)))
    sentences = BLOCK.sub("", TUTORIAL)
    for figure in re.findall(rf"{NUMBER}(?=\s(?:mm|T)\b)|\de-\d", sentences):
        half_digit = Decimal(10) ** Decimal(figure).as_tuple().exponent / 2
        assert any(abs(Decimal(number) - Decimal(figure)) <= half_digit for number in shown), figure


@pytest.mark.parametrize(
    "name",
    [
        page.name
        for page in sorted((ROOT / "docs").glob("*.md"))
        if page.name not in NOT_RUN and blocks(page, "python")
    ],
)
def test_a_pages_python_runs(name, tmp_path):
    shutil.copytree(ROOT / "geometries", tmp_path / "geometries")
    run([sys.executable, "-c", "\n".join(blocks(ROOT / "docs" / name, "python"))], tmp_path)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The build is strict, so a broken link or anchor fails it."""
    folder = tmp_path_factory.mktemp("site")
    run([sys.executable, "-m", "mkdocs", "build", "--site-dir", folder], ROOT)
    return folder


def test_the_site_has_every_public_name_and_loads_only_its_own_files(site):
    reference = (site / "docs" / "api.html").read_text("utf-8")
    assert set(poleshim.__all__) <= set(re.findall(r'<h3 id="[\w.]+\.(\w+)"', reference))

    loaded = {".html": r'(?:src=|<link [^>]*href=)"([^"]*)"', ".css": r"url\(([^)]*)\)"}
    for suffix, pattern in loaded.items():
        for file in site.rglob(f"*{suffix}"):
            addresses = re.findall(pattern, file.read_text("utf-8"))
            assert [address for address in addresses if re.match(r"\W?(\w+:)?//", address)] == []
