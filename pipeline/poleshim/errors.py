"""What poleshim raises and warns of."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike


class PoleshimError(Exception):
    """Base of every error that poleshim raises on purpose."""


class InputError(PoleshimError, ValueError):
    """Bad input. The message reads `file: place: cause. Mend.`; the command exits with 2."""

    def __init__(
        self,
        cause: str,
        *,
        file: str | PathLike[str] | None = None,
        place: str | None = None,
        mend: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause, self.file, self.place, self.mend = cause, file, place, mend

    def __str__(self) -> str:
        text = ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)
        if not self.mend:
            return text
        return f"{text}. {self.mend}" + ("" if self.mend.endswith("?") else ".")


class ComputationError(PoleshimError, RuntimeError):
    """The computation failed or could not meet the request; the command exits with 1."""


class PoleshimWarning(UserWarning):
    """The answer stands, but the user should know something about it."""


def warn(message: str) -> None:
    """Tell the user something; the command prints it on standard error."""
    warnings.warn(message, PoleshimWarning, stacklevel=3)


@contextmanager
def located(file: str | PathLike[str] | None = None, place: str | None = None) -> Iterator[None]:
    """Give an `InputError` raised inside the file and the place that it does not yet name."""
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.file = file
            error.place = ", ".join(part for part in (place, error.place) if part) or None
        raise


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: its nearest known one, or else the list of them."""
    choices = list(known)
    near = difflib.get_close_matches(word, choices, n=1, cutoff=0.7)
    return f"Did you mean '{near[0]}'?" if near else f"Use one of: {', '.join(choices) or '(none)'}"
