"""What all commands that write share: --force, and a refusal before anything is computed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Any

import click

from poleshim.errors import InputError
from poleshim.formats.base.output import check_folder, check_replaceable
from poleshim.formats.base.ownership import Writer, field_profile_name, writing_as
from poleshim.formats.base.text import checked_input
from poleshim.formats.base.unrecorded import FOLDER_FILES

OUTPUT_OPTIONS = ("out", "plot", "screenshot", "madx", "surface")
"""The options that name something to write. A command that has one of them gets --force."""

FOLDERS = {
    command: [
        name for name in files if "*" not in name and name not in ("history.csv", "costs.png")
    ]
    for command, files in FOLDER_FILES.items()
}
"""The commands whose --out is the folder of one result, with the files that are checked before the
computation. B(H) tables, history.csv and costs.png are not among them, since only some runs write
those. Every file is checked when it is written."""

_PLACE_THEIR_OWN = ("init", "import", "run")
"""The commands whose --out does not tell which files they write."""


def as_writer(command: click.Command, name: str) -> click.Command:
    """A copy of the command, or of each command of a group, that replaces only its own files."""
    made = copy(command)
    if isinstance(made, click.Group):
        made.commands = {key: as_writer(sub, f"{name} {key}") for key, sub in made.commands.items()}
    options = {option.name for option in command.params}
    if command.callback and options & set(OUTPUT_OPTIONS):
        made.callback = _guarded(command.callback, name)
        said = "Replace files that this command did not write, or that were edited."
        made.params = [*command.params, click.Option(["--force"], is_flag=True, help=said)]
    return made


def _guarded(callback: Callable[..., Any], name: str) -> Callable[..., Any]:
    def run(force: bool, **values: Any) -> Any:
        with writing_as(Writer(name, force, "folder" if name in FOLDERS else None)):
            _protect_inputs(values)
            for file in _files(name, values):
                check_replaceable(file)
            return callback(**values)

    return run


def _protect_inputs(values: Mapping[str, Any]) -> None:
    """Note the command's input files now, so that no result may replace them."""
    for key, value in values.items():
        if isinstance(value, Path) and key not in OUTPUT_OPTIONS:
            with suppress(InputError):  # the file's reader will say what is wrong with it
                checked_input(value)


def _files(name: str, values: Mapping[str, Any]) -> Iterator[Path]:
    """The files that the command is known to write with these options."""
    if name in FOLDERS and (out := values["out"]):
        check_folder(out)
        for file in FOLDERS[name]:
            if (name, file) == ("solve", "profile.csv"):
                yield out / field_profile_name(out)
            elif not (values.get("no_pictures") and file.endswith(".png")):
                yield out / file
    if name not in _PLACE_THEIR_OWN:
        options = [key for key in OUTPUT_OPTIONS if not (key == "out" and name in FOLDERS)]
        for file in filter(None, map(values.get, options)):
            check_folder(file.parent)
            yield file
