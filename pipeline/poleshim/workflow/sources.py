"""Hashes of the code, because Snakemake does not see an edit to a module that a job imports."""

import ast
import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]

_LIBRARIES = ("gmsh", "numpy", "scikit-fem", "scipy", "shapely")
"""Another version of one of these may mesh differently, or not read what was pickled."""

_LOADED_BY_NAME = ("templates", "design/shapes")
"""These packages import their modules by name at run time, so to use one is to use them all."""

_DRAWING = {"charts", "pages", "viewer"}
"""No computed result depends on these packages of `report`."""


@cache
def source_digest(*modules: str, drawing: bool = False) -> str:
    """A hash of these modules, all of ours that they import, and the numerical libraries' versions.

    The code and the templates that only draw count if `drawing` is set.
    """
    files: set[Path] = set()
    waiting = [file for module in modules for file in _files(module)]
    while waiting:
        file = waiting.pop()
        if file not in files and (drawing or _DRAWING.isdisjoint(file.parts[len(_ROOT.parts) :])):
            files.add(file)
            waiting += _imports(file)
    if drawing:
        files.update((_ROOT / "report").rglob("*.jinja"))
    parts = [_versions().encode(), *map(_file_hash, sorted(files, key=str))]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@cache
def _file_hash(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@cache
def _versions() -> str:
    found = []
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):  # Debian's Gmsh has no metadata
            found.append(version(library))
    return " ".join(found)


@cache
def _files(module: str) -> list[Path]:
    """The files of a dotted name, if it is one of our modules or packages."""
    package, *parts = module.split(".")
    if package != "poleshim" or not parts:
        return []
    path = _ROOT.joinpath(*parts)
    found = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    for name in _LOADED_BY_NAME:
        if found and path.is_relative_to(_ROOT / name):
            found += (_ROOT / name).rglob("*.py")
    return found


@cache
def _imports(file: Path) -> list[Path]:
    """The files that this one imports, at its top or inside a function."""
    modules = []
    for node in ast.walk(_parsed_imports(file)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = file.relative_to(_ROOT.parent).parts[: -node.level] if node.level else ()
            module = ".".join(filter(None, (*above, node.module)))
            modules += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    return [imported for module in modules for imported in _files(module)]


def _parsed_imports(file: Path) -> ast.Module:
    """A file's syntax tree, as far as the blank line after the last word `import`.

    Every start of Snakemake parses most of the package, and whole files take several times as long.
    """
    text = file.read_text(encoding="utf-8")
    end = text.find("\n\n", max(text.rfind("import "), 0))
    with suppress(SyntaxError):  # the blank line may be inside a docstring or a `try`
        return ast.parse(text[:end] if end >= 0 else text)
    return ast.parse(text, file)
