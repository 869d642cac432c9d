"""Hashes of our own code. Snakemake does not see an edit to a module that a job imports."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^\s*from (poleshim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_LOADED_BY_NAME = ("templates",)
"""Packages whose modules are imported by name at run time: all of each counts."""


def source_digest(*modules: str, drawing: bool = False) -> str:
    """A hash of these modules and all of ours that they import; of `report` only if `drawing`."""
    files: set[Path] = set()
    waiting = [file for module in modules for file in _files(module)]
    while waiting:
        file = waiting.pop()
        if file not in files and (drawing or "report" not in file.relative_to(_ROOT).parts):
            files.add(file)
            waiting += _imports(file)
    if drawing:
        files.update(path for path in (_ROOT / "poleshim" / "report").rglob("*.jinja"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]


def _files(module: str) -> list[Path]:
    path = _ROOT.joinpath(*module.split("."))
    if path.name in _LOADED_BY_NAME:
        return list(path.glob("*.py"))
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return [] if module == "poleshim" else found


@cache
def _imports(file: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        found += _files(module)
        found += [f for name in re.findall(r"\b[a-z_]+", names) for f in _files(f"{module}.{name}")]
    return found
