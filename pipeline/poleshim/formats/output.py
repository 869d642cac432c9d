"""The one way out: a result appears whole or not at all, and never replaces an input."""

import csv
import io
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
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
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=STAGING, dir=target))
    except OSError as error:
        raise InputError(
            f"results cannot be written there ({error.strerror})",
            file=folder,
            mend="Name a folder that you may write in",
        ) from None
    try:
        yield staging
        written = sorted(staging.iterdir())
        for path in written:
            check_replaceable(target / path.name)
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
        for path in written:
            path.replace(target / path.name)
    except OSError as error:
        raise ComputationError(
            f"{folder}: the results could not be written ({error.strerror or error})"
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def output_file(file: FilePath) -> Iterator[Path]:
    """A path to write to. When the block ends well, it becomes `file`."""
    check_replaceable(Path(file))
    with output_folder(Path(file).parent) as staging:
        yield staging / Path(file).name


def check_replaceable(path: Path) -> None:
    """Refuse a result's path if a folder or one of the inputs is there."""
    if path.is_dir():
        raise InputError("a folder has the result's name", file=path, mend="Write elsewhere")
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
