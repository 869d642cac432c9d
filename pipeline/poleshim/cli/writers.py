"""What all commands that write share: --force, and a refusal before anything is computed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from functools import wraps
from pathlib import Path
from typing import Any

import click

from poleshim.errors import InputError
from poleshim.formats.base.output import check_folder, check_replaceable
from poleshim.formats.base.ownership import Writer, other_writer, writing_as
from poleshim.formats.base.text import checked_input

OUTPUT_OPTIONS = ("out", "plot", "screenshot", "madx", "surface")

_POLE = ("profile.dxf", "profile.csv")

FOLDERS = {
    "design": (
        *("case.toml", *_POLE, "good-field.csv", "checks.csv"),
        *("design.json", "design.png", "report.html"),
    ),
    "solve": ("field.vtu", "solution.json", "field-at-points.csv", "profile.csv", "harmonics.csv"),
    "sweep": ("sweep.csv", "sweep.json", "sweep.png"),
    "correct": ("shims.csv", "predicted.csv", "next-pass.toml", "field.png", "shims.png"),
    "multipole trim": ("magnet.toml", *_POLE, "change.csv"),
    "multipole shim": ("magnet.toml", *_POLE, "case.toml", "points.csv", "pole.png"),
}
"""The commands whose --out is a folder of one result, with the files that are checked at once.
Every file is checked again when it is written."""

_PLACE_THEIR_OWN = ("init", "import", "run")
"""Their --out does not tell which files they write."""

FIELD_PROFILE = "field-profile.csv"
"""What `solve` calls its profile.csv in a folder where that is a pole's outline."""


def as_writer(command: click.Command, name: str) -> click.Command:
    """The command, or each of a group, made to replace only its own files."""
    made = copy(command)
    if isinstance(made, click.Group):
        made.commands = {key: as_writer(sub, f"{name} {key}") for key, sub in made.commands.items()}
    options = {option.name for option in command.params}
    if command.callback and options & set(OUTPUT_OPTIONS):
        made.callback = _guarded(command.callback, name)
        said = "Replace files that this command did not write, or that were edited."
        made.params = [*command.params, click.Option(["--force"], is_flag=True, help=said)]
    return made


def name_in(folder: Path, name: str) -> str:
    """The name that `solve` gives a table in this folder."""
    taken = name == "profile.csv" and other_writer(folder / name)
    return FIELD_PROFILE if taken else name


def _guarded(callback: Callable[..., Any], name: str) -> Callable[..., Any]:
    @wraps(callback)
    def run(force: bool, **values: Any) -> Any:
        with writing_as(Writer(name, force, "folder" if name in FOLDERS else None)):
            _note_inputs(values)
            for file in _files(name, values):
                check_replaceable(file)
            return callback(**values)

    return run


def _note_inputs(values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, Path) and key not in OUTPUT_OPTIONS:
            with suppress(InputError):  # its reader says what is wrong with it
                checked_input(value)


def _files(name: str, values: Mapping[str, Any]) -> Iterator[Path]:
    if name in FOLDERS and (out := values["out"]):
        check_folder(out)
        for file in FOLDERS[name]:
            if not (values.get("no_pictures") and file.endswith(".png")):
                yield out / (name_in(out, file) if name == "solve" else file)
    elif name not in _PLACE_THEIR_OWN:
        for file in filter(None, map(values.get, OUTPUT_OPTIONS)):
            check_folder(file.parent)
            yield file
