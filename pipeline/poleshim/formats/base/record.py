"""A folder's hidden record of which command wrote each file there, and with what content."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from poleshim.errors import InputError

RECORD = ".poleshim-written"
RECORD_FORMAT = 1

ANY_CONTENT = "*"
"""This stands in place of a digest while the run that writes the file has not ended."""


@dataclass(frozen=True)
class Origin:
    """The `command` that wrote a file. The file is unedited if its SHA-256 is among the `digests`.

    A command's files that have the same `group` are one result, which is replaced as a whole.
    """

    command: str
    digests: tuple[str, ...]
    group: str | None = None

    def holds(self, file: Path) -> bool:
        """Whether the file is as the command left it."""
        return ANY_CONTENT in self.digests or digest(file) in self.digests


Entries = dict[str, Origin]


def digest(file: Path) -> str:
    """The SHA-256 of a file, or "" if there is none to read."""
    with suppress(OSError):
        if file.is_file():
            with file.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""


def read_record(folder: Path) -> Entries:
    """The entries by file name. A damaged record has none, and so lets nothing be replaced."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if record["format"] <= RECORD_FORMAT:
            return {
                name: Origin(entry["command"], tuple(entry["digests"]), entry["group"])
                for name, entry in record["files"].items()
            }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    raise InputError(
        "a newer poleshim wrote this folder",
        file=folder / RECORD,
        mend="Upgrade poleshim, or write elsewhere",
    )


@contextmanager
def changing_record(folder: Path, staging: Path) -> Iterator[tuple[Entries, Callable[..., None]]]:
    """Lock the folder's record against other runs. Gives its entries, and a function that saves
    new ones. That drops the entries of missing files, but for those that are still `coming`.

    Where files cannot be locked, one of two runs may lose its entries, but the record stays whole.
    """
    record = folder / RECORD

    def save(entries: Entries, coming: Container[str] = ()) -> None:
        files = {
            name: asdict(entry)
            for name, entry in sorted(entries.items())
            if name in coming or ANY_CONTENT in entry.digests or (folder / name).exists()
        }
        text = json.dumps({"format": RECORD_FORMAT, "files": files}) + "\n"
        (staging / RECORD).write_text(text, encoding="utf-8")
        _lock(staging / RECORD, locks)
        with suppress(PermissionError):  # it is another user's, in a shared folder
            (staging / RECORD).replace(record)

    with ExitStack() as locks:
        _lock(record, locks)
        try:
            yield read_record(folder), save
        finally:
            with suppress(OSError):
                if not record.stat().st_size:
                    record.unlink()


def _lock(file: Path, locks: ExitStack) -> None:
    """Wait for a lock on the file, which is made if it is missing. Hold it until `locks` ends."""
    with suppress(OSError):
        while sys.platform != "win32":
            import fcntl

            stream = locks.enter_context(file.open("ab"))
            fcntl.flock(stream, fcntl.LOCK_EX)
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(stream.fileno()), file.stat()):
                    return
            stream.close()  # the run that held the lock has replaced the file, so lock the new one
