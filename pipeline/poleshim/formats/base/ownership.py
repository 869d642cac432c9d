"""A command may replace or remove only the files that it wrote, and that nobody has edited."""

import shutil
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from poleshim.errors import InputError, warn
from poleshim.formats.base.record import Entries, Origin, read_record
from poleshim.formats.base.text import is_input
from poleshim.formats.base.unrecorded import has_run_in, likely_writer, looks_written_by

KEPT = ".poleshim-replaced"
"""The folder that keeps a copy of each replaced file that had no entry in the record."""


@dataclass(frozen=True)
class Writer:
    """A command that is writing results.

    Attributes:
        command: Its name, such as `multipole trim`.
        force: Whether it may replace any file that is not one of its inputs.
        group: If it has one, all that it writes into a folder is one result, and files that are
            left from the last version of that result are removed.
        chosen: A file that a Python caller named. It is simply replaced, and stays off the record.
    """

    command: str
    force: bool = False
    group: str | None = None
    chosen: Path | None = None

    def check(self, file: Path, entry: Origin | None) -> None:
        """Refuse to replace a file that is not the writer's own. The `entry` is the record's."""
        if self.force or file == self.chosen or not _holds_something(file):
            return
        other = entry.command if entry else likely_writer(file)
        unedited = not entry or entry.holds(file)
        if entry:
            own = unedited and other == self.command
        else:
            # If two commands shared a folder without a record, each may replace the other's file.
            shared = other is not None and has_run_in(self.command, file.parent)
            own = shared or looks_written_by(self.command, file)
        if own:
            return
        if other == self.command:
            cause = "it was changed after it was written"
        elif other and unedited:
            cause = f"it is a result of `poleshim {other}`"
        else:
            cause = "this command did not write it"
        way = "" if self.chosen else ", or give --force to replace it"
        raise InputError(
            f"{cause}, and it would be lost", file=file, mend=f"Write elsewhere, move it away{way}"
        )

    def make_room(self, folder: Path, record: Entries, names: Sequence[str]) -> None:
        """Check that the named files may be lost. Those that only look like the writer's own may
        have been edited, so a copy of them is kept."""
        for name in names:
            self.check(folder / name, record.get(name))
        unsure = [name for name in names if name not in record and _holds_something(folder / name)]
        if self.force or not unsure:
            return
        kept = next(path for k in count(1) if not (path := folder / KEPT / str(k)).exists())
        for name in unsure:
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, kept / name)
        warn(
            f"earlier results in {folder} have no record of who wrote them. In case they were "
            f"edited, copies of those that are replaced are in {kept}"
        )

    def stale(self, folder: Path, record: Entries, new: Container[str]) -> list[str]:
        """The unedited files of the result's last version that are not among the `new` ones."""
        if self.group is None:
            return []
        own = {name: entry for name, entry in record.items() if entry.command == self.command}
        names = [name for name, entry in own.items() if entry.group == self.group]
        if not own and has_run_in(self.command, folder):
            files = [path for path in folder.iterdir() if looks_written_by(self.command, path)]
            names = [file.name for file in files if file.name not in record]
        found = []
        for name in sorted(names):
            file = folder / name
            inside = file.exists() and folder.resolve() in file.resolve().parents
            if name in new or not inside or is_input(file):
                continue
            if name in own and not own[name].holds(file):
                warn(f"{file} is of an earlier run. It was edited, so it is left there")
            else:
                found.append(name)
        return found

    def warn_of_dependants(self, folder: Path, record: Entries, changed: Sequence[str]) -> None:
        """Warn if a case or a job has `changed` beside the results of other commands, because
        those may have been made from it."""
        inputs = [name for name in changed if name.endswith(".toml")]
        others = {
            name: f"`poleshim {entry.command}`"
            for name, entry in sorted(record.items())
            if entry.command != self.command and name not in changed and (folder / name).exists()
        }
        if inputs and others:
            commands = " and ".join(sorted({*others.values()}))
            warn(
                f"{folder / inputs[0]} has changed. What {commands} wrote beside it is older, and "
                f"may be of its earlier form: {', '.join(others)}"
            )


_WRITER: ContextVar[Writer | None] = ContextVar("writer", default=None)


@contextmanager
def writing_as(writer: Writer) -> Iterator[None]:
    """Inside this block, all results are this writer's. Without one, files are simply replaced."""
    token = _WRITER.set(writer)
    try:
        yield
    finally:
        _WRITER.reset(token)


def current_writer() -> Writer | None:
    """The writer of the innermost `writing_as` block, if there is one."""
    return _WRITER.get()


def other_writer(file: Path) -> str | None:
    """The command that wrote this file, if it is not the one at work."""
    writer, entry = current_writer(), read_record(file.parent).get(file.name)
    other = entry.command if entry else likely_writer(file)
    return other if writer and other != writer.command and file.exists() else None


def _holds_something(file: Path) -> bool:
    return file.stat().st_size > 0 if file.exists() else file.is_symlink()


def field_profile_name(folder: Path) -> str:
    """What `solve` calls its profile.csv in this folder, where that may be a pole's outline."""
    return "field-profile.csv" if other_writer(folder / "profile.csv") else "profile.csv"
