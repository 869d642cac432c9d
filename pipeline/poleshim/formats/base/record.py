"""A folder's hidden record of which command wrote which bytes there."""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from poleshim.errors import InputError

RECORD = ".poleshim-written"
RECORD_FORMAT = 1

ANY_CONTENT = "*"
"""In place of a digest: the file is being written by a run that has not ended."""


@dataclass(frozen=True)
class Origin:
    """A file's origin. It is unedited if its SHA-256 is among the `digests`.

    The files of a command that have one `group` are one result, and are replaced as a whole.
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
def changing_record(folder: Path, staging: Path) -> Iterator[Callable[[Entries], None]]:
    """Inside, no other run changes the folder's record. Gives the function that saves it.

    Where files cannot be locked, one of two runs may lose its entries. The record stays whole.
    """
    record = folder / RECORD

    def save(entries: Entries) -> None:
        files = {name: asdict(entries[name]) for name in sorted(entries)}
        text = json.dumps({"format": RECORD_FORMAT, "files": files}) + "\n"
        (staging / RECORD).write_text(text, encoding="utf-8")
        _lock(staging / RECORD, locks)
        with suppress(PermissionError):  # another user's, in a folder such as /tmp
            (staging / RECORD).replace(record)

    with ExitStack() as locks:
        _lock(record, locks)
        try:
            yield save
        finally:
            with suppress(OSError):
                if not record.stat().st_size:
                    record.unlink()


def _lock(file: Path, locks: ExitStack) -> None:
    """Wait for the file, which is made if it is missing, and hold it until `locks` ends."""
    with suppress(OSError):
        while sys.platform != "win32":
            import fcntl

            stream = locks.enter_context(file.open("ab"))
            fcntl.flock(stream, fcntl.LOCK_EX)
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(stream.fileno()), file.stat()):
                    return
            stream.close()  # the run before this one replaced it
