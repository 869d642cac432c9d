"""The one way out: a result appears whole or not at all, and never replaces an input."""

import csv
import errno
import io
import os
import platform
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from poleshim.errors import ComputationError, InputError
from poleshim.formats.text import FilePath, is_input

STAGING = ".unfinished-"
"""The start of the name of a folder in which results are written before they are moved."""


class Digits(str):
    """A number that is already rounded, for a cell of a CSV file."""


@contextmanager
def output_folder(folder: FilePath) -> Iterator[Path]:
    """A folder to write files in. When the block ends well, they all move into `folder`."""
    target, own = make_folder(folder), f"{STAGING}{platform.node()}-"
    with _refusing(folder):
        _sweep(target, own)
        staging = Path(tempfile.mkdtemp(prefix=f"{own}{os.getpid()}-", dir=target))
    try:
        yield staging
        written = sorted(path for path in staging.rglob("*") if path.is_file())
        moves = {path: target / path.relative_to(staging) for path in written}
        for path, place in moves.items():
            check_replaceable(place)
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
        _move(moves)
    except OSError as error:
        raise _unwritten(folder, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def make_folder(folder: FilePath) -> Path:
    """A folder for results, made if it is missing."""
    with _refusing(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


@contextmanager
def _refusing(folder: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise _unwritten(folder, error) from None
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"results cannot be written there ({cause})",
            file=folder,
            mend="Name a folder that you may write in",
        ) from None


def _unwritten(folder: FilePath, error: OSError) -> ComputationError:
    named = Path(*takewhile(lambda part: not part.startswith(STAGING), Path(folder).parts))
    return ComputationError(
        f"{named}: the results could not be written ({error.strerror or error})"
    )


def _move(moves: Mapping[Path, Path]) -> None:
    """Old files go first, so that a kill leaves files missing, never old and new ones mixed.
    After Ctrl-C the moves are finished."""
    if len(moves) > 1:
        for place in moves.values():
            place.unlink(missing_ok=True)

    def rename() -> None:
        for path in filter(Path.exists, moves):
            moves[path].parent.mkdir(parents=True, exist_ok=True)
            path.replace(moves[path])

    try:
        rename()
    except KeyboardInterrupt:
        rename()
        raise


def _sweep(target: Path, own: str) -> None:
    """Remove what killed processes of this machine left unfinished."""
    for path in target.glob(f"{STAGING}*") if os.name == "posix" else ():
        if owner := re.fullmatch(re.escape(own) + r"(\d{1,9})-\w+", path.name):
            try:
                with suppress(PermissionError):
                    os.kill(int(owner[1]), 0)  # signal 0 only asks whether it lives
            except ProcessLookupError:
                shutil.rmtree(path, ignore_errors=True)


@contextmanager
def output_file(file: FilePath) -> Iterator[Path]:
    """A path to write to. When the block ends well, it becomes `file`."""
    check_replaceable(Path(file))
    with output_folder(Path(file).parent) as staging:
        yield staging / Path(file).name


def check_replaceable(path: Path) -> None:
    """Refuse a result's path if a folder, a device or one of the inputs is there."""
    with _refusing(path):
        taken = path.exists() and not path.is_file()
    if taken:
        kind = "a folder" if path.is_dir() else "a device or a pipe"
        raise InputError(f"{kind} has the result's name", file=path, mend="Write elsewhere")
    if is_input(path):
        raise InputError("the result would replace this input", file=path, mend="Write elsewhere")


def write_text(file: FilePath, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with output_file(file) as path:
        path.write_text(text, encoding="utf-8")


def csv_text(rows: Sequence[Mapping[str, object]], digits: int = 9) -> str:
    """Rows as CSV under their keys. Text stays text in a spreadsheet: where it could be taken for
    a formula, it gets a leading apostrophe."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(cell_text(key) for key in header)
    writer.writerows([cell_text(row.get(key), digits) for key in header] for row in rows)
    return stream.getvalue()


def cell_text(cell: object, digits: int = 9) -> str:
    """One cell of `csv_text`."""
    if cell is None or isinstance(cell, Digits):
        return cell or ""
    if isinstance(cell, str):
        text = " ".join(cell.splitlines())
        return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
    return f"{cell + 0.0:.{digits}g}" if isinstance(cell, float) else str(cell).lower()
