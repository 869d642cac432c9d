"""Which files a command may replace or remove: those that it wrote, as it wrote them."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from poleshim.errors import InputError, warn
from poleshim.formats.base.record import Origin, digest, read_record
from poleshim.formats.base.text import is_input
from poleshim.formats.base.unrecorded import has_run_in, likely_writer, looks_written_by

KEPT = ".poleshim-replaced"
"""The folder for a copy of each replaced file that only its look showed to be a result."""


@dataclass(frozen=True)
class Writer:
    """A `command` at work. With `force` it replaces any file but an input.

    What it writes into one folder is one result if it has a `group`: see `Origin`. The file
    `chosen` is the caller's to replace, and stays off the record.
    """

    command: str
    force: bool = False
    group: str | None = None
    chosen: Path | None = None

    def check(self, file: Path, entry: Origin | None) -> None:
        """Refuse a file that is in the way. The `entry` is what the record says of it."""
        if self.force or file == self.chosen or not _holds_something(file):
            return
        if self._owns(file, entry):
            return
        other = entry.command if entry else likely_writer(file)
        if other == self.command:
            cause = "it was changed after it was written"
        elif other and (not entry or entry.holds(file)):
            cause = f"it is a result of `poleshim {other}`"
        else:
            cause = "this command did not write it"
        way = "" if self.chosen else ", or give --force to replace it"
        raise InputError(
            f"{cause}, and it would be lost", file=file, mend=f"Write elsewhere, move it away{way}"
        )

    def _owns(self, file: Path, entry: Origin | None) -> bool:
        if entry:
            return entry.command == self.command and entry.holds(file)
        # Where two commands shared a folder without a record, the later one's file is in the way.
        return looks_written_by(self.command, file) or (
            has_run_in(self.command, file.parent) and likely_writer(file) is not None
        )

    def stale(self, folder: Path, record: Mapping[str, Origin], new: set[str]) -> list[Path]:
        """The files of the result's last version that are not among the `new` ones."""
        if self.group is None:
            return []
        found = []
        for file in sorted(path for path in folder.iterdir() if path.name not in new):
            if entry := record.get(file.name):
                if (entry.command, entry.group) != (self.command, self.group) or is_input(file):
                    continue
                if entry.holds(file):
                    found.append(file)
                else:
                    warn(f"{file} is of an earlier run. It was edited, so it is left there")
            elif self._is_unrecorded_part(file, record) and not is_input(file):
                found.append(file)
        return found

    def warn_of_dependants(
        self, folder: Path, record: Mapping[str, Origin], changed: Sequence[str]
    ) -> None:
        """Other commands' results may have been made from a case or a job that has `changed`."""
        inputs = [name for name in changed if name.endswith(".toml")]
        others = [
            name
            for name, entry in sorted(record.items())
            if entry.command != self.command and name not in changed and (folder / name).exists()
        ]
        if inputs and others:
            commands = " and ".join(sorted({f"`poleshim {record[n].command}`" for n in others}))
            warn(
                f"{folder / inputs[0]} has changed. What {commands} wrote beside it is older, and "
                f"may be of its earlier form: {', '.join(others)}"
            )

    def _is_unrecorded_part(self, file: Path, record: Mapping[str, Origin]) -> bool:
        recorded = any(entry.command == self.command for entry in record.values())
        return not recorded and looks_written_by(self.command, file)


_WRITER: ContextVar[Writer | None] = ContextVar("writer", default=None)


@contextmanager
def writing_as(writer: Writer) -> Iterator[None]:
    """Inside, results are this writer's. Outside, a file that is named is simply replaced."""
    token = _WRITER.set(writer)
    try:
        yield
    finally:
        _WRITER.reset(token)


def current_writer() -> Writer | None:
    """The writer of `writing_as`."""
    return _WRITER.get()


def other_writer(file: Path) -> str | None:
    """The command that wrote this file, if it is not the one at work."""
    writer, entry = current_writer(), read_record(file.parent).get(file.name)
    other = entry.command if entry else likely_writer(file)
    return other if writer and other != writer.command and file.exists() else None


def keep_copies(folder: Path, successors: Mapping[str, Path | None]) -> None:
    """Copy the named files, unless their successors are the same. They have no record, so an
    edit to them cannot be ruled out."""
    files = [
        folder / name
        for name, new in successors.items()
        if _holds_something(folder / name) and not (new and digest(new) == digest(folder / name))
    ]
    if not files:
        return
    kept = next(path for k in count(1) if not (path := folder / KEPT / str(k)).exists())
    for file in files:
        copy = kept / file.relative_to(folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, copy)
    warn(
        f"earlier results in {folder} have no record of who wrote them. In case they were edited, "
        f"copies of those that are replaced are in {kept}"
    )


def _holds_something(file: Path) -> bool:
    return file.stat().st_size > 0 if file.exists() else file.is_symlink()
