"""Open and decode the files that people save or type. Every reader gets its file from here."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from poleshim import limits
from poleshim.errors import InputError, located, warn

FilePath: TypeAlias = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_INPUTS: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Inside, no file that was read can be written over."""
    token = _INPUTS.set(_INPUTS.get() or set())
    try:
        yield
    finally:
        _INPUTS.reset(token)


def is_input(path: Path) -> bool:
    """Whether `path` was read inside `protecting_inputs`, under this name or another."""
    return path.exists() and any(p.exists() and path.samefile(p) for p in _INPUTS.get() or ())


def existing_file(folder: FilePath, given: str) -> Path | None:
    """The file at a path relative to `folder`, forgiving Windows' backslashes and letter case."""
    try:
        path = Path(folder, given).expanduser()
        if not path.exists():
            path = Path(folder, given.replace("\\", "/"))
        if not path.exists() and path.parent.is_dir():
            alike = [p for p in path.parent.iterdir() if p.name.lower() == path.name.lower()]
            path = alike[0] if len(alike) == 1 else path
        return path if path.exists() and not path.is_dir() else None
    except (OSError, ValueError, RuntimeError):
        return None


def checked_input(file: FilePath) -> Path:
    """The path of a file that exists and is within the size limit. It is noted as an input."""
    path = Path(file)
    with _reading(file):
        if path.is_dir():
            raise InputError("it is a folder", mend="Name a file")
        limits.enforce(path.stat().st_size, limits.FILE_BYTES, "bytes", "Thin the file")
    if (inputs := _INPUTS.get()) is not None:
        inputs.add(path.resolve())
    return path


def read_bytes(file: FilePath) -> bytes:
    """A file's content."""
    with _reading(file), checked_input(file).open("rb") as stream:
        data = stream.read(limits.FILE_BYTES + 1)  # a pipe or a device has no size
        limits.enforce(len(data), limits.FILE_BYTES, "bytes", "Thin the file")
    return data


@contextmanager
def _reading(file: FilePath) -> Iterator[None]:
    """Turn what the operating system refuses into an `InputError` that names the file."""
    with located(file):
        try:
            yield
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError("there is no such file", mend="Check the path") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"it cannot be read ({reason})") from None


def read_text(file: FilePath) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    with located(file):
        return decode(read_bytes(file))


def decode(data: bytes) -> str:
    """The text in a file's content, as `read_text` gives it. Many zero bytes at its start give
    away UTF-16 that has no byte order mark."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding and encoding != "utf-8-sig":
            raise InputError(
                "its text is broken or cut short", mend="Save it again as UTF-8"
            ) from None
        text = "".join(map(_decode_line, data.splitlines(keepends=True)))
    text = re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("it is not a text file", mend="Save it as text")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _decode_line(line: bytes) -> str:
    """A line of a file that is not all UTF-8, as after editing it with two programs."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        if re.search(rb"[\x80-\xff]{4}", line):  # no Western word looks like this
            warn(
                "a file is neither UTF-8 nor Western Windows text. Its numbers are read right, "
                "but its names may be garbled: save it as UTF-8"
            )
        return line.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
