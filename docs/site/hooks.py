"""MkDocs hooks: lay the site out like the repository, and list the API's entries."""

import inspect
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_type_hints

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter

import poleshim

ROOT = Path(__file__).resolve().parents[2]

LOCAL_LINK = re.compile(r"\]\(([^)#:]+)[)#]")

ENTRIES = "<!-- entries -->"
"""The place in docs/api.md where the entries go."""

JOBS = {
    "Analytic shims and the abacus": "analytic abacus formats.outputs.abacus",
    "Steels": "materials formats.inputs.curves",
    "Describing a magnet": (
        "templates geometry quality.inspection formats.inputs formats.outputs.case_writer"
    ),
    "Solving": "fem quality estimates formats.inputs.points",
    "Designing a pole": "design",
    "Multipoles": (
        "multipoles tolerances analytic.halbach analytic.halbach_face design.multipole "
        "formats.inputs.harmonics formats.outputs.madx"
    ),
    "Correcting a measured field": "shimming formats.inputs.jobs",
    "Field maps, reports and the workflow": (
        "quality.grid quality.field_map quality.solid_map formats.outputs report workflow"
    ),
    "Errors and warnings": "errors design.shortfall",
}
"""The reference's sections, with the modules whose names go there. The longest match counts."""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The pages and all that they link to, each at its path in the repository.

    A relative link then works alike in the Markdown and in the site, even if it leaves docs/.
    """
    site = Files([file for file in files if file.src_dir != config.docs_dir])  # the theme's
    pages = [f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md")]
    waiting = ["README.md", "docs/site/style.css", *pages]
    while waiting:
        path = waiting.pop()
        if path not in site.src_uris and (ROOT / path).is_file():
            site.append(File(path, str(ROOT), config.site_dir, config.use_directory_urls))
            if path.endswith(".md"):
                links = LOCAL_LINK.findall((ROOT / path).read_text("utf-8"))
                waiting += [posixpath.normpath(f"{path}/../{link}") for link in links]
    colours = HtmlFormatter().get_style_defs(".highlight")
    site.append(File.generated(config, "docs/site/code.css", content=colours))
    return site


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Put the API's entries in their place."""
    return markdown.replace(ENTRIES, "\n\n".join(_entries())) if ENTRIES in markdown else markdown


def _entries() -> Iterator[str]:
    """Under each job: an index, its public names, and then the classes that are only returned."""
    public = {name: f"poleshim.{module}" for name, module in poleshim._HOMES.items()}
    results = {k.__name__: k.__module__ for k in _result_classes() if k.__name__ not in public}
    for job in JOBS:
        names, classes = (
            {name: f"{module}.{name}" for name, module in group.items() if _job_of(module) == job}
            for group in (public, results)
        )
        yield f"## {job}"
        for label, paths in (("In `poleshim`", names), ("Results", classes)):
            if paths:
                yield f"{label}: " + ", ".join(f"[{name}](#{path})" for name, path in paths.items())
        for name, path in (names | classes).items():
            is_made_for_you = name in classes or name == "RectangularShim"
            yield (
                f"::: {path}" + "\n    options: { merge_init_into_class: false }" * is_made_for_you
            )


def _job_of(module: str) -> str:
    matches = {
        prefix: job
        for job, prefixes in JOBS.items()
        for prefix in prefixes.split()
        if f"{module}.".startswith(f"poleshim.{prefix}.")
    }
    if not matches:
        raise PluginError(f"{module} is in no section of the API reference: add it to JOBS")
    return matches[max(matches, key=len)]


def _result_classes() -> list[type]:
    """poleshim's classes that the public functions return, and those of their listed attributes."""
    public = [getattr(poleshim, name) for name in poleshim._HOMES]
    waiting = [item.__annotations__.get("return") for item in public if inspect.isroutine(item)]
    found: list[type] = []
    while waiting:
        kind = waiting.pop(0)
        waiting += get_args(kind)
        if inspect.isclass(kind) and kind.__module__.startswith("poleshim.") and kind not in found:
            found.append(kind)
            listed = re.findall(r"^    (\w+): ", inspect.getdoc(kind) or "", re.M)
            waiting += [hint for name, hint in get_type_hints(kind).items() if name in listed]
    return found
