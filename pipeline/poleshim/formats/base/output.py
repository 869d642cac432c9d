"""All results are written through here. Each appears whole or not at all, and none replaces an
input. Inside `ownership.writing_as`, a result replaces only what the same command wrote.
"""

import errno
import os
import platform
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from poleshim.errors import ComputationError, InputError
from poleshim.formats.base.ownership import Writer, current_writer, writing_as
from poleshim.formats.base.record import ANY_CONTENT, Origin, changing_record, digest, read_record
from poleshim.formats.base.text import FilePath, is_input

STAGING = ".unfinished-"
"""The start of the name of a folder in which results are written before they are moved."""


@contextmanager
def output_folder(folder: FilePath, group: str | None = None) -> Iterator[Path]:
    """A folder to write files in. When the block ends well, they all move into `folder`.

    If a command may keep several results in one folder, the `group` tells this one from them.
    """
    target, writer = make_folder(folder), _writer_in(Path(folder))
    with _staging(target) as staging:
        yield staging
        written = sorted(path for path in staging.rglob("*") if path.is_file())
        moves = {path: target / path.relative_to(staging) for path in written}
        for path, place in moves.items():
            _check_kind(place)
            with path.open("rb+") as stream:
                os.fsync(stream.fileno())
        if writer:
            _hand_in(replace(writer, group=group or writer.group), moves, target, staging)
        else:
            _move(moves)


@contextmanager
def _staging(target: Path) -> Iterator[Path]:
    """A hidden folder inside `target`, named for this machine and this process."""
    own = f"{STAGING}{platform.node()}-"
    with _refusing(target):
        _remove_abandoned(target, own)
        staging = Path(tempfile.mkdtemp(prefix=f"{own}{os.getpid()}-", dir=target))
    try:
        yield staging
    except OSError as error:
        raise _unwritten(target, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _remove_abandoned(target: Path, own: str) -> None:
    """Remove the staging folders that killed processes of this machine left behind."""
    for path in target.glob(f"{STAGING}*") if os.name == "posix" else ():
        if owner := re.fullmatch(re.escape(own) + r"(\d{1,9})-\w+", path.name):
            try:
                with suppress(PermissionError):
                    os.kill(int(owner[1]), 0)  # signal 0 only asks whether the process lives
            except ProcessLookupError:
                shutil.rmtree(path, ignore_errors=True)


def _writer_in(folder: Path) -> Writer | None:
    """The writer, or None inside a staging folder, whose files are checked as they leave."""
    return None if any(part.startswith(STAGING) for part in folder.parts) else current_writer()


def _hand_in(writer: Writer, moves: Mapping[Path, Path], folder: Path, staging: Path) -> None:
    """Move the files in place of the writer's earlier ones, and enter them in the record."""
    new = {
        path.relative_to(staging).as_posix(): Origin(writer.command, (digest(path),), writer.group)
        for path, place in moves.items()
        if place != writer.chosen
    }
    with changing_record(folder, staging) as (record, save):
        changed = {
            name: replace(entry, digests=(*entry.digests, present)) if present else entry
            for name, entry in new.items()
            if (present := digest(folder / name)) not in entry.digests
        }
        stale = writer.stale(folder, record, new)
        writer.make_room(folder, record, [*changed, *stale])
        writer.warn_of_dependants(folder, record, [n for n in changed if (folder / n).exists()])
        if new and not writer.force:
            # Until the move ends, the old content and the new both count as the writer's own.
            # So a run that is killed in between can be repeated.
            save(record | new | changed, coming=new)
        try:
            _move(moves, [folder / name for name in stale])
        finally:
            if new:
                save(record | {name: new[name] for name in new if not (staging / name).exists()})


@contextmanager
def delegated_output(folder: Path, names: Sequence[str], group: str) -> Iterator[None]:
    """Inside this block, another program may replace or remove these files for the writer.

    Files that are not the writer's own are refused first. If the program writes any file and ends
    well, the unedited files that the `group` had before and has no longer are removed.
    """
    if (writer := current_writer()) is None:
        yield
        return
    writer = replace(writer, group=group)
    with _staging(make_folder(folder)) as staging, changing_record(folder, staging) as (old, save):
        for name in names:
            _check_kind(folder / name)
        writer.make_room(folder, old, names)
        save(old | dict.fromkeys(names, Origin(writer.command, (ANY_CONTENT,), group)))
    dates = {name: _date(folder / name) for name in names}
    try:
        yield
        if any(_date(folder / name) != date for name, date in dates.items()):
            for name in writer.stale(folder, old, dates):
                (folder / name).unlink(missing_ok=True)
    finally:
        with _staging(folder) as staging, changing_record(folder, staging) as (record, save):
            for name, date in dates.items():
                record.pop(name, None)
                # A forced dry run does not make a user's file ours.
                if not writer.force or _date(folder / name) != date:
                    record[name] = Origin(writer.command, (digest(folder / name),), group)
                elif name in old:
                    record[name] = old[name]
            save(record)


def _date(file: Path) -> int | None:
    return file.stat().st_mtime_ns if file.exists() else None


def check_folder(folder: Path) -> None:
    """Refuse a folder for results if a file has its name, or if it cannot be written in."""
    with _refusing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError("a file is in the folder's place", file=folder, mend="Write elsewhere")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def make_folder(folder: FilePath) -> Path:
    """A folder for results, made if it is missing."""
    with _refusing(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
    return Path(folder)


@contextmanager
def _refusing(folder: FilePath) -> Iterator[None]:
    """Turn the system's refusal into bad input. A full disk is a failure of the run instead."""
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
    """The error for a failed write. It names the user's folder, and not the staging one."""
    named = Path(*takewhile(lambda part: not part.startswith(STAGING), Path(folder).parts))
    return ComputationError(
        f"{named}: the results could not be written ({error.strerror or error})"
    )


def _move(moves: Mapping[Path, Path], stale: Sequence[Path] = ()) -> None:
    """Move each file to its place. The old files are removed first, so that a kill may leave files
    missing, but never old and new ones mixed. After Ctrl-C the moves are still finished."""
    for place in (*stale, *(moves.values() if len(moves) > 1 else ())):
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


@contextmanager
def output_file(file: FilePath) -> Iterator[Path]:
    """A path to write to. When the block ends well, it becomes `file`. That is a result of its
    own: it takes the place of no other file, even if its command also fills that folder."""
    _check_kind(Path(file))
    writer = current_writer()
    alone = writing_as(replace(writer, group=None)) if writer else nullcontext()
    with alone, output_folder(Path(file).parent) as staging:
        yield staging / Path(file).name


def check_replaceable(path: Path) -> None:
    """Refuse a result's path before the computation, if it would be refused afterwards."""
    _check_kind(path)
    if writer := _writer_in(path.parent):
        writer.check(path, read_record(path.parent).get(path.name))


def _check_kind(path: Path) -> None:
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
