"""Hashes of the code. Snakemake does not see an edit to a module that a job imports."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^\s*from (poleshim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^\s*import (poleshim[\w.]*)", re.MULTILINE)

_LIBRARIES = ("gmsh", "numpy", "scikit-fem", "scipy", "shapely")
"""Another version of one of these may mesh differently, or not read what was pickled."""

_LOADED_BY_NAME = ("templates",)
"""Packages whose modules are imported by name at run time: all of each counts."""


@cache
def source_digest(*modules: str, drawing: bool = False) -> str:
    """A hash of these modules and all of ours that they import; of `report` only if `drawing`."""
    files: set[Path] = set()
    waiting = [file for module in modules for file in _files(module)]
    while waiting:
        file = waiting.pop()
        if file not in files and (
            drawing or not {"charts", "viewer", "pages"} & set(file.relative_to(_ROOT).parts)
        ):
            files.add(file)
            waiting += _imports(file)
    if drawing:
        files.update(path for path in (_ROOT / "poleshim" / "report").rglob("*.jinja"))
    parts = [_versions().encode(), *(file.read_bytes() for file in sorted(files))]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@cache
def _versions() -> str:
    found = []
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):  # Debian's Gmsh has no metadata
            found.append(version(library))
    return " ".join(found)


@cache
def _files(module: str) -> list[Path]:
    path = _ROOT.joinpath(*module.split("."))
    if path.name in _LOADED_BY_NAME:
        return list(path.glob("*.py"))
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return [] if module == "poleshim" else found


@cache
def _imports(file: Path) -> list[Path]:
    text = file.read_text(encoding="utf-8")
    found = [file for module in _PLAIN_IMPORT.findall(text) for file in _files(module)]
    for module, names in _IMPORT.findall(text):
        found += _files(module)
        found += [f for name in re.findall(r"\b[a-z_]+", names) for f in _files(f"{module}.{name}")]
    return found
