"""What the Snakefile needs to know of the studies: their files, their outputs and their hashes.

Every start of Snakemake reads this, so it imports nothing numerical.
"""

import hashlib
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePosixPath

from poleshim.errors import InputError
from poleshim.formats.base.sections import Section, read_toml, texts_in
from poleshim.formats.base.text import read_bytes
from poleshim.workflow.sources import source_digest

STUDY_FORMAT = 1
OUTPUT_KEYS = ("tables", "exports", "figures")
COMMON_KEYS = ("format", "kind", "title", "position", "batches", "length_unit", *OUTPUT_KEYS)

MOST_BATCHES = 10_000
"""Snakemake plans a job for each batch before any runs, so a mistyped count is refused."""

STUDIES = "geometries/studies"
RESULTS = "results"
WORK = f"{RESULTS}/work"
VALIDATION = f"{RESULTS}/validation.csv"
SUMMARY = f"{RESULTS}/README.md"
REPORT = f"{RESULTS}/report.html"
WHOLE_RUN = (VALIDATION, SUMMARY, REPORT)
BEGUN = f"{WORK}/begun.txt"

_CASE_KEYS = ("template", "geometry", "map")
"""A file with one of these and no `kind` is a case or a job, which may lie among the studies."""

KINDS = sorted(
    path.stem.replace("_", "-")
    for path in (Path(__file__).parents[1] / "studies").glob("[a-z]*.py")
)


class StudyPlan:
    """One study file, and the paths of what is made from it.

    Attributes:
        name: The file's name, in letters that are safe in a rule's name and in a path.
        title: The study's heading in the summary.
        meshes: What the `mesh` stage writes.
        batches: What each job of the `solve` stage writes.
        findings: What the `compare` stage writes.
        verdict: What the `tabulate` stage writes last, if every check passed.
    """

    def __init__(self, settings: Section) -> None:
        self.settings, self.file, stem = settings, str(settings.file), settings.file.stem
        self.title = settings.text("title", stem)
        self.name = re.sub(r"\W+", "_", stem, flags=re.ASCII)
        if self.name != stem:
            self.name += "_" + hashlib.sha256(stem.encode(errors="replace")).hexdigest()[:6]
        if not 1 <= (count := settings.integer("batches", 1)) <= MOST_BATCHES:
            raise settings.error("batches", f"it is not between 1 and {MOST_BATCHES}")
        self.meshes = f"{WORK}/{self.name}/meshes.pickle"
        self.batches = [f"{WORK}/{self.name}/batch-{k}.pickle" for k in range(count)]
        self.findings = f"{WORK}/{self.name}/findings.pickle"
        self.verdict = f"{WORK}/{self.name}/passed"

    @classmethod
    def read(cls, file: str | Path) -> "StudyPlan":
        """The plan of a study file."""
        return cls(read_toml(file, STUDY_FORMAT))

    @property
    def module(self) -> str:
        """The module that has this kind of study."""
        return "poleshim.studies." + self.settings.choice("kind", KINDS).replace("-", "_")

    @property
    def stamp(self) -> str:
        """An empty file that the `mesh` stage leaves. It is named for the digest, so an edit is
        seen even where Snakemake's own records were lost or not copied."""
        return f"{WORK}/{self.name}/{self.digest()}.stamp"

    def outputs(self, group: str) -> dict[str, str]:
        """The paths of the study's `tables`, `exports` or `figures`, by key."""
        listed, paths = self.settings.section(group, {}), {}
        for key in listed:
            path = PurePosixPath(listed.text(key))
            outside = path.is_absolute() or ".." in path.parts or path.parts[:1] in ((), ("work",))
            if outside or re.search(r"[{}\x00-\x1f]", str(path)):
                raise listed.error(
                    key, f"'{path}' is not a plain path inside the results", "Try 'my-table.csv'"
                )
            paths[key] = f"{RESULTS}/{path}"
        return paths

    def paths(self, *groups: str) -> list[str]:
        """The paths of the `outputs` of these groups, in one list."""
        return [path for group in groups for path in self.outputs(group).values()]

    @cached_property
    def inputs(self) -> list[Path]:
        """The study file and every file that it names, directly or through a case."""
        return list(_named_files(self.settings.file, set()))

    @cached_property
    def inputs_digest(self) -> str:
        """A hash of the `inputs`."""
        return hashlib.sha256(b"\0".join(map(read_bytes, self.inputs))).hexdigest()[:16]

    def digest(self, *, drawing: bool = False) -> str:
        """A hash of all that the results depend on, and with `drawing` the figures too. Snakemake
        reruns a job when it changes."""
        modules = (self.module, "poleshim.workflow.stages")
        return f"{self.inputs_digest}-{source_digest(*modules, drawing=drawing)}"


