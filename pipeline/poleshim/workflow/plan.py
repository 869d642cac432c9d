"""What the Snakefile needs to know of the studies. Nothing numerical is imported for it."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from poleshim.errors import InputError
from poleshim.formats.sections import Section, read_toml
from poleshim.workflow.sources import source_digest

STUDY_FORMAT = 1
STUDY_KEYS = ("format", "kind", "title", "position", "batches", "length_unit")
OUTPUT_KEYS = ("tables", "exports", "figures")
MOST_BATCHES = 10_000

RESULTS = "results"
WORK = f"{RESULTS}/work"
VALIDATION = f"{RESULTS}/validation.csv"
SUMMARY = f"{RESULTS}/README.md"

KINDS = sorted(
    path.stem.replace("_", "-") for path in Path(__file__).with_name("studies").glob("[a-z]*.py")
)


@dataclass(frozen=True)
class StudyPlan:
    """One study file, and the paths of what is made from it."""

    settings: Section

    @classmethod
    def read(cls, file: str | Path) -> "StudyPlan":
        """The plan of a study file."""
        return cls(read_toml(file, STUDY_FORMAT))

    @property
    def file(self) -> str:
        """The study file's path."""
        return str(self.settings.file)

    @property
    def module(self) -> str:
        """The module that has this kind of study."""
        return "poleshim.workflow.studies." + self.settings.choice("kind", KINDS).replace("-", "_")

    @property
    def name(self) -> str:
        """The file's name, in letters that are safe in a rule's name and in a path."""
        stem = self.settings.file.stem
        if re.fullmatch(r"\w+", stem, re.ASCII):
            return stem
        safe = re.sub(r"\W+", "_", stem, flags=re.ASCII)
        return f"{safe}_{hashlib.sha256(stem.encode(errors='replace')).hexdigest()[:6]}"

    @property
    def title(self) -> str:
        """The study's heading in the summary."""
        return self.settings.text("title", self.settings.file.stem)

    @property
    def meshes(self) -> str:
        """What the `mesh` stage writes."""
        return f"{WORK}/{self.name}/meshes.pickle"

    @property
    def batches(self) -> list[str]:
        """What each job of the `solve` stage writes."""
        count = self.settings.integer("batches", 1)
        if not 1 <= count <= MOST_BATCHES:
            raise self.settings.error("batches", f"it is not between 1 and {MOST_BATCHES}")
        return [f"{WORK}/{self.name}/batch-{k}.pickle" for k in range(count)]

    @property
    def findings(self) -> str:
        """What the `compare` stage writes."""
        return f"{WORK}/{self.name}/findings.pickle"

    @property
    def verdict(self) -> str:
        """What the `tabulate` stage writes last, if every check passed."""
        return f"{WORK}/{self.name}/passed"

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

    @cached_property
    def inputs_digest(self) -> str:
        """A hash of the study file and of every file that it names, directly or through a case."""
        files = dict.fromkeys(_named_files(self.settings.file, set()))
        return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()[:16]

    def digest(self, *, drawing: bool = False) -> str:
        """A hash of all that the results depend on. Snakemake reruns a job when it changes."""
        modules = (self.module, "poleshim.workflow.stages")
        return f"{self.inputs_digest}-{source_digest(*modules, drawing=drawing)}"


def read_plans(folder: str | Path) -> list[StudyPlan]:
    """The plans of all study files in a folder, in the order of their `position`."""
    files = sorted(p for p in Path(folder).glob("[!.]*") if p.suffix.lower() == ".toml")
    if not files:
        raise InputError(
            "it has no study files", file=folder, mend="Name a folder of .toml studies"
        )
    plans = sorted(
        map(StudyPlan.read, files), key=lambda plan: plan.settings.number("position", 99)
    )
    owners = dict.fromkeys((VALIDATION, SUMMARY), "the workflow")
    for plan in plans:
        for group in OUTPUT_KEYS:
            for key, path in plan.outputs(group).items():
                if path in owners:
                    cause = f"{owners[path]} writes {path} too"
                    raise plan.settings.error(f"{group}, {key}", cause, "Choose another path")
                owners[path] = plan.file
    return plans


def _named_files(file: Path, seen: set[Path]) -> Iterator[Path]:
    if file.resolve() in seen:
        return
    seen.add(file.resolve())
    yield file
    if file.suffix.lower() == ".toml":
        top = read_toml(file, version=1_000)
        for text in _texts({key: top.data[key] for key in top if key not in OUTPUT_KEYS}):
            try:
                named = Section({"file": text}, file).path("file")
            except InputError:
                continue
            yield from _named_files(named, seen)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _texts(entry)
