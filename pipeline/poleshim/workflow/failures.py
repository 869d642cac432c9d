"""Why jobs failed.

A job that fails leaves a note in a file, so that the run can end by naming all failures. The jobs'
own messages are far up the screen by then, or in a cluster's logs.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from poleshim.errors import ComputationError, InputError, PoleshimError
from poleshim.formats.base.output import write_text
from poleshim.workflow.plan import WORK

FAILURES = f"{WORK}/failures.d"
"""The folder of the notes. No study's folder has a dot in its name, so none can be the same."""

INTERRUPTED = "the run was interrupted; the same command resumes it"


@contextmanager
def noting_failure(*job: str) -> Iterator[None]:
    """Leave a note of an error that is raised inside."""
    try:
        yield
    except (PoleshimError, KeyboardInterrupt) as error:
        name = hashlib.sha256(ascii(job).encode()).hexdigest()[:16]
        note = {"message": str(error) or INTERRUPTED, "bad_input": isinstance(error, InputError)}
        with suppress(PoleshimError):  # on a full disk
            write_text(f"{FAILURES}/{name}.json", json.dumps(note))
        raise


def forget_failures(folder: Path = Path()) -> None:
    """Remove the notes of earlier runs."""
    shutil.rmtree(folder / FAILURES, ignore_errors=True)


def has_failures() -> bool:
    """Whether a job of this run has left a note."""
    return any(Path(FAILURES).glob("*.json"))


def failure(folder: Path = Path()) -> PoleshimError:
    """One error with all the notes of the run in `folder`. It is bad input only if they all are."""
    notes = [json.loads(path.read_bytes()) for path in (folder / FAILURES).glob("*.json")]
    if not notes:
        return ComputationError("the workflow did not finish; the cause is in the lines above")
    kind = InputError if all(note["bad_input"] for note in notes) else ComputationError
    return kind("\n".join(sorted({note["message"] for note in notes})))