def studies_in(config: Mapping[str, object]) -> str:
    """The path that Snakemake's `--config studies=` gives. Snakemake reads a value as YAML, so a
    path with `: ` or `#` in it must come as a file: address."""
    value = str(config.get("studies", STUDIES))
    if not value.startswith("file://"):
        return value
    from urllib.request import url2pathname

    return url2pathname(value.removeprefix("file://"))


def read_plans(source: str | Path, folder: Path = Path()) -> list[StudyPlan]:
    """The plans of a study file or of all in a folder, in the order of their `position`, for a
    run in `folder`."""
    if Path(source).is_dir():
        files = sorted(p for p in Path(source).glob("[!.]*") if p.suffix.lower() == ".toml")
    else:
        files = [Path(source)]
    tops = [read_toml(file, STUDY_FORMAT) for file in files]
    plans = [StudyPlan(t) for t in tops if "kind" in t or not any(key in t for key in _CASE_KEYS)]
    if not plans:
        raise InputError(
            "there is no study in it",
            file=source,
            mend='A study is a .toml file with a kind, such as kind = "sweep"',
        )
    plans.sort(key=lambda plan: plan.settings.number("position", 99))
    _check_outputs(plans, folder)
    return plans


def _check_outputs(plans: list[StudyPlan], folder: Path) -> None:
    """Refuse a path that two outputs share, or that is an input of a study. Snakemake removes a
    job's outputs before the job runs."""
    inputs = {file.resolve() for plan in plans for file in plan.inputs}
    owners = dict.fromkeys(map(str.casefold, WHOLE_RUN), "the workflow")
    for plan in plans:
        for group in OUTPUT_KEYS:
            for key, path in plan.outputs(group).items():
                place, mend = f"{group}, {key}", "Choose another path"
                if owner := owners.get(path.casefold()):
                    raise plan.settings.error(place, f"{owner} writes {path} too", mend)
                if (folder / path).resolve() in inputs:
                    raise plan.settings.error(place, f"{path} is an input of a study", mend)
                if group == "figures" and not path.lower().endswith((".png", ".svg", ".pdf")):
                    cause = f"{path} is not a picture's name"
                    raise plan.settings.error(place, cause, "End it in .png, .svg or .pdf")
                owners[path.casefold()] = plan.file


def _named_files(file: Path, seen: set[Path]) -> Iterator[Path]:
    """A file and, if it is TOML, all files that its quoted values name, and theirs in turn."""
    if file.resolve() in seen:
        return
    seen.add(file.resolve())
    yield file
    if file.suffix.lower() == ".toml":
        top = read_toml(file, version=1_000)
        for text in texts_in({key: top.data[key] for key in top if key not in OUTPUT_KEYS}):
            colons = [colon.start() for colon in re.finditer(":", text)]  # as in library.dat:entry
            for end in (len(text), *colons[:3]):
                try:
                    named = Section({"file": text[:end]}, file).path("file")
                except InputError:
                    continue
                yield from _named_files(named, seen)
